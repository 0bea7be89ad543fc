// For linear elements on a uniform grid, the modes are known in closed form and have a fast
// transform. Otherwise LAPACK computes them, and they are applied as a dense matrix.

#include "space/box/line_basis.h"

#include "base/require.h"
#include "kernels/lapack.h"
#include "kernels/trig_transform.h"

namespace fracdeal::internal
{
  namespace
  {
    using kernels::DenseMatrix;

    /// A V for the matrix whose entries `value` gives.
    template <typename Value>
    DenseMatrix times(const LineMatrices &matrices, const DenseMatrix &v, const Value &value)
    {
      AssertDimension(matrices.first.size(), v.rows + 1);
      DenseMatrix result(v.rows, v.columns);
      for (std::size_t k = 0; k < v.columns; ++k)
        for (std::size_t i = 0; i < v.rows; ++i)
          for (std::size_t e = matrices.first[i]; e < matrices.first[i + 1]; ++e)
            result(i, k) += value(i, matrices.entries[e]) * v(matrices.entries[e].column, k);
      return result;
    }

    void rotate_columns(DenseMatrix &a,
                        const std::size_t p,
                        const std::size_t q,
                        const double cosine,
                        const double sine)
    {
      for (std::size_t i = 0; i < a.rows; ++i)
      {
        const double x = a(i, p);
        a(i, p) = cosine * x - sine * a(i, q);
        a(i, q) = sine * x + cosine * a(i, q);
      }
    }

    /// LAPACK's errors are small beside the largest eigenvalue, which on a stretched grid says
    /// little about the smooth modes. Jacobi rotations of a = V' K V make them small beside each.
    /// They go on until each a(q, p) is below 3e-13 sqrt(a(p, p) a(q, q)). `floor` is added to the
    /// diagonal in that test, since a constant mode has the eigenvalue 0.
    void polish(DenseMatrix &a, DenseMatrix &v, const double floor)
    {
      Assert(a.rows == a.columns && v.columns == a.columns, dealii::ExcInternalError());
      bool changed = true;
      for (unsigned int sweep = 0; changed && sweep < 30; ++sweep)
      {
        changed = false;
        for (std::size_t p = 0; p < a.rows; ++p)
          for (std::size_t q = p + 1; q < a.rows; ++q)
          {
            const double off = a(q, p);
            if (off * off <= 1e-25 * (std::abs(a(p, p)) + floor) * (std::abs(a(q, q)) + floor))
              continue;
            changed = true;

            // The rotation that makes a(q, p) zero. Its tangent is the smaller root of
            // t^2 + 2 ratio t = 1.
            const double ratio = (a(q, q) - a(p, p)) / (2 * off);
            const double tangent =
              std::copysign(1., ratio) / (std::abs(ratio) + std::hypot(1., ratio));
            const double cosine = 1 / std::hypot(1., tangent);
            const double diagonal[2] = {a(p, p) - tangent * off, a(q, q) + tangent * off};
            rotate_columns(v, p, q, cosine, tangent * cosine);
            rotate_columns(a, p, q, cosine, tangent * cosine);
            a(p, p) = diagonal[0];
            a(q, q) = diagonal[1];
            a(q, p) = a(p, q) = 0;
            for (std::size_t i = 0; i < a.rows; ++i)
            {
              a(p, i) = a(i, p);
              a(q, i) = a(i, q);
            }
          }
      }
    }
  } // namespace

  LineBasis::LineBasis(const ConstantProblem &problem,
                       const std::size_t direction,
                       const std::size_t dense_limit)
  {
    const Axis &axis = problem.box.axes[direction];
    const double *robin = problem.stiffness.robin[direction];
    trigonometric = axis.degree() == 1 && axis.is_uniform() && robin[0] == 0 && robin[1] == 0;
    FRACDEAL_REQUIRE(
      trigonometric || axis.size() <= dense_limit, ExcNotSupported, "Direction ", "xyz"[direction],
      " has ", axis.size(),
      " unknowns and no fast transform, for its degree, its stretching or a Robin face. At most ",
      dense_limit, " are supported. SolverLowRank and TimeStepper have no such limit.");
    for (std::vector<double> *values : {&stiffness, &mass[0], &mass[1]})
      values->assign(axis.size(), 0.);
    if (trigonometric)
      make_trigonometric(axis, problem.stiffness.diffusion[direction]);
    else
      make_dense(problem, direction);
  }

