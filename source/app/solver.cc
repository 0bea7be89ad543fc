#include "app/solver.h"

#include "app/data_rank.h"
#include "base/available_memory.h"
#include "base/require.h"

namespace fracdeal::app
{
  using internal::message;

  std::optional<std::string> Solver::excuse_for(const std::exception &error,
                                                const Attempt &attempt) const
  {
    if (dynamic_cast<const ExcRankLimit *>(&error) != nullptr)
      return message("would need a rank above ", attempt.max_rank);
    if (dynamic_cast<const TooSlow *>(&error) != nullptr)
      return "converged slowly";
    if (dynamic_cast<const dealii::SolverControl::NoConvergence *>(&error) != nullptr)
      return "did not reach the tolerance";
    if (dynamic_cast<const ExcNotSupported *>(&error) != nullptr)
      return "does not take this problem";

    // Under MPI, memory can run out on one rank alone.
    if (dynamic_cast<const ExcNotEnoughMemory *>(&error) != nullptr && ranks.size() == 1)
      return "ran out of memory";
    return std::nullopt;
  }

  const internal::TwoSided &Solver::preconditioner()
  {
    if (!two_sided)
    {
      two_sided.emplace(model.system().shared_system());
      has_chosen_scaling = false;
    }
    return *two_sided;
  }

  const internal::TwoSided &Solver::scaled_preconditioner()
  {
    if (!two_sided || !has_chosen_scaling)
    {
      preconditioner();
      p.blame("Solver/Scaling", [&] { two_sided->choose_scaling(p.scaling); });
      has_chosen_scaling = true;
    }
    return *two_sided;
  }

  void Solver::solve()
  {
    two_sided.reset();
    summary.scheme = p.scheme;
    summary.steps = p.n_steps;
    summary.time_points = p.n_points();
    summary.unknowns = model.system().n_free_unknowns();
    console.phase("Setting up");
    if (p.method == Method::automatic)
      solve_automatically();
    else
      run({p.method, p.max_rank});
  }

  Choice Solver::choose()
  {
    if (p.is_nonlinear())
      return {Method::stepping, Method::stepping, 0,
              p.nonlinear_source ? "the source is nonlinear" : "the diffusion depends on t or u"};

    const Timed timed(summary.setup_seconds);
    const auto memory = [&] { return ranks.min(memory_left(ranks)); };
    std::optional<BoxFacts> box;
    try
    {
      if (transforms_are_cheap(p, model.footprint()))
      {
        // Trying the scaling takes a few dozen spatial solves. On one rank, GMRES cannot catch up
        // with multigrid by it.
        const internal::BoxModel &found = preconditioner().model();
        if (ranks.size() > 1 ||
            !steps_by_multigrid(p, model.footprint(), found.contrast(), memory()))
          scaled_preconditioner();
        box = {found.is_exact(), found.contrast(), preconditioner().condition(),
               preconditioner().is_scaled()};
      }
    }
    catch (const ExcNotSupported &)
    {
      box.reset();
    }
    Choice choice = choose_method(p, model.footprint(), box, memory(), ranks.size());
    if (choice.method == Method::low_rank &&
        ranks.max(shows_rank_above(model, choice.max_rank, p.tolerance) ? 1 : 0) > 0)
    {
      choice.method = choice.fallback;
      choice.reason = message("a sample of the data has a rank above ", choice.max_rank);
    }
    return choice;
  }

  std::vector<Solver::Attempt> Solver::attempts_for(const Choice &choice) const
  {
    std::vector<Attempt> attempts;
    if (choice.method == Method::low_rank)
      attempts.push_back({Method::low_rank, choice.max_rank});
    if (choice.fallback != Method::stepping)
      attempts.push_back({choice.fallback, 0, choice.patience});
    attempts.push_back({Method::stepping, 0});
    if (p.is_nonlinear())
      return attempts;

    // Stepping rarely fails. If it does, each other method gets all that the parameters allow.
    for (const Method method : {Method::low_rank, Method::direct, Method::gmres, Method::ncg})
      if (method == Method::low_rank || !model.footprint().is_divided)
        attempts.push_back({method, p.max_rank});
    return attempts;
  }

  void Solver::solve_automatically()
  {
    // A method that has failed on one time mesh is not tried on the next.
    Choice choice = choose();
    if (choice.method == Method::low_rank && !low_rank_excuse.empty())
      std::tie(choice.method, choice.reason) = std::pair(choice.fallback, low_rank_excuse);
    summary.reason = choice.reason;
    std::exception_ptr of_stepping;
    for (const Attempt &attempt : attempts_for(choice))
      try
      {
        console.note("Method: " + name_of(attempt.method) + ", since " + summary.reason + ".");
        return run(attempt);
      }
      catch (const std::exception &error)
      {
        const std::optional<std::string> excuse = excuse_for(error, attempt);
        if (!excuse)
          throw;
        if (!of_stepping)
          summary.reason =
            (attempt.method == Method::low_rank ? "the low-rank solver" : name_of(attempt.method)) +
            ' ' + *excuse;
        if (attempt.method == Method::low_rank)
          low_rank_excuse = summary.reason;
        if (attempt.method == Method::stepping)
        {
          of_stepping = std::current_exception();
          recorder.start();
        }
      }
    std::rethrow_exception(of_stepping);
  }

  void Solver::run(const Attempt &attempt)
  {
    summary.method = name_of(attempt.method);
    summary.iterations = 0;
    summary.preconditioned_residual.reset();
    summary.rank.reset();
    summary.spatial_solver.reset();
    summary.scaling.reset();
    const bool is_in_space =
      attempt.method == Method::stepping || attempt.method == Method::low_rank;
    summary.divided = model.footprint().is_divided       ? "space"
                      : ranks.size() > 1 && !is_in_space ? "steps"
                                                         : "nothing";
    if (is_in_space)
      solve_in_space(attempt);
    else
      solve_all_at_once(attempt);
  }
} // namespace fracdeal::app
