#pragma once

// All that the system and the solvers know of space. There are two implementations:
//
//   AssembledOperator  copies matrices that deal.II has assembled, on any mesh, or a rank's rows;
//   StencilOperator    integrates the coefficients on a box itself, and needs no mesh.

#include "base/lazy.h"
#include "space/box/box.h"
#include "space/csr_matrix.h"
#include "space/spatial_matrix.h"

#include <functional>
#include <memory>

namespace fracdeal::internal
{
  class BoxModel;
  class Ordering;

  /// What a solver tells SpatialOperator::on_box().
  struct BoxRequest
  {
    /// The slowest rate of the time derivative. A reaction below it hardly matters.
    double rate;

    /// The most unknowns in a direction that has no fast transform.
    std::size_t dense_limit;

    /// For an operator that was made from matrices alone: where its unknowns lie, and if it is
    /// positive, the diffusion coefficient to use in place of a guess.
    GridSource grid = {};
    double diffusion = 0;
  };

  /// The stiffness K, the mass M and the constraints. Several threads may use it at once, unless
  /// it is divided among ranks. Then whatever needs more than this rank's rows is collective.
  class SpatialOperator
  {
  public:
    virtual ~SpatialOperator() = default;

    /// The length of a vector: the local unknowns, the constrained ones included.
    std::size_t n_dofs() const { return constraints.n_dofs(); }

    const Partition &partition() const { return *constraints.partition; }

    /// Those among which the rows are divided. It is this rank alone if it has all rows.
    const Communicator &ranks() const { return partition().ranks; }

    virtual const SpatialMatrix &stiffness() const = 0;
    virtual const SpatialMatrix &mass() const = 0;

    /// The largest K_ii / M_ii, which is about the rate at which the fastest mode decays.
    double fastest_rate() const;

    /// Whether both K and M are, to rounding.
    bool is_symmetric() const;

    /// dst += factor M u in the free rows, where u has its values at the Dirichlet nodes too.
    void add_mass_product(double *dst, double factor, const double *u) const;

    /// The part of that product that comes from the Dirichlet nodes.
    void add_mass_coupling(double *dst, double factor, const double *u) const;

    /// dst = (K + shift M) src, on all threads.
    using ShiftedProduct = std::function<void(double shift, double *dst, const double *src)>;

    /// That product in one pass, for an iteration. It is quickest for the shift given here.
    virtual ShiftedProduct shifted_product(double usual_shift) const = 0;

    using AppendRow = internal::AppendRow;

    /// The entries of K + shift M for a factorisation or AMG, plus `more` if that is given. It has
    /// sorted rows, and ones for the constrained unknowns. The row of a ghost has what `more` gives
    /// it here, which own_rows() sends to its owner.
    CsrMatrix shifted_matrix(double shift, const AppendRow &more = {}) const;

    /// Where the unknowns lie on a box. `grid` is as in BoxRequest. Throws ExcNotSupported if there
    /// is none. Collective on `ranks`.
    virtual Box box(const GridSource &grid, const Communicator &ranks) const = 0;

    /// The problem as a box, for the fast transforms. It refers to this operator. Throws
    /// ExcNotSupported if there is no box. Collective on `ranks`, which all ask for the same.
    virtual std::unique_ptr<const BoxModel> on_box(const BoxRequest &request,
                                                   const Communicator &ranks) const = 0;

    const Constraints constraints;

    /// The solvers keep here what all factorisations share.
    Lazy<std::shared_ptr<const Ordering>> ordering;

    /// Where operators on the same cells hand that on to each other, if anywhere. Threads must load
    /// and store it atomically.
    mutable std::shared_ptr<const Ordering> *earlier_ordering = nullptr;

  protected:
    explicit SpatialOperator(Constraints constraints)
      : constraints(std::move(constraints))
    {
    }

  private:
    Lazy<double> largest_rate;
    Lazy<bool> symmetry;
  };
} // namespace fracdeal::internal
