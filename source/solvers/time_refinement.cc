// Finds a time mesh for a given accuracy. The caller solves on a mesh and on its halving. The
// distance between the two solutions estimates the error of the finer one, as in Richardson's
// extrapolation. Where that is too large, time/mesh_plan.h adds steps, and the next pair follows.

#include <fracdeal/solvers/time_refinement.h>

#include "solvers/comparison.h"
#include "system/problem_data.h"
#include "system/user_vectors.h"
#include "time/mesh_plan.h"
#include "time/signal_scan.h"

#include <deal.II/lac/vector.h>

#include <iomanip>

namespace fracdeal
{
  using namespace internal;

  namespace
  {
    constexpr double infinity = std::numeric_limits<double>::infinity();

    /// The data of a problem for another operator with the same matrices.
    class RetimedData final : public RightHandSideBase
    {
    public:
      RetimedData(const AllAtOnceOperator &system, const ProblemData &given)
        : RightHandSideBase(system)
      {
        implementation().copy_from(given);
      }
    };

    /// The first pair of meshes, from the jumps of the data and the fastest mode.
    MeshPlan
    plan_for(const ProblemData &data, const double accuracy, const std::vector<double> &landmarks)
    {
      const System &system = *data.system;
      const Weights &weights = system.time_matrix().weights;
      FRACDEAL_REQUIRE(accuracy > 0 && accuracy < 1, ExcBadInput,
                       "The accuracy must lie between 0 and 1, but is ", accuracy, ".");
      FRACDEAL_REQUIRE(weights.scheme == Weights::Scheme::l1, ExcNotSupported,
                       "An accuracy needs the L1 scheme, since only that takes a graded mesh, but "
                       "the scheme is ",
                       weights.name, ".");

      // The highest order rules the start, where a mode has moved by its rate times t^alpha.
      const Order leading =
        *std::max_element(weights.orders.begin(), weights.orders.end(),
                          [](const Order &a, const Order &b) { return a.alpha < b.alpha; });
      const double fastest_rate = system.space.fastest_rate();

      // Where space is divided, each rank sees the data on its own cells.
      const Communicator &ranks = system.space.ranks();
      const double end_time = system.time.mesh().end_time();
      std::vector<SignalScan> scans;
      std::vector<double> switches;
      std::vector<Corner> corners;
      for (const Signal &signal : data.signals)
      {
        SignalScan &scan = scans.emplace_back(signal, end_time, landmarks, ranks);
        const bool has_all_pulses = scan.find_short_pulses();
        const auto found = scan.switches(std::clamp(accuracy, 1e-7, 1e-4));
        FRACDEAL_REQUIRE(found, ExcNotSupported, "The ", signal.name,
                         " jumps thousands of times or is noise, which no time mesh can follow.");
        FRACDEAL_REQUIRE(has_all_pulses, ExcNotSupported, "The ", signal.name,
                         " has pulses too many or too short to find them all. Make them longer and "
                         "lower, or the run shorter.");
        switches.insert(switches.end(), found->begin(), found->end());
        for (const Corner &corner : scan.corners(std::max(accuracy, 2e-7)))
          corners.push_back(corner);
      }

      switches = ranks.concatenate(std::move(switches));
      std::sort(switches.begin(), switches.end());
      corners = ranks.concatenate(std::move(corners));
      std::sort(corners.begin(), corners.end(),
                [](const Corner &a, const Corner &b)
                { return std::tie(a.time, a.grace) < std::tie(b.time, b.grace); });
      corners.erase(std::unique(corners.begin(), corners.end(),
                                [](const Corner &a, const Corner &b) { return a.time == b.time; }),
                    corners.end());

      // Between so many corners there is no room for shorter steps after each.
      if (corners.size() > 50'000)
        for (Corner &corner : corners)
          corner.grace = infinity;
      const auto is_plain = [&](const double from, const double to)
      {
        return !ranks.any(!std::all_of(scans.begin(), scans.end(),
                                       [&](const SignalScan &scan) {
                                         return scan.is_plain(from, to, std::max(accuracy, 2e-7));
                                       }));
      };

      // The shortest time that matters is that at which fastest_rate t^alpha / weight is 0.05.
      return {{leading.alpha, end_time, switches,
               std::pow(0.05 * leading.weight / fastest_rate, 1 / leading.alpha), is_plain,
               corners},
              accuracy,
              system.time.n_steps()};
    }
  } // namespace