  void LineBasis::make_trigonometric(const Axis &axis, const double diffusion)
  {
    using kernels::Ends;
    constexpr Ends by_fixed[2][2] = {{Ends::free_free, Ends::free_fixed},
                                     {Ends::fixed_free, Ends::fixed_fixed}};
    const Ends ends =
      axis.periodic ? Ends::periodic : by_fixed[axis.fixed[0] ? 1 : 0][axis.fixed[1] ? 1 : 0];
    kernels::TrigTransform trig(ends, axis.n_cells());
    transform = std::move(trig.transform);

    AssertDimension(transform.size(), axis.size());

    // A row of the stiffness is (-1, 2, -1) / h, and one of the consistent mass h (1, 4, 1) / 6. On
    // the mode with the angle theta they are chord^2 / h^2 and 1 - chord^2 / 6 times the lumped
    // mass, where chord^2 = 2 - 2 cos(theta). The sine keeps its digits for smooth modes.
    const double h = axis.mean_cell_size();
    for (std::size_t k = 0; k < axis.size(); ++k)
    {
      const double chord = 2 * std::sin(trig.angles[k] / 2);
      mass[1][k] = axis.length() * trig.mean_squares[k];
      mass[0][k] = mass[1][k] * (1 - chord * chord / 6);
      stiffness[k] = mass[1][k] * diffusion * (chord / h) * (chord / h);

      // Only without a free end is the lumped mass h times the identity.
      if (ends == Ends::periodic || ends == Ends::fixed_fixed)
        squared_norms.push_back(mass[1][k] / h);
    }
  }

  void LineBasis::make_dense(const ConstantProblem &problem, const std::size_t direction)
  {
    const Axis &axis = problem.box.axes[direction];
    const LineMatrices &matrices = problem.lines[direction];
    const TensorCoefficients &coefficients = problem.stiffness;
    const std::size_t n = axis.size();
    require_memory(64. * static_cast<double>(n * n), "The basis of one direction");
    const auto along = [&](const std::size_t i, const LineMatrices::Entry &entry)
    { return coefficients.along(direction, i, entry, n); };

    // v starts as the stiffness, and LAPACK turns it into the eigenvectors.
    DenseMatrix v(n, n);
    DenseMatrix m(n, n);
    for (std::size_t i = 0; i < n; ++i)
      for (std::size_t e = matrices.first[i]; e < matrices.first[i + 1]; ++e)
      {
        const LineMatrices::Entry &entry = matrices.entries[e];
        v(i, entry.column) = along(i, entry);
        m(i, entry.column) = entry.mass[coefficients.lumped ? 1 : 0];
      }
    kernels::symmetric_eigenpairs(v, std::move(m));

    DenseMatrix a = kernels::product(v, times(matrices, v, along), true);
    for (std::size_t k = 0; k < n; ++k)
      for (std::size_t i = k + 1; i < n; ++i)
        a(k, i) = a(i, k);
    polish(a, v, std::abs(coefficients.diffusion[direction]) / (axis.length() * axis.length()));

    // The diagonal of V' M V, for both kinds of mass.
    for (unsigned int kind = 0; kind < 2; ++kind)
    {
      const DenseMatrix mv =
        times(matrices, v,
              [&](std::size_t, const LineMatrices::Entry &entry) { return entry.mass[kind]; });
      for (std::size_t k = 0; k < n; ++k)
        for (std::size_t i = 0; i < n; ++i)
          mass[kind][k] += v(i, k) * mv(i, k);
    }
    for (std::size_t k = 0; k < n; ++k)
      stiffness[k] = a(k, k);

    // v is stored by columns and read by rows, so the transform is V'.
    transform = kernels::LineTransform(n);
    transform.add_dense(0, n, n, v.values);
  }
} // namespace fracdeal::internal
