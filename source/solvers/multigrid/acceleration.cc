#include "solvers/multigrid/acceleration.h"

#include "base/parallel.h"
#include "kernels/simd_kernels.h"

#include <algorithm>
#include <cmath>

namespace fracdeal::internal::multigrid
{
  using kernels::simd;

  namespace
  {
    constexpr std::size_t memory = 6;
    constexpr std::size_t nodes_per_task = 256;
  } // namespace

  Acceleration::Acceleration(const std::size_t n_nodes)
    : n_nodes(n_nodes)
    , products(memory, memory)
  {
  }

  void Acceleration::improve(kernels::Steps<float> *z)
  {
    const kernels::NodeKernels &kernel = simd().nodes;
    const std::size_t n_known = std::min(n_seen, memory);
    const std::size_t latest = (n_seen + memory - 1) % memory;
    const std::size_t next = n_seen++ % memory;
    if (next == falls.size())
    {
      falls.emplace_back(n_nodes);
      rests.emplace_back(n_nodes);
    }

    // The weights with which the falls come nearest to z.
    std::vector<double> weights(n_known);
    if (n_known > 0)
    {
      kernels::DenseMatrix parts(2 * n_known, divide_up(n_nodes, nodes_per_task));
      for_chunks(n_nodes, nodes_per_task,
                 [&](const std::size_t i, const std::size_t end)
                 {
                   kernel.add(&falls[latest][i], &falls[latest][i], -1, z + i, end - i);
                   kernel.add(&rests[latest][i], &rests[latest][i], -1, &falls[latest][i], end - i);
                   for (std::size_t k = 0; k < n_known; ++k)
                   {
                     parts(k, i / nodes_per_task) = kernel.dot(&falls[k][i], z + i, end - i);
                     parts(n_known + k, i / nodes_per_task) =
                       kernel.dot(&falls[k][i], &falls[latest][i], end - i);
                   }
                 });
      for (std::size_t k = 0; k < n_known; ++k)
      {
        double product = 0;
        for (std::size_t task = 0; task < parts.columns; ++task)
        {
          weights[k] += parts(k, task);
          product += parts(n_known + k, task);
        }
        products(k, latest) = products(latest, k) = product;
      }

      // The falls differ by many orders of magnitude, so they are brought to one length.
      std::vector<double> scale(n_known);
      for (std::size_t k = 0; k < n_known; ++k)
        weights[k] *= scale[k] = products(k, k) > 0 ? 1 / std::sqrt(products(k, k)) : 0;
      if (!std::isfinite(simd().dot(weights.data(), weights.data(), n_known)))
        return restart();
      kernels::DenseMatrix normal(n_known, n_known);
      for (std::size_t k = 0; k < n_known; ++k)
        for (std::size_t j = 0; j < n_known; ++j)
          normal(j, k) = scale[j] * scale[k] * products(j, k) + (j == k ? 1e-10 : 0);
      weights = kernels::least_squares(normal, weights, 1e-12);
      simd().multiply(weights.data(), weights.data(), scale.data(), nullptr, n_known);
    }

    for_chunks(n_nodes, nodes_per_task,
               [&](const std::size_t i, const std::size_t end)
               {
                 std::copy(z + i, z + end, &falls[next][i]);
                 for (std::size_t k = 0; k < n_known; ++k)
                   kernel.add(z + i, z + i, static_cast<float>(weights[k]), &rests[k][i], end - i);
                 std::copy(z + i, z + end, &rests[next][i]);
               });
  }
} // namespace fracdeal::internal::multigrid
