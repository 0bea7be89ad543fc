#include "solvers/spatial_gmres.h"

#include <fracdeal/base/compatibility.h>

#include "base/norm.h"
#include "kernels/simd_kernels.h"

#include <deal.II/lac/solver_gmres.h>
#include <deal.II/lac/vector.h>
#include <deal.II/lac/vector_memory.templates.h>

#include <list>

namespace fracdeal::internal
{
  using kernels::simd;

  namespace
  {
    /// A rank's part of a vector, whose scalar products are those of all ranks.
    class PartOfVector : public dealii::Vector<double>
    {
    public:
      using Base = dealii::Vector<double>;

      PartOfVector &operator=(const double value)
      {
        Base::operator=(value);
        return *this;
      }

      double operator*(const PartOfVector &other) const
      {
        return ranks.sum(Base::operator*(other));
      }
      double l2_norm() const { return ranks.norm(Base::l2_norm()); }

      bool all_zero() const { return !ranks.any(!Base::all_zero()); }

      double add_and_dot(const double factor, const PartOfVector &added, const PartOfVector &other)
      {
        return ranks.sum(Base::add_and_dot(factor, added, other));
      }

      Communicator ranks = Communicator();
    };

    struct AsMatrix
    {
      void vmult(PartOfVector &dst, const PartOfVector &src) const
      {
        map(dst.begin(), src.begin());
      }

      SpatialGmres::Map map;
    };
  } // namespace

  /// deal.II's own pool is static, and would keep the vectors after the solver is gone.
  class SpatialGmres::Pool : public dealii::VectorMemory<PartOfVector>
  {
  public:
    explicit Pool(const Communicator &ranks)
      : ranks(ranks)
    {
    }

    PartOfVector *alloc() override
    {
      if (idle.empty())
      {
        all.emplace_back().ranks = ranks;
        return &all.back();
      }
      PartOfVector *found = idle.back();
      idle.pop_back();
      return found;
    }

    void free(const PartOfVector *const vector) override
    {
      idle.push_back(const_cast<PartOfVector *>(vector));
    }

  private:
    Communicator ranks;
    std::list<PartOfVector> all;
    std::vector<PartOfVector *> idle;
  };

  SpatialGmres::SpatialGmres(std::vector<double> row_sizes, const Communicator &ranks)
    : row_sizes(std::move(row_sizes))
    , ranks(ranks)
    , pool(std::make_unique<Pool>(ranks))
  {
  }

  SpatialGmres::~SpatialGmres() = default;

  void SpatialGmres::scale(double *values, const std::size_t n, const bool divide) const
  {
    for (double *end = values + n; values != end && !row_sizes.empty();)
      for (const double size : row_sizes)
        *values++ *= divide ? 1 / size : size;
  }

  bool SpatialGmres::reduce(const Problem &problem,
                            double *x,
                            const double *b,
                            const double reduction,
                            unsigned int &iterations,
                            const unsigned int limit)
  {
    const std::size_t n = problem.n;
    using Pointer = dealii::VectorMemory<PartOfVector>::Pointer;
    const Pointer rhs(*pool);
    const Pointer solution(*pool);
    const Pointer work(*pool);
    rhs->reinit(static_cast<Index>(n), true);
    solution->reinit(static_cast<Index>(n));
    work->reinit(static_cast<Index>(n), true);

    // GMRES squares its vectors, so the right-hand side is brought to the norm 1 first.
    std::copy_n(b, n, rhs->begin());
    scale(rhs->begin(), n, true);
    const double unit = norm_of(rhs->begin(), n, ranks);
    std::fill_n(x, n, 0.);
    if (unit < std::numeric_limits<double>::min() || iterations >= limit)
      return unit < std::numeric_limits<double>::min();
    *rhs /= unit;

    const AsMatrix matrix = {[&](double *dst, const double *src)
                             {
                               problem.matrix(dst, src);
                               scale(dst, n, true);
                             }};
    const AsMatrix preconditioner = {[&](double *dst, const double *src)
                                     {
                                       std::copy_n(src, n, work->begin());
                                       scale(work->begin(), n, false);
                                       problem.preconditioner(dst, work->begin());
                                     }};
    dealii::SolverControl control(limit - iterations, reduction, false, false);
    auto settings = gmres_settings<dealii::SolverGMRES<PartOfVector>>(50);
    settings.right_preconditioning = true;
    bool has_converged = true;
    try
    {
      dealii::SolverGMRES<PartOfVector>(control, *pool, settings)
        .solve(matrix, *solution, *rhs, preconditioner);
    }
    catch (const dealii::SolverControl::NoConvergence &)
    {
      has_converged = false;
    }
    iterations += std::max(control.last_step(), 1U);
    simd().combine(x, unit, solution->begin(), 0, nullptr, n);
    return has_converged;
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
      last_norm = norm_of(residual.data(), n, ranks);
      if (last_norm < std::numeric_limits<double>::min() || is_done(residual.data(), 1, last_norm))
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
