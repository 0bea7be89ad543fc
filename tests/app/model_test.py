"""Materials, names, capacity, point sources and tables, and what expressions mean."""
import math
import random
import unittest

import numpy as np
from layers import layers
from program import PROGRAM, ProgramTest, flags

DIFFERENCES = "Space/Discretization=finite differences"
QUICK = ["Time/Steps=5", "Output/Snapshots=0", "Solver/Tolerance=1e-11"]

# One step of the heat equation that is so long that it ends in the steady state.
STEADY = ["Equation/Fractional order=1", "Time/End time=1e13", "Time/Steps=1",
          "Output/Snapshots=0", "Solver/Tolerance=1e-11"]


class ModelTest(ProgramTest):
    def mesh(self, **options):
        return "Domain/Mesh file=" + self.write("a.msh", layers(**options))

    def probes(self):
        return np.loadtxt(self.folder / "output" / "probes.csv", delimiter=",", skiprows=1).T


class Materials(ModelTest):
    def test_layers_in_series(self):
        """u = 101325 + t g(x), where g is linear in each layer and has the same flux in both."""
        for origin, triangles, space, method in [
                ((0, 0), False, "Space/Degree=1", "gmres"), ((0, 0), False, DIFFERENCES, "auto"),
                ((5e5, 5.4e6), True, "Space/Degree=2", "low rank"),
                ((-3, 7), False, "Space/Degree=3", "stepping")]:
            x = f"(x-{origin[0]})"
            g = f"if({x}<0.9, {x}/0.6, 1.5+({x}-0.9)/0.0004)"
            capacity = "if(material==sand, 0.3, 0.05)"
            report = self.solve(
                self.mesh(triangles=triangles, origin=origin), space, *QUICK,
                f"Solver/Method={method}", "Domain/Refinements=1", f"Equation/Capacity={capacity}",
                "Equation/Diffusion coefficient=if(material==dense_clay, 0.0004, 0.6)",
                "Equation/Reaction coefficient=material", "Equation/Initial value=101325",
                f"Equation/Source=({capacity}*sqrt(t)/gamma(1.5)+material*t)*{g}",
                "Equation/Source space factors=material", "Equation/Source time factors=101325",
                "Boundary/Neumann ids=top, base, inlet",
                "Boundary/Robin coefficient=if(boundary==inlet, 2, 0)",
                "Boundary/Neumann flux=if(boundary==inlet, 2*101325-t, 0)",
                f"Boundary/Dirichlet value=101325+t*{g}", f"Equation/Exact solution=101325+t*{g}")
            self.assertLess(report["max_error"], 3e-5, (space, method))
            self.assertEqual(report["cells"], 35 * 4 * (2 if triangles else 1))
            self.assertAlmostEqual(report["measure"], 2.1, delta=1e-8)
            self.assertNotIn("warning", report)

    def test_the_run_says_what_it_read(self):
        report = self.solve(self.mesh(), "Boundary/Neumann ids=inlet", *QUICK)
        self.assertEqual(report["boundary_names"]["2"], "river")
        for line in ["35 cells, area 2.1", "Material 3 (sand): 15 cells, area 0.9",
                     "Material 12 (dense_clay): 20 cells, area 1.2",
                     "Boundary 5 (inlet): 5 faces, length 1, Neumann",
                     "Boundary 9 (top): 7 faces, length 2.1, Dirichlet"]:
            self.assertIn(line, report["messages"])

    def test_the_lower_id_gives_the_value_at_a_corner(self):
        box = ["Domain/Upper corner=2.1, 1", "Domain/Cells=7, 5"]
        corners = "Output/Probes=0, 0; 2.1, 0; 0, 1; 2.1, 1; 0.9, 1"
        for domain, neumann, expected in [
                (box, "0", [2, 1, 3, 1, 3]), ([*box, "Space/Degree=2"], "1", [0, 2, 0, 3, 3]),
                ([self.mesh(triangles=True)], "inlet", [8, 2, 9, 2, 9])]:
            for value in ("boundary", "t*boundary"):
                report = self.solve(*domain, *QUICK, corners, f"Boundary/Neumann ids={neumann}",
                                    f"Boundary/Dirichlet value={value}")
                np.testing.assert_allclose(report["probes"], expected, atol=1e-12)

    def test_each_face_of_a_box_has_its_own_condition(self):
        """u = t (1 + x + 2 y)."""
        slope = "if(boundary==0, -1, if(boundary==1, 1, 2))"
        for space in ("Space/Degree=1", "Space/Degree=2", DIFFERENCES):
            report = self.solve(
                space, *QUICK, "Domain/Cells=6, 5", "Boundary/Neumann ids=0, 1, 3",
                "Boundary/Robin coefficient=boundary", "Equation/Capacity=2+material",
                f"Boundary/Neumann flux=t*({slope}+boundary*(1+x+2*y))",
                "Equation/Source=2*sqrt(t)/gamma(1.5)*(1+x+2*y)",
                "Boundary/Dirichlet value=t*(1+x)", "Equation/Exact solution=t*(1+x+2*y)")
            self.assertLess(report["max_error"], 1e-9, space)

    def test_a_constant_hides_a_name(self):
        report = self.solve(self.mesh(), *QUICK, "Output/Probes=0, 0.5",
                            "Equation/Constants=material=1, boundary=20, Pi=300, sand=4000, k=top",
                            "Boundary/Dirichlet value=material+boundary+Pi+sand+1e4*k")
        self.assertAlmostEqual(report["probes"][0], 94321, delta=1e-9)

    def test_two_tags_must_agree(self):
        mesh = self.mesh(extra=[(1, 20, 1, 9), (3, 30, 1, 2, 10, 9)])
        self.solve(mesh, *QUICK, "Boundary/Neumann ids=inlet, 20",
                   "Equation/Capacity=1+(material==12)",
                   "Boundary/Neumann flux=if(boundary==river, 2, t)")
        self.refused(["5 (inlet) and 20", "Neumann ids"], mesh, "Boundary/Neumann ids=inlet")
        self.refused(["5 (inlet) and 20", "Dirichlet"], mesh, "Boundary/Dirichlet value=t*boundary")
        self.refused(["3 (sand) and 30", "Capacity"], mesh, "Equation/Capacity=1+(material==sand)")

    def test_faults(self):
        mesh = self.mesh()
        self.refused("Did you mean 'dense_clay'", mesh, "Equation/Source=material==denseclay")
        self.refused("not of a part of its boundary", mesh, "Boundary/Neumann ids=sand")
        self.refused("The mesh has: 2 (river) 5 (inlet)", mesh, "Boundary/Neumann ids=4")
        self.refused("must not depend on boundary", mesh, "Equation/Source=boundary")
        self.refused("Write it as in a & b", "Equation/Source=x>0.2 and y>0.2")
        self.refused("must not depend on material", "Boundary/Dirichlet value=material")
        self.refused(["Capacity", "in material 12", "positive"], mesh,
                     "Equation/Capacity=material==sand", ranks=2)
        self.refused(["Capacity", "positive"], "Equation/Capacity=abs(x-0.5)", DIFFERENCES)
        self.write("a.msh", layers().replace('"top"', '"sand"'))
        self.refused("'sand' is ambiguous", mesh, "Equation/Source=material==sand")
        self.call(PROGRAM, "--print-parameters", *flags("Domain/Mesh file=not-yet.msh"))

    def test_a_name_that_is_never_met_gets_a_warning(self):
        text = layers(extra=[(1, 20, 10, 11)]).replace(
            "6\n2 3 ", '8\n1 20 "drain"\n2 1 "peat"\n2 3 ')
        problem = ["Domain/Mesh file=" + self.write("a.msh", text), "Boundary/Neumann ids=inlet",
                   *QUICK]
        for data, cause in [
                ("Equation/Capacity=1+(material>river)", "'river' is no material"),
                ("Boundary/Dirichlet value=boundary==sand", "'sand' is no part of the boundary"),
                ("Boundary/Dirichlet value=boundary==drain", "'drain' has no face on the boundary"),
                ("Boundary/Dirichlet value=boundary==inlet", "'inlet' is among the Neumann ids"),
                ("Boundary/Neumann flux=boundary==top", "'top' is not among the Neumann ids")]:
            self.assertIn(cause, self.solve(*problem, data)["warning"])
        self.refused("No cell has the material 1", *problem, "Equation/Source=material==peat")
        self.assertNotIn("warning", self.solve(*problem, "Equation/Constants=peat=3",
                                               "Equation/Source=material==peat"))

    def test_a_heated_sphere(self):
        """At its surface u tends to 3 t + 1 / 5."""
        for space, method in [("Space/Degree=1", "auto"), ("Space/Degree=2", "low rank"),
                              (DIFFERENCES, "auto"), (DIFFERENCES, "stepping")]:
            report = self.solve(
                "Dimension=1", "Equation/Fractional order=1", space, f"Solver/Method={method}",
                "Equation/Diffusion coefficient=x^2", "Equation/Capacity=x^2", "Output/Probes=1",
                "Boundary/Neumann ids=0, 1", "Boundary/Neumann flux=x", "Domain/Cells=150")
            self.assertAlmostEqual(report["probes"][0], 3.2, delta=1e-4, msg=(space, method))
            self.assertAlmostEqual(report["content"], 1, delta=1e-6)

    def test_all_methods_agree_on_a_rough_capacity(self):
        problem = ["Domain/Cells=37, 22", "Time/Steps=21", "Equation/Source=1+sin(9*x*t)",
                   "Equation/Capacity=if(sin(23*x)*cos(17*y)>0, 300, 0.3)", "Output/Snapshots=0",
                   "Output/Probes=0.3, 0.4; 0.77, 0.6", "Solver/Tolerance=1e-9"]
        for space in ("Space/Degree=1", DIFFERENCES):
            exact = self.solve(*problem, space, "Solver/Method=stepping",
                               "Solver/Spatial solver=factorization")["probes"]
            for method, spatial in [("auto", "auto"), ("gmres", "auto"), ("low rank", "auto"),
                                    ("stepping", "multigrid"), ("stepping", "transforms")]:
                found = self.solve(*problem, space, f"Solver/Method={method}",
                                   f"Solver/Spatial solver={spatial}")["probes"]
                np.testing.assert_allclose(found, exact, rtol=2e-7, err_msg=method + spatial)
        self.refused("varies", *problem, "Solver/Method=direct")


