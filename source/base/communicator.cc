#include "base/communicator.h"
#include "base/require.h"

#include <algorithm>
#include <limits>
#include <numeric>

namespace fracdeal::internal
{
  namespace
  {
    /// Longer messages go in pieces, far from where MPI's int counts overflow.
    constexpr std::size_t longest_message = std::size_t{1} << 24;

    int to_int(const std::size_t n)
    {
      AssertThrow(n <= static_cast<std::size_t>(std::numeric_limits<int>::max()),
                  dealii::ExcInternalError());
      return static_cast<int>(n);
    }

    void check(const int code)
    {
      AssertThrowMPI(code);
    }

    enum class Fault : char
    {
      bad_input,
      not_supported,
      not_enough_memory,
      rank_limit,
      newton_failed,
      other
    };

    /// The kind of an exception in the first character, and its cause in the others.
    std::string describe(const std::exception_ptr &failure)
    {
      const auto text = [](const Fault fault, const std::string &cause)
      { return static_cast<char>(fault) + cause; };
      try
      {
        std::rethrow_exception(failure);
      }
      catch (const ExcNotSupported &e)
      {
        return text(Fault::not_supported, e.cause());
      }
      catch (const ExcNotEnoughMemory &e)
      {
        return text(Fault::not_enough_memory, e.cause());
      }
      catch (const ExcRankLimit &e)
      {
        return text(Fault::rank_limit, e.cause());
      }
      catch (const ExcNewtonFailed &e)
      {
        return text(Fault::newton_failed, e.cause());
      }
      catch (const Exception &e)
      {
        return text(Fault::bad_input, e.cause());
      }
      catch (const std::bad_alloc &)
      {
        return text(Fault::not_enough_memory, "An allocation failed for lack of memory.");
      }
      catch (const std::exception &e)
      {
        return text(Fault::other, e.what());
      }
      catch (...)
      {
        return text(Fault::other, "An exception of unknown type was thrown.");
      }
    }
  } // namespace

  Communicator::Communicator(MPI_Comm communicator)
    : communicator(communicator)
  {
    if (communicator == MPI_COMM_SELF)
      return;
    int running = 0;
    check(MPI_Initialized(&running));
    FRACDEAL_REQUIRE(running != 0, ExcBadInput,
                     "A communicator was given, but MPI is not initialised. Create a "
                     "dealii::Utilities::MPI::MPI_InitFinalize first.");
    int value = 0;
    check(MPI_Comm_rank(communicator, &value));
    my_rank = value;
    check(MPI_Comm_size(communicator, &value));
    n_ranks = value;

    MPI_Comm machine = MPI_COMM_NULL;
    check(MPI_Comm_split_type(communicator, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine));
    check(MPI_Comm_size(machine, &value));
    check(MPI_Comm_free(&machine));
    n_ranks_here = value;
  }

  bool Communicator::same_ranks(const Communicator &other) const
  {
    if (n_ranks != other.n_ranks)
      return false;
    if (n_ranks == 1 || communicator == other.communicator)
      return true;
    int result = 0;
    check(MPI_Comm_compare(communicator, other.communicator, &result));
    return result == MPI_IDENT || result == MPI_CONGRUENT;
  }

  Range Communicator::share(const std::size_t n, const unsigned int rank) const
  {
    const auto first = [&](const std::size_t r)
    { return r * (n / n_ranks) + std::min(r, n % n_ranks); };
    return {first(rank), first(rank + 1)};
  }

  unsigned int Communicator::owner(const std::size_t n, const std::size_t i) const
  {
    const std::size_t small = n / n_ranks;
    const std::size_t n_large = n % n_ranks;
    return static_cast<unsigned int>(i < n_large * (small + 1) ? i / (small + 1)
                                                               : (i - n_large) / small);
  }

  void Communicator::reduce(double *values, const std::size_t n, MPI_Op operation) const
  {
    for (std::size_t i = 0; n_ranks > 1 && i < n; i += longest_message)
      check(MPI_Allreduce(MPI_IN_PLACE, values + i, to_int(std::min(n - i, longest_message)),
                          MPI_DOUBLE, operation, communicator));
  }

