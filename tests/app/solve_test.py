"""Each key reaches the solver, and each method gives the answer."""
import math
import resource
import unittest

from program import AMG, ROOT, ProgramTest

METHODS = ["gmres", "ncg", "direct", "unpreconditioned", "stepping", "low rank"]


class Solve(ProgramTest):
    def test_every_method_with_every_kind_of_face(self):
        """Q2 and L1 are exact for u = t (1 + x^2 + y), which is periodic in z."""
        problem = [
            "Dimension=3", "Domain/Cells=2, 3, 2", "Domain/Upper corner=1, 2, 1/2",
            "Space/Degree=2", "Time/Steps=5", "Equation/Fractional order=0.3",
            "Equation/Diffusion coefficient=2; 5; 1", "Equation/Reaction coefficient=3",
            "Equation/Source space factors=1+x^2+y; -4", "Equation/Exact solution=t*(1+x^2+y)",
            "Equation/Source time factors=t^(1-alpha)/gamma(2-alpha)+3*t; t",
            "Boundary/Periodic directions=Z", "Boundary/Dirichlet value=t*(1+x^2+y)",
            "Boundary/Neumann ids=1, 3", "Boundary/Robin coefficient=7",
            "Boundary/Neumann flux=t*(if(x>1-1e-9, 4, 5)+7*(1+x^2+y))", "Solver/Tolerance=1e-12"]
        for method in METHODS:
            serial, shared = (self.solve(*problem, f"Solver/Method={method}", ranks=ranks)
                              for ranks in (1, 2))
            for report in (serial, shared):
                self.assertEqual((report["method"], report["unknowns"]), (method, 4 * 6 * 4 * 5))
                self.assertLess(report["max_error"], 1e-9, method)
                self.assertLess(report["relative_residual"], 1e-10, method)
            self.assertEqual(serial["iterations"], shared["iterations"], method)

    def test_spatial_solvers_and_scaling_run_as_asked(self):
        """Differences and L1 are exact for u = t (x^2 + y) with this coefficient."""
        problem = ["Domain/Cells=37, 30", "Space/Discretization=finite differences",
                   "Time/Steps=40", "Equation/Diffusion coefficient=1+6*x",
                   "Equation/Source space factors=x^2+y; -2-24*x",
                   "Equation/Source time factors=t^(1-alpha)/gamma(2-alpha); t",
                   "Boundary/Dirichlet value=t*(x^2+y)", "Equation/Exact solution=t*(x^2+y)",
                   "Solver/Tolerance=1e-11", "Output/Snapshots=0"]

        def ran(method, key, choice, field):
            report = self.solve(*problem, f"Solver/Method={method}", f"Solver/{key}={choice}")
            self.assertLess(report["max_error"], 2e-9, (method, choice))
            self.assertEqual({"scaling", "spatial_solver"} & set(report), {field})
            return report[field]

        for method in ("stepping", "low rank"):
            for solver in ("multigrid", "transforms", "factorization", AMG):
                self.assertEqual(ran(method, "Spatial solver", solver, "spatial_solver"), solver)
        self.assertEqual(ran("stepping", "Spatial solver", "auto", "spatial_solver"), "multigrid")
        for method in ("gmres", "ncg"):
            for choice, scaling in [("auto", "on"), ("on", "on"), ("off", "off")]:
                self.assertEqual(ran(method, "Scaling", choice, "scaling"), scaling)
        self.refused(["Spatial solver", "the degree is 2"], "Space/Degree=2", "Domain/Cells=4",
                     "Solver/Spatial solver=multigrid")

    def test_steps_after_the_source_has_ended_stay_easy_when_multigrid_hands_over(self):
        report = self.solve(
            "Domain/Cells=48", "Equation/Fractional order=1", "Time/Grading=4",
            "Equation/Diffusion coefficient=if(y<.5,1,1e-4); if(y<.5,1e-4,1)",
            "Equation/Source=if(t<1e-4,1,0)*rand()", "Solver/Method=stepping",
            "Solver/Spatial solver=multigrid", "Solver/Maximum iterations=200")
        self.assertLess(report["relative_residual"], 1e-7)

    def test_schemes_on_the_relaxation_equation(self):
        problem = ["Dimension=1", "Domain/Cells=3", "Boundary/Periodic directions=x",
                   "Equation/Reaction coefficient=1", "Equation/Initial value=1", "Time/Steps=1024",
                   "Equation/Exact solution=mittag_leffler(alpha, -t^alpha)", "Output/Probes=1"]
        self.assertAlmostEqual(self.solve(*problem)["max_error"], 7.4e-3, delta=5e-5)
        self.assertAlmostEqual(self.solve(*problem, "Time/Grading=optimal")["max_error"], 1.8e-5,
                               delta=5e-7)
        errors = {scheme: abs(self.solve(*problem, f"Time/Scheme={scheme}")["probes"][0]
                              - math.e * math.erfc(1))
                  for scheme in ("BDF2", "L2-1sigma", "L1-2", "L1", "Grunwald")}
        self.assertAlmostEqual(errors["BDF2"], 5.4e-8, delta=5e-10)
        self.assertEqual(len(set(errors.values())), 5)
        self.assertLess(max(errors.values()), 1e-4)

    def test_auto_says_what_it_chose(self):
        few = ["Equation/Source=1", "Time/Steps=4", "Output/Snapshots=0"]
        for method, reason, problem in [
                ("direct", "constant", few),
                ("stepping", "no box", [*few, f"Domain/Mesh file={ROOT}/examples/l-shape.msh"]),
                ("stepping", "GMRES would be slow",
                 [*few, "Equation/Diffusion coefficient=if(x<0.5, 1, 1e5)"]),
                ("low rank", "spatial solves", [*few, "Time/Steps=20000"]),
                ("low rank", "spatial solves",
                 [*few, "Domain/Cells=200", "Time/Steps=2000", "Equation/Source=sin(9*x*t+y)"]),
                ("direct", "data has a rank above",
                 [*few, "Time/Steps=4000", "Equation/Source=rand()"]),
                # The sample of the data passes this strip by, so the solver is tried.
                ("direct", "would need a rank above",
                 [*few, "Time/Steps=4000", "Equation/Source=if(x<0.02, rand(), 0)",
                  "Solver/Maximum rank=24"])]:
            report = self.solve(*problem)
            self.assertEqual(report["method"], method)
            self.assertIn(reason, report["reason"])
            self.assertIn(report["reason"], report["messages"])
            self.assertLessEqual(report["relative_residual"], 1e-7)

    def test_one_stays_one_at_a_high_contrast(self):
        problem = ["Domain/Cells=8", "Equation/Diffusion coefficient=if(x<0.5, 1e6, 1)",
                   "Equation/Initial value=1", "Boundary/Dirichlet value=1", "Time/Steps=3",
                   "Equation/Exact solution=1", "Solver/Restart=200"]
        for method in ("gmres", "stepping", "low rank"):
            report = self.solve(*problem, f"Solver/Method={method}")
            self.assertLess(report["max_error"], 1e-4, method)
        self.refused("rounding keeps ncg", *problem, "Solver/Method=ncg")

    def test_a_residual_far_above_the_tolerance_gets_a_warning(self):
        report = self.solve("Equation/Diffusion coefficient=if(abs(x-0.5)<0.25, 1e13, 1)",
                            "Boundary/Neumann ids=2, 3", "Equation/Source=1", "Time/Steps=2")
        self.assertIn("far above the tolerance", report["warning"])
        self.assertIn(report["warning"], report["messages"])

    def test_the_rank_limit_is_an_error_when_low_rank_is_asked_for(self):
        self.refused("limit of 10", "Solver/Method=low rank", "Solver/Maximum rank=10",
                     "Equation/Source=rand()", status=1)

    def test_memory_in_vectors(self):
        for number, most in [(2, 4 + 4), (1, 1.1)]:
            small, large = (self.solve("Equation/Exact solution=", "Output/Snapshots=0",
                                       f"Time/Steps={steps}",
                                       file=ROOT / "examples" / f"example-{number}.prm")
                            for steps in (1, 2047))
            extra = large["peak_memory_bytes"] - small["peak_memory_bytes"]
            self.assertLessEqual(extra / (8 * large["unknowns"]), most)

    def test_a_box_takes_little_memory_beside_its_vectors(self):
        """deal.II's mesh and matrices would take 3,000 bytes for each cell."""
        small, large = (self.solve("Dimension=3", f"Domain/Cells={n}", "Time/Steps=1",
                                   "Equation/Source=x*y*z", "Solver/Method=direct")
                        for n in (2, 80))
        self.assertLess((large["peak_memory_bytes"] - small["peak_memory_bytes"]) / 80 ** 3, 300)

    def test_a_box_equals_the_same_mesh_from_a_file(self):
        """The box is a stencil, and the mesh goes through deal.II's assembly."""
        mesh = self.write("a.msh", "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n4\n1 -3 5 0\n"
                          "2 4 5 0\n3 4 7 0\n4 -3 7 0\n$EndNodes\n$Elements\n2\n1 1 2 1 1 2 3\n"
                          "2 3 2 0 0 1 2 3 4\n$EndElements\n")
        problem = ["Domain/Refinements=4", "Time/Steps=13", "Solver/Tolerance=1e-12",
                   "Equation/Diffusion coefficient=if(x+y<6.1,1e-3,20);2+sin(3*y)",
                   "Equation/Reaction coefficient=x^2", "Equation/Initial value=300+cos(x*y)",
                   "Equation/Source=exp(-(x-3*t)^2-(y-6)^2)", "Boundary/Neumann ids=1",
                   "Boundary/Neumann flux=300*y+t", "Boundary/Robin coefficient=y",
                   "Boundary/Dirichlet value=300+t*x", "Output/Probes=0.3,5.9;4,6.5;-2,5.1"]
        box = ["Domain/Cells=1", "Domain/Lower corner=-3,5", "Domain/Upper corner=4,7"]
        for space in ["Discretization=finite elements", "Discretization=finite differences",
                      "Degree=2"]:
            expected = self.solve(*problem, f"Space/{space}", f"Domain/Mesh file={mesh}",
                                  "Solver/Method=stepping")["probes"]
            for method, ranks in [("stepping", 1), ("low rank", 1), ("gmres", 2)]:
                found = self.solve(*problem, *box, f"Space/{space}", f"Solver/Method={method}",
                                   ranks=ranks)["probes"]
                for a, b in zip(found, expected, strict=True):
                    self.assertAlmostEqual(a, b, delta=1e-8, msg=(space, method))

    def test_the_contrast_is_that_of_the_coefficient(self):
        for degree, cells in [(1, 150), (2, 50)]:
            layer = [f"Domain/Cells={cells},3", f"Space/Degree={degree}", "Time/Steps=2",
                     "Equation/Diffusion coefficient=if(abs(x-0.33)<0.009,7,1)"]
            self.assertIn("contrast is about 7 ", self.solve(*layer)["reason"])
            self.refused("diffusion coefficient varies between 1 and 7", *layer,
                         "Solver/Method=direct")

    def test_a_low_value_at_single_points_is_no_contrast(self):
        """The layer holds only one of a cell's quadrature points, and is no barrier."""
        problem = ["Domain/Cells=20", "Time/Steps=16", "Equation/Source=1+x*t",
                   "Output/Probes=0.52,0.3"]
        for degree, place in [(1, 0.51), (2, 0.505)]:
            layer = [f"Equation/Diffusion coefficient=if(abs(x-{place})<0.005,1e-13,1)",
                     f"Space/Degree={degree}"]
            expected, = self.solve(*problem, *layer, "Solver/Method=stepping",
                                   "Solver/Tolerance=1e-12")["probes"]
            for method in ("gmres", "ncg"):
                report = self.solve(*problem, *layer, f"Solver/Method={method}")
                self.assertLess(report["iterations"], 25)
                self.assertAlmostEqual(report["probes"][0], expected, delta=1e-5 * expected)

    def test_the_direct_solver_takes_a_variation_within_rounding(self):
        direct = ["Equation/Source=1", "Solver/Method=direct", "Output/Probes=0.5,0.5"]
        report = self.solve(*direct, "Equation/Diffusion coefficient=1+1e-13*x")
        self.assertAlmostEqual(report["probes"][0], self.solve(*direct)["probes"][0], delta=1e-13)
        self.refused("and 1.0000000000", *direct, "Equation/Diffusion coefficient=1+2e-11*x")

    def test_a_matrix_that_overflows_is_refused(self):
        for cells in (2, 20):
            self.refused("exceeds the range of double", "Equation/Diffusion coefficient=1e308",
                         f"Domain/Cells={cells}")

    def test_a_restart_that_does_not_fit_is_shortened(self):
        limit = (5 << 30, 5 << 30)
        report = self.solve("Equation/Exact solution=", "Time/Steps=1023", "Domain/Cells=128",
                            file=ROOT / "examples" / "example-2.prm",
                            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, limit))
        self.assertIn("Restart is shortened from 50", report["messages"])
        self.assertEqual(report["iterations"], 4)


if __name__ == "__main__":
    unittest.main()
