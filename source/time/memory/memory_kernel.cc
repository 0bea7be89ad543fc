// The rates are picked from a fine grid, one after the other: each time the one that lowers the
// squared error most. That takes few rates for a single exponential, and spreads them for a power.
// A weight may come out negative, as it must for a rate between two of the grid's.

#include "time/memory/memory_kernel.h"

#include "base/buffer.h"
#include "base/require.h"
#include "kernels/simd_kernels.h"
#include "time/memory/kernel_samples.h"

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <map>
#include <optional>

namespace fracdeal::internal
{
  namespace
  {
    /// In the logarithm of the rates, with which any exponential is matched to this error.
    double grid_spacing_for(const double error)
    {
      return std::min(3.5 / std::log(1 / error), 0.35);
    }

    /// Least squares with a growing set of rates, by Gram and Schmidt. Each sample is scaled so
    /// that it may be off by 1. The rates that one kernel has needed serve the next ones too.
    class GreedyFit
    {
    public:
      GreedyFit(KernelSamples given, const double error)
        : first(std::move(given))
        , error(error)
        , m(first.times.size())
      {
        const std::vector<double> &times = first.times;
        std::vector<double> grid = {0, 0.01 / times.back()};
        while (grid.back() < 10 / times[0])
          grid.push_back(grid.back() * std::exp(grid_spacing_for(error)));
        grid.push_back(1e3 / times[0]);
        for (const double rate : grid)
        {
          // No weight of a positive mixture is much above the kernel at t = 1 / rate.
          const auto own = std::partition_point(times.begin() + 1, times.end() - 1,
                                                [&](const double t) { return rate * t < 1; });
          const double unit = first.sizes[own - times.begin()] * std::max(rate * *own, 1.);
          auto column = Array<double>::zeros(m + grid.size());
          column[0] = rate > 0 ? -std::expm1(-rate * times[0]) / rate : times[0];
          column[0] *= unit / first.allowed(0, error);
          for (std::size_t i = 1; i < m && rate * times[i] < 80; ++i)
            column[i] = std::exp(-rate * times[i]) * unit / first.allowed(i, error);
          open.emplace_back(Candidate{rate, unit, std::move(column), {}})
            .parts.reserve(grid.size());
        }
      }

      /// The weights of the first few `chosen`, or nothing if it cannot reach its error.
      std::optional<std::vector<double>> weights_for(const KernelSamples &samples)
      {
        if (samples.times != first.times)
          return std::nullopt;
        const double scale = first.sizes.back() / samples.sizes.back();
        std::vector<double> rest(m + chosen.size() + open.size());
        for (std::size_t i = 0; i < m; ++i)
          rest[i] = scale * samples.values[i] / first.allowed(i, error);
        for (Candidate &other : open)
          other.square = -1;
        std::vector<double> parts;
        while (!is_matched(rest, samples, scale))
        {
          if (parts.size() == chosen.size() && !choose_for(rest))
            return std::nullopt;
          parts.push_back(take_out(chosen[parts.size()], rest.data()));
        }
        for (std::size_t k = parts.size(); k-- > 0;)
        {
          parts[k] /= chosen[k].parts[k];
          for (std::size_t j = 0; j < k; ++j)
            parts[j] -= chosen[k].parts[j] * parts[k];
          parts[k] *= chosen[k].unit / scale;
        }
        return parts;
      }

      struct Candidate
      {
        double rate;
        double unit;

        /// What is left of its samples, and their parts along the chosen ones.
        Array<double> column;
        std::vector<double> parts;

        /// The column's products with the rest and with itself. They are updated, and computed anew
        /// once the second has fallen so far that they lose their digits.
        double along = 0;
        double square = -1;
        double least_square = 0;
      };
      std::vector<Candidate> chosen;

      /// Where the last attempt was furthest off, and by how much of the error.
      double worst_time = 0;
      double excess = 0;

    private:
      /// A weight of one unit counts as this much of an error, in a row of its own behind the
      /// samples. That keeps large weights from cancelling each other.
      static constexpr double penalty = 0.03;

      std::size_t length() const { return m + chosen.size(); }

      double take_out(const Candidate &unit_vector, double *from) const
      {
        const double *q = unit_vector.column.data();
        const double part = kernels::simd().dot(q, from, length());
        kernels::simd().combine(from, 1, from, -part, q, length());
        return part;
      }

      bool
      is_matched(const std::vector<double> &rest, const KernelSamples &samples, const double scale)
      {
        excess = 0;
        for (std::size_t i = 0; i < m; ++i)
          if (const double own =
                std::abs(rest[i]) * first.allowed(i, error) / (scale * samples.allowed(i, error));
              own > excess)
            std::tie(excess, worst_time) = std::pair(own, first.times[i]);
        return excess <= 1 && kernels::simd().all_within(&rest[m], -30, 30, chosen.size());
      }

