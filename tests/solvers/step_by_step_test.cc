// All steps at once against one step after the other.

#include "support/reference.h"

#include <deal.II/lac/linear_operator.h>
#include <deal.II/lac/precondition.h>
#include <deal.II/lac/solver_bicgstab.h>
#include <deal.II/lac/solver_cg.h>

#include <gtest/gtest.h>

#include <random>

namespace fracdeal::test
{
  namespace
  {
    /// Solves by GMRES, or directly if the coefficients are constant.
    void compare(const Spec &spec, const Scheme &scheme, const bool direct)
    {
      SCOPED_TRACE(testing::Message() << spec << ", " << scheme << ", direct " << direct);
      Data data = general_data();
      data.boundary = [&](Xyz x, const double t)
      {
        for (std::size_t d = 0; d < 3; ++d)
          x[d] = spec.faces.size() > 2 * d && spec.faces[2 * d] == 'P' ? 0 : x[d];
        return general_data().boundary(x, t);
      };
      with_problem(spec,
                   [&](auto &problem)
                   {
                     constexpr int dim = std::decay_t<decltype(problem)>::dim;
                     const AllAtOnceOperator system(problem.stiffness, problem.mass,
                                                    problem.constraints, scheme.make());
                     SpaceTimeVector u;
                     problem.right_hand_side(system, data).assemble(u);
                     if (direct)
                     {
                       SolverDirect<dim> solver;
                       ASSERT_NO_THROW(solver.initialize(problem.dof_handler(), system));
                       solver.solve(u);
                     }
                     else
                     {
                       PreconditionTwoSided<dim> preconditioner;
                       preconditioner.initialize(problem.dof_handler(), system);
                       u = solve_fused(preconditioner, u, 1e-13).solution;
                     }
                     EXPECT_LT(distance(table(u), step_by_step(problem, scheme, data)), 1e-10);
                   });
    }
  } // namespace

  TEST(StepByStep, RandomProblems)
  {
    std::mt19937 generator(2021);
    const auto pick = [&](const unsigned int n)
    { return static_cast<unsigned int>(generator() % n); };
    for (unsigned int round = 0; round < 150; ++round)
    {
      const bool direct = round % 2 == 0;
      Spec spec;
      spec.dim = 1 + static_cast<int>(pick(3));
      spec.degree = pick(2) == 0 ? 1 : 1 + pick(spec.dim == 3 ? 2 : 4);
      spec.discretization = spec.degree == 1 && pick(2) == 0 ? Discretization::finite_differences
                                                             : Discretization::finite_elements;
      spec.faces = "";
      for (int d = 0; d < 3; ++d)
      {
        const std::string ends = std::array{"DD", "DN", "ND", "NN", "PP"}[pick(5)];
        spec.faces += ends;
        spec.cells[d] = 1 + pick(std::array{20U, 7U, 3U}[spec.dim - 1] / spec.degree);
        spec.lower[d] = -0.3 * pick(3);
        spec.upper[d] = 0.5 + 0.4 * pick(3);
      }
      spec.stretch = pick(3) == 0 ? 1.3 : 1;
      spec.numbering = static_cast<Numbering>(pick(3));
      const auto coefficient = [&](const double low)
      { return direct ? constant(low + pick(3)) : rough(low, low + 4, round + pick(9)); };
      spec.diffusion = {coefficient(1)};
      for (int d = 1, n = pick(2) == 0 ? spec.dim : 1; d < n; ++d)
        spec.diffusion.push_back(coefficient(10));
      spec.reaction = pick(2) == 0 ? coefficient(0.5) : Field();
      spec.robin =
        pick(2) == 0 && spec.faces.find('N') < std::size_t{2} * spec.dim ? coefficient(1) : Field();
      spec.density = !direct && pick(4) == 0 ? rough(1, 2) : constant(1 + pick(2));
      compare(spec,
              all_schemes(pick(6) == 0 ? 1 : 0.1 + 0.1 * pick(9),
                          1 + pick(spec.dim == 1 ? 70 : 10))[pick(6)],
              direct);
    }
  }

  TEST(StepByStep, BoxesHoweverTheyWereMade)
  {
    for (const Region shape : {Region::refined_box, Region::turned_box})
      for (const unsigned int degree : {1U, 3U})
      {
        Spec spec = {2, {2, 3, 1}, "DNND"};
        spec.shape = shape;
        spec.degree = degree;
        compare(spec, {}, true);
        spec.lumped_mass = degree == 1;
        compare(spec, {}, true);
      }
  }

  TEST(StepByStep, SeveralOrdersAndOwnWeights)
  {
    Spec spec = {1, {7, 1, 1}, "DN"};
    spec.diffusion = {rough(1, 5)};
    const Problem<1> problem(spec);
    for (const double grading : {1., 2.})
    {
      const Scheme slow = {"L1", 0.3, 70, grading};
      const Scheme fast = {"L1", 0.8, 70, grading};
      EXPECT_LT(
        distance(
          table(solve_problem(spec, slow.make() + 2.5 * fast.make(), general_data()).solution),
          step_by_step(problem, slow, general_data(), sum(slow.weights(), fast.weights(), 2.5))),
        1e-10);
    }

    // No short sum of exponentials fits these.
    const Scheme scheme = {"L1", 0.5, 90};
    std::vector<double> column(scheme.n_steps, 20);
    Matrix weights(scheme.n_steps, scheme.n_steps + 1);
    for (unsigned int k = 1; k < scheme.n_steps; ++k)
      column[k] = -rough(0, 5)({1. * k, 0, 0}) / (k * k);
    for (unsigned int n = 1; n <= scheme.n_steps; ++n)
      for (unsigned int j = 1; j <= n; ++j)
      {
        weights(n - 1, j) = column[n - j];
        weights(n - 1, 0) -= column[n - j];
      }
    const TimeOperator time = TimeOperator::toeplitz(column, TimeMesh::uniform(1, scheme.n_steps));
    EXPECT_LT(distance(table(solve_problem(spec, time, general_data()).solution),
                       step_by_step(problem, scheme, general_data(), weights)),
              1e-10);
  }

