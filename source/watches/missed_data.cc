#include "watches/missed_data.h"

#include "base/require.h"
#include "discretization/fine_rule.h"

#include <iomanip>

namespace fracdeal::internal::front
{
  namespace
  {
    /// A place in a piece whose value stands out from those a piece's length away on both sides.
    std::optional<Place> narrow_place(const Parameters &p, const Piece &piece, const Features &data)
    {
      using namespace cells;
      const auto value = [&](const Place &x)
      { return data.expression(x, p.end_time, piece.label); };
      std::vector<std::pair<double, Place>> samples;
      for (const Place &x : fine_points(piece, data, p.degree))
        samples.emplace_back(value(x), x);
      const auto [lowest, highest] = std::minmax_element(samples.begin(), samples.end());
      const Extent values = {lowest->first, highest->first};
      for (const auto &extreme : {*lowest, *highest})
        for (int d = 0; d < piece.dim && values.width() > 0.1 * values.magnitude(); ++d)
        {
          const auto edge = [&](const int e) { return piece.at({0.5, 0.5, 0.5}, e); };
          const auto is_alike = [&](const Place &x)
          {
            for (int e = 0; e < p.dim; ++e)
              if (x[e] < p.domain.sides[e].least || x[e] > p.domain.sides[e].largest)
                return false;
            return std::abs(value(x) - extreme.first) < values.width() / 2;
          };

          // The rim of a large body is narrow only until one goes further in.
          bool is_narrow = true;
          for (int e = 0; e < piece.dim; ++e)
            for (const double step : {-1., 1.})
              if (const Place x = extreme.second + (e != d ? step : 0) * edge(e); is_alike(x))
                is_narrow = is_narrow && !is_alike(x + edge(d)) && !is_alike(x - edge(d));
          if (is_narrow)
            return extreme.second;
        }
      return std::nullopt;
    }

    /// For data that the cells see only at their own points.
    void warn_if_narrow(const Problem &problem,
                        const Expression &expression,
                        const MeshPart::Kind kind,
                        std::vector<std::string> &warnings)
    {
      const Parameters &p = problem.parameters;
      std::vector<Place> found;
      for (const auto &narrow : narrow_pieces(problem, expression, kind, 64))
        found.push_back(narrow.second);
      found = problem.discretization.ranks.concatenate(std::move(found));
      if (found.empty())
        return;
      for (int d = 0; d < p.dim; ++d)
      {
        const double unit = std::pow(10., std::floor(std::log10(p.domain.sides[d].width())) - 4);
        found[0][d] = std::round(found[0][d] / unit) * unit + 0.;
      }
      warnings.push_back(
        message(expression.origin(), ": The mesh is too coarse for what this data does near ",
                describe(found[0], p.dim), ", so the result may be far off. Set Space/Accuracy."));
    }
  } // namespace

  std::map<std::size_t, Place> narrow_pieces(const Problem &problem,
                                             const Expression &expression,
                                             const MeshPart::Kind kind,
                                             const std::size_t most)
  {
    const Parameters &p = problem.parameters;
    const Features data = p.features_of(expression.or_zero());
    if (data.all.empty())
      return {};
    const MeshPart part = problem.discretization.part(kind);
    const std::vector<std::size_t> rough = rough_pieces(part, data, p.degree, false);
    std::map<std::size_t, Place> found;
    for (std::size_t k = 0; k < rough.size(); k += 1 + rough.size() / most)
      if (const std::optional<Place> place = narrow_place(p, part.piece(rough[k]), data))
        found[rough[k]] = *place;
    return found;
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

    if (p.space_accuracy > 0)
      return;
    for (const Expression &coefficient : p.coefficients())
      warn_if_narrow(problem, coefficient, MeshPart::Kind::cells, warnings);
    warn_if_narrow(problem, p.given().robin, MeshPart::Kind::neumann_faces, warnings);
    warn_if_narrow(problem, p.dirichlet_value, MeshPart::Kind::dirichlet_faces, warnings);
  }
} // namespace fracdeal::internal::front
