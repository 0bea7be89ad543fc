// Recognises a tensor-product grid from the vertices alone, so that it does not matter how the
// mesh was made, how its cells are turned, or how the unknowns are numbered.

#include "space/assembled/find_grid.h"

#include "base/extent.h"
#include "space/integration.h"

#include <deal.II/fe/fe_q.h>

#include <numeric>

namespace fracdeal::internal
{
  namespace
  {
    constexpr const char *other_solvers =
      " SolverLowRank and TimeStepper take any mesh and element.";

    /// The distinct values in order. Those within `tolerance` of the one before are dropped.
    std::vector<double> distinct(std::vector<double> values, const double tolerance)
    {
      std::sort(values.begin(), values.end());
      values.erase(std::unique(values.begin(), values.end(),
                               [&](const double a, const double b) { return b - a <= tolerance; }),
                   values.end());
      return values;
    }

    /// Coordinates along an axis that differ by no more than this are equal.
    double tolerance_of(const double least, const double largest)
    {
      return 1e-13 * std::max(std::abs(least), std::abs(largest));
    }

    /// If the mesh is a box, its grid lines cross the edges that start at its lowest corner.
    template <typename Vertex>
    std::vector<Axis> find_axes(const std::vector<Vertex> &vertices,
                                const std::vector<bool> &used,
                                const unsigned int dim,
                                const Communicator &mesh_ranks)
    {
      Extent sides[3];
      for (std::size_t v = 0; v < vertices.size(); ++v)
        for (unsigned int d = 0; d < dim && used[v]; ++d)
          sides[d].add(vertices[v][d]);
      double tolerances[3];
      for (unsigned int d = 0; d < dim; ++d)
      {
        sides[d] = sides[d].over(mesh_ranks);
        tolerances[d] = tolerance_of(sides[d].least, sides[d].largest);
      }

      std::vector<Axis> axes(dim);
      for (unsigned int d = 0; d < dim; ++d)
      {
        std::vector<double> lines = {sides[d].least, sides[d].largest};
        for (std::size_t v = 0; v < vertices.size(); ++v)
        {
          bool is_on_edge = used[v];
          for (unsigned int e = 0; e < dim; ++e)
            is_on_edge = is_on_edge && (e == d || vertices[v][e] - sides[e].least <= tolerances[e]);
          if (is_on_edge)
            lines.push_back(vertices[v][d]);
        }
        axes[d].lines = distinct(mesh_ranks.concatenate(std::move(lines)), tolerances[d]);
      }
      return axes;
    }

    constexpr std::int64_t off_grid = -1;

    /// The number of the grid line at a coordinate.
    std::int64_t line_at(const Axis &axis, const double x)
    {
      const double tolerance = tolerance_of(axis.lines.front(), axis.lines.back());
      const auto line = std::lower_bound(axis.lines.begin(), axis.lines.end(), x - tolerance);
      return line == axis.lines.end() || *line > x + tolerance ? off_grid
                                                               : line - axis.lines.begin();
    }

