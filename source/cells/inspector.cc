#include "cells/inspector.h"

#include <deal.II/lac/vector.h>

namespace fracdeal::internal::front
{
  namespace
  {
    /// Up to so many, with the first and the last.
    std::vector<unsigned int> evenly_from(const std::vector<unsigned int> &all,
                                          const std::size_t most)
    {
      std::vector<unsigned int> some(std::min(all.size(), most));
      for (std::size_t k = 0; k < some.size(); ++k)
        some[k] = all[k * (all.size() - 1) / std::max<std::size_t>(some.size() - 1, 1)];
      return some;
    }
  } // namespace

  Inspector::Inspector(const Problem &problem,
                       const SamplePoints &points,
                       const Schedule &schedule,
                       const bool keeps_fields)
    : problem(problem)
    , points(points)
    , schedule(schedule)
    , keeps_fields(keeps_fields)
    , shapes(problem.discretization.locate(points.places))
  {
  }

  void Inspector::start(const ProblemData &data, std::vector<double> jumps)
  {
    jumps.push_back(0);
    std::sort(jumps.begin(), jumps.end());
    const std::function<bool(double)> counts = schedule.counting(jumps);

    const TimeMesh &mesh = data.system->time_matrix().mesh;
    std::vector<unsigned int> counted;
    for (unsigned int step = 0; step < mesh.n_steps(); ++step)
      if (counts(mesh.time_of_step(step)))
        counted.push_back(step);

    // The error in space is about the same at a result's time and at the next time point.
    const auto steps_at = [&](const std::vector<double> &times)
    {
      std::vector<unsigned int> steps;
      for (const double time : times)
        if (counts(time))
          steps.push_back(*std::partition_point(
            counted.begin(), counted.end() - 1,
            [&](const unsigned int step) { return mesh.time_of_step(step) < time * (1 - 1e-12); }));
      return steps;
    };
    uses.clear();
    for (const unsigned int step : evenly_from(steps_at(schedule.snapshots), 48))
      uses[step] = {true, true};
    for (const unsigned int step :
         evenly_from(schedule.rows.empty() ? counted : steps_at(schedule.rows), 24))
      uses[step].is_compared = true;
    const std::size_t n_kept = std::clamp<std::size_t>(2'000'000 / data.system->n_dofs(), 12, 200);
    for (const unsigned int step : evenly_from(counted, keeps_fields ? n_kept : 12))
      uses[step].is_kept = true;

    reading = {};
    reading.jumps = std::move(jumps);
    take({false, true, true}, data.initial_state().data());
    at_start = reading;
  }

  void Inspector::take(const Use use, const double *values)
  {
    // A constant leaves no rounding in a change from one of the nodes.
    std::vector<double> sampled(shapes.size());
    for (std::size_t k = 0; k < shapes.size(); ++k)
    {
      const double first = shapes[k].empty() ? 0 : values[shapes[k][0].first];
      for (const auto &[dof, weight] : shapes[k])
        sampled[k] += weight * (values[dof] - first);
      sampled[k] += first;
      if (k < points.weights.size() && points.weights[k] > 0 && !shapes[k].empty())
        (use.is_compared ? reading.extent : reading.whole_extent).add(sampled[k]);
    }
    reading.whole_extent.add(reading.extent);
    if (use.is_compared)
    {
      reading.sampled.push_back(std::move(sampled));
      reading.is_snapshot.push_back(use.is_snapshot);
    }
    if (use.is_kept && keeps_fields)
      reading.fields.emplace_back(values, values + problem.space().n_dofs());
  }

  void Inspector::add_step(const unsigned int step, const double *values)
  {
    if (const auto found = uses.find(step); found != uses.end())
      take(found->second, values);
  }

  template <typename Solution>
  void Inspector::take_all(const Solution &solution)
  {
    // Stepping may have failed part of the way before.
    reading = at_start;
    dealii::Vector<double> values;
    for (const auto &[step, use] : uses)
    {
      solution.extract_step(step, values);
      take(use, values.begin());
    }
  }

  void Inspector::add_all(const SpaceTimeVector &solution)
  {
    take_all(solution);
  }

  void Inspector::add_all(const DistributedLowRankSolution &solution)
  {
    take_all(solution.local_part());
  }

  void Inspector::finish(Result rows, std::vector<TimeRefinement::Quantity> balance)
  {
    reading.rows = std::move(rows);
    reading.balance = std::move(balance);
    reading.finish(problem.parameters, schedule);
  }
} // namespace fracdeal::internal::front
