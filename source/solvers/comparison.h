#pragma once

// What TimeRefinement keeps of the solutions that it is given.

#include "base/buffer.h"
#include "base/parallel.h"
#include "kernels/simd_kernels.h"
#include "solvers/error_budget.h"

#include <algorithm>

namespace fracdeal::internal
{
  /// The distance between the solutions on a pair of meshes, at some of their common times.
  class Comparison
  {
  public:
    /// `steps` are those of the coarser mesh, and may repeat. A step has `n_dofs` values on this
    /// rank.
    Comparison(std::vector<unsigned int> steps, const std::size_t n_dofs)
      : steps(std::move(steps))
      , n_dofs(n_dofs)
      , stride(divide_up(this->steps.size() * n_dofs, most_values))
      , width(divide_up(n_dofs, stride))
      , coarser(this->steps.size() * width)
      , distances(this->steps.size())
      , extents(this->steps.size())
      , is_known(this->steps.size())
    {
      Assert(std::is_sorted(this->steps.begin(), this->steps.end()), dealii::ExcInternalError());
    }

    /// Keeps a step of the coarser solution, or compares one of the finer. The finer step 2 n + 1
    /// ends where the coarser step n does.
    void add(const unsigned int step, const double *values)
    {
      const auto [first, last] =
        std::equal_range(steps.begin(), steps.end(), is_finer ? step / 2 : step);
      for (auto at = first; at != last && (!is_finer || step % 2 == 1); ++at)
      {
        // Where not all nodes are kept, each step has others.
        const std::size_t k = at - steps.begin();
        double *kept = coarser.data() + k * width;
        distances[k] = 0;
        for (std::size_t i = k % stride; i < n_dofs; i += stride, ++kept)
          if (is_finer)
            distances[k] = std::max(distances[k], std::abs(values[i] - *kept));
          else
            *kept = values[i];
        extents[k] = {};
        extents[k].add(values, n_dofs);
        is_known[k] = 1;
      }
    }

    /// Takes the steps that it needs from values_of(step).
    template <typename ValuesOf>
    void add_all(const ValuesOf &values_of)
    {
      for (const unsigned int coarse : steps)
      {
        const unsigned int step = is_finer ? 2 * coarse + 1 : coarse;
        add(step, values_of(step));
      }
    }

    bool is_complete() const { return std::count(is_known.begin(), is_known.end(), 0) == 0; }

    void move_to_finer()
    {
      is_finer = true;
      std::fill(is_known.begin(), is_known.end(), 0);
    }

    /// The distances over the range of the solution, and how much of that rounding can explain. The
    /// range is that on all ranks.
    std::pair<std::vector<double>, double> relative_distances(Extent all,
                                                              const Communicator &ranks) const
    {
      for (const Extent &extent : extents)
        all.add(extent);
      all = all.over(ranks);
      const double rounding = 4 * allowed_error(0, 0, all.magnitude());
      if (all.width() <= rounding)
        return {std::vector<double>(distances.size()), 0};
      std::vector<double> result = distances;
      for (double &value : result)
        value /= all.width();
      return {result, rounding / all.width()};
    }

    bool is_finer = false;

  private:
    /// About as many values of the coarser solution are kept at most, which is 256 MiB.
    static constexpr std::size_t most_values = std::size_t{1} << 25;

    std::vector<unsigned int> steps;
    std::size_t n_dofs;

    /// Of each step, every `stride`-th node is kept, which makes up to `width` values.
    std::size_t stride;
    std::size_t width;
    Array<double> coarser;
    std::vector<double> distances;
    std::vector<Extent> extents;
    std::vector<char> is_known;
  };

  /// How far a solution moves in each step. It gets the steps in their order.
  struct Moves
  {
    void add(const unsigned int step, const double *values, const std::size_t n)
    {
      sizes.resize(std::max<std::size_t>(sizes.size(), step + 1));
      if (step > 0 && step == next_step)
      {
        kernels::simd().combine(last.data(), 1, last.data(), -1, values, n);
        sizes[step] = Extent::of(last.data(), n).magnitude();
      }
      extent.add(values, n);
      last.assign(values, values + n);
      next_step = step + 1;
    }

    std::vector<double> sizes;
    Extent extent;
    std::vector<double> last;
    unsigned int next_step = 0;
  };
} // namespace fracdeal::internal
