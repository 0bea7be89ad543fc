// Rough solves on the coarse cells show where those are too large. Once none is, the problem is
// solved on the fine cells, and again on the coarse ones with the same time steps. Their distance
// bounds the error in space.

#include "simulation/space_search.h"

#include "base/available_memory.h"
#include "cells/cell_choice.h"
#include "simulation/run.h"

#include <deal.II/lac/solver_control.h>

#include <iomanip>

namespace fracdeal::internal::front
{
  namespace
  {
    /// Passes on how a solve goes, and keeps its results back.
    class HeldSink : public ResultSink
    {
    public:
      HeldSink(ResultSink &to, const bool is_quiet, const bool holds_snapshots = true)
        : to(to)
        , is_quiet(is_quiet)
        , holds_snapshots(holds_snapshots)
      {
      }

      void note(const std::string &text) override
      {
        if (!is_quiet)
          to.note(text);
      }
      void phase(const std::string &name) override { to.phase(name); }
      void status(const std::string &text) override { to.status(text); }
      void progress(const std::size_t done, const std::size_t total) override
      {
        to.progress(done, total);
      }
      void need_mpi() override { to.need_mpi(); }

      void take_snapshot(const std::size_t number, Snapshot snapshot) override
      {
        if (holds_snapshots)
          ResultSink::take_snapshot(number, std::move(snapshot));
        else
          to.take_snapshot(number, std::move(snapshot));
      }

      /// Hands them on, if there are any.
      void release(const Stopwatch &watch)
      {
        for (std::size_t k = 0; k < result.snapshots.size(); ++k)
        {
          result.snapshots[k].is_final = false;
          to.take_snapshot(k, std::move(result.snapshots[k]));
        }
        result.snapshots.clear();
        result.summary.total_seconds = watch.seconds();
        if (!result.times.empty())
          to.take_result(result);
      }

      ResultSink &to;
      const bool is_quiet;
      const bool holds_snapshots;
    };

    /// Whether a solve may have failed only since its cells are too large.
    bool may_need_cells(const std::exception &error)
    {
      return dynamic_cast<const ExcNewtonFailed *>(&error) != nullptr ||
             dynamic_cast<const ExcNotReached *>(&error) != nullptr ||
             dynamic_cast<const ExcBadInput *>(&error) != nullptr;
    }

    /// Whether it has met a limit of the machine or the method.
    bool is_limit(const std::exception &error)
    {
      return dynamic_cast<const ExcNotEnoughMemory *>(&error) != nullptr ||
             dynamic_cast<const std::bad_alloc *>(&error) != nullptr ||
             dynamic_cast<const ExcNotSupported *>(&error) != nullptr ||
             dynamic_cast<const ExcRankLimit *>(&error) != nullptr ||
             dynamic_cast<const ExcNotReached *>(&error) != nullptr ||
             dynamic_cast<const dealii::SolverControl::NoConvergence *>(&error) != nullptr;
    }

    class SpaceSearch
    {
    public:
      SpaceSearch(const Inputs &inputs,
                  const Parameters &p,
                  const Communicator &ranks,
                  const Stopwatch &watch,
                  ResultSink &sink)
        : inputs(inputs)
        , p(p)
        , ranks(ranks)
        , watch(watch)
        , sink(sink)
        , quiet(sink, true)
        , schedule(p)
        , choice(choice_up_to(4))
      {
      }

      void solve()
      {
        const Parameters first = on_cells(true);
        const Footprint footprint(first, ranks, false);
        footprint.require_room(first.n_points(), footprint.base);
        sink.expect(footprint.output_bytes());
        std::string reason;
        try
        {
          ranks.run_and_share_errors([&] { reason = refine_and_check(); });
        }
        catch (const std::exception &error)
        {
          if (!std::isfinite(least_error) || !is_limit(error))
            throw;
          reason = cause_of(error);
        }
        FRACDEAL_REQUIRE(reason.empty(), ExcNotReached, p.keys.origin("Space/Accuracy"),
                         ": The accuracy ", p.space_accuracy, " is beyond reach", reached, ". ",
                         reason);
      }

