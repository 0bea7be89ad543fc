#include "base/ready_threads.h"

#include "base/parallel.h"
#include "base/require.h"

#include <deal.II/base/thread_management.h>

#include <thread>

namespace fracdeal::internal
{
  namespace
  {
    thread_local ReadyThreads *of_this_thread = nullptr;
    thread_local bool is_in_loop = false;

    void run_part(const std::function<void(std::size_t)> &work, const std::size_t part)
    {
      is_in_loop = true;
      work(part);
      is_in_loop = false;
    }

    /// Gives way to other processes once the wait is no longer short.
    template <typename Condition>
    void spin_until(const Condition &condition)
    {
      for (unsigned int tries = 0; !condition(); ++tries)
        if (tries > 20000)
          std::this_thread::yield();
    }
  } // namespace

  struct ReadyThreads::Team
  {
    enum State
    {
      idle,
      offered,
      taken,
      dismissed
    };

    /// One for each helper. Whoever moves it from `offered` to `taken` does its part of the loop.
    struct alignas(64) Seat
    {
      std::atomic<State> state = idle;
      const std::function<void(std::size_t)> *work = nullptr;
    };

    explicit Team(const std::size_t size)
      : seats(size)
    {
    }

    Team(const Team &) = delete;
    Team &operator=(const Team &) = delete;

    // Joining throws only what a helper has thrown, and none does.
    // NOLINTNEXTLINE(bugprone-exception-escape)
    ~Team()
    {
      for (Seat &seat : seats)
        seat.state = dismissed;
      helpers.join_all();
    }

    void take(const std::size_t k)
    {
      if (State expected = offered; seats[k].state.compare_exchange_strong(expected, taken))
      {
        run_part(*seats[k].work, k);
        seats[k].state = idle;
      }
    }

    void help(const std::size_t k)
    {
      // The pool may hand this task to the leader, who must not wait for itself.
      while (std::this_thread::get_id() != leader && seats[k].state != dismissed)
      {
        spin_until([&] { return seats[k].state == offered || seats[k].state == dismissed; });
        take(k);
      }
    }

    const std::thread::id leader = std::this_thread::get_id();
    std::vector<Seat> seats;
    dealii::Threads::TaskGroup<void> helpers;
  };

  ReadyThreads::ReadyThreads()
  {
    if (n_threads() == 1 || of_this_thread != nullptr)
      return;
    team = std::make_unique<Team>(n_threads());
    for (std::size_t k = 1; k < team->seats.size(); ++k)
      team->helpers += dealii::Threads::new_task([&all = *team, k] { all.help(k); });
    of_this_thread = this;
  }

  ReadyThreads::~ReadyThreads()
  {
    if (team)
      of_this_thread = nullptr;
  }

  bool ReadyThreads::are_busy()
  {
    return is_in_loop;
  }

  ReadyThreads *ReadyThreads::current()
  {
    return of_this_thread;
  }

  void ReadyThreads::run(const std::size_t n, const std::function<void(std::size_t)> &work)
  {
    AssertIndexRange(n, team->seats.size() + 1);
    for (std::size_t k = 1; k < n; ++k)
    {
      team->seats[k].work = &work;
      team->seats[k].state = Team::offered;
    }
    run_part(work, 0);
    for (std::size_t k = 1; k < n; ++k)
      team->take(k);
    for (std::size_t k = 1; k < n; ++k)
      spin_until([&] { return team->seats[k].state == Team::idle; });
  }
} // namespace fracdeal::internal
