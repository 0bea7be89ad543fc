#include "space/tall_matrix.h"

#include "base/buffer.h"
#include "base/norm.h"
#include "base/parallel.h"
#include "kernels/simd_kernels.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace fracdeal::internal
{
  using kernels::DenseMatrix;
  using kernels::simd;

  namespace
  {
    /// Rows that stay in the cache while all pairs of columns meet.
    constexpr std::size_t rows_per_tile = 1024;

    std::size_t rows_per_task(const std::size_t length)
    {
      return round_up(divide_up(length + 1, 32), rows_per_tile);
    }
  } // namespace

  DenseMatrix inner_products(const Tall &a, const Tall &b)
  {
    DenseMatrix result(a.size(), b.size());
    const std::size_t length = result.values.empty() ? 0 : a[0].size();
    std::vector<DenseMatrix> parts(divide_up(length, rows_per_task(length)), result);
    for_chunks(length, rows_per_task(length),
               [&](const std::size_t begin, const std::size_t end)
               {
                 DenseMatrix &part = parts[begin / rows_per_task(length)];
                 for (std::size_t at = begin; at < end; at += rows_per_tile)
                   for (std::size_t i = 0; i < a.size(); ++i)
                     for (std::size_t j = 0; j < b.size(); ++j)
                       part(i, j) += simd().dot(a[i].data() + at, b[j].data() + at,
                                                std::min(rows_per_tile, end - at));
               });
    for (const DenseMatrix &part : parts)
      simd().combine(result.values.data(), 1, result.values.data(), 1, part.values.data(),
                     part.values.size());
    return result;
  }

  void add_product(Tall &dst, const double factor, const Tall &a, const DenseMatrix &c)
  {
    for_chunks(dst.empty() ? 0 : dst[0].size(), rows_per_tile,
               [&](const std::size_t begin, const std::size_t end)
               {
                 for (std::size_t j = 0; j < c.columns; ++j)
                   for (std::size_t i = 0; i < c.rows; ++i)
                     if (c(i, j) != 0)
                       simd().combine(dst[j].data() + begin, 1, dst[j].data() + begin,
                                      factor * c(i, j), a[i].data() + begin, end - begin);
               });
  }

  Tall tall_product(const Tall &a, const DenseMatrix &c, const std::size_t length)
  {
    require_memory(static_cast<double>(length * c.columns * sizeof(double)), "A low-rank factor");
    Tall result(c.columns);
    for_chunks(c.columns, 1, [&](const std::size_t j, std::size_t) { result[j].resize(length); });
    add_product(result, 1, a, c);
    return result;
  }

  Column
  envelope(const Tall &a, const Tall &b, const DenseMatrix &directions, const std::size_t length)
  {
    const auto combine =
      [&](double *dst, const Tall &columns, const std::size_t j, const Range rows)
    {
      std::fill_n(dst, rows.size(), 0.);
      for (std::size_t i = 0; i < directions.rows; ++i)
        simd().combine(dst, 1, dst, directions(i, j), columns[i].data() + rows.begin, rows.size());
    };
    std::vector<double> peaks(directions.columns);
    for_chunks(peaks.size(), 1,
               [&](const std::size_t j, std::size_t)
               {
                 double tile[rows_per_tile];
                 double bounds[2] = {};
                 for (std::size_t at = 0; at < b[0].size(); at += rows_per_tile)
                 {
                   const Range rows = {at, std::min(at + rows_per_tile, b[0].size())};
                   combine(tile, b, j, rows);
                   simd().widen(bounds, tile, rows.size());
                 }
                 peaks[j] = std::max(-bounds[0], bounds[1]);
               });
    Column result(length);
    for_chunks(length, rows_per_tile,
               [&](const std::size_t begin, const std::size_t end)
               {
                 double tile[rows_per_tile];
                 for (std::size_t j = 0; j < peaks.size(); ++j)
                 {
                   combine(tile, a, j, {begin, end});
                   for (std::size_t i = begin; i < end; ++i)
                     result[i] += peaks[j] * std::abs(tile[i - begin]);
                 }
               });
    return result;
  }

  void scale(Column &column, const double factor)
  {
    simd().combine(column.data(), factor, column.data(), 0, nullptr, column.size());
  }

  DenseMatrix padded(const Tall &columns, const std::size_t length, const bool transpose)
  {
    DenseMatrix result(transpose ? columns.size() : length, transpose ? length : columns.size());
    for (std::size_t j = 0; j < columns.size(); ++j)
      for (std::size_t i = 0; i < columns[j].size(); ++i)
        (transpose ? result(j, i) : result(i, j)) = columns[j][i];
    return result;
  }

  Column OrthonormalBasis::append(Column x)
  {
    require_memory(static_cast<double>(8 * x.size() * sizeof(double)), "A low-rank basis");
    Column coefficients(vectors.size());
    Tall rest(1);
    rest[0] = std::move(x);
    double norm = threaded_norm_of(rest[0].data(), rest[0].size());
    const double negligible = std::max(2 * std::numeric_limits<double>::epsilon() * norm,
                                       std::numeric_limits<double>::min());

    // Gram-Schmidt, repeated until it no longer cancels.
    for (double before = std::numeric_limits<double>::infinity();
         norm > negligible && norm < 0.5 * before;)
    {
      const DenseMatrix part = inner_products(vectors, rest);
      add_product(rest, -1, vectors, part);
      simd().combine(coefficients.data(), 1, coefficients.data(), 1, part.values.data(),
                     vectors.size());
      before = std::exchange(norm, threaded_norm_of(rest[0].data(), rest[0].size()));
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
