#pragma once

// Quadrature on the cells of a DoFHandler, as the matrices and the loads both need it.

#include <fracdeal/space/assembler.h>

#include "base/communicator.h"
#include "base/parallel.h"
#include "base/require.h"

#include <deal.II/base/function.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe_values.h>

#include <cmath>

namespace fracdeal::internal
{
  using DofIndices = std::vector<dealii::types::global_dof_index>;

  /// The ranks among which the cells are divided.
  template <int dim>
  Communicator ranks_of_mesh(const dealii::DoFHandler<dim> &dof_handler)
  {
    FRACDEAL_REQUIRE(dof_handler.has_active_dofs(), ExcBadInput,
                     "The DoFHandler has no unknowns. Call distribute_dofs() first.");
    FRACDEAL_REQUIRE(dof_handler.get_fe_collection().size() == 1 &&
                       dof_handler.get_fe().n_components() == 1,
                     ExcNotSupported, "The DoFHandler must have one scalar element, but has ",
                     dof_handler.get_fe_collection().size(), " of which the first is ",
                     dof_handler.get_fe().get_name(), ".");
    return Communicator(communicator_of(dof_handler));
  }

  template <int dim>
  std::string describe(const dealii::Point<dim> &point)
  {
    std::string text;
    for (unsigned int d = 0; d < dim; ++d)
      text += message(d == 0 ? "(" : ", ", point[d]);
    return text + ")";
  }

  template <int dim>
  class Integration
  {
  public:
    using Cell = typename dealii::DoFHandler<dim>::active_cell_iterator;

    Integration(const dealii::DoFHandler<dim> &dof_handler,
                const Discretization discretization,
                const dealii::Mapping<dim> *given_mapping)
      : dof_handler(dof_handler)
      , mesh_ranks(ranks_of_mesh(dof_handler))
      , fe(dof_handler.get_fe())
      , mapping(given_mapping != nullptr ? *given_mapping
                                         : *linear_mapping<dim>(fe.reference_cell()))
      , has_straight_edges(given_mapping == nullptr)
      , nodal(discretization == Discretization::finite_differences)
    {
      FRACDEAL_REQUIRE(!nodal ||
                         (fe.reference_cell().is_hyper_cube() && fe.n_dofs_per_vertex() == 1 &&
                          fe.n_dofs_per_cell() == (1U << dim)),
                       ExcNotSupported, "Finite differences need FE_Q(1), but the element is ",
                       fe.get_name(), ".");
    }

    /// From now on these ranks each take some of the cells. Of a serial mesh, this rank takes those
    /// whose active indices lie in `cells`.
    void divide(const Communicator &ranks, const Range cells)
    {
      if (mesh_ranks.size() == 1)
        own_range = cells;
      mesh_ranks = ranks;
    }

    bool owns(const Cell &cell) const
    {
      return cell->is_locally_owned() && own_range.contains(cell->active_cell_index());
    }

    /// Calls f(cell) for each that this rank owns.
    template <typename F>
    void for_own_cells(const F &f) const
    {
      for (const Cell &cell : dof_handler.active_cell_iterators())
        if (owns(cell))
          f(cell);
    }

    std::vector<Cell> own_cells() const
    {
      std::vector<Cell> cells;
      cells.reserve(dof_handler.get_triangulation().n_active_cells());
      for_own_cells([&](const Cell &cell) { cells.push_back(cell); });
      return cells;
    }

    /// A task has about 2^15 entries of cell matrices, which repays making its FEValues.
    std::size_t cells_per_task() const
    {
      return std::max(16U, (1U << 15) / (fe.n_dofs_per_cell() * fe.n_dofs_per_cell()));
    }

    /// Calls f(k, the unknowns of cells[k], values) for each k below n, on all threads. It is left
    /// to f to move the values to the cell.
    template <typename F>
    void on_threads(const Cell *cells,
                    const std::size_t n,
                    const dealii::UpdateFlags flags,
                    const F &f) const
    {
      const dealii::Quadrature<dim> points = cell_rule();
      for_chunks(n, cells_per_task(),
                 [&](const std::size_t begin, const std::size_t end)
                 {
                   dealii::FEValues<dim> values(mapping, fe, points,
                                                flags | dealii::update_quadrature_points |
                                                  dealii::update_JxW_values);
                   DofIndices dofs(fe.n_dofs_per_cell());
                   for (std::size_t k = begin; k < end; ++k)
                   {
                     cells[k]->get_dof_indices(dofs);
                     f(k, dofs, values);
                   }
                 });
    }

