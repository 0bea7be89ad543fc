#include "app/run.h"

#include "app/method_choice.h"
#include "app/recorder.h"
#include "base/available_memory.h"
#include "system/problem_data.h"

#include <deal.II/lac/precondition.h>

#include <sys/resource.h>

#include <iomanip>

namespace fracdeal::app
{
  using internal::format_bytes;
  using internal::message;

  namespace
  {
    std::string scientific(const double value)
    {
      return message(std::scientific, std::setprecision(1), value);
    }

    /// Adds its lifetime to a count of seconds.
    struct Timed
    {
      explicit Timed(double &seconds)
        : seconds(seconds)
      {
      }
      Timed(const Timed &) = delete;
      Timed &operator=(const Timed &) = delete;
      ~Timed() { seconds += watch.seconds(); }

      double &seconds;
      Stopwatch watch;
    };

    class ShownControl : public dealii::ReductionControl
    {
    public:
      ShownControl(const unsigned int max_iterations, const double tolerance, Console &console)
        : ReductionControl(max_iterations, 0, tolerance, false, false)
        , console(console)
      {
      }

      State check(const unsigned int step, const double value) override
      {
        const State state = ReductionControl::check(step, value);
        console.status(message("iteration ", step, ", residual ", scientific(reached())));
        return state;
      }

      double reached() const { return initial_value() > 0 ? last_value() / initial_value() : 0; }

    private:
      Console &console;
    };

    class Run
    {
    public:
      Run(const Parameters &p,
          const internal::Communicator &ranks,
          Console &console,
          const std::function<void()> &need_mpi)
        : p(p)
        , ranks(ranks)
        , console(console)
        , need_mpi(need_mpi)
      {
      }

      void prepare();
      void solve();
      Summary finish(const Stopwatch &since_start);

    private:
      double memory_left() const;
      void check_size(const Footprint &estimate);
      Choice choose();
      unsigned int affordable_restart(double overhead);
      void solve_all_at_once(Method method);
      void iterate(Method method,
                   SpaceTimeVector &solution,
                   const SpaceTimeVector &rhs,
                   unsigned int restart);
      void solve_in_space(Method method, unsigned int max_rank);

      const Parameters &p;
      const internal::Communicator &ranks;
      Console &console;
      const std::function<void()> &need_mpi;
      Summary summary;
      std::optional<OutputFolder> folder;
      std::optional<Footprint> footprint;
      std::unique_ptr<Model> model;
      std::optional<Recorder> recorder;
    };

    double Run::memory_left() const
    {
      const auto available = internal::AvailableMemory::query();
      return std::min(available.address_space, available.shared / ranks.size_on_machine());
    }

    void Run::check_size(const Footprint &estimate)
    {
      footprint.emplace(estimate);
      const double needed = estimate.base + estimate.least(p.method);
      const double left = memory_left();
      const bool all_at_once = p.method != Method::automatic && p.method < Method::stepping;
      const std::string size = message(estimate.n_dofs, " nodes and ", p.n_steps, " steps");
      FRACDEAL_REQUIRE(
        needed <= left, ExcNotEnoughMemory, "With ", size, ", Method = ", name_of(p.method),
        " needs at least ", format_bytes(needed), " of memory",
        ranks.size() > 1 ? " on each rank" : "", ", but only ", format_bytes(left),
        " is available.",
        all_at_once ? " The methods 'stepping' and 'low rank' need far less for many steps." : "");
      FRACDEAL_REQUIRE(std::max(estimate.n_dofs, estimate.n_cells) < 2e9, ExcNotSupported,
                       "A mesh with ", estimate.n_dofs, " nodes exceeds deal.II's indices.");
      if (folder)
        folder->require_space(std::min(p.n_snapshots, p.n_steps + 1) *
                                (1000 + 4 * estimate.n_dofs) +
                              8. * p.n_steps * static_cast<double>(p.probes.size()));
      console.note(message("Problem: ", size, " in ", p.dim, "D. Memory: at least ",
                           format_bytes(needed), " of the ", format_bytes(left), " available."));
      console.phase("Assembling the matrices");
    }

    void Run::prepare()
    {
      if (p.neumann_ids.empty() && !(p.flux.is_zero() && p.robin.is_zero()))
        console.note(
          "Neumann flux and Robin coefficient have no effect, since Neumann ids is empty.");
      ranks.together(
        [&]
        {
          if (ranks.rank() == 0)
            folder.emplace(p.directory);
        });
      ranks.together(
        [&]
        {
          const Timed timed(summary.assemble_seconds);
          model = Model::create(p, ranks.size(),
                                [&](const Footprint &estimate) { check_size(estimate); });
        });
      {
        const Timed timed(summary.setup_seconds);
        model->make_system(ranks.get());
      }
      {
        const Timed timed(summary.assemble_seconds);
        model->make_data();
      }
      model->data().implementation().progress = [&](const std::size_t done, const std::size_t total)
      { console.progress(done, total); };
      summary.unknowns = model->system.n_free_unknowns();
      recorder.emplace(p, *model, folder ? &*folder : nullptr, ranks, console);
    }

