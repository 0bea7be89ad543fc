// deal.II's assembly is the definition of the stencil.

#include "space/box/box_model.h"
#include "support/stencil.h"

#include <deal.II/base/multithread_info.h>

#include <gtest/gtest.h>

#include <random>

namespace fracdeal::test
{
  namespace
  {
    /// A box with any faces, in physical units, with rough coefficients of a high contrast.
    struct RandomBox
    {
      explicit RandomBox(const unsigned int seed)
      {
        std::mt19937 generator(seed);
        const auto below = [&](const unsigned int n)
        { return static_cast<unsigned int>(generator() % n); };
        spec.dim = 1 + static_cast<int>(seed % 3);
        spec.discretization =
          below(2) == 0 ? Discretization::finite_elements : Discretization::finite_differences;
        const double length = std::array{1., 3e-3, 700.}[below(3)];
        for (int d = 0; d < spec.dim; ++d)
        {
          // Lines along x are long enough to reach the vector kernel.
          spec.cells[d] = 1 + below(d == 0 && below(3) > 0 ? 70 / spec.dim : 14 / spec.dim + 1);
          spec.faces.replace(2 * d, 2, std::array{"DD", "DN", "ND", "NN", "PP"}[below(5)]);
          spec.lower[d] = length * (below(2) == 0 ? 0 : -1.3);
          spec.upper[d] = spec.lower[d] + length * (1 + 0.37 * below(4));
          depends[d] = below(3) > 0;
        }

        const auto noise = [&](const double size, const double decades) -> Field
        {
          return [=, depends = depends, exponent = rough(0, decades, below(1000))](Xyz x)
          {
            for (unsigned int d = 0; d < 3; ++d)
              x[d] = depends[d] ? x[d] / length : 0;
            return size * std::pow(10., exponent(x));
          };
        };
        spec.diffusion.clear();
        for (int d = 0, n = below(2) == 0 ? 1 : spec.dim; d < n; ++d)
          spec.diffusion.push_back(noise(1e-3 * length * length, 6));
        spec.reaction = below(2) == 0 ? noise(1, 3) : Field();
        spec.robin =
          below(2) == 0 && spec.faces.find('N') != std::string::npos ? noise(length, 3) : Field();
        spec.density = below(2) == 0 ? noise(0.3, 1) : constant(1);
      }

      Spec spec;
      std::array<bool, 3> depends = {};
    };

    /// deal.II's matrix in the numbering of the stencil, with each periodic unknown added to its
    /// master.
    Matrix
    joined(const Space &space, const Stencil &stencil, const dealii::SparseMatrix<double> &matrix)
    {
      const auto target = [&](const dealii::types::global_dof_index i)
      {
        std::size_t dof = stencil.dof_of[i];
        for (const internal::MatrixEntry &master : stencil.spatial->constraints.masters(dof))
          dof = master.column;
        return dof;
      };
      Matrix result(space.n_dofs());
      for (const auto &entry : matrix)
        result(target(entry.row()), target(entry.column())) += entry.value();
      return result;
    }

    /// The entries, by products with unit vectors. The rows are taken in two uneven parts.
    Matrix by_products(const internal::SpatialMatrix &matrix)
    {
      const std::size_t n = matrix.n_rows();
      const Matrix units = identity(n);
      Matrix columns(n);
      for (const internal::Range rows : {internal::Range{0, n / 3}, internal::Range{n / 3, n}})
        matrix.multiply({&columns(0, 0) + rows.begin, n, n}, 0, 1, {&units(0, 0), n, n}, rows);
      return transposed(columns);
    }

    void expect_entries(const Space &space,
                        const Stencil &stencil,
                        const internal::SpatialMatrix &matrix,
                        const Matrix &expected)
    {
      const internal::Constraints &constraints = stencil.spatial->constraints;
      const Matrix found = by_products(matrix);
      const std::vector<double> diagonal = matrix.diagonal();
      const std::vector<double> magnitudes = matrix.absolute_row_sums();

      // Dirichlet values are the same at both ends of a periodic direction, as these are.
      std::vector<double> z(space.n_dofs());
      for (std::size_t i = 0; i < space.n_dofs(); ++i)
      {
        Xyz x = space.points[i];
        for (int d = 0; d < space.spec.dim; ++d)
          x[d] = space.spec.faces[2 * d] == 'P' ? 0 : x[d];
        z[stencil.dof_of[i]] = constraints.is_constrained(stencil.dof_of[i]) ? rough(-1, 1)(x) : 0;
      }
      std::vector<double> coupled(space.n_dofs());
      matrix.add_coupling(coupled.data(), 1, z.data() + constraints.n_free());

      for (std::size_t i = 0; i < space.n_dofs(); ++i)
      {
        const bool is_free = !constraints.is_constrained(i);
        double size = 0;
        double sum = 0;
        double magnitude = 0;
        double with_z = 0;
        for (std::size_t j = 0; j < space.n_dofs(); ++j)
          size = std::max(size, std::abs(expected(i, j)));
        const double tolerance = 1e-12 * size;
        for (std::size_t j = 0; j < space.n_dofs() && is_free; ++j)
        {
          const double entry = constraints.is_constrained(j) ? 0 : expected(i, j);
          ASSERT_NEAR(found(i, j), entry, tolerance) << "entry " << i << ", " << j;
          ASSERT_EQ(constraints.is_constrained(j) ? found(j, i) : 0, 0);
          sum += entry;
          magnitude += std::abs(entry);
          with_z += expected(i, j) * z[j];
        }
        ASSERT_NEAR(diagonal[i], is_free ? expected(i, i) : 0, tolerance) << "row " << i;
        ASSERT_NEAR(matrix.row_sums()[i], sum, tolerance) << "row " << i;
        ASSERT_NEAR(coupled[i], with_z, tolerance) << "row " << i;
        ASSERT_GE(magnitudes[i], magnitude - tolerance) << "row " << i;
        ASSERT_LE(magnitudes[i], magnitude + tolerance) << "row " << i;
      }
    }

