// A table is constant beyond its ends. This finds out whether a run relies on that.

#include "inputs/parameters.h"
#include "inputs/table/table.h"

namespace fracdeal::internal::front
{
  namespace
  {
    /// Keeps, for each label, the sites that lie farthest along each axis, and a few others.
    class Sites
    {
    public:
      void add(const Site &site, const bool is_wanted)
      {
        if (is_wanted)
          kept.push_back(site);
        auto &ends = outermost.try_emplace(site.label).first->second;
        for (std::size_t k = 0; k < ends.size(); ++k)
          if (const double sign = k % 2 == 0 ? -1 : 1;
              !ends[k] || sign * site.place[k / 2] > sign * (*ends[k])[k / 2])
            ends[k] = site.place;
      }

      std::vector<Site> all() const
      {
        std::vector<Site> sites = kept;
        for (const auto &[label, ends] : outermost)
          for (const std::optional<Place> &place : ends)
            if (sites.size() < 1000)
              sites.push_back({*place, label});
        return sites;
      }

    private:
      std::vector<Site> kept;
      std::map<Label, std::array<std::optional<Place>, 6>> outermost;
    };

    /// In the cells, or on the boundary faces with these ids.
    std::vector<Site> sites_of(const Parameters &p, const BoundaryIds *ids)
    {
      constexpr std::size_t n_spread = 64;
      Sites sites;
      if (p.mesh && ids == nullptr)
        for (std::size_t k = 0, n = p.mesh->corners.size(); k < n; ++k)
          sites.add(
            {p.mesh->vertices[p.mesh->corners[k]], p.mesh->materials[k / (n / p.mesh->n_cells())]},
            k % (n / n_spread + 1) == 0);
      else if (p.mesh)
        for (std::size_t k = 0, n = p.mesh->boundary.size(); k < n; ++k)
          for (int v = 0; v < p.dim && ids->count(p.mesh->boundary[k].id) > 0; ++v)
            sites.add({p.mesh->vertices[p.mesh->boundary[k].vertices[v]], p.mesh->boundary[k].id},
                      v == 0 && k % (n / n_spread + 1) == 0);
      else
        for (const Label id : ids != nullptr ? *ids : BoundaryIds{0})
          for (std::size_t k = 0; k < (ids != nullptr ? 16 : n_spread); ++k)
          {
            Place place = p.spread_place(k);
            for (int d = 0; d < p.dim && k < 1U << p.dim; ++d)
              place[d] = (k >> d) % 2 == 0 ? p.lower[d] : p.upper[d];
            if (ids != nullptr)
              place[id / 2] = (id % 2 == 0 ? p.lower : p.upper)[id / 2];
            sites.add({place, id}, true);
          }
      return sites.all();
    }

    /// The values that one argument of a table takes.
    struct Reach
    {
      Extent values;
      const Table *table;
      std::string origin;
      bool has_time = false;
    };
    using Reaches = std::map<std::pair<std::string, unsigned int>, Reach>;

    /// A branch that is not taken looks nothing up. What depends on u is not known yet.
    void follow(Reaches &reaches,
                const Expression &data,
                const Parameters &p,
                const BoundaryIds *ids,
                const double end_time)
    {
      const Formula &formula = data.formula();
      if (std::none_of(formula.parts.begin(), formula.parts.end(),
                       [](const Formula::Part &part) { return part.table != nullptr; }))
        return;
      const bool has_place = formula.uses(Formula::place_bits | Formula::label_bit);
      const std::vector<Site> sites =
        has_place ? sites_of(p, ids) : std::vector<Site>(ids && ids->empty() ? 0 : 1);
      const int n_intervals = !data.depends_on_time() || end_time == 0 ? 0 : has_place ? 16 : 256;
      const double unknown = std::nan("");
      for (const auto &[place, label] : sites)
        for (int step = 0; step <= n_intervals; ++step)
        {
          const std::vector<double> values = formula.needed_values(
            {place[0], place[1], place[2], end_time * step / std::max(n_intervals, 1), 1. * label,
             unknown, unknown, unknown, unknown});
          for (std::size_t k = 0; k < values.size(); ++k)
            for (unsigned int a = 0; formula.parts[k].table != nullptr && !std::isnan(values[k]) &&
                                     a < formula.parts[k].arguments.size();
                 ++a)
            {
              const Formula::Part &part = formula.parts[k];
              Reach &reach =
                reaches.try_emplace({part.name, a}, Reach{{}, part.table, data.origin()})
                  .first->second;
              reach.values.add(values[part.arguments[a]]);
              reach.has_time |=
                (formula.parts[part.arguments[a]].variables & Formula::time_bit) != 0;
            }
        }
    }

    void judge(Parameters &p, const std::string &name, const unsigned int a, const Reach &reach)
    {
      const std::vector<double> &knots = reach.table->knots(a);
      const auto [least, largest] = reach.values;
      const std::string ranges =
        message(reach.table->n_arguments() > 1 ? message("its argument ", a + 1) : "its argument",
                " goes from ", least, " to ", largest, ", and its rows from ", knots.front(),
                " to ", knots.back(), ".");

      // A single row is a constant, and a jump at an end is there to say what holds beyond it.
      const std::vector<double> &jumps = reach.table->jumps();
      const auto has_jump = [&](const double end)
      { return std::binary_search(jumps.begin(), jumps.end(), end); };
      if (knots.size() == 1 && jumps.empty())
        return;
      const double overlap = std::min(largest, knots.back()) - std::max(least, knots.front());
      const double rounding = 1e-6 * (knots.back() - knots.front());
      const bool may_be_days = reach.has_time && knots.front() > 2e4 && knots.back() < 6e4;
      FRACDEAL_REQUIRE(
        overlap > 0 || (overlap >= -rounding && (least == largest || knots.size() == 1)) ||
          (has_jump(least < knots.front() ? knots.front() : knots.back()) && !may_be_days),
        ExcBadInput, reach.origin, ": The run lies wholly outside the table ", in_quotes(name),
        ": ", ranges,
        may_be_days
          ? " If those are a spreadsheet's dates, format them as dates before you save it."
        : reach.has_time ? " Check the unit of its times, and when they start."
                         : " Check the units and the origin of both.");

      const auto reaches_past = [&](const double distance, const double end, const double next)
      { return distance > std::abs(end - next) + rounding && !has_jump(end); };
      const std::size_t inward = knots.size() > 1 ? 1 : 0;
      if (reaches_past(knots.front() - least, knots.front(), knots[inward]) ||
          reaches_past(largest - knots.back(), knots.back(), knots[knots.size() - 1 - inward]))
        p.warnings.push_back(message(reach.origin, ": The run reaches past the end of the table ",
                                     in_quotes(name),
                                     ", which is taken to be constant there: ", ranges));
    }
  } // namespace

  void check_reach_of_tables(Parameters &p)
  {
    if (p.scope.tables.empty())
      return;
    Reaches reaches;
    for (const Expression &data : joined<Expression>({p.in_cells(), p.time_factors, p.point_rates}))
      follow(reaches, data, p, nullptr, p.end_time);
    follow(reaches, p.dirichlet_value, p, &p.dirichlet_ids, p.end_time);
    for (const Expression &data : {p.flux, p.given().robin})
      follow(reaches, data, p, &p.neumann_ids, p.end_time);
    for (const Expression &data : p.initial_data())
      follow(reaches, data, p, nullptr, 0);
    for (const auto &[argument, reach] : reaches)
      judge(p, argument.first, argument.second, reach);
  }
} // namespace fracdeal::internal::front
