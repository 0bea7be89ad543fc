#include "space/tall_matrix.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <random>

namespace
{
  using namespace fracdeal::internal;
  using fracdeal::kernels::DenseMatrix;

  /// Column j has entries of the size decay^j.
  TallMatrix random_columns(const std::size_t count,
                            const std::size_t length,
                            const double decay,
                            std::mt19937 &generator)
  {
    TallMatrix columns(count, Column(length));
    for (std::size_t j = 0; j < count; ++j)
      for (double &entry : columns[j])
        entry = std::pow(decay, j) * std::normal_distribution<double>()(generator);
    return columns;
  }

  double
  entry_along(const TallMatrix &a, const std::size_t row, const DenseMatrix &v, const std::size_t k)
  {
    double sum = 0;
    for (std::size_t j = 0; j < a.size(); ++j)
      sum += a[j][row] * v(j, k);
    return sum;
  }
} // namespace

TEST(TallMatrix, TheEnvelopeLiesJustAboveTheSumOverAllDirections)
{
  constexpr std::size_t count = 11;
  constexpr std::size_t length = 1301;
  constexpr std::size_t n_steps = 37;
  std::mt19937 generator(1);
  for (const double decay : {1., 0.5, 1e-2})
  {
    const TallMatrix a = random_columns(count, length, 1, generator);
    const TallMatrix b = random_columns(count, n_steps, decay, generator);
    DenseMatrix directions = inner_products(b, b);
    fracdeal::kernels::symmetric_eigenpairs(directions);

    Column sums(length);
    for (std::size_t k = 0; k < count; ++k)
    {
      double peak = 0;
      for (std::size_t step = 0; step < n_steps; ++step)
        peak = std::max(peak, std::abs(entry_along(b, step, directions, k)));
      for (std::size_t i = 0; i < length; ++i)
        sums[i] += peak * std::abs(entry_along(a, i, directions, k));
    }

    const Column bound = envelope(a, b, directions, length);
    for (std::size_t i = 0; i < length; ++i)
    {
      ASSERT_GE(bound[i], (1 - 1e-12) * sums[i]) << "decay " << decay << ", row " << i;
      ASSERT_LE(bound[i], 1.02 * sums[i]) << "decay " << decay << ", row " << i;
    }
  }
}
