#include "space/spatial_operator.h"

#include <algorithm>
#include <cmath>

namespace fracdeal::internal
{
  double SpatialOperator::fastest_rate() const
  {
    return largest_rate.get(
      [&]
      {
        const std::vector<double> k = stiffness().diagonal();
        const std::vector<double> m = mass().diagonal();
        double rate = 0;
        for (std::size_t i = 0; i < n_dofs(); ++i)
          if (constraints.is_free(i))
            rate = std::max(rate, k[i] / m[i]);
        return ranks().max(rate);
      });
  }

  bool SpatialOperator::is_symmetric() const
  {
    return symmetry.get([&] { return stiffness().is_symmetric() && mass().is_symmetric(); });
  }

  void SpatialOperator::add_mass_product(double *dst, const double factor, const double *u) const
  {
    mass().multiply(dst, 1, factor, u);
    add_mass_coupling(dst, factor, u);
  }

  void SpatialOperator::add_mass_coupling(double *dst, const double factor, const double *u) const
  {
    if (mass().coupling.empty())
      return;

    // z is what is left of a constrained value without its masters. A node that has masters may
    // have Dirichlet nodes among them, and a constant shows whether it does.
    std::vector<double> z = constraints.of_ones();
    for (std::size_t c = 0; c < z.size(); ++c)
      if (const Index dof = constraints.dofs[c]; std::abs(z[c]) > 1e-10)
      {
        z[c] = u[dof];
        for (const MatrixEntry &master : constraints.masters(dof))
          z[c] -= master.value * u[master.column];
      }
      else
        z[c] = 0;
    mass().add_coupling(dst, factor, z.data());
  }

  CsrMatrix SpatialOperator::shifted_matrix(const double shift, const AppendRow &more) const
  {
    const auto append = [&](const std::size_t row, MatrixRow &entries)
    {
      if (!constraints.is_constrained(row))
      {
        mass().append_row(row, entries);
        for (auto &entry : entries)
          entry.second *= shift;
        stiffness().append_row(row, entries);
        if (more)
          more(row, entries);
      }
      else if (row < partition().n_owned())
        entries.emplace_back(row, 1.);
    };
    return {n_dofs(), append};
  }
} // namespace fracdeal::internal
