#include <fracdeal/solvers/time_stepper.h>

#include "base/norm.h"
#include "solvers/shifted_solver.h"
#include "system/background.h"
#include "system/step_stream.h"

#include <deal.II/lac/vector.h>

namespace fracdeal
{
  using namespace internal;
  using kernels::simd;

  namespace
  {
    /// Turns the right-hand sides of the next steps into their solutions, whose constrained
    /// entries are z.
    using Advance =
      std::function<void(unsigned int first_step, VectorBlock dst, ConstVectorBlock src)>;

    /// For constant coefficients, where each mode has an equation of its own.
    class ModalSteps
    {
    public:
      ModalSteps(const ModalBasis &basis, const TimeMatrix &time)
        : basis(basis)
        , time(time)
        , history(time, basis.n_modes())
        , eigenvalues(basis.tabulate([](const double lambda, double) { return lambda; }))
        , scale(basis.tabulate([](double, const double s) { return s * s; }))
        , inverse(basis.n_modes())
        , past(basis.n_modes())
      {
      }

      void
      operator()(const unsigned int first_step, const VectorBlock dst, const ConstVectorBlock src)
      {
        std::vector<double> diagonals = {last_diagonal};
        for (unsigned int k = 0; k < dst.count; ++k)
          diagonals.push_back(last_diagonal = time.entry(first_step + k, first_step + k));
        basis.analyze(dst, src, scale.data());
        for_chunks(basis.n_modes(), History::columns_per_task,
                   [&](const std::size_t begin, const std::size_t end)
                   {
                     for (unsigned int k = 0; k < dst.count; ++k)
                     {
                       if (diagonals[k + 1] != diagonals[k])
                         for (std::size_t j = begin; j < end; ++j)
                           inverse[j] = 1 / (eigenvalues[j] + diagonals[k + 1]);
                       double *modes = dst[k] + begin;
                       history.past(first_step + k, past.data(), {begin, end});
                       simd().combine(modes, 1, modes, -1, past.data() + begin, end - begin);
                       simd().multiply(modes, modes, inverse.data() + begin, nullptr, end - begin);
                       history.record(first_step + k, dst[k], {begin, end});
                     }
                   });
        basis.synthesize(dst, dst, nullptr);
      }

    private:
      const ModalBasis &basis;
      const TimeMatrix &time;
      History history;
      Array<double> eigenvalues;
      Array<double> scale;
      Array<double> inverse;
      Array<double> past;
      double last_diagonal = 0;
    };

    /// For any problem: (K + T_nn M) u_n = f_n - M (the sum of T_nk u_k over k < n).
    class NodalSteps
    {
    public:
      NodalSteps(ShiftedSolver &solver, const double tolerance)
        : solver(solver)
        , system(*solver.system)
        , tolerance(tolerance)
        , history(system.time_matrix(), system.n_dofs())
        , b(system.n_dofs())
        , past(b)
        , u(b)
        , previous(b)
      {
      }

      void
      operator()(const unsigned int first_step, const VectorBlock dst, const ConstVectorBlock src)
      {
        for (unsigned int k = 0; k < dst.count; ++k)
        {
          solve_step(first_step + k, src[k]);
          for (std::size_t i = 0; i < u.size(); ++i)
            dst[k][i] = system.space.constraints.is_constrained(i) ? src[k][i] : u[i];
        }
      }

      /// Takes note of a right-hand side as it was before the background left it.
      void set_original(const double *f, const double level)
      {
        std::copy_n(f, b.size(), b.data());
        system.space.constraints.set_zero(b.data());
        original_norm = threaded_norm_of(b.data(), b.size());
        goal.background = level;
      }

      std::uint64_t iterations = 0;

    private:
      void solve_step(const unsigned int step, const double *f)
      {
        const TimeMesh &mesh = system.time.mesh();
        const double ahead =
          step > 1 ? std::min(mesh.step_size(step) / mesh.step_size(step - 1), 2.) : 0;
        for_chunks(b.size(), 4 * History::columns_per_task,
                   [&](const std::size_t begin, const std::size_t end)
                   {
                     if (step > 0)
                       history.record(step - 1, u.data(), {begin, end});
                     history.past(step, past.data(), {begin, end});
                     std::copy(f + begin, f + end, b.data() + begin);
                     simd().combine(previous.data() + begin, 1 + ahead, u.data() + begin, -ahead,
                                    previous.data() + begin, end - begin);
                   });
        u.swap(previous);
        system.space.constraints.set_zero(b.data());
        const double data_norm = std::min(threaded_norm_of(b.data(), b.size()), original_norm);
        system.space.mass.free.multiply(b.data(), 1, -1, past.data());

        // The squares of these bounds add up to at most |f|^2. A step without data of its own
        // draws on the earlier ones, but on no more than its size calls for.
        mean_norm = std::hypot(mean_norm, data_norm / std::sqrt(mesh.n_steps()));
        const double norm = threaded_norm_of(b.data(), b.size());
        const double own_size = norm * mesh.step_size(step) / mesh.time_of_step(step);
        const double bound = std::max(data_norm, std::min(mean_norm, own_size)) / std::sqrt(2.);
        goal.residual = std::max(tolerance * bound, 1e-17 * norm);
        goal.rate = damping_rate(system.time_matrix(), step);
        iterations += solver.solve(system.time(step, step), u.data(), b.data(), goal);
        goal.earlier.add(u.data(), u.size());
      }

