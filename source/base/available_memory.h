#pragma once

#include <algorithm>
#include <string>

namespace fracdeal::internal
{
  class Communicator;

  /// Bytes that can still be had. Infinite where the system does not tell.
  struct AvailableMemory
  {
    /// Free memory within the limits of the control group, shared by all ranks on this machine.
    double shared;

    /// What the limits on this process's address space leave.
    double address_space;

    /// What each of so many ranks on this machine may take.
    double for_each_of(const unsigned int n_ranks) const
    {
      return std::min(address_space, shared / n_ranks);
    }

    /// `root` is put in front of /proc and /sys.
    static AvailableMemory query(const std::string &root = "");
  };

  /// The bytes that this rank may still take, as of the last 10 ms. It does not communicate.
  double memory_left(const Communicator &ranks);

  /// For example "1.5 GB".
  std::string format_bytes(double bytes);
} // namespace fracdeal::internal
