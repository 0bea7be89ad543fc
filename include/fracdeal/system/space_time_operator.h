#pragma once

/// @file
/// What the system matrix, the preconditioner and its factors have in common.

#include <fracdeal/base/exceptions.h>
#include <fracdeal/system/space_time_vector.h>

#include <deal.II/base/index_set.h>

namespace fracdeal
{
  namespace internal
  {
    class System;
  }

  /// A linear map of all steps at once, fit for deal.II's solvers and `linear_operator()`.
  ///
  /// It takes SpaceTimeVector, which is fastest, and also `Vector<double>`,
  /// `LinearAlgebra::distributed::Vector<double>` and `TrilinosWrappers::MPI::Vector` with the
  /// index dof * n_steps + step. Those are copied in and out, and may be divided among the ranks
  /// in any way. `dst` may be `src`, and an empty SpaceTimeVector as `dst` gets its size.
  /// Products are collective. Without MPI, several threads may apply one object at once.
  ///
  /// Only fracdeal's own classes derive from this one.
  class SpaceTimeOperator : public internal::Observable
  {
  public:
    using size_type = SpaceTimeVector::size_type; ///< Sizes can exceed 2^32.

    SpaceTimeOperator(const SpaceTimeOperator &) = delete;
    SpaceTimeOperator &operator=(const SpaceTimeOperator &) = delete;
    ~SpaceTimeOperator() override = default;

    /// dst = A src.
    template <typename VectorType>
    void vmult(VectorType &dst, const VectorType &src) const
    {
      multiply(dst, src, false, false);
    }

    /// dst = A' src.
    template <typename VectorType>
    void Tvmult(VectorType &dst, const VectorType &src) const
    {
      multiply(dst, src, true, false);
    }

    /// dst += A src.
    template <typename VectorType>
    void vmult_add(VectorType &dst, const VectorType &src) const
    {
      multiply(dst, src, false, true);
    }

    /// dst += A' src.
    template <typename VectorType>
    void Tvmult_add(VectorType &dst, const VectorType &src) const
    {
      multiply(dst, src, true, true);
    }

    /// Makes `vector` zeros of the size that this operator takes.
    void initialize_vector(SpaceTimeVector &vector) const;

    size_type m() const;                   ///< Rows: spatial unknowns times steps.
    size_type n() const { return m(); }    ///< Columns.
    MPI_Comm get_mpi_communicator() const; ///< The ranks that share the steps.

    /// A partition for distributed vectors of deal.II and Trilinos: all steps of the rows that
    /// this rank owns of a distributed stiffness matrix, or else of an equal share of the rows.
    /// Throws ExcNotSupported if m() exceeds deal.II's index type.
    dealii::IndexSet locally_owned_range_indices() const;

    /// The same partition.
    dealii::IndexSet locally_owned_domain_indices() const { return locally_owned_range_indices(); }

    /// @cond
    /// Throws ExcBadInput unless the object is initialised.
    virtual const internal::System &system() const = 0;
    void multiply_views(const internal::VectorView &dst,
                        const internal::VectorView &src,
                        bool transpose,
                        bool add) const;

  protected:
    SpaceTimeOperator() = default;

    /// The vectors have the right shape, and `src` is not flagged as zero. They are the same
    /// only if works_in_place().
    virtual void apply(SpaceTimeVector &dst, const SpaceTimeVector &src, bool transpose) const = 0;
    virtual bool works_in_place() const { return true; }
    /// @endcond

  private:
    void multiply(SpaceTimeVector &dst, const SpaceTimeVector &src, bool transpose, bool add) const;

    template <typename VectorType>
    void
    multiply(VectorType &dst, const VectorType &src, const bool transpose, const bool add) const
    {
      multiply_views(internal::view_of(dst), internal::view_of(src), transpose, add);
    }
  };
} // namespace fracdeal

/// @cond
DEAL_II_NAMESPACE_OPEN
namespace internal::LinearOperatorImplementation
{
  template <typename>
  class ReinitHelper;

  /// Lets linear_operator<fracdeal::SpaceTimeVector>() make its intermediate vectors.
  template <>
  class ReinitHelper<fracdeal::SpaceTimeVector>
  {
  public:
    template <typename Matrix>
    static void reinit_range_vector(const Matrix &matrix,
                                    fracdeal::SpaceTimeVector &vector,
                                    bool /*omit_zeroing_entries*/)
    {
      matrix.initialize_vector(vector);
    }

    template <typename Matrix>
    static void reinit_domain_vector(const Matrix &matrix,
                                     fracdeal::SpaceTimeVector &vector,
                                     bool /*omit_zeroing_entries*/)
    {
      matrix.initialize_vector(vector);
    }
  };
} // namespace internal::LinearOperatorImplementation
DEAL_II_NAMESPACE_CLOSE
/// @endcond
