#pragma once

#include "inputs/expression/parser.h"
#include "inputs/text.h"
#include "space/field.h"

namespace fracdeal::internal::front
{
  /// A formula from the user, with where it stands and which values it may have. Any thread may
  /// evaluate it.
  class Expression
  {
  public:
    static constexpr std::size_t max_length = 10'000;

    enum class Sign
    {
      any,
      not_negative,
      positive
    };

    /// As parse(), but with `origin` in front of an error. Only state_field() evaluates an
    /// expression with u or its slopes.
    Expression(const std::string &text,
               const std::string &variables,
               const Scope &scope,
               const std::string &origin,
               Sign sign = Sign::any);

    /// Zero.
    Expression()
      : Expression("0", "", {}, "")
    {
    }

    /// Throws ExcBadInput, with the point and time, for a value that is not finite or has the wrong
    /// sign.
    double operator()(const Place &place = {}, double time = 0, Label label = 0) const;

    /// For a message, such as " at (1, 2) in material 3".
    std::string where(const Place &place, Label label) const;

    /// Its values at many points at once, which is several times as fast.
    FieldPointer field() const;

    /// A copy with another formula that was made of its own, such as a part of it.
    Expression with_formula(Formula other, Sign sign = Sign::any) const;

    /// A copy with a number in the place of t, and one to which another is added.
    Expression at_time(double time) const;
    Expression plus(const Expression &other, Sign sign = Sign::any) const;

    /// A copy in which `material` or `boundary` has this value, whatever label a point has.
    Expression with_label(Label label) const;

    /// A copy that gives zero where this one would throw.
    Expression or_zero() const;

    /// A copy that, where it must be positive but is zero, tries the nearest point of this box.
    Expression vanishing_outside(const Place &lower, const Place &upper) const;

    const Formula &formula() const { return definition->formula; }
    const std::string &origin() const { return definition->origin; }

    bool uses_label() const { return formula().uses(Formula::label_bit); }
    bool depends_on_place() const { return formula().uses(Formula::place_bits); }
    bool depends_on_time() const { return formula().uses(Formula::time_bit); }
    bool is_constant() const { return !formula().uses(~0U); }
    bool is_zero() const { return is_constant() && (*this)() == 0; }
    bool is_noise() const;

    /// The numbers in the formula, and the roots of its linear parts. A narrow pulse or source
    /// nearly always lies at one of them, as in abs(t - 0.71) < 1e-5, where even a fine sampling
    /// would pass it by.
    const std::vector<double> &landmarks() const { return definition->landmarks; }

    /// A few times up to the end, among them some on both sides of the first landmarks.
    std::vector<double> telling_times(double end_time) const;

    /// The units in which those may give a time, such as the 3600 of t / 3600 > 5.
    const std::set<double> &time_units() const { return definition->time_units; }

  private:
    struct Definition
    {
      Formula formula;
      std::string variables;
      std::string origin;
      Sign sign;
      std::vector<double> landmarks = {};
      std::set<double> time_units = {};

      /// For messages: what has taken the place of t.
      std::optional<double> time = {};
    };
    class AsField;

    void define(Definition given);

    std::shared_ptr<const Definition> definition;
    std::optional<Label> fixed_label;
    std::optional<std::array<Place, 2>> inner_box;
    bool gives_zero = false;
  };
} // namespace fracdeal::internal::front
