// Space divided among 1 to 4 ranks.

#include "base/extent.h"
#include "support/dealt_out.h"
#include "support/distributed.h"
#include "support/methods.h"
#include "support/precise.h"
#include "support/ranks.h"
#include "system/system.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/lac/la_parallel_vector.h>
#include <deal.II/lac/trilinos_precondition.h>
#include <deal.II/lac/trilinos_vector.h>
#include <deal.II/numerics/vector_tools_rhs.h>

#include <gtest/gtest.h>

#include <random>

namespace fracdeal::test
{
  namespace
  {
    /// Its boundary values are periodic where the faces are.
    Data data_for(const Spec &spec)
    {
      Data data = general_data();
      if (spec.faces.find('P') != std::string::npos)
        data.boundary = [](const Xyz &x, const double t)
        { return std::cos(2 * pi * (x[0] + x[1] + x[2]) + 3 * t); };
      return data;
    }

    Spec adaptive_l()
    {
      Spec spec = {2, {2, 1, 1}, "DDDD"};
      spec.shape = Region::adaptive_l;
      spec.diffusion = {[](const Xyz &x) { return 2 + x[0] * x[1]; }};
      return spec;
    }
  } // namespace

  TEST(Divided, AnyDivisionOfAnyProblemGivesTheDenseSolution)
  {
    std::vector<Spec> specs = {{1, {37, 1, 1}, "DN"},
                               {2, {7, 5, 1}, "PPDN"},
                               {2, {5, 6, 1}, "NNNN", Discretization::finite_differences},
                               {3, {3, 2, 3}, "DNPPND", Discretization::finite_elements, 2},
                               adaptive_l(),
                               adaptive_l(),
                               {2, {4, 3, 1}, "DN"}};
    specs[0].lower = {1e3, 0, 0};
    specs[0].upper = {1e3 + 2, 1, 1};
    specs[1].diffusion = {rough(1, 1e6)};
    specs[2].robin = constant(3);
    specs[3].density = rough(1, 2);
    specs[5].degree = 2;
    specs[5].faces = "DN";
    specs[6].shape = Region::simplices;
    const std::vector<Scheme> schemes = all_schemes(0.7, 11);
    for (unsigned int seed = 0; seed < 2 * specs.size(); ++seed)
      with_problem(
        specs[seed / 2],
        [&](auto &problem)
        {
          const Scheme &scheme = schemes[seed % schemes.size()];
          const Matrix exact = step_by_step(problem, scheme, data_for(problem.spec));
          const DealtOut divided(problem, scheme.make(), seed, seed % 3 == 0 ? seed + 1 : seed);
          const RightHandSideBase &data =
            problem.right_hand_side(divided.system, data_for(problem.spec));
          for (const char *method : {"stepping", "low rank"})
            EXPECT_LT(
              share_of_allowed(table(by_own_rows(method, problem.dof_handler(), divided.system,
                                                 data, divided.rows, 1e-10)),
                               exact, 1e-10),
              1)
              << problem.spec << ", " << scheme << ", " << method;
        });
  }

  TEST(Divided, ALoadCountsOnceWhateverVectorHoldsIt)
  {
    Problem<2> problem(adaptive_l());
    const Scheme scheme = {"L1", 0.6, 5};
    const auto h = [](const double t) { return 1 + t; };
    const Matrix exact =
      step_by_step(problem, scheme, {[&](const Xyz &, const double t) { return h(t); }});
    dealii::Vector<double> whole(problem.n_dofs());
    dealii::VectorTools::create_right_hand_side(problem.dof_handler(), dealii::QGauss<2>(2),
                                                dealii::Functions::ConstantFunction<2>(1), whole);
    const DealtOut divided(problem, scheme.make(), 2, 2);
    const auto error_with = [&](const auto &load)
    {
      RightHandSide<2> data(problem.dof_handler(), divided.system);
      data.add_load(load, h);
      return share_of_allowed(table(by_own_rows("stepping", problem.dof_handler(), divided.system,
                                                data, divided.rows, 1e-10)),
                              exact, 1e-10);
    };
    EXPECT_LT(error_with(whole), 1);
    // Divided as the matrices are, and in another way.
    for (const unsigned int seed : {2, 3})
    {
      const dealii::IndexSet rows = random_rows(whole.size(), seed);
      DistributedVector load(rows, MPI_COMM_WORLD);
      for (const auto row : rows)
        load[row] = whole[row];
      load.compress(dealii::VectorOperation::insert);
      EXPECT_LT(error_with(load), 1) << seed;
    }
  }

