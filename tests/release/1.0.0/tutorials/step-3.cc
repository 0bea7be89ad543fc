// step-3: a distributed mesh, with Trilinos matrices, vectors and solvers. README.md in this
// folder has the introduction and the results.

#include <fracdeal/fracdeal.h>
#include <fracdeal/trilinos/precondition_two_sided_trilinos.h>

#include <deal.II/base/conditional_ostream.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/trilinos_solver.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/lac/trilinos_sparsity_pattern.h>
#include <deal.II/lac/trilinos_vector.h>
#include <deal.II/numerics/data_out.h>

#include <iomanip>
#include <iostream>

namespace Step3
{
  using namespace dealii;
  using DistributedVector = TrilinosWrappers::MPI::Vector;

  constexpr unsigned int n_steps = 100;

  class Problem
  {
  public:
    Problem();
    void solve() const;

  private:
    void assemble();
    void write(const DistributedVector &values) const;

    parallel::distributed::Triangulation<2> triangulation{MPI_COMM_WORLD};
    FE_Q<2> fe{1};
    DoFHandler<2> dof_handler{triangulation};
    IndexSet relevant_dofs;
    AffineConstraints<double> constraints;
    TrilinosWrappers::SparseMatrix stiffness;
    TrilinosWrappers::SparseMatrix mass;
    DistributedVector load;
  };

  // Mesh and assembly are those of any parallel deal.II program. The left face is held at zero,
  // and the others are insulated.
  Problem::Problem()
  {
    GridGenerator::hyper_cube(triangulation, 0, 1, true);
    triangulation.refine_global(6);
    dof_handler.distribute_dofs(fe);
    relevant_dofs = DoFTools::extract_locally_relevant_dofs(dof_handler);
    constraints.reinit(relevant_dofs);
    DoFTools::make_zero_boundary_constraints(dof_handler, 0, constraints);
    constraints.close();

    TrilinosWrappers::SparsityPattern pattern(dof_handler.locally_owned_dofs(), MPI_COMM_WORLD);
    DoFTools::make_sparsity_pattern(dof_handler, pattern, constraints, false);
    pattern.compress();
    stiffness.reinit(pattern);
    mass.reinit(pattern);
    load.reinit(dof_handler.locally_owned_dofs(), MPI_COMM_WORLD);
    assemble();
  }

  void Problem::assemble()
  {
    FEValues<2> values(fe, QGauss<2>(2),
                       update_values | update_gradients | update_quadrature_points |
                         update_JxW_values);
    std::vector<types::global_dof_index> dofs(fe.n_dofs_per_cell());
    for (const auto &cell : dof_handler.active_cell_iterators())
      if (cell->is_locally_owned())
      {
        FullMatrix<double> k(dofs.size());
        FullMatrix<double> m(dofs.size());
        Vector<double> f(dofs.size());
        values.reinit(cell);
        for (const unsigned int q : values.quadrature_point_indices())
        {
          const Point<2> &x = values.quadrature_point(q);
          for (const unsigned int i : values.dof_indices())
          {
            f(i) += x[1] * values.shape_value(i, q) * values.JxW(q);
            for (const unsigned int j : values.dof_indices())
            {
              k(i, j) += (1 + x[0] * x[1]) * values.shape_grad(i, q) * values.shape_grad(j, q) *
                         values.JxW(q);
              m(i, j) += values.shape_value(i, q) * values.shape_value(j, q) * values.JxW(q);
            }
          }
        }
        cell->get_dof_indices(dofs);
        constraints.distribute_local_to_global(k, f, dofs, stiffness, load);
        constraints.distribute_local_to_global(m, dofs, mass);
      }
    stiffness.compress(VectorOperation::add);
    mass.compress(VectorOperation::add);
    load.compress(VectorOperation::add);
  }

  void Problem::solve() const
  {
    // The operator takes its communicator from the matrices, and shares out the steps.
    const auto time = fracdeal::TimeOperator::bdf2(0.6, fracdeal::TimeMesh::uniform(1., n_steps));
    const fracdeal::AllAtOnceOperator system(stiffness, mass, constraints, time);
    fracdeal::RightHandSide<2> data(dof_handler, system);
    data.add_load(load, [](const double t) { return 1 + std::sin(6 * t); });
    fracdeal::SpaceTimeVector rhs;
    data.assemble(rhs);

    fracdeal::PreconditionTwoSidedTrilinos<2> preconditioner;
    preconditioner.initialize(dof_handler, system);

    const ConditionalOStream out(std::cout, Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0);
    DistributedVector last_step(dof_handler.locally_owned_dofs(), MPI_COMM_WORLD);
    const auto report =
      [&](const char *name, const SolverControl &control, const fracdeal::SpaceTimeVector &solution)
    {
      solution.extract_step(n_steps - 1, last_step);
      out << name << control.last_step() << " iterations, max u(1) = " << std::fixed
          << std::setprecision(6) << last_step.linfty_norm() << '\n';
    };

    // The first way is Trilinos throughout. Its vectors hold all steps of this rank's unknowns,
    // and AztecOO sees an Epetra_Operator and an ordinary preconditioner.
    DistributedVector flat_rhs(system.locally_owned_range_indices(), MPI_COMM_WORLD);
    DistributedVector flat_solution(flat_rhs);
    rhs.copy_to(flat_rhs);
    SolverControl absolute(100, 1e-8 * flat_rhs.l2_norm());
    TrilinosWrappers::SolverGMRES aztec(absolute);
    aztec.solve(*fracdeal::make_epetra_operator(system), flat_solution, flat_rhs, preconditioner);
    fracdeal::SpaceTimeVector solution;
    system.initialize_vector(solution);
    solution.copy_from(flat_solution);
    report("AztecOO:  ", absolute, solution);

    // The second is the fused solve of step-1. It is faster, since no vector changes its layout.
    ReductionControl relative(100, 0., 1e-8);
    SolverGMRES<fracdeal::SpaceTimeVector> gmres(relative);
    solution = 0;
    preconditioner.two_sided().solve(gmres, solution, rhs);
    report("Fused:    ", relative, solution);
    write(last_step);
  }

  void Problem::write(const DistributedVector &values) const
  {
    DistributedVector ghosted(dof_handler.locally_owned_dofs(), relevant_dofs, MPI_COMM_WORLD);
    ghosted = values;
    DataOut<2> data_out;
    data_out.add_data_vector(dof_handler, ghosted, "u");
    data_out.build_patches();
    data_out.write_vtu_with_pvtu_record("./", "step-3", 0, MPI_COMM_WORLD, 1);
  }
} // namespace Step3

int main(int argc, char **argv)
{
  try
  {
    const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv);
    Step3::Problem().solve();
    return 0;
  }
  catch (const std::exception &error)
  {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
