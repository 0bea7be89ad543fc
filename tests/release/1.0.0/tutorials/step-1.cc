// step-1: all time steps of a fractional diffusion equation in one solve. README.md in this folder
// has the introduction and the results.

#include <fracdeal/fracdeal.h>

#include <deal.II/base/function.h>
#include <deal.II/base/timer.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/solver_gmres.h>
#include <deal.II/lac/sparse_matrix.h>
#include <deal.II/numerics/data_out.h>
#include <deal.II/numerics/vector_tools_interpolate.h>

#include <cmath>
#include <fstream>
#include <iomanip>
#include <iostream>

namespace Step1
{
  using namespace dealii;
  using numbers::PI;

  constexpr double alpha = 0.5;
  constexpr unsigned int n_cells = 128;
  constexpr unsigned int n_steps = 1023;

  // The exact solution is shape(x) t^2.
  double shape(const Point<2> &p)
  {
    return std::sin(PI * p[0]) * std::sin(PI * p[1]);
  }

  double coefficient(const Point<2> &p)
  {
    return 40 + std::pow(p[0], 3.5) + std::pow(p[1], 3.5);
  }

  // -div(coefficient grad shape).
  double diffusion_of_shape(const Point<2> &p)
  {
    const double drift = std::pow(p[0], 2.5) * std::cos(PI * p[0]) * std::sin(PI * p[1]) +
                         std::pow(p[1], 2.5) * std::sin(PI * p[0]) * std::cos(PI * p[1]);
    return 2 * PI * PI * coefficient(p) * shape(p) - 3.5 * PI * drift;
  }

  using FunctionOf = ScalarFunctionFromFunctionObject<2>;

  double largest_error(const DoFHandler<2> &dof_handler,
                       const fracdeal::TimeMesh &mesh,
                       const fracdeal::SpaceTimeVector &solution)
  {
    Vector<double> exact_shape(dof_handler.n_dofs());
    VectorTools::interpolate(dof_handler, FunctionOf(shape), exact_shape);
    Vector<double> values;
    double largest = 0;
    for (unsigned int step = 0; step < n_steps; ++step)
    {
      solution.extract_step(step, values);
      values.add(-std::pow(mesh.time_of_step(step), 2), exact_shape);
      largest = std::max(largest, values.linfty_norm());
    }
    return largest;
  }

  // A step of the solution is an ordinary deal.II vector, so output is as usual. The .pvd file
  // tells ParaView the time of each picture.
  void write_output(const DoFHandler<2> &dof_handler,
                    const fracdeal::TimeMesh &mesh,
                    const fracdeal::SpaceTimeVector &solution)
  {
    std::vector<std::pair<double, std::string>> files;
    Vector<double> values;
    for (unsigned int picture = 1; picture <= 8; ++picture)
    {
      const unsigned int step = picture * n_steps / 8 - 1;
      solution.extract_step(step, values);
      DataOut<2> data_out;
      data_out.add_data_vector(dof_handler, values, "u");
      data_out.build_patches();
      files.emplace_back(mesh.time_of_step(step), "step-1-" + std::to_string(picture) + ".vtu");
      std::ofstream file(files.back().second);
      data_out.write_vtu(file);
    }
    std::ofstream record("step-1.pvd");
    DataOutBase::write_pvd_record(record, files);
  }

  void run()
  {
    // The mesh, the unknowns and the zero boundary values are plain deal.II.
    Timer timer;
    Triangulation<2> triangulation;
    GridGenerator::subdivided_hyper_cube(triangulation, n_cells);
    const FE_Q<2> fe(1);
    DoFHandler<2> dof_handler(triangulation);
    dof_handler.distribute_dofs(fe);
    AffineConstraints<double> constraints;
    DoFTools::make_zero_boundary_constraints(dof_handler, constraints);
    constraints.close();

    // Any assembly loop will do for the stiffness K and the mass M. fracdeal's can also make the
    // central differences of the paper; leave out the last argument for Q1 elements.
    const auto discretization = fracdeal::Discretization::finite_differences;
    const fracdeal::Assembler<2> assembler(dof_handler, discretization);
    SparsityPattern pattern;
    assembler.make_sparsity_pattern(pattern);
    SparseMatrix<double> stiffness(pattern);
    SparseMatrix<double> mass(pattern);
    assembler.add_stiffness(stiffness, FunctionOf(coefficient));
    assembler.add_mass(mass);

    // With the matrix T of the L1 scheme they make the operator of all steps, which is never
    // formed.
    const auto mesh = fracdeal::TimeMesh::uniform(1., n_steps);
    const fracdeal::AllAtOnceOperator system(stiffness, mass, constraints,
                                             fracdeal::TimeOperator::l1(alpha, mesh));

    // The source is a sum of two products g(x) h(t), each of which costs one load vector.
    fracdeal::RightHandSide<2> data(dof_handler, system, discretization);
    data.add_source(FunctionOf(shape),
                    [](double t) { return 2 * std::pow(t, 2 - alpha) / std::tgamma(3 - alpha); });
    data.add_source(FunctionOf(diffusion_of_shape), [](double t) { return t * t; });
    fracdeal::SpaceTimeVector rhs;
    data.assemble(rhs);
    const double assembly_time = timer.wall_time();

    // The preconditioner finds the box in the DoFHandler, and the coefficient's range in K.
    timer.restart();
    fracdeal::PreconditionTwoSided<2> preconditioner;
    preconditioner.initialize(dof_handler, system);
    const double setup_time = timer.wall_time();

    // The solver is deal.II's own. Handing it to the preconditioner lets that apply its two
    // factors from both sides, and skip the transforms that would cancel.
    timer.restart();
    ReductionControl control(100, 0., 1e-7);
    SolverGMRES<fracdeal::SpaceTimeVector>::AdditionalData settings;
    fracdeal::set_restart_length(settings, 50);
    SolverGMRES<fracdeal::SpaceTimeVector> gmres(control, settings);
    fracdeal::SpaceTimeVector solution;
    preconditioner.solve(gmres, solution, rhs);
    const double solve_time = timer.wall_time();

    write_output(dof_handler, mesh, solution);
    std::cout << "Unknowns:       " << system.n_free_unknowns() << '\n'
              << "Iterations:     " << control.last_step() << '\n'
              << std::scientific << std::setprecision(2)
              << "True residual:  " << system.relative_residual(solution, rhs) << '\n'
              << "Maximum error:  " << largest_error(dof_handler, mesh, solution) << '\n'
              << std::fixed << std::setprecision(3) << "Assembly:       " << assembly_time << " s\n"
              << "Set-up:         " << setup_time << " s\n"
              << "Solve:          " << solve_time << " s\n"
              << "Open step-1.pvd in ParaView.\n";
  }
} // namespace Step1

int main()
{
  try
  {
    Step1::run();
    return 0;
  }
  catch (const std::exception &error)
  {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
