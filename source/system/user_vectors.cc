#include "system/user_vectors.h"

#include "system/vector_storage.h"

namespace fracdeal::internal
{
  namespace
  {
    bool has_same_rows(const VectorView &view, const Partition &partition)
    {
      return std::equal(view.intervals.begin(), view.intervals.end(), partition.owned.begin(),
                        partition.owned.end(),
                        [](const auto &interval, const Range &range)
                        { return interval.first == range.begin && interval.second == range.end; });
    }
  } // namespace

  std::vector<double>
  local_values(const VectorView &view, const Partition &partition, const Communicator &ranks)
  {
    if (!partition.is_divided())
      return gather_whole(view, partition.n_global, ranks);
    ranks.run_and_share_errors([&] { view.require(partition.n_global, false); });
    std::vector<double> local(partition.n_local());
    if (ranks.any(!has_same_rows(view, partition)))
      partition.pick(local.data(), gather_whole(view, partition.n_global, ranks).data());
    else
    {
      std::copy_n(view.data, view.n_owned, local.data());
      partition.update_ghosts(local.data());
    }
    return local;
  }

  void fill_view(const VectorView &view, const Partition &partition, const double *local)
  {
    view.require(partition.n_global, true);
    if (!partition.is_divided())
      return copy_owned(view, local);
    FRACDEAL_REQUIRE(
      has_same_rows(view, partition), ExcBadInput,
      "A vector must be divided among the ranks as the rows of the stiffness matrix are.");
    std::copy_n(local, view.n_owned, view.data);
  }
} // namespace fracdeal::internal
