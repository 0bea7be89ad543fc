#pragma once

#include "base/extent.h"
#include "solvers/stepping/window_solver.h"

#include <limits>
#include <string>

namespace fracdeal::internal
{
  /// The nonlinear equations r(u) = 0 of a window, as Newton's method needs them. J is the
  /// derivative of -r, so a correction is J^-1 r. Each block has the steps of the open window, and
  /// the stride n_unknowns(). Where several ranks have a part of the unknowns each, all members are
  /// collective, and give the same numbers on all.
  class WindowEquations
  {
  public:
    virtual ~WindowEquations() = default;

    virtual std::size_t n_unknowns() const = 0;

    /// The most steps that it pays to solve together.
    virtual std::size_t longest_window() const { return 1; }

    /// As in WindowSolver.
    virtual bool wants_background() const { return false; }

    /// Sets u to the initial value, given the first window of the march. Returns the extent of
    /// what the unknowns lack to be the solution itself.
    virtual Extent start(const Window &first, double *u) = 0;

    /// All that follows is for this window. close() leaves its right-hand sides as they were, or
    /// else completes the solution that has taken their place.
    virtual void open(const Window &window) = 0;
    virtual void close(bool is_solved) = 0;

    struct Residual
    {
      /// Infinite if u is outside the domain of the equations.
      double norm = std::numeric_limits<double>::infinity();

      /// How far a residual like this in every step could move the solution, if that is known.
      double error = std::numeric_limits<double>::infinity();

      /// Whether it is within the tolerance, beside the data.
      bool is_small = true;

      /// False for a u that may be an iterate, but no solution.
      bool is_admissible = true;
    };

    /// Sets r. It may set the entries of u that depend on the others.
    virtual Residual residual(VectorBlock u, VectorBlock r) = 0;

    /// Sets dst to about J^-1 r, by an inverse that is at hand. Returns false if there is none.
    virtual bool correct_roughly(VectorBlock dst, ConstVectorBlock r, ConstVectorBlock u) = 0;

    /// The same with J at this u, whose residual was the last. Returns false if that fails.
    virtual bool correct(VectorBlock dst, ConstVectorBlock r, ConstVectorBlock u) = 0;

    /// Whether there is correct_by_picard(): correct() with a cautious matrix in place of J, which
    /// converges slowly, but from far away.
    virtual bool has_picard() const { return false; }
    virtual bool correct_by_picard(VectorBlock, ConstVectorBlock, ConstVectorBlock)
    {
      return false;
    }

    /// Whether the last correct() has left correct_roughly() nearly as good as itself.
    virtual bool keeps_jacobian() const = 0;

    /// A step that is too long for the growth of the solution has roots that belong to no solution,
    /// at which J has a negative eigenvalue. Tells whether u is free of that. It is asked only if
    /// correct() was needed, or of stages.
    virtual bool is_stable(ConstVectorBlock u) = 0;

    /// Why the last residual is infinite or not admissible, as a sentence.
    std::string fault;
  };
} // namespace fracdeal::internal
