// A user's own residual and Jacobian.

#include "support/reference.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/hp/fe_values.h>
#include <deal.II/lac/block_vector.h>

#include <gtest/gtest.h>

namespace fracdeal::test
{
  namespace
  {
    using Vector = dealii::Vector<double>;

    Vector vector_of(const std::vector<double> &values)
    {
      Vector result(values.size());
      std::copy(values.begin(), values.end(), result.begin());
      return result;
    }

    /// D^alpha u - div grad u + u v = f and -div grad v + v - u^2 = g, on cells of the degrees 1
    /// and 2. The second has no derivative in time. The solution is linear in space.
    class TwoFields
    {
    public:
      explicit TwoFields(const double alpha)
        : alpha(alpha)
      {
        dealii::GridGenerator::subdivided_hyper_rectangle(mesh, {3, 2}, {0, 0}, {3, 2});
        for (const unsigned int degree : {1, 2})
          elements.push_back(dealii::FESystem<2>(dealii::FE_Q<2>(degree), 2));
        for (const auto &cell : dofs.active_cell_iterators())
          cell->set_active_fe_index(cell->active_cell_index() % 2);
        dofs.distribute_dofs(elements);
        dealii::DoFTools::make_hanging_node_constraints(dofs, hanging);
        hanging.close();
        on_boundary = dealii::DoFTools::extract_boundary_dofs(dofs);
      }

      Vector exact(const double t) const
      {
        Vector values(dofs.n_dofs());
        for (const auto &cell : dofs.active_cell_iterators())
        {
          const auto &fe = cell->get_fe();
          Vector local(fe.n_dofs_per_cell());
          for (unsigned int i = 0; i < local.size(); ++i)
            local[i] = exact(cell->vertex(0) + fe.unit_support_point(i),
                             t)[fe.system_to_component_index(i).first];
          cell->set_dof_values(local, values);
        }
        return values;
      }

      void assemble_residual(const double t, const Vector &u, const Vector &du, Vector &r) const
      {
        Matrix unused(u.size());
        assemble(t, u, du, 0, unused, r);
        const Vector given = exact(t);
        for (const auto i : on_boundary)
          r[i] = u[i] - given[i];
      }

      void factorize(const double t, const Vector &u, const Vector &du, const double shift)
      {
        Matrix jacobian(u.size());
        Vector unused(u.size());
        assemble(t, u, du, shift, jacobian, unused);
        for (const auto i : on_boundary)
          for (unsigned int j = 0; j < u.size(); ++j)
            jacobian(i, j) = i == j ? 1 : 0;
        inverted = inverse(jacobian);
      }

      Matrix inverted;
      dealii::AffineConstraints<double> hanging;

    private:
      static std::array<double, 2> exact(const dealii::Point<2> &p, const double t)
      {
        return {(1 + t * t * t) * (p[0] - p[1]), std::cos(t) * (1 + p[1])};
      }

      void assemble(const double t,
                    const Vector &state,
                    const Vector &rate,
                    const double shift,
                    Matrix &jacobian,
                    Vector &residual) const
      {
        dealii::hp::FEValues<2> all(elements, dealii::hp::QCollection<2>(dealii::QGauss<2>(3)),
                                    dealii::update_values | dealii::update_gradients |
                                      dealii::update_quadrature_points | dealii::update_JxW_values);
        for (const auto &cell : dofs.active_cell_iterators())
        {
          all.reinit(cell);
          const dealii::FEValues<2> &fe = all.get_present_fe_values();
          std::vector<dealii::types::global_dof_index> indices(fe.dofs_per_cell);
          cell->get_dof_indices(indices);
          Matrix cell_matrix(indices.size());
          Vector cell_residual(indices.size());
          for (const unsigned int q : fe.quadrature_point_indices())
            add_point(fe, q, t, indices, state, rate, shift, cell_matrix, cell_residual);
          hanging.distribute_local_to_global(cell_matrix, cell_residual, indices, jacobian,
                                             residual);
        }
      }

