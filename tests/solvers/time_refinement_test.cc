// The time error against exact solutions. Differences on a line have sines as their modes, and each
// mode follows the Mittag-Leffler function, so no error in space enters.

#include "support/methods.h"

#include <gtest/gtest.h>

namespace fracdeal::test
{
  namespace
  {
    constexpr unsigned int n_cells = 7;

    Spec line(const double diffusion)
    {
      Spec spec = {1, {n_cells, 1, 1}, "DD", Discretization::finite_differences};
      spec.diffusion = {constant(diffusion)};
      return spec;
    }

    /// What is left of the values f at the inner nodes, this long after they were let go.
    double
    relaxed(const Field &f, const double a, const double alpha, const double x, const double age)
    {
      double sum = 0;
      for (unsigned int k = 1; k < n_cells; ++k)
      {
        double amplitude = 0;
        for (unsigned int i = 1; i < n_cells; ++i)
          amplitude += 2. / n_cells * f({1. * i / n_cells}) * std::sin(k * pi * i / n_cells);
        const double rate = a * std::pow(2 * n_cells * std::sin(k * pi / (2 * n_cells)), 2);
        if (std::abs(amplitude) > 1e-14)
          sum += amplitude * std::sin(k * pi * x) *
                 mittag_leffler(alpha, -rate * std::pow(std::max(age, 0.), alpha));
      }
      return sum;
    }

    double sine(const Xyz &x)
    {
      return std::sin(pi * x[0]);
    }

    struct Case
    {
      const char *name;
      double diffusion;
      double end_time;
      Data data;
      TimeField exact;
      double range;
    };

    Case decay(const double alpha)
    {
      return {"decay",
              1,
              1,
              {{}, sine},
              [=](const Xyz &x, const double t) { return relaxed(sine, 1, alpha, x[0], t); },
              sine({3. / n_cells})};
    }

    /// All modes, in physical units and on a background.
    Case rough_decay(const double alpha)
    {
      const double a = std::pow(86400, -alpha);
      const Field noise = rough(0, 1);
      double range = 0;
      for (unsigned int i = 1; i < n_cells; ++i)
        range = std::max(range, noise({1. * i / n_cells}));
      return {"rough decay",
              a,
              86400,
              {{},
               [=](const Xyz &x) { return 101325 + noise(x); },
               [](const Xyz &, double) { return 101325; }},
              [=](const Xyz &x, const double t)
              { return 101325 + relaxed(noise, a, alpha, x[0], t); },
              range};
    }

    /// The boundary value is 1 up to t = 1, in a run a hundred times as long.
    Case boundary_pulse(const double alpha)
    {
      const auto rise = [=](const double x, const double age)
      { return age > 0 ? 1 - relaxed(constant(1), 0.01, alpha, x, age) : 0; };
      return {"boundary pulse",
              0.01,
              100,
              {{}, {}, [](const Xyz &, const double t) { return t <= 1 ? 1 : 0; }},
              [=](const Xyz &x, const double t) { return rise(x[0], t) - rise(x[0], t - 1); },
              1};
    }

    Case source_pulse(const double alpha)
    {
      const double rate = std::pow(2 * n_cells * std::sin(pi / (2 * n_cells)), 2);
      const TimeField exact = [=](const Xyz &x, const double t)
      {
        return (relaxed(sine, 1, alpha, x[0], t - 0.37) - relaxed(sine, 1, alpha, x[0], t - 0.3)) /
               rate;
      };
      return {"source pulse",
              1,
              1,
              {[](const Xyz &x, const double t) { return t > 0.3 && t <= 0.37 ? sine(x) : 0; }},
              exact,
              exact({3. / n_cells}, 0.37)};
    }

    struct Refined
    {
      double error = 0;
      double estimate = 0;

      /// The steps of all meshes over those of the last.
      double work = 0;
    };

    Refined refine(const Case &c,
                   const double alpha,
                   const double accuracy,
                   const std::string &method = "direct",
                   const TimeRefinement::AdditionalData &settings = {})
    {
      Problem<1> problem(line(c.diffusion));
      const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                     Scheme{"L1", alpha, 8, 1, c.end_time}.make());
      TimeRefinement refinement(problem.right_hand_side(system, c.data), accuracy, settings);
      Refined result;
      SpaceTimeVector u;
      do
      {
        u = solve_by(method, problem, refinement.system(), refinement.data(), {1e-3 * accuracy});
        refinement.add_steps(u);
        result.work += u.n_steps();
      } while (refinement.next_mesh());
      result.work /= u.n_steps();
      result.estimate = refinement.estimated_error();

