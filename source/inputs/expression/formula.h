#pragma once

#include "kernels/entrywise.h"

#include <array>
#include <cstdint>
#include <cstring>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <tuple>
#include <vector>

namespace fracdeal::internal::front
{
  class Table;
  using kernels::Operation;

  /// x, y, z, t, the label of the point, which expressions call `material` or `boundary`, and from
  /// `first_of_state` on the solution with its slopes.
  using Variables = std::array<double, 9>;
  constexpr unsigned int time_variable = 3;
  constexpr unsigned int label_variable = 4;
  constexpr unsigned int first_of_state = 5;

  /// A value in [0, 1) that depends on nothing but a seed, a point and a time, so that threads,
  /// ranks and runs agree.
  inline double noise(const double seed, const std::array<double, 4> &variables)
  {
    std::uint64_t hash = 1;
#pragma GCC unroll 6
    for (const double value : {seed, variables[0], variables[1], variables[2], variables[3], 1.})
    {
      std::uint64_t bits = 0;
      std::memcpy(&bits, &value, sizeof(bits));
      hash = (hash ^ bits) * 0x9E3779B97F4A7C15U;
      hash ^= hash >> 32;
    }
    return static_cast<double>(static_cast<std::int64_t>(hash >> 11)) * 0x1p-53;
  }

  /// An expression as a graph of its parts, each of which knows the variables that it depends on.
  /// It is computed as it was written. Only parts without any variable become numbers beforehand.
  struct Formula
  {
    /// Sets of variables, as in Part::variables.
    static constexpr unsigned int place_bits = 7;
    static constexpr unsigned int time_bit = 1 << time_variable;
    static constexpr unsigned int label_bit = 1 << label_variable;
    static constexpr unsigned int slope_bits = 14 << first_of_state;
    static constexpr unsigned int state_bits = 15 << first_of_state;

    struct Part
    {
      enum class Kind
      {
        number,
        variable,

        /// One that the kernels have for vector registers.
        operation,

        /// Any other function, of up to three arguments.
        call,

        /// Its arguments are the seed, x, y, z and t.
        noise
      };

      bool is(const Operation wanted) const
      {
        return kind == Kind::operation && operation == wanted;
      }

      /// For the values of its arguments, unless it is a variable.
      double value(const double *given) const;

      Kind kind;

      /// Earlier parts.
      std::vector<std::size_t> arguments = {};

      double number = 0;
      Operation operation = {};

      /// Bit v is set if it depends on variable v.
      unsigned int variables = 0;

      /// For a variable: its place among the Variables.
      unsigned int variable = 0;

      /// For a call: the function, a name that only it has, and the table that it keeps, if any.
      std::function<double(const double *arguments)> function = {};
      std::string name = {};
      const Table *table = nullptr;
    };

    /// slope v + offset, for one variable v.
    struct Line
    {
      double slope;
      double offset;
    };

    /// The value at one point. Of a choice, only the branch that is taken can throw.
    double operator()(const Variables &variables) const;

    /// The value of each part at one point, and NaN for those that the result does not need there.
    std::vector<double> needed_values(const Variables &variables) const;

    /// The formula whose result is one of these parts.
    Formula up_to(std::size_t part) const;

    /// The same formula with numbers in the place of some variables.
    Formula with(const std::map<unsigned int, double> &numbers) const;

    /// For each part that is a number, or linear in a single variable.
    std::vector<std::optional<Line>> lines() const;

    std::size_t result() const { return parts.size() - 1; }

    /// Whether the result depends on one of the variables with these bits.
    bool uses(const unsigned int bits) const { return (parts.back().variables & bits) != 0; }

    /// The last is the result, which needs all others. Equal parts are listed once.
    std::vector<Part> parts;
  };

  /// Collects parts, from which Formula::up_to() then takes a result. Each member gives the index
  /// of the new part, or of an equal one.
  class FormulaBuilder : public Formula
  {
  public:
    std::size_t number(const double value) { return add({Part::Kind::number, {}, value}); }
    std::size_t variable(unsigned int v);
    std::size_t apply(Operation operation, std::vector<std::size_t> arguments);
    std::size_t add(Part part);

    /// Adds all parts of a formula, with numbers in the place of some variables.
    std::vector<std::size_t> add_all(const Formula &formula,
                                     const std::map<unsigned int, double> &numbers = {});

  private:
    using Identity = std::tuple<Part::Kind,
                                std::vector<std::size_t>,
                                std::uint64_t,
                                Operation,
                                unsigned int,
                                std::string>;
    std::map<Identity, std::size_t> indices;
  };

  /// The derivative by one of the Variables, or nothing if it is zero. It is exact for arithmetic
  /// and the kernels' functions. Other functions and tables get a central difference.
  std::optional<Formula> derivative_of(const Formula &formula, unsigned int variable);
} // namespace fracdeal::internal::front
