// Assembles the stiffness K_ij = integral of a grad phi_i . grad phi_j and the mass
// M_ij = integral of c phi_i phi_j from the matrices of the cells.

#include "space/assembled/cell_matrices.h"

#include <deal.II/lac/sparse_matrix.h>
#include <deal.II/lac/sparsity_pattern.h>

namespace fracdeal
{
  using namespace internal;

  namespace
  {
    template <int dim>
    Integration<dim> serial_integration(const dealii::DoFHandler<dim> &dof_handler,
                                        const Discretization discretization,
                                        const dealii::Mapping<dim> *mapping)
    {
      Integration<dim> integration(dof_handler, discretization, mapping);
      FRACDEAL_REQUIRE(integration.mesh_ranks.size() == 1, ExcNotSupported,
                       "Assembler needs a serial mesh. On a distributed one, assemble Trilinos "
                       "matrices as step-3 does.");
      return integration;
    }

    void require_size(const dealii::SparseMatrix<double> &matrix, const std::size_t n_dofs)
    {
      FRACDEAL_REQUIRE(!matrix.empty() && matrix.m() == n_dofs && matrix.n() == n_dofs, ExcBadInput,
                       "The matrix has ", matrix.empty() ? 0 : matrix.m(),
                       " rows, but the DoFHandler has ", n_dofs, " unknowns.");
    }

    /// The same function for every material of the mesh.
    template <int dim>
    typename Assembler<dim>::ByMaterial everywhere(const dealii::DoFHandler<dim> &dof_handler,
                                                   const dealii::Function<dim> &function)
    {
      typename Assembler<dim>::ByMaterial functions;
      for (const auto &cell : dof_handler.get_triangulation().active_cell_iterators())
        functions.try_emplace(cell->material_id(), &function);
      return functions;
    }

    template <typename ByMaterial, typename Cell>
    const auto &function_on(const Cell &cell, const ByMaterial &functions, const char *name)
    {
      const auto found = functions.find(cell->material_id());
      FRACDEAL_REQUIRE(found != functions.end() && found->second != nullptr, ExcBadInput, "The ",
                       name, " has no function for the material id ", cell->material_id(), ".");
      return *found->second;
    }

    /// Adds row i of a cell's matrix, which has n rows, without its zeros.
    void add_row(dealii::SparseMatrix<double> &matrix,
                 const dealii::types::global_dof_index *dofs,
                 const double *local,
                 const std::size_t n,
                 const std::size_t i)
    {
      // deal.II's own add() looks for a missing entry in Debug builds alone.
      const dealii::SparsityPattern &pattern = matrix.get_sparsity_pattern();
      double *const values = &matrix.diag_element(0);
      for (std::size_t j = 0; j < n; ++j)
        if (local[i * n + j] != 0)
        {
          const auto place = pattern(dofs[i], dofs[j]);
          FRACDEAL_REQUIRE(place != dealii::SparsityPattern::invalid_entry, ExcBadInput,
                           "The sparsity pattern lacks the entry (", dofs[i], ", ", dofs[j],
                           "). Make it with Assembler::make_sparsity_pattern().");
          values[place] += local[i * n + j];
        }
    }

    /// Has the threads call compute(cell, values, zeroed local matrix) for a slice of the cells,
    /// and then add those matrices. Each row gets them in the order of the cells, so its sums do
    /// not depend on the threads.
    template <int dim, typename Compute>
    void add_cells(dealii::SparseMatrix<double> &matrix,
                   const Integration<dim> &mesh,
                   const dealii::UpdateFlags flags,
                   const Compute &compute)
    {
      require_size(matrix, mesh.dof_handler.n_dofs());
      const std::vector<typename Integration<dim>::Cell> cells = mesh.own_cells();
      const std::size_t n = mesh.fe.n_dofs_per_cell();
      const std::size_t per_slice = std::size_t{8} * n_threads() * mesh.cells_per_task();
      DofIndices dofs;
      std::vector<double> local;
      for (std::size_t first = 0; first < cells.size(); first += per_slice)
      {
        const std::size_t count = std::min(per_slice, cells.size() - first);
        dofs.resize(count * n);
        local.assign(count * n * n, 0.);
        mesh.on_threads(
          &cells[first], count, flags,
          [&](const std::size_t k, const DofIndices &own, dealii::FEValues<dim> &values)
          {
            std::copy(own.begin(), own.end(), &dofs[k * n]);
            compute(cells[first + k], values, &local[k * n * n]);
          });

        // Runs of 256 rows are dealt out to the tasks.
        const auto n_tasks = count > mesh.cells_per_task() ? n_threads() : 1U;
        for_indices(n_tasks, 1,
                    [&](const std::size_t task)
                    {
                      for (std::size_t k = 0; k < count; ++k)
                        for (std::size_t i = 0; i < n; ++i)
                          if (dofs[k * n + i] / 256 % n_tasks == task)
                            add_row(matrix, &dofs[k * n], &local[k * n * n], n, i);
                    });
      }
    }
  } // namespace

