#pragma once

/// @file
/// The two-sided preconditioner among deal.II's Trilinos preconditioners.

#include <fracdeal/solvers/precondition_two_sided.h>
#include <fracdeal/trilinos/epetra_operator.h>

#include <deal.II/lac/trilinos_precondition.h>

namespace fracdeal
{
  /// P^-1 for `TrilinosWrappers::SolverGMRES` and wherever else deal.II takes a Trilinos
  /// preconditioner. Vectors are divided as `locally_owned_range_indices()` says. MPI must be
  /// initialised before this object is made.
  template <int dim>
  class PreconditionTwoSidedTrilinos : public dealii::TrilinosWrappers::PreconditionBase
  {
  public:
    /// Settings for initialize().
    using AdditionalData = typename PreconditionTwoSided<dim>::AdditionalData;

    /// Until initialize(), any use throws ExcBadInput. Without an operator in place, AztecOO
    /// would run unpreconditioned and not say so.
    PreconditionTwoSidedTrilinos() { attach(); }

    PreconditionTwoSidedTrilinos(const PreconditionTwoSidedTrilinos &) = delete;
    PreconditionTwoSidedTrilinos &operator=(const PreconditionTwoSidedTrilinos &) = delete;
    ~PreconditionTwoSidedTrilinos() override = default;

    /// As PreconditionTwoSided::initialize().
    void initialize(const dealii::DoFHandler<dim, dim> &dof_handler,
                    const AllAtOnceOperator &system,
                    const AdditionalData &data = AdditionalData())
    {
      native.initialize(dof_handler, system, data);
      communicator = Epetra_MpiComm(system.get_mpi_communicator());
      attach();
    }

    /// Frees the memory.
    void clear()
    {
      native.clear();
      attach();
    }

    /// The preconditioner itself, for its fused solve and its two factors.
    const PreconditionTwoSided<dim> &two_sided() const { return native; }

  private:
    void attach() { preconditioner.reset(make_epetra_operator(native).release()); }

    PreconditionTwoSided<dim> native;
  };
} // namespace fracdeal
