// The march for a user's own equations F(t, u, D u) = 0. Its unknown is w = u - u(0), so that
// D u = T w - f, where f holds the initial rate. The march needs a System for nothing but its size
// and T, and gets that of a unit mass matrix.

#include <fracdeal/solvers/nonlinear_stepper.h>

#include "base/norm.h"
#include "solvers/error_budget.h"
#include "solvers/march.h"
#include "solvers/nonlinear/newton_windows.h"
#include "space/assembled/assembled_operator.h"

namespace fracdeal::internal
{
  using kernels::simd;

  namespace
  {
    struct Diagonal
    {
      template <typename F>
      void for_row(const std::size_t row, const F &f) const
      {
        f(static_cast<Index>(row), value);
      }

      double value;
    };

    /// r = -F(t_n, u_n, D u_n) - k_n F(0, u(0), 0). The second term is how a scheme starts: it is
    /// to F what the -k K u(0) of problem_data.h is to a linear problem.
    class CallbackEquations : public WindowEquations
    {
    public:
      CallbackEquations(const ImplicitProblem &problem,
                        const TimeMatrix &time,
                        const Communicator &ranks)
        : problem(problem)
        , time(time)
        , ranks(ranks)
        , n(problem.n)
        , start_factors(time.initial_stiffness_factors())
        , u(n)
        , du(n)
      {
        if (start_factors[0] == 0)
          return;
        at_start.resize(n);
        evaluate(0, problem.initial_value, du.data(), at_start.data());
        FRACDEAL_REQUIRE(std::isfinite(norm_of(at_start)), ExcBadInput,
                         "The residual is not finite at t = 0, where the ", time.weights.name,
                         " scheme needs it.");
      }

      std::size_t n_unknowns() const override { return n; }

      Extent start(const Window &, double *w) override
      {
        std::fill_n(w, n, 0.);
        return Extent::of(problem.initial_value, n).over(ranks);
      }

      void open(const Window &given) override { window = &given; }

      void close(const bool is_solved) override
      {
        if (is_solved)
          last_step.assign(window->memory.data, window->memory.data + n);
      }

      Residual residual(const VectorBlock w, const VectorBlock r) override
      {
        set_state(w.data);
        evaluate(now(), u.data(), du.data(), r.data);
        simd().combine(r.data, -1, r.data, -start_factors[window->steps.begin],
                       at_start.empty() ? nullptr : at_start.data(), n);
        const double norm = norm_of(r.data, n, ranks);
        fault = "The residual is not finite.";
        return std::isfinite(norm) ? Residual{norm} : Residual();
      }

      bool
      correct_roughly(const VectorBlock dst, const ConstVectorBlock r, ConstVectorBlock) override
      {
        return std::abs(shift() - shift_of_jacobian) <= 0.2 * shift() && solve(dst.data, r.data);
      }

      bool
      correct(const VectorBlock dst, const ConstVectorBlock r, const ConstVectorBlock w) override
      {
        set_state(w.data);
        ranks.check_for_errors();
        problem.setup_jacobian(now(), u.data(), du.data(), shift_of_jacobian = shift());
        return solve(dst.data, r.data);
      }

      bool keeps_jacobian() const override { return true; }

      /// With the change e of this step and the mass matrix M = dF/d(du), y = J^-1 M e is about
      /// e / shift for a short step. So M y must not point against M e. A stiff system can do that
      /// too, and so this looks only at a step that has moved as far as all before it.
      bool is_stable(const ConstVectorBlock w) override
      {
        std::vector<double> change(n);
        simd().combine(change.data(), 1, w.data, -1, last_step.empty() ? nullptr : last_step.data(),
                       n);
        set_state(w.data);
        const auto size = [&](const double *values)
        { return Extent::of(values, n).over(ranks).magnitude(); };
        if (size(change.data()) <= std::max(0.5 * size(w.data), 1e-8 * size(u.data())))
          return true;

        std::vector<double> at_solution(n);
        evaluate(now(), u.data(), du.data(), at_solution.data());
        const auto times_mass = [&](std::vector<double> v)
        {
          std::vector<double> image(n);
          simd().combine(v.data(), 1, du.data(), shift(), v.data(), n);
          evaluate(now(), u.data(), v.data(), image.data());
          simd().combine(image.data(), 1, image.data(), -1, at_solution.data(), n);
          return image;
        };
        const std::vector<double> image = times_mass(change);
        std::vector<double> response(n);
        return solve(response.data(), image.data()) &&
               !(ranks.sum(simd().dot(times_mass(response).data(), image.data(), n)) < 0);
      }

