#pragma once

#include <fracdeal/base/exceptions.h>

#include <sstream>

namespace fracdeal::internal
{
  /// Joins its arguments as a stream would print them.
  template <typename... Parts>
  std::string message(const Parts &...parts)
  {
    std::ostringstream out;
    out.precision(10);
    (out << ... << parts);
    return out.str();
  }
} // namespace fracdeal::internal

/// Throws the fracdeal exception `Type` unless the condition holds. The other arguments make up
/// the cause, and are evaluated only then.
#define FRACDEAL_REQUIRE(condition, Type, ...)                                                     \
  AssertThrow(condition, ::fracdeal::Type(::fracdeal::internal::message(__VA_ARGS__)))
