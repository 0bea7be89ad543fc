// The matrix pencil method on a thinned Hankel matrix. Let h_k = sum_q w_q (1 - l_q)^k, and take
// any indices r_i. With V(i, q) = (1 - l_q)^r_i, and w and l on the diagonals of W and L,
//
//   H = (h_(r_i + r_j)) = V W V',   D = (h_(r_i + r_j) - h_(r_i + r_j + 1)) = V W L V'.
//
// So the losses l are the eigenvalues of D x = l H x on H's range. Indices spaced geometrically
// keep the matrices near 70 x 70. The weights w follow by least squares.

#include "time/exponential_fit.h"

#include "kernels/lapack.h"

#include <deal.II/base/exceptions.h>

#include <algorithm>
#include <cmath>

namespace fracdeal::internal
{
  namespace
  {
    using kernels::DenseMatrix;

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
        std::vector<double> result;
        for (const std::complex<double> loss : kernels::eigenvalues(reduced))
          if (loss.imag() == 0 && std::abs(loss.real() - 1) < 1 + 1e-13)
            result.push_back(loss.real() > 2 - 1e-13 ? 2 : std::max(loss.real(), 0.));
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
  } // namespace

  long double remaining(const double loss, const std::size_t k)
  {
    Assert(loss >= 0 && loss <= 2, dealii::ExcInternalError());
    const auto power = static_cast<long double>(k);
    return loss < 0.5 ? std::exp(power * std::log1p(static_cast<long double>(-loss)))
                      : std::pow(1.L - loss, power);
  }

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
} // namespace fracdeal::internal
