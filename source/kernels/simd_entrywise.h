#pragma once

// The kernel of kernels/entrywise.h, as a part of simd_kernels.cc.

#include "kernels/entrywise.h"
#include "kernels/simd_vector.h"

// The GNU C library has the elementary functions for whole registers, under the names of the x86-64
// vector ABI. Elsewhere they are taken one entry at a time.
#if defined(FRACDEAL_HAS_LIBMVEC)
#if defined(__AVX512F__)
#define FRACDEAL_VECTOR_ABI "_ZGVeN8"
#elif defined(__AVX2__)
#define FRACDEAL_VECTOR_ABI "_ZGVdN4"
#else
#define FRACDEAL_VECTOR_ABI "_ZGVbN2"
#endif
#define FRACDEAL_VECTOR_FUNCTION(name)                                                             \
  extern "C" Vec vector_##name(Vec) __asm__(FRACDEAL_VECTOR_ABI "v_" #name);
#else
#define FRACDEAL_VECTOR_FUNCTION(name)                                                             \
  static inline Vec vector_##name(Vec x)                                                           \
  {                                                                                                \
    for (unsigned int l = 0; l < width; ++l)                                                       \
      x[l] = __builtin_##name(x[l]);                                                               \
    return x;                                                                                      \
  }
#endif

namespace fracdeal::kernels
{
  FRACDEAL_VECTOR_FUNCTION(exp)
  FRACDEAL_VECTOR_FUNCTION(log)
  FRACDEAL_VECTOR_FUNCTION(sin)
  FRACDEAL_VECTOR_FUNCTION(cos)
  FRACDEAL_VECTOR_FUNCTION(tan)
  FRACDEAL_VECTOR_FUNCTION(tanh)
  FRACDEAL_VECTOR_FUNCTION(atan)
  FRACDEAL_VECTOR_FUNCTION(erf)
  FRACDEAL_VECTOR_FUNCTION(erfc)

#if defined(FRACDEAL_HAS_LIBMVEC)
  extern "C" Vec vector_pow(Vec, Vec) __asm__(FRACDEAL_VECTOR_ABI "vv_pow");
#else
  static inline Vec vector_pow(Vec x, const Vec y)
  {
    for (unsigned int l = 0; l < width; ++l)
      x[l] = __builtin_pow(x[l], y[l]);
    return x;
  }
#endif

  static inline Vec vector_sqrt(Vec x)
  {
    // The compiler turns this into one instruction.
    for (unsigned int l = 0; l < width; ++l)
      x[l] = __builtin_sqrt(x[l]);
    return x;
  }

  static void entrywise(const Operation operation,
                        double *dst,
                        const Operand (&operands)[3],
                        const std::size_t n)
  {
    const Operand first = operands[0];
    const Operand second = operands[1];
    const Operand third = operands[2];
    const auto apply = [=](const auto &f)
    {
      const auto at = [](const Operand &operand, const std::size_t i)
      { return load(operand.values + (operand.is_constant ? 0 : i)); };
      for (std::size_t i = 0; i < n; i += width)
        store(dst + i, f(at(first, i), at(second, i), at(third, i)));
    };
    const auto unary = [=](Vec (*const f)(Vec))
    { apply([f](const Vec a, Vec, Vec) { return f(a); }); };
    const Vec zero = {};
    const Vec one = zero + 1;

    switch (operation)
    {
    case Operation::add:
      return apply([](const Vec a, const Vec b, Vec) { return a + b; });
    case Operation::subtract:
      return apply([](const Vec a, const Vec b, Vec) { return a - b; });
    case Operation::multiply:
      return apply([](const Vec a, const Vec b, Vec) { return a * b; });
    case Operation::divide:
      return apply([](const Vec a, const Vec b, Vec) { return a / b; });
    case Operation::negate:
      return apply([](const Vec a, Vec, Vec) { return -a; });
    case Operation::absolute:
      return apply([](const Vec a, Vec, Vec) { return a >= 0 ? a : -a; });
    case Operation::square_root:
      return apply([](const Vec a, Vec, Vec) { return vector_sqrt(a); });
    case Operation::minimum:
      return apply([](const Vec a, const Vec b, Vec) { return b < a ? b : a; });
    case Operation::maximum:
      return apply([](const Vec a, const Vec b, Vec) { return a < b ? b : a; });
    case Operation::less:
      return apply([=](const Vec a, const Vec b, Vec) { return a < b ? one : zero; });
    case Operation::less_or_equal:
      return apply([=](const Vec a, const Vec b, Vec) { return a <= b ? one : zero; });
    case Operation::equal:
      return apply([=](const Vec a, const Vec b, Vec) { return a == b ? one : zero; });
    case Operation::not_equal:
      return apply([=](const Vec a, const Vec b, Vec) { return a != b ? one : zero; });
    case Operation::both:
      return apply([=](const Vec a, const Vec b, Vec)
                   { return ((a != 0) & (b != 0)) ? one : zero; });
    case Operation::either:
      return apply([=](const Vec a, const Vec b, Vec)
                   { return ((a != 0) | (b != 0)) ? one : zero; });
    case Operation::select:
      return apply([](const Vec a, const Vec b, const Vec c) { return a != 0 ? b : c; });
    case Operation::rounds_to_true:
      return apply([=](const Vec a, Vec, Vec)
                   { return ((a >= 0.5) | (a <= -0.5)) ? one
                            : a < 0.5                  ? zero
                                                       : a; });
    case Operation::power:
      return apply([](const Vec a, const Vec b, Vec) { return vector_pow(a, b); });
    case Operation::exp:
      return unary(vector_exp);
    case Operation::log:
      return unary(vector_log);
    case Operation::sin:
      return unary(vector_sin);
    case Operation::cos:
      return unary(vector_cos);
    case Operation::tan:
      return unary(vector_tan);
    case Operation::tanh:
      return unary(vector_tanh);
    case Operation::atan:
      return unary(vector_atan);
    case Operation::erf:
      return unary(vector_erf);
    case Operation::erfc:
      return unary(vector_erfc);
    }
  }
} // namespace fracdeal::kernels
