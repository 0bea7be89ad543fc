// The outer loop of the low-rank solver. A part of the solution on which T acts like the number s
// has the shape (K + s M)^-1 times its source. So the basis grows by such solves, for the leading
// directions of the residual and a few shifts s that cover T's rates. This is a rational Krylov
// method. projection.h solves the problem on the basis.

#include "solvers/low_rank/low_rank.h"

#include <fracdeal/solvers/solver_low_rank.h>

#include "solvers/low_rank/low_rank_data.h"
#include "solvers/low_rank/projection.h"
#include "space/assembled/find_grid.h"

#include <numeric>
#include <set>

namespace fracdeal
{
  using namespace internal;

  namespace
  {
    /// Below this, compression only takes in rounding.
    constexpr double finest_compression = 1e-14;

    /// Notices when a quantity has stopped falling.
    struct Stagnation
    {
      /// Whether it has not halved for as many calls as the patience.
      bool after(const double value)
      {
        n_idle = value < 0.5 * last_halved ? 0 : n_idle + 1;
        last_halved = n_idle == 0 ? value : last_halved;
        return n_idle >= patience;
      }

      std::size_t patience;
      std::size_t n_idle = 0;
      double last_halved = std::numeric_limits<double>::infinity();
    };

    /// Spread geometrically over the rates of T, as far as K has modes that fast.
    std::vector<double> shifts_for(const System &system)
    {
      const TimeMatrix &time = system.time_matrix();
      double highest = time.highest_rate();
      const double lowest = std::min(2 * time.lowest_rate(), highest);
      highest = std::clamp(4 * system.space.fastest_rate(), lowest, highest);

      // The range is cut into up to six parts, of at most 1.5 decades if that many suffice. Each
      // shift is the geometric middle of a part.
      std::vector<double> shifts(
        std::clamp(static_cast<int>(std::ceil(std::log10(highest / lowest) / 1.5)), 1, 6));
      for (std::size_t k = 0; k < shifts.size(); ++k)
        shifts[k] = lowest * std::pow(highest / lowest, (static_cast<double>(k) + 0.5) /
                                                          static_cast<double>(shifts.size()));
      return shifts;
    }
  } // namespace

  /// One solve, for data that is compressed to one tolerance.
  class LowRank::Iteration
  {
  public:
    Iteration(LowRank &owner, const ProblemData &given, const double compression)
      : owner(owner)
      , can_compress_less(compression > finest_compression)
      , data(given, compression, owner.max_rank)
      , projection(system, std::move(data.free), solver.row_sizes)
      , rhs_norm(data.original_norm > 0 ? data.original_norm : projection.data_norm)
      , missing(rhs_norm > 0 ? std::min(data.error / rhs_norm, 0.5) : 0)
    {
    }

    /// Returns 0 once it is solved, or else the factor by which the data is too coarse.
    double run();

    /// Gives the factors, with the constraints applied, and returns the relative residual.
    double finish(TallMatrix &space, TallMatrix &time)
    {
      Factors u = projection.take_solution();
      u.append(std::move(data.known));
      for (Column &column : u.space)
        system.space.constraints.distribute(column.data());
      space = std::move(u.space);
      time = std::move(u.time);
      return residual_with(missing);
    }

  private:
    /// Relative to the right-hand side as it was given, with this much of it missing. What is
    /// missing may add to the residual, and may take from the norm that it is divided by.
    double residual_with(const double lacking) const
    {
      const double own = rhs_norm > 0 ? projection.residual * projection.data_norm / rhs_norm : 0;
      return (own + lacking) / (1 - lacking);
    }

    double residual() const
    {
      return std::max(residual_with(std::min(missing, 0.5 * tolerance)), projection.worst_residual);
    }

    /// How many vectors may join the basis at once. More with a larger rank, since each round
    /// ends in a projected solve, whose cost grows with the rank.
    std::size_t room() const
    {
      return std::min(2 + projection.rank() / 6,
                      owner.max_rank - std::min(projection.rank(), owner.max_rank));
    }

    void lower_residual();
    void add_to_basis(double shift, const TallMatrix &directions);
    void solve_projected();
    double error_allowed() const;
    TallMatrix step_bands();

    LowRank &owner;
    ShiftedSolver &solver = owner.solver;
    const System &system = *solver.system;
    const std::vector<double> &shifts = solver.shifts;
    const double tolerance = solver.tolerance();
    const bool can_compress_less;
    LowRankData data;
    Projection projection;
    const double rhs_norm;

    /// A bound on what compression has left out, over `rhs_norm`, but at most a half.
    const double missing;
    bool residual_is_stuck = false;
  };

  void LowRank::Iteration::add_to_basis(const double shift, const TallMatrix &directions)
  {
    // Inexact solves only make the basis a little longer. But what multigrid leaves undone is
    // rough and differs from solve to solve, so that it would take many more vectors to make up
    // for it.
    const double reduction =
      solver.kind() == SpatialSolver::multigrid ? std::clamp(0.01 * tolerance, 1e-12, 1e-3) : 1e-3;
    for (const Column &direction : directions)
    {
      Column x(direction.size());
      solver.solve_roughly(shift, x.data(), direction.data(), reduction);
      projection.extend(std::move(x));
    }
  }

