#include "support/reference.h"
#include "time/time_matrix.h"

#include <gtest/gtest.h>

#include <random>

namespace
{
  using namespace fracdeal;
  using namespace fracdeal::test;
  using fracdeal::internal::TimeAction;
  constexpr double nan = std::numeric_limits<double>::quiet_NaN();

  Matrix random_table(const std::size_t rows, const std::size_t columns)
  {
    std::mt19937 generator(rows);
    Matrix result(rows, columns);
    std::generate_n(&result(0, 0), rows * columns,
                    [&] { return std::uniform_real_distribution<double>(-0.5, 1)(generator); });
    return result;
  }

  Matrix applied(const TimeAction &action, Matrix values, const bool transpose)
  {
    action.apply({&values(0, 0), &values(0, 0), nullptr, static_cast<std::ptrdiff_t>(values.n()),
                  values.n(), nullptr, nullptr},
                 0, transpose);
    return values;
  }

  const std::vector<double> shifts = {0, 1e-3, 0.1, 1, 3, 10, 30, 1e2, 1e3, 1e5, 1e8};

  /// Each column is judged against its own size.
  double column_distance(Matrix a, Matrix b)
  {
    for (unsigned int j = 0; j < b.n(); ++j)
    {
      double size = 0;
      for (unsigned int i = 0; i < b.m(); ++i)
        size = std::max(size, std::abs(b(i, j)));
      for (unsigned int i = 0; i < b.m(); ++i)
      {
        a(i, j) /= size;
        b(i, j) /= size;
      }
    }
    return distance(a, b);
  }

  /// Substitution in long double, for a lower or an upper triangle.
  Matrix substituted(const Matrix &t, Matrix x, const bool upper)
  {
    const unsigned int n = t.m();
    for (unsigned int column = 0; column < x.n(); ++column)
      for (unsigned int k = 0; k < n; ++k)
      {
        const unsigned int i = upper ? n - 1 - k : k;
        long double rest = x(i, column);
        for (unsigned int j = upper ? i + 1 : 0; j < (upper ? n : i); ++j)
          rest -= static_cast<long double>(t(i, j)) * x(j, column);
        x(i, column) = static_cast<double>(rest / (shifts[column] + t(i, i)));
      }
    return x;
  }

  void check_actions(const TimeOperator &time, const bool fft, const double tolerance = 1e-12)
  {
    const Matrix values = random_table(time.n_steps(), shifts.size());
    const TimeAction multiply(time.implementation(), nullptr, 0, fft);
    const TimeAction solve(time.implementation(), shifts.data(), shifts.size(), fft);
    for (const bool transpose : {false, true})
    {
      const Matrix t = transpose ? transposed(dense(time)) : dense(time);
      EXPECT_LT(distance(applied(multiply, values, transpose), product(t, values)), tolerance);
      EXPECT_LT(
        column_distance(applied(solve, values, transpose), substituted(t, values, transpose)),
        tolerance);
    }
  }

  TEST(Time, WeightsEqualTheDefinitions)
  {
    for (const double alpha : {0.05, 0.5, 0.93, 1.})
      for (const Scheme &scheme : all_schemes(alpha, 30))
      {
        const Matrix weights = scheme.weights();
        Matrix expected(30);
        expected.fill(weights, 0, 0, 0, 1);
        Matrix averaging = identity(30);
        averaging *= scheme.sigma();
        for (unsigned int n = 1; n < 30; ++n)
          averaging(n, n - 1) = 1 - scheme.sigma();
        EXPECT_LT(distance(product(averaging, dense(scheme.make())), expected), 1e-13) << scheme;
      }
  }

  TEST(Time, FarWeightsDoNotCancel)
  {
    // Far back, T's entry is tau times the kernel's derivative, up to a relative 1 / k^2.
    constexpr unsigned int n = 1'000'000;
    const TimeOperator time = TimeOperator::l1(0.5, TimeMesh::uniform(n, n + 1U));
    const double tau = time.mesh().step_size(0);
    EXPECT_NEAR(time(n, 0) / (tau * std::pow(n * tau, -1.5) / std::tgamma(-0.5)), 1, 1e-11);
  }

  TEST(Time, ProductsAndSolvesEqualDenseOnes)
  {
    for (const unsigned int n : {1, 2, 7, 8, 9, 16, 17, 24, 25, 31, 64, 97, 300})
      for (const double alpha : {0.02, 0.5, 0.98, 1.})
        for (const Scheme &scheme : all_schemes(alpha, n))
        {
          SCOPED_TRACE(scheme);
          check_actions(scheme.make(), false);
          if (scheme.grading == 1)
            check_actions(scheme.make(), true);
        }
  }

  TEST(Time, BothToeplitzSolvesAgree)
  {
    for (const unsigned int n : {1023, 4095})
      for (const double alpha : {0.1, 0.5, 0.9})
      {
        const TimeOperator time = Scheme{"L1", alpha, n}.make();
        const TimeAction history(time.implementation(), shifts.data(), shifts.size());
        const TimeAction fft(time.implementation(), shifts.data(), shifts.size(), true);
        ASSERT_FALSE(history.uses_fft());
        const Matrix values = random_table(n, shifts.size());
        EXPECT_LT(column_distance(applied(history, values, false), applied(fft, values, false)),
                  1e-12)
          << n << ' ' << alpha;
      }
  }

