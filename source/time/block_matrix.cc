// The block forms of T in which each block row has numbers of its own. For L1 on a mesh that is not
// uniform, the exponentials come from a quadrature of the kernel.

#include "time/block_matrix.h"

#include "base/buffer.h"
#include "base/parallel.h"

#include <deal.II/base/exceptions.h>
#include <deal.II/base/numbers.h>

#include <algorithm>
#include <cmath>

namespace fracdeal::internal
{
  namespace
  {
    using kernels::TimeBlock;
    constexpr std::size_t size = kernels::block_steps;

    /// L1 on any mesh. For n > k + 1,
    ///
    ///   T(n, k) = sum_q w_q g_q(k) exp(-s_q (t(n) - t(k + 1))),
    ///
    /// by the trapezoid rule for t^-alpha / Gamma(1 - alpha) = sin(pi alpha) / pi times the
    /// integral of s^(alpha - 1) exp(-s t), after the substitution s = exp(x - exp(-x)) / t(N).
    /// g_q(k) is the mean of the exponential over step k less that over step k + 1. Here t(n) is
    /// the end of step n, and t(N) the end time.
    ///
    /// The reversed form is the transpose with time running backwards, so g_q goes with its rows.
    class FarL1
    {
    public:
      /// An exponential is dropped once its exponent is below minus this. exp(-38) is 3e-17.
      static constexpr double decayed = 38;

      FarL1(const std::vector<Order> &orders, const TimeMesh &mesh, const bool reversed)
        : orders(orders)
        , mesh(mesh)
        , last(mesh.n_steps() - 1)
        , reversed(reversed)
      {
      }

      /// The number of terms, by rising rate, that last longer than `gap`. Adds terms as needed.
      std::size_t n_lasting(const double gap)
      {
        Assert(gap > 0, dealii::ExcInternalError());

        // A first derivative has no memory.
        if (std::all_of(orders.begin(), orders.end(),
                        [](const Order &order) { return order.alpha == 1; }))
          return 0;

        // The weight is sin(pi alpha) / pi s^(alpha - 1) ds, with ds = s (1 + exp(-x)) spacing. The
        // first node has s t(N) = 6e-15. Slower terms add nothing, since g vanishes with s.
        constexpr double spacing = 0.26;
        constexpr double pi = dealii::numbers::PI;
        while (rates.empty() || rates.back() * gap < decayed)
        {
          const double x = spacing * (static_cast<double>(rates.size()) - 13);
          rates.push_back(std::exp(x - std::exp(-x)) / mesh.end_time());
          weights.push_back(0);
          for (const Order &order : orders)
            weights.back() += order.weight * std::sin(pi * std::min(order.alpha, 1 - order.alpha)) /
                              pi * std::pow(rates.back(), order.alpha) * spacing *
                              (1 + std::exp(-x));
        }
        return std::lower_bound(rates.begin(), rates.end(), decayed / gap) - rates.begin();
      }

      double entry(const std::size_t i, const std::size_t j) const
      {
        return l1_entry(orders, mesh, step(reversed ? j : i), step(reversed ? i : j));
      }

      /// The least time between the history of the block row at `first` and its rows.
      double gap(const std::size_t first) const
      {
        return row_time(first) - column_time(first - size - 1);
      }

      /// Term q of the block row that starts at `first`.
      TimeBlock::Term term(const std::size_t q, const std::size_t first) const
      {
        AssertIndexRange(q, rates.size());
        Assert(first >= size && first <= last, dealii::ExcInternalError());

        // The history is kept at the time of its newest column.
        const double s = rates[q];
        const double next = column_time(first - 1);
        TimeBlock::Term result = {};
        for (std::size_t j = 0; j < size; ++j)
          result.in[j] = decay(s * (next - column_time(first - size + j))) *
                         (reversed ? 1 : g(s, step(first - size + j)));

        // The second block row has no far blocks. It only starts the history.
        if (first == size)
          return result;
        const double now = column_time(first - size - 1);
        result.loss = -std::expm1(-s * (next - now));
        for (std::size_t i = 0; i < size && first + i <= last; ++i)
          result.out[i] = weights[q] * decay(s * (row_time(first + i) - now)) *
                          (reversed ? g(s, step(first + i)) : 1);
        return result;
      }

    private:
      /// The step of the mesh that a row or column stands for.
      unsigned int step(const std::size_t i) const
      {
        return static_cast<unsigned int>(reversed ? last - i : i);
      }
      double row_time(const std::size_t i) const
      {
        return reversed ? -mesh.time_of_step(step(i) + 1) : mesh.time_of_step(step(i));
      }
      double column_time(const std::size_t j) const
      {
        return reversed ? -mesh.time_of_step(step(j)) : mesh.time_of_step(step(j) + 1);
      }

      /// exp(-x), without the denormal numbers that would slow the kernel.
      static double decay(const double x) { return x > 2 * decayed ? 0 : std::exp(-x); }

      /// 1 - (1 - exp(-x)) / x. For small x, where that cancels, by x/2! - x^2/3! + ...
      static double mean_loss(const double x)
      {
        if (x > 0.25)
          return 1 + std::expm1(-x) / x;
        double sum = 0;
        for (int k = 13; k >= 2; --k)
          sum = x / k * (1 - sum);
        return sum;
      }

      /// exp(-b) (1 - exp(-a)) / a - (1 - exp(-b)) / b, where a and b are s times the lengths of
      /// the steps k and k + 1. For short steps both parts are near 1, and the ones are cancelled
      /// first.
      double g(const double s, const unsigned int k) const
      {
        const double a = s * mesh.step_size(k);
        const double b = s * mesh.step_size(k + 1);
        if (b > 1)
          return std::expm1(-b) / b - decay(b) * std::expm1(-a) / a;
        return std::expm1(-b) + mean_loss(b) - std::exp(-b) * mean_loss(a);
      }

