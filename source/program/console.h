#pragma once

#include <fracdeal/result/result.h>

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <thread>

namespace fracdeal::program
{
  using Clock = std::chrono::steady_clock;

  inline double seconds_since(const Clock::time_point start)
  {
    return std::chrono::duration<double>(Clock::now() - start).count();
  }

  /// Messages and progress on standard error: a line that keeps moving on a terminal, and plain
  /// lines elsewhere. A thread of its own keeps it going while the solver is silent.
  class Console : public ResultSink
  {
  public:
    explicit Console(bool silent);
    Console(const Console &) = delete;
    Console &operator=(const Console &) = delete;
    ~Console() override;

    void note(const std::string &text) override;
    void phase(const std::string &name) override;
    void status(const std::string &text) override;
    void progress(std::size_t done, std::size_t total) override;

  private:
    void tick();

    /// For example "Solving: 12 s, 300 of 1000, about 28 s left".
    std::string line() const;

    const bool silent;
    const bool terminal;
    std::mutex mutex;
    std::condition_variable wake;
    bool stopping = false;

    struct Phase
    {
      std::string name;
      Clock::time_point start = Clock::now();
      std::string detail = {};

      /// The first count and the latest, with their seconds. What comes before the first is set-up.
      std::size_t total = 0;
      std::pair<std::size_t, double> first = {};
      std::pair<std::size_t, double> latest = {};
    } current;
    std::thread ticker;
  };
} // namespace fracdeal::program
