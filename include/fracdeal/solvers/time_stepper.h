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
  /// It takes any mesh, element, constraints and scheme, if M is symmetric. With distributed
  /// matrices each rank works on its own rows. With whole ones every rank does all the work.
  template <int dim>
  class TimeStepper
  {
  public:
    /// Settings for initialize().
    struct AdditionalData : SpatialSettings
    {
      /// Whether to compute Report::relative_residual, from a second copy of the history.
      bool measure_residual = false;

      /// Is used if it is given.
      DistributedSolver distributed_solver = {};
    };

    /// What a solve took.
    struct Report
    {
      /// CG iterations or multigrid cycles of all steps together. Exact spatial solvers need none.
      std::uint64_t spatial_iterations = 0;

      /// As AllAtOnceOperator::relative_residual(), if it was asked for or the source is
      /// nonlinear. For radau() with an order above 1, it may be that of u less its background.
      std::optional<double> relative_residual;

      /// Those of Newton's method, of all steps together.
      std::uint64_t nonlinear_iterations = 0;
    };

    /// Gets each step's solution, whole and with its constraints applied. It may throw to stop.
    /// With distributed matrices each step is gathered for it.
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

    /// The same without any whole vector. Each step is written to `solution`, which must be divided
    /// as the matrices are and have no ghost entries. Then all ranks call `callback(step,
    /// solution)`, which may communicate. It may throw to stop, on one rank only after its last
    /// collective call.
    template <typename VectorType, typename StepCallback, internal::IfDealVector<VectorType> = 0>
    Report solve(const RightHandSideBase &data, VectorType &solution, StepCallback &&callback)
    {
      return solve_to_view(
        data, [&] { return internal::view_of(solution); },
        [&](const unsigned int step) { callback(step, std::as_const(solution)); });
    }

    /// The same for an assembled right-hand side, such as RightHandSide::assemble() gives.
    Report solve(const SpaceTimeVector &rhs, const Callback &callback);

    /// Keeps all steps in `solution`, which may be empty or be `rhs` itself. It means nothing after
    /// a spatial solve has thrown. Collective.
    Report solve(SpaceTimeVector &solution, const SpaceTimeVector &rhs);

    /// The solver in space that is in use.
    SpatialSolver spatial_solver() const;

  private:
    Report solve_to_view(const RightHandSideBase &data,
                         const std::function<internal::VectorView()> &solution,
                         const std::function<void(unsigned int step)> &callback);

    bool measure_residual = false;
    std::unique_ptr<internal::Stepping> solver;
  };
} // namespace fracdeal
