#include "base/fault_report.h"

#include "base/require.h"

#include <deal.II/lac/solver_control.h>

namespace fracdeal::internal
{
  namespace
  {
    enum class Fault : char
    {
      bad_input,
      not_supported,
      not_enough_memory,
      rank_limit,
      newton_failed,
      no_convergence,
      other
    };
  } // namespace

  std::string report_of(const std::exception_ptr &failure)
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
    catch (const dealii::SolverControl::NoConvergence &e)
    {
      return text(Fault::no_convergence, message(e.last_step, ' ', e.last_residual));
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

  void
  throw_reported(const std::string &report, const unsigned int rank, const std::exception_ptr &own)
  {
    const auto fault = static_cast<Fault>(report[0]);
    const std::string cause = report.substr(1);
    FRACDEAL_REQUIRE(fault != Fault::bad_input, ExcBadInput, cause);
    FRACDEAL_REQUIRE(fault != Fault::not_supported, ExcNotSupported, cause);
    FRACDEAL_REQUIRE(fault != Fault::not_enough_memory, ExcNotEnoughMemory, cause);
    FRACDEAL_REQUIRE(fault != Fault::rank_limit, ExcRankLimit, cause);
    FRACDEAL_REQUIRE(fault != Fault::newton_failed, ExcNewtonFailed, cause);
    if (fault == Fault::no_convergence)
    {
      char *rest = nullptr;
      const auto last_step = static_cast<unsigned int>(std::strtoul(cause.c_str(), &rest, 10));
      AssertThrow(false,
                  dealii::SolverControl::NoConvergence(last_step, std::strtod(rest, nullptr)));
    }
    if (own)
      std::rethrow_exception(own);
    throw std::runtime_error(message("Rank ", rank, " failed: ", cause));
  }
} // namespace fracdeal::internal
