#include "solvers/spatial/local_inverse.h"

#include <numeric>

namespace fracdeal::internal
{
  using kernels::simd;

  std::size_t LocalInverse::find_reach() const
  {
    std::size_t found = 0;
    MatrixRow entries;
    for (std::size_t row = 0; row < space.n_dofs(); ++row)
    {
      entries.clear();
      space.stiffness().append_row(row, entries);
      space.mass().append_row(row, entries);
      for (const std::pair<std::size_t, double> entry : entries)
        found = std::max(found, std::max(entry.first, row) - std::min(entry.first, row));
    }
    return found;
  }

  void LocalInverse::pivot_within_node(const std::size_t k, const std::size_t p)
  {
    const std::size_t dof = k / p;
    std::size_t best = k;
    for (std::size_t i = k + 1; i < (dof + 1) * p; ++i)
      best = std::abs(band[at(i, k)]) > 4 * std::abs(band[at(best, k)]) ? i : best;
    if (best == k)
      return;
    const std::size_t first = (dof - std::min(dof, *reach)) * p;
    double *row = &band[at(k, first)];
    std::swap_ranges(row, row + ((dof + *reach + 1) * p - first), &band[at(best, first)]);
    std::swap(row_order[k], row_order[best]);
  }

  void LocalInverse::factorize_band(const MoreRows &more)
  {
    const LocalHistory &history = shapes->history;
    const std::size_t p = history.n_rows;
    const std::size_t n = space.n_dofs() * p;
    width = (*reach + 1) * p - 1;
    band.assign(n * (2 * width + 1), 0.);
    MatrixRow entries;
    for (Index dof = 0; dof < space.n_dofs(); ++dof)
      for (std::size_t i = 0, row = dof * p; i < p; ++i, ++row)
      {
        if (space.constraints.is_constrained(dof))
        {
          band[at(row, row)] = 1;
          continue;
        }
        entries.clear();
        space.stiffness().append_row(dof, entries);
        if (more)
          more(i, dof, entries);
        for (const auto &[column, value] : entries)
          if (std::max(column, dof) - std::min(column, dof) <= *reach)
            band[at(row, column * p + i)] += value;
        const auto add_site = [&](const Index site, const double factor)
        {
          const LocalHistory::Block &block = history.blocks[history.field.kinds[site]];
          history.field.for_columns(space.constraints, site,
                                    [&](Index, const Index column, const double value)
                                    {
                                      const bool fits =
                                        std::max(column, dof) - std::min(column, dof) <= *reach;
                                      for (std::size_t j = 0; j < p && fits; ++j)
                                        band[at(row, column * p + j)] +=
                                          factor * value * block.columns[j].at[i];
                                    });
        };
        history.field.for_sites_in(space.constraints, dof, add_site);
      }

    row_order.resize(n);
    std::iota(row_order.begin(), row_order.end(), 0);
    for (std::size_t k = 0; k < n; ++k)
    {
      pivot_within_node(k, p);
      const std::size_t end = std::min(k + width + 1, n);
      std::size_t length = end - k - 1;
      while (length > 0 && band[at(k, k + length)] == 0)
        --length;
      for (std::size_t i = k + 1; i < end; ++i)
        if (double *row = &band[at(i, k)]; *row != 0)
        {
          *row /= band[at(k, k)];
          simd().combine(row + 1, 1, row + 1, -*row, &band[at(k, k)] + 1, length);
        }
    }
  }

  void LocalInverse::solve_band(const VectorBlock dst, const ConstVectorBlock src) const
  {
    const std::size_t p = src.count;
    std::vector<double> x(space.n_dofs() * p);
    for (std::size_t i = 0; i < x.size(); ++i)
    {
      const std::size_t first = i - std::min(i, width);
      x[i] = src[row_order[i] % p][i / p] - simd().dot(&band[at(i, first)], &x[first], i - first);
    }
    for (std::size_t i = x.size(); i-- > 0;)
    {
      const double *row = &band[at(i, i)];
      x[i] -= simd().dot(row + 1, &x[i] + 1, std::min(width, x.size() - 1 - i));
      dst[i % p][i / p] = x[i] /= *row;
    }
  }

  bool LocalInverse::moves_on_to(const BlockShapes &window)
  {
    shapes = &window;
    const auto is_near = [](const double a, const double b) { return a <= 2 * b && b <= 2 * a; };
    return !is_exact() && !space.ranks().any(!std::equal(strengths.begin(), strengths.end(),
                                                         window.strengths.begin(), is_near));
  }

  void LocalInverse::open(const BlockShapes &window, const SpatialSolver kind, const MoreRows &more)
  {
    shapes = &window;
    if (kind == SpatialSolver::factorization && !space.partition().is_divided())
    {
      reach = reach ? *reach : find_reach();
      if (*reach <= 12)
        return factorize_band(more);
    }
    band.clear();
    if (!more && kind == sparse_kind && moves_on_to(window))
      return;

    // The geometric mean of two strengths keeps the matrix symmetric.
    strengths = window.strengths;
    const MemoryField &field = window.history.field;
    const auto append = [&](const std::size_t row, MatrixRow &entries)
    {
      field.for_sites_in(space.constraints, static_cast<Index>(row),
                         [&](const Index site, const double factor)
                         {
                           const double own = factor * std::sqrt(strengths[field.kinds[site]]);
                           field.for_columns(
                             space.constraints, site,
                             [&](const Index other, const Index column, const double value) {
                               entries.emplace_back(
                                 column, own * value * std::sqrt(strengths[field.kinds[other]]));
                             });
                         });
      if (more)
        more(window.history.n_rows / 2, row, entries);
    };
    sparse = {};
    sparse_kind = SpatialSolver::automatic;
    sparse = make_inverses(kind, space, {0}, true, append, !more)[0];
    sparse_kind = kind;
  }

  void LocalInverse::apply(const VectorBlock dst, const ConstVectorBlock src) const
  {
    if (is_exact())
      return solve_band(dst, src);
    sparse(dst, src);
    if (src.count == 1)
      return;
    const std::size_t n = space.n_dofs();
    std::vector<double> room(src.data, src.data + src.count * n);
    const VectorBlock work = {room.data(), n, src.count};
    shapes->history.add_mapped(work, dst,
                               [&](const Index site, const LocalHistory::Values &x)
                               {
                                 const Index kind = shapes->history.field.kinds[site];
                                 const double shift = strengths[kind];
                                 const double ratio =
                                   shift > 0 ? shift / shapes->strengths[kind] : 0;
                                 LocalHistory::Values y = product_of(
                                   shapes->inverses[shapes->shape_for(shapes->tilts[kind])], x);
                                 for (unsigned int k = 0; k < kernels::block_steps; ++k)
                                   y.at[k] = shift * (ratio * y.at[k] - x.at[k]);
                                 return y;
                               });
    sparse(dst, work);
  }
} // namespace fracdeal::internal
