#pragma once

#include "base/require.h"
#include "inputs/mesh/readers.h"
#include "inputs/text.h"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstring>

namespace fracdeal::internal::front
{
  /// Takes words, lines, numbers and bytes from a file, and never reads beyond its end. What is not
  /// as expected throws ExcBadInput with the line.
  class Scanner
  {
  public:
    /// The text must outlive the scanner.
    explicit Scanner(const std::string_view text, const char comment_mark = '\0')
      : text(text)
      , comment_mark(comment_mark)
    {
    }

    /// Skips blanks and comments. True if nothing else is left.
    bool at_end()
    {
      while (at < text.size())
        if (is_blank(text[at]))
          ++at;
        else if (comment_mark != '\0' && text[at] == comment_mark)
          at = std::min(text.find('\n', at), text.size());
        else
          return false;
      return true;
    }

    /// Empty at the end.
    std::string_view word()
    {
      if (at_end())
        return {};
      mark = at++;
      while (at < text.size() && !is_blank(text[at]) && text[at] != comment_mark)
        ++at;
      return text.substr(mark, at - mark);
    }

    std::string_view next_word()
    {
      const std::string_view found = word();
      at -= found.size();
      return found;
    }

    /// The rest of the line, without blanks at its ends.
    std::string_view line()
    {
      mark = at;
      at = std::min(text.find('\n', at), text.size());
      at += at < text.size() ? 1 : 0;
      return without_blanks(text.substr(mark, at - mark));
    }

    /// Empty if the word is no number. Infinity and NaN are numbers here, and Fortran's D may stand
    /// for the E of an exponent.
    static std::optional<double> as_number(std::string_view word)
    {
      word.remove_prefix(starts_with(word, "+") ? 1 : 0);
      double number = 0;
      if (parse(word, number))
        return number;
      const std::size_t letter = word.find_first_of("dD");
      if (letter != std::string::npos && parse(std::string(word).replace(letter, 1, "e"), number))
        return number;
      return std::nullopt;
    }

    /// Of a word that was taken already. It must be finite.
    double real(const std::string_view word) const
    {
      const std::optional<double> number = as_number(word);
      if (!number || !std::isfinite(*number))
        unexpected("a number", word);
      return *number;
    }

    long long integer(const std::string_view word) const
    {
      // The limit leaves room for sums, and every such number is a double too.
      constexpr long long limit = 1LL << 53;
      if (long long number = 0; parse(word, number) && number > -limit && number < limit)
        return number;
      const std::optional<double> number = as_number(word);
      if (!number || *number != std::floor(*number) || std::abs(*number) >= limit)
        unexpected("a whole number", word);
      return static_cast<long long>(*number);
    }

    double real() { return real(word()); }
    long long integer() { return integer(word()); }
    std::size_t count() { return as_count(integer()); }

    void skip_integers(const std::size_t n)
    {
      for (std::size_t k = 0; k < n; ++k)
        integer();
    }

    /// A number of things to come. As each takes a byte at least, it is safe to make room for them.
    std::size_t as_count(const long long number) const
    {
      require(number >= 0 && static_cast<std::size_t>(number) <= text.size() - at, "the count ",
              number, " does not fit what follows. Is the file complete?");
      return number;
    }

    /// The id of a material or of a part of the boundary. A negative number means none.
    unsigned int tag()
    {
      const long long number = integer();
      require(number <= no_index, "the id ", number, " is too large");
      // deal.II writes its own mark for none as the largest number.
      return number < 0 || number == no_index ? 0 : static_cast<unsigned int>(number);
    }

    /// Gives a number its index. `what` is "node" or "element".
    void define(Numbering &numbering, const long long number, const char *what) const
    {
      require(numbering.add(number), what, " ", number, " is defined twice");
    }

    unsigned int find(const Numbering &numbering, const long long number, const char *what) const
    {
      const unsigned int index = numbering.find(number);
      require(index != no_index, what, " ", number, " is not defined");
      return index;
    }

    /// The index of a node in a file that counts its `n_nodes` from `first`.
    unsigned int node(const long long first, const std::size_t n_nodes)
    {
      const long long index = integer() - first;
      require(static_cast<std::size_t>(index) < n_nodes, "node ", first + index, " is not defined");
      return static_cast<unsigned int>(index);
    }

    std::string_view bytes(const std::size_t n)
    {
      mark = at;
      require(n <= text.size() - at, "the data ends early. Is the file complete?");
      at += n;
      return text.substr(mark, n);
    }

    template <typename Number>
    Number binary(const bool is_big_endian)
    {
      std::array<char, sizeof(Number)> raw;
      std::memcpy(raw.data(), bytes(raw.size()).data(), raw.size());
      if (is_big_endian != (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__))
        std::reverse(raw.begin(), raw.end());
      Number number;
      std::memcpy(&number, raw.data(), raw.size());
      return number;
    }

    std::string_view rest() const { return text.substr(at); }

    /// Takes the next word, which must be this one in any letter case.
    void expect(const std::string &wanted)
    {
      if (const std::string_view found = word(); upper_case(found) != upper_case(wanted))
        unexpected(wanted, found);
    }

    /// Makes errors name the line that holds this piece of the text.
    void point_at(const std::string_view piece) { mark = piece.data() - text.data(); }

    /// The parts make up a clause, without a capital or a full stop.
    template <typename... Parts>
    void require(const bool condition, const Parts &...parts) const
    {
      if (!condition)
        fail(message(parts...));
    }

    [[noreturn]] void fail(const std::string &cause) const
    {
      const std::string_view before = text.substr(0, mark);
      const std::string place =
        before.find('\0') != std::string::npos
          ? message("Byte ", mark)
          : message("Line ", 1 + std::count(before.begin(), before.end(), '\n'));
      throw ExcBadInput(message(place, source.empty() ? "" : " of ", source, ": ", cause,
                                cause.back() == '?' ? "" : "."));
    }

    [[noreturn]] void unexpected(const std::string &wanted, const std::string_view found) const
    {
      fail("expected " + wanted + ", but found " +
           (!found.empty()      ? in_quotes(found)
            : at == text.size() ? "the end. Is the file complete?"
                                : "nothing"));
    }

    /// Where the text is, if it is not the mesh file itself.
    std::string source;

  private:
    template <typename Number>
    static bool parse(const std::string_view word, Number &number)
    {
      const char *end = word.data() + word.size();
      const auto result = std::from_chars(word.data(), end, number);
      return result.ec == std::errc() && result.ptr == end;
    }

    std::string_view text;
    char comment_mark;
    std::size_t at = 0;

    /// Where that starts which was taken last.
    std::size_t mark = 0;
  };
} // namespace fracdeal::internal::front
