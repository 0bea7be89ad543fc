#pragma once

#include "kernels/node_kernels.h"
#include "solvers/multigrid/node_grid.h"

#if defined(__SSE2__)
#include <pmmintrin.h>
#endif

namespace fracdeal::internal::multigrid
{
  /// Sets, for as long as it lives, whether this thread takes numbers below the normal range as
  /// zero. Far from a source a cycle has many of them, and x86 is slow at those. Other processors
  /// are not.
  struct Underflow
  {
    enum Mode
    {
      gradual,
      to_zero
    };

#if defined(__SSE2__)
    explicit Underflow(const Mode mode)
    {
      constexpr unsigned int bits = _MM_FLUSH_ZERO_ON | _MM_DENORMALS_ZERO_ON;
      _mm_setcsr(mode == to_zero ? before | bits : before & ~bits);
    }
    ~Underflow()
    {
      _mm_setcsr(before);
    }

    const unsigned int before = _mm_getcsr();
#else
    explicit Underflow(Mode /*mode*/) {}
#endif
  };

  /// Runs several passes over a grid in one trip through the memory, on all threads.
  ///
  /// The grid is cut into slices across its last direction. A stage may work on a slice once the
  /// stage before has been on that slice and its two neighbours. So the stages follow each other a
  /// slice apart, while the data is in the cache. The result does not depend on the threads.
  class Pipeline
  {
  public:
    explicit Pipeline(const NodeGrid &grid);

    struct Slice
    {
      /// Calls f(first node) for its part of each line.
      template <typename F>
      void for_lines(const F &f) const
      {
        for (Triple first = begin; first[2] < end[2]; ++first[2])
          for (first[1] = begin[1]; first[1] < end[1]; ++first[1])
            f(std::as_const(first));
      }

      /// The nodes of such a part.
      std::uint32_t length() const { return static_cast<std::uint32_t>(end[0] - begin[0]); }

      std::size_t number;

      /// Its nodes along each direction.
      Triple begin;
      Triple end;
    };

    /// It may read the neighbouring slices, and write its own with their ghosts. It runs with
    /// Underflow::to_zero.
    using Stage = std::function<void(const Slice &)>;

    void run(const std::vector<Stage> &stages) const;

    std::vector<Slice> slices;

    /// The direction that is cut.
    std::size_t across = 0;

  private:
    /// Runs stage s on the slices from begin + slope s to end - slope s, which wrap around.
    void run_trapezoid(const Stage *stages,
                       std::ptrdiff_t n_stages,
                       std::ptrdiff_t begin,
                       std::ptrdiff_t end,
                       std::ptrdiff_t slope) const;

    /// The first slice of each slab, and the end of the last. None is thinner than `least`.
    std::vector<std::ptrdiff_t> cut_slabs(std::ptrdiff_t least) const;

    bool is_ring;
    bool is_odd_ring;
    bool is_large;

    /// For each slab its part of all slices, which follows the speed of its thread. Cores differ in
    /// speed, by design or since others use them too.
    mutable std::vector<double> shares;
  };

  using Stages = std::vector<Pipeline::Stage>;

  /// One sum over neighbours across a level. Lines are short, so where each of them lies is worked
  /// out once and kept in a table.
  struct Pass
  {
    using Lines = std::vector<kernels::NodeLine>;

    void run(const kernels::NodeSums &sums, const Pipeline::Slice &slice) const;

    /// The grid of `dst` if its ghosts are to be renewed, and else null.
    const NodeGrid *written;

    /// For each slice, in the order in which they are to be treated.
    std::vector<Lines> lines = {};
  };
} // namespace fracdeal::internal::multigrid
