#include "folder_sink.h"

#include <charconv>
#include <ostream>
#include <utility>

namespace fracdeal::program
{
  FolderSink::FolderSink(std::string directory, const bool silent)
    : Console(silent)
    , directory(std::move(directory))
  {
  }

  void FolderSink::expect(const double bytes)
  {
    const std::lock_guard<std::mutex> lock(files_mutex);
    if (!directory.empty())
      folder = std::make_unique<OutputFolder>(directory, bytes);
  }

  void FolderSink::take_snapshot(const std::size_t number, Snapshot snapshot)
  {
    // Some may wait in memory, in case a finer time mesh replaces them.
    constexpr std::size_t most_held_back = 64;
    const std::lock_guard<std::mutex> lock(files_mutex);
    ResultSink::take_snapshot(number, std::move(snapshot));
    if (folder && (result.snapshots[number].is_final || number >= most_held_back))
      write_snapshot(*folder, number);
  }

  void FolderSink::take_result(Result latest)
  {
    const std::lock_guard<std::mutex> lock(files_mutex);
    ResultSink::take_result(std::move(latest));
  }

  void FolderSink::write_snapshot(OutputFolder &to, const std::size_t number)
  {
    Snapshot &snapshot = result.snapshots[number];
    if (std::exchange(picture, snapshot.picture) != snapshot.picture)
      writer.emplace(*picture);
    to.write(OutputFolder::snapshot_name(number), [&](std::ostream &out)
             { writer->write(out, snapshot.values, snapshot.time, snapshot.precision); });
    snapshot.values = std::vector<double>();
  }

  void FolderSink::write_collection(std::ostream &out) const
  {
    // deal.II's writer would round the times to twelve digits.
    out
      << "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"0.1\">\n  <Collection>\n";
    for (std::size_t k = 0; k < result.snapshots.size(); ++k)
    {
      char time[32] = {};
      std::to_chars(std::begin(time), std::end(time), result.snapshots[k].time);
      out << "    <DataSet timestep=\"" << time << "\" part=\"0\" file=\""
          << OutputFolder::snapshot_name(k) << "\"/>\n";
    }
    out << "  </Collection>\n</VTKFile>\n";
  }

  Summary FolderSink::finish(const std::string &error, const Clock::time_point start)
  {
    const std::lock_guard<std::mutex> lock(files_mutex);
    Console::phase("");
    Summary &summary = result.summary;
    summary.error = error;
    summary.converged = error.empty();

    // The folder is closed in any case, which removes what is still hidden in it.
    const std::unique_ptr<OutputFolder> open = std::move(folder);
    if (!open || result.times.empty())
      return summary;

    // The summary has counted the snapshots that were written during the solve.
    const Clock::time_point before_writing = Clock::now();
    for (std::size_t k = 0; k < result.snapshots.size(); ++k)
      if (!result.snapshots[k].values.empty())
        write_snapshot(*open, k);
    if (!result.snapshots.empty())
      open->write(OutputFolder::collection_name, [&](std::ostream &out) { write_collection(out); });
    if (!result.probes.empty())
      open->write(OutputFolder::probes_name, [&](std::ostream &out) { result.write_probes(out); });
    open->write(OutputFolder::balance_name, [&](std::ostream &out) { result.write_balance(out); });
    open->write(OutputFolder::parameters_name,
                [&](std::ostream &out) { out << result.parameters; });

    summary.assemble_seconds += read_seconds;
    summary.output_seconds += seconds_since(before_writing);
    summary.total_seconds = seconds_since(start);
    summary.directory =
      std::filesystem::absolute(open->place_for(summary.converged)).lexically_normal();
    open->write(OutputFolder::summary_name, [&](std::ostream &out) { out << summary.json(); });
    open->publish(summary.converged);
    return summary;
  }
} // namespace fracdeal::program
