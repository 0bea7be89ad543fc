#pragma once

#include "base/parallel.h"
#include "space/box/box.h"

namespace fracdeal::internal::multigrid
{
  /// Three indices of a node, or a step from one node to another.
  using Triple = std::array<std::ptrdiff_t, 3>;

  /// The nodes of one level, with x running fastest. A layer of ghost nodes lies around them, so
  /// that every node has all its neighbours at the same offsets. A ghost holds zero, or a copy of
  /// the node that it stands for along a periodic direction.
  ///
  /// A line is the nodes that differ only in x. An array may have several rows for each line, such
  /// as the diagonals of a stencil, and these lie together.
  struct NodeGrid
  {
    /// The free unknowns of a box.
    explicit NodeGrid(const Box &box);

    /// Every other node along some directions, which are given as bits.
    NodeGrid coarsened(unsigned int along) const;

    /// Which node of this grid a node of that one is.
    Triple kept_node(Triple node, const unsigned int along) const
    {
      for (std::size_t d = 0; d < 3; ++d)
        if ((along >> d & 1U) != 0)
          node[d] = 2 * node[d] + first_coarse[d];
      return node;
    }

    std::size_t n_nodes() const { return sizes[0] * sizes[1] * sizes[2]; }

    /// The k-th of them.
    Triple node_with(std::size_t k) const;

    /// With the ghosts.
    std::ptrdiff_t pitch(const std::size_t d) const { return sizes[d] + 2 * ghosts[d]; }
    std::size_t n_stored() const { return pitch(0) * pitch(1) * pitch(2); }

    /// How far a step leads in an array with so many rows for each line.
    std::ptrdiff_t offset(const Triple &step, const std::ptrdiff_t n_rows = 1) const
    {
      return (step[2] * pitch(1) + step[1]) * n_rows * pitch(0) + step[0];
    }

    /// Where a node lies in the first of those rows.
    std::ptrdiff_t index(const Triple &node, const std::ptrdiff_t n_rows = 1) const
    {
      return offset({node[0] + ghosts[0], node[1] + ghosts[1], node[2] + ghosts[2]}, n_rows);
    }

    /// Moves a ghost to the node that it stands for. Returns false if there is none.
    bool wrap(Triple &node) const
    {
      for (std::size_t d = 0; d < 3; ++d)
        if (node[d] < 0 || node[d] >= sizes[d])
        {
          if (!periodic[d])
            return false;
          node[d] += node[d] < 0 ? sizes[d] : -sizes[d];
        }
      return true;
    }

    /// Whether the two ends of a direction are neighbours with the same parity.
    bool has_odd_period(const std::size_t d) const
    {
      return periodic[d] && sizes[d] > 1 && sizes[d] % 2 == 1;
    }

    bool has_odd_period() const
    {
      return has_odd_period(0) || has_odd_period(1) || has_odd_period(2);
    }

    /// Up to so many different nodes, spread over the grid.
    std::vector<Triple> scattered_nodes(std::size_t most) const;

    /// Calls f(node) for all nodes, on all threads.
    template <typename F>
    void for_nodes(const F &f) const
    {
      for_chunks(n_nodes(), nodes_per_task,
                 [&](const std::size_t begin, const std::size_t end)
                 {
                   Triple node = node_with(begin);
                   for (std::size_t i = begin; i < end; ++i)
                   {
                     f(std::as_const(node));
                     for (std::size_t d = 0; d < 3 && ++node[d] == sizes[d]; ++d)
                       node[d] = 0;
                   }
                 });
    }

    /// Renews the ghosts of the nodes [x.begin, x.end) of the line (y, z).
    template <typename T>
    void copy_to_ghosts(
      T *data, Range x, std::ptrdiff_t y, std::ptrdiff_t z, std::ptrdiff_t n_rows = 1) const;

    /// Renews all ghosts.
    template <typename T>
    void copy_to_ghosts(T *data, const std::ptrdiff_t n_rows = 1) const
    {
      for (std::ptrdiff_t z = 0; z < sizes[2]; ++z)
        for (std::ptrdiff_t y = 0; y < sizes[1]; ++y)
          copy_to_ghosts(data, {0, static_cast<std::size_t>(sizes[0])}, y, z, n_rows);
    }

    /// An array of zeros.
    template <typename T>
    Array<T> make_array(const std::size_t n_rows = 1) const
    {
      return Array<T>::zeros(n_rows * n_stored());
    }

    static constexpr std::size_t nodes_per_task = 512;

    Triple sizes = {1, 1, 1};

    /// 1, or 0 along a direction in which even the finest level has one node.
    Triple ghosts = {};

    /// The first node that a coarser level keeps: 1 next to a Dirichlet face, and else 0.
    Triple first_coarse = {};
    std::array<bool, 3> periodic = {};
  };

  template <typename T>
  void NodeGrid::copy_to_ghosts(T *data,
                                const Range x,
                                const std::ptrdiff_t y,
                                const std::ptrdiff_t z,
                                const std::ptrdiff_t n_rows) const
  {
    T *line = data + index({0, y, z}, n_rows);
    for (std::ptrdiff_t row = 0; row < n_rows && periodic[0]; ++row)
    {
      T *values = line + row * pitch(0);
      if (x.contains(0))
        values[sizes[0]] = values[0];
      if (x.contains(sizes[0] - 1))
        values[-1] = values[sizes[0] - 1];
    }
    if (!periodic[1] && !periodic[2])
      return;

    // A line is its own image at the shift 0. The first also has one beyond the last, and so on.
    const auto has_image = [&](const std::size_t d, const std::ptrdiff_t at, const int shift)
    { return shift == 0 || (periodic[d] && at == (shift > 0 ? 0 : sizes[d] - 1)); };
    for (int k = -1; k <= 1; ++k)
      for (int j = -1; j <= 1; ++j)
        if ((j != 0 || k != 0) && has_image(1, y, j) && has_image(2, z, k))
          std::copy_n(line - ghosts[0], n_rows * pitch(0),
                      line - ghosts[0] + offset({0, j * sizes[1], k * sizes[2]}, n_rows));
  }

  /// The 27 steps to a node's neighbours and itself, by their number. Opposite steps have numbers
  /// that add up to 26.
  constexpr int n_steps_around = 27;
  constexpr int no_step = 13;

  constexpr Triple step_with(const int number)
  {
    return {number % 3 - 1, number / 3 % 3 - 1, number / 9 - 1};
  }

  constexpr int number_of(const Triple &step)
  {
    return static_cast<int>(no_step + step[0] + 3 * step[1] + 9 * step[2]);
  }

  /// The directions along which a step moves, as bits.
  constexpr unsigned int directions_of(const Triple &step)
  {
    return (step[0] != 0 ? 1 : 0) | (step[1] != 0 ? 2 : 0) | (step[2] != 0 ? 4 : 0);
  }
} // namespace fracdeal::internal::multigrid
