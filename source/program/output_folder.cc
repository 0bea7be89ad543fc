#include "output_folder.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <fstream>

namespace fracdeal::program
{
  namespace fs = std::filesystem;

  namespace
  {
    constexpr const char *staging_prefix = ".fracdeal-partial-";

    /// It lies in a folder for as long as the results there are being replaced.
    constexpr const char *marker_name = "INCOMPLETE.txt";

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

  std::vector<std::string> OutputFolder::results_in(const fs::path &place) const
  {
    std::vector<std::string> found;
    const auto look = [&](const std::string &name)
    {
      std::error_code error;
      const fs::file_status status = fs::symlink_status(place / name, error);
      check(!fs::is_directory(status), name + " is a directory");
      if (fs::exists(status))
        found.push_back(name);
      return fs::exists(status);
    };
    for (std::size_t number = 0; look(snapshot_name(number));)
      ++number;
    for (const char *name :
         {collection_name, probes_name, balance_name, parameters_name, summary_name})
      look(name);
    return found;
  }

  OutputFolder::OutputFolder(const std::string &name, const double bytes)
    : folder(name)
  {
    std::error_code error;
    created = fs::create_directories(folder, error);
    check(!error, error.message());
    const Exclusive exclusive(folder);
    results_in(folder);
    for (const fs::directory_entry &entry : fs::directory_iterator(folder, error))
      if (entry.path().filename().string().rfind(staging_prefix, 0) == 0)
        if (const int unused = lock_folder(entry.path(), LOCK_NB); unused >= 0)
        {
          fs::remove_all(entry.path(), error);
          close(unused);
        }

    const auto available = static_cast<double>(fs::space(folder, error).available);
    const auto megabytes = [](const double size)
    { return std::to_string(std::llround(size / 1e6)) + " MB"; };
    if (!error && bytes > available && created)
      rmdir(folder.c_str());
    check(error || bytes <= available, "the results need about " + megabytes(bytes) +
                                         ", but the disk has only " + megabytes(available));

    std::string pattern = (folder / staging_prefix).string() + "XXXXXX";
    const bool made = mkdtemp(pattern.data()) != nullptr;
    check(made, std::strerror(errno));
    staging = pattern;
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

  fs::path OutputFolder::place_for(const bool is_complete) const
  {
    return is_complete ? folder : folder / "incomplete";
  }

  void OutputFolder::write(const std::string &file,
                           const std::function<void(std::ostream &)> &content)
  {
    errno = 0;
    std::ofstream out(staging / file, std::ios::binary);
    if (out)
      content(out);
    out.close();
    check(!out.fail(), errno != 0 ? std::strerror(errno) : "writing " + file + " failed");
  }

  void OutputFolder::publish(const bool is_complete)
  {
    const Exclusive exclusive(folder);
    const fs::path place = place_for(is_complete);
    std::error_code error;
    fs::create_directory(place, error);
    check(!error, error.message());

    // Earlier results step aside first, so that they can come back if a move fails. Wherever the
    // process is killed, the folder has files of one run, and a summary only beside all others.
    std::vector<std::pair<fs::path, fs::path>> moves;
    for (const std::string &name : results_in(place))
      moves.emplace_back(place / name, staging / ("earlier-" + name));
    std::reverse(moves.begin(), moves.end());
    for (const std::string &name : results_in(staging))
      moves.emplace_back(staging / name, place / name);
    write(marker_name, [](std::ostream &out)
          { out << "A run was killed as it replaced the results here. They are incomplete.\n"; });
    if (!fs::exists(place / marker_name))
      moves.emplace(moves.begin(), staging / marker_name, place / marker_name);
    moves.emplace_back(place / marker_name, staging / marker_name);
    for (std::size_t done = 0; done < moves.size(); ++done)
    {
      fs::rename(moves[done].first, moves[done].second, error);
      for (std::error_code ignored; error && done-- > 0;)
        fs::rename(moves[done].second, moves[done].first, ignored);
      check(!error, error.message());
    }

    if (const fs::path stale = place_for(false); is_complete)
    {
      for (const std::string &name : results_in(stale))
        fs::remove(stale / name, error);
      rmdir(stale.c_str()); // only if nothing else is in it
    }
  }
} // namespace fracdeal::program
