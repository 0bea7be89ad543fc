"""By default, the answer in time is the equation's. time_sweep_test.py has random problems."""
import json
import math
import sys
import unittest

import numpy as np
from laplace import invert
from program import ROOT, ProgramTest

sys.path.append(str(ROOT / "benchmarks"))
from snapshots import snapshots  # noqa: E402

LINE = ["Dimension=1", "Output/Snapshots=0"]
SINE = ["Dimension=1", "Equation/Initial value=sin(pi*x)"]

# The rate is that of the first mode on 64 cells, so no error in space is left.
MODE = [*SINE, "Equation/Constants=c=cos(pi/64), rate=6*64^2*(1-c)/(2+c)",
        "Equation/Exact solution=sin(pi*x)*mittag_leffler(alpha, -rate*t^alpha)"]
RATE = 6 * 64 ** 2 * (1 - math.cos(math.pi / 64)) / (2 + math.cos(math.pi / 64))

# With these, u is the integral of the source.
CLOSED = [*LINE, "Domain/Cells=4", "Equation/Fractional order=1", "Boundary/Neumann ids=0, 1",
          "Output/Probes=0.5"]
COLUMN = [*LINE, "Domain/Upper corner=30", "Domain/Cells=600", "Equation/Fractional order=1; 0.3",
          "Equation/Order weights=1; 0.15", "Equation/Velocity=5", "Boundary/Neumann ids=1",
          "Equation/Diffusion coefficient=3", "Boundary/Dirichlet value=if(t<=2,1,0)",
          "Output/Probes=30"]
SCHEMES = ["L1", "L1-2", "L2-1sigma", "Grunwald", "BDF2", "Radau"]


def daily(seconds):
    return f"if(t-86400*floor(t/86400)<{seconds},1,0)"


def mode(alpha, times):
    return invert(lambda s: s ** (alpha - 1) / (s ** alpha + RATE), times)


class TimeTest(ProgramTest):
    def table(self, name):
        return np.loadtxt(self.folder / "output" / name, delimiter=",", skiprows=1)

    def probe(self, *problem, **options):
        report = self.solve(*problem, **options)
        self.assertNotIn("warning", report, problem)
        return report["probes"][0]


