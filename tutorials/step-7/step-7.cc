// step-7: a mesh that is divided among the ranks, and refined adaptively. README.md in this folder
// has the introduction and the results.

#include <fracdeal/fracdeal.h>

#include <deal.II/base/conditional_ostream.h>
#include <deal.II/base/function.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/base/timer.h>
#include <deal.II/distributed/grid_refinement.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/sparsity_tools.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/lac/trilinos_vector.h>
#include <deal.II/numerics/data_out.h>

#include <iomanip>
#include <iostream>

namespace Step7
{
  using namespace dealii;
  using DistributedVector = TrilinosWrappers::MPI::Vector;

  constexpr double alpha = 0.6;
  constexpr unsigned int n_steps = 40;

  double diffusion(const Point<3> &x)
  {
    return x[2] < 0 ? 0.1 : 1;
  }

  class Problem
  {
  public:
    void run(std::uint64_t n_cells);

  private:
    void make_mesh(std::uint64_t n_cells);
    void set_up();
    void assemble();
    void solve();
    void write() const;

    MPI_Comm communicator = MPI_COMM_WORLD;
    ConditionalOStream out{std::cout, Utilities::MPI::this_mpi_process(communicator) == 0};
    parallel::distributed::Triangulation<3> triangulation{
      communicator, Triangulation<3>::none,
      parallel::distributed::Triangulation<3>::no_automatic_repartitioning};
    FE_Q<3> fe{1};
    DoFHandler<3> dof_handler{triangulation};
    IndexSet relevant_dofs;
    AffineConstraints<double> constraints;
    TrilinosWrappers::SparseMatrix stiffness;
    TrilinosWrappers::SparseMatrix mass;
    DistributedVector solution;
  };

  // The domain is the cube (-1, 1)^3 without the octant where all coordinates are positive. The
  // three edges that point into it lie along the positive axes.
  double distance_from_inner_edges(const Point<3> &x)
  {
    const double along = std::max({0., x[0], x[1], x[2]});
    return std::sqrt(x.norm_square() - along * along);
  }

  // At the distance r from such an edge the solution grows like r^(2/3), at all times. So its
  // second derivatives are about r^(-4/3), which tells the error in a cell before anything is
  // solved. Each round splits the cells with the largest errors into eight. All rounds let the mesh
  // grow by the same factor, of at most 5.
  void Problem::make_mesh(const std::uint64_t n_cells)
  {
    GridGenerator::hyper_L(triangulation, -1, 1);
    triangulation.refine_global(1);
    for (double least = 0.01; triangulation.n_global_active_cells() < n_cells;)
    {
      // Moving cells takes long, so they are dealt out before they are split and not after.
      triangulation.repartition();
      Vector<float> errors(triangulation.n_active_cells());
      for (const auto &cell : triangulation.active_cell_iterators())
        if (cell->is_locally_owned())
          errors[cell->active_cell_index()] =
            static_cast<float>(std::pow(cell->diameter(), 2.5) *
                               std::pow(distance_from_inner_edges(cell->center()), -4. / 3));
      const auto n = static_cast<double>(triangulation.n_global_active_cells());
      const double missing = 1.01 * static_cast<double>(n_cells) / n;
      const double growth = std::pow(missing, 1 / std::ceil(std::log(missing) / std::log(5.)));
      const double fraction = std::max((growth - 1) / 7, least);
      parallel::distributed::GridRefinement::refine_and_coarsen_fixed_number(triangulation, errors,
                                                                             fraction, 0);
      triangulation.execute_coarsening_and_refinement();

      // Cells with equal errors are split all or none, so a small fraction may have met none.
      if (static_cast<double>(triangulation.n_global_active_cells()) == n)
        least = std::min(2 * least, 1.);
    }
  }

  // This is as in any parallel deal.II program. The constraints hold the hanging nodes and u = 0 on
  // the boundary, and a rank knows only those near its own cells.
  void Problem::set_up()
  {
    dof_handler.distribute_dofs(fe);
    const IndexSet &owned_dofs = dof_handler.locally_owned_dofs();
    relevant_dofs = DoFTools::extract_locally_relevant_dofs(dof_handler);
    constraints.reinit(relevant_dofs);
    DoFTools::make_hanging_node_constraints(dof_handler, constraints);
    DoFTools::make_zero_boundary_constraints(dof_handler, constraints);
    constraints.close();

    DynamicSparsityPattern pattern(relevant_dofs);
    DoFTools::make_sparsity_pattern(dof_handler, pattern, constraints, false);
    SparsityTools::distribute_sparsity_pattern(pattern, owned_dofs, communicator, relevant_dofs);
    stiffness.reinit(owned_dofs, owned_dofs, pattern, communicator);
    mass.reinit(stiffness);
    solution.reinit(owned_dofs, communicator);
  }

