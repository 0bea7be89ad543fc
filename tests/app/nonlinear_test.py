"""Nonlinear sources and coefficients, against series, manufactured solutions and NumPy."""
import math
import re
import subprocess
import unittest

import numpy as np
from layers import layers
from program import AMG, PROGRAM, ProgramTest, flags

DIFFERENCES = "Space/Discretization=finite differences"
UNIFORM = ["Dimension=1", "Domain/Cells=3", "Boundary/Neumann ids=0, 1", "Output/Probes=0.5"]

# For each equation its keys, and N in D^alpha u + N = f, with U, UX, UY and LAPLACIAN for a u.
EQUATIONS = {
    "Allen-Cahn": (["Equation/Diffusion coefficient=0.3", "Equation/Nonlinear source=u-u^3"],
                   "-0.3*LAPLACIAN-U+U^3"),
    "Burgers": (["Equation/Diffusion coefficient=0.5", "Equation/Nonlinear source=-u*(ux+uy)"],
                "-0.5*LAPLACIAN+U*(UX+UY)"),
    "a(u)": (["Equation/Diffusion coefficient=1+t+u"], "-(1+t+U)*LAPLACIAN-UX^2-UY^2")}


def manufactured(name, u, derivative, ux, uy, laplacian):
    keys, terms = EQUATIONS[name]
    parts = {"U": u, "UX": ux, "UY": uy, "LAPLACIAN": laplacian}
    source = derivative + "+(" + re.sub("[A-Z]+", lambda word: f"({parts[word[0]]})", terms) + ")"
    return [*keys, f"Equation/Source={source}", f"Equation/Exact solution={u}",
            f"Boundary/Dirichlet value={u}", f"Equation/Initial value={u}", "Output/Snapshots=0",
            "Solver/Tolerance=1e-11"]


def logistic(alpha, start, times):
    """The power series in t^alpha of D^alpha u = u (1 - u)."""
    c = [start]
    for k in range(80):
        ratio = math.exp(math.lgamma(k * alpha + 1) - math.lgamma((k + 1) * alpha + 1))
        c.append(ratio * (c[k] - np.dot(c, c[::-1])))
    return np.polyval(c[::-1], times ** alpha)


def by_numpy(alpha, times, start, rest):
    """D^alpha u + rest(u) = 0 by L1 with its whole history. Newton's method takes its Jacobian from
    complex steps."""
    u = [start]
    unit = np.eye(len(start))
    for n in range(1, len(times)):
        powers = np.append((times[n] - times[:n]) ** (1 - alpha), 0)
        weights = -np.diff(powers) / np.diff(times[:n + 1]) / math.gamma(2 - alpha)
        past = weights[:-1] @ np.diff(u, axis=0)
        v = u[-1]
        for _ in range(8):
            jacobian = weights[-1] * unit + rest(v + 1e-30j * unit).imag.T * 1e30
            v = v - np.linalg.solve(jacobian, past + weights[-1] * (v - u[-1]) + rest(v))
        u.append(v)
    return np.array(u)


def ring_diffusion(u, a):
    """-(a u')' on a ring of length 1, with a[i] between the nodes i and i + 1."""
    flux = a * (np.roll(u, -1, axis=-1) - u)
    return (np.roll(flux, 1, axis=-1) - flux) * u.shape[-1] ** 2


def ring(n):
    return ["Dimension=1", f"Domain/Cells={n}", "Boundary/Periodic directions=x", DIFFERENCES,
            "Output/Probes=" + "; ".join(str(k / n) for k in range(n))]