  TEST(Divided, TheToleranceHoldsForAFloatingConductorOnABackground)
  {
    // Summed plainly, the rounding of K x would drain the middle.
    Spec spec = {1, {333, 1, 1}, "DD"};
    spec.diffusion = {[](const Xyz &x)
                      { return std::abs(x[0] - 0.5) < 0.2 ? 1e8 * (2 + x[0]) : 1; }};
    Problem<1> problem(spec);
    const Data data = {general_data().source, constant(101325),
                       [](const Xyz &, double) { return 101325; }};
    const Scheme scheme = {"L1", 0.6, 13};
    const Matrix exact = precise_steps(problem, scheme, data);
    const DealtOut divided(problem, scheme.make(), 2, 2);
    for (const char *method : {"stepping", "low rank"})
      EXPECT_LT(share_of_allowed(table(by_own_rows(method, problem.dof_handler(), divided.system,
                                                   problem.right_hand_side(divided.system, data),
                                                   divided.rows, 1e-9)),
                                 exact, 1e-9),
                1)
        << method;
  }

  TEST(Divided, ARankKeepsItsOwnRowsAndEvaluatesOnItsOwnCells)
  {
    Spec spec = adaptive_l();
    spec.cells[0] = 3;
    const Scheme scheme = {"BDF2", 0.4, 9};
    const Problem<2> serial(spec);
    Data given = general_data();
    const Matrix exact = step_by_step(serial, scheme, given);

    const Distributed<2> problem(spec, false);
    const dealii::DoFHandler<2> &dof_handler = problem.dof_handler();
    const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                   scheme.make());
    const_cast<internal::System &>(system.system()).gather_space = nullptr;
    EXPECT_LE(system.system().n_dofs(), 1.5 * dof_handler.n_dofs() / world().size() + 20);

    std::vector<dealii::BoundingBox<2>> boxes;
    for (const auto &cell : dof_handler.active_cell_iterators())
      if (cell->is_locally_owned())
        boxes.push_back(cell->bounding_box());
    const auto on_own_cells = [&](const TimeField &field) -> TimeField
    {
      return [&boxes, field](const Xyz &x, const double t)
      {
        return std::any_of(boxes.begin(), boxes.end(),
                           [&](const auto &box) {
                             return box.point_inside({x[0], x[1]}, 1e-12);
                           })
                 ? field(x, t)
                 : std::nan("");
      };
    };
    FieldFunction<2> source(on_own_cells(given.source));
    FieldFunction<2> boundary(on_own_cells(given.boundary));
    RightHandSide<2> data(dof_handler, system);
    data.add_source(source);
    data.set_boundary_values(boundary);
    data.set_initial_value(
      FieldFunction<2>(on_own_cells([&](const Xyz &x, double) { return given.initial(x); })));
    const dealii::IndexSet &rows = dof_handler.locally_owned_dofs();
    for (const char *method : {"stepping", "low rank"})
      EXPECT_LT(problem.distance(by_own_rows(method, dof_handler, system, data, rows, 1e-12),
                                 serial, exact),
                1e-10)
        << method;