      void add_point(const dealii::FEValues<2> &fe,
                     const unsigned int q,
                     const double t,
                     const std::vector<dealii::types::global_dof_index> &indices,
                     const Vector &state,
                     const Vector &rate,
                     const double shift,
                     Matrix &matrix,
                     Vector &residual) const
      {
        const auto field = [&](const unsigned int i)
        { return fe.get_fe().system_to_component_index(i).first; };
        double value[2] = {};
        double derivative[2] = {};
        for (const unsigned int i : fe.dof_indices())
        {
          value[field(i)] += state[indices[i]] * fe.shape_value(i, q);
          derivative[field(i)] += rate[indices[i]] * fe.shape_value(i, q);
        }
        const dealii::Point<2> &p = fe.quadrature_point(q);
        const auto [u, v] = exact(p, t);
        const double f =
          6 * std::pow(t, 3 - alpha) / std::tgamma(4 - alpha) * (p[0] - p[1]) + u * v;
        const double terms[2] = {derivative[0] + value[0] * value[1] - f,
                                 value[1] - value[0] * value[0] - (v - u * u)};
        const double slopes[2][2] = {{shift + value[1], value[0]}, {-2 * value[0], 1}};
        for (const unsigned int i : fe.dof_indices())
        {
          const double weight = fe.shape_value(i, q) * fe.JxW(q);
          residual[i] += terms[field(i)] * weight;
          for (const unsigned int j : fe.dof_indices())
          {
            const double diffusion =
              field(i) == field(j) ? fe.shape_grad(i, q) * fe.shape_grad(j, q) * fe.JxW(q) : 0;
            residual[i] += diffusion * state[indices[j]];
            matrix(i, j) += diffusion + slopes[field(i)][field(j)] * fe.shape_value(j, q) * weight;
          }
        }
      }

      double alpha;
      dealii::Triangulation<2> mesh;
      dealii::hp::FECollection<2> elements;
      dealii::DoFHandler<2> dofs{mesh};
      dealii::IndexSet on_boundary;
    };

    double error_of_two_fields(const Scheme &scheme)
    {
      TwoFields problem(scheme.alpha);
      EXPECT_GT(problem.hanging.n_constraints(), 0U);
      const TimeOperator time = scheme.make();
      Vector solution = problem.exact(0);

      fracdeal::NonlinearStepper<Vector> stepper(time);
      stepper.residual = [&](const double t, const Vector &u, const Vector &du, Vector &residual)
      { problem.assemble_residual(t, u, du, residual); };
      stepper.setup_jacobian = [&](const double t, const Vector &u, const Vector &du,
                                   const double shift) { problem.factorize(t, u, du, shift); };
      stepper.solve_with_jacobian = [&](const Vector &rhs, Vector &dst)
      {
        problem.inverted.vmult(dst, rhs);
        problem.hanging.distribute(dst);
      };
      const auto report = stepper.solve(solution);

      EXPECT_LT(report.jacobians, scheme.n_steps);
      solution -= problem.exact(1);
      return solution.linfty_norm();
    }

    /// For D^alpha u = g(u) in each entry.
    template <typename VectorType = Vector>
    NonlinearStepper<VectorType> entrywise(const TimeOperator &time,
                                           const std::function<double(double)> &g,
                                           const double tolerance = 1e-7)
    {
      NonlinearStepper<VectorType> stepper(time, {tolerance});
      stepper.residual = [=](double, const VectorType &u, const VectorType &du, VectorType &r)
      {
        for (unsigned int i = 0; i < u.size(); ++i)
          r[i] = du[i] - g(u[i]);
      };
      const auto diagonal = std::make_shared<VectorType>();
      stepper.setup_jacobian =
        [=](double, const VectorType &u, const VectorType &, const double shift)
      {
        for (double &entry : *diagonal = u)
          entry = 1 / (shift - (g(entry + 1e-6) - g(entry - 1e-6)) / 2e-6);
      };
      stepper.solve_with_jacobian = [=](const VectorType &rhs, VectorType &dst)
      { (dst = rhs).scale(*diagonal); };
      return stepper;
    }
  } // namespace

  TEST(NonlinearStepper, TwoFieldsWithASingularMassOnAnHpMesh)
  {
    for (const auto &[name, alpha, order] :
         {std::tuple{"L1", 0.7, 1.3}, {"BDF2", 0.7, 2.}, {"BDF2", 1.4, 2.}})
    {
      const double coarse = error_of_two_fields({name, alpha, 20});
      const double fine = error_of_two_fields({name, alpha, 40});
      EXPECT_NEAR(std::log2(coarse / fine), order, 0.1) << name << ", alpha " << alpha;
      EXPECT_LT(fine, 0.01);
    }
  }