class PointSources(ModelTest):
    def test_the_nodes_of_a_line_have_greens_function(self):
        for space in ("Space/Degree=1", "Space/Degree=3", DIFFERENCES):
            report = self.solve("Dimension=1", "Domain/Cells=10", space, *STEADY,
                                "Equation/Point sources=0.337; 0.9", "Output/Probes=0.3; 0.4",
                                "Equation/Point source rates=2; -t/1e13")
            np.testing.assert_allclose(report["probes"], [2 * 0.3 * 0.663 - 0.3 * 0.1,
                                                          2 * 0.337 * 0.6 - 0.4 * 0.1], atol=1e-9)

    def test_a_well_in_a_plane(self):
        for space in (DIFFERENCES, "Domain/Cells=128"):
            report = self.solve("Domain/Lower corner=-1", "Equation/Fractional order=0.6", space,
                                "Time/End time=0.001", "Time/Steps=100", "Output/Probes=0.25, 0",
                                "Equation/Point sources=0, 0", "Equation/Point source rates=1")
            self.assertAlmostEqual(report["probes"][0] / 0.02173, 1, delta=0.01)

    def test_source_and_probe_can_change_places(self):
        """Also far from the origin, in the middle of a cell, on an edge and on the boundary."""
        generator = random.Random(3)
        for triangles, degree in [(False, 1), (True, 1), (True, 2), (False, 2)]:
            places = [f"{5e5 + x!r}, {5.4e6 + y!r}" for x, y in
                      [(0.9, 1), (2 * generator.random(), generator.random())]]
            found = [self.solve(
                self.mesh(triangles=triangles, origin=(5e5, 5.4e6)), f"Space/Degree={degree}",
                *QUICK, "Boundary/Neumann ids=2, 5, 8, 9", "Equation/Capacity=material",
                f"Equation/Point sources={a}", "Equation/Point source rates=7*sqrt(t)/gamma(1.5)",
                f"Output/Probes={b}") for a, b in (places, places[::-1])]
            self.assertAlmostEqual(found[0]["probes"][0] / found[1]["probes"][0], 1, delta=1e-7)
            self.assertAlmostEqual(found[0]["content"], 7, delta=1e-7)

    def test_faults(self):
        self.refused(["Point sources", "(2, 0.5) lies outside"], "Equation/Point sources=2, 0.5",
                     "Equation/Point source rates=1", ranks=2)
        self.refused("rates has 0", "Equation/Point sources=0.5, 0.5")
        self.refused("must not depend on x", "Equation/Point sources=0.5, 0.5",
                     "Equation/Point source rates=x")


