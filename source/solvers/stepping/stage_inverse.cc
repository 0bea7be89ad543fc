#include "solvers/stepping/stage_inverse.h"

namespace fracdeal::internal
{
  using kernels::simd;

  void apply_to_stages(const StageBlock &stages,
                       const VectorBlock dst,
                       const ConstVectorBlock src,
                       const double *shifts)
  {
    AssertDimension(dst.stride, src.stride);
    for_chunks(dst.stride, rows_per_task,
               [&](const std::size_t i, const std::size_t end)
               {
                 stages.apply(dst.data + i, src.data + i, dst.stride, end - i,
                              shifts != nullptr ? shifts + i : nullptr);
               });
  }

  void multiply_stages(const SpatialOperator &space,
                       const StageBlock &stages,
                       const VectorBlock dst,
                       const ConstVectorBlock src)
  {
    // M acts in space and B in time, so their order is free.
    space.mass().multiply(dst, 0, 1, src, {0, space.n_dofs()});
    apply_to_stages(stages, dst, dst);
    space.stiffness().multiply(dst, 1, 1, src, {0, space.n_dofs()});
  }

  void precondition_stages(const StageBlock &stages,
                           const double shift,
                           const SparseInverse &inverse,
                           const BlockMap &mass,
                           const VectorBlock dst,
                           const ConstVectorBlock src)
  {
    // As K S = 1 - shift M S, that is S (src + shift (shift B^-1 - 1) M S src).
    const std::size_t n = dst.stride;
    std::vector<double> room((dst.count + 1) * n);
    const VectorBlock work = {room.data() + n, n, dst.count};
    inverse(work, src);
    mass(dst, work);
    const double *no_shifts = room.data();
    apply_to_stages(stages, work, dst, no_shifts);
    for (std::size_t k = 0; k < dst.count; ++k)
    {
      simd().combine(work[k], shift, work[k], -1, dst[k], n);
      simd().combine(work[k], shift, work[k], 1, src[k], n);
    }
    inverse(dst, work);
  }

  std::optional<BandedStages> BandedStages::of(const SpatialOperator &space,
                                               const SpatialOperator::AppendRow &more)
  {
    constexpr std::size_t widest_reach = 12;
    if (space.partition().is_divided())
      return std::nullopt;
    BandedStages band;
    band.n = space.n_dofs();
    SpatialMatrix::Row entries[2];
    const auto read = [&](const std::size_t row)
    {
      entries[0].clear();
      entries[1].clear();
      if (space.constraints.is_constrained(row))
        return entries[0].push_back({static_cast<Index>(row), 1});
      space.stiffness().append_row(row, entries[0]);
      space.mass().append_row(row, entries[1]);
      if (more)
        more(row, entries[0]);
    };
    for (std::size_t row = 0; row < band.n; ++row)
    {
      read(row);
      for (const SpatialMatrix::Row &part : entries)
        for (const std::pair<std::size_t, double> entry : part)
          band.reach =
            std::max(band.reach, std::max(entry.first, row) - std::min(entry.first, row));
      if (band.reach > widest_reach)
        return std::nullopt;
    }

    band.stiffness.resize(band.n * (2 * band.reach + 1));
    band.mass.resize(band.stiffness.size());
    for (std::size_t row = 0; row < band.n; ++row)
    {
      read(row);
      for (const auto &[column, value] : entries[0])
        band.stiffness[band.at(row, column)] += value;
      for (const auto &[column, value] : entries[1])
        band.mass[band.at(row, column)] += value;
    }
    return band;
  }

  std::vector<BandedStages::Complex> BandedStages::factorize(const Complex shift) const
  {
    // The diagonal holds the inverse pivots.
    std::vector<Complex> lu(stiffness.size());
    for (std::size_t k = 0; k < lu.size(); ++k)
      lu[k] = stiffness[k] + shift * mass[k];
    for (std::size_t k = 0; k < n; ++k)
    {
      const double size = 1 / (std::abs(lu[at(k, k)].real()) + std::abs(lu[at(k, k)].imag()));
      const Complex pivot = lu[at(k, k)] * size;
      const Complex inverse = lu[at(k, k)] = std::conj(pivot) * (size / std::norm(pivot));
      const std::size_t end = std::min(k + reach + 1, n);
      for (std::size_t i = k + 1; i < end; ++i)
      {
        const Complex factor = lu[at(i, k)] *= inverse;
        for (std::size_t j = k + 1; j < end; ++j)
          lu[at(i, j)] -= factor * lu[at(k, j)];
      }
    }
    return lu;
  }

  void BandedStages::substitute(const std::vector<Complex> &lu, std::vector<Complex> &x) const
  {
    for (std::size_t i = 0; i < n; ++i)
      for (std::size_t j = i - std::min(i, reach); j < i; ++j)
        x[i] -= lu[at(i, j)] * x[j];
    for (std::size_t i = n; i-- > 0;)
    {
      Complex sum = x[i];
      for (std::size_t j = i + 1; j < std::min(i + reach + 1, n); ++j)
        sum -= lu[at(i, j)] * x[j];
      x[i] = sum * lu[at(i, i)];
    }
  }

  void
  BandedStages::apply(const StageBlock &stages, const VectorBlock dst, const ConstVectorBlock src)
  {
    const auto &[q, u] = stages.form;
    std::vector<double> room((stages.size + 1) * n);
    const VectorBlock y = {room.data(), n, stages.size};
    double *image = y[stages.size];
    for (std::size_t i = 0; i < stages.size; ++i)
      for (std::size_t j = 0; j < stages.size; ++j)
        simd().combine(y[i], 1, y[i], q[j][i], src[j], n);

    // Up to 32 MB of factors are kept, or those of two steps.
    if (factors.size() > std::max<std::size_t>(stages.size, 2'000'000 / stiffness.size()))
      factors.clear();
    std::vector<Complex> z(n);
    for (std::size_t end = stages.size; end > 0;)
    {
      // A pair has equal entries on the diagonal of U. Its unknown is y_first + i scale y_last.
      const std::size_t last = end - 1;
      const std::size_t first = last > 0 && u[last][last - 1] != 0 ? last - 1 : last;
      const double scale = first < last ? std::sqrt(-u[first][last] / u[last][first]) : 0;
      const Complex shift(u[last][last], scale * u[last][first]);
      std::vector<Complex> &lu = factors[{shift.real(), shift.imag()}];
      if (lu.empty())
        lu = factorize(shift);
      for (std::size_t i = 0; i < n; ++i)
        z[i] = {y[first][i], scale * y[last][i]};
      substitute(lu, z);

      for (std::size_t k = first; k <= last; ++k)
      {
        for (std::size_t i = 0; i < n; ++i)
          y[k][i] = k == first ? z[i].real() : z[i].imag() * (1 / scale);
        for (std::size_t i = 0; i < n && first > 0; ++i)
        {
          double sum = 0;
          for (std::size_t j = i - std::min(i, reach); j < std::min(i + reach + 1, n); ++j)
            sum += mass[at(i, j)] * y[k][j];
          image[i] = sum;
        }
        for (std::size_t j = 0; j < first; ++j)
          simd().combine(y[j], 1, y[j], -u[j][k], image, n);
      }
      end = first;
    }

    for (std::size_t j = 0; j < stages.size; ++j)
      for (std::size_t i = 0; i < stages.size; ++i)
        simd().combine(dst[j], q[j][i], y[i], 1, i > 0 ? dst[j] : nullptr, n);
  }
} // namespace fracdeal::internal
