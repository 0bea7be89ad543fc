#pragma once

// Names, lists and numbers as users write them and as messages show them.

#include <array>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace fracdeal::internal::front
{
  /// By the names that iconv has for encodings. Nothing if the bytes are not in the first.
  std::optional<std::string> convert(std::string bytes, const char *from, const char *to);

  bool is_utf8(std::string_view text);

  /// Whether it is a letter, a digit or _.
  bool is_in_name(unsigned char letter);

  /// Whether it can name a constant or a table: a letter, and then letters, digits and _.
  bool is_name(const std::string &text);

  /// Whether an expression has the name as a whole word, and not as a function.
  bool mentions(const std::string &expression, const std::string &name);

  inline bool is_blank(const char letter)
  {
    return letter == ' ' || (letter >= '\t' && letter <= '\r');
  }

  /// Both drop the blanks at its ends.
  std::string_view without_blanks(std::string_view text);
  std::string trimmed(std::string_view text);

  inline bool starts_with(const std::string_view text, const std::string_view start)
  {
    return text.substr(0, start.size()) == start;
  }

  /// Whether the word is in a list with single spaces between its entries.
  bool is_one_of(std::string_view word, std::string_view list);

  std::string replaced(std::string text, std::string_view from, std::string_view to);

  std::string upper_case(std::string_view text);

  /// In lower case and with single spaces, for comparing names.
  std::string folded(std::string_view text);

  /// The trimmed pieces between separators that no parentheses enclose. None for an empty text.
  std::vector<std::string> split(const std::string &text, char separator);

  /// The candidate that the fewest edits make of `text`, whatever the letter case.
  std::size_t nearest(const std::string &text, const std::vector<std::string> &candidates);

  /// As "(x, y)", for messages.
  std::string describe(const std::array<double, 3> &place, int dim);

  /// In quotes and cut short, for messages.
  std::string in_quotes(std::string_view text);

  /// With the fewest digits that read back as the same number.
  std::string exactly(double value);
} // namespace fracdeal::internal::front