    Choice Run::choose()
    {
      if (p.method != Method::automatic)
        return {p.method, p.method, p.max_rank, ""};
      const Timed timed(summary.setup_seconds);
      std::optional<BoxFacts> box;
      try
      {
        if (transforms_are_cheap(p, *footprint))
          box = model->set_up_preconditioner();
      }
      catch (const ExcNotSupported &)
      {
        box.reset();
      }
      return choose_method(p, *footprint, box, -ranks.max(-0.9 * memory_left()), ranks.size());
    }

    void Run::solve()
    {
      console.phase("Setting up");
      const Choice choice = choose();
      const auto attempt = [&](const Method method)
      {
        summary.method = name_of(method);
        if (!summary.reason.empty())
          console.note("Method: " + summary.method + ", since " + summary.reason + ".");
        if (method == Method::stepping || method == Method::low_rank)
          solve_in_space(method, choice.max_rank);
        else
          solve_all_at_once(method);
      };
      try
      {
        summary.reason = choice.reason;
        attempt(choice.method);
        return;
      }
      catch (const ExcRankLimit &)
      {
        if (choice.fallback == choice.method)
          throw;
        summary.reason = message("the low-rank solver would need a rank above ", choice.max_rank);
      }
      attempt(choice.fallback);
    }

    unsigned int Run::affordable_restart(const double overhead)
    {
      const double room =
        -ranks.max(-std::floor(0.97 * memory_left() / footprint->vector - overhead));
      if (room >= std::min(p.restart, p.max_iterations))
        return std::min(p.restart, p.max_iterations);
      const auto restart = static_cast<unsigned int>(std::max(room, 1.));
      console.note(message("Restart is shortened from ", p.restart, " to ", restart,
                           ", since the memory holds no more vectors of ",
                           format_bytes(footprint->vector), "."));
      return restart;
    }

    void Run::iterate(const Method method,
                      SpaceTimeVector &solution,
                      const SpaceTimeVector &rhs,
                      const unsigned int restart)
    {
      // The error can be the condition number times the tolerance, which is tightened to match.
      const double contrast = method == Method::unpreconditioned
                                ? 1
                                : std::min(model->set_up_preconditioner().contrast, 1e16);
      const double tolerance =
        p.tolerance *
        std::min(1., method == Method::ncg ? 100 / (contrast * contrast) : 1000 / contrast);
      FRACDEAL_REQUIRE(tolerance == p.tolerance || tolerance >= 1e-16, ExcNotSupported,
                       p.settings.origin("Solver/Method"), ": At a contrast of ",
                       scientific(contrast), ", rounding keeps ", name_of(method),
                       " from the tolerance. Use Method = auto.");
      if (tolerance < p.tolerance)
        console.note("At a contrast of " + scientific(contrast) + ", the residual must fall to " +
                     scientific(tolerance) + ". Method = auto is likely to be faster.");
      ShownControl control(p.max_iterations, tolerance, console);
      try
      {
        if (method == Method::gmres)
          model->solve_gmres(control, restart, solution, rhs);
        else if (method == Method::ncg)
          model->solve_ncg(control, solution, rhs);
        else
        {
          // Starting from the boundary values keeps their rows, which have another scale, out of
          // the residual.
          const internal::Constraints &constraints = model->system.system().space.constraints;
          solution = rhs;
          const internal::Rows rows = solution.implementation().modify();
          for (std::size_t k = 0; k < rows.count; ++k)
          {
            for (std::size_t i = 0; i < constraints.n_dofs(); ++i)
              rows[k][i] = constraints.is_constrained(i) ? rows[k][i] : 0;
            constraints.add_weighted(rows[k], 1, rows[k], false);
          }
          dealii::SolverGMRES<SpaceTimeVector>::AdditionalData settings;
          set_restart_length(settings, restart);
          dealii::SolverGMRES<SpaceTimeVector>(control, settings)
            .solve(model->system, solution, rhs, dealii::PreconditionIdentity());
        }
      }
      catch (const dealii::SolverControl::NoConvergence &)
      {
        summary.converged = false;
      }
      summary.iterations = control.last_step();
      if (method != Method::unpreconditioned)
        summary.preconditioned_residual = control.reached();
    }

