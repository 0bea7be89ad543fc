// The members of SpaceTimeVector that copy from and to a flat vector of deal.II or Trilinos, with
// the index dof * n_steps + step, however each is divided among the ranks.

#include "system/vector_storage.h"

namespace fracdeal
{
  using namespace internal;

  namespace
  {
    /// Consecutive steps of one unknown, and where the flat vector stores them.
    struct Run
    {
      std::size_t offset;
      std::size_t dof;
      std::size_t step;
      std::size_t n;
    };
    using Runs = Communicator::Mail<Run>;

    /// Some of the entries that this rank stores, by the ranks that own their steps.
    Runs runs_of(const VectorView &flat, const VectorStorage &vector, const Range some)
    {
      const Communicator &ranks = vector.communicator;
      Runs runs(ranks.size());
      std::size_t offset = 0;
      for (const auto &[begin, end] : flat.intervals)
      {
        const std::size_t stop = std::min<std::size_t>(some.end, offset + (end - begin));
        for (std::size_t at = std::max(some.begin, offset); at < stop;)
        {
          const std::size_t index = begin + (at - offset);
          const std::size_t step = index % vector.n_steps;
          const unsigned int owner = ranks.owner(vector.n_steps, step);
          const std::size_t n = std::min(ranks.share(vector.n_steps, owner).end - step, stop - at);
          runs[owner].push_back({at, index / vector.n_steps, step, n});
          at += n;
        }
        offset += end - begin;
      }
      return runs;
    }

    void require_flat(const VectorView &flat, const VectorStorage &vector, const bool writable)
    {
      const Communicator &ranks = vector.communicator;
      ranks.run_and_share_errors([&] { flat.require(vector.n_dofs * vector.n_steps, writable); });
      FRACDEAL_REQUIRE(ranks.sum(static_cast<double>(flat.n_owned)) ==
                         static_cast<double>(flat.size),
                       ExcBadInput, "A vector of all steps must be divided among the same ",
                       ranks.size(), " ranks as the system.");
    }

    /// Copies one way or the other, in rounds in which a rank gets at most a million values.
    template <bool to_flat, typename Number>
    void copy_flat(const VectorView &flat,
                   const VectorStorage &vector,
                   const VectorBlockOf<Number> steps)
    {
      const Communicator &ranks = vector.communicator;
      const std::size_t n_steps = vector.n_steps;
      if (ranks.size() == 1)
        return for_chunks(vector.n_dofs, std::max<std::size_t>(8, 4096 / (n_steps + 1)),
                          [&](const std::size_t begin, const std::size_t end)
                          {
                            for (std::size_t step = 0; step < n_steps; ++step)
                              for (std::size_t dof = begin; dof < end; ++dof)
                                if constexpr (to_flat)
                                  flat.data[dof * n_steps + step] = steps[step][dof];
                                else
                                  steps[step][dof] = flat.data[dof * n_steps + step];
                          });

      const auto in_flat = [&](const Run &run, const std::size_t i) -> double &
      { return flat.data[run.offset + i]; };
      const auto in_steps = [&](const Run &run, const std::size_t i) -> Number &
      { return steps[run.step + i - vector.steps.begin][run.dof]; };
      const auto send =
        [&](const Runs &from, const auto &source, const Runs &to, const auto &target)
      {
        Communicator::Mail<double> values(ranks.size());
        for (unsigned int rank = 0; rank < ranks.size(); ++rank)
          for (const Run &run : from[rank])
            for (std::size_t i = 0; i < run.n; ++i)
              values[rank].push_back(source(run, i));
        values = ranks.deliver(std::move(values));
        for (unsigned int rank = 0; rank < ranks.size(); ++rank)
        {
          const double *next = values[rank].data();
          for (const Run &run : to[rank])
            for (std::size_t i = 0; i < run.n; ++i)
              target(run, i) = *next++;
        }
      };

      const std::size_t per_round = std::max(1024U, (1U << 20) / ranks.size());
      for (std::size_t done = 0; ranks.any(done < flat.n_owned); done += per_round)
      {
        const Runs of_flat = runs_of(flat, vector, {done, done + per_round});
        const Runs of_steps = ranks.deliver(of_flat);
        if constexpr (to_flat)
          send(of_steps, in_steps, of_flat, in_flat);
        else
          send(of_flat, in_flat, of_steps, in_steps);
      }
    }
  } // namespace

  void SpaceTimeVector::copy_from_view(const VectorView &flat)
  {
    require_flat(flat, implementation(), false);
    copy_flat<false>(flat, implementation(), implementation().overwrite());
  }

  void SpaceTimeVector::copy_to_view(const VectorView &flat) const
  {
    require_flat(flat, implementation(), true);
    if (implementation().is_zero)
      std::fill_n(flat.data, flat.n_owned, 0.);
    else
      copy_flat<true>(flat, implementation(), implementation().read());
  }
} // namespace fracdeal
