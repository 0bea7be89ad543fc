"""Under mpirun the program divides a mesh file, and writes what one rank would."""
import itertools
import runpy
import unittest

import numpy as np

from program import ROOT, ProgramTest

MESHES = ROOT / "tests" / "data" / "meshes"
L_SHAPE = ROOT / "examples" / "l-shape.prm"
read_snapshots = runpy.run_path(str(ROOT / "scripts" / "plot"))["read_snapshots"]


def l_shape(dim, n, simplices=False, jitter=0.15, origin=0.0):
    """Gmsh's text for (0, 2)^dim without x, y > 1, with 2 n cells along a side. The material is 2
    above y = 1/2. The boundary id is 1 at x = 0, 2 at y = 0, 3 at x = 2 and else 0."""
    kept = [cell for cell in itertools.product(range(2 * n), repeat=dim) if min(cell[:2]) < n]
    ring = [(0, 0), (1, 0), (1, 1), (0, 1)]
    unit = np.eye(dim, dtype=int)

    def pieces(corner, axes):
        steps = unit[list(axes)]
        if simplices:
            return [np.cumsum([corner, *order], axis=0) for order in itertools.permutations(steps)]
        offsets = [[(0,), (1,)], ring, [(*xy, z) for z in (0, 1) for xy in ring]][len(axes) - 1]
        return [corner + np.array(offsets) @ steps]

    elements = []
    for cell in kept:
        elements += [(1 + (2 * cell[1] >= n), dim, piece) for piece in pieces(cell, range(dim))]
        for tag, axis, line in [(1, 0, 0), (2, 1, 0), (3, 0, 2 * n - 1)]:
            if cell[axis] == line:
                corner = cell + unit[axis] * (line > 0)
                others = [d for d in range(dim) if d != axis]
                elements += [(tag, dim - 1, piece) for piece in pieces(corner, others)]
    nodes = sorted({tuple(node) for *_, piece in elements for node in piece})
    numbers = {node: k + 1 for k, node in enumerate(nodes)}
    shifts = np.random.default_rng(1).uniform(-jitter, jitter, (len(nodes), dim))
    places = origin + (nodes + shifts * (np.array(nodes) % n > 0)) / n
    kinds = [None, 1, 2, 4] if simplices else [None, 1, 3, 5]
    return "\n".join([
        "$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$Nodes", str(len(nodes)),
        *(f"{k + 1} " + " ".join(map(str, [*place, 0][:3])) for k, place in enumerate(places)),
        "$EndNodes", "$Elements", str(len(elements)),
        *(f"{k + 1} {kinds[d]} 2 {tag} {tag} " + " ".join(str(numbers[tuple(v)]) for v in piece)
          for k, (tag, d, piece) in enumerate(elements)), "$EndElements", ""])


def everything(dim, x="x", y="y"):
    """All kinds of linear data, on a background and with a contrast of 1000."""
    return [f"Equation/Diffusion coefficient=if(material==2, 1000, 1)*(1+{x}*{y})",
            f"Equation/Capacity=1+{y}", f"Equation/Source=sin(3*{x}*t+{y})",
            f"Equation/Initial value=300+{x}*{y}/4", "Boundary/Neumann ids=3",
            f"Boundary/Dirichlet value=300+boundary*t+{y}*sin({x}*t)",
            f"Boundary/Robin coefficient=1+{y}", f"Boundary/Neumann flux=(1+{y})*300+t",
            f"Dimension={dim}", "Time/Steps=9"]


