#pragma once

/// @file
/// Chooses the time mesh for a wanted accuracy.

#include <fracdeal/solvers/solver_low_rank.h>

namespace fracdeal
{
  /// Finds a time mesh on which the error of the L1 scheme, at every node and step, is below a
  /// fraction of the solution's range. It hands out the problem on one mesh after the other, you
  /// solve it with any solver, and the last solution is the answer:
  ///
  /// @code
  /// TimeRefinement refinement(data, 1e-4);
  /// do
  /// {
  ///   solver.initialize(dof_handler, refinement.system());
  ///   solver.solve(solution, refinement.data());
  ///   refinement.add_steps(solution);
  /// } while (refinement.next_mesh());
  /// @endcode
  ///
  /// The meshes are graded at the start, have a point at each jump of the data, and are graded
  /// after it. With an order above 1 they have equal steps. They come in pairs, of which the second
  /// halves every step of the first, and the difference of the two solutions gives the estimate.
  /// The solver's tolerance should be at most a hundredth of the accuracy. All members are
  /// collective, but for the const ones and add_step().
  class TimeRefinement
  {
  public:
    /// Settings for the constructor.
    struct AdditionalData
    {
      /// An accuracy that needs more steps is refused.
      unsigned int max_steps = 4'000'000;

      /// The data is searched for jumps at some thousand times, and around each of these. Give a
      /// time within each pulse that is shorter than a thousandth of the run. One such pulse starts
      /// a denser search for more, which finds a schedule down to about 1e-7 of the run.
      std::vector<double> landmarks = {};
    };

    /// The operator of `data` must have the L1 scheme, with one order or several. Its mesh gives
    /// the end time, and the number of steps to start from. The operator, and all that the
    /// functions and time factors of `data` refer to, must live as long as this object is used.
    TimeRefinement(const RightHandSideBase &data, double accuracy, const AdditionalData &settings);

    /// With the default settings.
    TimeRefinement(const RightHandSideBase &data, double accuracy);

    ~TimeRefinement();

    /// The operator on the current mesh. It shares the matrices of the given one. Solvers leave
    /// their factorisations in it for the next mesh, so only one may use it at a time.
    const AllAtOnceOperator &system() const;

    /// The data on the current mesh. The reference lasts until there is a next one.
    const RightHandSideBase &data() const;

    /// Whether this mesh is the second of a pair, and so may be the last.
    bool may_be_last() const;

    /// Takes one step of the solution on the current mesh, as TimeStepper gives it.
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

    /// Returns false if the solution that it was given is accurate enough, and else moves on. For
    /// an accuracy beyond reach it throws ExcNotSupported, which says what was reached.
    bool next_mesh();

    /// From the last pair, as a fraction of the solution's range. It is infinite before the first.
    double estimated_error() const;

    /// Whether the estimate covers a step of the current mesh. With a small order, the solution can
    /// jump within 1e-16 of a switch's time, where double precision has no steps to follow it. The
    /// steps that bridge this, for about 4e-15 of that time over the accuracy, are not covered.
    bool is_resolved(unsigned int step) const;

    /// @cond
    /// Gives up the current pair, on which the solver has failed, for one with shorter steps.
    void shorten_steps();

    /// As add_step(), for the local unknowns of this rank.
    void add_local_step(unsigned int step, const double *values);
    /// @endcond

  private:
    void add_step_view(unsigned int step, const internal::VectorView &values);

    struct State;
    std::unique_ptr<State> state;
  };
} // namespace fracdeal
