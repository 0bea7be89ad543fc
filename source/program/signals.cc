#include "signals.h"

#include <atomic>
#include <csignal>
#include <cstdlib>
#include <ctime>
#include <mutex>
#include <thread>

namespace fracdeal::program
{
  namespace
  {
    sigset_t wanted_signals;
    std::atomic<int> received = 0;
    std::atomic<bool> is_stopping = false;

    /// The whole seconds between the last two calls of stop_if_asked().
    std::atomic<std::time_t> last_look = 0;
    std::atomic<std::time_t> pause_between_looks = 0;

    std::mutex words_mutex;
    std::function<void()> last_words;

    /// Every thread blocks the signals, and one waits for them. So no library can swallow one by a
    /// handler of its own, as METIS would. OpenBLAS starts threads while it is loaded, and only
    /// this section runs before that. A signal that is ignored, as under nohup, stays so.
    void block_signals(int, char **, char **)
    {
      sigemptyset(&wanted_signals);
      for (const int number : {SIGINT, SIGTERM, SIGHUP})
        if (struct sigaction given = {};
            sigaction(number, nullptr, &given) == 0 && given.sa_handler != SIG_IGN)
          sigaddset(&wanted_signals, number);
      sigprocmask(SIG_BLOCK, &wanted_signals, nullptr);
    }
    [[gnu::section(".preinit_array"), gnu::used]] const auto before_all_else = &block_signals;

    void wait_for_signals()
    {
      int number = 0;
      sigwait(&wanted_signals, &number);
      received = number;

      // A run that has noticed may take as long as it needs to write its files.
      const timespec grace = {2 + 2 * pause_between_looks, 0};
      while (sigtimedwait(&wanted_signals, nullptr, &grace) < 0 && is_stopping)
        ;
      const std::lock_guard<std::mutex> lock(words_mutex);
      if (last_words)
        last_words();
      end_if_asked();
    }
  } // namespace

  void take_signals()
  {
    std::signal(SIGXFSZ, SIG_IGN); // so that a limit on file size makes the write fail
    std::thread(wait_for_signals).detach();
  }

  LastWords::LastWords(std::function<void()> words)
  {
    const std::lock_guard<std::mutex> lock(words_mutex);
    last_words = std::move(words);
  }

  LastWords::~LastWords()
  {
    const std::lock_guard<std::mutex> lock(words_mutex);
    last_words = nullptr;
  }

  void stop_if_asked()
  {
    const std::time_t now = std::time(nullptr);
    const std::time_t before = last_look.exchange(now);
    pause_between_looks = before > 0 ? now - before : 0;
    if (received == 0)
      return;
    is_stopping = true;
    throw Stopped();
  }

  void end_if_asked()
  {
    if (received == 0)
      return;
    std::signal(received, SIG_DFL);
    pthread_sigmask(SIG_UNBLOCK, &wanted_signals, nullptr);
    std::raise(received);
    std::_Exit(128 + received);
  }
} // namespace fracdeal::program
