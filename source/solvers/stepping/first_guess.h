#pragma once

#include <fracdeal/time/time_mesh.h>

#include "base/communicator.h"
#include "kernels/node_kernels.h"

namespace fracdeal::internal
{
  /// The matrix that leads from the solution at the last `n_known` steps to a guess for
  /// these. It continues the polynomial through the last few steps. Its degree is the one that
  /// suits a sample of that solution: up to 4 where it is smooth in time. For noise it is the mean
  /// of the steps. Each of the ranks may have a part of the sample.
  kernels::StepMatrix<double> first_guess(const TimeMesh &mesh,
                                          Range steps,
                                          std::size_t n_known,
                                          const std::vector<kernels::Steps<double>> &sample,
                                          const Communicator &ranks = Communicator());
} // namespace fracdeal::internal
