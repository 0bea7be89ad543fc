#pragma once

// Solves with the Jacobian of a window, J = K + M T - S', by GMRES.
//
// The preconditioner is the solver of the linear problem, with one shift that stands for all of
// dg/du: the transforms, multigrid on the whole window, or a factorisation of K + shift M. Where
// that is too far from J, as for a diffusion that changes much, J itself is factorised or given to
// AMG. That inverse then serves the later steps too, until it has grown stale.

#include "solvers/multigrid/window_state.h"
#include "solvers/spatial/shifted_solver.h"

namespace fracdeal::internal
{
  /// Its blocks are those of WindowEquations, and are zero at the constrained unknowns.
  class JacobianSolver
  {
  public:
    explicit JacobianSolver(ShiftedSolver &linear);

    /// Only multigrid solves several steps in the time of one.
    std::size_t longest_window() const { return cycles ? kernels::block_steps : 1; }

    /// Never `automatic`.
    SpatialSolver kind() const { return inverse ? kind_of_inverse : linear.kind(); }

    /// Goes to the factorisation at once, if the choice is ours and it is affordable. The other
    /// solvers spread their errors over all nodes, while its own are small where u is small.
    void prefer_factorization();

    /// False if precondition() has to wait for the first solve().
    bool can_precondition() const
    {
      return inverse || cycles || (!prefers_factorization && !linear.system->memory_field);
    }

    /// The window must last for as long as it is solved.
    void open(const Window &given);

    /// Takes S' for each of its steps.
    void set(std::vector<std::unique_ptr<const Linearization>> given);

    /// Of the last S', or empty.
    Extent growth;

    /// dst = the preconditioner times src.
    void precondition(VectorBlock dst, ConstVectorBlock src);

    /// Whether precondition_with_rates() would read S'.
    bool uses_rates() const { return !cycles && !inverse; }

    /// As precondition(), and then it makes up for how far dg/du at each node is from the one
    /// shift. That is no linear map, and so of no use to GMRES.
    void precondition_with_rates(VectorBlock dst, ConstVectorBlock src);

    /// Lowers the residual of J dst = src by `reduction`. Returns whether it could.
    bool solve(VectorBlock dst, ConstVectorBlock src, double reduction);

    /// Whether the last solve has shown the preconditioner to be nearly exact.
    bool is_nearly_exact = false;

    /// Applications of the preconditioner, once for each step.
    std::uint64_t n_iterations = 0;

  private:
    void multiply(VectorBlock dst, ConstVectorBlock src);
    void cycle(VectorBlock dst, ConstVectorBlock src);

    /// T's diagonal for a step of the window, less the mean of dg/du.
    double shift(std::size_t k) const;

    SpatialSolver choose_inverse() const;

    /// Makes `inverse` for a window of one step. Returns false if J is singular.
    bool invert();

    ShiftedSolver &linear;
    const SpatialOperator &space;
    const Window *window = nullptr;
    std::vector<std::unique_ptr<const Linearization>> derivatives;

    /// `growth` as it was when it last changed by much.
    Extent settled_growth;

    SpatialGmres gmres;
    std::vector<double> work;

    std::shared_ptr<multigrid::Hierarchy> hierarchy;
    std::optional<multigrid::WindowState> cycles;

    /// Of J at some earlier step, once the linear solver has proved too weak.
    BlockMap inverse;
    std::optional<LocalInverse> local_inverse;
    bool is_banded = false;
    SpatialSolver kind_of_inverse = SpatialSolver::automatic;
    bool prefers_factorization = false;
  };
} // namespace fracdeal::internal
