#pragma once

// Memory that differs from place to place. Each node has a kind of memory. A node on a jump, as
// between two materials, has one for each side. Such a node on one side is called a site, and the
// mass matrix joins sites. So it falls apart into one block for each material, and the operator is
//
//   K (x) I + the sum over the materials of M_k (x) T_k.
//
// Where the memory changes smoothly, each row of M gets the T of its own site.

#include "space/constraints.h"
#include "space/csr_matrix.h"
#include "time/memory/memory.h"

namespace fracdeal::internal
{
  /// Where space is divided, it has the sites of this rank's cells.
  struct MemoryField
  {
    std::size_t n_sites() const { return nodes.size(); }

    /// Calls f(site, factor) for all whose rows add up to the equation of a free unknown.
    template <typename F>
    void for_sites_in(const Constraints &constraints, const Index dof, const F &f) const
    {
      for (Index site = first_site[dof]; site < first_site[dof + 1]; ++site)
        f(site, 1.);
      if (constraints.is_linked(dof))
        for (const MatrixEntry &dependent : constraints.dependents(dof))
          for (Index site = first_site[dependent.column]; site < first_site[dependent.column + 1];
               ++site)
            f(site, dependent.value);
    }

    /// Calls f(site, free unknown, value) for a row of the mass, with the constraints worked in.
    template <typename F>
    void for_columns(const Constraints &constraints, const Index site, const F &f) const
    {
      mass.for_row(site,
                   [&](const Index other, const double value)
                   {
                     if (!constraints.is_constrained(nodes[other]))
                       f(other, nodes[other], value);
                     else if (constraints.is_linked(nodes[other]))
                       for (const MatrixEntry &master : constraints.masters(nodes[other]))
                         f(other, master.column, value * master.value);
                   });
    }

    Memory memory;

    /// For each site: its local unknown, ascending, and its kind.
    std::vector<Index> nodes;
    std::vector<Index> kinds;

    /// For each local unknown its first site, and then the number of sites.
    std::vector<Index> first_site;
    CsrMatrix mass;
  };

  /// The initial data at a site, where they are not those of its node.
  struct SiteStart
  {
    Index site;
    double value;
    double head_start;
    double rate;
  };
} // namespace fracdeal::internal
