#include "kernels/simd_kernels.h"

#include <cstdlib>
#include <stdexcept>
#include <string>
#include <vector>

namespace fracdeal::kernels
{
  extern const SimdKernels generic_kernels;
#if defined(FRACDEAL_X86_VARIANTS)
  extern const SimdKernels avx2_kernels;
  extern const SimdKernels avx512_kernels;
#endif

  namespace
  {
    const SimdKernels &choose()
    {
      std::vector<const SimdKernels *> usable = {&generic_kernels};
#if defined(FRACDEAL_X86_VARIANTS)
      if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        usable.push_back(&avx2_kernels);
      if (__builtin_cpu_supports("avx512f"))
        usable.push_back(&avx512_kernels);
#endif
      const char *wanted = std::getenv("FRACDEAL_SIMD");
      if (wanted == nullptr || *wanted == '\0')
        return *usable.back();

      std::string names;
      for (const SimdKernels *variant : usable)
      {
        if (std::string(wanted) == variant->name)
          return *variant;
        names += std::string(" ") + variant->name;
      }
      throw std::invalid_argument("FRACDEAL_SIMD is '" + std::string(wanted) +
                                  "', but this processor runs only:" + names);
    }
  } // namespace

  const SimdKernels &simd()
  {
    static const SimdKernels &chosen = choose();
    return chosen;
  }
} // namespace fracdeal::kernels
