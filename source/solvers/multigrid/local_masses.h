#pragma once

#include "solvers/multigrid/level.h"
#include "system/local/block_shapes.h"

#include <deque>

namespace fracdeal::internal::multigrid
{
  /// What the levels of a Hierarchy need of a memory that differs from place to place. Each node
  /// gets a strength and a shape, as in BlockShapes. On a coarser level those are the means over
  /// the nodes around it, by their masses.
  class LocalMasses
  {
  public:
    /// `node_of` is as in Hierarchy. It keeps references.
    LocalMasses(const MemoryField &field,
                const Constraints &constraints,
                const GridMatrix &mass,
                const Array<Index> &node_of);

    /// These take the next level, and the way on from it if there is one.
    void add_level(const GridMatrix &k, const GridMatrix &m);
    void add_coarsening(Coarsening coarsening) { layers.back().coarsening = std::move(coarsening); }

    /// Gives the levels the blocks of a window.
    void set(std::deque<Level> &levels, const BlockShapes &window, double unit);

    /// Gives them the plain mass, and one T that is divided by the rate.
    void set_plain(std::deque<Level> &levels,
                   const kernels::StepMatrix<double> &time,
                   double unit,
                   double rate) const;

    /// For each node of the finest level, its kind. A node with several sites has n_kinds.
    Array<std::uint32_t> kinds;

    /// Those sites, with their rows of the mass between nodes.
    struct MixedRow
    {
      std::ptrdiff_t node;
      Index kind;
      MatrixRow entries;
    };

    /// Ascending by their nodes.
    std::vector<MixedRow> mixed_rows;

  private:
    /// The row sum of the mass at a node, that times the strength, and that times the tilt.
    using Sums = std::array<double, 3>;
    void set_finest(const BlockShapes &window);

    struct Layer
    {
      NodeGrid grid;
      std::optional<Coarsening> coarsening;
      Array<double> stiffness;
      Array<double> mass;
      Array<Sums> sums;
    };
    std::deque<Layer> layers;

    /// The finest level's mass, and the same with the strengths.
    const GridMatrix &mass;
    GridMatrix weighted;
  };
} // namespace fracdeal::internal::multigrid
