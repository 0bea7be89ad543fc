#include "space/spatial_operator.h"

#include <algorithm>

namespace fracdeal::internal
{
  double SpatialOperator::fastest_rate() const
  {
    return largest_rate.get(
      [&]
      {
        const std::vector<double> k = stiffness().diagonal();
        const std::vector<double> m = mass().diagonal();
        const Range rows = owned_rows();
        double rate = 0;
        for (std::size_t i = rows.begin; i < rows.end; ++i)
          if (!constraints.is_constrained(i))
            rate = std::max(rate, k[i] / m[i]);
        return communicator().max(rate);
      });
  }

  CsrMatrix SpatialOperator::shifted_matrix(const double shift) const
  {
    return {n_dofs(), [&](const std::size_t row, const auto &emit)
            {
              if (constraints.is_constrained(row))
                return emit(static_cast<Index>(row), 1.);
              thread_local SpatialMatrix::Row entries;
              entries.clear();
              mass().append_row(row, entries);
              for (auto &entry : entries)
                entry.second *= shift;
              stiffness().append_row(row, entries);
              std::sort(entries.begin(), entries.end());
              for (std::size_t k = 0; k < entries.size(); ++k)
                if (k + 1 < entries.size() && entries[k + 1].first == entries[k].first)
                  entries[k + 1].second += entries[k].second;
                else
                  emit(entries[k].first, entries[k].second);
            }};
  }
} // namespace fracdeal::internal
