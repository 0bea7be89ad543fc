#include "system/vector_storage.h"

#include "kernels/simd_kernels.h"

#include <algorithm>

namespace fracdeal::internal
{
  void VectorStorage::reinit(const std::size_t new_dofs,
                             const std::size_t new_steps,
                             const Communicator &ranks)
  {
    if (new_dofs != n_dofs || new_steps != n_steps || ranks.size() != communicator.size() ||
        ranks.rank() != communicator.rank())
      *this = VectorStorage();

    // Steps a multiple of 4096 bytes apart would compete for the same cache sets.
    std::size_t new_stride = round_up(new_dofs, kernels::lanes);
    new_stride += new_stride % 512 == 0 && new_stride > 0 ? kernels::lanes : 0;
    const Range mine = ranks.share(new_steps);
    Buffer fresh;
    ranks.run_and_share_errors(
      [&]
      {
        const double bytes = 8 * static_cast<double>(new_dofs) * static_cast<double>(mine.size());
        if (buffer.size() > 0)
          return;
        require_memory(bytes,
                       message("A vector of ", new_dofs, " unknowns at ", mine.size(), " steps"),
                       ranks.size_on_machine());
        fresh = Buffer(sizeof(double) * new_stride * mine.size(), ranks.size_on_machine());
      });
    if (buffer.size() == 0)
      buffer = std::move(fresh);
    n_dofs = new_dofs;
    n_steps = new_steps;
    communicator = ranks;
    steps = mine;
    stride = new_stride;
    is_zero = true;
  }

  void VectorStorage::require_shape(const std::size_t expected_dofs,
                                    const std::size_t expected_steps,
                                    const Communicator &ranks) const
  {
    FRACDEAL_REQUIRE(n_dofs == expected_dofs && n_steps == expected_steps, ExcBadInput,
                     "A space-time vector has ", n_dofs, " unknowns at ", n_steps, " steps, where ",
                     expected_dofs, " at ", expected_steps, " are needed.");
    FRACDEAL_REQUIRE(communicator.same_ranks(ranks), ExcBadInput,
                     "A space-time vector lives on other ranks (", communicator.size(),
                     ") than what it is used with (", ranks.size(), ").");
  }

  VectorBlock VectorStorage::overwrite()
  {
    const VectorBlock block = {static_cast<double *>(buffer.data()), stride, steps.size()};
    if (is_zero)
    {
      buffer.touch();
      for (std::size_t k = 0; k < block.count; ++k)
        std::fill(block[k] + n_dofs, block[k] + stride, 0.);
      is_zero = false;
    }
    return block;
  }

  VectorBlock VectorStorage::modify()
  {
    const bool was_zero = is_zero;
    const VectorBlock block = overwrite();
    if (was_zero)
      for_chunks(n_stored(), streaming_chunk,
                 [&](const std::size_t begin, const std::size_t end)
                 { std::fill(block.data + begin, block.data + end, 0.); });
    return block;
  }

  void copy_block(const VectorBlock dst, const ConstVectorBlock src, const std::size_t n_columns)
  {
    for_chunks(n_columns, streaming_chunk / 8,
               [&](const std::size_t begin, const std::size_t end)
               {
                 for (std::size_t k = 0; k < src.count; ++k)
                   std::copy(src[k] + begin, src[k] + end, dst[k] + begin);
               });
  }

  void add_up(double *dst, const std::vector<Multiple> &terms, const std::size_t n)
  {
    // Each piece of the sum stays in the first-level cache while the terms stream by.
    for_chunks(n, 2048,
               [&](const std::size_t begin, const std::size_t end)
               {
                 for (std::size_t k = 0; k < terms.size(); ++k)
                   kernels::simd().combine(dst + begin, terms[k].factor, terms[k].values + begin, 1,
                                           k > 0 ? dst + begin : nullptr, end - begin);
               });
  }

  void add_constant(const VectorBlock block, const std::size_t n_columns, const double value)
  {
    const std::vector<double> ones(std::min(n_columns, std::size_t{1024}), 1.);
    for_steps(block,
              [&](const std::size_t k)
              {
                for (std::size_t i = 0; i < n_columns; i += ones.size())
                  kernels::simd().combine(block[k] + i, 1, block[k] + i, value, ones.data(),
                                          std::min(ones.size(), n_columns - i));
              });
  }

  std::vector<double>
  gather_whole(const VectorView &view, const std::size_t n_dofs, const Communicator &communicator)
  {
    communicator.run_and_share_errors([&] { view.require(n_dofs, false); });
    std::vector<double> whole(n_dofs);
    const double *next = view.data;
    for (const auto &[begin, end] : view.intervals)
    {
      std::copy(next, next + (end - begin), whole.data() + begin);
      next += end - begin;
    }
    const double total = communicator.sum(static_cast<double>(view.n_owned));
    const auto size = static_cast<double>(n_dofs);
    FRACDEAL_REQUIRE(total == size || total == size * communicator.size(), ExcBadInput,
                     "A vector is divided among other ranks than the system is.");
    if (total == size)
      communicator.sum(whole.data(), n_dofs);
    return whole;
  }

  void copy_owned(const VectorView &view, const double *whole)
  {
    double *next = view.data;
    for (const auto &[begin, end] : view.intervals)
      next = std::copy(whole + begin, whole + end, next);
  }
} // namespace fracdeal::internal
