#pragma once

#include "app/formula.h"
#include "app/text_file.h"
#include "space/field.h"

#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

namespace fracdeal::app
{
  using internal::Place;

  /// The names that a parameter file and its mesh add to the language.
  struct Scope
  {
    std::map<std::string, double> constants = {};
    std::map<std::string, std::shared_ptr<const Table>> tables = {};

    /// Names that cannot be used, with the reason.
    std::map<std::string, std::string> ambiguous = {};
  };

  /// A formula from the user. Any thread may evaluate it.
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

    /// Checks the text, and throws ExcBadInput with `origin` in front. `variables` holds those of
    /// the letters x, y, z and t that may occur, m for `material` or b for `boundary`, and u, X, Y
    /// and Z for u, ux, uy and uz. Those four are evaluated by state_field() alone.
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
    double operator()(const Place &place = {}, double time = 0, internal::Label label = 0) const;

    /// The same for many points at once, which is several times as fast.
    internal::FieldPointer field() const;

    /// A copy in which `material` or `boundary` has this value, whatever label a point has.
    Expression with_label(internal::Label label) const;

    /// A copy that gives zero where this one would throw.
    Expression or_zero() const;

    /// A copy that, where it must be positive but is zero, tries the nearest point of this box.
    Expression vanishing_outside(const Place &lower, const Place &upper) const;

    const Formula &formula() const;
    const std::string &origin() const;

    /// Whether it compares something that depends on coordinate d.
    bool compares(unsigned int d) const;

    bool uses_label() const;
    bool depends_on_place() const;
    bool depends_on_time() const;
    bool is_constant() const;
    bool is_noise() const;
    bool is_zero() const { return is_constant() && (*this)() == 0; }

    /// The numbers in the formula. A narrow pulse or source nearly always lies at one of them, as
    /// in abs(t - 0.71) < 1e-5, where even a fine sampling would pass it by.
    const std::vector<double> &landmarks() const;

    /// The units in which those may give a time, such as the 3600 of t / 3600 > 5.
    const std::set<double> &time_units() const;

    /// Whether a name is taken by a variable, a function or a built-in constant.
    static bool is_reserved(const std::string &name);

    /// Whether a name is built in, but gives way to a user's constant. Stored files may have one.
    static bool can_be_hidden(const std::string &name);

  private:
    struct Definition;
    class AsField;

    /// For a value that is not allowed: what stands in for it, or else the error.
    double replace(double value, const Place &place, double time, internal::Label label) const;

    std::shared_ptr<const Definition> definition;
    std::optional<internal::Label> fixed_label;
    std::optional<std::array<Place, 2>> inner_box;
    bool gives_zero = false;
  };
} // namespace fracdeal::app
