#include "space/assembled/assembled_matrix.h"

#include "base/compensated_sum.h"
#include "base/norm.h"
#include "kernels/simd_kernels.h"

#include <cmath>
#include <limits>
#include <random>

namespace fracdeal::internal
{
  namespace
  {
    /// Whether a row differs from its column, as it does with a flow.
    bool is_skew(const AppendRow &source, const Index row)
    {
      const auto entry = [&](const Index i, const Index j)
      {
        MatrixRow entries;
        source(i, entries);
        double sum = 0;
        for (const auto &[column, value] : entries)
          sum += column == j ? value : 0;
        return sum;
      };
      MatrixRow entries;
      source(row, entries);
      return std::any_of(entries.begin(), entries.end(),
                         [&](const auto &own)
                         {
                           const double value = entry(row, own.first);
                           return std::abs(entry(own.first, row) - value) > 1e-9 * std::abs(value);
                         });
    }
  } // namespace

  bool has_only_diagonal(const AppendRow &source, const Index row)
  {
    MatrixRow entries;
    source(row, entries);
    merge_columns(entries);
    return entries.size() == 1 && entries[0].first == row;
  }

  Constraints with_eliminated_rows(Constraints constraints, const AppendRow &stiffness)
  {
    for (std::size_t c = 0; c < constraints.dofs.size(); ++c)
      constraints.eliminated[c] = has_only_diagonal(stiffness, constraints.dofs[c]);
    return constraints;
  }

  AssembledMatrix::AssembledMatrix(const AppendRow &source,
                                   const Constraints &constraints,
                                   const Kind kind,
                                   std::vector<double> whole_sums)
    : SpatialMatrix(constraints.n_dofs())
    , constraints(constraints)
    , kind(kind)
  {
    std::vector<char> is_coupled(n_rows());
    matrix = CsrMatrix(n_rows(),
                       [&](const std::size_t row, Row &entries)
                       {
                         if (constraints.is_free(row))
                           append_summed_row(source, static_cast<Index>(row), entries);
                         is_coupled[row] = constraints.substitute(entries, 0) ? 1 : 0;
                       });
    for (Index row = 0; row < n_rows(); ++row)
    {
      Row entries;
      if (is_coupled[row] != 0)
        append_summed_row(source, row, entries);
      for (const auto &[column, value] : entries)
        if (constraints.is_constrained(column))
          coupling.push_back({row, static_cast<Index>(constraints.place_of(column)), value});
    }
    if (!whole_sums.empty())
    {
      AssertDimension(whole_sums.size(), n_rows());
      constraints.condense(whole_sums.data());
    }

    // Its products need the sums, which their threads would otherwise all make at once.
    if (kind == Kind::stiffness)
      sums.get([&] { return make_row_sums(whole_sums); });
  }

  void
  AssembledMatrix::append_summed_row(const AppendRow &source, const Index row, Row &entries) const
  {
    source(row, entries);
    double diagonal = 0;
    double sum = 0;
    for (const auto &[column, value] : entries)
    {
      diagonal += column == row ? value : 0;
      sum += value;
    }
    const char *name = kind == Kind::mass ? "mass" : "stiffness";
    FRACDEAL_REQUIRE(std::isfinite(sum), ExcBadInput, "Row ", constraints.partition->global(row),
                     " of the ", name, " matrix holds the value ", sum, ".");

    // A flow takes from the diagonal where it enters.
    FRACDEAL_REQUIRE(diagonal > 0 ||
                       (kind == Kind::stiffness && (diagonal == 0 || is_skew(source, row))),
                     ExcBadInput, "The ", name, " matrix has the diagonal entry ", diagonal,
                     " in row ", constraints.partition->global(row),
                     ", where no constraint holds. Is it assembled, and its coefficient positive?");
    if (!constraints.is_linked(row))
      return;
    for (const MatrixEntry &dependent : constraints.dependents(row))
    {
      if (constraints.eliminated[constraints.place_of(dependent.column)] &&
          has_only_diagonal(source, dependent.column))
        continue;
      const std::size_t first = entries.size();
      source(dependent.column, entries);
      for (std::size_t k = first; k < entries.size(); ++k)
        entries[k].second *= dependent.value;
    }
  }

  const CsrMatrix &AssembledMatrix::entries(const bool transpose) const
  {
    return transpose ? transposed.get([&] { return matrix.transposed(); }) : matrix;
  }

