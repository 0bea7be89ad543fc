#pragma once

/// @file
/// The vector of all unknowns at all time steps.

#include <fracdeal/base/vector_view.h>

#include <memory>
#include <vector>

namespace fracdeal
{
  namespace internal
  {
    class VectorStorage;
  }

  /// One value for each spatial unknown and each time step, for use with deal.II's solvers.
  ///
  /// Under MPI each rank owns a range of steps, and all members that read or change values are
  /// collective unless they say otherwise. The order in memory is private. A vector of zeros
  /// takes no memory until it is first written. Vectors whose sizes or ranks differ cannot be
  /// combined: that throws ExcBadInput.
  class SpaceTimeVector
  {
  public:
    using value_type = double;       ///< As deal.II's solvers ask.
    using real_type = double;        ///< As deal.II's solvers ask.
    using size_type = std::uint64_t; ///< Sizes can exceed 2^32.

    /// An empty vector.
    SpaceTimeVector();

    /// Zeros. Throws ExcNotEnoughMemory, before it allocates, if they would not fit.
    SpaceTimeVector(size_type n_dofs, unsigned int n_steps, MPI_Comm communicator = MPI_COMM_SELF);

    SpaceTimeVector(const SpaceTimeVector &other);                ///< A copy.
    SpaceTimeVector(SpaceTimeVector &&other) noexcept;            ///< Leaves `other` empty.
    SpaceTimeVector &operator=(const SpaceTimeVector &other);     ///< Takes size and values.
    SpaceTimeVector &operator=(SpaceTimeVector &&other) noexcept; ///< Swaps.
    ~SpaceTimeVector();

    /// Becomes zeros of this size.
    void reinit(size_type n_dofs, unsigned int n_steps, MPI_Comm communicator = MPI_COMM_SELF);

    /// Becomes zeros of the other's size, whatever the second argument.
    void reinit(const SpaceTimeVector &other, bool omit_zeroing_entries = false);

    /// Exchanges size and values.
    void swap(SpaceTimeVector &other) noexcept;

    /// @name Sizes
    /// @{
    size_type n_dofs() const;     ///< Spatial unknowns, the constrained ones included.
    unsigned int n_steps() const; ///< Steps on all ranks together.
    size_type size() const { return n_dofs() * n_steps(); } ///< n_dofs() times n_steps().
    MPI_Comm get_mpi_communicator() const;                  ///< The ranks that share the steps.
    std::size_t memory_consumption() const;                 ///< Bytes on this rank, once written.

    /// The first step that this rank owns, and the one after its last.
    std::pair<unsigned int, unsigned int> locally_owned_steps() const;
    /// @}

    /// @name Values in and out
    /// @{

    /// One value of a step that this rank owns. Not collective.
    double operator()(size_type dof, unsigned int step) const;

    /// Gives every rank the whole step, and resizes `values` for it.
    void extract_step(unsigned int step, dealii::Vector<double> &values) const;

    /// Fills a distributed vector of size n_dofs(), which must have no ghost entries.
    template <typename VectorType, internal::IfDealVector<VectorType> = 0>
    void extract_step(const unsigned int step, VectorType &values) const
    {
      extract_step_to(step, internal::view_of(values));
    }

    /// Like extract_step(), for a step that this rank owns. Not collective.
    void extract_owned_step(unsigned int step, dealii::Vector<double> &values) const;

    /// Gives every rank the values of one unknown at all steps.
    std::vector<double> extract_history(size_type dof) const;

    /// Sets a step from a distributed vector, or from one that is whole on every rank.
    template <typename VectorType, internal::IfDealVector<VectorType> = 0>
    void set_step(const unsigned int step, const VectorType &values)
    {
      set_step_from(step, internal::view_of(values));
    }

    /// Reads a deal.II or Trilinos vector with the index dof * n_steps() + step, which may be
    /// divided among the ranks in any way.
    template <typename VectorType, internal::IfDealVector<VectorType> = 0>
    void copy_from(const VectorType &flat)
    {
      copy_from_view(internal::view_of(flat));
    }

    /// The reverse of copy_from(). `flat` must have its size already.
    template <typename VectorType, internal::IfDealVector<VectorType> = 0>
    void copy_to(VectorType &flat) const
    {
      copy_to_view(internal::view_of(flat));
    }
    /// @}

    /// @name Arithmetic, as in deal.II's vectors
    /// @{
    SpaceTimeVector &operator=(double value);              ///< Sets every entry.
    SpaceTimeVector &operator*=(double factor);            ///< u = factor u.
    SpaceTimeVector &operator/=(double divisor);           ///< u = u / divisor.
    SpaceTimeVector &operator+=(const SpaceTimeVector &v); ///< u = u + v.
    SpaceTimeVector &operator-=(const SpaceTimeVector &v); ///< u = u - v.
    void add(double value);                                ///< Adds to every entry.

    /// u = u + a v.
    void add(const double a, const SpaceTimeVector &v) { sadd(1, a, v); }

    /// u = u + a v + b w.
    void add(double a, const SpaceTimeVector &v, double b, const SpaceTimeVector &w);

    /// u = s u + v.
    void sadd(const double s, const SpaceTimeVector &v) { sadd(s, 1, v); }

    /// u = a v.
    void equ(const double a, const SpaceTimeVector &v) { sadd(0, a, v); }

    void sadd(double s, double a, const SpaceTimeVector &v); ///< u = s u + a v.
    void scale(const SpaceTimeVector &factors);              ///< Multiplies entry by entry.
    double operator*(const SpaceTimeVector &v) const;        ///< The scalar product.

    /// u = u + a v, and then the scalar product of u and w.
    double add_and_dot(double a, const SpaceTimeVector &v, const SpaceTimeVector &w);

    /// Throws ExcBadInput if an entry is not finite, which deal.II's solvers could otherwise take
    /// for convergence.
    double l2_norm() const;

    double l1_norm() const;                          ///< The sum of the magnitudes.
    double linfty_norm() const;                      ///< The largest magnitude.
    double mean_value() const;                       ///< The mean of all entries.
    bool all_zero() const { return l1_norm() == 0; } ///< Whether every entry is zero.

    /// Does nothing, since no rank holds another's values. deal.II's solvers ask for it.
    void compress(dealii::VectorOperation::values /*operation*/) {}
    /// @}

    /// @cond
    internal::VectorStorage &implementation();
    const internal::VectorStorage &implementation() const;
    void copy_from_view(const internal::VectorView &flat);
    void copy_to_view(const internal::VectorView &flat) const;
    /// @endcond

  private:
    void extract_step_to(unsigned int step, const internal::VectorView &values) const;
    void set_step_from(unsigned int step, const internal::VectorView &values);

    std::unique_ptr<internal::VectorStorage> storage;
  };
} // namespace fracdeal