  TEST(NonlinearStepper, ALinearProblemEqualsStepByStepSolving)
  {
    Spec spec = {1, {1, 1, 1}, "NN"};
    spec.reaction = constant(3);
    const Problem<1> problem(spec);
    for (const Scheme &scheme : all_schemes(0.6, 90))
    {
      auto stepper = entrywise(
        scheme.make(), [](const double u) { return -3 * u; }, 1e-11);
      Matrix found(90, 2);
      stepper.output_step = [&](const unsigned int step, const double t, const Vector &u)
      {
        EXPECT_NEAR(t, scheme.time(step + 1), 1e-15);
        std::copy(u.begin(), u.end(), &found(step, 0));
      };
      Vector u = vector_of({2, 2});
      stepper.solve(u);
      EXPECT_LT(distance(found, step_by_step(problem, scheme, {{}, constant(2)})), 1e-9) << scheme;
    }
  }

  TEST(NonlinearStepper, TakesStages)
  {
    const TimeMesh mesh = TimeMesh::graded(1, 12, 5);
    for (const double alpha : {0.4, 1., 1.7})
    {
      Vector u = vector_of({2, -1});
      entrywise(
        TimeOperator::radau(alpha, mesh, 6), [](const double y) { return -3 * y; }, 1e-11)
        .solve(u);
      EXPECT_NEAR(u[0], 2 * mittag_leffler(alpha, -3), 1e-8) << alpha;
    }
    Vector u = vector_of({0.1, 3});
    entrywise(
      TimeOperator::radau(1, TimeMesh::uniform(2, 10), 5),
      [](const double y) { return y * (1 - y); }, 1e-11)
      .solve(u);
    EXPECT_NEAR(u[0], 1 / (1 + 9 * std::exp(-2)), 1e-9);
    EXPECT_NEAR(u[1], 1 / (1 - 2. / 3 * std::exp(-2)), 1e-8);
  }

  TEST(NonlinearStepper, TakesBlocksAndAnInitialRate)
  {
    using Blocks = dealii::BlockVector<double>;
    Blocks u(2, 1);
    Blocks rate(2, 1);
    u[0] = rate[1] = 1;
    entrywise<Blocks>(Scheme{"BDF2", 1.6, 1000}.make(), [](const double y) { return -4 * y; })
      .solve(u, rate);
    for (const unsigned int i : {0, 1})
    {
      double series = 0;
      for (int k = 0; k < 30; ++k)
        series += std::pow(-4, k) / std::tgamma(1.6 * k + 1 + i);
      EXPECT_NEAR(u[i], series, 1e-5);
    }
  }

  TEST(NonlinearStepper, DampsWhereAWholeCorrectionWouldDiverge)
  {
    Vector u = vector_of({10});
    entrywise(Scheme{"L1", 1, 1}.make(), [](const double y) { return -1e3 * std::atan(y); })
      .solve(u);
    EXPECT_NEAR(u[0] + 1e3 * std::atan(u[0]), 10, 1e-3);
  }

  TEST(NonlinearStepper, FaultsAreNamedAndLeaveTheVector)
  {
    const TimeOperator time = Scheme{"L1", 1, 1000, 1, 2}.make();
    Vector u = vector_of({1, 0.1});
    EXPECT_REFUSED(ExcNewtonFailed, "from t = 0.98",
                   entrywise(time, [](const double y) { return y * y; }).solve(u));
    EXPECT_REFUSED(ExcNewtonFailed, "not finite",
                   entrywise(time, [](const double y) { return std::sqrt(-y); }).solve(u));
    EXPECT_EQ(u, vector_of({1, 0.1}));
    EXPECT_REFUSED(ExcBadInput, "needs the functions", NonlinearStepper<>(time).solve(u));
    EXPECT_REFUSED(ExcBadInput, "order above 1",
                   entrywise(time, [](const double y) { return y; }).solve(u, u));
  }
} // namespace fracdeal::test
