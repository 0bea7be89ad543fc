// step-2: an ordinary heat code becomes a fractional one.
//
// A warm plate cools while a lamp shines on it for a time. The program solves the heat equation
// for that with deal.II alone, and then D^alpha u - div(a grad u) = f with the same matrices.
// README.md in this folder has the equations and the results.

#include <fracdeal/fracdeal.h>

#include <deal.II/base/function.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/dofs/dof_renumbering.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/tria.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/full_matrix.h>
#include <deal.II/lac/solver_gmres.h>
#include <deal.II/lac/sparse_direct.h>
#include <deal.II/lac/sparse_matrix.h>
#include <deal.II/lac/vector.h>
#include <deal.II/numerics/vector_tools_interpolate.h>

#include <cmath>
#include <fstream>
#include <iomanip>
#include <iostream>

namespace Step2
{
  using namespace dealii;

  constexpr double end_time = 2;
  constexpr unsigned int n_steps = 200;

  // The coefficient a: a disk in the middle conducts better than the rest of the plate.
  double conductivity(const Point<2> &p)
  {
    return p.norm() < 0.5 ? 1 : 0.4;
  }

  // The source is f = lamp(x) power(t).
  double lamp(const Point<2> &p)
  {
    return 10 * std::exp(-20 * p.distance_square(Point<2>(0.5, 0)));
  }

  // The step that ends at t = 0.5 is the last with the lamp on. The switch lies between two steps,
  // so that the rounding of t cannot move it.
  double power(const double t)
  {
    return t < 0.505 ? 1 : 0;
  }

  // The initial value.
  double dome(const Point<2> &p)
  {
    return (1 - p[0] * p[0]) * (1 - p[1] * p[1]);
  }

  class Plate
  {
  public:
    void run();

  private:
    // The largest value of u at each step.
    using Maxima = std::vector<double>;

    // The heat code, which knows nothing of fracdeal.
    void setup();
    void assemble();
    Maxima solve_heat() const;
    void output(const std::string &name, const Maxima &maxima);

    // The one function that the conversion adds.
    Maxima solve_fractional(double alpha) const;

    Triangulation<2> triangulation;
    const FE_Q<2> fe{2};
    DoFHandler<2> dof_handler{triangulation};
    AffineConstraints<double> constraints;
    SparsityPattern pattern;
    SparseMatrix<double> stiffness;
    SparseMatrix<double> mass;
    Vector<double> load;
    Vector<double> initial_value;
    std::ofstream table{"step-2.csv"};
  };

  // Unlike step-1, this code has quadratic elements, gets its mesh by refinement, and renumbers its
  // unknowns. None of that needs to be undone, or to be told to fracdeal.
  void Plate::setup()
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

