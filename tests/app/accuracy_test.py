"""The program's answer is right, or it says that it may not be."""
import math
import os
import random
import unittest

import numpy as np
from program import ROOT, ProgramTest

SINE = ["Dimension=1", "Equation/Initial value=sin(pi*x)"]
PULSE = ["Dimension=1", "Equation/Fractional order=0.7", "Equation/Diffusion coefficient=0.01",
         "Boundary/Dirichlet value=if(t<=1,1,0)", "Boundary/Neumann ids=1", "Time/End time=100",
         "Output/Probes=0.5"]


def level(value):
    return [f"Equation/Initial value={value}", f"Boundary/Dirichlet value={value}"]


def probes(folder):
    """A row for t = 0 and one for each step, with the time in front."""
    return np.loadtxt(folder / "output" / "probes.csv", delimiter=",", skiprows=1)


def by_elimination(conductance, leak, mass, load, alpha, n_steps):
    """Differences and L1 on a line, from zero. The pivots are sums of positive terms, so no
    contrast costs digits."""
    weights = np.diff(np.arange(n_steps + 1.) ** (1 - alpha), prepend=0)[1:]
    weights[0] = 1
    weights *= n_steps ** alpha / math.gamma(2 - alpha)
    steps = [np.zeros(len(mass))]
    for n in range(n_steps):
        past = sum(weights[n - k] * (steps[k + 1] - steps[k]) for k in range(n))
        f = load + mass * (weights[0] * steps[-1] - past)
        own = leak + weights[0] * mass
        for i, link in enumerate(conductance):
            share = link / (link + own[i])
            own[i + 1] += share * own[i]
            f[i + 1] += share * f[i]
        f[-1] /= own[-1]
        for i, link in reversed(list(enumerate(conductance))):
            f[i] = (f[i] + link * f[i + 1]) / (link + own[i])
        steps.append(f)
    return np.array(steps[1:])


