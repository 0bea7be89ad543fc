#include "app/console.h"

#include <unistd.h>

#include <cstdio>

namespace fracdeal::app
{
  namespace
  {
    constexpr const char *clear_line = "\r\033[K";
  }

  std::string scientific(const double value)
  {
    char text[32];
    std::snprintf(text, sizeof(text), "%.1e", value);
    return text;
  }

  Console::Console(const bool silent)
    : silent(silent)
    , terminal(!silent && isatty(STDERR_FILENO) != 0)
  {
    if (!silent)
      ticker = std::thread([this] { tick(); });
  }

  Console::~Console()
  {
    phase("");
    {
      const std::lock_guard<std::mutex> lock(mutex);
      stopping = true;
    }
    wake.notify_one();
    if (ticker.joinable())
      ticker.join();
  }

  void Console::tick()
  {
    std::unique_lock<std::mutex> lock(mutex);
    while (!wake.wait_for(lock, std::chrono::milliseconds(terminal ? 200 : 10'000),
                          [&] { return stopping; }))
      if (!phase_name.empty())
        std::fprintf(stderr, "%s%s: %.1f s  %s%s", terminal ? clear_line : "", phase_name.c_str(),
                     phase_watch.seconds(), detail.c_str(), terminal ? "" : "\n");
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
    phase_name = name;
    detail.clear();
    phase_watch = {};
    if (terminal)
      std::fprintf(stderr, "%s%s", clear_line, name.c_str());
    else if (!silent && !name.empty())
      std::fprintf(stderr, "%s\n", name.c_str());
  }

  void Console::status(const std::string &text)
  {
    const std::lock_guard<std::mutex> lock(mutex);
    detail = text;
  }

  void Console::progress(const std::size_t done, const std::size_t total)
  {
    status(std::to_string(done) + " of " + std::to_string(total));
  }
} // namespace fracdeal::app
