#pragma once

// The matrices of one cell, by rows. Finite differences are the integrals of FE_Q(1) by cruder
// rules, which couple a vertex only to its neighbours along the edges. So both discretisations give
// matrices on the same unknowns, and share all solvers.

#include "space/diffusion_tensor.h"
#include "space/integration.h"

namespace fracdeal::internal
{
  /// Finite differences couple the ends of an edge, whose numbers differ in no more than one bit.
  inline bool are_joined(const unsigned int i, const unsigned int j)
  {
    const unsigned int differing = i ^ j;
    return (differing & (differing - 1)) == 0;
  }

  /// Gives a component at a point. Those on the diagonal must have the sign.
  template <int dim>
  auto checked_diffusion(const dealii::Function<dim> &coefficient, const Sign sign)
  {
    const unsigned int n = coefficient.n_components;
    const std::array<unsigned int, 3> allowed = {1, dim, dim * (dim + 1) / 2};
    FRACDEAL_REQUIRE(std::count(allowed.begin(), allowed.end(), n) > 0, ExcBadInput,
                     "The diffusion coefficient must have 1 or ", dim, " components",
                     dim > 1 ? message(", or ", allowed[2], " for a tensor") : "", ", but has ", n,
                     ".");
    return [&coefficient, sign](const dealii::Point<dim> &point, const unsigned int d)
    {
      return checked_value(coefficient, point, "diffusion coefficient", d < dim ? sign : Sign::any,
                           d);
    };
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
    for (unsigned int d = 0, k = dim; d < dim && n_components > dim; ++d)
      for (unsigned int e = d + 1; e < dim; ++e)
        a[d][e] = a[e][d] = coefficient(point, k++);
    FRACDEAL_REQUIRE(n_components <= dim || is_semidefinite(a, 1e-9), internal::ExcIndefinite,
                     indefinite_at(describe(point)));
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
    thread_local std::vector<double> room;
    room.resize(2 * std::size_t{n});
    double *const shapes = room.data();
    double *const carried = shapes + n;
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
        shapes[j] = values.shape_value(j, q);
        carried[j] = v * gradient;
      }
      for (std::size_t i = 0; i < n; ++i)
      {
        const double drifted = b * values.shape_grad(i, q);
        for (std::size_t j = 0; j < n; ++j)
          local[i * n + j] += shapes[i] * carried[j] - drifted * shapes[j];
      }
    }
    dealii::Tensor<1, dim> flow;
    for (unsigned int d = 0; d < dim; ++d)
      flow[d] = (velocity != nullptr ? velocity->value(center, d) : 0) +
                (drift != nullptr ? drift->value(center, d) : 0);
    return cell_peclet(
      flow,
      tensor_at(center, checked_diffusion(diffusion, Sign::not_negative), diffusion.n_components),
      slope_sums);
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
          FRACDEAL_REQUIRE(edge[axis[e]] * edge[axis[e]] >= (1 - 1e-14) * edge.norm_square(),
                           ExcNotSupported,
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
    const auto a = checked_diffusion(coefficient, sign);
    FRACDEAL_REQUIRE(!mesh.nodal || coefficient.n_components <= dim, ExcNotSupported,
                     "Finite differences take no cross diffusion.");
    if (mesh.nodal)
      return local_differences(local, AlignedCell<dim>(cell), a, coefficient.n_components);
    values.reinit(cell);
    local_stiffness(local, values, a, coefficient.n_components);
  }

  /// Joins each pair of a cell's n nodes so strongly that the flow and the diffusion together
  /// have no positive entry between them. The rows and the columns keep their sums.
  inline void add_upwinding(double *flow, const double *diffusion, const std::size_t n)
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
} // namespace fracdeal::internal
