// Each step sums the whole history and runs Newton's method, with a Jacobian that is assembled anew
// and solved by CG with AMG.
//
// It takes what savings deal.II offers: Newton starts from an extrapolation, only the nonlinear
// part is assembled again, CG goes no further than needed, one AMG hierarchy serves all steps, and
// the assembly and the history use all threads.

#include "rivals/allen_cahn.h"

#include <deal.II/base/parallel.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/base/timer.h>
#include <deal.II/base/work_stream.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/lac/sparse_matrix.h>
#include <deal.II/lac/trilinos_precondition.h>

namespace fracdeal::rivals
{
  namespace
  {
    using namespace dealii;

    struct Scratch
    {
      Scratch(const FiniteElement<2> &fe, const UpdateFlags flags)
        : values(fe, QTrapezoid<2>(), flags)
      {
      }
      Scratch(const Scratch &other)
        : Scratch(other.values.get_fe(), other.values.get_update_flags())
      {
      }

      FEValues<2> values;
    };

    struct Copy
    {
      FullMatrix<double> matrix;
      std::vector<types::global_dof_index> indices;
    };

    class Solver
    {
    public:
      explicit Solver(const AllenCahn &problem);
      AllenCahnResult run();

    private:
      /// Calls local(fe_values, copy) for each cell, and adds up the matrices.
      template <typename F>
      void assemble(SparseMatrix<double> &matrix, UpdateFlags flags, const F &local) const;

      void assemble_jacobian();
      void sum_history();

      /// Returns Newton's iterations.
      unsigned int solve_step();

      const AllenCahn &problem;
      Triangulation<2> mesh;
      const FE_Q<2> fe{1};
      DoFHandler<2> dofs{mesh};
      AffineConstraints<double> constraints;

      /// The i + j n_cells of each unknown.
      std::vector<unsigned int> nodes;

      SparsityPattern pattern;
      SparseMatrix<double> linear;
      SparseMatrix<double> jacobian;
      TrilinosWrappers::PreconditionAMG amg;
      bool has_amg = false;

      /// The trapezoid rule makes M diagonal.
      Vector<double> mass;

      std::vector<double> weights;
      std::vector<Vector<double>> changes;
      Vector<double> u;

      /// The derivative is weights[0] u + past.
      Vector<double> past;
    };

    template <typename F>
    void
    Solver::assemble(SparseMatrix<double> &matrix, const UpdateFlags flags, const F &local) const
    {
      WorkStream::run(
        dofs.begin_active(), dofs.end(),
        [&](const DoFHandler<2>::active_cell_iterator &cell, Scratch &scratch, Copy &copy)
        {
          cell->get_dof_indices(copy.indices);
          scratch.values.reinit(cell);
          local(scratch.values, copy);
        },
        [&](const Copy &copy)
        { constraints.distribute_local_to_global(copy.matrix, copy.indices, matrix); },
        Scratch(fe, flags | update_values | update_JxW_values),
        Copy{FullMatrix<double>(4), std::vector<types::global_dof_index>(4)},
        2 * MultithreadInfo::n_threads(), 256);
    }

