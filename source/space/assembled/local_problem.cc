#include "space/assembled/local_problem.h"

#include "space/assembled/assembled_matrix.h"
#include "space/matrix_rows.h"

#include <set>

namespace fracdeal::internal
{
  namespace
  {
    std::vector<Index> masters_in(const ConstraintLines &constraints)
    {
      std::vector<Index> masters;
      for (const MatrixEntry &entry : constraints.weights)
        masters.push_back(entry.column);
      return masters;
    }

    /// Appends to the `own` entries, which are sorted, those that other ranks have for the ghosts.
    void fetch_for_ghosts(std::vector<MatrixEntry> &own, const Partition &partition)
    {
      const Communicator &ranks = partition.ranks;
      Communicator::Mail<Index> questions(ranks.size());
      for (std::size_t i = partition.n_owned(); i < partition.n_local(); ++i)
        questions[partition.owner(i)].push_back(partition.global(i));
      questions = ranks.deliver(std::move(questions));

      Communicator::Mail<MatrixEntry> answers(ranks.size());
      for (unsigned int rank = 0; rank < ranks.size(); ++rank)
        for (const Index dof : questions[rank])
          answers[rank].insert(answers[rank].end(), first_from_row(own, dof),
                               first_from_row(own, dof + 1));
      for (const std::vector<MatrixEntry> &list : ranks.deliver(std::move(answers)))
        own.insert(own.end(), list.begin(), list.end());
    }
  } // namespace

  void LocalProblem::Rows::read(const Index row, SpatialMatrix::Row &entries) const
  {
    entries.clear();
    if (partition->owns(row))
      append_own(row, entries);
    const std::size_t n_own = entries.size();
    for (auto entry = first_from_row(received, row); entry != received.end() && entry->row == row;
         ++entry)
      entries.emplace_back(entry->column, entry->value);
    if (entries.size() > n_own)
      SpatialMatrix::merge_columns(entries);
  }

  LocalProblem::LocalProblem(const Partition &first,
                             const MatrixShare &stiffness,
                             const MatrixShare &mass,
                             ConstraintLines own)
  {
    sort_entries(own.lines);
    sort_entries(own.weights);
    k.partition = m.partition = partition = first.with_more_ghosts(masters_in(own));
    k.append_own = stiffness.append_row;
    m.append_own = mass.append_row;
    k.received = send_to_owners(stiffness.for_others, first);
    m.received = send_to_owners(mass.for_others, first);
    send_dependent_rows(k, own);
    send_dependent_rows(m, own);

    partition = partition->with_more_ghosts(unknowns_elsewhere());
    fetch_for_ghosts(own.lines, *partition);
    fetch_for_ghosts(own.weights, *partition);
    k.partition = m.partition = partition = partition->with_more_ghosts(masters_in(own));

    for (MatrixEntry &line : own.lines)
      line.row = partition->local(line.row);
    for (MatrixEntry &entry : own.weights)
      entry = {partition->local(entry.row), partition->local(entry.column), entry.value};
    constraints.emplace(partition, std::move(own));
    for (std::size_t c = 0;
         c < constraints->dofs.size() && constraints->dofs[c] < partition->n_owned(); ++c)
      constraints->eliminated[c] = has_only_diagonal(k, constraints->dofs[c]);
  }

  void LocalProblem::send_dependent_rows(Rows &rows, const ConstraintLines &own) const
  {
    // A row that the assembly has already moved to the masters stays where it is.
    const auto is_eliminated = [&](const Rows &matrix, const Index row)
    {
      struct
      {
        void for_row(const Index i, const std::function<void(Index, double)> &f) const
        {
          rows.for_global_row(i, f);
        }
        const Rows &rows;
      } const by_global_numbers = {matrix};
      return has_only_diagonal(by_global_numbers, row);
    };

    Communicator::Mail<MatrixEntry> outgoing(partition->ranks.size());
    for (const MatrixEntry &line : own.lines)
    {
      std::set<unsigned int> takers;
      for (auto entry = first_from_row(own.weights, line.row);
           entry != own.weights.end() && entry->row == line.row; ++entry)
        takers.insert(partition->owner(partition->local(entry->column)));
      takers.erase(partition->ranks.rank());
      if (takers.empty() || (is_eliminated(k, line.row) && is_eliminated(rows, line.row)))
        continue;
      for (const unsigned int rank : takers)
        rows.for_global_row(line.row,
                            [&](const Index column, const double value) {
                              outgoing[rank].push_back({line.row, column, value});
                            });
    }
    for (const std::vector<MatrixEntry> &list : partition->ranks.deliver(std::move(outgoing)))
      rows.received.insert(rows.received.end(), list.begin(), list.end());
    sort_entries(rows.received);
  }

  std::vector<Index> LocalProblem::unknowns_elsewhere() const
  {
    std::vector<Index> found;
    const auto note = [&](const Index dof, double)
    {
      if (partition->local(dof) == Partition::absent)
        found.push_back(dof);
    };
    for (const Rows *rows : {&k, &m})
    {
      for (std::size_t row = 0; row < partition->n_owned(); ++row)
        rows->for_global_row(partition->global(row), note);
      for (const MatrixEntry &entry : rows->received)
        for (const Index dof : {entry.row, entry.column})
          note(dof, entry.value);
    }
    return found;
  }
} // namespace fracdeal::internal
