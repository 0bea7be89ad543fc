// A kernel as a function, with a store that starts from a value of its own.

#include "support/methods.h"

#include <gtest/gtest.h>

namespace fracdeal::test
{
  TEST(Exchange, ASlugSharesItselfWithACleanerStore)
  {
    // The store holds beta times as much, and the gap between the two closes at one rate.
    constexpr double beta = 2;
    constexpr double rate = 3e-4;
    constexpr double end = 2000;
    const double exact = 300 + 5 * (1 + beta * std::exp(-rate * (1 + beta) * end)) / (1 + beta);

    Problem<1> problem({1, {7, 1, 1}, "NN"});
    const TimeMesh mesh = TimeMesh::uniform(end, 41);
    const auto kernel = [](const double t) { return beta * rate * std::exp(-rate * t); };
    const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                   TimeOperator::radau(1, mesh) +
                                     TimeOperator::radau_kernel(kernel, mesh));
    RightHandSide<1> &side = problem.right_hand_side(system, {{}, constant(305)});
    side.set_immobile_initial_value(FieldFunction<1>(constant(300)));
    for (const std::string method : {"gmres", "direct", "stepping", "low rank"})
    {
      dealii::Vector<double> last;
      solve_by(method, problem, system, side, {1e-10}).extract_step(3 * 41 - 1, last);
      ASSERT_EQ(last.size(), 8U);
      for (const double value : last)
        EXPECT_NEAR(value, exact, 1e-7) << method;
    }
  }
} // namespace fracdeal::test
