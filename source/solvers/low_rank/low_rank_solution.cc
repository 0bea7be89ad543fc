#include <fracdeal/solvers/low_rank_solution.h>

#include "kernels/simd_kernels.h"
#include "system/user_vectors.h"
#include "system/vector_storage.h"

#include <deal.II/lac/vector.h>

namespace fracdeal
{
  using namespace internal;

  const std::vector<double> &LowRankSolution::space_factor(const std::size_t k) const
  {
    FRACDEAL_REQUIRE(k < rank(), ExcBadInput, "There is no factor ", k, " at rank ", rank(), ".");
    return space[k];
  }

  const std::vector<double> &LowRankSolution::time_factor(const std::size_t k) const
  {
    space_factor(k);
    return time[k];
  }

  void LowRankSolution::extract_step(const unsigned int step, dealii::Vector<double> &values) const
  {
    FRACDEAL_REQUIRE(step < steps, ExcBadInput, "There is no step ", step, " among ", steps, ".");
    values.reinit(static_cast<Index>(dofs));
    std::vector<Multiple> terms(rank());
    for (std::size_t k = 0; k < rank(); ++k)
      terms[k] = {time[k][step], space[k].data()};
    add_up(values.begin(), terms, dofs);
  }

  void LowRankSolution::extract_step_to(const unsigned int step, const VectorView &values) const
  {
    values.require(dofs, true);
    dealii::Vector<double> whole;
    extract_step(step, whole);
    copy_owned(values, whole.begin());
  }

  std::vector<double> LowRankSolution::extract_history(const std::size_t dof) const
  {
    FRACDEAL_REQUIRE(dof < dofs, ExcBadInput, "There is no unknown ", dof, " among ", dofs, ".");
    std::vector<double> values(steps);
    for (std::size_t k = 0; k < rank(); ++k)
      kernels::simd().combine(values.data(), 1, values.data(), space[k][dof], time[k].data(),
                              steps);
    return values;
  }

  std::size_t DistributedLowRankSolution::n_dofs() const
  {
    return partition ? partition->n_global : 0;
  }

  void DistributedLowRankSolution::fill(const VectorView &view, const double *values) const
  {
    fill_view(view, *partition, values);
  }

  void DistributedLowRankSolution::extract_step_to(const unsigned int step,
                                                   const VectorView &values) const
  {
    dealii::Vector<double> sum;
    local.extract_step(step, sum);
    fill(values, sum.begin());
  }

  std::vector<double> DistributedLowRankSolution::extract_history(const std::size_t dof) const
  {
    if (partition)
      partition->ranks.require_equal(static_cast<double>(dof), "the unknown");
    FRACDEAL_REQUIRE(dof < n_dofs(), ExcBadInput, "There is no unknown ", dof, " among ", n_dofs(),
                     ".");
    const Index place = partition->local(static_cast<Index>(dof));
    std::vector<double> values =
      place < partition->n_owned() ? local.extract_history(place) : std::vector<double>(n_steps());
    partition->ranks.sum(values.data(), values.size());
    return values;
  }
} // namespace fracdeal
