#pragma once

#include <chrono>

namespace fracdeal::internal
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
} // namespace fracdeal::internal
