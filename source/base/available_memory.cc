#include "base/available_memory.h"

#include "base/communicator.h"
#include "base/stopwatch.h"

#include <sys/resource.h>

#include <algorithm>
#include <cstdio>
#include <fstream>
#include <limits>
#include <sstream>

namespace fracdeal::internal
{
  namespace
  {
    constexpr double unlimited = std::numeric_limits<double>::infinity();

    /// The number after `key` at the start of a line, or the first one if there is no key.
    double read_number(const std::string &path, const std::string &key, const double fallback)
    {
      std::ifstream file(path);
      for (std::string line; std::getline(file, line);)
        if (line.compare(0, key.size(), key) == 0)
        {
          double value = 0;
          return std::istringstream(line.substr(key.size())) >> value ? value : fallback;
        }
      return fallback;
    }

    /// What one control group leaves. Its file cache can be reclaimed, so it counts as free.
    double left_in_group(const std::string &folder, const bool version_2)
    {
      const double limit =
        read_number(folder + (version_2 ? "/memory.max" : "/memory.limit_in_bytes"), "", unlimited);
      if (limit == unlimited)
        return unlimited;
      const double used =
        read_number(folder + (version_2 ? "/memory.current" : "/memory.usage_in_bytes"), "", 0);
      const std::string prefix = version_2 ? "" : "total_";
      const double cache = read_number(folder + "/memory.stat", prefix + "inactive_file ", 0) +
                           read_number(folder + "/memory.stat", prefix + "active_file ", 0);
      return limit - used + cache;
    }

    double left_in_groups(const std::string &root)
    {
      double left = unlimited;
      std::ifstream file(root + "/proc/self/cgroup");
      for (std::string line; std::getline(file, line);)
      {
        const bool version_2 = line.compare(0, 3, "0::") == 0;
        if (!version_2 && line.find(":memory:") == std::string::npos)
          continue;
        const std::string mount = root + (version_2 ? "/sys/fs/cgroup" : "/sys/fs/cgroup/memory");
        std::string group = line.substr(line.find(':', line.find(':') + 1) + 1);
        for (; group.find('/') != std::string::npos; group.erase(group.rfind('/')))
          left = std::min(left, left_in_group(mount + group, version_2));
        left = std::min(left, left_in_group(mount, version_2));
      }
      return left;
    }

    double
    left_of_limit(const decltype(RLIMIT_AS) resource, const std::string &root, const char *key)
    {
      rlimit limit = {};
      if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY)
        return unlimited;
      return static_cast<double>(limit.rlim_cur) -
             1024 * read_number(root + "/proc/self/status", key, 0);
    }
  } // namespace

  AvailableMemory AvailableMemory::query(const std::string &root)
  {
    const double machine = 1024 * read_number(root + "/proc/meminfo", "MemAvailable:", unlimited);
    return {std::max(0., std::min(machine, left_in_groups(root))),
            std::max(0., std::min(left_of_limit(RLIMIT_AS, root, "VmSize:"),
                                  left_of_limit(RLIMIT_DATA, root, "VmData:")))};
  }

  double memory_left(const Communicator &ranks)
  {
    // A reading takes a tenth of a millisecond, and a small solve asks several times. Nothing large
    // can be filled while a reading serves.
    thread_local AvailableMemory last = AvailableMemory::query();
    thread_local Stopwatch age;
    if (age.seconds() > 0.01)
    {
      last = AvailableMemory::query();
      age = Stopwatch();
    }
    return last.for_each_of(ranks.size_on_machine());
  }

  std::string format_bytes(double bytes)
  {
    const char *unit = "bytes";
    for (const char *larger : {"kB", "MB", "GB", "TB", "PB", "EB"})
      if (bytes >= 999.5)
      {
        bytes /= 1000;
        unit = larger;
      }
    char text[48];
    std::snprintf(text, sizeof(text), "%.3g %s", bytes, unit);
    return text;
  }
} // namespace fracdeal::internal
