"""balance.csv closes, and its fluxes are the true ones."""
import math
import unittest

import numpy as np
from layers import layers
from program import ROOT, ProgramTest

DIFFERENCES = "Space/Discretization=finite differences"
TIGHT = ["Output/Snapshots=0", "Solver/Tolerance=1e-11"]


def l1(alpha, times, values):
    """The L1 derivative at each step."""
    slopes = np.diff(values) / np.diff(times)
    ages = np.maximum(times[1:, None] - times, 0)
    ages = np.where(ages > 0, ages ** (1 - alpha), 0)
    return (ages[:, :-1] - ages[:, 1:]) @ slopes / math.gamma(2 - alpha)


def fluxes_in(table):
    return tuple(name for name in table.dtype.names if name.startswith("flux_"))


class Balance(ProgramTest):
    def balance(self, *assignments, **options):
        report = self.solve(*assignments, **options)
        table = np.genfromtxt(self.folder / "output" / "balance.csv", delimiter=",", names=True)
        self.assertEqual(table.dtype.names[:2], ("t", "content"))
        if "estimated_time_error" not in report:
            self.assertEqual(len(table), report["steps"] + 1)
        self.assertEqual(table["content"][-1], report["content"])
        return table

    def assert_closes(self, table, source, decay=0, alpha=0.7):
        """The reaction is `decay` times the capacity."""
        fluxes = np.array([table[name] for name in fluxes_in(table)])
        outflow = fluxes.sum(axis=0) + decay * table["content"]
        change = l1(alpha, table["t"], table["content"])
        self.assertLess(abs(change + outflow[1:] - source(table["t"][1:])).max(),
                        1e-7 * abs(fluxes[:, 1:]).max())

    def test_it_closes_on_a_box_with_every_method(self):
        problem = [*TIGHT, "Domain/Cells=13, 9", "Domain/Upper corner=2, 1", "Time/Steps=19",
                   "Equation/Fractional order=0.7", "Equation/Initial value=300+x*y",
                   "Boundary/Dirichlet value=300+sin(3*t+x+boundary)", "Boundary/Neumann ids=3",
                   "Boundary/Neumann flux=600+x*t", "Boundary/Robin coefficient=2",
                   "Equation/Source=cos(t)*x+y*t", "Equation/Source space factors=y",
                   "Equation/Source time factors=exp(t)", "Equation/Point source rates=t; 3",
                   "Equation/Point sources=0.05, 0.03; 1.3, 0.5", "Time/Grading=1.5"]
        rough = ["Equation/Capacity=1+x", "Equation/Reaction coefficient=0.01*(1+x)",
                 "Equation/Diffusion coefficient=1+rand(); if(x<0.7, 50, 0.2)"]
        for method, ranks, space in [
                ("direct", 1, "Space/Degree=1"), ("gmres", 3, DIFFERENCES),
                ("stepping", 2, "Space/Degree=1"), ("stepping", 1, DIFFERENCES),
                ("low rank", 2, "Space/Degree=2"), ("low rank", 1, "Space/Degree=1"),
                ("gmres", 1, "Space/Degree=3")]:
            with self.subTest(method=method, space=space):
                is_rough = method != "direct"
                table = self.balance(*problem, *rough * is_rough, space, f"Solver/Method={method}",
                                     ranks=ranks)
                self.assertEqual(fluxes_in(table), ("flux_0", "flux_1", "flux_2", "flux_3"))
                self.assert_closes(table, lambda t: 2 * np.cos(t) + 2 * t + np.exp(t) + 3,
                                   0.01 * is_rough)

    def test_it_closes_in_every_dimension_and_with_periodic_faces(self):
        for dim, keys, n_parts in [
                (1, ["Domain/Cells=1"], 2), (1, ["Domain/Cells=7", "Boundary/Neumann ids=0"], 2),
                (3, ["Domain/Cells=5, 1, 4", "Boundary/Neumann ids=2, 5"], 6),
                (3, ["Domain/Cells=3, 4, 5", "Boundary/Periodic directions=x, z"], 2)]:
            for space in ("Space/Degree=1", "Space/Degree=2", DIFFERENCES):
                with self.subTest(keys=keys, space=space):
                    table = self.balance(
                        f"Dimension={dim}", *keys, space, *TIGHT, "Equation/Source=2*x*t",
                        "Time/Steps=6", "Equation/Fractional order=0.7", "Equation/Capacity=2+x",
                        "Boundary/Dirichlet value=1+t*boundary", "Boundary/Neumann flux=t+x",
                        "Equation/Diffusion coefficient=exp(x)")
                    self.assertEqual(len(table.dtype.names), 2 + 2 * n_parts)
                    self.assert_closes(table, lambda t: t)

    def test_it_closes_on_a_mesh_with_materials(self):
        for triangles, space, grading in [(True, "Space/Degree=2", 1), (False, DIFFERENCES, 1),
                                          (True, "Space/Degree=1", 3)]:
            mesh = self.write("a.msh", layers(triangles, origin=(-40, 1e3)))
            table = self.balance(
                f"Domain/Mesh file={mesh}", space, *TIGHT, "Time/Steps=11",
                f"Time/Grading={grading}", "Equation/Fractional order=0.7",
                "Equation/Capacity=1/material", "Equation/Reaction coefficient=2/material",
                "Equation/Diffusion coefficient=if(material==sand, 1, 1e-3)",
                "Equation/Source=if(material==sand, t, 1)", "Boundary/Neumann ids=top",
                "Boundary/Robin coefficient=3", "Boundary/Dirichlet value=t*(boundary==inlet)")
            self.assertEqual(fluxes_in(table), ("flux_2", "flux_5", "flux_8", "flux_9"))
            self.assert_closes(table, lambda t: 0.9 * t + 1.2, decay=2)

    def test_it_closes_with_a_flow_and_with_nonlinear_terms(self):
        """The flow has no divergence. The source is a reaction, whose integral is known."""
        mesh = "Domain/Mesh file=" + self.write("a.msh", layers(True))
        box = ["Domain/Cells=13, 9", "Domain/Upper corner=2.1, 1"]
        for domain in ([*box, "Boundary/Neumann ids=1"], [*box, DIFFERENCES],
                       [mesh, "Space/Degree=2", "Boundary/Neumann ids=river"]):
            for terms, decay in [
                    (["Equation/Velocity=2+y; 1-x"], 0), (["Equation/Nonlinear source=-3*u"], 3),
                    (["Equation/Diffusion coefficient=1+t+u^2", "Equation/Velocity=2; 1",
                      "Equation/Nonlinear source=-3*u"], 3)]:
                with self.subTest(domain=domain, terms=terms):
                    table = self.balance(
                        *domain, *terms, *TIGHT, "Time/Steps=9", "Equation/Fractional order=0.7",
                        "Equation/Initial value=x*y", "Boundary/Dirichlet value=sin(3*t+x)",
                        "Equation/Source=t")
                    self.assert_closes(table, lambda t: 2.1 * t, decay)

    def test_fluxes_with_a_flow_a_varying_coefficient_and_a_wave(self):
        """u = (1 + t + t^3) (1 + x). The flux along x is v u - a u'."""
        u = "(1+t+t^3)*(1+x)"
        for scheme, delay, error in [("BDF2", 0, 1e-3), ("L1", 0.5 / 400, 3e-3)]:
            table = self.balance(
                "Dimension=1", "Domain/Cells=9", "Time/Steps=400", f"Time/Scheme={scheme}", *TIGHT,
                "Equation/Fractional order=1.5", "Equation/Diffusion coefficient=1+u",
                "Equation/Velocity=2", "Equation/Initial value=1+x", "Equation/Initial rate=1+x",
                "Equation/Source=6*t^1.5/gamma(2.5)*(1+x)+2*(1+t+t^3)-(1+t+t^3)^2",
                f"Boundary/Dirichlet value={u}")[1:]
            slope = np.polyval([1, 0, 1, 1], table["t"] - delay)
            for name, sign, value in [("flux_0", -1, slope), ("flux_1", 1, 2 * slope)]:
                np.testing.assert_allclose(table[name], sign * (2 * value - (1 + value) * slope),
                                           atol=error, err_msg=f"{scheme} {name}")

    def test_each_flux_is_the_true_one_in_every_scheme(self):
        """u = (1 + t^2) (1 + x) with a = 3, which has a flux from the start."""
        for scheme, error in [("L1", 2e-3), ("L1-2", 1e-3), ("L2-1sigma", 5e-4), ("BDF2", 5e-4),
                              ("Grunwald", 1e-2)]:
            for neumann in ("", "1"):
                table = self.balance(
                    "Dimension=1", "Domain/Cells=9", "Time/Steps=100", f"Time/Scheme={scheme}",
                    *TIGHT, "Equation/Diffusion coefficient=3", "Equation/Initial value=1+x",
                    "Equation/Source=2*t^1.5/gamma(2.5)*(1+x)", f"Boundary/Neumann ids={neumann}",
                    "Boundary/Dirichlet value=(1+t^2)*(1+x)", "Boundary/Neumann flux=3*(1+t^2)")
                of_flux = np.maximum(table["t"] - (0.0025 if scheme == "L2-1sigma" else 0), 0)
                for name, factor, times in [("content", 1.5, table["t"]), ("flux_0", 3, of_flux),
                                            ("flux_1", -3, of_flux)]:
                    np.testing.assert_allclose(table[name], factor * (1 + times ** 2),
                                               atol=error, err_msg=f"{scheme} {name}")

    def test_dirichlet_parts_that_meet_keep_their_own_fluxes(self):
        """u is linear, so each flux is exact, also the one that is a millionth of its
        neighbour's."""
        steady = [*TIGHT, "Time/Steps=2"]
        for space in ("Space/Degree=1", "Space/Degree=2", DIFFERENCES):
            u = "101325+2*x-3*y+z"
            table = self.balance(
                "Dimension=3", "Domain/Cells=5, 1, 3", "Domain/Upper corner=2, 1, 0.5", space,
                *steady, "Equation/Diffusion coefficient=1; 10; 100",
                f"Equation/Initial value={u}", f"Boundary/Dirichlet value={u}")
            np.testing.assert_allclose(table[-1].tolist()[2:8], [1, -1, -30, 30, 200, -200],
                                       atol=1e-6, err_msg=space)

        # The part of the top that lies on the sand becomes part 4.
        on_sand = [(1, 4, 41 + i, 42 + i) for i in range(3)]
        for triangles, space in [(True, "Space/Degree=1"), (True, "Space/Degree=2"),
                                 (False, "Space/Degree=3"), (False, DIFFERENCES)]:
            mesh = self.write("a.msh", layers(triangles, origin=(5e5, 0), extra=on_sand))
            table = self.balance(
                f"Domain/Mesh file={mesh}", space, *steady, "Equation/Initial value=y",
                "Equation/Diffusion coefficient=if(material==sand, 1, 1e-6)",
                "Boundary/Dirichlet value=y")
            np.testing.assert_allclose(table[-1].tolist()[2:7], [0, -0.9, 0, 0.9000012, -1.2e-6],
                                       rtol=1e-6, atol=2e-10, err_msg=space)

    def test_fluxes_between_dirichlet_parts_are_of_second_order(self):
        """u = t exp(x + 2 y) with a = 1 + x."""
        u = "exp(x+2*y)"
        along_y = (math.e ** 2 - 1) / 2
        exact = np.array([along_y, -2 * math.e * along_y, 2 * math.e, -2 * math.e ** 3])
        for space in ("Space/Degree=1", DIFFERENCES):
            coarse, fine = (abs(exact - self.balance(
                f"Domain/Cells={3 * n}, {2 * n}", space, *TIGHT, "Time/Steps=2",
                "Equation/Diffusion coefficient=1+x", f"Boundary/Dirichlet value=t*{u}",
                f"Equation/Source=(sqrt(t)/gamma(1.5)-t*(6+5*x))*{u}")[-1].tolist()[2:6]).max()
                for n in (5, 15))
            self.assertGreater(coarse / fine, 8, space)
            self.assertLess(fine, 1e-3 * abs(exact).max(), space)

    def test_a_scheme_between_two_times_closes_and_does_not_ring(self):
        table = self.balance("Dimension=1", "Equation/Fractional order=1", "Time/Scheme=L2-1sigma",
                             "Boundary/Neumann ids=0", "Boundary/Neumann flux=t>0.25", *TIGHT,
                             "Equation/Initial value=1-x", "Time/Steps=12")
        np.testing.assert_allclose(table["flux_0"], [0] * 4 + [-1] * 9, atol=1e-12)
        self.assert_closes(table, lambda t: 0, alpha=1)

    def test_a_breakthrough_curve(self):
        """Heat through a wall, by its Fourier series."""
        n = np.arange(1, 60)[:, None]
        for space in ("Space/Degree=1", DIFFERENCES):
            table = self.balance("Dimension=1", "Domain/Cells=150", "Equation/Fractional order=1",
                                 "Time/Scheme=BDF2", "Time/Steps=1000", space, *TIGHT,
                                 "Boundary/Dirichlet value=boundary==0")[20:]
            exact = 1 + 2 * ((-1) ** n * np.exp(-(n * np.pi) ** 2 * table["t"])).sum(axis=0)
            np.testing.assert_allclose(table["flux_1"], exact, atol=2e-3)

    def test_data_need_no_value_where_the_solver_takes_none(self):
        table = self.balance("Dimension=1", DIFFERENCES, "Equation/Source=1/sqrt(x*t)",
                             "Equation/Reaction coefficient=1/x", *TIGHT)
        self.assertTrue(np.isfinite(table.tolist()).all())

    def test_the_site_example(self):
        table = self.balance("Output/Snapshots=1", file=ROOT / "examples" / "site" / "site.prm")
        self.assertIn("balance.png", self.call(ROOT / "scripts" / "plot").stdout)
        self.assertGreater(table["flux_12"][-1], 0)


if __name__ == "__main__":
    unittest.main()
