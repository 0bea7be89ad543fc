// Compiled once per instruction set, with FRACDEAL_VARIANT naming the result. It must not use
// inline functions of the standard library, whose copies the linker would share among the sets.

#include "kernels/simd_arrays.h"
#include "kernels/simd_entrywise.h"
#include "kernels/simd_nodes.h"
#include "kernels/simd_stencil.h"
#include "kernels/simd_sweep.h"
#include "kernels/simd_transform.h"

namespace fracdeal::kernels
{
  extern const SimdKernels FRACDEAL_VARIANT;
  const SimdKernels FRACDEAL_VARIANT = {FRACDEAL_VARIANT_NAME,
                                        width,
                                        load_rows,
                                        store_rows,
                                        load_columns,
                                        store_columns,
                                        butterflies<false>,
                                        butterflies<true>,
                                        fold,
                                        dense,
                                        sweep,
                                        advance,
                                        stencil_line,
                                        combine,
                                        multiply,
                                        dot,
                                        dot_four,
                                        add_four,
                                        add_and_dot,
                                        widen,
                                        largest_quotient,
                                        all_within,
                                        entrywise,
                                        {sum_nodes, update_nodes, mix_steps, substitute_steps,
                                         largest_step_quotient, dot_nodes, add_nodes}};
} // namespace fracdeal::kernels
