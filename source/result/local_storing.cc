#include "result/local_storing.h"

namespace fracdeal::internal::front
{
  LocalStoring::LocalStoring(const ProblemData &data, const BoundaryTerms &terms)
    : of_parts(terms.ids.size(), std::vector<double>(data.system->n_steps()))
    , n_dofs(data.system->n_dofs())
    , n_stages(data.system->time_matrix().n_stages())
    , changes(n_stages * n_dofs)
    , start(n_dofs)
  {
    const MemoryField &field = *data.system->memory_field;
    std::vector<Index> sites;
    std::map<Index, Index> places;
    for (const auto &[part, dof, fraction] : terms.nodes)
      for (Index site = field.first_site[dof]; site < field.first_site[dof + 1]; ++site)
      {
        shares.push_back({part, places.try_emplace(site, sites.size()).first->second, fraction});
        sites.resize(places.size(), site);
      }
    history.emplace(data, std::move(sites), 0.);
  }

  void LocalStoring::add(const unsigned int row, const double *u)
  {
    std::transform(u, u + n_dofs, start.begin(), &changes[row % n_stages * n_dofs], std::minus());
    if ((row + 1) % n_stages != 0)
      return;
    start.assign(u, u + n_dofs);
    const std::size_t first = row + 1 - n_stages;
    history->open({first, first + n_stages});
    const Array<LocalHistory::Values> &taken = history->close({changes.data(), n_dofs, n_stages});
    history->count_from_here();
    for (const auto &[part, place, fraction] : shares)
      for (unsigned int i = 0; i < n_stages; ++i)
        of_parts[part][first + i] += fraction * taken[place].at[i];
  }
} // namespace fracdeal::internal::front
