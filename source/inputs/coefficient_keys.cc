// Reads what K and M are assembled with, and the nonlinear terms.

#include "inputs/expression/formula_on_points.h"
#include "inputs/parameters.h"
#include "inputs/text.h"
#include "space/diffusion_tensor.h"

namespace fracdeal::internal::front
{
  namespace
  {
    using Sign = Expression::Sign;

    /// From a sample of the domain.
    double mean_initial_value(const Parameters &p)
    {
      constexpr std::size_t n_points = 200;
      const Expression initial = p.initial_value.or_zero().with_label(p.inner_sites[0].label);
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

    bool are_zero(const std::vector<Expression> &all)
    {
      return std::all_of(all.begin(), all.end(), std::mem_fn(&Expression::is_zero));
    }

    bool any_uses(const std::vector<Expression> &all, const unsigned int bits)
    {
      return std::any_of(all.begin(), all.end(),
                         [&](const Expression &one) { return one.formula().uses(bits); });
    }

    /// So many components with ; between them, or none for zero.
    std::vector<Expression>
    read_components(const Parameters &p, const Value &key, const std::size_t n, const char *form)
    {
      std::vector<Expression> all;
      for (const Value &entry : key.list(';'))
        all.push_back(over_shell(p, entry.in_time(std::string("xyz", p.dim) + 'm')));
      key.require(all.size() == n || (all.size() == 1 && are_zero(all)), in_quotes(key.text),
                  " has ", all.size(), " entries in ", p.dim, "D. ", form);
      return are_zero(all) ? std::vector<Expression>() : all;
    }

    /// The diagonal of a_T |v| I + (a_L - a_T) v v' / |v|, and then its entries xy, xz and yz.
    /// Empty for zero.
    std::vector<Expression> read_dispersion(Parameters &p)
    {
      const Value key = p.at("Equation/Dispersivity");
      const std::vector<Expression> lengths =
        key.expressions(std::string("xyz", p.dim) + 'm', Sign::not_negative);
      key.require(lengths.size() == 2 || (lengths.size() == 1 && (p.dim == 1 || are_zero(lengths))),
                  "Expected 'longitudinal; transverse', but got ", in_quotes(key.text), ".");
      for (const Expression &length : lengths)
      {
        for (const auto &[place, label] : p.inner_sites)
          length(place, 0, label);
        if (length.depends_on_place())
          p.dispersivities.push_back(length);
      }
      const std::vector<Expression> flow = p.flow();
      if (!are_zero(lengths) && flow.empty())
        p.warnings.push_back(key.origin +
                             ": It has no effect, since there is no Velocity or Drift.");
      if (are_zero(lengths) || flow.empty())
        return {};

      FormulaBuilder parts;
      const auto of = [&](const Expression &part) { return parts.add_all(part.formula()).back(); };
      const auto times = [&](const std::size_t a, const std::size_t b) {
        return parts.apply(Operation::multiply, {a, b});
      };
      const auto plus = [&](const std::size_t a, const std::size_t b) {
        return parts.apply(Operation::add, {a, b});
      };
      if (p.dim == 1)
        return {lengths[0].with_formula(
          parts.up_to(times(of(lengths[0]), parts.apply(Operation::absolute, {of(flow[0])}))))};
      std::size_t square = times(of(flow[0]), of(flow[0]));
      for (int d = 1; d < p.dim; ++d)
        square = plus(square, times(of(flow[d]), of(flow[d])));
      const std::size_t speed = parts.apply(Operation::square_root, {square});
      const std::size_t along = parts.apply(Operation::subtract, {of(lengths[0]), of(lengths[1])});
      const auto entry = [&](const int d, const int e)
      {
        const std::size_t share = parts.apply(
          Operation::divide, {times(of(flow[d]), of(flow[e])), plus(speed, parts.number(1e-300))});
        std::size_t sum =
          flow[d].is_zero() || flow[e].is_zero() ? parts.number(0) : times(along, share);
        sum = d == e ? plus(sum, times(of(lengths[1]), speed)) : sum;
        return lengths[0].with_formula(parts.up_to(sum));
      };
      return p.dim == 2 ? std::vector{entry(0, 0), entry(1, 1), entry(0, 1)}
                        : std::vector{entry(0, 0), entry(1, 1), entry(2, 2),
                                      entry(0, 1), entry(0, 2), entry(1, 2)};
    }

    void read_cross_diffusion(Parameters &p, const std::vector<Expression> &dispersion)
    {
      const Value key = p.at("Equation/Cross diffusion");
      const std::size_t n = p.dim * (p.dim - 1) / 2;
      p.cross =
        read_components(p, key, n, "Give none in 1D, A_xy in 2D, and 'A_xy; A_xz; A_yz' in 3D.");
      const bool is_given = !p.cross.empty();
      for (std::size_t k = 0; k < n && !dispersion.empty(); ++k)
        if (is_given)
          p.cross[k] = p.cross[k].plus(dispersion[p.dim + k]);
        else
          p.cross.push_back(dispersion[p.dim + k]);
      if (are_zero(p.cross))
        p.cross.clear();
      p.has_own_cross_diffusion = is_given && !p.cross.empty();
      (is_given ? key : p.at("Equation/Dispersivity"))
        .require(p.cross.empty() || !p.has_differences(), "Finite differences do not take ",
                 is_given ? "a Cross diffusion" : "a Dispersivity in a flow across the axes",
                 ". Use finite elements.");
    }

    /// Of some times in the run, that at which the sum of some coefficients' sizes is largest, or
    /// least for the sign -1.
    double
    time_of_largest(const Parameters &p, const std::vector<Expression> &all, const double sign)
    {
      std::vector<double> times = {p.end_time / 2};
      for (const Expression &coefficient : all)
        for (const double time : coefficient.telling_times(p.end_time))
          times.push_back(time);
      double best_time = times[0];
      double best = -HUGE_VAL;
      for (std::size_t k = 0; k < times.size() && any_uses(all, Formula::time_bit); ++k)
      {
        double sum = 0;
        for (const Expression &coefficient : all)
          for (const auto &[place, label] : p.inner_sites)
            sum += sign * std::abs(coefficient.or_zero()(place, times[k], label));
        if (sum > best)
          std::tie(best, best_time) = std::pair(sum, times[k]);
      }
      return best_time;
    }

    void read_nonlinear_source(Parameters &p, const std::string &space)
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
    }

