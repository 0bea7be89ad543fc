// step-3: a distributed mesh, with Trilinos matrices, vectors and solvers.
//
// The program solves D^0.6 u - div((1 + x y) grad u) = y (1 + sin 6t) on any number of MPI ranks
// (processes), once with a solver of Trilinos and once with deal.II's. README.md in this folder
// has the equations and the results.

#include <fracdeal/fracdeal.h>

// The Trilinos adapters have a header of their own, so that other programs need not compile them.
#include <fracdeal/trilinos/precondition_two_sided_trilinos.h>

#include <deal.II/base/conditional_ostream.h>
#include <deal.II/base/mpi.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/full_matrix.h>
#include <deal.II/lac/solver_gmres.h>
#include <deal.II/lac/trilinos_solver.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/lac/trilinos_sparsity_pattern.h>
#include <deal.II/lac/trilinos_vector.h>
#include <deal.II/lac/vector.h>
#include <deal.II/numerics/data_out.h>

#include <cmath>
#include <fstream>
#include <iomanip>
#include <iostream>

namespace Step3
{
  using namespace dealii;
  using DistributedVector = TrilinosWrappers::MPI::Vector;

  constexpr double alpha = 0.6;
  constexpr unsigned int n_steps = 100;

  // The source is y power(t).
  double power(const double t)
  {
    return 1 + std::sin(6 * t);
  }

  // Every rank runs every member function. Most calls in them are collective: they return only if
  // all ranks make them.
  class ParallelDiffusion
  {
  public:
    void run();

  private:
    void setup();
    void assemble_space();
    void assemble_all_steps();
    fracdeal::SpaceTimeVector solve_with_trilinos() const;
    fracdeal::SpaceTimeVector solve_fused() const;
    void output(const std::string &name, const fracdeal::SpaceTimeVector &solution) const;

    MPI_Comm communicator = MPI_COMM_WORLD;
    const bool is_first_rank = Utilities::MPI::this_mpi_process(communicator) == 0;
    const ConditionalOStream out{std::cout, is_first_rank};

    parallel::distributed::Triangulation<2> triangulation{communicator};
    const FE_Q<2> fe{1};
    DoFHandler<2> dof_handler{triangulation};
    IndexSet owned_dofs;
    IndexSet relevant_dofs;
    AffineConstraints<double> constraints;
    TrilinosWrappers::SparseMatrix stiffness;
    TrilinosWrappers::SparseMatrix mass;
    DistributedVector load;

    const fracdeal::TimeMesh time_mesh = fracdeal::TimeMesh::uniform(1., n_steps);
    fracdeal::AllAtOnceOperator system;
    fracdeal::SpaceTimeVector rhs;
    fracdeal::PreconditionTwoSidedTrilinos<2> preconditioner;
  };

  // This is as in any parallel deal.II program. Each unknown is owned by one rank, which keeps its
  // row of the matrices. A rank's relevant unknowns are those on its own cells and on the cells
  // that touch them.
  void ParallelDiffusion::setup()
  {
    // The last argument numbers the faces, and x = 0 gets the id 0. We hold that one at zero. The
    // others are insulated, which the weak form does by itself.
    GridGenerator::hyper_cube(triangulation, 0, 1, true);
    triangulation.refine_global(6);
    dof_handler.distribute_dofs(fe);
    owned_dofs = dof_handler.locally_owned_dofs();
    relevant_dofs = DoFTools::extract_locally_relevant_dofs(dof_handler);
#if DEAL_II_VERSION_GTE(9, 6, 0)
    constraints.reinit(owned_dofs, relevant_dofs);
#else
    constraints.reinit(relevant_dofs);
#endif
    DoFTools::make_zero_boundary_constraints(dof_handler, 0, constraints);
    constraints.close();

    // A rank's cells also add to rows that others own, so the ranks exchange those entries.
    TrilinosWrappers::SparsityPattern pattern(owned_dofs, owned_dofs, relevant_dofs, communicator);
    DoFTools::make_sparsity_pattern(dof_handler, pattern, constraints, false);
    pattern.compress();
    stiffness.reinit(pattern);
    mass.reinit(pattern);
    load.reinit(owned_dofs, communicator);
  }

