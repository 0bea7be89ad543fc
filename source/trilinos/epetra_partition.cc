#include "base/require.h"
#include "space/partition.h"

#include <Epetra_Import.h>
#include <Epetra_Map.h>
#include <Epetra_MpiComm.h>
#include <Epetra_Vector.h>

#include <set>

namespace fracdeal::internal
{
  namespace
  {
    /// Epetra reports an error by a negative number.
    void check_epetra(const int code)
    {
      AssertThrow(code >= 0,
                  dealii::ExcMessage(message("Epetra has returned the error ", code, ".")));
    }

    /// The map of some local unknowns. Collective.
    Epetra_Map map_of(const Partition &partition, const Range unknowns)
    {
      std::vector<int> numbers(unknowns.size());
      for (std::size_t k = 0; k < numbers.size(); ++k)
        numbers[k] = static_cast<int>(partition.global(unknowns.begin + k));
      partition.ranks.check_for_errors();
      return {-1, static_cast<int>(numbers.size()), numbers.data(), 0,
              Epetra_MpiComm(partition.ranks.get())};
    }

    class EpetraPartition : public Partition
    {
    public:
      EpetraPartition(const Communicator &ranks,
                      const std::size_t n_global,
                      std::vector<Range> owned,
                      std::vector<Index> given_ghosts)
        : Partition(ranks, n_global, std::move(owned), std::move(given_ghosts))
        , owned_map(map_of(*this, {0, n_owned()}))
        , ghost_map(map_of(*this, {n_owned(), n_local()}))
        , plan(ghost_map, owned_map)
      {
        const int n = ghost_map.NumMyElements();
        std::vector<int> owners(n);

        // The last argument must be null on all ranks or on none, also on one without ghosts.
        check_epetra(
          owned_map.RemoteIDList(n, ghost_map.MyGlobalElements(), owners.data(), nullptr));
        ghost_owners.assign(owners.begin(), owners.end());
      }

      void update_ghosts(double *values) const override
      {
        const Epetra_Vector mine(View, owned_map, values);
        Epetra_Vector theirs(View, ghost_map, values + n_owned());
        ranks.check_for_errors();
        check_epetra(theirs.Import(mine, plan, Insert));
      }

      void send_to_owners(double *values, const Combine how) const override
      {
        Epetra_Vector mine(View, owned_map, values);
        const Epetra_Vector theirs(View, ghost_map, values + n_owned());
        ranks.check_for_errors();
        check_epetra(mine.Export(theirs, plan, how == Combine::sum ? Add : Epetra_Min));
      }

      PartitionPointer with_more_ghosts(const std::vector<Index> &wanted) const override
      {
        std::set<Index> more;
        for (const Index dof : wanted)
          if (local(dof) == absent)
            more.insert(dof);
        std::vector<Index> all = ghosts;
        all.insert(all.end(), more.begin(), more.end());
        return divide_unknowns(ranks, n_global, owned, std::move(all));
      }

    private:
      Epetra_Map owned_map;
      Epetra_Map ghost_map;
      Epetra_Import plan;
    };
  } // namespace

  PartitionPointer divide_unknowns(const Communicator &ranks,
                                   const std::size_t n_global,
                                   std::vector<Range> owned,
                                   std::vector<Index> ghosts)
  {
    FRACDEAL_REQUIRE(n_global <= std::numeric_limits<int>::max(), ExcNotSupported, "There are ",
                     n_global, " spatial unknowns, but Trilinos's AMG takes fewer than 2^31.");

    // A rank that has no unknown at all gets a ghost.
    owned.erase(std::remove_if(owned.begin(), owned.end(),
                               [](const Range &range) { return range.size() == 0; }),
                owned.end());
    if (owned.empty() && ghosts.empty())
      ghosts = {0};
    return std::make_shared<EpetraPartition>(ranks, n_global, std::move(owned), std::move(ghosts));
  }
} // namespace fracdeal::internal
