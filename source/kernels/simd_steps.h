#pragma once

// The steps of a node in vector registers, as a part of simd_kernels.cc.

#include "kernels/node_kernels.h"
#include "kernels/simd_vector.h"

namespace fracdeal::kernels
{
  constexpr unsigned int float_width = width > 2 ? 8 : 4;

  namespace
  {
    using FloatVec = float __attribute__((vector_size(float_width * sizeof(float))));

    /// GCC passes a vector that is wider than a register through memory, so this has parts.
    template <typename Number, typename Register>
    struct InRegisters
    {
      static constexpr unsigned int per_part = sizeof(Register) / sizeof(Number);
      static constexpr unsigned int n_parts = block_steps / per_part;

      template <typename F>
      [[gnu::always_inline]] static InRegisters by_parts(const F &f)
      {
        InRegisters result;
#pragma GCC unroll 4
        for (unsigned int p = 0; p < n_parts; ++p)
          result.parts[p] = f(p);
        return result;
      }

      /// It is -0, since only that lets the compiler drop an addition.
      static InRegisters nothing()
      {
        return by_parts([](unsigned int) { return -Register{}; });
      }

      static InRegisters of(const Steps<Number> &steps)
      {
        return by_parts(
          [&](const std::size_t p)
          {
            Register part;
            __builtin_memcpy(&part, steps.at + p * per_part, sizeof(part));
            return part;
          });
      }

      void store(Steps<Number> &steps) const
      {
#pragma GCC unroll 4
        for (std::size_t p = 0; p < n_parts; ++p)
          __builtin_memcpy(steps.at + p * per_part, &parts[p], sizeof(Register));
      }

      InRegisters operator+(const InRegisters &other) const
      {
        return by_parts([&](const unsigned int p) { return parts[p] + other.parts[p]; });
      }

      InRegisters operator-(const InRegisters &other) const
      {
        return by_parts([&](const unsigned int p) { return parts[p] - other.parts[p]; });
      }

      InRegisters operator*(const InRegisters &other) const
      {
        return by_parts([&](const unsigned int p) { return parts[p] * other.parts[p]; });
      }

      InRegisters operator*(const Number factor) const
      {
        return by_parts([&](const unsigned int p) { return parts[p] * factor; });
      }

      static InRegisters product(const StepMatrix<Number> &matrix, const Steps<Number> &x)
      {
        InRegisters sum = nothing();
#pragma GCC unroll 8
        for (unsigned int j = 0; j < block_steps; ++j)
        {
          const InRegisters column = of(matrix.columns[j]);
#pragma GCC unroll 4
          for (unsigned int p = 0; p < n_parts; ++p)
            sum.parts[p] += column.parts[p] * x.at[j];
        }
        return sum;
      }

      double total() const
      {
        double sum = 0;
        for (unsigned int j = 0; j < block_steps; ++j)
          sum += parts[j / per_part][j % per_part];
        return sum;
      }

      Register parts[n_parts];
    };

    using Floats = InRegisters<float, FloatVec>;
    using Doubles = InRegisters<double, Vec>;

    inline Floats product(const StepMatrix<float> &matrix, const Floats &x)
    {
#if defined(__AVX2__)
      // Moving a value within half a register is quick, so each half first fills a register.
      const auto column = [&](const unsigned int j)
      { return Floats::of(matrix.columns[j]).parts[0]; };
      const __m256 early = _mm256_permute2f128_ps(x.parts[0], x.parts[0], 0x00);
      const __m256 late = _mm256_permute2f128_ps(x.parts[0], x.parts[0], 0x11);
      return {
        {column(0) * _mm256_permute_ps(early, 0x00) + column(1) * _mm256_permute_ps(early, 0x55) +
         column(2) * _mm256_permute_ps(early, 0xaa) + column(3) * _mm256_permute_ps(early, 0xff) +
         (column(4) * _mm256_permute_ps(late, 0x00) + column(5) * _mm256_permute_ps(late, 0x55) +
          column(6) * _mm256_permute_ps(late, 0xaa) + column(7) * _mm256_permute_ps(late, 0xff))}};
#else
      Steps<float> values;
      x.store(values);
      return Floats::product(matrix, values);
#endif
    }

    /// As many floats as a register has doubles.
    using HalfVec = float __attribute__((vector_size(width * sizeof(float))));

    inline Doubles widened(const Steps<double> &steps)
    {
      return Doubles::of(steps);
    }

    inline Doubles widened(const Steps<float> &steps)
    {
      return Doubles::by_parts(
        [&](const std::size_t p) -> Vec
        {
#if defined(__AVX2__) && !defined(__AVX512F__)
          // GCC 12 converts the two halves apart.
          return _mm256_cvtps_pd(_mm_load_ps(steps.at + p * width));
#else
          HalfVec part;
          __builtin_memcpy(&part, steps.at + p * width, sizeof(part));
          return __builtin_convertvector(part, Vec);
#endif
        });
    }

    inline void store_rounded(Steps<float> &steps, const Doubles &values)
    {
#pragma GCC unroll 4
      for (std::size_t p = 0; p < Doubles::n_parts; ++p)
      {
        const HalfVec part = __builtin_convertvector(values.parts[p], HalfVec);
        __builtin_memcpy(steps.at + p * width, &part, sizeof(part));
      }
    }
  } // namespace
} // namespace fracdeal::kernels