  // The loop of step-2, over this rank's cells. fracdeal's Assembler is for serial meshes only.
  void ParallelDiffusion::assemble_space()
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
      if (!cell->is_locally_owned())
        continue;
      cell_stiffness = 0;
      cell_mass = 0;
      cell_load = 0;
      values.reinit(cell);
      for (const unsigned int q : values.quadrature_point_indices())
      {
        const Point<2> &p = values.quadrature_point(q);
        const double a = 1 + p[0] * p[1];
        for (const unsigned int i : values.dof_indices())
        {
          cell_load(i) += p[1] * values.shape_value(i, q) * values.JxW(q);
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

    // This sends each owner what the other ranks have added to its rows.
    stiffness.compress(VectorOperation::add);
    mass.compress(VectorOperation::add);
    load.compress(VectorOperation::add);
  }

  // These are the calls of the serial programs. The operator takes its communicator from the
  // matrices, and gives each rank some consecutive steps of every SpaceTimeVector.
  //
  // The scheme is BDF2, which is of second order. It differs from L1 in the entries of T, and in a
  // correction to the load of the first step, which RightHandSide makes.
  void ParallelDiffusion::assemble_all_steps()
  {
    system.initialize(stiffness, mass, constraints, fracdeal::TimeOperator::bdf2(alpha, time_mesh));
    fracdeal::RightHandSide<2> data(dof_handler, system);
    data.add_load(load, power);
    data.assemble(rhs);
    preconditioner.initialize(dof_handler, system);
  }

  // The first way is Trilinos throughout. TrilinosWrappers::SolverGMRES is the GMRES of its package
  // AztecOO. That sees the system as an Epetra_Operator, which is Trilinos's interface for anything
  // that can multiply a vector, and takes the preconditioner as it would take any other.
  fracdeal::SpaceTimeVector ParallelDiffusion::solve_with_trilinos() const
  {
    // Trilinos needs its own vectors. We call them flat, since they have the single index
    // dof * n_steps + step. In them a rank has all steps of the unknowns that it owns.
    DistributedVector flat_rhs(system.locally_owned_range_indices(), communicator);
    DistributedVector flat_solution(flat_rhs);
    rhs.copy_to(flat_rhs);

    SolverControl absolute(100, 1e-8 * flat_rhs.l2_norm());
    TrilinosWrappers::SolverGMRES aztec(absolute);
    aztec.solve(*fracdeal::make_epetra_operator(system), flat_solution, flat_rhs, preconditioner);
    out << "Iterations of AztecOO: " << absolute.last_step() << '\n';

    fracdeal::SpaceTimeVector solution;
    system.initialize_vector(solution);
    solution.copy_from(flat_solution);
    return solution;
  }

  // The second way is the solve of step-1; two_sided() is the preconditioner inside the adapter.
  // It is called fused because it applies A and both factors as one operator, in which half of the
  // transforms cancel. No vector is copied to another layout either.
  fracdeal::SpaceTimeVector ParallelDiffusion::solve_fused() const
  {
    ReductionControl relative(100, 0., 1e-8);
    SolverGMRES<fracdeal::SpaceTimeVector> gmres(relative, fracdeal::gmres_settings());
    fracdeal::SpaceTimeVector solution;
    preconditioner.two_sided().solve(gmres, solution, rhs);
    out << "Iterations of the fused solve: " << relative.last_step() << '\n';
    return solution;
  }

  void ParallelDiffusion::output(const std::string &name,
                                 const fracdeal::SpaceTimeVector &solution) const
  {
    // A step lies on one rank, and extract_step() deals it out to the owners of its unknowns. That
    // and the norm are collective, so all ranks run this loop, although only one writes.
    std::ofstream table;
    if (is_first_rank)
    {
      table.open("step-3-" + name + ".csv");
      table << "t,power,max_u\n" << std::setprecision(10);
    }
    DistributedVector u(owned_dofs, communicator);
    double maximum = 0;
    for (unsigned int step = 0; step < n_steps; ++step)
    {
      solution.extract_step(step, u);
      maximum = u.linfty_norm();
      const double t = time_mesh.time_of_step(step);
      if (is_first_rank)
        table << t << ',' << power(t) << ',' << maximum << '\n';
    }
    out << std::left << std::setw(10) << name + ':' << "max u(1) = " << std::fixed
        << std::setprecision(6) << maximum << '\n';

    // To draw its cells at the last step, a rank also needs the values on them that others own.
    // Such copies are called ghosts.
    DistributedVector ghosted(owned_dofs, relevant_dofs, communicator);
    ghosted = u;
    DataOut<2> data_out;
    data_out.add_data_vector(dof_handler, ghosted, "u");
    data_out.build_patches();
    data_out.write_vtu_with_pvtu_record("./", "step-3-" + name, 0, communicator, 1);
  }

  void ParallelDiffusion::run()
  {
    setup();
    assemble_space();
    assemble_all_steps();
    output("AztecOO", solve_with_trilinos());
    output("Fused", solve_fused());
  }
} // namespace Step3

int main(int argc, char **argv)
{
  try
  {
    // MPI must be running before the first Trilinos object is made, and until the last has died.
    const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv);
    Step3::ParallelDiffusion().run();
    return 0;
  }
  catch (const std::exception &error)
  {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
