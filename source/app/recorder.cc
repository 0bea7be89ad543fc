#include "app/recorder.h"

#include "base/norm.h"
#include "base/parallel.h"
#include "system/problem_data.h"

namespace fracdeal::app
{
  Recorder::Recorder(const Parameters &parameters,
                     const Model &model,
                     OutputFolder *folder,
                     const internal::Communicator &ranks,
                     Console &console)
    : peclet(parameters, model.domain())
    , growth(parameters, model)
    , p(parameters)
    , model(model)
    , folder(folder)
    , ranks(ranks)
    , sharing(model.footprint().is_divided ? internal::Communicator() : ranks)
    , console(console)
    , snapshots(parameters, model, folder)
  {
    ranks.run_and_share_errors(
      [&]
      {
        {
          const Timed timed(output_seconds);
          balance.emplace(p, model);
        }
        if (!p.exact_solution)
          return;
        const Timed timed(verify_seconds);
        const bool changes = p.exact_solution->depends_on_time();
        exact.emplace(p.exact_solution->field(), model.domain().sampler().all_values(), changes);
        exact_values.resize(model.system().system().n_dofs());
        if (!changes)
          exact->apply(0, exact_values.data());
      });
    if (p.accuracy == 0)
      start();
  }

  void Recorder::start()
  {
    if (folder != nullptr)
      folder->start_again();
    histories.assign(model.domain().probes.size(), std::vector<double>(p.n_points() + 1));
    max_error = p.exact_solution && keeps_results() ? std::optional(0.) : std::nullopt;
    snapshots.start();
    balance->start();
    peclet.start();
    ranks.run_and_share_errors(
      [&] { add_point(0, model.data().implementation().initial_state().data()); });
  }

  double Recorder::time_at(const unsigned int point) const
  {
    return point == 0 ? 0 : model.system().time_operator().mesh().time_of_step(point - 1);
  }

  const double *Recorder::as_given(const unsigned int point, const double *values)
  {
    if (point == 0 || (mended = model.data().implementation().boundary_misfit(point - 1)).empty())
      return values;
    kernels::simd().combine(mended.data(), 1, mended.data(), 1, values, mended.size());
    return mended.data();
  }

  void Recorder::add_point(const unsigned int point, const double *values)
  {
    const Stopwatch watch;
    for (std::size_t k = 0; k < histories.size(); ++k)
      for (const auto &[dof, weight] : model.domain().probes[k])
        histories[k][point] += weight * values[dof];
    if (point % sharing.size() == sharing.rank())
      balance->add(point, values);
    if (keeps_results())
      snapshots.add(point, as_given(point, values));
    if (point % p.n_stages == 0)
    {
      peclet.add(point / p.n_stages, p.n_steps, time_at(point), values);
      growth.add(point / p.n_stages, p.n_steps, time_at(point), values);
    }
    output_seconds += watch.seconds();
  }

  void Recorder::measure_error(const unsigned int step, const double *values)
  {
    if (refinement != nullptr ? !refinement->is_resolved(step) : (step + 1) % p.n_stages != 0)
      return;
    values = as_given(step + 1, values);
    if (p.exact_solution->depends_on_time())
    {
      std::fill(exact_values.begin(), exact_values.end(), 0.);
      exact->apply(time_at(step + 1), exact_values.data());
    }
    const double error =
      internal::max_chunks(exact_values.size(), internal::streaming_chunk,
                           [&](const std::size_t begin, const std::size_t end)
                           {
                             double largest = 0;
                             for (std::size_t i = begin; i < end; ++i)
                               largest = std::max(largest, std::abs(values[i] - exact_values[i]));
                             return largest;
                           });
    max_error = std::max(*max_error, error);
  }

  void Recorder::add_step(const unsigned int step, const double *values)
  {
    add_point(step + 1, values);
    const Stopwatch watch;
    if (refinement != nullptr)
      refinement->add_local_step(step, values);
    if (max_error && step % sharing.size() == sharing.rank())
      measure_error(step, values);
    verify_seconds += watch.seconds();
  }

