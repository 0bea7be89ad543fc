#include <fracdeal/base/vector_view.h>

#include "base/require.h"

#include <deal.II/base/index_set.h>

namespace fracdeal::internal
{
  VectorView::VectorView(double *data,
                         const std::size_t n_stored,
                         const std::uint64_t size,
                         const dealii::IndexSet &owned,
                         const bool read_only)
    : data(data)
    , n_stored(n_stored)
    , n_owned(owned.n_elements())
    , size(size)
    , read_only(read_only)
  {
    for (auto interval = owned.begin_intervals(); interval != owned.end_intervals(); ++interval)
      intervals.emplace_back(*interval->begin(), std::uint64_t{interval->last()} + 1);
  }

  void VectorView::require(const std::uint64_t expected_size, const bool writable) const
  {
    FRACDEAL_REQUIRE(size == expected_size, ExcBadInput, "A vector has ", size, " entries where ",
                     expected_size, " are needed.");
    FRACDEAL_REQUIRE(n_stored == n_owned && !(writable && read_only), ExcBadInput,
                     "A vector has ghost entries. Pass one that holds only what this rank owns.");
  }
} // namespace fracdeal::internal
