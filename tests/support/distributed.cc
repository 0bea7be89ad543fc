#include "support/distributed.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/fe/mapping_q1.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/trilinos_sparsity_pattern.h>

namespace fracdeal::test
{
  using namespace dealii;

  template <int dim>
  struct Distributed<dim>::Mesh
  {
    explicit Mesh(const Spec &spec)
      : fe(spec.degree)
    {
      if (spec.shape == Region::adaptive_l)
        GridGenerator::hyper_L(triangulation);
      else
        GridGenerator::subdivided_hyper_rectangle(
          triangulation, std::vector<unsigned int>{spec.cells[0], spec.cells[1]}, Point<2>(),
          Point<2>(spec.upper[0], spec.upper[1]), true);
      triangulation.refine_global(spec.shape == Region::adaptive_l ? spec.cells[0] : 1);
      for (unsigned int round = 0; spec.shape == Region::adaptive_l && round < 2; ++round)
      {
        for (const auto &cell : triangulation.active_cell_iterators())
          if (cell->is_locally_owned() && cell->center().norm() < cell->diameter())
            cell->set_refine_flag();
        triangulation.execute_coarsening_and_refinement();
      }
      dof_handler.distribute_dofs(fe);
    }

    parallel::distributed::Triangulation<dim> triangulation{MPI_COMM_WORLD};
    FE_Q<dim> fe;
    DoFHandler<dim> dof_handler{triangulation};
  };

  template <int dim>
  Distributed<dim>::Distributed(const Spec &spec, const bool eliminate)
    : mesh(std::make_unique<Mesh>(spec))
  {
    const DoFHandler<dim> &dofs = mesh->dof_handler;
    internal::reinit_constraints(constraints, dofs.locally_owned_dofs(),
                                 DoFTools::extract_locally_relevant_dofs(dofs));
    DoFTools::make_hanging_node_constraints(dofs, constraints);
    for (types::boundary_id id = 0; id < 2 * dim; ++id)
      if (spec.faces[id] == 'D')
        DoFTools::make_zero_boundary_constraints(dofs, id, constraints);
    constraints.close();
    AffineConstraints<double> none;
    none.close();
    const AffineConstraints<double> &applied = eliminate ? constraints : none;

    TrilinosWrappers::SparsityPattern pattern(dofs.locally_owned_dofs(), MPI_COMM_WORLD);
    DoFTools::make_sparsity_pattern(dofs, pattern, applied, false);
    pattern.compress();
    stiffness.reinit(pattern);
    mass.reinit(pattern);
    FEValues<dim> values(mesh->fe, QGauss<dim>(spec.degree + 1),
                         update_values | update_gradients | update_quadrature_points |
                           update_JxW_values);
    const FieldFunction<dim> a(spec.diffusion[0]);
    std::vector<types::global_dof_index> indices(values.dofs_per_cell);
    for (const auto &cell : dofs.active_cell_iterators())
      if (cell->is_locally_owned())
      {
        values.reinit(cell);
        FullMatrix<double> k(indices.size());
        FullMatrix<double> m(indices.size());
        for (const unsigned int q : values.quadrature_point_indices())
          for (const unsigned int i : values.dof_indices())
            for (const unsigned int j : values.dof_indices())
            {
              k(i, j) += a.value(values.quadrature_point(q), 0) * values.shape_grad(i, q) *
                         values.shape_grad(j, q) * values.JxW(q);
              m(i, j) += values.shape_value(i, q) * values.shape_value(j, q) * values.JxW(q);
            }
        cell->get_dof_indices(indices);
        applied.distribute_local_to_global(k, indices, stiffness);
        applied.distribute_local_to_global(m, indices, mass);
      }
    stiffness.compress(VectorOperation::add);
    mass.compress(VectorOperation::add);
  }

  template <int dim>
  Distributed<dim>::~Distributed() = default;

  template <int dim>
  const DoFHandler<dim, dim> &Distributed<dim>::dof_handler() const
  {
    return mesh->dof_handler;
  }

  template <int dim>
  double Distributed<dim>::distance(const SpaceTimeVector &solution,
                                    const Space &serial,
                                    const Matrix &expected) const
  {
    std::map<types::global_dof_index, Point<dim>> points;
    const std::vector<Point<dim>> &nodes = mesh->dof_handler.get_fe().get_unit_support_points();
    std::vector<types::global_dof_index> dofs(nodes.size());
    for (const auto &cell : mesh->dof_handler.active_cell_iterators())
      if (cell->is_locally_owned())
      {
        cell->get_dof_indices(dofs);
        for (std::size_t i = 0; i < dofs.size(); ++i)
          points[dofs[i]] = MappingQ1<dim>().transform_unit_to_real_cell(cell, nodes[i]);
      }
    const Matrix found = table(solution);
    Matrix renumbered = expected;
    for (const auto &[dof, point] : points)
    {
      const auto same = std::find_if(serial.points.begin(), serial.points.end(),
                                     [&point = point](const Xyz &x) {
                                       return std::hypot(x[0] - point[0], x[1] - point[1]) < 1e-12;
                                     });
      AssertThrow(same != serial.points.end() && found.n() == expected.n(), ExcInternalError());
      for (unsigned int step = 0; step < found.m(); ++step)
        renumbered(step, same - serial.points.begin()) = found(step, dof);
    }
    return Utilities::MPI::max(test::distance(renumbered, expected), MPI_COMM_WORLD);
  }

  template class Distributed<2>;
} // namespace fracdeal::test
