"""The program chooses the cells, and given cells keep amounts and bounds."""
import json
import math
import sys
import unittest

import numpy as np
from laplace import invert
from layers import layers
from program import ROOT, ProgramTest
from scipy.special import erfc, exp1

sys.path.append(str(ROOT / "benchmarks"))
from snapshots import snapshots  # noqa: E402

LINE = ["Dimension=1", "Equation/Fractional order=1"]
CLOSED = "Boundary/Neumann ids=0, 1"
DIFFERENCES = "Space/Discretization=finite differences"
AQUIFER = ["Equation/Fractional order=1", "Domain/Upper corner=8000", "Equation/Capacity=3e-4",
           "Equation/Diffusion coefficient=350", "Time/End time=0.5"]
WALL = [*LINE, "Domain/Upper corner=2", "Equation/Capacity=2.1e6", "Equation/Initial value=20",
        "Equation/Diffusion coefficient=1.4", "Boundary/Dirichlet value=820", "Time/End time=600",
        "Boundary/Neumann ids=1", "Output/Probes=0.03125"]
L_SHAPE = f"Domain/Mesh file={ROOT}/examples/l-shape.msh"


def theis(radii):
    return 600 / (4 * math.pi * 350) * exp1(np.square(radii) * 3e-4 / (4 * 350 * 0.5))


def tetrahedra(n):
    """A Medit file of the unit cube: n^3 cubes of six each, with their inner nodes moved."""
    grid = np.mgrid[:n + 1, :n + 1, :n + 1].reshape(3, -1).T
    moves = np.random.default_rng(1).uniform(-0.2, 0.2, grid.shape) * (grid % n > 0)
    strides = np.array([(n + 1) ** 2, n + 1, 1])
    cells = [1 + corner @ strides + np.cumsum([0, *np.roll(strides[::sense], turn)])
             for corner in grid[(grid < n).all(axis=1)] for turn in range(3) for sense in (1, -1)]
    return "\n".join(["MeshVersionFormatted 2", "Dimension 3", "Vertices", str(len(grid)),
                      *("{} {} {} 0".format(*x) for x in (grid + moves) / n), "Tetrahedra",
                      str(len(cells)), *("{} {} {} {} 0".format(*cell) for cell in cells), "End\n"])


def outflow_of(table):
    return sum(table[name] for name in table.dtype.names if name.startswith("flux_"))


class SpaceTest(ProgramTest):
    cells = "auto"

    def balance(self):
        return np.genfromtxt(self.folder / "output" / "balance.csv", delimiter=",", names=True)

    def fields(self):
        return snapshots(self.folder / "output")[2]

    def assert_near(self, found, expected, share=1e-3):
        np.testing.assert_allclose(found, expected, rtol=share)


