#include "problem/problem.h"

#include "base/stopwatch.h"
#include "inputs/expression/formula_on_points.h"
#include "inputs/text.h"
#include "problem/site_starts.h"
#include "problem/state_expression.h"
#include "problem/table_times.h"
#include "space/nonlinear/nodal_source.h"
#include "system/system.h"

#include <cstring>

namespace fracdeal::internal::front
{
  namespace
  {
    /// What the Dirichlet nodes start from: the initial value, or where that is not finite the
    /// boundary value.
    class BoundaryStart : public Field
    {
    public:
      explicit BoundaryStart(const Parameters &p)
        : initial(p.initial_value)
        , boundary(p.dirichlet_value.field())
      {
      }

      double value(const Place &place, double, const Label label) const override
      {
        double given = 0;
        return succeeds([&] { given = initial(place); }) ? given : boundary->value(place, 0, label);
      }

    private:
      Expression initial;
      FieldPointer boundary;
    };

    /// A place in the domain, with a label that the data of this key can have.
    Variables example_point(const Parameters &p, const std::string &key)
    {
      const BoundaryIds &ids = key == "Boundary/Dirichlet value" ? p.dirichlet_ids : p.neumann_ids;
      const Label label = starts_with(key, "Boundary") ? (ids.empty() ? 0 : *ids.begin())
                          : p.mesh                     ? p.mesh->materials[0]
                                                       : 0;
      const Place place = p.mesh ? p.mesh->vertices[0] : p.lower;
      return {place[0], place[1], place[2], 0, static_cast<double>(label)};
    }

    std::vector<double> values_at(const Expression &expression, const PointSet &points)
    {
      std::vector<double> values(points.size());
      const FieldPointer field = expression.field();
      const Field::OnPoints on_points = field->on(points, false);
      on_points(0)(0, {0, values.size()}, values.data());
      return values;
    }

    std::shared_ptr<const NonlinearTerm> term_at_nodes(const Parameters &p,
                                                       const Operators &operators)
    {
      const PointSet nodes = node_points(*operators.sampler, operators.space->n_dofs(), p.dim);

      // M has the capacity as its weight, and the source must not.
      std::vector<double> factors = p.capacity.is_constant()
                                      ? std::vector{p.capacity()}
                                      : values_at(p.capacity.or_zero(), nodes);
      for (double &factor : factors)
        factor = factor > 0 ? 1 / factor : 0;
      if (factors == std::vector{1.})
        factors.clear();
      return nodal_source(state_field(*p.nonlinear_source, p.dim), nodes,
                          operators.space->constraints.partition, std::move(factors));
    }

    std::shared_ptr<const NonlinearTerm>
    term_on_cells(const Parameters &p, const CellRules &rules, const Communicator &ranks)
    {
      std::vector<CellIntegral> integrals;
      if (p.nonlinear_source)
        integrals.push_back({rules.volume, state_field(*p.nonlinear_source, p.dim)});
      const bool is_isotropic = p.varying_diffusion.size() == 1;
      for (int d = 0; d < p.dim && !p.varying_diffusion.empty(); ++d)
      {
        // One coefficient at the same points serves all directions at once.
        if (d == 0 || !is_isotropic || !rules.edges.empty())
        {
          const std::size_t k = is_isotropic ? 0 : d;
          const auto &rule = rules.edges.empty() ? rules.volume : rules.edges[d];
          integrals.push_back({rule,
                               state_field(p.varying_diffusion[k], p.dim, p.end_time),
                               {},
                               values_at(p.diffusion[k], rule->points)});
        }
        integrals.back().directions.push_back(d);
      }
      return cell_terms(std::move(integrals), ranks);
    }
  } // namespace

  Problem::Problem(const Parameters &parameters,
                   const Discretization &discretization,
                   const Communicator &ranks)
    : parameters(parameters)
    , discretization(discretization)
  {
    const Parameters &p = parameters;
    ranks.run_and_share_errors(
      [&]
      {
        operators = discretization.assemble(p);
        space().earlier_ordering = &discretization.ordering;
        content = content_weights(discretization, space(), p.capacity);
        const bool varies = !p.varying_diffusion.empty();
        if (p.needs_cell_terms())
          cell_rules = discretization.cell_rules(
            space().n_dofs(), varies || p.nonlinear_source->formula().uses(Formula::slope_bits),
            varies && p.has_differences());
      });
    MemorySites sites;
    {
      const Timed timed(operators.setup_seconds);
      if (p.has_local_memory)
        ranks.run_and_share_errors(
          [&]
          {
            sites = memory_sites(p, discretization,
                                 node_points(*operators.sampler, space().n_dofs(), p.dim));
          });
      system.initialize(operators.space, p.time_operator(), ranks.get(), sites.field);
    }
    ranks.run_and_share_errors([&] { make_data(p); });
    if (sites.field)
      data->fields().site_starts = site_starts(p, discretization, space().constraints, sites);
  }

  void Problem::add_load(DataBuilder &add, Load load)
  {
    const auto rule = [&] { return load.rule(*operators.sampler, parameters.neumann_ids); };
    if (load.density.depends_on_time())
      add.add_load(load.kind == MeshPart::Kind::cells ? "source" : "boundary flux",
                   load.density.field(), rule);
    else
      add.add_load(load.density.field(), rule,
                   [h = load.time_factor](const double t)
                   { return h != nullptr ? (*h)({}, t) : 1; });
    loads.push_back(std::move(load));
  }