    /// Gives the unknowns of this rank's cells their nodes, on all threads.
    template <int dim>
    void find_nodes(const dealii::DoFHandler<dim> &dof_handler, Grid &grid)
    {
      // Nodes and the steps between them are numbers, with x running fastest.
      const auto degree = static_cast<std::int64_t>(grid.axes[0].degree());
      std::array<std::int64_t, dim> cell_steps = {degree};
      for (unsigned int d = 1; d < dim; ++d)
        cell_steps[d] = cell_steps[d - 1] * static_cast<std::int64_t>(grid.axes[d - 1].n_nodes());

      const dealii::Triangulation<dim> &mesh = dof_handler.get_triangulation();
      const auto node_at = [&](const dealii::Point<dim> &vertex) -> std::int64_t
      {
        std::int64_t node = 0;
        for (unsigned int d = 0; d < dim; ++d)
        {
          const std::int64_t line = line_at(grid.axes[d], vertex[d]);
          if (line == off_grid)
            return off_grid;
          node += line * cell_steps[d];
        }
        return node;
      };
      Array<std::int64_t> vertex_nodes(mesh.n_vertices());
      for_indices(mesh.n_vertices(), rows_per_task,
                  [&](const std::size_t v) { vertex_nodes[v] = node_at(mesh.get_vertices()[v]); });

      // For each unknown of a cell, its node along each of the cell's own directions.
      const std::vector<double> &unit_points = grid.axes[0].unit_points;
      std::vector<std::int64_t> unit_nodes;
      for (const dealii::Point<dim> &point : dof_handler.get_fe().get_unit_support_points())
        for (unsigned int e = 0; e < dim; ++e)
          unit_nodes.push_back(
            std::lower_bound(unit_points.begin(), unit_points.end(), point[e] - 1e-10) -
            unit_points.begin());

      const auto read_cell = [&](const dealii::DoFCellAccessor<dim, dim, false> &cell)
      {
        // A cell of the grid is a parallelogram, whose edges each go one cell along an axis.
        const auto corner = [&](const unsigned int v)
        { return vertex_nodes[cell.vertex_index(v)]; };
        const std::int64_t origin = corner(0);
        std::int64_t steps[dim];
        bool fits = origin != off_grid;
        for (unsigned int e = 0; e < dim; ++e)
        {
          const std::int64_t edge = corner(1U << e) - origin;
          steps[e] = edge / degree;
          fits = fits && std::count(cell_steps.begin(), cell_steps.end(), std::abs(edge)) == 1;
          for (unsigned int v = 0; v < (1U << e); ++v)
            fits =
              fits && corner(v) + edge != off_grid && corner(v + (1U << e)) == corner(v) + edge;
        }
        FRACDEAL_REQUIRE(fits, ExcNotSupported,
                         "The mesh is not a box with a tensor-product grid: the cell at ",
                         describe(cell.center()), " does not fit one.", other_solvers);

        thread_local std::vector<dealii::types::global_dof_index> dofs;
        dofs.resize(unit_nodes.size() / dim);
        cell.get_dof_indices(dofs);
        for (std::size_t i = 0; i < dofs.size(); ++i)
        {
          // Neighbouring cells store the same node, possibly at the same time.
          const auto node = static_cast<Index>(
            std::inner_product(steps, steps + dim, &unit_nodes[i * dim], origin));
          __atomic_store_n(&grid.node_of[dofs[i]], node, __ATOMIC_RELAXED);
        }
      };
      for (int level = 0; level < static_cast<int>(mesh.n_levels()); ++level)
        for_indices(mesh.n_active_cells(level) > 0 ? mesh.n_raw_cells(level) : 0, rows_per_task,
                    [&](const std::size_t index)
                    {
                      const dealii::DoFCellAccessor<dim, dim, false> cell(
                        &mesh, level, static_cast<int>(index), &dof_handler);
                      if (cell.used() && cell.is_active() && cell.is_locally_owned())
                        read_cell(cell);
                    });
    }

    template <int dim>
    Grid read_grid(const dealii::DoFHandler<dim> &dof_handler, const Communicator &mesh_ranks)
    {
      const dealii::FiniteElement<dim> &fe = dof_handler.get_fe();
      FRACDEAL_REQUIRE(dynamic_cast<const dealii::FE_Q<dim> *>(&fe) != nullptr, ExcNotSupported,
                       "The transforms need FE_Q on a box, but the element is ", fe.get_name(), ".",
                       other_solvers);
      const dealii::Triangulation<dim> &mesh = dof_handler.get_triangulation();
      Grid grid = {find_axes(mesh.get_vertices(), mesh.get_used_vertices(), dim, mesh_ranks), {}};
      std::vector<double> unit_points;
      for (const dealii::Point<dim> &point : fe.get_unit_support_points())
        unit_points.push_back(point[0]);
      double n_cells = 1;
      double n_nodes = 1;
      for (Axis &axis : grid.axes)
      {
        axis.unit_points = distinct(unit_points, 1e-10);
        n_cells *= static_cast<double>(axis.n_cells());
        n_nodes *= static_cast<double>(axis.n_nodes());
      }
      const auto n_mesh_cells = static_cast<double>(mesh.n_global_active_cells());
      FRACDEAL_REQUIRE(
        n_cells == n_mesh_cells && n_nodes == static_cast<double>(dof_handler.n_dofs()),
        ExcNotSupported, "The mesh is not a box with a tensor-product grid: its ", n_mesh_cells,
        " cells and ", dof_handler.n_dofs(), " unknowns do not fill one.", other_solvers);

      mesh_ranks.run_and_share_errors(
        [&]
        {
          grid.node_of = Array<Index>(dof_handler.n_dofs());
          std::fill_n(grid.node_of.data(), grid.node_of.size(), Partition::absent);
          find_nodes(dof_handler, grid);
        });
      if (mesh_ranks.size() > 1)
      {
        std::vector<std::array<Index, 2>> mine;
        for (Index dof = 0; dof < grid.node_of.size(); ++dof)
          if (grid.node_of[dof] != Partition::absent)
            mine.push_back({dof, grid.node_of[dof]});
        for (const auto &[dof, node] : mesh_ranks.concatenate(std::move(mine)))
          grid.node_of[dof] = node;
      }
      return grid;
    }
  } // namespace

