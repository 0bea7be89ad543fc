#pragma once

// What a nonlinear problem has beyond K and M. Its equations are
//
//   M D^alpha u + K u = f + S(t, u).
//
// S holds the source g(x, t, u, grad u), and as much of the coefficients at t and u as K lacks.

#include "base/extent.h"
#include "space/spatial_operator.h"

#include <cmath>

namespace fracdeal::internal
{
  /// The derivative S' by the free unknowns, at one time and state. It refers to the term and the
  /// spatial operator.
  class Linearization
  {
  public:
    virtual ~Linearization() = default;

    /// dst -= S' v, where both are zero at the constrained unknowns. On all threads.
    virtual void subtract_product(double *dst, const double *v) const = 0;

    /// As SpatialMatrix::append_row(), for a free row of -S'. A ghost has this rank's part of it.
    virtual void append_row(std::size_t row, SpatialMatrix::Row &entries) const = 0;

    /// Of dg/du over the capacity: the rates at which the source alone would let u grow.
    Extent growth;

    /// Those rates for each unknown, if S' is M times them, and else null.
    virtual const double *nodal_rates() const { return nullptr; }
  };

  /// A slope of the source g with which a correction does not overshoot: it counts on no growth,
  /// and takes a sink as proportional to u if that is steeper, so that u keeps its sign.
  inline double picard_slope(const double slope, const double g, const double u)
  {
    const double secant = g / u;
    return std::min({slope, std::isfinite(secant) ? secant : 0, 0.});
  }

  /// One thread may use it at a time. Each `u` has all local unknowns, and meets the constraints.
  /// Where space is divided, all members of both classes that take vectors are collective.
  class NonlinearTerm
  {
  public:
    virtual ~NonlinearTerm() = default;

    /// Whether evaluate() gives values at the nodes, of which S is the product with M. Otherwise it
    /// gives S itself, not yet condensed.
    virtual bool is_nodal() const = 0;

    /// Whether there is a g. Otherwise there are only coefficients.
    virtual bool has_source() const { return true; }

    /// Throws ExcBadInput if the term has no value at this time, whatever u is.
    virtual void prepare(double /*time*/) const {}

    /// Sets all entries of `dst`. Throws ExcBadInput if u is outside the domain of a function.
    virtual void evaluate(double time, const double *u, double *dst) const = 0;

    /// Why the u of the last evaluate() may be an iterate but no solution, as a sentence. Empty if
    /// there is no such reason. It is the same on all ranks.
    virtual std::string objection() const { return {}; }

    /// With `for_picard`, it leaves out how the diffusion coefficient changes with u, and takes
    /// picard_slope() for dg/du.
    virtual std::unique_ptr<const Linearization> linearize(const SpatialOperator &space,
                                                           double time,
                                                           const double *u,
                                                           bool for_picard) const = 0;

    /// S in the free rows, and zero in the others.
    std::vector<double> load(const SpatialOperator &space, const double time, const double *u) const
    {
      std::vector<double> values(space.n_dofs());
      evaluate(time, u, values.data());
      if (!is_nodal())
      {
        space.constraints.condense(values.data());
        return values;
      }
      std::vector<double> product(values.size());
      space.add_mass_product(product.data(), 1, values.data());
      return product;
    }
  };
} // namespace fracdeal::internal
