#include "support/problem.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_renumbering.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_tools.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/numerics/vector_tools_boundary.h>
#include <deal.II/numerics/vector_tools_integrate_difference.h>
#include <deal.II/numerics/vector_tools_rhs.h>

namespace fracdeal::test
{
  using namespace dealii;

  namespace
  {
    template <int dim>
    void make_box(Triangulation<dim> &mesh, const Spec &spec)
    {
      Point<dim> ones;
      for (unsigned int d = 0; d < dim; ++d)
        ones[d] = 1;
      const std::vector<unsigned int> cells(spec.cells.begin(), spec.cells.begin() + dim);
      if (spec.shape == Region::simplices)
      {
        if constexpr (dim > 1)
          GridGenerator::subdivided_hyper_rectangle_with_simplices(mesh, cells, Point<dim>(), ones);
        return;
      }
      GridGenerator::subdivided_hyper_rectangle(mesh, cells, Point<dim>(), ones, true);
      if (spec.shape == Region::refined_box)
        mesh.refine_global(1);
      const auto place = [&](Point<dim> p)
      {
        if (spec.shape == Region::turned_box)
        {
          std::swap(p[0], p[dim - 1]);
          p[0] = 1 - p[0];
        }
        for (unsigned int d = 0; d < dim; ++d)
          p[d] = spec.lower[d] + (spec.upper[d] - spec.lower[d]) * std::pow(p[d], spec.stretch);
        p[0] += spec.shape == Region::sheared_box ? 0.2 * p[dim - 1] : 0;
        return p;
      };
      GridTools::transform(place, mesh);
    }

    template <int dim>
    void make_mesh(Triangulation<dim> &mesh, const Spec &spec)
    {
      if (spec.shape != Region::adaptive_l && spec.shape != Region::disk)
        make_box(mesh, spec);
      else if constexpr (dim > 1)
      {
        if (spec.shape == Region::disk)
          GridGenerator::hyper_ball_balanced(mesh);
        else
          GridGenerator::hyper_L(mesh);
        mesh.refine_global(spec.cells[0]);
        for (unsigned int round = 0; spec.shape == Region::adaptive_l && round < 2; ++round)
        {
          for (const auto &cell : mesh.active_cell_iterators())
            if (cell->center().norm() < cell->diameter())
              cell->set_refine_flag();
          mesh.execute_coarsening_and_refinement();
        }
      }
      if constexpr (dim > 1)
        for (const auto &face : mesh.active_face_iterators())
          if (spec.shape >= Region::adaptive_l && face->at_boundary())
            face->set_boundary_id(face->center()[0] > 0.3 && face->center()[1] > -0.01 ? 1 : 0);
    }

    template <int dim>
    std::unique_ptr<FiniteElement<dim>> make_element(const Spec &spec)
    {
      if (spec.shape == Region::simplices)
        return std::make_unique<FE_SimplexP<dim>>(spec.degree);
      return std::make_unique<FE_Q<dim>>(spec.degree);
    }

    template <int dim>
    FieldFunction<dim> at_time(const TimeField &field, const double time)
    {
      return FieldFunction<dim>(Field([=](const Xyz &x) { return field ? field(x, time) : 0; }));
    }
  } // namespace

  Field rough(const double lower, const double upper, const unsigned int seed)
  {
    return [=](const Xyz &x)
    {
      std::uint64_t hash = seed;
      for (const double coordinate : x)
      {
        hash = (hash + static_cast<std::uint64_t>(std::llround(coordinate * 1234567.1))) *
               0x9E3779B97F4A7C15U;
        hash ^= hash >> 31;
      }
      return lower + (upper - lower) * static_cast<double>(hash % 1024) / 1023;
    };
  }

  Data general_data()
  {
    return {[](const Xyz &x, const double t)
            { return 3 * std::sin(5 * x[0] * (1 + t) + 2 * x[1] - x[2] * t); },
            [](const Xyz &x) { return 1 + x[0] * x[0] - x[1] + std::cos(3 * x[2]); },
            [](const Xyz &x, const double t) { return std::cos(2 * t + x[0] * t + x[1] + x[2]); },
            [](const Xyz &x, const double t)
            { return 1 + std::sin(x[0] + 3 * t * x[1]) - t * x[2]; }};
  }

