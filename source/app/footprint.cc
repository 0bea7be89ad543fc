#include "app/footprint.h"

#include <cmath>

namespace fracdeal::app
{
  namespace
  {
    /// deal.II's mesh by measurement; then a pattern, two matrices, the operator's copy of them,
    /// and the quadrature of the source.
    double mesh_bytes(const Parameters &p, const double n_cells, const double n_dofs)
    {
      const bool nodal = p.discretization == Discretization::finite_differences;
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
      const bool nodal = p.discretization == Discretization::finite_differences;
      const double n_mass_entries =
        p.capacity.depends_on_place() ? n_dofs * (nodal ? 1 : std::pow(3, p.dim)) : 0;
      return 8 * (n_stored * (nodal ? 2 * p.dim + 1 : std::pow(3, p.dim)) + n_mass_entries) +
             along_axes;
    }
  } // namespace

  Footprint::Footprint(const Parameters &p, const unsigned int n_ranks, const bool is_divided)
    : is_divided(is_divided)
    , parameters(p)
    , n_ranks(n_ranks)
  {
    const double split = std::pow(2., p.refinements);
    for (int d = 0; d < p.dim; ++d)
    {
      n_cells *= p.cells[d] * split;
      n_dofs *= p.cells[d] * split * p.degree + 1;
    }
    if (p.mesh)
    {
      n_cells = static_cast<double>(p.mesh->n_cells()) * std::pow(split, p.dim);
      n_dofs =
        n_cells * std::pow(p.degree, p.dim) / (p.mesh->has_simplices ? std::tgamma(p.dim + 1) : 1);
      n_dofs = std::max(std::ceil(n_dofs), static_cast<double>(p.mesh->vertices.size()));
    }

    const auto n_factors = static_cast<double>(p.space_factors.size() + p.point_rates.size());
    const double per_step = 8. * static_cast<double>(1 + 3 * p.n_boundary_parts()) +
                            (p.scheme == "Radau" ? 12'000 / p.n_stages
                             : p.is_graded()     ? 2500
                                                 : 150) +
                            8 * (2 * n_factors + static_cast<double>(p.probes.size()));
    const double per_picture_cell = p.n_snapshots > 0 ? 10 * p.dim * std::pow(p.degree, p.dim) : 0;
    const double share = is_divided ? 1. / n_ranks : 1;
    n_own_dofs = share * n_dofs;
    base = (p.has_stencil() ? stencil_bytes(p, n_dofs) : mesh_bytes(p, n_cells, n_dofs)) +
           n_dofs * (76 + 16 * n_factors) +
           (p.is_nonlinear() ? nonlinear_bytes(p, n_cells, n_dofs) : 0);
    base = share * base + n_cells * per_picture_cell + p.n_points() * per_step;
  }

  double Footprint::vector() const
  {
    return 8 * std::ceil(n_dofs / 8) * 8 *
           std::ceil(static_cast<double>(parameters.n_points()) / n_ranks);
  }

  double Footprint::least(const Method method) const
  {
    const double stepping = 8 * n_own_dofs * (12 + 2 * std::min(40., 1. * parameters.n_points()));
    switch (method)
    {
    case Method::direct:
      return 1.03 * vector();
    case Method::gmres:
      return (gmres_overhead() + 2) * vector();
    case Method::unpreconditioned:
      return 6 * vector();
    case Method::ncg:
      return (parameters.has_general_load() ? 8 : 7) * vector();
    case Method::low_rank:
      return 8 * (60 * n_own_dofs + 200. * parameters.n_points());
    case Method::stepping:
      return stepping;
    default:
      return is_divided ? stepping : std::min(stepping, 1.03 * vector());
    }
  }
} // namespace fracdeal::app