class Defaults(SpaceTest):
    def test_a_pulse_in_a_flow(self):
        for diffusion, peak in (0.1, 0.2373), (0.01, 0.6523):
            self.solve(*LINE, CLOSED, "Domain/Upper corner=10", "Equation/Velocity=1",
                       "Boundary/Robin coefficient=if(boundary==0,1,0)", "Time/End time=16",
                       "Boundary/Neumann flux=if(boundary==0 & t<=0.75,1,0)", "Output/Probes=8",
                       f"Equation/Diffusion coefficient={diffusion}")
            self.assert_near(self.probes()[1].max(), peak)

    def test_a_pumped_well_in_three_ways(self):
        radii = [0.15, 10, 25, 200]
        on_line = ["Dimension=1", "Output/Probes=0.15; 10; 25; 200"]
        pumped = ["Equation/Point source rates=600"]
        for keys in [[*on_line, "Domain/Lower corner=0.15", "Equation/Capacity=3e-4*2*pi*x",
                      "Equation/Diffusion coefficient=350*2*pi*x", "Boundary/Neumann ids=0",
                      "Boundary/Neumann flux=600"],
                     [*on_line, *pumped, "Domain/Symmetry=cylindrical", "Equation/Point sources=0"],
                     [*pumped, "Domain/Lower corner=-8000", "Equation/Point sources=30, -7",
                      "Output/Probes=30.15, -7; 36, 1; 30, -32; -170, -7"]]:
            report = self.solve(*AQUIFER, *keys)
            self.assert_near(report["probes"], theis(radii))
            self.assert_near(report["content"], 300)
            self.assertNotIn("warning", report)

    def test_a_wall_in_a_fire(self):
        report = self.solve(*WALL)
        self.assert_near(report["probes"], 20 + 800 * erfc(0.03125 / 0.04), 1e-4)
        self.assert_near(report["content"], 1.21914e8, 1e-5)
        self.assertGreater(min(self.fields().min(), self.probes()[1].min()), 20 - 0.01)

    def test_a_rock_that_hardly_conducts(self):
        report = self.solve("Dimension=1", "Equation/Diffusion coefficient=1e-12",
                            "Boundary/Dirichlet value=1", "Boundary/Neumann ids=1",
                            "Time/End time=1e9")
        self.assert_near([self.balance()["flux_0"][-1], report["content"]], [-4.589e-9, 1.9619e-4])

    def test_a_thin_sink(self):
        report = self.solve(*LINE, "Boundary/Dirichlet value=1", "Time/End time=50",
                            "Equation/Reaction coefficient=if(0.5<x<0.5001,1e5,0)",
                            "Output/Probes=0.5")
        self.assert_near(report["probes"], 0.2857)
        self.assertNotIn("warning", report)

    def test_fishers_front(self):
        report = self.solve(*LINE, CLOSED, "Domain/Upper corner=100", "Time/End time=30",
                            "Equation/Initial value=1/(1+exp(2*(x-5)))",
                            "Equation/Nonlinear source=u*(1-u)")
        self.assertAlmostEqual(report["content"], 58.16, delta=0.05)

    def test_a_nonlinear_front_in_2d(self):
        u = "(1-tanh((0.8*x+0.6*y-0.5*t-0.3)/0.12))/2"
        report = self.solve("Equation/Fractional order=1", "Equation/Diffusion coefficient=0.03",
                            "Equation/Nonlinear source=-u*(0.8*ux+0.6*uy)", "Time/End time=0.5",
                            f"Equation/Initial value={u}", f"Boundary/Dirichlet value={u}",
                            f"Equation/Exact solution={u}")
        self.assertLess(report["l2_error"], 1e-3)
        self.assertNotIn("warning", report)

    def test_a_checkerboard_conducts_as_the_geometric_mean(self):
        """That is Keller's and Dykhne's result. The middle is as singular as r^0.39."""
        self.solve("Equation/Diffusion coefficient=if((x<0.5)==(y<0.5), 10, 1)", "Output/Times=1e3",
                   "Boundary/Dirichlet value=x", "Boundary/Neumann ids=2, 3", "Time/End time=1e3",
                   "Equation/Fractional order=1", "Output/Snapshots=1")
        self.assert_near(self.balance()["flux_0"][-1], math.sqrt(10))

    def test_what_is_infinite_gets_a_warning_and_the_rest_is_right(self):
        report = self.solve("Boundary/Dirichlet value=if(x<1e-9, 1, 0)", "Time/End time=100",
                            "Equation/Fractional order=1", "Output/Probes=0.5, 0.5")
        self.assertIn("flux_0, flux_2, flux_3 only reflect", report["warning"])
        self.assert_near([*report["probes"], report["content"]], 0.25)
        report = self.solve(*AQUIFER, "Dimension=1", "Domain/Symmetry=cylindrical",
                            "Equation/Point sources=0", "Equation/Point source rates=600",
                            "Output/Probes=0; 25")
        self.assertIn("The probe (0) lies in a point source", report["warning"])
        self.assert_near(report["probes"][1], theis(25))

    def test_a_barrier_in_a_table_or_a_formula_is_a_resistance(self):
        """The steady flux is 1 over the integral of 1 / a."""
        def resistance(x, a):
            steps = np.diff(np.log(a))
            return np.diff(x) / a[:-1] @ np.divide(steps, np.expm1(steps), out=1 + 0 * steps,
                                                   where=steps != 0)

        def table(*columns):
            return "Equation/Tables=k=" + self.write("k.csv", "\n".join(
                ",".join(map(repr, row)) for row in np.array(columns).T.tolist()))

        def check(x, a, *keys):
            self.solve(*keys, "Equation/Fractional order=1", "Boundary/Dirichlet value=1-x",
                       "Time/End time=1e4", "Output/Times=1e4")
            self.assert_near(self.balance()["flux_1"][-1], 1 / resistance(x, a))

        x = np.linspace(0, 1, 900001)
        dip = 1 - 0.9999 * np.exp(-((x - 0.37) / 0.01) ** 2)
        check(x, dip, *LINE, "Equation/Diffusion coefficient=1-0.9999*exp(-((x-0.37)/0.01)^2)")
        x = x[::30]
        rough = np.random.default_rng(1).lognormal(0, 1.5, 101)
        for places, a in (x, np.where(abs(x - 0.61) < 5e-5, 1e-4, 1)), (x[::300], rough):
            check(places, a, *LINE, table(places, a), "Equation/Diffusion coefficient=k(x)")
        x = x[::100]
        a = np.where(abs(x - 0.31) < 5e-3, 1e-4, 1)
        check(x, a, table(np.repeat(x, 301), np.tile(x, 301), np.repeat(a, 301)),
              "Equation/Diffusion coefficient=k(x, y)", "Boundary/Neumann ids=2, 3")

    def test_a_round_spill_with_a_kink(self):
        report = self.solve("Domain/Upper corner=1000", "Boundary/Neumann ids=0, 1, 2, 3",
                            "Equation/Initial value=max(0, 1-((x-370)^2+(y-410)^2)/25)",
                            "Equation/Fractional order=1", "Output/Probes=370, 410")
        self.assert_near([report["content"], *report["probes"]],
                         [12.5 * math.pi, 0.84 + 0.16 * math.exp(-6.25)])

    def test_a_strong_flow_that_enters_freely(self):
        flow = [*LINE, "Equation/Velocity=1", "Equation/Diffusion coefficient=1e-4"]
        report = self.solve(*flow, "Boundary/Periodic directions=x", "Output/Probes=0.25",
                            "Equation/Initial value=sin(2*pi*x)")
        self.assert_near(report["probes"], math.exp(-4e-4 * math.pi ** 2))
        for cells in "auto", 100:
            report = self.solve(*flow, CLOSED, f"Domain/Cells={cells}", "Time/End time=0.3",
                                "Equation/Initial value=0.2<x<0.4")
            self.assert_near(report["content"], 0.2)

    def test_monods_uptake_behind_a_jump(self):
        """A steady state that dies out has u'^2 / 2 = the integral of the uptake up to u."""
        for cells, share in ("auto", 1e-3), (64, 0.02):
            self.solve(*LINE, "Equation/Nonlinear source=-u/(0.03+u)", "Domain/Upper corner=4",
                       "Boundary/Dirichlet value=1", "Boundary/Neumann ids=1", "Time/End time=30",
                       f"Domain/Cells={cells}")
            self.assert_near(-self.balance()["flux_0"][-1],
                             math.sqrt(2 - 0.06 * math.log(1.03 / 0.03)), share)

    def test_a_given_flux_needs_no_cells(self):
        for flux, total in ("1/(1+y)", math.log(2)), ("cos(pi*y)", 0):
            report = self.solve("Boundary/Neumann ids=0, 2, 3", "Space/Degree=2", "Output/Times=1",
                                f"Boundary/Neumann flux=(boundary==0)*{flux}")
            self.assertAlmostEqual(self.balance()["flux_0"][-1], -total, 5)
            self.assertLess(report["cells"], 5000)

    def test_a_solution_that_stays_constant(self):
        report = self.solve(*LINE, CLOSED, DIFFERENCES, "Domain/Symmetry=spherical",
                            "Equation/Initial value=293")
        self.assert_near(report["content"], 293 * 4 / 3 * math.pi)

    def test_noise_has_no_accuracy(self):
        report = self.solve(*LINE, "Equation/Initial value=rand()")
        self.assertEqual(report["cells"], 64)
        self.assertIn("noise in space", report["warning"])
        self.refused("Noise has no accuracy in space", *LINE, "Equation/Initial value=rand()",
                     "Space/Accuracy=1e-2")