      // The first step after each switch is looked at, and a few hundred others.
      const TimeMesh &mesh = refinement.system().time_operator().mesh();
      EXPECT_DOUBLE_EQ(mesh.end_time(), c.end_time);
      for (unsigned int step = 0; step < u.n_steps(); ++step)
      {
        const bool starts = step == 0 || mesh.step_size(step) < mesh.step_size(step - 1) / 10 ||
                            !refinement.is_resolved(step - 1);
        if (!refinement.is_resolved(step))
        {
          EXPECT_LT(mesh.step_size(step), 1e-8 * c.end_time);
        }
        else if (starts || step % (1 + u.n_steps() / 300) == 0)
          for (std::size_t i = 0; i < problem.n_dofs(); ++i)
            result.error = std::max(
              result.error,
              std::abs(u(i, step) - c.exact(problem.points[i], mesh.time_of_step(step))) / c.range);
      }
      return result;
    }
  } // namespace

  TEST(TimeRefinement, TheErrorIsBelowTheRequestAndNearTheEstimate)
  {
    for (const auto make : {decay, rough_decay, boundary_pulse, source_pulse})
      for (const double alpha : {0.1, 0.3, 0.5, 0.8, 1.})
        for (const double accuracy : {1e-2, 1e-3, 1e-4, 1e-5})
        {
          const Case c = make(alpha);
          SCOPED_TRACE(testing::Message() << c.name << ", alpha " << alpha << ", " << accuracy);
          const Refined found = refine(c, alpha, accuracy);
          EXPECT_LT(found.error, accuracy);
          EXPECT_LT(found.error, 3 * found.estimate);
          EXPECT_GT(found.error, found.estimate / 3);
          EXPECT_LT(found.work, 3);
        }
  }

  TEST(TimeRefinement, EverySolverServes)
  {
    for (const char *method : {"gmres", "stepping", "low rank"})
      EXPECT_LT(refine(source_pulse(0.6), 0.6, 1e-3, method).error, 1e-3) << method;
  }

  TEST(TimeRefinement, SeveralOrders)
  {
    // u = t^(1/2) sin(pi x), for the derivative D^0.5 + 2 D^0.2.
    const double rate = std::pow(2 * n_cells * std::sin(pi / (2 * n_cells)), 2);
    const Data data = {[=](const Xyz &x, const double t)
                       {
                         return sine(x) *
                                (std::tgamma(1.5) * (1 + 2 * std::pow(t, 0.3) / std::tgamma(1.3)) +
                                 rate * std::sqrt(t));
                       }};
    Problem<1> problem(line(1));
    const TimeMesh start = TimeMesh::graded(1, 8, 1);
    const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                   TimeOperator::l1(0.5, start) + 2 * TimeOperator::l1(0.2, start));
    TimeRefinement refinement(problem.right_hand_side(system, data), 1e-5);
    double error = 0;
    do
    {
      error = 0;
      TimeStepper<1> stepper;
      stepper.initialize(problem.dof_handler(), refinement.system());
      stepper.solve(refinement.data(),
                    [&](const unsigned int step, const dealii::Vector<double> &u)
                    {
                      refinement.add_step(step, u);
                      const double t =
                        refinement.system().time_operator().mesh().time_of_step(step);
                      for (std::size_t i = 0; i < u.size(); ++i)
                        error =
                          std::max(error, std::abs(u[i] - std::sqrt(t) * sine(problem.points[i])));
                    });
    } while (refinement.next_mesh());
    EXPECT_LT(error, 1e-5);
  }

  TEST(TimeRefinement, ALandmarkFindsAVeryShortPulse)
  {
    const double rate = std::pow(2 * n_cells * std::sin(pi / (2 * n_cells)), 2);
    const double on = 0.3;
    const double off = 0.3000001;
    const TimeField exact = [=](const Xyz &x, const double t)
    { return (relaxed(sine, 1, 0.7, x[0], t - off) - relaxed(sine, 1, 0.7, x[0], t - on)) / rate; };
    const Case c = {
      "short pulse",
      1,
      1,
      {[=](const Xyz &x, const double t) { return t > on && t <= off ? sine(x) : 0; }},
      exact,
      exact({3. / n_cells}, off)};
    const Refined found = refine(c, 0.7, 1e-3, "direct", {100'000, {0.30000005}});
    EXPECT_GT(found.estimate, 0);
    EXPECT_LT(found.error, 1e-3);
  }

  TEST(TimeRefinement, RefusesWithTheCause)
  {
    EXPECT_REFUSED(ExcNotSupported, "steps gave an estimated error of", refine(decay(1), 1, 1e-9));
    EXPECT_REFUSED(ExcNotSupported, "the limit is 500",
                   refine(decay(0.5), 0.5, 1e-6, "direct", {500}));
    for (const double accuracy : {0., -1e-3, 1., std::nan("")})
      EXPECT_REFUSED(ExcBadInput, "accuracy must lie", refine(decay(0.5), 0.5, accuracy));
    Case noise = decay(0.5);
    noise.data.source = [](const Xyz &, const double t) { return rough(0, 1)({t}); };
    EXPECT_REFUSED(ExcNotSupported, "noise", refine(noise, 0.5, 1e-2));

    Problem<1> problem(line(1));
    AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                             Scheme{"BDF2"}.make());
    EXPECT_REFUSED(ExcNotSupported, "needs the L1 scheme",
                   TimeRefinement(problem.right_hand_side(system, {}), 1e-3));
    system.initialize(problem.stiffness, problem.mass, problem.constraints, Scheme().make());
    TimeRefinement refinement(problem.right_hand_side(system, {}), 1e-3);
    EXPECT_REFUSED(ExcBadInput, "needs all steps", refinement.next_mesh());
    EXPECT_REFUSED(ExcBadInput, "is none of", refinement.add_step(0, dealii::Vector<double>(3)));
  }
} // namespace fracdeal::test
