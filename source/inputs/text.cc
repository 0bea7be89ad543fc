#include "inputs/text.h"

#include "base/require.h"

#include <iconv.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <memory>
#include <numeric>
#include <utility>

namespace fracdeal::internal::front
{
  namespace
  {
    std::size_t edit_distance(const std::string &a, const std::string &b)
    {
      std::vector<std::size_t> row(b.size() + 1);
      std::iota(row.begin(), row.end(), 0);
      for (const char letter : a)
      {
        std::size_t diagonal = row[0]++;
        for (std::size_t j = 1; j < row.size(); ++j)
          diagonal = std::exchange(row[j], std::min({row[j] + 1, row[j - 1] + 1,
                                                     diagonal + (letter != b[j - 1] ? 1 : 0)}));
      }
      return row.back();
    }
  } // namespace

  std::optional<std::string> convert(std::string bytes, const char *from, const char *to)
  {
    const std::unique_ptr<void, int (*)(iconv_t)> converter(iconv_open(to, from), iconv_close);
    std::string result(4 * bytes.size(), '\0');
    char *in = bytes.data();
    char *out = result.data();
    std::size_t left = bytes.size();
    std::size_t room = result.size();
    iconv(converter.get(), &in, &left, &out, &room);
    result.resize(result.size() - room);
    return left == 0 ? std::optional(result) : std::nullopt;
  }

  bool is_utf8(const std::string_view text)
  {
    return convert(std::string(text), "UTF-8", "UTF-16LE").has_value();
  }

  bool is_in_name(const unsigned char letter)
  {
    return std::isalnum(letter) != 0 || letter == '_';
  }

  bool is_name(const std::string &text)
  {
    return text.size() < 100 && std::isalpha(static_cast<unsigned char>(text[0])) != 0 &&
           std::all_of(text.begin(), text.end(), is_in_name);
  }

  bool mentions(const std::string &expression, const std::string &name)
  {
    for (auto word = expression.begin(); word != expression.end();)
    {
      const auto end = std::max(std::find_if_not(word, expression.end(), is_in_name), word + 1);
      const auto next = std::find_if(end, expression.end(), [](const char c) { return c > ' '; });
      if (std::string(word, end) == name && (next == expression.end() || *next != '('))
        return true;
      word = end;
    }
    return false;
  }

  std::string_view without_blanks(std::string_view text)
  {
    while (!text.empty() && is_blank(text.front()))
      text.remove_prefix(1);
    while (!text.empty() && is_blank(text.back()))
      text.remove_suffix(1);
    return text;
  }

  std::string trimmed(const std::string_view text)
  {
    return std::string(without_blanks(text));
  }

  bool is_one_of(const std::string_view word, const std::string_view list)
  {
    return word.find(' ') == std::string::npos &&
           (' ' + std::string(list) + ' ').find(' ' + std::string(word) + ' ') != std::string::npos;
  }

  std::string replaced(std::string text, const std::string_view from, const std::string_view to)
  {
    std::string result;
    std::size_t done = 0;
    for (std::size_t at = 0; (at = text.find(from, done)) != std::string::npos;
         done = at + from.size())
    {
      if (done == 0)
        result.reserve(text.size());
      result.append(text, done, at - done).append(to);
    }
    return std::move(done == 0 ? text : result.append(text, done));
  }

  std::string upper_case(const std::string_view text)
  {
    std::string result(text);
    for (char &letter : result)
      letter = letter >= 'a' && letter <= 'z' ? static_cast<char>(letter - 'a' + 'A') : letter;
    return result;
  }

  std::string folded(const std::string_view text)
  {
    std::istringstream words{std::string(text)};
    std::string result;
    for (std::string word; words >> word;)
      result += (result.empty() ? "" : " ") + word;
    for (char &letter : result)
      letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
    return result;
  }

  std::vector<std::string> split(const std::string &text, const char separator)
  {
    std::vector<std::string> pieces(trimmed(text).empty() ? 0 : 1);
    int depth = 0;
    for (const char letter : trimmed(text))
    {
      depth += static_cast<int>(letter == '(') - static_cast<int>(letter == ')');
      if (letter == separator && depth == 0)
        pieces.emplace_back();
      else
        pieces.back() += letter;
    }
    std::transform(pieces.begin(), pieces.end(), pieces.begin(), trimmed);
    return pieces;
  }

  std::size_t nearest(const std::string &text, const std::vector<std::string> &candidates)
  {
    const std::string wanted = folded(text.substr(0, 100));
    std::vector<std::size_t> distances;
    distances.reserve(candidates.size());
    for (const std::string &candidate : candidates)
    {
      // A part of a name, such as "order", is nearer than all that differ by more than a slip.
      // Among equals, one that the text starts with wins.
      const bool contained =
        wanted.size() > 3 && folded(candidate).find(wanted) != std::string::npos;
      const std::size_t edits =
        std::min<std::size_t>(2 * edit_distance(wanted, folded(candidate)), contained ? 3 : 1000);
      distances.push_back(2 * edits + (starts_with(wanted, folded(candidate)) ? 0 : 1));
    }
    return std::min_element(distances.begin(), distances.end()) - distances.begin();
  }

  std::string describe(const std::array<double, 3> &place, const int dim)
  {
    std::string text;
    for (int d = 0; d < dim; ++d)
      text += message(d == 0 ? "(" : ", ", place[d]);
    return text + ")";
  }

  std::string in_quotes(const std::string_view text)
  {
    // The cut falls between two characters, and the message is always UTF-8.
    std::size_t end = std::min<std::size_t>(text.size(), 80);
    while (end < text.size() && end < 83 && (text[end] & 0xC0) == 0x80)
      ++end;
    std::string shown(text.substr(0, end));
    const int highest = is_utf8(shown) ? 255 : 127;
    std::replace_if(
      shown.begin(), shown.end(),
      [&](const unsigned char c) { return (c < ' ' && c != '\t') || c > highest; }, '?');
    return "'" + shown + (end < text.size() ? "...'" : "'");
  }

  std::string exactly(const double value)
  {
    const bool is_moderate = std::abs(value) >= 1e-4 && std::abs(value) < 1e15;
    const auto format = is_moderate ? std::chars_format::fixed : std::chars_format::general;
    char text[40];
    return {text, std::to_chars(std::begin(text), std::end(text), value, format).ptr};
  }
} // namespace fracdeal::internal::front
