// Multigrid on windows: its answer against solving step by step, and the cycles that it takes.

#include "support/any_mesh.h"
#include "support/precise.h"

#include <deal.II/base/multithread_info.h>

#include <gtest/gtest.h>

namespace fracdeal::test
{
  namespace
  {
    constexpr Discretization elements = Discretization::finite_elements;
    constexpr Discretization differences = Discretization::finite_differences;

    double smooth(const Xyz &x)
    {
      return std::exp(std::sin(2 * pi * x[0]) + std::cos(2 * pi * x[1]) * std::cos(2 * pi * x[2]));
    }

    Field inclusions(const double contrast)
    {
      return [=](const Xyz &x)
      {
        const auto inside = [](const double s) { return std::cos(6 * pi * s) < 0; };
        return inside(x[0]) && inside(x[1]) && !inside(x[2]) ? contrast : 1;
      };
    }

    Data noise()
    {
      return {[values = rough(0, 1, 7)](const Xyz &x, const double t) {
        return values({x[0], x[1] + 3.3 * t, x[2]});
      }};
    }

    struct Outcome
    {
      Matrix solution;
      double cycles_per_step;
      double residual;
      SpatialSolver at_start;
      SpatialSolver at_end;
    };

    template <int dim>
    Outcome march(Problem<dim> &problem,
                  const Scheme &scheme,
                  const Data &data,
                  const SpatialSettings &settings)
    {
      const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                     scheme.make());
      TimeStepper<dim> stepper;
      stepper.initialize(problem.dof_handler(), system, {settings, true});
      const SpatialSolver at_start = stepper.spatial_solver();
      SpaceTimeVector u;
      problem.right_hand_side(system, data).assemble(u);
      const auto report = stepper.solve(u, u);
      return {table(u), static_cast<double>(report.spatial_iterations) / scheme.n_steps,
              report.relative_residual.value(), at_start, stepper.spatial_solver()};
    }

