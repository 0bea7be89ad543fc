// T is never stored entry by entry. It is applied in the block form of block_matrix.h, at a cost
// nearly linear in the steps, or else by the FFT of convolution.h. Each form is built on first use.

#include "time/time_matrix.h"

#include "base/parallel.h"
#include "base/require.h"

#include <deal.II/base/numbers.h>

#include <algorithm>
#include <cmath>

#include <numeric>

namespace fracdeal::internal
{
  using kernels::Columns;
  using kernels::simd;

  namespace
  {
    Weights radau_weights(const std::shared_ptr<const RadauScheme> &scheme)
    {
      Weights weights = {Weights::Scheme::radau, scheme->settings.is_l1 ? "L1" : "Radau"};
      weights.orders = scheme->memory.largest_orders();
      weights.memory_sums = scheme->memory_sums;
      weights.row_sums = scheme->row_sums;
      weights.rate_sums = scheme->rate_sums;
      for (const Order &order : weights.orders)
        weights.wave_order = std::max(weights.wave_order, order.alpha > 1 ? order.alpha : 0);
      weights.radau = scheme;
      return weights;
    }
  } // namespace

  double Interpolation::change(const std::vector<double> &values_at_points) const
  {
    double sum = 0;
    for (std::size_t k = 1; k < weights.size(); ++k)
      sum += weights[k] * (values_at_points[first_point + k] - values_at_points[first_point]);
    return sum;
  }

  unsigned int step_holding(const TimeMesh &mesh, const double time)
  {
    unsigned int step = 0;
    for (unsigned int last = mesh.n_steps() - 1; step < last;)
      if (const unsigned int middle = (step + last) / 2; mesh.time_of_step(middle) < time)
        step = middle + 1;
      else
        last = middle;
    return step;
  }

  TimeMatrix::TimeMatrix(TimeMesh mesh, Weights weights)
    : mesh(std::move(mesh))
    , weights(std::move(weights))
  {
    AssertDimension(this->weights.row_sums.size(), n_steps());
    AssertDimension(this->weights.column.size(),
                    this->mesh.is_uniform() && radau() == nullptr ? n_steps() : 0);
    Assert(this->weights.correction.empty() || this->weights.correction.size() == n_steps(),
           dealii::ExcInternalError());
    Assert(this->mesh.is_uniform() || this->weights.scheme == Weights::Scheme::l1 ||
             radau() != nullptr,
           dealii::ExcInternalError());
  }

  TimeMatrix::TimeMatrix(const std::shared_ptr<const RadauScheme> &scheme)
    : TimeMatrix(scheme->points(), radau_weights(scheme))
  {
  }

  double TimeMatrix::entry(const unsigned int row, const unsigned int column) const
  {
    AssertIndexRange(row, n_steps());
    if (radau() != nullptr)
      return radau()->matrix.entry(row, column);
    if (column > row)
      return 0;
    if (!mesh.is_uniform())
      return l1_entry(weights.orders, mesh, row, column);
    return static_cast<double>(
      weights.column[row - column] +
      (column == 0 && !weights.correction.empty() ? weights.correction[row] : 0));
  }

  double TimeMatrix::shift(const unsigned int row) const
  {
    return radau() != nullptr ? radau()->shift(row / n_stages()) : entry(row, row);
  }

  Interpolation TimeMatrix::interpolation(const double time) const
  {
    const double slack = RadauScheme::shortest_step(time);
    const unsigned int step = step_holding(steps(), time - slack);
    const double rest = steps().time_of_step(step) - time;
    if (time == 0 || rest <= slack)
      return {time == 0 ? 0 : (step + 1) * n_stages(), {1}};
    const double start = step > 0 ? steps().time_of_step(step - 1) : 0;
    return {step * n_stages(),
            RadauRule::of(n_stages()).interpolation((time - start) / steps().step_size(step))};
  }

  std::vector<double> TimeMatrix::integral(const std::vector<double> &f) const
  {
    const RadauRule &rule = RadauRule::of(n_stages());
    StageMatrix shares = {};
    for (unsigned int i = 0; i < rule.size; ++i)
    {
      const StageValues later = rule.jump_at(rule.nodes[i]);
      for (unsigned int j = 0; j < rule.size; ++j)
        shares[i][j] = rule.weights[j] * (1 - later[j]);
    }
    const bool is_bdf2 = weights.scheme == Weights::Scheme::bdf2;
    std::vector<double> sums(f.size());
    for (std::size_t n = 0; n + rule.size < f.size(); n += rule.size)
    {
      const double length = steps().step_size(static_cast<unsigned int>(n / rule.size));
      for (unsigned int i = 0; i < rule.size; ++i)
      {
        double mean = std::inner_product(&f[n + 1], &f[n + 1] + rule.size, shares[i].begin(), 0.);
        if (is_bdf2 || (weights.scheme == Weights::Scheme::l1_2 && n > 0))
          mean = (2 * mean + (n > 0 ? (sums[n] - sums[n - 1]) / length : f[0])) / 3;

        // An equation between two steps may lie off their middle.
        if (weights.sigma != 1 && n > 0)
          mean += (0.5 - weights.sigma) * (f[n + 1] - f[n]);
        sums[n + 1 + i] = sums[n] + length * mean;
      }
    }
    return sums;
  }

