#include "space/partition.h"

#include "base/buffer.h"
#include "base/require.h"

#include <cmath>

namespace fracdeal::internal
{
  Partition::Partition(const std::size_t n_unknowns)
    : Partition(Communicator(), n_unknowns, {{0, n_unknowns}}, {})
  {
  }

  Partition::Partition(const Communicator &ranks,
                       const std::size_t n_global,
                       std::vector<Range> given_owned,
                       std::vector<Index> given_ghosts)
    : ranks(ranks)
    , n_global(n_global)
    , owned(std::move(given_owned))
    , ghosts(std::move(given_ghosts))
  {
    FRACDEAL_REQUIRE(n_global < absent, ExcNotSupported, "There are ", n_global,
                     " spatial unknowns, but fewer than 2^32 are supported.");
    for (const Range &range : owned)
      starts.push_back(starts.back() + range.size());
    for (std::size_t k = 0; k < ghosts.size(); ++k)
      sorted_ghosts.emplace_back(ghosts[k], n_owned() + k);
    std::sort(sorted_ghosts.begin(), sorted_ghosts.end());
  }

  Index Partition::global(const std::size_t local) const
  {
    AssertIndexRange(local, n_local());
    if (local >= n_owned())
      return ghosts[local - n_owned()];
    if (local < starts[1])
      return static_cast<Index>(owned[0].begin + local);
    const std::size_t k =
      std::upper_bound(starts.begin(), starts.end(), local) - starts.begin() - 1;
    return static_cast<Index>(owned[k].begin + (local - starts[k]));
  }

  Index Partition::local(const Index global) const
  {
    // Set-up asks for every entry of the matrices, and most ranks own a single range.
    if (!owned.empty() && owned[0].contains(global))
      return static_cast<Index>(global - owned[0].begin);
    const auto range = std::partition_point(owned.begin(), owned.end(),
                                            [&](const Range &r) { return r.end <= global; });
    if (range != owned.end() && range->contains(global))
      return static_cast<Index>(starts[range - owned.begin()] + (global - range->begin));
    const auto ghost =
      std::lower_bound(sorted_ghosts.begin(), sorted_ghosts.end(), std::pair(global, Index{0}));
    return ghost != sorted_ghosts.end() && ghost->first == global ? ghost->second : absent;
  }

  std::vector<bool> Partition::settle_claims(std::vector<double> &claims) const
  {
    AssertDimension(claims.size(), n_local());
    for (double &claim : claims)
      claim = claim * ranks.size() + ranks.rank();
    send_to_owners(claims.data(), Combine::least);
    update_ghosts(claims.data());
    std::vector<bool> is_mine(claims.size());
    for (std::size_t i = 0; i < claims.size(); ++i)
      if (std::isfinite(claims[i]))
      {
        const double winner = std::fmod(claims[i], ranks.size());
        is_mine[i] = winner == ranks.rank();
        claims[i] = (claims[i] - winner) / ranks.size();
      }
    return is_mine;
  }

  const Partition::AllRanks &Partition::all_ranks() const
  {
    return everyone.get(
      [&] {
        return AllRanks{ranks.concatenate(owned), ranks.offsets(n_owned())};
      });
  }

  std::vector<std::size_t> Partition::own_side(const unsigned int root) const
  {
    std::vector<std::size_t> first(root + 1);
    first.resize(ranks.size() + 1, n_owned());
    return first;
  }

  std::vector<std::size_t> Partition::root_side(const unsigned int root) const
  {
    const std::vector<std::size_t> &first = all_ranks().first;
    return ranks.rank() == root ? first : std::vector<std::size_t>(first.size());
  }

  void Partition::arrange(double *whole, const std::vector<double> &by_ranks) const
  {
    const double *next = by_ranks.data();
    for (const Range &range : all_ranks().ranges)
    {
      std::copy_n(next, range.size(), whole + range.begin);
      next += range.size();
    }
  }

  void Partition::gather(double *whole, const double *local, const unsigned int root) const
  {
    const std::vector<std::size_t> first = root_side(root);
    std::vector<double> by_ranks(first.back());
    ranks.exchange(local, own_side(root), by_ranks.data(), first);
    if (ranks.rank() == root)
      arrange(whole, by_ranks);
  }

  void Partition::scatter(double *local, const double *whole, const unsigned int root) const
  {
    const std::vector<std::size_t> first = root_side(root);
    std::vector<double> by_ranks;
    if (ranks.rank() == root)
      for (const Range &range : all_ranks().ranges)
        by_ranks.insert(by_ranks.end(), whole + range.begin, whole + range.end);
    ranks.exchange(by_ranks.data(), first, local, own_side(root));
    std::fill(local + n_owned(), local + n_local(), 0.);
  }

  std::vector<double> Partition::gather(const double *local) const
  {
    require_memory(2. * sizeof(double) * static_cast<double>(n_global), "A whole spatial vector",
                   ranks.size_on_machine());
    std::vector<double> whole(n_global);
    arrange(whole.data(), ranks.concatenate(std::vector<double>(local, local + n_owned())));
    return whole;
  }

  void Partition::pick(double *local, const double *whole) const
  {
    for (const Range &range : owned)
      local = std::copy(whole + range.begin, whole + range.end, local);
    for (const Index ghost : ghosts)
      *local++ = whole[ghost];
  }
} // namespace fracdeal::internal
