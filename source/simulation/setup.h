#pragma once

#include <fracdeal/result/result.h>

#include "base/stopwatch.h"
#include "problem/footprint.h"
#include "problem/problem.h"

namespace fracdeal::internal::front
{
  /// Takes some parameters through the Discretization to the Problem.
  class Setup
  {
  public:
    /// `last` is a Discretization that may fit, and gets the one that does. Threads must load and
    /// store it atomically. Collective.
    Setup(Parameters parameters,
          const Communicator &ranks,
          Progress &progress,
          std::shared_ptr<const Discretization> &last,
          const std::function<void(const Setup &)> &before_building);

    Setup(const Setup &) = delete;
    Setup &operator=(const Setup &) = delete;

    Parameters p;
    std::optional<Footprint> footprint;
    std::shared_ptr<const Discretization> discretization;
    std::optional<Problem> problem;

    /// What is known of the result before the solve.
    Result start;

  private:
    void discretize(const Communicator &ranks, std::shared_ptr<const Discretization> &last);
    bool gives_up_accuracy();
    void start_result();
  };
} // namespace fracdeal::internal::front
