#include "time/memory/kernel_samples.h"

#include "base/require.h"
#include "time/radau_rule.h"

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <map>

namespace fracdeal::internal
{
  namespace
  {
    /// The integral of k from 0 to `end`, to this fraction of itself plus `beside`. It goes down
    /// in log t until a power of t stands for the rest.
    double integral_from_zero(const std::function<double(double)> &k,
                              const double end,
                              const double beside,
                              const double error)
    {
      const RadauRule &rule = RadauRule::of(kernels::block_steps);
      double sum = 0;
      double estimate = HUGE_VAL;
      double above = end * k(end);
      for (int n = 1; n <= 120; ++n)
      {
        const double t = end * std::exp(-2. * n);
        for (unsigned int i = 0; i < rule.size; ++i)
        {
          const double node = t * std::exp(2 * rule.nodes[i]);
          sum += 2 * rule.weights[i] * node * k(node);
        }
        const double own = t * k(t);
        const double rest =
          own > 0 && above > own * (1 + 1e-9) ? 2 * own / std::log(above / own) : HUGE_VAL;
        if (own > 0 && std::abs(sum + rest - estimate) <= error * (sum + beside))
          return sum + rest;
        if (own <= 0 && sum + beside > 0)
          return sum;
        estimate = sum + rest;
        above = own;
      }
      FRACDEAL_REQUIRE(above <= 0 || std::isfinite(estimate), ExcBadInput,
                       "The kernel grows like 1 / t or faster as t goes to 0, so that its "
                       "integral is infinite.");
      return above > 0 ? estimate : sum;
    }

    /// A table's kernel between its rows, and before the first. Straight lines would be far off.
    class GuessFromRows
    {
    public:
      GuessFromRows(const std::function<double(double)> &k, const std::vector<double> &rows)
        : k(k)
        , rows(rows)
      {
        FRACDEAL_REQUIRE(rows.empty() || rows.size() >= 4, ExcBadInput,
                         "The kernel's table needs at least four rows.");
        FRACDEAL_REQUIRE(
          rows.empty() || rows[0] > 0 || !(k(0) > 100 * k(rows[1])), ExcBadInput,
          "The kernel's table falls more than 100 times from t = 0 to its next row. "
          "Add earlier rows, or leave that of t = 0 out if the kernel is unbounded.");

        // t^-power exp(-rate t) through three early rows, which a fourth puts to the test.
        std::vector<double> early;
        for (const double t : rows)
          if (early.size() < 4 && (early.empty() || t >= 1.3 * early.back()))
            early.push_back(t);
        if (early.size() < 4 || early[0] == 0 || !(k(early[3]) > 0))
          return;
        const auto falls = [&](const std::size_t i)
        {
          return std::array{std::log(early[i] / early[0]), early[i] - early[0],
                            std::log(k(early[0]) / k(early[i]))};
        };
        const auto a = falls(1);
        const auto b = falls(2);
        const auto c = falls(3);
        power = std::max((a[2] * b[1] - b[2] * a[1]) / (a[0] * b[1] - b[0] * a[1]), 0.);
        rate = std::max((a[2] - power * a[0]) / a[1], 0.);
        early_misfit = std::abs(power * c[0] + rate * c[1] - c[2]);
      }

      double operator()(const double t) const { return with_doubt(t).first; }

      /// The value, and the share of it by which it may be off.
      std::pair<double, double> with_doubt(const double t) const
      {
        if (rows.empty() || t >= rows.back())
          return {k(t), 0};
        if (t < rows[0])
          return {k(rows[0]) * std::pow(t / rows[0], -power) * std::exp(rate * (rows[0] - t)),
                  std::clamp(early_misfit, 1e-15, 3e-3)};

        // Two curves, through the first and the last three of the four rows around t.
        const std::size_t next = std::upper_bound(rows.begin(), rows.end(), t) - rows.begin();
        const std::size_t first = std::min(std::max<std::size_t>(next, 2) - 2, rows.size() - 4);
        if (!(k(rows[first]) > 0 && k(rows[first + 3]) > 0))
          return {k(t), 0.1};
        const double a = log_of_curve(first, t, rows[first] == 0);
        const double b = log_of_curve(first + 1, t, rows[first] == 0);
        if (!std::isfinite(a + b))
          return {k(t), 0.1};
        const double guess = std::exp(next == first + 1 ? a : next == first + 3 ? b : (a + b) / 2);
        const auto [low, high] = std::minmax({k(rows[next - 1]), k(rows[next])});
        return {std::clamp(guess, low, high), std::clamp(std::abs(a - b), 1e-15, 0.1)};
      }

      /// Refuses rows that leave more than 2 % of the kernel's integral open. The result is then
      /// off by a few thousandths at most. `integrals` are those up to each of the `times`.
      void require_enough_rows(const std::vector<double> &times,
                               const std::vector<double> &integrals,
                               const double total) const
      {
        // By the row that ends each gap. A guess beyond the rows errs more than their misfit.
        std::map<double, double> open;
        double sum = 0;
        for (std::size_t i = 1; i < times.size() && !rows.empty() && times[i] < rows.back(); ++i)
        {
          const double doubt = times[i] < rows[0] ? 5 * early_misfit : with_doubt(times[i]).second;
          const double part = doubt * (integrals[i] - integrals[i - 1]);
          open[*std::upper_bound(rows.begin(), rows.end(), times[i])] += part;
          sum += part;
        }
        const auto widest =
          std::max_element(open.begin(), open.end(),
                           [](const auto &a, const auto &b) { return a.second < b.second; });
        FRACDEAL_REQUIRE(
          !(sum > 0.02 * total), ExcBadInput,
          "The kernel's table has too few rows to show how it falls before t = ", widest->first,
          ". Add rows there, five or more for each decade of t, or give a formula.");
      }

