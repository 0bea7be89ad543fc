// step-7: a mesh that is divided among the ranks, and refined adaptively.
//
// The program solves D^0.6 u - div(a grad u) = t in three dimensions, step by step. Unlike in
// step-3, no MPI rank ever holds a whole matrix or vector, so the mesh can be larger than one
// machine's memory. README.md in this folder has the equations and the results.

#include <fracdeal/fracdeal.h>

#include <deal.II/base/conditional_ostream.h>
#include <deal.II/base/function.h>
#include <deal.II/base/mpi.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/base/timer.h>
#include <deal.II/base/utilities.h>
#include <deal.II/distributed/grid_refinement.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/full_matrix.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/lac/trilinos_sparsity_pattern.h>
#include <deal.II/lac/trilinos_vector.h>
#include <deal.II/lac/vector.h>
#include <deal.II/numerics/data_out.h>

#include <cmath>
#include <cstdint>
#include <iomanip>
#include <iostream>
#include <stdexcept>

namespace Step7
{
  using namespace dealii;
  using DistributedVector = TrilinosWrappers::MPI::Vector;

  constexpr double alpha = 0.6;
  constexpr unsigned int n_steps = 40;

  // The coefficient a: the upper half conducts ten times better than the lower.
  double diffusion(const Point<3> &x)
  {
    return x[2] < 0 ? 0.1 : 1;
  }

  // The class is that of a steady parallel problem. It has one more matrix, and another solve().
  class DividedDiffusion
  {
  public:
    void run(std::uint64_t n_cells);

  private:
    void make_mesh(std::uint64_t n_cells);
    void setup();
    void assemble();
    void solve();
    void output() const;

    MPI_Comm communicator = MPI_COMM_WORLD;
    const ConditionalOStream out{std::cout, Utilities::MPI::this_mpi_process(communicator) == 0};

    // make_mesh() decides when cells move from rank to rank.
    parallel::distributed::Triangulation<3> triangulation{
      communicator, Triangulation<3>::none,
      parallel::distributed::Triangulation<3>::no_automatic_repartitioning};
    const FE_Q<3> fe{1};
    DoFHandler<3> dof_handler{triangulation};
    IndexSet owned_dofs;
    IndexSet relevant_dofs;
    AffineConstraints<double> constraints;
    TrilinosWrappers::SparseMatrix stiffness;
    TrilinosWrappers::SparseMatrix mass;

    // One step, and at the end the last.
    DistributedVector solution;
  };

  // The domain is the cube (-1, 1)^3 without the octant where all coordinates are positive. The
  // three edges that point into it lie along the positive axes.
  double distance_from_inner_edges(const Point<3> &x)
  {
    const double along = std::max({0., x[0], x[1], x[2]});
    return std::sqrt(x.norm_square() - along * along);
  }

  // Refines until there are at least n_cells cells. All steps share one mesh, since each of them
  // needs the values of all earlier ones.
  //
  // If we ignore the jump in the coefficient, the solution grows like r^(2/3) with the distance r
  // from an inner edge, at all times. So its second derivatives are about r^(-4/3). On a cell of
  // size h the error of the gradient is h times that, and its L2 norm h^(5/2) r^(-4/3). This tells
  // where to refine before anything is solved.
  void DividedDiffusion::make_mesh(const std::uint64_t n_cells)
  {
    GridGenerator::hyper_L(triangulation, -1, 1);
    triangulation.refine_global(1);
    double least_fraction = 0.01;
    while (triangulation.n_global_active_cells() < n_cells)
    {
      // Moving cells takes long, so they are dealt out before they are split and not after.
      triangulation.repartition();
      Vector<float> errors(triangulation.n_active_cells());
      for (const auto &cell : triangulation.active_cell_iterators())
        if (cell->is_locally_owned())
          errors[cell->active_cell_index()] =
            static_cast<float>(std::pow(cell->diameter(), 2.5) *
                               std::pow(distance_from_inner_edges(cell->center()), -4. / 3));

      // To end close to n_cells, the remaining rounds all let the mesh grow by the same factor, of
      // at most 5. Splitting a cell adds seven, which gives the fraction of cells to split.
      const auto n_before = static_cast<double>(triangulation.n_global_active_cells());
      const double total_growth = 1.01 * static_cast<double>(n_cells) / n_before;
      const double n_rounds = std::ceil(std::log(total_growth) / std::log(5.));
      const double growth = std::pow(total_growth, 1 / n_rounds);
      const double fraction = std::max((growth - 1) / 7, least_fraction);
      parallel::distributed::GridRefinement::refine_and_coarsen_fixed_number(triangulation, errors,
                                                                             fraction, 0);
      triangulation.execute_coarsening_and_refinement();

      // Cells with equal errors are split all or none, so a small fraction may have met none.
      if (static_cast<double>(triangulation.n_global_active_cells()) == n_before)
        least_fraction = std::min(2 * least_fraction, 1.);
    }
  }

