#pragma once

#include "space/stencil/box_nodes.h"

namespace fracdeal::internal
{
  /// Which neighbours a row of a stencil has, and where they lie in a vector.
  ///
  /// Each diagonal joins every node to its neighbour one step away along some axes. Diagonal 0 is
  /// the main one. A line is the free unknowns that differ only in x.
  class StencilLayout
  {
  public:
    /// Differences have the neighbours along the axes, and elements all 3^dim - 1.
    explicit StencilLayout(std::shared_ptr<const BoxNodes> nodes);

    /// For each diagonal: -1, 0 or 1 nodes along each axis.
    using Step = std::array<int, 3>;
    std::vector<Step> steps = {Step{}};

    /// The diagonal of a step.
    std::size_t diagonal_of(const Step &step) const { return diagonals[index_of(step)]; }

    /// For each diagonal, how far along the vector the neighbour lies. That holds in the rows of a
    /// line but its first and last. A neighbouring line that does not exist is the line itself.
    struct Offsets
    {
      std::vector<std::ptrdiff_t> values;

      /// How far they reach back, and ahead.
      std::size_t back = 0;
      std::size_t ahead = 0;
    };
    const Offsets &offsets(std::size_t line) const;

    /// The unknown that row i of a line is joined to by a diagonal. If there is none, it is one in
    /// range, and the diagonal has the value 0 there.
    std::size_t
    column(std::size_t line, std::size_t i, const Offsets &offsets, std::size_t diagonal) const;

    /// The node that a diagonal leads to from these unknowns along the axes. A periodic direction
    /// wraps.
    BoxNodes::Node neighbour(const std::array<std::size_t, 3> &unknowns,
                             std::size_t diagonal) const;

    const std::shared_ptr<const BoxNodes> nodes;

  private:
    static std::size_t index_of(const Step &step)
    {
      return 9 * (step[2] + 1) + 3 * (step[1] + 1) + step[0] + 1;
    }

    std::array<std::size_t, 27> diagonals = {};

    /// By the kind of the line along z and along y.
    Offsets line_offsets[3][3];
  };

  /// Along y or z, the first and the last line differ from all others. This is 0 for the first, 1
  /// for an inner and 2 for the last one, and line_of_kind() gives a line of each kind.
  inline std::size_t kind_of_line(const std::size_t line, const std::size_t n_lines)
  {
    return line == 0 ? 0 : line + 1 < n_lines ? 1 : std::min<std::size_t>(line, 2);
  }

  inline std::size_t line_of_kind(const std::size_t kind, const std::size_t n_lines)
  {
    return kind < 2 ? kind : n_lines - 1;
  }
} // namespace fracdeal::internal
