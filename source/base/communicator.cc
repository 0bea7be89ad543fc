#include "base/communicator.h"
#include "base/require.h"

#include <deal.II/base/mpi.h>
#include <deal.II/lac/solver_control.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <typeinfo>

namespace fracdeal::internal
{
  namespace
  {
    using NoConvergence = dealii::SolverControl::NoConvergence;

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

    /// The last exception that all ranks of a communicator have thrown together. It needs no
    /// sharing on its way out.
    thread_local std::pair<MPI_Comm, std::exception_ptr> last_shared;

    MPI_Datatype type_of_bytes(const std::size_t n)
    {
      MPI_Datatype type = MPI_DATATYPE_NULL;
      check(MPI_Type_contiguous(to_int(n), MPI_BYTE, &type));
      check(MPI_Type_commit(&type));
      return type;
    }

    /// An exception as a text that can travel: a line with the name of its type, then its cause.
    std::string report_of(const std::exception_ptr &failure)
    {
      const auto text = [](const std::type_info &type, const std::string &cause)
      { return message(type.name(), '\n', cause); };
      try
      {
        std::rethrow_exception(failure);
      }
      catch (const Exception &e)
      {
        return text(typeid(e), e.cause());
      }
      catch (const NoConvergence &e)
      {
        return text(typeid(NoConvergence), message(e.last_step, ' ', e.last_residual));
      }
      catch (const std::bad_alloc &)
      {
        return text(typeid(ExcNotEnoughMemory), "An allocation failed for lack of memory.");
      }
      catch (const std::exception &e)
      {
        return text(typeid(std::exception), e.what());
      }
      catch (...)
      {
        return text(typeid(std::exception), "An exception of unknown type was thrown.");
      }
    }

    /// Only the types of exceptions.h and NoConvergence can be rebuilt from a report. For any other
    /// this rank's `own` failure stands, or else a std::runtime_error.
    [[noreturn]] void throw_reported(const std::string &report,
                                     const unsigned int rank,
                                     const std::exception_ptr &own)
    {
      const std::string type = report.substr(0, report.find('\n'));
      const std::string cause = report.substr(type.size() + 1);
      FRACDEAL_REQUIRE(type != typeid(ExcBadInput).name(), ExcBadInput, cause);
      FRACDEAL_REQUIRE(type != typeid(ExcNotSupported).name(), ExcNotSupported, cause);
      FRACDEAL_REQUIRE(type != typeid(ExcNotEnoughMemory).name(), ExcNotEnoughMemory, cause);
      FRACDEAL_REQUIRE(type != typeid(ExcRankLimit).name(), ExcRankLimit, cause);
      FRACDEAL_REQUIRE(type != typeid(ExcNewtonFailed).name(), ExcNewtonFailed, cause);
      if (type == typeid(NoConvergence).name())
      {
        char *rest = nullptr;
        const auto last_step = static_cast<unsigned int>(std::strtoul(cause.c_str(), &rest, 10));
        AssertThrow(false, NoConvergence(last_step, std::strtod(rest, nullptr)));
      }
      if (own)
        std::rethrow_exception(own);
      throw std::runtime_error(message("Rank ", rank, " failed: ", cause));
    }
  } // namespace

  struct Communicator::Tally
  {
    static constexpr std::size_t room = 2;

    /// In the form of an MPI_User_function. A NaN wins among the maxima.
    // NOLINTNEXTLINE(readability-non-const-parameter)
    static void combine(void *others, void *results, int *count, MPI_Datatype *)
    {
      for (int i = 0; i < *count; ++i)
      {
        const Tally &other = static_cast<const Tally *>(others)[i];
        Tally &result = static_cast<Tally *>(results)[i];
        result.first_failed = std::min(result.first_failed, other.first_failed);
        result.norm = std::hypot(result.norm, other.norm);
        for (std::size_t k = 0; k < room; ++k)
        {
          result.sums[k] += other.sums[k];
          if (other.maxima[k] > result.maxima[k] || std::isnan(other.maxima[k]))
            result.maxima[k] = other.maxima[k];
        }
      }
    }

    std::uint64_t first_failed = 0;
    double norm = 0;
    double sums[room] = {};
    double maxima[room] = {};
  };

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
    my_rank = dealii::Utilities::MPI::this_mpi_process(communicator);
    n_ranks = dealii::Utilities::MPI::n_mpi_processes(communicator);
    if (n_ranks == 1)
      return;

    MPI_Comm machine = MPI_COMM_NULL;
    check(MPI_Comm_split_type(communicator, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine));
    n_ranks_here = dealii::Utilities::MPI::n_mpi_processes(machine);
    check(MPI_Comm_free(&machine));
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

