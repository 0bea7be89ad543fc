// Brings together what a rank needs to work the constraints into its own rows of K and M.
//
// The row of a free unknown in C' A takes in the rows of the hanging nodes that depend on it, and
// those may belong to other ranks. Its columns may be constrained ghosts, whose masters take their
// place in C' A C. So such rows and constraints are sent, and all that they name becomes a ghost.

#include "space/assembled/assembled_operator.h"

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

    /// The rows of a matrix that this rank owns or was sent, by global numbers.
    struct SharedRows
    {
      void operator()(const std::size_t row, MatrixRow &entries) const
      {
        if (first.owns(static_cast<Index>(row)))
          share.append_row(row, entries);
        for (const MatrixEntry &entry : RowOfEntries(received, row))
          entries.emplace_back(entry.column, entry.value);
      }

      bool is_eliminated(const Index row) const
      {
        return !share.keeps_constrained_rows && has_only_diagonal(std::cref(*this), row);
      }

      /// Sends the row of each constrained unknown to the owners of its masters. One that the
      /// assembly has already moved to the masters stays where it is.
      void send_dependent_rows(const ConstraintLines &own,
                               const Partition &partition,
                               const SharedRows &stiffness)
      {
        Communicator::Mail<MatrixEntry> outgoing(partition.ranks.size());
        for (const MatrixEntry &line : own.lines)
        {
          std::set<unsigned int> takers;
          for (const MatrixEntry &master : RowOfEntries(own.weights, line.row))
            takers.insert(partition.owner(partition.local(master.column)));
          takers.erase(partition.ranks.rank());
          if (takers.empty() || (stiffness.is_eliminated(line.row) && is_eliminated(line.row)))
            continue;
          MatrixRow entries;
          (*this)(line.row, entries);
          for (const unsigned int rank : takers)
            for (const auto &[column, value] : entries)
              outgoing[rank].push_back({line.row, column, value});
        }
        for (const std::vector<MatrixEntry> &list : partition.ranks.deliver(std::move(outgoing)))
          received.insert(received.end(), list.begin(), list.end());
        sort_entries(received);
      }

      /// Appends the unknowns that the rows name and this rank does not own.
      void list_others(std::vector<Index> &found) const
      {
        MatrixRow entries;
        for (std::size_t row = 0; row < first.n_owned(); ++row)
        {
          entries.clear();
          share.append_row(first.global(row), entries);
          for (const auto &entry : entries)
            if (!first.owns(entry.first))
              found.push_back(entry.first);
        }
        for (const MatrixEntry &entry : received)
          found.insert(found.end(), {entry.row, entry.column});
      }

      /// It refers to this object and to the partition.
      AppendRow by_local_numbers(const Partition &partition) const
      {
        return [this, &partition](const std::size_t row, MatrixRow &entries)
        {
          const std::size_t n_before = entries.size();
          (*this)(partition.global(row), entries);
          for (std::size_t k = n_before; k < entries.size(); ++k)
            entries[k].first = partition.local(entries[k].first);
        };
      }

      const Partition &first;
      const MatrixShare &share;
      std::vector<MatrixEntry> received = send_to_owners(share.for_others, first);
    };
  } // namespace

  std::shared_ptr<const SpatialOperator>
  make_distributed_operator(const Partition &first,
                            const MatrixShare &stiffness,
                            const MatrixShare &mass,
                            ConstraintLines own,
                            std::vector<double> reaction_sums)
  {
    std::shared_ptr<const SpatialOperator> made;
    const auto make = [&]
    {
      sort_entries(own.lines);
      sort_entries(own.weights);
      PartitionPointer partition = first.with_more_ghosts(masters_in(own));
      SharedRows rows[] = {{first, stiffness}, {first, mass}};
      std::vector<Index> others;
      for (SharedRows &matrix : rows)
      {
        matrix.send_dependent_rows(own, *partition, rows[0]);
        matrix.list_others(others);
      }

      partition = partition->with_more_ghosts(others);
      fetch_for_ghosts(own.lines, *partition);
      fetch_for_ghosts(own.weights, *partition);
      partition = partition->with_more_ghosts(masters_in(own));
      const AppendRow k = rows[0].by_local_numbers(*partition);
      const AppendRow m = rows[1].by_local_numbers(*partition);

      for (MatrixEntry &line : own.lines)
        line.row = partition->local(line.row);
      for (MatrixEntry &entry : own.weights)
        entry = {partition->local(entry.row), partition->local(entry.column), entry.value};
      Constraints constraints(partition, std::move(own));
      if (!stiffness.keeps_constrained_rows)
        constraints = with_eliminated_rows(std::move(constraints), k);
      if (first.ranks.any(!reaction_sums.empty()))
        reaction_sums.resize(partition->n_local());
      made = std::make_shared<AssembledOperator>(
        k, m, std::move(constraints), AssembledOperator::Origin{{}, {}, std::move(reaction_sums)});
    };
    first.ranks.run_and_share_errors(make);
    return made;
  }
} // namespace fracdeal::internal