  template <int dim>
  Assembler<dim>::Assembler(const dealii::DoFHandler<dim, dim> &dof_handler,
                            const Discretization discretization,
                            const dealii::Mapping<dim, dim> *mapping)
    : dof_handler(dof_handler)
    , discretization(discretization)
    , mapping(mapping)
  {
  }

  template <int dim>
  void Assembler<dim>::make_sparsity_pattern(dealii::SparsityPattern &pattern) const
  {
    const Integration<dim> integration = serial_integration(dof_handler, discretization, mapping);
    const unsigned int n = integration.fe.n_dofs_per_cell();
    DofIndices dofs(n);

    const auto for_couplings = [&](const auto &f)
    {
      for (const auto &cell : dof_handler.active_cell_iterators())
      {
        cell->get_dof_indices(dofs);
        for (unsigned int i = 0; i < n; ++i)
          for (unsigned int j = 0; j < n; ++j)
            if (i != j && (!integration.nodal || are_joined(i, j)))
              f(dofs[i], dofs[j]);
      }
    };
    // Counting each cell's couplings bounds a row's length on any mesh. Cells of the same size
    // around a vertex share their edges, which gives the exact length for finite differences.
    std::vector<unsigned int> lengths(dof_handler.n_dofs(), 1);
    for_couplings([&](const auto i, auto) { ++lengths[i]; });
    if (integration.nodal && !dof_handler.get_triangulation().has_hanging_nodes())
      for (unsigned int &length : lengths)
        length = std::min(length, 2U * dim + 1);
    pattern.reinit(dof_handler.n_dofs(), dof_handler.n_dofs(), lengths);
    for_couplings([&](const auto i, const auto j) { pattern.add(i, j); });
    pattern.compress();
  }

  template <int dim>
  void Assembler<dim>::add_stiffness(dealii::SparseMatrix<double> &matrix,
                                     const dealii::Function<dim, double> &coefficient,
                                     const bool allow_zero) const
  {
    add_stiffness(matrix, everywhere(dof_handler, coefficient), allow_zero);
  }

  template <int dim>
  void Assembler<dim>::add_stiffness(dealii::SparseMatrix<double> &matrix,
                                     const ByMaterial &coefficients,
                                     const bool allow_zero) const
  {
    const Integration<dim> integration = serial_integration(dof_handler, discretization, mapping);
    add_cells(matrix, integration, dealii::update_gradients,
              [&](const auto &cell, dealii::FEValues<dim> &values, double *local)
              {
                local_diffusion(local, integration, cell, values,
                                function_on(cell, coefficients, "diffusion coefficient"),
                                allow_zero ? Sign::not_negative : Sign::positive);
              });
  }

  template <int dim>
  double Assembler<dim>::add_advection(dealii::SparseMatrix<double> &matrix,
                                       const dealii::Function<dim, double> &velocity,
                                       const dealii::Function<dim, double> &diffusion,
                                       const bool upwind) const
  {
    return add_advection(matrix, everywhere(dof_handler, velocity),
                         everywhere(dof_handler, diffusion), upwind);
  }

  template <int dim>
  double Assembler<dim>::add_advection(dealii::SparseMatrix<double> &matrix,
                                       const ByMaterial &velocities,
                                       const ByMaterial &diffusions,
                                       const bool upwind) const
  {
    FRACDEAL_REQUIRE(!velocities.empty(), ExcBadInput,
                     "The velocity has no function for any material id.");
    return add_flow(matrix, velocities, {}, diffusions, upwind);
  }

