#include "inputs/table/cell.h"

#include "inputs/table/dates.h"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <map>

namespace fracdeal::internal::front::csv
{
  namespace
  {
    bool is_mark(const char letter)
    {
      return letter == '.' || letter == ',' || letter == '\'' || letter == ' ';
    }

    /// As in 1,234,567, or 12,34,567 as India writes it.
    bool is_grouped(const std::string_view whole, const char mark)
    {
      std::size_t at = count_digits(whole, 0);
      if (at == 0 || at > 3 || whole[0] == '0')
        return false;
      std::size_t length = 0;
      for (; at < whole.size(); at += 1 + length)
      {
        length = count_digits(whole, at + 1);
        if (whole[at] != mark || (length != 3 && (length != 2 || mark != ',')))
          return false;
      }
      return length == 3;
    }

    /// Fortran writes D where others write E.
    bool is_exponent(const std::string_view text)
    {
      if (text.size() < 2 || std::string_view("eEdD").find(text[0]) == none)
        return false;
      const std::size_t start = text[1] == '+' || text[1] == '-' ? 2 : 1;
      return start < text.size() && start + count_digits(text, start) == text.size();
    }

    /// Gives a cell of the kind `text` for all that is not spelled as a number.
    Cell read_number(std::string_view text)
    {
      std::array<char, 400> plain; // the number as from_chars wants it
      if (text.empty() || text.size() > plain.size())
        return {};
      const bool negative = text[0] == '-';
      if (negative || text[0] == '+')
        text.remove_prefix(1);

      std::size_t end = 0;
      std::size_t n_marks = 0;
      std::size_t first_mark = 0;
      std::size_t last_mark = 0;
      for (; end < text.size(); ++end)
        if (!is_digit(text[end]))
        {
          if (!is_mark(text[end]))
            break;
          last_mark = end;
          if (n_marks++ == 0)
            first_mark = end;
        }
      const std::string_view exponent = text.substr(end);
      if (end == n_marks || (!exponent.empty() && !is_exponent(exponent)))
        return {};

      Cell cell;
      if (n_marks > 0)
      {
        const char mark = text[last_mark];
        // A comma at either end of the digits is more likely a separator, as in "1, 2".
        if (mark == ',' && (last_mark == 0 || last_mark + 1 == end))
          return {};
        if ((mark == '.' || mark == ',') && (n_marks == 1 || text[first_mark] != mark))
          cell.decimal_mark = mark;
        if (n_marks > 1 || cell.decimal_mark == 0)
        {
          cell.group_mark = text[first_mark];
          if (!is_grouped(text.substr(0, cell.decimal_mark != 0 ? last_mark : end),
                          cell.group_mark))
            return {};
        }
        else
          cell.ambiguous = exponent.empty() && end == last_mark + 4 && is_grouped(text, mark);
      }

      char *out = plain.data();
      for (const char letter : text.substr(0, end))
        if (letter != cell.group_mark)
          *out++ = letter == ',' ? '.' : letter;
      if (!exponent.empty())
      {
        *out++ = 'e';
        out = std::copy(exponent.begin() + 1, exponent.end(), out);
      }
      // Out of range, the value stays zero. That is right for a number that is too small.
      const bool fits = std::from_chars(plain.data(), out, cell.value).ec == std::errc() ||
                        exponent.find('-') != none;
      cell.kind = fits && cell.value <= 1e300 ? Kind::number : Kind::too_large;
      if (negative && cell.value != 0)
        cell.value = -cell.value;
      return cell;
    }

    Kind kind_of_other(const std::string_view original)
    {
      if (original.empty())
        return Kind::text;
      if (const std::optional<Stamp> stamp = read_stamp(original))
        return stamp->day ? Kind::date : Kind::clock;
      std::string text = folded(original.substr(0, 100));
      if (!text.empty() && (text[0] == '-' || text[0] == '+'))
        text.erase(0, 1);
      if (is_spreadsheet_error(original) ||
          is_one_of(text, "na n/a n.a. <na> nan nat inf infinity null none nd"))
        return Kind::missing;
      // These are the apostrophe, the dash and the no-break space of Windows-1252.
      if (text.find_first_not_of("0123456789+-.,' ed\x92\x96\xA0") == none && has_digit(text) &&
          !is_utf8(text))
        return Kind::foreign;
      // A unit such as 1/s belongs to a header.
      if (count_digits(text, text[0] == '.' ? 1 : 0) == 0 || starts_with(text, "1/"))
        return Kind::text;
      const std::size_t end = text.find_first_not_of("0123456789.,' ");
      const bool has_unit = end != none && !is_one_of(text.substr(end), "e e+ e-") &&
                            std::string_view("+-/:;|\"").find(text[end]) == none &&
                            read_number(trimmed(text.substr(0, end))).kind == Kind::number;
      return has_unit ? Kind::suffixed : Kind::damaged;
    }
  } // namespace

