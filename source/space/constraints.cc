#include "space/constraints.h"

#include "base/require.h"

#include <deal.II/lac/affine_constraints.h>

#include <algorithm>
#include <cmath>

namespace fracdeal::internal
{
  namespace
  {
    bool contains(const std::vector<Range> &ranges, const std::size_t i)
    {
      const auto range = std::partition_point(ranges.begin(), ranges.end(),
                                              [&](const Range &r) { return r.end <= i; });
      return range != ranges.end() && range->contains(i);
    }
  } // namespace

  ConstraintLines ConstraintLines::read(const dealii::AffineConstraints<double> &constraints,
                                        const std::size_t n_dofs,
                                        const std::vector<Range> &owned)
  {
    const auto check = [&](const std::size_t dof, const double value)
    {
      FRACDEAL_REQUIRE(dof < n_dofs, ExcBadInput, "The constraints refer to unknown ", dof,
                       ", but there are only ", n_dofs, ".");
      FRACDEAL_REQUIRE(std::isfinite(value), ExcBadInput, "A constraint has the value ", value,
                       " at unknown ", dof, ".");
      return static_cast<Index>(dof);
    };
    ConstraintLines found;
    for (const auto &line : constraints.get_lines())
    {
      const Index dof = check(line.index, line.inhomogeneity);
      if (!contains(owned, dof))
        continue;
      found.lines.push_back({dof, 0, line.inhomogeneity});
      for (const auto &[master, weight] : line.entries)
        if (weight != 0)
          found.weights.push_back({dof, check(master, weight), weight});
    }
    return found;
  }

  Constraints::Constraints(PartitionPointer given_partition, ConstraintLines given)
    : partition(std::move(given_partition))
    , weights(std::move(given.weights))
  {
    Entries &lines = given.lines;
    sort_entries(lines);
    sort_entries(weights);

    kinds.resize(partition->n_owned());
    kinds.resize(partition->n_local(), ghost);
    eliminated.resize(lines.size());
    for (const MatrixEntry &line : lines)
    {
      dofs.push_back(line.row);
      inhomogeneities.push_back(line.value);
      kinds[line.row] |= constrained;
    }
    for (const MatrixEntry &entry : weights)
    {
      FRACDEAL_REQUIRE(!is_constrained(entry.column), ExcBadInput, "Unknown ",
                       partition->global(entry.row), " depends on unknown ",
                       partition->global(entry.column),
                       ", which is constrained too. Call close() on the constraints first.");
      kinds[entry.row] |= linked;
      kinds[entry.column] |= linked;
      transposed.push_back({entry.column, entry.row, entry.value});
    }
    sort_entries(transposed);
    const std::size_t n_own_free =
      partition->n_owned() - place_of(static_cast<Index>(partition->n_owned()));
    n_free_in_all = static_cast<std::size_t>(partition->ranks.sum(static_cast<double>(n_own_free)));
  }

  std::size_t Constraints::place_of(const Index dof) const
  {
    return std::lower_bound(dofs.begin(), dofs.end(), dof) - dofs.begin();
  }

  bool Constraints::substitute(MatrixRow &entries, const std::size_t first) const
  {
    const auto is_replaced = [&](const auto &entry) { return is_constrained(entry.first); };
    for (std::size_t k = first, end = entries.size(); k < end; ++k)
      if (const auto [column, value] = entries[k]; is_linked(column))
        for (const MatrixEntry &master : masters(column))
          entries.emplace_back(master.column, master.value * value);
    const std::size_t size = entries.size();
    entries.erase(std::remove_if(entries.begin() + static_cast<std::ptrdiff_t>(first),
                                 entries.end(), is_replaced),
                  entries.end());
    return entries.size() < size;
  }

  void Constraints::add_weighted(double *dst,
                                 const double factor,
                                 const double *src,
                                 const bool transpose) const
  {
    for (const MatrixEntry &entry : transpose ? transposed : weights)
      dst[entry.row] += factor * entry.value * src[entry.column];
  }

  void Constraints::distribute(double *u) const
  {
    partition->update_ghosts(u);
    add_weighted(u, 1, u, false);
  }

  void Constraints::condense(double *load) const
  {
    add_weighted(load, 1, load, true);
    partition->send_to_owners(load, Partition::Combine::sum);
    set_zero(load);
  }

  std::vector<double> Constraints::of_ones() const
  {
    std::vector<double> z(dofs.size(), 1.);
    for (const MatrixEntry &entry : weights)
      z[place_of(entry.row)] -= entry.value;
    return z;
  }

  void Constraints::set_zero(double *values) const
  {
    for (const Index dof : dofs)
      values[dof] = 0;
    std::fill(values + partition->n_owned(), values + n_dofs(), 0.);
  }
} // namespace fracdeal::internal
