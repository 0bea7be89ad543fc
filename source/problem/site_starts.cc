#include "problem/site_starts.h"

#include "inputs/expression/formula_on_points.h"

namespace fracdeal::internal::front
{
  namespace
  {
    /// For each local unknown, whether its sites on all ranks have values further apart than
    /// `gap`. NaN stands for no value. The two ends of a periodic direction count as one node, and
    /// a hanging node goes with its masters.
    std::vector<char> jumps_of(const std::vector<double> &values,
                               const double gap,
                               const MemoryField &field,
                               const Constraints &constraints)
    {
      const std::size_t n = constraints.n_dofs();
      const auto least_of = [&](const double sign)
      {
        std::vector<double> least(n, HUGE_VAL);
        for (std::size_t site = 0; site < values.size(); ++site)
        {
          Index dof = field.nodes[site];
          if (constraints.is_linked(dof))
            for (const MatrixEntry &master : constraints.masters(field.nodes[site]))
              dof = master.value == 1 ? master.column : dof;
          least[dof] = std::fmin(least[dof], sign * values[site]);
        }
        constraints.partition->send_to_owners(least.data(), Partition::Combine::least);
        constraints.partition->update_ghosts(least.data());
        return least;
      };
      const std::vector<double> low = least_of(1);
      const std::vector<double> high = least_of(-1);
      std::vector<char> jumps(n);
      for (std::size_t dof = 0; dof < n; ++dof)
        jumps[dof] = static_cast<char>(-high[dof] - low[dof] > gap);
      for (const Index dof : constraints.dofs)
        if (constraints.is_linked(dof))
          for (const MatrixEntry &master : constraints.masters(dof))
            jumps[dof] = std::max(jumps[dof], jumps[master.column]);
      return jumps;
    }
  } // namespace

  std::vector<SiteStart> site_starts(const Parameters &p,
                                     const Discretization &domain,
                                     const Constraints &constraints,
                                     const MemorySites &sites)
  {
    const std::array<Expression, 3> data = {p.initial_value, p.initial_rate,
                                            p.immobile_value.value_or(p.initial_value)};
    const auto varies = [](const Expression &one)
    { return one.depends_on_place() || one.uses_label(); };
    if (std::none_of(data.begin(), data.end(), varies))
      return {};

    const MemoryField &field = *sites.field;
    const std::vector<char> of_memory = jumps_of(sites.marks, 0, field, constraints);
    std::vector<char> of_data(of_memory.size());
    std::array<std::vector<double>, 3> values;
    for (std::size_t k = 0; k < data.size(); ++k)
    {
      const auto at = [&](const Site &site) { return data[k](site.place, 0, site.label); };
      Extent all;
      values[k].assign(field.n_sites(), NAN);
      const auto sample = [&]
      {
        for (const Site &site : p.inner_sites)
          succeeds([&] { all.add(at(site)); });
        for (std::size_t site = 0; site < field.n_sites(); ++site)
          if (of_memory[field.nodes[site]] != 0)
            values[k][site] = at(sites.insides[site]);
      };
      domain.ranks.run_and_share_errors(sample);
      const std::vector<char> own =
        jumps_of(values[k], 1e-5 * all.width() + 1e-13 * all.magnitude(), field, constraints);
      for (std::size_t dof = 0; dof < own.size(); ++dof)
        of_data[dof] = std::max(of_data[dof], own[dof]);
    }
    std::vector<SiteStart> starts;
    for (Index site = 0; site < field.n_sites(); ++site)
      if (of_data[field.nodes[site]] != 0 && of_memory[field.nodes[site]] != 0)
        starts.push_back(
          {site, values[0][site], values[0][site] - values[2][site], values[1][site]});
    return starts;
  }
} // namespace fracdeal::internal::front