class RightByDefault(TimeTest):
    def test_a_decaying_sine(self):
        report = self.solve(*MODE)
        self.assertLess(report["max_error"], 1e-4)
        self.assertEqual(report["scheme"], "Radau")
        self.assertEqual(report["unknowns"], 63 * report["time_points"])

    def test_growth(self):
        found = self.probe(*CLOSED, "Equation/Initial value=1", "Equation/Nonlinear source=u",
                           "Time/End time=10")
        self.assertAlmostEqual(found / math.exp(10), 1, delta=1e-4)

    def test_a_short_inflow(self):
        report = self.solve(*CLOSED, "Boundary/Neumann flux=if(boundary==0 & t<=0.03,1,0)")
        self.assertAlmostEqual(report["content"], 0.03, delta=3e-6)

    def test_a_wave_that_is_carried_around(self):
        found = self.probe(*LINE, "Equation/Fractional order=1", "Domain/Cells=1024",
                           "Boundary/Periodic directions=x", "Equation/Velocity=1",
                           "Equation/Diffusion coefficient=0.008", "Time/End time=2",
                           "Equation/Initial value=1+sin(2*pi*x)", "Output/Probes=0.25")
        self.assertAlmostEqual(found, 1 + math.exp(-0.064 * math.pi ** 2), delta=1e-4)

    def test_the_peak_and_the_tail_of_a_column(self):
        self.solve(*COLUMN, "Time/End time=24")
        self.assertAlmostEqual(self.probes()[1].max(), 0.3273, delta=2e-4)
        self.assertAlmostEqual(self.probe(*COLUMN, "Time/End time=1000"), 4.835e-5, delta=5e-8)
        self.assertAlmostEqual(self.probe(*COLUMN, "Time/End time=1000", "Time/Steps=20000"),
                               4.835e-5, delta=5e-8)
        self.assertLessEqual(self.solve(file=ROOT / "examples" / "column.prm")["time_points"], 1000)

    def test_a_flux_does_not_depend_on_how_a_zero_is_written(self):
        for zero in ("0", "0*t"):
            self.solve(*LINE, "Equation/Initial value=1", f"Boundary/Dirichlet value={zero}")
            self.assertAlmostEqual(self.table("balance.csv")[-1, 2], 0.280937, delta=3e-5)

    def test_a_wave_from_a_source_with_a_rough_start(self):
        found = self.probe(*LINE, "Domain/Cells=256", "Equation/Fractional order=1.5",
                           "Equation/Source=t^0.1", "Output/Probes=0.5")
        self.assertAlmostEqual(found, 0.139619, delta=1.5e-5)

    def test_an_order_just_above_one_does_not_ring(self):
        curves = []
        for order in (1, 1.001):
            self.solve(*LINE, f"Equation/Fractional order={order}", "Boundary/Dirichlet value=1",
                       "Output/Probes=0.03125", "Output/Times=log(1e-3, 1, 40)")
            curves.append(self.probes()[1])
        self.assertLess(curves[1].max(), 1 + 1e-3)
        self.assertLess(abs(curves[1] - curves[0]).max(), 5e-3)

    def test_every_pulse_counts(self):
        month = 30 * 86400
        for source, end, integral in [
                (daily(600), month, 18000), (daily(60), month, 1800), (daily(1), month, 30),
                ("exp(-(sin(pi*t)/1e-3)^2)", 20, 0.02 / math.sqrt(math.pi)),
                ("if(t<1e-3,1e3,0)+40*exp(-((t-0.4)/1e-3)^2)", 1, 1 + 0.04 * math.sqrt(math.pi)),
                ("if(t<1e-6,1e6,0)+if(t>0.6 & t<0.601,50,0)", 1, 1.05),
                ("if(t>0.3 & t<0.3+1e-9,1e9,0)", 1, 1), ("if(t>1e9 & t<1e9+1,1,0)", 3e9, 1),
                ("if(t>1e9 & t<1e9+0.01,100,0)", 3e9, 1),
                ("if(t/3600>5 & t/3600<5.001,1,0)", 86400, 3.6), ("t^(-0.5)", 1, 2),
                ("sin(64*pi*t)^2", 1, 0.5)]:
            with self.subTest(source=source):
                found = self.probe(*CLOSED, f"Equation/Source={source}", f"Time/End time={end}")
                self.assertAlmostEqual(found / integral, 1, delta=1e-4)

    def test_a_short_pulse_in_one_place(self):
        """What is left at the end is 4e-6 of the peak."""
        problem = ["Output/Probes=0.25, 0.75", "Output/Snapshots=0"]
        place = "abs(x-0.25)<1/128 & abs(y-0.75)<1/128"
        found = self.probe(*problem, f"Equation/Source=if(t>0.3 & t<0.301 & {place},1e6,0)")
        equal_steps = self.probe(*problem, "Time/Steps=10000",
                                 f"Equation/Source space factors=if({place},1e6,0)",
                                 "Equation/Source time factors=if(t>0.3 & t<0.301,1,0)")
        self.assertAlmostEqual(found / equal_steps, 1, delta=1e-2)

    def test_a_long_table_of_rough_measurements(self):
        draw = np.random.default_rng(1)
        times, values = np.cumsum([0, *draw.uniform(0.2, 1.8, 400)]), draw.normal(3, 1, 401)
        self.write("q.csv", "t,q\n" + "".join(f"{t},{q}\n" for t, q in zip(times, values)))
        self.solve(*CLOSED, "Equation/Tables=q=q.csv", "Equation/Source=q(t)",
                   f"Time/End time={times[-1]}", f"Output/Times={times[77]}, {times[-1]}")
        integral = np.cumsum(np.diff(times) * (values[1:] + values[:-1]) / 2)
        np.testing.assert_allclose(self.probes()[1][1:, 0], integral[[76, -1]], rtol=1e-4)

    def test_a_spot_with_a_sharp_edge_that_moves(self):
        """The quadrature points enter it one by one, and each for the same time."""
        spot = [*CLOSED, "Domain/Cells=20", "Boundary/Neumann ids=",
                "Boundary/Periodic directions=x", "Equation/Source=if(cos(2*pi*(x-t))>0.5,1,0)"]
        self.assertAlmostEqual(self.solve(*spot, "Time/Accuracy=1e-4")["content"], 1 / 3,
                               delta=1e-4 / 3)
        for ranks in (1, 2):
            report = self.solve(*spot, ranks=ranks)
            self.assertIn("sharp edge that moves", report["warning"])
            self.assertAlmostEqual(report["content"], 1 / 3, delta=1e-3)
        kink = self.probe(*CLOSED, "Domain/Cells=20", "Equation/Source=if(x<t, (t-x)^3, 0)",
                          "Equation/Diffusion coefficient=1e6")
        self.assertAlmostEqual(kink, 1 / 20, delta=5e-6)

    def test_a_jump_at_the_end_time_is_not_felt(self):
        steady = self.probe(*LINE, "Boundary/Dirichlet value=1", "Output/Probes=0.01")
        found = self.probe(*LINE, "Boundary/Dirichlet value=if(t<1,1,0)", "Output/Probes=0.01")
        self.assertAlmostEqual(found, steady, delta=1e-4)

    def test_a_daily_cycle_over_a_year(self):
        self.solve(*CLOSED, "Equation/Source=2*pi*cos(2*pi*t)", "Time/End time=365",
                   "Time/Accuracy=1e-6")
        times, values = self.probes()
        np.testing.assert_allclose(values[:, 0], np.sin(2 * np.pi * times), atol=2e-6, rtol=0)

    def test_terms_that_need_a_positive_u_survive_the_dip_after_a_jump(self):
        """Both come to rest: at u^2 = x, and at u = (1 - x / 2)^4."""
        rest = [*LINE, "Equation/Fractional order=1", "Time/End time=30", "Output/Probes=0.5"]
        found = self.probe(*rest, "Equation/Diffusion coefficient=u",
                           "Boundary/Dirichlet value=if(t>1,x,0)")
        self.assertAlmostEqual(found, math.sqrt(0.5), delta=1e-4)
        found = self.probe(*rest, "Equation/Nonlinear source=-3*sqrt(u)",
                           "Boundary/Dirichlet value=(1-x/2)^4")
        self.assertAlmostEqual(found, 0.75 ** 4, delta=1e-4)
        self.refused("must be zero or positive", *rest, "Equation/Diffusion coefficient=1+10*u",
                     "Boundary/Dirichlet value=if(t>1,x-0.3,0)", status=1)

    def test_nonlinear_terms_with_exact_solutions(self):
        logistic = self.probe(*CLOSED, "Equation/Initial value=1e-3", "Time/End time=8",
                              "Equation/Nonlinear source=u*(1-u)", "Time/Accuracy=1e-8")
        self.assertAlmostEqual(logistic, 1 / (1 + 999 * math.exp(-8)), delta=1e-8)
        steep = self.probe(*CLOSED, "Equation/Initial value=1", "Time/End time=0.99",
                           "Equation/Nonlinear source=u^2")
        self.assertAlmostEqual(steep, 100, delta=1e-2)
        root = self.probe(*CLOSED, "Equation/Fractional order=0.5", "Time/Accuracy=1e-7",
                          "Equation/Source=sqrt(pi)/2+t^1.5", "Equation/Nonlinear source=-u^3")
        self.assertAlmostEqual(root, 1, delta=1e-7)

    def test_a_solution_that_stays_constant(self):
        report = self.solve("Equation/Initial value=300", "Boundary/Dirichlet value=300",
                            "Output/Probes=0.3, 0.4")
        self.assertAlmostEqual(report["probes"][0], 300, delta=1e-12)
        self.assertNotIn("warning", report)


