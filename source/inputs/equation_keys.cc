// Reads the constants, the orders, the coefficients and the data.

#include "inputs/parameters.h"

namespace fracdeal::internal::front
{
  namespace
  {
    using Sign = Expression::Sign;

    double order_from(const Value &entry)
    {
      const double order = entry.real();
      entry.require(order > 0 && order < 2, "The order must lie above 0 and below 2, but is ",
                    order, ".");
      return order;
    }

    /// For what the equation integrates over the body or its surface.
    Expression density(const Parameters &p,
                       const Value &key,
                       const std::string &variables,
                       const Sign sign = Sign::any)
    {
      return over_shell(p, key.expression(variables, sign), sign);
    }

    std::vector<Expression> densities(const Parameters &p,
                                      const Value &key,
                                      const std::string &variables,
                                      const Sign sign = Sign::any)
    {
      std::vector<Expression> all;
      for (const Value &entry : key.list(';'))
        all.push_back(density(p, entry, variables, sign));
      return all;
    }

    /// From a sample of the domain.
    double mean_initial_value(const Parameters &p)
    {
      constexpr std::size_t n_points = 200;
      const Expression initial = p.initial_value.or_zero();
      double sum = 0;
      for (std::size_t k = 1; k <= n_points; ++k)
        sum += initial(p.mesh ? p.mesh->vertices[(k - 1) * p.mesh->vertices.size() / n_points]
                              : p.spread_place(k));
      return sum / n_points;
    }

    /// The parts of a term that show what it does with some variables, whatever u is: in each of
    /// its summands, the product of all that has these and not u. A function of both cannot be
    /// taken apart, and is given for this u. Each is zero where a branch that holds it is not
    /// taken.
    std::vector<Expression>
    parts_with(const unsigned int bits, const Expression &term, const double u)
    {
      FormulaBuilder builder;
      builder.add_all(term.formula());

      // For each part of the formula, the factors of its summands.
      const std::size_t one = builder.number(1);
      std::vector<std::set<std::size_t>> found;
      for (const Formula::Part &part : term.formula().parts)
      {
        const bool has_state = (part.variables & Formula::state_bits) != 0;
        const bool is_choice = part.is(Operation::select);
        const bool passes_on = is_choice || part.is(Operation::add) || part.is(Operation::negate) ||
                               part.is(Operation::subtract) || part.is(Operation::multiply);
        std::set<std::size_t> own;
        if (!(has_state && passes_on))
          own.insert((part.variables & bits) != 0 ? found.size() : one);

        // A product of long sums is not multiplied out.
        const bool expands =
          has_state && part.is(Operation::multiply) &&
          found[part.arguments[0]].size() * found[part.arguments[1]].size() <= 32;
        if (expands)
          for (const std::size_t a : found[part.arguments[0]])
            for (const std::size_t b : found[part.arguments[1]])
              own.insert(a == one ? b : b == one ? a : builder.apply(Operation::multiply, {a, b}));
        for (std::size_t a = 0; a < part.arguments.size() && has_state && !expands; ++a)
          for (const std::size_t inner : found[part.arguments[a]])
          {
            std::vector<std::size_t> branch = {part.arguments[0], builder.number(0),
                                               builder.number(0)};
            const bool is_guarded = is_choice && a > 0 && inner != one &&
                                    (builder.parts[branch[0]].variables & Formula::state_bits) == 0;
            branch[is_guarded ? a : 0] = inner;
            own.insert(is_guarded ? builder.apply(Operation::select, branch) : inner);
          }
        found.push_back(std::move(own));
      }
      found.back().erase(one);

      std::map<unsigned int, double> state;
      for (unsigned int v = first_of_state; v < Variables().size(); ++v)
        state[v] = v == first_of_state ? u : 0;
      std::vector<Expression> all;
      for (const std::size_t k : found.back())
        all.push_back(term.with_formula(builder.up_to(k).with(state)));
      return all;
    }

