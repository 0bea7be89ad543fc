#pragma once

#include "solvers/conjugate_gradients.h"

namespace fracdeal::internal
{
  /// deal.II's SolverGMRES for one spatial vector, or a few in a row. It is preconditioned from the
  /// right, and keeps its basis from solve to solve.
  class SpatialGmres
  {
  public:
    using Map = ConjugateGradients::Map;

    /// `row_sizes` is as in ShiftedSolver, and repeats for each vector in a row. Each of the ranks
    /// has a part of the vectors.
    SpatialGmres(std::vector<double> row_sizes, const Communicator &ranks);
    ~SpatialGmres();

    /// A linear system with n unknowns.
    struct Problem
    {
      std::size_t n;
      Map matrix;
      Map preconditioner;

      /// Whether the preconditioner is the inverse, so that solve() first tries it alone.
      bool is_exact = false;
    };

    /// Sets x so that the residual is `reduction` times b, with each row over its size. Returns
    /// false if `iterations`, which it counts up, reaches the limit first.
    bool reduce(const Problem &problem,
                double *x,
                const double *b,
                double reduction,
                unsigned int &iterations,
                unsigned int limit);

    /// As ConjugateGradients::solve(), by such reductions.
    bool solve(const Problem &problem,
               double *x,
               const double *b,
               const ConjugateGradients::Test &is_done,
               unsigned int &iterations,
               unsigned int limit);

    /// The norm of the residual at the end of solve().
    double last_norm = 0;

  private:
    class Pool;

    /// Multiplies each row by its size, or divides it.
    void scale(double *values, std::size_t n, bool divide) const;

    std::vector<double> row_sizes;
    Communicator ranks;
    std::unique_ptr<Pool> pool;
  };
} // namespace fracdeal::internal
