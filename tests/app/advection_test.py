"""A velocity, with every method, against Laplace inversion and exact solutions."""
import unittest

import numpy as np
from laplace import invert
from layers import layers
from program import AMG, ProgramTest

DIFFERENCES = "Space/Discretization=finite differences"
PLACES = [0.25, 0.6, 1]


def column(peclet, beta, x, times):
    """u_t + beta D^0.3 u + u_x = u_xx / peclet, with u = 1 at x = 0 and no slope at x = 1."""
    def transform(s):
        root = np.sqrt(1 + 4 * (s + beta * s ** 0.3) / peclet)
        up, down = peclet * (1 + root) / 2, peclet * (1 - root) / 2
        return ((up * np.exp(down * x) - down * np.exp(down + up * (x - 1)))
                / (s * (up - down * np.exp(down - up))))
    return invert(transform, times)


def column_keys(peclet, beta, length=1, time=1):
    """That column, in units in which it has this length and the water takes this time."""
    return ["Dimension=1", f"Domain/Upper corner={length}", "Equation/Fractional order=1; 0.3",
            f"Equation/Order weights=1; {beta}*{time}^-0.7", f"Equation/Velocity={length / time}",
            f"Equation/Diffusion coefficient={length ** 2 / time / peclet}",
            "Boundary/Dirichlet value=1", "Boundary/Neumann ids=1", f"Time/End time={3 * time}",
            "Output/Snapshots=0", "Output/Probes=" + "; ".join(str(x * length) for x in PLACES)]


