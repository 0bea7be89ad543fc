#include "base/buffer.h"
#include "kernels/simd_kernels.h"
#include "kernels/trig_transform.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <random>

namespace
{
  using namespace fracdeal::kernels;
  constexpr long double pi = 3.14159265358979323846264L;

  long double mode(const Ends ends, const long double angle)
  {
    const bool sine = ends == Ends::fixed_fixed || ends == Ends::fixed_free;
    return ends == Ends::periodic ? std::cos(angle) + std::sin(angle)
           : sine                 ? std::sin(angle)
                                  : std::cos(angle);
  }

  /// The matrix from its definition. Each row takes the sign that the transform gives it.
  std::vector<long double>
  definition(const Ends ends, const std::size_t n_cells, const TrigTransform &trig, double *work)
  {
    const std::size_t n = trig.transform.size();
    const std::size_t first = ends == Ends::fixed_fixed || ends == Ends::fixed_free ? 1 : 0;
    std::vector<double> signs(n);
    signs[0] = 1;
    trig.transform.apply_to_columns(signs.data(), 1, 1, false, work);
    std::vector<long double> matrix(n * n);
    std::vector<long> multiples;
    for (std::size_t k = 0; k < n; ++k)
    {
      // Angles are multiples of pi / (2 n_cells). Periodic ones are reported reflected.
      multiples.push_back(ends == Ends::periodic
                            ? static_cast<long>(4 * k)
                            : std::lround(trig.angles[k] * 2 * static_cast<double>(n_cells) / pi));
      const long double angle = pi * multiples.back() / (2 * n_cells);
      EXPECT_NEAR(std::cos(trig.angles[k]), std::cos(angle), 1e-15);
      for (std::size_t j = 0; j < n; ++j)
        matrix[k * n + j] =
          mode(ends, angle * (j + first)) * (signs[k] * mode(ends, angle * first) < 0 ? -1 : 1);
    }
    std::sort(multiples.begin(), multiples.end());
    EXPECT_EQ(std::unique(multiples.begin(), multiples.end()), multiples.end());
    return matrix;
  }

  void check(const Ends ends, const std::size_t n_cells)
  {
    const TrigTransform trig(ends, n_cells);
    const std::size_t n = trig.transform.size();
    fracdeal::internal::Array<double> work(trig.transform.work_size());
    const std::vector<long double> matrix = definition(ends, n_cells, trig, work.data());
    std::mt19937 generator(n);
    for (const bool transpose : {false, true})
    {
      std::vector<double> input(lanes * n);
      std::generate(input.begin(), input.end(),
                    [&] { return std::uniform_real_distribution<double>(-1, 1)(generator); });
      std::vector<double> rows = input;
      std::vector<double> columns(input.size());
      double *lines[lanes];
      for (std::size_t l = 0; l < lanes; ++l)
      {
        lines[l] = &rows[l * n];
        for (std::size_t j = 0; j < n; ++j)
          columns[j * lanes + l] = input[l * n + j];
      }
      trig.transform.apply_to_rows(lines, transpose, work.data());
      trig.transform.apply_to_columns(columns.data(), lanes, 5, transpose, work.data());

      const double tolerance = 6e-15 * std::sqrt(n);
      for (std::size_t l = 0; l < lanes; ++l)
        for (std::size_t k = 0; k < n; ++k)
        {
          long double expected = 0;
          for (std::size_t j = 0; j < n; ++j)
            expected += (transpose ? matrix[j * n + k] : matrix[k * n + j]) * input[l * n + j];
          ASSERT_NEAR(rows[l * n + k], expected, tolerance);
          ASSERT_NEAR(columns[k * lanes + l], l < 5 ? expected : input[l * n + k], tolerance);
        }
    }
  }

  TEST(Kernels, TransformsEqualTheirMatrices)
  {
    std::vector<std::size_t> sizes = {63, 64, 100, 127, 128, 129, 135, 251, 256, 375, 502, 1024};
    for (std::size_t n = 1; n <= 40; ++n)
      sizes.push_back(n);
    for (const Ends ends :
         {Ends::fixed_fixed, Ends::free_free, Ends::free_fixed, Ends::fixed_free, Ends::periodic})
      for (const std::size_t n : sizes)
        if (n > 1 || ends != Ends::fixed_fixed)
        {
          SCOPED_TRACE(testing::Message() << "ends " << static_cast<int>(ends) << ", cells " << n);
          check(ends, n);
        }
  }

  TEST(Kernels, ExtremesOfEveryLength)
  {
    std::mt19937 generator(1);
    for (std::size_t n = 1; n <= 70; ++n)
    {
      std::vector<double> x(n);
      std::vector<double> y(n);
      double quotient = 0;
      for (std::size_t i = 0; i < n; ++i)
      {
        x[i] = std::uniform_real_distribution<double>(-2, 1)(generator);
        y[i] = std::uniform_real_distribution<double>(0.1, 1)(generator);
        quotient = std::max(quotient, std::abs(x[i]) / (4 * y[i]));
      }
      double bounds[2] = {HUGE_VAL, -HUGE_VAL};
      simd().widen(bounds, x.data(), n);
      EXPECT_EQ(bounds[0], *std::min_element(x.begin(), x.end()));
      EXPECT_EQ(bounds[1], *std::max_element(x.begin(), x.end()));
      EXPECT_DOUBLE_EQ(simd().largest_quotient(x.data(), y.data(), 3, y.data(), n), quotient);
    }
  }

  TEST(Kernels, LongSineTransformIsOrthogonal)
  {
    for (const std::size_t n_cells : {65536, 100000, 10007})
    {
      const TrigTransform trig(Ends::fixed_fixed, n_cells);
      fracdeal::internal::Array<double> work(trig.transform.work_size());
      std::vector<double> input(n_cells - 1);
      std::mt19937 generator(1);
      std::generate(input.begin(), input.end(),
                    [&] { return std::uniform_real_distribution<double>(0, 1)(generator); });
      std::vector<double> values = input;
      trig.transform.apply_to_columns(values.data(), 1, 1, false, work.data());
      trig.transform.apply_to_columns(values.data(), 1, 1, true, work.data());
      for (std::size_t j = 0; j < input.size(); ++j)
        ASSERT_NEAR(values[j] * 2 / static_cast<double>(n_cells), input[j], 2e-14) << n_cells;
    }
  }
} // namespace