class Tolerance(ProgramTest):
    def check(self, expected, delta, *problem, methods=("auto", "gmres", "stepping", "low rank")):
        for method in methods:
            report = self.solve(*problem, f"Solver/Method={method}", "Output/Snapshots=0")
            self.assertAlmostEqual(report["probes"][0], expected, delta=delta, msg=method)
            self.assertNotIn("warning", report, method)

    def test_a_pressure(self):
        self.check(101325.0486996, 1e-7, "Domain/Cells=128", "Time/Steps=200", "Equation/Source=1",
                   "Equation/Diffusion coefficient=1+x", "Output/Probes=0.5, 0.5", *level(101325))

    def test_a_temperature_on_a_fine_mesh(self):
        self.check(300.1176874, 1e-7, "Dimension=1", "Domain/Cells=20000", "Time/Steps=500",
                   "Equation/Source=1", "Output/Probes=0.5", *level(300))

    def test_a_temperature_with_a_jump(self):
        self.check(293.15243702, 1e-8, "Equation/Fractional order=0.7", "Equation/Source=0.1",
                   "Equation/Diffusion coefficient=if(x>0.5,1,5)", "Time/Steps=100",
                   "Output/Probes=0.5, 0.5", *level(293.15))

    def test_a_penalty(self):
        self.check(0.6398647, 5e-7, "Dimension=1", "Domain/Cells=1000", "Time/Steps=2000",
                   "Equation/Diffusion coefficient=1+x", "Equation/Source=1", "Output/Probes=0.5",
                   "Boundary/Neumann ids=0, 1", "Boundary/Robin coefficient=1e8",
                   "Boundary/Neumann flux=1e8*x")

    def test_a_strong_reaction(self):
        self.check(0.03074176, 1e-8, "Dimension=1", "Domain/Cells=4000", "Time/Steps=2",
                   "Equation/Source=1", "Equation/Reaction coefficient=if(x<0.5,1e7,0)",
                   "Output/Probes=0.75", methods=("auto", "stepping", "low rank"))

    def test_a_diffusion_that_vanishes_at_the_boundary(self):
        x = np.linspace(0, 1, 65)
        conductance = np.where(x[1:] > 0.5, 64., 0)
        mass = np.full(65, 1 / 64)
        wall = np.where((x == 0) | (x == 1), 1e30, 0)
        exact = by_elimination(conductance, mass + wall, mass, wall, 0.5, 64)
        self.check(exact[-1, 48], 1e-6, "Dimension=1", "Space/Discretization=finite differences",
                   "Equation/Diffusion coefficient=if(x<0.5,0,1)", "Boundary/Dirichlet value=1",
                   "Equation/Reaction coefficient=1", "Output/Probes=0.75", "Time/Steps=64",
                   methods=("stepping", "low rank"))

    def test_an_event_in_one_of_many_steps(self):
        def history(*problem):
            self.solve("Dimension=1", "Domain/Cells=50", "Time/Steps=10000", "Output/Snapshots=0",
                       "Equation/Diffusion coefficient=if(x<0.4,20,1+x)", "Equation/Source=1",
                       "Output/Probes=" + "; ".join(str(k / 25) for k in range(26)), *problem)
            return probes(self.folder)[1:, 1:]

        spike = "Boundary/Dirichlet value=if(abs(t-0.5)<5e-5,1,0)"

        # Here a small residual is not enough: the bound on the error decides when to stop.
        stiff = ["Equation/Fractional order=0.1",
                 "Equation/Diffusion coefficient=100*if(x<0.4,1e4,1+x)"]
        for tolerance, event in [(1e-5, ["Equation/Initial value=if(abs(x-0.4)<0.03,1,0)"]),
                                 (1e-5, [spike]), (1e-4, [spike, *stiff])]:
            exact = history(*event, "Solver/Method=stepping", "Solver/Tolerance=1e-12")
            for method in ["gmres", "ncg"]:
                found = history(*event, f"Solver/Method={method}", f"Solver/Tolerance={tolerance}")
                self.assertLess(abs(found - exact).max(), 100 * tolerance * np.ptp(exact),
                                (event, method))

    def test_auto_solves_random_problems_to_the_tolerance(self):
        first, count = map(int, os.environ.get("FRACDEAL_SWEEP", "0 60").split())
        for seed in range(first, first + count):
            draw = random.Random(seed)

            def size(least, most, default):
                return 10 ** draw.uniform(least, most) if draw.random() < 0.6 else default

            n, n_steps = 10 * draw.choice([3, 17, 100, 400]), draw.choice([1, 2, 7, 30])
            alpha, tolerance = draw.choice([0.1, 0.5, 0.9, 1]), size(-12, -4, 1e-7)
            a, contrast, c = size(-4, 2, 1), size(-7, 7, 1), size(-3, 9, 0)
            robin, offset = size(-3, 12, 0), 0 if c else size(0, 8, 0)
            x = np.arange(n + 1) / n
            mass = np.where((x == 0) | (x == 1), 0.5, 1) / n
            leak = c * mass * (x < 0.3123)
            leak[0] += robin
            load = mass * np.cos(7 * x)
            load[0] += robin
            middles = x[1:] - 0.5 / n
            conductance = n * a * np.where(abs(middles - 0.6) < 0.2, contrast, 1 + middles)
            exact = by_elimination(conductance, leak, mass, load, alpha, n_steps)
            problem = [
                "Dimension=1", f"Domain/Cells={n}", f"Time/Steps={n_steps}", "Output/Snapshots=0",
                "Space/Discretization=finite differences", f"Equation/Fractional order={alpha}",
                f"Equation/Diffusion coefficient={a}*if(abs(x-0.6)<0.2, {contrast}, 1+x)",
                f"Equation/Reaction coefficient=if(x<0.3123, {c}, 0)", "Equation/Source=cos(7*x)",
                f"Equation/Initial value={offset}", "Boundary/Neumann ids=0, 1",
                f"Boundary/Robin coefficient=if(x<0.5, {robin}, 0)",
                f"Solver/Tolerance={tolerance}",
                f"Boundary/Neumann flux=if(x<0.5, {robin}*(1+{offset}), 0)",
                "Output/Probes=" + "; ".join(str(k / 10) for k in range(11))]
            with self.subTest(seed=seed, problem=problem):
                self.solve(*problem)
                found = probes(self.folder)[1:, 1:]
                self.assertLessEqual(abs(found - offset - exact[:, ::n // 10]).max(),
                                     100 * tolerance * np.ptp(exact)
                                     + 32 * 2 ** -52 * abs(exact + offset).max())

    def test_auto_leaves_a_slow_gmres_early(self):
        problem = ["Domain/Cells=40", "Time/Steps=4", "Equation/Source=1", "Output/Probes=0.5, 0.5",
                   "Equation/Diffusion coefficient=1+30*x", "Solver/Restart=1",
                   "Solver/Spatial solver=transforms", "Solver/Scaling=off"]
        report = self.solve(*problem)
        self.assertIn("Method: gmres", report["messages"])
        self.assertEqual(report["method"], "stepping")
        self.assertEqual(report["reason"], "gmres converged slowly")
        other = self.solve(*problem, "Solver/Method=low rank")
        self.assertAlmostEqual(report["probes"][0], other["probes"][0], delta=1e-7)

    def test_auto_goes_on_where_stepping_fails(self):
        problem = ["Domain/Cells=40", "Time/Steps=4", "Equation/Source=1", "Output/Probes=0.5, 0.5",
                   "Equation/Diffusion coefficient=1+8*x", "Solver/Spatial solver=transforms",
                   "Solver/Scaling=off"]
        self.solve(*problem, "Solver/Maximum iterations=14", "Solver/Method=stepping", status=1)
        self.assertAlmostEqual(self.solve(*problem, "Solver/Maximum iterations=14")["probes"][0],
                               self.solve(*problem)["probes"][0], delta=1e-7)

    def test_gmres_says_when_rounding_stops_it(self):
        problem = ["Dimension=1", "Domain/Cells=400", "Time/Steps=2", "Equation/Source=1",
                   "Equation/Diffusion coefficient=if(abs(x-0.5)<0.2, 1e10, 1)",
                   "Solver/Tolerance=1e-13"]
        report = self.solve(*problem, "Solver/Method=gmres", status=1)
        self.assertIn("Rounding keeps this method", report["messages"])
        self.assertTrue(self.solve(*problem)["converged"])

    def test_a_tolerance_below_rounding_gets_a_warning(self):
        report = self.solve(*SINE, "Solver/Tolerance=1e-15")
        self.assertIn("Solver/Tolerance", report["warning"])


class MissedData(ProgramTest):
    def warns(self, texts, *problem, **options):
        report = self.solve("Time/Steps=64", *problem, "Output/Snapshots=0", **options)
        for text in texts:
            self.assertIn(text, report.get("warning", ""), problem)
            self.assertIn(text, report["messages"])

    def test_a_pulse_between_two_steps(self):
        self.warns(["Boundary/Dirichlet value", "Time/Accuracy"], *PULSE, ranks=2)
        for key, pulse in [("Equation/Source", "if(t>0.3 & t<0.3001, x, 0)"),
                           ("Equation/Source", "300+exp(-((t-0.71)/0.001)^2)"),
                           ("Equation/Source", "sin(64*pi*t)^2"),
                           ("Equation/Source", "if(t*24>5 & t*24<5.0001, 1, 0)"),
                           ("Equation/Source", "sin(3*t)+40*exp(-((t-0.4)/1e-3)^2)"),
                           ("Boundary/Neumann flux", "if(abs(t-0.51)<0.001, 1, 0)")]:
            self.warns([key, "Time/Steps"], f"{key}={pulse}", "Boundary/Neumann ids=1")
        self.warns(["Equation/Source time factors"], "Equation/Source space factors=1; x",
                   "Equation/Source time factors=t; if(t>0.51 & t<0.511, 1, 0)")

    def test_a_coefficient_between_the_quadrature_points(self):
        self.warns(["Equation/Reaction coefficient", "Space/Accuracy"], "Domain/Lower corner=-1",
                   "Equation/Reaction coefficient=exp(-(x^2+y^2)/(2*0.002^2))/(2*pi*0.002^2)")
        self.warns(["Equation/Capacity", ", -0.31)"],
                   f"Domain/Mesh file={ROOT}/examples/l-shape.msh", "Domain/Refinements=3",
                   "Equation/Capacity=if((x+0.43)^2+(y+0.31)^2<1e-6, 1e5, 1)")

    def test_a_barrier_that_fills_no_cell(self):
        problem = ["Dimension=1", "Boundary/Dirichlet value=x"]
        barrier = "Equation/Diffusion coefficient=if(abs(x-0.5)<{}, 1e-6, 1)"
        self.warns(["Equation/Diffusion coefficient", "Space/Accuracy"], *problem,
                   barrier.format(0.007))
        self.assertNotIn("warning", self.solve(*problem, barrier.format(0.02)))

    def test_data_that_the_meshes_follow_gets_no_warning(self):
        for data in ["Equation/Source=if(t<0.5, 1, 0)*sin(20*x)", "Equation/Source=t^(-0.3)",
                     "Equation/Source=exp(-50*((x-t)^2+(y-.5)^2))", "Equation/Source=rand()",
                     "Equation/Source=if((x-0.3)^2+y^2<0.01, sin(20*t), 0)",
                     "Equation/Capacity=if((x-0.5)^2+(y-0.4)^2<0.07, 9, 1)",
                     "Equation/Initial value=if(x<0.5, 1, 0)", "Boundary/Dirichlet value=t^0.2*x"]:
            report = self.solve(data, "Time/Steps=64", "Output/Snapshots=0")
            self.assertNotIn("warning", report, data)


if __name__ == "__main__":
    unittest.main()
