#pragma once

/// @file
/// One step after the other, on any mesh.

#include <fracdeal/solvers/spatial_solver.h>
#include <fracdeal/system/right_hand_side.h>

#include <optional>

namespace fracdeal
{
  namespace internal
  {
    class Stepping;
  }

  /// Solves the system of an AllAtOnceOperator step by step. The history is a sum of exponentials,
  /// so the work per step and the memory, a few dozen spatial vectors, grow only like log N.
  ///
  /// It takes any mesh, element, constraints and scheme, if M is symmetric. Under MPI every
  /// rank does all the work and gets all the results.
  template <int dim>
  class TimeStepper
  {
  public:
    /// Settings for initialize().
    struct AdditionalData : SpatialSettings
    {
      /// Whether to compute Report::relative_residual, from a second copy of the history.
      bool measure_residual = false;
    };

    /// What a solve took.
    struct Report
    {
      /// CG iterations or multigrid cycles of all steps together. Exact spatial solvers need none.
      std::uint64_t spatial_iterations = 0;

      /// As AllAtOnceOperator::relative_residual(), if it was asked for or the source is
      /// nonlinear.
      std::optional<double> relative_residual;

      /// Those of Newton's method, of all steps together.
      std::uint64_t nonlinear_iterations = 0;
    };

    /// Gets each step's solution, whole and with its constraints applied. It may throw to stop.
    using Callback = std::function<void(unsigned int step, const dealii::Vector<double> &values)>;

    /// A stepper that needs initialize().
    TimeStepper();
    ~TimeStepper();

    /// Sets up for any number of solves. `system` must outlive its use here. Collective.
    void initialize(const dealii::DoFHandler<dim, dim> &dof_handler,
                    const AllAtOnceOperator &system,
                    const AdditionalData &data = AdditionalData());

    /// Frees the memory.
    void clear();

    /// Solves for the data, which must belong to the same system. With a nonlinear source it may
    /// throw ExcNewtonFailed. Collective.
    Report solve(const RightHandSideBase &data, const Callback &callback);

    /// The same for an assembled right-hand side, such as RightHandSide::assemble() gives.
    Report solve(const SpaceTimeVector &rhs, const Callback &callback);

    /// Keeps all steps in `solution`, which may be empty or be `rhs` itself. It means nothing after
    /// a spatial solve has thrown. Collective.
    Report solve(SpaceTimeVector &solution, const SpaceTimeVector &rhs);

    /// The solver in space that is in use.
    SpatialSolver spatial_solver() const;

  private:
    bool measure_residual = false;
    std::unique_ptr<internal::Stepping> solver;
  };
} // namespace fracdeal
