// step-6: the Allen-Cahn equation, whose source depends on the solution. README.md in this folder
// has the introduction and the results.

#include <fracdeal/fracdeal.h>

#include <deal.II/base/function.h>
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
#include <random>

namespace Step6
{
  using namespace dealii;

  constexpr double epsilon = 0.008;
  constexpr unsigned int n_cells = 150;
  constexpr unsigned int n_steps = 2000;
  constexpr double end_time = 200;

  class AllenCahn
  {
  public:
    AllenCahn();
    void solve(double alpha);

  private:
    double energy(const Vector<double> &u) const;
    void write_snapshot(double time, const Vector<double> &u);

    Triangulation<2> triangulation;
    const FE_Q<2> fe{1};
    DoFHandler<2> dof_handler{triangulation};
    AffineConstraints<double> constraints;
    SparsityPattern pattern;
    SparseMatrix<double> stiffness;
    SparseMatrix<double> mass;
    Vector<double> initial_value;
    std::vector<std::pair<double, std::string>> snapshots;
  };

  // A periodic square. With differences and L1, the discrete solution stays within [-1, 1].
  AllenCahn::AllenCahn()
  {
    GridGenerator::subdivided_hyper_cube(triangulation, n_cells, 0, 1, true);
    dof_handler.distribute_dofs(fe);
    for (const unsigned int d : {0, 1})
      DoFTools::make_periodicity_constraints(dof_handler, 2 * d, 2 * d + 1, d, constraints);
    constraints.close();

    const fracdeal::Assembler<2> assembler(dof_handler,
                                           fracdeal::Discretization::finite_differences);
    assembler.make_sparsity_pattern(pattern);
    stiffness.reinit(pattern);
    mass.reinit(pattern);
    assembler.add_stiffness(stiffness, Functions::ConstantFunction<2>(epsilon * epsilon));
    assembler.add_mass(mass);

    // The generator's numbers are the same on every system.
    std::mt19937 generator(1);
    initial_value.reinit(dof_handler.n_dofs());
    for (double &value : initial_value)
      value = 0.2 * (static_cast<double>(generator()) / std::mt19937::max() - 0.5);
  }

  // The integral of epsilon^2 |grad u|^2 / 2 + (1 - u^2)^2 / 4. Once the phases have separated, it
  // is proportional to the length of the lines between them.
  double AllenCahn::energy(const Vector<double> &u) const
  {
    double sum = stiffness.matrix_norm_square(u) / 2;
    for (unsigned int i = 0; i < u.size(); ++i)
      sum += mass.diag_element(i) * std::pow(1 - u[i] * u[i], 2) / 4;
    return sum;
  }

  void AllenCahn::write_snapshot(const double time, const Vector<double> &u)
  {
    DataOut<2> data_out;
    data_out.add_data_vector(dof_handler, u, "u");
    data_out.build_patches();
    snapshots.emplace_back(time, "step-6-" + std::to_string(snapshots.size()) + ".vtu");
    std::ofstream file(snapshots.back().second);
    data_out.write_vtu(file);
    std::ofstream record("step-6.pvd");
    DataOutBase::write_pvd_record(record, snapshots);
  }

  void AllenCahn::solve(const double alpha)
  {
    const auto mesh = fracdeal::TimeMesh::uniform(end_time, n_steps);
    const fracdeal::AllAtOnceOperator system(stiffness, mass, constraints,
                                             fracdeal::TimeOperator::l1(alpha, mesh));

    // This is all that differs from a linear problem. The source needs no derivative.
    fracdeal::RightHandSide<2> data(dof_handler, system);
    data.set_initial_value(initial_value);
    data.set_nonlinear_source([](const Point<2> &, double, const double u)
                              { return u - u * u * u; });

    // The stepper hands over each step as soon as Newton's method has solved it.
    std::ofstream energies("step-6-energy-" + Utilities::to_string(alpha) + ".txt");
    double largest = 0;
    double last_energy = 0;
    const auto take_step = [&](const unsigned int step, const Vector<double> &u)
    {
      largest = std::max(largest, u.linfty_norm());
      if (step < 100 || (step + 1) % 20 == 0)
        energies << mesh.time_of_step(step) << ' ' << (last_energy = energy(u)) << '\n';
      if (alpha == 0.75 && (step + 1 == 50 || step + 1 == 300 || step + 1 == n_steps))
        write_snapshot(mesh.time_of_step(step), u);
    };
    fracdeal::TimeStepper<2> stepper;
    stepper.initialize(dof_handler, system);
    const auto report = stepper.solve(data, take_step);

    std::cout << std::fixed << std::setprecision(2) << "alpha = " << alpha << std::setprecision(3)
              << ":  max |u| = " << largest << ",  last energy = " << last_energy << '\n'
              << std::setprecision(1) << "  Newton iterations per step: "
              << static_cast<double>(report.nonlinear_iterations) / n_steps << '\n';
  }
} // namespace Step6

int main()
{
  try
  {
    Step6::AllenCahn problem;
    for (const double alpha : {0.5, 0.75, 1.})
      problem.solve(alpha);
    std::cout << "Open step-6.pvd in ParaView.\n";
    return 0;
  }
  catch (const std::exception &error)
  {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