  std::ostream &operator<<(std::ostream &out, const Spec &spec)
  {
    return out << spec.dim << "D, cells " << spec.cells[0] << ' ' << spec.cells[1] << ' '
               << spec.cells[2] << ", faces " << spec.faces << ", degree " << spec.degree
               << ", discretization " << static_cast<int>(spec.discretization) << ", stretch "
               << spec.stretch << ", shape " << static_cast<int>(spec.shape)
               << (spec.reaction ? ", reaction" : "") << (spec.robin ? ", Robin" : "")
               << (spec.lumped_mass ? ", lumped" : "");
  }

  std::set<types::boundary_id> Space::ids(const char kind) const
  {
    std::set<types::boundary_id> result;
    for (int id = 0; id < (spec.shape >= Region::adaptive_l ? 2 : 2 * spec.dim); ++id)
      if (spec.faces[id] == kind)
        result.insert(id);
    return result;
  }

  template <int dim>
  struct Problem<dim>::Mesh
  {
    const Mapping<dim> &mapping() const
    {
      return *internal::linear_mapping<dim>(fe->reference_cell());
    }

    template <int d>
    Quadrature<d> rule(const Spec &spec, const unsigned int extra = 0) const
    {
      if constexpr (d == 0)
        return Quadrature<0>(1);
      else if (spec.discretization == Discretization::finite_differences && extra == 0)
        return QTrapezoid<d>();
      else if (spec.shape == Region::simplices)
        return QGaussSimplex<d>(spec.degree + 1);
      else
        return QGauss<d>(spec.degree + 1 + extra);
    }

    Triangulation<dim> triangulation;
    std::unique_ptr<FiniteElement<dim>> fe;
    DoFHandler<dim> dof_handler{triangulation};
  };

  template <int dim>
  Problem<dim>::Problem(const Spec &spec)
    : Space(spec)
    , mesh(std::make_unique<Mesh>())
  {
    make_mesh(mesh->triangulation, spec);
    mesh->fe = make_element<dim>(spec);
    mesh->dof_handler.distribute_dofs(*mesh->fe);
    if (spec.numbering == Numbering::cuthill_mckee)
      DoFRenumbering::Cuthill_McKee(mesh->dof_handler);
    if (spec.numbering == Numbering::random)
      DoFRenumbering::random(mesh->dof_handler);

    std::vector<Point<dim>> support(mesh->dof_handler.n_dofs());
    DoFTools::map_dofs_to_support_points(mesh->mapping(), mesh->dof_handler, support);
    points.resize(support.size());
    for (std::size_t i = 0; i < points.size(); ++i)
      for (unsigned int d = 0; d < dim; ++d)
        points[i][d] = support[i][d];
    Problem::make_constraints(constraints, {}, 0);

    const Assembler<dim> assembler(mesh->dof_handler, spec.discretization);
    assembler.make_sparsity_pattern(pattern);
    stiffness.reinit(pattern);
    mass.reinit(pattern);
    assembler.add_mass(mass, FieldFunction<dim>(spec.density));
    if (spec.reaction)
      assembler.add_mass(stiffness, FieldFunction<dim>(spec.reaction));
    if (spec.robin)
      assembler.add_boundary_mass(stiffness, FieldFunction<dim>(spec.robin), ids('N'));
    reaction_sums.resize(n_dofs());
    for (const auto &entry : stiffness)
      reaction_sums[entry.row()] += entry.value();
    assembler.add_stiffness(stiffness, FieldFunction<dim>(spec.diffusion), spec.allow_zero);
    for (unsigned int i = 0; spec.lumped_mass && i < n_dofs(); ++i)
      for (auto entry = std::next(mass.begin(i)); entry != mass.end(i); ++entry)
      {
        mass.diag_element(i) += entry->value();
        entry->value() = 0;
      }
  }

  template <int dim>
  Problem<dim>::~Problem() = default;

  template <int dim>
  const DoFHandler<Problem<dim>::dim, Problem<dim>::dim> &Problem<dim>::dof_handler() const
  {
    return mesh->dof_handler;
  }

  template <int dim>
  void Problem<dim>::make_constraints(AffineConstraints<double> &result,
                                      const Data &data,
                                      const double time) const
  {
    result.clear();
    DoFTools::make_hanging_node_constraints(mesh->dof_handler, result);
    for (unsigned int d = 0; d < dim; ++d)
      if (spec.faces[2 * d] == 'P')
      {
        if constexpr (dim > 1)
          DoFTools::make_periodicity_constraints(mesh->dof_handler, 2 * d, 2 * d + 1, d, result);
        else
        {
          const auto [first, last] = std::minmax_element(points.begin(), points.end());
          result.add_line(last - points.begin());
          result.add_entry(last - points.begin(), first - points.begin(), 1);
        }
      }
    for (const types::boundary_id id : ids('D'))
      VectorTools::interpolate_boundary_values(mesh->mapping(), mesh->dof_handler, id,
                                               at_time<dim>(data.boundary, time), result);
    result.close();
  }

