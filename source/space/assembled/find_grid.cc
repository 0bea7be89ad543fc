// Recognises a tensor-product grid from the vertices alone, so that it does not matter how the
// mesh was made, how its cells are turned, or how the unknowns are numbered.

#include "space/assembled/find_grid.h"
#include "base/parallel.h"
#include "space/mesh_access.h"

#include <deal.II/fe/fe_q.h>

#include <algorithm>
#include <cstring>
#include <mutex>

namespace fracdeal::internal
{
  namespace
  {
    constexpr const char *other_solvers =
      " SolverLowRank and TimeStepper take any mesh and element.";
    constexpr std::size_t items_per_task = 1 << 14;

    /// The distinct values in order. Those within `tolerance` of the one before are dropped.
    std::vector<double> distinct(std::vector<double> values, const double tolerance)
    {
      std::sort(values.begin(), values.end());
      values.erase(std::unique(values.begin(), values.end(),
                               [&](const double a, const double b) { return b - a <= tolerance; }),
                   values.end());
      return values;
    }

    /// Finds the last of some ascending values that is not above a given one.
    class Locator
    {
    public:
      explicit Locator(const std::vector<double> &values)
        : values(values)
        , density(static_cast<double>(values.size() - 1) / (values.back() - values.front()))
      {
      }

      std::size_t operator()(const double x) const
      {
        const auto guess =
          static_cast<std::size_t>(std::clamp((x - values.front()) * density + 1e-3, 0., 1e18));
        if (guess < values.size() && values[guess] == x)
          return guess;
        return std::upper_bound(values.begin(), values.end(), x) - values.begin() - 1;
      }

    private:
      const std::vector<double> &values;
      double density;
    };

    template <int dim>
    std::vector<double> find_lines(const dealii::Triangulation<dim> &mesh,
                                   const unsigned int d,
                                   const Communicator &mesh_ranks)
    {
      std::mutex mutex;
      std::vector<double> all;
      const std::vector<dealii::Point<dim>> &vertices = mesh.get_vertices();
      const std::vector<bool> &used = mesh.get_used_vertices();
      for_chunks(vertices.size(), 8 * items_per_task,
                 [&](const std::size_t begin, const std::size_t end)
                 {
                   // A small table of recent values filters out nearly all repeats.
                   std::vector<double> recent(4096, std::numeric_limits<double>::quiet_NaN());
                   std::vector<double> found;
                   for (std::size_t v = begin; v < end; ++v)
                   {
                     const double x = vertices[v][d];
                     std::uint64_t bits = 0;
                     std::memcpy(&bits, &x, sizeof(bits));
                     double &slot = recent[(bits ^ (bits >> 32)) * 0x9E3779B97F4A7C15U >> 52];
                     if (slot != x && used[v])
                       found.push_back(slot = x);
                   }
                   found = distinct(std::move(found), 0);
                   const std::lock_guard<std::mutex> lock(mutex);
                   all.insert(all.end(), found.begin(), found.end());
                 });
      all = distinct(mesh_ranks.concatenate(std::move(all)), 0);
      const double tolerance = 1e-13 * std::max(std::abs(all.front()), std::abs(all.back()));
      return distinct(std::move(all), tolerance);
    }

    /// Gives the unknowns of a cell their nodes.
    template <int dim>
    class CellReader
    {
    public:
      CellReader(const dealii::DoFHandler<dim> &dof_handler, const std::vector<Axis> &axes)
        : vertex_lines(dof_handler.get_triangulation().n_vertices())
      {
        const Locator in_unit_cell(axes[0].unit_points);
        for (const dealii::Point<dim> &point : dof_handler.get_fe().get_unit_support_points())
          for (unsigned int d = 0; d < dim; ++d)
            unit_nodes[d].push_back(static_cast<std::int64_t>(in_unit_cell(point[d] + 1e-10)));
        degree = static_cast<std::int64_t>(axes[0].degree());
        for (unsigned int d = 0; d < dim; ++d)
        {
          strides[d] =
            d == 0 ? 1 : strides[d - 1] * static_cast<std::int64_t>(axes[d - 1].n_nodes());
          n_cells[d] = axes[d].n_cells();
        }

        const std::vector<dealii::Point<dim>> &vertices =
          dof_handler.get_triangulation().get_vertices();
        const std::vector<Locator> locators = [&]
        {
          std::vector<Locator> result;
          result.reserve(dim);
          for (const Axis &axis : axes)
            result.emplace_back(axis.lines);
          return result;
        }();
        for_chunks(vertices.size(), items_per_task,
                   [&](const std::size_t begin, const std::size_t end)
                   {
                     for (std::size_t v = begin; v < end; ++v)
                     {
                       std::uint64_t packed = 0;
                       for (unsigned int d = 0; d < dim; ++d)
                         packed += static_cast<std::uint64_t>(locators[d](vertices[v][d]))
                                   << (bits * d);
                       vertex_lines[v] = static_cast<std::int64_t>(packed);
                     }
                   });
      }

