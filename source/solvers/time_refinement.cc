// Joins the parts that choose the steps to a user's problem: StepControl says which steps to take,
// and SolutionGauge measures the solution on them.

#include <fracdeal/solvers/time_refinement.h>

#include "solvers/step_control.h"
#include "system/data_builder.h"
#include "system/user_vectors.h"

#include <deal.II/lac/vector.h>

namespace fracdeal
{
  using namespace internal;

  namespace
  {
    /// In which the memory alone lets a mode with this rate change by about its own size. The term
    /// that holds the mode back most sets its pace.
    double time_for(const TimeMatrix &time, const double rate, const double accuracy)
    {
      double longest = 0;
      for (const auto &[alpha, weight] : time.weights.orders)
        longest = std::max(longest, std::pow(weight / rate, 1 / alpha));
      const double end = time.mesh.end_time();
      for (const auto &[kernel, weight] : time.memory().kernels)
      {
        // The integral of k over t stands for weight / t^alpha.
        const auto fit = kernel->fit({1e-6 * end, end, accuracy, accuracy});
        const auto mean_up_to = [&](const double t)
        {
          double sum = 0;
          for (std::size_t q = 0; q < fit->weights[0].size(); ++q)
            sum += fit->weights[0][q] / (1 + fit->rates[q] * t);
          return sum;
        };
        double t = end;
        while (t > 1e-12 * end && weight * mean_up_to(t) < rate)
          t /= 2;
        longest = std::max(longest, t);
      }
      return longest;
    }

    /// A first guess at the longest step that can follow the growth that a nonlinear source causes.
    double longest_step_for(const ProblemData &data, const double accuracy)
    {
      const double end_time = data.system->time_matrix().mesh.end_time();
      double growth = 0;
      try
      {
        if (data.nonlinear)
          growth =
            data.nonlinear
              ->linearize(data.system->space, end_time / 2, data.initial_state().data(), false)
              ->growth.largest;
      }
      catch (const ExcBadInput &)
      {
        // The solution will have moved on by that time.
      }
      growth = data.system->communicator.max(growth > 0 ? growth : 0);
      return growth > 0
               ? std::max(end_time / 48, 4 * time_for(data.system->time_matrix(), growth, accuracy))
               : HUGE_VAL;
    }

    StepPlan first_plan(const ProblemData &data,
                        const double accuracy,
                        const TimeRefinement::AdditionalData &settings)
    {
      const System &system = *data.system;
      const TimeMatrix &given = system.time_matrix();
      const bool has_kernel = !given.memory().kernels.empty();
      FRACDEAL_REQUIRE(accuracy >= 1e-10 && accuracy < 1, ExcBadInput,
                       "The accuracy must lie between 1e-10 and 1, but is ", accuracy, ".");
      FRACDEAL_REQUIRE(has_kernel || !given.weights.orders.empty(), ExcNotSupported,
                       "An accuracy needs the fractional orders, which Toeplitz weights lack.");

      const double end_time = system.time_matrix().mesh.end_time();
      std::vector<double> times = {end_time};
      for (const double time : settings.times)
      {
        FRACDEAL_REQUIRE(time >= 0 && time <= end_time, ExcBadInput, "The time ", time,
                         " lies outside the run, which is from 0 to ", end_time, ".");
        if (time > 0)
          times.push_back(time);
      }
      std::sort(times.begin(), times.end());
      times.erase(std::unique(times.begin(), times.end()), times.end());

      // A kernel may act like any order up to 1.
      double highest = has_kernel ? 1 : 0;
      for (const Order &order : given.weights.orders)
        highest = std::max(highest, order.alpha);
      const double fastest_rate = system.communicator.max(system.space.fastest_rate());
      double shortest_time = time_for(given, fastest_rate, accuracy);

      // Where it acts like a lower one, u has moved by the accuracy much sooner than that says.
      if (has_kernel && !settings.for_plots && settings.times.empty())
        shortest_time = std::min(shortest_time, time_for(given, fastest_rate / accuracy, accuracy) /
                                                  std::pow(accuracy, 1 / highest));

      // Up to the order 1/2 nothing oscillates, and a little above it not for long.
      const bool has_live_modes =
        highest > 1 || (highest > 0.6 && (data.nonlinear || !system.space.is_symmetric()));
      const bool has_tables =
        std::any_of(data.signals.begin(), data.signals.end(),
                    [](const Signal &signal) { return !signal.rows.empty(); });
      return StepPlan(std::make_shared<const StepPlan::Request>(StepPlan::Request{
        accuracy, std::move(times),
        settings.for_plots       ? StepPlan::Coverage::dense
        : settings.times.empty() ? StepPlan::Coverage::all
                                 : StepPlan::Coverage::none,
        highest, std::min(shortest_time, end_time), longest_step_for(data, accuracy),
        has_live_modes, has_tables,
        DataCourse(data.signals, end_time, settings.landmarks, accuracy, system.space.ranks())}));
    }
  } // namespace

