#pragma once

// The two-sided preconditioner, for any dimension. With V = F' S from ModalBasis, the diagonal
// D = (Lambda + anchor)^(1/2), and R = (Lambda (+) T)^-1,
//
//   P_r^-1 = E V D^-1 Q,   P_l^-1 = Q' D R V',   S = I + D R V' (K - K0) V D^-1,
//
// where E fills in the constrained unknowns. anchor is zero if a face is Dirichlet.

#include "space/modal_basis.h"
#include "system/system.h"

namespace fracdeal::internal
{
  class TwoSided
  {
  public:
    /// `diffusion` is as for ModalBasis. Collective.
    static std::unique_ptr<TwoSided> create(Grid grid,
                                            const std::shared_ptr<const System> &system,
                                            double diffusion,
                                            bool force_fft);

    /// P^-1, P_l^-1 and P_r^-1, or their transposes. `dst` may be `src`.
    void apply_inverse(VectorBlock dst, ConstVectorBlock src, bool transpose) const;
    void apply_left(VectorBlock dst, ConstVectorBlock src, bool transpose) const;
    void apply_right(VectorBlock dst, ConstVectorBlock src, bool transpose) const;

    /// The factors without Q: D R V' and E V D^-1.
    void to_modes(VectorBlock dst, ConstVectorBlock src) const;
    void from_modes(VectorBlock dst, ConstVectorBlock src) const;

    /// S or S', between different vectors that are zero behind the modes. `spare` is given its
    /// size and used if the mass matrix rules out the fused form, or for the transpose.
    void apply_modal(VectorBlock dst,
                     ConstVectorBlock src,
                     bool transpose,
                     SpaceTimeVector &spare) const;

    /// The most that a residual of S y = b with the norm 1 can move u at a node.
    double error_per_residual(bool normal_equations) const;

    /// The largest magnitude of E V D^-1 src in the step where `src` has its largest norm.
    /// Collective.
    double peak_of(ConstVectorBlock src) const;

    const std::shared_ptr<const System> system;
    const ModalBasis basis;

    bool uses_fft() const { return inverse->uses_fft(); }

  private:
    TwoSided(Grid grid,
             std::shared_ptr<const System> system,
             double diffusion,
             bool force_fft,
             double rate);

    /// S D, S / D, S^2 and the scale of Q, each made when first needed.
    const double *left_scale() const;
    const double *right_scale() const;
    const double *inverse_scale() const;
    const double *orthonormal_scale() const;

    void solve_in_time(VectorBlock rows, const double *scale, bool transpose) const;
    void extend(VectorBlock rows, bool transpose) const;
    void extend_transposed(VectorBlock dst, ConstVectorBlock &src) const;
    void clear_behind_modes(VectorBlock rows) const;

    double anchor;
    Array<double> eigenvalues;
    std::unique_ptr<TimeAction> inverse;
    Lazy<Array<double>> scales[4];
  };
} // namespace fracdeal::internal
