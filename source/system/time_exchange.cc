#include "system/time_exchange.h"

#include <algorithm>

namespace fracdeal::internal
{
  namespace
  {
    using kernels::Columns;
    using kernels::lanes;

    /// Values that a rank receives in one round, unless a few columns are more than that.
    constexpr std::size_t values_per_round = 1 << 17;

    template <typename Number>
    Number *shifted(Number *pointer, const std::size_t offset)
    {
      return pointer != nullptr ? pointer + offset : nullptr;
    }

    void apply_locally(const TimeAction &action,
                       const Columns &all,
                       const std::size_t first_shift,
                       const bool transpose)
    {
      // Long rows stream well, as long as their history stays in the second-level cache.
      const std::size_t n_tasks = round_up(divide_up(all.n_columns + 1, 1536), n_threads());
      const std::size_t chunk = round_up(divide_up(all.n_columns + 1, n_tasks), lanes);
      for_chunks(all.n_columns, chunk,
                 [&](const std::size_t begin, const std::size_t end)
                 {
                   action.apply({all.dst + begin, all.src + begin, shifted(all.add, begin),
                                 all.stride, end - begin, nullptr, shifted(all.scale, begin)},
                                first_shift + begin, transpose);
                 });
    }
  } // namespace

  void apply_in_time(const TimeAction &action,
                     const Columns &columns,
                     const bool transpose,
                     const Communicator &ranks)
  {
    if (ranks.size() == 1)
      return apply_locally(action, columns, 0, transpose);

    // Each round takes `width` columns for each rank. The ranks send their steps of those, so that
    // each has all steps of its own columns, applies the action, and sends the results back.
    const std::size_t n_steps = action.n_steps();
    const std::size_t my_steps = ranks.share(n_steps).size();
    const std::size_t largest_share = ranks.share(columns.n_columns, 0).size();
    const std::size_t width =
      std::min(largest_share,
               round_up(divide_up(values_per_round * std::min(n_threads(), 16U), n_steps), lanes));
    Array<double> by_steps;
    Array<double> by_columns;
    ranks.run_and_share_errors(
      [&]
      {
        by_steps = Array<double>(my_steps * width * ranks.size());
        by_columns = Array<double>(n_steps * width);
      });

    std::vector<std::size_t> steps_first(ranks.size() + 1);
    std::vector<std::size_t> columns_first(ranks.size() + 1);
    for (std::size_t done = 0; done < largest_share; done += width)
    {
      const auto part_of = [&](const unsigned int rank)
      {
        const Range share = ranks.share(columns.n_columns, rank);
        return Range{std::min(share.begin + done, share.end),
                     std::min(share.begin + done + width, share.end)};
      };
      const Range mine = part_of(ranks.rank());
      for (unsigned int rank = 0; rank < ranks.size(); ++rank)
      {
        steps_first[rank + 1] = steps_first[rank] + my_steps * part_of(rank).size();
        columns_first[rank + 1] = ranks.share(n_steps, rank).end * mine.size();
      }
      const auto for_pieces = [&](const auto &f)
      {
        for_chunks(my_steps, divide_up(values_per_round / 8, width * ranks.size()),
                   [&](const std::size_t begin, const std::size_t end)
                   {
                     for (unsigned int rank = 0; rank < ranks.size(); ++rank)
                     {
                       const Range part = part_of(rank);
                       for (std::size_t k = begin; k < end; ++k)
                         f(by_steps.data() + steps_first[rank] + k * part.size(),
                           k * columns.stride + part.begin, part.size());
                     }
                   });
      };

      for_pieces([&](double *packed, const std::size_t at, const std::size_t n)
                 { std::copy_n(columns.src + at, n, packed); });
      ranks.exchange(by_steps.data(), steps_first, by_columns.data(), columns_first);
      ranks.run_and_share_errors(
        [&]
        {
          apply_locally(action,
                        {by_columns.data(), by_columns.data(), nullptr,
                         static_cast<std::ptrdiff_t>(mine.size()), mine.size(), nullptr,
                         shifted(columns.scale, mine.begin)},
                        done, transpose);
        });
      ranks.exchange(by_columns.data(), columns_first, by_steps.data(), steps_first);
      for_pieces(
        [&](const double *packed, const std::size_t at, const std::size_t n)
        { kernels::simd().combine(columns.dst + at, 1, packed, 1, shifted(columns.add, at), n); });
    }
  }
} // namespace fracdeal::internal