  void LowRank::Iteration::solve_projected()
  {
    projection.solve(tolerance);
    if (owner.progress)
      owner.progress(static_cast<unsigned int>(projection.rank()), residual());
  }

  /// On a fine mesh or at a high contrast, rounding can keep the residual above the tolerance
  /// while the error is far below it. So this gives up quietly, and the error decides.
  void LowRank::Iteration::lower_residual()
  {
    Stagnation stagnation = {4 * shifts.size() + 6};
    for (std::size_t round = 0, n_idle = 0; residual() > tolerance && !residual_is_stuck; ++round)
    {
      const std::size_t rank = projection.rank();
      add_to_basis(shifts[round % shifts.size()], projection.leading_directions(room()));
      n_idle = projection.rank() > rank ? 0 : n_idle + 1;
      if (n_idle == 0)
        solve_projected();
      residual_is_stuck = stagnation.after(residual()) || n_idle >= shifts.size() || room() == 0;
    }
  }

  /// A few steps give a lower bound on the range of the solution.
  double LowRank::Iteration::error_allowed() const
  {
    std::vector<std::size_t> steps = {0, system.n_steps() - 1, projection.peak_step()};
    if (data.boundary_error > 0 || data.known.time.size() > 1)
      for (std::size_t k = 0; k < std::min<std::size_t>(data.known.time.size(), 2); ++k)
        steps.push_back(std::max_element(data.known.time[k].begin(), data.known.time[k].end(),
                                         [](const double a, const double b)
                                         { return std::abs(a) < std::abs(b); }) -
                        data.known.time[k].begin());
    Extent extent;
    for (const std::size_t step : std::set(steps.begin(), steps.end()))
    {
      Column u = projection.solution_at(step);
      for (std::size_t k = 0; k < data.known.space.size(); ++k)
        kernels::simd().combine(u.data(), 1, u.data(), data.known.time[k][step],
                                data.known.space[k].data(), u.size());
      system.space.constraints.distribute(u.data());
      extent.add(u.data(), u.size());
    }
    extent = extent.over(system.space.ranks());
    return allowed_error(tolerance, extent.width(), extent.magnitude());
  }

  /// For each shift, a weight for the steps in which T damps an error about as the shift does,
  /// and zero for the others. A step that is damped less than by any shift weighs more, and one
  /// that is damped faster than any mode weighs less.
  TallMatrix LowRank::Iteration::step_bands()
  {
    Assert(!shifts.empty() && std::is_sorted(shifts.begin(), shifts.end()),
           dealii::ExcInternalError());
    const double decay = solver.decay_rate(shifts[0]);
    const double fastest = 2 * system.space.fastest_rate();
    TallMatrix bands(shifts.size(), Column(system.n_steps()));
    for (unsigned int step = 0; step < system.n_steps(); ++step)
    {
      const double rate = damping_rate(system.time_matrix(), step);
      const std::size_t band =
        std::upper_bound(shifts.begin() + 1, shifts.end(), rate) - shifts.begin() - 1;
      bands[band][step] = rate < shifts[0] ? (shifts[0] + decay) / (rate + decay)
                                           : (shifts[band] + fastest) / (rate + fastest);
    }
    return bands;
  }

  // By the maximum principle, a residual that is at most g in every step moves the solution by at
  // most (K + s M)^-1 g, where s is the rate at which T damps errors. Each band of steps has its
  // own g and s, and the bounds add up.
  double LowRank::Iteration::run()
  {
    if (missing > 0.5 * tolerance && can_compress_less)
      return missing / tolerance;
    if (projection.data_norm == 0 && data.error == 0)
      return 0;
    if (projection.rank() > 0 && projection.data_norm > 0)
      solve_projected();
    Stagnation stagnation = {8};
    TallMatrix bands;
    for (std::size_t round = 0;; ++round)
    {
      lower_residual();
      if (bands.empty())
        bands = step_bands();
      const double budget = 0.8 * error_allowed();

      // One share for each band, and one for the data.
      const double share = budget / static_cast<double>(shifts.size() + 1);

      double data_error = 2 * data.boundary_error;
      if (!data.load_errors.empty())
      {
        const double weight = std::max(*std::max_element(bands[0].begin(), bands[0].end()), 1.);
        data_error +=
          weight * solver.largest_response(shifts[0], data.load_errors.data(), share / weight);
      }
      if (data_error > 0.5 * budget && can_compress_less && residual() <= tolerance)
        return std::min(data_error / budget, 1e14);

      std::vector<double> errors;
      for (std::size_t k = 0; k < shifts.size(); ++k)
        errors.push_back(
          solver.largest_response(shifts[k], projection.residual_envelope(bands[k]).data(), share));
      const double error = std::accumulate(errors.begin(), errors.end(), data_error);
      if (error <= budget && (room() > 0 || residual() <= tolerance))
        return 0;

      const std::size_t rank = projection.rank();
      FRACDEAL_REQUIRE(
        room() > 0 && !stagnation.after(error), ExcRankLimit,
        "The low-rank solver has the residual ", static_cast<float>(residual()),
        " and an error of up to ", static_cast<float>(error), " at rank ", rank,
        room() > 0 ? ", and rounding keeps it from" : ", which is its limit, and misses",
        " the tolerance of ", tolerance, ". Use time stepping or GMRES, or raise the tolerance.");

      // The bands with a large error get new vectors. The rounds alternate between the scaled and
      // the plain residual, and every other pair of rounds moves on along the shifts.
      for (std::size_t k = 0; k < shifts.size(); ++k)
        if (errors[k] > 0.5 * share)
          add_to_basis(shifts[(k + round / 2 % 2 * (1 + round / 4)) % shifts.size()],
                       projection.leading_directions(room(), bands[k], round % 2 == 0));
      if (projection.rank() > rank)
        solve_projected();
    }
  }