      /// The numbers of a vertex's grid lines are packed into one integer, with this many bits
      /// each.
      static constexpr unsigned int bits = 63 / dim;

      /// Calls f(dof, node) for the cell's unknowns, or returns false if it is no cell of the grid.
      template <typename Cell, typename F>
      bool
      read(const Cell &cell, std::vector<dealii::types::global_dof_index> &dofs, const F &f) const
      {
        std::int64_t corners[1 << dim];
        for (unsigned int v = 0; v < (1U << dim); ++v)
          corners[v] = vertex_lines[cell.vertex_index(v)];

        std::int64_t origin = 0;
        std::int64_t steps[dim] = {};
        unsigned int directions = 0;
        for (unsigned int e = 0; e < dim; ++e)
        {
          origin += degree * strides[e] *
                    static_cast<std::int64_t>((corners[0] >> (bits * e)) &
                                              ((std::uint64_t{1} << bits) - 1));
          const std::int64_t edge = corners[1 << e] - corners[0];
          for (unsigned int d = 0; d < dim; ++d)
            if (std::abs(edge) == std::int64_t{1} << (bits * d))
            {
              directions |= 1U << d;
              steps[e] = edge > 0 ? strides[d] : -strides[d];
            }
          for (unsigned int v = 0; v < (1U << e); ++v)
            if (corners[v + (1 << e)] != corners[v] + edge)
              return false;
        }
        if (directions != (1U << dim) - 1)
          return false;

        // Every other cell in each direction, and the last, have all the vertices among them.
        const std::int64_t lowest = *std::min_element(std::begin(corners), std::end(corners));
        for (unsigned int d = 0; d < dim && degree == 1; ++d)
          if (const std::size_t line = (lowest >> (bits * d)) & ((std::uint64_t{1} << bits) - 1);
              line % 2 == 1 && line + 1 < n_cells[d])
            return true;
        cell.get_dof_indices(dofs);
        for (std::size_t i = 0; i < unit_nodes[0].size(); ++i)
        {
          std::int64_t node = origin;
          for (unsigned int e = 0; e < dim; ++e)
            node += steps[e] * unit_nodes[e][i];
          f(static_cast<Index>(dofs[i]), static_cast<Index>(node));
        }
        return true;
      }

    private:
      Array<std::int64_t> vertex_lines;
      std::vector<std::int64_t> unit_nodes[dim];
      std::int64_t strides[dim] = {};
      std::size_t n_cells[dim] = {};
      std::int64_t degree = 1;
    };

    /// Calls f(dof, node) on all threads, so that the ranks together cover every unknown.
    template <int dim, typename F>
    void
    for_nodes(const dealii::DoFHandler<dim> &dof_handler, const std::vector<Axis> &axes, const F &f)
    {
      const dealii::Triangulation<dim> &mesh = dof_handler.get_triangulation();
      const CellReader<dim> reader(dof_handler, axes);
      for (unsigned int level = 0; level < mesh.n_levels(); ++level)
        for_chunks(mesh.n_active_cells(level) > 0 ? mesh.n_raw_cells(level) : 0, items_per_task,
                   [&](const std::size_t begin, const std::size_t end)
                   {
                     std::vector<dealii::types::global_dof_index> dofs(
                       dof_handler.get_fe().n_dofs_per_cell());
                     for (std::size_t index = begin; index < end; ++index)
                     {
                       const dealii::DoFCellAccessor<dim, dim, false> cell(
                         &mesh, static_cast<int>(level), static_cast<int>(index), &dof_handler);
                       if (!cell.used() || !cell.is_active() || !cell.is_locally_owned())
                         continue;
                       FRACDEAL_REQUIRE(
                         reader.read(cell, dofs, f), ExcNotSupported,
                         "The mesh is not a box with a tensor-product grid: the cell at ",
                         describe(cell.center()), " does not fit one.", other_solvers);
                     }
                   });
    }

