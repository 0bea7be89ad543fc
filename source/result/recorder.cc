#include "result/recorder.h"

#include "base/norm.h"
#include "base/parallel.h"
#include "base/stopwatch.h"
#include "kernels/simd_kernels.h"
#include "result/l2_error.h"
#include "system/problem_data.h"
#include "system/system.h"

namespace fracdeal::internal::front
{
  Recorder::Recorder(const Problem &problem, ResultSink &sink, StepWatch watch)
    : problem(problem)
    , p(problem.parameters)
    , sink(sink)
    , watch(std::move(watch))
    , ranks(problem.system.system().communicator)
    , sharing(problem.discretization.ranks.size() > 1 ? Communicator() : ranks)
  {
    {
      const Timed timed(output_seconds);
      balance.emplace(problem);
    }
    if (!p.exact_solution)
      return;
    const Timed timed(verify_seconds);
    const bool changes = p.exact_solution->depends_on_time();
    exact.emplace(p.exact_solution->field(), problem.operators.sampler->all_values(), changes);
    exact_values.resize(problem.space().n_dofs());
    if (!changes)
      exact->apply(0, exact_values.data());
  }

  void Recorder::start(const ProblemData &given, TimeRefinement *its_refinement)
  {
    data = &given;
    refinement = its_refinement;
    reset();
  }

  void Recorder::reset()
  {
    reached = 0;
    histories.assign(p.probes.size(), std::vector<double>(time().n_steps() + 1));
    max_error = p.exact_solution && may_be_last() ? std::optional(0.) : std::nullopt;
    l2_error = 0;
    balance->start(*data);

    snapshot_times = p.snapshot_times;
    for (std::uint64_t k = snapshot_times.size(), count = p.n_snapshots; k < count; ++k)
    {
      const auto n_steps = static_cast<unsigned int>(
        count == 1 ? p.n_steps : (2 * k * p.n_steps + count - 1) / (2 * (count - 1)));
      snapshot_times.push_back(n_steps > 0 ? time().steps().time_of_step(n_steps - 1) : 0);
    }
    recipes.clear();
    for (std::size_t k = 0; k < snapshot_times.size() && !keeps_earlier_result(); ++k)
      recipes.push_back(time().interpolation(snapshot_times[k]));
    n_made = 0;
    recent.clear();
    latest.clear();
    ranks.run_and_share_errors([&] { add_point(0, data->initial_state().data()); });
  }

  double Recorder::time_at(const unsigned int point) const
  {
    return point == 0 ? 0 : time().mesh.time_of_step(point - 1);
  }

  const double *Recorder::as_given(const unsigned int point, const double *values)
  {
    if (point == 0 || (mended = data->boundary_misfit(point - 1)).empty())
      return values;
    kernels::simd().combine(mended.data(), 1, mended.data(), 1, values, mended.size());
    return mended.data();
  }

  void Recorder::add_to_probes(const unsigned int point, const double *values)
  {
    for (std::size_t k = 0; k < histories.size(); ++k)
      for (const auto &[dof, weight] : problem.discretization.probes[k])
        histories[k][point] += weight * values[dof];
  }

  void Recorder::hand_on(const double at, std::vector<double> values)
  {
    const std::shared_ptr<const Picture> &picture = problem.discretization.picture();
    if (const Partition &partition = problem.space().partition(); partition.is_divided())
    {
      std::vector<double> whole(ranks.rank() == 0 ? partition.n_global : 0);
      partition.gather(whole.data(), values.data(), 0);
      values = std::move(whole);
    }
    if (ranks.rank() == 0)
      sink.take_snapshot(n_made, {at, problem.discretization.at_points(std::move(values)), picture,
                                  p.accuracy > 0 ? std::min(1e-5, 0.1 * p.accuracy) : 1e-5,
                                  p.accuracy == 0});
  }

  void Recorder::keep_latest(const double *values)
  {
    if (sharing.rank() == 0 && n_made < recipes.size())
      latest.assign(values, values + problem.space().n_dofs());
  }

