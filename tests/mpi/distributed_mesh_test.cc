// Trilinos matrices on a distributed mesh. It runs on 1, 2 and 3 ranks.

#include "support/distributed.h"
#include "support/methods.h"

#include <deal.II/lac/solver_cg.h>

#include <gtest/gtest.h>

namespace fracdeal::test
{
  TEST(Mpi, DistributedMeshesGiveTheSerialSolution)
  {
    // The first mesh is one family of cells, which leaves all ranks but one without any.
    for (Spec spec : {Spec{2, {1, 1, 1}, "DNNN"},
                      {2, {3, 5, 1}, "DDND"},
                      {2, {3, 2, 1}, "NDDN", Discretization::finite_elements, 2},
                      {2, {2, 1, 1}, "DDDD"}})
      for (const bool eliminate : {false, true})
      {
        const bool box = spec.faces != "DDDD";
        spec.shape = box ? Region::refined_box : Region::adaptive_l;
        spec.diffusion = {[](const Xyz &x) { return 2 + x[0] * x[1] + std::sin(3 * x[0]) / 2; }};
        SCOPED_TRACE(testing::Message() << spec << ", eliminate " << eliminate);
        const Scheme scheme = {eliminate ? "L1" : "L2-1sigma", 0.5, 10};
        Data data = general_data();
        data.boundary = eliminate ? TimeField() : data.boundary;
        const Problem<2> serial(spec);
        const Matrix expected = step_by_step(serial, scheme, data);

        const Distributed<2> problem(spec, eliminate);
        const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints,
                                       scheme.make());
        FieldFunction<2> source(data.source);
        FieldFunction<2> flux(data.flux);
        FieldFunction<2> boundary(data.boundary);
        RightHandSide<2> side(problem.dof_handler(), system);
        side.add_source(source);
        side.set_initial_value(FieldFunction<2>(data.initial));
        if (box)
          side.add_boundary_flux(flux, serial.ids('N'));
        if (!eliminate)
          side.set_boundary_values(boundary);

        for (const SpatialSolver solver : {SpatialSolver::automatic, SpatialSolver::amg})
        {
          EXPECT_LT(
            problem.distance(stepped(problem, system, side, {1e-12, solver}), serial, expected),
            1e-10);
          EXPECT_LT(
            problem.distance(in_factors(problem, system, side, {1e-12, solver}), serial, expected),
            1e-10);
        }
        PreconditionTwoSided<2> preconditioner;
        if (!box)
        {
          EXPECT_REFUSED(ExcNotSupported, "not a box",
                         preconditioner.initialize(problem.dof_handler(), system));
          continue;
        }
        preconditioner.initialize(problem.dof_handler(), system);
        SpaceTimeVector u;
        side.assemble(u);
        EXPECT_EQ(solve_fused(preconditioner, u, 1e-7).iterations,
                  solve_problem(spec, scheme.make(), data, 1e-7).iterations);
        dealii::ReductionControl control(100, 0, 1e-13);
        dealii::SolverCG<SpaceTimeVector> cg(control);
        preconditioner.solve_normal_equations(cg, u, u);
        EXPECT_LT(problem.distance(u, serial, expected), 1e-10);
      }
  }

  TEST(Mpi, PointSourcesAndBoundaryIdsOnADistributedMesh)
  {
    Spec spec = {2, {3, 5, 1}, "DDND"};
    spec.shape = Region::refined_box;
    const TimeOperator time = Scheme{"L1", 0.5, 4}.make();
    dealii::Functions::ConstantFunction<2> cold(-1);
    dealii::Functions::ConstantFunction<2> warm(2);

    // deal.II's colouring gives it to all cells at positive coordinates.
    constexpr dealii::types::material_id material = 3;

    // The first point lies on an edge that ranks may share.
    const auto solve = [&](const auto &problem, const AllAtOnceOperator &system)
    {
      RightHandSide<2> side(problem.dof_handler(), system);
      side.add_point_source({0.5, 0.5}, [](const double t) { return 5 * t; });
      side.add_point_source({0.13, 0.91}, [](double) { return -3.; });
      side.add_source({{material, &warm}});
      side.set_boundary_values({{0, &cold}, {1, &warm}, {3, &warm}});
      EXPECT_REFUSED(ExcBadInput, "outside",
                     side.add_point_source({0.5, 9}, [](double) { return 1.; }));
      return stepped(problem, system, side, {1e-12});
    };
    const Problem<2> serial(spec);
    const Matrix expected = table(
      solve(serial, AllAtOnceOperator(serial.stiffness, serial.mass, serial.constraints, time)));
    const Distributed<2> problem(spec, false);
    const AllAtOnceOperator system(problem.stiffness, problem.mass, problem.constraints, time);
    EXPECT_LT(problem.distance(solve(problem, system), serial, expected), 1e-10);
  }
} // namespace fracdeal::test