  struct TimeRefinement::State
  {
    State(const ProblemData &original, const double accuracy, const AdditionalData &settings)
      : given(original.system)
      , accuracy(accuracy)
      , max_steps(settings.max_steps)
      , plan(plan_for(original, accuracy, settings.landmarks))
    {
      given.copy_from(original);
      const std::vector<double> start = given.initial_state();
      initial_extent.add(start.data(), start.size());
      FRACDEAL_REQUIRE(plan.n_steps() <= max_steps, ExcNotSupported, "The first time mesh has ",
                       plan.n_steps(), " steps, and the limit is ", max_steps, ".");
      start_pair();
    }

    void start_pair()
    {
      comparison.emplace(compared_steps(), given.system->n_dofs());
      moves = {};
      set_mesh();
    }

    /// A nonlinear solution can do all that matters between two of the plan's steps, as when it
    /// ignites, and so can a wave. All their steps are compared.
    bool compares_all() const
    {
      return given.nonlinear || given.system->time_matrix().weights.wave_order > 0;
    }

    std::vector<unsigned int> compared_steps() const
    {
      if (!compares_all())
        return plan.compared_steps();
      const TimeMesh mesh = plan.mesh(false);
      std::vector<unsigned int> steps;
      for (unsigned int step = 0; step < mesh.n_steps(); ++step)
        if (plan.is_resolved(mesh.time_of_step(step)))
          steps.push_back(step);
      return steps;
    }

    /// A step that is too long for an ignition leaps to its end too early, and the finer mesh may
    /// do the same. So a step that covers a quarter of the range counts as too long.
    void count_leaps(std::vector<double> &errors) const
    {
      if (moves.sizes.empty())
        return;
      Extent all = moves.extent;
      all.add(initial_extent);
      all = all.over(given.system->space.ranks());
      const double leap = 0.25 * all.width() + 1000 * allowed_error(0, 0, all.magnitude());
      const TimeMesh mesh = plan.mesh(false);
      const std::vector<unsigned int> steps = compared_steps();
      for (std::size_t k = 0; k < steps.size(); ++k)
        if (const double size = moves.sizes[steps[k]];
            size > leap && !plan.may_leap_after(mesh.time_of_step(steps[k] - 1)))
          errors[k] = std::max(errors[k], 2 * accuracy * size / leap);
    }

    /// From the errors at compared_steps(), those that the plan's own steps answer for. A source
    /// can amplify an error, so in a nonlinear problem each answers for all later ones in full.
    std::vector<double> errors_for_plan(std::vector<double> errors) const
    {
      if (!compares_all())
        return errors;
      for (std::size_t k = errors.size() - 1; k-- > 0;)
        errors[k] = std::max(errors[k], errors[k + 1]);
      const std::vector<unsigned int> steps = compared_steps();
      std::vector<double> result;
      std::size_t first = 0;
      for (const unsigned int step : plan.compared_steps())
      {
        result.push_back(errors[std::min(first, errors.size() - 1)]);
        first = std::upper_bound(steps.begin(), steps.end(), step) - steps.begin();
      }
      return result;
    }

    /// Rebuilds the operator, with the same orders and weights, and the data for the current mesh.
    void set_mesh()
    {
      const TimeMesh mesh = plan.mesh(comparison->is_finer);
      std::optional<TimeOperator> time;
      for (const Order &order : given.system->time_matrix().weights.orders)
      {
        TimeOperator term = TimeOperator::l1(order.alpha, mesh);
        if (order.weight != 1)
          term = order.weight * term;
        time = time ? *time + term : term;
      }
      system.adopt(std::make_shared<System>(given.system, *time, work));
      data.emplace(system, given);
    }