  Communicator::Tally Communicator::meet(Tally mine, const std::exception_ptr &failure) const
  {
    static MPI_Datatype type = type_of_bytes(sizeof(Tally));
    static MPI_Op operation = []
    {
      MPI_Op made = MPI_OP_NULL;
      check(MPI_Op_create(Tally::combine, 1, &made));
      return made;
    }();
    mine.first_failed = failure ? my_rank : n_ranks;
    check(MPI_Allreduce(MPI_IN_PLACE, &mine, 1, type, operation, communicator));
    if (mine.first_failed == n_ranks)
      return mine;

    const auto first = static_cast<unsigned int>(mine.first_failed);
    const std::string report = first_text(first == my_rank ? report_of(failure) : "");
    try
    {
      throw_reported(report, first, failure);
    }
    catch (...)
    {
      last_shared = {communicator, std::current_exception()};
      throw;
    }
  }

  void Communicator::check_for_errors() const
  {
    if (n_ranks > 1)
      meet({});
  }

  void Communicator::reduce(double *values, const std::size_t n, const bool is_sum) const
  {
    if (n_ranks == 1)
      return;
    if (n <= Tally::room)
    {
      Tally tally;
      std::copy_n(values, n, is_sum ? tally.sums : tally.maxima);
      tally = meet(tally);
      std::copy_n(is_sum ? tally.sums : tally.maxima, n, values);
      return;
    }
    check_for_errors();
    for (std::size_t i = 0; i < n; i += longest_message)
      check(MPI_Allreduce(MPI_IN_PLACE, values + i, to_int(std::min(n - i, longest_message)),
                          MPI_DOUBLE, is_sum ? MPI_SUM : MPI_MAX, communicator));
  }

  double Communicator::norm(const double value) const
  {
    return n_ranks > 1 ? meet({0, value}).norm : value;
  }

  double Communicator::sum(const double value) const
  {
    return n_ranks > 1 ? meet({0, 0, {value}}).sums[0] : value;
  }

  double Communicator::max(const double value) const
  {
    return n_ranks > 1 ? meet({0, 0, {}, {value}}).maxima[0] : value;
  }

  void Communicator::broadcast(void *data, const std::size_t bytes, const unsigned int root) const
  {
    check_for_errors();
    send_to_all(data, bytes, root);
  }

  std::string Communicator::first_text(const std::string &mine) const
  {
    const bool is_first = min(mine.empty() ? n_ranks : my_rank) == my_rank;
    const std::vector<char> text =
      concatenate(std::vector<char>(mine.begin(), is_first ? mine.end() : mine.begin()));
    return {text.begin(), text.end()};
  }

  void Communicator::send_to_all(void *data, const std::size_t bytes, const unsigned int root) const
  {
    for (std::size_t i = 0; n_ranks > 1 && i < bytes; i += longest_message)
      check(MPI_Bcast(static_cast<char *>(data) + i, to_int(std::min(bytes - i, longest_message)),
                      MPI_BYTE, to_int(root), communicator));
  }

  std::vector<std::size_t> Communicator::offsets_to_receive(std::vector<std::uint64_t> counts) const
  {
    AssertDimension(counts.size(), n_ranks);
    check_for_errors();
    if (n_ranks > 1)
      check(
        MPI_Alltoall(MPI_IN_PLACE, 1, MPI_UINT64_T, counts.data(), 1, MPI_UINT64_T, communicator));
    std::vector<std::size_t> first(n_ranks + 1, 0);
    std::partial_sum(counts.begin(), counts.end(), first.begin() + 1);
    return first;
  }

  void Communicator::exchange(const void *send,
                              const std::vector<std::size_t> &send_first,
                              void *receive,
                              const std::vector<std::size_t> &receive_first,
                              const std::size_t item_bytes) const
  {
    if (n_ranks == 1)
    {
      std::copy_n(static_cast<const char *>(send) + send_first[0] * item_bytes,
                  (send_first[1] - send_first[0]) * item_bytes,
                  static_cast<char *>(receive) + receive_first[0] * item_bytes);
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
    check_for_errors();
    MPI_Datatype item = type_of_bytes(item_bytes);
    check(MPI_Alltoallv(send, counts[0].data(), starts[0].data(), item, receive, counts[1].data(),
                        starts[1].data(), item, communicator));
    check(MPI_Type_free(&item));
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
      if (last_shared == std::pair(communicator, failure))
        throw;
    }
    meet({}, failure);
  }

  void Communicator::require_equal(const double value, const char *what) const
  {
    double extremes[2] = {value, -value};
    max(extremes, 2);
    FRACDEAL_REQUIRE(extremes[0] == -extremes[1], ExcBadInput, "The ranks disagree on ", what,
                     ": it ranges from ", -extremes[1], " to ", extremes[0], ".");
  }
} // namespace fracdeal::internal
