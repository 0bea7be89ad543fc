#pragma once

#include "inputs/expression/expression.h"
#include "time/memory/memory.h"

namespace fracdeal::internal::front
{
  /// A point of a cell, with the cell's material.
  struct Site
  {
    Place place;
    Label label;
  };

  /// For a formula, with zero for u and its slopes.
  Variables variables_at(const Site &site, double time);

  /// The orders, their weights and the kernel, as the keys give them.
  struct MemoryTerms
  {
    /// With one kind for each of the sites. Throws ExcBadInput for a value out of range.
    Memory at(const std::vector<Site> &sites, double end_time) const;

    /// About the sum of weight / time^alpha and the kernel's mean up to the time: how stiff the
    /// memory is that long after a jump. A term without a value counts as zero.
    double rate_after(double time, const Site &site) const;

    /// The orders and the weights.
    std::vector<Expression> of_derivatives() const;

    struct Derivative
    {
      Expression order;
      Expression weight;

      /// As in VaryingOrder.
      Order largest = {};
    };
    std::vector<Derivative> derivatives;
    std::optional<Expression> kernel;
  };

  /// The largest parts of an expression that use the place or the material, but not t. Where all of
  /// them agree, it is the same function of time.
  std::vector<Expression> parts_in_space(const Expression &expression);
} // namespace fracdeal::internal::front
