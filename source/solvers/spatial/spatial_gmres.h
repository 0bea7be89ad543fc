#pragma once

#include "solvers/spatial/conjugate_gradients.h"

namespace fracdeal::internal
{
  /// GMRES for one spatial vector, or a few in a row. It is preconditioned from the right, and
  /// keeps the room of its basis from solve to solve. deal.II's takes two more products for each
  /// solve, which count when that has a few iterations.
  class SpatialGmres
  {
  public:
    using Map = ConjugateGradients::Map;

    /// `row_sizes` is as in ShiftedSolver, and repeats for each vector in a row. Each of the ranks
    /// has a part of the vectors.
    SpatialGmres(std::vector<double> row_sizes, const Communicator &ranks);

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

  private:
    /// Vector k of the work space, which has n entries at least.
    double *room(std::size_t k, std::size_t n);

    /// dst = factor src, with each row times its size, or over it.
    void scale(double *dst, const double *src, std::size_t n, double factor, bool divide) const;

    /// Adds to x what up to `length` iterations make of the residual in room(0), which has this
    /// norm. Returns the norm that is left, which is not finite after a breakdown.
    double cycle(const Problem &problem,
                 double *x,
                 double norm,
                 double goal,
                 unsigned int length,
                 unsigned int &iterations);

    std::vector<double> row_sizes;
    Communicator ranks;
    std::vector<Array<double>> rooms;
  };
} // namespace fracdeal::internal
