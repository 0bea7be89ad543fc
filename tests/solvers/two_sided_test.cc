// The preconditioner against dense algebra.

#include "support/reference.h"

#include <gtest/gtest.h>

namespace fracdeal::test
{
  namespace
  {
    constexpr Discretization both[] = {Discretization::finite_elements,
                                       Discretization::finite_differences};

    /// A "solver" that returns S b or S' b, which lays the fused form open.
    struct OneProduct
    {
      template <typename Modal, typename Preconditioner>
      void solve(const Modal &matrix,
                 SpaceTimeVector &x,
                 const SpaceTimeVector &b,
                 const Preconditioner & /*unused*/) const
      {
        if (transpose)
          matrix.Tvmult(x, b);
        else
          matrix.vmult(x, b);
      }

      bool transpose;
    };

    template <int dim>
    void check_fused(const PreconditionTwoSided<dim> &preconditioner,
                     const Space &space,
                     const AllAtOnceOperator &system)
    {
      const std::size_t n_steps = system.time_operator().n_steps();
      const auto free = [&](const Matrix &a) { return restricted(a, free_dofs(space), n_steps); };
      const Matrix left = free(dense(preconditioner.left()));
      const Matrix right = free(dense(preconditioner.right()));
      const Matrix s =
        product(left, product(free(dense_system(space, system.time_operator())), right));
      EXPECT_LT(distance(free(dense(preconditioner)), product(right, left)), 1e-12);
      for (const SpaceTimeOperator *part :
           {&preconditioner.left(), &preconditioner.right(),
            static_cast<const SpaceTimeOperator *>(&preconditioner)})
        EXPECT_LT(distance(dense(*part, true), transposed(dense(*part))), 1e-12);

      const auto column = [&](const SpaceTimeVector &v)
      {
        Matrix result(left.m(), 1);
        unsigned int row = 0;
        for (const std::size_t dof : free_dofs(space))
          for (unsigned int step = 0; step < n_steps; ++step)
            result(row++, 0) = v(dof, step);
        return result;
      };
      // A first step of zeros has no background for the solve to take out.
      SpaceTimeVector f = random_vector(system, 3);
      f.set_step(0, dealii::Vector<double>(space.n_dofs()));
      for (const bool transpose : {false, true})
      {
        OneProduct solver{transpose};
        SpaceTimeVector u;
        preconditioner.solve(solver, u, f);
        EXPECT_LT(distance(column(u), product(right, product(transpose ? transposed(s) : s,
                                                             product(left, column(f))))),
                  1e-12)
          << "transposed " << transpose;
      }
    }
  } // namespace

