#pragma once

#include "base/require.h"
#include "inputs/expression/expression.h"
#include "inputs/inputs.h"

#include <cmath>

namespace fracdeal::internal::front
{
  constexpr unsigned int largest_count = 2'000'000'000;

  /// The value of one key, or a piece of it.
  struct Value
  {
    using Sign = Expression::Sign;
    static constexpr std::size_t longest_list = 1000;

    Value(const Keys &keys, const std::string &key, const Scope &scope)
      : text(keys[key])
      , origin(keys.origin(key))
      , scope(&scope)
    {
    }

    Value piece(const std::string &own_text) const
    {
      Value copy = *this;
      copy.text = own_text;
      return copy;
    }

    template <typename... Parts>
    void require(const bool condition, const Parts &...parts) const
    {
      FRACDEAL_REQUIRE(condition, ExcBadInput, origin, ": ", parts...);
    }

    Expression expression(const std::string &variables, const Sign sign = Sign::any) const
    {
      return {text, variables, *scope, origin, sign};
    }

    /// Those of a list with ; between them.
    std::vector<Expression> expressions(const std::string &variables,
                                        const Sign sign = Sign::any) const
    {
      std::vector<Expression> all;
      for (const Value &entry : list(';'))
        all.push_back(entry.expression(variables, sign));
      return all;
    }

    double real(const Sign sign = Sign::any) const { return expression("", sign)(); }

    unsigned int integer(const unsigned int least, const unsigned int most = largest_count) const
    {
      const double value = real();
      require(value == std::floor(value) && value >= least && value <= most,
              "Expected a whole number from ", least, " to ", most, ", but got ", in_quotes(text),
              ".");
      const std::size_t point = text.find('.');
      require(point == std::string::npos || text.substr(point) != ".000", in_quotes(text),
              " may or may not have a thousands separator. Write it without a point.");
      return static_cast<unsigned int>(value);
    }

    std::vector<Value> list(const char separator) const
    {
      std::vector<Value> values;
      for (const std::string &entry : split(text, separator))
      {
        require(!entry.empty(), "The list ", in_quotes(text), " has an empty entry.");
        require(separator != ',' || values.empty() || entry[0] != '0' ||
                  std::isdigit(static_cast<unsigned char>(entry[1])) == 0,
                in_quotes(text),
                " looks like one number with a comma in it. Write decimals with a point.");
        require(values.size() < longest_list, "The list has more entries than the limit of ",
                longest_list, ".");
        values.push_back(piece(entry));
      }
      return values;
    }

    /// One entry for each direction. A single one serves all if `shared`.
    std::vector<Value>
    per_direction(const std::size_t dim, const char separator = ',', const bool shared = true) const
    {
      std::vector<Value> values = list(separator);
      require(values.size() == dim || (shared && values.size() == 1), in_quotes(text), " has ",
              values.size(), " entries in ", dim, "D. Separate them by '", separator,
              "', and write decimals with a point.");
      values.resize(dim, Value(values[0]));
      return values;
    }

    std::string text;
    std::string origin;
    const Scope *scope;
  };
} // namespace fracdeal::internal::front
