#pragma once

// The two-sided preconditioner of Lin, Ng and Zhi, for any dimension.
//
// With constant coefficients, the modes V of ModalBasis turn A into one triangular system in time
// for each mode, whose inverse is R = (Lambda (+) T)^-1. So P^-1 = V R V' is the exact inverse
// then. For varying coefficients it is split by the diagonal D = (Lambda + anchor)^(1/2):
//
//   P_r^-1 = E V D^-1 Q,   P_l^-1 = Q' D R V'.
//
// E fills in the constrained unknowns, and the orthogonal Q leads back from modes to unknowns. The
// split puts K0^(-1/2) on both sides of K, which bounds the condition number by the contrast. The
// anchor keeps D invertible, and is zero if a face is Dirichlet.
//
// Q changes no norm, so a Krylov method can do without it, and iterate on the fused form
//
//   S = D R V' A V D^-1 = I + D R V' (K - K0) V D^-1.
//
// The second equality needs M = M0. It spares the product with T.
//
// The scaled form puts G^-1 of scaling_trial.h on the outer side of both factors, so that G^-1 V
// takes the place of V. Then the mass is not M0. But R T = I - R Lambda, so with x = G^-1 V D^-1 y,
//
//   S y = D (m + R (k - Lambda m)),   where m = V' G^-1 M x and k = V' G^-1 K x.
//
// That takes a third transform, and still no product with T.

#include <fracdeal/solvers/scaling.h>

#include "solvers/all_at_once/scaling_trial.h"

namespace fracdeal::internal
{
  class TwoSided
  {
  public:
    struct Settings
    {
      /// As in BoxRequest.
      GridSource grid;
      double diffusion;

      /// Whether to solve in time by FFT.
      bool force_fft;

      /// Whether to refuse a long direction without a fast transform, which is slow to set up.
      bool only_if_cheap;
    };

    /// Throws ExcNotSupported if the system has no box. Collective.
    explicit TwoSided(const std::shared_ptr<const System> &system, const Settings &settings = {});

    /// It is plain unless this is called, once and before any other use. Throws ExcNotSupported if
    /// it is forced on and cannot be vouched for. Collective.
    void choose_scaling(Scaling wanted);
    bool is_scaled() const { return scaling.spectrum.has_value(); }

    /// About the condition number of S.
    double condition() const;

    /// P^-1, P_l^-1 and P_r^-1, or their transposes. `dst` may be `src`.
    void apply_inverse(VectorBlock dst, ConstVectorBlock src, bool transpose) const;
    void apply_left(VectorBlock dst, ConstVectorBlock src, bool transpose) const;
    void apply_right(VectorBlock dst, ConstVectorBlock src, bool transpose) const;

    /// The factors without Q: D R V', and E V D^-1. The latter multiplies the modes by `factor`
    /// too.
    void to_modes(VectorBlock dst, ConstVectorBlock src) const;
    void from_modes(VectorBlock dst, ConstVectorBlock src, double factor = 1) const;

    /// S or S', between different vectors that are zero behind the modes. `spare` is given its
    /// size and used if the mass is not M0, or for the transpose.
    void apply_modal(VectorBlock dst,
                     ConstVectorBlock src,
                     bool transpose,
                     SpaceTimeVector &spare) const;

    /// A bound on the norm of S^-1, from the coefficients or the trial of the scaling.
    double inverse_norm() const;

    /// The most that an error of y with the norm 1 can move u at a node.
    double error_per_modal_error() const;

    /// The largest magnitude of E V D^-1 src in the step where `src` has its largest norm.
    /// Collective.
    double peak_of(ConstVectorBlock src) const;

    const std::shared_ptr<const System> system;
    const BoxModel &model() const { return *box_model; }
    const ModalBasis &basis() const { return box_model->basis; }

    bool uses_fft() const { return inverse->uses_fft(); }

  private:
    void set_up_time_solver(bool force_fft);

    /// V' without its diagonal N, and V likewise: the transforms with G^-1.
    void analyze(VectorBlock dst, ConstVectorBlock src, const double *scale) const;
    void synthesize(VectorBlock dst, ConstVectorBlock src, const double *scale) const;

    /// S by the last formula above.
    void apply_with_mass(VectorBlock dst, ConstVectorBlock src, VectorBlock work) const;

    /// With the diagonal N that ModalBasis calls S: N D, N / D, N^2, -Lambda / (N D), and the scale
    /// of Q. Each is made when it is first needed.
    enum Scale
    {
      left,
      right,
      squared,
      to_product,
      of_q
    };
    const double *scale_of(Scale which) const;

    void solve_in_time(VectorBlock steps, const double *scale, bool transpose) const;

    /// Multiplies by E or its transpose.
    void extend(VectorBlock steps, bool transpose) const;
    void extend_transposed(VectorBlock dst, ConstVectorBlock &src) const;

    std::unique_ptr<const BoxModel> box_model;
    double anchor;
    Array<double> eigenvalues;
    std::unique_ptr<TimeAction> inverse;
    Lazy<Array<double>> scales[5];
    mutable ScratchPool scratch;

    DiagonalScaling scaling;
  };
} // namespace fracdeal::internal
