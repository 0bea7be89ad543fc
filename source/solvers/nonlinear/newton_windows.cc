#include "solvers/nonlinear/newton_windows.h"

#include "base/norm.h"
#include "solvers/error_budget.h"
#include "solvers/residual_bound.h"

#include <iomanip>

namespace fracdeal::internal
{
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

    /// dst = x + factor y.
    void
    add(double *dst, const double *x, const double factor, const double *y, const std::size_t n)
    {
      for_chunks(n, rows_per_task,
                 [&](const std::size_t i, const std::size_t end)
                 { kernels::simd().combine(dst + i, 1, x + i, factor, y + i, end - i); });
    }
  } // namespace

  NewtonWindows::NewtonWindows(WindowEquations &equations,
                               const TimeMatrix &time,
                               const double tolerance,
                               const unsigned int max_iterations)
    : equations(equations)
    , time(time)
    , tolerance(tolerance)
    , max_iterations(max_iterations)
    , n(equations.n_unknowns())
    , recent(time.mesh, n)
    , table(4 * equations.longest_window() * n)
    , length(equations.longest_window())
  {
    double *next = table.data();
    for (VectorBlock *block : {&u, &trial, &r, &correction})
      *block = {std::exchange(next, next + length * n), n, length};
  }

  Extent NewtonWindows::extent_with_current() const
  {
    Extent extent = earlier;
    extent.add(u.data, u.count * n);
    return extent;
  }

  double NewtonWindows::advance(Residual &residual, const bool fresh, const bool is_trusted)
  {
    const int most_halvings = !fresh ? 0 : u.count > 1 ? 2 : 30;
    for (int halvings = 0; halvings <= most_halvings; ++halvings)
    {
      const double fraction = std::ldexp(1., -halvings);
      add(trial.data, u.data, fraction, correction.data, u.count * n);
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

  bool NewtonWindows::iterate(const Range steps)
  {
    Residual residual = equations.residual(u, r);
    cause = std::isfinite(residual.norm) ? "" : equations.fault;
    if (!std::isfinite(residual.norm))
      return false;

    // The error of one step lives on in the later ones, and all together come to this many.
    const auto last = static_cast<unsigned int>(steps.end - 1);
    const double rate = damping_rate(time, last);
    const double growth = time.resonance() * std::max(time.entry(last, last) / rate, 1.);

    const unsigned int limit =
      steps.size() > 1 ? std::min(most_for_window, max_iterations) : max_iterations;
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
      const double magnitude = extent.magnitude() + offset;
      const double allowed = allowed_error(tolerance, extent.width(), magnitude) / 3;
      if (has_settled || residual.norm == 0 || (residual.is_small && residual.error <= allowed))
        break;
      if (count >= limit)
        return give_up(message("Newton's method has not converged in ", limit, " iterations."));

      fresh = fresh || !equations.correct_roughly(correction, r);
      was_ever_fresh = was_ever_fresh || fresh;
      if (fresh && !equations.correct(correction, r, u))
        return give_up("The Jacobian is singular, or a solve with it has not converged.");
      n_iterations += static_cast<unsigned int>(steps.size());

      // A residual may stay at the rounding of some rows while others still converge. So a small
      // correction is taken whole, if the corrections shrink.
      const double size = Extent::of(correction.data, u.count * n).magnitude();
      const double noise = std::max(allowed, 1000 * epsilon * magnitude);
      const bool is_trusted =
        fresh && size <= std::max(0.5 * std::min(last_size, 2e-3 * extent.width()), noise);
      const double norm_before = residual.norm;
      const double fraction = advance(residual, fresh, is_trusted);
      const double reduction = residual.norm / norm_before;
      n_idle = reduction > 0.99 && !is_trusted ? n_idle + 1 : 0;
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

    cause = "The source lets the solution grow faster than the step can follow.";
    return !was_ever_fresh || equations.is_stable(u);
  }

  bool NewtonWindows::solve_part(const Window &part)
  {
    for (VectorBlock *block : {&u, &trial, &r, &correction})
      block->count = part.steps.size();
    equations.open(part);
    const bool has_extrapolated = recent.guess(u, true);
    bool is_solved = iterate(part.steps);
    if (!is_solved && has_extrapolated && part.steps.size() == 1)
    {
      recent.guess(u, false);
      is_solved = iterate(part.steps);
    }
    if (is_solved)
      earlier.add(recent.add(u, part));
    equations.close(is_solved);
    return is_solved;
  }

  Window NewtonWindows::take_part(const Window &window, const std::size_t first) const
  {
    const std::size_t count =
      std::min({length, equations.longest_window(), window.steps.size() - first});
    Window part = {};
    part.steps = {window.steps.begin + first, window.steps.begin + first + count};
    part.values = window.values.part(first, count);
    part.memory = window.memory.part(first, count);
    part.background = window.background;
    for (std::size_t i = 0; i < count; ++i)
      std::copy_n(&window.time[first + i][first], i + 1, part.time[i]);
    return part;
  }

  void NewtonWindows::fail(const unsigned int step)
  {
    Extent last = Extent::of(recent.last(), n);
    FRACDEAL_REQUIRE(
      false, ExcNewtonFailed, std::setprecision(6), "No solution is found for the step from t = ",
      step > 0 ? time.mesh.time_of_step(step - 1) : 0, " to t = ", time.mesh.time_of_step(step),
      ". ", cause, " With |u| up to about ", std::setprecision(3), last.magnitude() + offset,
      " before it, the solution may blow up there. If not, shorter steps may help.");
    std::abort();
  }

  unsigned int NewtonWindows::solve(const Window &window)
  {
    if (window.steps.begin == 0)
    {
      offset = equations.start(window.background, recent.last());
      earlier = Extent::of(recent.last(), n);
    }

    n_iterations = 0;
    for (std::size_t first = 0; first < window.steps.size();)
    {
      const Window part = take_part(window, first);
      const std::size_t count = part.steps.size();
      const unsigned int before = n_iterations;
      if (!solve_part(part))
      {
        if (count == 1)
          fail(static_cast<unsigned int>(part.steps.begin));
        length = count / 2;
        easy_windows_due = 4;
        continue;
      }
      if (n_iterations - before <= easy_for_window * count && easy_windows_due-- == 0)
      {
        length = std::min(2 * length, equations.longest_window());
        easy_windows_due = 0;
      }

      // These steps now belong to the past of the window's later ones.
      for_chunks(n, rows_per_task,
                 [&](const std::size_t i, const std::size_t end)
                 {
                   for (std::size_t k = first + count; k < window.steps.size(); ++k)
                     for (std::size_t j = first; j < first + count; ++j)
                       kernels::simd().combine(window.memory[k] + i, 1, window.memory[k] + i,
                                               window.time[k][j], window.memory[j] + i, end - i);
                 });
      first += count;
    }
    return n_iterations;
  }
} // namespace fracdeal::internal