    /// Plans the next pair, or throws.
    void refine(std::vector<double> errors, const double earlier_error)
    {
      const std::string reached = message(std::setprecision(2), "The accuracy ", accuracy,
                                          " is beyond reach: ", system.time_operator().n_steps(),
                                          " steps gave an estimated error of ", error,
                                          error <= accuracy ? ", which leaves no margin" : "");

      // Solutions that ignite at different times are a whole range apart, however near the times.
      // Such an error says neither how many steps it takes, nor that more do not help.
      const bool is_saturated = given.nonlinear && error > 0.2;
      n_idle = is_saturated || error < 0.8 * earlier_error ? 0 : n_idle + 1;
      FRACDEAL_REQUIRE(n_idle < 2, ExcNotSupported, reached,
                       ", and more steps have stopped lowering it. The solver's tolerance or "
                       "rounding may be the limit.");

      // Aiming well below the accuracy makes a further pair rare.
      for (double &value : errors)
      {
        value /= 0.45 * accuracy;
        if (is_saturated)
          value = std::min(value, 8.);
      }
      MeshPlan next = plan;
      next.refine(errors_for_plan(std::move(errors)));
      FRACDEAL_REQUIRE(next.n_steps() <= max_steps, ExcNotSupported, reached,
                       ". It would take about ", std::setprecision(2), next.n_steps(),
                       " steps, and the limit is ", max_steps, ".");
      plan = std::move(next);
      start_pair();
    }

    /// The local entries of a whole step. They last until the next call.
    const double *local_part(const dealii::Vector<double> &whole)
    {
      const Partition &partition = given.system->space.partition();
      if (!partition.is_divided())
        return whole.begin();
      picked.resize(partition.n_local());
      partition.pick(picked.data(), whole.begin());
      return picked.data();
    }

    /// Takes all steps of a SpaceTimeVector or a LowRankSolution.
    template <typename Solution>
    void add_all(const Solution &solution, const bool is_whole)
    {
      dealii::Vector<double> values;
      comparison->add_all(
        [&](const unsigned int step)
        {
          solution.extract_step(step, values);
          return is_whole ? local_part(values) : values.begin();
        });
    }

    void require_shape(const std::size_t n_dofs, const unsigned int n_steps) const
    {
      const System &current = system.system();
      FRACDEAL_REQUIRE(n_steps == current.n_steps() && n_dofs == current.n_global_dofs(),
                       ExcBadInput, "The solution has ", n_dofs, " unknowns at ", n_steps,
                       " steps, where TimeRefinement::system() has ", current.n_global_dofs(),
                       " at ", current.n_steps(), ".");
    }

    void require_step(const unsigned int step, const std::size_t size) const
    {
      const System &current = system.system();
      FRACDEAL_REQUIRE(step < current.n_steps() && size == current.n_global_dofs(), ExcBadInput,
                       "Step ", step, " with ", size, " unknowns is none of the ",
                       current.n_steps(), " steps of ", current.n_global_dofs(),
                       " unknowns that TimeRefinement::system() has.");
    }

    ProblemData given;
    const double accuracy;
    const unsigned int max_steps;
    MeshPlan plan;
    Extent initial_extent;
    std::shared_ptr<SharedWork> work = std::make_shared<SharedWork>();
    AllAtOnceOperator system;
    std::optional<RetimedData> data;
    std::optional<Comparison> comparison;

    /// Of the coarser solution of a nonlinear problem.
    Moves moves;

    std::vector<double> picked;
    double error = infinity;

    /// Pairs in a row that have hardly lowered the error.
    unsigned int n_idle = 0;
  };

  TimeRefinement::TimeRefinement(const RightHandSideBase &data,
                                 const double accuracy,
                                 const AdditionalData &settings)
  {
    const System &system = *data.implementation().system;
    system.require_current();
    system.communicator.run_and_share_errors(
      [&] { state = std::make_unique<State>(data.implementation(), accuracy, settings); });
    system.communicator.require_equal(accuracy, "the accuracy");
    state->system.system().require_agreement();
  }

  TimeRefinement::TimeRefinement(const RightHandSideBase &data, const double accuracy)
    : TimeRefinement(data, accuracy, AdditionalData())
  {
  }

