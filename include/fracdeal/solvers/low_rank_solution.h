#pragma once

/// @file
/// All steps as a short sum of products, whole or distributed.

#include <fracdeal/base/vector_view.h>

#include <memory>

namespace fracdeal
{
  namespace internal
  {
    class LowRank;
    class Partition;
  } // namespace internal

  /// u(dof, step) = the sum over k of space_factor(k)[dof] time_factor(k)[step], with the
  /// constraints applied. It is whole on every rank, and no member communicates.
  class LowRankSolution
  {
  public:
    std::size_t n_dofs() const { return dofs; }       ///< Spatial unknowns, constrained or not.
    unsigned int n_steps() const { return steps; }    ///< Steps.
    std::size_t rank() const { return space.size(); } ///< Terms of the sum.

    /// n_dofs() values.
    const std::vector<double> &space_factor(std::size_t k) const;

    /// n_steps() values.
    const std::vector<double> &time_factor(std::size_t k) const;

    /// Computes one step, and resizes `values` for it.
    void extract_step(unsigned int step, dealii::Vector<double> &values) const;

    /// Fills a distributed vector of size n_dofs(), which must have no ghost entries.
    template <typename VectorType, internal::IfDealVector<VectorType> = 0>
    void extract_step(const unsigned int step, VectorType &values) const
    {
      extract_step_to(step, internal::view_of(values));
    }

    /// Computes the values of one unknown at all steps.
    std::vector<double> extract_history(std::size_t dof) const;

  private:
    friend class internal::LowRank;

    void extract_step_to(unsigned int step, const internal::VectorView &values) const;

    std::size_t dofs = 0;
    unsigned int steps = 0;
    std::vector<std::vector<double>> space;
    std::vector<std::vector<double>> time;
  };

  /// A LowRankSolution of which each rank keeps the rows that it owns of the matrices. The vectors
  /// that it fills must be divided in the same way, and have no ghost entries.
  class DistributedLowRankSolution
  {
  public:
    std::size_t n_dofs() const;                              ///< Spatial unknowns of all ranks.
    unsigned int n_steps() const { return local.n_steps(); } ///< Steps.
    std::size_t rank() const { return local.rank(); }        ///< Terms of the sum.

    /// Gives one factor in space. It does not communicate.
    template <typename VectorType, internal::IfDealVector<VectorType> = 0>
    void extract_space_factor(const std::size_t k, VectorType &values) const
    {
      fill(internal::view_of(values), local.space_factor(k).data());
    }

    /// n_steps() values, which every rank has.
    const std::vector<double> &time_factor(const std::size_t k) const
    {
      return local.time_factor(k);
    }

    /// Computes one step. It does not communicate.
    template <typename VectorType, internal::IfDealVector<VectorType> = 0>
    void extract_step(const unsigned int step, VectorType &values) const
    {
      extract_step_to(step, internal::view_of(values));
    }

    /// Computes the values of one unknown at all steps, on every rank. Collective.
    std::vector<double> extract_history(std::size_t dof) const;

    /// @cond
    /// With the local unknowns of this rank.
    const LowRankSolution &local_part() const { return local; }
    const internal::Partition *implementation() const { return partition.get(); }
    /// @endcond

  private:
    friend class internal::LowRank;

    void fill(const internal::VectorView &view, const double *values) const;
    void extract_step_to(unsigned int step, const internal::VectorView &values) const;

    std::shared_ptr<const internal::Partition> partition;
    LowRankSolution local;
  };
} // namespace fracdeal
