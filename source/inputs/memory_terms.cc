#include "inputs/memory_terms.h"

#include "base/parallel.h"
#include "base/require.h"
#include "inputs/expression/formula_on_points.h"
#include "inputs/table/table.h"
#include "inputs/text.h"

#include <cmath>

namespace fracdeal::internal::front
{
  namespace
  {
    /// Gives the values of an expression at all sites, for any time.
    std::function<std::vector<double>(double)> at_sites(const Expression &expression,
                                                        const std::vector<Site> &sites)
    {
      const auto coordinates = std::make_shared<std::vector<double>>();
      std::vector<Label> labels;
      for (const auto &[place, label] : sites)
      {
        coordinates->insert(coordinates->end(), place.begin(), place.end());
        labels.push_back(label);
      }
      if (sites.empty())
        return [](double) { return std::vector<double>(); };
      PointSet points = PointSet::list(coordinates, coordinates->data(), 3, sites.size());
      points.set_labels(std::move(labels));
      const FieldPointer field = expression.field();
      return [field, on_points = field->on(points, expression.depends_on_time()),
              n = sites.size()](const double time)
      {
        std::vector<double> values(n);
        const FieldReader read = on_points(time);
        for_chunks(n, 4096,
                   [&](const std::size_t begin, const std::size_t end) {
                     read(0, {begin, end}, &values[begin]);
                   });
        return values;
      };
    }

    std::function<std::vector<double>(double)> orders_at_sites(const Expression &order,
                                                               const std::vector<Site> &sites)
    {
      return [order, values_at = at_sites(order, sites)](const double time)
      {
        std::vector<double> values = values_at(time);
        for (double &value : values)
        {
          FRACDEAL_REQUIRE(
            value <= 1 + 1e-14, ExcBadInput, order.origin(),
            ": An order that varies must be at most 1, but is ", value,
            order.depends_on_time() ? message(" at t = ", time) : "",
            ". For one above 1 in a part of the domain, give it a weight that is zero elsewhere.");
          value = std::min(value, 1.);
        }
        return values;
      };
    }

    /// The times at which an argument that rises or falls with t passes the knots of a table.
    std::vector<double> times_of_knots(const std::vector<double> &knots,
                                       const Formula &argument,
                                       const Site &site,
                                       const double end_time)
    {
      const double first = 1e-60 * end_time;
      const double last = 1e6 * end_time;
      const auto at = [&](const double time) { return argument(variables_at(site, time)); };
      const bool rises = at(last) > at(first);
      std::set<double> times;
      const auto add = [&](const double knot)
      {
        double ends[2] = {first, last};
        for (int k = 0; k < 62; ++k)
        {
          const double middle = std::sqrt(ends[0]) * std::sqrt(ends[1]);
          ends[(at(middle) < knot) == rises ? 0 : 1] = middle;
        }
        times.insert(ends[0] == first ? 0 : ends[1]);
      };

      // A fit needs only a part of a long table.
      for (std::size_t i = 0; i < knots.size(); i += 1 + std::min(i / 50, knots.size() / 1000))
        add(knots[i]);
      add(knots.back());
      return {times.begin(), times.end()};
    }

    bool has_time(const Formula::Part &part)
    {
      return (part.variables & Formula::time_bit) != 0;
    }

    /// As MemoryKernel::Rows, from the table in t that a site looks up.
    std::vector<double>
    rows_of_kernel(const Formula &kernel, const Site &site, const double end_time)
    {
      const std::vector<double> values = kernel.needed_values(variables_at(site, end_time));
      std::vector<double> rows;
      std::vector<char> has_table(values.size());
      for (std::size_t k = 0; k < values.size(); ++k)
      {
        const Formula::Part &part = kernel.parts[k];
        std::size_t n_in_time = 0;
        for (unsigned int a = 0; !std::isnan(values[k]) && a < part.arguments.size(); ++a)
        {
          const std::size_t argument = part.arguments[a];
          has_table[k] = std::max(has_table[k], has_table[argument]);
          n_in_time += has_time(kernel.parts[argument]) ? 1 : 0;
          if (part.table == nullptr || !has_time(kernel.parts[argument]))
            continue;
          const std::vector<double> own =
            times_of_knots(part.table->knots(a), kernel.up_to(argument), site, end_time);
          FRACDEAL_REQUIRE(rows.empty() || rows == own, ExcBadInput,
                           "Each summand of the kernel may have only one table in t.");
          rows = own;
          has_table[k] = 1;
        }
        FRACDEAL_REQUIRE(has_table[k] == 0 || n_in_time < 2 ||
                           !(part.is(Operation::add) || part.is(Operation::subtract)),
                         ExcBadInput,
                         "A table in t may only be added to other terms in t outside all brackets, "
                         "as in 2*K(t) + 2*exp(-t).");
      }
      return rows;
    }

