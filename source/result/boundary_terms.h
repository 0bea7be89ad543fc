#pragma once

// The flux through each part of the boundary, as the discrete equation has it.
//
// Through a Neumann part, the integral of r u - g flows out. On a Dirichlet part the solver leaves
// out the equations of the nodes, and what they miss is the flux:
//
//   flux = the sum over the part's nodes of F - K u - M D^alpha u.
//
// All equations together then say that the content changes by the sources, less the reaction and
// these fluxes. Only the cells along the boundary take part in the sums.
//
// A velocity carries (v . n) u through every part too, while a drift is part of K. A nonlinear term
// S joins F.
//
// A node between Dirichlet parts has one equation for all of them. Each part gets what the flux
// on its faces carries through them at that node, which at degree 1 is the mean of their cells. The
// rest is of a higher order in the cells' size, and is shared out by how well those faces conduct.

#include "problem/problem.h"

namespace fracdeal::internal::front
{
  /// Where space is divided, all sums are those over this rank's cells.
  struct BoundaryTerms
  {
    /// Collective where space is divided.
    static BoundaryTerms of(const Problem &problem);

    /// The weight of an unknown, or of the data at a point, in the sum of a part.
    struct Entry
    {
      Index part;
      Index index;
      double weight;
    };

    /// Adds each entry's share of the values, times the factor, to the sum of its part.
    static void
    add_sums(double *sums, double factor, const std::vector<Entry> &entries, const double *values);

    /// Appends a load with these sums for the parts, times a factor that may be null for 1.
    void add_product(std::vector<double> sums, const Expression *time_factor);

    Index part_with(const Label id) const
    {
      return static_cast<Index>(std::lower_bound(ids.begin(), ids.end(), id) - ids.begin());
    }

    /// Of the parts, ascending. Periodic faces are none.
    std::vector<Label> ids;

    /// The weights of all local unknowns in what K and M take from the fluxes. They are for a u
    /// that meets the constraints.
    std::vector<Entry> stiffness;
    std::vector<Entry> mass;

    /// What joins `stiffness` at a time, at the nodes between Dirichlet parts. Null unless
    /// coefficients change.
    std::function<std::vector<Entry>(double time)> junctions_at;

    /// The share of each Dirichlet node and follower in each of its parts.
    std::vector<Entry> nodes;

    /// Each adds what a source or the Neumann data gives to the flux of each part at a time. Data
    /// without a finite value counts as zero: the solver has checked all that it needs.
    std::vector<std::function<void(double time, double *fluxes)>> loads;
  };
} // namespace fracdeal::internal::front