  TEST(TwoSided, FactorsAreThoseOfThePaper)
  {
    for (const Discretization discretization : both)
      for (int dim = 1; dim <= 3; ++dim)
        for (const TimeSolver time_solver : {TimeSolver::shared_history, TimeSolver::fft})
        {
          Spec spec = {dim, {dim == 1 ? 5U : 4U, 3, 3}, "DDDDDD", discretization};
          spec.upper = {1.5, 1, 0.8};
          spec.diffusion = {constant(3)};
          const TimeOperator time = Scheme{"L1", 0.4, dim == 1 ? 60U : 4U}.make();
          Matrix root;
          Matrix inverse_system;
          with_problem(spec,
                       [&](auto &constant_problem)
                       {
                         root =
                           kronecker(matrix_function(restricted(dense(constant_problem.stiffness),
                                                                free_dofs(constant_problem)),
                                                     [](const double x) { return std::sqrt(x); }),
                                     identity(time.n_steps()));
                         inverse_system =
                           inverse(restricted(dense_system(constant_problem, time),
                                              free_dofs(constant_problem), time.n_steps()));
                       });
          spec.diffusion = {rough(1, 9)};
          with_problem(
            spec,
            [&](auto &problem)
            {
              SCOPED_TRACE(spec);
              const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                             time);
              PreconditionTwoSided<std::decay_t<decltype(problem)>::dim> preconditioner;
              preconditioner.initialize(problem.dof_handler(), system, {1, 9, time_solver});
              EXPECT_EQ(preconditioner.time_solver(), time_solver);
              const auto free = [&](const SpaceTimeOperator &a)
              { return restricted(dense(a), free_dofs(problem), time.n_steps()); };
              EXPECT_LT(distance(free(preconditioner.right()), inverse(root)), 1e-12);
              EXPECT_LT(distance(free(preconditioner.left()), product(root, inverse_system)),
                        1e-12);
              check_fused(preconditioner, problem, system);
            });
        }
  }

  TEST(TwoSided, FusedFormEqualsTheProductOfItsFactors)
  {
    std::vector<Spec> specs(6, {2, {3, 2, 1}});
    specs[0].faces = "NNNN";
    specs[1].faces = "PPDN";
    specs[2].degree = 2;
    specs[2].stretch = 1.5;
    specs[3].density = rough(1, 2);
    specs[3].faces = "DNNN";
    specs[4].lumped_mass = true;
    specs[4].faces = "NDNN";
    specs[5].faces = "NNDN";
    specs[5].robin = rough(1, 2);
    specs[5].reaction = rough(0, 5);
    for (Spec &spec : specs)
    {
      spec.diffusion = {rough(1, 10)};
      const Problem<2> problem(spec);
      for (const Scheme &scheme : all_schemes(0.7, 4))
      {
        SCOPED_TRACE(testing::Message() << spec << ", " << scheme);
        const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                       scheme.make());
        PreconditionTwoSided<2> preconditioner;
        preconditioner.initialize(problem.dof_handler(), system);
        check_fused(preconditioner, problem, system);
      }
    }
  }

  TEST(TwoSided, ConditionNumberIsAtMostTheContrast)
  {
    for (const Discretization discretization : both)
      for (unsigned int seed = 1; seed <= 9; ++seed)
      {
        const double contrast = std::pow(2.5, seed);
        Spec spec = {
          1 + static_cast<int>(seed % 3), {4 + seed % 2, 4, 3}, "DDDDDD", discretization};
        spec.diffusion = {rough(1, contrast, seed)};
        with_problem(
          spec,
          [&](auto &problem)
          {
            const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                           Scheme{"L1", 0.1 * seed, 6}.make());
            PreconditionTwoSided<std::decay_t<decltype(problem)>::dim> preconditioner;
            for (const double given : {0., 1.})
            {
              preconditioner.initialize(problem.dof_handler(), system, {given, given * contrast});
              const Matrix s = product(dense(preconditioner.left()),
                                       product(dense(system), dense(preconditioner.right())));
              EXPECT_LE(condition_number(restricted(s, free_dofs(problem), 6)), contrast) << spec;
            }
          });
      }
  }

  TEST(TwoSided, BothTimeSolversAgree)
  {
    const Problem<2> problem({2, {6, 5, 1}, "DNNN"});
    for (const double alpha : {0.05, 0.5, 0.95, 1.})
      for (const unsigned int n_steps : {1U, 17U, 31U, 1021U})
      {
        const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                       Scheme{"L1", alpha, n_steps}.make());
        SpaceTimeVector results[2];
        for (const TimeSolver time_solver : {TimeSolver::shared_history, TimeSolver::fft})
        {
          SolverDirect<2> solver;
          solver.initialize(problem.dof_handler(), system, {time_solver});
          solver.solve(results[static_cast<int>(time_solver)], random_vector(system, n_steps));
        }
        EXPECT_LT(distance(table(results[0]), table(results[1])), 1e-12)
          << alpha << ", " << n_steps;
      }
  }

  TEST(TwoSided, RefusesWhatItCannotSolve)
  {
    const auto set_up = [](const Spec &spec, const double lower = 0)
    {
      const Problem<2> problem(spec);
      const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                     Scheme().make());
      PreconditionTwoSided<2>().initialize(problem.dof_handler(), system, {lower, 0});
      SolverDirect<2>().initialize(problem.dof_handler(), system);
    };
    Spec spec = {2, {2, 2, 1}};
    EXPECT_REFUSED(ExcBadInput, "bounds on the coefficient", set_up(spec, 1));
    for (const Region shape :
         {Region::sheared_box, Region::adaptive_l, Region::disk, Region::simplices})
    {
      spec.shape = shape;
      EXPECT_REFUSED(ExcNotSupported, "a box", set_up(spec));
    }
    spec = {};
    spec.diffusion = {[](const Xyz &x) { return x[0] > 0.8 ? 1 + 1e-9 : 1; }};
    EXPECT_REFUSED(ExcNotSupported, "needs constant coefficients", set_up(spec));
    spec = {};
    spec.density = rough(1, 2);
    EXPECT_REFUSED(ExcNotSupported, "constant weight", set_up(spec));

    Problem<2> problem({2, {4, 4, 1}, "DDDN"});
    const Problem<2> other({});
    dealii::AffineConstraints<double> pinned;
    pinned.add_line(free_dofs(problem)[1]);
    pinned.merge(problem.constraints);
    pinned.close();
    const AllAtOnceOperator system(problem.stiffness, problem.mass, pinned, Scheme().make());
    PreconditionTwoSided<2> preconditioner;
    EXPECT_REFUSED(ExcNotSupported, "on a whole face",
                   preconditioner.initialize(problem.dof_handler(), system));
    EXPECT_REFUSED(ExcBadInput, "The DoFHandler has",
                   preconditioner.initialize(other.dof_handler(), system));
    EXPECT_REFUSED(ExcBadInput, "not initialised", preconditioner.m());
  }

  TEST(TwoSided, ScaledFormIsTheInverseOfTheScaledConstantProblem)
  {
    for (const Discretization discretization : both)
      for (const char *faces : {"DDDD", "NDPP"})
      {
        Spec spec = {2, {4, 3}, faces, discretization};
        spec.numbering = Numbering::random;
        const Problem<2> plain(spec);
        spec.diffusion = {[](const Xyz &x)
                          { return std::exp(3 * x[0] + std::sin(2 * pi * x[1])); }};
        const Problem<2> problem(spec);
        const TimeOperator time = Scheme{"L1", 0.6, 3}.make();
        const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints, time);
        PreconditionTwoSided<2> preconditioner;
        preconditioner.initialize(problem.dof_handler(), system,
                                  {5, 5, TimeSolver::shared_history, Scaling::on});
        EXPECT_TRUE(preconditioner.is_scaled());
        check_fused(preconditioner, problem, system);
        if (std::string(faces) != "DDDD")
          continue;

        // P = G (mean K_1 + M T) G, where G^2 is the ratio of the diagonals over its geometric
        // mean.
        const std::vector<std::size_t> free = free_dofs(problem);
        const auto in_order = [&](const Space &space, const dealii::SparseMatrix<double> &matrix)
        {
          std::vector<std::size_t> dofs;
          dofs.reserve(free.size());
          for (const std::size_t dof : free)
            dofs.push_back(
              std::find(space.points.begin(), space.points.end(), problem.points[dof]) -
              space.points.begin());
          return restricted(dense(matrix), dofs);
        };
        const Matrix k = in_order(problem, problem.stiffness);
        const Matrix k_1 = in_order(plain, plain.stiffness);
        double mean = 1;
        for (std::size_t i = 0; i < free.size(); ++i)
          mean *= std::pow(k(i, i) / k_1(i, i), 1. / static_cast<double>(free.size()));
        Matrix g(free.size());
        for (std::size_t i = 0; i < free.size(); ++i)
          g(i, i) = std::sqrt(k(i, i) / k_1(i, i) / mean);
        const auto scaled = [&](const Matrix &a) { return product(g, product(a, g)); };
        const Matrix p = sum(kronecker(scaled(in_order(plain, plain.mass)), dense(time)),
                             kronecker(scaled(k_1), identity(3)), mean);
        EXPECT_LT(distance(restricted(dense(preconditioner), free, 3), inverse(p)), 1e-12);
      }
  }

  TEST(Scaling, IsChosenOnlyWhereItSavesIterations)
  {
    struct Case
    {
      const char *faces;
      Field diffusion;

      /// With the scaling, or 0 if it must stay off.
      unsigned int most_iterations;
    };
    const auto growing = [](const double rate, const double factor = 1) -> Field
    { return [=](const Xyz &x) { return factor * std::exp(rate * x[0] * x[1]); }; };
    const auto with_jump = [](const Field &a, const double jump) -> Field
    {
      return [=](const Xyz &x)
      { return a(x) * (std::hypot(x[0] - 0.4, x[1] - 0.5) < 0.3 ? jump : 1); };
    };
    for (const Case &given : {Case{"DDDD", growing(2), 6},
                              {"DDDD", growing(4.6), 7},
                              {"DNDD", growing(4.6, 1e4), 12},
                              {"DDDD", growing(0.6), 0},
                              {"DDDD", with_jump(constant(1), 7), 0},
                              {"DDDD", with_jump(growing(4.6), 1.6), 0},
                              {"DDDD", rough(1, 9), 0},
                              {"NNNN", growing(2), 0},
                              {"DDDD", growing(2, 1e-6), 0}})
      for (const Discretization discretization : both)
      {
        Spec spec = {2, {27, 30}, given.faces, discretization};
        spec.diffusion = {given.diffusion};
        const Problem<2> problem(spec);
        const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                       Scheme{"L1", 0.5, 24}.make());
        PreconditionTwoSided<2> chosen;
        chosen.initialize(problem.dof_handler(), system);
        ASSERT_EQ(chosen.is_scaled(), given.most_iterations > 0)
          << spec << ", contrast " << chosen.contrast();
        if (!chosen.is_scaled())
          continue;

        PreconditionTwoSided<2> plain;
        plain.initialize(problem.dof_handler(), system,
                         {0, 0, TimeSolver::shared_history, Scaling::off});
        const SpaceTimeVector f = random_vector(system, 5);
        const unsigned int iterations = solve_fused(chosen, f, 1e-7).iterations;
        EXPECT_LE(iterations, given.most_iterations) << spec;
        EXPECT_LT(2 * iterations, solve_fused(plain, f, 1e-7).iterations) << spec;
      }
  }
} // namespace fracdeal::test
