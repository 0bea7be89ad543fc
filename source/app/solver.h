#pragma once

#include "app/method_choice.h"
#include "app/recorder.h"
#include "app/summary.h"

namespace fracdeal::app
{
  /// Solves on the model's current time mesh by the method that the parameters name, hands the
  /// solution to the recorder, and notes in the summary what that took. All are references.
  struct Solver
  {
    /// With Method = auto, it goes on to another method wherever one fails or turns out slow.
    /// Collective.
    void solve();

    const Parameters &p;
    Model &model;
    const Footprint &footprint;
    Recorder &recorder;
    Summary &summary;
    const internal::Communicator &ranks;
    Console &console;

    /// Is called before Trilinos may be used.
    const std::function<void()> &need_mpi;

  private:
    /// A method, with the limits at which it gives way to the next.
    struct Attempt
    {
      Method method;
      unsigned int max_rank;
      double patience = std::numeric_limits<double>::infinity();
    };

    Choice choose();
    std::vector<Attempt> attempts_for(const Choice &choice) const;
    void solve_automatically();
    void run(const Attempt &attempt);
    unsigned int affordable_restart(double overhead);
    void solve_all_at_once(const Attempt &attempt);
    void iterate(const Attempt &attempt,
                 SpaceTimeVector &solution,
                 const SpaceTimeVector &rhs,
                 unsigned int restart);
    void
    iterate_unpreconditioned(SpaceTimeVector &solution, SpaceTimeVector &rhs, unsigned int restart);
    void solve_in_space(const Attempt &attempt);
  };
} // namespace fracdeal::app
