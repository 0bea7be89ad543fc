#include "app/footprint.h"

#include "base/available_memory.h"

#include <cmath>

namespace fracdeal::app
{
  double memory_left(const internal::Communicator &ranks)
  {
    const auto available = internal::AvailableMemory::query();
    return std::min(available.address_space, available.shared / ranks.size_on_machine());
  }

  Footprint::Footprint(const Parameters &p,
                       const unsigned int n_ranks,
                       const double n_coarse_cells,
                       const bool simplices)
    : parameters(p)
    , n_ranks(n_ranks)
  {
    const double split = std::pow(2., p.refinements);
    for (int d = 0; d < p.dim; ++d)
    {
      n_cells *= p.cells[d] * split;
      n_dofs *= p.cells[d] * split * p.degree + 1;
    }
    if (n_coarse_cells > 0)
    {
      n_cells = n_coarse_cells * std::pow(split, p.dim);
      n_dofs = n_cells * std::pow(p.degree, p.dim) / (simplices ? std::tgamma(p.dim + 1) : 1);
    }

    // deal.II's mesh by measurement; then a pattern, two matrices and the operator's copy of them.
    const bool nodal = p.discretization == Discretization::finite_differences;
    const double per_row = nodal ? 2 * p.dim + 1 : std::pow(p.degree + 2, p.dim);
    const double per_cell =
      std::array{150., 260., 560.}[p.dim - 1] + (p.n_snapshots > 0 ? 150. * p.dim : 0);
    const double points = nodal ? n_dofs : n_cells * std::pow(p.degree + 1, p.dim);
    const bool has_source = !p.source.is_zero() || !p.space_factors.empty();
    const auto n_factors = static_cast<double>(p.space_factors.size());
    const double per_step =
      (p.is_graded() ? 2500 : 150) + 8 * (2 * n_factors + static_cast<double>(p.probes.size()));
    base = n_cells * per_cell + n_dofs * (per_row * (nodal ? 42 : 52) + 120 + 16 * n_factors) +
           (has_source ? points * (8 * p.dim + 12) : 0) + p.n_steps * per_step;
  }

  double Footprint::vector() const
  {
    return 8 * std::ceil(n_dofs / 8) * 8 *
           std::ceil(static_cast<double>(parameters.n_steps) / n_ranks);
  }

  double Footprint::least(const Method method) const
  {
    const double stepping = 8 * n_dofs * (12 + 2 * std::min(40., 1. * parameters.n_steps));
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
      return 8 * (60 * n_dofs + 200. * parameters.n_steps);
    case Method::stepping:
      return stepping;
    default:
      return std::min(stepping, 1.03 * vector());
    }
  }
} // namespace fracdeal::app