    /// Takes the diffusion apart into what is assembled, and what depends on u. If no other
    /// coefficient `changes`, its dependence on t goes with the latter, which is quicker.
    void read_diffusion(Parameters &p,
                        std::vector<Expression> dispersion,
                        const bool changes,
                        const double reference_time)
    {
      const Value key = p.at("Equation/Diffusion coefficient");
      key.per_direction(p.dim, ';');
      std::vector<Expression> given;
      for (const Value &entry : key.list(';'))
        given.push_back(over_shell(p, entry.in_time(std::string("xyz", p.dim) + "mu")));
      const bool varies = any_uses(given, Formula::state_bits | (changes ? 0 : Formula::time_bit));
      const Method method = p.solver.method;
      const bool may_vanish = varies || changes || method == Method::stepping ||
                              method == Method::low_rank ||
                              (method == Method::automatic && !dispersion.empty());
      const Sign sign = may_vanish ? Sign::not_negative : Sign::positive;
      const double mean = varies ? mean_initial_value(p) : 0;
      for (std::size_t d = 0; d < (dispersion.empty() ? given.size() : p.dim); ++d)
      {
        const Expression &a = given[given.size() > 1 ? d : 0];
        Expression fixed = a.with_formula(a.formula(), Sign::not_negative);
        if (varies)
        {
          fixed =
            a.with_formula(
               a.formula().with({{time_variable, p.end_time / 2}, {first_of_state, mean}}), sign)
              .or_zero();
          p.varying_diffusion.push_back(
            dispersion.empty() ? a : a.plus(dispersion[d].at_time(reference_time)));
        }
        for (std::size_t k = 0; k < p.inner_sites.size() && !dispersion.empty(); ++k)
          fixed(p.inner_sites[k].place, reference_time, p.inner_sites[k].label);

        // Messages about a sum name the key of its first term.
        const bool is_plain = fixed.is_constant() && !fixed.is_zero();
        p.diffusion.push_back(dispersion.empty() ? fixed.with_formula(fixed.formula(), sign)
                              : is_plain         ? dispersion[d].plus(fixed, sign)
                                                 : fixed.plus(dispersion[d], sign));
      }
    }

    /// Lists the parts of the terms that the steps and the cells must follow.
    void list_parts(Parameters &p)
    {
      const auto watch_in_time = [&](const char *key, const std::vector<Expression> &terms)
      {
        for (const Expression &term : terms)
          if (term.depends_on_time())
            p.terms_in_time.emplace_back(key, term);
      };
      watch_in_time("Equation/Fractional order", p.memory_terms.of_derivatives());
      if (p.changing)
      {
        watch_in_time("Equation/Velocity", p.changing->velocity);
        watch_in_time("Equation/Drift", p.changing->drift);
        watch_in_time("Equation/Reaction coefficient", {p.changing->reaction});
        watch_in_time("Boundary/Robin coefficient", {p.changing->robin});
        watch_in_time("Equation/Diffusion coefficient", p.changing->diffusion);
        watch_in_time("Equation/Cross diffusion", p.changing->cross);
      }
      if (!p.nonlinear_source && p.varying_diffusion.empty())
        return;
      const double mean = mean_initial_value(p);
      const auto watch = [&](const char *key, const Expression &term)
      {
        watch_in_time(key, parts_with(Formula::time_bit, term, mean));
        for (const Expression &part : parts_with(Formula::place_bits, term, mean))
          p.nonlinear_in_space.push_back(part.or_zero());
      };
      if (p.nonlinear_source)
        watch("Equation/Nonlinear source", *p.nonlinear_source);
      for (const Expression &a : p.varying_diffusion)
        watch("Equation/Diffusion coefficient", a);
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
  } // namespace