def response(alpha, decay, rows, times):
    """Solves D^alpha u + decay u = a series, as the sum over its jumps and its changes of slope.
    The response to each is a Laplace transform, inverted on Talbot's contour."""
    angles = (np.arange(12) + 0.5) * np.pi / 12
    contour = 24 * (0.5017 * angles / np.tan(0.6407 * angles) - 0.6122 + 0.2645j * angles)
    slopes = (0.5017 / np.tan(0.6407 * angles) + 0.2645j
              - 0.5017 * 0.6407 * angles / np.sin(0.6407 * angles) ** 2)

    def to_power(start, n):
        ages = np.maximum(times - start, 1e-99)
        s = contour / ages[:, None]
        sums = (np.exp(contour) * slopes / s ** n / (s ** alpha + decay)).sum(axis=1)
        return np.where(times > start, 2 * sums.imag / ages, 0)

    total = rows[0][1] * to_power(0, 1)
    for (t0, v0), (t1, v1) in zip(rows, rows[1:]):
        total += (v1 - v0) * (to_power(t0, 1) if t0 == t1 else
                              (to_power(t0, 2) - to_power(t1, 2)) / (t1 - t0))
    return total


class Tables(ModelTest):
    CLOSED = ["Dimension=1", "Domain/Cells=3", "Boundary/Neumann ids=0, 1", "Output/Probes=0.5",
              "Output/Snapshots=0"]

    def series(self, rows):
        return "Equation/Tables=f=" + self.write(
            "f.csv", "t,f\n" + "".join(f"{t!r},{v!r}\n" for t, v in rows))

    def test_tables_equal_their_formulas_and_the_stored_parameters_find_them(self):
        self.write("a=1,b=2/data, 2/in flow.csv",
                   "Zufluss\n\nZeit;Menge\n0;0\n0,5;2\n0,5;1\n".encode("utf-16"))
        grid = [(x, y) for x in (0, 0.15, 0.6, 1) for y in (1, 0.3, 0)]
        self.write("a=1,b=2/k.csv", "".join(f"{x}\t{y}\t{1 + x + 5 * x * y}\n" for x, y in grid))
        file = self.write("a=1,b=2/a.prm", "subsection Equation\n"
                          "set Tables = inflow = data, 2/in flow.csv, k = k.csv\nend\n")

        def problem(inflow, k):
            return [*QUICK, "Time/Steps=8", "Domain/Cells=9", "Output/Probes=0.4, 0.6",
                    f"Equation/Diffusion coefficient={k}", f"Equation/Source=x*{inflow}",
                    f"Boundary/Dirichlet value={inflow}*{k}"]

        expected = self.solve(*problem("if(t<=0.5, 4*t, 1)", "(1+x+5*x*y)"))["probes"]
        report = self.solve(*problem("inflow(t)", "k(x, y)"), file=file)
        self.assertAlmostEqual(report["probes"][0], expected[0], delta=1e-9)
        self.assertIn("Table inflow: 3 rows", report["messages"])
        again = self.solve(file="output/parameters-used.prm", ranks=2)
        self.assertAlmostEqual(again["probes"][0], expected[0], delta=1e-9)

    def test_jumps_and_corners_guide_the_time_mesh(self):
        """Rough daily values, a jump, and a spike of a minute, in a run that counts seconds."""
        generator = random.Random(5)
        rows = [(day, generator.random()) for day in range(31)]
        rows[11:11] = [(10, 3)]
        rows[21:21] = [(19.3, 0.5), (19.3003, 900), (19.3007, 0.5)]
        for alpha, decay, accuracy, keys in [
                (0.3, 0, 1e-4, ["Equation/Source=f(t/86400)"]),
                (0.6, 100, 1e-3, ["Equation/Source=f(t/86400)"]),
                (0.4, 3, 1e-3, ["Equation/Source=if(x>=0, f(t/86400), 0)"]),
                (1, 1, 1e-3, ["Equation/Source space factors=1",
                              "Equation/Source time factors=f(t/86400)"])]:
            problem = [*self.CLOSED, self.series(rows), f"Equation/Fractional order={alpha}",
                       "Time/End time=30*86400", *keys,
                       f"Equation/Reaction coefficient={decay}/86400^alpha"]
            self.assertIn("time steps miss", self.solve(*problem, "Time/Steps=64")["warning"])
            self.solve(*problem, f"Time/Accuracy={accuracy}")
            times, found = self.probes()
            exact = 86400 ** alpha * response(alpha, decay, rows, times / 86400)
            self.assertLess(abs(found - exact).max(), accuracy * np.ptp(exact), alpha)
            for day in (10, 19.3, 19.3003, 19.3007):
                self.assertLess(abs(times / 86400 - day).min(), 1e-12, day)

    def test_the_tail_of_a_pulse_that_is_too_short_for_any_mode(self):
        for alpha, width in [(0.3, 1e-3), (0.5, 1e-4), (0.8, 1e-3)]:
            rows = [(3, 0), (3 + width, 1), (3 + 2 * width, 0)]
            self.solve(*self.CLOSED, self.series(rows), f"Equation/Fractional order={alpha}",
                       "Equation/Diffusion coefficient=1e-4", "Equation/Source=f(t)",
                       "Time/End time=8", "Time/Accuracy=1e-3")
            times, found = self.probes()
            exact = response(alpha, 0, rows, times)
            self.assertLess(abs(found - exact).max(), 1e-3 * np.ptp(exact), alpha)

    def test_pulses_in_a_small_part_of_the_domain(self):
        """A cell of 10,000 leaks twice, and then each of some places of a grid once."""
        closed = ["Domain/Upper corner=100", "Domain/Cells=100", "Boundary/Neumann ids=0, 1, 2, 3",
                  "Equation/Fractional order=1", "Time/End time=3650", "Output/Snapshots=0"]
        leaks = [(400, 0), (400, 1), (407, 1), (407, 0), (2000, 0), (2000, 2), (2007, 2), (2007, 0)]
        pulses = {17: 300, 37: 1210, 38: 2950, 81: 2000}
        self.write("g.csv", "".join(
            f"{x},{t},{int(pulses.get(x) == t)}\n" for x in range(101)
            for t in sorted(t + k for t in pulses.values() for k in (-1, 0, 1))))
        for data, content in [
                ([self.series(leaks), "Equation/Source=(37<x<38)*(40<y<41)*f(t)"], 21),
                (["Equation/Tables=g=g.csv", "Domain/Cells=100, 3",
                  "Boundary/Neumann flux=(boundary==3)*g(x, t)"], 4)]:
            self.assertIn("time steps miss", self.solve(*closed, *data, "Time/Steps=64")["warning"])
            self.assertAlmostEqual(self.solve(*closed, *data)["content"] / content, 1, delta=1e-4)
        report = self.solve(*closed, self.series(leaks), "Domain/Cells=10",
                            "Equation/Source=exp(-9*((x-40)^2+(y-60)^2))*f(t)")
        self.assertAlmostEqual(report["content"] / (21 * math.pi / 9), 1, delta=1e-4)

    def test_steps_that_noise_has_fixed_meet_a_jump_as_given_ones_do(self):
        problem = ["Dimension=1", self.series([(0.3, 1), (0.3, 0)]), "Time/End time=6.4",
                   "Equation/Source=f(t)*(1+rand())", "Output/Probes=0.5"]
        self.assertEqual(self.solve(*problem)["probes"],
                         self.solve(*problem, "Time/Steps=64")["probes"])

    def test_a_threshold_on_a_series_makes_a_jump(self):
        report = self.solve(*self.CLOSED, self.series([(0, 0), (0.5, 1), (1, 0)]),
                            "Equation/Fractional order=1", "Time/Accuracy=1e-2",
                            "Equation/Source=2*x*if(f(t)>0.999, 1, 0)")
        self.assertAlmostEqual(report["content"], 1e-3, delta=1e-12)

    def test_a_table_may_have_the_name_of_its_boundary(self):
        report = self.solve(
            self.mesh(), "Equation/Tables=inlet=" + self.write("f.csv", "0,3\n1,3\n"), *QUICK,
            "Equation/Fractional order=1", "Boundary/Neumann ids=inlet, river, top, base",
            "Boundary/Neumann flux=if(boundary==inlet, inlet (t), 0)",
            "Equation/Source=(material==sand)*inlet(t)")
        self.assertAlmostEqual(report["content"], 3 + 3 * 0.9, delta=1e-8)
        self.assertNotIn("warning", report)

    def test_a_pulse_behind_any_argument(self):
        problem = [*self.CLOSED, self.series([(0, 0), (6, 0), (6.5, 1), (7, 0)]),
                   "Equation/Fractional order=1", "Time/End time=24000", "Time/Accuracy=1e-3"]
        for argument, content in [("max(t-1000, 0)", 0.5), ("t-8000*floor(t/8000)", 1.5),
                                  ("sqrt(t)", 6.5), ("9000-t", 0.5)]:
            report = self.solve(*problem, f"Equation/Source=f({argument})")
            self.assertAlmostEqual(report["content"] / content, 1, delta=1e-3, msg=argument)
        self.assertIn("may miss a pulse",
                      self.solve(*problem, "Equation/Source=f(t-1000-x)")["warning"])

    def test_a_step_that_ends_at_a_jump(self):
        for end, steps in [(3, 30), (0.9, 9)]:
            report = self.solve(*self.CLOSED, self.series([(0.3, 0), (0.3, 1), (0.7, 1), (0.7, 0)]),
                                "Equation/Fractional order=1", "Equation/Source=f(t)",
                                f"Time/End time={end}", f"Time/Steps={steps}")
            self.assertAlmostEqual(report["content"], 0.4, delta=1e-9)

    def test_a_long_series_with_slight_noise(self):
        times = np.linspace(0, 1, 300_001)
        values = 1 + np.sin(20 * times) + 1e-3 * np.random.default_rng(1).random(len(times))
        report = self.solve(*self.CLOSED, self.series(zip(times.tolist(), values.tolist())),
                            "Equation/Fractional order=1", "Equation/Point sources=0.3",
                            "Equation/Point source rates=f(t)", "Time/Accuracy=1e-2")
        self.assertAlmostEqual(report["content"], values.mean(), delta=1e-2)
        self.assertLess(report["steps"], 5000)

    def test_a_spike_in_a_long_series(self):
        rows = [(k / 2e5, 4e4 if k == 123457 else 0) for k in range(200001)]
        problem = [*self.CLOSED, self.series(rows), "Equation/Fractional order=1",
                   "Equation/Point sources=0.2", "Equation/Point source rates=f(t)"]
        self.assertIn("near t = 0.617", self.solve(*problem, "Time/Steps=64")["warning"])
        self.assertAlmostEqual(self.solve(*problem)["content"], 0.2, delta=2e-5)

    def test_faults(self):
        table = self.series([(0, 1), (1, 2)])
        self.refused("too many arguments", table, "Equation/Source=f(x, y)")
        self.refused("needs its arguments, as in f(t)", table, "Equation/Source=2*f")
        self.refused("'f' is taken", table, "Equation/Constants=f=2")
        self.refused("'sin' is taken", "Equation/Tables=sin=f.csv")
        self.refused("Expected name = file", "Equation/Tables=f.csv")
        self.refused(["Equation/Tables", "No such file"], "Equation/Tables=f=none.csv", ranks=2)