    /// A node of a periodic direction of one cell is its own neighbour. deal.II's entries then
    /// cancel, and are no reference to 12 digits.
    bool cancels(const Spec &spec)
    {
      for (int d = 0; d < spec.dim; ++d)
        if (spec.faces[2 * d] == 'P' && spec.cells[d] == 1)
          return true;
      return false;
    }
  } // namespace

  TEST(Stencil, HasTheEntriesThatDealAssembles)
  {
    for (unsigned int seed = 0; seed < 90; ++seed)
    {
      const RandomBox drawn(seed);
      SCOPED_TRACE(testing::Message() << "seed " << seed << ", " << drawn.spec);
      if (cancels(drawn.spec))
        continue;
      with_problem(drawn.spec,
                   [&](const Space &space)
                   {
                     const Stencil stencil(space, drawn.depends);
                     const internal::SpatialOperator &spatial = *stencil.spatial;
                     ASSERT_EQ(spatial.constraints.n_free(), free_dofs(space).size());
                     const Matrix k = joined(space, stencil, space.stiffness);
                     const Matrix m = joined(space, stencil, space.mass);
                     expect_entries(space, stencil, spatial.stiffness(), k);
                     expect_entries(space, stencil, spatial.mass(), m);

                     // K + shift M, as a product and as the input of a factorisation.
                     const double shift = 37;
                     const std::size_t n = spatial.constraints.n_free();
                     const internal::CsrMatrix entries = spatial.shifted_matrix(shift);
                     std::vector<double> x(space.n_dofs());
                     std::vector<double> y(x.size());
                     for (std::size_t i = 0; i < n; ++i)
                       x[i] = std::sin(static_cast<double>(i * i));
                     spatial.shifted_product(1)(shift, y.data(), x.data());
                     for (std::size_t i = 0; i < n; ++i)
                     {
                       const double tolerance = 1e-12 * (k(i, i) + shift * m(i, i));
                       double product = 0;
                       for (std::size_t j = 0; j < n; ++j)
                       {
                         product += (k(i, j) + shift * m(i, j)) * x[j];
                         if (m(i, j) != 0 || k(i, j) != 0)
                         {
                           ASSERT_NEAR(entries(i, j), k(i, j) + shift * m(i, j), tolerance);
                         }
                       }
                       ASSERT_NEAR(y[i], product, tolerance);
                     }
                   });
    }
  }

  TEST(Stencil, HasTheLoadsThatDealIntegrates)
  {
    for (unsigned int seed = 100; seed < 145; ++seed)
    {
      Spec spec = RandomBox(seed).spec;
      spec.diffusion = {constant(1)};

      // One in three is large enough to be split among the threads.
      if (seed % 9 < 3)
        spec.cells = {std::array{20000U, 150U, 17U}[spec.dim - 1], spec.dim == 2 ? 61U : 18U, 19};
      SCOPED_TRACE(testing::Message() << "seed " << seed << ", " << spec);
      with_problem(spec,
                   [&](const Space &space)
                   {
                     const double length = spec.upper[0] - spec.lower[0];
                     const TimeField f = [&](const Xyz &x, const double t)
                     { return 2 + std::sin((17 * x[0] + 29 * x[1] - 13 * x[2]) * t / length); };
                     const Stencil stencil(space);
                     const internal::Constraints &constraints = stencil.spatial->constraints;
                     const auto apply = [&](const internal::Rule &rule)
                     {
                       std::vector<double> values(space.n_dofs());
                       internal::SampledField(field_of(f), rule, false).apply(0.7, values.data());
                       return values;
                     };

                     const std::vector<double> source = apply(stencil.sampler->cell_load());
                     const std::vector<double> flux =
                       apply(stencil.sampler->boundary_load(space.ids('N')));
                     const std::vector<double> all = apply(stencil.sampler->all_values());
                     const std::vector<double> free = apply(stencil.sampler->free_values());
                     const dealii::Vector<double> deal_source = space.load({f}, 0.7);
                     const dealii::Vector<double> deal_flux = space.load({{}, {}, {}, f}, 0.7);
                     for (std::size_t i = 0; i < space.n_dofs(); ++i)
                     {
                       const std::size_t dof = stencil.dof_of[i];
                       ASSERT_NEAR(all[dof], f(space.points[i], 0.7), 1e-12);
                       ASSERT_EQ(free[dof], constraints.is_constrained(dof) ? 0 : all[dof]);
                       if (constraints.is_constrained(dof) && !constraints.is_linked(dof))
                         continue;
                       ASSERT_NEAR(source[dof], deal_source[i], 1e-10 * deal_source[i]);
                       ASSERT_NEAR(flux[dof], deal_flux[i], 1e-10 * deal_flux[i]);
                     }
                   });
    }
  }

