#include "support/reference.h"

#include <deal.II/lac/la_parallel_vector.h>

#include <gtest/gtest.h>

namespace fracdeal::test
{
  TEST(Operator, EqualsKroneckerProducts)
  {
    std::vector<Spec> specs(5);
    specs[0].dim = 1;
    specs[1].faces = "PPND";
    specs[1].cells = {3, 2, 1};
    specs[2].dim = 3;
    specs[2].cells = {2, 2, 2};
    specs[2].faces = "DNNNND";
    specs[3].discretization = Discretization::finite_differences;
    specs[4].shape = Region::adaptive_l;
    specs[4].cells[0] = 0;
    for (Spec &spec : specs)
    {
      spec.diffusion = {rough(1, 10)};
      with_problem(spec,
                   [&](auto &problem)
                   {
                     for (const Scheme &scheme : all_schemes(0.6, spec.dim == 1 ? 53 : 3))
                     {
                       const AllAtOnceOperator system(problem.stiffness, problem.mass,
                                                      problem.constraints, scheme.make());
                       const Matrix expected = dense_system(problem, scheme.make());
                       EXPECT_LT(distance(dense(system), expected), 1e-12)
                         << spec << ", " << scheme;
                       EXPECT_LT(distance(dense(system, true), transposed(expected)), 1e-12)
                         << spec << ", " << scheme;
                     }
                   });
    }
  }

  TEST(Operator, TakesConstrainedRowsKeptCondensedOrDistributed)
  {
    for (const Region shape : {Region::box, Region::adaptive_l})
    {
      Spec spec;
      spec.shape = shape;
      spec.cells = {shape == Region::box ? 4U : 1U, 3, 1};
      spec.faces = shape == Region::box ? "PPDN" : "DN";
      spec.diffusion = {rough(1, 3)};
      Problem<2> problem(spec);
      const TimeOperator time = Scheme{"L1", 0.5, 3}.make();
      dealii::AffineConstraints<double> none;
      none.close();
      for (const bool condensed : {false, true})
      {
        dealii::SparsityPattern pattern;
        dealii::SparseMatrix<double> k;
        dealii::SparseMatrix<double> m;
        problem.assemble_by_loop(k, m, pattern, condensed ? none : problem.constraints);
        if (condensed)
        {
          problem.constraints.condense(k);
          problem.constraints.condense(m);
        }
        const AllAtOnceOperator system(k, m, problem.constraints, time);
        EXPECT_LT(distance(dense(system), dense_system(problem, time)), 1e-12) << spec;
        SpaceTimeVector rhs;
        EXPECT_REFUSED(ExcNotSupported, "lost its couplings",
                       problem.right_hand_side(system, general_data()).assemble(rhs));
      }
    }
  }

