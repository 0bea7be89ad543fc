// The march for a user's own equations F(t, u, D u) = 0. Its unknown is w = u - u(0), so that
// D u = T w - f, where f holds the initial rate. The march needs a System for nothing but its size
// and T, and gets that of a unit mass matrix.

#include <fracdeal/solvers/nonlinear_stepper.h>

#include "base/norm.h"
#include "solvers/error_budget.h"
#include "solvers/nonlinear/newton_windows.h"
#include "solvers/spatial/spatial_gmres.h"
#include "solvers/stepping/march.h"
#include "solvers/stepping/stage_inverse.h"
#include "space/assembled/assembled_operator.h"

namespace fracdeal::internal
{
  using kernels::simd;

  namespace
  {
    AppendRow diagonal_rows(const double value)
    {
      return [value](const std::size_t row, MatrixRow &entries)
      { entries.emplace_back(row, value); };
    }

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
        , at_start(n)
        , u(n)
        , du(n)
        , at_state(n)
        , moved_du(n)
        , gmres({}, ranks)
        , last_step(n)
      {
        if (start_factors[0] == 0)
          return;
        evaluate(0, problem.initial_value, du.data(), at_start.data());
        FRACDEAL_REQUIRE(std::isfinite(norm_of(at_start)), ExcBadInput,
                         "The residual is not finite at t = 0, where the ", time.weights.name,
                         " scheme needs it.");
      }

      std::size_t n_unknowns() const override { return n; }

      Extent start(const Window &, double *w) override
      {
        std::fill_n(w, n, 0.);
        return extent_of(problem.initial_value, n, ranks);
      }

      void open(const Window &given) override { window = &given; }

      void close(const bool is_solved) override
      {
        if (is_solved)
          last_step.assign(window->memory[last()], window->memory[last()] + n);
      }

      Residual residual(const VectorBlock w, const VectorBlock r) override
      {
        for (std::size_t k = 0; k < w.count; ++k)
        {
          set_state(w, k);
          evaluate(time_of(k), u.data(), du.data(), r[k]);
          simd().combine(r[k], -1, r[k], -start_factors[window->steps.begin + k], at_start.data(),
                         n);
        }
        const double norm = norm_of(r.data, r.count * n, ranks);
        fault = "The residual is not finite.";
        return std::isfinite(norm) ? Residual{norm} : Residual();
      }

      bool correct_roughly(const VectorBlock dst,
                           const ConstVectorBlock r,
                           const ConstVectorBlock w) override
      {
        return std::abs(shift() - shift_of_jacobian) <= 0.2 * shift() && solve_window(dst, r, w);
      }

      bool
      correct(const VectorBlock dst, const ConstVectorBlock r, const ConstVectorBlock w) override
      {
        set_state(w, w.count / 2);
        ranks.check_for_errors();
        problem.setup_jacobian(time_of(w.count / 2), u.data(), du.data(),
                               shift_of_jacobian = shift());
        return solve_window(dst, r, w);
      }

      bool keeps_jacobian() const override { return true; }

      /// With the change e of this step and the mass matrix M = dF/d(du), y = J^-1 M e is about
      /// e / shift for a short step. So M y must not point against M e. A stiff system can do that
      /// too, and so this looks only at a step that has moved as far as all before it.
      bool is_stable(const ConstVectorBlock w) override
      {
        std::vector<double> change(n);
        simd().combine(change.data(), 1, w[last()], -1, last_step.data(), n);
        set_state(w, last());
        if (size(change.data()) <= std::max(0.5 * size(w[last()]), 1e-8 * size(u.data())))
          return true;

        hold_state(w, last());
        std::vector<double> image(n);
        std::vector<double> response(n);
        multiply_mass(last(), shift(), image.data(), change.data());
        if (!solve(response.data(), image.data()))
          return false;
        multiply_mass(last(), shift(), change.data(), response.data());
        return !(ranks.sum(simd().dot(change.data(), image.data(), n)) < 0);
      }

