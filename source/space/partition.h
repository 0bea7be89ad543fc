#pragma once

// Which of the spatial unknowns a rank keeps, and how it numbers them.
//
// Its local unknowns are first those that it owns, and then its ghosts, which other ranks own. A
// spatial vector has an entry for each. In a solution, a ghost has its owner's value. In a load, a
// residual or a correction it is zero, so that a sum over all entries of all ranks counts each
// unknown once.

#include "base/communicator.h"
#include "base/lazy.h"
#include "space/vector_block.h"

#include <limits>

namespace fracdeal::internal
{
  class Partition;
  using PartitionPointer = std::shared_ptr<const Partition>;

  /// This class itself has all unknowns on one rank, and so never communicates. trilinos/ has the
  /// one that divides them. Every rank has at least one local unknown, so no vector is empty.
  class Partition
  {
  public:
    explicit Partition(std::size_t n_unknowns);
    virtual ~Partition() = default;

    bool is_divided() const { return ranks.size() > 1; }
    std::size_t n_owned() const { return starts.back(); }
    std::size_t n_local() const { return n_owned() + ghosts.size(); }

    /// Between the two numberings. local() is `absent` for an unknown that this rank does not keep.
    Index global(std::size_t local) const;
    Index local(Index global) const;
    bool owns(const Index global) const { return local(global) < n_owned(); }
    static constexpr Index absent = std::numeric_limits<Index>::max();

    /// The rank that owns a local unknown.
    unsigned int owner(const std::size_t local) const
    {
      return local < n_owned() ? ranks.rank() : ghost_owners[local - n_owned()];
    }

    /// All members from here on are collective. This gives the ghosts their owners' values.
    virtual void update_ghosts(double * /*values*/) const {}

    /// Adds each ghost's value to its owner's, or leaves the least of them there.
    enum class Combine
    {
      sum,
      least
    };
    virtual void send_to_owners(double * /*values*/, Combine /*how*/) const {}

    /// The same local unknowns, followed by those of `wanted` that are not among them.
    virtual PartitionPointer with_more_ghosts(const std::vector<Index> & /*wanted*/) const
    {
      return std::make_shared<Partition>(n_global);
    }

    /// For unknowns that several ranks can serve. Each gives a whole number below 2^32 for those
    /// that it can, and infinity for the others. They are replaced by the least of any rank.
    /// Returns for each whether this is the first rank that gave it.
    std::vector<bool> settle_claims(std::vector<double> &claims) const;

    /// Between a local vector and a whole one, which only the rank `root` has. scatter() sets the
    /// ghosts to zero.
    void gather(double *whole, const double *local, unsigned int root) const;
    void scatter(double *local, const double *whole, unsigned int root) const;

    /// The whole vector on every rank.
    std::vector<double> gather(const double *local) const;

    /// Takes all local entries from a whole vector. It does not communicate.
    void pick(double *local, const double *whole) const;

    const Communicator ranks;
    const std::size_t n_global;

    /// By their global numbers. The ranges are ascending.
    const std::vector<Range> owned;
    const std::vector<Index> ghosts;

  protected:
    Partition(const Communicator &ranks,
              std::size_t n_global,
              std::vector<Range> owned,
              std::vector<Index> ghosts);

    std::vector<unsigned int> ghost_owners;

  private:
    /// The owned ranges of one rank after the other, and how many unknowns come before each rank's.
    struct AllRanks
    {
      std::vector<Range> ranges;
      std::vector<std::size_t> first;
    };
    const AllRanks &all_ranks() const;

    /// The two sides of an exchange in which each rank has its owned entries, and `root` has all.
    std::vector<std::size_t> own_side(unsigned int root) const;
    std::vector<std::size_t> root_side(unsigned int root) const;

    /// Puts the entries of one rank after the other in their places.
    void arrange(double *whole, const std::vector<double> &by_ranks) const;

    /// The local number of each range's first unknown, and n_owned().
    std::vector<std::size_t> starts = {0};

    /// The global and the local number of each ghost, ascending.
    std::vector<std::pair<Index, Index>> sorted_ghosts;

    Lazy<AllRanks> everyone;
  };

  /// Unknowns that are divided among several ranks, whose ghosts Epetra exchanges. `ghosts` must
  /// differ from each other and from what this rank owns. Collective.
  PartitionPointer divide_unknowns(const Communicator &ranks,
                                   std::size_t n_global,
                                   std::vector<Range> owned,
                                   std::vector<Index> ghosts = {});

  /// For each local unknown, what its owner says of it. `holds` gets the owner's local number.
  /// Collective.
  template <typename Holds>
  std::vector<bool> ask_owners(const Partition &partition, const Holds &holds)
  {
    std::vector<double> answers(partition.n_local());
    for (std::size_t i = 0; i < partition.n_owned(); ++i)
      answers[i] = holds(i) ? 1 : 0;
    partition.update_ghosts(answers.data());
    return {answers.begin(), answers.end()};
  }

  /// Whether any rank has flagged each local unknown. Collective.
  inline std::vector<bool> flagged_anywhere(const Partition &partition,
                                            const std::vector<Index> &flagged)
  {
    std::vector<double> counts(partition.n_local());
    for (const Index dof : flagged)
      counts[dof] = 1;
    partition.send_to_owners(counts.data(), Partition::Combine::sum);
    return ask_owners(partition, [&](const std::size_t i) { return counts[i] > 0; });
  }
} // namespace fracdeal::internal
