#pragma once

#include "base/parallel.h"
#include "space/box/line_basis.h"

namespace fracdeal::internal
{
  /// A matrix between the free positions of a box.
  struct PositionProduct
  {
    /// Writes these positions of each dst[k], on the calling thread.
    std::function<void(VectorBlock dst, ConstVectorBlock src, Range positions)> multiply;

    /// It may read this many values before each src[k] and after its free positions.
    std::size_t margin = 0;
  };

  /// The eigenvectors of a ConstantProblem: the basis V with V' M0 V = I and V' K0 V = Lambda. K0
  /// is a sum of one operator per direction, so each mode is a product of one mode per direction,
  /// and its eigenvalue the sum of theirs. Hence V = F' S, where F applies one transform along each
  /// direction and the diagonal S normalises the modes.
  ///
  /// A vector of modes is as long as one of unknowns. Behind the modes it carries the values of
  /// the constrained unknowns, which the transforms leave alone.
  class ModalBasis : public ConstantProblem
  {
  public:
    /// `dense_limit` is as for LineBasis.
    ModalBasis(ConstantProblem problem, std::size_t dense_limit);

    /// Which transform: F, or F in those directions where its rows are orthogonal and the identity
    /// in the others. The latter times orthonormal_scale() is an orthogonal matrix Q.
    enum class Kind
    {
      modal,
      orthogonal
    };

    std::size_t n_modes() const { return box.n_free; }

    /// dst = scale F weights src, from unknowns to modes. Both diagonals may be null, and dst may
    /// be src.
    void analyze(VectorBlock dst,
                 ConstVectorBlock src,
                 const double *scale,
                 Kind kind = Kind::modal,
                 const double *weights = nullptr) const;

    /// dst = weights F' scale src, from modes to unknowns, likewise.
    void synthesize(VectorBlock dst,
                    ConstVectorBlock src,
                    const double *scale,
                    Kind kind = Kind::modal,
                    const double *weights = nullptr) const;

    /// dst = F A F' scale src on the modes, and zero behind them. Each step goes through all three
    /// while it is in the cache. The vectors must differ.
    void apply_in_space(VectorBlock dst,
                        ConstVectorBlock src,
                        const double *scale,
                        const PositionProduct &a) const;

    /// f(Lambda, S) for each mode.
    template <typename F>
    Array<double> tabulate(const F &f) const
    {
      const unsigned int own = stiffness.lumped ? 1 : 0;
      const unsigned int kind = mass.lumped ? 1 : 0;
      return tabulate_modes(
        [&](const std::size_t i, const std::size_t j, const std::size_t k)
        {
          const auto &[x, y, z] = bases;

          // Lambda = v' K0 v / v' M0 v for the product v of three modes. Each direction's
          // stiffness goes with the masses of the other two.
          const double across = y.mass[own][j] * z.mass[own][k];
          const double rest = y.stiffness[j] * z.mass[own][k] + y.mass[own][j] * z.stiffness[k] +
                              stiffness.reaction * across;
          const double inverse_mass =
            1 / (mass.reaction * x.mass[kind][i] * y.mass[kind][j] * z.mass[kind][k]);
          return f((x.stiffness[i] * across + x.mass[own][i] * rest) * inverse_mass,
                   std::sqrt(inverse_mass));
        });
    }

    Array<double> orthonormal_scale() const;

    /// Whether a face is Dirichlet, which keeps Lambda away from zero.
    bool is_anchored() const { return anchored; }

    /// Whether all modes are sines and cosines.
    bool is_trigonometric = true;

    /// The least eigenvalue without what the reaction adds to it.
    double diffusion_rate = 0;

    /// Bounds on Lambda.
    double least_eigenvalue = 0;
    double largest_eigenvalue = 0;

  private:
    template <typename F>
    Array<double> tabulate_modes(const F &f) const
    {
      Array<double> table(n_modes());
      for_indices(box.sizes[1] * box.sizes[2], divide_up(rows_per_task, box.sizes[0] + 1),
                  [&](const std::size_t line)
                  {
                    for (std::size_t i = 0, j = line % box.sizes[1], k = line / box.sizes[1];
                         i < box.sizes[0]; ++i)
                      table[line * box.sizes[0] + i] = f(i, j, k);
                  });
      return table;
    }

    /// Calls f(first vector, work vectors, whether to use threads inside) for batches of vectors.
    void for_batches(std::size_t count,
                     std::size_t batch,
                     std::size_t margin,
                     const std::function<void(std::size_t, VectorBlock, bool)> &f) const;

    /// Has `fill` write ranges of the free positions, and transforms each while it is in the cache.
    /// Only the last direction takes a pass of its own.
    void transform(VectorBlock vectors,
                   bool transpose,
                   Kind kind,
                   bool threaded,
                   const RangeFunction &fill) const;

    /// On the first `n_values` of each vector, which hold whole lines of direction d.
    void transform_along(std::size_t d,
                         VectorBlock vectors,
                         std::size_t n_values,
                         bool transpose,
                         bool threaded) const;

    std::array<LineBasis, 3> bases;
    std::size_t line_work_size = 0;
    bool anchored = false;

    mutable ScratchPool vector_scratch;
    mutable ScratchPool line_scratch;
  };
} // namespace fracdeal::internal