class Divided(ProgramTest):
    def results(self, *assignments, **options):
        report = self.solve("Solver/Tolerance=1e-11", "Output/Snapshots=2", *assignments, **options)
        output = self.folder / "output"
        last = read_snapshots(output / "solution.pvd", 2)[-1]
        nodes = np.column_stack([last.points, last.values]).astype(float)
        cells = nodes[last.cells].mean(axis=1)
        direction = [1, np.pi / 3, np.e / 3, 0]
        tables = {name: np.loadtxt(output / f"{name}.csv", delimiter=",", skiprows=1)
                  for name in ["probes", "balance"]}
        return report, tables | {"nodes": nodes[np.argsort(nodes @ direction)],
                                 "cells": cells[np.argsort(cells @ direction)]}

    def check(self, counts, *assignments, **options):
        """Each number of ranks in `counts` gives the files and warnings of one."""
        serial, expected = self.results(*assignments, **options)
        self.assertEqual(serial["divided"], "nothing")
        for ranks in counts:
            report, found = self.results(*assignments, ranks=ranks, **options)
            self.assertEqual(report["divided"], "space")
            for key in ["unknowns", "cells", "steps", "warning"]:
                self.assertEqual(report.get(key), serial.get(key), key)
            for key in ["content", "max_error"]:
                np.testing.assert_allclose(report.get(key, 0), serial.get(key, 0), 1e-8, 1e-9)
            for name, table in expected.items():
                self.assertEqual(found[name].shape, table.shape, name)
                # The snapshots are in single precision.
                allowed = {"probes": 1e-9, "balance": 1e-7}.get(name, 3e-7)
                self.assertLess(abs(found[name] - table).max(), allowed * abs(table).max(), name)
        return report

    def mesh(self, *arguments, **options):
        return "Domain/Mesh file=" + self.write("l.msh", l_shape(*arguments, **options))

    def test_each_kind_of_cell(self):
        for dim, n, simplices, degree, refinements, ranks, method in [
                (2, 3, False, 1, 0, 4, "stepping"), (2, 8, False, 3, 2, 2, "low rank"),
                (2, 1, True, 2, 5, 3, "stepping"), (3, 4, False, 2, 1, 2, "stepping"),
                (3, 1, False, 1, 3, 3, "low rank"), (3, 1, True, 2, 1, 4, "stepping"),
                (3, 2, True, 1, 2, 2, "stepping")]:
            with self.subTest(dim=dim, simplices=simplices, degree=degree):
                z = ", 0.3" * (dim - 2)
                report = self.check(
                    [ranks], self.mesh(dim, n, simplices), *everything(dim),
                    f"Space/Degree={degree}", f"Domain/Refinements={refinements}",
                    f"Solver/Method={method}", f"Output/Probes=1, 1{z}; 0.3, 1.9{z}; 1.5, 0.5{z}",
                    f"Equation/Point sources=1, 0.5{z}; 0, 0.1{z}", "Time/Steps=4",
                    "Equation/Point source rates=t; 2", "Equation/Exact solution=300+t*x")
                self.assertEqual(report["spatial_solver"], "amg")

    def test_map_coordinates_differences_and_waves(self):
        self.check([3], self.mesh(2, 10, jitter=0, origin=4e6), "Domain/Refinements=1",
                   *everything(2, "(x-4e6)", "(y-4e6)"), "Equation/Fractional order=1.4",
                   "Space/Discretization=finite differences", "Equation/Initial rate=x-y",
                   "Equation/Reaction coefficient=0.01", "Output/Probes=4000001, 4000000.5")

    def test_a_rank_without_a_cell(self):
        for more in ["Solver/Method=low rank", "Equation/Nonlinear source=ux-(u-300)^3",
                     "Equation/Nonlinear source=sin(u)"]:
            self.check([4], self.mesh(2, 1), *everything(2), "Space/Degree=2", more,
                       "Equation/Diffusion coefficient=9+x*y", "Equation/Velocity=1; x",
                       "Output/Probes=0.5, 0.5")
        self.check([3], "Dimension=1", f"Domain/Mesh file={MESHES / 'line-7.msh'}", "Time/Steps=3",
                   "Equation/Source=1", "Solver/Spatial solver=amg", "Output/Probes=0.5")

    def test_flow_and_nonlinear_terms(self):
        common = [self.mesh(2, 9), "Dimension=2", "Time/Steps=12", "Boundary/Neumann ids=0",
                  "Boundary/Dirichlet value=(boundary==1)*t", "Output/Probes=0.5, 0.5; 1.5, 0.2"]
        for more in [["Equation/Velocity=30; 20*x", "Solver/Method=low rank"],
                     ["Equation/Diffusion coefficient=0.01+u^2", "Time/Scheme=BDF2"],
                     ["Equation/Nonlinear source=9*u*(1-u)", "Equation/Diffusion coefficient=0.02"],
                     ["Equation/Nonlinear source=-40*u*ux"]]:
            with self.subTest(more):
                self.check([3], *common, *more)

    def test_short_steps_with_a_lumped_mass_gather_nothing(self):
        """AMG finds nothing to coarsen then, and a direct solve of that level takes 0.3 GB."""
        short, long = (self.solve("Domain/Refinements=8", "Time/Steps=2", f"Time/End time={end}",
                                  "Space/Discretization=finite differences", file=L_SHAPE, ranks=2)
                       for end in (1e-14, 1))
        self.assertLess(short["relative_residual"], 1e-7)
        self.assertLess(short["peak_memory_bytes"], 1.1 * long["peak_memory_bytes"])

    def test_the_site_to_its_accuracy(self):
        self.check([2], "Time/Accuracy=3e-2", file=ROOT / "examples" / "site" / "site.prm")

    def test_more_ranks_watch_no_more_points(self):
        """Each watched point that the front passes is a switch, with its graded steps."""
        one, four = (self.solve(self.mesh(2, 8), "Equation/Source=x<2*t", "Time/Accuracy=3e-2",
                                ranks=ranks) for ranks in (1, 4))
        self.assertLess(four["steps"], 1.4 * one["steps"])
        self.assertAlmostEqual(four["content"] / one["content"], 1, delta=3e-2)

    def test_a_factorisation_takes_over_where_amg_fails(self):
        for more in [["Equation/Nonlinear source=1e5*((1-y)*ux+(x-1)*uy)", "Domain/Refinements=3"],
                     ["Solver/Maximum iterations=5", "Domain/Refinements=2"]]:
            report = self.check([2], self.mesh(2, 9), "Equation/Source=1", "Time/Steps=2",
                                "Output/Probes=0.5, 0.5", *more)
            self.assertEqual(report["spatial_solver"], "factorization")

    def test_warnings_come_from_any_rank_and_not_from_a_far_tail(self):
        for key, warns in [
                ("Capacity=1+exp(-((x-0.9)^2+(y+0.9)^2)/2e-3)", None),
                ("Capacity=1+exp(-((x-0.9)^2+(y+0.9)^2)/1e-6)", "mesh is too coarse"),
                ("Source=(x>0.9)*(0.51<t<0.52)", "time steps miss")]:
            report = self.solve(f"Equation/{key}", "Time/Steps=10", file=L_SHAPE, ranks=4)
            self.assertEqual("warning" in report, warns is not None, report)
            self.assertIn(warns or "", report.get("warning", ""))

    def test_errors_on_one_rank(self):
        for texts, *assignments in [
                ("Equation/Diffusion coefficient", "Equation/Diffusion coefficient=0.9-x"),
                ("t = 0.5", "Equation/Source=sqrt(1.4-x-t)", "Solver/Method=stepping"),
                ("Boundary/Dirichlet value", "Boundary/Dirichlet value=sqrt(1.4-y-t)"),
                ("Equation/Exact solution", "Equation/Exact solution=sqrt(1.4-y-t)"),
                ("outside the domain", "Output/Probes=0.5, 0.5")]:
            self.refused(texts, "Domain/Refinements=3", "Time/Steps=4", *assignments, file=L_SHAPE,
                         ranks=3)
        self.refused("blow up", "Equation/Nonlinear source=(x>0.5)*99*exp(u)", "Time/Steps=4",
                     "Domain/Refinements=3", file=L_SHAPE, ranks=3, status=1)
        self.assertFalse(list(self.folder.glob("output/*.*")))

    def test_a_failed_run_keeps_what_one_rank_reaches(self):
        self.solve("Equation/Nonlinear source=(x>0.5)*(t>0.6)*99*exp(u)", "Time/Steps=4",
                   "Domain/Refinements=3", "Solver/Tolerance=1e-11", file=L_SHAPE, ranks=3,
                   status=1)
        kept = np.loadtxt(self.folder / "output/incomplete/probes.csv", delimiter=",", skiprows=1)
        self.solve("Time/Steps=4", "Domain/Refinements=3", "Solver/Tolerance=1e-11", file=L_SHAPE)
        np.testing.assert_allclose(kept, np.column_stack(self.probes())[:3], atol=1e-9)

    def test_auto_knows_what_the_ranks_can_divide(self):
        box = [f"Domain/Mesh file={MESHES / 'square-7.ucd'}", "Dimension=2", "Domain/Refinements=4",
               "Equation/Source=rand()"]
        for assignments, file, method, divided in [
                (box, None, "direct", "steps"), (["Solver/Method=gmres"], None, "gmres", "steps"),
                ([], L_SHAPE, "low rank", "space"),
                (["Time/Steps=3"], L_SHAPE, "stepping", "space"),
                (["Solver/Spatial solver=factorization"], L_SHAPE, "low rank", "nothing")]:
            report = self.solve(*assignments, file=file, ranks=2)
            self.assertEqual((report["method"], report["divided"]), (method, divided))


if __name__ == "__main__":
    unittest.main()
