#pragma once

#include <string>

namespace fracdeal::app
{
  /// Writes each chain such as a < x <= b as (a < x && x <= b). muParser would compare the truth of
  /// the first part, 0 or 1, with b. Any other text stays as it is, faulty or not.
  std::string without_chains(const std::string &text);
} // namespace fracdeal::app