    void read_diffusion_and_nonlinear_source(Parameters &p, const std::string &space)
    {
      const Value source = p.at("Equation/Nonlinear source");
      if (const Expression g = source.expression(space + "tmu" + std::string("XYZ", p.dim));
          !g.is_zero())
        p.nonlinear_source = over_shell(p, g);
      for (const char *name : {"u", "ux", "uy", "uz"})
        if (p.scope.constants.count(name) + p.scope.tables.count(name) > 0 &&
            mentions(source.text, name))
          p.warnings.push_back(message(source.origin,
                                       ": A constant or a part of the mesh is called ",
                                       in_quotes(name), ", so that name is not the solution's."));

      // Noise changes in time only beside a t that is written out.
      const Value diffusion = p.at("Equation/Diffusion coefficient");
      diffusion.per_direction(p.dim, ';');
      for (const Value &entry : diffusion.list(';'))
        p.varying_diffusion.push_back(
          over_shell(p, entry.expression(space + (mentions(entry.text, "t") ? "tmu" : "mu"))));
      if (std::none_of(p.varying_diffusion.begin(), p.varying_diffusion.end(),
                       [](const Expression &a)
                       { return a.formula().uses(Formula::time_bit | Formula::state_bits); }))
      {
        const bool may_vanish =
          p.solver.method == Method::stepping || p.solver.method == Method::low_rank;
        p.varying_diffusion.clear();
        p.diffusion =
          densities(p, diffusion, space + 'm', may_vanish ? Sign::not_negative : Sign::positive);
      }
      if (!p.is_nonlinear())
        return;

      const double mean = mean_initial_value(p);
      const auto watch = [&](const char *key, const Expression &term)
      {
        for (const Expression &part : parts_with(Formula::time_bit, term, mean))
          p.nonlinear_in_time.emplace_back(key, part);
        for (const Expression &part : parts_with(Formula::place_bits, term, mean))
          p.nonlinear_in_space.push_back(part.or_zero());
      };
      if (p.nonlinear_source)
        watch("Equation/Nonlinear source", *p.nonlinear_source);
      for (const Expression &a : p.varying_diffusion)
      {
        const Formula fixed =
          a.formula().with({{time_variable, p.end_time / 2}, {first_of_state, mean}});
        p.diffusion.push_back(a.with_formula(fixed, Sign::not_negative).or_zero());
        watch("Equation/Diffusion coefficient", a);
      }
    }

    void read_velocity(Parameters &p, const std::string &space)
    {
      const Value velocity = p.at("Equation/Velocity");
      p.velocity = densities(p, velocity, space + 'm');
      const bool is_zero =
        std::all_of(p.velocity.begin(), p.velocity.end(), std::mem_fn(&Expression::is_zero));
      if (!is_zero || p.velocity.size() != 1)
        velocity.per_direction(p.dim, ';', false);
      if (is_zero)
        p.velocity.clear();
    }

    /// Differences take the capacity at the nodes. It may vanish on the boundary, as r^2 does at
    /// the centre of a sphere, and such a node takes it from the middle of its share of the box.
    void let_capacity_vanish(Parameters &p)
    {
      Place lower = {};
      Place upper = {};
      for (int d = 0; d < p.dim; ++d)
      {
        const std::vector<double> &lines = p.lines[d];
        const auto quarter = [&](const std::size_t i)
        {
          const double size =
            lines.empty() ? (p.upper[d] - p.lower[d]) / p.cells[d] : lines[i + 1] - lines[i];
          return std::ldexp(size, -2 - static_cast<int>(p.refinements));
        };
        lower[d] = p.lower[d] + quarter(0);
        upper[d] = p.upper[d] - quarter(p.cells[d] - 1);
      }
      p.capacity = p.capacity.vanishing_outside(lower, upper);
    }

    /// The factors in time that go with the n entries of another key.
    std::vector<Expression> factors_for(const Parameters &p,
                                        const std::string &key,
                                        const std::string &other,
                                        const std::size_t n)
    {
      std::vector<Expression> factors = p.at("Equation/" + key).expressions("t");
      p.at("Equation/" + (factors.empty() ? other : key))
        .require(factors.size() == n, other, " has ", n, " entries, but ", key, " has ",
                 factors.size(), ". Separate them by ';'.");
      return factors;
    }
  } // namespace