  void AssembledMatrix::multiply_rows(const VectorBlock dst,
                                      const double keep,
                                      const double factor,
                                      const ConstVectorBlock src,
                                      const Range rows,
                                      const bool transpose) const
  {
    entries(transpose).multiply(dst, keep, factor, src, rows,
                                kind == Kind::stiffness && !transpose ? row_sums() : nullptr);
  }

  const double *AssembledMatrix::with_ghosts(const double *src) const
  {
    if (!constraints.partition->is_divided())
      return src;
    ghosted.assign(src, src + n_rows());
    constraints.partition->update_ghosts(ghosted.data());
    return ghosted.data();
  }

  void AssembledMatrix::multiply(const VectorBlock dst,
                                 const double keep,
                                 const double factor,
                                 const ConstVectorBlock src,
                                 const Range rows,
                                 const bool transpose) const
  {
    // This makes the transpose before the threads all ask for it.
    entries(transpose);
    const Partition &partition = *constraints.partition;
    if (!partition.is_divided())
      return SpatialMatrix::multiply(dst, keep, factor, src, rows, transpose);

    AssertDimension(rows.size(), n_rows());
    for (std::size_t k = 0; k < src.count; ++k)
      if (transpose)
      {
        // The columns of the ghosts give parts of rows that other ranks own.
        std::vector<double> product(n_rows());
        SpatialMatrix::multiply({product.data(), 0, 1}, 0, 1, src.part(k, 1), rows, true);
        partition.send_to_owners(product.data(), Partition::Combine::sum);
        std::fill(product.data() + partition.n_owned(), product.data() + n_rows(), 0.);
        kernels::simd().combine(dst[k], factor, product.data(), keep, keep != 0 ? dst[k] : nullptr,
                                n_rows());
      }
      else
        SpatialMatrix::multiply(dst.part(k, 1), keep, factor, {with_ghosts(src[k]), 0, 1}, rows);
  }

  const double *AssembledMatrix::row_sums() const
  {
    return sums.get([&] { return make_row_sums({}); }).data();
  }

  Array<double> AssembledMatrix::make_row_sums(const std::vector<double> &whole) const
  {
    // Assembly leaves a few units in the last place of each entry of the stiffness. A whole row
    // whose sum is no more than that has no reaction.
    const double rounding =
      kind == Kind::stiffness ? 8 * std::numeric_limits<double>::epsilon() : 0;
    const std::vector<double> z = constraints.of_ones();
    Array<double> result(n_rows());
    const auto sum_of = [&](const std::size_t row)
    {
      double coupled_part = 0;
      double magnitude = 0;
      for (const MatrixEntry &entry : RowOfEntries(coupling, row))
      {
        coupled_part += entry.value * z[entry.column];
        magnitude += std::abs(entry.value);
      }
      if (!whole.empty())
        return whole[row] - coupled_part;

      // The entries cancel, and a plain sum would add its own rounding to theirs.
      CompensatedSum sum;
      matrix.for_row(row,
                     [&](Index, const double value)
                     {
                       sum += value;
                       magnitude += std::abs(value);
                     });
      const double own_part = sum.value();
      sum += coupled_part;
      return std::abs(sum.value()) > rounding * magnitude ? own_part : -coupled_part;
    };
    for_indices(n_rows(), rows_per_task, [&](const std::size_t row) { result[row] = sum_of(row); });
    return result;
  }

  std::vector<double> AssembledMatrix::diagonal() const
  {
    std::vector<double> result(n_rows());
    for_indices(n_rows(), rows_per_task, [&](const std::size_t i) { result[i] = matrix(i, i); });
    return result;
  }

  bool AssembledMatrix::is_symmetric() const
  {
    // For two random vectors, x' A y = y' A x only if A is symmetric.
    const std::size_t n = n_rows();
    const Communicator &ranks = constraints.partition->ranks;
    std::mt19937 generator(1 + ranks.rank());
    std::vector<double> values(4 * n);
    std::generate_n(values.begin(), 2 * n,
                    [&] { return std::uniform_real_distribution<double>(-1, 1)(generator); });
    const VectorBlock v = {values.data(), n, 4};
    multiply(v.part(2, 2), 0, 1, v.part(0, 2), {0, n}, false);
    const double skew = kernels::simd().dot(v[0], v[3], n) - kernels::simd().dot(v[1], v[2], n);
    return std::abs(ranks.sum(skew)) <= 1e-11 * norm_of(v[2], 2 * n, ranks);
  }
} // namespace fracdeal::internal
