// The examples of docs/embedding.md, each checked against the Mittag-Leffler function.

#include <fracdeal/fracdeal.h>

#include <deal.II/base/function.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/sparse_matrix.h>

#include <iostream>

namespace
{
  void run()
  {
    dealii::Triangulation<2> triangulation;
    dealii::GridGenerator::subdivided_hyper_cube(triangulation, 4);
    dealii::DoFHandler<2> dof_handler(triangulation);
    dof_handler.distribute_dofs(dealii::FE_Q<2>(1));
    dealii::AffineConstraints<double> constraints;
    constraints.close();
    const fracdeal::Assembler<2> assembler(dof_handler);
    dealii::SparsityPattern pattern;
    assembler.make_sparsity_pattern(pattern);
    dealii::SparseMatrix<double> stiffness(pattern);
    dealii::SparseMatrix<double> mass(pattern);
    assembler.add_stiffness(stiffness, dealii::ScalarFunctionFromFunctionObject<2>(
                                         [](const dealii::Point<2> &p) { return 1 + p[0]; }));
    assembler.add_mass(stiffness);
    assembler.add_mass(mass);
    const dealii::Functions::ConstantFunction<2> initial_value(2);
    const dealii::Functions::ConstantFunction<2> g(1);

    const auto mesh = fracdeal::TimeMesh::graded(1., 1024, 3.);
    const auto time = fracdeal::TimeOperator::l1(0.5, mesh);
    const fracdeal::AllAtOnceOperator system(stiffness, mass, constraints, time);

    fracdeal::RightHandSide<2> data(dof_handler, system);
    data.set_initial_value(initial_value);
    data.add_source(g, [](double /*t*/) { return 1.; });
    fracdeal::SpaceTimeVector rhs;
    data.assemble(rhs);

    fracdeal::PreconditionTwoSided<2> preconditioner;
    preconditioner.initialize(dof_handler, system);
    dealii::ReductionControl control(200, 0., 1e-7);
    dealii::SolverGMRES<fracdeal::SpaceTimeVector> gmres(control, fracdeal::gmres_settings());
    fracdeal::SpaceTimeVector solution;
    preconditioner.solve(gmres, solution, rhs);

    dealii::Vector<double> u;
    solution.extract_step(1023, u);

    const auto check = [&u]
    {
      u.add(-1 - fracdeal::mittag_leffler(0.5, -1));
      AssertThrow(u.linfty_norm() < 1e-5, dealii::ExcMessage("The solution is wrong."));
    };
    check();

    fracdeal::IterationSettings settings;
    settings.tolerance = 1e-9;
    preconditioner.solve_to_tolerance(solution, rhs, settings);
    solution.extract_step(1023, u);
    check();

    fracdeal::SolverLowRank<2> low_rank;
    low_rank.initialize(dof_handler, system);
    fracdeal::LowRankSolution factors;
    low_rank.solve(factors, data);
    factors.extract_step(1023, u);
    check();

    fracdeal::TimeStepper<2> stepper;
    stepper.initialize(dof_handler, system);
    stepper.solve(data, [&](unsigned int /*step*/, const dealii::Vector<double> &v) { u = v; });
    check();

    solution = 0;
    stepper.solve(solution, rhs);
    solution.extract_step(1023, u);
    check();

    fracdeal::TimeRefinement refinement(data, 1e-5);
    do
    {
      low_rank.initialize(dof_handler, refinement.system());
      low_rank.solve(factors, refinement.data());
      refinement.add_steps(factors);
    } while (refinement.next_mesh());
    factors.extract_step(factors.n_steps() - 1, u);
    check();

    {
      fracdeal::TimeRefinement refinement(data, 1e-6,
                                          fracdeal::TimeRefinement::at_times({0.1, 1.}));
      do
      {
        low_rank.initialize(dof_handler, refinement.system(), {{refinement.tolerance()}});
        low_rank.solve(factors, refinement.data());
        refinement.add_steps(factors);
      } while (refinement.next_mesh());
      refinement.get_solution(1., u);
    }
    check();
  }
} // namespace

int main()
{
  try
  {
    run();
    std::cout << "right\n";
    return 0;
  }
  catch (const std::exception &error)
  {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
