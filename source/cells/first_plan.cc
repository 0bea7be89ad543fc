#include "cells/first_plan.h"

#include "cells/cell_choice.h"
#include "cells/survey.h"
#include "inputs/expression/formula_on_points.h"

namespace fracdeal::internal::front
{
  namespace
  {
    using Line = AxisPlan::Line;

    /// Zero where there is none.
    double
    value_at(const Formula &formula, const Place &x, const double time = 0, const double u = 0)
    {
      double value = 0;
      succeeds([&] { value = formula({x[0], x[1], x[2], time, 0, u}); });
      return std::isfinite(value) ? value : 0;
    }

    Place with(Place place, const int d, const double x)
    {
      place[d] = x;
      return place;
    }

    class Grading
    {
    public:
      Grading(const Parameters &p, const double settling_time, FirstPlan &plan)
        : p(p)
        , settling_time(settling_time)
        , flow(p.flow())
        , growth(p.nonlinear_source ? derivative_of(p.nonlinear_source->formula(), first_of_state)
                                    : std::nullopt)
        , plan(plan)
      {
      }

      /// The cell in which a polynomial follows exp(x) to the accuracy. On a line, spare cells cost
      /// less than another round does.
      double cell_per_length() const
      {
        const double n = plan.degree + 1;
        return std::pow(p.space_accuracy * (p.dim == 1 && plan.degree > 1 ? 0.1 : 1) *
                          std::pow(2, 2 * n - 1) * std::tgamma(n + 1),
                        1 / n);
      }

      /// For a layer on each side of each jump.
      void grade_layers(const int d)
      {
        AxisPlan &axis = plan.axes[d];
        const std::vector<double> jumps = axis.jumps();
        const std::vector<Place> across = samples(1U << d);
        plan.layer_sizes[d] = axis.side.width() / 16;
        for (std::size_t k = 1; k < jumps.size(); ++k)
          for (const double direction : {1., -1.})
          {
            const double x = direction > 0 ? jumps[k - 1] : jumps[k];
            const bool is_face = x == axis.side.least || x == axis.side.largest;
            const Label id = 2 * d + (direction > 0 ? 0 : 1);
            if (is_face && p.dim > 1 && (is_closed(id) || is_at_rest(id)))
              continue;
            double length = HUGE_VAL;
            for (Place place : across)
            {
              place[d] = x;
              length =
                std::min(length, layer_length(place, d, direction * (jumps[k] - jumps[k - 1]),
                                              !is_face || !is_closed(id)));
            }
            const double size = cell_per_length() * length;
            axis.limit_beside(x, direction, size);
            plan.layer_sizes[d] = std::min(plan.layer_sizes[d], size);
          }
      }

