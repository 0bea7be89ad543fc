#include "result/snapshots.h"

#include "system/system.h"

namespace fracdeal::internal::front
{
  namespace
  {
    unsigned int last_point_of(const Interpolation &recipe)
    {
      return recipe.first_point + static_cast<unsigned int>(recipe.weights.size()) - 1;
    }
  } // namespace

  Snapshots::Snapshots(const Problem &problem, const TimeMatrix &time, ResultSink &sink)
    : problem(problem)
    , sink(sink)
    , is_first(problem.system.system().communicator.rank() == 0)
    , takes_part(is_first || problem.discretization.ranks.size() > 1)
    , times(problem.parameters.snapshot_times)
  {
    const Parameters &p = problem.parameters;
    for (std::uint64_t k = times.size(), count = p.n_snapshots; k < count; ++k)
    {
      const auto n_steps = static_cast<unsigned int>(
        count == 1 ? p.n_steps : (2 * k * p.n_steps + count - 1) / (2 * (count - 1)));
      times.push_back(n_steps > 0 ? time.steps().time_of_step(n_steps - 1) : 0);
    }
    for (const double at : times)
      recipes.push_back(time.interpolation(at));
  }

  std::vector<unsigned int> Snapshots::needed_points() const
  {
    std::set<unsigned int> points;
    for (const Interpolation &recipe : recipes)
      for (unsigned int point = recipe.first_point; point <= last_point_of(recipe); ++point)
        points.insert(point);
    return {points.begin(), points.end()};
  }

  void Snapshots::add(const unsigned int point, const double *values)
  {
    if (!takes_part || n_made == recipes.size() || point < recipes[n_made].first_point)
      return;
    const std::size_t n = problem.space().n_dofs();
    recent[point].assign(values, values + n);
    for (; n_made < recipes.size() && last_point_of(recipes[n_made]) == point; ++n_made)
    {
      const auto &[first, weights] = recipes[n_made];
      std::vector<double> sum(n);
      for (unsigned int k = 0; k < weights.size(); ++k)
        kernels::simd().combine(sum.data(), 1, sum.data(), weights[k], recent.at(first + k).data(),
                                n);
      deliver(std::move(sum));
    }
    recent.erase(recent.begin(), n_made < recipes.size()
                                   ? recent.lower_bound(recipes[n_made].first_point)
                                   : recent.end());
  }

  void Snapshots::deliver(std::vector<double> values)
  {
    const std::shared_ptr<const Picture> &picture = problem.discretization.picture();
    if (const Partition &partition = problem.space().partition(); partition.is_divided())
    {
      std::vector<double> whole(is_first ? partition.n_global : 0);
      partition.gather(whole.data(), values.data(), 0);
      values = std::move(whole);
    }
    const double accuracy = problem.parameters.accuracy;
    if (is_first)
      sink.take_snapshot(
        n_made, {times[n_made], problem.discretization.at_points(std::move(values)), picture,
                 accuracy > 0 ? std::min(1e-5, 0.1 * accuracy) : 1e-5, accuracy == 0});
  }
} // namespace fracdeal::internal::front