    private:
      /// Returns why it has given up, if it has.
      std::string refine_and_check()
      {
        // A mesh's review guesses far too high, and the first check tells by how much. On a line
        // the first cells are nearly always enough.
        double goal = p.space_accuracy / choice->trust * (p.mesh ? 16 : p.dim == 2 ? 0.25 : 1);
        bool wants_reviews = p.mesh || p.dim > 1;

        // Cells that begin to see a feature may show a larger error for a while.
        double useful_cells = 0;
        double n_cells = 0;
        for (unsigned int n_idle = 0; n_idle < 3 || (n_idle < 10 && n_cells < 10 * useful_cells);)
        {
          refine_roughly(goal, choice->has_reviews && (wants_reviews || p.is_nonlinear()));
          const double before = least_error;
          const auto found = check();
          if (!found)
            continue;
          const auto [error, guess] = *found;
          if (error <= p.space_accuracy)
            return "";
          if (choice->is_at_limit)
            return "It would pass the limit of work. Ask for less, or give the cells.";
          n_idle = error < 0.8 * before || (error > 0.1 && std::isfinite(error)) ? 0 : n_idle + 1;
          n_cells = static_cast<double>(coarse->start.summary.cells);
          useful_cells = n_idle == 0 ? n_cells : useful_cells;

          // The reviews have missed something. A box's cells then all shrink a little, but those
          // of a mesh can only be halved.
          const double excess = std::min((coarse->p.degree == 1 ? 1.2
                                          : p.dim == 1          ? 4
                                                                : 2) *
                                           error / p.space_accuracy,
                                         1e3);
          const bool follows_review =
            std::isfinite(error) && choice->has_reviews &&
            (p.mesh || guess > goal || excess > 10 || coarse->p.degree > 1);
          if (std::isfinite(error))
            goal = std::min(goal, guess / std::min(excess, p.mesh ? 100. : 20.));
          choice->refine(follows_review ? goal : HUGE_VAL, p.mesh && n_idle == 0 ? 1 : excess);
          wants_reviews = p.mesh || error > 0.1;
        }
        return "Finer cells have stopped lowering the error. Rounding may be the limit, or a "
               "result has no finite value.";
      }

      std::unique_ptr<CellChoice> choice_up_to(const unsigned int degree) const
      {
        return p.mesh ? CellChoice::of_mesh(p, degree)
                      : CellChoice::of_box(p, schedule.settling_time, degree);
      }

      /// Right after a jump, a higher degree overshoots on any cells. If a nonlinear term has not
      /// borne that, this starts again with degree 1, unless the degree is given.
      bool falls_back_after(const Run &failed)
      {
        const auto is_just_before = [&](const double jump)
        { return std::abs(failed.reached_time() - jump) < 0.01 * schedule.settling_time; };
        const std::vector<double> &jumps = inspector->reading.jumps;
        if (!p.is_nonlinear() || coarse->p.degree == p.degree ||
            !(is_just_before(0) || std::any_of(jumps.begin(), jumps.end(), is_just_before)))
          return false;
        choice = choice_up_to(1);
        return true;
      }

      Parameters on_cells(const bool is_fine) const
      {
        const Cells cells = choice->cells(is_fine);
        Parameters made = Parameters::of(inputs, p.keys, &cells);

        // That keeps the fit of its kernel.
        made.memory = p.memory;
        return made;
      }

      /// For the current cells, without snapshots and with a looser accuracy in time.
      void set_up_coarse()
      {
        inspector.reset();
        Parameters rough = on_cells(false);
        rough.n_snapshots = 0;
        rough.snapshot_times.clear();
        rough.exact_solution.reset();
        rough.accuracy = rough.accuracy > 0 ? std::max(rough.accuracy, p.space_accuracy) : 0;
        std::shared_ptr<const Discretization> none;
        coarse.emplace(std::move(rough), ranks, quiet, none, [](const Setup &) {});
        points.emplace(*coarse->problem);
        inspector.emplace(*coarse->problem, *points, schedule, true);
      }

      /// Sets up the coarse cells, after refining them until a review meets the goal.
      void refine_roughly(const double goal, const bool wants_reviews)
      {
        double failed_at = 0;
        for (unsigned int n_rounds = 0, n_failures = 0;; ++n_rounds)
        {
          set_up_coarse();
          if (!wants_reviews || choice->is_at_limit || n_rounds >= (p.mesh ? 24 : 6))
            return;
          Run run(*coarse, watch, quiet, &*inspector);
          try
          {
            run.scout();
          }
          catch (const std::exception &error)
          {
            // What fails at the same time on finer cells is left for the fine space to report.
            if (!may_need_cells(error))
              throw;
            if (falls_back_after(run))
              continue;
            const double time = run.reached_time();
            if (!p.is_nonlinear() ||
                std::abs(time - std::exchange(failed_at, time)) <= 0.02 * time || ++n_failures > 3)
              return;
            choice->refine(HUGE_VAL, 32);
            continue;
          }
          choice->lower_limit(most_nodes(p, coarse->p.degree, 1.5 * run.time_points()));
          const double guess = choice->review(*coarse->problem, inspector->reading);
          sink.note(message("Cells: ", coarse->start.summary.cells, " of degree ", coarse->p.degree,
                            " show an error of about ", std::setprecision(1), guess, '.'));
          if (guess <= goal)
            return;
          choice->refine(goal, 1);
        }
      }

