#include "inputs/table/profile.h"

#include "inputs/table/dates.h"

#include <map>

namespace fracdeal::internal::front::csv
{
  Profile::Profile(const Layout &layout, const Header &header, const std::size_t column)
    : name(folded(header.names[column]))
    , word(first_word(header.names[column]))
    , role(role_of(header.names[column]))
  {
    std::vector<std::string_view> cells;
    std::vector<double> numbers;
    std::map<Kind, std::size_t> n_of;
    is_whole = is_compact = true;
    for (const Row &row : layout.sample)
    {
      const std::string_view text = row[column];
      if (text.empty())
        continue;
      cells.push_back(text);
      const Cell cell = read_cell(text);
      ++n_of[cell.kind];
      has_clock = has_clock || (cell.kind == Kind::date && read_stamp(text)->clock > 0.);
      if (cell.kind != Kind::number)
        continue;
      numbers.push_back(cell.value);
      is_whole = is_whole && count_digits(text, 0) == text.size();
      is_compact = is_compact && is_whole && read_stamp(text);
      if (cell.decimal_mark != 0 && !cell.ambiguous)
        marks.insert(cell.decimal_mark);
    }
    is_used = !cells.empty();
    is_suffix = is_used && numbers.empty() &&
                std::all_of(cells.begin(), cells.end(),
                            [](const std::string_view text)
                            { return read_stamp("1:00 " + std::string(text)).has_value(); });
    if (numbers.size() < std::max(n_of[Kind::date], n_of[Kind::clock]))
      kind = n_of[Kind::date] >= n_of[Kind::clock] ? Kind::date : Kind::clock;
    else if (n_of[Kind::text] < cells.size() && !is_suffix)
      kind = Kind::number;

    const auto somewhere = [](const auto &list, const auto &holds)
    { return std::adjacent_find(list.begin(), list.end(), holds) != list.end(); };
    const bool has_numbers = kind == Kind::number && !numbers.empty();
    varies =
      has_numbers ? somewhere(numbers, std::not_equal_to()) : somewhere(cells, std::not_equal_to());
    is_whole = is_whole && has_numbers;
    is_compact = is_compact && has_numbers;
    counts = is_whole && numbers[0] <= 1 &&
             !somewhere(numbers, [](const double a, const double b) { return b != a + 1; });
    is_ascending = has_numbers && !somewhere(numbers, std::greater_equal());
    is_sorted = !somewhere(numbers, std::greater()) || !somewhere(numbers, std::less());
    largest = has_numbers ? *std::max_element(numbers.begin(), numbers.end()) : 0;
  }
} // namespace fracdeal::internal::front::csv
