// step-2: an ordinary heat code becomes a fractional one. README.md in this folder has the
// introduction and the results.

#include <fracdeal/fracdeal.h>

#include <deal.II/base/function.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/dofs/dof_renumbering.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/sparse_direct.h>
#include <deal.II/lac/sparse_matrix.h>
#include <deal.II/numerics/vector_tools_interpolate.h>

#include <iomanip>
#include <iostream>

namespace Step2
{
  using namespace dealii;

  constexpr double end_time = 2;
  constexpr unsigned int n_steps = 200;

  // A lamp that is on until t = 1/2.
  double power(const double t)
  {
    return t < 0.505 ? 1 : 0;
  }

  class HeatEquation
  {
  public:
    HeatEquation();

    // Both return the solution at the end time.
    Vector<double> solve_heat() const;
    Vector<double> solve_fractional(double alpha) const;

  private:
    void assemble();

    Triangulation<2> triangulation;
    FE_Q<2> fe{2};
    DoFHandler<2> dof_handler{triangulation};
    AffineConstraints<double> constraints;
    SparsityPattern pattern;
    SparseMatrix<double> stiffness;
    SparseMatrix<double> mass;
    Vector<double> load;
    Vector<double> initial_value;
  };

  // Nothing in the next three functions knows of fracdeal.
  HeatEquation::HeatEquation()
  {
    GridGenerator::hyper_cube(triangulation, -1, 1);
    triangulation.refine_global(5);
    dof_handler.distribute_dofs(fe);
    DoFRenumbering::Cuthill_McKee(dof_handler);
    DoFTools::make_zero_boundary_constraints(dof_handler, constraints);
    constraints.close();

    DynamicSparsityPattern entries(dof_handler.n_dofs());
    DoFTools::make_sparsity_pattern(dof_handler, entries, constraints, false);
    pattern.copy_from(entries);
    stiffness.reinit(pattern);
    mass.reinit(pattern);
    load.reinit(dof_handler.n_dofs());
    assemble();

    initial_value.reinit(dof_handler.n_dofs());
    const ScalarFunctionFromFunctionObject<2> dome(
      [](const Point<2> &p) { return (1 - p[0] * p[0]) * (1 - p[1] * p[1]); });
    VectorTools::interpolate(dof_handler, dome, initial_value);
  }

  void HeatEquation::assemble()
  {
    FEValues<2> values(fe, QGauss<2>(fe.degree + 1),
                       update_values | update_gradients | update_quadrature_points |
                         update_JxW_values);
    std::vector<types::global_dof_index> dofs(fe.n_dofs_per_cell());
    for (const auto &cell : dof_handler.active_cell_iterators())
    {
      FullMatrix<double> cell_stiffness(dofs.size());
      FullMatrix<double> cell_mass(dofs.size());
      Vector<double> cell_load(dofs.size());
      values.reinit(cell);
      for (const unsigned int q : values.quadrature_point_indices())
      {
        const Point<2> &x = values.quadrature_point(q);
        const double conductivity = x.norm() < 0.5 ? 1 : 0.4;
        const double lamp = 10 * std::exp(-20 * x.distance_square({0.5, 0}));
        for (const unsigned int i : values.dof_indices())
        {
          cell_load(i) += lamp * values.shape_value(i, q) * values.JxW(q);
          for (const unsigned int j : values.dof_indices())
          {
            cell_stiffness(i, j) +=
              conductivity * values.shape_grad(i, q) * values.shape_grad(j, q) * values.JxW(q);
            cell_mass(i, j) += values.shape_value(i, q) * values.shape_value(j, q) * values.JxW(q);
          }
        }
      }
      cell->get_dof_indices(dofs);
      constraints.distribute_local_to_global(cell_stiffness, cell_load, dofs, stiffness, load);
      constraints.distribute_local_to_global(cell_mass, dofs, mass);
    }
  }

  // The implicit Euler method.
  Vector<double> HeatEquation::solve_heat() const
  {
    const double tau = end_time / n_steps;
    SparseMatrix<double> matrix(pattern);
    matrix.copy_from(mass);
    matrix.add(tau, stiffness);
    SparseDirectUMFPACK inverse;
    inverse.initialize(matrix);

    Vector<double> u = initial_value;
    Vector<double> rhs(u.size());
    for (unsigned int n = 1; n <= n_steps; ++n)
    {
      mass.vmult(rhs, u);
      rhs.add(tau * power(n * tau), load);
      inverse.vmult(u, rhs);
      constraints.distribute(u);
    }
    return u;
  }

  // This takes the place of the time loop. It uses the matrices, the load and the initial value
  // as they are.
  Vector<double> HeatEquation::solve_fractional(const double alpha) const
  {
    const auto mesh = fracdeal::TimeMesh::uniform(end_time, n_steps);
    const fracdeal::AllAtOnceOperator system(stiffness, mass, constraints,
                                             fracdeal::TimeOperator::l1(alpha, mesh));
    fracdeal::RightHandSide<2> data(dof_handler, system);
    data.add_load(load, power);
    data.set_initial_value(initial_value);
    fracdeal::SpaceTimeVector solution;
    data.assemble(solution);

    fracdeal::PreconditionTwoSided<2> preconditioner;
    preconditioner.initialize(dof_handler, system);
    ReductionControl control(100, 0., 1e-10);
    SolverGMRES<fracdeal::SpaceTimeVector> gmres(control);
    preconditioner.solve(gmres, solution, solution);

    Vector<double> u;
    solution.extract_step(n_steps - 1, u);
    return u;
  }

  void run()
  {
    const HeatEquation problem;
    const Vector<double> heat = problem.solve_heat();
    std::cout << std::scientific << std::setprecision(4)
              << "Heat equation:  max u = " << heat.linfty_norm() << '\n';

    // At alpha = 1 the L1 scheme is the implicit Euler method, so the first line must agree.
    for (const double alpha : {1., 0.9, 0.5})
      std::cout << std::fixed << std::setprecision(1) << "alpha = " << alpha << std::scientific
                << std::setprecision(4)
                << ":    max u = " << problem.solve_fractional(alpha).linfty_norm() << '\n';
  }
} // namespace Step2

int main()
{
  try
  {
    Step2::run();
    return 0;
  }
  catch (const std::exception &error)
  {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