      /// Returns false if no rate helps.
      bool choose_for(const std::vector<double> &rest)
      {
        auto best = open.end();
        double most = 1e-4;
        for (auto other = open.begin(); other != open.end(); ++other)
        {
          if (const double *a = other->column.data(); other->square < other->least_square)
          {
            other->along = kernels::simd().dot(a, rest.data(), length());
            other->square = kernels::simd().dot(a, a, length());
            other->least_square = 1e-4 * other->square;
          }
          const double gain = other->along * other->along / (other->square + penalty * penalty);
          if (gain > most)
            std::tie(most, best) = std::pair(gain, other);
        }
        if (best == open.end())
          return false;
        best->column[length()] = penalty;
        Candidate &next = chosen.emplace_back(std::move(*best));
        open.erase(best);
        double *q = next.column.data();
        next.parts.push_back(std::sqrt(kernels::simd().dot(q, q, length())));
        kernels::simd().combine(q, 1 / next.parts.back(), q, 0, nullptr, length());
        const double of_rest = kernels::simd().dot(q, rest.data(), length());
        for (Candidate &other : open)
        {
          const double part = other.parts.emplace_back(take_out(next, other.column.data()));
          other.along -= part * of_rest;
          other.square -= part * part;
        }
        return true;
      }

      KernelSamples first;
      double error;
      std::size_t m;
      std::vector<Candidate> open;
    };

    /// Fits one kind after the other, with the rates of the earlier ones where those do.
    class FitOfKinds
    {
    public:
      explicit FitOfKinds(const MemoryKernel::Request &request)
        : result{request, {}, {}}
        , error(request.wanted)
      {
      }

      void add(const KernelSamples &samples)
      {
        std::vector<double> &weights = result.weights.emplace_back();
        if (samples.sizes.back() == 0)
          return;
        const std::vector<double> found = weights_for(samples);
        for (std::size_t k = 0; k < found.size(); ++k)
        {
          const double rate = greedy->chosen[k].rate;
          const auto [place, is_new] = places.try_emplace(rate, places.size());
          if (is_new)
            result.rates.push_back(rate);
          weights.resize(places.size());
          weights[place->second] = found[k];
        }
      }

      MemoryKernel::Fit result;

    private:
      std::vector<double> weights_for(const KernelSamples &samples)
      {
        std::optional<std::vector<double>> found;
        if (greedy)
          found = greedy->weights_for(samples);
        while (!found && !(found = greedy.emplace(samples, error).weights_for(samples)))
        {
          FRACDEAL_REQUIRE(
            error < samples.worst_accepted, ExcBadInput, std::setprecision(2),
            "No sum of decaying exponentials matches the kernel to ", error,
            ". Near t = ", greedy->worst_time, " the best is off by ",
            std::max(greedy->excess, 1.) * error,
            ". The kernel must be smooth and completely monotone, and a table needs several rows "
            "for each decade of t, with four digits or more.");
          error = error < result.request.accepted ? std::min(30 * error, result.request.accepted)
                                                  : std::min(3 * error, samples.worst_accepted);
        }
        return *found;
      }

      double error;
      std::optional<GreedyFit> greedy;
      std::map<double, std::size_t> places;
    };
  } // namespace

  MemoryKernel::MemoryKernel(Values values, const std::size_t n_kinds, Origin origin, Rows rows)
    : values(std::move(values))
    , n_kinds(n_kinds)
    , origin(std::move(origin))
    , rows(std::move(rows))
  {
  }

  std::shared_ptr<const MemoryKernel::Fit> MemoryKernel::fit(Request request) const
  {
    const std::lock_guard<std::mutex> lock(mutex);
    if (last && last->request.end_time == request.end_time &&
        last->request.shortest_step <= request.shortest_step &&
        last->request.wanted <= request.wanted && last->request.accepted <= request.accepted)
      return last;

    // The next time mesh often has a shorter first step.
    request.shortest_step = std::min(request.shortest_step / 30, 1e-8 * request.end_time);
    FitOfKinds all(request);
    for (std::size_t kind = 0; kind < n_kinds; ++kind)
      try
      {
        all.add({[&](const double t) { return values(kind, t); },
                 rows ? rows(kind) : std::vector<double>(), request,
                 0.8 * grid_spacing_for(request.wanted)});
      }
      catch (const ExcBadInput &error)
      {
        throw ExcBadInput((origin ? origin(kind) : "") + error.cause());
      }
    return last = std::make_shared<const Fit>(std::move(all.result));
  }
} // namespace fracdeal::internal