  struct TimeRefinement::State
  {
    State(const ProblemData &original, const double accuracy, const AdditionalData &settings)
      : given(original)
      , keeps_solutions(settings.keep_solutions)
      , initial(given.initial_state())
      , control(first_plan(given, accuracy, settings), settings.max_steps)
    {
      set_mesh();
    }

    const StepPlan &plan() const { return control.plan(); }
    std::size_t current_step() const { return gauge->next_row() / control.n_stages(); }
    std::size_t n_steps() const { return plan().steps().size() * control.n_stages(); }

    /// Rebuilds the operator, with the same memory, and the data for the current plan.
    void set_mesh()
    {
      // All meshes share the error of the kernel, so that no comparison shows it. The phase of a
      // wave piles it up.
      const StepPlan::Request &request = plan().request();
      const double kernel_tolerance =
        std::max((request.has_live_modes ? 1e-5 : 1e-4) * request.accuracy, 1e-14);
      gauge.reset();
      const auto scheme = std::make_shared<const RadauScheme>(
        given.system->time_matrix().memory(), plan().mesh(),
        RadauScheme::Settings{control.n_stages(), false, kernel_tolerance, request.accuracy});
      system.adopt(
        std::make_shared<System>(given.system, std::make_shared<TimeMatrix>(scheme), work));
      data.emplace(ProblemData(given, system.shared_system()));
      if (!request.data.jumps_at_end.empty())
        data->implementation().set_jumps(request.data.jumps_at_end);
      has_failed = false;
      data->implementation().excuses_failure = [this]
      { return has_failed = control.can_shorten(current_step()); };
      start_gauge();
    }

    void start_gauge()
    {
      gauge.emplace(plan(), system.system(), initial, reference, control.is_scouting(),
                    keeps_solutions && !control.is_scouting());
    }

    /// The local entries of a whole vector.
    const double *local_part(const double *whole, std::vector<double> &room) const
    {
      if (!partition.is_divided())
        return whole;
      room.resize(partition.n_local());
      partition.pick(room.data(), whole);
      return room.data();
    }

    /// Of a solution with `n_dofs` unknowns in all, which has the rows of a partition, or is whole.
    void
    add_factors(const LowRankSolution &solution, const std::size_t n_dofs, const Partition *rows)
    {
      FRACDEAL_REQUIRE(solution.n_steps() == n_steps() && n_dofs == partition.n_global, ExcBadInput,
                       "The solution has ", n_dofs, " unknowns at ", solution.n_steps(),
                       " steps, where TimeRefinement::system() has ", partition.n_global, " at ",
                       n_steps(), ".");
      FRACDEAL_REQUIRE(rows == nullptr || rows == &partition, ExcBadInput,
                       "The solution belongs to other matrices than TimeRefinement::system().");
      TallMatrix rooms(solution.rank());
      std::vector<const double *> space;
      TallMatrix in_time;
      for (std::size_t k = 0; k < solution.rank(); ++k)
      {
        const double *factor = solution.space_factor(k).data();
        space.push_back(rows == nullptr ? local_part(factor, rooms[k]) : factor);
        in_time.push_back(solution.time_factor(k));
      }
      start_gauge();
      gauge->add_factors(space, in_time);
    }

