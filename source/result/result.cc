#include <fracdeal/result/result.h>

#include "inputs/text.h"

#include <ostream>

namespace fracdeal
{
  namespace
  {
    /// Names and their values.
    using TableColumns = std::vector<std::pair<std::string, const std::vector<double> *>>;

    void
    write_table(std::ostream &out, const std::vector<double> &times, const TableColumns &columns)
    {
      out << 't';
      for (const auto &[name, values] : columns)
        out << ',' << name;
      for (std::size_t row = 0; row < times.size(); ++row)
      {
        out << '\n' << internal::front::exactly(times[row]);
        for (const auto &[name, values] : columns)
          out << ',' << internal::front::exactly((*values)[row]);
      }
      out << '\n';
    }
  } // namespace

  void Result::write_probes(std::ostream &out) const
  {
    TableColumns columns;
    for (std::size_t k = 0; k < probes.size(); ++k)
      columns.emplace_back('"' + probe_names[k] + '"', &probes[k]);
    write_table(out, times, columns);
  }

  void Result::write_balance(std::ostream &out) const
  {
    TableColumns columns = {{"content", &content}};
    for (const auto &[id, values] : fluxes)
      columns.emplace_back("flux_" + std::to_string(id), &values);
    write_table(out, times, columns);
  }

  void ResultSink::take_snapshot(const std::size_t number, Snapshot snapshot)
  {
    result.snapshots.resize(std::max(result.snapshots.size(), number + 1));
    result.snapshots[number] = std::move(snapshot);
  }

  void ResultSink::take_result(Result latest)
  {
    latest.snapshots = std::move(result.snapshots);
    result = std::move(latest);
  }
} // namespace fracdeal