class Choices(SpaceTest):
    def test_what_the_user_fixes_is_kept(self):
        exact = invert(lambda s: np.sinh(0.7 * s ** 0.25) / np.sinh(s ** 0.25) / s, [1])
        for fixed, shown, ranks in [
                *((f"Solver/Method={method}", {"method": method}, 1) for method in (
                    "gmres", "ncg", "direct", "unpreconditioned", "stepping", "low rank")),
                ("Solver/Method=gmres", {"divided": "steps"}, 3), ("Solver/Method=auto", {}, 2),
                ("Space/Degree=2", {"degree": 2}, 1), (DIFFERENCES, {"degree": 1}, 1),
                ("Time/Steps=2000", {"steps": 2000}, 1), ("Domain/Cells=3", {}, 1)]:
            with self.subTest(fixed):
                report = self.solve("Dimension=1", "Boundary/Dirichlet value=1-x", fixed,
                                    "Output/Probes=0.3", "Space/Accuracy=1e-3", ranks=ranks)
                self.assertEqual(report | shown, report)
                self.assertLess(report["estimated_space_error"], 1e-3)
                self.assert_near(report["probes"], exact)

    def test_multigrid_and_ranks_in_2d_and_3d(self):
        for dim, more, ranks in [(2, ["Solver/Spatial solver=multigrid", "Solver/Method=stepping",
                                      "Space/Accuracy=1e-2"], 1), (2, [], 2), (3, [], 1)]:
            mode = "*".join(f"sin(pi*{x})" for x in "xyz"[:dim])
            report = self.solve(
                f"Dimension={dim}", *more, f"Equation/Initial value={mode}", "Output/Snapshots=0",
                f"Equation/Exact solution={mode}*mittag_leffler(alpha, -{dim}*pi^2*t^alpha)",
                ranks=ranks)
            self.assertLess(report["l2_error"], report["estimated_space_error"])

    def test_a_run_that_meets_the_limit_of_work_keeps_its_best(self):
        report = self.solve(*WALL, "Solver/Method=direct", "Space/Degree=1", "Time/Steps=2",
                            "Space/Accuracy=1e-8", "Output/Snapshots=2", status=1)
        self.assertIn("limit of work", report["error"])
        folder = self.folder / "output" / "incomplete"
        kept = json.loads((folder / "summary.json").read_text())
        self.assertEqual((kept["reached_time"], kept["converged"]), (600, False))
        self.assertTrue(1e-8 < kept["estimated_space_error"] < 1e-3)
        self.assertEqual(snapshots(folder)[2].shape, (2, kept["cells"] + 1))

    def test_a_blow_up_is_still_reported(self):
        report = self.solve(*LINE, CLOSED, "Equation/Initial value=2", "Time/End time=1",
                            "Equation/Nonlinear source=u^2", status=1)
        self.assertAlmostEqual(report["reached_time"], 0.5, delta=0.01)

    def test_stored_parameters_give_the_same_run(self):
        first = self.solve(*WALL)
        again = self.solve(file=self.write(
            "a.prm", (self.folder / "output" / "parameters-used.prm").read_text()))
        self.assertEqual((again["cells"], again["probes"]), (first["cells"], first["probes"]))

    def test_bad_keys(self):
        for text, *keys in [
                ("between 1e-9 and 1", "Space/Accuracy=2"),
                ("must be positive", "Domain/Cells=9", "Domain/Stretching=0"),
                ("too small for double", "Domain/Cells=9", "Domain/Stretching=1e-20"),
                ("needs the Dimension 1, not 2", "Domain/Symmetry=spherical"),
                ("goes down to -1", "Domain/Symmetry=cylindrical", "Domain/Lower corner=-1"),
                ("cannot be periodic", "Domain/Symmetry=cylindrical",
                 "Boundary/Periodic directions=x")]:
            self.refused(text, *keys)


