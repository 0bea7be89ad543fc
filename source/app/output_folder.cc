#include "app/output_folder.h"

#include "base/available_memory.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstring>
#include <fstream>
#include <mutex>
#include <thread>
#include <utility>

namespace fracdeal::app
{
  namespace fs = std::filesystem;

  namespace
  {
    constexpr const char *staging_prefix = ".fracdeal-partial-";

    /// A signal takes effect only when no file is being moved, and after cleaning up.
    struct Interruption
    {
      Interruption()
      {
        if (pipe2(channel, O_CLOEXEC) != 0)
          return;
        std::thread([this] { serve(); }).detach();
        for (const int number : {SIGINT, SIGTERM, SIGHUP})
          if (std::signal(number, forward) == SIG_IGN)
            std::signal(number, SIG_IGN);
        std::signal(SIGXFSZ, SIG_IGN); // so that a limit on file size makes the write fail
      }

      static void forward(const int number)
      {
        const auto byte = static_cast<char>(number);
        if (::write(channel[1], &byte, 1) != 1)
          _exit(128 + number);
      }

      void serve()
      {
        char number = 0;
        while (read(channel[0], &number, 1) != 1)
          ;
        const std::lock_guard<std::mutex> lock(mutex);
        std::error_code ignored;
        fs::remove_all(staging, ignored);
        std::signal(number, SIG_DFL);
        std::raise(number);
      }

      static inline int channel[2] = {};
      std::mutex mutex;
      fs::path staging;
    };

    Interruption &interruption()
    {
      static auto *const instance = new Interruption; // its thread outlives main()
      return *instance;
    }

    /// A descriptor that holds the folder's lock until it is closed, or -1.
    int lock_folder(const fs::path &path, const int flags)
    {
      const int descriptor = open(path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
      if (descriptor < 0 || flock(descriptor, LOCK_EX | flags) == 0)
        return descriptor;
      close(descriptor);
      return -1;
    }

    /// Keeps other runs from the folder meanwhile.
    struct Exclusive
    {
      explicit Exclusive(const fs::path &path)
        : descriptor(lock_folder(path, 0))
      {
      }
      Exclusive(const Exclusive &) = delete;
      Exclusive &operator=(const Exclusive &) = delete;
      ~Exclusive() { close(descriptor); }

      int descriptor;
    };
  } // namespace

  std::string OutputFolder::snapshot_name(const std::size_t number)
  {
    const std::string digits = std::to_string(number);
    return "solution-" + std::string(4 - std::min<std::size_t>(4, digits.size()), '0') + digits +
           ".vtu";
  }

  void OutputFolder::check(const bool condition, const std::string &reason) const
  {
    if (!condition)
      throw OutputError("Cannot write to the output directory " + folder.string() + ": " + reason +
                        ".");
  }

  std::vector<fs::path> OutputFolder::earlier_results() const
  {
    std::vector<fs::path> found;
    const auto look = [&](const std::string &name)
    {
      std::error_code error;
      const fs::file_status status = fs::symlink_status(folder / name, error);
      check(!fs::is_directory(status), name + " is a directory");
      if (fs::exists(status))
        found.emplace_back(name);
      return fs::exists(status);
    };
    for (const char *name :
         {summary_name, parameters_name, collection_name, probes_name, balance_name})
      look(name);
    for (std::size_t number = 0; look(snapshot_name(number));)
      ++number;
    return found;
  }

  OutputFolder::OutputFolder(const std::string &name)
    : folder(name)
  {
    std::error_code error;
    created = fs::create_directories(folder, error);
    check(!error, error.message());
    const Exclusive exclusive(folder);
    earlier_results();
    for (const fs::directory_entry &entry : fs::directory_iterator(folder, error))
      if (entry.path().filename().string().rfind(staging_prefix, 0) == 0)
        if (const int unused = lock_folder(entry.path(), LOCK_NB); unused >= 0)
        {
          fs::remove_all(entry.path(), error);
          close(unused);
        }

    const std::lock_guard<std::mutex> lock(interruption().mutex);
    std::string pattern = (folder / staging_prefix).string() + "XXXXXX";
    const bool made = mkdtemp(pattern.data()) != nullptr;
    check(made, std::strerror(errno));
    interruption().staging = staging = pattern;
    staging_lock = lock_folder(staging, 0);
  }

  OutputFolder::~OutputFolder()
  {
    std::error_code ignored;
    fs::remove_all(staging, ignored);
    close(staging_lock);
    if (created)
      rmdir(folder.c_str()); // only if it is still empty
  }

  void OutputFolder::require_space(const double bytes) const
  {
    std::error_code error;
    const auto available = static_cast<double>(fs::space(staging, error).available);
    check(error || bytes <= available, "the results need about " + internal::format_bytes(bytes) +
                                         ", but the disk has only " +
                                         internal::format_bytes(available));
  }

  void OutputFolder::write(const std::string &file,
                           const std::function<void(std::ostream &)> &content)
  {
    std::ofstream out;
    errno = 0;
    {
      const std::lock_guard<std::mutex> lock(interruption().mutex);
      out.open(staging / file, std::ios::binary);
    }
    try
    {
      if (out)
        content(out);
    }
    catch (const std::exception &)
    {
      if (out)
        throw;
    }
    out.close();
    check(!out.fail(), errno != 0 ? std::strerror(errno) : "writing " + file + " failed");
    files.push_back(file);
  }

  void OutputFolder::start_again()
  {
    const std::lock_guard<std::mutex> lock(interruption().mutex);
    std::error_code ignored;
    for (const std::string &name : std::exchange(files, {}))
      fs::remove(staging / name, ignored);
  }

  void OutputFolder::publish()
  {
    const Exclusive exclusive(folder);
    const std::lock_guard<std::mutex> lock(interruption().mutex);

    // Earlier results step aside first, so that they can come back if a move fails.
    std::vector<std::pair<fs::path, fs::path>> moves;
    for (const fs::path &name : earlier_results())
      moves.emplace_back(folder / name, staging / ("earlier-" + name.string()));
    for (const std::string &name : files)
      moves.emplace_back(staging / name, folder / name);
    std::error_code error;
    for (std::size_t done = 0; done < moves.size(); ++done)
    {
      fs::rename(moves[done].first, moves[done].second, error);
      for (std::error_code ignored; error && done-- > 0;)
        fs::rename(moves[done].second, moves[done].first, ignored);
      check(!error, error.message());
    }
  }
} // namespace fracdeal::app