      /// Where the diffusion comes near zero, the solution is steep though the data is not. So it
      /// may change only fivefold within a cell. Beside jumps, the layers see to that.
      void follow_diffusion(const int d)
      {
        const Features a = p.features_of(p.diffusion_along(d));
        if (!(a.values().largest > 5 * a.values().least) && a.all.empty())
          return;
        const std::vector<double> jumps = plan.axes[d].jumps();
        for (const Place &place : samples(1U << d))
        {
          Zone line;
          line.add(place);
          std::vector<Extent> open;
          for (std::size_t k = 1; k < jumps.size(); ++k)
            open.push_back({jumps[k - 1], jumps[k]});
          std::vector<Extent> found;
          const std::size_t most = std::array{20'000, 100, 20}[p.dim - 1];
          while (!open.empty() && found.size() <= most)
          {
            const Extent span = line.sides[d] = open.back();
            open.pop_back();
            const double middle = span.least + span.width() / 2;
            const auto next = std::lower_bound(jumps.begin() + 1, jumps.end(), middle);
            const Extent values = a.values_in(line.with_margin(-1));
            if (values.largest <= 5 * values.least || !(values.largest > 0))
            {
              if (4 * span.width() < std::min(*next - middle, middle - next[-1]))
                found.push_back(span);
            }
            else if (span.width() > 1e-9 * (*next - next[-1]) &&
                     diffusion(with(place, d, middle), d) > 0)
              open.insert(open.end(), {{span.least, middle}, {middle, span.largest}});
          }
          if (found.size() > most)
            continue;
          for (const Extent &span : found)
            plan.axes[d].limit(span, std::clamp(2 * cell_per_length(), 0.5, 1.5) * span.width());
        }
      }

      /// Toward each well, as far as the nearest probe asks for.
      void grade_wells()
      {
        for (const auto &[well, radius] : wells_of(p))
          for (int d = 0; d < p.dim; ++d)
            for (const double direction : {1., -1.})
              plan.axes[d].limit_beside(well[d], direction,
                                        std::min(cell_per_length(), 1.) * radius / 2);
      }

      /// Where a source makes u grow, it amplifies the errors ahead of a front. So the cells must
      /// follow one everywhere.
      void follow_growth()
      {
        if (!growth)
          return;
        for (const Place &place : samples(0))
          for (int d = 0; d < p.dim; ++d)
            if (const double gain = slope_of_source(place), a = diffusion(place, d);
                a > 0 && gain > 5 * p.rate_after(p.end_time, place) * capacity(place))
              plan.axes[d].limit(plan.axes[d].side, cell_per_length() * std::sqrt(a / gain));
      }

      /// On a line, a flow takes each front through all cells.
      void follow_flow()
      {
        if (p.dim > 1 || flow.empty())
          return;
        const double length = p.upper[0] - p.lower[0];
        for (const Place &place : samples(0))
          if (const double a = diffusion(place, 0), v = value_at(flow[0].formula(), place);
              a > 0 &&
              std::abs(v) > length * p.rate_after(p.end_time, place) * capacity(place) / 100)
            plan.axes[0].limit(plan.axes[0].side,
                               cell_per_length() *
                                 std::max(std::sqrt(0.2 * a * length / std::abs(v)), length / 500));
      }

      /// Where four materials meet, the solution goes like r^lambda.
      void find_corners(const int d, const int e)
      {
        const std::vector<double> xs = plan.axes[d].jumps();
        const std::vector<double> ys = plan.axes[e].jumps();
        const std::vector<Place> along = samples(1U << d | 1U << e);
        for (std::size_t i = 1; i + 1 < xs.size(); ++i)
          for (std::size_t j = 1; j + 1 < ys.size(); ++j)
            for (Place place : along)
            {
              // Anticlockwise.
              std::array<double, 4> a = {};
              for (std::size_t k = 0; k < 4; ++k)
              {
                place[d] = xs[i] + 1e-3 * (xs[k % 3 == 0 ? i + 1 : i - 1] - xs[i]);
                place[e] = ys[j] + 1e-3 * (ys[k < 2 ? j + 1 : j - 1] - ys[j]);
                a[k] = std::sqrt(diffusion(place, d)) * std::sqrt(diffusion(place, e));
              }
              const double both = (a[0] + a[1] + a[2] + a[3]) *
                                  (a[0] * a[1] * (a[2] + a[3]) + a[2] * a[3] * (a[0] + a[1]));
              const double lambda =
                2 / M_PI * std::atan2(std::sqrt(both), std::abs(a[0] * a[2] - a[1] * a[3]));
              if (both > 0 && lambda < 0.9)
              {
                plan.axes[d].add_line(xs[i], Line::singular);
                plan.axes[e].add_line(ys[j], Line::singular);
                plan.singular_order = std::min(plan.singular_order, 2 * lambda);
              }
            }
      }

      void grade_singular_lines(const int d)
      {
        AxisPlan &axis = plan.axes[d];
        const std::vector<double> jumps = axis.jumps();
        const double share = std::pow(std::min((p.dim == 1 ? 3 : 30) * p.space_accuracy, 0.5),
                                      1 / plan.singular_order);
        const double layer = 3 * plan.layer_sizes[d] / std::min(cell_per_length(), 0.3);
        for (std::size_t k = 1; k < jumps.size(); ++k)
          for (const double direction : {1., -1.})
            if (const double x = jumps[direction > 0 ? k - 1 : k];
                axis.kind_at(x) == Line::singular)
              axis.limit_beside(x, direction, share * std::min(jumps[k] - jumps[k - 1], layer));
      }

    private:
      double diffusion(const Place &place, const int d) const
      {
        return value_at(p.diffusion_along(d).formula(), place);
      }

      double capacity(const Place &place) const { return value_at(p.capacity.formula(), place); }

      /// dg/du, at the initial value or at 0.
      double slope_of_source(const Place &place) const
      {
        const double u = value_at(p.initial_value.formula(), place);
        return growth ? std::max(value_at(*growth, place, p.end_time / 2, u),
                                 value_at(*growth, place, p.end_time / 2, 0))
                      : 0;
      }

      Extent on_face(const Expression &data, const Label id, const double end_time) const
      {
        return Features(data, p.zone_of_face(id), end_time).values();
      }

      bool is_closed(const Label id) const
      {
        // A drift piles up at a wall, and a cross diffusion bends the solution there.
        const bool is_left_alone =
          p.cross.empty() &&
          (p.drift.empty() || on_face(p.given().drift[id / 2], id, p.end_time).magnitude() == 0);
        return p.periodic[id / 2] || (!p.is_dirichlet(id) && is_left_alone &&
                                      on_face(p.flux, id, p.end_time).magnitude() == 0 &&
                                      on_face(p.given().robin, id, p.end_time).magnitude() == 0);
      }

      /// Whether a Dirichlet face keeps the initial value, and nothing is added or carried there.
      bool is_at_rest(const Label id) const
      {
        Extent values = on_face(p.dirichlet_value, id, p.end_time);
        values.add(on_face(p.initial_value, id, 0));
        if (p.immobile_value)
          values.add(on_face(*p.immobile_value, id, 0));
        const auto vanishes = [&](const Expression &data)
        {
          return on_face(data, id, p.end_time).magnitude() <=
                 1e-9 * std::min(p.features_of(data).values().magnitude(), 1e300);
        };
        const std::vector<Expression> loads = joined<Expression>(
          {p.sources(), {p.initial_rate, flow.empty() ? Expression() : flow[id / 2]}});
        return p.is_dirichlet(id) && std::all_of(loads.begin(), loads.end(), vanishes) &&
               values.width() <=
                 1e-9 * std::min(p.features_of(p.initial_value, true).values().width(), 1e300);
      }

      /// Places between the jumps of all axes but the `skipped` ones, which are given as bits.
      std::vector<Place> samples(const unsigned int skipped) const
      {
        std::vector<Place> places(1);
        for (int d = 0; d < p.dim; ++d)
        {
          if ((skipped >> d & 1) != 0)
            continue;
          const std::vector<double> jumps = plan.axes[d].jumps();
          for (Place place : std::exchange(places, {}))
            for (std::size_t k = 1; k < jumps.size(); k += 1 + 2 * (jumps.size() / 24))
            {
              place[d] = (jumps[k - 1] + jumps[k]) / 2;
              places.push_back(place);
            }
        }
        return places;
      }

      /// Over which the solution may change beside a place, on the way to one `span` further on.
      /// Diffusion reaches so far in the settling time, or against a flow that `piles_up`. Near a
      /// well, the coefficient itself changes sooner.
      double
      layer_length(const Place &start, const int d, const double span, const bool piles_up) const
      {
        const auto at = [&](const double share) { return with(start, d, start[d] + share * span); };
        const double first = diffusion(at(1e-9), d);
        const bool vanishes = !(diffusion(at(4e-9), d) < 1.5 * first);
        double length = std::abs(span);
        for (double share = 0.5; share > 1e-9; share /= 2)
        {
          const Place place = at(share);
          const double a = diffusion(place, d);
          if (!(a > 0))
            return 0.01 * std::abs(span);
          const double damping = p.rate_after(settling_time, place) * capacity(place) +
                                 value_at(p.reaction.formula(), place) +
                                 std::abs(slope_of_source(place));
          const double v = flow.empty() ? 0 : value_at(flow[d].formula(), place);
          length = std::sqrt(a / damping);
          if (piles_up && v * span < 0)
            length = std::min(length, a / std::abs(v));
          if (!vanishes && a > 2 * first)
            length = std::min(length, share * std::abs(span) * first / (a - first));
          if (const double reach = share * std::abs(span);
              length >= reach || (vanishes && share < 1e-4))
            return std::clamp(length, reach, 2 * reach);
        }
        return length;
      }

      const Parameters &p;
      const double settling_time;
      const std::vector<Expression> flow;
      const std::optional<Formula> growth;
      FirstPlan &plan;
    };
  } // namespace