  TEST(Time, BothToeplitzSolvesAgreeAboveTheOrderOne)
  {
    for (const auto scheme : {TimeOperator::l1, TimeOperator::bdf2})
    {
      const TimeOperator time = scheme(1.95, TimeMesh::uniform(1, 8191));
      const double shift = 1;
      std::vector<double> by_history(time.n_steps(), 1.);
      std::vector<double> by_fft = by_history;
      TimeAction(time.implementation(), &shift, 1).apply(by_history);
      TimeAction(time.implementation(), &shift, 1, true).apply(by_fft);
      EXPECT_NEAR(by_fft.back(), by_history.back(), 1e-7);
    }
  }

  TEST(Time, BuiltInSchemesHaveAShortHistory)
  {
    std::mt19937 generator(7);
    std::vector<unsigned int> sizes = {63, 64, 127, 1023, 8191, 131071};
    for (unsigned int n = 17; n < 60; n += 2)
      sizes.push_back(n);
    for (const unsigned int n : sizes)
      for (const double alpha :
           {0.01, 0.1, std::uniform_real_distribution<double>(0.1, 0.9)(generator), 0.9, 0.999, 1.})
        for (const Scheme &scheme : all_schemes(alpha, n))
          if (scheme.grading == 1)
          {
            const TimeOperator time = scheme.make();
            const internal::BlockMatrix *blocks = time.implementation().blocks(false);
            EXPECT_TRUE(blocks != nullptr && blocks->view().max_terms <= 45) << scheme;
          }
  }

  TEST(Time, WeightsWithoutAFitFallBackToFft)
  {
    const Matrix noise = random_table(200, 1);
    std::vector<double> column(&noise(0, 0), &noise(0, 0) + 200);
    column[0] = 150;
    const TimeOperator time = TimeOperator::toeplitz(column, TimeMesh::uniform(1, 200));
    EXPECT_TRUE(TimeAction(time.implementation()).uses_fft());
    check_actions(time, false);
  }

  TEST(Time, IrregularMeshesAndSums)
  {
    std::mt19937 generator(3);
    std::vector<double> points = {0};
    for (unsigned int i = 0; i < 150; ++i)
      points.push_back(points.back() +
                       std::pow(10, std::uniform_real_distribution<double>(-4, 0)(generator)) *
                         (i / 20 % 2 == 0 ? 1 : 0.01));
    for (const TimeMesh &mesh :
         {TimeMesh(points), TimeMesh::graded(1e3, 200, 12), TimeMesh::uniform(2, 120)})
    {
      const TimeOperator a = TimeOperator::l1(0.3, mesh);
      const TimeOperator b = TimeOperator::l1(0.8, mesh);
      const TimeOperator both = a + 2.5 * b;
      EXPECT_LT(distance(dense(both), sum(dense(a), dense(b), 2.5)), 1e-15);
      check_actions(a, false);
      // Steps a million times shorter than others make each diagonal entry's rounding count.
      check_actions(both, false, mesh.is_uniform() ? 1e-12 : 1e-10);
    }
  }

  TEST(Time, BadInputIsNamed)
  {
    const TimeMesh mesh = TimeMesh::uniform(1, 4);
    const TimeMesh graded = TimeMesh::graded(1, 4, 2);
    EXPECT_REFUSED(ExcBadInput, "is 0.", TimeOperator::l1(0, mesh));
    EXPECT_REFUSED(ExcBadInput, "is -0.5", TimeOperator::bdf2(-0.5, mesh));
    EXPECT_REFUSED(ExcBadInput, "is 1.5", TimeOperator::l1_2(1.5, mesh));
    EXPECT_REFUSED(ExcBadInput, "nan", TimeOperator::l1(nan, mesh));
    EXPECT_REFUSED(ExcBadInput, "steps must be between", TimeMesh::uniform(1, 0));
    EXPECT_REFUSED(ExcBadInput, "is -1", TimeMesh::uniform(-1, 4));
    EXPECT_REFUSED(ExcBadInput, "nan", TimeMesh::uniform(nan, 4));
    EXPECT_REFUSED(ExcBadInput, "is 0.5", TimeMesh::graded(1, 4, 0.5));
    EXPECT_REFUSED(ExcBadInput, "first step", TimeMesh::graded(1, 1000, 100));
    EXPECT_REFUSED(ExcBadInput, "point 2 is 1", TimeMesh({0, 1, 1, 2}).n_steps());
    EXPECT_REFUSED(ExcBadInput, "starts at 1", TimeMesh({1., 2., 3.}).n_steps());
    EXPECT_REFUSED(ExcNotSupported, "BDF2 scheme needs a uniform", TimeOperator::bdf2(0.5, graded));
    EXPECT_REFUSED(ExcNotSupported, "L1 and BDF2",
                   TimeOperator::l1(0.5, mesh) + TimeOperator::bdf2(0.5, mesh));
    EXPECT_REFUSED(ExcBadInput, "different meshes",
                   TimeOperator::l1(0.5, mesh) + TimeOperator::l1(0.5, graded));
    EXPECT_REFUSED(ExcBadInput, "is -2", TimeOperator::l1(0.5, mesh) * -2);
    EXPECT_REFUSED(ExcBadInput, "2 Toeplitz weights for 4", TimeOperator::toeplitz({1, 2}, mesh));
    EXPECT_REFUSED(ExcBadInput, "must be positive", TimeOperator::toeplitz({0, 1, 1, 1}, mesh));
  }
} // namespace
