#pragma once

// An exception as a text that can travel to another rank.

#include <exception>
#include <string>

namespace fracdeal::internal
{
  /// Its kind in the first character, and its cause in the others.
  std::string report_of(const std::exception_ptr &failure);

  /// Throws what a rank has reported. An exception that is neither fracdeal's nor NoConvergence
  /// cannot be rebuilt, so this rank's `own` failure stands for it, or else a std::runtime_error.
  [[noreturn]] void
  throw_reported(const std::string &report, unsigned int rank, const std::exception_ptr &own);
} // namespace fracdeal::internal
