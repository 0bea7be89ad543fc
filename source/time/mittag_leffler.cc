// The Mittag-Leffler function E_alpha,beta(z) = sum_k z^k / Gamma(alpha k + beta). For z < 0 the
// series cancels badly, so it serves only next to z = 0, for small beta.
//
// The function is the inverse Laplace transform of F(s) = s^(alpha - beta) / (s^alpha - z) at
// t = 1. The trapezoid rule on a parabola around the negative axis gives it to a fixed absolute
// error. To make that error relative, the transform of a known function is subtracted first.

#include <fracdeal/time/mittag_leffler.h>

#include "base/require.h"

#include <algorithm>
#include <cmath>
#include <complex>
#include <limits>
#include <vector>

namespace fracdeal
{
  namespace
  {
    using Complex = std::complex<double>;
    constexpr double pi = 3.14159265358979323846;

    /// exp(z) - 1.
    Complex expm1(const Complex z)
    {
      const double half_sine = std::sin(z.imag() / 2);
      return {std::expm1(z.real()) * std::cos(z.imag()) - 2 * half_sine * half_sine,
              std::exp(z.real()) * std::sin(z.imag())};
    }

    /// Re(a / b) where the square of b is in range, without the library's slow care for others.
    double real_quotient(const Complex a, const Complex b)
    {
      return (a.real() * b.real() + a.imag() * b.imag()) / std::norm(b);
    }

    /// The upper half of the parabola s = vertex (1 + i u)^2, with all that does not depend on z.
    /// As ds = 2 i vertex (1 + i u) du, and the lower half gives the complex conjugate,
    ///
    ///   1 / (2 pi i) integral of exp(s) F(s) ds
    ///     = 2 vertex / pi Re(integral over u > 0 of (1 + i u) exp(s) F(s) du).
    ///
    /// F's branch cut, the negative axis, lies at Im u = 1. So equally spaced nodes err by about
    /// exp(-2 pi / spacing) <= exp(-46). Where the nodes end, |exp(s)| is below exp(-45). The
    /// vertex follows the saddle point beta of exp(s) s^-beta, so the sum loses few digits.
    struct Contour
    {
      /// The last three have the rule's weight and exp(s) as factors.
      struct Node
      {
        Complex whole_power;  // s^n
        Complex power_less_1; // s^alpha - 1
        Complex numerator;    // s^(alpha - beta)
        Complex slope;        // s^(alpha - beta) - s^m
        Complex offset;       // s^alpha (s^(n - beta) - s^m)
      };

      /// The nodes are u = spacing (k + shift), where the shift is 1/2 or 0.
      Contour(const double alpha, const double beta, const double shift)
        : alpha(alpha)
        , beta(beta)
        , shift(shift)
        , vertex(std::max(2., beta + 1))
        , spacing(0.135 * std::sqrt(2 / vertex))
        , m(std::round(alpha - beta))
        , n(alpha < 0.5 ? 0 : 1)
        , nodes(static_cast<std::size_t>(36 + 2 * std::max(m, 0.)))
      {
        // This is alpha - beta - m, in an order that keeps its digits if it is small.
        const double excess = (alpha - std::round(alpha)) - (beta + (m - std::round(alpha)));
        const double factor = 2 * vertex * spacing / pi * std::pow(vertex, m);
        const double log_vertex = std::log(vertex);
        for (std::size_t k = 0; k < nodes.size(); ++k)
        {
          const Complex root(1, spacing * (static_cast<double>(k) + shift));
          const Complex s = vertex * root * root;
          const Complex log_square(std::log(std::norm(root)), 2 * std::arg(root));
          const Complex log = log_vertex + log_square;
          const Complex weight =
            (root.imag() == 0 ? factor / 2 : factor) * root * std::exp(s + m * log_square);
          const Complex power_less_1 = expm1(alpha * log);
          const Complex slope = weight * expm1(excess * log);
          nodes[k] = {n == 0 ? 1 : s, power_less_1, weight + slope, slope,
                      weight * (power_less_1 + 1.) * expm1((n - m - beta) * log)};
        }
      }

      /// The rule's sum for F. The scale keeps the denominator in range for any z.
      double sum(const double z) const
      {
        const double scale = 1 / (alpha + std::abs(1 - z));
        double total = 0;
        for (const Node &node : nodes)
          total += real_quotient(node.numerator, scale * (node.power_less_1 + (1 - z)));
        return scale * total;
      }

      /// The same for m >= 0, with G = s^m / (s^n - z) inverted exactly: to z^m exp(z) for n = 1,
      /// and to 0 for n = 0. Where the result is far smaller than F, so is
      ///
      ///   F - G = (offset - z slope) / ((s^alpha - z) (s^n - z)).
      double sum_by_difference(const double z) const
      {
        const double scale = 1 / (1 + std::abs(z));
        double total = 0;
        for (const Node &node : nodes)
          total += real_quotient(scale * node.offset - (scale * z) * node.slope,
                                 (scale * (node.power_less_1 + (1 - z))) *
                                   (scale * (node.whole_power - z)));
        // Half of the exponent at a time, as exp(z) underflows before the product does.
        const double half = n == 1 && z > -1500 ? std::exp(z / 2) : 0;
        return scale * total + (half > 0 ? std::pow(z, m) * half * half : 0);
      }

