#include "solvers/nonlinear/newton_windows.h"

#include "solvers/all_at_once/residual_bound.h"
#include "solvers/error_budget.h"
#include "solvers/stepping/first_guess.h"
#include "time/signals/signal.h"

#include <iomanip>
#include <optional>

namespace fracdeal::internal
{
  using kernels::block_steps;
  using kernels::simd;

  namespace
  {
    constexpr double infinity = std::numeric_limits<double>::infinity();
    constexpr double epsilon = std::numeric_limits<double>::epsilon();

    /// A rough correction that reduces the residual by less than this calls for the Jacobian.
    constexpr double slow_rate = 0.25;

    /// A window of several steps gives up after the first number of iterations, and is easy if it
    /// takes no more than the second.
    constexpr unsigned int most_for_window = 12;
    constexpr unsigned int easy_for_window = 7;

    /// Picard's iteration can go round in circles, as when a front meets a Dirichlet face. This
    /// gives each unknown a longest move, which shrinks whenever the unknown turns back.
    class MoveLimits
    {
    public:
      MoveLimits(const std::size_t n, const double longest)
        : longest(longest)
        , limits(n, longest)
        , last(n)
      {
      }

      void apply(double *moves)
      {
        for (std::size_t i = 0; i < limits.size(); ++i)
        {
          const double limit = limits[i];
          limits[i] = moves[i] * last[i] < 0
                        ? 0.5 * std::clamp(std::abs(last[i]), 0.1 * limit, limit)
                        : std::min(1.3 * limit, longest);
          last[i] = moves[i] = std::clamp(moves[i], -limits[i], limits[i]);
        }
      }

    private:
      double longest;
      std::vector<double> limits;
      std::vector<double> last;
    };

    /// Adds steps of a window that are solved to the past of its step k, for n unknowns.
    void
    add_to_past(const Window &window, const std::size_t k, const Range solved, const std::size_t n)
    {
      if (solved.size() == 0)
        return;
      for_chunks(n, rows_per_task,
                 [&](const std::size_t i, const std::size_t end)
                 {
                   for (std::size_t j = solved.begin; j < solved.end; ++j)
                     simd().combine(window.memory[k] + i, 1, window.memory[k] + i,
                                    window.time[k][j], window.memory[j] + i, end - i);
                 });
    }
  } // namespace

  NewtonWindows::NewtonWindows(WindowEquations &equations,
                               const TimeMatrix &time,
                               const double tolerance,
                               const unsigned int max_iterations,
                               const Communicator &ranks)
    : equations(equations)
    , time(time)
    , tolerance(tolerance)
    , max_iterations(max_iterations)
    , ranks(ranks)
    , n(equations.n_unknowns())
    , has_stages(time.radau() != nullptr)
    , recent(block_steps * n)
    , length(has_stages ? time.n_stages() : equations.longest_window())
  {
    table = Array<double>(4 * length * n);
    double *next = table.data();
    for (VectorBlock *block : {&u, &trial, &r, &correction})
      *block = {std::exchange(next, next + length * n), n, length};
  }

  void NewtonWindows::guess(const bool extrapolates)
  {
    kernels::StepMatrix<double> weights = {};
    if (extrapolates)
    {
      // Some unknowns decide how to extrapolate.
      std::vector<kernels::Steps<double>> sample(std::min<std::size_t>(n, 64 + n / 512));
      for (std::size_t k = 0; k < sample.size(); ++k)
      {
        const std::size_t i =
          sample.size() == n ? k : static_cast<std::size_t>(golden(k) * static_cast<double>(n));
        for (std::size_t j = 0; j < block_steps; ++j)
          sample[k].at[j] = slot(n_known + j)[i];
      }
      weights = first_guess(time.mesh, {n_known, n_known + u.count}, block_steps, sample, ranks);
    }

    for_chunks(n, rows_per_task,
               [&](const std::size_t i, const std::size_t end)
               {
                 for (std::size_t k = 0; k < u.count; ++k)
                 {
                   const double *sum = nullptr;
                   for (std::size_t j = 0; j < block_steps; ++j)
                     if (const double weight = weights.columns[j].at[k]; weight != 0)
                     {
                       simd().combine(u[k] + i, weight, slot(n_known + j) + i, 1, sum, end - i);
                       sum = u[k] + i;
                     }
                   if (sum == nullptr)
                     std::copy(last_step() + i, last_step() + end, u[k] + i);
                 }
               });
  }

  void NewtonWindows::accept(const Window &part)
  {
    std::vector<Extent> extents(divide_up(n, rows_per_task));
    for_chunks(n, rows_per_task,
               [&](const std::size_t i, const std::size_t end)
               {
                 for (std::size_t k = 0; k < u.count; ++k)
                 {
                   extents[i / rows_per_task].add(u[k] + i, end - i);
                   for (double *dst : {slot(n_known + k), part.values[k], part.memory[k]})
                     std::copy(u[k] + i, u[k] + end, dst + i);
                 }
               });
    n_known += u.count;
    for (const Extent &extent : extents)
      earlier.add(extent);
    earlier = earlier.over(ranks);
  }

