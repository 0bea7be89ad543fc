#include "solvers/conjugate_gradients.h"

#include "base/norm.h"
#include "kernels/simd_kernels.h"

#include <cmath>
#include <limits>

namespace fracdeal::internal
{
  using kernels::simd;

  ConjugateGradients::ConjugateGradients(const std::size_t n)
    : residual(n)
    , direction(n)
    , image(n)
  {
  }

  bool ConjugateGradients::solve(const Map &matrix,
                                 const Map &preconditioner,
                                 double *x,
                                 const double *b,
                                 const Test &is_done,
                                 unsigned int &iterations,
                                 const unsigned int limit)
  {
    const std::size_t n = residual.size();
    double *r = residual.data();
    double *p = direction.data();
    double *q = image.data();
    const auto combine = [n](double *dst, const double keep, const double a, const double *src)
    {
      for_chunks(
        n, streaming_chunk,
        [&](const std::size_t i, const std::size_t end)
        { simd().combine(dst + i, a, src + i, keep, keep != 0 ? dst + i : nullptr, end - i); });
    };
    const auto dot = [n](const double *u, const double *v)
    {
      return sum_chunks(n, streaming_chunk,
                        [&](const std::size_t i, const std::size_t end)
                        { return simd().dot(u + i, v + i, end - i); });
    };

    // CG squares its vectors, so the residual is brought to the norm 1 first.
    matrix(r, x);
    combine(r, -1, 1, b);
    const double unit = last_norm = threaded_norm_of(r, n);
    if (unit < std::numeric_limits<double>::min())
      return true;
    combine(r, 0, 1 / unit, r);

    for (double previous = 0; !is_done(r, unit, last_norm); ++iterations)
    {
      if (iterations >= limit || !std::isfinite(last_norm))
        return false;
      preconditioner(q, r);
      const double product = dot(r, q);
      combine(p, previous != 0 ? product / previous : 0, 1, q);
      previous = product;
      matrix(q, p);
      const double length = product / dot(p, q);
      if (!std::isfinite(length))
        return false;
      last_norm =
        unit *
        std::sqrt(sum_chunks(n, streaming_chunk,
                             [&](const std::size_t i, const std::size_t end)
                             {
                               simd().combine(x + i, 1, x + i, unit * length, p + i, end - i);
                               return simd().add_and_dot(r + i, -length, q + i, r + i, end - i);
                             }));
    }
    return true;
  }
} // namespace fracdeal::internal
