#include "problem/fronts.h"

#include "discretization/fine_rule.h"
#include "inputs/expression/formula_on_points.h"

namespace fracdeal::internal::front
{
  namespace
  {
    /// Of a large part, only so many pieces are looked at.
    constexpr std::size_t most_looked_at = 20'000;

    void for_some_pieces(const MeshPart &part, const std::function<void(const Piece &)> &f)
    {
      // The multiples of a large prime fall into no pattern with the lines of a box.
      for (std::size_t k = 0; k < std::min(part.n_pieces, most_looked_at); ++k)
        f(part.piece(k * 2654435761 % part.n_pieces));
    }

    bool switches_in_time(const Expression &data)
    {
      const std::vector<Formula::Part> &parts = data.formula().parts;
      return std::any_of(parts.begin(), parts.end(),
                         [](const Formula::Part &part)
                         {
                           return (part.variables & Formula::time_bit) != 0 &&
                                  (part.is(Operation::less) || part.is(Operation::less_or_equal) ||
                                   part.table != nullptr);
                         });
    }

    /// Boundary data sends a front in, unless it is smooth and a source moves the inside along.
    bool drives_alone(const Parameters &p, const Expression &data)
    {
      return switches_in_time(data) ||
             (p.source.is_zero() && p.space_factors.empty() && !p.initial_value.depends_on_place());
    }

    /// Whether the Dirichlet value differs from the initial one at t = 0.
    bool starts_with_jump(const Parameters &p, const Discretization &domain)
    {
      Extent values;
      double jump = 0;
      for_some_pieces(domain.part(MeshPart::Kind::dirichlet_faces),
                      [&](const Piece &face)
                      {
                        succeeds(
                          [&]
                          {
                            const double given = p.dirichlet_value(face.centre(), 0, face.label);
                            jump = std::max(jump, std::abs(given - p.initial_value(face.centre())));
                            values.add(given);
                          });
                      });
      if (domain.ranks.max(jump) == 0)
        return false;
      const Expression initial = p.initial_value.or_zero();
      for_some_pieces(domain.part(MeshPart::Kind::cells),
                      [&](const Piece &cell) { values.add(initial(cell.centre())); });
      values = values.over(domain.ranks);
      return domain.ranks.max(jump) > 0.01 * values.width() + 1e-13 * values.magnitude();
    }

    /// Around all places at which the data starts a front. Its sides are empty if there is none.
    Zone where_fronts_start(const Parameters &p, const Discretization &domain)
    {
      const auto is_rough = [&](const Expression &data, const bool at_start)
      {
        const Features features = p.features_of(data, at_start);
        return !features.all.empty() &&
               domain.ranks.any(
                 !rough_pieces(domain.part(MeshPart::Kind::cells), features, 1, true).empty());
      };
      const std::vector<Expression> sources = p.sources();
      if (is_rough(p.initial_value, true) || starts_with_jump(p, domain) ||
          std::any_of(sources.begin(), sources.end(),
                      [&](const Expression &source) { return is_rough(source, false); }) ||
          (p.dirichlet_value.depends_on_time() && drives_alone(p, p.dirichlet_value)))
        return p.domain;

      Zone zone;
      for (const Place &place : p.point_sources)
        zone.add(place);
      if (!p.flux.is_zero() && drives_alone(p, p.flux))
        for_some_pieces(domain.part(MeshPart::Kind::neumann_faces),
                        [&](const Piece &face)
                        {
                          if (Features(p.flux, face.zone(), p.end_time).values().magnitude() > 0)
                            zone.add(face.centre());
                        });
      for (Extent &side : zone.sides)
        side = side.over(domain.ranks);
      return zone;
    }

    /// What the mass is multiplied by at the first result, over what it may be without a trace.
    double earliest_rate(const Parameters &p)
    {
      // The first step of L1 has no overshoot up to the product 6 on a line, and 3 on squares.
      if (p.accuracy == 0)
        return p.rate_after(p.end_time / std::pow(p.n_steps, p.grading) / p.n_stages) /
               (p.scheme == "Radau" ? 0.25 : 2);
      double first = p.output_times.empty() ? 1e-3 * p.end_time : p.end_time;
      for (const double time : joined<double>({p.output_times, p.snapshot_times}))
        first = time > 0 ? std::min(first, time) : first;
      return p.rate_after(first) / 0.25;
    }

    /// Whether a cell that meets the zone takes longer to cross than there is time.
    bool has_slow_cell(const Parameters &p, const Discretization &domain, const Zone &zone)
    {
      const double rate = earliest_rate(p);
      const MeshPart cells = domain.part(MeshPart::Kind::cells);
      bool found = false;
      const auto look_at = [&](const Piece &cell)
      {
        const Zone own = cell.zone();
        for (int d = 0; d < p.dim && cells.n_pieces <= most_looked_at; ++d)
          if (own.sides[d].largest < zone.sides[d].least || own.sides[d].least > zone.sides[d].largest)
            return;
        const auto at = [&](const Expression &c) { return c(cell.centre(), 0, cell.label); };
        for (int d = 0; d < p.dim && !found; ++d)
          succeeds(
            [&]
            {
              found = (rate * at(p.capacity) + at(p.reaction) / 2) *
                        std::pow(own.sides[d].width(), 2) > at(p.diffusion_along(d));
            });
      };
      for_some_pieces(cells, look_at);
      return domain.ranks.any(found);
    }
  } // namespace

  bool lump_at_fronts(Parameters &p, const Discretization &domain)
  {
    // Two spaces that are compared must be of one kind, however small their cells are.
    const auto is_slow = [&](const Zone &zone)
    { return p.space_accuracy > 0 || has_slow_cell(p, domain, zone); };
    if (p.degree > 1 || p.has_differences() || !is_slow(p.domain))
      return false;
    if (const Zone zone = where_fronts_start(p, domain); zone.sides[0].is_empty() || !is_slow(zone))
      return false;

    // With constant coefficients on a box, lumped elements are differences, for which the
    // transforms are exact. Those need the loads at the nodes.
    const std::vector<Expression> terms = joined<Expression>({p.coefficients(), {p.robin}});
    const std::vector<Expression> loads = joined<Expression>({p.sources(), {p.flux}});
    if (!p.mesh && !p.needs_cell_terms() &&
        std::none_of(terms.begin(), terms.end(), std::mem_fn(&Expression::depends_on_place)) &&
        std::all_of(loads.begin(), loads.end(), [&](const Expression &load)
                    { return std::isfinite(p.features_of(load).values().magnitude()); }))
      p.rule = fracdeal::Discretization::finite_differences;
    else
    {
      p.is_lumped = true;
      p.has_stencil = false;
    }
    return true;
  }
} // namespace fracdeal::internal::front