      double alpha;
      double beta;
      double shift;
      double vertex;
      double spacing;
      double m; // the whole number next to alpha - beta
      double n; // 0 or 1, whichever is next to alpha
      std::vector<Node> nodes;
    };

    /// Callers mostly keep to a few pairs of alpha and beta. The result lasts until the next call.
    const Contour &contour_for(const double alpha, const double beta, const double shift)
    {
      thread_local std::vector<Contour> recent;
      for (const Contour &contour : recent)
        if (contour.alpha == alpha && contour.beta == beta && contour.shift == shift)
          return contour;
      if (recent.size() == 8)
        recent.erase(recent.begin());
      return recent.emplace_back(alpha, beta, shift);
    }

    /// F has a pole p with p^alpha = z if z > 0, and a conjugate pair if z < 0 and alpha > 1. The
    /// rule misses the residue exp(p) p^(1 - beta) / alpha of each, times a share that goes from 0
    /// inside the parabola to 1 outside:
    ///
    ///   1 / (1 + exp(2 pi (1 - sqrt(p / vertex)) / spacing)), with 1 - exp(...) for the shift 0.
    double inverse_transform(const double alpha, const double beta, const double z)
    {
      const Contour *contour = &contour_for(alpha, beta, 0.5);
      const double vertex = contour->vertex;
      const double spacing = contour->spacing;
      const double radius = z > 0 || alpha > 1 ? std::pow(std::abs(z), 1 / alpha) : 0;
      // The residue is beyond the largest double for every beta.
      if (z > 0 && radius > 1e4)
        return std::numeric_limits<double>::infinity();

      double missed = 0;
      // A pole closer to the origin than this does the rule no harm.
      if (radius > vertex * std::pow(vertex * spacing / pi, 2))
      {
        // The tilt is counted from the imaginary axis, so that alpha = 2 gives no damping at all.
        const double tilt = pi * (2 - alpha) / (2 * alpha);
        const Complex pole = z > 0 ? radius : radius * Complex(-std::sin(tilt), std::cos(tilt));
        const double angle = z > 0 ? 0 : pi / alpha;
        const Complex place = (std::polar(std::sqrt(radius / vertex), angle / 2) - 1.) / spacing;
        Complex divisor = place.real() < 7 ? 1. + std::exp(-2 * pi * place) : 1;
        // Next to a node, the sum and the share are both large, and cancel.
        if (std::norm(divisor) < 1)
        {
          contour = &contour_for(alpha, beta, 0);
          divisor = 2. - divisor;
        }
        missed =
          (z > 0 ? 1 : 2) / alpha * std::exp(pole.real() + (1 - beta) * std::log(radius)) *
          real_quotient(std::polar(1., pole.imag()) * std::polar(1., (1 - beta) * angle), divisor);
      }
      // The difference needs G to have no pole near the parabola, and to be no larger than F.
      const bool subtracts = contour->m >= 0 && (z < 0 || (contour->n == 0 && z < 1 - alpha));
      return missed + (subtracts ? contour->sum_by_difference(z) : contour->sum(z));
    }

    /// 1 / Gamma(alpha k + beta), by reflection where Gamma has poles. The distance from the next
    /// pole is formed so that it keeps its digits.
    double coefficient(const double alpha, const double beta, const int k)
    {
      const double x = alpha * k + beta;
      if (x >= 0.5)
        return 1 / std::tgamma(x);
      const double pole = std::round(x);
      const double distance =
        std::fma(alpha, k, std::round(beta) - pole) + (beta - std::round(beta));
      return std::cos(pi * pole) * std::sin(pi * distance) / pi * std::tgamma(1 - x);
    }
  } // namespace

  double mittag_leffler(const double alpha, const double beta, const double z)
  {
    FRACDEAL_REQUIRE(alpha > 0 && alpha <= 2, ExcBadInput,
                     "The Mittag-Leffler function needs 0 < alpha <= 2, but alpha is ", alpha, ".");
    FRACDEAL_REQUIRE(beta >= -3 && beta <= 100, ExcBadInput,
                     "The Mittag-Leffler function needs -3 <= beta <= 100, but beta is ", beta,
                     ".");
    FRACDEAL_REQUIRE(!std::isnan(z), ExcBadInput,
                     "The argument of the Mittag-Leffler function is nan.");
    FRACDEAL_REQUIRE(
      alpha < 2 || beta > 1 || z > 0 || std::isfinite(z), ExcBadInput,
      "The Mittag-Leffler function has no limit at -inf if alpha = 2 and beta <= 1.");
    if ((alpha == 1 && beta == 1) || std::isinf(z))
      return std::exp(z);
    if (z == 0)
      return coefficient(alpha, beta, 0);
    if (beta >= 0.1 || std::abs(z) > 0.25)
      return inverse_transform(alpha, beta, z);

    // The first terms may vanish here, and leave a result far smaller than F.
    double sum = 0;
    for (int k = 32; k >= 0; --k)
      sum = sum * z + coefficient(alpha, beta, k);
    return sum;
  }

  double mittag_leffler(const double alpha, const double z)
  {
    return mittag_leffler(alpha, 1, z);
  }
} // namespace fracdeal