class Advection(ProgramTest):
    def column_error(self, peclet, beta, time=1, offset=0):
        times, values = self.probes()
        later = np.unique(np.searchsorted(times, time * np.linspace(0.1, 2.99, 60)))
        exact = np.array([column(peclet, beta, x, times[later] / time) for x in PLACES]).T
        return abs(values[later] - offset - exact).max()

    def test_the_inversion(self):
        times = np.array([1e-3, 0.7, 40])
        np.testing.assert_allclose(invert(lambda s: s / (s * s + 4), times), np.cos(2 * times),
                                   atol=1e-8)

    def test_a_mobile_immobile_column_is_of_second_order(self):
        for peclet in (10, 30, 100):
            for space in ("Space/Degree=1", DIFFERENCES):
                errors = []
                for n in (300, 900):
                    report = self.solve(*column_keys(peclet, 0.8), space, f"Domain/Cells={n}",
                                        f"Time/Steps={3 * n}", "Time/Scheme=BDF2")
                    self.assertNotIn("warning", report)
                    errors.append(self.column_error(peclet, 0.8))
                self.assertGreater(errors[0] / errors[1], 8, (peclet, space, errors))
                self.assertLess(errors[1], 2e-4, (peclet, space))

    def test_every_method_solves_the_column_in_any_units(self):
        length, time = 0.3, 4e4
        for method, solver, ranks in [
                ("gmres", "auto", 1), ("gmres", "auto", 3), ("ncg", "auto", 1),
                ("low rank", "auto", 1), ("low rank", AMG, 2), ("stepping", "transforms", 1),
                ("stepping", "factorization", 2), ("stepping", AMG, 1)]:
            with self.subTest(method=method, solver=solver):
                report = self.solve(
                    *column_keys(10, 2, length, time), "Domain/Cells=200", "Time/Steps=800",
                    "Time/Scheme=BDF2", f"Solver/Method={method}", "Equation/Initial value=1e5",
                    f"Solver/Spatial solver={solver}", "Boundary/Dirichlet value=1e5+1",
                    ranks=ranks)
                self.assertEqual(report["method"], method)
                self.assertLess(self.column_error(10, 2, time, 1e5), 3e-4)

    def test_an_accuracy_is_met(self):
        for peclet, accuracy in [(10, 1e-3), (100, 1e-2), (100, 2e-3)]:
            report = self.solve(*column_keys(peclet, 0.8), "Domain/Cells=200", "Space/Degree=2",
                                f"Time/Accuracy={accuracy}")
            self.assertLess(report["estimated_time_error"], accuracy)
            self.assertLess(self.column_error(peclet, 0.8), accuracy)

    def test_the_orders_in_space_with_a_turning_flow(self):
        """u = t exp(x) cos(y + z), on which L1 makes no error."""
        for dim, space, order in [(2, "Space/Degree=1", 2), (2, DIFFERENCES, 2),
                                  (2, "Space/Degree=2", 3), (3, "Space/Degree=1", 2)]:
            s, slope = ("y+z", "(x*y+1)") if dim == 3 else ("y", "x*y")
            source = (f"exp(x)*((sqrt(t)/gamma(1.5)+t*(3-y+{dim - 2}))*cos({s})"
                      f"-t*{slope}*sin({s}))")
            coarse, fine = (self.solve(
                f"Dimension={dim}", f"Domain/Cells={n}", space, "Time/Steps=3",
                "Equation/Velocity=3-y; x*y" + "; 1" * (dim == 3), f"Equation/Source={source}",
                f"Boundary/Dirichlet value=t*exp(x)*cos({s})", "Solver/Tolerance=1e-11",
                f"Equation/Exact solution=t*exp(x)*cos({s})")["max_error"] for n in (7, 14))
            self.assertGreater(np.log2(coarse / fine), order - 0.15, (dim, space))

    def test_a_velocity_for_each_material(self):
        """u is linear in space and time, so there is no error of discretisation."""
        u = "300+t*(x-5e5+2*y)"
        for triangles, method in [(True, "stepping"), (False, "low rank")]:
            report = self.solve(
                "Domain/Mesh file=" + self.write("a.msh", layers(triangles, origin=(5e5, 0))),
                f"Solver/Method={method}", "Equation/Velocity=if(material==sand, 4, 0.01); 1",
                "Equation/Source=sqrt(t)/gamma(1.5)*(x-5e5+2*y)+t*if(material==sand, 6, 2.01)",
                "Equation/Initial value=300", f"Boundary/Dirichlet value={u}",
                f"Equation/Exact solution={u}", "Time/Steps=9", "Solver/Tolerance=1e-10")
            self.assertLess(report["max_error"], 1e-8)

    def test_a_flow_in_the_source_is_not_upwinded_and_gets_a_warning(self):
        layer = ["Dimension=1", "Equation/Diffusion coefficient=0.004", "Time/End time=1e6",
                 "Boundary/Dirichlet value=x", "Equation/Fractional order=1", "Time/Steps=4",
                 "Equation/Nonlinear source=-ux",
                 "Output/Probes=" + "; ".join(str(k / 125) for k in range(110, 125))]
        warning = self.solve(*layer, "Domain/Cells=25")["warning"]
        self.assertIn("The cell Peclet number |v| h / (2 a) is 5.", warning)
        self.assertLess(self.probes()[1][-1].min(), -0.1)
        self.assertNotIn("warning", self.solve(*layer, "Domain/Cells=125"))
        self.assertGreater(self.probes()[1][-1].min(), -1e-6)

    def test_the_warning_sees_a_few_steps_of_weak_diffusion(self):
        report = self.solve("Dimension=1", "Domain/Cells=20", "Boundary/Dirichlet value=x",
                            "Equation/Velocity=1", "Time/Steps=1000",
                            "Equation/Diffusion coefficient=if(0.3005<t<0.3035, 0.001, 1)")
        self.assertIn("(2 a) is 25.", report["warning"])

    def test_what_is_not_supported_is_named(self):
        flow = "Equation/Velocity=1; 2"
        self.refused("Method = direct does not take a Velocity", flow, "Solver/Method=direct")
        self.refused("Spatial solver = multigrid does not take a Velocity", flow,
                     "Solver/Spatial solver=multigrid")
        self.refused("Scaling = on does not take a Velocity", flow, "Solver/Scaling=on")
        self.refused(["Equation/Velocity", "1 entries in 2D"], "Equation/Velocity=1")
        self.refused(["Equation/Velocity", "must not depend on u"], "Equation/Velocity=u; 0")
        self.refused(["Equation/Velocity", "nan"], "Equation/Velocity=sqrt(x-0.5); 0", ranks=2)


if __name__ == "__main__":
    unittest.main()