  TimeRefinement::~TimeRefinement() = default;

  const AllAtOnceOperator &TimeRefinement::system() const
  {
    return state->system;
  }

  const RightHandSideBase &TimeRefinement::data() const
  {
    return *state->data;
  }

  bool TimeRefinement::may_be_last() const
  {
    return state->comparison->is_finer;
  }

  double TimeRefinement::estimated_error() const
  {
    return state->error;
  }

  bool TimeRefinement::is_resolved(const unsigned int step) const
  {
    return state->plan.is_resolved(system().time_operator().mesh().time_of_step(step));
  }

  void TimeRefinement::add_local_step(const unsigned int step, const double *values)
  {
    state->comparison->add(step, values);
    if (state->given.nonlinear && !state->comparison->is_finer)
      state->moves.add(step, values, state->given.system->n_dofs());
  }

  void TimeRefinement::add_step(const unsigned int step, const dealii::Vector<double> &values)
  {
    state->require_step(step, values.size());
    add_local_step(step, state->local_part(values));
  }

  void TimeRefinement::add_step_view(const unsigned int step, const VectorView &values)
  {
    const System &current = system().system();
    current.communicator.run_and_share_errors(
      [&]
      {
        state->require_step(step, values.size);
        add_local_step(
          step, local_values(values, current.space.partition(), current.communicator).data());
      });
  }

  void TimeRefinement::add_steps(const SpaceTimeVector &solution)
  {
    const System &current = system().system();
    current.communicator.run_and_share_errors(
      [&]
      {
        solution.implementation().require_shape(current.n_global_dofs(), current.n_steps(),
                                                current.communicator);
        state->add_all(solution, true);
      });
  }

  void TimeRefinement::add_steps(const LowRankSolution &solution)
  {
    state->given.system->communicator.run_and_share_errors(
      [&]
      {
        state->require_shape(solution.n_dofs(), solution.n_steps());
        state->add_all(solution, true);
      });
  }

  void TimeRefinement::add_steps(const DistributedLowRankSolution &solution)
  {
    state->given.system->communicator.run_and_share_errors(
      [&]
      {
        state->require_shape(solution.n_dofs(), solution.n_steps());
        FRACDEAL_REQUIRE(solution.implementation() == &state->given.system->space.partition(),
                         ExcBadInput,
                         "The solution belongs to other matrices than TimeRefinement::system().");
        state->add_all(solution.local_part(), false);
      });
  }

  void TimeRefinement::shorten_steps()
  {
    state->given.system->communicator.run_and_share_errors(
      [&]
      {
        state->plan.refine(std::vector<double>(state->plan.compared_steps().size(), 6.));
        state->start_pair();
      });
  }

  bool TimeRefinement::next_mesh()
  {
    const Communicator &ranks = state->given.system->communicator;
    Comparison &comparison = *state->comparison;
    ranks.run_and_share_errors(
      [&]
      {
        FRACDEAL_REQUIRE(comparison.is_complete(), ExcBadInput,
                         "TimeRefinement needs all steps of the solution before the next mesh.");
      });
    if (!comparison.is_finer)
    {
      comparison.move_to_finer();
      ranks.run_and_share_errors([&] { state->set_mesh(); });
      return true;
    }

    std::vector<double> errors;
    double rounding = 0;
    std::tie(errors, rounding) =
      comparison.relative_distances(state->initial_extent, state->given.system->space.ranks());
    rounding = ranks.max(rounding) * state->plan.error_per_difference();
    for (double &value : errors)
      value *= state->plan.error_per_difference();
    state->count_leaps(errors);
    ranks.max(errors.data(), errors.size());
    const double earlier =
      std::exchange(state->error, *std::max_element(errors.begin(), errors.end()));

    // The true error can be a little above the estimate.
    if (state->error <= std::max(0.75 * state->accuracy, rounding))
    {
      state->work->clear();
      return false;
    }

    // More steps cannot lower what rounding explains.
    for (double &value : errors)
      value = value > rounding ? value : 0;
    ranks.run_and_share_errors([&] { state->refine(errors, earlier); });
    return true;
  }
} // namespace fracdeal
