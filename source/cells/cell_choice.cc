#include "cells/cell_choice.h"

namespace fracdeal::internal::front
{
  double most_nodes(const Parameters &p, const unsigned int degree, const double n_time_points)
  {
    const double per_row = p.has_differences() ? 2 * p.dim + 1 : std::pow(degree + 2, p.dim);
    const double most =
      std::min({2e6, 6e7 / per_row, (p.is_nonlinear() ? 1e8 : 1e9) / n_time_points});

    // Unequal cells have dense transforms.
    const bool needs_transforms =
      p.solver.spatial_solver == SpatialSolver::transforms || p.solver.method == Method::direct ||
      p.solver.method == Method::gmres || p.solver.method == Method::ncg;
    return needs_transforms && p.dim == 1 ? std::min(most, 2000.) : most;
  }

  double nodes_per_cell(const Parameters &p, const unsigned int degree)
  {
    return std::pow(2 * degree, p.dim) /
           (p.mesh && p.mesh->has_simplices ? std::tgamma(p.dim + 1) : 1);
  }

  unsigned int degree_for(const Parameters &p, const unsigned int that_pays, const double n_cells)
  {
    if (!p.at("Space/Degree").is_auto() || p.has_differences() ||
        p.solver.spatial_solver == SpatialSolver::multigrid)
      return p.degree;

    // Without a preconditioner, the iterations grow with the square of the degree.
    unsigned int degree =
      std::min(that_pays, p.solver.method == Method::unpreconditioned ? 2U : 4U);
    while (degree > 1 && n_cells * nodes_per_cell(p, degree) > most_nodes(p, degree) / 4)
      --degree;
    return degree;
  }
} // namespace fracdeal::internal::front
