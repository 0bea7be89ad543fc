// step-1: all time steps of a fractional diffusion equation in one solve.
//
// The equation is D^alpha u - div(a grad u) = f on the unit square, with u = 0 at t = 0 and on the
// boundary. D^alpha is the Caputo derivative, a weighted integral of du/dt over the whole past.
// README.md in this folder derives the linear system and the preconditioner, which is that of Lin,
// Ng and Zhi (J. Comput. Phys. 434, 2021, 110221). The data is their Example 2.

// This one header brings in all of fracdeal but its Trilinos adapters.
#include <fracdeal/fracdeal.h>

#include <deal.II/base/function.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/tria.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/solver_gmres.h>
#include <deal.II/lac/sparse_matrix.h>
#include <deal.II/lac/vector.h>
#include <deal.II/numerics/data_out.h>
#include <deal.II/numerics/vector_tools_interpolate.h>

#include <cmath>
#include <fstream>
#include <iomanip>
#include <iostream>

namespace Step1
{
  using namespace dealii;
  using numbers::PI;

  // Turns a plain function of a point into a deal.II Function.
  using FunctionOf = ScalarFunctionFromFunctionObject<2>;

  constexpr double alpha = 0.5;         // The order of the time derivative.
  constexpr unsigned int n_cells = 128; // In each direction.
  constexpr unsigned int n_steps = 1023;

  // The diffusion coefficient a, which lies between 40 and 42.
  double coefficient(const Point<2> &p)
  {
    return 40 + std::pow(p[0], 3.5) + std::pow(p[1], 3.5);
  }

  // To know the error, we choose the solution u = shape(x) amplitude(t), and compute the source
  // that belongs to it: f = shape D^alpha amplitude - div(a grad shape) amplitude.
  double shape(const Point<2> &p)
  {
    return std::sin(PI * p[0]) * std::sin(PI * p[1]);
  }

  double amplitude(const double t)
  {
    return t * t;
  }

  // -div(a grad shape) = -a Laplace(shape) - grad a . grad shape.
  double diffusion_of_shape(const Point<2> &p)
  {
    const double product_of_gradients =
      3.5 * PI *
      (std::pow(p[0], 2.5) * std::cos(PI * p[0]) * std::sin(PI * p[1]) +
       std::pow(p[1], 2.5) * std::sin(PI * p[0]) * std::cos(PI * p[1]));
    return 2 * PI * PI * coefficient(p) * shape(p) - product_of_gradients;
  }

  // The Caputo derivative of t^p is Gamma(p + 1) / Gamma(p + 1 - alpha) t^(p - alpha).
  double derivative_of_amplitude(const double t)
  {
    return 2 / std::tgamma(3 - alpha) * std::pow(t, 2 - alpha);
  }

  // The class is that of a steady problem, as in deal.II's step-3: it assembles one linear system
  // and solves it once. There is no time loop, because the system holds all steps.
  class FractionalDiffusion
  {
  public:
    explicit FractionalDiffusion(const fracdeal::Discretization discretization)
      : discretization(discretization)
    {
    }

    void run();

  private:
    void setup();
    void assemble();
    fracdeal::SpaceTimeVector solve() const;
    void print_error(const fracdeal::SpaceTimeVector &solution) const;
    void output(const fracdeal::SpaceTimeVector &solution) const;

    // Finite elements, or the central differences of the paper.
    const fracdeal::Discretization discretization;

    Triangulation<2> triangulation;
    const FE_Q<2> fe{1};
    DoFHandler<2> dof_handler{triangulation};
    AffineConstraints<double> constraints;
    SparsityPattern pattern;
    SparseMatrix<double> stiffness;
    SparseMatrix<double> mass;

    // The three members that are new: the times of the steps, the matrix of all steps, and its
    // right-hand side. A SpaceTimeVector has one value for each unknown and step. The system
    // watches the matrices, so it is declared after them and dies first.
    const fracdeal::TimeMesh time_mesh = fracdeal::TimeMesh::uniform(1., n_steps);
    fracdeal::AllAtOnceOperator system;
    fracdeal::SpaceTimeVector rhs;
  };

  // The mesh, the unknowns and the zero boundary values are plain deal.II.
  void FractionalDiffusion::setup()
  {
    GridGenerator::subdivided_hyper_cube(triangulation, n_cells);
    dof_handler.distribute_dofs(fe);
    DoFTools::make_zero_boundary_constraints(dof_handler, constraints);
    constraints.close();
  }

