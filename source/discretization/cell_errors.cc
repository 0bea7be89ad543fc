// Kelly's estimator measures the jumps of the normal derivative. Between materials it is the flux
// that has none, so the estimator is given the discontinuous field a u.

#include "discretization/cell_errors.h"

#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/lac/vector.h>
#include <deal.II/numerics/error_estimator.h>

namespace fracdeal::internal::front
{
  namespace
  {
    /// For each cell, its material's part in the coefficient: the value at one place for all.
    template <int dim>
    std::vector<double> material_factors(const MeshSpace<dim> &space, const Expression &diffusion)
    {
      const Place place = place_of(space.mesh.begin_active()->center());
      std::vector<double> factors;
      for (const auto &cell : space.mesh.active_cell_iterators())
        factors.push_back(diffusion(place, 0, cell->material_id()));
      const double largest = *std::max_element(factors.begin(), factors.end());
      for (double &factor : factors)
        factor = factor > 0 ? factor / largest : 1;
      return factors;
    }
  } // namespace

  template <int dim>
  std::vector<double> kelly_errors(const MeshSpace<dim> &space,
                                   const std::vector<std::vector<double>> &fields,
                                   const Expression &diffusion)
  {
    const Integration<dim> &mesh = *space.integration;
    const unsigned int degree = mesh.fe.degree;
    dealii::DoFHandler<dim> broken(space.mesh);
    if (mesh.fe.reference_cell().is_hyper_cube())
      broken.distribute_dofs(dealii::FE_DGQ<dim>(degree));
    else
      broken.distribute_dofs(dealii::FE_SimplexDGP<dim>(degree));

    // Both elements have the same nodes, in another order.
    std::vector<unsigned int> same_node;
    for (const dealii::Point<dim> &node : broken.get_fe().get_unit_support_points())
      for (unsigned int i = 0; i < mesh.fe.n_dofs_per_cell(); ++i)
        if (node.distance(mesh.fe.unit_support_point(i)) < 1e-8)
          same_node.push_back(i);

    const std::vector<double> factors = material_factors(space, diffusion.or_zero());
    const auto cells = mesh.own_cells();
    std::vector<double> errors(cells.size());
    dealii::Vector<double> scaled(broken.n_dofs());
    dealii::Vector<float> estimates(cells.size());
    DofIndices from(same_node.size());
    DofIndices to(same_node.size());
    for (const std::vector<double> &field : fields)
    {
      for (const auto &cell : broken.active_cell_iterators())
      {
        const unsigned int k = cell->active_cell_index();
        cells[k]->get_dof_indices(from);
        cell->get_dof_indices(to);
        for (std::size_t i = 0; i < to.size(); ++i)
          scaled[to[i]] = factors[k] * (field[from[same_node[i]]] - field[from[0]]);
      }
      dealii::KellyErrorEstimator<dim>::estimate(mesh.mapping, broken, mesh.face_rule(), {}, scaled,
                                                 estimates);

      // An estimate is that of the gradient in the square mean. A jump of the flux hardly moves u
      // in a cell beside a better conductor.
      for (std::size_t k = 0; k < cells.size(); ++k)
      {
        double factor = factors[k];
        for (const unsigned int f : cells[k]->face_indices())
          if (!cells[k]->at_boundary(f))
          {
            auto other = cells[k]->neighbor(f);
            while (other->has_children())
              other = other->child(0);
            factor = std::max(factor, factors[other->active_cell_index()]);
          }
        errors[k] = std::max(errors[k], estimates[k] / factor / degree *
                                          std::pow(cells[k]->diameter(), 1 - dim / 2.));
      }
    }
    return errors;
  }

  template std::vector<double>
  kelly_errors(const MeshSpace<1> &, const std::vector<std::vector<double>> &, const Expression &);
  template std::vector<double>
  kelly_errors(const MeshSpace<2> &, const std::vector<std::vector<double>> &, const Expression &);
  template std::vector<double>
  kelly_errors(const MeshSpace<3> &, const std::vector<std::vector<double>> &, const Expression &);
} // namespace fracdeal::internal::front