class MeshFiles(SpaceTest):
    def test_the_corner_of_the_l_shape(self):
        u = "(x^2+y^2)^(1/3)*cos(2/3*atan2(x-y, -x-y))"
        keys = [L_SHAPE, "Equation/Fractional order=1", "Time/Steps=1", "Time/End time=1e9",
                f"Boundary/Dirichlet value={u}", f"Equation/Exact solution={u}", "Space/Degree=2"]
        report = self.solve(*keys, "Space/Accuracy=1e-4", ranks=2)
        self.assertLess(report["l2_error"], 1e-4)
        even = self.solve(*keys, "Domain/Refinements=5")
        self.assertLess(report["cells"], even["cells"])
        self.assertLess(5 * report["l2_error"], even["l2_error"])

    def test_layers_of_triangles_and_quadrilaterals(self):
        """The same rectangle as a box has other cells, and no hanging nodes."""
        keys = ["Equation/Capacity=if(x<0.9, 0.3, 0.05)", "Equation/Initial value=300",
                "Equation/Source=1", "Boundary/Dirichlet value=300", "Output/Times=0.1, 1",
                "Output/Probes=0.3, 0.4; 1.2, 0.2", "Output/Snapshots=1"]
        self.solve(*keys, "Domain/Upper corner=2.1, 1", "Space/Accuracy=1e-5",
                   "Equation/Diffusion coefficient=if(x<0.9, 0.6, 0.004)")
        expected, total = self.probes()[1] - 300, sum(self.balance()[f"flux_{k}"] for k in range(4))
        for triangles in False, True:
            self.solve(*keys, "Domain/Mesh file=" + self.write("a.msh", layers(triangles)),
                       "Equation/Diffusion coefficient=if(material==sand, 0.6, 0.004)",
                       "Space/Accuracy=1e-3")
            self.assertLess((abs(self.probes()[1] - 300 - expected) / expected[-1]).max(), 1e-3)
            table = self.balance()
            self.assert_near(outflow_of(table)[1:], total[1:])

    def test_tetrahedra_keep_their_order(self):
        u = "sin(x)*exp(y)+z"
        keys = ["Dimension=3", "Domain/Mesh file=" + self.write("a.mesh", tetrahedra(2)),
                "Equation/Fractional order=1", "Time/Steps=1", "Time/End time=1e9",
                f"Boundary/Dirichlet value={u}", f"Equation/Exact solution={u}"]
        errors = [self.solve(*keys, f"Domain/Refinements={n}")["l2_error"] for n in range(4)]
        self.assertGreater(min(np.divide(errors[:-1], errors[1:])), 3.7, errors)
        report = self.solve(*keys, "Space/Accuracy=2e-4")
        self.assertLess(report["l2_error"], 3.3 * 2e-4)
        self.assertGreater(report["cells"], 8 * 48)


