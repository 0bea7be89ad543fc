#include "solvers/spatial/spatial_gmres.h"

#include "base/norm.h"
#include "kernels/simd_kernels.h"

#include <deal.II/lac/solver_control.h>

#include <cmath>

namespace fracdeal::internal
{
  using kernels::simd;

  SpatialGmres::SpatialGmres(std::vector<double> row_sizes, const Communicator &ranks)
    : row_sizes(std::move(row_sizes))
    , ranks(ranks)
  {
  }

  double *SpatialGmres::room(const std::size_t k, const std::size_t n)
  {
    rooms.resize(std::max(rooms.size(), k + 1));
    if (rooms[k].size() < n)
      rooms[k] = Array<double>(n);
    return rooms[k].data();
  }

  void SpatialGmres::scale(double *dst,
                           const double *src,
                           const std::size_t n,
                           const double factor,
                           const bool divide) const
  {
    if (row_sizes.empty() && (dst != src || factor != 1))
      simd().combine(dst, factor, src, 0, nullptr, n);
    for (std::size_t first = 0; first < n && !row_sizes.empty(); first += row_sizes.size())
      for (std::size_t i = 0; i < row_sizes.size(); ++i)
        dst[first + i] = factor * src[first + i] * (divide ? 1 / row_sizes[i] : row_sizes[i]);
  }

  double SpatialGmres::cycle(const Problem &problem,
                             double *x,
                             const double norm,
                             const double goal,
                             const unsigned int length,
                             unsigned int &iterations)
  {
    // The basis is orthonormal but for `lengths`, which spares a pass. It follows two spare
    // vectors.
    const std::size_t n = problem.n;
    const auto basis = [&](const std::size_t k) { return room(k > 0 ? k + 2 : 0, n); };
    double *const spare[] = {room(1, n), room(2, n)};
    std::vector<double> lengths = {norm};

    // Givens's rotations turn each column of Arnoldi's matrix into one of a triangle.
    std::vector<std::vector<double>> triangle;
    std::vector<std::pair<double, double>> rotations;
    std::vector<double> rhs = {norm};
    for (std::size_t j = 0; j < length && std::abs(rhs[j]) > goal; ++j, ++iterations)
    {
      double *next = basis(j + 1);
      scale(spare[0], basis(j), n, 1 / lengths[j], false);
      problem.preconditioner(spare[1], spare[0]);
      problem.matrix(next, spare[1]);
      scale(next, next, n, 1, true);

      // Each pass takes off the part along one vector, and finds that along the following.
      std::vector<double> column(j + 2);
      for (std::size_t k = 0; k <= j + 1; ++k)
      {
        const double factor = k > 0 ? -column[k - 1] / lengths[k - 1] : 0;
        const double product = ranks.sum(sum_chunks(
          n, streaming_chunk,
          [&, last = basis(k > 0 ? k - 1 : 0), other = basis(k)](const std::size_t i,
                                                                 const std::size_t end)
          { return simd().add_and_dot(next + i, factor, last + i, other + i, end - i); }));
        column[k] = k <= j ? product / lengths[k] : std::sqrt(product);
      }
      lengths.push_back(column[j + 1]);

      for (std::size_t k = 0; k < j; ++k)
      {
        const auto [c, s] = rotations[k];
        const double upper = column[k];
        column[k] = c * upper + s * column[k + 1];
        column[k + 1] = c * column[k + 1] - s * upper;
      }
      const double diagonal = std::hypot(column[j], column[j + 1]);
      if (!std::isnormal(diagonal))
        return std::nan("");
      const auto [c, s] = rotations.emplace_back(column[j] / diagonal, column[j + 1] / diagonal);
      column[j] = diagonal;
      triangle.push_back(std::move(column));
      rhs.push_back(-s * rhs[j]);
      rhs[j] *= c;
    }

    for (std::size_t j = triangle.size(); j-- > 0;)
    {
      rhs[j] /= triangle[j][j];
      for (std::size_t k = 0; k < j; ++k)
        rhs[k] -= triangle[j][k] * rhs[j];
      simd().combine(spare[0], rhs[j] / lengths[j], basis(j), 1,
                     j + 1 < triangle.size() ? spare[0] : nullptr, n);
    }
    scale(spare[0], spare[0], n, 1, false);
    problem.preconditioner(spare[1], spare[0]);
    simd().combine(x, 1, x, 1, spare[1], n);
    return std::abs(rhs.back());
  }

  bool SpatialGmres::reduce(const Problem &problem,
                            double *x,
                            const double *b,
                            const double reduction,
                            unsigned int &iterations,
                            const unsigned int limit)
  {
    constexpr unsigned int restart = 50;
    const std::size_t n = problem.n;
    double *residual = room(0, n);
    std::fill_n(x, n, 0.);
    scale(residual, b, n, 1, true);
    const double unit = norm_of(residual, n, ranks);
    if (unit < std::numeric_limits<double>::min())
      return true;

    // GMRES squares its vectors, so the residual is brought to the norm 1 first.
    simd().combine(residual, 1 / unit, residual, 0, nullptr, n);
    double norm = 1;
    while (norm > reduction && iterations < limit)
    {
      try
      {
        norm =
          cycle(problem, x, norm, reduction, std::min(restart, limit - iterations), iterations);
      }
      catch (const dealii::SolverControl::NoConvergence &)
      {
        // It comes from a user's solver, which another preconditioner may replace.
        ++iterations;
        break;
      }
      if (!(norm > reduction && iterations < limit))
        break;
      problem.matrix(residual, x);
      simd().combine(residual, 1 / unit, b, -1, residual, n);
      scale(residual, residual, n, 1, true);
      norm = norm_of(residual, n, ranks);
    }
    simd().combine(x, unit, x, 0, nullptr, n);
    return norm <= reduction;
  }

  bool SpatialGmres::solve(const Problem &problem,
                           double *x,
                           const double *b,
                           const ConjugateGradients::Test &is_done,
                           unsigned int &iterations,
                           const unsigned int limit)
  {
    const std::size_t n = problem.n;
    std::vector<double> residual(n);
    std::vector<double> change(n);
    std::vector<double> image(n);
    problem.matrix(residual.data(), x);
    simd().combine(residual.data(), 1, b, -1, residual.data(), n);

    // Like that of CG, this residual is updated, and so can fall below the rounding of x.
    for (bool is_first = true;; is_first = false)
    {
      const double norm = norm_of(residual.data(), n, ranks);
      if (norm < std::numeric_limits<double>::min() || is_done(residual.data(), 1, norm))
        return true;
      if (is_first && problem.is_exact)
        problem.preconditioner(change.data(), residual.data());
      else if (!reduce(problem, change.data(), residual.data(), 1e-3, iterations, limit))
        return false;
      problem.matrix(image.data(), change.data());
      simd().combine(x, 1, x, 1, change.data(), n);
      simd().combine(residual.data(), 1, residual.data(), -1, image.data(), n);
    }
  }
} // namespace fracdeal::internal