  std::vector<double> TimeMatrix::initial_stiffness_factors() const
  {
    std::vector<double> factors(n_steps());
    // K u(0) enters the first step through BDF2's correction, or as the earlier of the two values
    // that L2-1sigma averages.
    factors[0] = weights.start + (1 - weights.sigma);
    undo_averaging(factors, weights.sigma);
    return factors;
  }

  double TimeMatrix::highest_rate() const
  {
    double highest = 0;
    for (unsigned int step = 0; step < (steps().is_uniform() ? 1 : n_steps()); step += n_stages())
      highest = std::max(highest, 2 * shift(step));
    return highest;
  }

  double TimeMatrix::resonance() const
  {
    // A mode with the eigenvalue lambda answers to the frequency w with 1 / |lambda + (i w)^alpha|,
    // which peaks at 1 / (lambda sin(alpha pi / 2)). It cannot gain more than each step gives it.
    if (weights.wave_order == 0)
      return 1;
    return std::min(2 / std::sin(dealii::numbers::PI_2 * weights.wave_order),
                    static_cast<double>(n_steps()));
  }

  double TimeMatrix::lowest_rate() const
  {
    return rate.get(
      [&]
      {
        // T^-1 1 is the response to a constant source, about t^alpha / Gamma(1 + alpha). One over
        // its largest value is the rate at which T damps the slowest changes. Half of that is
        // taken.
        const double no_shift = 0;
        std::vector<double> response(n_steps(), 1.);
        TimeAction(*this, &no_shift, 1).apply(response);
        double largest = 0;
        for (const double value : response)
          largest = std::max(largest, std::abs(value));
        return std::isfinite(largest) ? 0.5 / largest : shift(0);
      });
  }

  const BlockMatrix *TimeMatrix::blocks(const bool transpose) const
  {
    if (radau() != nullptr)
      return transpose ? &*block_forms[1].get([&] { return radau()->matrix.reversed(); })
                       : &radau()->matrix;

    // With the steps reversed, T' is lower triangular again. For a Toeplitz matrix it is T itself.
    const bool reversed = transpose && !mesh.is_uniform();
    const std::optional<BlockMatrix> &form = block_forms[reversed ? 1 : 0].get(
      [&]() -> std::optional<BlockMatrix>
      {
        if (mesh.is_uniform())
          return BlockMatrix::toeplitz(weights);
        return BlockMatrix::l1(weights.orders, mesh, reversed);
      });
    return form ? &*form : nullptr;
  }

  const Convolution &TimeMatrix::convolution() const
  {
    FRACDEAL_REQUIRE(
      !weights.column.empty(), ExcNotSupported,
      "The FFT method needs a uniform time mesh, no memory kernel, and another scheme than Radau.");
    return fft_form.get([&] { return Convolution(weights); });
  }

  TimeAction::TimeAction(const TimeMatrix &matrix,
                         const double *shifts,
                         const std::size_t n_columns,
                         const bool force_fft)
    : matrix(matrix)
    , fft(force_fft || matrix.blocks(false) == nullptr ? &matrix.convolution() : nullptr)
    , shifts(shifts)
  {
    if (!uses_fft())
      return;
    inverses = Array<double>::zeros(n_columns * n_steps());

    // Above the order 1, Newton's doubling can lose all digits within a few thousand steps. The
    // sweep then solves for the first unit vector instead.
    const BlockMatrix *blocks = matrix.weights.wave_order > 0 ? matrix.blocks(false) : nullptr;
    const auto invert = [&](const std::size_t j)
    {
      double *inverse = inverses.data() + j * n_steps();
      if (blocks == nullptr)
        return fft->invert(inverse, shifts[j],
                           ScratchPool::Lease(scratch, fft->work_size()).data());
      std::vector<double> state(kernels::lanes * (kernels::block_steps + blocks->max_terms));
      inverse[0] = 1;
      simd().sweep(blocks->view(), {inverse, inverse, nullptr, 1, 1, shifts + j, nullptr},
                   state.data());
    };
    for_indices(n_columns, kernels::lanes, invert);
  }