    template <int dim>
    Grid read_grid(const dealii::DoFHandler<dim> &dof_handler, const Communicator &mesh_ranks)
    {
      const dealii::Triangulation<dim> &mesh = dof_handler.get_triangulation();
      const dealii::FiniteElement<dim> &fe = dof_handler.get_fe();
      FRACDEAL_REQUIRE(dynamic_cast<const dealii::FE_Q<dim> *>(&fe) != nullptr, ExcNotSupported,
                       "The transforms need FE_Q on a box, but the element is ", fe.get_name(), ".",
                       other_solvers);

      std::vector<double> unit_points;
      for (const dealii::Point<dim> &point : fe.get_unit_support_points())
        unit_points.push_back(point[0]);
      Grid grid;
      double n_cells = 1;
      double n_nodes = 1;
      for (unsigned int d = 0; d < dim; ++d)
      {
        const Axis &axis = grid.axes.emplace_back(
          Axis{find_lines(mesh, d, mesh_ranks), distinct(unit_points, 1e-10)});
        n_cells *= static_cast<double>(axis.n_cells());
        n_nodes *= static_cast<double>(axis.n_nodes());
        FRACDEAL_REQUIRE((axis.lines.size() >> (CellReader<dim>::bits - 1)) == 0, ExcNotSupported,
                         "The mesh is not a box, or has too many cells in one direction.",
                         other_solvers);
      }
      FRACDEAL_REQUIRE(n_cells == static_cast<double>(mesh.n_global_active_cells()) &&
                         n_nodes == static_cast<double>(dof_handler.n_dofs()),
                       ExcNotSupported, "The mesh is not a box with a tensor-product grid: it has ",
                       mesh.n_global_active_cells(), " cells and ", dof_handler.n_dofs(),
                       " unknowns, where the grid through its vertices has ", n_cells, " and ",
                       n_nodes, ".", other_solvers);

      // Neighbouring cells store the same node, possibly at the same time.
      constexpr Index unknown = std::numeric_limits<Index>::max();
      mesh_ranks.run_and_share_errors(
        [&]
        {
          grid.node_of = Array<Index>(dof_handler.n_dofs());
          if (mesh_ranks.size() > 1)
            std::fill_n(grid.node_of.data(), grid.node_of.size(), unknown);
          for_nodes(dof_handler, grid.axes,
                    [&](const Index dof, const Index node)
                    { __atomic_store_n(&grid.node_of[dof], node, __ATOMIC_RELAXED); });
        });
      if (mesh_ranks.size() > 1)
      {
        std::vector<std::array<Index, 2>> mine;
        for (Index dof = 0; dof < grid.node_of.size(); ++dof)
          if (grid.node_of[dof] != unknown)
            mine.push_back({dof, grid.node_of[dof]});
        for (const auto &[dof, node] : mesh_ranks.concatenate(std::move(mine)))
          grid.node_of[dof] = node;
      }
      return grid;
    }
  } // namespace

  template <int dim>
  Grid find_grid(const dealii::DoFHandler<dim, dim> &dof_handler, const Communicator &ranks)
  {
    ranks.require_equal(dof_handler.n_dofs(), "the size of the DoFHandler");
    const Communicator mesh_ranks = ranks_of_mesh(dof_handler);
    if (mesh_ranks.size() > 1)
      return read_grid(dof_handler, mesh_ranks);
    Grid grid;
    ranks.run_and_share_errors([&] { grid = read_grid(dof_handler, mesh_ranks); });
    return grid;
  }

  template Grid find_grid<1>(const dealii::DoFHandler<1> &, const Communicator &);
  template Grid find_grid<2>(const dealii::DoFHandler<2> &, const Communicator &);
  template Grid find_grid<3>(const dealii::DoFHandler<3> &, const Communicator &);
} // namespace fracdeal::internal