  Extent NewtonWindows::extent_with_current() const
  {
    Extent extent = earlier;
    extent.add(extent_of(u.data, u.count * n, ranks));
    return extent;
  }

  double NewtonWindows::advance(Residual &residual, const bool fresh, const bool is_trusted)
  {
    const int most_halvings = !fresh ? 0 : has_stages ? 8 : u.count > 1 ? 2 : 30;
    for (int halvings = 0; halvings <= most_halvings; ++halvings)
    {
      const double fraction = std::ldexp(1., -halvings);
      for_chunks(
        u.count * n, rows_per_task,
        [&](const std::size_t i, const std::size_t end)
        { simd().combine(trial.data + i, 1, u.data + i, fraction, correction.data + i, end - i); });
      const Residual reached = equations.residual(trial, r);
      if (reached.norm < (1 - 1e-4 * fraction) * residual.norm ||
          (is_trusted && std::isfinite(reached.norm)))
      {
        std::swap(u, trial);
        residual = reached;
        return fraction;
      }
      if (!std::isfinite(reached.norm))
        cause = equations.fault;
    }
    equations.residual(u, r);
    return 0;
  }

  bool NewtonWindows::iterate(const Range steps, const unsigned int limit)
  {
    was_close = false;
    Residual residual = equations.residual(u, r);
    cause = std::isfinite(residual.norm) ? "" : equations.fault;
    if (!std::isfinite(residual.norm))
      return false;

    // The error of one step lives on in the later ones, and all together come to this many.
    const auto last = static_cast<unsigned int>(steps.end - 1);
    const double rate = damping_rate(time, last);
    const double growth = time.resonance() * std::max(time.shift(last) / rate, 1.);

    const auto give_up = [&](const std::string &reason)
    {
      cause = cause.empty() ? reason : cause;
      return false;
    };
    bool fresh = false;
    bool was_ever_fresh = false;
    bool has_settled = false;
    double last_size = infinity;
    for (unsigned int count = 0, n_idle = 0;; ++count)
    {
      const Extent extent = extent_with_current();
      const double magnitude = extent.magnitude() + offset.magnitude();
      const double allowed = allowed_error(tolerance, extent.width(), magnitude) / 3;
      if (has_settled || residual.norm == 0 || (residual.is_small && residual.error <= allowed))
        break;
      if (count >= limit)
        return give_up(message("Newton's method has not converged in ", limit, " iterations."));

      fresh = fresh || !equations.correct_roughly(correction, r, u);
      was_ever_fresh = was_ever_fresh || fresh;
      if (fresh && !equations.correct(correction, r, u))
        return give_up("The Jacobian is singular, or a solve with it has not converged.");
      n_iterations += static_cast<unsigned int>(steps.size());

      // A residual may stay at the rounding of some rows while others still converge. So a small
      // correction is taken whole, if the corrections shrink.
      const double size = extent_of(correction.data, u.count * n, ranks).magnitude();
      const double noise = std::max(allowed, 1000 * epsilon * magnitude);
      const bool is_trusted =
        fresh && size <= std::max(0.5 * std::min(last_size, 2e-3 * extent.width()), noise);
      const double norm_before = residual.norm;
      const double fraction = advance(residual, fresh, is_trusted);
      const double reduction = residual.norm / norm_before;
      n_idle = reduction > 0.99 && !is_trusted ? n_idle + 1 : 0;
      was_close = size <= 1e-4 * magnitude && cause.empty();
      if (fresh && (fraction == 0 || n_idle > 8))
        return give_up("No correction by Newton's method lowers the residual.");

      if (fraction == 1)
      {
        // Corrections that shrink by a factor q leave q / (1 - q) times the last one.
        const double q = std::max(reduction, std::isfinite(last_size) ? size / last_size : 0.5);
        const bool is_near = q <= 0.5 && growth * size * q / (1 - q) <= allowed;
        const bool is_rounding =
          fresh && q > 0.5 && size <= noise && (growth * size <= allowed || size > 0.5 * last_size);
        has_settled = (is_near && residual.is_small) || is_rounding;
        cause.clear();
      }
      last_size = fraction > 0 ? size : last_size;
      fresh = fraction < 1 || reduction > slow_rate || (fresh && !equations.keeps_jacobian());
    }

    was_close = false;
    cause = residual.is_admissible
              ? "The source lets the solution grow faster than the step can follow."
              : equations.fault;
    return residual.is_admissible && (!(was_ever_fresh || has_stages) || equations.is_stable(u));
  }