    /// Checks the error, and returns the outcome.
    Outcome solved(const Spec &spec,
                   const Scheme &scheme,
                   const Data &data,
                   const SpatialSettings &settings = {1e-7, SpatialSolver::multigrid})
    {
      Outcome outcome;
      with_problem(spec,
                   [&](auto &problem)
                   {
                     outcome = march(problem, scheme, data, settings);
                     EXPECT_LT(share_of_allowed(outcome.solution,
                                                precise_steps(problem, scheme, data),
                                                settings.tolerance),
                               1)
                       << spec << ", " << scheme;
                   });
      return outcome;
    }
  } // namespace

  TEST(Multigrid, TakesEveryFaceSizeAndScheme)
  {
    const std::vector<Spec> specs = {
      {1, {1}, "NN"},           {1, {2}, "DD"},           {1, {301}, "DN"},
      {1, {259}, "PP"},         {2, {1, 1}, "DDDD"},      {2, {2, 9}, "DDNN"},
      {2, {2, 3}, "PPPP"},      {2, {13, 10}, "DDDD"},    {2, {12, 15}, "NNNN"},
      {2, {11, 13}, "PPPP"},    {2, {12, 10}, "PPND"},    {2, {1, 14}, "PPDN"},
      {3, {5, 4, 6}, "DDNDDN"}, {3, {5, 4, 3}, "PPPPPP"}, {3, {4, 2, 7}, "NNDDPP"}};
    const std::vector<Scheme> schemes = all_schemes(0.6, 19);
    std::size_t turn = 0;
    for (Spec spec : specs)
      for (const Discretization discretization : {elements, differences})
      {
        spec.discretization = discretization;
        spec.diffusion = {smooth};
        spec.numbering = turn % 3 == 0 ? Numbering::random : Numbering::standard;

        // Dirichlet values must not change along a periodic direction.
        Data data = general_data();
        if (spec.faces.find('P') != std::string::npos)
          data.boundary = [](const Xyz &, const double t) { return 3 + std::sin(5 * t); };
        const Outcome outcome =
          solved(spec, schemes[turn++ % schemes.size()], data, {1e-10, SpatialSolver::multigrid});
        EXPECT_LT(outcome.residual, 1e-10) << spec;
        EXPECT_LT(outcome.cycles_per_step, 22) << spec;
      }
  }

  TEST(Multigrid, CyclesStayFewOnHardCoefficients)
  {
    const auto expect_cycles =
      [](const double most, const char *what, Spec spec, const Scheme &scheme = {"L1", 0.5, 9})
    {
      for (const Discretization discretization : {elements, differences})
      {
        spec.discretization = discretization;
        EXPECT_LT(solved(spec, scheme, noise()).cycles_per_step, most) << what << ", " << spec;
      }
    };
    const auto with =
      [](Spec spec, std::vector<Field> diffusion, Field reaction = {}, Field robin = {})
    {
      spec.diffusion = std::move(diffusion);
      spec.reaction = std::move(reaction);
      spec.robin = std::move(robin);
      return spec;
    };
    const Spec square = {2, {47, 50}};
    expect_cycles(9, "smooth", with(square, {smooth}));
    expect_cycles(12, "smooth", with({3, {11, 12, 13}}, {smooth}));
    expect_cycles(8, "no fixed face", with({2, {64, 64}, "NNNN"}, {smooth}));
    expect_cycles(12, "anisotropic", with(square, {smooth, constant(1e-4)}));
    expect_cycles(12, "flat cells", with({2, {9, 200}}, {smooth}));
    expect_cycles(14, "anisotropic", with({3, {9, 10, 11}}, {constant(1), smooth, constant(1e3)}));
    expect_cycles(16, "inclusions", with(square, {inclusions(1e6)}));
    expect_cycles(16, "holes", with(square, {inclusions(1e-6)}));
    expect_cycles(16, "inclusions", with({3, {12, 12, 12}}, {inclusions(1e6)}));
    expect_cycles(21, "reaction", with(square, {smooth}, inclusions(1e8)));
    expect_cycles(12, "Robin", with({2, {47, 50}, "NNND"}, {smooth}, {}, constant(1e6)));
    expect_cycles(12, "hardly any diffusion", with(square, {constant(1e-7)}));
    expect_cycles(12, "graded", with(square, {smooth}), {"L1", 0.3, 17, 6});
    expect_cycles(12, "an order of 1", with(square, {constant(1e-2)}), {"BDF2", 1, 17});
  }

  TEST(Multigrid, TakesUnitsBeyondSinglePrecision)
  {
    for (const double unit : {1e-60, 1e60})
    {
      Spec spec = {2, {23, 21}, "DNND"};
      spec.diffusion = {[=](const Xyz &x) { return unit * smooth(x); }};
      spec.density = constant(unit);
      const double offset = 1e5 / unit / unit;
      const Data data = {[=](const Xyz &x, const double t)
                         { return std::sin(9 * x[0] * t) / unit; },
                         constant(offset), [=](const Xyz &, double) { return offset; }};
      EXPECT_LT(solved(spec, {"L1", 0.5, 12}, data).cycles_per_step, 12) << unit;
    }
  }

  TEST(Multigrid, TakesDataAtTheEdgeOfDoublePrecision)
  {
    Spec spec = {2, {23, 21}};
    spec.diffusion = {smooth};
    Problem<2> problem(spec);
    const Data tiny = {[](const Xyz &x, const double t) { return 1e-302 * (x[0] + t); }};
    Matrix u = march(problem, {"L1", 0.5, 12}, tiny, {1e-7, SpatialSolver::multigrid}).solution;
    u *= 1e302;
    EXPECT_LT(share_of_allowed(
                u, precise_steps(problem, {"L1", 0.5, 12}, {[](const Xyz &x, const double t) {
                                   return x[0] + t;
                                 }}),
                1e-7),
              1);
  }

  TEST(Multigrid, SmoothDataNeedsFewerCycles)
  {
    Spec spec = {2, {17, 18}};
    spec.diffusion = {smooth};
    const Scheme scheme = {"L1", 0.5, 400};
    Problem<2> problem(spec);
    const auto cycles = [&](const Data &data) {
      return march(problem, scheme, data, {1e-7, SpatialSolver::multigrid}).cycles_per_step;
    };
    EXPECT_LT(cycles({[](const Xyz &x, const double t) { return t * t * std::cos(x[0] - t); }}),
              0.5 * cycles(noise()));
  }

  TEST(Multigrid, IsChosenWhereItWinsAndGivesWayWhereItFails)
  {
    Spec spec = {2, {41, 40}};
    spec.diffusion = {smooth};
    const Scheme scheme = {"L1", 0.5, 43};
    EXPECT_EQ(solved(spec, scheme, noise(), {}).at_end, SpatialSolver::multigrid);

    // Each direction is far the stronger somewhere, so no coarsening suits the whole box.
    spec.diffusion = {[](const Xyz &x) { return x[0] < 0.5 ? 1e5 : 1; },
                      [](const Xyz &x) { return x[0] < 0.5 ? 1 : 1e5; }};
    const Outcome outcome = solved(spec, scheme, noise(), {});
    EXPECT_EQ(outcome.at_start, SpatialSolver::multigrid);
    EXPECT_EQ(outcome.at_end, SpatialSolver::factorization);
    EXPECT_EQ(solved(spec, {"L1", 0.5, 11}, noise()).at_end, SpatialSolver::multigrid);

    spec.diffusion = {constant(2)};
    EXPECT_EQ(solved(spec, {}, noise(), {}).at_end, SpatialSolver::transforms);
  }

  TEST(Multigrid, ServesTheLowRankSolver)
  {
    for (Spec spec : {Spec{2, {33, 27}, "DNPP"}, {3, {12, 12, 12}, "NNNNND", differences}})
    {
      spec.diffusion = {inclusions(1e4)};
      const Scheme scheme = {"L1", 0.5, 30};
      const Data data = {[](const Xyz &x, const double t) { return x[0] * t + x[1]; }};
      with_problem(
        spec,
        [&](auto &problem)
        {
          const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                         scheme.make());
          // So few iterations suffice only with a good preconditioner.
          const SpaceTimeVector u =
            in_factors(problem, system, problem.right_hand_side(system, data),
                       {1e-8, SpatialSolver::multigrid, {}, 25});
          EXPECT_LT(share_of_allowed(table(u), precise_steps(problem, scheme, data), 1e-8), 1)
            << spec;
        });
    }
  }

  TEST(Multigrid, ThreadsDoNotChangeTheResult)
  {
    const unsigned int before = dealii::MultithreadInfo::n_threads();
    for (Spec spec : {Spec{2, {50, 67}, "DNPP"},
                      {2, {64, 64}, "PPPP", differences},
                      {3, {11, 10, 15}, "NDPPPP"},
                      {1, {3001}, "PP"}})
    {
      spec.diffusion = {inclusions(100)};
      with_problem(
        spec,
        [&](auto &problem)
        {
          const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                         Scheme{"L1", 0.5, 11}.make());
          const SpaceTimeVector f = random_vector(system, 2);
          std::vector<Matrix> results;
          for (const unsigned int n_threads : {1U, 2U, 5U})
          {
            dealii::MultithreadInfo::set_thread_limit(n_threads);
            TimeStepper<std::decay_t<decltype(problem)>::dim> stepper;
            stepper.initialize(problem.dof_handler(), system, {{1e-4, SpatialSolver::multigrid}});
            SpaceTimeVector u;
            stepper.solve(u, f);
            results.push_back(table(u));
            EXPECT_EQ(distance(results.back(), results[0]), 0) << spec << ", " << n_threads;
          }
        });
    }
    dealii::MultithreadInfo::set_thread_limit(before);
  }

  TEST(Multigrid, RefusesWhatItCannotDo)
  {
    const auto solve = [](const Spec &spec) { solved(spec, {}, noise()); };
    EXPECT_REFUSED(ExcNotSupported, "but the degree is 2", solve({2, {3, 3}, "DDDD", elements, 2}));
    Spec disk;
    disk.shape = Region::disk;
    EXPECT_REFUSED(ExcNotSupported, "not a box", solve(disk));

    EXPECT_REFUSED(ExcNotSupported, "milder grading", solved({}, {"L1", 0.9, 40, 30}, noise()));

    Spec hard = {2, {20, 20}};
    hard.diffusion = {inclusions(1e40)};
    EXPECT_REFUSED(ExcNotSupported, "within a factor of 1e+24", solve(hard));
    hard.diffusion = {rough(1, 100)};
    EXPECT_THROW(solved(hard, {}, noise(), {1e-10, SpatialSolver::multigrid, {}, 2}),
                 dealii::SolverControl::NoConvergence);
  }

  TEST(TimeStepper, TakesAnAssembledRightHandSide)
  {
    Spec spec = {2, {6, 5}, "DNND"};
    for (const Field &diffusion : {constant(2), Field(smooth)})
      for (const SpatialSolver solver : {SpatialSolver::automatic, SpatialSolver::multigrid})
      {
        spec.diffusion = {diffusion};
        Problem<2> problem(spec);
        const Scheme scheme = {"BDF2", 0.4, 21};
        const Matrix expected = step_by_step(problem, scheme, general_data());
        const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                       scheme.make());
        TimeStepper<2> stepper;
        stepper.initialize(problem.dof_handler(), system, {{1e-12, solver}});
        SpaceTimeVector f;
        problem.right_hand_side(system, general_data()).assemble(f);
        const Matrix given = table(f);

        SpaceTimeVector u;
        stepper.solve(u, f);
        EXPECT_LT(distance(table(u), expected), 1e-10);
        u = 0;
        stepper.solve(f, [&](const unsigned int step, const dealii::Vector<double> &values)
                      { u.set_step(step, values); });
        EXPECT_LT(distance(table(u), expected), 1e-10);
        EXPECT_EQ(distance(table(f), given), 0);

        f = 0;
        stepper.solve(u, f);
        EXPECT_EQ(u.linfty_norm(), 0);
        EXPECT_THROW(stepper.solve(u, SpaceTimeVector()), ExcBadInput);

        dealii::Vector<double> bad(problem.n_dofs());
        bad[7] = std::numeric_limits<double>::infinity();
        EXPECT_THROW((f.set_step(20, bad), stepper.solve(f, f)), ExcBadInput);
      }
  }
} // namespace fracdeal::test