  Cell read_cell(const std::string_view text)
  {
    Cell cell = read_number(text);
    if (cell.kind == Kind::text)
      cell.kind = kind_of_other(text);
    return cell;
  }

  const char *complaint(const Kind kind)
  {
    switch (kind)
    {
    case Kind::missing:
      return "stands for an argument that is missing or not finite. Fill it in, or delete the row.";
    case Kind::date:
    case Kind::clock:
      return "is a date or a clock time, where a number belongs.";
    case Kind::too_large:
      return "is too large. Numbers must lie between -1e300 and 1e300.";
    case Kind::suffixed:
      return "has a unit, a percent sign or other text after its number. Write the plain number "
             "in the model's unit, such as 0.05 for 5%.";
    case Kind::foreign:
      return "has a sign or a space in another encoding than UTF-8. Save the file as UTF-8, in "
             "Excel as 'CSV UTF-8'.";
    case Kind::damaged:
      return "is no number. Write it as in -1234.5 or -1.2345e3, with the same separator between "
             "all columns.";
    default:
      return "is no number. Correct it as in -2.5, write NA if a value is missing, or start the "
             "line with # if it is a title or a note.";
    }
  }

  bool is_gap(const std::string_view text)
  {
    // The flags are those of the USGS.
    return text.find_first_not_of("-*?.") == none || read_cell(text).kind == Kind::missing ||
           is_one_of(folded(text), "\u2014 missing ice eqp ssn dis dry mnt rat bkw fld zfl");
  }

  bool is_spreadsheet_error(const std::string_view text)
  {
    if (text.size() < 3 || text[0] != '#')
      return false;
    // Each language has its own names. All but the one for "not available" end in ! or ?.
    const bool capitals = std::none_of(
      text.begin(), text.end(),
      [](const char letter) { return letter == ' ' || (letter >= 'a' && letter <= 'z'); });
    return (capitals && (text.back() == '!' || text.back() == '?')) ||
           is_one_of(text, "#N/A #NA #NV #N/D #N/B #N/V #I/T #SAKNAS #Н/Д");
  }

  std::string with_plain_signs(std::string text)
  {
    const auto is_ascii = [](const unsigned char letter) { return letter < 0x80; };
    if (std::all_of(text.begin(), text.end(), is_ascii))
      return text;

    // The last four are invisible.
    const std::map<std::string_view, std::string_view> signs = {
      {"\u2212", "-"}, {"\u2010", "-"}, {"\u2011", "-"}, {"\u2012", "-"}, {"\u2013", "-"},
      {"\u2019", "'"}, {"\u00A0", " "}, {"\u2007", " "}, {"\u2009", " "}, {"\u202F", " "},
      {"\u3000", " "}, {"\u200B", ""},  {"\u200E", ""},  {"\u200F", ""},  {"\u2060", ""}};
    std::string result;
    result.reserve(text.size());
    for (std::size_t at = 0; at < text.size();)
    {
      const std::size_t end =
        std::find_if_not(text.data() + at, text.data() + text.size(), is_ascii) - text.data();
      result.append(text, at, end - at);
      if ((at = end) == text.size())
        break;
      const std::string_view letter = std::string_view(text).substr(at, text[at] == '\xC2' ? 2 : 3);
      const auto sign = signs.find(letter);
      if (sign != signs.end())
      {
        at += letter.size();
        // Between thousands a space must not become a blank, which could separate columns.
        const bool groups = sign->second == " " && !result.empty() && is_digit(result.back()) &&
                            count_digits(text, at) == 3;
        result += groups ? "'" : sign->second;
      }
      else if (text[at] == '\xEF' && letter >= "\uFF01" &&
               letter <= "\uFF3F") // the wide digits of East Asia
      {
        at += letter.size();
        result += static_cast<char>(' ' + (letter[2] & 0x3F));
      }
      else
        result += text[at++];
    }
    return result;
  }
} // namespace fracdeal::internal::front::csv
