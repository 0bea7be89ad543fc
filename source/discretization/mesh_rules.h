#pragma once

// Writes out the quadrature of a mesh for the nonlinear terms.

#include "discretization/discretization.h"
#include "discretization/mesh_patches.h"

namespace fracdeal::internal::front
{
  /// Collects a rule cell by cell.
  class RuleBuilder
  {
  public:
    RuleBuilder(std::shared_ptr<const CellDofs> cells, const unsigned int dim)
      : dim(dim)
    {
      rule->cells = std::move(cells);
    }

    /// It takes the patch's shapes as entry v of CellRule::shapes.
    void add(const Patch &patch, const unsigned int v)
    {
      rule->per_cell = patch.points.size();
      labels.push_back(patch.label);
      for (const Place &point : patch.points)
        coordinates->insert(coordinates->end(), point.data(), point.data() + dim);
      rule->weights.insert(rule->weights.end(), patch.weights.begin(), patch.weights.end());
      rule->shapes[v].append(patch.shapes);
    }

    std::shared_ptr<const CellRule> finish()
    {
      rule->points = PointSet::list(coordinates, coordinates->data(), dim, rule->weights.size());
      rule->points.set_labels(std::move(labels), rule->per_cell);
      return rule;
    }

    const std::shared_ptr<CellRule> rule = std::make_shared<CellRule>();

  private:
    unsigned int dim;
    std::shared_ptr<std::vector<double>> coordinates = std::make_shared<std::vector<double>>();
    std::vector<Label> labels;
  };

  template <int dim>
  CellRules make_cell_rules(const Integration<dim> &mesh,
                            const std::size_t n_dofs,
                            const bool has_slopes,
                            const bool has_edges)
  {
    const unsigned int n = mesh.fe.n_dofs_per_cell();
    std::vector<typename MeshPatches<dim>::Cell> cells;
    std::vector<Index> all_dofs;
    std::vector<dealii::types::global_dof_index> dofs(n);
    mesh.for_own_cells(
      [&](const auto &cell)
      {
        cells.push_back(cell);
        cell->get_dof_indices(dofs);
        all_dofs.insert(all_dofs.end(), dofs.begin(), dofs.end());
      });
    const auto cell_dofs = std::make_shared<const CellDofs>(std::move(all_dofs), n, n_dofs);

    CellRules rules;
    RuleBuilder volume(cell_dofs, dim);
    MeshPatches<dim>(mesh, [&](const Patch &patch) { volume.add(patch, 0); })
      .visit_cells(cells, std::nullopt);
    dealii::FEValues<dim> values(mesh.mapping, mesh.fe, mesh.cell_rule(), dealii::update_gradients);
    std::vector<double> table(std::size_t{n} * values.n_quadrature_points);
    for (std::size_t cell = 0; cell < cells.size() && has_slopes; ++cell)
    {
      values.reinit(cells[cell]);
      for (unsigned int d = 0; d < dim; ++d)
      {
        for (unsigned int k = 0; k < table.size(); ++k)
          table[k] = values.shape_grad(k % n, k / n)[d];
        volume.rule->shapes[d + 1].append(table);
      }
    }
    rules.volume = volume.finish();

    for (unsigned int d = 0; d < dim && has_edges; ++d)
    {
      // The middle of an edge has half of each end, and only those two have a slope there.
      RuleBuilder edges(cell_dofs, dim);
      const PatchVisitor add = [&](const Patch &patch)
      {
        edges.add(patch, d + 1);
        table = patch.shapes;
        for (double &value : table)
          value = value != 0 ? 0.5 : 0;
        edges.rule->shapes[0].append(table);
      };
      MeshPatches<dim>(mesh, add).visit_cells(cells, d);
      rules.edges.push_back(edges.finish());
    }
    return rules;
  }
} // namespace fracdeal::internal::front
