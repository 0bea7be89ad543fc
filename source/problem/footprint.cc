#include "problem/footprint.h"

#include "base/available_memory.h"
#include "space/assembled/find_grid.h"

#include <cmath>

namespace fracdeal::internal::front
{
  namespace
  {
    /// deal.II's mesh by measurement; then a pattern, two matrices, the operator's copy of them,
    /// and the quadrature of the source.
    double mesh_bytes(const Parameters &p, const double n_cells, const double n_dofs)
    {
      const bool nodal = p.has_differences();
      const double per_row = nodal ? 42 * (2 * p.dim + 1) : 52 * std::pow(p.degree + 2, p.dim);
      const double points = nodal ? n_dofs : n_cells * std::pow(p.degree + 1, p.dim);
      const bool has_source = !p.source.is_zero() || !p.space_factors.empty();
      return n_cells * std::array{150., 260., 560.}[p.dim - 1] + n_dofs * (per_row + 60) +
             (has_source ? points * (8 * p.dim + 12) : 0);
    }

    /// Newton's vectors, and the tables of cell terms. A box has one table of slopes for all cells.
    double nonlinear_bytes(const Parameters &p, const double n_cells, const double n_dofs)
    {
      const double n = std::pow(p.degree + 1, p.dim);
      const double per_cell = n * (44 + 8 * p.dim) + 8 * n * n * (p.mesh ? 1 + p.dim : 1);
      return n_dofs * (200 + 8 * p.dim) + (p.needs_cell_terms() ? n_cells * per_cell : 0);
    }

    /// The stored lines of the stiffness, and the rules and transforms along each axis.
    double stencil_bytes(const Parameters &p, const double n_dofs)
    {
      std::vector<Expression> coefficients = p.diffusion;
      coefficients.insert(coefficients.end(), {p.reaction, p.robin});
      double n_stored = n_dofs;
      double along_axes = 0;
      for (int d = 0; d < p.dim; ++d)
      {
        const double n_nodes = std::ldexp(p.cells[d], static_cast<int>(p.refinements)) + 1;
        const auto varies = [d](const Expression &coefficient)
        { return coefficient.field()->depends_on(d); };
        if (d > 0 && std::none_of(coefficients.begin(), coefficients.end(), varies))
          n_stored *= std::min(3 / n_nodes, 1.);
        along_axes += 300 * n_nodes;
      }
      const bool nodal = p.has_differences();
      const double n_mass_entries =
        p.capacity.depends_on_place() ? n_dofs * (nodal ? 1 : std::pow(3, p.dim)) : 0;
      return 8 * (n_stored * (nodal ? 2 * p.dim + 1 : std::pow(3, p.dim)) + n_mass_entries) +
             along_axes;
    }
  } // namespace

  Footprint::Footprint(const Parameters &parameters,
                       const Communicator &ranks,
                       const bool is_divided)
    : n_cells(parameters.count_cells())
    , is_divided(is_divided)
    , p(parameters)
    , ranks(ranks)
  {
    const double split = std::pow(2., p.refinements);
    for (int d = 0; d < p.dim; ++d)
      n_dofs *= p.cells[d] * split * p.degree + 1;
    if (p.mesh)
    {
      n_dofs =
        n_cells * std::pow(p.degree, p.dim) / (p.mesh->has_simplices ? std::tgamma(p.dim + 1) : 1);
      n_dofs = std::max(std::ceil(n_dofs), static_cast<double>(p.mesh->vertices.size()));
    }

    const auto n_factors = static_cast<double>(p.space_factors.size());
    const std::size_t n_parts = p.dirichlet_ids.size() + p.neumann_ids.size();
    const std::size_t n_series =
      3 + 6 * n_parts + 2 * p.probes.size() + 2 * (p.space_factors.size() + p.point_rates.size());
    const double per_step =
      8. * static_cast<double>(n_series) + (p.scheme == "Radau" || !p.memory.has_only_orders()
                                              ? 12'000 / p.n_stages
                                            : p.grading != 1 ? 2500
                                                             : 150);
    const double per_picture_cell = p.n_snapshots > 0 ? 10 * p.dim * std::pow(p.degree, p.dim) : 0;
    const double share = is_divided ? 1. / ranks.size() : 1;
    base = (p.has_stencil ? stencil_bytes(p, n_dofs) : mesh_bytes(p, n_cells, n_dofs)) +
           n_dofs * (76 + 16 * n_factors) +
           (p.is_nonlinear() ? nonlinear_bytes(p, n_cells, n_dofs) : 0);
    // Stages of the stiffness, and the sites of a memory with their mass.
    const double n_entries = n_dofs * std::pow(p.degree + 2, p.dim);
    base +=
      (p.changing ? 140 * n_entries : 0) + (p.has_local_memory ? 12 * n_entries + 400 * n_dofs : 0);
    base = share * base + n_cells * per_picture_cell + p.n_points() * per_step;
  }

