#include "console.h"

#include <unistd.h>

#include <cmath>
#include <cstdio>
#include <utility>

namespace fracdeal::program
{
  namespace
  {
    constexpr const char *clear_line = "\r\033[K";

    std::string duration(const double seconds)
    {
      const auto [length, unit] = seconds < 120    ? std::pair(1, " s")
                                  : seconds < 7200 ? std::pair(60, " min")
                                                   : std::pair(3600, " h");
      return std::to_string(std::lround(seconds / length)) + unit;
    }
  } // namespace

  Console::Console(const bool silent)
    : silent(silent)
    , terminal(!silent && isatty(STDERR_FILENO) != 0)
  {
    if (!silent)
      ticker = std::thread([this] { tick(); });
  }

  Console::~Console()
  {
    {
      const std::lock_guard<std::mutex> lock(mutex);
      stopping = true;
    }
    wake.notify_one();
    if (ticker.joinable())
      ticker.join();
  }

  std::string Console::line() const
  {
    const double now = seconds_since(current.start);
    std::string text = current.name + ": " + duration(now);
    const auto [done, seconds] = current.latest;
    if (!current.detail.empty())
      text += ", " + current.detail;
    else if (current.total > 0)
      text += ", " + std::to_string(done) + " of " + std::to_string(current.total);
    if (done <= current.first.first)
      return text;
    const double pace =
      (seconds - current.first.second) / static_cast<double>(done - current.first.first);
    const double left = seconds + pace * static_cast<double>(current.total - done) - now;
    return text + ", about " + duration(std::max(left, 1.)) + " left";
  }

  void Console::tick()
  {
    // A log gets its first line soon, and in the end one each minute.
    std::unique_lock<std::mutex> lock(mutex);
    for (std::chrono::duration<double> pause(terminal ? 0.2 : 2);
         !wake.wait_for(lock, pause, [&] { return stopping; });)
    {
      if (!current.name.empty())
        std::fprintf(stderr, "%s%s%s", terminal ? clear_line : "", line().c_str(),
                     terminal ? "" : "\n");
      if (!terminal && pause.count() < 60)
        pause *= 1.25;
    }
  }

  void Console::note(const std::string &text)
  {
    const std::lock_guard<std::mutex> lock(mutex);
    if (!silent)
      std::fprintf(stderr, "%s%s\n", terminal ? clear_line : "", text.c_str());
  }

  void Console::phase(const std::string &name)
  {
    const std::lock_guard<std::mutex> lock(mutex);
    current = {name};
    if (terminal)
      std::fprintf(stderr, "%s%s", clear_line, name.c_str());
    else if (!silent && !name.empty())
      std::fprintf(stderr, "%s\n", name.c_str());
  }

  void Console::status(const std::string &text)
  {
    const std::lock_guard<std::mutex> lock(mutex);
    current.detail = text;
  }

  void Console::progress(const std::size_t done, const std::size_t total)
  {
    const std::lock_guard<std::mutex> lock(mutex);
    current.latest = {done, seconds_since(current.start)};
    if (std::exchange(current.total, total) != total || done < current.first.first)
      current.first = current.latest;
  }
} // namespace fracdeal::program
