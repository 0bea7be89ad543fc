#include "base/available_memory.h"

#include <gtest/gtest.h>

#include <filesystem>
#include <fstream>

namespace
{
  using fracdeal::internal::AvailableMemory;

  /// A made-up /proc and /sys.
  class Memory : public testing::Test
  {
  protected:
    void TearDown() override { std::filesystem::remove_all(root); }

    void write(const std::string &name, const std::string &text) const
    {
      std::filesystem::create_directories(std::filesystem::path(root + name).parent_path());
      std::ofstream(root + name) << text;
    }

    double shared() const { return AvailableMemory::query(root).shared; }

    const std::string root = testing::TempDir() + "fracdeal-memory-" + std::to_string(getpid());
  };

  TEST_F(Memory, TakesTheTightestControlGroup)
  {
    write("/proc/meminfo", "MemTotal: 9000 kB\nMemAvailable: 8000 kB\n");
    EXPECT_EQ(shared(), 8000 * 1024);
    write("/proc/self/cgroup", "0::/outer/inner\n");
    write("/sys/fs/cgroup/outer/inner/memory.max", "max\n");
    EXPECT_EQ(shared(), 8000 * 1024);
    write("/sys/fs/cgroup/outer/memory.max", "5000000\n");
    write("/sys/fs/cgroup/outer/memory.current", "1000000\n");
    EXPECT_EQ(shared(), 4000000);
  }

  TEST_F(Memory, ReadsTheFirstVersionOfControlGroups)
  {
    write("/proc/self/cgroup", "5:cpu:/\n4:memory:/job\n");
    write("/sys/fs/cgroup/memory/job/memory.limit_in_bytes", "3000000\n");
    write("/sys/fs/cgroup/memory/job/memory.usage_in_bytes", "500000\n");
    EXPECT_EQ(shared(), 2500000);
  }
} // namespace