  void FractionalDiffusion::assemble()
  {
    // Space gives the stiffness K_ij = (a grad phi_j, grad phi_i) and the mass M_ij = (phi_j,
    // phi_i). Assembler runs the usual loop over the cells; step-2 has a loop of its own instead.
    const fracdeal::Assembler<2> assembler(dof_handler, discretization);
    assembler.make_sparsity_pattern(pattern);
    stiffness.reinit(pattern);
    mass.reinit(pattern);
    assembler.add_stiffness(stiffness, FunctionOf(coefficient));
    assembler.add_mass(mass);

    // Time gives the lower-triangular matrix T, whose row n turns the values at steps 0 to n into
    // the Caputo derivative at step n. The L1 scheme finds it by taking u as linear in each step.
    const auto time = fracdeal::TimeOperator::l1(alpha, time_mesh);

    // Together they make A = K (x) I + M (x) T, where (x) is the Kronecker product. A would have
    // 10^11 entries, so it is never formed: the operator multiplies by it, using K, M and T. It
    // also applies the constraints, which is why the assembly above could ignore them.
    system.initialize(stiffness, mass, constraints, time);

    // The right-hand side has the load (f(t_n), phi_i) for every step. Our f is a sum of two
    // products g(x) h(t). Given in that form, each is integrated over the mesh once, and not once
    // per step. The initial value is zero unless one is set.
    fracdeal::RightHandSide<2> data(dof_handler, system, discretization);
    data.add_source(FunctionOf(shape), derivative_of_amplitude);
    data.add_source(FunctionOf(diffusion_of_shape), amplitude);
    data.assemble(rhs);
  }

  // A is not symmetric, since the past acts on the future and not the reverse. So we take GMRES.
  //
  // The preconditioner is the exact inverse of A for a constant coefficient, which sine transforms
  // make cheap. initialize() finds the grid in the DoFHandler, and a good constant in K.
  //
  // That inverse is split into two factors, one for each side of A. A deal.II solver takes only
  // one preconditioner, so the usual roles are swapped: we hand the solver to the preconditioner,
  // which runs it on the product of all three. The control stops it when the residual of that
  // product has fallen by 10^-7. An empty `solution` means a starting guess of zero.
  fracdeal::SpaceTimeVector FractionalDiffusion::solve() const
  {
    fracdeal::PreconditionTwoSided<2> preconditioner;
    preconditioner.initialize(dof_handler, system);
    dealii::ReductionControl control(200, 0., 1e-7);
    dealii::SolverGMRES<fracdeal::SpaceTimeVector> gmres(control, fracdeal::gmres_settings());
    fracdeal::SpaceTimeVector solution;
    preconditioner.solve(gmres, solution, rhs);

    // The true residual is |rhs - A solution| / |rhs|, without any preconditioner.
    std::cout << "  Unknowns:       " << system.n_free_unknowns() << '\n'
              << "  Iterations:     " << control.last_step() << '\n'
              << "  True residual:  " << std::scientific << std::setprecision(2)
              << system.relative_residual(solution, rhs) << '\n';
    return solution;
  }

  // extract_step() copies one step into an ordinary vector. Steps count from zero and the initial
  // value is not among them, so step 0 belongs to the time t_1. We compare all nodes of all steps
  // with the exact solution.
  void FractionalDiffusion::print_error(const fracdeal::SpaceTimeVector &solution) const
  {
    Vector<double> exact_shape(dof_handler.n_dofs());
    VectorTools::interpolate(dof_handler, FunctionOf(shape), exact_shape);

    Vector<double> values;
    double largest_value = 0;
    double largest_error = 0;
    for (unsigned int step = 0; step < n_steps; ++step)
    {
      solution.extract_step(step, values);
      largest_value = std::max(largest_value, values.linfty_norm());
      values.add(-amplitude(time_mesh.time_of_step(step)), exact_shape);
      largest_error = std::max(largest_error, values.linfty_norm());
    }
    std::cout << "  Maximum of u:   " << std::fixed << std::setprecision(6) << largest_value << '\n'
              << "  Maximum error:  " << std::scientific << std::setprecision(2) << largest_error
              << '\n';
  }

  // Eight of the steps go to files. The .pvd file tells ParaView the time of each.
  void FractionalDiffusion::output(const fracdeal::SpaceTimeVector &solution) const
  {
    std::vector<std::pair<double, std::string>> files;
    Vector<double> values;
    for (unsigned int picture = 1; picture <= 8; ++picture)
    {
      const unsigned int step = picture * (n_steps - 1) / 8;
      solution.extract_step(step, values);
      DataOut<2> data_out;
      data_out.add_data_vector(dof_handler, values, "u");
      data_out.build_patches();
      const std::string name = "step-1-" + std::to_string(picture) + ".vtu";
      std::ofstream file(name);
      data_out.write_vtu(file);
      files.emplace_back(time_mesh.time_of_step(step), name);
    }
    std::ofstream record("step-1.pvd");
    DataOutBase::write_pvd_record(record, files);
  }

  // The two discretisations look the same in a picture, so only the first is written.
  void FractionalDiffusion::run()
  {
    setup();
    assemble();
    const fracdeal::SpaceTimeVector solution = solve();
    print_error(solution);
    if (discretization == fracdeal::Discretization::finite_elements)
      output(solution);
  }
} // namespace Step1

int main()
{
  try
  {
    std::cout << "Finite elements (Q1)\n";
    Step1::FractionalDiffusion(fracdeal::Discretization::finite_elements).run();

    // The paper uses central differences. They change K, M and the loads, and nothing else.
    std::cout << "Central differences\n";
    Step1::FractionalDiffusion(fracdeal::Discretization::finite_differences).run();
    return 0;
  }
  catch (const std::exception &error)
  {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