  std::set<std::string> read_constants(const Keys &keys, Scope &scope)
  {
    const Value order(keys, "Equation/Fractional order", scope);
    const std::vector<Value> orders = order.list(';');
    order.require(!orders.empty(), "A value is missing.");

    std::vector<std::pair<std::string, Value>> entries;
    std::set<std::string> names;
    for (Value entry : Value(keys, "Equation/Constants", scope).list(','))
    {
      const std::size_t equals = entry.text.find('=');
      const std::string name = trimmed(entry.text.substr(0, equals));
      entry.require(equals != std::string::npos && is_name(name), "Expected name=value, but got ",
                    in_quotes(entry.text), ". Write decimals with a point.");
      entry.require(!is_reserved(name) && scope.tables.count(name) == 0 &&
                      names.insert(name).second,
                    "The name '", name, "' is taken.");
      entry.text.erase(0, equals + 1);
      entry.origin += '/' + name;
      entries.emplace_back(name, std::move(entry));
    }
    entries.emplace_back("alpha", orders[0]);

    // Each gets its value after those that it uses. Until then, a name of the mesh or a built-in
    // one keeps its meaning.
    std::set<std::size_t> begun;
    const std::function<void(std::size_t)> define = [&](const std::size_t k)
    {
      const Value &entry = entries[k].second;
      for (std::size_t j = 0; j < entries.size(); ++j)
        if (const std::string &other = entries[j].first;
            scope.constants.count(other) == 0 && other != "Pi" && mentions(entry.text, other))
        {
          entry.require(begun.insert(j).second, "The constant '", other, "' depends on itself.");
          define(j);
        }
      scope.constants[entries[k].first] = k < names.size() ? entry.real() : order_from(entry);
    };
    for (std::size_t k = 0; k < entries.size(); ++k)
      if (begun.insert(k).second)
        define(k);
    return names;
  }

  void read_orders(Parameters &p)
  {
    const std::vector<Value> orders = p.at("Equation/Fractional order").list(';');
    const Value given = p.at("Equation/Order weights");
    std::vector<Value> weights = given.list(';');
    if (given.text == "1")
      weights.resize(orders.size(), given);
    given.require(weights.size() == orders.size(), "Fractional order has ", orders.size(),
                  " entries, but Order weights has ", weights.size(), ". Separate them by ';'.");
    for (std::size_t k = 0; k < orders.size(); ++k)
      p.orders.push_back({order_from(orders[k]), weights[k].real(Sign::positive)});
  }

  void read_equation(Parameters &p)
  {
    const std::string space("xyz", p.dim);
    p.initial_value = p.at("Equation/Initial value").expression(space + 't');
    const Value rate = p.at("Equation/Initial rate");
    p.initial_rate = rate.expression(space + 't');
    rate.require(p.highest_order() > 1 || p.initial_rate.is_zero(),
                 "An Initial rate needs a Fractional order above 1, but the highest is ",
                 p.highest_order(), ".");

    read_diffusion_and_nonlinear_source(p, space);
    read_velocity(p, space);
    p.capacity = density(p, p.at("Equation/Capacity"), space + 'm', Sign::positive);
    if (p.has_differences() && !p.mesh)
      let_capacity_vanish(p);
    p.reaction = density(p, p.at("Equation/Reaction coefficient"), space + 'm', Sign::not_negative);

    p.source = density(p, p.at("Equation/Source"), space + "tm");
    p.space_factors = densities(p, p.at("Equation/Source space factors"), space + 'm');
    p.time_factors =
      factors_for(p, "Source time factors", "Source space factors", p.space_factors.size());
    p.point_rates = factors_for(p, "Point source rates", "Point sources", p.point_sources.size());
    if (const Value exact = p.at("Equation/Exact solution"); !exact.text.empty())
      p.exact_solution = exact.expression(space + 't');

    p.dirichlet_value = p.at("Boundary/Dirichlet value").expression(space + "tb");
    p.flux = density(p, p.at("Boundary/Neumann flux"), space + "tb");
    p.robin = density(p, p.at("Boundary/Robin coefficient"), space + 'b', Sign::not_negative);
  }
} // namespace fracdeal::internal::front