    data.set_nonlinear_source(
      [g = on_own_cells([](const Xyz &, double) { return 0; })](const dealii::Point<2> &x,
                                                                const double t, double) {
        return g({x[0], x[1], 0}, t);
      });
    EXPECT_LT(problem.distance(by_own_rows("stepping", dof_handler, system, data, rows, 1e-12),
                               serial, exact),
              1e-10);
  }

  TEST(Divided, TakesTheUsersOwnPreconditioner)
  {
    const Scheme scheme = {"L1", 0.5, 6};
    const Problem<2> serial(adaptive_l());
    const Data given = {general_data().source};
    const Matrix exact = step_by_step(serial, scheme, given);
    const Distributed<2> problem(adaptive_l(), true);
    const dealii::DoFHandler<2> &dof_handler = problem.dof_handler();
    const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                   scheme.make());
    FieldFunction<2> source(given.source);
    RightHandSide<2> data(dof_handler, system);
    data.add_source(source);

    const DistributedVector solution(dof_handler.locally_owned_dofs(), MPI_COMM_WORLD);
    dealii::TrilinosWrappers::PreconditionSSOR preconditioner;
    preconditioner.initialize(problem.stiffness);
    const auto apply = [&](const double /*shift*/, DistributedVector &x, const DistributedVector &b)
    { preconditioner.vmult(x, b); };
    TimeStepper<2>::AdditionalData settings;
    settings.distributed_solver = DistributedSolver(solution, apply);
    for (const char *method : {"stepping", "low rank"})
    {
      EXPECT_LT(problem.distance(by_own_rows(method, dof_handler, system, data,
                                             dof_handler.locally_owned_dofs(), 1e-12,
                                             settings.distributed_solver),
                                 serial, exact),
                1e-10);
    }
    TimeStepper<2> stepper;
    stepper.initialize(dof_handler, system, settings);
    EXPECT_EQ(stepper.spatial_solver(), SpatialSolver::own);
  }

  TEST(Divided, WholeVectorsAreGatheredForTheCallsThatPromiseThem)
  {
    Spec spec = {2, {9, 7, 1}, "DNPP"};
    spec.diffusion = {rough(1, 3)};
    Problem<2> problem(spec);
    const Scheme scheme = {"L2-1sigma", 0.5, 11};
    const Matrix exact = step_by_step(problem, scheme, data_for(problem.spec));
    const DealtOut divided(problem, scheme.make(), 3, 3);
    const AllAtOnceOperator &system = divided.system;
    const RightHandSideBase &data = problem.right_hand_side(system, data_for(spec));

    const auto jacobi =
      [&](const double shift, dealii::Vector<double> &x, const dealii::Vector<double> &b)
    {
      for (unsigned int i = 0; i < problem.n_dofs(); ++i)
        x[i] = b[i] / (problem.stiffness(i, i) + shift * problem.mass(i, i));
    };
    for (const SpatialSettings &settings : {SpatialSettings{1e-11, SpatialSolver::transforms},
                                            {1e-11, SpatialSolver::multigrid},
                                            {1e-11, SpatialSolver::factorization},
                                            {1e-11, SpatialSolver::own, jacobi}})
      for (const char *method : {"stepping", "low rank", "gmres"})
        EXPECT_LT(
          share_of_allowed(table(solve_by(method, problem, system, data, settings)), exact, 1e-11),
          1)
          << method;

    SpaceTimeVector f;
    data.assemble(f);
    TimeStepper<2> stepper;
    stepper.initialize(problem.dof_handler(), system, {{1e-11}, true});
    SpaceTimeVector u;
    EXPECT_LT(stepper.solve(u, f).relative_residual.value(), 1e-11);
    EXPECT_LT(share_of_allowed(table(u), exact, 1e-11), 1);
    u *= 1.5;
    EXPECT_GT(data.relative_residual(u), 0.4);
    EXPECT_NEAR(data.relative_residual(u), system.relative_residual(u, f), 1e-12);

    dealii::Vector<double> whole;
    DistributedVector part(divided.rows, MPI_COMM_WORLD);
    std::invoke(&RightHandSideBase::get_initial_value, data, whole);
    data.get_distributed_initial_value(part);
    ASSERT_EQ(whole.size(), problem.n_dofs());
    for (const auto dof : divided.rows)
      EXPECT_EQ(whole[dof], part[dof]);

    // Released members that had no overloads can still be pointed to.
    const auto solve_whole = &SolverLowRank<2>::solve;

    // One rank alone may read a LowRankSolution.
    SolverLowRank<2> solver;
    solver.initialize(problem.dof_handler(), system, {{1e-11}});
    LowRankSolution factors;
    DistributedLowRankSolution own_factors;
    (solver.*solve_whole)(factors, data);
    solver.solve_distributed(own_factors, data);
    const std::vector<double> history = own_factors.extract_history(40);
    own_factors.extract_space_factor(1, part);
    for (const auto dof : divided.rows)
      EXPECT_NEAR(part[dof], factors.space_factor(1)[dof], 1e-6);
    for (unsigned int step = 0; step < scheme.n_steps && is_last_rank(); ++step)
    {
      EXPECT_NEAR(history[step], exact(step, 40), 1e-8);
      EXPECT_NEAR(factors.extract_history(40)[step], exact(step, 40), 1e-8);
    }
  }

  TEST(Divided, NonlinearSourcesAndTimeRefinementGiveTheSerialSolution)
  {
    Problem<2> problem(adaptive_l());
    const TimeOperator time = Scheme{"L1", 0.6, 8}.make();
    const AllAtOnceOperator whole(problem.stiffness, problem.mass, problem.constraints, time);
    const DealtOut divided(problem, time, 5, 5);

    // Only some ranks see the switch.
    const Data pulse = {[](const Xyz &x, const double t)
                        { return x[1] > 0.6 && t < 0.4 ? 30 : 0; }};
    for (const bool is_nonlinear : {false, true})
    {
      std::vector<Matrix> results;
      for (const AllAtOnceOperator *system : {&whole, &divided.system})
      {
        RightHandSide<2> &data = problem.right_hand_side(*system, pulse);
        if (is_nonlinear)
          data.set_nonlinear_source([](const dealii::Point<2> &x, double, const double u)
                                    { return x[0] + 8 * u - 20 * u * u * u; });
        TimeRefinement refinement(data, 2e-2);
        SpaceTimeVector u;
        do
        {
          const char *method = is_nonlinear ? "stepping" : "low rank";
          u = system == &whole
                ? solve_by(method, problem, refinement.system(), refinement.data(), {1e-11})
                : by_own_rows(method, problem.dof_handler(), refinement.system(), refinement.data(),
                              divided.rows, 1e-11);
          DistributedVector part(divided.rows, MPI_COMM_WORLD);
          dealii::Vector<double> all;
          for (unsigned int step = 0; step < u.n_steps(); ++step)
            if (system == &whole)
            {
              u.extract_step(step, all);
              refinement.add_step(step, all);
            }
            else
            {
              u.extract_step(step, part);
              refinement.add_distributed_step(step, part);
            }
        } while (refinement.next_mesh());
        results.push_back(table(u));
      }
      ASSERT_EQ(results[0].m(), results[1].m());
      EXPECT_LT(distance(results[0], results[1]), 1e-8);
    }
  }

  TEST(Divided, NonlinearStepperTakesDistributedVectors)
  {
    // D u_i = -(1 + i) u_i^3 + the sum of all u / 10, for fewer unknowns than 4 ranks.
    const auto solve = [](auto u)
    {
      using Vector = decltype(u);
      const dealii::IndexSet own = u.locally_owned_elements();
      Vector diagonal = u;
      NonlinearStepper<Vector> stepper(Scheme{"BDF2", 0.6, 30}.make(), {1e-12});
      stepper.residual = [&](double, const Vector &v, const Vector &dv, Vector &r)
      {
        const double sum = v.mean_value() * static_cast<double>(v.size());
        for (const auto i : own)
          r[i] = dv[i] + (1 + i) * std::pow(v[i], 3) - sum / 10;
      };
      stepper.setup_jacobian = [&](double, const Vector &v, const Vector &, const double shift)
      {
        for (const auto i : own)
          diagonal[i] = 1 / (shift + 3 * (1 + i) * v[i] * v[i]);
      };
      stepper.solve_with_jacobian = [&](const Vector &rhs, Vector &dst)
      { (dst = rhs).scale(diagonal); };
      u = 1.;
      stepper.solve(u);
      return u;
    };
    const dealii::Vector<double> expected = solve(dealii::Vector<double>(3));
    dealii::IndexSet rows(3);
    rows.add_range(world().share(3).begin, world().share(3).end);
    const auto first =
      solve(dealii::LinearAlgebra::distributed::Vector<double>(rows, MPI_COMM_WORLD));
    const auto second = solve(DistributedVector(rows, MPI_COMM_WORLD));
    for (const auto i : rows)
    {
      EXPECT_NEAR(first[i], expected[i], 1e-10);
      EXPECT_NEAR(second[i], expected[i], 1e-10);
    }
  }

  TEST(Divided, FindsEachValueOfASortedList)
  {
    std::vector<double> all(41);
    std::mt19937 generator(3);
    std::generate(all.begin(), all.end(), [&] { return generator() % 17; });
    std::vector<double> mine;
    for (const auto k : random_rows(all.size(), 1))
      mine.push_back(all[k]);
    std::sort(all.begin(), all.end());
    for (std::size_t place = 0; place < all.size(); ++place)
      EXPECT_EQ(internal::nth_value(mine, place, world()), all[place]);
  }
} // namespace fracdeal::test
