#pragma once

#include <fracdeal/solvers/spatial_solver.h>

#include "solvers/spatial/sparse_inverse.h"
#include "system/local/block_shapes.h"

namespace fracdeal::internal
{
  /// A preconditioner for the matrix K + B M of a window, where the memory differs from place to
  /// place. On a narrow band it is the inverse. Otherwise it is that of precondition_stages(), with
  /// the strength of each site for the shift. Its blocks have the stride of a vector.
  class LocalInverse
  {
  public:
    explicit LocalInverse(const SpatialOperator &space)
      : space(space)
    {
    }

    /// Appends to a row of K, in one of the window's steps.
    using MoreRows = std::function<void(std::size_t step, std::size_t row, MatrixRow &entries)>;

    /// Gets ready for a window, which must last. `kind` is `factorization` or `amg`. Without
    /// `more`, it tries moves_on_to() first. Collective.
    void open(const BlockShapes &window, SpatialSolver kind, const MoreRows &more = {});

    /// Takes a window without any set-up, if what it has is good enough for that. Collective.
    bool moves_on_to(const BlockShapes &window);

    void apply(VectorBlock dst, ConstVectorBlock src) const;

    bool is_exact() const { return !band.empty(); }

  private:
    /// How far from the diagonal K and M have entries.
    std::size_t find_reach() const;
    void factorize_band(const MoreRows &more);

    /// The p rows of a node have the same columns, so they can change places within the band.
    void pivot_within_node(std::size_t k, std::size_t p);
    void solve_band(VectorBlock dst, ConstVectorBlock src) const;

    /// The place of an entry in the band, whose unknowns are all steps of one node after the other.
    std::size_t at(const std::size_t row, const std::size_t column) const
    {
      return 2 * width * row + width + column;
    }

    const SpatialOperator &space;
    const BlockShapes *shapes = nullptr;

    /// L and U, with the entries that a row has on each side of the diagonal.
    std::optional<std::size_t> reach;
    std::size_t width = 0;
    std::vector<double> band;
    std::vector<std::size_t> row_order;

    /// Of K + M with these strengths.
    SparseInverse sparse;
    SpatialSolver sparse_kind = SpatialSolver::automatic;
    std::vector<double> strengths;
  };
} // namespace fracdeal::internal
