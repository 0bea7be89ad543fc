// step-4: the singularity at t = 0, and what each time scheme makes of it. README.md in this
// folder has the introduction and the results.

#include <fracdeal/fracdeal.h>

#include <deal.II/base/function.h>
#include <deal.II/base/timer.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/sparse_matrix.h>
#include <deal.II/numerics/vector_tools_interpolate.h>

#include <fstream>
#include <iomanip>
#include <iostream>

namespace Step4
{
  using namespace dealii;
  using fracdeal::TimeMesh;
  using fracdeal::TimeOperator;
  using numbers::PI;

  constexpr double alpha = 0.5;

  struct Result
  {
    double largest_error;
    double error_at_end;
    double seconds;
  };

  // Elements of degree 4 make the error in space too small to matter.
  class Relaxation
  {
  public:
    Relaxation()
    {
      GridGenerator::subdivided_hyper_cube(triangulation, 12, 0, 1, true);
      dof_handler.distribute_dofs(fe);

      // The faces x = 0 and x = 1 are held at zero. The other two are insulated, for which there
      // is nothing to do.
      for (const types::boundary_id face : {0, 1})
        DoFTools::make_zero_boundary_constraints(dof_handler, face, constraints);
      constraints.close();

      // With this coefficient, the mode below has the eigenvalue 1.
      const fracdeal::Assembler<2> assembler(dof_handler);
      assembler.make_sparsity_pattern(pattern);
      stiffness.reinit(pattern);
      mass.reinit(pattern);
      assembler.add_stiffness(stiffness, Functions::ConstantFunction<2>(1 / (2 * PI * PI)));
      assembler.add_mass(mass);
      mode.reinit(dof_handler.n_dofs());
      const ScalarFunctionFromFunctionObject<2> shape(
        [](const Point<2> &p) { return std::sin(PI * p[0]) * std::cos(PI * p[1]); });
      VectorTools::interpolate(dof_handler, shape, mode);
    }

    // The scheme is one argument, and nothing else changes with it.
    Result solve(const TimeOperator &time) const
    {
      const Timer timer;
      const fracdeal::AllAtOnceOperator system(stiffness, mass, constraints, time);
      fracdeal::RightHandSide<2> data(dof_handler, system);
      data.set_initial_value(mode);
      fracdeal::SpaceTimeVector solution;
      data.assemble(solution);
      fracdeal::SolverDirect<2> solver;
      solver.initialize(dof_handler, system);
      solver.solve(solution);
      Result result = {0, 0, timer.wall_time()};

      Vector<double> error;
      for (unsigned int step = 0; step < time.n_steps(); ++step)
      {
        const double t = time.mesh().time_of_step(step);
        solution.extract_step(step, error);
        error.add(-fracdeal::mittag_leffler(alpha, -std::pow(t, alpha)), mode);
        result.error_at_end = error.linfty_norm();
        result.largest_error = std::max(result.largest_error, result.error_at_end);
      }
      return result;
    }

  private:
    Triangulation<2> triangulation;
    FE_Q<2> fe{4};
    DoFHandler<2> dof_handler{triangulation};
    AffineConstraints<double> constraints;
    SparsityPattern pattern;
    SparseMatrix<double> stiffness;
    SparseMatrix<double> mass;
    Vector<double> mode;
  };

  void run()
  {
    struct Scheme
    {
      const char *name;
      TimeOperator (*make)(double, const TimeMesh &);
      double grading;
    };
    const Scheme schemes[] = {{"Grunwald", TimeOperator::grunwald, 1},
                              {"L1", TimeOperator::l1, 1},
                              {"L1-2", TimeOperator::l1_2, 1},
                              {"L2-1sigma", TimeOperator::l2_1sigma, 1},
                              {"BDF2", TimeOperator::bdf2, 1},
                              {"graded L1", TimeOperator::l1, (2 - alpha) / alpha}};

    const Relaxation problem;
    std::ofstream table("step-4.csv");
    table << "scheme,steps,seconds,largest_error,error_at_end\n";
    std::cout << "1024 steps   largest error   at t = 1\n"
              << std::scientific << std::setprecision(1);
    for (const Scheme &scheme : schemes)
      for (unsigned int n_steps = 256; n_steps <= 16384; n_steps *= 4)
      {
        const Result result =
          problem.solve(scheme.make(alpha, TimeMesh::graded(1., n_steps, scheme.grading)));
        table << scheme.name << ',' << n_steps << ',' << result.seconds << ','
              << result.largest_error << ',' << result.error_at_end << '\n';
        if (n_steps == 1024)
          std::cout << std::left << std::setw(13) << scheme.name << std::setw(16)
                    << result.largest_error << result.error_at_end << '\n';
      }
  }
} // namespace Step4

int main()
{
  try
  {
    Step4::run();
    return 0;
  }
  catch (const std::exception &error)
  {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
