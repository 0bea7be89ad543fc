// The products of the low-rank solver, whose factors have a few columns with one entry per unknown
// or per step. They go tile by tile through the rows, which are then used often while in the cache.

#include "space/tall_matrix.h"

#include "base/buffer.h"
#include "base/norm.h"
#include "base/parallel.h"
#include "kernels/simd_kernels.h"

#include <deal.II/base/exceptions.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numeric>

namespace fracdeal::internal
{
  using kernels::DenseMatrix;
  using kernels::simd;

  namespace
  {
    /// Rows that stay in the cache while all pairs of columns meet.
    constexpr std::size_t rows_per_tile = 1024;

    /// Whole tiles, for at most 32 tasks. It depends on the length alone, so the threads do not
    /// change the order of any sum.
    std::size_t rows_per_part(const std::size_t length)
    {
      return round_up(divide_up(length + 1, 32), rows_per_tile);
    }

    [[maybe_unused]] bool have_length(const TallMatrix &columns, const std::size_t length)
    {
      return std::all_of(columns.begin(), columns.end(),
                         [&](const Column &column) { return column.size() == length; });
    }

    /// Where a row lies in four columns from the i-th on. The last of `count` stands in for more.
    std::array<const double *, 4> four_columns(const TallMatrix &columns,
                                               const std::size_t i,
                                               const std::size_t count,
                                               const std::size_t row)
    {
      std::array<const double *, 4> starts;
      for (std::size_t k = 0; k < 4; ++k)
        starts[k] = columns[std::min(i + k, count - 1)].data() + row;
      return starts;
    }

    /// Adds these rows of the columns times direction j, times a factor.
    void add_along(double *dst,
                   const double factor,
                   const TallMatrix &columns,
                   const DenseMatrix &directions,
                   const std::size_t j,
                   const Range rows)
    {
      for (std::size_t i = 0; i < directions.rows; i += 4)
      {
        std::array<double, 4> factors = {};
        for (std::size_t k = 0; k < 4 && i + k < directions.rows; ++k)
          factors[k] = factor * directions(i + k, j);
        if (factors != std::array<double, 4>{})
          simd().add_four(dst, factors.data(),
                          four_columns(columns, i, directions.rows, rows.begin).data(),
                          rows.size());
      }
    }

    /// For each direction, the largest entry of the columns times it.
    std::vector<double> peaks_along(const TallMatrix &columns, const DenseMatrix &directions)
    {
      std::vector<double> peaks(directions.columns);
      for_indices(peaks.size(), 1,
                  [&](const std::size_t j)
                  {
                    double bounds[2] = {};
                    for (std::size_t at = 0; at < columns[0].size(); at += rows_per_tile)
                    {
                      const Range rows = {at, std::min(at + rows_per_tile, columns[0].size())};
                      double tile[rows_per_tile] = {};
                      add_along(tile, 1, columns, directions, j, rows);
                      simd().widen(bounds, tile, rows.size());
                    }
                    peaks[j] = std::max(-bounds[0], bounds[1]);
                  });
      return peaks;
    }
  } // namespace

  DenseMatrix inner_products(const TallMatrix &a, const TallMatrix &b, const Communicator &ranks)
  {
    DenseMatrix result(a.size(), b.size());
    const std::size_t length = result.values.empty() ? 0 : a[0].size();
    Assert(result.values.empty() || (have_length(a, length) && have_length(b, length)),
           dealii::ExcInternalError());
    std::vector<DenseMatrix> parts(divide_up(length, rows_per_part(length)), result);
    for_chunks(length, rows_per_part(length),
               [&](const std::size_t begin, const std::size_t end)
               {
                 DenseMatrix &part = parts[begin / rows_per_part(length)];
                 for (std::size_t at = begin; at < end; at += rows_per_tile)
                   for (std::size_t i = 0; i < a.size(); i += 4)
                     for (std::size_t j = 0; j < b.size(); ++j)
                     {
                       double products[4];
                       simd().dot_four(products, four_columns(a, i, a.size(), at).data(),
                                       b[j].data() + at, std::min(rows_per_tile, end - at));
                       for (std::size_t k = 0; k < 4 && i + k < a.size(); ++k)
                         part(i + k, j) += products[k];
                     }
               });
    for (const DenseMatrix &part : parts)
      simd().combine(result.values.data(), 1, result.values.data(), 1, part.values.data(),
                     part.values.size());
    ranks.sum(result.values.data(), result.values.size());
    return result;
  }

  void add_product(TallMatrix &dst, const double factor, const TallMatrix &a, const DenseMatrix &c)
  {
    AssertDimension(dst.size(), c.columns);
    Assert(c.rows <= a.size(), dealii::ExcInternalError());
    Assert(dst.empty() || (have_length(dst, dst[0].size()) && have_length(a, dst[0].size())),
           dealii::ExcInternalError());
    for_chunks(dst.empty() ? 0 : dst[0].size(), rows_per_tile,
               [&](const std::size_t begin, const std::size_t end)
               {
                 for (std::size_t j = 0; j < c.columns; ++j)
                   add_along(dst[j].data() + begin, factor, a, c, j, {begin, end});
               });
  }

