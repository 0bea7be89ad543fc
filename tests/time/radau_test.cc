// Radau's matrices obey the laws of the derivatives that they stand for, on any steps. The first
// derivative is that of a polynomial, so these laws pin down all other orders.

#include "support/reference.h"
#include "time/time_matrix.h"

#include <gtest/gtest.h>

#include <random>

namespace fracdeal::test
{
  namespace
  {
    /// Their lengths differ by up to a factor of 100, in any order.
    TimeMesh random_steps(const unsigned int seed, const double unit)
    {
      std::mt19937 generator(seed);
      std::vector<double> points = {0};
      for (unsigned int k = 0; k < 1 + seed % 7; ++k)
        points.push_back(points.back() +
                         unit * std::pow(10., static_cast<double>(generator() % 200) / 100));
      return TimeMesh(points);
    }

    Matrix column_of(const std::vector<double> &values)
    {
      return {static_cast<unsigned int>(values.size()), 1, values.data()};
    }

    Matrix powers_of_time(const TimeOperator &time, const double power, const double factor = 1)
    {
      Matrix values(time.n_steps(), 1);
      for (unsigned int row = 0; row < time.n_steps(); ++row)
        values(row, 0) = factor * std::pow(time.mesh().time_of_step(row), power);
      return values;
    }
  } // namespace

  TEST(Radau, TheStagesAreThePublishedOnes)
  {
    const TimeMesh mesh = TimeOperator::radau(0.5, TimeMesh::uniform(2, 2)).mesh();
    ASSERT_EQ(mesh.n_steps(), 6U);
    EXPECT_NEAR(mesh.time_of_step(0), (4 - std::sqrt(6.)) / 10, 1e-15);
    EXPECT_NEAR(mesh.time_of_step(4), 1 + (4 + std::sqrt(6.)) / 10, 1e-15);
    EXPECT_EQ(mesh.end_time(), 2);
  }

  TEST(Radau, OneStageOnEqualStepsIsGrunwald)
  {
    const TimeMesh mesh = TimeMesh::uniform(3e5, 37);
    for (const double alpha : {0.001, 0.4, 0.999, 1.})
      EXPECT_LT(distance(dense(TimeOperator::radau(alpha, mesh, 1)),
                         dense(TimeOperator::grunwald(alpha, mesh))),
                1e-12)
        << alpha;
  }

  TEST(Radau, AKernelThatIsAPowerIsThatOrder)
  {
    for (unsigned int seed = 0; seed < 7; ++seed)
    {
      const double alpha = 0.2 + 0.1 * seed;

      // A step sees the kernel over several of its lengths, and the fit ends with the run.
      const TimeMesh mesh = TimeMesh::uniform(std::pow(1e4, seed % 3) / 1e4, 17 + seed);
      const auto power = [=](const double t)
      { return std::pow(t, -alpha) / std::tgamma(1 - alpha); };
      EXPECT_LT(distance(dense(TimeOperator::radau_kernel(power, mesh)),
                         dense(TimeOperator::radau(alpha, mesh))),
                1e-8)
        << seed;
      EXPECT_LT(
        distance(dense(TimeOperator::l1_kernel(power, mesh)), dense(TimeOperator::l1(alpha, mesh))),
        1e-8)
        << seed;
    }
  }

  TEST(Radau, OrdersAddUpToTheDerivativeOfAPolynomial)
  {
    for (unsigned int seed = 0; seed < 24; ++seed)
    {
      const unsigned int n_stages = 1 + seed % 8;
      const double alpha = std::array{0.002, 0.3, 0.5, 0.8, 0.999}[seed % 5];
      const TimeMesh mesh = random_steps(seed, std::pow(1e4, seed % 3) / 1e4);
      const auto of = [&](const double order)
      { return dense(TimeOperator::radau(order, mesh, n_stages)); };
      const TimeOperator first = TimeOperator::radau(1, mesh, n_stages);
      SCOPED_TRACE(seed);
      EXPECT_LT(distance(product(of(1), powers_of_time(first, n_stages)),
                         powers_of_time(first, n_stages - 1, n_stages)),
                1e-10);
      EXPECT_LT(distance(product(of(alpha), of(1 - alpha)), of(1)), 1e-11);
      EXPECT_LT(distance(product(of(alpha), of(1)), of(1 + alpha)), 1e-11);
    }
  }

