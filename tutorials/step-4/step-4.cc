// step-4: the singularity at t = 0, and what each time scheme makes of it.
//
// The program solves D^alpha u - div(a grad u) = 0 from an initial value for which the exact
// solution is known, and measures the error of six ways to take a given number of steps. Then it
// asks for an accuracy instead. README.md in this folder has the equations and the results.

#include <fracdeal/fracdeal.h>

#include <deal.II/base/function.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/tria.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/sparse_matrix.h>
#include <deal.II/lac/vector.h>
#include <deal.II/numerics/vector_tools_interpolate.h>

#include <cmath>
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

  // The initial value is a mode, or eigenfunction: -div(a grad mode) = 2 pi^2 a mode. Our a makes
  // that factor 1.
  constexpr double coefficient = 1 / (2 * PI * PI);

  double mode(const Point<2> &p)
  {
    return std::sin(PI * p[0]) * std::cos(PI * p[1]);
  }

  // So u = amplitude(t) mode(x), where D^alpha amplitude = -amplitude. The Mittag-Leffler function
  // E_alpha solves that, as the exponential does for alpha = 1. The amplitude starts like
  // 1 - t^alpha / Gamma(1 + alpha), with an infinite slope.
  double amplitude(const double t)
  {
    return fracdeal::mittag_leffler(alpha, -std::pow(t, alpha));
  }

  class Relaxation
  {
  public:
    void run();

  private:
    void setup();
    void assemble();
    fracdeal::SpaceTimeVector solve(const TimeOperator &time) const;
    void output(const std::string &scheme,
                const TimeMesh &time_mesh,
                const fracdeal::SpaceTimeVector &solution);
    void solve_to_accuracy(double accuracy) const;

    // Elements of degree 4 make the error in space so small that we see only the one in time.
    Triangulation<2> triangulation;
    const FE_Q<2> fe{4};
    DoFHandler<2> dof_handler{triangulation};
    AffineConstraints<double> constraints;
    SparsityPattern pattern;
    SparseMatrix<double> stiffness;
    SparseMatrix<double> mass;
    Vector<double> initial_value;
    std::ofstream table{"step-4.csv"};
  };

  // The mode vanishes on the faces x = 0 and x = 1, whose ids are 0 and 1. It has no flux through
  // the other two, for which there is nothing to do.
  void Relaxation::setup()
  {
    GridGenerator::subdivided_hyper_cube(triangulation, 12, 0, 1, true);
    dof_handler.distribute_dofs(fe);
    DoFTools::make_zero_boundary_constraints(dof_handler, 0, constraints);
    DoFTools::make_zero_boundary_constraints(dof_handler, 1, constraints);
    constraints.close();

    initial_value.reinit(dof_handler.n_dofs());
    VectorTools::interpolate(dof_handler, ScalarFunctionFromFunctionObject<2>(mode), initial_value);
  }

  // K and M know nothing of time, so all schemes and all numbers of steps share them.
  void Relaxation::assemble()
  {
    const fracdeal::Assembler<2> assembler(dof_handler);
    assembler.make_sparsity_pattern(pattern);
    stiffness.reinit(pattern);
    mass.reinit(pattern);
    assembler.add_stiffness(stiffness, Functions::ConstantFunction<2>(coefficient));
    assembler.add_mass(mass);
  }

  // The scheme and its mesh are one argument. Some schemes also change the right-hand side, and
  // RightHandSide learns that from the system.
  //
  // The coefficient is constant, so the preconditioner of step-1 is the exact inverse and there is
  // nothing to iterate. SolverDirect applies it, and turns the right-hand side into the solution.
  fracdeal::SpaceTimeVector Relaxation::solve(const TimeOperator &time) const
  {
    const fracdeal::AllAtOnceOperator system(stiffness, mass, constraints, time);
    fracdeal::RightHandSide<2> data(dof_handler, system);
    data.set_initial_value(initial_value);
    fracdeal::SpaceTimeVector solution;
    data.assemble(solution);

    fracdeal::SolverDirect<2> solver;
    solver.initialize(dof_handler, system);
    solver.solve(solution);
    return solution;
  }

  // The error of a step is the largest one at any node. We report the worst step and the last,
  // because they rank the schemes quite differently. All runs go to the table that the plot script
  // draws, and those with 1024 steps to the screen as well.
  void Relaxation::output(const std::string &scheme,
                          const TimeMesh &time_mesh,
                          const fracdeal::SpaceTimeVector &solution)
  {
    double largest_error = 0;
    double last_error = 0;
    double last_value = 0;
    Vector<double> values;
    for (unsigned int step = 0; step < time_mesh.n_steps(); ++step)
    {
      solution.extract_step(step, values);
      last_value = values.linfty_norm();
      values.add(-amplitude(time_mesh.time_of_step(step)), initial_value);
      last_error = values.linfty_norm();
      largest_error = std::max(largest_error, last_error);
    }

    table << scheme << ',' << time_mesh.n_steps() << ',' << largest_error << ',' << last_error
          << '\n';
    if (time_mesh.n_steps() == 1024)
      std::cout << std::left << std::setw(13) << scheme << std::fixed << std::setprecision(7)
                << std::setw(13) << last_value << std::scientific << std::setprecision(1)
                << std::setw(17) << last_error << largest_error << '\n';
  }

  // We name an accuracy and the times that we care for, and TimeRefinement picks scheme and steps.
  // Of our own time operator it reads only the order and the end time. It hands the problem back on
  // one time mesh after the other, usually twice, until it has made sure of the error.
  void Relaxation::solve_to_accuracy(const double accuracy) const
  {
    const fracdeal::AllAtOnceOperator system(stiffness, mass, constraints,
                                             TimeOperator::radau(alpha, TimeMesh::uniform(1., 1)));
    fracdeal::RightHandSide<2> data(dof_handler, system);
    data.set_initial_value(initial_value);

    const std::vector<double> times = {0.01, 0.05, 0.3, 0.7, 1.};
    fracdeal::TimeRefinement refinement(data, accuracy, fracdeal::TimeRefinement::at_times(times));
    do
    {
      fracdeal::SpaceTimeVector solution;
      refinement.data().assemble(solution);
      fracdeal::SolverDirect<2> solver;
      solver.initialize(dof_handler, refinement.system());
      solver.solve(solution);
      refinement.add_steps(solution);
    } while (refinement.next_mesh());

    double largest_error = 0;
    Vector<double> values;
    for (const double t : times)
    {
      refinement.get_solution(t, values);
      values.add(-amplitude(t), initial_value);
      largest_error = std::max(largest_error, values.linfty_norm());
    }
    std::cout << std::scientific << std::setprecision(0) << std::setw(13) << accuracy
              << std::setw(13) << refinement.system().time_operator().n_steps() << largest_error
              << '\n';
  }

  void Relaxation::run()
  {
    setup();
    assemble();

    // A graded mesh has the times t_n = (n / N)^grading, so that its steps are short where the
    // solution is steep. A grading of 1 gives equal steps. (2 - alpha) / alpha is the least with
    // which L1 keeps the order that it has for smooth solutions.
    struct Scheme
    {
      const char *name;
      TimeOperator (*make)(double alpha, const TimeMesh &mesh);
      double grading;
    };
    const Scheme schemes[] = {{"Grunwald", TimeOperator::grunwald, 1},
                              {"L1", TimeOperator::l1, 1},
                              {"L1-2", TimeOperator::l1_2, 1},
                              {"L2-1sigma", TimeOperator::l2_1sigma, 1},
                              {"BDF2", TimeOperator::bdf2, 1},
                              {"graded L1", TimeOperator::l1, (2 - alpha) / alpha}};

    table << "scheme,steps,largest_error,last_error\n";
    std::cout << "1024 steps   max u(1)     error at t = 1   largest error\n";
    for (const Scheme &scheme : schemes)
      for (unsigned int n_steps = 64; n_steps <= 4096; n_steps *= 4)
      {
        const auto time_mesh = TimeMesh::graded(1., n_steps, scheme.grading);
        output(scheme.name, time_mesh, solve(scheme.make(alpha, time_mesh)));
      }
    std::cout << "Exact        " << std::fixed << std::setprecision(7) << amplitude(1) << '\n';

    std::cout << "\nAccuracy     time points  largest error\n";
    for (const double accuracy : {1e-2, 1e-4, 1e-6})
      solve_to_accuracy(accuracy);
  }
} // namespace Step4

int main()
{
  try
  {
    Step4::Relaxation().run();
    return 0;
  }
  catch (const std::exception &error)
  {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