  template <int dim>
  GridSource grid_source(const dealii::DoFHandler<dim, dim> &dof_handler)
  {
    return [&dof_handler](const Communicator &ranks)
    {
      ranks.require_equal(dof_handler.n_dofs(), "the size of the DoFHandler");
      const Communicator mesh_ranks = ranks_of_mesh(dof_handler);
      if (mesh_ranks.size() > 1)
        return read_grid(dof_handler, mesh_ranks);
      Grid grid;
      ranks.run_and_share_errors([&] { grid = read_grid(dof_handler, mesh_ranks); });
      return grid;
    };
  }

  bool fill_a_grid(const std::vector<Place> &vertices, const unsigned int dim)
  {
    const std::vector<Axis> axes =
      find_axes(vertices, std::vector<bool>(vertices.size(), true), dim, Communicator());
    double n_crossings = 1;
    for (unsigned int d = 0; d < dim; ++d)
    {
      n_crossings *= static_cast<double>(axes[d].lines.size());
      for (const Place &vertex : vertices)
        if (line_at(axes[d], vertex[d]) == off_grid)
          return false;
    }
    return n_crossings == static_cast<double>(vertices.size());
  }

  Box find_box(Grid grid, const Constraints &constraints)
  {
    FRACDEAL_REQUIRE(grid.node_of.size() == constraints.n_dofs(), ExcBadInput,
                     "The DoFHandler has ", grid.node_of.size(),
                     " unknowns, but the matrices have ", constraints.n_dofs(), " rows.");
    std::array<std::size_t, 3> counts = {1, 1, 1};
    for (std::size_t d = 0; d < grid.axes.size(); ++d)
      counts[d] = grid.axes[d].n_nodes();

    // Each entry holds a node until its position replaces that.
    Array<Index> places = std::move(grid.node_of);
    const auto node_of = [&](const Index dof) { return split_index(places[dof], counts); };

    // A face is fixed if all its nodes are, and a direction periodic if a constraint spans it.
    for (std::size_t d = 0; d < grid.axes.size(); ++d)
    {
      const std::size_t last = counts[d] - 1;
      std::size_t n_fixed[2] = {};
      for (const Index dof : constraints.dofs)
        if (const std::size_t i = node_of(dof)[d]; i == 0 || i == last)
        {
          n_fixed[i / last] += constraints.is_linked(dof) ? 0 : 1;
          for (const MatrixEntry &master : constraints.masters(dof))
            grid.axes[d].periodic |= node_of(master.column)[d] == last - i;
        }
      for (unsigned int side = 0; side < 2; ++side)
        grid.axes[d].fixed[side] = n_fixed[side] == places.size() / counts[d];
    }
    Box box(std::move(grid.axes));

    // The position of a node, which a periodic direction wraps, or n_free on a Dirichlet face.
    const auto locate = [&](const Index dof)
    {
      const std::array<std::size_t, 3> node = node_of(dof);
      std::size_t position = 0;
      for (std::size_t d = box.dim(); d-- > 0;)
      {
        const std::size_t unknown = box.axes[d].unknown_at(node[d]);
        if (unknown == box.sizes[d])
          return box.n_free;
        position = position * box.sizes[d] + unknown;
      }
      return position;
    };
    for (const Index dof : constraints.dofs)
    {
      const std::size_t position = locate(dof);
      unsigned int n_masters = 0;
      bool same = true;
      for (const MatrixEntry &master : constraints.masters(dof))
      {
        ++n_masters;
        same = same && std::abs(master.value - 1) < 1e-13 && locate(master.column) == position;
      }
      FRACDEAL_REQUIRE(same && n_masters == (position < box.n_free ? 1U : 0U), ExcNotSupported,
                       "The constraint at ", describe_node(box.axes, node_of(dof)),
                       " is no Dirichlet or periodic condition on a whole face of the box. "
                       "SolverLowRank and TimeStepper take any constraints.");
    }
    FRACDEAL_REQUIRE(box.n_free == constraints.n_free(), ExcNotSupported,
                     "A periodic condition holds on only a part of a face of the box. "
                     "SolverLowRank and TimeStepper take any constraints.");

    box.dof_at = Array<Index>(box.n_dofs);
    for_indices(box.n_dofs, rows_per_task,
                [&](const Index dof)
                {
                  places[dof] = static_cast<Index>(constraints.is_constrained(dof)
                                                     ? box.n_free + constraints.place_of(dof)
                                                     : locate(dof));
                  box.dof_at[places[dof]] = dof;
                });
    box.position_of = std::move(places);
    return box;
  }

  template GridSource grid_source<1>(const dealii::DoFHandler<1> &);
  template GridSource grid_source<2>(const dealii::DoFHandler<2> &);
  template GridSource grid_source<3>(const dealii::DoFHandler<3> &);
} // namespace fracdeal::internal
