// The entry between the nodes a and b is the sum over the points of c times one factor per axis,
// AxisRule::pair(). So each line of points is summed along x once, and then added to the diagonals
// with the factors of y and z.

#include "space/stencil/stencil_matrix.h"

#include "base/parallel.h"
#include "base/require.h"

#include <limits>

namespace fracdeal::internal
{
  using kernels::lanes;
  using kernels::simd;

  namespace
  {
    /// The rows of one line of free unknowns.
    struct StencilRows
    {
      /// The entry of a diagonal in the row of node i. Diagonal 0 has the sums of the rows.
      double &at(const std::size_t diagonal, const std::size_t i)
      {
        return table[diagonal * n_nodes + i];
      }

      std::size_t n_nodes;
      std::vector<double> table;

      /// The entries toward Dirichlet nodes, in whose place the table has zeros. They have the
      /// unknown along x as their row, and the diagonal as their column.
      std::vector<MatrixEntry> couplings;
    };

    /// A point along y or z at which the hat function of a row's node does not vanish.
    struct Touch
    {
      std::size_t point;

      /// For each node of the point's group: the step to it, and the factor of its entry.
      std::vector<std::pair<int, double>> factors;
    };

    std::vector<Touch> points_touching(const BoxNodes &nodes,
                                       const StencilTerm &term,
                                       const std::size_t d,
                                       const std::size_t unknown)
    {
      // The first unknown of a periodic direction has the last node too.
      std::vector<std::size_t> own_nodes = {nodes.free(d).begin + unknown};
      if (nodes.is_periodic(d) && unknown == 0)
        own_nodes.push_back(nodes.count(d) - 1);

      const AxisRule &rule = term.rule.along[d];
      std::vector<Touch> touches;
      for (const std::size_t node : own_nodes)
        for (unsigned int a = 0; a < rule.nodes_per_group; ++a)
        {
          if (node < rule.first_node + a || node >= rule.first_node + a + rule.n_groups)
            continue;
          for (unsigned int q = 0; q < rule.points_per_group; ++q)
          {
            Touch &touch =
              touches.emplace_back(Touch{rule.point(q, node - a - rule.first_node), {}});
            for (unsigned int b = 0; b < rule.nodes_per_group; ++b)
              touch.factors.emplace_back(static_cast<int>(b) - static_cast<int>(a),
                                         rule.weights[touch.point] *
                                           rule.pair(a, b, q, term.derivative == d));
          }
        }
      return touches;
    }

    /// The sums of a term over a line of points, toward the neighbours -1, 0 and 1 of each node.
    void sum_along_x(std::vector<double> &sums, const StencilTerm &term, const std::size_t line)
    {
      const AxisRule &x = term.rule.along[0];
      const std::size_t n_nodes = sums.size() / 3;
      Array<double> values(x.coordinates.size());
      term.coefficient(line, {0, values.size()}, values.data());
      simd().multiply(values.data(), values.data(), x.weights.data(), nullptr, values.size());

      std::fill(sums.begin(), sums.end(), 0.);
      for (unsigned int q = 0; q < x.points_per_group; ++q)
        for (unsigned int a = 0; a < x.nodes_per_group; ++a)
          for (unsigned int b = 0; b < x.nodes_per_group; ++b)
          {
            double *target = &sums[(1 + b - a) * n_nodes + x.first_node + a];
            simd().combine(target, 1, target, x.pair(a, b, q, term.derivative == 0),
                           &values[x.point(q, 0)], x.n_groups);
          }
    }

