#include "space/constraints.h"

#include "base/require.h"

#include <deal.II/lac/affine_constraints.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <tuple>

namespace fracdeal::internal
{
  namespace
  {
    bool comes_before(const MatrixEntry &a, const MatrixEntry &b)
    {
      return std::tie(a.row, a.column) < std::tie(b.row, b.column);
    }

    bool contains(const std::vector<Range> &ranges, const std::size_t i)
    {
      const auto range = std::partition_point(ranges.begin(), ranges.end(),
                                              [&](const Range &r) { return r.end <= i; });
      return range != ranges.end() && range->contains(i);
    }

    void require_indices(const std::size_t n_dofs)
    {
      FRACDEAL_REQUIRE(n_dofs < std::numeric_limits<Index>::max(), ExcNotSupported, "There are ",
                       n_dofs, " spatial unknowns, but fewer than 2^32 are supported.");
    }
  } // namespace

  Constraints::Constraints(const dealii::AffineConstraints<double> &constraints,
                           const std::size_t n_dofs,
                           const Communicator &row_ranks,
                           const std::vector<Range> &owned)
  {
    require_indices(n_dofs);
    Entries lines;
    row_ranks.run_and_share_errors(
      [&]
      {
        const auto check = [&](const std::size_t dof, const double value)
        {
          FRACDEAL_REQUIRE(dof < n_dofs, ExcBadInput, "The constraints refer to unknown ", dof,
                           ", but there are only ", n_dofs, ".");
          FRACDEAL_REQUIRE(std::isfinite(value), ExcBadInput, "A constraint has the value ", value,
                           " at unknown ", dof, ".");
          return static_cast<Index>(dof);
        };
        for (const auto &line : constraints.get_lines())
        {
          const Index dof = check(line.index, line.inhomogeneity);
          if (!contains(owned, dof))
            continue;
          lines.push_back({dof, 0, line.inhomogeneity});
          for (const auto &[master, weight] : line.entries)
            if (weight != 0)
              weights.push_back({dof, check(master, weight), weight});
        }
      });
    weights = row_ranks.concatenate(std::move(weights));
    close(n_dofs, row_ranks.concatenate(std::move(lines)));
  }

  Constraints::Constraints(const std::size_t n_dofs, Entries lines, Entries entries)
    : weights(std::move(entries))
  {
    require_indices(n_dofs);
    close(n_dofs, std::move(lines));
  }

  void Constraints::close(const std::size_t n_dofs, Entries lines)
  {
    if (!std::is_sorted(lines.begin(), lines.end(), comes_before))
      std::sort(lines.begin(), lines.end(), comes_before);
    std::sort(weights.begin(), weights.end(), comes_before);

    kinds.resize(n_dofs);
    eliminated.resize(lines.size());
    for (const MatrixEntry &line : lines)
    {
      dofs.push_back(line.row);
      inhomogeneities.push_back(line.value);
      kinds[line.row] = constrained;
    }
    for (const MatrixEntry &entry : weights)
    {
      FRACDEAL_REQUIRE(!is_constrained(entry.column), ExcBadInput, "Unknown ", entry.row,
                       " depends on unknown ", entry.column,
                       ", which is constrained too. Call close() on the constraints first.");
      kinds[entry.row] |= linked;
      kinds[entry.column] |= linked;
      transposed.push_back({entry.column, entry.row, entry.value});
    }
    std::sort(transposed.begin(), transposed.end(), comes_before);
  }

  std::size_t Constraints::place_of(const Index dof) const
  {
    return std::lower_bound(dofs.begin(), dofs.end(), dof) - dofs.begin();
  }

  void Constraints::add_weighted(double *dst,
                                 const double factor,
                                 const double *src,
                                 const bool transpose) const
  {
    for (const MatrixEntry &entry : transpose ? transposed : weights)
      dst[entry.row] += factor * entry.value * src[entry.column];
  }

  void Constraints::condense(double *load) const
  {
    add_weighted(load, 1, load, true);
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
  }
} // namespace fracdeal::internal
