#pragma once

// A SpaceTimeVector is stored step by step, each step padded with zeros to whole cache lines.
// The transforms then see contiguous steps, and the sweep through time contiguous modes, without
// a transposition in between and without padding in time.

#include <fracdeal/system/space_time_vector.h>

#include "base/buffer.h"
#include "base/norm.h"
#include "base/parallel.h"
#include "base/require.h"
#include "space/vector_block.h"

namespace fracdeal::internal
{
  class VectorStorage
  {
  public:
    /// Becomes zero, and keeps its memory if the size stays. Collective.
    void reinit(std::size_t n_dofs, std::size_t n_steps, const Communicator &communicator);

    /// Throws ExcBadInput unless the vector has this shape.
    void
    require_shape(std::size_t n_dofs, std::size_t n_steps, const Communicator &communicator) const;
    void require_shape(const VectorStorage &other) const
    {
      require_shape(other.n_dofs, other.n_steps, other.communicator);
    }

    /// The steps of this rank. If the vector is flagged as zero, they must not be looked at.
    ConstVectorBlock read() const
    {
      return {static_cast<const double *>(buffer.data()), stride, steps.size()};
    }

    /// For a caller that sets every value. Those of a vector not flagged as zero are kept.
    VectorBlock overwrite();

    /// For a caller that changes values.
    VectorBlock modify();

    /// Values on this rank, with the padding.
    std::size_t n_stored() const { return stride * steps.size(); }

    std::size_t n_dofs = 0;
    std::size_t n_steps = 0;
    Communicator communicator;
    Range steps = {0, 0};

    /// If set, which it is on all ranks or none, the memory means nothing.
    bool is_zero = true;

  private:
    std::size_t stride = 0;
    Buffer buffer;
  };

  /// Calls f(k) for each vector of a block, on all threads.
  template <typename F>
  void for_steps(const ConstVectorBlock block, const F &f)
  {
    for_indices(block.count, divide_up(streaming_chunk, std::max<std::size_t>(block.stride, 1)), f);
  }

  /// Copies the first `n_columns` entries of each row, on all threads.
  void copy_block(VectorBlock dst, ConstVectorBlock src, std::size_t n_columns);

  struct Multiple
  {
    double factor;
    const double *values;
  };

  /// Sets n entries to the sum of some multiples, in one pass and on all threads. `dst` may be the
  /// first of them.
  void add_up(double *dst, const std::vector<Multiple> &terms, std::size_t n);

  /// Adds a value to the first `n_columns` entries of each row, on all threads.
  void add_constant(VectorBlock block, std::size_t n_columns, double value);

  /// A spatial vector, whole on every rank.
  std::vector<double>
  gather_whole(const VectorView &view, std::size_t n_dofs, const Communicator &communicator);

  /// Copies the entries that this rank owns of `view` from a whole vector.
  void copy_owned(const VectorView &view, const double *whole);
} // namespace fracdeal::internal