class Accuracy(TimeTest):
    def test_every_method_reaches_it(self):
        for method, accuracy, ranks in [("auto", 1e-2, 1), ("auto", 1e-10, 1), ("direct", 1e-3, 2),
                                        ("gmres", 1e-8, 3), ("ncg", 1e-6, 1), ("stepping", 1e-7, 2),
                                        ("low rank", 1e-5, 2)]:
            report = self.solve(*MODE, f"Time/Accuracy={accuracy}", f"Solver/Method={method}",
                                ranks=ranks)
            self.assertLess(report["max_error"], accuracy, method)
            self.assertLess(report["estimated_time_error"], accuracy, method)

    def test_a_smooth_wave_to_ten_digits(self):
        report = self.solve(*MODE, "Equation/Fractional order=1.7", "Time/End time=3",
                            "Time/Accuracy=1e-10")
        self.assertLess(report["max_error"], 1e-10)

    def test_a_run_can_be_repeated(self):
        stored = self.solve(*COLUMN, "Time/End time=24", "Time/Accuracy=1e-5")
        self.assertEqual(json.loads((self.folder / "output" / "summary.json").read_text())["steps"],
                         stored["steps"])
        again = self.solve(file="output/parameters-used.prm")
        for name in ("probes", "steps", "estimated_time_error"):
            self.assertEqual(again[name], stored[name])

    def test_an_estimate_is_never_below_rounding(self):
        report = self.solve("Dimension=1", "Equation/Initial value=101325+1e-4*sin(pi*x)",
                            "Boundary/Dirichlet value=101325", "Time/Accuracy=1e-9", status=1)
        self.assertGreater(report["estimated_time_error"], 1e-8)
        self.assertIn("ounding", report["error"])

    def test_keys_that_are_set_in_vain_are_named(self):
        for key, value in [("Scheme", "BDF2"), ("Grading", 2), ("Stages", 2)]:
            report = self.solve(*MODE, f"Time/{key}={value}")
            self.assertIn(f"{key} has no effect", report["messages"])
            self.assertLess(report["max_error"], 1e-4)

    def test_refusals_name_the_key(self):
        self.refused(["Time/Accuracy", "noise"], "Equation/Source=rand()", "Time/Accuracy=1e-3")
        self.refused(["Time/Accuracy", "pulses"], *CLOSED, f"Equation/Source={daily(0.01)}",
                     f"Time/End time={30 * 86400}")
        for value in ("-1e-3", "1", "1e-11", "fine"):
            self.refused("Time/Accuracy", f"Time/Accuracy={value}")
        self.refused(["Time/Steps", "100000000"], "Time/Steps=100000001")
        self.refused("Time/Stages", "Time/Stages=9")
        self.assertFalse((self.folder / "output" / "summary.json").exists())


