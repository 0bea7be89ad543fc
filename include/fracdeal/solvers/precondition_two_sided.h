#pragma once

/// @file
/// The preconditioner of Lin, Ng and Zhi (J. Comput. Phys. 434, 2021, 110221).

#include <fracdeal/solvers/modal_problem.h>
#include <fracdeal/solvers/scaling.h>
#include <fracdeal/system/all_at_once_operator.h>

#include <deal.II/lac/solver_gmres.h>

namespace fracdeal
{
  /// For `SolverGMRES<VectorType>`: the iterations after which it restarts, and the modified
  /// Gram-Schmidt process.
  ///
  /// From deal.II 9.6 on the default is a delayed classical process. It finds the norm of a new
  /// basis vector as a difference of squares, which loses half the digits. With a nearly exact
  /// preconditioner it then misses convergence, and can divide by zero. For any vector but
  /// deal.II's own it also makes four times as many passes over memory.
  template <typename VectorType = SpaceTimeVector>
  typename dealii::SolverGMRES<VectorType>::AdditionalData
  gmres_settings(const unsigned int restart_length = 50)
  {
    typename dealii::SolverGMRES<VectorType>::AdditionalData data;
    set_restart_length(data, restart_length);
#if DEAL_II_VERSION_GTE(9, 6, 0)
    data.orthogonalization_strategy =
      decltype(data.orthogonalization_strategy)::modified_gram_schmidt;
#endif
    return data;
  }

  /// How the triangular system in time is solved for each spatial mode.
  enum class TimeSolver
  {
    /// Forward substitution, with the distant past as a sum of exponentials that all modes
    /// share. Its fit is checked against every weight, and `fft` serves where none is found.
    shared_history,

    /// Inversion and convolution by FFT, as in the paper. It is slower, stores one more
    /// space-time vector, and needs a uniform time mesh.
    fft
  };

  /// Settings for PreconditionTwoSided::solve_to_tolerance().
  struct IterationSettings
  {
    /// The error at every node and step is at most 100 tolerance (max u - min u), plus what
    /// rounding u costs. The preconditioned residual falls by this factor at least.
    double tolerance = 1e-7;

    /// More iterations throw `SolverControl::NoConvergence`.
    unsigned int max_iterations = 2000;

    /// GMRES restarts after this many iterations.
    unsigned int restart = 50;

    /// Whether to take CG on the normal equations, in place of GMRES.
    bool normal_equations = false;

    /// Called after each iteration with the preconditioned residual and the value that it must
    /// reach, both relative to the first. It may throw to stop, if it does so on all ranks.
    std::function<void(unsigned int iteration, double residual, double goal)> progress = {};
  };

  /// What PreconditionTwoSided::solve_to_tolerance() took.
  struct IterationReport
  {
    unsigned int iterations = 0;        ///< Of GMRES or CG.
    double preconditioned_residual = 0; ///< Relative to the first.
  };

  /// An approximate inverse P^-1 = P_r^-1 P_l^-1 of an AllAtOnceOperator on a box: the exact
  /// inverse for constant coefficients, split so that the condition number of P_l^-1 A P_r^-1 is
  /// at most a_max / a_min however fine the meshes in space and time.
  ///
  /// For a smooth coefficient its scaled form does far better than that: see Scaling.
  ///
  /// It needs `FE_Q` on a tensor-product grid whose faces are each Dirichlet, periodic or free
  /// as a whole, in any numbering. Anything else throws ExcNotSupported. It finds all this from
  /// the DoFHandler, the constraints and the matrices.
  ///
  /// vmult() applies P^-1, for use as any other preconditioner. solve() is several times faster.
  template <int dim>
  class PreconditionTwoSided : public SpaceTimeOperator
  {
  public:
    /// Settings for initialize().
    struct AdditionalData
    {
      /// Bounds on the diffusion coefficient, whose geometric mean the preconditioner uses. If
      /// both are zero it reads bounds for each direction from the stiffness matrix.
      double coefficient_min = 0;

      /// See coefficient_min.
      double coefficient_max = 0;

      /// The solver in time.
      TimeSolver time_solver = TimeSolver::shared_history;

      /// Whether to take the scaled form. Forcing it on throws ExcNotSupported for matrices that
      /// are not symmetric, or a coefficient so rough that it would hardly converge.
      Scaling scaling = Scaling::automatic;
    };

