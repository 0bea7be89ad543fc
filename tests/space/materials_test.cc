// Functions by material and by boundary id, and point sources, as a user's program gives them.

#include <fracdeal/fracdeal.h>

#include "support/reference.h"

#include <deal.II/base/function.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/sparse_matrix.h>
#include <deal.II/numerics/vector_tools_point_value.h>

#include <gtest/gtest.h>

namespace fracdeal::test
{
  using namespace dealii;

  namespace
  {
    /// slope t + offset, times a function of x.
    struct Ramp : Function<2>
    {
      Ramp(const double slope, const double offset, std::function<double(double)> g)
        : slope(slope)
        , offset(offset)
        , g(std::move(g))
      {
      }
      double value(const Point<2> &p, unsigned int) const override
      {
        return (slope * get_time() + offset) * g(p[0]);
      }

      double slope;
      double offset;
      std::function<double(double)> g;
    };

    /// Material 3 lies left of x = 0.9, and 12 right of it. The ends in x are Dirichlet faces.
    struct Layers
    {
      explicit Layers(const unsigned int degree)
        : element(degree)
      {
        GridGenerator::subdivided_hyper_rectangle(mesh, {7, 3}, {0, 0}, {2.1, 1}, true);
        for (const auto &cell : mesh.active_cell_iterators())
          cell->set_material_id(cell->center()[0] < 0.9 ? 3 : 12);
        dofs.distribute_dofs(element);
        for (const types::boundary_id id : {0, 1})
          DoFTools::make_zero_boundary_constraints(dofs, id, constraints);
        constraints.close();
      }

      Triangulation<2> mesh;
      FE_Q<2> element;
      DoFHandler<2> dofs{mesh};
      AffineConstraints<double> constraints;
    };

    struct Matrices
    {
      explicit Matrices(const Assembler<2> &assembler)
      {
        assembler.make_sparsity_pattern(pattern);
        stiffness.reinit(pattern);
        mass.reinit(pattern);
      }

      SparsityPattern pattern;
      SparseMatrix<double> stiffness;
      SparseMatrix<double> mass;
    };

    const TimeOperator heat = TimeOperator::l1(1, TimeMesh::graded(2., 5, 1.5));
    const Functions::ConstantFunction<2> one(1);
  } // namespace

  // u = t g(x), where g is linear in each layer and has the same flux in both.
  TEST(Materials, LayersInSeriesAreExact)
  {
    const auto g = [](const double x) { return 1 + (x < 0.9 ? x : 0.9 + 1e3 * (x - 0.9)); };
    for (const auto &[degree, discretization] :
         {std::pair(2U, Discretization::finite_elements), {1U, Discretization::finite_differences}})
    {
      const Layers layers(degree);
      const Assembler<2> assembler(layers.dofs, discretization);
      Matrices m(assembler);
      auto &[pattern, stiffness, mass] = m;
      const types::material_id sand = 3;
      const types::material_id clay = 12;
      const Functions::ConstantFunction<2> fast(1);
      const Functions::ConstantFunction<2> slow(1e-3);
      const Functions::ConstantFunction<2> open(0.3);
      const Functions::ConstantFunction<2> dense(0.05);
      assembler.add_stiffness(stiffness, {{sand, &fast}, {clay, &slow}});
      assembler.add_mass(mass, {{sand, &open}, {clay, &dense}});
      const AllAtOnceOperator system(stiffness, mass, layers.constraints, heat);

      Ramp in_clay(0, 0.05, g);
      const Ramp in_sand(0, 0.15, g);
      Ramp left(g(0), 0, [](double) { return 1.; });
      Ramp right(g(2.1), 0, [](double) { return 1.; });
      RightHandSide<2> data(layers.dofs, system, discretization);
      data.add_source({{12, &in_clay}});
      data.add_source({{3, &in_sand}}, [](double) { return 2.; });
      data.set_boundary_values({{0, &left}, {1, &right}});

      TimeStepper<2> stepper;
      TimeStepper<2>::AdditionalData settings;
      settings.tolerance = 1e-12;
      stepper.initialize(layers.dofs, system, settings);
      Vector<double> u;
      stepper.solve(data, [&](unsigned int, const Vector<double> &values) { u = values; });
      std::vector<Point<2>> points(u.size());
      DoFTools::map_dofs_to_support_points(MappingQ<2>(1), layers.dofs, points);
      for (unsigned int i = 0; i < u.size(); ++i)
        EXPECT_NEAR(u[i], 2 * g(points[i][0]), 1e-7) << degree;

      EXPECT_REFUSED(ExcBadInput, "no function for the material id 12",
                     assembler.add_mass(m.mass, {{3, &one}}));
    }
  }

  TEST(Materials, IdsThatTheMeshLacksAreRefused)
  {
    const Layers layers(1);
    const Assembler<2> assembler(layers.dofs);
    Matrices m(assembler);
    assembler.add_stiffness(m.stiffness, one);
    assembler.add_mass(m.mass);
    const AllAtOnceOperator system(m.stiffness, m.mass, layers.constraints, heat);
    RightHandSide<2> data(layers.dofs, system);
    Functions::ConstantFunction<2> f(1);
    EXPECT_REFUSED(ExcBadInput, "material id 4", data.add_source({{4, &f}}));
    EXPECT_REFUSED(ExcBadInput, "boundary id 7", data.set_boundary_values({{7, &f}}));
    EXPECT_REFUSED(ExcBadInput, "null pointer", data.add_source({{3, nullptr}, {12, &f}}));
    EXPECT_REFUSED(ExcBadInput, "(2.2, 0.5) lies outside",
                   data.add_point_source({2.2, 0.5}, [](double) { return 1.; }));
  }

  TEST(PointSources, HaveTheLoadOfDealII)
  {
    Triangulation<2> mesh;
    GridGenerator::hyper_ball(mesh);
    mesh.refine_global(1);
    const FE_Q<2> element(3);
    DoFHandler<2> dofs(mesh);
    dofs.distribute_dofs(element);
    AffineConstraints<double> none;
    none.close();
    const MappingQ<2> straight(1);
    const MappingQ<2> curved(3);
    for (const Mapping<2> *mapping :
         {static_cast<const Mapping<2> *>(nullptr), static_cast<const Mapping<2> *>(&curved)})
    {
      const Assembler<2> assembler(dofs, Discretization::finite_elements, mapping);
      Matrices m(assembler);
      assembler.add_stiffness(m.stiffness, one);
      assembler.add_mass(m.mass);
      const AllAtOnceOperator system(m.stiffness, m.mass, none, heat);

      // The last point lies between a curved face and its chord.
      for (const Point<2> &point :
           {Point<2>(0, 0), Point<2>(0.31, -0.52), Point<2>(mapping != nullptr ? 0.91 : 0.8, 0.37)})
      {
        RightHandSide<2> data(dofs, system, Discretization::finite_elements, mapping);
        data.add_point_source(point, [](const double t) { return 3 * t; });
        SpaceTimeVector rhs;
        data.assemble(rhs);
        Vector<double> found;
        rhs.extract_step(4, found);
        Vector<double> expected(dofs.n_dofs());
        VectorTools::create_point_source_vector(mapping != nullptr ? *mapping : straight, dofs,
                                                point, expected);
        found.add(-6, expected);
        EXPECT_LT(found.linfty_norm(), 1e-9) << point;
      }
    }
  }
} // namespace fracdeal::test
