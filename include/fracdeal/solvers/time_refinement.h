#pragma once

/// @file
/// Chooses the time steps for a wanted accuracy.

#include <fracdeal/solvers/solver_low_rank.h>

namespace fracdeal
{
  /// Finds steps of TimeOperator::radau() on which the error in time, at every node, is below a
  /// fraction of the solution's range. It hands out the problem on one mesh after the other, you
  /// solve it with any solver, and the last solution is the answer:
  ///
  /// @code
  /// TimeRefinement refinement(data, 1e-6, TimeRefinement::at_times({0.1, 0.5, 1.}));
  /// do
  /// {
  ///   solver.initialize(dof_handler, refinement.system());
  ///   solver.solve(solution, refinement.data());
  ///   refinement.add_steps(solution);
  /// } while (refinement.next_mesh());
  /// refinement.get_solution(0.5, u);
  /// @endcode
  ///
  /// A step ends at each jump of the data, and the steps grow geometrically after it. Two meshes
  /// are often enough. Keep the solver's tolerance at a hundredth of the accuracy or below, or take
  /// tolerance(). All members are collective, but for add_step() and the const ones that give no
  /// vector.
  class TimeRefinement
  {
  public:
    /// Settings for the constructor.
    struct AdditionalData
    {
      /// An accuracy that needs more time points is refused.
      unsigned int max_steps = 4'000'000;

      /// The data is searched for jumps at some thousand times, and around each of these. Give a
      /// time within each pulse that is shorter than a thousandth of the run. One such pulse starts
      /// a denser search for more, which finds a schedule down to about 1e-7 of the run.
      std::vector<double> landmarks = {};

      /// The times at which you want the solution, beside the end time. Without any, every step is
      /// made accurate, which takes several times as many.
      std::vector<double> times = {};

      /// Whether the accuracy holds for plot_times() too.
      bool for_plots = false;

      /// Whether get_solution() is needed. It takes a vector for each of the `times`.
      bool keep_solutions = true;
    };

    /// The operator of `data` gives the orders and the end time. Its steps and its scheme do not
    /// matter, but it must not come from toeplitz(). The operator, and all that the functions and
    /// time factors of `data` refer to, must live as long as this object is used.
    TimeRefinement(const RightHandSideBase &data, double accuracy, const AdditionalData &settings);

    /// With the default settings, but for AdditionalData::times.
    static AdditionalData at_times(std::vector<double> times);

    /// With the default settings.
    TimeRefinement(const RightHandSideBase &data, double accuracy);

    ~TimeRefinement();

    /// The operator on the current mesh. It shares the matrices of the given one. Solvers leave
    /// their factorisations in it for the next mesh, so only one may use it at a time.
    const AllAtOnceOperator &system() const;

    /// The data on the current mesh. The reference lasts until there is a next one. If Newton's
    /// method fails on it, TimeStepper returns early, and the next mesh has shorter steps.
    const RightHandSideBase &data() const;

    /// False for a mesh that only serves to plan and check the next.
    bool may_be_last() const;

    /// A tolerance for the solver on the current mesh, with which its error does not show.
    double tolerance() const;

    /// Takes the next step of the solution on the current mesh, as TimeStepper gives it.
    void add_step(unsigned int step, const dealii::Vector<double> &values);

    /// The same for a distributed vector without ghost entries.
    template <typename VectorType, internal::IfDealVector<VectorType> = 0>
    void add_distributed_step(const unsigned int step, const VectorType &values)
    {
      add_step_view(step, internal::view_of(values));
    }

    /// Takes all steps.
    void add_steps(const SpaceTimeVector &solution);

    /// Takes all steps.
    void add_steps(const LowRankSolution &solution);

    /// Takes all steps.
    void add_steps(const DistributedLowRankSolution &solution);

    /// Something that you compute from the solution, such as a probe or a flux.
    struct Quantity
    {
      /// At t = 0 and at each step.
      std::vector<double> values;

      /// About its size for a field of the size 1.
      double unit = 1;

      /// The sums of the magnitudes of its weights for u and for D^alpha u, which show its
      /// rounding.
      double weight_of_u = 1;
      double weight_of_derivative = 0; ///< See `weight_of_u`.

      /// Whether its value at t = 0 may lie far from all others, as that of a flux does.
      bool may_start_far = false;
    };

    /// Has the accuracy hold for a quantity too, against its own range. That counts as no less than
    /// a thousandth of the field's, times the unit. Give the same ones on each mesh, in one order.
    void add_quantity(Quantity quantity);

    /// Returns false if the solution that it was given is accurate enough, and else moves on. For
    /// an accuracy beyond reach it throws ExcNotSupported, which says what was reached.
    bool next_mesh();

    /// As a fraction of the range. It is infinite until a mesh that may be the last is solved. It
    /// can end above the accuracy where rounding explains that.
    double estimated_error() const;

    /// Gives the last solution at the end time or one of AdditionalData::times, whole on each rank.
    void get_solution(double time, dealii::Vector<double> &values) const;

    /// The same for a vector that is divided as the matrices are, and has no ghost entries.
    template <typename VectorType, internal::IfDealVector<VectorType> = 0>
    void get_distributed_solution(const double time, VectorType &values) const
    {
      get_solution_view(time, internal::view_of(values));
    }

    /// Whether the estimate covers a step of the current mesh. With named times, it covers only the
    /// steps around those. Otherwise it covers all, but for those within about 1e-9 t after a jump
    /// at a time t, if the solution is so quick there that double precision cannot follow it.
    bool is_resolved(unsigned int step) const;

    /// Times of the current mesh that are dense enough for a plot, for AdditionalData::for_plots.
    /// After t = 0 and after each jump, they start at a thousandth of the shortest span between
    /// these and the end.
    std::vector<double> plot_times() const;

    /// @cond
    /// As add_step(), for the local unknowns of this rank.
    void add_local_step(unsigned int step, const double *values);

    /// Whether the march on the current mesh has ended early.
    bool has_failed() const;

    /// The times at which the data jumps, and t = 0.
    std::vector<double> jumps() const;
    /// @endcond

  private:
    void add_step_view(unsigned int step, const internal::VectorView &values);
    void get_solution_view(double time, const internal::VectorView &values) const;

    struct State;
    std::unique_ptr<State> state;
  };
} // namespace fracdeal