  void Recorder::add_to_snapshots(const unsigned int point, const double *values)
  {
    if (sharing.rank() > 0 || n_made == recipes.size() || point < recipes[n_made].first_point)
      return;
    const std::size_t n = problem.space().n_dofs();
    recent[point].assign(values, values + n);
    for (; n_made < recipes.size(); ++n_made)
    {
      const auto &[first, weights] = recipes[n_made];
      if (first + weights.size() - 1 != point)
        break;
      std::vector<double> sum(n);
      for (unsigned int k = 0; k < weights.size(); ++k)
        kernels::simd().combine(sum.data(), 1, sum.data(), weights[k], recent.at(first + k).data(),
                                n);
      hand_on(snapshot_times[n_made], std::move(sum));
    }
    recent.erase(recent.begin(), n_made < recipes.size()
                                   ? recent.lower_bound(recipes[n_made].first_point)
                                   : recent.end());
  }

  void Recorder::add_point(const unsigned int point, const double *values)
  {
    const Timed timed(output_seconds);
    add_to_probes(point, values);
    if (point % sharing.size() == sharing.rank())
      balance->add(point, values);
    if (sharing.rank() == 0)
      balance->remember(point, values);
    const double *given = as_given(point, values);
    add_to_snapshots(point, given);
    if (const unsigned int n_stages = time().n_stages(); point % n_stages == 0)
    {
      reached = point;
      keep_latest(given);
      if (watch)
        watch(point / n_stages, time().steps().n_steps(), time_at(point), values);
    }
  }

  void Recorder::measure_error(const unsigned int step, const double *values)
  {
    if (refinement != nullptr ? !refinement->is_resolved(step) : (step + 1) % p.n_stages != 0)
      return;
    values = as_given(step + 1, values);
    if (step + 1 == time().n_steps())
      l2_error = l2_error_of(problem, values, p.end_time);
    if (p.exact_solution->depends_on_time())
    {
      std::fill(exact_values.begin(), exact_values.end(), 0.);
      exact->apply(time_at(step + 1), exact_values.data());
    }
    const auto error_in = [&](const std::size_t begin, const std::size_t end)
    {
      double largest = 0;
      for (std::size_t i = begin; i < end; ++i)
        largest = std::max(largest, std::abs(values[i] - exact_values[i]));
      return largest;
    };
    max_error = std::max(*max_error, max_chunks(exact_values.size(), streaming_chunk, error_in));
  }

  void Recorder::add_step(const unsigned int step, const double *values)
  {
    add_point(step + 1, values);
    const Timed timed(verify_seconds);
    if (refinement != nullptr)
      refinement->add_local_step(step, values);
    if (max_error && step % sharing.size() == sharing.rank())
      measure_error(step, values);
  }

  template <typename Solution, typename Local, typename Extract>
  void Recorder::add_all(const Solution &solution,
                         const Local &local,
                         const Extract &extract_own,
                         const std::function<void()> &add_balance)
  {
    // Stepping may have failed part of the way before.
    if (ranks.any(reached > 0))
      reset();
    if (refinement != nullptr)
    {
      const Timed timed(verify_seconds);
      refinement->add_steps(solution);
    }
    Values values;
    if (max_error)
    {
      const Timed timed(verify_seconds);
      sink.phase("Comparing with the exact solution");
      const Range steps = sharing.share(time().n_steps());
      ranks.run_and_share_errors(
        [&]
        {
          for (auto step = static_cast<unsigned int>(steps.begin); step < steps.end; ++step)
          {
            extract_own(step, values);
            measure_error(step, values.begin());
            sink.progress(step + 1, steps.end);
          }
        });
    }

    const Timed timed(output_seconds);
    sink.phase("Taking the results");
    ranks.run_and_share_errors(add_balance);
    for (std::size_t k = 0; k < histories.size(); ++k)
      for (const auto &[dof, weight] : problem.discretization.probes[k])
      {
        const std::vector<double> history = local.extract_history(dof);
        for (std::size_t step = 0; step < history.size(); ++step)
          histories[k][step + 1] += weight * history[step];
      }
    reached = static_cast<unsigned int>(time().n_steps());

    // A mesh that cannot be the last is not worth its snapshots.
    if (!may_be_last() && !recipes.empty())
    {
      local.extract_step(reached - 1, values);
      ranks.run_and_share_errors([&] { keep_latest(as_given(reached, values.begin())); });
      return;
    }
    std::set<unsigned int> needed;
    for (const auto &[first, weights] : recipes)
      for (unsigned int k = 0; k < weights.size(); ++k)
        needed.insert(first + k);
    const std::vector<unsigned int> points(needed.begin(), needed.end());
    for (std::size_t k = 0; k < points.size(); ++k)
      if (points[k] > 0)
      {
        local.extract_step(points[k] - 1, values);
        ranks.run_and_share_errors(
          [&] { add_to_snapshots(points[k], as_given(points[k], values.begin())); });
        sink.progress(k + 1, points.size());
      }
  }

