#pragma once

// The language of expressions: that of deal.II's FunctionParser, and our additions.

#include <muParser.h>

#include <array>
#include <cstdint>
#include <cstring>
#include <memory>

namespace fracdeal::app
{
  /// x, y, z and t of the evaluation that this thread is in.
  std::array<double, 4> &parser_variables();

  /// Its variables are those of the calling thread.
  std::unique_ptr<mu::Parser> make_parser();

  /// A value in [0, 1) that depends on nothing but seed, point and time, so that threads, ranks and
  /// runs agree.
  inline double noise(const double seed, const std::array<double, 4> &variables)
  {
    std::uint64_t hash = 1;
#pragma GCC unroll 6
    for (const double value : {seed, variables[0], variables[1], variables[2], variables[3], 1.})
    {
      std::uint64_t bits = 0;
      std::memcpy(&bits, &value, sizeof(bits));
      hash = (hash ^ bits) * 0x9E3779B97F4A7C15U;
      hash ^= hash >> 32;
    }
    return static_cast<double>(static_cast<std::int64_t>(hash >> 11)) * 0x1p-53;
  }
} // namespace fracdeal::app
