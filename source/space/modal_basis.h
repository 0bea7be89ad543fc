#pragma once

#include "space/difference.h"
#include "space/line_basis.h"
#include "space/spatial_system.h"

namespace fracdeal::internal
{
  /// The basis V with V' M0 V = I and V' K0 V = Lambda, where K0 and M0 have constant coefficients
  /// and stand for the stiffness and the mass. V = F' S, where F is the Kronecker product of one
  /// transform per direction and S is diagonal.
  ///
  /// A vector of modes is as long as one of unknowns. Behind the modes it carries the values of
  /// the constrained unknowns, which the transforms leave alone.
  class ModalBasis
  {
  public:
    /// `diffusion` replaces the coefficient read from the matrix if it is positive. `rate` is the
    /// slowest rate of the time derivative.
    ModalBasis(Grid grid,
               const SpatialSystem &system,
               double diffusion,
               double rate,
               std::size_t dense_limit = largest_dense);

    /// Which transform: F, or F in those directions where its rows are orthogonal and the identity
    /// in the others. The latter times orthonormal_scale() is an orthogonal matrix Q.
    enum class Kind
    {
      modal,
      orthogonal
    };

    std::size_t n_modes() const { return box.n_free; }

    /// dst = scale F src, from unknowns to modes. `scale` may be null, and dst may be src.
    void analyze(VectorBlock dst,
                 ConstVectorBlock src,
                 const double *scale,
                 Kind kind = Kind::modal) const;

    /// dst = F' scale src, from modes to unknowns, likewise.
    void synthesize(VectorBlock dst,
                    ConstVectorBlock src,
                    const double *scale,
                    Kind kind = Kind::modal) const;

    /// dst = F (K - K0) F' scale src on the modes, or the same with K', and zero behind them.
    void apply_difference(VectorBlock dst,
                          ConstVectorBlock src,
                          const double *scale,
                          bool transpose) const;

    /// f(Lambda, S) for each mode.
    template <typename F>
    Array<double> tabulate(const F &f) const
    {
      const unsigned int own = stiffness_model.lumped ? 1 : 0;
      const unsigned int kind = mass_model.lumped ? 1 : 0;
      return tabulate_modes(
        [&](const std::size_t i, const std::size_t j, const std::size_t k)
        {
          const auto &[x, y, z] = bases;
          const double across = y.mass[own][j] * z.mass[own][k];
          const double rest = y.stiffness[j] * z.mass[own][k] + y.mass[own][j] * z.stiffness[k] +
                              stiffness_model.reaction * across;
          const double inverse_mass =
            1 / (mass_model.reaction * x.mass[kind][i] * y.mass[kind][j] * z.mass[kind][k]);
          return f((x.stiffness[i] * across + x.mass[own][i] * rest) * inverse_mass,
                   std::sqrt(inverse_mass));
        });
    }

    Array<double> orthonormal_scale() const;

    /// Whether a face is Dirichlet, which keeps Lambda away from zero.
    bool is_anchored() const;

    /// A point near which the stiffness is not K0, or the mass not M0, if there is one.
    std::optional<std::string> stiffness_mismatch;
    std::optional<std::string> mass_mismatch;

    /// The range of the user's coefficients over the constant ones, of diffusion, reaction, Robin
    /// terms and mass together. It is an estimate from the entries of the matrices.
    Ratios ratios() const;

    /// The largest of those over the least.
    double contrast() const { return ratios().largest / ratios().least; }

    /// The least ratio, for bounds on the error. A reaction that jumps inside the cells can spare a
    /// function that oscillates around its quadrature points, though every entry shows it. So one
    /// that varies much counts as if it vanished somewhere.
    double safe_least_ratio() const;

    /// Bounds on Lambda.
    double least_eigenvalue = 0;
    double largest_eigenvalue = 0;

    /// About how far rounding can move the result of a solve through these modes, relative to its
    /// size.
    double relative_rounding() const;

    const Difference &difference(bool transpose) const;

    const Box box;
    TensorCoefficients stiffness_model;
    TensorCoefficients mass_model;

  private:
    template <typename F>
    Array<double> tabulate_modes(const F &f) const
    {
      Array<double> table(n_modes());
      for_chunks(box.sizes[1] * box.sizes[2], divide_up(CsrMatrix::rows_per_task, box.sizes[0] + 1),
                 [&](const std::size_t begin, const std::size_t end)
                 {
                   for (std::size_t line = begin; line < end; ++line)
                     for (std::size_t i = 0, j = line % box.sizes[1], k = line / box.sizes[1];
                          i < box.sizes[0]; ++i)
                       table[line * box.sizes[0] + i] = f(i, j, k);
                 });
      return table;
    }

    /// Calls f(first vector, work rows, whether to use threads inside) for batches of vectors.
    void for_batches(std::size_t count,
                     std::size_t batch,
                     std::size_t margin,
                     const std::function<void(std::size_t, VectorBlock, bool)> &f) const;

    /// Has `fill` write ranges of the free positions, and transforms each while it is in the cache.
    /// Only the last direction takes a pass of its own.
    void transform(
      VectorBlock rows, bool transpose, Kind kind, bool threaded, const RangeFunction &fill) const;

    /// On the first `n_values` of each row, which hold whole lines of direction d.
    void transform_along(
      std::size_t d, VectorBlock rows, std::size_t n_values, bool transpose, bool threaded) const;

    const SpatialSystem &system;
    double rate;
    Ratios mass_ratios;
    BoxLines lines;
    std::array<LineBasis, 3> bases;
    std::size_t line_work_size = 0;
    Lazy<Difference> differences[2];
    mutable ScratchPool row_scratch;
    mutable ScratchPool line_scratch;
  };
} // namespace fracdeal::internal