  void Problem::set_initial_values(DataBuilder &add)
  {
    const Parameters &p = parameters;
    ProblemData &given = data->fields();
    const Constraints &constraints = space().constraints;
    const auto by_material = [&](const Expression &initial)
    { return p.mesh && initial.uses_label(); };
    const auto correction = [&](const Expression &initial, const auto &values)
    { return amount_correction(p, discretization, constraints, content, initial, values); };
    const auto at_all_nodes = [&](const Expression &initial)
    {
      std::vector<double> values =
        by_material(initial)
          ? means_over_materials(p, discretization, operators, initial)
          : add.sample(initial.field(), [&] { return operators.sampler->all_values(); });
      const std::vector<double> change = correction(initial, [&] { return values; });
      kernels::simd().combine(values.data(), 1, values.data(), 1, change.data(), change.size());
      return values;
    };

    if (by_material(p.initial_value))
    {
      const std::vector<double> values = at_all_nodes(p.initial_value);
      given.set_initial_value(values);
      std::vector<double> &start = given.start_values.emplace(constraints.dofs.size());
      for (const auto &[dof, id] : discretization.dirichlet_nodes)
        start[constraints.place_of(dof)] = values[dof];
      for (const auto &[follower, master, weight] : discretization.followers)
        start[constraints.place_of(follower)] += weight * values[master];
    }
    else
    {
      if (!p.initial_value.is_zero())
        add.set_initial_value(p.initial_value.field());
      if (!p.dirichlet_ids.empty())
        add.set_boundary_start(std::make_shared<BoundaryStart>(p), p.dirichlet_ids);
      const std::vector<double> change =
        correction(p.initial_value, [&] { return given.initial_state(); });
      for (std::size_t i = 0; i < change.size(); ++i)
        given.initial_value[i] += constraints.is_free(i) ? change[i] : 0;
      for (std::size_t c = 0; c < constraints.dofs.size() && given.start_values && !change.empty();
           ++c)
        (*given.start_values)[c] += change[constraints.dofs[c]];
    }
    if (!p.initial_rate.is_zero())
      given.set_initial_rate(at_all_nodes(p.initial_rate));
    if (p.immobile_value)
      given.set_immobile_value(at_all_nodes(*p.immobile_value));
  }

  void Problem::make_data(const Parameters &p)
  {
    DataBuilder add = data.emplace(system).builder(*operators.sampler);
    const auto name_new_signal = [&](const char *key, const Expression &expression)
    {
      std::vector<Signal> &all = data->fields().signals;
      if (signals.size() == all.size())
        return;

      // A warning needs less of a long table than the choice of a time mesh does.
      TableTimes times(expression.formula(), p.end_time, p.accuracy > 0 ? 2'000'000 : 20'000,
                       example_point(p, key));
      all.back().rows = std::move(times.rows);
      all.back().is_tabulated = times.is_tabulated;
      signals.push_back(
        {key, expression, all.back(), std::move(times.extremes), times.unknown_spacing});

      // The series is much quicker to scan, so none of the data's own points need be.
      if (times.follows_one_series)
        all.back() = {all.back().name, 0, {}};
      for (Signal &table : times.tables)
      {
        table.name = all.back().name;
        all.push_back(table);
        signals.push_back({key, expression, std::move(table)});
      }
    };
    using Kind = MeshPart::Kind;

    if (!p.source.is_zero())
      add_load(add, {p, discretization, Kind::cells, p.source});
    name_new_signal("Equation/Source", p.source);

    for (std::size_t k = 0; k < p.space_factors.size(); ++k)
    {
      add_load(add, {p, discretization, Kind::cells, p.space_factors[k], &p.time_factors[k]});
      name_new_signal("Equation/Source time factors", p.time_factors[k]);
    }

    for (std::size_t k = 0; k < p.point_rates.size(); ++k)
    {
      add.add_point_source(discretization.point_sources[k],
                           [h = p.point_rates[k]](const double t) { return h({}, t); });
      name_new_signal("Equation/Point source rates", p.point_rates[k]);
    }

    if (!p.neumann_ids.empty() && !p.flux.is_zero())
      add_load(add, {p, discretization, Kind::neumann_faces, p.flux});
    name_new_signal("Boundary/Neumann flux", p.flux);

    if (p.dirichlet_value.depends_on_time())
      add.set_boundary_values(p.dirichlet_value.field(), p.dirichlet_ids);
    name_new_signal("Boundary/Dirichlet value", p.dirichlet_value);
    set_initial_values(add);

    std::shared_ptr<const NonlinearTerm> term;
    if (p.needs_cell_terms())
      term = term_on_cells(p, cell_rules, discretization.ranks);
    else if (p.nonlinear_source)
      term = term_at_nodes(p, operators);
    if (p.changing)
      term = changing =
        std::make_shared<ChangingStiffness>(p, discretization, space().n_dofs(), term);
    add.set_nonlinear_term(term);
    for (const auto &[key, expression] : p.terms_in_time)
    {
      const bool is_on_faces = starts_with(key, "Boundary");
      add.watch(expression.field(), std::strchr(key, '/') + 1,
                [&]
                {
                  return is_on_faces ? operators.sampler->boundary_load(p.neumann_ids)
                                     : operators.sampler->cell_load();
                });
      name_new_signal(key, expression);
    }
  }
} // namespace fracdeal::internal::front
