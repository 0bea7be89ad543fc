#include "space/assembled/divided_rules.h"

namespace fracdeal::internal
{
  std::vector<bool> ask_owners(const Partition &partition,
                               const std::function<bool(std::size_t)> &holds)
  {
    std::vector<double> answers(partition.n_local());
    for (std::size_t i = 0; i < partition.n_owned(); ++i)
      answers[i] = holds(i) ? 1 : 0;
    partition.update_ghosts(answers.data());
    return {answers.begin(), answers.end()};
  }

  std::vector<bool> flagged_anywhere(const Partition &partition, const std::vector<Index> &flagged)
  {
    std::vector<double> counts(partition.n_local());
    for (const Index dof : flagged)
      counts[dof] = 1;
    partition.send_to_owners(counts.data(), Partition::Combine::sum);
    return ask_owners(partition, [&](const std::size_t i) { return counts[i] > 0; });
  }

  Rule summed_at_owners(Rule rule, PartitionPointer on_cells, PartitionPointer rows)
  {
    rule.at(0).apply = [add = rule[0].apply, on_cells = std::move(on_cells),
                        rows = std::move(rows)](const FieldReader &read, double *dst)
    {
      std::vector<double> sums(on_cells->n_local());
      add(read, sums.data());
      on_cells->send_to_owners(sums.data(), Partition::Combine::sum);
      for (std::size_t i = 0; i < on_cells->n_owned(); ++i)
        dst[i] += sums[i];
      if (rows)
        rows->update_ghosts(dst);
    };
    return rule;
  }

  Rule boundary_values_at_owners(Rule rule,
                                 PartitionPointer on_cells,
                                 const Constraints &constraints,
                                 std::vector<MatrixEntry> followers,
                                 const std::vector<Index> &replaced)
  {
    const std::vector<bool> is_replaced = flagged_anywhere(*on_cells, replaced);
    const bool has_followers = on_cells->ranks.any(!followers.empty());
    rule.at(0).apply = [add = rule[0].apply, on_cells = std::move(on_cells),
                        dofs = constraints.dofs, followers = std::move(followers), is_replaced,
                        has_followers](const FieldReader &read, double *z)
    {
      // The owner of a node starts from its z, or from zero if some rank will add a new value.
      const std::size_t n_owned = on_cells->n_owned();
      std::vector<double> values(on_cells->n_local());
      for (std::size_t c = 0; c < dofs.size() && dofs[c] < n_owned; ++c)
        values[dofs[c]] = is_replaced[dofs[c]] ? 0 : z[c];
      add(read, values.data());
      on_cells->send_to_owners(values.data(), Partition::Combine::sum);
      on_cells->update_ghosts(values.data());
      if (has_followers)
      {
        std::vector<double> sums = values;
        std::fill(sums.data() + n_owned, sums.data() + sums.size(), 0.);
        for (const MatrixEntry &entry : followers)
          sums[entry.row] += entry.value * values[entry.column];
        on_cells->send_to_owners(sums.data(), Partition::Combine::sum);
        on_cells->update_ghosts(sums.data());
        values.swap(sums);
      }
      for (std::size_t c = 0; c < dofs.size(); ++c)
        z[c] = values[dofs[c]];
    };
    return rule;
  }
} // namespace fracdeal::internal
