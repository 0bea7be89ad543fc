#pragma once

// Arithmetic and elementary functions on arrays, with vector instructions.

namespace fracdeal::kernels
{
  /// What to compute of the operands a, b and c. Truth values are 1 and 0.
  enum class Operation
  {
    add,
    subtract,
    multiply,
    divide,
    negate,
    absolute,
    square_root,
    minimum,
    maximum,
    less,
    less_or_equal,
    equal,
    not_equal,

    /// Of values that count as true unless they are zero.
    both,
    either,

    /// a != 0 ? b : c.
    select,

    /// Whether a is true when rounded to an integer. A NaN stays one.
    rounds_to_true,

    /// Within 4 units in the last place.
    power,
    exp,
    log,
    sin,
    cos,
    tan,
    tanh,
    atan,
    erf,
    erfc
  };

  /// Entry i is values[i]. If `is_constant`, it holds `lanes` equal values that stand for all.
  struct Operand
  {
    const double *values;
    bool is_constant;
  };
} // namespace fracdeal::kernels
