#pragma once

// Inverses of K + M B, the matrix of all stages of a step. Their vectors are blocks with one
// spatial vector for each stage.

#include "solvers/spatial/sparse_inverse.h"
#include "time/radau_scheme.h"

#include <complex>
#include <map>
#include <optional>

namespace fracdeal::internal
{
  /// StageBlock::apply() on all threads, for blocks with one stride. `shifts` may be null.
  void apply_to_stages(const StageBlock &stages,
                       VectorBlock dst,
                       ConstVectorBlock src,
                       const double *shifts = nullptr);

  /// dst = (K + M B) src.
  void multiply_stages(const SpatialOperator &space,
                       const StageBlock &stages,
                       VectorBlock dst,
                       ConstVectorBlock src);

  inline BlockMap mass_product(const SpatialOperator &space)
  {
    return [&space](const VectorBlock dst, const ConstVectorBlock src) {
      space.mass().multiply(dst, 0, 1, src, {0, space.n_dofs()});
    };
  }

  /// A preconditioner from S, an inverse of K + shift M, and the product with M:
  ///
  ///   dst = S (K + shift^2 M B^-1) S src.
  ///
  /// An eigenvalue of B with the magnitude `shift` and the angle theta leaves real eigenvalues
  /// between cos^2(theta / 2) and 1. A shift that is off by a factor of 2 adds only an eighth.
  void precondition_stages(const StageBlock &stages,
                           double shift,
                           const SparseInverse &inverse,
                           const BlockMap &mass,
                           VectorBlock dst,
                           ConstVectorBlock src);

  /// The exact inverse, if all entries lie near the diagonal, as on a line. B's Schur form leaves
  /// one complex system for each pair of stages, and elimination fills in nothing outside the band.
  class BandedStages
  {
  public:
    /// K gains the rows of `more`. Nothing if the band is too wide to pay, or space is divided.
    static std::optional<BandedStages> of(const SpatialOperator &space,
                                          const SpatialOperator::AppendRow &more = {});

    /// It keeps the factors for the latest B, since the lengths of steps come again.
    void apply(const StageBlock &stages, VectorBlock dst, ConstVectorBlock src);

  private:
    using Complex = std::complex<double>;

    /// The place of an entry in a band.
    std::size_t at(const std::size_t row, const std::size_t column) const
    {
      return 2 * reach * row + reach + column;
    }

    std::vector<Complex> factorize(Complex shift) const;
    void substitute(const std::vector<Complex> &lu, std::vector<Complex> &x) const;

    std::size_t n = 0;
    std::size_t reach = 0;
    std::vector<double> stiffness;
    std::vector<double> mass;

    /// By the real and the imaginary part of their shift.
    std::map<std::pair<double, double>, std::vector<Complex>> factors;
  };
} // namespace fracdeal::internal
