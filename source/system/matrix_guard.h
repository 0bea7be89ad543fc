#pragma once

#include <fracdeal/base/compatibility.h>

#include <functional>
#include <string>
#include <utility>

namespace fracdeal::internal
{
  /// Notices when one of the user's matrices has died or changed.
  class MatrixGuard
  {
  public:
    /// The array of the entries on this rank, and its length.
    using Values = std::pair<const double *, std::size_t>;

    MatrixGuard(const Observable &matrix, std::string name, std::function<Values()> values);

    void require_unchanged() const;

  private:
    double fingerprint() const;

    Watch watch;
    std::string name;
    std::function<Values()> values;
    double original;
  };

} // namespace fracdeal::internal