  TEST(Operator, ResidualEqualsThatOfAProduct)
  {
    Spec spec;
    spec.faces = "NNNN";
    spec.cells = {40, 30, 1};
    Problem<2> problem(spec);
    const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                   Scheme{"L2-1sigma", 0.4, 300}.make());
    const RightHandSide<2> &data = problem.right_hand_side(system, general_data());
    const SpaceTimeVector u = random_vector(system, 1);
    SpaceTimeVector rhs;
    SpaceTimeVector defect;
    data.assemble(rhs);
    system.vmult(defect, u);
    defect -= rhs;
    const double expected = defect.l2_norm() / rhs.l2_norm();
    EXPECT_NEAR(system.relative_residual(u, rhs), expected, 1e-12 * expected);
    EXPECT_NEAR(data.relative_residual(u), expected, 1e-12 * expected);
  }

  TEST(Operator, TakesDealVectorsInPlaceAndAdding)
  {
    Problem<2> problem({});
    const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                   Scheme().make());
    dealii::Vector<double> x(system.m());
    dealii::Vector<double> expected(system.m());
    random_vector(system, 2).copy_to(x);
    dense_system(problem, system.time_operator()).vmult(expected, x);
    expected += x;
    system.vmult_add(x, x);
    x -= expected;
    EXPECT_LT(x.linfty_norm(), 1e-12 * expected.linfty_norm());
  }

  TEST(Operator, RefusesWrongSizesAndStaleMatrices)
  {
    Problem<2> problem({});
    const Problem<1> other({1});
    const TimeOperator time = Scheme().make();
    AllAtOnceOperator system;
    SpaceTimeVector u(problem.n_dofs(), 5);
    SpaceTimeVector wrong(problem.n_dofs(), 4);
    EXPECT_REFUSED(ExcBadInput, "not initialised", system.vmult(u, u));
    EXPECT_REFUSED(ExcBadInput, "30 x 30 and 6 x 6",
                   system.initialize(problem.stiffness, other.mass, problem.constraints, time));

    auto mass = std::make_unique<dealii::SparseMatrix<double>>(problem.pattern);
    EXPECT_REFUSED(ExcBadInput, "Is it assembled",
                   system.initialize(problem.stiffness, *mass, problem.constraints, time));
    mass->copy_from(problem.mass);
    system.initialize(problem.stiffness, *mass, problem.constraints, time);
    EXPECT_REFUSED(ExcBadInput, "4 steps", system.vmult(u, wrong));
    dealii::Vector<double> flat(7);
    EXPECT_REFUSED(ExcBadInput, "has 7 entries", system.vmult(flat, flat));
    *mass *= 2;
    EXPECT_REFUSED(ExcBadInput, "mass matrix has changed", system.vmult(u, u));
    mass.reset();
    EXPECT_REFUSED(ExcBadInput, "not alive any more", system.vmult(u, u));
  }

  TEST(Operator, NoticesAPatternThatHasDied)
  {
    const Problem<2> problem({});
    dealii::SparseMatrix<double> k;
    dealii::SparseMatrix<double> m;
    auto pattern = std::make_unique<dealii::SparsityPattern>();
    problem.assemble_by_loop(k, m, *pattern, problem.constraints);
    const AllAtOnceOperator system(k, m, problem.constraints, Scheme().make());
    SpaceTimeVector u = random_vector(system, 1);
    pattern.reset();
    EXPECT_REFUSED(ExcBadInput, "matrix has changed", system.vmult(u, u));
  }

  TEST(Vector, ArithmeticEqualsThatOfDealVectors)
  {
    const Problem<2> problem({2, {33, 20, 1}});
    const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                   Scheme{"L1", 0.5, 101}.make());
    const auto exercise = [](auto &u, auto &v, auto &zero)
    {
      u.add(2, v, 3, zero);
      u.sadd(0.5, -1, v);
      zero.sadd(3, u);
      zero.scale(v);
      v.equ(2, zero);
      v.add(0.25);
      u /= 3;
      u -= v;
      return std::vector<double>{u.add_and_dot(0.3, v, zero),
                                 u * v,
                                 u.l1_norm(),
                                 u.l2_norm(),
                                 u.linfty_norm(),
                                 v.mean_value()};
    };
    SpaceTimeVector ours[3] = {
      random_vector(system, 1), random_vector(system, 2), {problem.n_dofs(), 101}};
    dealii::Vector<double> theirs[3];
    for (unsigned int i = 0; i < 3; ++i)
    {
      theirs[i].reinit(system.m());
      ours[i].copy_to(theirs[i]);
    }
    EXPECT_EQ(theirs[0][17 * 101 + 5], ours[0](17, 5));
    EXPECT_EQ(theirs[0][17 * 101 + 5], ours[0].extract_history(17)[5]);
    const std::vector<double> found = exercise(ours[0], ours[1], ours[2]);
    const std::vector<double> expected = exercise(theirs[0], theirs[1], theirs[2]);
    for (std::size_t i = 0; i < found.size(); ++i)
      EXPECT_NEAR(found[i], expected[i], 1e-12 * std::abs(expected[i])) << i;
  }

  TEST(Vector, RefusesMoreThanTheMemoryHolds)
  {
    EXPECT_REFUSED(ExcNotEnoughMemory, "of memory, but this process has only",
                   SpaceTimeVector(std::uint64_t{2049} * 2049, 2048000));
  }
} // namespace fracdeal::test