  template <typename Solution, typename Local, typename Extract>
  void Recorder::add_all(const Solution &solution,
                         const Local &local,
                         const Extract &extract_own,
                         const std::function<void()> &add_balance)
  {
    if (refinement != nullptr)
    {
      const Stopwatch watch;
      refinement->add_steps(solution);
      verify_seconds += watch.seconds();
    }
    Values values;
    if (max_error)
    {
      const Stopwatch watch;
      console.phase("Comparing with the exact solution");
      const internal::Range steps = sharing.share(p.n_points());
      ranks.run_and_share_errors(
        [&]
        {
          for (auto step = static_cast<unsigned int>(steps.begin); step < steps.end; ++step)
          {
            extract_own(step, values);
            measure_error(step, values.begin());
            console.progress(step + 1, steps.end);
          }
        });
      verify_seconds += watch.seconds();
    }

    const Stopwatch watch;
    console.phase("Writing the results");
    ranks.run_and_share_errors(add_balance);
    for (std::size_t k = 0; k < histories.size(); ++k)
      for (const auto &[dof, weight] : model.domain().probes[k])
      {
        const std::vector<double> history = local.extract_history(dof);
        for (std::size_t step = 0; step < history.size(); ++step)
          histories[k][step + 1] += weight * history[step];
      }
    const std::vector<unsigned int> points = snapshots.needed_points();
    for (std::size_t k = 0; k < points.size() && keeps_results(); ++k)
      if (points[k] > 0)
      {
        local.extract_step(points[k] - 1, values);
        ranks.run_and_share_errors(
          [&] { snapshots.add(points[k], as_given(points[k], values.begin())); });
        console.progress(k + 1, points.size());
      }
    output_seconds += watch.seconds();
  }

  void Recorder::add_all(const SpaceTimeVector &solution)
  {
    add_all(
      solution, solution,
      [&](const unsigned int step, Values &values) { solution.extract_owned_step(step, values); },
      [&]
      {
        Values values;
        const internal::Range steps = ranks.share(p.n_points());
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

  void Recorder::close()
  {
    const Stopwatch watch;
    if (max_error)
      max_error = ranks.max(*max_error);
    ranks.run_and_share_errors(
      [&]
      {
        for (unsigned int step = 0; step < p.n_points() && !histories.empty(); ++step)
        {
          const std::vector<double> misfit = model.data().implementation().boundary_misfit(step);
          for (std::size_t k = 0; k < histories.size() && !misfit.empty(); ++k)
            for (const auto &[dof, weight] : model.domain().probes[k])
              histories[k][step + 1] += weight * misfit[dof];
        }
      });
    for (std::vector<double> &history : histories)
      model.domain().ranks.sum(history.data(), history.size());
    balance->finish(ranks, sharing);
    if (refinement != nullptr)
    {
      for (const std::vector<double> &history : histories)
        refinement->add_quantity({history});
      balance->hand_to(*refinement);
    }
    output_seconds += watch.seconds();
  }

  std::vector<double> Recorder::row_times() const
  {
    std::vector<double> times = p.output_times;
    if (times.empty() && refinement != nullptr)
      times = refinement->plot_times();
    else if (times.empty())
      for (unsigned int step = 1; step <= p.n_steps; ++step)
        times.push_back(time_at(step * p.n_stages));
    if (times[0] > 0)
      times.insert(times.begin(), 0);
    return times;
  }

  void Recorder::write_table(const char *name,
                             const std::string &header,
                             const std::vector<std::vector<double>> &columns) const
  {
    const auto write_rows = [&](std::ostream &out)
    {
      out << header << '\n';
      for (const double time : row_times())
      {
        const auto [first, weights] = model.system().system().time_matrix().interpolation(time);
        out << exactly(time);
        for (const std::vector<double> &column : columns)
        {
          // By differences, a constant stays as it is.
          double change = 0;
          for (std::size_t k = 1; k < weights.size(); ++k)
            change += weights[k] * (column[first + k] - column[first]);
          out << ',' << exactly(column[first] + change);
        }
        out << '\n';
      }
    };
    folder->write(name, write_rows);
  }

  void Recorder::write()
  {
    const Timed timed(output_seconds);
    ranks.run_and_share_errors(
      [&]
      {
        snapshots.finish();
        if (folder == nullptr)
          return;
        std::string header = "t";
        for (const Place &place : p.probes)
          header += ",\"u" + describe(place, p.dim) + '"';
        if (!histories.empty())
          write_table(OutputFolder::probes_name, header, histories);
        write_table(OutputFolder::balance_name, balance->header(), balance->columns);
      });
  }
} // namespace fracdeal::app
