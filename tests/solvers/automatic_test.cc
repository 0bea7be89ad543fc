// The choice of a method and of a spatial solver, as an embedding code meets it.

#include "solvers/spatial/factorization.h"
#include "support/any_mesh.h"
#include "support/precise.h"

#include <gtest/gtest.h>

#include <csignal>
#include <future>

namespace fracdeal::test
{
  namespace
  {
    Spec adaptive_plate(const unsigned int refinements)
    {
      Spec spec = {2, {refinements, 1, 1}, "DNDN"};
      spec.shape = Region::adaptive_l;
      return spec;
    }

    /// Throws what a failing method might, at one of its calls.
    class Stopper : public Progress
    {
    public:
      explicit Stopper(const unsigned int n_calls)
        : n_left(n_calls)
      {
      }

      void note(const std::string &) override { count(); }
      void phase(const std::string &) override { count(); }
      void status(const std::string &) override { count(); }
      void progress(std::size_t, std::size_t) override { count(); }

    private:
      void count()
      {
        if (n_left-- == 0)
          throw ExcNotSupported("Stopped.");
      }

      unsigned int n_left;
    };

    const internal::Ordering *ordering_if_made(const AllAtOnceOperator &system)
    {
      return system.system().space.ordering.get([] { return nullptr; }).get();
    }

    void handle_with_information(int, siginfo_t *, void *) {}
  } // namespace

