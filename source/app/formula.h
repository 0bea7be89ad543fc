#pragma once

#include "kernels/entrywise.h"

#include <functional>
#include <vector>

namespace mu
{
  class ParserByteCode;
}

namespace fracdeal::app
{
  /// An expression as a graph of its parts, each of which knows the variables that it depends on.
  /// It follows muParser's byte code operation by operation, so that both round alike.
  struct Formula
  {
    /// For a parser that make_parser() has made on this thread.
    explicit Formula(const mu::ParserByteCode &code);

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

      /// 0 to 3 for x, y, z and t.
      unsigned int variable = 0;

      kernels::Operation operation = {};

      /// The function for one point. An operation has it if the kernel may round differently.
      std::function<double(const double *arguments)> function = {};

      /// Bit v is set if it depends on variable v.
      unsigned int variables = 0;
    };

    /// Equal parts are listed once.
    std::vector<Part> parts;

    /// The part that is the whole.
    std::size_t result = 0;

    bool has_noise = false;
  };
} // namespace fracdeal::app