    private:
      /// At t, of c t^-p exp(-r t) through three rows. Near a row at 0, exp(-p sqrt(t)) stands for
      /// the power.
      double log_of_curve(const std::size_t first, const double t, const bool is_near_zero) const
      {
        const double from = rows[first];
        const auto off_line = [&](const auto &f, const double s) {
          return f(s) - f(from) -
                 (f(rows[first + 2]) - f(from)) * (s - from) / (rows[first + 2] - from);
        };
        const auto bend = [&](const double s) { return is_near_zero ? std::sqrt(s) : std::log(s); };
        const auto log_k = [&](const double s) { return std::log(k(s)); };
        return log_k(from) +
               (log_k(rows[first + 2]) - log_k(from)) * (t - from) / (rows[first + 2] - from) +
               off_line(bend, t) * off_line(log_k, rows[first + 1]) /
                 off_line(bend, rows[first + 1]);
      }

      const std::function<double(double)> &k;
      const std::vector<double> &rows;
      double power = 0;
      double rate = 0;

      /// Of the fourth early row. Without one, nothing is known before the first.
      double early_misfit = 1;
    };
  } // namespace

  KernelSamples::KernelSamples(const std::function<double(double)> &k,
                               const std::vector<double> &rows,
                               const MemoryKernel::Request &request,
                               const double spacing)
    : worst_accepted(rows.empty() ? request.accepted : std::max(request.accepted, 1e-3))
  {
    // Long before the end of the shortest step, only the integral of k is of account.
    const double end = request.end_time;
    const double shortest = std::max(request.shortest_step, 1e-20 * end);
    const double earliest = shortest * std::max(std::sqrt(request.wanted), 1e-5);
    const GuessFromRows guess(k, rows);
    std::map<double, double> doubt_at;
    for (int n = 0; doubt_at.empty() || doubt_at.begin()->first > earliest; ++n)
    {
      // Two curves can agree by chance, which the times beside this one show.
      const auto doubt = [&](const int k)
      { return guess.with_doubt(end * std::exp(-spacing * k)).second; };
      doubt_at[end * std::exp(-spacing * n)] =
        doubt(n) > 0 ? std::max({doubt(n - 2), doubt(n), doubt(n + 2)}) : 0;
    }
    double last_row = doubt_at.begin()->first;
    for (const double t : rows)
      if (t > last_row * (1 + spacing / 2) && last_row < end)
        doubt_at[last_row = t] = 0;

    times = {doubt_at.begin()->first};
    values = {0};
    doubts = {0};
    std::vector<double> integrals = {0};
    for (const auto &[t, doubt] : doubt_at)
    {
      const double value = guess(t);
      FRACDEAL_REQUIRE(std::isfinite(value), ExcBadInput, "The kernel is ",
                       std::isnan(value) ? std::abs(value) : value, " at t = ", t,
                       ", but must be finite after t = 0.");
      integrals.push_back(integrals.back() +
                          (std::abs(value) + std::abs(values.back())) / 2 * (t - times.back()));
      times.push_back(t);
      values.push_back(value);
      doubts.push_back(doubt);
    }
    const double in_first_step =
      integrals[std::lower_bound(times.begin(), times.end() - 1, shortest) - times.begin()];
    values[0] = integral_from_zero(std::cref(guess), times[0], in_first_step, request.wanted / 100);
    for (std::size_t i = 0; i < times.size(); ++i)
      sizes.push_back((std::abs(values[0]) + std::max(integrals[i], in_first_step)) /
                      (i > 0 ? times[i] : 1));

    FRACDEAL_REQUIRE(rows.empty() || rows.back() >= end * (1 - 1e-9) ||
                       values.back() <= allowed(times.size() - 1, request.accepted),
                     ExcBadInput, "The kernel's table ends at t = ", rows.back(),
                     ", where it has not yet died out. It must go on to the end time ", end, ".");
    check_shape(3 * worst_accepted);
    guess.require_enough_rows(times, integrals, values[0] + integrals.back());
  }

  void KernelSamples::check_shape(const double error) const
  {
    std::vector<std::size_t> known;
    for (std::size_t i = 1; i < times.size(); ++i)
      if (doubts[i] == 0)
        known.push_back(i);
    const auto require = [&](const std::size_t i, const double excess, const char *fault)
    {
      FRACDEAL_REQUIRE(!(excess > allowed(i, error)), ExcBadInput, std::setprecision(3),
                       "The kernel ", fault, " near t = ", times[i],
                       ". It must be completely monotone: a mixture of decaying exponentials with "
                       "positive weights, as exp(-t), t^-0.5 and their sums and products are.");
    };
    for (const std::size_t i : known)
      require(i, -values[i], "is negative");
    for (std::size_t n = 1; n < known.size(); ++n)
      require(known[n], values[known[n]] - values[known[n - 1]], "rises");

    // The logarithm of such a mixture is convex.
    for (std::size_t n = 2; n < known.size(); ++n)
    {
      const std::size_t a = known[n - 2];
      const std::size_t i = known[n - 1];
      const std::size_t b = known[n];
      const double share = (times[i] - times[a]) / (times[b] - times[a]);
      const double chord = std::pow(std::max(values[a], 0.) + allowed(a, error), 1 - share) *
                           std::pow(std::max(values[b], 0.) + allowed(b, error), share);
      require(i, values[i] - chord, "falls off ever faster, or by a jump,");
    }
  }
} // namespace fracdeal::internal
