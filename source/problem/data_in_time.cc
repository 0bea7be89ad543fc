#include "problem/data_in_time.h"

#include "base/require.h"
#include "time/signals/signal_scan.h"

#include <iomanip>

namespace fracdeal::internal::front
{
  namespace
  {
    std::vector<double> landmarks_of(const Datum &datum)
    {
      const Expression &expression = datum.expression;

      // A pulse is often written as its start and its length.
      const std::vector<double> &numbers = expression.landmarks();
      std::vector<double> times = numbers;
      for (std::size_t i = 0; i < numbers.size() && numbers.size() <= 6; ++i)
        for (std::size_t j = 0; j < i; ++j)
          times.push_back(numbers[i] + numbers[j]);
      const std::size_t n_plain = times.size();
      for (const double unit : expression.time_units())
        for (std::size_t k = 0; k < n_plain && times.size() < n_plain + 100; ++k)
          times.push_back(times[k] * unit);
      times.insert(times.end(), datum.extremes.begin(), datum.extremes.end());
      return times;
    }
  } // namespace

  std::vector<double> landmarks_in_time(const Problem &problem)
  {
    std::vector<double> all;
    for (const Datum &datum : problem.signals)
      if (datum.expression.depends_on_time())
        for (const double time : landmarks_of(datum))
          all.push_back(time);
    return all;
  }

  const char *key_with_moving_edge(const Problem &problem)
  {
    const Parameters &p = problem.parameters;
    const auto compares_place_and_time = [](const Formula::Part &part)
    {
      return (part.is(Operation::less) || part.is(Operation::less_or_equal)) &&
             (part.variables & Formula::time_bit) != 0 && part.variables % Formula::time_bit != 0;
    };
    const Communicator &ranks = problem.discretization.ranks;
    for (const Datum &datum : problem.signals)
    {
      // A few points are all watched, so that a step ends at each of their jumps.
      const std::vector<Formula::Part> &parts = datum.expression.formula().parts;
      if (std::none_of(parts.begin(), parts.end(), compares_place_and_time) ||
          ranks.sum(static_cast<double>(datum.signal.n_points)) <= 16)
        continue;
      const auto jumps =
        SignalScan(datum.signal, p.end_time, landmarks_of(datum), ranks).switches(1e-4);
      if (ranks.any(!jumps || !jumps->empty()))
        return datum.key;
    }
    return nullptr;
  }

  void fit_data_to_steps(Problem &problem, std::vector<std::string> &warnings)
  {
    const Parameters &p = problem.parameters;
    const TimeMesh &mesh = problem.system.time_operator().mesh();
    std::vector<double> jumps;
    std::set<std::string> named;
    for (const Datum &datum : problem.signals)
    {
      if (!datum.expression.depends_on_time() || datum.expression.is_noise())
        continue;
      SignalScan scan(datum.signal, p.end_time, landmarks_of(datum), problem.discretization.ranks);
      if (const auto time = scan.missed_by(mesh); time && named.insert(datum.key).second)
        warnings.push_back(message(
          p.keys.origin(datum.key),
          ": The time steps miss what this data does near t = ", std::setprecision(4), *time,
          ", so the result may be far off. Set Time/Accuracy, or raise Time/Steps."));
      scan.find_short_pulses();
      for (const double time : scan.switches(1e-4).value_or(std::vector<double>()))
        jumps.push_back(time);
      if (scan.jumps_at_start())
        jumps.push_back(0);
    }
    problem.data->set_jumps(problem.discretization.ranks.concatenate(std::move(jumps)));
  }
} // namespace fracdeal::internal::front
