// Reads the constants and the data.

#include "inputs/parameters.h"

namespace fracdeal::internal::front
{
  namespace
  {
    /// For what the equation integrates over the body or its surface.
    Expression density(const Parameters &p, const Value &key, const std::string &variables)
    {
      return over_shell(p, key.expression(variables));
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
    const auto is_variable = [&](const std::string &name)
    { return mentions(orders[0].text, name) && names.count(name) == 0; };
    const std::vector<std::string> variables = {"x", "y", "z", "t", "material", "u"};
    if (std::none_of(variables.begin(), variables.end(), is_variable))
      entries.emplace_back("alpha", orders[0]);
    else
      scope.formulas["alpha"] = orders[0].text;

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
      scope.constants[entries[k].first] = k < names.size() ? entry.real() : constant_order(entry);
    };
    for (std::size_t k = 0; k < entries.size(); ++k)
      if (begun.insert(k).second)
        define(k);
    return names;
  }

  void read_equation(Parameters &p)
  {
    const std::string space("xyz", p.dim);
    p.initial_value = p.at("Equation/Initial value").expression(space + "tm");
    const Value rate = p.at("Equation/Initial rate");
    p.initial_rate = rate.expression(space + "tm");
    rate.require(p.highest_order() > 1 || p.initial_rate.is_zero(),
                 "An Initial rate needs a Fractional order above 1, but the highest is ",
                 p.highest_order(), ".");

    read_coefficients(p);
    p.source = density(p, p.at("Equation/Source"), space + "tm");
    for (const Value &entry : p.at("Equation/Source space factors").list(';'))
      p.space_factors.push_back(density(p, entry, space + 'm'));
    p.time_factors =
      factors_for(p, "Source time factors", "Source space factors", p.space_factors.size());
    p.point_rates = factors_for(p, "Point source rates", "Point sources", p.point_sources.size());
    if (const Value exact = p.at("Equation/Exact solution"); !exact.text.empty())
      p.exact_solution = exact.expression(space + 't');

    p.dirichlet_value = p.at("Boundary/Dirichlet value").expression(space + "tb");
    p.flux = density(p, p.at("Boundary/Neumann flux"), space + "tb");
  }
} // namespace fracdeal::internal::front
