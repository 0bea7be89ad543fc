#include "app/mesh/scanner.h"

#include "app/text_file.h"
#include "base/require.h"

#include <charconv>
#include <cmath>

namespace fracdeal::app
{
  using internal::message;

  namespace
  {
    template <typename Number>
    bool parse(const std::string_view word, Number &number)
    {
      const char *end = word.data() + word.size();
      const auto result = std::from_chars(word.data(), end, number);
      return result.ec == std::errc() && result.ptr == end;
    }
  } // namespace

  Scanner::Scanner(const std::string_view text, const char comment_mark)
    : text(text)
    , comment_mark(comment_mark)
  {
  }

  bool Scanner::at_end()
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

  std::string_view Scanner::word()
  {
    if (at_end())
      return {};
    mark = at++;
    while (at < text.size() && !is_blank(text[at]) && text[at] != comment_mark)
      ++at;
    return text.substr(mark, at - mark);
  }

  std::string_view Scanner::next_word()
  {
    const std::string_view found = word();
    at -= found.size();
    return found;
  }

  std::string_view Scanner::line()
  {
    mark = at;
    at = std::min(text.find('\n', at), text.size());
    at += at < text.size() ? 1 : 0;
    return without_blanks(text.substr(mark, at - mark));
  }

  std::optional<double> Scanner::as_number(std::string_view word)
  {
    word.remove_prefix(starts_with(word, "+") ? 1 : 0);
    double number = 0;
    if (parse(word, number))
      return number;
    const std::size_t exponent = word.find_first_of("dD");
    if (exponent != std::string::npos && parse(std::string(word).replace(exponent, 1, "e"), number))
      return number;
    return std::nullopt;
  }

  double Scanner::real(const std::string_view word) const
  {
    const std::optional<double> number = as_number(word);
    if (!number || !std::isfinite(*number))
      unexpected("a number", word);
    return *number;
  }

  long long Scanner::integer(const std::string_view word) const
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

  double Scanner::real()
  {
    return real(word());
  }

  long long Scanner::integer()
  {
    return integer(word());
  }

  std::size_t Scanner::as_count(const long long number) const
  {
    require(number >= 0 && static_cast<std::size_t>(number) <= text.size() - at, "the count ",
            number, " does not fit what follows. Is the file complete?");
    return number;
  }

  unsigned int Scanner::tag()
  {
    const long long number = integer();
    require(number <= no_index, "the id ", number, " is too large");
    // deal.II writes its own mark for none as the largest number.
    return number < 0 || number == no_index ? 0 : static_cast<unsigned int>(number);
  }

  void Scanner::define(Numbering &numbering, const long long number, const char *what) const
  {
    require(numbering.add(number), what, " ", number, " is defined twice");
  }

  unsigned int
  Scanner::find(const Numbering &numbering, const long long number, const char *what) const
  {
    const unsigned int index = numbering.find(number);
    require(index != no_index, what, " ", number, " is not defined");
    return index;
  }

  unsigned int Scanner::node(const long long first, const std::size_t n_nodes)
  {
    const long long number = integer();
    require(static_cast<std::size_t>(number - first) < n_nodes, "node ", number, " is not defined");
    return static_cast<unsigned int>(number - first);
  }

  std::string_view Scanner::bytes(const std::size_t n)
  {
    mark = at;
    require(n <= text.size() - at, "the data ends early. Is the file complete?");
    at += n;
    return text.substr(mark, n);
  }

  void Scanner::expect(const std::string_view wanted)
  {
    if (const std::string_view found = word(); found != wanted)
      unexpected(std::string(wanted), found);
  }

  void Scanner::unexpected(const std::string &wanted, const std::string_view found) const
  {
    fail("expected " + wanted + ", but found " +
         (!found.empty()      ? in_quotes(std::string(found))
          : at == text.size() ? "the end. Is the file complete?"
                              : "nothing"));
  }

  void Scanner::fail(const std::string &cause) const
  {
    const std::string_view before = text.substr(0, mark);
    const std::string place =
      before.find('\0') != std::string::npos
        ? message("Byte ", mark)
        : message("Line ", 1 + std::count(before.begin(), before.end(), '\n'));
    throw ExcBadInput(message(place, source.empty() ? "" : " of ", source, ": ", cause,
                              cause.back() == '?' ? "" : "."));
  }

  std::string upper_case(const std::string_view text)
  {
    std::string result(text);
    for (char &letter : result)
      letter = letter >= 'a' && letter <= 'z' ? static_cast<char>(letter - 'a' + 'A') : letter;
    return result;
  }

  bool is_one_of(const std::string_view word, const std::string_view list)
  {
    for (Scanner entries(list); !entries.at_end();)
      if (entries.word() == word)
        return true;
    return false;
  }
} // namespace fracdeal::app