    void add_term(StencilRows &rows,
                  const StencilLayout &layout,
                  const StencilTerm &term,
                  const std::size_t j,
                  const std::size_t k)
    {
      std::vector<double> sums(3 * rows.n_nodes);
      const int reach = static_cast<int>(term.rule.along[0].nodes_per_group) - 1;
      const auto add = [&](const int step_y, const int step_z, const double factor)
      {
        for (int step_x = -reach; step_x <= reach; ++step_x)
          if (const std::size_t diagonal = layout.diagonal_of({step_x, step_y, step_z});
              diagonal > 0 || !term.derivative)
            simd().combine(&rows.at(diagonal, 0), 1, &rows.at(diagonal, 0), factor,
                           &sums[(step_x + 1) * rows.n_nodes], rows.n_nodes);
      };

      const std::vector<Touch> along_y = points_touching(*layout.nodes, term, 1, j);
      for (const Touch &z : points_touching(*layout.nodes, term, 2, k))
        for (const Touch &y : along_y)
        {
          sum_along_x(sums, term, term.rule.line(y.point, z.point));
          for (const auto &[step_z, factor_z] : z.factors)
            for (const auto &[step_y, factor_y] : y.factors)
              add(step_y, step_z, factor_y * factor_z);
        }
    }

    /// Computes the line of the unknowns j and k along y and z, on the first `n_diagonals` of the
    /// layout.
    StencilRows integrate_line(const StencilLayout &layout,
                               const std::size_t n_diagonals,
                               const std::vector<StencilTerm> &terms,
                               const std::size_t j,
                               const std::size_t k)
    {
      const BoxNodes &nodes = *layout.nodes;
      const std::size_t n_nodes = nodes.count(0);
      StencilRows rows = {n_nodes, std::vector<double>(n_diagonals * n_nodes), {}};

      // Diffusion adds nothing to the sum of a row, so that is taken before the diffusion drowns
      // the other terms' digits.
      auto term = terms.begin();
      for (; term != terms.end() && !term->derivative; ++term)
        add_term(rows, layout, *term, j, k);
      for (std::size_t diagonal = 1; diagonal < n_diagonals; ++diagonal)
        simd().combine(&rows.at(0, 0), 1, &rows.at(0, 0), 1, &rows.at(diagonal, 0), n_nodes);
      for (; term != terms.end(); ++term)
        add_term(rows, layout, *term, j, k);

      for (std::size_t diagonal = 0; diagonal < n_diagonals && nodes.is_periodic(0); ++diagonal)
        rows.at(diagonal, 0) += rows.at(diagonal, n_nodes - 1);

      // In an inner line only the first and the last row can have a Dirichlet neighbour.
      const auto is_outer = [&](const std::size_t d, const std::size_t unknown)
      { return d < nodes.box.dim() && (unknown == 0 || unknown + 1 == nodes.box.sizes[d]); };
      const std::size_t n_rows = nodes.box.sizes[0];
      const std::size_t stride =
        is_outer(1, j) || is_outer(2, k) ? 1 : std::max<std::size_t>(n_rows - 1, 1);
      for (std::size_t row = 0; row < n_rows; row += stride)
        for (Index diagonal = 1; diagonal < n_diagonals; ++diagonal)
          if (double &value = rows.at(diagonal, nodes.free(0).begin + row);
              value != 0 && nodes.is_dirichlet(layout.neighbour({row, j, k}, diagonal)))
          {
            rows.couplings.push_back({static_cast<Index>(row), diagonal, value});
            rows.at(0, nodes.free(0).begin + row) -= std::exchange(value, 0);
          }
      return rows;
    }
  } // namespace