  void Communicator::sum(double *values, const std::size_t n) const
  {
    reduce(values, n, MPI_SUM);
  }

  void Communicator::max(double *values, const std::size_t n) const
  {
    reduce(values, n, MPI_MAX);
  }

  double Communicator::sum(double value) const
  {
    sum(&value, 1);
    return value;
  }

  double Communicator::max(double value) const
  {
    max(&value, 1);
    return value;
  }

  void Communicator::broadcast(void *data, const std::size_t bytes, const unsigned int root) const
  {
    for (std::size_t i = 0; n_ranks > 1 && i < bytes; i += longest_message)
      check(MPI_Bcast(static_cast<char *>(data) + i, to_int(std::min(bytes - i, longest_message)),
                      MPI_BYTE, to_int(root), communicator));
  }

  std::vector<std::size_t> Communicator::offsets(const std::size_t count) const
  {
    std::vector<std::uint64_t> counts(n_ranks, count);
    if (n_ranks > 1)
      check(
        MPI_Allgather(MPI_IN_PLACE, 1, MPI_UINT64_T, counts.data(), 1, MPI_UINT64_T, communicator));
    std::vector<std::size_t> first(n_ranks + 1, 0);
    std::partial_sum(counts.begin(), counts.end(), first.begin() + 1);
    return first;
  }

  void Communicator::exchange(const double *send,
                              const std::vector<std::size_t> &send_first,
                              double *receive,
                              const std::vector<std::size_t> &receive_first) const
  {
    if (n_ranks == 1)
    {
      std::copy(send + send_first[0], send + send_first[1], receive + receive_first[0]);
      return;
    }
    std::vector<int> counts[2];
    std::vector<int> starts[2];
    for (unsigned int side = 0; side < 2; ++side)
    {
      const std::vector<std::size_t> &first = side == 0 ? send_first : receive_first;
      for (unsigned int r = 0; r < n_ranks; ++r)
      {
        starts[side].push_back(to_int(first[r]));
        counts[side].push_back(to_int(first[r + 1] - first[r]));
      }
    }
    check(MPI_Alltoallv(send, counts[0].data(), starts[0].data(), MPI_DOUBLE, receive,
                        counts[1].data(), starts[1].data(), MPI_DOUBLE, communicator));
  }

  void Communicator::run_and_share_errors(const std::function<void()> &f) const
  {
    if (n_ranks == 1)
      return f();

    std::exception_ptr failure;
    try
    {
      f();
    }
    catch (...)
    {
      failure = std::current_exception();
    }
    unsigned int first = failure ? my_rank : n_ranks;
    check(MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_UNSIGNED, MPI_MIN, communicator));
    if (first == n_ranks)
      return;

    std::string report = first == my_rank ? describe(failure) : "";
    std::size_t length = report.size();
    broadcast(&length, sizeof(length), first);
    report.resize(length);
    broadcast(report.data(), length, first);

    const auto fault = static_cast<Fault>(report[0]);
    const std::string cause = report.substr(1);
    FRACDEAL_REQUIRE(fault != Fault::bad_input, ExcBadInput, cause);
    FRACDEAL_REQUIRE(fault != Fault::not_supported, ExcNotSupported, cause);
    FRACDEAL_REQUIRE(fault != Fault::not_enough_memory, ExcNotEnoughMemory, cause);
    FRACDEAL_REQUIRE(fault != Fault::rank_limit, ExcRankLimit, cause);
    FRACDEAL_REQUIRE(fault != Fault::newton_failed, ExcNewtonFailed, cause);
    if (failure)
      std::rethrow_exception(failure);
    throw std::runtime_error(message("Rank ", first, " failed: ", cause));
  }

  void Communicator::require_equal(const double value, const char *what) const
  {
    double extremes[2] = {value, -value};
    max(extremes, 2);
    FRACDEAL_REQUIRE(extremes[0] == -extremes[1], ExcBadInput, "The ranks disagree on ", what,
                     ": it ranges from ", -extremes[1], " to ", extremes[0], ".");
  }
} // namespace fracdeal::internal
