// Reads the orders, their weights, the kernel, and what they start from.

#include "inputs/parameters.h"
#include "inputs/text.h"

namespace fracdeal::internal::front
{
  namespace
  {
    using Sign = Expression::Sign;

    Order largest_in(const Parameters &p, const MemoryTerms::Derivative &term)
    {
      Order largest = {0, 0};
      for (const auto &[place, label] : p.inner_sites)
      {
        largest.weight = std::max(largest.weight, term.weight(place, 0, label));
        for (const double time : term.order.telling_times(p.end_time))
          largest.alpha = std::max(largest.alpha, term.order(place, time, label));
      }
      largest.alpha = term.order.is_constant() ? largest.alpha : std::min(largest.alpha, 1.);
      return largest;
    }

    void read_derivatives(Parameters &p, const std::string &variables)
    {
      const std::vector<Value> orders = p.at("Equation/Fractional order").list(';');
      const Value given = p.at("Equation/Order weights");
      std::vector<Value> weights = given.list(';');
      if (given.text == "1")
        weights.resize(orders.size(), given);
      given.require(weights.size() == orders.size(), "Fractional order has ", orders.size(),
                    " entries, but Order weights has ", weights.size(), ". Separate them by ';'.");
      for (std::size_t k = 0; k < orders.size(); ++k)
      {
        if (orders[k].in_time(variables).is_constant())
          constant_order(orders[k]);
        MemoryTerms::Derivative term = {orders[k].in_time(variables, Sign::positive),
                                        weights[k].expression(variables, Sign::not_negative)};
        term.largest = largest_in(p, term);
        if (!term.weight.is_zero())
          p.memory_terms.derivatives.push_back(std::move(term));
      }
    }

    /// Where the memory is weakest in the end, but not zero.
    Site weakest_site(const Parameters &p)
    {
      std::optional<Site> weakest;
      double least = HUGE_VAL;
      for (const Site &site : p.inner_sites)
      {
        const double rate = p.memory_terms.rate_after(p.end_time, site);
        p.at("Equation/Order weights")
          .require(rate > 0 || p.memory_terms.kernel, "All weights are zero",
                   p.has_local_memory ? " at " + describe(site.place, p.dim) : "",
                   ", and there is no Memory kernel. One of them must be positive.");
        if (rate > 0 && rate < least)
          std::tie(least, weakest) = std::pair(rate, site);
      }
      p.at("Equation/Memory kernel")
        .require(weakest || !p.memory_terms.derivatives.empty(),
                 "With all Order weights zero, the kernel must be positive.");
      return weakest.value_or(p.inner_sites[0]);
    }
  } // namespace

  double constant_order(const Value &entry)
  {
    const double order = entry.real();
    entry.require(order > 0 && order <= 2, "The order must lie above 0 and be at most 2, but is ",
                  order, ".");
    return order;
  }

  void read_memory(Parameters &p)
  {
    const std::string variables = std::string("xyz", p.dim) + 'm';
    MemoryTerms &terms = p.memory_terms;
    read_derivatives(p, variables);
    if (const Expression kernel = p.at("Equation/Memory kernel").expression(variables + 't');
        !kernel.is_zero())
      terms.kernel = kernel;
    const bool has_materials = p.mesh && p.mesh->material_groups.size() > 1;
    for (const Expression &term : p.memory_in_cells())
      p.has_local_memory =
        p.has_local_memory || term.depends_on_place() || (term.uses_label() && has_materials);
    p.memory_site = weakest_site(p);
    p.memory = terms.at({p.memory_site}, p.end_time);

    const Value immobile = p.at("Equation/Immobile initial value");
    if (immobile.text.empty())
      return;
    const auto has_order = [&](const auto &test)
    { return std::any_of(terms.derivatives.begin(), terms.derivatives.end(), test); };
    immobile.require(
      has_order([](const auto &term) { return term.order.is_constant() && term.order() == 1; }),
      "It needs a term with the Fractional order 1, for the part that is mobile.");
    immobile.require(
      terms.kernel ||
        has_order([](const auto &term) { return !term.order.is_constant() || term.order() < 1; }),
      "It needs a Memory kernel or an order below 1, for the part that is immobile.");
    p.immobile_value = immobile.expression(variables + 't');
  }
} // namespace fracdeal::internal::front