  class DealSolvers : public testing::Test
  {
  protected:
    DealSolvers()
    {
      problem.right_hand_side(system, general_data()).assemble(rhs);
      preconditioner.initialize(problem.dof_handler(), system);
    }

    double error(const SpaceTimeVector &u) const
    {
      return distance(table(u), step_by_step(problem, {}, general_data()));
    }

    static Spec make_spec()
    {
      Spec spec = {2, {5, 4, 1}, "DNDD"};
      spec.diffusion = {rough(1, 5)};
      return spec;
    }

    Problem<2> problem{make_spec()};
    AllAtOnceOperator system{problem.stiffness, problem.mass, problem.constraints, Scheme().make()};
    PreconditionTwoSided<2> preconditioner;
    SpaceTimeVector rhs;
    dealii::ReductionControl control{5000, 0, 1e-13};
  };

  TEST_F(DealSolvers, AllReachTheSameSolution)
  {
    std::vector<SpaceTimeVector> u(7, SpaceTimeVector(problem.n_dofs(), 5));
    dealii::SolverGMRES<SpaceTimeVector> gmres(control, gmres_settings());
    dealii::SolverFGMRES<SpaceTimeVector> flexible(control);
    dealii::SolverBicgstab<SpaceTimeVector> bicgstab(control);
    dealii::SolverCG<SpaceTimeVector> cg(control);
    gmres.solve(system, u[0], rhs, preconditioner);
    gmres.solve(system, u[1], rhs, dealii::PreconditionIdentity());
    flexible.solve(system, u[2], rhs, preconditioner);
    bicgstab.solve(system, u[3], rhs, preconditioner);
    preconditioner.solve_normal_equations(cg, u[4], rhs);
    preconditioner.solve(flexible, u[5], rhs);
    u[6] = rhs;
    preconditioner.solve(bicgstab, u[6], u[6]);
    for (std::size_t i = 0; i < u.size(); ++i)
      EXPECT_LT(error(u[i]), 1e-10) << i;
  }

  TEST_F(DealSolvers, ComposeThroughLinearOperator)
  {
    using Flat = dealii::Vector<double>;
    Flat f(system.m());
    rhs.copy_to(f);
    dealii::SolverGMRES<Flat> gmres(control);
    const auto left = dealii::linear_operator<Flat>(preconditioner.left());
    const auto right = dealii::linear_operator<Flat>(preconditioner.right());
    const auto two_sided = left * dealii::linear_operator<Flat>(system) * right;
    Flat x(system.m());
    (right * dealii::inverse_operator(two_sided, gmres, dealii::PreconditionIdentity()) * left)
      .vmult(x, f);
    SpaceTimeVector u = rhs;
    u.copy_from(x);
    EXPECT_LT(error(u), 1e-10);
  }

  TEST_F(DealSolvers, HonourAGuessAndReportNoConvergence)
  {
    dealii::SolverControl two_steps(2, 1e-30);
    dealii::SolverGMRES<SpaceTimeVector> short_of_breath(two_steps);
    SpaceTimeVector u;
    double previous = 1;
    for (unsigned int round = 0; round < 3; ++round)
    {
      EXPECT_THROW(preconditioner.solve(short_of_breath, u, rhs),
                   dealii::SolverControl::NoConvergence);
      EXPECT_LT(error(u), previous / 3);
      previous = error(u);
    }
  }

  TEST_F(DealSolvers, AnAbsoluteToleranceHasTheUnitsOfTheRightHandSide)
  {
    dealii::SolverControl absolute(100, 1e-8 * rhs.l2_norm());
    dealii::SolverGMRES<SpaceTimeVector> gmres(absolute, gmres_settings());
    SpaceTimeVector u;
    preconditioner.solve(gmres, u, rhs);
    EXPECT_NEAR(absolute.initial_value(), rhs.l2_norm(), 1e-12 * rhs.l2_norm());
    u = solve_fused(preconditioner, rhs, 1e-12).solution;
    preconditioner.solve(gmres, u, rhs);
    EXPECT_EQ(absolute.last_step(), 0U);
    EXPECT_LT(error(u), 1e-10);
  }

  TEST_F(DealSolvers, RestartsLoseNothing)
  {
    dealii::SolverGMRES<SpaceTimeVector> gmres(control, gmres_settings(3));
    SpaceTimeVector u;
    preconditioner.solve(gmres, u, rhs);
    EXPECT_GT(control.last_step(), 6U);
    EXPECT_LT(error(u), 1e-10);
  }

  TEST_F(DealSolvers, RefuseAnInfiniteRightHandSide)
  {
    dealii::Vector<double> values(problem.n_dofs());
    values[free_dofs(problem)[0]] = HUGE_VAL;
    rhs.set_step(2, values);
    EXPECT_REFUSED(ExcBadInput, "not finite", solve_fused(preconditioner, rhs, 1e-7));
  }
} // namespace fracdeal::test