    void Run::solve_all_at_once(const Method method)
    {
      if (method != Method::unpreconditioned)
        p.blame("Solver/Method",
                [&]
                {
                  const Timed timed(summary.setup_seconds);
                  model->set_up_preconditioner();
                  if (method == Method::direct)
                    model->require_constant_coefficients();
                });
      const unsigned int restart = method == Method::gmres
                                     ? affordable_restart(footprint->gmres_overhead())
                                   : method == Method::unpreconditioned ? affordable_restart(4)
                                                                        : 0;

      // The solution takes the place of a right-hand side that is cheap to rebuild.
      const bool keep_rhs =
        method == Method::unpreconditioned || (method != Method::direct && p.has_general_load());
      SpaceTimeVector solution;
      SpaceTimeVector kept;
      SpaceTimeVector &rhs = keep_rhs ? kept : solution;
      {
        const Timed timed(summary.assemble_seconds);
        console.phase("Assembling the right-hand side");
        model->data().assemble(rhs);
      }
      {
        const Timed timed(summary.solve_seconds);
        console.phase("Solving");
        if (method == Method::direct)
          model->solve_direct(solution);
        else
          iterate(method, solution, rhs, restart);
      }
      {
        const Timed timed(summary.verify_seconds);
        console.phase("Computing the true residual");
        summary.relative_residual = keep_rhs ? model->system.relative_residual(solution, rhs)
                                             : model->data().relative_residual(solution);
        FRACDEAL_REQUIRE(
          std::isfinite(summary.relative_residual), ExcBadInput,
          "The solution is not finite: the data exceeds the range of double precision.");
      }
      if (!summary.converged)
        recorder->stop_writing();
      recorder->add_all(solution);
    }

    void Run::solve_in_space(const Method method, const unsigned int max_rank)
    {
      model->free_preconditioner();
      if (footprint->n_dofs > (p.dim == 3 ? 5e3 : 2e5))
        need_mpi();
      std::optional<Timed> timed(std::in_place, summary.setup_seconds);
      const auto ready = [&](const SpatialSolver solver)
      {
        timed.emplace(summary.solve_seconds);
        console.phase(message("Solving, with ",
                              solver == SpatialSolver::transforms ? "transforms"
                              : solver == SpatialSolver::amg      ? "AMG"
                                                                  : "a sparse factorisation",
                              " in space"));
      };
      if (method == Method::stepping)
      {
        const double before = recorder->verify_seconds + recorder->output_seconds;
        std::tie(summary.iterations, summary.relative_residual) =
          model->solve_stepping(ready, true,
                                [&](const unsigned int step, const Model::Values &values)
                                {
                                  recorder->add_step(step, values);
                                  console.progress(step + 1, p.n_steps);
                                });
        summary.solve_seconds -= recorder->verify_seconds + recorder->output_seconds - before;
        return;
      }
      LowRankSolution solution;
      std::tie(summary.iterations, summary.relative_residual) = model->solve_low_rank(
        ready, max_rank,
        [&](const unsigned int rank, const double residual)
        { console.status(message("rank ", rank, ", residual ", scientific(residual))); },
        solution);
      timed.reset();
      summary.rank = solution.rank();
      recorder->add_all(solution);
    }

    Summary Run::finish(const Stopwatch &since_start)
    {
      recorder->finish();
      if (summary.converged && summary.relative_residual > std::max(1000 * p.tolerance, 1e-9))
        summary.warning = "The true residual of " + scientific(summary.relative_residual) +
                          " is far above the tolerance. The problem is ill-conditioned, and the "
                          "result may be inaccurate. Compare it with another Method.";
      summary.max_error = recorder->max_error;
      for (const std::vector<double> &history : recorder->histories)
        summary.probes.push_back(history.back());
      summary.verify_seconds += recorder->verify_seconds;
      summary.output_seconds += recorder->output_seconds;
      rusage usage = {};
      getrusage(RUSAGE_SELF, &usage);
      summary.peak_memory =
        static_cast<std::uint64_t>(ranks.max(1024. * static_cast<double>(usage.ru_maxrss)));
      summary.n_ranks = ranks.size();
      summary.n_threads = internal::n_threads();
      summary.total_seconds = since_start.seconds();
      ranks.together(
        [&]
        {
          if (!folder || !summary.converged)
            return;
          summary.directory = std::filesystem::absolute(p.directory).lexically_normal();
          folder->write(OutputFolder::parameters_name,
                        [&](std::ostream &out) { out << p.settings.print(); });
          folder->write(OutputFolder::summary_name,
                        [&](std::ostream &out) { out << summary.json(); });
          folder->publish();
        });
      console.phase("");
      return summary;
    }
  } // namespace

  Summary run(const Parameters &parameters,
              const internal::Communicator &ranks,
              Console &console,
              const Stopwatch &since_start,
              const std::function<void()> &need_mpi)
  {
    Run state(parameters, ranks, console, need_mpi);
    state.prepare();
    state.solve();
    return state.finish(since_start);
  }
} // namespace fracdeal::app