  StencilMatrix::StencilMatrix(const StencilLayout &layout,
                               const std::size_t n_diagonals,
                               const std::vector<StencilTerm> &terms)
    : SpatialMatrix(layout.nodes->box.n_dofs)
    , layout(layout)
    , box(layout.nodes->box)
    , n_diagonals(n_diagonals)
    , line_size(round_up(box.sizes[0], lanes) * n_diagonals)
  {
    if (box.n_free == 0)
      return;
    for (const std::size_t d : {1, 2})
      n_stored[d] = std::any_of(terms.begin(), terms.end(),
                                [&](const StencilTerm &term) { return term.varies[d]; })
                      ? box.sizes[d]
                      : std::min<std::size_t>(3, box.sizes[d]);
    const auto unknown = [&](const std::size_t d, const std::size_t stored)
    { return n_stored[d] == box.sizes[d] ? stored : line_of_kind(stored, box.sizes[d]); };

    std::vector<std::vector<MatrixEntry>> couplings(n_stored[1] * n_stored[2]);
    values = Array<double>(couplings.size() * line_size);
    const std::size_t first_free = box.axes[0].first_node();
    const auto store = [&](const std::size_t line)
    {
      StencilRows rows = integrate_line(layout, n_diagonals, terms, unknown(1, line % n_stored[1]),
                                        unknown(2, line / n_stored[1]));
      double *next = values.data() + line * line_size;
      for (std::size_t first = 0; first < box.sizes[0]; first += lanes)
        for (std::size_t diagonal = 0; diagonal < n_diagonals; ++diagonal)
          for (std::size_t i = first; i < first + lanes; ++i)
            *next++ = i < box.sizes[0] ? rows.at(diagonal, first_free + i) : 0;

      // The main diagonal is the sum of up to 27 entries.
      constexpr double largest = std::numeric_limits<double>::max() / 27;
      bool is_finite = simd().all_within(next - line_size, -largest, largest, line_size);
      for (const MatrixEntry &entry : rows.couplings)
        is_finite = is_finite && std::abs(entry.value) <= largest;
      FRACDEAL_REQUIRE(is_finite, ExcBadInput,
                       "A coefficient is so large for these cells that its matrix exceeds the "
                       "range of double precision. Choose other units.");
      couplings[line] = std::move(rows.couplings);
    };
    for_indices(couplings.size(), divide_up(rows_per_task, box.sizes[0]), store);

    for (std::size_t line = 0; line < box.sizes[1] * box.sizes[2]; ++line)
      for (const auto &[i, diagonal, value] : couplings[stored_as(line)])
      {
        const std::size_t row = line * box.sizes[0] + i;
        const Index dirichlet = layout.nodes->dof(layout.neighbour(box.split(row), diagonal));
        coupling.push_back(
          {static_cast<Index>(row), static_cast<Index>(dirichlet - box.n_free), value});
      }
  }

  std::size_t StencilMatrix::stored_as(const std::size_t line) const
  {
    AssertIndexRange(line, box.sizes[1] * box.sizes[2]);
    const auto stored = [&](const std::size_t d, const std::size_t unknown)
    { return n_stored[d] == box.sizes[d] ? unknown : kind_of_line(unknown, box.sizes[d]); };
    return stored(2, line / box.sizes[1]) * n_stored[1] + stored(1, line % box.sizes[1]);
  }

  double
  StencilMatrix::row_times(const std::size_t line, const std::size_t i, const double *x) const
  {
    const double *line_values = values_of(line);
    const StencilLayout::Offsets &offsets = layout.offsets(line);
    const double own = x[line * box.sizes[0] + i];
    double sum = entry(line_values, i, 0) * own;
    for (std::size_t diagonal = 1; diagonal < n_diagonals; ++diagonal)
      sum += entry(line_values, i, diagonal) * (x[layout.column(line, i, offsets, diagonal)] - own);
    return sum;
  }

  Range StencilMatrix::rows_for_kernel(const std::size_t line) const
  {
    // The kernel reads whole groups of lanes at fixed offsets, also for entries that are zero. That
    // must stay among the free unknowns, and it cannot wrap around a periodic x.
    const StencilLayout::Offsets &offsets = layout.offsets(line);
    const std::size_t start = line * box.sizes[0];
    const std::size_t wraps = layout.nodes->is_periodic(0) ? 1 : 0;
    const std::size_t lacking = offsets.back - std::min(offsets.back, start);
    const std::size_t room = box.n_free - std::min(box.n_free, start + offsets.ahead);
    return {std::max(wraps, round_up(lacking, lanes)),
            std::min(box.sizes[0] - wraps, room / lanes * lanes)};
  }

