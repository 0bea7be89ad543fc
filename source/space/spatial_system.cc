#include "space/spatial_system.h"

#include "base/norm.h"

#include <limits>

namespace fracdeal::internal
{
  Array<double> SpatialSystem::make_stiffness_sums(const double *whole) const
  {
    // Assembly leaves a few units in the last place of each entry.
    constexpr double rounding = 8 * std::numeric_limits<double>::epsilon();
    const std::vector<double> z = constraints.of_ones();
    const std::vector<MatrixEntry> &coupling = stiffness.coupling;
    Array<double> sums(n_dofs());
    for_chunks(n_dofs(), CsrMatrix::rows_per_task,
               [&](const std::size_t begin, const std::size_t end)
               {
                 auto entry =
                   std::partition_point(coupling.begin(), coupling.end(),
                                        [&](const MatrixEntry &e) { return e.row < begin; });
                 for (std::size_t row = begin; row < end; ++row)
                 {
                   double coupled_part = 0;
                   double size = 0;
                   for (; entry != coupling.end() && entry->row == row; ++entry)
                   {
                     coupled_part += entry->value * z[entry->column];
                     size += std::abs(entry->value);
                   }
                   double sum = coupled_part;
                   if (whole != nullptr)
                     sum = whole[row];
                   else
                   {
                     stiffness.free.for_row(row,
                                            [&](Index, const double value)
                                            {
                                              sum += value;
                                              size += std::abs(value);
                                            });
                     sum = std::abs(sum) > rounding * size ? sum : 0;
                   }
                   sums[row] = sum - coupled_part;
                 }
               });
    return sums;
  }

  const double *SpatialSystem::stiffness_sums() const
  {
    return stiffness.row_sums.get([&] { return make_stiffness_sums(nullptr); }).data();
  }

  void SpatialSystem::set_reaction_sums(std::vector<double> sums) const
  {
    constraints.condense(sums.data());
    stiffness.row_sums.get([&] { return make_stiffness_sums(sums.data()); });
  }

  const double *SpatialSystem::mass_sums() const
  {
    return mass.row_sums
      .get(
        [&]
        {
          Array<double> sums(n_dofs());
          for_chunks(n_dofs(), CsrMatrix::rows_per_task,
                     [&](const std::size_t begin, const std::size_t end)
                     {
                       for (std::size_t row = begin; row < end; ++row)
                       {
                         double sum = 0;
                         mass.free.for_row(row, [&](Index, const double value) { sum += value; });
                         sums[row] = sum;
                       }
                     });
          return sums;
        })
      .data();
  }

  double SpatialSystem::fastest_rate() const
  {
    return max_chunks(n_dofs(), CsrMatrix::rows_per_task,
                      [&](const std::size_t begin, const std::size_t end)
                      {
                        double rate = 0;
                        for (std::size_t i = begin; i < end; ++i)
                          if (!constraints.is_constrained(i))
                            rate = std::max(rate, stiffness.free(i, i) / mass.free(i, i));
                        return rate;
                      });
  }
} // namespace fracdeal::internal
