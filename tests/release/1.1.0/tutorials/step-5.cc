// step-5: a high contrast on an irregular domain, by the low-rank solver.
//
// A borehole injects a tracer into fractured rock, where it spreads by D^0.7 u - div(a grad u) = 0.
// The program finds 50,000 steps as a short sum of products of a vector in space and one in time.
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

namespace Step5
{
  using namespace dealii;

  constexpr double alpha = 0.7;
  constexpr double end_time = 5;
  constexpr unsigned int n_steps = 50000;

  // The ids that hyper_shell() gives to the inner and the outer circle.
  constexpr types::boundary_id borehole = 0;
  constexpr types::boundary_id rim = 1;

  // Three curved fractures conduct a thousand times better than the rock, and a ring-shaped wall a
  // thousand times worse. So the contrast, a_max / a_min, is a million.
  double coefficient(const Point<2> &p)
  {
    const double angle = std::atan2(p[1], p[0]);
    const double r = p.norm();
    const bool in_fracture = r < 0.8 && std::abs(std::sin(1.5 * (angle + r))) * r < 0.03;
    const bool in_wall = std::abs(r - 0.5) < 0.03;
    if (in_fracture)
      return 100;
    return in_wall ? 1e-4 : 0.1;
  }

  // The flux a du/dn from the borehole into the rock.
  double injection(const double t)
  {
    return t <= 1 ? 1 : 0;
  }

  class Tracer
  {
  public:
    void run();

  private:
    void make_mesh();
    void setup();
    void assemble();
    void solve();
    void output() const;

    Triangulation<2> triangulation;
    const FE_Q<2> fe{1};
    DoFHandler<2> dof_handler{triangulation};
    AffineConstraints<double> constraints;
    SparsityPattern pattern;
    SparseMatrix<double> stiffness;
    SparseMatrix<double> mass;

    // There is no SpaceTimeVector here, since a single one would take 6 GB. A LowRankSolution keeps
    // only the factors of its products.
    const fracdeal::TimeMesh time_mesh = fracdeal::TimeMesh::uniform(end_time, n_steps);
    fracdeal::AllAtOnceOperator system;
    fracdeal::LowRankSolution solution;
  };

  // A disk with a hole. Cells in which the coefficient jumps are split twice more, which leaves
  // hanging nodes.
  void Tracer::make_mesh()
  {
    GridGenerator::hyper_shell(triangulation, Point<2>(), 0.15, 1, 8, true);
    triangulation.refine_global(5);
    for (unsigned int round = 0; round < 2; ++round)
    {
      for (const auto &cell : triangulation.active_cell_iterators())
        for (const unsigned int v : cell->vertex_indices())
          if (coefficient(cell->vertex(v)) != coefficient(cell->center()))
            cell->set_refine_flag();
      triangulation.execute_coarsening_and_refinement();
    }
  }

  // The constraints keep u continuous at the hanging nodes, and zero on the rim.
  void Tracer::setup()
  {
    dof_handler.distribute_dofs(fe);
    DoFTools::make_hanging_node_constraints(dof_handler, constraints);
    DoFTools::make_zero_boundary_constraints(dof_handler, rim, constraints);
    constraints.close();
  }

  // The system is made as in step-1. It is only the solver that cares about the shape of the mesh.
  void Tracer::assemble()
  {
    const fracdeal::Assembler<2> assembler(dof_handler);
    assembler.make_sparsity_pattern(pattern);
    stiffness.reinit(pattern);
    mass.reinit(pattern);
    assembler.add_stiffness(stiffness, ScalarFunctionFromFunctionObject<2>(coefficient));
    assembler.add_mass(mass);
    system.initialize(stiffness, mass, constraints, fracdeal::TimeOperator::l1(alpha, time_mesh));
  }

  // The load of step n is injection(t_n) times the integral of phi_i over the borehole's wall. That
  // is one product, and `data` keeps it as such. We never call data.assemble(): the solver takes
  // the data itself.
  //
  // The solver looks for the solution among the combinations of a few spatial vectors. As long as
  // the error is too large, it finds a further vector by a spatial solve: one with K + s M for some
  // number s, as in a single step of an implicit method.
  void Tracer::solve()
  {
    fracdeal::RightHandSide<2> data(dof_handler, system);
    data.add_boundary_flux(Functions::ConstantFunction<2>(1), injection, {borehole});

    fracdeal::SolverLowRank<2> solver;
    solver.initialize(dof_handler, system);
    const auto report = solver.solve(solution, data);

    // The rank is the number of products. The residual is that of the whole system of all steps.
    std::cout << "Unknowns:        " << system.n_free_unknowns() << '\n'
              << "Spatial solves:  " << report.spatial_solves << '\n'
              << "Rank:            " << solution.rank() << '\n'
              << "True residual:   " << std::scientific << std::setprecision(1)
              << report.relative_residual << '\n';
  }

  // extract_step() sums the products for one step, so only these three steps are ever formed. The
  // amount of tracer is the integral of u. The shape functions sum to one, so it is 1' M u.
  void Tracer::output() const
  {
    Vector<double> ones(dof_handler.n_dofs());
    ones = 1;
    Vector<double> u;
    std::vector<std::pair<double, std::string>> files;
    for (const unsigned int step : {n_steps / 100 - 1, n_steps / 5 - 1, n_steps - 1})
    {
      solution.extract_step(step, u);
      const double t = time_mesh.time_of_step(step);
      std::cout << std::fixed << std::setprecision(2) << "t = " << t << std::setprecision(5)
                << ":  max u = " << u.linfty_norm()
                << ",  amount = " << mass.matrix_scalar_product(ones, u) << '\n';

      DataOut<2> data_out;
      data_out.add_data_vector(dof_handler, u, "u");
      data_out.build_patches();
      const std::string name = "step-5-" + std::to_string(files.size()) + ".vtu";
      std::ofstream file(name);
      data_out.write_vtu(file);
      files.emplace_back(t, name);
    }
    std::ofstream record("step-5.pvd");
    DataOutBase::write_pvd_record(record, files);
  }

  void Tracer::run()
  {
    make_mesh();
    setup();
    assemble();
    solve();
    output();
  }
} // namespace Step5

int main()
{
  try
  {
    Step5::Tracer().run();
    return 0;
  }
  catch (const std::exception &error)
  {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
