#include "solvers/stepping/first_guess.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace fracdeal::internal
{
  using kernels::block_steps;

  namespace
  {
    /// Lagrange's formula, for the polynomial through the `n_points` steps before these.
    kernels::StepMatrix<double> extrapolation(const TimeMesh &mesh,
                                              const Range steps,
                                              const std::size_t n_known,
                                              const std::size_t n_points)
    {
      const auto time = [&](const std::size_t step)
      { return mesh.time_of_step(static_cast<unsigned int>(step)); };
      kernels::StepMatrix<double> matrix = {};
      for (std::size_t i = 0; i < steps.size(); ++i)
        for (std::size_t j = 1; j <= n_points; ++j)
        {
          double &weight = matrix.columns[n_known - j].at[i] = 1;
          for (std::size_t k = 1; k <= n_points; ++k)
            if (k != j)
              weight *= (time(steps.begin + i) - time(steps.begin - k)) /
                        (time(steps.begin - j) - time(steps.begin - k));
        }
      return matrix;
    }

    /// Whether the steps lie nearer to their mean than to the step before.
    bool is_noise(const std::vector<kernels::Steps<double>> &sample, const Communicator &ranks)
    {
      double from_mean = 0;
      double from_last = 0;
      for (const kernels::Steps<double> &values : sample)
      {
        const double mean = std::accumulate(values.at, values.at + block_steps, 0.) / block_steps;
        for (std::size_t j = 1; j < block_steps; ++j)
        {
          from_mean += std::abs(values.at[j] - mean);
          from_last += std::abs(values.at[j] - values.at[j - 1]);
        }
      }
      return ranks.sum(from_mean) < ranks.sum(from_last);
    }
  } // namespace

  kernels::StepMatrix<double> first_guess(const TimeMesh &mesh,
                                          const Range steps,
                                          const std::size_t n_known,
                                          const std::vector<kernels::Steps<double>> &sample,
                                          const Communicator &ranks)
  {
    kernels::StepMatrix<double> best = {};
    if (steps.begin < n_known)
      return best;

    if (n_known == block_steps && is_noise(sample, ranks))
    {
      for (kernels::Steps<double> &column : best.columns)
        std::fill_n(column.at, steps.size(), 1. / block_steps);
      return best;
    }

    // What one more point changes in the last step estimates the error without that point.
    const std::size_t most_points = std::min<std::size_t>(5, n_known - 1);
    const std::size_t last = steps.size() - 1;
    double least_error = std::numeric_limits<double>::infinity();
    kernels::StepMatrix<double> fewer = best = extrapolation(mesh, steps, n_known, 1);
    for (std::size_t n_points = 1; n_points <= most_points; ++n_points)
    {
      const kernels::StepMatrix<double> more = extrapolation(mesh, steps, n_known, n_points + 1);
      double error = 0;
      for (const kernels::Steps<double> &values : sample)
      {
        double change = 0;
        for (std::size_t j = 0; j < block_steps; ++j)
          change += (more.columns[j].at[last] - fewer.columns[j].at[last]) * values.at[j];
        error += std::abs(change);
      }
      error = ranks.sum(error);
      if (error < least_error)
      {
        least_error = error;
        best = fewer;
      }
      fewer = more;
    }
    return best;
  }
} // namespace fracdeal::internal
