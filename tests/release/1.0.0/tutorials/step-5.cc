// step-5: a high contrast on an irregular domain, by the low-rank solver. README.md in this folder
// has the introduction and the results.

#include <fracdeal/fracdeal.h>

#include <deal.II/base/function.h>
#include <deal.II/base/timer.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/sparse_matrix.h>
#include <deal.II/numerics/data_out.h>

#include <fstream>
#include <iomanip>
#include <iostream>

namespace Step5
{
  using namespace dealii;
  using FunctionOf = ScalarFunctionFromFunctionObject<2>;

  constexpr unsigned int n_steps = 50000;

  // Three open fractures and a nearly tight wall, in rock of coefficient 0.1.
  double coefficient(const Point<2> &p)
  {
    const double angle = std::atan2(p[1], p[0]);
    const double r = p.norm();
    if (r < 0.8 && std::abs(std::sin(1.5 * (angle + r))) * r < 0.03)
      return 100;
    return std::abs(r - 0.5) < 0.03 ? 1e-4 : 0.1;
  }

  // A disk around a borehole, refined wherever the coefficient jumps. It has a curved boundary
  // and hanging nodes.
  void make_mesh(Triangulation<2> &triangulation)
  {
    GridGenerator::hyper_shell(triangulation, Point<2>(), 0.15, 1, 8, true);
    triangulation.refine_global(5);
    for (unsigned int round = 0; round < 2; ++round)
    {
      for (const auto &cell : triangulation.active_cell_iterators())
        for (const unsigned int v : cell->vertex_indices())
          if (coefficient(cell->vertex(v)) != coefficient(cell->center()))
            cell->set_refine_flag();
      triangulation.execute_coarsening_and_refinement();
    }
  }

  // Only the steps that are asked for are ever formed.
  void write_output(const DoFHandler<2> &dof_handler,
                    const fracdeal::TimeMesh &mesh,
                    const fracdeal::LowRankSolution &solution)
  {
    std::vector<std::pair<double, std::string>> files;
    Vector<double> values;
    for (const unsigned int step : {n_steps / 100 - 1, n_steps / 5 - 1, n_steps - 1})
    {
      solution.extract_step(step, values);
      DataOut<2> data_out;
      data_out.add_data_vector(dof_handler, values, "u");
      data_out.build_patches();
      files.emplace_back(mesh.time_of_step(step),
                         "step-5-" + std::to_string(files.size()) + ".vtu");
      std::ofstream file(files.back().second);
      data_out.write_vtu(file);
    }
    std::ofstream record("step-5.pvd");
    DataOutBase::write_pvd_record(record, files);
  }

  void run()
  {
    Triangulation<2> triangulation;
    make_mesh(triangulation);
    const FE_Q<2> fe(1);
    DoFHandler<2> dof_handler(triangulation);
    dof_handler.distribute_dofs(fe);
    AffineConstraints<double> constraints;
    DoFTools::make_hanging_node_constraints(dof_handler, constraints);
    DoFTools::make_zero_boundary_constraints(dof_handler, 1, constraints);
    constraints.close();

    // Up to the solver, all is as in step-1.
    const fracdeal::Assembler<2> assembler(dof_handler);
    SparsityPattern pattern;
    assembler.make_sparsity_pattern(pattern);
    SparseMatrix<double> stiffness(pattern);
    SparseMatrix<double> mass(pattern);
    assembler.add_stiffness(stiffness, FunctionOf(coefficient));
    assembler.add_mass(mass);
    const auto mesh = fracdeal::TimeMesh::uniform(5., n_steps);
    const fracdeal::AllAtOnceOperator system(stiffness, mass, constraints,
                                             fracdeal::TimeOperator::l1(0.7, mesh));

    // The borehole injects until t = 1. Given as a product, this costs one load vector.
    fracdeal::RightHandSide<2> data(dof_handler, system);
    data.add_boundary_flux(Functions::ConstantFunction<2>(1),
                           [](const double t) { return t <= 1 ? 1 : 0; }, {0});

    // The solver takes the data itself, since one SpaceTimeVector would need several gigabytes.
    const Timer timer;
    fracdeal::SolverLowRank<2> solver;
    solver.initialize(dof_handler, system);
    fracdeal::LowRankSolution solution;
    const auto report = solver.solve(solution, data);
    const double seconds = timer.wall_time();

    write_output(dof_handler, mesh, solution);
    std::cout << "Unknowns:        " << system.n_free_unknowns() << '\n'
              << "Spatial solves:  " << report.spatial_solves << '\n'
              << std::scientific << std::setprecision(1)
              << "True residual:   " << report.relative_residual << '\n'
              << std::fixed << "Time:            " << seconds << " s\n"
              << "Open step-5.pvd in ParaView.\n";
  }
} // namespace Step5

int main()
{
  try
  {
    Step5::run();
    return 0;
  }
  catch (const std::exception &error)
  {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
