#pragma once

// What a diffusion tensor must satisfy, and how it compares with a flow.

#include <fracdeal/base/exceptions.h>

#include <deal.II/base/tensor.h>

#include <algorithm>
#include <cmath>

namespace fracdeal::internal
{
  /// For a symmetric tensor whose diagonal is not negative. That may be too small by the share
  /// `slack`.
  template <int dim>
  bool is_semidefinite(const dealii::Tensor<2, dim> &a, const double slack)
  {
    // With ones on its diagonal, it shows its sign in any units.
    dealii::Tensor<2, dim> scaled;
    for (unsigned int d = 0; d < dim; ++d)
      for (unsigned int e = 0; e < dim; ++e)
        if (d == e)
          scaled[d][e] = 1;
        else if (a[d][e] != 0)
          scaled[d][e] = a[d][e] / std::sqrt(a[d][d]) / std::sqrt(a[e][e]) / (1 + slack);
    return scaled.norm_square() <= dim * dim && determinant(scaled) >= -1e-14;
  }

  /// Of a tensor that is not, so that a caller can say which input made it.
  struct ExcIndefinite : ExcBadInput
  {
    using ExcBadInput::ExcBadInput;
  };

  inline std::string indefinite_at(const std::string &where)
  {
    return "The diffusion tensor at " + where +
           " is not positive definite: its cross diffusion is too large beside its diagonal.";
  }

  /// The cell Peclet number |v| h / (2 a) compares the flow across a cell with the diffusion.
  /// Central differences and Galerkin elements are free of wiggles while it is at most 1 in each
  /// direction.
  ///
  /// `slope_sum` is the mean over a cell of the sum of |dphi_i/dx| in the direction of the
  /// velocity's component. That is 2 / h at degree 1, and h counts as less at a higher degree.
  inline double cell_peclet(const double velocity, const double diffusion, const double slope_sum)
  {
    return velocity != 0 ? std::abs(velocity) / (diffusion * slope_sum) : 0;
  }

  /// The largest over the directions, with A^-1 v for v / a. So of a dispersion, only the length
  /// along the flow counts, however the flow lies to the cells.
  template <int dim>
  double cell_peclet(dealii::Tensor<1, dim> velocity,
                     const dealii::Tensor<2, dim> &a,
                     const dealii::Tensor<1, dim> &slope_sums)
  {
    bool is_diagonal = true;
    for (unsigned int d = 0; d < dim; ++d)
      for (unsigned int e = 0; e < d; ++e)
        is_diagonal = is_diagonal && a[d][e] == 0;
    if (!is_diagonal)
    {
      // The tensor may vanish across the flow.
      dealii::Tensor<2, dim> regular = a / trace(a);
      for (unsigned int d = 0; d < dim; ++d)
        regular[d][d] += 1e-5 * regular[d][d] + 1e-30;
      velocity = invert(regular) * velocity;
    }
    double peclet = 0;
    for (unsigned int d = 0; d < dim; ++d)
      peclet =
        std::max(peclet, cell_peclet(velocity[d], is_diagonal ? a[d][d] : trace(a), slope_sums[d]));
    return peclet;
  }
} // namespace fracdeal::internal
