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
      CallbackEquations(const ImplicitProblem &problem, const TimeMatrix &time)
        : problem(problem)
        , time(time)
        , n(problem.n)
        , start_factors(time.initial_stiffness_factors())
        , u(n)
        , du(n)
      {
        if (start_factors[0] == 0)
          return;
        at_start.resize(n);
        problem.residual(0, problem.initial_value, du.data(), at_start.data());
        FRACDEAL_REQUIRE(std::isfinite(norm_of(at_start)), ExcBadInput,
                         "The residual is not finite at t = 0, where the ", time.weights.name,
                         " scheme needs it.");
      }

      std::size_t n_unknowns() const override { return n; }

      Extent start(const Window &, double *w) override
      {
        std::fill_n(w, n, 0.);
        return Extent::of(problem.initial_value, n);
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
        problem.residual(now(), u.data(), du.data(), r.data);
        simd().combine(r.data, -1, r.data, -start_factors[window->steps.begin],
                       at_start.empty() ? nullptr : at_start.data(), n);
        const double norm = threaded_norm_of(r.data, n);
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
        const auto size = [&](const double *values) { return Extent::of(values, n).magnitude(); };
        if (size(change.data()) <= std::max(0.5 * size(w.data), 1e-8 * size(u.data())))
          return true;

        std::vector<double> at_solution(n);
        problem.residual(now(), u.data(), du.data(), at_solution.data());
        const auto times_mass = [&](std::vector<double> v)
        {
          std::vector<double> image(n);
          simd().combine(v.data(), 1, du.data(), shift(), v.data(), n);
          problem.residual(now(), u.data(), v.data(), image.data());
          simd().combine(image.data(), 1, image.data(), -1, at_solution.data(), n);
          return image;
        };
        const std::vector<double> image = times_mass(change);
        std::vector<double> response(n);
        return solve(response.data(), image.data()) &&
               !(simd().dot(times_mass(response).data(), image.data(), n) < 0);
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

      bool solve(double *dst, const double *rhs) const
      {
        problem.solve_with_jacobian(rhs, dst);
        return std::isfinite(threaded_norm_of(dst, n));
      }

      const ImplicitProblem &problem;
      const TimeMatrix &time;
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

    void require_valid(const ImplicitProblem &problem, const TimeMatrix &time)
    {
      FRACDEAL_REQUIRE(problem.n > 0, ExcBadInput, "The initial value is an empty vector.");
      FRACDEAL_REQUIRE(std::isfinite(norm_of(problem.initial_value, problem.n)), ExcBadInput,
                       "The initial value is not finite.");
      if (problem.initial_rate == nullptr)
        return;
      FRACDEAL_REQUIRE(time.weights.wave_order > 0, ExcBadInput,
                       "An initial rate needs a fractional order above 1.");
      FRACDEAL_REQUIRE(std::isfinite(norm_of(problem.initial_rate, problem.n)), ExcBadInput,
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
    require_tolerance(tolerance);
    require_valid(problem, matrix);
    const System system(std::make_shared<AssembledOperator>(Diagonal{0}, Diagonal{1},
                                                            Constraints(n, {}, {}),
                                                            AssembledOperator::Origin()),
                        time, Communicator());

    std::vector<Product> rate;
    if (problem.initial_rate != nullptr)
      rate.push_back({{problem.initial_rate, problem.initial_rate + n}, matrix.weights.rate_sums});
    const WindowSource source = [&](const unsigned int first_step, const VectorBlock room)
    {
      expand_products(rate, room, false, first_step, 0, n);
      return room;
    };
    std::vector<double> u(n);
    const WindowSink sink = [&](const unsigned int first_step, const ConstVectorBlock w)
    {
      for (unsigned int k = 0; k < w.count; ++k)
      {
        simd().combine(u.data(), 1, problem.initial_value, 1, w[k], n);
        problem.take_step(first_step + k, u.data());
      }
    };

    CallbackEquations equations(problem, matrix);
    NewtonWindows newton(equations, matrix, tolerance, max_iterations);
    return march(system, source, newton, false, sink).iterations;
  }
} // namespace fracdeal::internal