      const std::vector<Order> &orders;
      const TimeMesh &mesh;
      std::size_t last;
      bool reversed;
      std::vector<double> rates;
      std::vector<double> weights;
    };
  } // namespace

  BlockMatrix
  BlockMatrix::l1(const std::vector<Order> &orders, const TimeMesh &mesh, const bool reversed)
  {
    const std::size_t n = mesh.n_steps();
    const std::size_t n_blocks = divide_up(n, size);
    FarL1 far(orders, mesh, reversed);
    BlockMatrix matrix;
    matrix.n_steps = n;

    // A block row needs the terms that reach it, and those that it hands to the next.
    std::vector<std::size_t> first_term(n_blocks + 1, 0);
    const auto n_reaching = [&](const std::size_t b)
    { return b >= 2 && b < n_blocks ? far.n_lasting(far.gap(b * size)) : 0; };
    for (std::size_t b = 1; b < n_blocks; ++b)
    {
      const std::size_t n_needed = std::max(n_reaching(b), n_reaching(b + 1));
      first_term[b + 1] = first_term[b] + n_needed;
      matrix.max_terms = std::max(matrix.max_terms, static_cast<unsigned int>(n_needed));
    }

    require_memory(static_cast<double>(n_blocks * sizeof(TimeBlock) +
                                       first_term.back() * sizeof(TimeBlock::Term)),
                   "The history of the graded time mesh");
    matrix.blocks.resize(n_blocks);
    matrix.terms.resize(first_term.back());
    const auto fill_block_row = [&](const std::size_t b)
    {
      TimeBlock &block = matrix.blocks[b];
      const std::size_t first = b * size;
      for (std::size_t i = 0; i < size && first + i < n; ++i)
        for (std::size_t j = 0; j < size; ++j)
        {
          block.previous[j][i] = b > 0 ? far.entry(first + i, first - size + j) : 0;
          block.current[j][i] = j <= i ? far.entry(first + i, first + j) : 0;
        }
      block.terms = matrix.terms.data() + first_term[b];
      block.n_terms = static_cast<unsigned int>(first_term[b + 1] - first_term[b]);
      for (std::size_t q = 0; q < block.n_terms; ++q)
        matrix.terms[first_term[b] + q] = far.term(q, first);
    };
    for_indices(n_blocks, 8, fill_block_row);
    return matrix;
  }

  BlockMatrix::BlockMatrix(const std::size_t n_blocks,
                           const unsigned int n_rows,
                           const std::size_t n_terms)
    : n_steps(n_blocks * n_rows)
    , max_terms(static_cast<unsigned int>(n_terms))
    , block_size(n_rows)
  {
    require_memory(static_cast<double>(n_blocks) *
                     static_cast<double>(sizeof(TimeBlock) + sizeof(kernels::SchurForm) +
                                         n_terms * sizeof(TimeBlock::Term)),
                   "The history of the time scheme");
    forms.resize(n_blocks);
    terms.resize(n_blocks * n_terms);
    blocks.reserve(n_blocks);
    for (std::size_t b = 0; b < n_blocks; ++b)
      blocks.push_back({{}, {}, terms.data() + b * n_terms, max_terms});
  }

  BlockMatrix BlockMatrix::reversed() const
  {
    // A block keeps its own transpose. What led from it to the next block now leads back, and the
    // two ends of each exponential change places.
    BlockMatrix result(blocks.size(), block_size, max_terms);
    const std::size_t last = block_size - 1;
    for (std::size_t b = 0; b < blocks.size(); ++b)
    {
      const TimeBlock *own = &blocks[blocks.size() - 1 - b];
      const kernels::SchurForm &form = forms[blocks.size() - 1 - b];
      TimeBlock::Term *turned = result.terms.data() + b * max_terms;
      for (std::size_t i = 0; i <= last; ++i)
      {
        for (std::size_t j = 0; j <= last; ++j)
        {
          result.blocks[b].current[j][i] = own->current[last - i][last - j];
          result.blocks[b].previous[j][i] = b > 0 ? own[1].previous[last - i][last - j] : 0;
          result.forms[b].rotation[i][j] = form.rotation[last - i][last - j];
          result.forms[b].triangle[j][i] = form.triangle[last - i][last - j];
        }
        for (std::size_t q = 0; b > 0 && q < max_terms; ++q)
        {
          turned[q].out[i] = own[1].terms[q].in[last - i];
          turned[q].in[i] = own[1].terms[q].out[last - i];
          turned[q].loss = own[1].terms[q].loss;
        }
      }
    }
    return result;
  }

  double BlockMatrix::entry(const std::size_t row, const std::size_t column) const
  {
    const std::size_t to = row / block_size;
    const std::size_t from = column / block_size;
    const std::size_t i = row % block_size;
    const std::size_t j = column % block_size;
    if (to <= from + 1)
      return to < from ? 0 : to == from ? blocks[to].current[j][i] : blocks[to].previous[j][i];
    double sum = 0;
    for (std::size_t q = 0; q < max_terms; ++q)
    {
      double left = blocks[from + 1].terms[q].in[j];
      for (std::size_t b = from + 2; b < to; ++b)
        left -= blocks[b].terms[q].loss * left;
      sum += blocks[to].terms[q].out[i] * left;
    }
    return sum;
  }
} // namespace fracdeal::internal
