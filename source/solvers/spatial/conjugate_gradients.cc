// The textbook iteration for A x = b with a preconditioner P^-1, from r = b - A x and p = 0:
//
//   z = P^-1 r,   p = z + (r' z) / (the last r' z) p,
//   length = r' z / p' A p,   x += length p,   r -= length A p.
//
// z and A p are never needed at once, and share the array q.

#include "solvers/spatial/conjugate_gradients.h"

#include "base/norm.h"
#include "kernels/lapack.h"
#include "kernels/simd_kernels.h"

#include <cmath>
#include <limits>

namespace fracdeal::internal
{
  using kernels::simd;

  ConjugateGradients::ConjugateGradients(const std::size_t n, const Communicator &ranks)
    : ranks(ranks)
    , residual(n)
    , direction(n)
    , image(n)
  {
  }

  Extent ConjugateGradients::ritz_values() const
  {
    // The coefficients give the tridiagonal matrix of Lanczos's method.
    const std::size_t n = coefficients.size();
    if (n == 0)
      return {};
    kernels::DenseMatrix lanczos(n, n);
    for (std::size_t k = 0; k < n; ++k)
    {
      const auto [keep, length] = coefficients[k];
      lanczos(k, k) = 1 / length;
      if (k == 0)
        continue;
      lanczos(k, k) += keep / coefficients[k - 1].second;
      lanczos(k, k - 1) = lanczos(k - 1, k) =
        std::sqrt(std::abs(keep)) / coefficients[k - 1].second;
    }
    const std::vector<double> ascending = kernels::symmetric_eigenpairs(lanczos);
    return {ascending.front(), ascending.back()};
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

    // dst = keep dst + a src. With keep = 0, dst is not read, as it may hold anything.
    const auto combine = [n](double *dst, const double keep, const double a, const double *src)
    {
      for_chunks(
        n, streaming_chunk,
        [&](const std::size_t i, const std::size_t end)
        { simd().combine(dst + i, a, src + i, keep, keep != 0 ? dst + i : nullptr, end - i); });
    };
    const auto dot = [&](const double *u, const double *v)
    {
      return ranks.sum(sum_chunks(n, streaming_chunk,
                                  [&](const std::size_t i, const std::size_t end)
                                  { return simd().dot(u + i, v + i, end - i); }));
    };

    // CG squares its vectors, so the residual is brought to the norm 1 first.
    coefficients.clear();
    matrix(r, x);
    combine(r, -1, 1, b);
    const double unit = norm_of(r, n, ranks);
    if (unit < std::numeric_limits<double>::min())
      return true;
    combine(r, 0, 1 / unit, r);

    for (double last_r_dot_z = 0, norm = unit; !is_done(r, unit, norm); ++iterations)
    {
      if (iterations >= limit || !std::isfinite(norm))
        return false;
      preconditioner(q, r);
      const double r_dot_z = dot(r, q);
      const double keep = last_r_dot_z != 0 ? r_dot_z / last_r_dot_z : 0;
      combine(p, keep, 1, q);
      last_r_dot_z = r_dot_z;
      matrix(q, p);
      const double length = r_dot_z / dot(p, q);
      if (!std::isfinite(length))
        return false;
      coefficients.emplace_back(keep, length);
      norm = unit * std::sqrt(ranks.sum(
                      sum_chunks(n, streaming_chunk,
                                 [&](const std::size_t i, const std::size_t end)
                                 {
                                   simd().combine(x + i, 1, x + i, unit * length, p + i, end - i);
                                   return simd().add_and_dot(r + i, -length, q + i, r + i, end - i);
                                 })));
    }
    return true;
  }
} // namespace fracdeal::internal
