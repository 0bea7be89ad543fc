#pragma once

#include "app/mesh/file_mesh.h"
#include "app/text_file.h"

#include <algorithm>
#include <cstring>
#include <sstream>
#include <string_view>

namespace fracdeal::app
{
  /// Takes words, lines, numbers and bytes from a file, and never reads beyond its end. What is not
  /// as expected throws ExcBadInput with the line. Readers thus need none of deal.II's headers,
  /// which are slow to compile.
  class Scanner
  {
  public:
    /// The text must outlive the scanner.
    explicit Scanner(std::string_view text, char comment_mark = '\0');

    /// Skips blanks and comments. True if nothing else is left.
    bool at_end();

    /// Empty at the end.
    std::string_view word();
    std::string_view next_word();

    /// The rest of the line, without blanks at its ends.
    std::string_view line();

    /// Finite. Fortran's D may stand for the E of an exponent.
    double real();
    long long integer();

    /// The same of a word that was taken already.
    double real(std::string_view word) const;
    long long integer(std::string_view word) const;

    /// Empty if the word is no number. Infinity and NaN are numbers here.
    static std::optional<double> as_number(std::string_view word);

    /// A number of things to come. As each takes a byte at least, it is safe to make room for them.
    std::size_t count() { return as_count(integer()); }
    std::size_t as_count(long long number) const;

    /// The id of a material or of a part of the boundary. A negative number means none.
    unsigned int tag();

    /// Gives a number its index, or finds that. `what` is "node" or "element".
    void define(Numbering &numbering, long long number, const char *what) const;
    unsigned int find(const Numbering &numbering, long long number, const char *what) const;

    /// The index of a node in a file that counts its `n_nodes` from `first`.
    unsigned int node(long long first, std::size_t n_nodes);

    std::string_view bytes(std::size_t n);

    template <typename Number>
    Number binary(const bool reversed)
    {
      std::array<char, sizeof(Number)> raw;
      std::memcpy(raw.data(), bytes(raw.size()).data(), raw.size());
      if (reversed)
        std::reverse(raw.begin(), raw.end());
      Number number;
      std::memcpy(&number, raw.data(), raw.size());
      return number;
    }

    std::string_view rest() const { return text.substr(at); }

    /// Takes the next word, which must be this one.
    void expect(std::string_view wanted);

    /// Makes errors name the line that holds this piece of the text.
    void point_at(const std::string_view piece) { mark = piece.data() - text.data(); }

    /// The parts make up a clause, without a capital or a full stop.
    template <typename... Parts>
    void require(const bool condition, const Parts &...parts) const
    {
      if (condition)
        return;
      std::ostringstream cause;
      (cause << ... << parts);
      fail(cause.str());
    }

    [[noreturn]] void fail(const std::string &cause) const;

    /// Fails with "expected ..., but found ...".
    [[noreturn]] void unexpected(const std::string &wanted, std::string_view found) const;

    /// Where the text is, if it is not the mesh file itself.
    std::string source;

  private:
    std::string_view text;
    char comment_mark;
    std::size_t at = 0;

    /// Where that starts which was taken last.
    std::size_t mark = 0;
  };

  std::string upper_case(std::string_view text);

  /// Whether the word is in a list with single spaces between its entries.
  bool is_one_of(std::string_view word, std::string_view list);
} // namespace fracdeal::app
