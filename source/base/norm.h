#pragma once

#include "base/communicator.h"

namespace fracdeal::internal
{
  /// The Euclidean norm, also where squares would overflow or underflow. On the calling thread.
  double norm_of(const double *values, std::size_t n);

  inline double norm_of(const std::vector<double> &values)
  {
    return norm_of(values.data(), values.size());
  }

  /// The same on all threads.
  double threaded_norm_of(const double *values, std::size_t n);

  /// The same for a vector of which each of the ranks has a part.
  inline double norm_of(const double *values, const std::size_t n, const Communicator &ranks)
  {
    return ranks.norm(threaded_norm_of(values, n));
  }

  /// Values per task in loops that only stream through memory.
  constexpr std::size_t streaming_chunk = 1 << 15;
} // namespace fracdeal::internal