    const std::vector<double> &solution_at(const double time) const
    {
      const std::vector<double> &times = plan().request().times;
      const std::size_t k = std::find(times.begin(), times.end(), time) - times.begin();
      FRACDEAL_REQUIRE(time == 0 || k < times.size(), ExcBadInput, "The time ", time,
                       " is none of TimeRefinement::AdditionalData::times.");
      FRACDEAL_REQUIRE(is_done && keeps_solutions, ExcBadInput,
                       "TimeRefinement has a solution only with keep_solutions, and once "
                       "next_mesh() has returned false.");
      return time == 0 ? initial : gauge->fields[k];
    }

    void require_step(const unsigned int step, const std::size_t size) const
    {
      FRACDEAL_REQUIRE(step < n_steps() && size == partition.n_global, ExcBadInput, "Step ", step,
                       " with ", size, " unknowns is none of the ", n_steps(), " steps of ",
                       partition.n_global, " unknowns that TimeRefinement::system() has.");
    }

    const ProblemData given;
    const Communicator &ranks = given.system->communicator;
    const Partition &partition = given.system->space.partition();
    const bool keeps_solutions;
    const std::vector<double> initial;
    StepControl control;
    std::shared_ptr<SharedWork> work = std::make_shared<SharedWork>();
    AllAtOnceOperator system;
    std::optional<FieldData> data;
    SolutionGauge::Reference reference;
    std::optional<SolutionGauge> gauge;
    std::vector<double> picked;
    bool has_failed = false;
    bool is_done = false;
  };

  TimeRefinement::TimeRefinement(const RightHandSideBase &data,
                                 const double accuracy,
                                 const AdditionalData &settings)
  {
    const System &system = *data.implementation().system;
    system.require_current();
    system.communicator.require_equal(std::isnan(accuracy) ? 0 : accuracy, "the accuracy");
    system.communicator.run_and_share_errors(
      [&] { state = std::make_unique<State>(data.implementation(), accuracy, settings); });
    state->system.system().require_agreement();
  }

  TimeRefinement::TimeRefinement(const RightHandSideBase &data, const double accuracy)
    : TimeRefinement(data, accuracy, AdditionalData())
  {
  }

  TimeRefinement::AdditionalData TimeRefinement::at_times(std::vector<double> times)
  {
    AdditionalData settings;
    settings.times = std::move(times);
    return settings;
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
    return !state->control.is_scouting();
  }

  bool TimeRefinement::has_failed() const
  {
    return state->has_failed;
  }

  std::vector<double> TimeRefinement::jumps() const
  {
    std::vector<double> times;
    for (const Break &start : state->plan().request().data.breaks)
      if (start.grace == 0)
        times.push_back(start.time);
    return times;
  }

  double TimeRefinement::tolerance() const
  {
    return state->control.tolerance();
  }

  double TimeRefinement::estimated_error() const
  {
    return state->control.error;
  }

  bool TimeRefinement::is_resolved(const unsigned int step) const
  {
    state->require_step(step, state->partition.n_global);
    const unsigned int n_stages = state->control.n_stages();
    const StepPlan::Step &whole = state->plan().steps()[step / n_stages];
    return whole.is_interpolated || whole.is_trivial ||
           (whole.is_reported && (step + 1) % n_stages == 0);
  }