  // This is as in step-3, but the constraints also hold the hanging nodes. A rank knows only those
  // of its relevant unknowns, and they may refer to unknowns that another rank owns.
  void DividedDiffusion::setup()
  {
    dof_handler.distribute_dofs(fe);
    owned_dofs = dof_handler.locally_owned_dofs();
    relevant_dofs = DoFTools::extract_locally_relevant_dofs(dof_handler);
#if DEAL_II_VERSION_GTE(9, 6, 0)
    constraints.reinit(owned_dofs, relevant_dofs);
#else
    constraints.reinit(relevant_dofs);
#endif
    DoFTools::make_hanging_node_constraints(dof_handler, constraints);
    DoFTools::make_zero_boundary_constraints(dof_handler, constraints);
    constraints.close();

    TrilinosWrappers::SparsityPattern pattern(owned_dofs, owned_dofs, relevant_dofs, communicator);
    DoFTools::make_sparsity_pattern(dof_handler, pattern, constraints, false);
    pattern.compress();
    stiffness.reinit(pattern);
    mass.reinit(pattern);
    solution.reinit(owned_dofs, communicator);
  }

  // K_ij = (a grad phi_j, grad phi_i) and M_ij = (phi_j, phi_i) on this rank's cells. Both go
  // through the constraints. There is no load vector, since solve() leaves the source to fracdeal.
  void DividedDiffusion::assemble()
  {
    FEValues<3> values(fe, QGauss<3>(fe.degree + 1),
                       update_values | update_gradients | update_quadrature_points |
                         update_JxW_values);
    std::vector<types::global_dof_index> dofs(fe.n_dofs_per_cell());
    FullMatrix<double> cell_stiffness(dofs.size());
    FullMatrix<double> cell_mass(dofs.size());
    for (const auto &cell : dof_handler.active_cell_iterators())
      if (cell->is_locally_owned())
      {
        cell_stiffness = 0;
        cell_mass = 0;
        values.reinit(cell);
        for (const unsigned int q : values.quadrature_point_indices())
        {
          const double a = diffusion(values.quadrature_point(q));
          for (const unsigned int i : values.dof_indices())
            for (const unsigned int j : values.dof_indices())
            {
              cell_stiffness(i, j) +=
                a * values.shape_grad(i, q) * values.shape_grad(j, q) * values.JxW(q);
              cell_mass(i, j) +=
                values.shape_value(i, q) * values.shape_value(j, q) * values.JxW(q);
            }
        }
        cell->get_dof_indices(dofs);
        constraints.distribute_local_to_global(cell_stiffness, dofs, stiffness);
        constraints.distribute_local_to_global(cell_mass, dofs, mass);
      }
    stiffness.compress(VectorOperation::add);
    mass.compress(VectorOperation::add);
  }