  std::vector<Expression> Coefficients::flow() const
  {
    std::vector<Expression> sum = velocity.empty() ? drift : velocity;
    for (std::size_t d = 0; d < drift.size() && !velocity.empty(); ++d)
      sum[d] = sum[d].plus(drift[d]);
    return sum;
  }

  Coefficients Coefficients::at_time(const double time) const
  {
    Coefficients fixed = *this;
    fixed.time = time;
    for (std::vector<Expression> *all :
         {&fixed.diffusion, &fixed.cross, &fixed.velocity, &fixed.drift})
      for (Expression &component : *all)
        component = component.at_time(time);
    fixed.reaction = reaction.at_time(time);
    fixed.robin = robin.at_time(time);
    return fixed;
  }

  void require_definite(const Parameters &p, const Variables &at, const double slack)
  {
    const Coefficients &given = p.given();
    dealii::Tensor<2, 3> a;
    const auto evaluate = [&]
    {
      for (int d = 0, k = 0; d < p.dim; ++d)
      {
        // The given one has a single u. The one that varies has the dispersion of a single time.
        a[d][d] = given.diffusion_along(d).formula()(at);
        if (const auto &varying = p.varying_diffusion; !varying.empty())
          a[d][d] +=
            varying[varying.size() > 1 ? d : 0].formula()(at) - p.diffusion_along(d).formula()(at);
        for (int e = d + 1; e < p.dim; ++e)
          a[d][e] = a[e][d] = given.cross[k++].formula()(at);
      }
    };

    // A value that is missing has a message of its own.
    if (!succeeds(evaluate) || !std::isfinite(a.norm_square()))
      return;
    FRACDEAL_REQUIRE(is_semidefinite(a, slack), ExcBadInput, given.cross[0].origin(),
                     ", at t = ", at[time_variable],
                     any_uses(p.varying_diffusion, Formula::state_bits)
                       ? message(" and u = ", at[first_of_state])
                       : "",
                     ": ", indefinite_at(describe(Place{at[0], at[1], at[2]}, p.dim)));
  }

  void read_coefficients(Parameters &p)
  {
    const std::string space("xyz", p.dim);
    const char *const form =
      "Give one for each direction, separate them by ';', and write decimals with a point.";
    read_nonlinear_source(p, space);
    p.velocity = read_components(p, p.at("Equation/Velocity"), p.dim, form);
    p.drift = read_components(p, p.at("Equation/Drift"), p.dim, form);
    const std::vector<Expression> dispersion = read_dispersion(p);
    read_cross_diffusion(p, dispersion);
    p.capacity = over_shell(p, p.at("Equation/Capacity").expression(space + 'm', Sign::positive),
                            Sign::positive);
    if (p.has_differences() && !p.mesh)
      let_capacity_vanish(p);
    const auto density = [&](const char *key, const char label) {
      return over_shell(p, p.at(key).in_time(space + label, Sign::not_negative),
                        Sign::not_negative);
    };
    p.reaction = density("Equation/Reaction coefficient", 'm');
    p.robin = density("Boundary/Robin coefficient", 'b');

    // The cells are chosen for the strongest flow. What is taken back from a large reaction would
    // leave its rounding.
    const std::vector<Expression> flows = joined<Expression>({p.velocity, p.drift});
    const bool changes =
      any_uses(joined<Expression>({flows, p.cross, {p.reaction, p.robin}}), Formula::time_bit);
    const double reference_time = time_of_largest(p, flows, 1);
    read_diffusion(p, dispersion, changes, reference_time);
    if (changes)
    {
      const Coefficients &given = p.changing.emplace(p);
      static_cast<Coefficients &>(p) = given.at_time(reference_time);
      p.reaction = given.reaction.at_time(time_of_largest(p, {given.reaction}, -1));
      p.robin = given.robin.at_time(time_of_largest(p, {given.robin}, -1));
    }
    list_parts(p);

    // A run would meet most faults of the tensor late, and try finer cells first.
    const bool is_known =
      p.has_own_cross_diffusion && !any_uses(p.varying_diffusion, Formula::state_bits);
    for (int k = 1; k <= 32 && is_known && (changes || !p.varying_diffusion.empty()); ++k)
      for (const Site &site : p.inner_sites)
        require_definite(p, variables_at(site, k * p.end_time / 32), 1e-9);
  }
} // namespace fracdeal::internal::front