      ShiftedSolver &solver;
      const System &system;
      double tolerance;
      double mean_norm = 0;
      double original_norm = std::numeric_limits<double>::infinity();
      ShiftedSolver::Goal goal = {};
      History history;
      std::vector<double> b;
      std::vector<double> past;
      std::vector<double> u;
      std::vector<double> previous;
    };

    /// The work space of one solve.
    struct Run
    {
      Run(ShiftedSolver &solver,
          const ProblemData &data,
          const double tolerance,
          const bool measure)
        : system(*solver.system)
        , factors(data.factors())
        , stream(data)
        , stride(round_up(system.n_dofs(), kernels::lanes))
        , block(std::min<std::size_t>(system.n_steps(),
                                      solver.exact_basis() != nullptr ? kernels::block_steps : 1))
        , table((measure ? 2 : 1) * block * stride)
        , values(static_cast<Index>(system.n_dofs()))
      {
        if (solver.exact_basis() != nullptr)
          advance = std::ref(modal.emplace(*solver.exact_basis(), system.time_matrix()));
        else
          advance = std::ref(nodal.emplace(solver, tolerance));
        if (measure)
          meter.emplace(system);
      }

      /// Gives the solutions of the next steps, with their constraints applied.
      VectorBlock solve_block(const unsigned int first_step)
      {
        const VectorBlock u = {table.data(), stride,
                               std::min(block, system.n_steps() - first_step)};
        const VectorBlock f = meter ? u.part(block, u.count) : u;
        stream.next_steps(factors, first_step, f);
        if (!background)
          background.emplace(system, f[0]);
        if (background->level() == 0)
          advance(first_step, u, f);
        else
        {
          if (nodal)
            nodal->set_original(f[0], background->level());
          for (unsigned int k = 0; k < u.count && meter; ++k)
            std::copy_n(f[k], system.n_dofs(), u[k]);
          background->remove(u, first_step);
          advance(first_step, u, u);
        }
        for (unsigned int k = 0; k < u.count; ++k)
          system.space.constraints.add_weighted(u[k], 1, u[k], false);
        background->restore(u);
        for (unsigned int k = 0; k < u.count && meter; ++k)
          meter->add_step(first_step + k, u[k], f[k]);
        FRACDEAL_REQUIRE(std::isfinite(norm_of(u[u.count - 1], system.n_dofs())), ExcBadInput,
                         "The solution is not finite from about step ", first_step, " on.");
        return u;
      }

      const System &system;
      std::vector<Product> factors;
      StepStream stream;
      std::size_t stride;
      std::size_t block;
      Array<double> table;
      dealii::Vector<double> values;
      std::optional<Background> background;
      std::optional<ModalSteps> modal;
      std::optional<NodalSteps> nodal;
      std::optional<ResidualMeter> meter;
      Advance advance;
    };
  } // namespace

  template <int dim>
  TimeStepper<dim>::TimeStepper() = default;

  template <int dim>
  TimeStepper<dim>::~TimeStepper() = default;

  template <int dim>
  void TimeStepper<dim>::initialize(const dealii::DoFHandler<dim, dim> &dof_handler,
                                    const AllAtOnceOperator &system,
                                    const AdditionalData &data)
  {
    const std::shared_ptr<const System> shared = system.shared_system();
    FRACDEAL_REQUIRE(
      shared->time_matrix().blocks(false) != nullptr, ExcNotSupported,
      "Time stepping needs weights that a short sum of exponentials matches, and none was found.");
    solver = ShiftedSolver::create(dof_handler, shared, data, 1);
    settings = data;
  }

  template <int dim>
  void TimeStepper<dim>::clear()
  {
    solver.reset();
  }

  template <int dim>
  SpatialSolver TimeStepper<dim>::spatial_solver() const
  {
    FRACDEAL_REQUIRE(solver != nullptr, ExcBadInput, "The TimeStepper is not initialised.");
    return solver->kind;
  }

  template <int dim>
  typename TimeStepper<dim>::Report TimeStepper<dim>::solve(const RightHandSideBase &data,
                                                            const Callback &callback)
  {
    spatial_solver();
    solver->require_fit(data.implementation());
    const Communicator &ranks = solver->system->communicator;
    std::unique_ptr<Run> run;
    ranks.run_and_share_errors(
      [&]
      {
        run = std::make_unique<Run>(*solver, data.implementation(), settings.tolerance,
                                    settings.measure_residual);
      });
    for (unsigned int step = 0; step < solver->system->n_steps();)
    {
      VectorBlock u = {};
      ranks.run_and_share_errors([&] { u = run->solve_block(step); });
      for (std::size_t k = 0; k < u.count; ++k, ++step)
        if (callback)
        {
          std::copy_n(u[k], run->values.size(), run->values.begin());
          ranks.run_and_share_errors([&] { callback(step, run->values); });
        }
    }

    Report report;
    if (run->nodal)
      report.spatial_iterations = run->nodal->iterations;
    if (run->meter)
      report.relative_residual = run->meter->result();
    return report;
  }

  template class TimeStepper<1>;
  template class TimeStepper<2>;
  template class TimeStepper<3>;
} // namespace fracdeal
