#pragma once

/// @file
/// The matrix of all time steps.

#include <fracdeal/system/space_time_operator.h>
#include <fracdeal/time/time_operator.h>

#include <optional>

namespace fracdeal
{
  namespace internal
  {
    struct MemoryField;
    class SpatialOperator;
  } // namespace internal

  /// A = K (x) I + M (x) T, for the stiffness K, the mass M and the time matrix T. It is never
  /// formed.
  ///
  /// The matrices may keep their constrained rows, or be condensed, or be written by
  /// `AffineConstraints::distribute_local_to_global()`, as long as both are treated alike.
  /// Boundary values other than zero need the rows kept. The row of a constrained unknown in A
  /// is its constraint, so a solution needs no call to `distribute()`.
  ///
  /// The operator keeps its own compact copy of both matrices. Of distributed ones each rank keeps
  /// its own rows, on which TimeStepper and SolverLowRank work. They are gathered on every rank
  /// only by the first product, relative_residual(), PreconditionTwoSided or SolverDirect.
  ///
  /// It throws
  /// ExcBadInput when it is used after one of them has changed or died, and so does every object
  /// that was set up from it once it is cleared, initialised again or destroyed.
  class AllAtOnceOperator : public SpaceTimeOperator
  {
  public:
    /// An operator that needs initialize().
    AllAtOnceOperator() = default;

    /// Calls initialize().
    template <typename MatrixType, typename... Communicator>
    AllAtOnceOperator(const MatrixType &stiffness,
                      const MatrixType &mass,
                      const dealii::AffineConstraints<double> &constraints,
                      const TimeOperator &time,
                      const Communicator &...communicator)
    {
      initialize(stiffness, mass, constraints, time, communicator...);
    }

    ~AllAtOnceOperator() override;

    /// With a communicator, every rank passes the same matrices and the steps are shared out.
    void initialize(const dealii::SparseMatrix<double> &stiffness,
                    const dealii::SparseMatrix<double> &mass,
                    const dealii::AffineConstraints<double> &constraints,
                    const TimeOperator &time,
                    MPI_Comm communicator = MPI_COMM_SELF);

#ifndef FRACDEAL_WITHOUT_EPETRA
    /// Space is divided among the ranks as the matrices are, and the steps of a SpaceTimeVector are
    /// shared out. The constraints must hold at least the rows that this rank owns.
    void initialize(const dealii::TrilinosWrappers::SparseMatrix &stiffness,
                    const dealii::TrilinosWrappers::SparseMatrix &mass,
                    const dealii::AffineConstraints<double> &constraints,
                    const TimeOperator &time);

    /// For Trilinos matrices that are whole on every rank of the communicator.
    void initialize(const dealii::TrilinosWrappers::SparseMatrix &stiffness,
                    const dealii::TrilinosWrappers::SparseMatrix &mass,
                    const dealii::AffineConstraints<double> &constraints,
                    const TimeOperator &time,
                    MPI_Comm communicator);
#endif

    /// Lets go of the matrices.
    void clear();

    /// T.
    const TimeOperator &time_operator() const;

    /// Spatial unknowns that are not constrained, times steps.
    size_type n_free_unknowns() const;

    /// The true residual |rhs - A solution| / |rhs| over the rows that are not constrained, or
    /// its numerator if the denominator is zero. It needs no further space-time vector.
    double relative_residual(const SpaceTimeVector &solution, const SpaceTimeVector &rhs) const;

    /// @cond
    /// For any spatial operator, of which every rank has the same or its own rows.
    void initialize(std::shared_ptr<const internal::SpatialOperator> space,
                    const TimeOperator &time,
                    MPI_Comm communicator,
                    std::shared_ptr<const internal::MemoryField> memory = nullptr);

    const internal::System &system() const override;
    std::shared_ptr<const internal::System> shared_system() const;
    operator std::shared_ptr<const internal::System>() const
    {
      return shared_system();
    }

    /// Takes a system that is ready. It does not communicate.
    void adopt(std::shared_ptr<internal::System> system);

  private:
    void apply(SpaceTimeVector &dst, const SpaceTimeVector &src, bool transpose) const override;
    bool works_in_place() const override
    {
      return false;
    }

    std::shared_ptr<internal::System> state;
    std::optional<TimeOperator> time_of_state;
    /// @endcond
  };
} // namespace fracdeal