  TEST(Stencil, EveryMethodEqualsDenseSteps)
  {
    for (const char *faces : {"DNPPND", "PPNNPP", "NDDDDN"})
      for (const Discretization discretization :
           {Discretization::finite_elements, Discretization::finite_differences})
        for (const std::array<unsigned int, 3> cells :
             {std::array{19U, 1U, 2U}, std::array{1U, 2U, 1U}, std::array{3U, 4U, 5U}})
        {
          Spec spec = {3, cells, faces, discretization};
          spec.diffusion = {rough(1, 4)};
          spec.reaction = rough(0, 30, 2);
          spec.robin = rough(1, 3, 3);
          const Scheme scheme = {"L1", 0.6, 11, 2};
          Data data = general_data();
          data.boundary = [](const Xyz &, const double t) { return 2 - t * t; };
          with_problem(
            spec,
            [&](const Space &space)
            {
              const Matrix expected = step_by_step(space, scheme, data);
              for (const char *method : {"gmres", "ncg", "stepping", "low rank"})
                EXPECT_LT(
                  distance(Stencil(space).solve(method, scheme.make(), data, {1e-12}), expected),
                  1e-10)
                  << method << ", " << spec;
            });
        }
  }

  TEST(Stencil, KnowsTheRangeOfEachCoefficient)
  {
    // Each extreme lies in one thin layer, which a sample of the rows would pass by.
    const auto layer = [](const double place, const double inside, const double outside) -> Field
    { return [=](const Xyz &x) { return std::abs(x[0] - place) < 1e-3 ? inside : outside; }; };
    Spec spec = {2, {500, 3}, "DDNN"};
    spec.diffusion = {layer(0.331, 18, 2)};
    spec.density = layer(0.777, 4, 1);
    const auto ratios_of = [&]
    {
      const Problem<2> problem(spec);
      return Stencil(problem).spatial->on_box({1, 100}, internal::Communicator())->ratios();
    };
    const internal::CoefficientRatios plain = ratios_of();
    EXPECT_NEAR(plain.diffusion.least, 1. / 3, 1e-14);
    EXPECT_NEAR(plain.diffusion.largest, 3, 1e-14);
    EXPECT_NEAR(plain.mass.least, 0.5, 1e-14);
    EXPECT_NEAR(plain.mass.largest, 2, 1e-14);
    EXPECT_TRUE(plain.reaction.is_empty());

    spec.reaction = layer(0.123, 1e6, 1e10);
    const internal::Extent reaction = ratios_of().reaction;
    EXPECT_NEAR(reaction.largest / reaction.least, 1e4, 10);
  }

  TEST(Stencil, KeepsAWeakReactionOnAFineMesh)
  {
    // The diffusion's entries are 1e17 times the reaction's, which an assembled row would lose.
    Spec spec = {1, {30000}, "NN"};
    spec.reaction = constant(1e-8);
    const Problem<1> problem(spec);
    const Stencil stencil(problem);
    EXPECT_NEAR(stencil.spatial->stiffness().row_sums()[777] * 30000, 1e-8, 1e-21);

    // Without fluxes u stays constant in space, and (c + T) u = f + T u(0) in the one step.
    const TimeOperator time = Scheme{"L1", 0.5, 1, 1, 1e16}.make();
    const double expected = (3e-8 + time(0, 0)) / (1e-8 + time(0, 0));
    for (const char *method : {"direct", "stepping", "low rank"})
      EXPECT_NEAR(stencil.solve(method, time,
                                {[](const Xyz &, double) { return 3e-8; }, constant(1)},
                                {})(0, 777),
                  expected, 1e-12)
        << method;
  }

  TEST(Stencil, DoesNotDependOnTheThreads)
  {
    Spec spec = {2, {130, 111}, "DNPP"};
    spec.diffusion = {rough(1, 2)};
    const Problem<2> problem(spec);
    const unsigned int n_threads = dealii::MultithreadInfo::n_threads();
    std::vector<Matrix> results;
    for (const unsigned int limit : {1U, n_threads})
    {
      dealii::MultithreadInfo::set_thread_limit(limit);
      results.push_back(
        Stencil(problem).solve("gmres", Scheme().make(), {general_data().source}, {}));
    }
    EXPECT_EQ(distance(results[0], results[1]), 0);
  }
} // namespace fracdeal::test
