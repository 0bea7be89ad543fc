// step-6: the Allen-Cahn equation, whose source depends on the solution.
//
// A mixture separates into the phases u = -1 and u = 1 by D^alpha u - epsilon^2 Laplace(u) =
// u - u^3. The program solves that step by step with Newton's method, for three orders alpha.
// README.md in this folder has the equations and the results.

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
#include <deal.II/numerics/data_out.h>

#include <cmath>
#include <fstream>
#include <iomanip>
#include <iostream>
#include <random>

namespace Step6
{
  using namespace dealii;

  // The line between two phases is a few epsilon wide, so a cell must be no larger than epsilon.
  constexpr double epsilon = 0.008;
  constexpr unsigned int n_cells = 150;

  // A step must be short beside the growth near u = 0: tau^alpha Gamma(2 - alpha) < 1.
  constexpr double end_time = 200;
  constexpr unsigned int n_steps = 2000;

  // Central differences have a diagonal mass matrix, and a stiffness with no positive entry off the
  // diagonal. Together with the L1 scheme that keeps u within [-1, 1], as the exact solution is.
  constexpr auto discretization = fracdeal::Discretization::finite_differences;

  class AllenCahn
  {
  public:
    void run();

  private:
    void setup();
    void assemble();
    void make_initial_value();
    void solve(double alpha);
    double energy(const Vector<double> &u) const;
    void output(double alpha, unsigned int step, const Vector<double> &u);

    Triangulation<2> triangulation;
    const FE_Q<2> fe{1};
    DoFHandler<2> dof_handler{triangulation};
    AffineConstraints<double> constraints;
    SparsityPattern pattern;
    SparseMatrix<double> stiffness;
    SparseMatrix<double> mass;
    Vector<double> initial_value;
    const fracdeal::TimeMesh time_mesh = fracdeal::TimeMesh::uniform(end_time, n_steps);

    std::ofstream table{"step-6.csv"};
    std::vector<std::pair<double, std::string>> snapshots;
  };

  // The square is periodic: the constraints tie each unknown on one face to its partner on the
  // opposite one. The two faces across direction d have the ids 2 d and 2 d + 1.
  void AllenCahn::setup()
  {
    GridGenerator::subdivided_hyper_cube(triangulation, n_cells, 0, 1, true);
    dof_handler.distribute_dofs(fe);
    for (unsigned int d = 0; d < 2; ++d)
      DoFTools::make_periodicity_constraints(dof_handler, 2 * d, 2 * d + 1, d, constraints);
    constraints.close();
  }

  // These are the matrices of the linear part. They are assembled once, and never again.
  void AllenCahn::assemble()
  {
    const fracdeal::Assembler<2> assembler(dof_handler, discretization);
    assembler.make_sparsity_pattern(pattern);
    stiffness.reinit(pattern);
    mass.reinit(pattern);
    assembler.add_stiffness(stiffness, Functions::ConstantFunction<2>(epsilon * epsilon));
    assembler.add_mass(mass);
  }

  // Noise between -0.1 and 0.1. We scale the generator's integers ourselves, since those are the
  // same on every system and the standard distributions are not. They fill the grid row by row, so
  // the noise does not depend on how the unknowns are numbered.
  void AllenCahn::make_initial_value()
  {
    std::mt19937 generator(1);
    std::vector<double> noise(n_cells * n_cells);
    for (double &value : noise)
      value = 0.2 * (static_cast<double>(generator()) / std::mt19937::max() - 0.5);

    initial_value.reinit(dof_handler.n_dofs());
    for (const auto &cell : dof_handler.active_cell_iterators())
      for (const unsigned int v : cell->vertex_indices())
      {
        const auto column = std::lround(cell->vertex(v)[0] * n_cells) % n_cells;
        const auto row = std::lround(cell->vertex(v)[1] * n_cells) % n_cells;
        initial_value[cell->vertex_dof_index(v, 0)] = noise[row * n_cells + column];
      }
  }

  void AllenCahn::solve(const double alpha)
  {
    const fracdeal::AllAtOnceOperator system(stiffness, mass, constraints,
                                             fracdeal::TimeOperator::l1(alpha, time_mesh));
    fracdeal::RightHandSide<2> data(dof_handler, system, discretization);
    data.set_initial_value(initial_value);

    // This call is all that makes the problem nonlinear. The function gets a point, the time and
    // the value of u there. Newton's method needs its derivative, but the library finds that.
    data.set_nonlinear_source([](const Point<2> &, double, const double u)
                              { return u - u * u * u; });

    // TimeStepper solves the rows of the system in the order of time, so that Newton's method can
    // start each step from the ones before. It keeps what the Caputo derivative needs of the past,
    // but not the steps themselves. Instead it hands each one to a function of ours.
    double largest = 0;
    const auto take_step = [&](const unsigned int step, const Vector<double> &u)
    {
      largest = std::max(largest, u.linfty_norm());
      output(alpha, step, u);
    };
    std::cout << std::fixed << std::setprecision(2) << "alpha = " << alpha << '\n';
    fracdeal::TimeStepper<2> stepper;
    stepper.initialize(dof_handler, system);
    const auto report = stepper.solve(data, take_step);

    std::cout << std::setprecision(3) << "  max |u| = " << largest << '\n'
              << std::setprecision(1) << "  Newton iterations per step: "
              << static_cast<double>(report.nonlinear_iterations) / n_steps << '\n';
  }

  // The integral of epsilon^2 |grad u|^2 / 2 + (1 - u^2)^2 / 4. The first term is u' K u / 2. For
  // the second, the diagonal of M has the area that belongs to each node.
  double AllenCahn::energy(const Vector<double> &u) const
  {
    double sum = stiffness.matrix_norm_square(u) / 2;
    for (unsigned int i = 0; i < u.size(); ++i)
      sum += mass.diag_element(i) * std::pow(1 - u[i] * u[i], 2) / 4;
    return sum;
  }

  void AllenCahn::output(const double alpha, const unsigned int step, const Vector<double> &u)
  {
    const unsigned int n = step + 1;
    const double t = time_mesh.time_of_step(step);

    // The plot script draws the energy over the logarithm of t, so later steps can be thinned out.
    if (n <= 100 || n % 20 == 0)
      table << alpha << ',' << t << ',' << energy(u) << '\n';
    if (n == 50 || n == n_steps)
      std::cout << std::setprecision(0) << "  energy at t = " << t << ": " << std::setprecision(3)
                << energy(u) << '\n';

    // Three pictures of the middle order.
    if (alpha == 0.75 && (n == 50 || n == 300 || n == n_steps))
    {
      DataOut<2> data_out;
      data_out.add_data_vector(dof_handler, u, "u");
      data_out.build_patches();
      const std::string name = "step-6-" + std::to_string(snapshots.size()) + ".vtu";
      std::ofstream file(name);
      data_out.write_vtu(file);
      snapshots.emplace_back(t, name);
      std::ofstream record("step-6.pvd");
      DataOutBase::write_pvd_record(record, snapshots);
    }
  }

  void AllenCahn::run()
  {
    setup();
    assemble();
    make_initial_value();
    table << "alpha,t,energy\n" << std::setprecision(10);
    for (const double alpha : {0.5, 0.75, 1.})
      solve(alpha);
  }
} // namespace Step6

int main()
{
  try
  {
    Step6::AllenCahn().run();
    return 0;
  }
  catch (const std::exception &error)
  {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
