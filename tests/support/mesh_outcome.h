#pragma once

#include <fracdeal/base/exceptions.h>

#include <gtest/gtest.h>

namespace fracdeal::test
{
  /// The cause of the refusal, or else the warnings.
  template <typename Read>
  std::string outcome(const Read &read)
  {
    try
    {
      std::string text;
      for (const std::string &warning : read().warnings)
        text += warning;
      return text;
    }
    catch (const ExcBadInput &error)
    {
      return "Refused. " + error.cause();
    }
  }

  inline testing::AssertionResult has(const std::string &text, const std::string &part)
  {
    return testing::AssertionResult(text.find(part) != std::string::npos) << text;
  }
} // namespace fracdeal::test