    /// A table is known at its own rows, so a sum with one is fitted term by term.
    std::vector<Formula> fitted_terms(const Formula &kernel)
    {
      const auto is_table = [](const Formula::Part &part)
      { return part.table != nullptr && has_time(part); };
      const Formula::Part &last = kernel.parts.back();
      if (!last.is(Operation::add) ||
          std::none_of(kernel.parts.begin(), kernel.parts.end(), is_table))
        return {kernel};
      std::vector<Formula> all;
      for (const std::size_t argument : last.arguments)
        for (Formula &term : fitted_terms(kernel.up_to(argument)))
          all.push_back(std::move(term));
      return all;
    }
  } // namespace

  Variables variables_at(const Site &site, const double time)
  {
    return {site.place[0], site.place[1], site.place[2], time, static_cast<double>(site.label)};
  }

  Memory MemoryTerms::at(const std::vector<Site> &sites, const double end_time) const
  {
    Memory memory;
    memory.n_kinds = sites.size();
    for (const auto &[order, weight, largest] : derivatives)
      if (order.is_constant() && weight.is_constant())
        memory.orders.push_back(largest);
      else
        memory.varying.push_back({largest, at_sites(weight, sites)(0),
                                  order.is_constant() ? nullptr : orders_at_sites(order, sites),
                                  order.depends_on_time()});
    if (!kernel)
      return memory;
    for (const Formula &term : fitted_terms(kernel->formula()))
    {
      const Expression k = kernel->with_formula(term);
      const auto values = [k, sites](const std::size_t kind, const double time)
      { return k.formula()(variables_at(sites[kind], time)); };
      const auto rows = [k, sites, end_time](const std::size_t kind)
      { return rows_of_kernel(k.formula(), sites[kind], end_time); };
      const auto origin = [k, sites](const std::size_t kind)
      {
        return k.origin() +
               (k.depends_on_place() || k.uses_label()
                  ? "," + k.where(sites[kind].place, sites[kind].label)
                  : "") +
               ": ";
      };
      memory.kernels.push_back(
        {std::make_shared<MemoryKernel>(values, sites.size(), origin, rows), 1});
    }
    return memory;
  }

  double MemoryTerms::rate_after(const double time, const Site &site) const
  {
    const auto value = [&](const Expression &term, const double t)
    {
      double found = 0;
      succeeds([&] { found = term.formula()(variables_at(site, t)); });
      return std::isfinite(found) ? std::max(found, 0.) : 0;
    };
    double sum = 0;
    for (const Derivative &term : derivatives)
      sum += value(term.weight, 0) * std::pow(time, -value(term.order, time));
    for (int k = 1; k <= 16 && kernel; ++k)
      sum += std::ldexp(3, -2 * k) * value(*kernel, std::ldexp(time, 1 - 2 * k));
    return sum;
  }

  std::vector<Expression> MemoryTerms::of_derivatives() const
  {
    std::vector<Expression> all;
    for (const Derivative &term : derivatives)
      all.insert(all.end(), {term.order, term.weight});
    return all;
  }

  std::vector<Expression> parts_in_space(const Expression &expression)
  {
    const Formula &formula = expression.formula();
    std::set<std::size_t> outermost = {formula.result()};
    for (const Formula::Part &part : formula.parts)
      if ((part.variables & Formula::time_bit) != 0)
        outermost.insert(part.arguments.begin(), part.arguments.end());
    std::vector<Expression> all;
    for (const std::size_t k : outermost)
      if (const unsigned int used = formula.parts[k].variables;
          used != 0 && (used & Formula::time_bit) == 0)
        all.push_back(expression.with_formula(formula.up_to(k)).or_zero());
    return all;
  }
} // namespace fracdeal::internal::front
