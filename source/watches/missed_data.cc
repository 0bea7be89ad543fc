#include "watches/missed_data.h"

#include "base/require.h"
#include "watches/narrow_feature.h"

#include <iomanip>

namespace fracdeal::internal::front
{
  namespace
  {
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