  TallMatrix tall_product(const TallMatrix &a, const DenseMatrix &c, const std::size_t length)
  {
    require_memory(static_cast<double>(length * c.columns * sizeof(double)), "A low-rank factor");
    TallMatrix result(c.columns);
    for_indices(c.columns, 1, [&](const std::size_t j) { result[j].resize(length); });
    add_product(result, 1, a, c);
    return result;
  }

  Column envelope(const TallMatrix &a,
                  const TallMatrix &b,
                  const DenseMatrix &directions,
                  const std::size_t length)
  {
    Assert(directions.rows <= a.size() && directions.rows <= b.size(), dealii::ExcInternalError());
    Assert(have_length(a, length), dealii::ExcInternalError());

    // Entry (i, n) of the product is the sum over v of (A v)_i (B v)_n, and |(B v)_n| is at most
    // v's peak. The directions are taken by falling peaks.
    const std::vector<double> peaks = peaks_along(b, directions);
    std::vector<std::size_t> order(peaks.size());
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(),
                     [&](const std::size_t i, const std::size_t j) { return peaks[i] > peaks[j]; });

    // By the Cauchy-Schwarz inequality, the directions from the k-th on add at most tails[k] times
    // the norm of the row. Most are tiny, so that bound soon serves in their place.
    std::vector<double> tails(order.size() + 1);
    for (std::size_t k = order.size(); k-- > 0;)
      tails[k] = std::hypot(tails[k + 1], peaks[order[k]]);

    Column result(length);
    for_chunks(length, rows_per_tile,
               [&](const std::size_t begin, const std::size_t end)
               {
                 const std::size_t n = end - begin;
                 double *sums = result.data() + begin;
                 double norms[rows_per_tile] = {};
                 for (const Column &column : a)
                   simd().multiply(norms, column.data() + begin, column.data() + begin, norms, n);
                 std::transform(norms, norms + n, norms,
                                [](const double x) { return std::sqrt(x); });
                 const auto is_small = [&](const double tail)
                 {
                   return std::equal(norms, norms + n, sums,
                                     [&](const double norm, const double sum)
                                     { return tail * norm <= 0.02 * sum; });
                 };
                 std::size_t k = 0;
                 for (; k < order.size() && !is_small(tails[k]); ++k)
                 {
                   double tile[rows_per_tile] = {};
                   add_along(tile, 1, a, directions, order[k], {begin, end});
                   for (std::size_t i = 0; i < n; ++i)
                     sums[i] += peaks[order[k]] * std::abs(tile[i]);
                 }
                 simd().combine(sums, 1, sums, tails[k], norms, n);
               });
    return result;
  }

  void scale(Column &column, const double factor)
  {
    simd().combine(column.data(), factor, column.data(), 0, nullptr, column.size());
  }

  DenseMatrix padded(const TallMatrix &columns, const std::size_t length, const bool transpose)
  {
    DenseMatrix result(transpose ? columns.size() : length, transpose ? length : columns.size());
    for (std::size_t j = 0; j < columns.size(); ++j)
    {
      Assert(columns[j].size() <= length, dealii::ExcInternalError());
      for (std::size_t i = 0; i < columns[j].size(); ++i)
        (transpose ? result(j, i) : result(i, j)) = columns[j][i];
    }
    return result;
  }

  Column OrthonormalBasis::append(Column x)
  {
    require_memory(static_cast<double>(8 * x.size() * sizeof(double)), "A low-rank basis");
    Column coefficients(vectors.size());
    TallMatrix rest(1);
    rest[0] = std::move(x);
    double norm = norm_of(rest[0].data(), rest[0].size(), ranks);
    const double negligible = std::max(2 * std::numeric_limits<double>::epsilon() * norm,
                                       std::numeric_limits<double>::min());

    // Gram-Schmidt, repeated until it no longer cancels. A pass leaves rounding in proportion to
    // the norm before it. So the rest is orthogonal once a pass keeps half of that norm.
    for (double before = std::numeric_limits<double>::infinity();
         norm > negligible && norm < 0.5 * before;)
    {
      const DenseMatrix part = inner_products(vectors, rest, ranks);
      add_product(rest, -1, vectors, part);
      simd().combine(coefficients.data(), 1, coefficients.data(), 1, part.values.data(),
                     vectors.size());
      before = std::exchange(norm, norm_of(rest[0].data(), rest[0].size(), ranks));
    }
    if (norm > negligible)
    {
      scale(rest[0], 1 / norm);
      vectors.push_back(std::move(rest[0]));
      coefficients.push_back(norm);
    }
    return coefficients;
  }
} // namespace fracdeal::internal
