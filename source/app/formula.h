#pragma once

#include "kernels/entrywise.h"

#include <array>
#include <cstdint>
#include <cstring>
#include <functional>
#include <vector>

namespace mu
{
  class ParserByteCode;
}

namespace fracdeal::app
{
  class Table;

  /// x, y, z, t, the label of the point, which expressions call `material` or `boundary`, and from
  /// `first_of_state` on the solution with its slopes.
  using Variables = std::array<double, 9>;
  constexpr unsigned int first_of_state = 5;
  inline constexpr const char *state_names[] = {"u", "ux", "uy", "uz"};

  /// A value in [0, 1) that depends on nothing but seed, point and time, so that threads, ranks and
  /// runs agree.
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
    /// For a parser that make_parser() has made on this thread. Its optimiser must be off, since
    /// that turns (3 - x) / 5 into 0.6 - 0.2 x, which is not zero at x = 3.
    explicit Formula(const mu::ParserByteCode &code);

    /// The value at one point. Of a choice, only the branch that is taken can throw.
    double operator()(const Variables &variables) const;

    /// Those of t and of the label among the bits of Part::variables.
    static constexpr unsigned int time_bit = 8;
    static constexpr unsigned int label_bit = 16;

    /// Those of the solution's slopes, and of it and them.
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

        /// Any other function.
        call,

        /// Its arguments are the seed, x, y, z and t.
        noise
      };

      Kind kind;

      /// Earlier parts.
      std::vector<std::size_t> arguments = {};

      double number = 0;

      /// Its place among the Variables.
      unsigned int variable = 0;

      kernels::Operation operation = {};

      /// The function for one point. An operation has it if the kernel may round differently.
      std::function<double(const double *arguments)> function = {};

      /// Bit v is set if it depends on variable v.
      unsigned int variables = 0;

      /// The table that a call looks up, if any.
      const Table *table = nullptr;
    };

    /// The formula whose result is one of these parts.
    Formula up_to(std::size_t part) const;

    /// Whether the result depends on one of the variables with these bits.
    bool uses(const unsigned int bits) const { return (parts[result].variables & bits) != 0; }

    /// The value of a part whose arguments are all numbers.
    double constant_value(const Part &part) const;

    /// Equal parts are listed once.
    std::vector<Part> parts;

    /// The part that is the whole.
    std::size_t result = 0;

    /// The parts that it takes, ascending.
    std::vector<std::size_t> needed;

    bool has_noise = false;

  private:
    void set_result(std::size_t part);
  };
} // namespace fracdeal::app