      /// Solves on the fine cells, and hands that on if it is the best so far. Returns its
      /// estimated error, and what the review of the coarse cells has guessed, unless it falls
      /// back.
      std::optional<std::pair<double, double>> check()
      {
        const Stopwatch fine_watch;
        std::shared_ptr<const Discretization> none;
        const Setup fine(on_cells(true), ranks, sink, none,
                         [&](const Setup &setup) { sink.note(setup.footprint->describe()); });
        HeldSink held(sink, false,
                      2 * fine.footprint->output_bytes() < ranks.min(memory_left(ranks)) / 4);
        Inspector of_fine(*fine.problem, *points, schedule, false);
        Run run(fine, watch, held, &of_fine);
        Distance distance = {HUGE_VAL, "the field"};
        double guess = 0;
        try
        {
          run.solve();
          Summary &summary = held.result.summary;
          const double fine_seconds = fine_watch.seconds();
          const InfiniteResults infinite(*coarse->problem);
          summary.warnings = joined<std::string>({summary.warnings, infinite.warnings});
          summary.converged = false;
          summary.reached_time = p.end_time;
          coarse->p.output_times = held.result.times;
          if (repeat_coarse(run))
          {
            distance = distance_between(of_fine.reading, inspector->reading, *points, infinite);
            distance.value = choice->trust * ranks.max(distance.value);
            summary.estimated_space_error = distance.value;
            if (distance.value > p.space_accuracy)
              guess = choice->review(*coarse->problem, inspector->reading);
          }
          choice->lower_limit(most_nodes(p, fine.p.degree, run.time_points()));

          // An accuracy that is far beyond the limit is not worth all the work that that allows.
          if (const double n = fine.footprint->n_dofs;
              n * std::pow(distance.value / p.space_accuracy, p.dim / choice->order) >
                8 * choice->node_limit &&
              std::isfinite(distance.value))
            choice->lower_limit(std::max(most_nodes(p, fine.p.degree, run.time_points()) / 8, n));
          summary.choice_seconds = watch.seconds() - fine_seconds;
        }
        catch (const std::exception &error)
        {
          if (may_need_cells(error) && falls_back_after(run))
            return std::nullopt;
          if (!std::isfinite(least_error) || !held.holds_snapshots)
            ranks.run_and_share_errors([&] { held.release(watch); });
          throw;
        }
        take(held, distance);
        return std::pair(distance.value, guess);
      }

      /// Whether the coarse cells have a solution on the time mesh of the fine ones.
      bool repeat_coarse(const Run &fine)
      {
        try
        {
          Run(*coarse, watch, quiet, &*inspector).repeat(fine);
          return true;
        }
        catch (const std::exception &error)
        {
          if (!may_need_cells(error) || !p.is_nonlinear())
            throw;
          return false;
        }
      }

      void take(HeldSink &held, const Distance &distance)
      {
        Summary &summary = held.result.summary;
        sink.note(
          message("The estimated error in space is ", std::setprecision(2), distance.value,
                  distance.name.empty() ? "." : ", and largest for " + distance.name + '.'));
        if (distance.value > least_error && held.holds_snapshots)
          return;
        least_error = distance.value;
        reached = message(": with ", summary.cells, " cells of degree ", summary.degree,
                          ", the estimated error of ", distance.name, " is ", std::setprecision(2),
                          distance.value);
        summary.converged = distance.value <= p.space_accuracy;
        if (summary.converged)
          summary.reached_time.reset();
        ranks.run_and_share_errors([&] { held.release(watch); });
      }

      const Inputs &inputs;
      const Parameters &p;
      const Communicator &ranks;
      const Stopwatch &watch;
      ResultSink &sink;
      HeldSink quiet;
      const Schedule schedule;
      std::unique_ptr<CellChoice> choice;

      /// On the current coarse cells.
      std::optional<Setup> coarse;
      std::optional<SamplePoints> points;
      std::optional<Inspector> inspector;

      /// Of the result that the sink has, and the same in words.
      double least_error = HUGE_VAL;
      std::string reached;
    };
  } // namespace

  void solve_to_space_accuracy(const Inputs &inputs,
                               const Parameters &p,
                               const Communicator &ranks,
                               const Stopwatch &watch,
                               ResultSink &sink)
  {
    SpaceSearch(inputs, p, ranks, watch, sink).solve();
  }
} // namespace fracdeal::internal::front
