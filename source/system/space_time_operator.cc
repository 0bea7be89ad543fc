#include <fracdeal/system/space_time_operator.h>

#include "system/system.h"

#include <deal.II/lac/vector_memory.templates.h>

#include <limits>

// With these in the library, programs need not include vector_memory.templates.h.
template class dealii::VectorMemory<fracdeal::SpaceTimeVector>;
template class dealii::GrowingVectorMemory<fracdeal::SpaceTimeVector>;

namespace fracdeal
{
  namespace
  {
    /// Zeros from deal.II's pool, which saves repeated products the first touch of fresh memory.
    struct Temporary
    {
      explicit Temporary(const SpaceTimeOperator &matrix) { matrix.initialize_vector(vector); }

      dealii::GrowingVectorMemory<SpaceTimeVector> pool;
      dealii::VectorMemory<SpaceTimeVector>::Pointer pointer{pool};
      SpaceTimeVector &vector = *pointer;
    };
  } // namespace

  void SpaceTimeOperator::initialize_vector(SpaceTimeVector &vector) const
  {
    system().initialize(vector);
  }

  SpaceTimeOperator::size_type SpaceTimeOperator::m() const
  {
    return system().n_global_dofs() * system().n_steps();
  }

  MPI_Comm SpaceTimeOperator::get_mpi_communicator() const
  {
    return system().communicator.get();
  }

  dealii::IndexSet SpaceTimeOperator::locally_owned_range_indices() const
  {
    using DealIndex = dealii::types::global_dof_index;
    FRACDEAL_REQUIRE(m() < std::numeric_limits<DealIndex>::max(), ExcNotSupported,
                     "The system has ", m(),
                     " unknowns, too many for the indices of this deal.II. Use SpaceTimeVector.");
    dealii::IndexSet indices(static_cast<DealIndex>(m()));
    const std::size_t n_steps = system().n_steps();
    for (const internal::Range &rows : system().flat_rows)
      indices.add_range(static_cast<DealIndex>(rows.begin * n_steps),
                        static_cast<DealIndex>(rows.end * n_steps));
    indices.compress();
    return indices;
  }

  void SpaceTimeOperator::multiply(SpaceTimeVector &dst,
                                   const SpaceTimeVector &src,
                                   const bool transpose,
                                   const bool add) const
  {
    system().prepare(dst, src);
    if (src.implementation().is_zero)
      dst *= add ? 1 : 0;
    else if (!add && (&dst != &src || works_in_place()))
      apply(dst, src, transpose);
    else
    {
      const Temporary product(*this);
      apply(product.vector, src, transpose);
      dst.sadd(add ? 1 : 0, product.vector);
    }
  }

  void SpaceTimeOperator::multiply_views(const internal::VectorView &dst,
                                         const internal::VectorView &src,
                                         const bool transpose,
                                         const bool add) const
  {
    const Temporary values(*this);
    values.vector.copy_from_view(src);
    multiply(values.vector, values.vector, transpose, false);
    if (add)
    {
      const Temporary old(*this);
      old.vector.copy_from_view(dst);
      values.vector += old.vector;
    }
    values.vector.copy_to_view(dst);
  }
} // namespace fracdeal
