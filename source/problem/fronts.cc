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
      for_some_pieces(domain.part(MeshPart::Kind::cells), [&](const Piece &cell)
                      { values.add(initial(cell.centre(), 0, cell.label)); });
      values = values.over(domain.ranks);
      return domain.ranks.max(jump) > 0.01 * values.width() + 1e-13 * values.magnitude();
    }

    bool has_rough_cells(const Features &data, const Discretization &domain)
    {
      return !data.all.empty() &&
             domain.ranks.any(
               !rough_pieces(domain.part(MeshPart::Kind::cells), data, 1, true).empty());
    }

    /// Whether u itself is given a jump.
    bool has_front_in_values(const Parameters &p, const Discretization &domain)
    {
      return (p.mesh && p.initial_value.uses_label()) ||
             has_rough_cells(p.features_of(p.initial_value, true), domain) ||
             starts_with_jump(p, domain) ||
             (p.dirichlet_value.depends_on_time() && drives_alone(p, p.dirichlet_value));
    }

    /// Whether something is put in at some places, and not beside them.
    bool has_front_in_loads(const Parameters &p, const Discretization &domain)
    {
      const auto is_local = [&](const Expression &source)
      {
        const Features data = p.features_of(source);
        return std::min(std::abs(data.values().least), std::abs(data.values().largest)) <=
                 1e-9 * data.values().magnitude() &&
               has_rough_cells(data, domain);
      };
      const std::vector<Expression> sources = p.sources();
      return !p.point_sources.empty() ||
             (!p.neumann_ids.empty() && !p.flux.is_zero() && drives_alone(p, p.flux)) ||
             (!p.dirichlet_value.depends_on_time() &&
              std::any_of(sources.begin(), sources.end(), is_local));
    }

    /// When the first result is taken, and what the mass may be multiplied by then without a trace.
    std::pair<double, double> earliest_result(const Parameters &p)
    {
      // The first step of L1 has no overshoot up to the product 6 on a line, and 3 on squares.
      if (p.accuracy == 0)
        return {p.end_time / std::pow(p.n_steps, p.grading) / p.n_stages,
                p.scheme == "Radau" ? 0.25 : 2};
      double first = p.output_times.empty() ? 1e-3 * p.end_time : p.end_time;
      for (const double time : joined<double>({p.output_times, p.snapshot_times}))
        first = time > 0 ? std::min(first, time) : first;
      return {first, 0.25};
    }

    /// The share of the cells that take longer to cross than there is time.
    double share_of_slow_cells(const Parameters &p, const Discretization &domain)
    {
      const std::pair<double, double> first = earliest_result(p);
      const double uniform_rate = p.rate_after(first.first);
      const MeshPart cells = domain.part(MeshPart::Kind::cells);
      double n_slow = 0;
      const auto look_at = [&](const Piece &cell)
      {
        const auto at = [&](const Expression &c) { return c(cell.centre(), 0, cell.label); };
        const double rate =
          p.has_local_memory ? p.rate_after(first.first, cell.centre(), cell.label) : uniform_rate;
        const double damping = rate / first.second * at(p.capacity) + at(p.reaction) / 2;
        bool is_slow = false;
        for (int d = 0; d < p.dim; ++d)
          is_slow = is_slow ||
                    damping * std::pow(cell.zone().sides[d].width(), 2) > at(p.diffusion_along(d));
        n_slow += is_slow ? 1 : 0;
      };
      for_some_pieces(cells, [&](const Piece &cell) { succeeds([&] { look_at(cell); }); });
      return domain.ranks.sum(n_slow) /
             domain.ranks.sum(static_cast<double>(std::min(cells.n_pieces, most_looked_at)));
    }
  } // namespace

  bool lump_at_fronts(Parameters &p, const Discretization &domain)
  {
    // A wave overshoots by itself.
    if (p.degree > 1 || p.has_differences() || p.highest_order() > 1)
      return false;
    const bool is_in_values = has_front_in_values(p, domain);
    if (!is_in_values && !has_front_in_loads(p, domain))
      return false;

    // The front of a load is milder. Two spaces that are compared must be of one kind. A nonlinear
    // term also sees the very short steps before the first result.
    const bool sees_start = is_in_values && p.is_nonlinear() && p.accuracy > 0;
    if (p.space_accuracy == 0 && !sees_start &&
        share_of_slow_cells(p, domain) <= (is_in_values ? 0 : 0.5))
      return false;

    // With constant coefficients on a box, lumped elements are differences, for which the
    // transforms are exact. Those need the loads at the nodes.
    const std::vector<Expression> terms = joined<Expression>({p.coefficients(), {p.given().robin}});
    const std::vector<Expression> loads = joined<Expression>({p.sources(), {p.flux}});
    if (!p.mesh && !p.needs_cell_terms() && p.cross.empty() &&
        std::none_of(terms.begin(), terms.end(), std::mem_fn(&Expression::depends_on_place)) &&
        std::all_of(loads.begin(), loads.end(),
                    [&](const Expression &load)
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
