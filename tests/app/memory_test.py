"""Kernels and memory that varies, against Laplace inversion and closed forms."""
import math
import unittest

import numpy as np

from laplace import invert
from layers import layers
from program import ProgramTest

TIMES = [0.01, 0.1, 0.5, 1]
AT_TIMES = "Output/Times=0.01, 0.1, 0.5, 1"

# u is the same everywhere, and decays at the rate 3.
TANK = ["Dimension=1", "Domain/Cells=2", "Boundary/Neumann ids=0, 1", "Output/Probes=0.5", AT_TIMES,
        "Equation/Fractional order=1", "Equation/Reaction coefficient=3",
        "Equation/Initial value=1"]
MODE = ["Dimension=1", "Equation/Initial value=sin(pi*x)", "Output/Probes=0.5"]
SLAB = "if(t<0.04, 1/sqrt(pi*t), 2*({}))".format(
    "+".join(f"exp(-{(n - 0.5) ** 2}*pi^2*t)" for n in range(1, 9)))
SPHERE = "if(t<0.04, 3/sqrt(pi*t)-3, 6*({}))".format(
    "+".join(f"exp(-{n ** 2}*pi^2*t)" for n in range(1, 9)))


class Memory(ProgramTest):
    cells = "auto"

    def assert_tank(self, kernel, transform, error, *more):
        self.solve(*TANK, f"Equation/Memory kernel={kernel}", *more)
        exact = invert(lambda s: (1 + transform(s)) / (s * (1 + transform(s)) + 3), TIMES)
        np.testing.assert_allclose(self.probes()[1][1:, 0], exact, atol=error, rtol=0)

    def table(self, name, times, kernel, digits=6):
        return self.write(name, "t,k\n" + "".join(f"{t:.{digits}g},{kernel(t):.{digits}g}\n"
                                                  for t in times))

    def test_kernels_reach_the_accuracy(self):
        for kernel, transform in [
                ("6*exp(-3*t)", lambda s: 6 / (s + 3)),
                ("t^(-0.3)*exp(-2*t)/gamma(0.7)", lambda s: (s + 2) ** -0.7),
                (SLAB, lambda s: np.tanh(s ** 0.5) / s ** 0.5),
                (SPHERE, lambda s: 3 / (np.tanh(s ** 0.5) * s ** 0.5) - 3 / s)]:
            for accuracy in 1e-4, 1e-8:
                with self.subTest(kernel=kernel, accuracy=accuracy):
                    self.assert_tank(kernel, transform, accuracy, f"Time/Accuracy={accuracy}")

    def test_every_method_takes_a_kernel(self):
        for method in "gmres", "direct", "low rank", "stepping":
            self.solve(*MODE, "Equation/Fractional order=1", "Equation/Memory kernel=6*exp(-3*t)",
                       f"Solver/Method={method}")
            self.assertAlmostEqual(self.probes()[1][-1, 0], 0.0838738, delta=1e-5, msg=method)

    def test_tables_as_people_have_them(self):
        power = self.table("p.csv", np.logspace(-4, 0, 13), lambda t: (math.pi * t) ** -0.5)
        decay = self.table("d.csv", np.linspace(0, 1, 101), lambda t: 4 * math.exp(-3 * t), 4)
        for kernel, transform in [("P(t)", lambda s: s ** -0.5), ("D(t)", lambda s: 4 / (s + 3)),
                                  ("D(t)+P(t)", lambda s: 4 / (s + 3) + s ** -0.5),
                                  ("D(t)+1e3*exp(-1e3*t)",
                                   lambda s: 4 / (s + 3) + 1e3 / (s + 1e3))]:
            with self.subTest(kernel=kernel):
                self.assert_tank(kernel, transform, 1e-4, f"Equation/Tables=P={power}, D={decay}")
        short = self.table("s.csv", [0.01, 0.1, 1], lambda t: t ** -0.5)
        huge = self.table("h.csv", [0, 0.01, 0.1, 0.5, 1], lambda t: (t + 1e-12) ** -0.5)
        for kernel, text in [("2*(D(t)+exp(-t))", "outside all brackets"), ("S(t)", "four rows"),
                             ("D(t)*P(t)", "only one table"), ("H(t)", "unbounded")]:
            self.refused(text, *TANK, f"Equation/Memory kernel={kernel}",
                         f"Equation/Tables=P={power}, D={decay}, S={short}, H={huge}")

    def test_a_table_must_show_how_its_kernel_falls(self):
        def two_stores(t):
            return 4 * math.exp(-3 * t) + 20 * math.exp(-40 * t)

        even = np.linspace(0, 1, 11)
        for rows, time in (even, 0.1), (even[1:], 0.1), (np.logspace(-4, 0, 5), 1):
            self.refused(["too few rows", f"t = {time}."], *TANK, "Equation/Memory kernel=K(t)",
                         "Equation/Tables=K=" + self.table("k.csv", rows, two_stores))
        for rows in np.linspace(0, 1, 101), np.logspace(-4, 0, 21):
            self.assert_tank("K(t)", lambda s: 4 / (s + 3) + 20 / (s + 40), 1e-4,
                             "Equation/Tables=K=" + self.table("k.csv", rows, two_stores))

    def test_other_kernels_are_refused_with_the_cause(self):
        for kernel, text in [("t", "rises"), ("-1", "is negative"), ("1/t", "integral is infinite"),
                             ("exp(-t^2)", "falls off ever faster")]:
            self.refused(["Memory kernel", text], *TANK, f"Equation/Memory kernel={kernel}")
        self.refused(["is negative", "in material 12"],
                     "Equation/Memory kernel=(material==sand)-0.5",
                     "Domain/Mesh file=" + self.write("a.msh", layers()))
        self.refused("Exact solution", *MODE,
                     "Equation/Exact solution=mittag_leffler(0.5, 200, -t)")
        self.refused("Memory kernel", *TANK, "Equation/Memory kernel=exp(-t)", "Time/Scheme=BDF2",
                     "Time/Steps=9")
        self.refused("Fractional order", *MODE, "Equation/Fractional order=0.4+0.3*x",
                     "Solver/Method=direct")

    def test_known_values(self):
        closed = ["Dimension=1", "Boundary/Neumann ids=0, 1", "Output/Probes=0.5"]
        for keys, values in [
                ([*closed, "Equation/Fractional order=1; 0.3", "Equation/Order weights=1; 0.15",
                  "Equation/Initial value=1", "Equation/Immobile initial value=0",
                  "Time/End time=48"], [0.188548]),
                ([*MODE, "Equation/Order weights=0", "Equation/Memory kernel=exp(-t)/sqrt(pi*t)"],
                 [0.0246272]),
                ([*closed, "Equation/Fractional order=2; 1.5", "Equation/Order weights=1; 0.4",
                  "Equation/Reaction coefficient=0.6", "Equation/Source=if(t<=1.25, 5, 0)",
                  "Time/End time=20", "Output/Times=2.5, 10, 20"], [5.76562, -0.228367, 0.239186]),
                ([*closed, "Equation/Initial value=mittag_leffler(0.7, 1.3, -2)"], [0.320565949])]:
            self.solve(*keys)
            np.testing.assert_allclose(self.probes()[1][-len(values):, 0], values, rtol=1e-3)

    def test_an_order_in_place_and_time(self):
        for order, ranks in ("0.4+0.3*x*t", 1), ("0.4+0.5*t", 1), ("if(x<0.3, 0.2, 1)", 2):
            report = self.solve(
                "Dimension=1", f"Equation/Fractional order={order}",
                "Equation/Exact solution=t^2*sin(pi*x)", "Equation/Nonlinear source=-u^2",
                "Equation/Source=(2*t^(2-alpha)/gamma(3-alpha)+pi^2*t^2+t^4*sin(pi*x))*sin(pi*x)",
                ranks=ranks)
            self.assertLess(report["max_error"], 1e-3, order)

    def test_a_faint_wave_on_a_high_pressure(self):
        wave = "101325+0.05*sin(pi*x)*cos(pi*t)"
        for key, ranks in [("Solver/Method=direct", 2), ("Solver/Method=gmres", 1),
                           ("Solver/Method=stepping", 1), ("Equation/Order weights=1+1e-9*x", 1),
                           (f"Equation/Nonlinear source=({wave}-u)^3", 2)]:
            report = self.solve("Dimension=1", "Equation/Fractional order=2", key,
                                f"Equation/Initial value={wave}", f"Equation/Exact solution={wave}",
                                "Boundary/Dirichlet value=101325", ranks=ranks)
            self.assertLess(report["max_error"], 1e-4 * 0.05, key)

    def test_the_fluxes_of_a_wave_in_layers(self):
        """u = exp(x) (1 + t^2), in a box and on a mesh that two ranks divide."""
        u = "exp(x)*(1+t^2)"
        for cells, left, ranks in [
                (["Domain/Upper corner=2.1, 1", "Domain/Cells=7, 2",
                  "Boundary/Periodic directions=y"], 0, 1),
                (["Domain/Mesh file=" + self.write("a.msh", layers(nx=7, ny=2)),
                  "Boundary/Neumann ids=8, 9"], 5, 2)]:
            self.solve(*cells, "Space/Degree=4", "Equation/Fractional order=2",
                       "Equation/Order weights=if(x<0.3, 3, 0.1)", f"Equation/Initial value={u}",
                       "Equation/Source=2*if(x<0.3, 3, 0.1)*exp(x)", "Equation/Nonlinear source=-u",
                       f"Boundary/Dirichlet value={u}", "Output/Times=0.5, 1", ranks=ranks)
            table = np.genfromtxt(self.folder / "output" / "balance.csv", delimiter=",", names=True)
            np.testing.assert_allclose(table[f"flux_{left}"][1:], [1.25, 2], rtol=1e-4)

    def test_a_slug_in_one_of_two_layers(self):
        """Data and memory jump together at x = 0.9, between faces that are kept at zero."""
        def transform(s):
            left, right = s ** 0.15, s ** 0.45
            middle = 2 / s * left * np.tanh(0.45 * left) / (
                left / np.tanh(0.9 * left) + right / np.tanh(1.2 * right))
            return middle * np.sinh(0.9 * right) / np.sinh(1.2 * right)

        times = [0.5, 1]
        for ranks in 1, 2:
            self.solve("Domain/Mesh file=" + self.write("a.msh", layers(nx=14, ny=1)),
                       "Space/Degree=3", "Boundary/Neumann ids=8, 9", "Output/Times=0.5, 1",
                       "Equation/Fractional order=if(material==sand, 0.3, 0.9)",
                       "Equation/Initial value=if(material==sand, 2, 0)", "Output/Probes=1.2, 0.5",
                       ranks=ranks)
            np.testing.assert_allclose(self.probes()[1][1:, 0], invert(transform, times), atol=2e-5)


if __name__ == "__main__":
    unittest.main()
