#include "problem/changing_stiffness.h"

#include "base/parallel.h"

namespace fracdeal::internal::front
{
  namespace
  {
    /// dst += factor times the product with a stiffness that has all its rows.
    void add_stiffness_product(double *dst,
                               const double factor,
                               const AssembledStiffness &k,
                               const double *u)
    {
      for_chunks(k.row_sums.size(), rows_per_task,
                 [&](const std::size_t begin, const std::size_t end) {
                   k.matrix.multiply({dst + begin, 0, 1}, 1, factor, {u, 0, 1}, {begin, end},
                                     k.row_sums.data());
                 });
    }

    struct ChangeLinearization : Linearization
    {
      ChangeLinearization(const Constraints &constraints,
                          std::shared_ptr<const AssembledStiffness> change,
                          std::unique_ptr<const Linearization> given)
        : constraints(constraints)
        , change(std::move(change))
        , others(std::move(given))
      {
        growth = others ? others->growth : Extent{0, 0};
      }

      void subtract_product(double *dst, const double *v) const override
      {
        if (others)
          others->subtract_product(dst, v);
        std::vector<double> whole(v, v + constraints.n_dofs());
        constraints.distribute(whole.data());
        add_stiffness_product(dst, 1, *change, whole.data());
        constraints.condense(dst);
      }

      void append_row(const std::size_t row, MatrixRow &entries) const override
      {
        if (others)
          others->append_row(row, entries);
        constraints.append_condensed(row, entries,
                                     [&](const std::size_t source, const double factor)
                                     {
                                       change->matrix.for_row(
                                         source, [&](const Index j, const double value)
                                         { entries.emplace_back(j, factor * value); });
                                     });
      }

      const Constraints &constraints;
      std::shared_ptr<const AssembledStiffness> change;
      std::unique_ptr<const Linearization> others;
    };
  } // namespace

  ChangingStiffness::ChangingStiffness(const Parameters &p,
                                       const Discretization &domain,
                                       const std::size_t n_dofs,
                                       std::shared_ptr<const NonlinearTerm> others)
    : p(p)
    , domain(domain)
    , n_dofs(n_dofs)
    , others(std::move(others))
    , fixed(domain.assemble_stiffness(p))
  {
  }

  std::shared_ptr<const AssembledStiffness> ChangingStiffness::change_at(const double time) const
  {
    for (const auto &[known, change] : recent)
      if (known == time)
        return change;
    Coefficients now = p.changing->at_time(time);
    std::tie(now.is_lumped, now.is_upwinded) = std::pair(p.is_lumped, p.is_upwinded);
    AssembledStiffness k;
    domain.ranks.run_and_share_errors([&] { k = domain.assemble_stiffness(now); });

    // The operator may have more ghosts than these cells.
    const std::size_t n_rows = k.row_sums.size();
    const auto append = [&](const std::size_t row, MatrixRow &entries)
    {
      if (row >= n_rows)
        return;
      k.matrix.append_row(row, entries);
      fixed.matrix.for_row(row, [&](const Index j, const double value)
                           { entries.emplace_back(j, -value); });
    };
    k.matrix = CsrMatrix(n_dofs, append);
    kernels::simd().combine(k.row_sums.data(), 1, k.row_sums.data(), -1, fixed.row_sums.data(),
                            n_rows);
    k.row_sums.resize(n_dofs);
    for (const auto &[id, dof, weight] : fixed.outflow)
      k.outflow.push_back({id, dof, -weight});
    if (recent.size() >= kernels::block_steps)
      recent.pop_front();
    return recent.emplace_back(time, std::make_shared<const AssembledStiffness>(std::move(k)))
      .second;
  }

  void ChangingStiffness::evaluate(const double time, const double *u, double *dst) const
  {
    if (others)
      others->evaluate(time, u, dst);
    else
      std::fill_n(dst, n_dofs, 0.);
    add_stiffness_product(dst, -1, *change_at(time), u);
  }

  std::unique_ptr<const Linearization> ChangingStiffness::linearize(const SpatialOperator &space,
                                                                    const double time,
                                                                    const double *u,
                                                                    const bool for_picard) const
  {
    auto change = change_at(time);
    return std::make_unique<ChangeLinearization>(
      space.constraints, std::move(change),
      others ? others->linearize(space, time, u, for_picard) : nullptr);
  }
} // namespace fracdeal::internal::front
