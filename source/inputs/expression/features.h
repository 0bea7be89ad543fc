#pragma once

#include "inputs/expression/enclosure.h"
#include "inputs/expression/expression.h"

namespace fracdeal::internal::front
{
  /// How many of some ascending values lie in x, without its upper end.
  std::ptrdiff_t count_within(const std::vector<double> &sorted, const Extent &x);

  /// A box along the axes, and the labels that its points have.
  struct Zone
  {
    void add(const Place &place)
    {
      for (int d = 0; d < 3; ++d)
        sides[d].add(place[d]);
    }

    double diameter() const;

    /// With each side moved out by a little more than rounding explains, or in if `sign` is -1.
    /// It moves by that `share` of its width at least.
    Zone with_margin(double sign, double share = 1e-12) const;

    std::array<Extent, 3> sides = {};
    Extent labels = {0, 0};
  };

  /// A part of a formula at which it may be far from any polynomial in space.
  struct Feature
  {
    enum class Kind
    {
      /// Such as a comparison.
      jump,

      /// Such as abs(), or the row of a table.
      kink,

      /// Such as a Gaussian or tanh(), which is steep in some places only.
      peak,

      /// A sine or a cosine.
      wave,

      /// A denominator that comes down to zero.
      pole
    };

    bool is_switch() const { return kind == Kind::jump || kind == Kind::kink; }

    Kind kind;
    std::size_t part;

    /// As in Formula::Part.
    unsigned int variables;
  };

  /// Finds where an expression jumps, bends or is steep in space, whatever u is.
  class Features
  {
  public:
    /// For all times up to the end.
    Features(Expression given, const Zone &domain, double end_time);

    /// Bounds on the expression in the domain.
    const Extent &values() const { return in_domain.back(); }

    /// The same in a part of it.
    Extent values_in(const Zone &zone) const { return enclose(zone, varying).back(); }

    /// Of the parts that the features need, for the next two members.
    Enclosure enclose(const Zone &zone) const { return enclose(zone, needed); }

    /// Whether a jump or a kink may lie in that zone.
    bool switches(const Feature &feature, const Enclosure &parts) const;

    /// For the other kinds, a variable that the feature changes with about as exp() does. A peak
    /// lies at 0.
    Extent phase(const Feature &feature, const Enclosure &parts) const;

    /// Whether elements of a degree cannot follow the expression across a zone. Features that move
    /// do not count. A kink counts only where the data is narrow, unless all are asked for.
    bool is_rough(const Zone &zone, unsigned int degree, bool with_all_kinks) const;

    const Expression expression;
    std::vector<Feature> all;

  private:
    void find_features();
    bool is_narrow(const Feature &kink, const Zone &zone) const;
    Enclosure enclose(const Zone &zone, const std::vector<std::size_t> &renewed) const;

    Enclosure in_domain;
    bool can_move;

    /// The parts that change from zone to zone, and those of them that the features need.
    std::vector<std::size_t> varying;
    std::vector<std::size_t> needed;
  };
} // namespace fracdeal::internal::front