class Nonlinear(ProgramTest):
    def logistic_errors(self, alpha, *keys):
        self.solve(*UNIFORM, f"Equation/Fractional order={alpha}", "Equation/Initial value=0.3",
                   "Equation/Nonlinear source=u*(1-u)", "Time/End time=0.5", *keys)
        times, values = self.probes()
        return abs(values[:, 0] - logistic(alpha, 0.3, times)) / np.ptp(values)

    def test_the_logistic_equation_against_its_power_series(self):
        for alpha, scheme, order in [
                (0.6, "Time/Grading=optimal", 1.4), (0.6, "Time/Scheme=Grunwald", 1),
                (1, "Time/Scheme=BDF2", 2), (1, "Time/Scheme=L2-1sigma", 2),
                (0.7, "Time/Scheme=BDF2", 1.7), (1.5, "Time/Scheme=BDF2", 2),
                (1.7, "Time/Scheme=L1", 1.3)]:
            coarse, fine = (self.logistic_errors(alpha, scheme, f"Time/Steps={n}",
                                                 "Solver/Tolerance=1e-12")[-1] for n in (300, 900))
            self.assertGreater(math.log(coarse / fine, 3), order - 0.1, (alpha, scheme))
            self.assertLess(fine, 2e-4, (alpha, scheme))

    def test_an_accuracy_is_met(self):
        for alpha in (0.4, 0.9, 1.5):
            for accuracy in (1e-2, 1e-4):
                errors = self.logistic_errors(alpha, f"Time/Accuracy={accuracy}")
                self.assertLess(errors.max(), accuracy, alpha)

    def test_an_accuracy_follows_an_ignition(self):
        """u' = u^2 - u^3 reaches u at the time t(u) - t(u0), with t(u) = log(u / (1 - u)) - 1 / u.
        Both meshes of a pair may leap to 1 too early, and agree again afterwards."""
        levels = 1 / (1 + np.exp(-np.linspace(-8, 30, 20000)))
        arrival = np.log(levels / (1 - levels)) - 1 / levels
        for start, accuracy in [(0.02, 0.02), (0.01, 0.1), (0.0007, 0.1)]:
            self.solve(*UNIFORM, "Equation/Nonlinear source=u^2-u^3", "Output/Snapshots=0",
                       f"Equation/Initial value={start}", f"Time/End time={2 / start}",
                       "Equation/Fractional order=1", f"Time/Accuracy={accuracy}")
            times, values = self.probes()
            exact = np.interp(times + math.log(start / (1 - start)) - 1 / start, arrival, levels)
            self.assertLess(abs(values[:, 0] - exact).max(), accuracy)

    def test_an_accuracy_sees_what_the_terms_do_in_time(self):
        keys = ["Equation/Fractional order=1", "Time/Accuracy=1e-3"]
        report = self.solve(*UNIFORM, *keys,
                            "Equation/Nonlinear source=1-max(u-0.5, 0)*1000*(0.83<t<0.831)")
        self.assertAlmostEqual(report["probes"][0], 0.67 + 0.329 / math.e, delta=1e-3)
        report = self.solve("Dimension=1", "Space/Degree=3", "Domain/Cells=8", *keys,
                            "Equation/Diffusion coefficient=0.1/sqrt(t)",
                            "Equation/Initial value=sin(pi*x)",
                            "Equation/Exact solution=sin(pi*x)*exp(-0.2*pi^2*sqrt(t))")
        self.assertLess(report["max_error"], 1e-3)

    def test_manufactured_orders_in_space(self):
        """u is linear in t, so L1 has no error."""
        shape = "sin(2*x+0.3)*cos(y)"
        for name in EQUATIONS:
            keys = manufactured(name, f"(1+t)*{shape}", f"sqrt(t)/gamma(1.5)*{shape}",
                                "2*(1+t)*cos(2*x+0.3)*cos(y)", "-(1+t)*sin(2*x+0.3)*sin(y)",
                                f"-5*(1+t)*{shape}")
            for space, order in [("Space/Degree=1", 2), (DIFFERENCES, 2), ("Space/Degree=2", 3)]:
                coarse, fine = (self.solve(*keys, space, f"Domain/Cells={n}, {n - n // 4}",
                                           "Time/Steps=5")["max_error"] for n in (12, 24))
                self.assertGreater(math.log2(coarse / fine), order - 0.15, (name, space))

    def test_manufactured_orders_in_time(self):
        """u is linear in space, so the differences have no error."""
        for name in EQUATIONS:
            keys = manufactured(name, "t^3*(x+y/2)", "6*t^(3-alpha)/gamma(4-alpha)*(x+y/2)", "t^3",
                                "t^3/2", "0")
            for alpha, scheme, order in [(0.6, "L1", 1.4), (0.6, "BDF2", 2), (0.6, "L1-2", 2.4),
                                         (0.6, "L2-1sigma", 2), (1.5, "BDF2", 2), (1.7, "L1", 1.3)]:
                coarse, fine = (self.solve(
                    *keys, DIFFERENCES, "Domain/Cells=5, 4", f"Time/Steps={n}",
                    f"Time/Scheme={scheme}", f"Equation/Fractional order={alpha}")["max_error"]
                    for n in (100, 200))
                self.assertAlmostEqual(math.log2(coarse / fine), order, delta=0.12,
                                       msg=(name, alpha, scheme))

    def test_allen_cahn_stays_within_its_bounds_and_equals_numpy(self):
        keys = [*ring(45), "Equation/Fractional order=0.7", "Equation/Initial value=2*rand()-1",
                "Equation/Nonlinear source=u-u^3", "Time/End time=30", "Time/Steps=70"]
        middles = (np.arange(45) + 0.5) / 45
        for solver, grading, contrast in [("auto", 1, 1), ("auto", 1.3, 30), ("multigrid", 1, 1e4),
                                          ("factorization", 1, 30), (AMG, 1, 30)]:
            report = self.solve(*keys, f"Solver/Spatial solver={solver}", f"Time/Grading={grading}",
                                f"Equation/Diffusion coefficient=2e-4*if(x<0.4, {contrast}, 1)")
            self.assertGreater(report["nonlinear_iterations"], 70)
            times, values = self.probes()
            self.assertLessEqual(abs(values).max(), 1)
            self.assertGreater(abs(values[-1]).max(), 0.95)
            a = 2e-4 * np.where(middles < 0.4, contrast, 1)
            expected = by_numpy(0.7, times, values[0],
                                lambda u: ring_diffusion(u, a) - u + u ** 3)
            self.assertLess(abs(values - expected).max(), 2e-5, solver)

    def test_allen_cahn_stays_within_its_bounds_at_every_node_of_a_square(self):
        nodes = "; ".join(f"{i / 21}, {j / 15}" for i in range(21) for j in range(15))
        self.solve("Domain/Cells=21, 15", "Boundary/Periodic directions=x, y", DIFFERENCES,
                   "Equation/Initial value=sign(rand()-0.3)", "Equation/Nonlinear source=u-u^3",
                   "Equation/Diffusion coefficient=3e-4", "Time/End time=100", "Time/Steps=200",
                   "Equation/Fractional order=0.9", f"Output/Probes={nodes}", ranks=2)
        values = self.probes()[1]
        self.assertLess(abs(values).max(), 1 + 1e-6)
        self.assertGreater(np.ptp(values[-1]), 1.5)

    def test_a_coefficient_that_changes_much_or_vanishes(self):
        for text, a, start in [("1e-4*exp(12*u)", lambda u: 1e-4 * np.exp(12 * u), "rand()"),
                               ("u^2", lambda u: u ** 2, "max(1-50*(x-0.5)^2, 0)"),
                               ("u^2", lambda u: u ** 2, "sin(2*pi*x)")]:
            self.solve(*ring(30), f"Equation/Diffusion coefficient={text}", "Time/Steps=40",
                       f"Equation/Initial value={start}", "Time/End time=1e-3", "Time/Grading=3",
                       "Equation/Fractional order=0.8")
            times, values = self.probes()
            expected = by_numpy(0.8, times, values[0],
                                lambda u: ring_diffusion(u, a((u + np.roll(u, -1, axis=-1)) / 2)))
            self.assertGreater(abs(values[-1] - values[0]).max(), 0.03, text)
            self.assertLess(abs(values - expected).max(), 1e-5, text)

    def test_a_front_that_crosses_many_cells_in_a_step(self):
        """Each step meets its equations, and no value leaves the range of the data."""
        nodes = "; ".join(str(k / 200) for k in range(201))
        for text, a in [("u", lambda u: u), ("u^6", lambda u: u ** 6),
                        ("1e-7*exp(18*u)", lambda u: 1e-7 * np.exp(18 * u))]:
            self.solve("Dimension=1", "Domain/Cells=200", DIFFERENCES, f"Output/Probes={nodes}",
                       f"Equation/Diffusion coefficient={text}", "Equation/Fractional order=1",
                       "Boundary/Dirichlet value=boundary==0", "Time/Steps=8", "Time/End time=2",
                       "Solver/Tolerance=1e-11")
            u = self.probes()[1]
            flux = a((u[1:, 1:] + u[1:, :-1]) / 2) * np.diff(u[1:]) * 200
            np.testing.assert_allclose(np.diff(u, axis=0)[:, 1:-1] * 4, np.diff(flux) * 200,
                                       atol=1e-6, err_msg=text)
            self.assertGreater(u[1, 30], 0.5, text)
            self.assertLess(abs(u - 0.5).max(), 0.5 + 1e-9, text)

    def test_nothing_grows_ahead_of_fishers_front(self):
        """The source multiplies any error there by exp(70)."""
        self.solve(*ring(150), "Equation/Diffusion coefficient=5e-6", "Equation/Fractional order=1",
                   "Equation/Nonlinear source=u*(1-u)", "Equation/Initial value=0.48<x<0.52",
                   "Time/End time=60", "Time/Steps=200")
        times, values = self.probes()
        self.assertLess(abs(values[-1, 0]), 1e-6)
        expected = by_numpy(1, times, values[0], lambda u: ring_diffusion(u, 5e-6) - u * (1 - u))
        self.assertLess(abs(values - expected).max(), 1e-5)

    def test_a_warning_where_rounding_errors_grow(self):
        front = ["Dimension=1", "Domain/Cells=500", "Domain/Upper corner=250", "Time/Steps=500",
                 "Boundary/Neumann ids=0, 1", "Equation/Fractional order=1", "Time/End time=48",
                 "Output/Probes=240"]
        fisher = ["Equation/Nonlinear source=u*(1-u)", "Equation/Initial value=(x<5)+1e-40"]
        report = self.solve(*front, *fisher)
        self.assertNotIn("warning", report)
        self.assertAlmostEqual(report["probes"][0] / 1e-40 * (1 - 0.096) ** 500, 1, delta=0.01)
        mirrored = ["Equation/Nonlinear source=-u*(1-u)", "Equation/Initial value=x>=5"]
        for keys in (mirrored, [*fisher, "Solver/Spatial solver=transforms"]):
            done = subprocess.run([PROGRAM, *flags(*front, *keys)], cwd=self.folder, text=True,
                                  capture_output=True)
            self.assertIn("rests in an unstable state", done.stderr)

    def test_the_root_beyond_a_pole_is_not_taken(self):
        """One step of u' = -20 u / (K + u) is a quadratic equation."""
        for source in ("-20*u/(0.01+u)", "-20*u*(0.01+u)^-1"):
            for capacity in ("1", "1+0*x"):
                report = self.solve(*UNIFORM, f"Equation/Nonlinear source={source}", "Time/Steps=1",
                                    "Equation/Fractional order=1", "Equation/Initial value=1",
                                    f"Equation/Capacity={capacity}", "Solver/Tolerance=1e-10")
                self.assertAlmostEqual(report["probes"][0], np.roots([1, 19.01, -0.01]).max(),
                                       delta=1e-8)

    def test_a_sink_that_saturates_almost_at_once(self):
        """At rest, u'' = 200 where u > 0, and so u = (1 - 10 x)^2 up to x = 0.1."""
        for sink in ("u/(1e-7+u)", "max(u, 0)/(1e-7+max(u, 0))"):
            report = self.solve("Dimension=1", "Domain/Cells=300", DIFFERENCES, "Time/Steps=3",
                                f"Equation/Nonlinear source=-200*{sink}", "Boundary/Neumann ids=1",
                                "Boundary/Dirichlet value=1", "Equation/Initial value=1",
                                "Time/End time=1e20", "Equation/Exact solution=max(1-10*x, 0)^2")
            self.assertLess(report["max_error"], 1e-4, sink)

    def test_a_denominator_may_vanish_where_there_is_no_pole(self):
        for source in ("-3*sin(u)/sin(u)", "if(u>0, -3*(0.1+u)/(0.1+u), -3)"):
            report = self.solve(*UNIFORM, f"Equation/Nonlinear source={source}", "Time/Steps=7",
                                "Equation/Fractional order=1", "Equation/Initial value=1")
            self.assertAlmostEqual(report["probes"][0], -2, delta=1e-6)

    def test_an_equilibrium_stays_and_draws_no_warning(self):
        report = self.solve("Equation/Nonlinear source=u-u^3", "Equation/Initial value=1",
                            "Boundary/Dirichlet value=1", "Equation/Exact solution=1")
        self.assertLess(report["max_error"], 1e-14)
        self.assertNotIn("warning", report)

    def test_an_offset_and_physical_units_change_nothing(self):
        def run(offset, size, length, time, keys):
            v = f"((u-{offset})/{size})"
            self.solve(
                "Domain/Cells=11, 7", f"Domain/Upper corner={length}", "Time/Steps=37",
                f"Time/End time={time}", f"Equation/Capacity=4e6*sqrt({time})",
                f"Equation/Initial value={offset}+{size}*sin(9*x*y/{length}^2)",
                f"Boundary/Dirichlet value={offset}+{size}*t/{time}", "Boundary/Neumann ids=1, 3",
                f"Output/Probes={0.4 * length}, {length}",
                *(key.format(v=v, a=4e5 * length ** 2, g=4e6 * size, h=length / size)
                  for key in keys))
            return (self.probes()[1] - offset) / size

        for keys in (["Equation/Nonlinear source={g}*({v}-{v}^3)",
                      "Equation/Diffusion coefficient={a}"],
                     ["Equation/Nonlinear source=-{g}*gamma(3+{v})*ux*{h}/9",
                      "Equation/Diffusion coefficient={a}*exp({v})"]):
            expected = run(0, 1, 1, 1, [*keys, "Solver/Tolerance=1e-11"])
            for units in [(101325, 1, 1e3, 3e7), (0, 1e-9, 1e-6, 1e-3), (-3e12, 1e9, 1, 1)]:
                self.assertLess(abs(run(*units, keys) - expected).max(), 1e-5, (keys, units))

    def test_linear_terms_give_the_same_as_nonlinear_ones(self):
        mesh = "Domain/Mesh file=" + self.write("a.msh", layers(True))
        common = ["Equation/Capacity=1+x", "Equation/Initial value=rand()", "Time/Steps=21",
                  "Boundary/Dirichlet value=t*y", "Solver/Tolerance=1e-10", "Time/Scheme=BDF2",
                  "Output/Probes=0.3, 0.4; 0.9, 0.1"]
        a = "if(material>10, 500, 1+y)"
        for domain in ([mesh], [mesh, "Space/Degree=2"], ["Domain/Cells=9, 7", DIFFERENCES]):
            self.solve(*common, *domain, f"Equation/Diffusion coefficient={a}; 2",
                       "Equation/Reaction coefficient=3", "Equation/Velocity=2*y; -1")
            expected = self.probes()[1]
            self.solve(*common, *domain, f"Equation/Diffusion coefficient={a}+0*u; 2+0*t",
                       "Equation/Nonlinear source=-3*u-2*y*ux+uy")
            np.testing.assert_allclose(self.probes()[1], expected, atol=1e-8, err_msg=str(domain))

    def test_a_blow_up_stops_at_its_time_and_keeps_earlier_results(self):
        """u' = u^2 from 1 ends at t = 1, u' = u^3 at 1/2, and u' = exp(u) at 1/e."""
        self.solve(*UNIFORM)
        earlier = {path: path.read_bytes() for path in self.folder.glob("output/*.*")}
        for source, end, keys, ranks in [
                ("u^2", 1, ["Time/Steps=2000"], 1), ("u^3", 0.5, ["Time/Steps=2000"], 2),
                ("exp(u)", 1 / math.e, ["Time/Steps=2000", "Time/Scheme=BDF2"], 1),
                ("u^2", 1, ["Time/Accuracy=1e-2"], 1)]:
            error = self.solve(*UNIFORM, *keys, f"Equation/Nonlinear source={source}",
                               "Equation/Fractional order=1", "Equation/Initial value=1",
                               "Time/End time=2", status=1, ranks=ranks)["error"]
            self.assertIn("blow up", error)
            self.assertAlmostEqual(float(re.search(r"from t = (\S+)", error)[1]), end, delta=0.02)
        self.assertEqual({path: path.read_bytes() for path in self.folder.glob("output/*.*")},
                         earlier)

    def test_a_root_that_belongs_to_no_solution_is_refused(self):
        """One long step has a solution of the wrong sign."""
        for source in ("3*u", "u^3"):
            self.refused("No solution is found for the step from t = 0 to t = 1", *UNIFORM,
                         f"Equation/Nonlinear source={source}", "Equation/Initial value=1",
                         "Time/Steps=1", status=1)

    def test_a_solution_that_leaves_the_domain_of_its_source(self):
        self.refused(["Equation/Nonlinear source", "from t = 0.4"], *UNIFORM, "Time/Steps=100",
                     "Equation/Nonlinear source=-2-0.1*sqrt(u)", "Equation/Initial value=1",
                     "Equation/Fractional order=1", status=1)

    def test_a_narrow_factor_of_u_is_noticed(self):
        problem = ["Dimension=1", "Domain/Cells=20", "Equation/Initial value=sin(pi*x)"]
        for term in ("1e3*u*({0}>0.51)*({0}<0.5101)", "({0}>0.51)*(u+u^2)*1e3*({0}<0.5101)"):
            for variable, text in ("x", "mesh is too coarse"), ("t", "time steps miss"):
                self.assertIn(text, self.solve(*problem, "Time/Steps=20", "Equation/Nonlinear "
                                               "source=" + term.format(variable))["warning"])
        report = self.solve(*UNIFORM, "Equation/Fractional order=1", "Equation/Initial value=1",
                            "Equation/Nonlinear source=u*1e4*(t>0.51)*(t<0.5101)")
        self.assertAlmostEqual(report["probes"][0], math.e, delta=2e-4)

    def test_a_constant_called_u_keeps_its_meaning(self):
        report = self.solve("Equation/Constants=u=2", "Equation/Diffusion coefficient=u",
                            "Equation/Source=u", "Domain/Cells=4", "Solver/Method=direct")
        self.assertEqual(report["nonlinear_iterations"], 0)

    def test_what_is_not_supported_is_named(self):
        for method in ("gmres", "ncg", "direct", "low rank", "unpreconditioned"):
            self.refused(f"Method = {method} does not take a Nonlinear source",
                         "Equation/Nonlinear source=u^2", f"Solver/Method={method}")
        self.refused("does not take a Diffusion coefficient that depends on t or u",
                     "Equation/Diffusion coefficient=1+t", "Solver/Method=gmres")
        self.refused("must not depend on uz", "Equation/Nonlinear source=uz")
        self.refused("must not depend on ux", "Equation/Diffusion coefficient=1+ux^2")
        self.refused("must not depend on u", "Equation/Source=u")
        self.refused(["Equation/Nonlinear source", "u = 0"], "Equation/Nonlinear source=log(u)")
        self.refused("Equation/Diffusion coefficient", "Equation/Diffusion coefficient=u-1")


if __name__ == "__main__":
    unittest.main()
