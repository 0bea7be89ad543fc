#pragma once

/// @file
/// How fracdeal's templates hand any of deal.II's vectors to compiled code.

#include <fracdeal/base/compatibility.h>

#include <cstdint>
#include <type_traits>
#include <utility>
#include <vector>

/// @cond
namespace fracdeal::internal
{
  using Intervals = std::vector<std::pair<std::uint64_t, std::uint64_t>>;

  /// The entries that this rank owns, which lie in `intervals` and are stored in their order.
  struct VectorView
  {
    VectorView(double *data,
               std::size_t n_stored,
               std::uint64_t size,
               const dealii::IndexSet &owned,
               bool read_only);

    /// Throws ExcBadInput unless the vector has this size, and can be written if that is asked.
    void require(std::uint64_t expected_size, bool writable) const;

    double *data;
    std::size_t n_stored;
    std::size_t n_owned = 0;
    std::uint64_t size;
    bool read_only;
    Intervals intervals;
  };

  template <typename VectorType>
  using IfDealVector = decltype(std::declval<const VectorType &>().locally_owned_elements(),
                                std::declval<const VectorType &>().begin(),
                                0);

  template <typename VectorType>
  VectorView view_of(const VectorType &vector)
  {
    static_assert(std::is_same_v<typename VectorType::value_type, double>,
                  "fracdeal works with vectors of double.");
    return {const_cast<double *>(vector.begin()),
            static_cast<std::size_t>(vector.end() - vector.begin()), vector.size(),
            vector.locally_owned_elements(), vector.has_ghost_elements()};
  }
} // namespace fracdeal::internal
/// @endcond
