#pragma once

#include "problem/problem.h"

namespace fracdeal::internal::front
{
  /// Finds the largest cell Peclet number of a run, and warns if it is above 1.
  ///
  /// A source that depends on the gradient is advection too, with the velocity -dg/d(grad u). That
  /// and a diffusion a(u) change with the solution, which is then looked at every few steps, or at
  /// each if a term depends on time.
  class PecletWatch
  {
  public:
    /// It keeps references.
    explicit PecletWatch(const Problem &problem);

    /// Gets the solution at t_point, of `last_point`. Point 0 starts a new run.
    void add(unsigned int point, unsigned int last_point, double time, const double *u);

    /// It says which mesh is needed. Empty if there is no cause.
    std::string warning() const;

  private:
    double in_cell(std::size_t cell, double time, const double *u) const;

    const Parameters &p;
    const Problem &problem;
    const std::vector<Expression> flow;

    /// dg/dux, dg/duy and dg/duz.
    std::array<std::optional<Formula>, 3> source_slopes;

    bool follows_solution = false;
    double largest = 0;
  };
} // namespace fracdeal::internal::front
