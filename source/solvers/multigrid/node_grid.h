#pragma once

#include "base/parallel.h"
#include "space/box/box.h"

namespace fracdeal::internal::multigrid
{
  /// Three indices of a node, or a step from one node to another.
  using Triple = std::array<std::ptrdiff_t, 3>;

  inline Triple operator+(const Triple &a, const Triple &b)
  {
    return {a[0] + b[0], a[1] + b[1], a[2] + b[2]};
  }

  /// The 27 steps to a node's neighbours and itself, by their number. Opposite steps have numbers
  /// that add up to 26.
  constexpr int n_steps_around = 27;
  constexpr int no_step = 13;

  constexpr Triple step_with(const int number)
  {
    return {number % 3 - 1, number / 3 % 3 - 1, number / 9 - 1};
  }

  /// The same as a table, which is quicker.
  inline constexpr auto all_steps = []
  {
    std::array<Triple, n_steps_around> table = {};
    for (int number = 0; number < n_steps_around; ++number)
      table[number] = step_with(number);
    return table;
  }();

  constexpr int number_of(const Triple &step)
  {
    return static_cast<int>(no_step + step[0] + 3 * step[1] + 9 * step[2]);
  }

  /// The directions along which a step moves, as bits.
  constexpr unsigned int directions_of(const Triple &step)
  {
    return (step[0] != 0 ? 1 : 0) | (step[1] != 0 ? 2 : 0) | (step[2] != 0 ? 4 : 0);
  }

  /// The nodes of one level, with x running fastest. A layer of ghost nodes lies around them, so
  /// that every node has all its neighbours at the same offsets. A ghost holds zero, or a copy of
  /// the node that it stands for along a periodic direction.
  ///
  /// A line is the nodes that differ only in x. An array may have several rows for each line, such
  /// as the diagonals of a stencil, and these lie together.
  struct NodeGrid
  {
    /// The free unknowns of a box.
    explicit NodeGrid(const Box &box)
    {
      for (std::size_t d = 0; d < box.dim(); ++d)
      {
        sizes[d] = static_cast<std::ptrdiff_t>(box.sizes[d]);
        ghosts[d] = sizes[d] > 1 ? 1 : 0;
        first_coarse[d] = box.axes[d].fixed[0] && sizes[d] > 1 ? 1 : 0;

        // Two nodes are neighbours anyway, and a matrix does not tell their two edges apart.
        periodic[d] = box.axes[d].periodic && sizes[d] > 2;
      }
    }

    /// Every other node along some directions, which are given as bits.
    NodeGrid coarsened(const unsigned int along) const
    {
      NodeGrid coarse = *this;
      coarse.sizes = n_kept_before(sizes, along);
      for (std::size_t d = 0; d < 3; ++d)
        coarse.first_coarse[d] = coarse.sizes[d] > 1 ? first_coarse[d] : 0;
      return coarse;
    }

    /// Which node of this grid a node of that one is.
    Triple kept_node(Triple node, const unsigned int along) const
    {
      for (std::size_t d = 0; d < 3; ++d)
        if ((along >> d & 1U) != 0)
          node[d] = 2 * node[d] + first_coarse[d];
      return node;
    }

    /// Along each direction, how many of the nodes before this one are kept.
    Triple n_kept_before(Triple node, const unsigned int along) const
    {
      for (std::size_t d = 0; d < 3; ++d)
        if ((along >> d & 1U) != 0)
          node[d] = (node[d] - first_coarse[d] + 1) / 2;
      return node;
    }

    std::size_t n_nodes() const { return sizes[0] * sizes[1] * sizes[2]; }

    /// The k-th of them.
    Triple node_with(const std::size_t k) const
    {
      const auto n = static_cast<std::ptrdiff_t>(k);
      return {n % sizes[0], n / sizes[0] % sizes[1], n / sizes[0] / sizes[1]};
    }

    /// Those in which there is more than one node, as bits.
    unsigned int long_directions() const
    {
      return directions_of({sizes[0] - 1, sizes[1] - 1, sizes[2] - 1});
    }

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
    std::vector<Triple> scattered_nodes(const std::size_t most) const
    {
      // The multiples of a large prime fall into no pattern with the sizes.
      std::vector<Triple> nodes(std::min(most, n_nodes()));
      for (std::size_t k = 0; k < nodes.size(); ++k)
        nodes[k] = node_with(k * 2654435761 % n_nodes());
      return nodes;
    }

    /// Calls f(node) for all nodes, on all threads.
    template <typename F>
    void for_nodes(const F &f) const
    {
      for_chunks(n_nodes(), 512,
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

    /// Renews the ghosts of n nodes of a line.
    template <typename T>
    void copy_to_ghosts(T *data,
                        const Triple &first,
                        const std::ptrdiff_t n,
                        const std::ptrdiff_t n_rows = 1) const
    {
      T *line = data + index({0, first[1], first[2]}, n_rows);
      for (std::ptrdiff_t row = 0; row < n_rows && periodic[0]; ++row)
      {
        T *values = line + row * pitch(0);
        if (first[0] == 0)
          values[sizes[0]] = values[0];
        if (first[0] + n == sizes[0])
          values[-1] = values[sizes[0] - 1];
      }
      if (!periodic[1] && !periodic[2])
        return;

      // A line is its own image at the shift 0. The first also has one beyond the last, and so on.
      const auto has_image = [&](const std::size_t d, const int shift)
      { return shift == 0 || (periodic[d] && first[d] == (shift > 0 ? 0 : sizes[d] - 1)); };
      for (int k = -1; k <= 1; ++k)
        for (int j = -1; j <= 1; ++j)
          if ((j != 0 || k != 0) && has_image(1, j) && has_image(2, k))
            std::copy_n(line - ghosts[0], n_rows * pitch(0),
                        line - ghosts[0] + offset({0, j * sizes[1], k * sizes[2]}, n_rows));
    }

    /// Renews all ghosts.
    template <typename T>
    void copy_to_ghosts(T *data, const std::ptrdiff_t n_rows = 1) const
    {
      for (std::ptrdiff_t z = 0; z < sizes[2]; ++z)
        for (std::ptrdiff_t y = 0; y < sizes[1]; ++y)
          copy_to_ghosts(data, {0, y, z}, sizes[0], n_rows);
    }

    /// An array of zeros.
    template <typename T>
    Array<T> make_array(const std::size_t n_rows = 1) const
    {
      return Array<T>::zeros(n_rows * n_stored());
    }

    Triple sizes = {1, 1, 1};

    /// 1, or 0 along a direction in which even the finest level has one node.
    Triple ghosts = {};

    /// The first node that a coarser level keeps: 1 next to a Dirichlet face, and else 0.
    Triple first_coarse = {};
    std::array<bool, 3> periodic = {};
  };
} // namespace fracdeal::internal::multigrid