  void TimeAction::apply_toeplitz(Columns columns,
                                  const std::size_t first_shift,
                                  const bool transpose) const
  {
    // The transpose runs through the table from its last row to its first.
    if (transpose)
    {
      const std::ptrdiff_t last = static_cast<std::ptrdiff_t>(n_steps() - 1) * columns.stride;
      columns.dst += last;
      columns.src += last;
      columns.add = columns.add != nullptr ? columns.add + last : nullptr;
      columns.stride = -columns.stride;
    }
    if (uses_fft())
    {
      ScratchPool::Lease work(scratch, fft->work_size());
      fft->apply(columns, shifts != nullptr ? inverses.data() + first_shift * n_steps() : nullptr,
                 work.data());
      return;
    }
    const kernels::TimeBlocks blocks = matrix.blocks(transpose)->view();
    ScratchPool::Lease state(scratch, round_up(columns.n_columns, kernels::lanes) *
                                        (kernels::block_steps + blocks.max_terms));
    simd().sweep(blocks, columns, state.data());
  }

  // T = L + c e_0' with a Toeplitz matrix L. The rank-one part moves one row to all others, or all
  // others to one. With S = shift + L and d = shift + T(0, 0), the four cases are
  //
  //   T x = L x + c x_0,       (shift + T)^-1 b  = S^-1 (b - c b_0 / d),
  //   T' x = L' x + e_0 c' x,  (shift + T')^-1 b = y - e_0 c' y / d   with y = S'^-1 b.
  void TimeAction::apply_corrected(const Columns &columns,
                                   const std::size_t first_shift,
                                   const bool transpose) const
  {
    const std::vector<double> &c = matrix.weights.correction;
    const std::size_t n = columns.n_columns;
    const auto row = [&](auto *table, const std::size_t i)
    { return table + static_cast<std::ptrdiff_t>(i) * columns.stride; };
    std::vector<double> first_row(n);
    const auto spread = [&](const double sign, const double *table)
    {
      for (std::size_t i = 0; i < c.size(); ++i)
        simd().combine(row(columns.dst, i), 1, row(table, i), sign * c[i], first_row.data(), n);
    };
    const auto collect = [&](const double *table)
    {
      for (std::size_t i = 0; i < c.size(); ++i)
        simd().combine(first_row.data(), 1, first_row.data(), c[i], row(table, i), n);
    };
    const auto divide_by_diagonal = [&]
    {
      for (std::size_t j = 0; j < n; ++j)
        first_row[j] /= columns.shift[j] + matrix.entry(0, 0);
    };

    Columns plain = columns;
    if (!transpose)
      std::copy_n(columns.src, n, first_row.data());
    if (shifts == nullptr && transpose)
      collect(columns.src);
    if (shifts != nullptr && !transpose)
    {
      divide_by_diagonal();
      spread(-1, columns.src);
      plain.src = plain.dst;
    }
    apply_toeplitz(plain, first_shift, transpose);
    if (shifts == nullptr && !transpose)
      spread(1, columns.dst);
    if (shifts != nullptr && transpose)
    {
      collect(columns.dst);
      divide_by_diagonal();
    }
    if (transpose)
      simd().combine(columns.dst, 1, columns.dst, shifts != nullptr ? -1 : 1, first_row.data(), n);
  }

  void TimeAction::apply(Columns columns, const std::size_t first_shift, const bool transpose) const
  {
    Assert(columns.n_columns == 0 || columns.add == nullptr || columns.add != columns.dst,
           dealii::ExcInternalError());
    Assert(shifts == nullptr || !uses_fft() ||
             (first_shift + columns.n_columns) * n_steps() <= inverses.size(),
           dealii::ExcInternalError());
    columns.shift = shifts != nullptr ? shifts + first_shift : nullptr;
    const bool corrected = !matrix.weights.correction.empty();
    if (!corrected && !uses_fft())
      return apply_toeplitz(columns, first_shift, transpose);

    // Only the plain sweep can scale and add as it goes. Here that takes a pass of its own.
    Columns bare = columns;
    bare.add = bare.scale = nullptr;
    if (corrected)
      apply_corrected(bare, first_shift, transpose);
    else
      apply_toeplitz(bare, first_shift, transpose);
    for (std::size_t i = 0; i < n_steps(); ++i)
    {
      const std::ptrdiff_t at = static_cast<std::ptrdiff_t>(i) * columns.stride;
      const double *add = columns.add != nullptr ? columns.add + at : nullptr;
      if (columns.scale != nullptr)
        simd().multiply(columns.dst + at, columns.dst + at, columns.scale, add, columns.n_columns);
      else if (add != nullptr)
        simd().combine(columns.dst + at, 1, columns.dst + at, 1, add, columns.n_columns);
    }
  }

  void TimeAction::apply(std::vector<double> &values, const bool transpose) const
  {
    AssertDimension(values.size(), n_steps());
    apply({values.data(), values.data(), nullptr, 1, 1, nullptr, nullptr}, 0, transpose);
  }
} // namespace fracdeal::internal
