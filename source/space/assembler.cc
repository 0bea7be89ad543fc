// Assembles the stiffness K_ij = integral of a grad phi_i . grad phi_j and the mass
// M_ij = integral of c phi_i phi_j, cell by cell. Finite differences are the same integrals for
// FE_Q(1) by cruder rules, which couple a vertex only to its neighbours along the edges. So both
// discretisations give matrices on the same unknowns, and share all solvers.

#include "space/integration.h"

#include "space/peclet.h"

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

    /// Finite differences couple the ends of an edge, whose numbers differ in no more than one bit.
    bool are_joined(const unsigned int i, const unsigned int j)
    {
      const unsigned int differing = i ^ j;
      return (differing & (differing - 1)) == 0;
    }

    template <int dim>
    void require_diffusion(const dealii::Function<dim> &coefficient)
    {
      const unsigned int n = coefficient.n_components;
      const std::array<unsigned int, 3> allowed = {1, dim, dim * (dim + 1) / 2};
      FRACDEAL_REQUIRE(std::count(allowed.begin(), allowed.end(), n) > 0, ExcBadInput,
                       "The diffusion coefficient must have 1 or ", dim, " components",
                       dim > 1 ? message(", or ", allowed[2], " for a tensor") : "", ", but has ",
                       n, ".");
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

    /// local(i, j) += the sum over the points of weight phi_i phi_j JxW, on a cell or a face.
    template <int dim, typename Weight>
    void local_mass(double *local, const dealii::FEValuesBase<dim> &values, const Weight &weight)
    {
      const unsigned int n = values.dofs_per_cell;
      for (const unsigned int q : values.quadrature_point_indices())
      {
        const double factor = values.JxW(q) * weight(values.quadrature_point(q));
        for (unsigned int i = 0; i < n; ++i)
          if (const double left = factor * values.shape_value(i, q); left != 0)
            for (unsigned int j = 0; j < n; ++j)
              local[i * n + j] += left * values.shape_value(j, q);
      }
    }

    /// With the components of add_stiffness().
    template <int dim, typename Coefficient>
    dealii::Tensor<2, dim> tensor_at(const dealii::Point<dim> &point,
                                     const Coefficient &coefficient,
                                     const unsigned int n_components)
    {
      dealii::Tensor<2, dim> a;
      for (unsigned int d = 0; d < dim; ++d)
        a[d][d] = d < n_components ? coefficient(point, d) : a[0][0];
      if (n_components <= dim)
        return a;

      // With ones on its diagonal, it shows its sign in any units.
      dealii::Tensor<2, dim> scaled;
      for (unsigned int d = 0, k = dim; d < dim; ++d)
      {
        scaled[d][d] = 1;
        for (unsigned int e = d + 1; e < dim; ++e)
        {
          a[d][e] = a[e][d] = coefficient(point, k++);
          scaled[d][e] = scaled[e][d] =
            a[d][e] != 0 ? a[d][e] / std::sqrt(a[d][d]) / std::sqrt(a[e][e]) : 0;
        }
      }
      FRACDEAL_REQUIRE(
        scaled.norm_square() <= dim * dim + 1e-9 && determinant(scaled) >= -1e-9, ExcBadInput,
        "The diffusion tensor at ", describe(point),
        " is not positive definite: its Cross diffusion is too large beside its diagonal.");
      return a;
    }

    /// local(i, j) = the sum over the points of grad phi_i . a grad phi_j JxW.
    /// coefficient(point, component) is evaluated `n_components` times per point.
    template <int dim, typename Coefficient>
    void local_stiffness(double *local,
                         const dealii::FEValues<dim> &values,
                         const Coefficient &coefficient,
                         const unsigned int n_components)
    {
      const unsigned int n = values.dofs_per_cell;
      for (const unsigned int q : values.quadrature_point_indices())
      {
        const dealii::Tensor<2, dim> a =
          values.JxW(q) * tensor_at(values.quadrature_point(q), coefficient, n_components);
        for (unsigned int i = 0; i < n; ++i)
        {
          const dealii::Tensor<1, dim> flux = a * values.shape_grad(i, q);
          for (unsigned int j = 0; j <= i; ++j)
            local[i * n + j] += flux * values.shape_grad(j, q);
        }
      }
      for (unsigned int i = 0; i < n; ++i)
        for (unsigned int j = 0; j < i; ++j)
          local[j * n + i] = local[i * n + j];
    }

    /// local(i, j) = the sum over the points of (phi_i v . grad phi_j - phi_j b . grad phi_i) JxW,
    /// for the velocity v and the drift b, which may be null. The trapezoid rule makes that a
    /// central difference. Returns the cell's Peclet number.
    template <int dim>
    double local_flow(double *local,
                      const dealii::FEValues<dim> &values,
                      const dealii::Function<dim> *velocity,
                      const dealii::Function<dim> *drift,
                      const dealii::Function<dim> &diffusion,
                      const dealii::Point<dim> &center)
    {
      const auto vector_at =
        [](const dealii::Function<dim> *function, const dealii::Point<dim> &point, const char *name)
      {
        dealii::Tensor<1, dim> vector;
        FRACDEAL_REQUIRE(function == nullptr || function->n_components == dim, ExcBadInput, "The ",
                         name, " must have ", dim, " components, but has ", function->n_components,
                         ".");
        for (unsigned int d = 0; d < dim && function != nullptr; ++d)
          vector[d] = checked_value(*function, point, name, Sign::any, d);
        return vector;
      };
      const unsigned int n = values.dofs_per_cell;
      dealii::Tensor<1, dim> slope_sums;
      for (const unsigned int q : values.quadrature_point_indices())
      {
        const dealii::Tensor<1, dim> v =
          values.JxW(q) * vector_at(velocity, values.quadrature_point(q), "velocity");
        const dealii::Tensor<1, dim> b =
          values.JxW(q) * vector_at(drift, values.quadrature_point(q), "drift");
        for (unsigned int j = 0; j < n; ++j)
        {
          const dealii::Tensor<1, dim> &gradient = values.shape_grad(j, q);
          for (unsigned int d = 0; d < dim; ++d)
            slope_sums[d] += std::abs(gradient[d]) / values.n_quadrature_points;
          const double carried = v * gradient;
          const double drifted = b * gradient;
          for (unsigned int i = 0; i < n; ++i)
          {
            local[i * n + j] += values.shape_value(i, q) * carried;
            local[j * n + i] -= values.shape_value(i, q) * drifted;
          }
        }
      }
      double peclet = 0;
      for (unsigned int d = 0; d < dim; ++d)
      {
        const double speed = (velocity != nullptr ? velocity->value(center, d) : 0) +
                             (drift != nullptr ? drift->value(center, d) : 0);
        const double a = checked_value(diffusion, center, "diffusion coefficient",
                                       Sign::not_negative, diffusion.n_components > 1 ? d : 0);
        peclet = std::max(peclet, cell_peclet(speed, a, slope_sums[d]));
      }
      return peclet;
    }

    /// A cell whose edges follow the axes. Bit e of a vertex's number tells at which end of the
    /// cell's direction e it lies.
    template <int dim>
    struct AlignedCell
    {
      static constexpr unsigned int n = 1U << dim;

      template <typename Cell>
      explicit AlignedCell(const Cell &cell)
      {
        AssertDimension(cell->n_vertices(), n);
        for (unsigned int i = 0; i < n; ++i)
          vertices[i] = cell->vertex(i);
        for (unsigned int e = 0; e < dim; ++e)
        {
          const dealii::Tensor<1, dim> first = vertices[1U << e] - vertices[0];
          for (unsigned int d = 1; d < dim; ++d)
            axis[e] = std::abs(first[d]) > std::abs(first[axis[e]]) ? d : axis[e];
          volume *= std::abs(first[axis[e]]);
          for (unsigned int i = 0; i < n; ++i)
          {
            const dealii::Tensor<1, dim> edge = vertices[i | (1U << e)] - vertices[i];
            FRACDEAL_REQUIRE(
              edge[axis[e]] * edge[axis[e]] >= (1 - 1e-14) * edge.norm_square(), ExcNotSupported,
              "Finite differences need edges that follow the axes, which the cell at ",
              describe(cell->center()), " lacks.");
          }
        }
      }

      dealii::Point<dim> vertices[n];

      /// The axis along which each of the cell's own directions runs.
      unsigned int axis[dim] = {};
      double volume = 1;
    };

    /// The midpoint rule along each edge and the trapezoid rule across it. The n / 2 edges of one
    /// direction share the volume, so an edge of length h from i to j adds
    /// a (2 volume / n) ((u_j - u_i) / h)^2 to u' K u.
    template <int dim, typename Coefficient>
    void local_differences(double *local,
                           const AlignedCell<dim> &cell,
                           const Coefficient &coefficient,
                           const unsigned int n_components)
    {
      constexpr unsigned int n = 1U << dim;
      for (unsigned int e = 0; e < dim; ++e)
        for (unsigned int i = 0; i < n; ++i)
        {
          const unsigned int j = i | (1U << e);
          if (j == i)
            continue;
          const dealii::Tensor<1, dim> edge = cell.vertices[j] - cell.vertices[i];
          const double value =
            coefficient(cell.vertices[i] + edge / 2, n_components > 1 ? cell.axis[e] : 0) * 2 *
            cell.volume / (n * edge.norm_square());
          local[i * n + i] += value;
          local[j * n + j] += value;
          local[i * n + j] = local[j * n + i] = -value;
        }
    }

    /// The cell's matrix of the diffusion, by either discretisation.
    template <int dim, typename Cell>
    void local_diffusion(double *local,
                         const Integration<dim> &mesh,
                         const Cell &cell,
                         dealii::FEValues<dim> &values,
                         const dealii::Function<dim> &coefficient,
                         const Sign sign)
    {
      require_diffusion(coefficient);
      const auto a = [&](const dealii::Point<dim> &point, const unsigned int d)
      {
        return checked_value(coefficient, point, "diffusion coefficient",
                             d < dim ? sign : Sign::any, d);
      };
      FRACDEAL_REQUIRE(!mesh.nodal || coefficient.n_components <= dim, ExcNotSupported,
                       "Finite differences take no cross diffusion.");
      if (mesh.nodal)
        return local_differences(local, AlignedCell<dim>(cell), a, coefficient.n_components);
      values.reinit(cell);
      local_stiffness(local, values, a, coefficient.n_components);
    }

    /// Joins each pair of a cell's n nodes so strongly that the flow and the diffusion together
    /// have no positive entry between them. The rows and the columns keep their sums.
    void add_upwinding(double *flow, const double *diffusion, const std::size_t n)
    {
      for (std::size_t i = 0; i < n; ++i)
        for (std::size_t j = 0; j < i; ++j)
        {
          const double link = std::max(
            std::max(flow[i * n + j], flow[j * n + i]) + std::min(diffusion[i * n + j], 0.), 0.);
          flow[i * n + j] -= link;
          flow[j * n + i] -= link;
          flow[i * n + i] += link;
          flow[j * n + j] += link;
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

                require_diffusion(diffusion);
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
