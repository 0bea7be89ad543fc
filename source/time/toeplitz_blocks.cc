// The block form of a Toeplitz matrix. Its far weights h_k are fitted by a few exponentials, with
// the matrix pencil method on a thinned Hankel matrix. Let h_k = sum_q w_q (1 - l_q)^k, and take
// any indices r_i. With V(i, q) = (1 - l_q)^r_i, and w and l on the diagonals of W and L,
//
//   H = (h_(r_i + r_j)) = V W V',   D = (h_(r_i + r_j) - h_(r_i + r_j + 1)) = V W L V'.
//
// So the losses l are the eigenvalues of D x = l H x on H's range. Indices spaced geometrically
// keep the matrices near 70 x 70. The weights w follow by least squares.

#include "kernels/lapack.h"
#include "time/block_matrix.h"

#include <deal.II/base/exceptions.h>

#include <algorithm>
#include <cmath>

namespace fracdeal::internal
{
  namespace
  {
    using kernels::DenseMatrix;

    /// The sequence weight (1 - loss)^k. The loss is stored, since its complement is often 1 to
    /// many digits.
    struct Exponential
    {
      double weight;
      double loss;
    };

    /// (1 - loss)^k for any loss in [0, 2].
    long double remaining(const double loss, const std::size_t k)
    {
      Assert(loss >= 0 && loss <= 2, dealii::ExcInternalError());
      const auto power = static_cast<long double>(k);
      return loss < 0.5 ? std::exp(power * std::log1p(static_cast<long double>(-loss)))
                        : std::pow(1.L - loss, power);
    }

    /// Indices up to `last`, and how many indices each stands for. They start one apart, and then
    /// grow by about `ratio`.
    struct Samples
    {
      Samples(const std::size_t last, const double ratio)
      {
        for (std::size_t k = 0; k < last;
             k = std::max(k + 1, static_cast<std::size_t>(static_cast<double>(k + 4) * ratio) - 4))
          index.push_back(k);
        index.push_back(last);
        for (std::size_t i = 0; i < index.size(); ++i)
          width.push_back(
            std::max(1., static_cast<double>(index[std::min(i + 1, index.size() - 1)] -
                                             index[i > 0 ? i - 1 : 0]) /
                           2));
      }

      std::vector<std::size_t> index;
      std::vector<double> width;
    };

    /// The eigenpairs of H, and D. Rows and columns are weighted by the roots of their widths, so
    /// that sums over the samples stand for sums over all indices.
    class Pencil
    {
    public:
      explicit Pencil(const std::vector<long double> &h)
      {
        // The last entry that D reads is h_(2 r + 1).
        Assert(h.size() >= 2, dealii::ExcInternalError());
        const Samples rows((h.size() - 2) / 2, 1.15);
        const std::size_t n = rows.index.size();
        vectors = differences = DenseMatrix(n, n);
        for (std::size_t i = 0; i < n; ++i)
          for (std::size_t j = 0; j < n; ++j)
          {
            const std::size_t k = rows.index[i] + rows.index[j];
            const double scale = std::sqrt(rows.width[i] * rows.width[j]);
            vectors(i, j) = static_cast<double>(scale * h[k]);
            differences(i, j) = static_cast<double>(scale * (h[k] - h[k + 1]));
          }
        values = kernels::symmetric_eigenpairs(vectors);
      }

      /// From the eigenvalues of H above `cutoff` times the largest.
      std::vector<double> losses(const double cutoff) const
      {
        const double smallest =
          cutoff * std::max(std::abs(values.front()), std::abs(values.back()));
        std::vector<std::size_t> kept;
        for (std::size_t i = values.size(); i-- > 0;)
          if (std::abs(values[i]) > smallest)
            kept.push_back(i);
        std::sort(kept.begin(), kept.end(),
                  [&](const std::size_t a, const std::size_t b)
                  { return std::abs(values[a]) > std::abs(values[b]); });

        // With H = U S U' and R = U |S|^(-1/2), the losses are the eigenvalues of sign(S) R' D R.
        DenseMatrix range(vectors.rows, kept.size());
        for (std::size_t j = 0; j < kept.size(); ++j)
          for (std::size_t i = 0; i < range.rows; ++i)
            range(i, j) = vectors(i, kept[j]) / std::sqrt(std::abs(values[kept[j]]));
        DenseMatrix reduced = kernels::product(range, kernels::product(differences, range), true);
        for (std::size_t j = 0; j < kept.size(); ++j)
          for (std::size_t i = 0; i < kept.size(); ++i)
            reduced(i, j) *= values[kept[i]] < 0 ? -1 : 1;

        // Rounding adds complex and growing terms, and can push a ratio of 1 or -1 outside.
        kernels::schur_form(reduced);
        std::vector<double> result;
        for (std::size_t i = 0; i < kept.size(); ++i)
          if (i + 1 < kept.size() && reduced(i + 1, i) != 0)
            ++i; // a complex pair
          else if (const double loss = reduced(i, i); std::abs(loss - 1) < 1 + 1e-13)
            result.push_back(loss > 2 - 1e-13 ? 2 : std::max(loss, 0.));
        return result;
      }

