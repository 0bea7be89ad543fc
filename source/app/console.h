#pragma once

#include "base/stopwatch.h"

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <string>
#include <thread>

namespace fracdeal::app
{
  using internal::Stopwatch;
  using internal::Timed;

  /// For example "1.2e-07".
  std::string scientific(double value);

  /// Messages and progress on standard error: a line that keeps moving on a terminal, and plain
  /// lines elsewhere.
  class Console
  {
  public:
    explicit Console(bool silent);
    Console(const Console &) = delete;
    Console &operator=(const Console &) = delete;
    ~Console();

    void note(const std::string &text);

    /// Starts a phase, or with an empty name ends the last.
    void phase(const std::string &name);

    /// Says how far the phase has come.
    void status(const std::string &text);
    void progress(std::size_t done, std::size_t total);

  private:
    void tick();

    const bool silent;
    const bool terminal;
    std::mutex mutex;
    std::condition_variable wake;
    bool stopping = false;
    std::string phase_name;
    std::string detail;
    Stopwatch phase_watch;
    std::thread ticker;
  };
} // namespace fracdeal::app