    private:
      std::size_t last() const { return window->steps.size() - 1; }
      double time_of(const std::size_t k) const
      {
        return time.mesh.time_of_step(static_cast<unsigned int>(window->steps.begin + k));
      }
      double shift() const { return window->shift(0); }
      double size(const double *values, const std::size_t count = 1) const
      {
        return extent_of(values, count * n, ranks).magnitude();
      }

      void set_state(const ConstVectorBlock w, const std::size_t k)
      {
        simd().combine(u.data(), 1, problem.initial_value, 1, w[k], n);
        simd().combine(du.data(), 1, window->memory[k], -1, window->values[k], n);
        for (std::size_t j = 0; j < w.count; ++j)
          simd().combine(du.data(), 1, du.data(), window->time[k][j], w[j], n);
      }

      /// Sets the state to that of row k, and takes F there.
      void hold_state(const ConstVectorBlock w, const std::size_t k)
      {
        set_state(w, k);
        evaluate(time_of(k), u.data(), du.data(), at_state.data());
      }

      /// The product with M at that state. It is a difference quotient, in which du moves by `step`
      /// times the vector.
      void multiply_mass(const std::size_t k, const double step, double *image, const double *v)
      {
        simd().combine(moved_du.data(), 1, du.data(), step, v, n);
        evaluate(time_of(k), u.data(), moved_du.data(), image);
        simd().combine(image, 1 / step, image, -1 / step, at_state.data(), n);
      }

      /// The user solves with one shift. For stages that preconditions a GMRES, whose products with
      /// J are difference quotients of the residual.
      bool solve_window(const VectorBlock dst, const ConstVectorBlock r, const ConstVectorBlock w)
      {
        if (w.count == 1)
          return solve(dst.data, r.data);
        const std::size_t count = w.count;
        const double scale = size(problem.initial_value) + size(w.data, count);
        const auto step_for = [&](const double *v, const std::size_t n_vectors)
        {
          const double largest = size(v, n_vectors);
          return largest > 0 ? 1e-7 * (scale > 0 ? scale : 1) / largest : 1;
        };
        std::vector<double> moved(count * n);
        const auto multiply = [&](double *image, const double *v)
        {
          const double step = step_for(v, count);
          simd().combine(moved.data(), 1, w.data, step, v, moved.size());
          residual({moved.data(), n, count}, {image, n, count});
          simd().combine(image, -1 / step, image, 1 / step, r.data, moved.size());
        };
        const auto precondition = [&](double *x, const double *b)
        {
          hold_state(w, count / 2);
          precondition_stages(
            *window->stages, shift_of_jacobian, {[&](double *y, const double *c) { solve(y, c); }},
            [&](const VectorBlock image, const ConstVectorBlock v)
            {
              for (std::size_t k = 0; k < v.count; ++k)
                multiply_mass(count / 2, shift() * step_for(v[k], 1), image[k], v[k]);
            },
            {x, n, count}, {b, n, count});
        };
        unsigned int iterations = 0;
        return gmres.reduce({count * n, multiply, precondition}, dst.data, r.data, 1e-3, iterations,
                            50);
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
      std::vector<double> at_state;
      std::vector<double> moved_du;
      SpatialGmres gmres;

      /// Its w, or zero before the first.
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
      if (!problem.initial_rate)
        return;
      FRACDEAL_REQUIRE(time.weights.wave_order > 0, ExcBadInput,
                       "An initial rate needs a fractional order above 1.");
      FRACDEAL_REQUIRE(problem.initial_rate->size() == problem.n, ExcBadInput,
                       "The initial rate must be divided among the ranks as the initial value is.");
      FRACDEAL_REQUIRE(std::isfinite(norm_of(*problem.initial_rate)), ExcBadInput,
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
        system.emplace(std::make_shared<AssembledOperator>(diagonal_rows(0), diagonal_rows(1),
                                                           Constraints(length, {}),
                                                           AssembledOperator::Origin()),
                       time, ranks);
        newton.emplace(equations.emplace(problem, matrix, ranks), matrix, tolerance, max_iterations,
                       ranks);
        u.resize(n);
        if (!problem.initial_rate)
          return;
        rate.push_back({*problem.initial_rate, matrix.weights.rate_sums});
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