  LowRank::LowRank(const std::shared_ptr<const System> &system,
                   const SpatialSettings &settings,
                   const unsigned int max_rank,
                   Progress progress,
                   const GridSource &grid,
                   const DistributedSolver &own)
    : solver(system, settings, shifts_for(*system), grid, own)
    , max_rank(max_rank)
    , progress(std::move(progress))
  {
  }

  LowRank::Report LowRank::solve(DistributedLowRankSolution &solution, const ProblemData &data)
  {
    const System &system = *solver.system;
    data.require_system(system);
    data.require_linear("The low-rank solver");
    const std::uint64_t earlier_solves = solver.n_solves;
    LowRankSolution found;
    found.dofs = system.n_dofs();
    found.steps = static_cast<unsigned int>(system.n_steps());
    double residual = 0;
    system.communicator.run_and_share_errors(
      [&]
      {
        // What compression leaves out must be small in the smallest rows too.
        const std::vector<double> &sizes = solver.row_sizes;
        const double least =
          sizes.empty() ? 1
                        : system.space.ranks().min(*std::min_element(sizes.begin(), sizes.end()));
        double compression =
          std::min(0.1 * solver.tolerance(), std::max(100 * least * solver.tolerance(), 1e-12));

        // Each new start aims for 3% of what is allowed.
        std::optional<Iteration> iteration;
        while (true)
        {
          const double excess = iteration.emplace(*this, data, compression).run();
          if (excess == 0)
            break;
          compression *= 0.03 / excess;
        }
        residual = iteration->finish(found.space, found.time);
      });
    solution.partition = system.space.constraints.partition;
    solution.local = std::move(found);
    return {static_cast<unsigned int>(solver.n_solves - earlier_solves), residual};
  }

  LowRank::Report LowRank::solve(LowRankSolution &solution, const ProblemData &data)
  {
    DistributedLowRankSolution found;
    const Report report = solve(found, data);
    const Partition &partition = *found.partition;
    if (partition.is_divided())
      partition.ranks.run_and_share_errors(
        [&]
        {
          for (Column &column : found.local.space)
            column = partition.gather(column.data());
        });
    solution = std::move(found.local);
    solution.dofs = partition.n_global;
    return report;
  }

  template <int dim>
  SolverLowRank<dim>::SolverLowRank() = default;

  template <int dim>
  SolverLowRank<dim>::~SolverLowRank() = default;

  template <int dim>
  void SolverLowRank<dim>::initialize(const dealii::DoFHandler<dim, dim> &dof_handler,
                                      const AllAtOnceOperator &system,
                                      const AdditionalData &data)
  {
    solver = std::make_unique<LowRank>(system.shared_system(), data, data.max_rank, data.progress,
                                       grid_source(dof_handler), data.distributed_solver);
  }

  template <int dim>
  void SolverLowRank<dim>::clear()
  {
    solver.reset();
  }

  template <int dim>
  SpatialSolver SolverLowRank<dim>::spatial_solver() const
  {
    FRACDEAL_REQUIRE(solver != nullptr, ExcBadInput, "The low-rank solver is not initialised.");
    return solver->spatial_solver();
  }

  template <int dim>
  typename SolverLowRank<dim>::Report SolverLowRank<dim>::solve(LowRankSolution &solution,
                                                                const RightHandSideBase &data)
  {
    spatial_solver(); // Throws unless initialised.
    const LowRank::Report report = solver->solve(solution, data.implementation());
    return {report.spatial_solves, report.relative_residual};
  }

  template <int dim>
  typename SolverLowRank<dim>::Report
  SolverLowRank<dim>::solve_distributed(DistributedLowRankSolution &solution,
                                        const RightHandSideBase &data)
  {
    spatial_solver(); // Throws unless initialised.
    const LowRank::Report report = solver->solve(solution, data.implementation());
    return {report.spatial_solves, report.relative_residual};
  }

  template class SolverLowRank<1>;
  template class SolverLowRank<2>;
  template class SolverLowRank<3>;
} // namespace fracdeal
