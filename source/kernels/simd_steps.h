#pragma once

// The steps of a node in vector registers, as a part of simd_kernels.cc.

#include "kernels/node_kernels.h"
#include "kernels/simd_vector.h"

#if defined(__SSE__)
#include <xmmintrin.h>
#endif

namespace fracdeal::kernels
{
  namespace
  {
    constexpr unsigned int float_width = width > 2 ? 8 : 4;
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

      static InRegisters zero()
      {
        return by_parts([](unsigned int) { return Register{}; });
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

      /// The product of a matrix with these steps.
      template <bool is_lower_triangular = true>
      [[gnu::always_inline]] InRegisters after(const StepMatrix<Number> &matrix) const
      {
        // Two sums halve the time that each product waits for the one before.
        InRegisters sums[2] = {zero(), zero()};
#pragma GCC unroll 8
        for (unsigned int j = 0; j < block_steps; ++j)
        {
          const InRegisters column = of(matrix.columns[j]);
#pragma GCC unroll 4
          for (unsigned int p = is_lower_triangular ? j / per_part : 0; p < n_parts; ++p)
            sums[j % 2].parts[p] += column.parts[p] * parts[j / per_part][j % per_part];
        }
        return sums[0] + sums[1];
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

    /// While one lives, results below the normal range become zero. Other processors than x86 take
    /// no extra time for them.
    class FlushToZero
    {
#if defined(__SSE__)
    public:
      FlushToZero()
      {
        _mm_setcsr(before | _MM_FLUSH_ZERO_ON);
      }
      FlushToZero(const FlushToZero &) = delete;
      FlushToZero &operator=(const FlushToZero &) = delete;
      ~FlushToZero()
      {
        _mm_setcsr(before);
      }

    private:
      const unsigned int before = _mm_getcsr();
#endif
    };
  } // namespace
} // namespace fracdeal::kernels