    private:
      DenseMatrix vectors;
      DenseMatrix differences;
      std::vector<double> values;
    };

    /// Losses that serve any sum of powers of k: the nodes of a trapezoid rule in the logarithm of
    /// the rate, as for L1 on other meshes. They are more than the pencil would need.
    std::vector<double> spread_losses(const std::size_t length)
    {
      std::vector<double> losses;
      for (int node = -13; losses.empty() || losses.back() < 0.98; ++node)
      {
        const double x = 0.26 * node;
        losses.push_back(-std::expm1(-std::exp(x - std::exp(-x)) / static_cast<double>(length)));
      }
      return losses;
    }

    /// The weights for these losses, by least squares on a denser set of indices. Each equation is
    /// multiplied by its width, since it is the sum of the errors over all indices that counts.
    std::vector<Exponential> with_weights(const std::vector<long double> &h,
                                          const std::vector<double> &losses)
    {
      const Samples rows(h.size() - 1, 1.07);
      DenseMatrix matrix(rows.index.size(), losses.size());
      std::vector<double> rhs(matrix.rows);
      for (std::size_t i = 0; i < matrix.rows; ++i)
      {
        rhs[i] = static_cast<double>(rows.width[i] * h[rows.index[i]]);
        for (std::size_t q = 0; q < losses.size(); ++q)
          matrix(i, q) = static_cast<double>(rows.width[i] * remaining(losses[q], rows.index[i]));
      }
      const std::vector<double> weights = kernels::least_squares(matrix, rhs, 1e-15);
      std::vector<Exponential> terms;
      for (std::size_t q = 0; q < losses.size(); ++q)
        terms.push_back({weights[q], losses[q]});
      return terms;
    }

    /// The summed error, plus the rounding that large weights of opposite signs would bring.
    double summed_error(std::vector<long double> rest, const std::vector<Exponential> &terms)
    {
      long double error = 0;
      for (const Exponential &term : terms)
      {
        const long double negligible = 1e-25L * std::abs(term.weight);
        long double value = term.weight;
        for (std::size_t k = 0; k < rest.size() && std::abs(value) > negligible; ++k)
        {
          rest[k] -= value;
          value -= term.loss * value;
        }
        error += 2e-16 * std::abs(term.weight);
      }
      for (const long double value : rest)
        error += std::abs(value);
      return static_cast<double>(error);
    }

    /// A short sum of real exponentials whose errors against `h` add up to at most `tolerance`,
    /// if one is found. The sum is checked at every k. The search ends at an error that is
    /// `enough`.
    std::optional<std::vector<Exponential>>
    fit_exponentials(const std::vector<long double> &h, const double tolerance, const double enough)
    {
      if (summed_error(h, {}) <= enough / 5)
        return std::vector<Exponential>();

      const Pencil pencil(h);

      // A lower cutoff gives more terms and a closer fit, until it lets in rounding. So several are
      // tried, up to the first that is close enough.
      std::optional<std::vector<Exponential>> best;
      double least_error = tolerance;
      for (const double cutoff : {1e-13, 1e-14, 3e-15, 1e-15, 4e-16, 2e-16, 1e-16})
      {
        const std::vector<double> losses = pencil.losses(cutoff);
        if (losses.empty())
          continue;
        std::vector<Exponential> terms = with_weights(h, losses);
        const double error = summed_error(h, terms);
        if (error <= least_error)
        {
          least_error = error;
          best = std::move(terms);
        }
        if (least_error <= enough)
          break;
      }
      if (best)
        return best;

      // Orders above and below 1 have weights of opposite signs, for which the pencil can give
      // complex losses.
      std::vector<Exponential> terms = with_weights(h, spread_losses(h.size()));
      if (summed_error(h, terms) <= tolerance)
        return terms;
      return std::nullopt;
    }