  Footprint Footprint::of(const Parameters &p, const Communicator &ranks)
  {
    const Footprint whole(p, ranks, false);
    const Method method = p.solver.method;
    const bool solves_in_space =
      method == Method::automatic || method == Method::stepping || method == Method::low_rank;
    if (!has_epetra || !p.mesh || ranks.size() == 1 || !solves_in_space || p.space_accuracy > 0)
      return whole;
    if (p.solver.spatial_solver != SpatialSolver::automatic)
      return {p, ranks, p.solver.spatial_solver == SpatialSolver::amg};

    // A file that holds a box has far quicker solvers than AMG, for as long as it fits each rank.
    const bool is_box = !p.mesh->has_simplices && fill_a_grid(p.mesh->vertices, p.dim);
    return {p, ranks,
            !is_box ||
              ranks.any(whole.base + whole.least(p.n_points()) > 0.7 * memory_left(ranks))};
  }

  double Footprint::least(const double n_points) const
  {
    return least_memory(p.solver.method, n_dofs, is_divided ? n_dofs / ranks.size() : n_dofs,
                        n_points, ranks.size(), is_divided, p.has_general_load());
  }

  double Footprint::output_bytes() const
  {
    const std::size_t n_rows = p.output_times.empty() ? p.n_steps : p.output_times.size();
    const std::size_t n_columns =
      p.probes.size() + 2 + 2 * (p.dirichlet_ids.size() + p.neumann_ids.size());
    return p.n_snapshots * (1000 + 4 * n_dofs) + 8 * static_cast<double>(n_rows * n_columns);
  }

  std::string Footprint::describe() const
  {
    return message("Problem: ", p.mesh ? "about " : "", n_dofs, " nodes",
                   p.accuracy > 0 ? "" : message(" and ", p.n_steps, " steps"), " in ", p.dim,
                   "D. Memory: at least ", format_bytes(base + least(p.n_points())), " of the ",
                   format_bytes(memory_left(ranks)), " available.",
                   is_divided ? message("\nThe mesh is divided among ", ranks.size(),
                                        " ranks, and that memory is for each.")
                              : "");
  }

  void Footprint::require_room(const double n_points, const double more) const
  {
    const double needed = least(n_points) + more;
    const double left = memory_left(ranks);
    const Method method = p.solver.method;
    const bool all_at_once = method != Method::automatic && method < Method::stepping;
    FRACDEAL_REQUIRE(
      needed <= left, ExcNotEnoughMemory, "With ", n_dofs, " nodes and ", n_points,
      p.n_stages > 1 ? " time points" : " steps", ", Method = ", name_of(method),
      " needs at least ", format_bytes(needed), " of memory",
      ranks.size() > 1 ? " on each rank" : "", ", but only ", format_bytes(left), " is available.",
      all_at_once ? " The methods 'stepping' and 'low rank' need far less for many steps." : "");
    FRACDEAL_REQUIRE(std::max(n_dofs, n_cells) < 2e9, ExcNotSupported, "A mesh with ", n_dofs,
                     " nodes exceeds deal.II's indices.");
  }
} // namespace fracdeal::internal::front