class Meaning(ModelTest):
    def test_the_last_node_is_the_corner(self):
        for upper, cells, test in [(0.9, 100, "x==0.9"), (1, 49, "x>=1"), (0.7, 37, "x==0.7")]:
            for dim, degree, time in [(1, 1, "1"), (1, 2, "t"), (2, 1, "t"), (2, 3, "1")]:
                report = self.solve(
                    f"Dimension={dim}", f"Domain/Upper corner={upper}", f"Space/Degree={degree}",
                    "Domain/Cells=" + ",".join([str(cells), "3"][:dim]), *QUICK,
                    f"Boundary/Dirichlet value=if({test}, 100*{time}, 0)",
                    "Output/Probes=" + ",".join([str(upper), "0.123"][:dim]))
                self.assertAlmostEqual(report["probes"][0], 100, delta=1e-9, msg=(test, dim))

    def test_noise_does_not_move_the_corner(self):
        report = self.solve("Domain/Upper corner=0.9", "Domain/Cells=7", "Output/Probes=0.9, 0.4",
                            "Equation/Source=rand()", "Boundary/Dirichlet value=x==0.9")
        self.assertAlmostEqual(report["probes"][0], 1, delta=1e-12)

    def test_a_neumann_face_is_at_the_corner_too(self):
        for degree in (1, 2, 3):
            report = self.solve(
                "Domain/Upper corner=0.9, 0.7", "Domain/Cells=23, 11", f"Space/Degree={degree}",
                *STEADY, "Boundary/Neumann ids=1, 2, 3", "Boundary/Neumann flux=1.9*(x==0.9)",
                "Boundary/Robin coefficient=x==0.9", "Equation/Exact solution=x")
            self.assertLess(report["max_error"], 1e-9, degree)


if __name__ == "__main__":
    unittest.main()
