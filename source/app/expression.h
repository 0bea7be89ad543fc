#pragma once

#include "space/field.h"

#include <map>
#include <memory>
#include <set>
#include <string>
#include <vector>

namespace fracdeal::app
{
  using Constants = std::map<std::string, double>;
  using internal::Place;

  /// For example "(0.5, 1)".
  std::string describe(const Place &place, int dim);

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
    /// the letters x, y, z and t that may occur.
    Expression(const std::string &text,
               const std::string &variables,
               const Constants &constants,
               const std::string &origin,
               Sign sign = Sign::any);

    /// Zero.
    Expression()
      : Expression("0", "", {}, "")
    {
    }

    /// Throws ExcBadInput, with the point and time, for a value that is not finite or has the wrong
    /// sign.
    double operator()(const Place &place = {}, double time = 0) const;

    /// The same for many points at once, which is several times as fast.
    internal::FieldPointer field() const;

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

  private:
    struct Definition;
    std::shared_ptr<const Definition> definition;
  };
} // namespace fracdeal::app