class Symmetry(SpaceTest):
    def test_a_sphere_and_a_pipe_converge_with_the_second_order(self):
        """u = t (2 - r^2)^2, and times cos(y) in 2D."""
        for dim, name, m, measure in [(1, "spherical", 2, 4 / 3), (1, "cylindrical", 1, 1),
                                      (2, "cylindrical", 1, 1)]:
            u = "(2-x^2)^2" + "*cos(y)" * (dim - 1)
            laplacian = f"({4 * m + 12}*x^2-{8 * m + 8})" + f"*cos(y)-{u}" * (dim - 1)
            for space in "Space/Degree=1", DIFFERENCES:
                coarse, fine = (self.solve(
                    f"Dimension={dim}", f"Domain/Symmetry={name}", f"Domain/Cells={n}", space,
                    "Domain/Stretching=0.4", "Time/Steps=2", "Equation/Fractional order=1",
                    f"Equation/Source={u}-t*({laplacian})", f"Boundary/Dirichlet value=t*{u}",
                    f"Equation/Exact solution=t*{u}") for n in (21, 42))
                self.assertGreater(coarse["l2_error"] / fine["l2_error"], 3.7, (name, space))
                self.assert_near(fine["measure"], measure * math.pi, 1e-14)

    def test_a_mesh_file_is_turned_too(self):
        mesh = "Domain/Mesh file=" + self.write("a.msh", layers(True))
        keys = [mesh, "Domain/Symmetry=cylindrical", "Equation/Initial value=1", "Time/Steps=1"]
        report = self.solve(*keys, "Boundary/Dirichlet value=1")
        self.assert_near([report["measure"], report["content"]], math.pi * 2.1 ** 2, 1e-9)
        self.assertEqual(self.balance()["flux_5"][-1], 0)


