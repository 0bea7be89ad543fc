#include "base/parallel.h"

#include <gtest/gtest.h>

#include <thread>

namespace fracdeal::internal
{
  TEST(Loops, TakeEachChunkOnceAndThrowTheFirstErrorOnTwoThreadsAtOnce)
  {
    const auto run_loops = []
    {
      for (std::size_t n = 0; n < 300; ++n)
      {
        std::vector<int> counts(3 * n);
        const auto count = [&](const std::size_t begin, const std::size_t end)
        {
          for (std::size_t i = begin; i < end; ++i)
            for_chunks(3, 1, [&](const std::size_t k, std::size_t) { ++counts[3 * i + k]; });
        };
        for_chunks(n, 1 + n % 7, count);
        ASSERT_EQ(counts, std::vector<int>(3 * n, 1));

        try
        {
          for_chunks(n + 1, 1,
                     [&](const std::size_t i, std::size_t)
                     {
                       if (i >= n / 3)
                         throw std::runtime_error(std::to_string(i));
                     });
          FAIL() << "The error is lost.";
        }
        catch (const std::runtime_error &error)
        {
          ASSERT_EQ(error.what(), std::to_string(n / 3));
        }
      }
    };
    std::thread other(run_loops);
    run_loops();
    other.join();
  }
} // namespace fracdeal::internal
