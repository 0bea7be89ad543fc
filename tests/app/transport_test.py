"""Dispersion, drift and coefficients in time, against closed forms and the balance."""
import unittest

import numpy as np

from layers import layers
from program import ProgramTest

FIRST = "Equation/Fractional order=1"


class Transport(ProgramTest):
    cells = "auto"

    def balance(self):
        return np.genfromtxt(self.folder / "output" / "balance.csv", delimiter=",", names=True)

    def test_a_plume_at_30_degrees(self):
        along, across = "(x*cos(pi/6)+y/2-t)", "(y*cos(pi/6)-x/2)"
        plume = f"5/(t+5)*exp(-({along}^2+10*{across}^2)/(4*(t+5)))"
        report = self.solve(
            FIRST, "Domain/Lower corner=-15, -10", "Domain/Upper corner=45, 30", "Time/End time=15",
            "Equation/Velocity=cos(pi/6); 0.5", "Equation/Dispersivity=1; 0.1",
            "Equation/Diffusion coefficient=0", f"Equation/Initial value={plume}",
            f"Equation/Exact solution={plume}", "Output/Snapshots=0")
        self.assertLess(report["max_error"], 1e-3)

    def test_cells_below_twice_the_dispersivity_do_not_widen_a_plume(self):
        """Upwinding would halve its peak."""
        for transverse in 0.1, 0:
            along, across = "((x-20)*0.8+(y-20)*0.6-t)", "((y-20)*0.8-(x-20)*0.6)"
            width = f"(18+{4 * transverse}*t)"
            plume = f"18/sqrt((18+4*t)*{width})*exp(-{along}^2/(18+4*t)-{across}^2/{width})"
            report = self.solve(
                FIRST, "Domain/Upper corner=60", "Domain/Cells=37", "Time/End time=10",
                "Equation/Velocity=0.8; 0.6", f"Equation/Dispersivity=1; {transverse}",
                "Equation/Diffusion coefficient=0", f"Equation/Initial value={plume}",
                f"Equation/Exact solution={plume}", "Output/Snapshots=0")
            self.assertNotIn("upwinded", report["messages"])
            self.assertLess(report["max_error"], 0.02)

    def test_a_drift_keeps_the_content_and_finds_its_steady_state(self):
        for keys, values in [
                (["Domain/Lower corner=-1", "Equation/Drift=-2*x", "Output/Probes=0",
                  "Equation/Diffusion coefficient=0.08"], [3.9894]),
                (["Equation/Drift=0.3", "Equation/Diffusion coefficient=0.1", "Output/Probes=0; 1"],
                 [0.15719, 3.15719])]:
            self.solve("Dimension=1", FIRST, "Boundary/Neumann ids=0, 1", "Time/End time=50",
                       "Equation/Initial value=1", *keys)
            np.testing.assert_allclose(self.probes()[1][-1], values, rtol=1e-3)
            content = self.balance()["content"]
            np.testing.assert_allclose(content, content[0], rtol=1e-9)

    def test_what_has_passed_closes_the_balance(self):
        for ranks, triangles in (1, True), (2, False):
            self.solve("Domain/Mesh file=" + self.write("a.msh", layers(triangles)), FIRST,
                       "Equation/Drift=sin(t)*x; t", "Equation/Cross diffusion=0.4*t",
                       "Boundary/Neumann ids=2, 9", "Boundary/Robin coefficient=3*t",
                       "Equation/Initial value=if(material==sand, 1, 0)", "Time/Steps=9",
                       ranks=ranks)
            table = self.balance()
            passed = sum(table[f"passed_{part}"] for part in (2, 5, 8, 9))
            self.assertGreater(passed[-1], 0.5)
            np.testing.assert_allclose(table["content"] + passed, 0.9, rtol=1e-6)

    def test_corners_follow_a_drift_in_time(self):
        """u = exp(x + y + t) solves the equation with the drift (t, 1 - t)."""
        self.solve(FIRST, "Domain/Cells=6", "Space/Degree=3", "Equation/Drift=t; 1-t",
                   "Equation/Initial value=exp(x+y)", "Boundary/Dirichlet value=exp(x+y+t)",
                   "Output/Times=1")
        last = self.balance()[-1]
        np.testing.assert_allclose([last["passed_0"], last["passed_2"]],
                                   [(np.e - 1) * (np.e - 2), np.e - 1], rtol=1e-4)

    def test_corners_follow_a_diffusion_in_time(self):
        """u = exp(x + y + t + t^2) solves the equation with the diffusion 1/2 + t."""
        self.solve(FIRST, "Domain/Cells=6", "Space/Degree=3", "Output/Times=1",
                   "Equation/Diffusion coefficient=0.5+t", "Equation/Initial value=exp(x+y)",
                   "Boundary/Dirichlet value=exp(x+y+t+t^2)")
        last = self.balance()[-1]
        np.testing.assert_allclose([last["passed_0"], last["passed_2"]],
                                   (np.e - 1) * (np.e ** 2 - 1) / 2, rtol=1e-4)

    def test_a_drift_that_converges_is_no_unstable_state(self):
        report = self.solve(
            "Dimension=1", FIRST, "Domain/Cells=100", "Boundary/Neumann ids=0, 1",
            "Equation/Drift=-3*x*(1+t)", "Equation/Diffusion coefficient=0.01", "Time/End time=10",
            "Equation/Nonlinear source=-u^2", "Equation/Initial value=exp(-100*(x-0.5)^2)")
        self.assertNotIn("unstable", report["messages"])

    def test_a_tensor_must_stay_definite(self):
        keys = [FIRST, "Boundary/Dirichlet value=1", "Equation/Cross diffusion=0.5"]
        for diagonal, ranks in ("1-0.9*t", 1), ("0.1+t", 1), ("1-0.7*u", 1), ("1-0.7*u*(x>0.8)", 2):
            self.refused(["Cross diffusion, at t = ", "not positive definite"], *keys,
                         f"Equation/Diffusion coefficient={diagonal}", "Domain/Cells=16",
                         ranks=ranks)
        self.refused(["Cross diffusion, at t = ", "not positive definite"],
                     "Equation/Cross diffusion=2*t")
        self.solve(*keys, "Equation/Diffusion coefficient=1-0.4*u*t", "Domain/Cells=16")

    def test_a_flow_and_a_reaction_in_time(self):
        report = self.solve(
            "Dimension=1", FIRST, "Boundary/Periodic directions=x", "Equation/Velocity=1+sin(5*t)",
            "Equation/Diffusion coefficient=0.01", "Equation/Initial value=sin(2*pi*x)",
            "Equation/Reaction coefficient=if(t<0.5, 0, 1)", "Equation/Exact solution="
            "exp(-0.04*pi^2*t-max(t-0.5, 0))*sin(2*pi*(x-t-(1-cos(5*t))/5))")
        self.assertLess(report["max_error"], 1e-3)

    def test_refusals_name_the_cause(self):
        self.refused("not positive definite", "Equation/Cross diffusion=2")
        self.refused(["Dispersivity", "zero or positive"], "Domain/Cells=30",
                     "Equation/Dispersivity=1-1.5*(x>0.96 & y>0.96); 0", "Equation/Velocity=1; 0")
        self.refused("longitudinal; transverse", "Equation/Dispersivity=1",
                     "Equation/Velocity=1; 0")
        self.refused("Cross diffusion", "Equation/Cross diffusion=0.5",
                     "Space/Discretization=finite differences")


if __name__ == "__main__":
    unittest.main()