class GivenCells(SpaceTest):
    def test_amounts(self):
        """In a closed body, the content after a time of 1 is what was there or put in."""
        square = "Boundary/Neumann ids=0, 1, 2, 3"
        sheet = "Boundary/Neumann ids=inlet, river, top, base"
        disc = "if((x-0.31)^2+(y-0.52)^2<0.03^2, 1, 0)"
        for amount, share, data, *keys in [
                (2, 1e-10, "if(10<x<12,1,0)", *LINE, CLOSED, "Domain/Upper corner=32"),
                (0.02, 1e-9, "if(0.1<x<0.12,1,0)", *LINE, CLOSED),
                (0.02, 1e-9, "if(0.1<x<0.12,1,0)", *LINE, CLOSED, DIFFERENCES, "Domain/Cells=50"),
                (4e-3 / 3, 1e-6, "max(0, 1-((x-0.37)/1e-3)^2)", *LINE, CLOSED),
                (1e-4 * math.sqrt(math.pi / math.log(10)), 1e-6, "10^(-((x-0.37)/1e-4)^2)", *LINE,
                 CLOSED),
                (0.5, 1e-9, "sin(64*pi*x)^2", *LINE, CLOSED),
                (0.5, 1e-10, "x", *LINE, "Boundary/Periodic directions=x"),
                (4 / 3 * math.pi * 1e-6, 1e-9, "x<0.01", *LINE, CLOSED, "Space/Degree=2",
                 "Domain/Symmetry=spherical", "Domain/Cells=7"),
                (math.pi * 1e-6, 1e-4, "exp(-((x-0.3)^2+(y-0.7)^2)/1e-6)", square,
                 "Domain/Cells=11", "Domain/Stretching=5"),
                (math.pi * 0.03 ** 2, 1e-4, disc, square, "Domain/Cells=7", "Space/Degree=3"),
                *((math.pi * 0.03 ** 2, 1e-4, disc, sheet, f"Space/Degree={degree}",
                   "Domain/Mesh file=" + self.write("a.msh", layers(True))) for degree in (1, 2)),
                (0.1 * 0.2 * 0.03, 1e-9, "(0.2<x<0.3)*(0.5<y<0.7)*(0.9<z<0.93)", "Dimension=3",
                 square + ", 4, 5", "Domain/Cells=3")]:
            for key in "Initial value", "Source":
                with self.subTest(data=data, key=key, keys=keys):
                    report = self.solve("Domain/Cells=64", "Equation/Fractional order=1", *keys,
                                        f"Equation/{key}={data}", "Time/Steps=1",
                                        "Solver/Tolerance=1e-12")
                    self.assert_near(report["content"], amount, share)
                    self.assertNotIn("warning", report)

    def test_amounts_beside_a_dirichlet_face_and_on_ranks(self):
        for mesh, ranks in ("Domain/Cells=5", 1), (L_SHAPE, 3):
            self.solve(mesh, "Equation/Fractional order=1", "Time/Steps=1", "Time/End time=1e9",
                       "Equation/Initial value=(0.9<x<0.95)*(0.1<abs(y)<0.3)",
                       "Equation/Source=(0.01<x<0.02)*(0.1<abs(y)<0.3)*t/1e9", ranks=ranks)
            table = self.balance()
            self.assert_near(table["content"][0], 0.01)
            self.assert_near(outflow_of(table)[-1], 0.002)

    def test_a_narrow_inflow_keeps_its_amount(self):
        report = self.solve("Domain/Cells=4", "Equation/Fractional order=1", "Time/Steps=1",
                            "Boundary/Neumann ids=0, 1, 2, 3", "Solver/Tolerance=1e-12",
                            "Boundary/Neumann flux=(boundary==0)*(0.3<y<0.31)")
        self.assert_near([report["content"], -self.balance()["flux_0"][-1]], 0.01, 1e-8)

    def test_fronts_stay_within_their_data(self):
        slug = ["Equation/Initial value=20+800*(0.3<x<0.52)*(y<0.4)", "Boundary/Dirichlet value=20",
                "Equation/Diffusion coefficient=1e-3", "Domain/Cells=17"]
        for keys in [[*WALL, "Domain/Cells=64"],
                     [*WALL, "Domain/Cells=64", "Time/Steps=500", "Solver/Method=direct"],
                     [*WALL, "Domain/Cells=9", "Domain/Stretching=3",
                      "Equation/Capacity=2e6*(1+x)"],
                     slug, [*slug, "Equation/Capacity=if(x<0.6, 1, 5)", "Time/Steps=30"],
                     [*slug, "Domain/Mesh file=" + self.write("a.msh", layers(True))],
                     [*slug, "Equation/Velocity=1; 0.4", "Equation/Fractional order=0.9"]]:
            with self.subTest(keys):
                self.assertTrue(self.solve(*keys, "Output/Snapshots=30")["lumped"])
                self.assertGreater(self.fields().min(), 20 - 0.08)
                self.assertLess(self.fields().max(), 820 + 0.08)

    def test_a_strong_flow_keeps_bounds_and_mass(self):
        keys = ["Equation/Fractional order=1", "Equation/Velocity=1; 0.3", "Time/Steps=40",
                "Equation/Diffusion coefficient=1e-4", "Boundary/Dirichlet value=x<1e-9",
                "Solver/Tolerance=1e-11", "Output/Snapshots=41"]
        for more, ranks in [(["Domain/Cells=13"], 1), (["Domain/Cells=13", DIFFERENCES], 1),
                            (["Domain/Mesh file=" + self.write("a.msh", layers(True))], 2)]:
            report = self.solve(*keys, *more, ranks=ranks)
            self.assertIn("upwinded", report["messages"])
            self.assertNotIn("warning", report)
            self.assertLess(abs(self.fields() - 0.5).max(), 0.5 + 1e-6)
            table = self.balance()
            np.testing.assert_allclose(np.diff(table["content"]) * 40, -outflow_of(table)[1:],
                                       atol=1e-8)

    def test_stretched_cells(self):
        self.solve("Dimension=1", "Domain/Cells=5", "Domain/Stretching=16",
                   "Domain/Upper corner=31")
        self.assert_near(snapshots(self.folder / "output")[1][:, 0], [0, 1, 3, 7, 15, 31], 1e-6)

    def test_multigrid_on_stretched_cells(self):
        for dim, cells, more in [(2, 75, "Equation/Diffusion coefficient=1+x*y"),
                                 (2, 64, "Boundary/Neumann ids=0, 3"), (3, 15, DIFFERENCES)]:
            keys = [f"Dimension={dim}", f"Domain/Cells={cells}", more, "Time/Steps=16",
                    "Equation/Source=1+sin(3*x+t*y)", "Solver/Method=stepping",
                    "Output/Snapshots=0", "Solver/Spatial solver=multigrid"]
            equal, stretched = (self.solve(*keys, f"Domain/Stretching={s}") for s in (1, 1e4))
            self.assertLessEqual(stretched["iterations"], 2 * equal["iterations"])
            other = self.solve(*keys, "Domain/Stretching=1e4",
                               "Solver/Spatial solver=factorization")
            self.assert_near(stretched["content"], other["content"], 1e-6)


if __name__ == "__main__":
    unittest.main()
