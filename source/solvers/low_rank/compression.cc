// Each step is projected on an orthonormal basis. What remains is skipped if it is small, and else
// becomes a new vector of the basis. An SVD then drops the vectors that matter least. Skipping and
// dropping may each use up half of the tolerance.

#include "solvers/low_rank/compression.h"

#include "base/norm.h"
#include "base/require.h"
#include "kernels/simd_kernels.h"

#include <cmath>

namespace fracdeal::internal
{
  using kernels::DenseMatrix;

  DenseMatrix factorize(const TallMatrix &columns, OrthonormalBasis &q)
  {
    TallMatrix triangle;
    for (const Column &column : columns)
      triangle.push_back(q.append(column));
    return padded(triangle, q.vectors.size(), true);
  }

  double frobenius_norm(const TallMatrix &columns, const Column &weights)
  {
    double norm = 0;
    Column weighted(weights.size());
    for (const Column &column : columns)
    {
      kernels::simd().multiply(weighted.data(), column.data(), weights.data(), nullptr,
                               weights.size());
      norm = std::hypot(norm, norm_of(weights.empty() ? column : weighted));
    }
    return norm;
  }

  double norm_of(const Factors &factors, const Communicator &ranks)
  {
    // With space = Q R, the matrix is Q (time R')', and Q changes no norm.
    OrthonormalBasis q = {{}, ranks};
    return frobenius_norm(tall_product(factors.time, factorize(factors.space, q),
                                       factors.time.empty() ? 0 : factors.time[0].size()));
  }

  Compression::Compression(std::string name,
                           const std::size_t n_steps,
                           const double tolerance,
                           const std::size_t max_rank,
                           const Communicator &ranks)
    : name(std::move(name))
    , n_steps(n_steps)
    , tolerance(std::max(tolerance, 1e-14))
    , max_rank(max_rank)
    , lost_per_step(n_steps)
    , basis{{}, ranks}
  {
  }

  void Compression::add_step(Column values)
  {
    AssertIndexRange(n_done + block.size(), n_steps);
    Assert(n_done + block.size() == 0 || values.size() == skipped_entries.size(),
           dealii::ExcInternalError());
    skipped_entries.resize(values.size());
    truncated_entries.resize(values.size());
    block.push_back(std::move(values));

    // Several steps share one pass over the basis.
    if (block.size() == 8 || n_done + block.size() == n_steps)
      add_block();
  }

  void Compression::add_block()
  {
    const auto norm_in_block = [&](const std::size_t k)
    { return norm_of(block[k].data(), block[k].size(), basis.ranks); };

    // A step may lose 0.35 tolerance times its own norm, or times norm / sqrt(n_steps). Over all
    // steps, the squares of either add up to at most norm^2. So the loss is at most
    // 0.35 sqrt(2) < 1/2 of the tolerance.
    std::vector<double> allowed(block.size());
    for (std::size_t k = 0; k < block.size(); ++k)
      norm = std::hypot(norm, allowed[k] = norm_in_block(k));
    for (double &value : allowed)
      value = 0.35 * tolerance * std::max(value, norm / std::sqrt(n_steps));

    // Moves the block's part along these vectors into `time`. They start at `first` in the basis.
    const auto project = [&](const TallMatrix &vectors, const std::size_t first)
    {
      const DenseMatrix part = inner_products(vectors, block, basis.ranks);
      add_product(block, -1, vectors, part);
      for (std::size_t i = 0; i < part.rows; ++i)
        for (std::size_t k = 0; k < block.size(); ++k)
          time[first + i][n_done + k] += part(i, k);
    };
    project(basis.vectors, 0);

    // The latest step differs most from what is known, and so goes first.
    for (std::size_t k = block.size(); k-- > 0;)
    {
      if (const double rest = norm_in_block(k); rest <= allowed[k])
      {
        skipped = std::hypot(skipped, rest);
        lost_per_step[n_done + k] += rest;
        for (std::size_t i = 0; i < skipped_entries.size(); ++i)
          skipped_entries[i] = std::max(skipped_entries[i], std::abs(block[k][i]));
        block.pop_back();
        continue;
      }
      const Column coefficients = basis.append(std::move(block[k]));
      block.pop_back();
      const bool grew = coefficients.size() > time.size();
      if (grew)
        time.emplace_back(n_steps);
      for (std::size_t i = 0; i < coefficients.size(); ++i)
        time[i][n_done + k] += coefficients[i];
      if (grew)
        project({basis.vectors.back()}, time.size() - 1);
    }
    n_done += allowed.size();

    // Vectors taken in the order of time are more than the best ones, and early ones may have come
    // to mean nothing beside the later data.
    if (time.size() > max_rank + max_rank / 2 + 8)
      truncate(0.25);
  }

  Column Compression::entry_errors() const
  {
    Column sum = skipped_entries;
    kernels::simd().combine(sum.data(), 1, sum.data(), 1, truncated_entries.data(), sum.size());
    return sum;
  }

  Factors Compression::finish()
  {
    AssertDimension(n_done, n_steps);
    truncate(0.5);
    return {std::move(basis.vectors), std::move(time)};
  }

  void Compression::truncate(const double share)
  {
    AssertDimension(time.size(), basis.vectors.size());

    // With time = Q R, the data is basis R' Q', and the SVD of R' shows what can go.
    OrthonormalBasis time_basis;
    DenseMatrix vectors = factorize(time, time_basis);
    std::vector<double> values = kernels::singular_pairs(vectors);
    const std::size_t n_values = values.size();
    double dropped = 0;
    for (; !values.empty() &&
           std::hypot(dropped, values.back()) <= share * tolerance * norm - truncated;
         values.pop_back())
      dropped = std::hypot(dropped, values.back());
    truncated += dropped;
    FRACDEAL_REQUIRE(values.size() <= max_rank, ExcRankLimit, "The ", name,
                     " has a rank above the limit of ", max_rank,
                     ", as noise or a fast-moving feature has. Use time stepping or GMRES, or "
                     "raise the limit or the tolerance.");

    // With the dropped singular vectors V, what is lost is (basis V) (time V)'. The columns of
    // basis V have the norm 1, so a step loses at most the sum of its row of |time V|.
    DenseMatrix lost(vectors.rows, n_values - values.size());
    std::copy_n(vectors.values.data() + vectors.rows * values.size(), lost.values.size(),
                lost.values.data());
    const Column entries = envelope(basis.vectors, time, lost, truncated_entries.size());
    kernels::simd().combine(truncated_entries.data(), 1, truncated_entries.data(), 1,
                            entries.data(), entries.size());
    for (const Column &column : tall_product(time, lost, n_steps))
      for (std::size_t step = 0; step < n_steps; ++step)
        lost_per_step[step] += std::abs(column[step]);

    vectors.columns = values.size();
    basis.vectors =
      tall_product(basis.vectors, vectors, time.empty() ? 0 : basis.vectors[0].size());
    time = tall_product(time, vectors, n_steps);
  }
} // namespace fracdeal::internal
