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
    , sends_snapshots(model.domain().ranks.any(folder != nullptr) && folder == nullptr)
    , console(console)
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
    held_back.clear();
    if (!keeps_results())
      return;
    histories.assign(model.domain().probes.size(), std::vector<double>(p.n_steps + 1));
    if (p.exact_solution)
      max_error = 0;
    choose_snapshots();
    balance->start();
    peclet.start();
    ranks.run_and_share_errors(
      [&] { add_point(0, model.data().implementation().initial_state().data()); });
  }

  void Recorder::choose_snapshots()
  {
    snapshots.clear();
    const std::uint64_t count = std::min(p.n_snapshots, p.n_steps + 1);
    for (std::uint64_t k = 0, point = 0; k < count; ++k)
    {
      if (count == 1 || refinement == nullptr)
        point = count == 1 ? p.n_steps : (2 * k * p.n_steps + count - 1) / (2 * (count - 1));
      else
      {
        // Most steps of a chosen mesh crowd at the switches, so the snapshots go by time.
        const double wanted = p.end_time * static_cast<double>(k) / static_cast<double>(count - 1);
        const auto time = [&](const std::uint64_t n)
        { return time_at(static_cast<unsigned int>(n)); };
        while (point < p.n_steps && (!is_resolved(static_cast<unsigned int>(point)) ||
                                     time(point + 1) - wanted < wanted - time(point)))
          ++point;
      }
      if (snapshots.empty() || point > snapshots.back())
        snapshots.push_back(static_cast<unsigned int>(point));
    }
  }

  double Recorder::time_at(const unsigned int point) const
  {
    return point == 0 ? 0 : model.system().time_operator().mesh().time_of_step(point - 1);
  }

  bool Recorder::is_resolved(const unsigned int point) const
  {
    return refinement == nullptr || point == 0 || refinement->is_resolved(point - 1);
  }

  void Recorder::keep_snapshot(const unsigned int point, const double *values)
  {
    constexpr std::size_t most_held_back = 64;
    if ((folder == nullptr && !sends_snapshots) ||
        !std::binary_search(snapshots.begin(), snapshots.end(), point))
      return;
    if (refinement != nullptr && snapshots.size() <= most_held_back)
      held_back[point].assign(values, values + model.system().system().n_dofs());
    else
      write_snapshot(point, values);
  }

  void Recorder::write_snapshot(const unsigned int point, const double *values)
  {
    const auto found = std::lower_bound(snapshots.begin(), snapshots.end(), point);
    if (!std::exchange(has_picture, true))
      if (const Picture picture = model.domain().picture(); folder != nullptr)
        writer.emplace(picture);
    const internal::Partition &partition = model.system().system().space.partition();
    std::vector<double> whole;
    if (partition.is_divided())
    {
      whole.resize(folder != nullptr ? partition.n_global : 0);
      partition.gather(whole.data(), values, 0);
      values = whole.data();
    }
    if (folder != nullptr)
      folder->write(OutputFolder::snapshot_name(found - snapshots.begin()),
                    [&](std::ostream &out) { writer->write(out, values, time_at(point)); });
  }

  void Recorder::add_point(const unsigned int point, const double *values)
  {
    const Stopwatch watch;
    for (std::size_t k = 0; k < histories.size(); ++k)
      for (const auto &[dof, weight] : model.domain().probes[k])
        histories[k][point] += weight * values[dof];
    if (point % sharing.size() == sharing.rank())
      balance->add(point, values);
    peclet.add(point, p.n_steps, time_at(point), values);
    growth.add(point, p.n_steps, time_at(point), values);
    keep_snapshot(point, values);
    output_seconds += watch.seconds();
  }

  void Recorder::measure_error(const unsigned int step, const double *values)
  {
    if (!is_resolved(step + 1))
      return;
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
    if (refinement != nullptr)
      refinement->add_local_step(step, values);
    if (!keeps_results())
      return;
    add_point(step + 1, values);
    const Stopwatch watch;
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
    if (!keeps_results())
      return;
    Values values;
    if (max_error)
    {
      const Stopwatch watch;
      console.phase("Comparing with the exact solution");
      const internal::Range steps = sharing.share(p.n_steps);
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
    for (std::size_t k = 0; k < snapshots.size(); ++k)
      if (snapshots[k] > 0)
      {
        local.extract_step(snapshots[k] - 1, values);
        ranks.run_and_share_errors([&] { keep_snapshot(snapshots[k], values.begin()); });
        console.progress(k + 1, snapshots.size());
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
        const internal::Range steps = ranks.share(p.n_steps);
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

  void Recorder::write_collection(std::ostream &out) const
  {
    // deal.II's writer would round the times to twelve digits.
    out
      << "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"0.1\">\n  <Collection>\n";
    for (std::size_t k = 0; k < snapshots.size(); ++k)
      out << "    <DataSet timestep=\"" << exactly(time_at(snapshots[k])) << "\" part=\"0\" file=\""
          << OutputFolder::snapshot_name(k) << "\"/>\n";
    out << "  </Collection>\n</VTKFile>\n";
  }

  void Recorder::write_probes(std::ostream &out) const
  {
    out << 't';
    for (const Place &place : p.probes)
      out << ",\"u" << describe(place, p.dim) << '"';
    for (unsigned int point = 0; point <= p.n_steps; ++point)
    {
      if (!is_resolved(point))
        continue;
      out << '\n' << exactly(time_at(point));
      for (const std::vector<double> &history : histories)
        out << ',' << exactly(history[point]);
    }
    out << '\n';
  }

  void Recorder::finish()
  {
    const Stopwatch watch;
    if (max_error)
      max_error = ranks.max(*max_error);
    for (std::vector<double> &history : histories)
      model.domain().ranks.sum(history.data(), history.size());
    if (keeps_results())
      balance->finish(ranks, sharing);
    ranks.run_and_share_errors(
      [&]
      {
        for (auto held = held_back.begin();
             (folder != nullptr || sends_snapshots) && held != held_back.end(); ++held)
          write_snapshot(held->first, held->second.data());
        if (folder != nullptr && !snapshots.empty())
          folder->write(OutputFolder::collection_name,
                        [&](std::ostream &out) { write_collection(out); });
        if (folder != nullptr && !histories.empty())
          folder->write(OutputFolder::probes_name, [&](std::ostream &out) { write_probes(out); });
        if (folder != nullptr)
          folder->write(OutputFolder::balance_name,
                        [&](std::ostream &out) { balance->write(out); });
      });
    output_seconds += watch.seconds();
  }
} // namespace fracdeal::app