    Solver::Solver(const AllenCahn &problem)
      : problem(problem)
    {
      const unsigned int n = problem.n_cells;
      GridGenerator::subdivided_hyper_cube(mesh, n, 0, 1, true);
      dofs.distribute_dofs(fe);
      for (const unsigned int d : {0, 1})
        DoFTools::make_periodicity_constraints(dofs, 2 * d, 2 * d + 1, d, constraints);
      constraints.close();
      DynamicSparsityPattern entries(dofs.n_dofs());
      DoFTools::make_sparsity_pattern(dofs, entries, constraints, false);
      pattern.copy_from(entries);
      linear.reinit(pattern);
      jacobian.reinit(pattern);

      nodes.resize(dofs.n_dofs());
      for (Vector<double> *vector : {&u, &mass, &past})
        vector->reinit(dofs.n_dofs());
      for (const auto &cell : dofs.active_cell_iterators())
        for (const unsigned int v : cell->vertex_indices())
        {
          const auto dof = cell->vertex_dof_index(v, 0);
          const auto i = static_cast<unsigned int>(std::lround(n * cell->vertex(v)[0])) % n;
          const auto j = static_cast<unsigned int>(std::lround(n * cell->vertex(v)[1])) % n;
          nodes[dof] = i + j * n;
          u[dof] = problem.initial_value(1. * i / n, 1. * j / n);
          mass[dof] += cell->measure() / 4;
        }
      constraints.condense(mass);

      const double power = 1 - problem.alpha;
      const double scale =
        std::pow(problem.end_time / problem.n_steps, -problem.alpha) / std::tgamma(1 + power);
      for (unsigned int k = 0; k < problem.n_steps; ++k)
        weights.push_back(scale * (std::pow(k + 1, power) - (k > 0 ? std::pow(k, power) : 0)));

      assemble(linear, update_gradients,
               [&](const FEValues<2> &values, Copy &copy)
               {
                 copy.matrix = 0;
                 for (const unsigned int q : values.quadrature_point_indices())
                   for (const unsigned int i : values.dof_indices())
                     for (const unsigned int j : values.dof_indices())
                       copy.matrix(i, j) +=
                         (problem.diffusion * values.shape_grad(i, q) * values.shape_grad(j, q) +
                          weights[0] * values.shape_value(i, q) * values.shape_value(j, q)) *
                         values.JxW(q);
               });
    }

    void Solver::assemble_jacobian()
    {
      jacobian.copy_from(linear);
      assemble(jacobian, update_default,
               [&](const FEValues<2> &values, Copy &copy)
               {
                 // Point i of the trapezoid rule is node i.
                 for (const unsigned int i : values.dof_indices())
                 {
                   const double value = u[copy.indices[i]];
                   copy.matrix(i, i) = (3 * value * value - 1) * values.JxW(i);
                 }
               });
    }

    void Solver::sum_history()
    {
      parallel::apply_to_subranges(
        0U, static_cast<unsigned int>(u.size()),
        [&](const unsigned int begin, const unsigned int end)
        {
          double *sum = past.begin();
          for (unsigned int i = begin; i < end; ++i)
            sum[i] = -weights[0] * u[i];
          for (std::size_t k = 0; k < changes.size(); ++k)
          {
            const double weight = weights[changes.size() - k];
            const double *change = changes[k].begin();
            for (unsigned int i = begin; i < end; ++i)
              sum[i] += weight * change[i];
          }
        },
        2048);
    }

    unsigned int Solver::solve_step()
    {
      Vector<double> source(u.size());
      Vector<double> residual(u.size());
      for (unsigned int iteration = 0; iteration < 50; ++iteration)
      {
        for (unsigned int i = 0; i < u.size(); ++i)
          source[i] = mass[i] * (u[i] - u[i] * u[i] * u[i]);
        linear.residual(residual, u, source);
        for (unsigned int i = 0; i < u.size(); ++i)
          residual[i] -= mass[i] * past[i];
        constraints.set_zero(residual);
        const double goal = problem.tolerance * source.l2_norm();
        if (residual.l2_norm() <= goal)
          return iteration;

        assemble_jacobian();
        if (!std::exchange(has_amg, true))
          amg.initialize(jacobian);
        ReductionControl control(200, goal / 2, 1e-5);
        Vector<double> correction(u.size());
        SolverCG<Vector<double>>(control).solve(jacobian, correction, residual, amg);
        constraints.distribute(correction);
        u += correction;
      }
      throw std::runtime_error("The rival's Newton iteration has not converged.");
    }

    AllenCahnResult Solver::run()
    {
      AllenCahnResult result;
      const Timer timer;
      for (unsigned int step = 0; step < problem.n_steps; ++step)
      {
        sum_history();
        Vector<double> change = u;
        if (step > 3)
          u.add(2, changes[step - 1], -1, changes[step - 2]);
        result.newton_iterations += solve_step();
        change.sadd(-1, u);
        changes.push_back(std::move(change));
      }
      result.seconds = timer.wall_time();
      result.values.resize(std::size_t{problem.n_cells} * problem.n_cells);
      for (unsigned int i = 0; i < u.size(); ++i)
        result.values[nodes[i]] = u[i];
      return result;
    }
  } // namespace

  AllenCahnResult solve_with_deal_ii(const AllenCahn &problem)
  {
    return Solver(problem).run();
  }
} // namespace fracdeal::rivals
