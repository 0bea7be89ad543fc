#pragma once

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <string>
#include <thread>

namespace fracdeal::app
{
  class Stopwatch
  {
  public:
    double seconds() const
    {
      return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    }

  private:
    std::chrono::steady_clock::time_point start = std::chrono::steady_clock::now();
  };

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