  // The first change from a steady problem: there is a mass matrix beside the stiffness. Both go
  // through the constraints.
  void Problem::assemble()
  {
    FEValues<3> values(fe, QGauss<3>(2),
                       update_values | update_gradients | update_quadrature_points |
                         update_JxW_values);
    std::vector<types::global_dof_index> dofs(fe.n_dofs_per_cell());
    FullMatrix<double> k(dofs.size());
    FullMatrix<double> m(dofs.size());
    for (const auto &cell : dof_handler.active_cell_iterators())
      if (cell->is_locally_owned())
      {
        k = 0;
        m = 0;
        values.reinit(cell);
        for (const unsigned int q : values.quadrature_point_indices())
        {
          const double a = diffusion(values.quadrature_point(q));
          for (const unsigned int i : values.dof_indices())
            for (const unsigned int j : values.dof_indices())
            {
              k(i, j) += a * values.shape_grad(i, q) * values.shape_grad(j, q) * values.JxW(q);
              m(i, j) += values.shape_value(i, q) * values.shape_value(j, q) * values.JxW(q);
            }
        }
        cell->get_dof_indices(dofs);
        constraints.distribute_local_to_global(k, dofs, stiffness);
        constraints.distribute_local_to_global(m, dofs, mass);
      }
    stiffness.compress(VectorOperation::add);
    mass.compress(VectorOperation::add);
  }

  // The second change: these lines take the place of CG, its preconditioner and the final call of
  // distribute().
  void Problem::solve()
  {
    // The operator takes its ranks from the matrices, and each keeps its own rows.
    const auto mesh = fracdeal::TimeMesh::uniform(1., n_steps);
    const fracdeal::AllAtOnceOperator system(stiffness, mass, constraints,
                                             fracdeal::TimeOperator::l1(alpha, mesh));

    // A rank integrates the source over its own cells.
    fracdeal::RightHandSide<3> data(dof_handler, system);
    data.add_source(Functions::ConstantFunction<3>(1), [](const double t) { return t; });

    // Each step arrives in `solution`, with its constraints applied. All ranks make the call
    // together, so it may use norms, products and parallel output.
    DistributedVector weighted(solution);
    const auto report_step = [&](const unsigned int step, const DistributedVector &u)
    {
      if ((step + 1) % 10 != 0)
        return;
      mass.vmult(weighted, u);
      out << std::fixed << std::setprecision(2) << "t = " << mesh.time_of_step(step)
          << std::setprecision(5) << ":  max u = " << u.linfty_norm()
          << ",  L2 norm = " << std::sqrt(weighted * u) << std::endl;
    };

    // Several ranks would choose AMG anyway. A single one would factorise a small problem.
    fracdeal::TimeStepper<3>::AdditionalData settings;
    settings.spatial_solver = fracdeal::SpatialSolver::amg;
    fracdeal::TimeStepper<3> stepper;
    stepper.initialize(dof_handler, system, settings);
    const auto report = stepper.solve(data, solution, report_step);
    out << std::setprecision(1)
        << "CG iterations per step: " << static_cast<double>(report.spatial_iterations) / n_steps
        << '\n';
  }

  void Problem::write() const
  {
    DistributedVector ghosted(dof_handler.locally_owned_dofs(), relevant_dofs, communicator);
    ghosted = solution;
    DataOut<3> data_out;
    data_out.add_data_vector(dof_handler, ghosted, "u");
    data_out.build_patches();
    data_out.write_vtu_with_pvtu_record("./", "step-7", 0, communicator, 1);
  }

  void Problem::run(const std::uint64_t n_cells)
  {
    Timer timer;
    make_mesh(n_cells);
    set_up();
    assemble();
    out << "Cells: " << triangulation.n_global_active_cells()
        << "\nUnknowns: " << dof_handler.n_dofs() << std::endl;
    const double before = timer.wall_time();
    solve();

    Utilities::System::MemoryStats memory = {};
    Utilities::System::get_memory_stats(memory);
    out << "Mesh and assembly: " << before << " s\nSolve: " << timer.wall_time() - before
        << " s\nPeak memory of a rank: "
        << Utilities::MPI::max(static_cast<double>(memory.VmHWM) * 1.024e-3, communicator)
        << " MB\n";

    // A picture of a large mesh would take longer than the solve.
    if (n_cells <= 100'000)
      write();
  }
} // namespace Step7

int main(int argc, char **argv)
{
  try
  {
    const std::string cells = argc > 1 ? argv[1] : "10000";
    if (argc > 2 || cells.empty() || cells.size() > 10 ||
        cells.find_first_not_of("0123456789") != std::string::npos)
      throw std::invalid_argument(
        "Usage: step-7 [CELLS], where CELLS is a whole number such as 1000000.");
    const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
    Step7::Problem().run(std::stoull(cells));
    return 0;
  }
  catch (const std::exception &error)
  {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
