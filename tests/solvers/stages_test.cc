// Every solver on the stages of Radau's scheme against dense algebra, and the mass of a pulse in
// every scheme.

#include "support/methods.h"
#include "time/time_matrix.h"

#include <gtest/gtest.h>

namespace fracdeal::test
{
  namespace
  {
    TimeOperator some_stages(const unsigned int n_stages, const double alpha)
    {
      const TimeMesh mesh({0, 0.003, 0.02, 0.3, 0.31, 0.5, 1});
      return TimeOperator::radau(alpha, mesh, n_stages) +
             0.3 * TimeOperator::radau(0.25, mesh, n_stages);
    }

    /// M T (u - u(0)) + K u = F in the free rows, and the constraints in the others.
    Matrix by_dense_algebra(const Space &space, const TimeOperator &time, const Data &data)
    {
      const std::size_t n = space.n_dofs();
      const unsigned int n_rows = time.n_steps();
      dealii::AffineConstraints<double> constraints;
      space.make_constraints(constraints, data, 0);
      dealii::Vector<double> start(n);
      for (std::size_t i = 0; i < n; ++i)
        start[i] = data.initial(space.points[i]);
      constraints.distribute(start);

      const Matrix t = dense(time);
      const Matrix stores = kronecker(t, dense(space.mass));
      Matrix a = sum(kronecker(identity(n_rows), dense(space.stiffness)), stores);
      Matrix b(n * n_rows, 1);
      for (std::size_t k = 0; k < b.m(); ++k)
        b(k, 0) = start[k % n];
      b = product(stores, b);
      for (unsigned int row = 0; row < n_rows; ++row)
      {
        const double now = time.mesh().time_of_step(row);
        const dealii::Vector<double> load = space.load(data, now);
        for (std::size_t i = 0; i < n; ++i)
          b(row * n + i, 0) += load[i];
        space.make_constraints(constraints, data, now);
        for (const auto &line : constraints.get_lines())
        {
          const std::size_t own = row * n + line.index;
          for (const auto &[master, weight] : line.entries)
          {
            a.add_row(row * n + master, weight, own);
            b(row * n + master, 0) += weight * b(own, 0);
          }
          for (std::size_t column = 0; column < a.n(); ++column)
            a(own, column) = column == own ? 1 : 0;
          for (const auto &[master, weight] : line.entries)
            a(own, row * n + master) = -weight;
          b(own, 0) = line.inhomogeneity;
        }
      }
      const Matrix u = product(inverse(a), b);
      return {n_rows, n, &u(0, 0)};
    }

    template <int dim>
    void check_stages(Problem<dim> &problem,
                      const TimeOperator &time,
                      const std::vector<std::string> &methods,
                      const std::vector<SpatialSolver> &solvers)
    {
      const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints, time);
      const RightHandSideBase &data = problem.right_hand_side(system, general_data());
      const Matrix exact = by_dense_algebra(problem, time, general_data());
      for (const std::string &method : methods)
      {
        const bool is_in_space = method == "stepping" || method == "low rank";
        for (const SpatialSolver solver :
             is_in_space ? solvers : std::vector{SpatialSolver::automatic})
        {
          const SpaceTimeVector u = solve_by(method, problem, system, data, {1e-11, solver});
          EXPECT_LT(distance(table(u), exact), 1e-9)
            << method << ' ' << static_cast<int>(solver) << ", " << time.n_stages() << " stages, "
            << problem.spec;
          EXPECT_LT(data.relative_residual(u), 1e-8) << method;
        }
      }
    }

    const std::vector<SpatialSolver> on_a_box = {
      SpatialSolver::automatic, SpatialSolver::transforms, SpatialSolver::multigrid,
      SpatialSolver::factorization};
  } // namespace

  TEST(Stages, EverySolverEqualsDenseAlgebra)
  {
    for (const auto &[n_stages, alpha] : {std::pair{1U, 0.6}, {2, 1.}, {5, 1.6}, {8, 0.8}})
    {
      const TimeOperator time = some_stages(n_stages, alpha);
      Spec spec = {2, {4, 3}, "DNND"};
      Problem<2> even(spec);
      check_stages(even, time, {"direct", "stepping"}, {SpatialSolver::automatic});
      spec.diffusion = {rough(1, 3)};
      Problem<2> uneven(spec);
      check_stages(uneven, time, {"gmres", "ncg", "stepping", "low rank"}, on_a_box);
    }
  }

  TEST(Stages, LinesAndHangingNodes)
  {
    for (const char *faces : {"DN", "PP"})
    {
      Spec spec = {1, {9, 1, 1}, faces};
      spec.degree = 2;
      spec.diffusion = {rough(0.01, 100)};
      Problem<1> line(spec);
      check_stages(line, some_stages(7, 0.9), {"stepping"}, {SpatialSolver::factorization});
    }
    Spec spec = {2, {1, 1, 1}, "DNDD"};
    spec.shape = Region::adaptive_l;
    Problem<2> l_shape(spec);
    check_stages(l_shape, some_stages(3, 0.5), {"stepping", "low rank"},
                 {SpatialSolver::automatic});
  }

  TEST(Stages, EverySchemeKeepsTheMassOfAPulse)
  {
    Problem<1> problem({1, {3, 1, 1}, "NN"});
    std::vector<TimeOperator> schemes;
    for (const Scheme &scheme : all_schemes(1, 40))
      schemes.push_back(scheme.make());
    for (const unsigned int n_stages : {1, 3, 8})
      schemes.push_back(TimeOperator::radau(1, TimeMesh::graded(1, 10, 1.5), n_stages));
    for (const TimeOperator &time : schemes)
      for (const auto &pulse : {std::pair{0., 0.1}, {0.01, 0.3}, {0.2013, 0.2014}, {0.075, 0.225}})
      {
        const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints, time);
        const auto is_on = [=](const double t)
        { return t > pulse.first && t < pulse.second ? 1 : 0; };
        RightHandSide<1> &data =
          problem.right_hand_side(system, {[=](const Xyz &, const double t) { return is_on(t); }});
        data.add_source(dealii::Functions::ConstantFunction<1>(2), is_on);
        data.set_jumps({pulse.second, pulse.first});
        EXPECT_NEAR(solve_by("direct", problem, system, data, {})(1, time.n_steps() - 1),
                    3 * (pulse.second - pulse.first), 1e-12)
          << time.implementation().weights.name << ", from " << pulse.first;
      }
  }

  TEST(Stages, DirichletNodesCanStartFromTheInitialValue)
  {
    // One free node, for which M = 1/3 and K = 4. Its ends fall from 1 to 0, which lifts it by 1/2.
    Problem<1> problem({1, {2, 1, 1}, "DD"});
    const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                   TimeOperator::radau(0.5, TimeMesh::graded(1, 20, 5), 6));
    RightHandSide<1> &data = problem.right_hand_side(system, {{}, constant(1)});
    data.set_initial_boundary_value(dealii::Functions::ConstantFunction<1>(1));
    for (const char *method : {"direct", "stepping", "low rank"})
      EXPECT_NEAR(solve_by(method, problem, system, data, {1e-11})(1, 119),
                  1.5 * mittag_leffler(0.5, -12), 1e-8)
        << method;
  }
} // namespace fracdeal::test
