#include "cells/survey.h"

#include "inputs/expression/formula_on_points.h"
#include "inputs/expression/shadow.h"
#include "inputs/table/table.h"

namespace fracdeal::internal::front
{
  namespace
  {
    /// Along axis d of a zone, of the places at which the parts of some data pass a test.
    template <typename Test>
    Shadow shadow_of(
      const Features &data, Zone zone, const int d, const std::size_t most, const Test &test)
    {
      return {zone.sides[d], most,
              [&data, zone, d, test](const Extent &slab) mutable
              {
                zone.sides[d] = slab;
                return test(data.enclose(zone));
              }};
    }

    std::size_t most_lines(const Parameters &p)
    {
      return std::array{10'000, 200, 40}[p.dim - 1];
    }
  } // namespace

  Survey::Survey(const Parameters &p)
  {
    Zone box = p.domain;
    box.labels = {0, 0};
    for (const Expression &start : p.initial_data())
      add(p, {start, box, 0}, box, Role::load);
    for (const Expression &source : p.sources())
      add(p, {source, box, p.end_time}, box, Role::load);
    const bool is_nodal = p.has_differences() || (p.nonlinear_source && !p.needs_cell_terms());
    for (const Expression &coefficient : p.coefficients())
      add(p, {coefficient, box, p.end_time}, box, is_nodal ? Role::nodal : Role::coefficient);

    for (Label id = 0; id < 2U * p.dim; ++id)
      if (!p.periodic[id / 2])
        add_face(p, id);

    const Expression initial = p.initial_value.or_zero();
    for (const Expression &a : p.varying_diffusion)
      for (std::size_t k = 1; k <= 32 && a.formula().uses(Formula::state_bits); ++k)
      {
        const Place x = p.spread_place(k);
        succeeds(
          [&] {
            has_free_boundary |= a.formula()({x[0], x[1], x[2], p.end_time, 0, initial(x)}) <= 0;
          });
      }
  }

  void Survey::add_face(const Parameters &p, const Label id)
  {
    // A test such as x < 1e-9 picks a face, and is not meant for a sliver of those beside it.
    const Zone face = p.zone_of_face(id).with_margin(-1, 2e-6);
    const double x = face.sides[id / 2].least;
    const auto n_steps = [&]
    { return axes[0].steps.size() + axes[1].steps.size() + axes[2].steps.size(); };
    const std::size_t n_before = n_steps();
    if (p.is_dirichlet(id))
      add(p, {p.dirichlet_value, face, p.end_time}, face, Role::nodal);
    else
    {
      add(p, {p.flux, face, p.end_time}, face, Role::load);
      add(p, {p.given().robin, face, p.end_time}, face, Role::nodal);
    }
    if (n_steps() > n_before)
      axes[id / 2].steps.push_back(x);

    Place middle = {};
    for (int d = 0; d < p.dim; ++d)
      middle[d] = face.sides[d].least + 0.4142 * face.sides[d].width();
    const auto at_face = [&](const Expression &data)
    {
      double value = 1;
      succeeds([&] { value = data.formula()({middle[0], middle[1], middle[2], p.end_time}); });
      return value;
    };
    bool has_pole =
      p.is_dirichlet(id) && p.varying_diffusion.empty() && at_face(p.diffusion_along(id / 2)) == 0;
    for (const Expression &data : joined<Expression>({p.sources(), p.coefficients()}))
      has_pole = has_pole || std::isinf(at_face(data));
    if (has_pole)
      axes[id / 2].poles.push_back(x);
  }

  void Survey::add(const Parameters &p, const Features &data, const Zone &zone, const Role role)
  {
    for (const Feature &feature : data.all)
      for (int d = 0; d < p.dim; ++d)
      {
        const Extent &side = zone.sides[d];
        if ((feature.variables >> d & 1) == 0 || side.width() == 0)
          continue;
        if (feature.kind == Feature::Kind::kink &&
            data.expression.formula().parts[feature.part].table != nullptr)
          add_rows(p, data, feature, zone, d);
        else if (feature.is_switch())
          add_switch(p, data, feature, zone, d, role);
        else if (feature.kind == Feature::Kind::peak)
        {
          // That is about six times the width of a Gaussian, or of the front of tanh().
          const Shadow shadow =
            shadow_of(data, zone, d, 200,
                      [&](const Enclosure &parts)
                      { return magnitudes_of(data.phase(feature, parts)).least < 6; });
          for (const Extent &where :
               shadow.is_complete() ? shadow.intervals : std::vector<Extent>())
            axes[d].lengths.emplace_back(where, where.width() / 4);
        }
        else if (feature.kind == Feature::Kind::wave && feature.variables == 1U << d)
          if (const double turn = data.phase(feature, data.enclose(zone)).width();
              std::isfinite(turn))
            axes[d].lengths.emplace_back(side, 2 * side.width() / turn);
      }
  }

  void Survey::add_rows(const Parameters &p,
                        const Features &data,
                        const Feature &feature,
                        const Zone &zone,
                        const int d)
  {
    const std::vector<Formula::Part> &parts = data.expression.formula().parts;
    const Formula::Part &part = parts[feature.part];
    for (unsigned int k = 0; k < part.arguments.size(); ++k)
    {
      const unsigned int variables = parts[part.arguments[k]].variables & ~Formula::label_bit;
      if ((variables >> d & 1) == 0)
        continue;

      // Of too many rows, those of the outline must do. If even they are too many, the cells are as
      // small as that allows.
      std::vector<double> rows = part.table->knots(k);
      const bool takes_all = rows.size() <= most_lines(p) / 4;
      has_curved_data = has_curved_data || !takes_all || variables != 1U << d;
      if (!takes_all)
        rows = part.table->outline(k, most_lines(p));
      if (rows.size() > most_lines(p))
      {
        axes[d].lengths.emplace_back(zone.sides[d],
                                     zone.sides[d].width() / static_cast<double>(most_lines(p)));
        continue;
      }
      const Shadow shadow = shadow_of(data, zone, d, most_lines(p),
                                      [&](const Enclosure &all)
                                      { return count_within(rows, all[part.arguments[k]]) > 0; });
      if (shadow.is_complete())
        axes[d].kinks.insert(axes[d].kinks.end(), shadow.ends.begin(), shadow.ends.end());
    }
  }

  void Survey::add_switch(const Parameters &p,
                          const Features &data,
                          const Feature &feature,
                          const Zone &zone,
                          const int d,
                          const Role role)
  {
    const Shadow shadow =
      shadow_of(data, zone, d, most_lines(p),
                [&](const Enclosure &parts) { return data.switches(feature, parts); });
    const bool is_jump = feature.kind == Feature::Kind::jump;
    if (!shadow.is_complete() || !shadow.intervals.empty())
    {
      has_curved_data = true;
      has_curved_coefficient =
        has_curved_coefficient ||
        (is_jump && (role != Role::load || (feature.variables & Formula::time_bit) != 0));
    }
    if (!shadow.is_complete())
      return;

    AlongAxis &axis = axes[d];
    std::vector<double> &lines = !is_jump                                          ? axis.kinks
                                 : role == Role::nodal && shadow.intervals.empty() ? axis.steps
                                                                                   : axis.jumps;
    lines.insert(lines.end(), shadow.ends.begin(), shadow.ends.end());
    for (const Extent &where : shadow.intervals)
      axis.lengths.emplace_back(where, where.width() / 4);
  }
} // namespace fracdeal::internal::front
