#pragma once

#include <atomic>
#include <cstddef>
#include <functional>
#include <memory>

namespace fracdeal::internal
{
  /// While one lives, deal.II's other threads wait for the loops of the thread that made it, and
  /// for nothing else. A loop then starts within a fraction of a microsecond, where the thread pool
  /// takes several. That is for a stretch of many short loops, and no user's code may run in it.
  ///
  /// The loops never wait for a thread to arrive, so they also finish if the pool is busy.
  class ReadyThreads
  {
  public:
    ReadyThreads();
    ReadyThreads(const ReadyThreads &) = delete;
    ReadyThreads &operator=(const ReadyThreads &) = delete;
    ~ReadyThreads();

    /// Whether the calling thread is at work on a loop of some ReadyThreads. The others have their
    /// own parts then, so a loop within that loop stays on this thread.
    static bool are_busy();

    /// Those of the calling thread, or null.
    static ReadyThreads *current();

    /// Calls work(0), ..., work(n - 1), which must not throw. As far as it can, it gives a number
    /// to the same thread each time.
    void run(std::size_t n, const std::function<void(std::size_t)> &work);

  private:
    struct Team;
    std::unique_ptr<Team> team;
  };
} // namespace fracdeal::internal