    /// Fits the column from `first` on, h = B^-1 g, by way of g. B^-1 rescales each of g's terms,
    /// and adds one that alternates.
    ///
    /// With g_k = sigma h_(k+1) + (1 - sigma) h_k, a term w (1 - loss)^k of h becomes one of g with
    /// the weight w (1 - sigma loss). The term with the loss 1 / sigma drops out of g, and gets
    /// what the others leave of h_0.
    std::optional<std::vector<Exponential>> fit_unaveraged(const Weights &weights,
                                                           const std::ptrdiff_t first,
                                                           const double tolerance,
                                                           const double enough)
    {
      const std::vector<long double> h(weights.column.begin() + first, weights.column.end());
      const double sigma = weights.sigma;
      if (sigma == 1)
        return fit_exponentials(h, tolerance, enough);
      const std::vector<long double> g(weights.averaged_column.begin() + first + 1,
                                       weights.averaged_column.end());
      auto fit = fit_exponentials(g, tolerance, enough);
      if (!fit)
        return fit;
      long double alternating = h[0];
      for (Exponential &term : *fit)
        alternating -= term.weight /= 1 - sigma * term.loss;
      fit->push_back({static_cast<double>(alternating), 1 / sigma});
      return fit;
    }
  } // namespace

  std::optional<BlockMatrix> BlockMatrix::toeplitz(const Weights &weights)
  {
    constexpr std::size_t size = kernels::block_steps;
    const std::vector<long double> &column = weights.column;
    const std::size_t n = column.size();
    const auto weight = [&](const std::size_t k)
    { return k < n ? static_cast<double>(column[k]) : 0.; };
    BlockMatrix matrix;
    matrix.n_steps = n;

    // One block row stands for all. Up to two blocks of steps, there is no far part.
    kernels::TimeBlock &block = matrix.blocks.emplace_back();
    for (std::size_t i = 0; i < size; ++i)
      for (std::size_t j = 0; j < size; ++j)
      {
        block.previous[j][i] = weight(size + i - j);
        block.current[j][i] = j <= i ? weight(i - j) : 0;
      }

    if (n > 2 * size && n <= 3 * size)
    {
      // The one far block, exactly: each term carries one of its columns.
      matrix.terms.resize(size);
      for (std::size_t j = 0; j < size; ++j)
      {
        matrix.terms[j].in[j] = 1;
        for (std::size_t i = 0; i < size; ++i)
          matrix.terms[j].out[i] = weight(2 * size + i - j);
      }
    }
    else if (n > 3 * size)
    {
      // An error in the weights acts on a solution like a change of T's row sums, which are far
      // smaller than its diagonal when there are many steps.
      long double row_sum = 0;
      for (const long double value : column)
        row_sum += value;
      const auto tolerance =
        static_cast<double>(1e-13 * column[0] + 5e-13 * std::min(std::abs(row_sum), column[0]));

      // Above the order 1 the diagonal exceeds the slowest rate by so much that every digit counts.
      const double enough =
        weights.wave_order > 0 ? static_cast<double>(1e-17 * column[0]) : tolerance / 20;

      // The nearest far entry lies size + 1 below the diagonal.
      const auto fit = fit_unaveraged(weights, size + 1, tolerance, enough);
      if (!fit)
        return std::nullopt;

      // For a term w r^k, the history is the sum of r^age u, with the age 0 for its newest step.
      // Row i takes w r^i of it. Over a block it loses 1 - r^size. That is taken as
      // (1 - r) (1 + r + ... + r^(size - 1)), which keeps its digits for r near 1.
      for (const Exponential &exponential : *fit)
      {
        kernels::TimeBlock::Term &term = matrix.terms.emplace_back();
        long double sum = 0;
        for (std::size_t i = 0; i < size; ++i)
        {
          const long double power = remaining(exponential.loss, i);
          term.out[i] = static_cast<double>(exponential.weight * power);
          term.in[size - 1 - i] = static_cast<double>(power);
          sum += power;
        }
        term.loss = static_cast<double>(exponential.loss * sum);
      }
    }
    block.terms = matrix.terms.data();
    matrix.max_terms = block.n_terms = static_cast<unsigned int>(matrix.terms.size());
    return matrix;
  }
} // namespace fracdeal::internal
