#pragma once

/// @file
/// The exceptions that fracdeal throws, in Debug and Release builds alike. Under MPI every rank
/// throws, whichever rank found the fault. A solver that does not converge throws
/// `dealii::SolverControl::NoConvergence`.

#include <deal.II/base/exceptions.h>

#include <ostream>
#include <string>
#include <utility>

/// All-at-once solvers for time-fractional diffusion.
namespace fracdeal
{
  /// The base of fracdeal's exceptions. `what()` gives deal.II's full report.
  class Exception : public dealii::ExceptionBase
  {
  public:
    /// Takes the sentence that names the cause.
    explicit Exception(std::string cause)
      : text(std::move(cause))
    {
    }

    /// The cause alone, fit to show to a user.
    const std::string &cause() const noexcept { return text; }

    /// Adds the cause to deal.II's report.
    void print_info(std::ostream &out) const override { out << "    " << text << '\n'; }

  private:
    std::string text;
  };

  /// A value out of range, sizes that do not match, or an object that is not ready for use.
  class ExcBadInput : public Exception
  {
  public:
    using Exception::Exception;
  };

  /// A valid problem that the chosen method cannot solve, such as a mesh that is not a box.
  class ExcNotSupported : public Exception
  {
  public:
    using Exception::Exception;
  };

  /// An allocation that would exceed the machine's memory or a limit on this process.
  class ExcNotEnoughMemory : public Exception
  {
  public:
    using Exception::Exception;
  };

  /// A step of a nonlinear problem for which Newton's method finds no solution, as when the
  /// solution blows up. The message has the time and the cause.
  class ExcNewtonFailed : public Exception
  {
  public:
    using Exception::Exception;
  };

  /// A problem whose data or solution has a higher rank than SolverLowRank may use.
  class ExcRankLimit : public Exception
  {
  public:
    using Exception::Exception;
  };
} // namespace fracdeal
