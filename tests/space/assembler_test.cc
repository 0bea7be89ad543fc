#include "space/assembled/assembled_operator.h"
#include "support/reference.h"

#include <deal.II/base/multithread_info.h>

#include <gtest/gtest.h>

namespace fracdeal::test
{
  TEST(Assembler, EqualsALoopWithFEValues)
  {
    std::vector<Spec> specs;
    for (int dim = 1; dim <= 3; ++dim)
      for (unsigned int degree = 1; degree <= (dim == 3 ? 2 : 4); ++degree)
        for (const Region shape : {Region::box, Region::turned_box, Region::sheared_box})
        {
          Spec &spec = specs.emplace_back();
          spec.dim = dim;
          spec.cells = {3, 2, 2};
          spec.degree = degree;
          spec.shape = dim > 1 ? shape : Region::box;
          spec.stretch = degree == 2 ? 1.4 : 1;
          spec.upper = {2, 0.7, 1.1};
        }
    for (const Region shape : {Region::adaptive_l, Region::simplices, Region::disk})
    {
      Spec &spec = specs.emplace_back();
      spec.shape = shape;
      spec.cells = {2, 2, 2};
    }
    for (Spec &spec : specs)
    {
      spec.diffusion = {[](const Xyz &x)
                        { return 2 + std::sin(3 * x[0] + x[1] * x[2]) + x[1] / 2; }};
      with_problem(spec,
                   [&](auto &problem)
                   {
                     dealii::SparsityPattern pattern;
                     dealii::SparseMatrix<double> k;
                     dealii::SparseMatrix<double> m;
                     dealii::AffineConstraints<double> none;
                     none.close();
                     problem.assemble_by_loop(k, m, pattern, none);
                     EXPECT_LT(distance(dense(problem.stiffness), dense(k)), 1e-13) << spec;
                     EXPECT_LT(distance(dense(problem.mass), dense(m)), 1e-13) << spec;
                   });
    }
  }

  TEST(Assembler, EachCellCountsOnceOnAMeshOfSeveralSlices)
  {
    const unsigned int n_threads = dealii::MultithreadInfo::n_threads();
    dealii::MultithreadInfo::set_thread_limit(2);
    const Problem<2> problem({2, {97, 71, 1}, "NNNN", Discretization::finite_elements, 4});
    dealii::MultithreadInfo::set_thread_limit(n_threads);
    dealii::Vector<double> x(problem.mass.m());
    for (unsigned int i = 0; i < x.size(); ++i)
      x[i] = problem.points[i][0] + problem.points[i][1];
    EXPECT_NEAR(problem.mass.matrix_norm_square(x), 7. / 6, 1e-11);
    EXPECT_NEAR(problem.stiffness.matrix_norm_square(x), 2, 1e-8);
  }

  TEST(Assembler, FiniteDifferencesAreTheCentralStencil)
  {
    for (int dim = 1; dim <= 3; ++dim)
    {
      Spec spec;
      spec.dim = dim;
      spec.discretization = Discretization::finite_differences;
      spec.upper = {2, 0.7, 1.1};
      spec.diffusion = {[](const Xyz &x) { return 1 + x[0] * x[0] + 3 * x[1] + std::exp(x[2]); }};
      with_problem(
        spec,
        [&](auto &problem)
        {
          double volume = 1;
          for (int d = 0; d < dim; ++d)
            volume *= spec.upper[d] / spec.cells[d];
          const auto u = [](const Xyz &x) { return std::sin(4 * x[0] + 3 * x[1] * x[1] - x[2]); };
          for (const std::size_t i : free_dofs(problem))
          {
            double expected = 0;
            for (int d = 0; d < dim; ++d)
              for (const double h : {spec.upper[d] / spec.cells[d], -spec.upper[d] / spec.cells[d]})
              {
                Xyz middle = problem.points[i];
                Xyz neighbour = middle;
                middle[d] += h / 2;
                neighbour[d] += h;
                expected +=
                  spec.diffusion[0](middle) * (u(problem.points[i]) - u(neighbour)) / (h * h);
              }
            double found = 0;
            for (auto entry = problem.stiffness.begin(i); entry != problem.stiffness.end(i);
                 ++entry)
              found += entry->value() * u(problem.points[entry->column()]);
            EXPECT_NEAR(found / volume, expected, 1e-11);
            EXPECT_NEAR(problem.mass.diag_element(i), volume, 1e-15);
            EXPECT_EQ(problem.pattern.row_length(i), 2U * dim + 1);
          }
        });
    }
  }

