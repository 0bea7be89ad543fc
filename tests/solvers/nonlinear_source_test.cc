// TimeStepper with a source that depends on the solution.

#include "solvers/nonlinear/newton_windows.h"
#include "support/flow.h"
#include "support/methods.h"

#include <gtest/gtest.h>

namespace fracdeal::test
{
  namespace
  {
    /// Trivial equations, which find no correction for several steps with the hard one among them.
    class Hurdle : public internal::WindowEquations
    {
    public:
      static constexpr std::size_t hard_step = 19;

      std::size_t n_unknowns() const override { return 1; }
      std::size_t longest_window() const override { return 8; }
      internal::Extent start(const internal::Window &, double *u) override
      {
        *u = 0;
        return {0, 0};
      }
      void open(const internal::Window &window) override { steps = window.steps; }
      void close(const bool is_solved) override
      {
        if (is_solved)
          lengths.insert(lengths.end(), steps.size(), steps.size());
      }
      Residual residual(const internal::VectorBlock u, const internal::VectorBlock r) override
      {
        Residual result = {0};
        for (std::size_t k = 0; k < u.count; ++k)
          result.norm += std::abs(*r[k] = solution(steps.begin + k) - *u[k]);
        return result;
      }
      bool correct_roughly(internal::VectorBlock,
                           internal::ConstVectorBlock,
                           internal::ConstVectorBlock) override
      {
        return false;
      }
      bool correct(const internal::VectorBlock dst,
                   const internal::ConstVectorBlock r,
                   internal::ConstVectorBlock) override
      {
        std::copy_n(r.data, r.count, dst.data);
        return steps.size() == 1 || hard_step < steps.begin || hard_step >= steps.end;
      }
      bool keeps_jacobian() const override { return false; }
      bool is_stable(internal::ConstVectorBlock) override { return true; }

      static double solution(const std::size_t step)
      {
        return std::sin(static_cast<double>(step * step));
      }

      /// For each step, that of the window in which it was solved.
      std::vector<std::size_t> lengths;

    private:
      internal::Range steps = {};
    };
  } // namespace

  TEST(NonlinearSource, SolvesTheLinearProblemThatHasItsValuesAsTheSource)
  {
    std::vector<Spec> specs(4, {2, {6, 5, 1}, "DNPP"});
    specs[1].diffusion = {rough(0.01, 10)};
    specs[2] = {2, {1, 1, 1}, "NN"};
    specs[2].shape = Region::adaptive_l;
    specs[3] = {2, {5, 7, 1}, "DDND", Discretization::finite_differences};
    const auto g = [](const dealii::Point<2> &p, const double t, const double u)
    { return 5 * std::cos(u + t) - std::sin(2 * pi * p[1]) - u * u * u; };
    for (std::size_t s = 0; s < specs.size(); ++s)
    {
      Problem<2> problem(specs[s]);
      if (s == 3)
        add_flow(problem, 4);
      for (const Scheme &scheme : {Scheme{"L1", 0.6, 37, 2}, Scheme{"Grunwald", 0.9, 37}})
      {
        const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                       scheme.make());
        const Data data = {general_data().source, general_data().initial,
                           [](const Xyz &x, const double t) { return std::cos(3 * t + x[0]); }};
        RightHandSide<2> &side = problem.right_hand_side(system, data);
        side.set_nonlinear_source(g);
        const SpatialSolver solver = s == 1 ? SpatialSolver::multigrid : SpatialSolver::automatic;
        const Matrix u = table(stepped(problem, system, side, {1e-11, solver}));

        RightHandSide<2> &linear = problem.right_hand_side(system, data);
        dealii::Vector<double> values(problem.n_dofs());
        dealii::Vector<double> load(problem.n_dofs());
        for (unsigned int n = 0; n < scheme.n_steps; ++n)
        {
          const double time = system.time_operator().mesh().time_of_step(n);
          for (std::size_t i = 0; i < values.size(); ++i)
            values[i] = g({problem.points[i][0], problem.points[i][1]}, time, u(n, i));
          if (problem.spec.shape == Region::adaptive_l)
            problem.constraints.distribute(values);
          problem.mass.vmult(load, values);
          linear.add_load(load, [time](const double t) { return t == time; });
        }
        EXPECT_LT(distance(u, table(stepped(problem, system, linear, {1e-12}))), 2e-9)
          << specs[s] << ", " << scheme;
      }
    }
  }

  TEST(NonlinearSource, AWindowShrinksAndGrowsAgain)
  {
    const TimeOperator time = Scheme{"L1", 0.5, 80}.make();
    Hurdle equations;
    internal::NewtonWindows newton(equations, time.implementation(), 1e-7, 50,
                                   internal::Communicator());
    for (std::size_t first = 0; first < 80; first += 8)
    {
      std::vector<double> values(8);
      std::vector<double> memory(8);
      internal::Window window = {};
      window.steps = {first, first + 8};
      window.values = {values.data(), 1, 8};
      window.memory = {memory.data(), 1, 8};
      newton.solve(window);
      for (std::size_t k = 0; k < 8; ++k)
        EXPECT_NEAR(values[k], Hurdle::solution(first + k), 1e-12);
    }
    ASSERT_EQ(equations.lengths.size(), 80U);
    EXPECT_EQ(equations.lengths.front(), 8U);
    EXPECT_EQ(equations.lengths[Hurdle::hard_step], 1U);
    EXPECT_EQ(equations.lengths.back(), 8U);
  }

  TEST(NonlinearSource, FaultsAreNamed)
  {
    Problem<1> problem({1, {6, 1, 1}, "NN"});
    const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                   Scheme{"L1", 1, 1000, 1, 2}.make());
    RightHandSide<1> &side = problem.right_hand_side(system, {{}, constant(1)});
    side.set_nonlinear_source([](const auto &, double, const double u) { return u * u; });
    EXPECT_REFUSED(ExcNewtonFailed, "from t = 0.98", stepped(problem, system, side, {}));
    for (const std::string method : {"low rank", "gmres"})
      EXPECT_REFUSED(ExcNotSupported, "TimeStepper", solve_by(method, problem, system, side, {}));
    side.set_nonlinear_source([](const auto &, double, const double u) { return std::log(-u); });
    EXPECT_REFUSED(ExcBadInput, "for u = 1", stepped(problem, system, side, {}));
  }
} // namespace fracdeal::test