  template <int dim>
  double Assembler<dim>::add_flow(dealii::SparseMatrix<double> &matrix,
                                  const ByMaterial &velocities,
                                  const ByMaterial &drifts,
                                  const ByMaterial &diffusions,
                                  const bool upwind) const
  {
    const Integration<dim> integration = serial_integration(dof_handler, discretization, mapping);
    std::vector<double> numbers(dof_handler.get_triangulation().n_active_cells());
    add_cells(matrix, integration, dealii::update_values | dealii::update_gradients,
              [&](const auto &cell, dealii::FEValues<dim> &values, double *local)
              {
                const auto *velocity =
                  velocities.empty() ? nullptr : &function_on(cell, velocities, "velocity");
                const auto *drift = drifts.empty() ? nullptr : &function_on(cell, drifts, "drift");
                const auto &diffusion = function_on(cell, diffusions, "diffusion coefficient");
                values.reinit(cell);
                const unsigned int n = values.dofs_per_cell;
                numbers[cell->active_cell_index()] =
                  local_flow(local, values, velocity, drift, diffusion, cell->center());
                for (unsigned int k = 0; k < n * n && integration.nodal; ++k)
                  if (!are_joined(k / n, k % n))
                    local[k] = 0;
                if (!upwind || numbers[cell->active_cell_index()] <= 1 + 1e-9)
                  return;
                std::vector<double> of_diffusion(std::size_t{n} * n);
                local_diffusion(of_diffusion.data(), integration, cell, values, diffusion,
                                Sign::not_negative);
                add_upwinding(local, of_diffusion.data(), n);
              });
    return *std::max_element(numbers.begin(), numbers.end());
  }

  template <int dim>
  void Assembler<dim>::add_mass(dealii::SparseMatrix<double> &matrix) const
  {
    add_mass(matrix, dealii::Functions::ConstantFunction<dim>(1));
  }

  template <int dim>
  void Assembler<dim>::add_mass(dealii::SparseMatrix<double> &matrix,
                                const dealii::Function<dim, double> &weight) const
  {
    add_mass(matrix, everywhere(dof_handler, weight));
  }

  template <int dim>
  void Assembler<dim>::add_mass(dealii::SparseMatrix<double> &matrix,
                                const ByMaterial &weights) const
  {
    constexpr const char *name = "reaction coefficient or weight of the mass";
    const Integration<dim> integration = serial_integration(dof_handler, discretization, mapping);
    add_cells(matrix, integration, dealii::update_values,
              [&](const auto &cell, dealii::FEValues<dim> &values, double *local)
              {
                const dealii::Function<dim> &weight = function_on(cell, weights, name);
                require_scalar(weight, name);
                const auto c = [&](const dealii::Point<dim> &point)
                { return checked_value(weight, point, name, Sign::not_negative); };
                if (integration.nodal)
                {
                  // The trapezoid rule gives each vertex an equal share of the volume.
                  const AlignedCell<dim> box(cell);
                  for (unsigned int i = 0; i < box.n; ++i)
                    local[i * box.n + i] = box.volume / box.n * c(box.vertices[i]);
                  return;
                }
                values.reinit(cell);
                local_mass(local, values, c);
              });
  }

  template <int dim>
  void
  Assembler<dim>::add_boundary_mass(dealii::SparseMatrix<double> &matrix,
                                    const dealii::Function<dim, double> &weight,
                                    const std::set<dealii::types::boundary_id> &boundary_ids) const
  {
    constexpr const char *name = "Robin coefficient";
    require_scalar(weight, name);
    const Integration<dim> integration = serial_integration(dof_handler, discretization, mapping);
    require_size(matrix, dof_handler.n_dofs());
    DofIndices dofs(integration.fe.n_dofs_per_cell());
    std::vector<double> local;
    integration.for_faces(boundary_ids,
                          [&](const auto &cell, const dealii::FEFaceValues<dim> &values, auto)
                          {
                            local.assign(dofs.size() * dofs.size(), 0.);
                            local_mass(local.data(), values,
                                       [&](const dealii::Point<dim> &point) {
                                         return checked_value(weight, snapped(point, cell), name,
                                                              Sign::not_negative);
                                       });
                            cell->get_dof_indices(dofs);
                            for (std::size_t i = 0; i < dofs.size(); ++i)
                              add_row(matrix, dofs.data(), local.data(), dofs.size(), i);
                          });
  }

  template class Assembler<1>;
  template class Assembler<2>;
  template class Assembler<3>;
} // namespace fracdeal
