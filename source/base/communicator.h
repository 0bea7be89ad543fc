#pragma once

#include <mpi.h>

#include <cstdint>
#include <exception>
#include <functional>
#include <string>
#include <type_traits>
#include <vector>

namespace fracdeal::internal
{
  /// The half-open range [begin, end).
  struct Range
  {
    std::size_t begin;
    std::size_t end;

    std::size_t size() const { return end - begin; }
    bool contains(const std::size_t i) const { return begin <= i && i < end; }
  };

  /// One list after the other.
  template <typename T>
  std::vector<T> joined(const std::vector<std::vector<T>> &lists)
  {
    std::vector<T> all;
    for (const std::vector<T> &list : lists)
      all.insert(all.end(), list.begin(), list.end());
    return all;
  }

  /// Collective operations with 64-bit counts. With one rank they make no MPI call, so
  /// MPI_COMM_SELF works in a program that never initialises MPI.
  ///
  /// Each operation starts with the same small reduction, which says whether a rank has failed. A
  /// rank that throws joins it from run_and_share_errors(), so the others learn of the error in
  /// whichever operation they wait, and throw it too.
  class Communicator
  {
  public:
    explicit Communicator(MPI_Comm communicator = MPI_COMM_SELF);

    MPI_Comm get() const { return communicator; }
    unsigned int rank() const { return my_rank; }
    unsigned int size() const { return n_ranks; }

    /// The number of ranks that share this rank's memory.
    unsigned int size_on_machine() const { return n_ranks_here; }

    /// Whether both have the same ranks in the same order.
    bool same_ranks(const Communicator &other) const;

    /// The part of [0, n) that a rank gets. The first n % size() ranks get one more.
    Range share(std::size_t n, unsigned int rank) const;
    Range share(const std::size_t n) const { return share(n, my_rank); }

    /// The rank whose share of [0, n) holds i.
    unsigned int owner(std::size_t n, std::size_t i) const;

    double sum(double value) const;
    double max(double value) const;
    double min(const double value) const { return -max(-value); }
    bool any(const bool value) const { return max(value ? 1 : 0) > 0; }

    /// The root of the sum of the squares, which does not overflow.
    double norm(double value) const;

    void sum(double *values, const std::size_t n) const { reduce(values, n, true); }
    void max(double *values, const std::size_t n) const { reduce(values, n, false); }
    void broadcast(void *data, std::size_t bytes, unsigned int root) const;

    /// Everyone's values, one rank after the other.
    template <typename T>
    std::vector<T> concatenate(std::vector<T> mine) const
    {
      static_assert(std::is_trivially_copyable_v<T>);
      if (n_ranks == 1)
        return mine;
      const std::vector<std::size_t> first = offsets(mine.size());
      std::vector<T> all(first.back());
      std::copy(mine.begin(), mine.end(), all.data() + first[my_rank]);
      check_for_errors();
      for (unsigned int r = 0; r < n_ranks; ++r)
        send_to_all(all.data() + first[r], (first[r + 1] - first[r]) * sizeof(T), r);
      return all;
    }

    /// The same on the first rank, and nothing on the others.
    template <typename T>
    std::vector<T> gather(std::vector<T> mine) const
    {
      if (n_ranks == 1)
        return mine;
      Mail<T> outgoing(n_ranks);
      outgoing[0] = std::move(mine);
      return joined(deliver(std::move(outgoing)));
    }

    /// The text of the first rank that has one.
    std::string first_text(const std::string &mine) const;

    /// A list for each rank, or from each.
    template <typename T>
    using Mail = std::vector<std::vector<T>>;

    /// Sends each rank its list, and returns those that have come.
    template <typename T>
    Mail<T> deliver(Mail<T> outgoing) const
    {
      static_assert(std::is_trivially_copyable_v<T>);
      std::vector<T> sent;
      std::vector<std::uint64_t> counts;
      std::vector<std::size_t> send_first = {0};
      for (std::vector<T> &list : outgoing)
      {
        sent.insert(sent.end(), list.begin(), list.end());
        send_first.push_back(sent.size());
        counts.push_back(list.size());
        list = std::vector<T>();
      }
      const std::vector<std::size_t> first = offsets_to_receive(std::move(counts));
      std::vector<T> received(first.back());
      exchange(sent.data(), send_first, received.data(), first, sizeof(T));
      for (unsigned int r = 0; r < n_ranks; ++r)
        outgoing[r].assign(received.data() + first[r], received.data() + first[r + 1]);
      return outgoing;
    }

    /// The sums of `count` over the ranks below 0, 1, ..., size().
    std::vector<std::size_t> offsets(const std::size_t count) const
    {
      return offsets_to_receive(std::vector<std::uint64_t>(n_ranks, count));
    }

    /// Sends the items [send_first[r], send_first[r + 1]) to each rank r, and receives likewise.
    /// Callers work in rounds that keep both totals below 2^31.
    void exchange(const void *send,
                  const std::vector<std::size_t> &send_first,
                  void *receive,
                  const std::vector<std::size_t> &receive_first,
                  std::size_t item_bytes = sizeof(double)) const;

    /// Runs f. If it throws on any rank, all ranks throw. It may communicate through this class, or
    /// in another way right after check_for_errors().
    void run_and_share_errors(const std::function<void()> &f) const;

    /// Throws if another rank has failed within run_and_share_errors().
    void check_for_errors() const;

    /// Throws ExcBadInput on all ranks unless they pass the same value.
    void require_equal(double value, const char *what) const;

  private:
    /// What the ranks combine at the start of each operation. Small reductions travel in it.
    struct Tally;
    Tally meet(Tally mine, const std::exception_ptr &failure = nullptr) const;

    void reduce(double *values, std::size_t n, bool is_sum) const;
    void send_to_all(void *data, std::size_t bytes, unsigned int root) const;

    /// Where the items from each rank start, if this one sends so many to each.
    std::vector<std::size_t> offsets_to_receive(std::vector<std::uint64_t> counts) const;

    MPI_Comm communicator;
    unsigned int my_rank = 0;
    unsigned int n_ranks = 1;
    unsigned int n_ranks_here = 1;
  };
} // namespace fracdeal::internal