  FirstPlan::FirstPlan(const Parameters &p,
                       const double settling_time,
                       const unsigned int most_degree)
  {
    const Survey survey(p);
    has_free_boundary = survey.has_free_boundary;
    const bool is_given = !p.at("Domain/Cells").is_auto();
    const unsigned int that_pays = survey.has_free_boundary        ? 1
                                   : survey.has_curved_coefficient ? 2
                                   : survey.has_curved_data        ? 5 - std::max(p.dim, 2)
                                                                   : std::min(6 - p.dim, 4);
    double n_blocks = 1;
    for (const Survey::AlongAxis &found : survey.axes)
      n_blocks *=
        static_cast<double>(1 + std::set<double>(found.kinks.begin(), found.kinks.end()).size());
    degree = degree_for(p, std::min(that_pays, most_degree),
                        std::max(is_given ? p.count_cells() : 1, n_blocks));
    order = survey.has_curved_coefficient || survey.has_free_boundary ? 1
            : survey.has_curved_data                                  ? 2
                                                                      : degree + 1;

    // Differences lose a logarithm at the axis.
    if (p.has_differences() && p.turned_dims > 0)
      order = std::min(order, 1.6);

    Grading grading(p, settling_time, *this);
    const double per_length = grading.cell_per_length();
    for (int d = 0; d < p.dim; ++d)
    {
      const Extent &side = p.domain.sides[d];
      const double n_cells = std::array{12., 4., 3.}[p.dim - 1] * (degree == 1 ? 3 : 1);
      AxisPlan &axis = axes.emplace_back(
        side, side.width() / std::ldexp(n_cells, is_given ? 0 : static_cast<int>(p.refinements)),
        std::clamp(per_length / 2, 0.15, 1.));
      const Survey::AlongAxis &found = survey.axes[d];
      const auto add_lines = [&](const std::vector<double> &lines, const Line kind)
      {
        for (const double x : lines)
          axis.add_line(x, kind);
      };
      add_lines(found.jumps, Line::jump);
      add_lines(found.steps, Line::singular);
      add_lines(found.kinks, Line::kink);
      for (const Place &source : p.point_sources)
        if (p.point_sources.size() <= std::array{10'000U, 100U, 10U}[p.dim - 1])
          axis.add_line(source[d], Line::jump);
      if (is_given)
        add_lines(p.lines_along(d, p.refinements), Line::given);
      for (const auto &[where, length] : found.lengths)
        axis.limit(where, std::max(per_length, 0.4) * length);
      add_lines(found.poles, Line::singular);
      singular_order =
        std::min({singular_order, found.steps.empty() ? 2 : 1., found.poles.empty() ? 2 : 0.5});
    }

    for (int d = 0; d < p.dim; ++d)
    {
      grading.grade_layers(d);
      if (survey.has_curved_coefficient)
        continue;
      grading.follow_diffusion(d);
      for (int e = 0; e < d; ++e)
        grading.find_corners(d, e);
    }
    grading.grade_wells();
    grading.follow_growth();
    grading.follow_flow();
    for (int d = 0; d < p.dim; ++d)
      grading.grade_singular_lines(d);
  }
} // namespace fracdeal::internal::front