    dealii::Quadrature<dim> cell_rule() const { return rule<dim>(fe.reference_cell()); }

    dealii::Quadrature<dim - 1> face_rule() const
    {
      if constexpr (dim > 1)
        return rule<dim - 1>(fe.reference_cell().face_reference_cell(0));
      else
        return {std::vector<dealii::Point<0>>(1), std::vector<double>{1}};
    }

    /// Calls f(cell, values on the face, its id) for the faces with these ids that this rank owns.
    template <typename F>
    void for_faces(const std::set<dealii::types::boundary_id> &ids, const F &f) const
    {
      dealii::FEFaceValues<dim> values(mapping, fe, face_rule(),
                                       dealii::update_values | dealii::update_quadrature_points |
                                         dealii::update_JxW_values);
      for_boundary(ids,
                   [&](const Cell &cell, const unsigned int face)
                   {
                     values.reinit(cell, face);
                     f(cell, values, cell->face(face)->boundary_id());
                   });
    }

    /// Calls f(cell, number of the face) for the same. Throws if some id has no face on any rank.
    template <typename F>
    void for_boundary(const std::set<dealii::types::boundary_id> &ids, const F &f) const
    {
      if (ids.empty())
        return;
      std::vector<double> found(ids.size());
      for (const Cell &cell : dof_handler.active_cell_iterators())
        if (owns(cell) && cell->at_boundary())
          for (const unsigned int face : cell->face_indices())
            if (const auto id = ids.find(cell->face(face)->boundary_id());
                cell->at_boundary(face) && id != ids.end())
            {
              found[std::distance(ids.begin(), id)] = 1;
              f(cell, face);
            }
      mesh_ranks.max(found.data(), found.size());
      for (std::size_t i = 0; i < found.size(); ++i)
        FRACDEAL_REQUIRE(found[i] != 0, ExcBadInput, "No face of the mesh has the boundary id ",
                         *std::next(ids.begin(), static_cast<std::ptrdiff_t>(i)), ".");
    }

    const dealii::DoFHandler<dim> &dof_handler;
    Communicator mesh_ranks;
    const dealii::FiniteElement<dim> &fe;
    const dealii::Mapping<dim> &mapping;
    const bool has_straight_edges;

    /// Whether the quadrature points are the nodes.
    const bool nodal;

  private:
    template <int d, typename ReferenceCell>
    dealii::Quadrature<d> rule(const ReferenceCell shape) const
    {
      if (nodal)
        return dealii::QTrapezoid<d>();
      return gauss_rule<d>(shape, fe.degree + 1);
    }

    Range own_range = {0, std::numeric_limits<std::size_t>::max()};
  };

  /// A mapping rounds the points of a face, so that those of the face x = 0.9 may miss that number
  /// and fail a user's test for it. This gives a coordinate that near to a vertex's the vertex's
  /// own.
  template <int dim, typename Cell>
  dealii::Point<dim> snapped(dealii::Point<dim> point, const Cell &cell)
  {
    for (const unsigned int v : cell->vertex_indices())
      for (unsigned int d = 0; d < dim; ++d)
        if (const double exact = cell->vertex(v)[d];
            std::abs(point[d] - exact) <=
            8 * std::numeric_limits<double>::epsilon() * std::abs(exact))
          point[d] = exact;
    return point;
  }

  enum class Sign
  {
    any,
    not_negative,
    positive
  };

  /// A value of a user's function, which `name` describes in the error if it is out of range.
  template <int dim>
  double checked_value(const dealii::Function<dim> &function,
                       const dealii::Point<dim> &point,
                       const char *name,
                       const Sign sign = Sign::any,
                       const unsigned int component = 0)
  {
    const double value = function.value(point, component);
    const bool allowed =
      sign == Sign::any || value > 0 || (value == 0 && sign == Sign::not_negative);
    FRACDEAL_REQUIRE(allowed && std::isfinite(value), ExcBadInput, "The ", name, " is ",
                     std::isnan(value) ? std::abs(value) : value, " at ", describe(point),
                     function.get_time() != 0 ? message(" and t = ", function.get_time()) : "",
                     ", but must be ",
                     !std::isfinite(value)    ? "finite"
                     : sign == Sign::positive ? "positive"
                                              : "zero or positive",
                     ".");
    return value;
  }

  template <int dim>
  void require_scalar(const dealii::Function<dim> &function, const char *name)
  {
    FRACDEAL_REQUIRE(function.n_components == 1, ExcBadInput, "The ", name,
                     " must have one component, but has ", function.n_components, ".");
  }
} // namespace fracdeal::internal