  template <int dim>
  Vector<double> Problem<dim>::load(const Data &data, const double time) const
  {
    Vector<double> result(n_dofs());
    VectorTools::create_right_hand_side(mesh->mapping(), mesh->dof_handler,
                                        mesh->template rule<dim>(spec),
                                        at_time<dim>(data.source, time), result);
    if (!data.flux || ids('N').empty())
      return result;
    Vector<double> flux(n_dofs());
    if constexpr (dim > 1)
      VectorTools::create_boundary_right_hand_side(mesh->mapping(), mesh->dof_handler,
                                                   mesh->template rule<dim - 1>(spec),
                                                   at_time<dim>(data.flux, time), flux, ids('N'));
    else
      for (const types::boundary_id id : ids('N'))
      {
        const auto end = id == 0 ? std::min_element(points.begin(), points.end())
                                 : std::max_element(points.begin(), points.end());
        flux[end - points.begin()] = data.flux(*end, time);
      }
    result += flux;
    return result;
  }

  template <int dim>
  double Problem<dim>::l2_error(const Vector<double> &values, const Field &exact) const
  {
    Vector<double> per_cell(mesh->triangulation.n_active_cells());
    VectorTools::integrate_difference(mesh->mapping(), mesh->dof_handler, values,
                                      FieldFunction<dim>(exact), per_cell,
                                      mesh->template rule<dim>(spec, 2), VectorTools::L2_norm);
    return per_cell.l2_norm();
  }

  template <int dim>
  RightHandSide<Problem<dim>::dim> &Problem<dim>::right_hand_side(const AllAtOnceOperator &system,
                                                                  const Data &data)
  {
    RightHandSide<dim> &side = sides.emplace_back(mesh->dof_handler, system, spec.discretization);
    if (data.source)
      side.add_source(functions.emplace_back(data.source));
    if (data.initial)
      side.set_initial_value(FieldFunction<dim>(data.initial));
    if (data.boundary)
      side.set_boundary_values(functions.emplace_back(data.boundary));
    if (data.flux && !ids('N').empty())
      side.add_boundary_flux(functions.emplace_back(data.flux), ids('N'));
    return side;
  }

  template <int dim>
  void Problem<dim>::assemble_by_loop(SparseMatrix<double> &k,
                                      SparseMatrix<double> &m,
                                      SparsityPattern &entries,
                                      const AffineConstraints<double> &applied) const
  {
    DynamicSparsityPattern dynamic(n_dofs());
    DoFTools::make_sparsity_pattern(mesh->dof_handler, dynamic, constraints, true);
    entries.copy_from(dynamic);
    k.reinit(entries);
    m.reinit(entries);
    FEValues<dim> values(mesh->mapping(), *mesh->fe, mesh->template rule<dim>(spec),
                         update_values | update_gradients | update_quadrature_points |
                           update_JxW_values);
    const FieldFunction<dim> a(spec.diffusion[0]);
    std::vector<types::global_dof_index> dofs(values.dofs_per_cell);
    for (const auto &cell : mesh->dof_handler.active_cell_iterators())
    {
      values.reinit(cell);
      FullMatrix<double> local_k(dofs.size());
      FullMatrix<double> local_m(dofs.size());
      for (const unsigned int q : values.quadrature_point_indices())
        for (const unsigned int i : values.dof_indices())
          for (const unsigned int j : values.dof_indices())
          {
            local_k(i, j) += a.value(values.quadrature_point(q), 0) * values.shape_grad(i, q) *
                             values.shape_grad(j, q) * values.JxW(q);
            local_m(i, j) += values.shape_value(i, q) * values.shape_value(j, q) * values.JxW(q);
          }
      cell->get_dof_indices(dofs);
      applied.distribute_local_to_global(local_k, dofs, k);
      applied.distribute_local_to_global(local_m, dofs, m);
    }
  }

  template class Problem<1>;
  template class Problem<2>;
  template class Problem<3>;
} // namespace fracdeal::test
