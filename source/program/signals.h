#pragma once

#include <exception>
#include <functional>

namespace fracdeal::program
{
  /// What stop_if_asked() throws.
  struct Stopped : std::exception
  {
    const char *what() const noexcept override { return "The run was stopped by a signal."; }
  };

  /// From now on SIGINT, SIGTERM and SIGHUP ask the run to stop, so that it can keep what it has
  /// reached. If it does not look within two seconds and two steps, as in a long factorisation, or
  /// at a second signal, another thread calls the last words and ends the process.
  void take_signals();

  /// Sets them, while this object lives.
  struct LastWords
  {
    explicit LastWords(std::function<void()> words);
    LastWords(const LastWords &) = delete;
    LastWords &operator=(const LastWords &) = delete;
    ~LastWords();
  };

  void stop_if_asked();

  /// Ends the process by the signal that has come, if any has.
  void end_if_asked();
} // namespace fracdeal::program
