#pragma once

#include "kernels/simd_kernels.h"

namespace fracdeal::rivals
{
  /// The widest that this processor has. GCC passes a wider one through memory at each operation,
  /// which would make the rivals several times as slow as they need be.
  using Register = double __attribute__((vector_size(FRACDEAL_REGISTER_BYTES), may_alias));

  /// One value for each of eight independent problems.
  struct alignas(64) Lanes
  {
    static constexpr std::size_t per_register = sizeof(Register) / sizeof(double);
    static constexpr std::size_t n_parts = kernels::lanes / per_register;

    double get(const std::size_t l) const { return parts[l / per_register][l % per_register]; }
    void set(const std::size_t l, const double x) { parts[l / per_register][l % per_register] = x; }

    Register parts[n_parts];
  };

  /// f of each register of the operands.
  template <typename F, typename... Operands>
  Lanes each(const F &f, const Operands &...operands)
  {
    Lanes result;
    for (std::size_t k = 0; k < Lanes::n_parts; ++k)
      f(result.parts[k], operands.parts[k]...);
    return result;
  }

  inline Lanes operator+(const Lanes &a, const Lanes &b)
  {
    return each([](Register &r, const Register &x, const Register &y) { r = x + y; }, a, b);
  }

  inline Lanes operator-(const Lanes &a, const Lanes &b)
  {
    return each([](Register &r, const Register &x, const Register &y) { r = x - y; }, a, b);
  }

  inline Lanes operator*(const Lanes &a, const Lanes &b)
  {
    return each([](Register &r, const Register &x, const Register &y) { r = x * y; }, a, b);
  }

  inline Lanes operator/(const Lanes &a, const Lanes &b)
  {
    return each([](Register &r, const Register &x, const Register &y) { r = x / y; }, a, b);
  }

  inline Lanes operator+(const double a, const Lanes &b)
  {
    return each([a](Register &r, const Register &y) { r = a + y; }, b);
  }

  inline Lanes operator*(const double a, const Lanes &b)
  {
    return each([a](Register &r, const Register &y) { r = a * y; }, b);
  }

  inline Lanes operator/(const double a, const Lanes &b)
  {
    return each([a](Register &r, const Register &y) { r = a / y; }, b);
  }

  struct ComplexLanes
  {
    Lanes re;
    Lanes im;
  };
} // namespace fracdeal::rivals