    /// A preconditioner that needs initialize().
    PreconditionTwoSided();
    ~PreconditionTwoSided() override;

    /// Sets up for any number of right-hand sides. `system` must outlive its use here, but the
    /// DoFHandler need not. Collective.
    void initialize(const dealii::DoFHandler<dim, dim> &dof_handler,
                    const AllAtOnceOperator &system,
                    const AdditionalData &data = AdditionalData());

    /// Frees the memory, and the basis that a finished `SolverGMRES` has left in deal.II's pool.
    void clear();

    /// P_l^-1.
    const SpaceTimeOperator &left() const { return left_factor; }

    /// P_r^-1.
    const SpaceTimeOperator &right() const { return right_factor; }

    /// Solves A solution = rhs by running `solver`, such as `SolverGMRES<SpaceTimeVector>` with
    /// gmres_settings(), on P_l^-1 A P_r^-1 in modal coordinates. The solver's control sees the
    /// norm of P_l^-1 (rhs - A solution), scaled so that it starts at that of rhs - A solution. The
    /// relative error can be contrast() times the reduction of this norm; solve_to_tolerance()
    /// bounds the error itself. A constant background, such as a pressure has, is taken out before
    /// the iteration and added afterwards, so it costs no accuracy.
    ///
    /// `solution` is the starting guess, or is empty. If it is `rhs` itself, the solve starts
    /// from zero and saves one vector. If the solver throws `NoConvergence`, `solution` holds
    /// the last iterate.
    template <typename Solver>
    void solve(Solver &solver, SpaceTimeVector &solution, const SpaceTimeVector &rhs) const
    {
      run(solver, solution, rhs, false);
    }

    /// Like solve(), on the normal equations, which `SolverCG<SpaceTimeVector>` can solve with a
    /// fixed number of vectors. An iteration costs about twice as much, and the contrast counts
    /// squared.
    template <typename Solver>
    void solve_normal_equations(Solver &solver,
                                SpaceTimeVector &solution,
                                const SpaceTimeVector &rhs) const
    {
      run(solver, solution, rhs, true);
    }

    /// Solves by deal.II's GMRES or CG as above, until the error is within the tolerance. That also
    /// holds with a penalty term, a strong reaction or a high contrast, where a small residual says
    /// little. It starts from zero, and `solution` may be empty or be `rhs` itself.
    ///
    /// Throws `SolverControl::NoConvergence` with the last iterate in `solution`, or
    /// ExcNotSupported for a contrast at which rounding rules the iteration out.
    IterationReport solve_to_tolerance(SpaceTimeVector &solution,
                                       const SpaceTimeVector &rhs,
                                       const IterationSettings &settings = {}) const;

    /// Whether P is A, so that vmult() solves the system.
    bool is_exact() const;

    /// An estimate of a_max / a_min from the entries of the matrices. A reaction, a Robin term or a
    /// weight of the mass that varies counts as well, as far as it matters beside the diffusion and
    /// the time derivative. Unless it is scaled, iterations grow about like its square root.
    double contrast() const;

    /// Whether the scaled form is in use.
    bool is_scaled() const;

    /// The solver in time that is in use.
    TimeSolver time_solver() const;

    /// @cond
    const internal::System &system() const override;
    const internal::TwoSided &implementation() const;
    /// @endcond

  private:
    class Factor : public SpaceTimeOperator
    {
    public:
      Factor(const PreconditionTwoSided &owner, const bool is_left)
        : owner(owner)
        , is_left(is_left)
      {
      }
      const internal::System &system() const override { return owner.system(); }

    private:
      void apply(SpaceTimeVector &dst, const SpaceTimeVector &src, bool transpose) const override;

      const PreconditionTwoSided &owner;
      bool is_left;
    };

    void apply(SpaceTimeVector &dst, const SpaceTimeVector &src, bool transpose) const override;

    template <typename Solver>
    void run(Solver &solver,
             SpaceTimeVector &solution,
             const SpaceTimeVector &rhs,
             const bool normal_equations) const
    {
      internal::solve_modal(implementation(), solution, rhs, normal_equations, true,
                            [&](const internal::ModalProblem &problem) {
                              solver.solve(problem.matrix, problem.unknown, problem.rhs,
                                           dealii::PreconditionIdentity());
                            });
    }

    std::unique_ptr<internal::TwoSided> state;
    Factor left_factor{*this, true};
    Factor right_factor{*this, false};
  };
} // namespace fracdeal
