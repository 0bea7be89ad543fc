#pragma once

/// @file
/// Stiffness and mass matrices, for programs that have no assembly loop of their own.

#include <fracdeal/base/compatibility.h>

#include <deal.II/base/types.h>

#include <map>
#include <set>

namespace fracdeal
{
  /// How integrals over cells are taken.
  enum class Discretization
  {
    /// Gauss quadrature with degree + 1 points per direction.
    finite_elements,

    /// Central differences with the coefficient at the midpoints of edges, times the volume of a
    /// cell. Needs `FE_Q(1)` on cells whose edges follow the axes. The mass matrix is diagonal.
    finite_differences
  };

  /// Assembles on a serial mesh with one scalar element. The matrices keep all their rows, and
  /// AllAtOnceOperator applies the constraints.
  ///
  /// Functions are evaluated on all threads. A value that is not finite or has the wrong sign
  /// throws ExcBadInput with its point, and leaves the matrix partly assembled.
  template <int dim>
  class Assembler
  {
  public:
    /// A function for each material id of the mesh.
    using ByMaterial = std::map<dealii::types::material_id, const dealii::Function<dim, double> *>;

    /// Keeps references to its arguments. Without a mapping, cells have straight edges.
    explicit Assembler(const dealii::DoFHandler<dim, dim> &dof_handler,
                       Discretization discretization = Discretization::finite_elements,
                       const dealii::Mapping<dim, dim> *mapping = nullptr);

    /// The entries that the functions below write.
    void make_sparsity_pattern(dealii::SparsityPattern &pattern) const;

    /// Adds the integrals of a grad u . grad v. The coefficient has one component, or one per
    /// direction, which for elements may be followed by the entries xy, or xy, xz and yz, of a
    /// symmetric tensor. It must be positive, or not negative if `allow_zero` is set; where it
    /// vanishes, use SolverLowRank or TimeStepper.
    void add_stiffness(dealii::SparseMatrix<double> &matrix,
                       const dealii::Function<dim, double> &coefficient,
                       bool allow_zero = false) const;

    /// The same with a coefficient for each material.
    void add_stiffness(dealii::SparseMatrix<double> &matrix,
                       const ByMaterial &coefficients,
                       bool allow_zero = false) const;

    /// Adds the integrals of (b . grad u) v to the stiffness, for a velocity b with one component
    /// per direction. It returns the largest cell Peclet number |b| h / (2 a), for which it needs
    /// the diffusion coefficient too. With a tensor A, A^-1 b stands for b / a. Above 1 the
    /// solution can oscillate, unless `upwind` is set. Each cell above 1 then gets just enough
    /// diffusion between its nodes that none pulls another the wrong way (Kuzmin and Turek, J.
    /// Comput. Phys. 175, 2002). That keeps the mass.
    [[nodiscard]] double add_advection(dealii::SparseMatrix<double> &matrix,
                                       const dealii::Function<dim, double> &velocity,
                                       const dealii::Function<dim, double> &diffusion,
                                       bool upwind = false) const;

    /// The same with functions for each material.
    [[nodiscard]] double add_advection(dealii::SparseMatrix<double> &matrix,
                                       const ByMaterial &velocities,
                                       const ByMaterial &diffusions,
                                       bool upwind = false) const;

    /// The same with a drift b too, in the conservative form div(b u). It adds the integrals of
    /// -u b . grad v, so that a Neumann flux includes what the drift carries, and a closed domain
    /// keeps its content. Either of the first two maps may be empty.
    [[nodiscard]] double add_flow(dealii::SparseMatrix<double> &matrix,
                                  const ByMaterial &velocities,
                                  const ByMaterial &drifts,
                                  const ByMaterial &diffusions,
                                  bool upwind = false) const;

    /// Adds the integrals of u v.
    void add_mass(dealii::SparseMatrix<double> &matrix) const;

    /// Adds the integrals of c u v, with c >= 0. Added to the stiffness, this is a reaction term.
    /// As the mass, it has the capacity c > 0 in front of the time derivative, such as a porosity.
    void add_mass(dealii::SparseMatrix<double> &matrix,
                  const dealii::Function<dim, double> &weight) const;

    /// The same with a weight for each material.
    void add_mass(dealii::SparseMatrix<double> &matrix, const ByMaterial &weights) const;

    /// Adds the integrals of r u v over the given parts of the boundary, with r >= 0. Added to
    /// the stiffness, this turns a du/dn = flux into a du/dn + r u = flux.
    void add_boundary_mass(dealii::SparseMatrix<double> &matrix,
                           const dealii::Function<dim, double> &weight,
                           const std::set<dealii::types::boundary_id> &boundary_ids) const;

  private:
    const dealii::DoFHandler<dim, dim> &dof_handler;
    Discretization discretization;
    const dealii::Mapping<dim, dim> *mapping;
  };
} // namespace fracdeal