  TEST(Automatic, EachChoiceEqualsStepByStepSolving)
  {
    struct Case
    {
      Spec spec;
      unsigned int n_steps;
      Method method;
      const char *reason;
    };
    Spec varying = {2, {12, 12, 1}, "DNDD", Discretization::finite_elements, 2};
    varying.diffusion = {[](const Xyz &x) { return 1 + 0.05 * x[0]; }};
    const Data heater = {[](const Xyz &x, double) { return 1 + x[0]; }};
    for (const Case &known : {Case{{2, {6, 5, 1}, "DNDN"}, 20, Method::direct, "constant on a box"},
                              Case{varying, 4, Method::gmres, "contrast"},
                              Case{adaptive_plate(1), 20, Method::stepping, "no box"},
                              Case{adaptive_plate(3), 8000, Method::low_rank, "all 8000 steps"}})
    {
      SCOPED_TRACE(known.spec);
      Problem<2> problem(known.spec);
      const Scheme scheme = {"L1", 0.6, known.n_steps};
      const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                     scheme.make());
      const dealii::DoFHandler<2, 2> &dof_handler = problem.dof_handler();
      const RightHandSide<2> &data = problem.right_hand_side(system, heater);
      SpaceTimeVector solution;
      system.initialize_vector(solution);

      const fracdeal::SolverAutomatic<2> solver(dof_handler);
      const auto report = solver.solve(data, [&](unsigned int step, const dealii::Vector<double> &u)
                                       { solution.set_step(step, u); });

      EXPECT_EQ(report.method, known.method) << report.reason;
      EXPECT_NE(report.reason.find(known.reason), std::string::npos) << report.reason;

      // Dense algebra would take too long for the steps at which the low-rank solver pays.
      const Matrix expected =
        known.method == Method::low_rank
          ? table(stepped<2>(problem, system, data, {1e-11, SpatialSolver::factorization}, nullptr))
          : precise_steps(problem, scheme, heater);
      EXPECT_LE(share_of_allowed(table(solution), expected, 1e-7), 1);
    }
  }

  TEST(Automatic, ExceptionsOfTheCallerPassThrough)
  {
    for (const Spec &spec : {Spec(), adaptive_plate(1)})
    {
      Problem<2> problem(spec);
      const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                     Scheme().make());
      const auto &data = problem.right_hand_side(system, general_data());
      for (unsigned int n_calls = 0; n_calls < 4; ++n_calls)
      {
        Stopper stopper(n_calls);
        const SolverAutomatic<2> solver(problem.dof_handler(),
                                        {1e-7, SpatialSolver::automatic, &stopper});
        EXPECT_REFUSED(ExcNotSupported, "Stopped.", solver.solve(data, {}));
      }

      unsigned int n_steps = 0;
      const auto stop = [&](unsigned int, const dealii::Vector<double> &)
      {
        ++n_steps;
        throw dealii::SolverControl::NoConvergence(0, 0);
      };
      EXPECT_THROW(SolverAutomatic<2>(problem.dof_handler()).solve(data, stop),
                   dealii::SolverControl::NoConvergence);
      EXPECT_EQ(n_steps, 1U);
      EXPECT_REFUSED(ExcBadInput, "tolerance",
                     SolverAutomatic<2>(problem.dof_handler(), {0}).solve(data, {}));
    }
  }

  TEST(Factorization, AMatrixIsOrderedOnceAndOnlyIfThatMayPay)
  {
    Problem<3> problem({3, {12, 12, 12}, "DNNNNN"});
    const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                   Scheme().make());
    const AllAtOnceOperator other(problem.stiffness, problem.mass, problem.constraints,
                                  Scheme().make());
    EXPECT_FALSE(internal::can_factorize(other.system(), 0.05, 1));
    EXPECT_EQ(ordering_if_made(other), nullptr);

    EXPECT_TRUE(internal::can_factorize(system.system(), 10, 1));
    const internal::Ordering *ordering = ordering_if_made(system);
    ASSERT_NE(ordering, nullptr);
    EXPECT_GT(ordering->operations_per_entry, 2000 * 0.05);
    const auto &data = problem.right_hand_side(system, general_data());
    const Matrix expected = precise_steps(problem, Scheme(), general_data());
    for (const auto solve : {stepped<3>, in_factors<3>})
    {
      const SpaceTimeVector u =
        solve(problem, system, data, {1e-9, SpatialSolver::factorization}, nullptr);
      EXPECT_LE(share_of_allowed(table(u), expected, 1e-9), 1);
    }
    EXPECT_EQ(ordering_if_made(system), ordering);
  }

  TEST(Factorization, AnOrderingIsHandedOnOnlyToTheSamePattern)
  {
    std::shared_ptr<const internal::Ordering> kept;
    std::vector<std::shared_ptr<const internal::Ordering>> used;
    for (const char *faces : {"DNNN", "DNNN", "NNDN"})
    {
      Problem<2> problem({2, {9, 9, 1}, faces});
      const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                     Scheme().make());
      system.system().space.earlier_ordering = &kept;
      const SpaceTimeVector u =
        stepped<2>(problem, system, problem.right_hand_side(system, general_data()),
                   {1e-9, SpatialSolver::factorization}, nullptr);
      EXPECT_LE(share_of_allowed(table(u), precise_steps(problem, Scheme(), general_data()), 1e-9),
                1);
      used.push_back(kept);
    }
    EXPECT_EQ(used[0], used[1]);
    EXPECT_NE(used[1], used[2]);
  }

  TEST(Factorization, TwoThreadsLeaveTheSignalHandlersAsTheyWere)
  {
    // The cube is large enough for CHOLMOD to call METIS.
    constexpr internal::Index m = 24;
    constexpr internal::Index n = m * m * m;
    std::vector<internal::MatrixEntry> entries;
    std::vector<double> rhs(n);
    for (internal::Index row = 0; row < n; ++row)
      for (const internal::Index z : {row / m / m - 1, row / m / m, row / m / m + 1})
        for (const internal::Index y : {row / m % m - 1, row / m % m, row / m % m + 1})
          for (const internal::Index x : {row % m - 1, row % m, row % m + 1})
            if (const internal::Index column = x + m * (y + m * z); std::max({x, y, z}) < m)
            {
              entries.push_back({row, column, column == row ? 27. : -1.});
              rhs[row] += entries.back().value * column;
            }
    const internal::CsrMatrix matrix(n, entries);
    const auto largest_error = [&](const bool by_lu)
    {
      const internal::Ordering ordering(matrix);
      std::vector<double> x(n);
      (by_lu ? ordering.lu(matrix) : ordering.cholesky(matrix, false))(x.data(), rhs.data());
      double error = 0;
      for (internal::Index i = 0; i < n; ++i)
        error = std::max(error, std::abs(x[i] - i));
      return error;
    };

    struct sigaction own = {};
    own.sa_sigaction = handle_with_information;
    own.sa_flags = SA_SIGINFO;
    struct sigaction before = {};
    sigaction(SIGTERM, &own, &before);
    std::future<double> other = std::async(std::launch::async, largest_error, true);
    EXPECT_LT(largest_error(false), 1e-8);
    EXPECT_LT(other.get(), 1e-8);
    struct sigaction after = {};
    sigaction(SIGTERM, &before, &after);
    EXPECT_EQ(after.sa_sigaction, &handle_with_information);
    EXPECT_EQ(after.sa_flags & (SA_SIGINFO | SA_RESETHAND), SA_SIGINFO);
  }
} // namespace fracdeal::test