class FixedSteps(TimeTest):
    def test_they_are_solved_as_given(self):
        for keys in (["Time/Steps=64"], ["Time/Accuracy=0"]):
            report = self.solve(*MODE, *keys)
            self.assertEqual((report["scheme"], report["steps"]), ("L1", 64))
            self.assertAlmostEqual(report["max_error"], 0.106, delta=1e-3)

    def test_radau_of_order_one_is_the_pade_approximation(self):
        z = -RATE / 4
        factors = {1: 1 / (1 - z), 2: (1 + z / 3) / (1 - 2 * z / 3 + z * z / 6),
                   3: (1 + 2 * z / 5 + z * z / 20) / (1 - 3 * z / 5 + 3 * z * z / 20 - z ** 3 / 60)}
        for stages, factor in factors.items():
            self.solve(*SINE, "Equation/Fractional order=1", "Time/Scheme=Radau", "Time/Steps=4",
                       f"Time/Stages={stages}", "Output/Probes=0.5")
            times, values = self.probes()
            np.testing.assert_allclose(times, [0, 0.25, 0.5, 0.75, 1])
            np.testing.assert_allclose(values[:, 0], factor ** np.arange(5), atol=1e-9)

    def test_graded_radau_keeps_its_order(self):
        errors = [abs(self.probe(*SINE, "Time/Scheme=Radau", "Time/Grading=optimal",
                                 f"Time/Steps={n}", "Output/Probes=0.5", "Solver/Tolerance=1e-12")
                      - mode(0.5, [1])[0]) for n in (4, 8)]
        self.assertLess(errors[1], errors[0] / 12)

    def test_no_scheme_loses_or_adds_mass_at_a_pulse(self):
        for scheme in SCHEMES:
            fixed = ["Time/End time=16", "Time/Steps=64", f"Time/Scheme={scheme}"]
            for pulse in ("t<=1", "t<1", "t>0 & t<1", "t>0.1 & t<1.1"):
                report = self.solve(*CLOSED, *fixed, f"Equation/Source=if({pulse},1,0)")
                self.assertAlmostEqual(report["content"], 1, delta=1e-9, msg=(scheme, pulse))

    def test_noise_in_time_gets_fixed_steps(self):
        report = self.solve(*LINE, "Equation/Source=rand()")
        self.assertEqual(report["steps"], 64)
        self.assertIn("Time/Steps", report["warning"])


