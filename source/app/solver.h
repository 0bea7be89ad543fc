#pragma once

#include "app/method_choice.h"
#include "app/recorder.h"
#include "app/summary.h"
#include "solvers/two_sided.h"
#include "solvers/two_sided_solve.h"

namespace fracdeal::app
{
  /// Solves on the model's current time mesh by the method that the parameters name, hands the
  /// solution to the recorder, and notes in the summary what that took.
  struct Solver
  {
    /// With Method = auto, it goes on to another method wherever one fails or turns out slow.
    /// Collective.
    void solve();

    const Parameters &p;
    const Model &model;
    Recorder &recorder;
    Summary &summary;
    const internal::Communicator &ranks;
    Console &console;

    /// Is called before Trilinos may be used.
    std::function<void()> need_mpi;

    /// The preconditioner for the current time mesh, once it is set up.
    std::optional<internal::TwoSided> two_sided = {};
    bool has_chosen_scaling = false;

    /// Why the low-rank solver has failed on an earlier time mesh, if it has.
    std::string low_rank_excuse = {};

  private:
    /// A method, with the limits at which it gives way to the next.
    struct Attempt
    {
      Method method;
      unsigned int max_rank;
      double patience = std::numeric_limits<double>::infinity();
    };

    /// Stops a GMRES that has lost its patience.
    struct TooSlow : std::exception
    {
    };

    Choice choose();
    std::vector<Attempt> attempts_for(const Choice &choice) const;
    void solve_automatically();
    void run(const Attempt &attempt);

    /// Why a method has failed, if another may do better.
    std::optional<std::string> excuse_for(const std::exception &error,
                                          const Attempt &attempt) const;

    /// Sets it up, unless that is done. Throws ExcNotSupported off a box.
    const internal::TwoSided &preconditioner();

    /// The same, once it is scaled or not as the parameters say.
    const internal::TwoSided &scaled_preconditioner();

    void solve_all_at_once(const Attempt &attempt);
    unsigned int affordable_restart(double overhead);
    void iterate(const Attempt &attempt,
                 SpaceTimeVector &solution,
                 const SpaceTimeVector &rhs,
                 unsigned int restart);
    bool
    iterate_unpreconditioned(SpaceTimeVector &solution, SpaceTimeVector &rhs, unsigned int restart);
    void show_iteration(unsigned int iteration, double residual);
    internal::Reassemble reassemble() const;

    void solve_in_space(const Attempt &attempt);
    void solve_by_steps(const SpatialSettings &settings);
    void solve_in_low_rank(const SpatialSettings &settings, unsigned int max_rank);
    void announce(SpatialSolver solver);
  };
} // namespace fracdeal::app
