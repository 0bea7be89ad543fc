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
// A flow carries (v . n) u through every part too. A nonlinear term S joins F.
//
// A node between Dirichlet parts has one equation for all of them. Each part gets what the mean
// flux in the cells on its faces carries through them at that node. The rest is of a higher order
// in the cells' size, and is shared out by how well those faces conduct.

#include "problem/problem.h"

namespace fracdeal::internal::front
{
  class BoundaryTerms
  {
  public:
    /// It keeps references. Where space is divided this is collective, and all sums are those over
    /// this rank's cells.
    explicit BoundaryTerms(const Problem &problem);

    /// Of the parts, ascending. Periodic faces are none.
    std::vector<Label> ids;

    /// Sets sums[0] to the content of u, and for part k, sums[1 + 2 k] and sums[2 + 2 k] to what K
    /// and M take from its flux. `u` has all local unknowns, and meets the constraints.
    void apply(const double *u, double *sums) const;
    std::size_t n_sums() const { return 1 + 2 * ids.size(); }

    /// For each of those, the sum of the magnitudes of its weights.
    std::vector<double> magnitudes() const;

    /// Takes from sums[1 + 2 k] what a nonlinear term gives to the flux of part k. `values` are
    /// those of NonlinearTerm::evaluate().
    void apply_nonlinear(const double *values, bool is_nodal, double *sums) const;

    /// Adds what the sources and the Neumann data give to the flux of each part at a time. Data
    /// without a finite value counts as zero: the solver has checked all that it needs.
    void add_loads(double time, double *fluxes) const;

  private:
    /// The weight of an unknown, or of the data at a point, in the sum of a part.
    struct Entry
    {
      Index part;
      Index index;
      double weight;
    };

    /// The parts that a node's equation counts for, each with its fraction.
    using Shares = std::map<Index, double>;

    /// Calls f(part, the sum of its shares of the shape functions at each point) for the Dirichlet
    /// parts with nodes in a patch, and for a Neumann face f(its part, -1 at each point).
    template <typename F>
    void for_parts(const Patch &patch, bool is_face, const F &f) const;

    /// Adds each entry's share of the values to sums[stride times its part].
    static void add_sums(const std::vector<Entry> &entries,
                         const double *values,
                         double *sums,
                         std::size_t stride);

    void divide_junctions(const Partition &partition);
    void add_matrix(std::vector<Entry> &entries,
                    const PatchRequest &request,
                    const Expression &integrand) const;
    void add_load(const PatchRequest &request,
                  const Expression &integrand,
                  const Expression *time_factor);
    void add_advection(const Advection &advection);
    void add_point_sources();
    void find_content(const SpatialOperator &space);
    Index part_with(Label id) const;

    const Parameters &p;
    const Discretization &domain;

    /// Each unknown has an index into `shares`. The first entry is empty, for a node on no
    /// Dirichlet part. Then come one for each part, and one for each junction.
    const Shares &shares_of(const std::size_t dof) const { return shares[share_index[dof]]; }
    std::vector<Index> share_index;
    std::vector<Shares> shares;

    std::vector<double> content;
    std::vector<Entry> stiffness;
    std::vector<Entry> mass;

    /// The share of each Dirichlet node in each of its parts.
    std::vector<Entry> nodes;

    /// Each adds to the fluxes at a time.
    std::vector<std::function<void(double time, double *fluxes)>> loads;
  };
} // namespace fracdeal::internal::front
