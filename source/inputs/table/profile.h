#pragma once

#include "inputs/table/header.h"

#include <set>

namespace fracdeal::internal::front::csv
{
  /// What the header and the first rows show of a column.
  struct Profile
  {
    Profile(const Layout &layout, const Header &header, std::size_t column);

    /// Its name in lower case, the first word of that, and what this says.
    std::string name;
    std::string word;
    Role role;

    /// One of number, date, clock and text. Damaged numbers count as numbers.
    Kind kind = Kind::text;
    bool is_used = false;

    /// Whether its cells differ.
    bool varies = false;

    /// Of dates: whether some are not at midnight.
    bool has_clock = false;

    /// Whether all cells can follow a clock time, as PM and EST do.
    bool is_suffix = false;

    /// Of numbers. Compact ones are dates like 20240131, and those that count start at 0 or 1.
    bool is_whole = false;
    bool is_compact = false;
    bool counts = false;
    bool is_ascending = false;
    bool is_sorted = false;
    double largest = 0;

    /// The decimal marks that they prove.
    std::set<char> marks;
  };

  /// The columns of a file, some of which have been taken.
  struct Profiles
  {
    /// The first from this one on that is free and passes a test.
    template <typename Test>
    std::size_t first_that(const Test &passes, std::size_t column = 0) const
    {
      while (column < all.size() && (taken.count(column) > 0 || !passes(all[column])))
        ++column;
      return column < all.size() ? column : none;
    }

    std::size_t first_of(const Kind kind, const std::size_t from = 0) const
    {
      return first_that([&](const Profile &other) { return other.kind == kind; }, from);
    }

    std::size_t take(const std::size_t column)
    {
      if (column != none)
        taken.insert(column);
      return column;
    }

    const Profile &operator[](const std::size_t column) const { return all[column]; }

    std::vector<Profile> all;
    std::set<std::size_t> taken;
  };
} // namespace fracdeal::internal::front::csv
