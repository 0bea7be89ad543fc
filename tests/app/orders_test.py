"""Several orders, and orders above 1, against Laplace inversion."""
import unittest

import numpy as np
from laplace import invert
from program import ProgramTest

CELLS = 10
EIGENVALUE = (2 * CELLS * np.sin(np.pi / 2 / CELLS)) ** 2


def mode(orders, value, rate, times):
    """For one order this is value E_alpha(z) + rate t E_(alpha,2)(z), with z = -lambda t^alpha."""
    def transform(s):
        given = sum(weight * s ** alpha * (value / s + (alpha > 1) * rate / s ** 2)
                    for alpha, weight in orders.items())
        return given / (sum(weight * s ** alpha for alpha, weight in orders.items()) + EIGENVALUE)
    return invert(transform, times)


class Orders(ProgramTest):
    def errors(self, orders, value, rate, *keys, offset=0, unit=1, **options):
        """At up to 100 times, for a mode of the differences, which so have no error in space. The
        run takes `unit` for what is 1 in the reference."""
        self.report = self.solve(
            "Dimension=1", f"Domain/Cells={CELLS}", "Space/Discretization=finite differences",
            "Equation/Fractional order=" + "; ".join(map(str, orders)),
            "Equation/Order weights=" + "; ".join(f"{w}*{unit}^{a}" for a, w in orders.items()),
            f"Equation/Initial value={offset}+{value}*sin(pi*x)", f"Time/End time={2 * unit}",
            "Equation/Initial rate=" + (f"{rate}/{unit}*sin(pi*x)" if rate else "0"),
            f"Boundary/Dirichlet value={offset}", "Output/Probes=0.5", "Output/Snapshots=0",
            "Solver/Tolerance=1e-10", *keys, **options)
        times, values = self.probes()
        some = np.unique(np.linspace(1, len(times) - 1, 100, dtype=int))
        return abs(values[some, 0] - offset - mode(orders, value, rate, times[some] / unit))

    def order(self, orders, value, rate, scheme):
        """In the second half of the time."""
        coarse, fine = (self.errors(orders, value, rate, f"Time/Scheme={scheme}",
                                    f"Time/Steps={n}")[50:].max() for n in (500, 1500))
        return np.log(coarse / fine) / np.log(3)

    def test_the_reference_is_the_mittag_leffler_function(self):
        self.errors({1.7: 1}, 1, 0, "Time/Steps=300", "Time/Scheme=BDF2",
                    f"Equation/Exact solution=sin(pi*x)*mittag_leffler(1.7, -{EIGENVALUE}*t^1.7)")
        times, values = self.probes()
        self.assertAlmostEqual(abs(values[1:, 0] - mode({1.7: 1}, 1, 0, times[1:])).max(),
                               self.report["max_error"], delta=1e-8)

    def test_a_wave_mode_is_of_second_order_with_bdf2(self):
        for alpha in (1.05, 1.5, 1.95):
            for value, rate in [(1, 0), (0, 1)]:
                self.assertAlmostEqual(self.order({alpha: 1}, value, rate, "BDF2"), 2, delta=0.05,
                                       msg=(alpha, value))

    def test_a_wave_mode_has_the_order_of_l1(self):
        for alpha in (1.6, 1.8):
            for value, rate in [(1, 0), (0, 1)]:
                self.assertAlmostEqual(self.order({alpha: 1}, value, rate, "L1"), 3 - alpha,
                                       delta=0.15, msg=(alpha, value))

    def test_several_orders(self):
        for orders, rate, scheme, order in [
                ({1: 1, 0.3: 4}, 0, "BDF2", 2), ({0.2: 0.5, 0.8: 2, 0.5: 1}, 0, "L1", 1),
                ({0.4: 1, 0.7: 3}, 0, "Grunwald", 1), ({0.4: 1, 0.7: 3}, 0, "L1-2", 1),
                ({1: 0.5, 1.8: 1}, 2, "BDF2", 2), ({0.5: 2, 1: 1, 1.7: 1, 1.2: 1}, -3, "L1", 1.3)]:
            self.assertGreater(self.order(orders, 1, rate, scheme), order - 0.1, orders)

    def test_every_method_in_any_units(self):
        for scheme, error in [("BDF2", 5e-4), ("L1", 1e-2)]:
            expected = self.errors({1.6: 1, 0.5: 0.3}, 1, 2, f"Time/Scheme={scheme}",
                                   "Time/Steps=333")
            self.assertLess(expected.max(), error)
            for method, ranks, unit in [("direct", 3, 1e-6), ("gmres", 2, 1), ("stepping", 1, 3e7),
                                        ("low rank", 1, 1e3)]:
                found = self.errors({1.6: 1, 0.5: 0.3}, 1, 2, f"Time/Scheme={scheme}",
                                    "Time/Steps=333", f"Solver/Method={method}", offset=300,
                                    unit=unit, ranks=ranks)
                np.testing.assert_allclose(found, expected, atol=2e-8, err_msg=method)

    def test_an_accuracy_is_met(self):
        for orders, rate in [({1.1: 1}, 0), ({1.5: 1}, 5), ({1.9: 1, 1: 0.2}, 0),
                             ({1: 1, 0.3: 4}, 0), ({0.2: 1, 0.6: 0.01}, 0)]:
            for accuracy in (1e-2, 3e-4):
                errors = self.errors(orders, 1, rate, f"Time/Accuracy={accuracy}")
                self.assertLess(errors.max(), accuracy * np.ptp([0, *self.probes()[1][:, 0]]),
                                (orders, accuracy))

    def test_an_accuracy_holds_right_after_a_jump(self):
        """Two cells have one unknown, with D^alpha u + 2000 u = 2000 from t = 0.5 on."""
        self.solve("Dimension=1", "Domain/Cells=2", "Space/Discretization=finite differences",
                   "Equation/Fractional order=1.3", "Equation/Diffusion coefficient=250",
                   "Boundary/Dirichlet value=t>0.5", "Time/Accuracy=3e-3", "Output/Probes=0.5")
        times, values = self.probes()
        soon = np.flatnonzero(times > 0.5)[:400]
        exact = invert(lambda s: 2000 / (s * (s ** 1.3 + 2000)), times[soon] - 0.5)
        self.assertLess(abs(values[soon, 0] - exact).max(), 3e-3 * exact.max())

    def test_a_wave_in_a_rough_medium_with_a_moving_boundary(self):
        """The methods share nothing but the system."""
        found = []
        for method in ("stepping", "gmres", "low rank"):
            self.solve("Domain/Cells=13, 9", "Equation/Fractional order=1.4", "Time/Steps=75",
                       "Equation/Diffusion coefficient=1+4*rand()", "Equation/Initial rate=3*x",
                       "Boundary/Dirichlet value=x*sin(3*t)", "Equation/Initial value=rand()",
                       "Output/Probes=0.3, 0.4; 0.9, 0.5", f"Solver/Method={method}")
            found.append(self.probes()[1])
        self.assertLess(np.ptp(found, axis=0).max(), 1e-5)

    def test_very_many_steps_warn_of_rounding(self):
        keys = ["Dimension=1", "Domain/Cells=1", "Boundary/Neumann ids=0, 1", "Time/Steps=20000",
                "Equation/Fractional order=1.9", "Equation/Initial rate=1",
                "Equation/Exact solution=t"]
        self.assertIn("rounding alone", self.solve(*keys, "Solver/Tolerance=1e-10")["warning"])
        report = self.solve(*keys, "Solver/Tolerance=1e-9")
        self.assertNotIn("warning", report)
        self.assertLess(report["max_error"], 1e-7)

    def test_what_is_not_supported_is_named(self):
        wave = "Equation/Fractional order=0.5; 1.5"
        for scheme in ("L1-2", "L2-1sigma", "Grunwald"):
            self.refused(f"The {scheme} scheme takes no Fractional order above 1", wave,
                         f"Time/Scheme={scheme}", "Time/Steps=9")
        self.refused("L1 needs equal steps", wave, "Time/Grading=2", "Time/Steps=9")
        self.refused("L2-1sigma scheme takes only one Fractional order", "Time/Scheme=L2-1sigma",
                     "Equation/Fractional order=0.5; 0.6", "Time/Steps=9")
        self.refused("An Initial rate needs a Fractional order above 1", "Equation/Initial rate=x")
        self.refused("has 2 entries, but Order weights has 3", wave,
                     "Equation/Order weights=1; 2; 3")
        self.refused(["Order weights", "positive"], wave, "Equation/Order weights=0; 0")
        self.refused(["Fractional order", "is 2.5"], "Equation/Fractional order=0.5; 2.5")


if __name__ == "__main__":
    unittest.main()
