// The Mittag-Leffler function E_alpha(z) = sum_k z^k / Gamma(alpha k + 1). For z < 0 the series
// cancels badly, so it is not used.
//
// E_alpha(z) is the inverse Laplace transform of s^(alpha - 1) / (s^alpha - z) at t = 1. The
// trapezoid rule on a parabola around the negative axis gives it to a fixed absolute error.
// To make that error relative, the transform of a known function is subtracted first.

#include <fracdeal/time/mittag_leffler.h>

#include "base/require.h"

#include <array>
#include <cmath>
#include <complex>
#include <limits>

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

    /// The upper half of the parabola s = vertex (1 + i u)^2, with all that depends on alpha only.
    /// As ds = 2 i vertex (1 + i u) du, and the lower half gives the complex conjugate,
    ///
    ///   1 / (2 pi i) integral of exp(s) F(s) ds
    ///     = 2 vertex / pi Re(integral over u > 0 of (1 + i u) exp(s) F(s) du).
    ///
    /// F's branch cut, the negative axis, lies at Im u = 1. So equally spaced nodes err by about
    /// exp(-2 pi / spacing) = exp(-46). Where the nodes end, |exp(s)| is about exp(-45). It is
    /// nowhere above exp(vertex), so the sum loses few digits.
    struct Contour
    {
      static constexpr std::size_t n_nodes = 36;
      static constexpr double vertex = 2;
      static constexpr double spacing = 0.135;

      struct Node
      {
        Complex s;
        Complex weight;
        Complex power;        // s^alpha
        Complex ratio_less_1; // s^(alpha - 1) - 1
        Complex power_less_1; // s^alpha - 1
      };

      explicit Contour(const double alpha)
        : alpha(alpha)
      {
        for (std::size_t k = 0; k < n_nodes; ++k)
        {
          const Complex root(1, spacing * (static_cast<double>(k) + 0.5));
          const Complex s = vertex * root * root;
          const Complex log = std::log(s);
          nodes[k] = {s, 2 * vertex * spacing / pi * root * std::exp(s), std::exp(alpha * log),
                      expm1((alpha - 1) * log), expm1(alpha * log)};
        }
      }

      template <typename Transform>
      double invert(const Transform &transform) const
      {
        double sum = 0;
        for (const Node &node : nodes)
          sum += (node.weight * transform(node)).real();
        return sum;
      }

      double alpha;
      std::array<Node, n_nodes> nodes;
    };

    /// a / b for numbers whose squares are in range, without the library's slow care for others.
    Complex divide(const Complex a, const Complex b)
    {
      return a * std::conj(b) / std::norm(b);
    }

    /// E_alpha(-x) for x > 0. Less the transform 1 / (s + x) of exp(-x), the integrand is
    /// proportional to (1 - alpha) / x, as the result is:
    ///
    ///   s^(alpha - 1) / (s^alpha + x) - 1 / (s + x)
    ///     = x (s^(alpha - 1) - 1) / ((s^alpha + x) (s + x)).
    double decaying(const Contour &contour, const double x)
    {
      Assert(x > 0, dealii::ExcInternalError());

      // This keeps the denominator in range for any x.
      const double scale = 1 / (1 + x);
      return std::exp(-x) + x * scale * scale *
                              contour.invert(
                                [&](const Contour::Node &node) {
                                  return divide(node.ratio_less_1, (scale * (node.power + x)) *
                                                                     (scale * (node.s + x)));
                                });
    }

    /// E_alpha(z) for z > 0. The transform has a pole at p = z^(1/alpha), which gives exp(p) /
    /// alpha. Less 1 / (alpha (s - p)), the transform is smooth at p, so it does not matter on
    /// which side of the contour p lies.
    double growing(const Contour &contour, const double z)
    {
      const double alpha = contour.alpha;
      const double pole = std::pow(z, 1 / alpha);
      // exp(710) is beyond the largest double.
      if (pole > 710)
        return std::numeric_limits<double>::infinity();
      // A pole this close to the origin does the quadrature no harm.
      const double residue = pole > 1e-3 ? 1 / alpha : 0;
      return residue * std::exp(pole) +
             contour.invert(
               [&](const Contour::Node &node)
               {
                 return divide(node.power, node.s * (node.power_less_1 + (1 - z))) -
                        divide(residue, node.s - pole);
               });
    }

    /// E_alpha(-x) for x > 0 and alpha > 1. The transform has the poles p = (-x)^(1/alpha) and its
    /// conjugate, which are taken out as above.
    double oscillating(const Contour &contour, const double x)
    {
      const double alpha = contour.alpha;
      const Complex pole = std::polar(std::pow(x, 1 / alpha), pi / alpha);
      return 2 / alpha * std::exp(pole).real() +
             contour.invert(
               [&](const Contour::Node &node)
               {
                 return node.power / (node.s * (node.power + x)) -
                        (1. / (node.s - pole) + 1. / (node.s - std::conj(pole))) / alpha;
               });
    }
  } // namespace

  double mittag_leffler(const double alpha, const double z)
  {
    FRACDEAL_REQUIRE(alpha > 0 && alpha < 2, ExcBadInput,
                     "The Mittag-Leffler function needs 0 < alpha < 2, but alpha is ", alpha, ".");
    FRACDEAL_REQUIRE(!std::isnan(z), ExcBadInput,
                     "The argument of the Mittag-Leffler function is nan.");
    if (alpha == 1 || z == 0 || std::isinf(z))
      return std::exp(z);

    // Callers mostly keep alpha fixed.
    thread_local Contour contour(alpha);
    if (contour.alpha != alpha)
      contour = Contour(alpha);
    if (z > 0)
      return growing(contour, z);
    return alpha < 1 ? decaying(contour, -z) : oscillating(contour, -z);
  }
} // namespace fracdeal
