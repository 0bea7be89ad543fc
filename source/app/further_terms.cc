#include "app/further_terms.h"

#include "base/extent.h"
#include "time/signal.h"

namespace fracdeal::app
{
  using internal::message;

  namespace
  {
    constexpr const char *diffusion_key = "Equation/Diffusion coefficient";
    constexpr const char *source_key = "Equation/Nonlinear source";

    std::string place_variables(const Parameters &p)
    {
      return std::string("xyz").substr(0, p.dim);
    }

    /// Whether a constant, a table or a part of the mesh has the name.
    bool is_hidden(const Parameters &p, const std::string &name)
    {
      return p.scope.constants.count(name) + p.scope.tables.count(name) > 0;
    }

    /// The mean and the range of the initial value, from a sample.
    std::pair<double, internal::Extent> initial_sample(const Parameters &p)
    {
      constexpr std::size_t n_points = 200;
      const Expression initial = p.initial_value.or_zero();
      double sum = 0;
      internal::Extent extent;
      for (std::size_t k = 1; k <= n_points; ++k)
      {
        Place place = {};
        for (int d = 0; d < p.dim; ++d)
          place[d] = p.lower[d] + (p.upper[d] - p.lower[d]) *
                                    internal::golden(static_cast<std::size_t>(std::pow(k, d + 1)));
        if (p.mesh)
          place = p.mesh->vertices[(k - 1) * p.mesh->vertices.size() / n_points];
        sum += initial(place);
        extent.add(initial(place));
      }
      return {sum / n_points, extent};
    }

    /// An entry with numbers for u and its slopes, and for t if one is given.
    Expression frozen(const Parameters &p,
                      Value entry,
                      const double u,
                      const std::optional<double> time,
                      const Expression::Sign sign)
    {
      for (const std::string name : state_names)
        if (!is_hidden(p, name))
          entry.text = with_value(entry.text, name, message('(', name == "u" ? u : 0.73, ')'));
      if (time)
        entry.text = with_value(entry.text, "t", message('(', *time, ')'));
      const bool has_time = mentions(entry.text, "t");
      return entry.expression(place_variables(p) + (has_time ? "tm" : "m"), sign);
    }

    void read_nonlinear_terms(Parameters &p)
    {
      const std::string space = place_variables(p);
      const Value source = value_of(p, source_key);
      if (const Expression g = source.expression(space + "tmu" + std::string("XYZ", p.dim));
          !g.is_zero())
        p.nonlinear_source = g;
      for (const char *name : state_names)
        if (is_hidden(p, name) && mentions(source.text, name))
          p.warnings.push_back(message(source.origin,
                                       ": A constant or a part of the mesh is called ",
                                       in_quotes(name), ", so that name is not the solution's."));
      if (!p.nonlinear_source && !has_varying_diffusion(p))
        return;

      // A term is often zero for the initial value, so it is watched at a u near that. What it does
      // in time may show only beyond some threshold.
      const auto [mean, extent] = initial_sample(p);
      const double spread = extent.width() > 0 ? extent.width() : mean != 0 ? 0.01 * mean : 1;
      const auto watch = [&, near = mean](const char *key, const Value &entry)
      {
        const bool has_both = mentions(entry.text, "t") && mentions(entry.text, "u");
        for (const double distance :
             has_both ? std::vector{0.37, -0.41, 9.3, -8.7} : std::vector{0.37})
          p.frozen_terms.emplace_back(
            key, frozen(p, entry, near + distance * spread, {}, Expression::Sign::any));
      };
      if (p.nonlinear_source)
        watch(source_key, source);
      if (!has_varying_diffusion(p))
        return;
      for (const Value &entry : value_of(p, diffusion_key).list(';'))
      {
        p.varying_diffusion.push_back(
          entry.expression(space + (mentions(entry.text, "t") ? "tmu" : "mu")));
        p.diffusion.push_back(
          frozen(p, entry, mean, p.end_time / 2, Expression::Sign::not_negative).or_zero());
        watch(diffusion_key, entry);
      }
    }

    void read_velocity(Parameters &p)
    {
      const Value velocity = value_of(p, "Equation/Velocity");
      for (const Value &entry : velocity.list(';'))
        p.velocity.push_back(entry.expression(place_variables(p) + 'm'));
      const bool is_zero =
        std::all_of(p.velocity.begin(), p.velocity.end(), std::mem_fn(&Expression::is_zero));
      if (!is_zero || p.velocity.size() != 1)
        velocity.per_direction(p.dim, ';', false);
      if (is_zero)
        p.velocity.clear();
    }

    void refuse_unsupported(const Parameters &p)
    {
      value_of(p, "Equation/Initial rate")
        .require(p.highest_order() > 1 || p.initial_rate.is_zero(),
                 "An Initial rate needs a Fractional order above 1, but the highest is ",
                 p.highest_order(), ".");

      const Value method = value_of(p, "Solver/Method");
      method.require(!p.is_nonlinear() || p.method == Method::automatic ||
                       p.method == Method::stepping,
                     "Method = ", name_of(p.method), " does not take ",
                     p.nonlinear_source ? "a Nonlinear source"
                                        : "a Diffusion coefficient that depends on t or u",
                     ". Use stepping or auto.");
      if (p.velocity.empty())
        return;
      method.require(p.method != Method::direct,
                     "Method = direct does not take a Velocity. Use auto, stepping, low rank or "
                     "gmres.");
      value_of(p, "Solver/Spatial solver")
        .require(p.spatial_solver != SpatialSolver::multigrid,
                 "Spatial solver = multigrid does not take a Velocity. The others do.");
      value_of(p, "Solver/Scaling")
        .require(p.scaling != Scaling::on, "Scaling = on does not take a Velocity.");
    }
  } // namespace

  double order_from(const Value &entry)
  {
    const double order = entry.real();
    entry.require(order > 0 && order < 2, "The order must lie above 0 and below 2, but is ", order,
                  ".");
    return order;
  }

  void read_orders(Parameters &p)
  {
    const std::vector<Value> orders = value_of(p, "Equation/Fractional order").list(';');
    const Value given = value_of(p, "Equation/Order weights");
    std::vector<Value> weights = given.list(';');
    if (given.text == "1")
      weights.resize(orders.size(), given);
    given.require(weights.size() == orders.size(), "Fractional order has ", orders.size(),
                  " entries, but Order weights has ", weights.size(), ". Separate them by ';'.");
    for (std::size_t k = 0; k < orders.size(); ++k)
      p.orders.push_back({order_from(orders[k]), weights[k].real(Expression::Sign::positive)});
  }

  bool has_varying_diffusion(const Parameters &p)
  {
    const std::string text = p.settings[diffusion_key];
    return mentions(text, "t") || std::any_of(std::begin(state_names), std::end(state_names),
                                              [&](const char *name) {
                                                return mentions(text, name) && !is_hidden(p, name);
                                              });
  }

  void read_further_terms(Parameters &p)
  {
    p.initial_rate = value_of(p, "Equation/Initial rate").expression(place_variables(p) + 't');
    read_velocity(p);
    read_nonlinear_terms(p);
    refuse_unsupported(p);
  }
} // namespace fracdeal::app
