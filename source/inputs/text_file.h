#pragma once

#include "inputs/text.h"

namespace fracdeal::internal::front
{
  /// The bytes of a file. Throws ExcBadInput if it cannot be read or is longer than `limit`.
  std::string read_file(const std::string &path, const std::string &what, std::size_t limit);

  /// Turns UTF-16 with its byte-order mark into UTF-8, drops such marks, and ends all lines with
  /// '\n'. Other bytes stay, so that a comment may be in any 8-bit encoding. Throws ExcBadInput for
  /// what is no text.
  std::string decode_text(std::string bytes, const std::string &path);
} // namespace fracdeal::internal::front
