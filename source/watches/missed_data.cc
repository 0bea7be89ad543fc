#include "watches/missed_data.h"

#include "base/require.h"
#include "time/signals/signal_scan.h"
#include "watches/narrow_feature.h"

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

    /// A few times, with some where a pulse may be on.
    std::vector<double>
    times_to_look(const Expression &expression, const Problem &problem, const double end_time)
    {
      if (!expression.depends_on_time())
        return {0};
      std::vector<double> times = {end_time, 0.37 * end_time};
      for (const double time : expression.landmarks())
        if (time > 0 && time < end_time && times.size() < 6)
          times.insert(times.end(), {time * (1 - 1e-9), time * (1 + 1e-9)});
      for (const Datum &datum : problem.signals)
        for (const double time : datum.extremes)
          if (&datum.expression.formula() == &expression.formula() && times.size() < 10)
            times.push_back(time);
      return times;
    }

    /// Data that uses `material` or `boundary` is another function for each of their values.
    std::optional<Place> find_in_each_label(const MeshPart &part,
                                            const Expression &data,
                                            const std::vector<double> &times,
                                            const bool conductivity,
                                            const Communicator &ranks)
    {
      if (!data.uses_label())
        return find_narrow_feature(part, data, times, conductivity, ranks);
      std::map<Label, std::vector<std::size_t>> pieces;
      for (std::size_t k = 0; k < part.n_pieces; ++k)
        pieces[part.label(k)].push_back(k);
      std::vector<Label> labels;
      labels.reserve(pieces.size());
      for (const auto &entry : pieces)
        labels.push_back(entry.first);
      labels = ranks.concatenate(std::move(labels));

      int searches_left = 32;
      MeshPart own = part;
      for (const Label label : std::set(labels.begin(), labels.end()))
      {
        const std::vector<std::size_t> &numbers = pieces[label];
        own.n_pieces = numbers.size();
        own.corners = [&](const std::size_t k) { return part.corners(numbers[k]); };
        if (searches_left-- > 0)
          if (const auto place =
                find_narrow_feature(own, data.with_label(label), times, conductivity, ranks))
            return place;
      }
      return std::nullopt;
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

  void warn_of_missed_data(const Problem &problem, std::vector<std::string> &warnings)
  {
    // Rows that are neither known nor far enough apart for the steps or the search to meet.
    const Parameters &p = problem.parameters;
    for (const Datum &datum : problem.signals)
      if (datum.unknown_spacing * std::max(1000., p.accuracy > 0 ? 0. : p.n_points()) < p.end_time)
        warnings.push_back(message(p.keys.origin(datum.key),
                                   ": The rows of a table pass within a time of ",
                                   std::setprecision(3), datum.unknown_spacing,
                                   ", and its argument does not show when that is at each place. "
                                   "The steps may miss a pulse. Give the table an "
                                   "argument in t alone, or use equal steps that short."));

    using Use = MeshPart::Use;
    const auto check = [&](const char *key, const std::vector<Expression> &expressions,
                           const Use use, const bool only_at_start = false)
    {
      std::optional<MeshPart> part;
      for (const Expression &expression : expressions)
      {
        if (!expression.depends_on_place() || expression.is_noise())
          continue;
        if (!part)
          part = problem.discretization.part(use);
        std::optional<Place> place = find_in_each_label(
          *part, expression,
          only_at_start ? std::vector{0.} : times_to_look(expression, problem, p.end_time),
          use == Use::diffusion && !p.has_differences(), problem.discretization.ranks);
        if (!place)
          continue;
        for (int d = 0; d < p.dim; ++d)
        {
          const double unit =
            std::pow(10., std::floor(std::log10(part->upper[d] - part->lower[d])) - 4);
          (*place)[d] = std::round((*place)[d] / unit) * unit + 0.;
        }
        return warnings.push_back(
          message(p.keys.origin(key), ": The mesh is too coarse for what this data does near ",
                  describe(*place, p.dim), ", so the result may be far off. Raise ",
                  !p.mesh ? "Domain/Cells" : "Domain/Refinements",
                  ", or spread the same amount over a few cells.",
                  std::string(key).find("Source") != std::string::npos
                    ? " A source in one point belongs in Equation/Point sources."
                    : ""));
      }
    };
    check("Equation/Diffusion coefficient", p.diffusion, Use::diffusion);
    check("Equation/Capacity", {p.capacity}, Use::load);
    check("Equation/Reaction coefficient", {p.reaction}, Use::load);
    check("Equation/Velocity", p.velocity, Use::load);
    check("Equation/Initial rate", {p.initial_rate}, Use::nodal_values, true);
    check("Equation/Nonlinear source", p.nonlinear_in_space,
          p.needs_cell_terms() ? Use::load : Use::nodal_values);
    check("Equation/Initial value", {p.initial_value}, Use::nodal_values, true);
    check("Equation/Source", {p.source}, Use::load);
    check("Equation/Source space factors", p.space_factors, Use::load);
    check("Boundary/Dirichlet value", {p.dirichlet_value}, Use::boundary_values);
    check("Boundary/Neumann flux", {p.flux}, Use::boundary_load);
    check("Boundary/Robin coefficient", {p.robin}, Use::boundary_load);
  }
} // namespace fracdeal::internal::front