    initial_value.reinit(dof_handler.n_dofs());
    VectorTools::interpolate(dof_handler, ScalarFunctionFromFunctionObject<2>(dome), initial_value);
  }

  // K_ij = (a grad phi_j, grad phi_i), M_ij = (phi_j, phi_i) and load_i = (lamp, phi_i).
  //
  // fracdeal asks two things of this loop. K and M must be separate matrices, so a code that
  // assembles only M + tau K has to split it. And both must treat the constraints alike: here both
  // go through distribute_local_to_global(), and in step-1 neither did.
  void Plate::assemble()
  {
    FEValues<2> values(fe, QGauss<2>(fe.degree + 1),
                       update_values | update_gradients | update_quadrature_points |
                         update_JxW_values);
    std::vector<types::global_dof_index> dofs(fe.n_dofs_per_cell());
    FullMatrix<double> cell_stiffness(dofs.size());
    FullMatrix<double> cell_mass(dofs.size());
    Vector<double> cell_load(dofs.size());
    for (const auto &cell : dof_handler.active_cell_iterators())
    {
      cell_stiffness = 0;
      cell_mass = 0;
      cell_load = 0;
      values.reinit(cell);
      for (const unsigned int q : values.quadrature_point_indices())
      {
        const double a = conductivity(values.quadrature_point(q));
        const double g = lamp(values.quadrature_point(q));
        for (const unsigned int i : values.dof_indices())
        {
          cell_load(i) += g * values.shape_value(i, q) * values.JxW(q);
          for (const unsigned int j : values.dof_indices())
          {
            cell_stiffness(i, j) +=
              a * values.shape_grad(i, q) * values.shape_grad(j, q) * values.JxW(q);
            cell_mass(i, j) += values.shape_value(i, q) * values.shape_value(j, q) * values.JxW(q);
          }
        }
      }
      cell->get_dof_indices(dofs);
      constraints.distribute_local_to_global(cell_stiffness, cell_load, dofs, stiffness, load);
      constraints.distribute_local_to_global(cell_mass, dofs, mass);
    }
  }

  // The implicit Euler method: (M + tau K) u_n = M u_(n-1) + tau power(t_n) load. The matrix is the
  // same in every step, so it is factorised once.
  Plate::Maxima Plate::solve_heat() const
  {
    const double tau = end_time / n_steps;
    SparseMatrix<double> matrix(pattern);
    matrix.copy_from(mass);
    matrix.add(tau, stiffness);
    SparseDirectUMFPACK inverse;
    inverse.initialize(matrix);

    Maxima maxima;
    Vector<double> u = initial_value;
    Vector<double> rhs(u.size());
    for (unsigned int n = 1; n <= n_steps; ++n)
    {
      mass.vmult(rhs, u);
      rhs.add(tau * power(n * tau), load);
      inverse.vmult(u, rhs);
      constraints.distribute(u);
      maxima.push_back(u.linfty_norm());
    }
    return maxima;
  }

  // This takes the place of the time loop. The system of all steps is that of step-1, but its data
  // now comes from vectors that the heat code already has:
  //
  // - add_load() takes an assembled load, and the function of time that multiplies it.
  // - set_initial_value() takes u(0). The heat equation needs it in the first step only. A
  //   fractional derivative remembers it, so it enters the right-hand side of every step.
  //
  // A vector of all steps is large. So the right-hand side is assembled into `solution`, and the
  // solve overwrites it.
  Plate::Maxima Plate::solve_fractional(const double alpha) const
  {
    const auto time_mesh = fracdeal::TimeMesh::uniform(end_time, n_steps);
    const fracdeal::AllAtOnceOperator system(stiffness, mass, constraints,
                                             fracdeal::TimeOperator::l1(alpha, time_mesh));
    fracdeal::RightHandSide<2> data(dof_handler, system);
    data.add_load(load, power);
    data.set_initial_value(initial_value);
    fracdeal::SpaceTimeVector solution;
    data.assemble(solution);

    fracdeal::PreconditionTwoSided<2> preconditioner;
    preconditioner.initialize(dof_handler, system);
    ReductionControl control(100, 0., 1e-10);
    SolverGMRES<fracdeal::SpaceTimeVector> gmres(control, fracdeal::gmres_settings());
    preconditioner.solve(gmres, solution, solution);

    // What the time loop did with each step is now done afterwards. The constraints are rows of
    // the system, so no step needs distribute().
    Maxima maxima;
    Vector<double> u;
    for (unsigned int step = 0; step < n_steps; ++step)
    {
      solution.extract_step(step, u);
      maxima.push_back(u.linfty_norm());
    }
    return maxima;
  }

  // Prints the last value, and adds all of them to the table that the plot script draws.
  void Plate::output(const std::string &name, const Maxima &maxima)
  {
    std::cout << std::left << std::setw(16) << name + ':' << "max u = " << std::scientific
              << std::setprecision(4) << maxima.back() << '\n';
    for (unsigned int step = 0; step < n_steps; ++step)
      table << name << ',' << end_time * (step + 1) / n_steps << ',' << maxima[step] << '\n';
  }

  void Plate::run()
  {
    setup();
    assemble();
    table << "run,t,max_u\n" << std::setprecision(10);
    output("Heat equation", solve_heat());

    // At alpha = 1 the L1 scheme is the implicit Euler method, so this must repeat the line above.
    output("alpha = 1.0", solve_fractional(1.0));
    output("alpha = 0.9", solve_fractional(0.9));
    output("alpha = 0.5", solve_fractional(0.5));
  }
} // namespace Step2

int main()
{
  try
  {
    Step2::Plate().run();
    return 0;
  }
  catch (const std::exception &error)
  {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