    private:
      double now() const
      {
        return time.mesh.time_of_step(static_cast<unsigned int>(window->steps.begin));
      }
      double shift() const { return window->time[0][0]; }

      void set_state(const double *w)
      {
        simd().combine(u.data(), 1, problem.initial_value, 1, w, n);
        simd().combine(du.data(), shift(), w, 1, window->memory.data, n);
        simd().combine(du.data(), 1, du.data(), -1, window->values.data, n);
      }

      /// The user's functions may communicate, and must not wait for a rank that has failed.
      void
      evaluate(const double t, const double *values, const double *derivative, double *dst) const
      {
        ranks.check_for_errors();
        problem.residual(t, values, derivative, dst);
      }

      bool solve(double *dst, const double *rhs) const
      {
        ranks.check_for_errors();
        problem.solve_with_jacobian(rhs, dst);
        return std::isfinite(norm_of(dst, n, ranks));
      }

      const ImplicitProblem &problem;
      const TimeMatrix &time;
      const Communicator &ranks;
      const std::size_t n;
      const std::vector<double> start_factors;
      std::vector<double> at_start;
      std::vector<double> u;
      std::vector<double> du;

      /// Its w, or nothing before the first.
      std::vector<double> last_step;

      const Window *window = nullptr;
      double shift_of_jacobian = 0;
    };

    void
    require_valid(const ImplicitProblem &problem, const TimeMatrix &time, const Communicator &ranks)
    {
      FRACDEAL_REQUIRE(ranks.any(problem.n > 0), ExcBadInput,
                       "The initial value is an empty vector.");
      FRACDEAL_REQUIRE(std::isfinite(norm_of(problem.initial_value, problem.n)), ExcBadInput,
                       "The initial value is not finite.");
      if (!problem.has_initial_rate)
        return;
      FRACDEAL_REQUIRE(time.weights.wave_order > 0, ExcBadInput,
                       "An initial rate needs a fractional order above 1.");
      FRACDEAL_REQUIRE(problem.initial_rate.size() == problem.n, ExcBadInput,
                       "The initial rate must be divided among the ranks as the initial value is.");
      FRACDEAL_REQUIRE(std::isfinite(norm_of(problem.initial_rate)), ExcBadInput,
                       "The initial rate is not finite.");
    }
  } // namespace

  std::uint64_t solve_implicit(const ImplicitProblem &problem,
                               const TimeOperator &time,
                               const double tolerance,
                               const unsigned int max_iterations)
  {
    const TimeMatrix &matrix = time.implementation();
    const std::size_t n = problem.n;
    const Communicator ranks(problem.communicator);

    // A rank may have no unknowns, but a System must.
    const std::size_t length = std::max<std::size_t>(n, 1);
    std::optional<System> system;
    std::optional<CallbackEquations> equations;
    std::optional<NewtonWindows> newton;
    std::vector<Product> rate;
    std::vector<double> u;
    ranks.run_and_share_errors(
      [&]
      {
        require_tolerance(tolerance);
        require_valid(problem, matrix, ranks);
        ranks.require_equal(time.n_steps(), "the number of steps");
        system.emplace(std::make_shared<AssembledOperator>(Diagonal{0}, Diagonal{1},
                                                           Constraints(length, {}),
                                                           AssembledOperator::Origin()),
                       time, ranks);
        newton.emplace(equations.emplace(problem, matrix, ranks), matrix, tolerance, max_iterations,
                       ranks);
        u.resize(n);
        if (!problem.has_initial_rate)
          return;
        rate.push_back({problem.initial_rate, matrix.weights.rate_sums});
        rate[0].space.resize(length);
      });

    const WindowSource source = [&](const unsigned int first_step, const VectorBlock room)
    {
      expand_products(rate, room, false, first_step, 0, length);
      return room;
    };
    const LocalCallback take_step = [&](const unsigned int step, const double *w)
    {
      simd().combine(u.data(), 1, problem.initial_value, 1, w, n);
      problem.take_step(step, u.data());
    };
    return march(*system, source, *newton, false, sink_of(*system, take_step)).iterations;
  }
} // namespace fracdeal::internal
