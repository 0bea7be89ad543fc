// Orders of convergence, and iterations under refinement.

#include "support/reference.h"

#include <gtest/gtest.h>

namespace fracdeal::test
{
  namespace
  {
    /// One cell with free ends and a reaction of 1 is the equation D^alpha y = -y + f.
    double scalar_error(const Scheme &scheme,
                        const Data &data,
                        const TimeField &exact,
                        const bool only_last = false)
    {
      Spec spec = {1, {1, 1, 1}, "NN"};
      spec.reaction = constant(1);
      return nodal_error(Problem<1>(spec), scheme,
                         solve_problem(spec, scheme.make(), data).solution, exact,
                         only_last ? scheme.n_steps - 1 : 0);
    }
  } // namespace

  TEST(Convergence, OrderInSpaceIsDegreePlusOne)
  {
    // L1 is exact for a solution that is linear in time.
    const auto shape = [](const Xyz &x) { return std::sin(2 * x[0] + 1) * std::exp(x[1]); };
    Data data;
    data.boundary = [&](const Xyz &x, const double t) { return t * shape(x); };
    data.source = [&](const Xyz &x, const double t)
    { return shape(x) * (std::sqrt(t) / std::tgamma(1.5) + t * (3 * (1 + x[1]) - 1)); };
    for (unsigned int kind = 0; kind <= 4; ++kind)
    {
      double errors[2];
      for (unsigned int level = 0; level < 2; ++level)
      {
        Spec spec = {2, {8U << level, 6U << level, 1}};
        spec.discretization =
          kind == 0 ? Discretization::finite_differences : Discretization::finite_elements;
        spec.degree = std::max(kind, 1U);
        spec.diffusion = {[](const Xyz &x) { return 1 + x[1]; }};
        dealii::Vector<double> last;
        solve_problem(spec, Scheme{"L1", 0.5, 3}.make(), data).solution.extract_step(2, last);
        errors[level] = Problem<2>(spec).l2_error(last, shape);
      }
      EXPECT_NEAR(std::log2(errors[0] / errors[1]), std::max(kind, 1U) + 1, 0.06) << kind;
    }
  }

  TEST(Convergence, OrdersInTime)
  {
    for (const double alpha : {0.4, 0.7})
      for (const auto &[name, order] : {std::pair("Grunwald", 1.),
                                        {"L1", 2 - alpha},
                                        {"L1-2", 3 - alpha},
                                        {"L2-1sigma", 2.},
                                        {"BDF2", 2.}})
      {
        const auto exact = [](const Xyz &, const double t) { return 1 + std::pow(t, 4); };
        const Data data = {
          [&](const Xyz &x, const double t)
          { return 24 * std::pow(t, 4 - alpha) / std::tgamma(5 - alpha) + exact(x, t); },
          constant(1)};
        EXPECT_NEAR(std::log2(scalar_error({name, alpha, 512}, data, exact) /
                              scalar_error({name, alpha, 1024}, data, exact)),
                    order, 0.06)
          << name << ", " << alpha;
      }
  }

  TEST(Convergence, ErrorsForTheRelaxationEquation)
  {
    const auto exact = [](const Xyz &, const double t)
    { return std::exp(t) * std::erfc(std::sqrt(t)); };
    const Data data = {{}, constant(1)};
    EXPECT_NEAR(scalar_error({"L1", 0.5, 1024}, data, exact), 7.4e-3, 0.05e-3);
    EXPECT_NEAR(scalar_error({"L1", 0.5, 1024, 3}, data, exact), 1.8e-5, 0.05e-5);
    EXPECT_NEAR(scalar_error({"BDF2", 0.5, 1024}, data, exact, true), 5.4e-8, 0.05e-8);
  }

  TEST(Convergence, IterationsStayBounded)
  {
    std::vector<Spec> specs(6);
    specs[1].faces = "NNNN";
    specs[2].faces = "PPDN";
    specs[2].discretization = Discretization::finite_differences;
    specs[3].degree = 3;
    specs[3].stretch = 1.5;
    specs[4].faces = "NNND";
    specs[4].robin = constant(3);
    specs[4].reaction = [](const Xyz &x) { return 5 * x[1]; };
    specs[5].density = [](const Xyz &x) { return 1 + x[0]; };
    for (std::size_t i = 0; i < specs.size(); ++i)
      for (const std::size_t which : {i, (i + 3) % 6})
      {
        // The automatic scaling may be on for one size and off for the next, which is no growth.
        std::vector<unsigned int> counts;
        for (const unsigned int n : {12U, 24U, 48U})
        {
          specs[i].cells = {n / specs[i].degree, n / specs[i].degree, 1};
          specs[i].diffusion = {[](const Xyz &x) { return 2 + std::sin(2 * pi * x[0]) * x[1]; }};
          counts.push_back(solve_problem(specs[i], all_schemes(0.6, n)[which].make(),
                                         {general_data().source, general_data().initial}, 1e-7,
                                         MPI_COMM_SELF, Scaling::off)
                             .iterations);
        }
        EXPECT_LE(counts[2], counts[0] + 2) << specs[i] << ", scheme " << which;
        EXPECT_LE(counts[2], 14U) << specs[i] << ", scheme " << which;
      }
  }

  TEST(Convergence, ConstantAnisotropyCostsNoIterations)
  {
    unsigned int counts[2];
    for (unsigned int i = 0; i < 2; ++i)
    {
      Spec spec = {2, {24, 24, 1}};
      const auto a = [](const Xyz &x) { return 1 + x[0] * x[1]; };
      spec.diffusion = {a, [&](const Xyz &x) { return (i == 0 ? 1 : 1e4) * a(x); }};
      counts[i] = solve_problem(spec, Scheme().make(), {general_data().source}, 1e-7).iterations;
    }
    EXPECT_LE(counts[1], counts[0]);
  }

  TEST(Convergence, MassIsConservedWithoutFluxAndSource)
  {
    Spec spec = {2, {9, 8, 1}, "NNPP"};
    spec.diffusion = {rough(1, 20)};
    const Problem<2> problem(spec);
    const Data data = {{}, [](const Xyz &x) { return 1 + x[0] * std::cos(2 * pi * x[1]) + x[0]; }};
    dealii::Vector<double> ones(problem.n_dofs());
    dealii::Vector<double> values;
    ones = 1;
    for (const Scheme &scheme : all_schemes(0.5, 40))
    {
      const SpaceTimeVector u = solve_problem(spec, scheme.make(), data, 1e-10).solution;
      for (unsigned int step = 0; step < scheme.n_steps; ++step)
      {
        u.extract_step(step, values);
        EXPECT_NEAR(problem.mass.matrix_scalar_product(ones, values), 1.5, 1e-10) << scheme;
      }
    }
  }
} // namespace fracdeal::test
