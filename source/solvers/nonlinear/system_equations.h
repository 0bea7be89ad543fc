#pragma once

#include "solvers/nonlinear/jacobian_solver.h"
#include "solvers/nonlinear/window_equations.h"

namespace fracdeal::internal
{
  /// The equations of a System whose data has a NonlinearTerm:
  ///
  ///   r_n = f_n + S(t_n, u_n) - K u_n - M (p_n + the sum of T(n, k) u_k over the window).
  class SystemEquations : public WindowEquations
  {
  public:
    /// `linear` must be set up for the data's system. It keeps references.
    SystemEquations(ShiftedSolver &linear, const ProblemData &data);

    std::size_t n_unknowns() const override { return n; }
    std::size_t longest_window() const override { return jacobian.longest_window(); }
    bool wants_background() const override;
    Extent start(const Window &first, double *u) override;
    void open(const Window &window) override;
    void close(bool is_solved) override;
    Residual residual(VectorBlock u, VectorBlock r) override;
    bool correct_roughly(VectorBlock dst, ConstVectorBlock r, ConstVectorBlock u) override;
    bool correct(VectorBlock dst, ConstVectorBlock r, ConstVectorBlock u) override;
    bool has_picard() const override { return true; }
    bool correct_by_picard(VectorBlock dst, ConstVectorBlock r, ConstVectorBlock u) override;
    bool keeps_jacobian() const override { return jacobian.is_nearly_exact; }
    bool is_stable(ConstVectorBlock u) override;

    /// Of the solved windows, over the norm of f and S.
    double relative_residual() const { return norm / (data_norm == 0 ? 1 : data_norm); }

    const JacobianSolver &solver() const { return jacobian; }

  private:
    double time_of(std::size_t k) const;

    /// A step with its background, which may be in `whole`.
    const double *with_background(const double *step);

    /// Sets r for step k, and returns the norm of S. For a stage, r must hold B u, and with local
    /// blocks -B M u.
    double step_residual(ConstVectorBlock u, std::size_t k, double *r);

    void linearize(ConstVectorBlock u, bool for_picard = false);

    /// Whether much of the domain starts at rest in u = 0, and the source lets any small change
    /// there grow a lot within the run, as ahead of the front of Fisher's equation.
    bool rests_unstably(const double *first_load);

    ShiftedSolver &linear;
    const System &system;
    const NonlinearTerm &term;
    const Communicator &ranks;
    const std::size_t n;
    const std::vector<double> initial_state;
    JacobianSolver jacobian;

    /// The mean of M's rows, by which values at the nodes become a load.
    double mean_volume = 0;

    /// While it is open, its values are zero at the constrained unknowns, and these have z.
    const Window *window = nullptr;
    std::vector<double> constrained_values;
    double norms_of_f[kernels::block_steps] = {};

    /// The step from which on the rough corrections need dg/du anew.
    std::size_t rates_due = 0;

    std::vector<double> whole;
    std::vector<double> source;
    std::vector<double> derivative;

    /// Of the residual and the data: for the last u, and for all solved windows.
    double last_norm = 0;
    double last_data_norm = 0;
    double norm = 0;
    double data_norm = 0;
  };
} // namespace fracdeal::internal
