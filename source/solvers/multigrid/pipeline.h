#pragma once

#include "solvers/multigrid/node_grid.h"

namespace fracdeal::internal::multigrid
{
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
        for (std::size_t z = nodes[2].begin; z < nodes[2].end; ++z)
          for (std::size_t y = nodes[1].begin; y < nodes[1].end; ++y)
            f(as_triple({nodes[0].begin, y, z}));
      }

      std::size_t number;

      /// Its nodes along each direction.
      std::array<Range, 3> nodes;
    };

    /// It may read the neighbouring slices, and write its own with their ghosts. It runs with
    /// Underflow::to_zero.
    using Stage = std::function<void(const Slice &)>;

    void run(const std::vector<Stage> &stages) const;

    const std::vector<Slice> &slices() const { return all_slices; }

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
    void adapt_shares(const std::vector<double> &speeds) const;

    std::vector<Slice> all_slices;
    bool is_ring;
    bool is_odd_ring;
    bool is_large;

    /// For each slab its part of all slices, which follows the speed of its thread. Cores differ in
    /// speed, by design or since others use them too.
    mutable std::vector<double> shares;
  };

  using Stages = std::vector<Pipeline::Stage>;
} // namespace fracdeal::internal::multigrid
