#pragma once

#include <mpi.h>

#include <cstdint>
#include <functional>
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

  /// Collective operations with 64-bit counts. With one rank they make no MPI call, so
  /// MPI_COMM_SELF works in a program that never initialises MPI.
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
    void sum(double *values, std::size_t n) const;
    void max(double *values, std::size_t n) const;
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
      for (unsigned int r = 0; r < n_ranks; ++r)
        broadcast(all.data() + first[r], (first[r + 1] - first[r]) * sizeof(T), r);
      return all;
    }

    /// The sums of `count` over the ranks below 0, 1, ..., size().
    std::vector<std::size_t> offsets(std::size_t count) const;

    /// Sends [send_first[r], send_first[r + 1]) to each rank r, and receives likewise. Callers
    /// work in rounds that keep both totals below 2^31.
    void exchange(const double *send,
                  const std::vector<std::size_t> &send_first,
                  double *receive,
                  const std::vector<std::size_t> &receive_first) const;

    /// Runs f, which must not communicate. If it throws on any rank, all ranks throw.
    void run_and_share_errors(const std::function<void()> &f) const;

    /// Throws ExcBadInput on all ranks unless they pass the same value.
    void require_equal(double value, const char *what) const;

  private:
    void reduce(double *values, std::size_t n, MPI_Op operation) const;

    MPI_Comm communicator;
    unsigned int my_rank = 0;
    unsigned int n_ranks = 1;
    unsigned int n_ranks_here = 1;
  };
} // namespace fracdeal::internal