  void StencilMatrix::multiply_sum(const VectorBlock dst,
                                   const double keep,
                                   const double factor,
                                   const ConstVectorBlock src,
                                   const Range rows,
                                   const double weight,
                                   const StencilMatrix *other) const
  {
    Assert(other == nullptr || (&other->layout == &layout && other->n_diagonals <= n_diagonals),
           dealii::ExcInternalError());
    const auto put = [&](const std::size_t k, const std::size_t row, const double product)
    {
      double &target = dst[k][row - rows.begin];
      target = factor * product + (keep != 0 ? keep * target : 0);
    };

    const std::size_t free_end = std::clamp(box.n_free, rows.begin, rows.end);
    for (std::size_t row = rows.begin; row < free_end;)
    {
      const std::size_t line = row / box.sizes[0];
      const std::size_t start = line * box.sizes[0];
      const Range wanted = {row - start, std::min(free_end - start, box.sizes[0])};
      const Range allowed = rows_for_kernel(line);
      const std::size_t begin = std::clamp(allowed.begin, wanted.begin, wanted.end);
      const std::size_t end = std::clamp(allowed.end, begin, wanted.end);

      const kernels::StencilLine stencil = {{values_of(line), n_diagonals},
                                            {other != nullptr ? other->values_of(line) : nullptr,
                                             other != nullptr ? other->n_diagonals : 0},
                                            weight,
                                            layout.offsets(line).values.data(),
                                            keep,
                                            factor};
      if (begin < end)
        simd().stencil_line(stencil, dst.data + (start + begin - rows.begin), dst.stride,
                            src.data + start, src.stride, src.count, begin, end);

      for (const Range rest : {Range{wanted.begin, begin}, Range{end, wanted.end}})
        for (std::size_t i = rest.begin; i < rest.end; ++i)
          for (std::size_t k = 0; k < src.count; ++k)
            put(k, start + i,
                row_times(line, i, src[k]) +
                  (other != nullptr ? weight * other->row_times(line, i, src[k]) : 0));
      row = start + wanted.end;
    }

    for (std::size_t k = 0; k < src.count; ++k)
      for (std::size_t row = free_end; row < rows.end; ++row)
        put(k, row, 0);
  }

  template <typename F>
  void StencilMatrix::tabulate(double *dst, const F &f) const
  {
    std::fill(dst + box.n_free, dst + n_rows(), 0.);
    if (box.n_free > 0)
      for_indices(box.sizes[1] * box.sizes[2], divide_up(rows_per_task, box.sizes[0]),
                  [&](const std::size_t line)
                  {
                    const double *line_values = values_of(line);
                    for (std::size_t i = 0; i < box.sizes[0]; ++i)
                      dst[line * box.sizes[0] + i] = f(line_values, i);
                  });
  }

  const double *StencilMatrix::row_sums() const
  {
    const auto make = [&]
    {
      Array<double> result(n_rows());
      tabulate(result.data(), [&](const double *line_values, const std::size_t i)
               { return entry(line_values, i, 0); });
      return result;
    };
    return sums.get(make).data();
  }

  std::vector<double> StencilMatrix::diagonal() const
  {
    // Along a periodic direction of one cell, a node is its own neighbour.
    std::vector<std::size_t> to_others;
    for (std::size_t diagonal = 1; diagonal < n_diagonals; ++diagonal)
      for (std::size_t d = 0; d < 3; ++d)
        if (layout.steps[diagonal][d] != 0 && box.sizes[d] > 1)
        {
          to_others.push_back(diagonal);
          break;
        }

    std::vector<double> result(n_rows());
    tabulate(result.data(),
             [&](const double *line_values, const std::size_t i)
             {
               double value = entry(line_values, i, 0);
               for (const std::size_t diagonal : to_others)
                 value -= entry(line_values, i, diagonal);
               return value;
             });
    return result;
  }

  void StencilMatrix::append_row(const std::size_t row, Row &entries) const
  {
    if (row >= box.n_free)
      return;
    const std::size_t line = row / box.sizes[0];
    const std::size_t i = row % box.sizes[0];
    const double *line_values = values_of(line);
    const StencilLayout::Offsets &offsets = layout.offsets(line);
    double own = entry(line_values, i, 0);
    for (std::size_t diagonal = 1; diagonal < n_diagonals; ++diagonal)
    {
      const double value = entry(line_values, i, diagonal);
      if (const std::size_t column = layout.column(line, i, offsets, diagonal);
          value != 0 && column != row)
      {
        entries.emplace_back(static_cast<Index>(column), value);
        own -= value;
      }
    }
    entries.emplace_back(static_cast<Index>(row), own);
  }
} // namespace fracdeal::internal