  std::vector<double> TimeRefinement::plot_times() const
  {
    const std::vector<StepPlan::Step> &steps = state->plan().steps();
    const double per_step = std::clamp(500. / static_cast<double>(steps.size()), 4., 24.);
    std::vector<double> times;
    for (const StepPlan::Step &step : steps)
    {
      const double length = step.end - step.start;
      const double n = std::ceil(std::max(per_step, 500 * length / steps.back().end));
      for (unsigned int k = 1; k < n && step.is_interpolated; ++k)
        times.push_back(step.start + k / n * length);
      if (step.is_reported)
        times.push_back(step.end);
    }
    return times;
  }

  void TimeRefinement::add_local_step(const unsigned int step, const double *values)
  {
    if (step == 0 && state->gauge->next_row() > 0)
      state->start_gauge();
    FRACDEAL_REQUIRE(step == state->gauge->next_row(), ExcBadInput,
                     "TimeRefinement needs the steps in order, but got step ", step, " for step ",
                     state->gauge->next_row(), ".");
    state->gauge->add_row(values);
  }

  void TimeRefinement::add_step(const unsigned int step, const dealii::Vector<double> &values)
  {
    state->require_step(step, values.size());
    add_local_step(step, state->local_part(values.begin(), state->picked));
  }

  void TimeRefinement::add_step_view(const unsigned int step, const VectorView &values)
  {
    state->ranks.run_and_share_errors(
      [&]
      {
        state->require_step(step, values.size);
        add_local_step(step, local_values(values, state->partition, state->ranks).data());
      });
  }

  void TimeRefinement::add_steps(const SpaceTimeVector &solution)
  {
    state->ranks.run_and_share_errors(
      [&]
      {
        solution.implementation().require_shape(state->partition.n_global, state->n_steps(),
                                                state->ranks);
        dealii::Vector<double> values;
        for (unsigned int step = 0; step < state->n_steps(); ++step)
        {
          solution.extract_step(step, values);
          add_step(step, values);
        }
      });
  }

  void TimeRefinement::add_steps(const LowRankSolution &solution)
  {
    state->ranks.run_and_share_errors(
      [&] { state->add_factors(solution, solution.n_dofs(), nullptr); });
  }

  void TimeRefinement::add_steps(const DistributedLowRankSolution &solution)
  {
    state->ranks.run_and_share_errors(
      [&]
      { state->add_factors(solution.local_part(), solution.n_dofs(), solution.implementation()); });
  }

  void TimeRefinement::add_quantity(Quantity quantity)
  {
    const std::size_t n_values = state->n_steps() + 1;
    state->ranks.run_and_share_errors(
      [&]
      {
        FRACDEAL_REQUIRE(quantity.values.size() == n_values || state->has_failed, ExcBadInput,
                         "A quantity needs ", n_values, " values, for t = 0 and each step, not ",
                         quantity.values.size(), ".");
        FRACDEAL_REQUIRE(std::isfinite(norm_of(quantity.values)), ExcBadInput,
                         "A quantity of TimeRefinement is not finite.");
      });
    state->gauge->quantities.push_back(std::move(quantity));
  }

  bool TimeRefinement::next_mesh()
  {
    state->ranks.run_and_share_errors(
      [&]
      {
        if (state->is_done)
          return;
        if (state->has_failed)
          state->control.shorten(state->current_step());
        else
        {
          FRACDEAL_REQUIRE(state->gauge->next_row() == state->n_steps(), ExcBadInput,
                           "TimeRefinement needs all steps of the solution before the next mesh.");
          state->is_done = !state->control.move_on(state->gauge->finish(state->control.noise()));
        }
        if (state->is_done)
          state->work->clear();
        else
          state->set_mesh();
      });
    return !state->is_done;
  }

  void TimeRefinement::get_solution(const double time, dealii::Vector<double> &values) const
  {
    const std::vector<double> whole = state->partition.gather(state->solution_at(time).data());
    values = dealii::Vector<double>(whole.begin(), whole.end());
  }

  void TimeRefinement::get_solution_view(const double time, const VectorView &values) const
  {
    state->ranks.run_and_share_errors(
      [&] { fill_view(values, state->partition, state->solution_at(time).data()); });
  }
} // namespace fracdeal