  TEST(Radau, ProductsSolvesAndSumsAreThoseOfTheEntries)
  {
    for (unsigned int seed = 0; seed < 16; ++seed)
    {
      SCOPED_TRACE(seed);
      const TimeMesh mesh = random_steps(seed, 0.03);
      const auto of = [&](const double order)
      { return TimeOperator::radau(order, mesh, 1 + seed % 8); };
      const TimeOperator time = of(0.3) + 2 * of(1) + of(1.4) * 0.5;
      const Matrix t = sum(sum(dense(of(0.3)), dense(of(1)), 2), dense(of(1.4)), 0.5);
      EXPECT_LT(distance(dense(time), t), 1e-12);

      const internal::TimeMatrix &matrix = time.implementation();
      EXPECT_LT(distance(column_of(matrix.weights.row_sums), product(t, powers_of_time(time, 0))),
                1e-9);
      EXPECT_LT(distance(column_of(matrix.weights.rate_sums),
                         product(dense(of(1.4)), powers_of_time(time, 1, 0.5))),
                1e-9);

      std::vector<double> given(time.n_steps());
      for (std::size_t k = 0; k < given.size(); ++k)
        given[k] = rough(-1, 1, seed)({static_cast<double>(k)});
      const double shift = 0.7 * seed;
      for (const bool transpose : {false, true})
      {
        const Matrix a = transpose ? transposed(t) : t;
        std::vector<double> image = given;
        std::vector<double> solution = given;
        internal::TimeAction(matrix).apply(image, transpose);
        internal::TimeAction(matrix, &shift, 1).apply(solution, transpose);
        EXPECT_LT(distance(column_of(image), product(a, column_of(given))), 1e-12);
        EXPECT_LT(distance(column_of(solution),
                           product(inverse(sum(a, identity(a.m()), shift)), column_of(given))),
                  1e-8);
      }
    }
  }

  TEST(Radau, ReachesItsOrderOnGradedSteps)
  {
    for (const double alpha : {0.3, 0.8, 1.5})
      for (const unsigned int n_stages : {2, 3})
      {
        // D^alpha y = -1 - y, so that 1 + y is the Mittag-Leffler function.
        const auto error = [&](const unsigned int n_steps)
        {
          const TimeOperator time = TimeOperator::radau(
            alpha, TimeMesh::graded(1, n_steps, 2. * n_stages / (1 + alpha)), n_stages);
          std::vector<double> y(time.n_steps(), -1.);
          const double rate = 1;
          internal::TimeAction(time.implementation(), &rate, 1).apply(y);
          return std::abs(1 + y.back() - mittag_leffler(alpha, -1));
        };
        EXPECT_GT(std::log2(error(16) / error(32)), n_stages + 0.7) << alpha << ", " << n_stages;
        EXPECT_LT(error(32), n_stages == 2 ? 2e-5 : 1e-7) << alpha << ", " << n_stages;
      }
  }

  TEST(Radau, RefusesWithTheCause)
  {
    const TimeMesh mesh = TimeMesh::uniform(1, 4);
    EXPECT_REFUSED(ExcBadInput, "1 to 8 stages", TimeOperator::radau(0.5, mesh, 9));
    EXPECT_REFUSED(ExcBadInput, "1 to 8 stages", TimeOperator::radau(0.5, mesh, 0));
    EXPECT_REFUSED(ExcBadInput, "must lie in", TimeOperator::radau(2.01, mesh));
    EXPECT_REFUSED(ExcBadInput, "limit",
                   TimeOperator::radau(0.5, TimeMesh::uniform(1, 90'000'000)));
    EXPECT_REFUSED(ExcNotSupported, "only to Radau",
                   TimeOperator::radau(0.5, mesh, 1) + TimeOperator::l1(0.5, mesh));
  }
} // namespace fracdeal::test