  TEST(Assembler, RowsWithoutDiffusionAreNotTakenForEliminatedOnes)
  {
    // The rows on the right have only their diagonal, from the reaction.
    for (const char *faces : {"DDNN", "PPDD"})
    {
      Spec spec = {2, {8, 5, 1}, faces, Discretization::finite_differences};
      spec.allow_zero = true;
      spec.diffusion = {[](const Xyz &x) { return x[0] < 0.7 ? 1 : 0; }};
      spec.reaction = constant(3);
      const Problem<2> problem(spec);
      const auto space = internal::AssembledOperator::create(problem.stiffness, problem.mass,
                                                             problem.constraints, {});
      const std::vector<bool> &eliminated = space->constraints.eliminated;
      EXPECT_EQ(std::count(eliminated.begin(), eliminated.end(), true), 0) << faces;
    }
  }

  TEST(Assembler, AStrongFlowOnALineGetsUpwindDifferences)
  {
    const Problem<1> problem({1, {8, 1, 1}, "NN"});
    const Assembler<1> assembler(problem.dof_handler());
    const dealii::Functions::ConstantFunction<1> diffusion(1);

    // The cell Peclet number is v / 16. Below 1, the differences stay central.
    for (const auto &[v, upstream, downstream] : {std::tuple(8., -12., -4.), {80., -80., 0.}})
    {
      dealii::SparseMatrix<double> k(problem.stiffness.get_sparsity_pattern());
      assembler.add_stiffness(k, diffusion);
      const dealii::Functions::ConstantFunction<1> velocity(v);
      EXPECT_NEAR(assembler.add_advection(k, velocity, diffusion, true), v / 16, 1e-12);
      for (const auto &entry : k)
        if (const double step = problem.points[entry.column()][0] - problem.points[entry.row()][0];
            step != 0)
        {
          EXPECT_NEAR(entry.value(), step < 0 ? upstream : downstream, 1e-11);
        }
    }
  }

  TEST(Assembler, ADriftIsMinusTheTransposeOfAVelocityAndKeepsTheContent)
  {
    Spec spec = {2, {5, 3, 1}, "NNNN"};
    spec.degree = 2;
    const Problem<2> problem(spec);
    const Assembler<2> assembler(problem.dof_handler());
    const FieldFunction<2> flow(std::vector<Field>{rough(-1, 3), rough(-2, 1, 2)});
    const FieldFunction<2> diffusion(constant(1));
    dealii::SparseMatrix<double> drifted(problem.stiffness.get_sparsity_pattern());
    dealii::SparseMatrix<double> carried(problem.stiffness.get_sparsity_pattern());
    const auto everywhere = [](const dealii::Function<2> &function) {
      return Assembler<2>::ByMaterial{{0, &function}, {3, &function}};
    };
    EXPECT_EQ(assembler.add_flow(drifted, {}, everywhere(flow), everywhere(diffusion)),
              assembler.add_advection(carried, flow, diffusion));
    EXPECT_GT(drifted.frobenius_norm(), 0.1);
    std::vector<double> column_sums(problem.n_dofs());
    for (const auto &entry : drifted)
    {
      EXPECT_NEAR(entry.value(), -carried.el(entry.column(), entry.row()), 1e-14);
      column_sums[entry.column()] += entry.value();
    }
    for (const double sum : column_sums)
      EXPECT_NEAR(sum, 0, 1e-14);
  }

  TEST(Assembler, NamesABadValueAndItsPoint)
  {
    for (const auto &[value, text] : {std::pair(0., "is 0 at ("),
                                      {-2., "is -2 at ("},
                                      {std::nan(""), "nan at ("},
                                      {HUGE_VAL, "inf at ("}})
    {
      Spec spec;
      spec.diffusion = {[value = value](const Xyz &x) { return x[0] > 0.8 ? value : 1; }};
      EXPECT_REFUSED(ExcBadInput, text, Problem<2>{spec});
    }
    Spec spec;
    spec.reaction = constant(-1);
    EXPECT_REFUSED(ExcBadInput, "is -1 at (", Problem<2>{spec});
  }

  TEST(Assembler, RefusesFiniteDifferencesWhereTheyMeanNothing)
  {
    Spec spec;
    spec.discretization = Discretization::finite_differences;
    spec.degree = 2;
    EXPECT_REFUSED(ExcNotSupported, "need FE_Q(1)", Problem<2>{spec});
    spec.degree = 1;
    spec.shape = Region::sheared_box;
    EXPECT_REFUSED(ExcNotSupported, "edges that follow the axes", Problem<2>{spec});
  }
} // namespace fracdeal::test