  // Step n solves (K + T_nn M) u_n = load_n - M (the sum of T_nk u_k over the earlier steps). That
  // matrix is symmetric and positive definite, so this is a steady problem for CG. TimeStepper runs
  // it, and keeps the sum over the past.
  void DividedDiffusion::solve()
  {
    // The operator takes its ranks from the matrices. Each keeps its own rows, as long as we ask
    // for nothing that needs a SpaceTimeVector.
    const auto time_mesh = fracdeal::TimeMesh::uniform(1., n_steps);
    const fracdeal::AllAtOnceOperator system(stiffness, mass, constraints,
                                             fracdeal::TimeOperator::l1(alpha, time_mesh));

    // The source is the product of 1 and t. A rank integrates it over its own cells.
    fracdeal::RightHandSide<3> data(dof_handler, system);
    data.add_source(Functions::ConstantFunction<3>(1), [](const double t) { return t; });

    // Each step arrives in `solution`, with its constraints applied. All ranks make the call
    // together, so it may use norms, products and parallel output.
    DistributedVector free_part(solution);
    const auto report_step = [&](const unsigned int step, const DistributedVector &u)
    {
      if ((step + 1) % 10 != 0)
        return;

      // The square of the L2 norm is u' M u. Our M has passed the share of each hanging node on to
      // its neighbours, and keeps only a placeholder in its row. So those nodes must not count.
      free_part = u;
      constraints.set_zero(free_part);
      out << std::fixed << std::setprecision(2) << "t = " << time_mesh.time_of_step(step)
          << std::setprecision(5) << ":  max u = " << u.linfty_norm()
          << ",  L2 norm = " << std::sqrt(mass.matrix_norm_square(free_part)) << std::endl;
    };

    // CG is preconditioned by algebraic multigrid (AMG), which builds its coarse levels from the
    // matrix alone, and works on each rank's own rows. Several ranks would choose it anyway, but a
    // single one would factorise a small problem.
    fracdeal::TimeStepper<3>::AdditionalData settings;
    settings.spatial_solver = fracdeal::SpatialSolver::amg;
    fracdeal::TimeStepper<3> stepper;
    stepper.initialize(dof_handler, system, settings);
    const auto report = stepper.solve(data, solution, report_step);
    out << std::setprecision(1)
        << "CG iterations per step: " << static_cast<double>(report.spatial_iterations) / n_steps
        << '\n';
  }

  // The last step, and which rank owns each cell. Every rank writes a file of its own.
  void DividedDiffusion::output() const
  {
    DistributedVector ghosted(owned_dofs, relevant_dofs, communicator);
    ghosted = solution;
    Vector<float> owner(triangulation.n_active_cells());
    owner = static_cast<float>(triangulation.locally_owned_subdomain());

    DataOut<3> data_out;
    data_out.attach_dof_handler(dof_handler);
    data_out.add_data_vector(ghosted, "u");
    data_out.add_data_vector(owner, "rank", DataOut<3>::type_cell_data);
    data_out.build_patches();
    data_out.write_vtu_with_pvtu_record("./", "step-7", 0, communicator, 1);
  }

  void DividedDiffusion::run(const std::uint64_t n_cells)
  {
    Timer timer;
    make_mesh(n_cells);
    setup();
    assemble();
    out << "Cells: " << triangulation.n_global_active_cells()
        << "\nUnknowns: " << dof_handler.n_dofs() << std::endl;
    const double time_before_solve = timer.wall_time();
    solve();

    // VmHWM is the most memory that this process has held, in units of 1024 bytes.
    Utilities::System::MemoryStats memory = {};
    Utilities::System::get_memory_stats(memory);
    out << "Mesh and assembly: " << time_before_solve
        << " s\nSolve: " << timer.wall_time() - time_before_solve << " s\nPeak memory of a rank: "
        << Utilities::MPI::max(static_cast<double>(memory.VmHWM) * 1.024e-3, communicator)
        << " MB\n";

    // A picture of a large mesh would take longer than the solve.
    if (n_cells <= 100'000)
      output();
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

    // AMG runs on one thread. So each rank gets one, and there should be a rank for each core.
    const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
    Step7::DividedDiffusion().run(std::stoull(cells));
    return 0;
  }
  catch (const std::exception &error)
  {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