class OutputTimes(TimeTest):
    def test_rows_come_at_exactly_these_times(self):
        for text, times in [("0.5, 1, 0.125", [0.125, 0.5, 1]), ("0; 1/3", [1 / 3]),
                            ("linear(0.1, 1, 10)", [k / 10 for k in range(1, 11)]),
                            ("LOG(1e-8, 1e-2, 4), 0.7", [1e-8, 1e-6, 1e-4, 1e-2, 0.7])]:
            self.solve(*SINE, "Output/Probes=0.5", f"Output/Times={text}", "Time/Accuracy=1e-7")
            found, values = self.probes()
            np.testing.assert_allclose(found, [0, *times], rtol=1e-14)
            np.testing.assert_array_equal(self.table("balance.csv")[:, 0], found)
            np.testing.assert_allclose(values[1:, 0], mode(0.5, times), atol=1e-7, rtol=0)

    def test_snapshots_come_at_exactly_these_times_with_enough_digits(self):
        self.solve(*SINE, "Output/Snapshot times=1e-3, 0.37", "Time/Accuracy=1e-8")
        times, _, values = snapshots(self.folder / "output")
        np.testing.assert_allclose(times, [1e-3, 0.37])
        np.testing.assert_allclose(values.max(axis=1), mode(0.5, times), atol=1e-8, rtol=0)

    def test_fixed_steps_give_values_between_them(self):
        for scheme in SCHEMES:
            self.solve(*CLOSED, "Equation/Source=2", "Time/Steps=7", f"Time/Scheme={scheme}",
                       "Output/Times=0.8, 0.9")
            times, values = self.probes()
            np.testing.assert_allclose(times, [0, 0.8, 0.9])
            np.testing.assert_allclose(values[:, 0], 2 * times, atol=2e-3, err_msg=scheme)

    def test_without_times_the_rows_are_dense_enough_to_plot(self):
        self.solve(*SINE, "Output/Probes=0.5")
        times, values = self.probes()
        self.assertLessEqual(times[1], 1e-3)
        between = (times[2:] + times[1:-1]) / 2
        np.testing.assert_allclose(np.interp(between, times, values[:, 0]), mode(0.5, between),
                                   atol=2e-3, rtol=0)

    def test_bad_times_are_refused(self):
        for key in ("Output/Times", "Output/Snapshot times"):
            for text in ("2", "-0.1", "soon", "log(0, 1, 5)", "linear(0, 1)", "linear(0, 1, 2.5)",
                         "linear(0, 1, 1e9)", "0,1, 1,0"):
                self.refused(key, f"{key}={text}")


if __name__ == "__main__":
    unittest.main()