  void Recorder::add_all(const SpaceTimeVector &solution)
  {
    add_all(
      solution, solution,
      [&](const unsigned int step, Values &values) { solution.extract_owned_step(step, values); },
      [&]
      {
        Values values;
        const Range steps = ranks.share(time().n_steps());
        for (auto step = static_cast<unsigned int>(steps.begin); step < steps.end; ++step)
        {
          solution.extract_owned_step(step, values);
          balance->add(step + 1, values.begin());
        }
      });
  }

  void Recorder::add_all(const DistributedLowRankSolution &solution)
  {
    const LowRankSolution &local = solution.local_part();
    add_all(
      solution, local,
      [&](const unsigned int step, Values &values) { local.extract_step(step, values); },
      [&]
      {
        if (sharing.rank() == 0)
          balance->add(local);
      });
  }

  bool Recorder::close(Result &result)
  {
    const Timed timed(output_seconds);
    const unsigned int own_point = std::exchange(reached, 0);
    const auto last_point = static_cast<unsigned int>(ranks.min(own_point));
    if (last_point == 0 || time_at(last_point) < result.summary.reached_time.value_or(0))
      return false;
    ranks.run_and_share_errors(
      [&]
      {
        for (unsigned int step = 0; step < last_point && !histories.empty(); ++step)
          if (const std::vector<double> misfit = data->boundary_misfit(step); !misfit.empty())
            add_to_probes(step + 1, misfit.data());
      });
    for (std::vector<double> &history : histories)
      problem.discretization.ranks.sum(history.data(), history.size());
    balance->finish(last_point, sharing);
    if (refinement != nullptr && last_point == time().n_steps())
    {
      for (const std::vector<double> &history : histories)
        refinement->add_quantity({history});
      for (TimeRefinement::Quantity &quantity : balance->quantities())
        refinement->add_quantity(std::move(quantity));
    }
    if (keeps_earlier_result())
      return false;
    has_whole_result = has_whole_result || (may_be_last() && last_point == time().n_steps());

    // The field that was reached takes the place of the snapshots that were not.
    if (!ranks.any(own_point != last_point) && sharing.rank() == 0 && n_made < recipes.size() &&
        (n_made == 0 || snapshot_times[n_made - 1] < time_at(last_point)) && !latest.empty())
      hand_on(time_at(last_point), std::move(latest));

    result.times = row_times(last_point);
    result.content.clear();
    result.probes.assign(histories.size(), {});
    result.fluxes.clear();
    result.passed.clear();
    for (const double at : result.times)
    {
      const Interpolation value_of = time().interpolation(at);
      result.content.push_back(value_of(balance->columns[0]));
      for (std::size_t k = 0; k < histories.size(); ++k)
        result.probes[k].push_back(value_of(histories[k]));
      const std::vector<Label> &ids = balance->terms.ids;
      for (std::size_t k = 0; k < ids.size(); ++k)
      {
        result.fluxes[ids[k]].push_back(value_of(balance->columns[1 + k]));
        result.passed[ids[k]].push_back(value_of(balance->columns[1 + ids.size() + k]));
      }
    }

    Summary &summary = result.summary;
    summary.reached_time = time_at(last_point);
    summary.max_error = max_error ? std::optional(ranks.max(*max_error)) : std::nullopt;
    summary.l2_error = max_error && last_point == time().n_steps()
                         ? std::optional(ranks.norm(l2_error))
                         : std::nullopt;
    summary.content = balance->columns[0][last_point];
    summary.probes.clear();
    for (const std::vector<double> &history : histories)
      summary.probes.push_back(history[last_point]);
    return true;
  }

  std::vector<double> Recorder::row_times(const unsigned int last_point) const
  {
    std::vector<double> times = p.output_times;
    if (times.empty() && refinement != nullptr)
      times = refinement->plot_times();
    else if (times.empty())
      for (unsigned int point = p.n_stages; point <= last_point; point += p.n_stages)
        times.push_back(time_at(point));
    if (last_point < time().n_steps())
    {
      const double end = time_at(last_point);
      times.erase(std::lower_bound(times.begin(), times.end(), end), times.end());
      times.push_back(end);
    }
    if (times.empty() || times[0] > 0)
      times.insert(times.begin(), 0);
    return times;
  }
} // namespace fracdeal::internal::front