  bool NewtonWindows::iterate_by_picard(const Range steps)
  {
    // If this fails too, Newton's failure says more about the cause.
    const auto of_newton = std::pair(cause, was_close);
    guess(false);
    Residual residual = equations.residual(u, r);
    std::optional<MoveLimits> limits;
    double too_far = 0;
    unsigned int next_try = 5;
    const unsigned int most = has_stages ? std::min(max_iterations, 50U) : max_iterations;
    for (unsigned int count = 1; count <= most && std::isfinite(residual.norm); ++count)
    {
      const double width = extent_with_current().width();
      ++n_iterations;
      if (!equations.correct_by_picard(correction, r, u))
        break;
      const double size = extent_of(correction.data, u.count * n, ranks).magnitude();
      too_far = count == 1 ? 1e3 * (width + size) : too_far;
      if (count == 200)
        limits.emplace(u.count * n, 0.25 * width);
      if (limits)
        limits->apply(correction.data);
      if (size > too_far || advance(residual, true, true) == 0)
        break;
      if (size > 0.01 * width || count < next_try)
        continue;

      next_try = count + 5 + count / 8;
      const std::vector<double> kept(u.data, u.data + u.count * n);
      if (iterate(steps, most_for_window))
        return true;
      std::copy(kept.begin(), kept.end(), u.data);
      residual = equations.residual(u, r);
      if (size <= 1e-7 * width)
        break;
    }
    std::tie(cause, was_close) =
      residual.is_admissible ? of_newton : std::pair(equations.fault, false);
    return false;
  }

  bool NewtonWindows::solve_part(const Window &part)
  {
    for (VectorBlock *block : {&u, &trial, &r, &correction})
      block->count = part.steps.size();
    equations.open(part);
    const bool has_extrapolated = n_known >= block_steps;
    guess(has_extrapolated);
    const bool is_single = has_stages || part.steps.size() == 1;
    const unsigned int limit = !is_single               ? std::min(most_for_window, max_iterations)
                               : equations.has_picard() ? std::min(40U, max_iterations)
                                                        : max_iterations;
    bool is_solved = iterate(part.steps, limit);
    if (!is_solved && is_single && has_extrapolated)
    {
      guess(false);
      is_solved = iterate(part.steps, limit);
    }
    if (!is_solved && is_single && equations.has_picard())
      is_solved = iterate_by_picard(part.steps);
    if (is_solved)
      accept(part);
    equations.close(is_solved);
    return is_solved;
  }

  Window NewtonWindows::take_part(const Window &window, const std::size_t first) const
  {
    const std::size_t count =
      has_stages ? window.steps.size()
                 : std::min({length, equations.longest_window(), window.steps.size() - first});
    Window part = window;
    part.steps = {window.steps.begin + first, window.steps.begin + first + count};
    part.values = window.values.part(first, count);
    part.memory = window.memory.part(first, count);
    std::copy_n(&window.original_norms[first], count, part.original_norms);
    for (std::size_t i = 0; i < count; ++i)
      std::copy_n(&window.time[first + i][first], count, part.time[i]);
    return part;
  }

  void NewtonWindows::fail(const unsigned int step)
  {
    const Extent last = extent_of(last_step(), n, ranks);
    const double from = step > 0 ? time.steps().time_of_step(step - 1) : 0;
    const double to = time.steps().time_of_step(step);
    const std::string advice =
      was_close
        ? "The corrections are small, but not within the tolerance. A term that jumps as u "
          "changes does that, and so does rounding: smooth the term, or raise the tolerance."
        : message(std::setprecision(3), "With |u| up to about ",
                  Extent{last.least + offset.least, last.largest + offset.largest}.magnitude(),
                  " before it, the solution may blow up there. If not, ",
                  to - from > 1e-9 * to ? "try shorter steps or the L1 scheme, and " : "",
                  "smooth any term that jumps as u changes.");
    FRACDEAL_REQUIRE(false, ExcNewtonFailed, std::setprecision(6),
                     "No solution is found for the step from t = ", from, " to t = ", to, ". ",
                     cause, ' ', advice);
  }

  unsigned int NewtonWindows::solve(const Window &window)
  {
    if (window.steps.begin == 0)
    {
      offset = equations.start(window, last_step());
      earlier = extent_of(last_step(), n, ranks);
    }

    n_iterations = 0;
    n_solved = 0;
    std::size_t n_in_past[block_steps] = {};
    for (std::size_t first = 0; first < window.steps.size();)
    {
      const Window part = take_part(window, first);
      const std::size_t count = part.steps.size();
      for (std::size_t k = first; k < first + count; ++k)
        add_to_past(window, k, {std::exchange(n_in_past[k], first), first}, n);
      const unsigned int before = n_iterations;
      if (!solve_part(part))
      {
        if (has_stages || count == 1)
          fail(static_cast<unsigned int>(part.steps.begin / time.n_stages()));
        length = count / 2;
        easy_windows_due = 4;
        continue;
      }
      if (n_iterations - before <= easy_for_window * count && easy_windows_due-- == 0)
      {
        length = std::min(2 * length, equations.longest_window());
        easy_windows_due = 0;
      }
      first += count;
      n_solved = first;
    }
    return n_iterations;
  }
} // namespace fracdeal::internal
