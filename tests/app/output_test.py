"""What the program writes, and what it leaves alone."""
import csv
import json
import os
import pty
import resource
import runpy
import signal
import subprocess
import time
import unittest
from xml.etree import ElementTree

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

from layers import layers
from program import PROGRAM, ROOT, ProgramTest, flags

LINEAR = ["Domain/Cells=4", "Time/Steps=10", "Time/Grading=2", "Time/End time=3",
          "Boundary/Dirichlet value=1+t*(x+2*y)", "Equation/Initial value=1",
          "Equation/Source=sqrt(t)*(x+2*y)/gamma(1.5)", "Solver/Tolerance=1e-12",
          "Output/Probes=0.3, 0.6; 1, 1"]
PLOT = ROOT / "scripts" / "plot"


class Output(ProgramTest):
    def contents(self):
        return {path.name: path.read_bytes() for path in (self.folder / "output").iterdir()
                if path.name != "incomplete"}

    def test_files_hold_the_exact_solution(self):
        read_snapshots = runpy.run_path(str(PLOT))["read_snapshots"]
        for method, ranks in [("direct", 1), ("gmres", 3), ("stepping", 2), ("low rank", 2)]:
            report = self.solve(*LINEAR, f"Solver/Method={method}", "Output/Snapshots=3",
                                ranks=ranks)
            del report["messages"]
            self.assertEqual(json.loads(self.contents()["summary.json"]), report)
            snapshots = read_snapshots(self.folder / "output" / "solution.pvd", 9)
            self.assertEqual([snapshot.time for snapshot in snapshots], [0, 0.75, 3])
            for snapshot in snapshots:
                x, y, _ = snapshot.points.T
                self.assertLess(abs(snapshot.values - 1 - snapshot.time * (x + 2 * y)).max(), 1e-6)
            names, *rows = csv.reader(self.contents()["probes.csv"].decode().splitlines())
            self.assertEqual(names, ["t", "u(0.3, 0.6)", "u(1, 1)"])
            self.assertEqual(len(rows), 11)
            for n, row in enumerate(rows):
                t = 3 * (n / 10) ** 2
                for found, expected in zip(row, [t, 1 + 1.5 * t, 1 + 3 * t]):
                    self.assertAlmostEqual(float(found), expected, delta=1e-10)

    def check_with_vtk(self, dim, measure, *assignments, **options):
        """u = 1 + t (x + 2 y + 3 z) at t = 1, on cells that fill the domain once."""
        slope = "+".join(["x", "2*y", "3*z"][:dim])
        self.solve(f"Dimension={dim}", "Time/Steps=2", "Equation/Initial value=1",
                   f"Boundary/Dirichlet value=1+t*({slope})", "Output/Snapshots=2",
                   f"Equation/Source=sqrt(t)*({slope})/gamma(1.5)", "Solver/Tolerance=1e-11",
                   *assignments, **options)
        reader = vtkXMLUnstructuredGridReader()
        reader.SetFileName(str(self.folder / "output" / "solution-0001.vtu"))
        sizes = vtkCellSizeFilter()
        sizes.SetInputConnection(reader.GetOutputPort())
        sizes.Update()
        grid = sizes.GetOutput()
        self.assertEqual(grid.GetFieldData().GetArray("TIME").GetValue(0), 1)
        points = vtk_to_numpy(grid.GetPoints().GetData())
        np.testing.assert_allclose(vtk_to_numpy(grid.GetPointData().GetScalars("u")),
                                   1 + points @ [1, 2, 3], atol=1e-5, err_msg=str(assignments))
        parts = vtk_to_numpy(grid.GetCellData().GetArray(["Length", "Area", "Volume"][dim - 1]))
        self.assertGreater(parts.min(), 0, assignments)
        self.assertAlmostEqual(parts.sum(), measure, delta=1e-5 * measure, msg=assignments)

    def test_vtk_reads_the_snapshots_of_a_box(self):
        for dim in (1, 2, 3):
            cells = "Domain/Cells=" + ",".join(["3", "2", "4"][:dim])
            for degree in (1, 2, 3):
                self.check_with_vtk(dim, 1.5 ** dim, cells, "Domain/Lower corner=-0.5",
                                    f"Space/Degree={degree}")
        # These arrays are compressed in many pieces.
        self.check_with_vtk(3, 1, "Domain/Cells=47,41,43")

    def test_vtk_reads_the_snapshots_of_simplices(self):
        nodes = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{}\n$EndNodes\n"
        meshes = {2: ("3\n1 0 0 0\n2 2 0 0\n3 0 1 0", "1 2 2 0 0 1 2 3", 1),
                  3: ("4\n1 0 0 0\n2 2 0 0\n3 0 1 0\n4 0 0 1", "1 4 2 0 0 1 2 3 4", 1 / 3)}
        for dim, (points, cell, measure) in meshes.items():
            elements = f"$Elements\n1\n{cell}\n$EndElements\n"
            name = self.write("a.msh", nodes.format(points) + elements)
            for degree in (1, 2):
                self.check_with_vtk(dim, measure, f"Domain/Mesh file={name}",
                                    "Domain/Refinements=2", f"Space/Degree={degree}")

    def last_snapshot(self, *assignments):
        self.solve("Output/Snapshots=1", "Time/Steps=2", "Solver/Tolerance=1e-11", *assignments)
        reader = vtkXMLUnstructuredGridReader()
        reader.SetFileName(str(self.folder / "output" / "solution-0000.vtu"))
        reader.Update()
        grid = reader.GetOutput()
        return (vtk_to_numpy(grid.GetPoints().GetData()),
                vtk_to_numpy(grid.GetPointData().GetScalars("u")), grid)

    def test_double_precision_where_single_loses_the_picture(self):
        far = ["Domain/Lower corner=500000, 5400000", "Domain/Upper corner=500010, 5400010"]
        for degree in (1, 2):
            points, u, _ = self.last_snapshot(*far, "Domain/Cells=50", f"Space/Degree={degree}",
                                              "Equation/Source=1")
            self.assertEqual(len(np.unique(points[:, 1].round(4))), 50 * degree + 1)
            self.assertEqual(u.dtype, np.float32)
        for level, rise in [(101325, 1e-3), (0, 1e-60), (0, 1e60)]:
            value = f"{level}+{rise}*x"
            points, u, _ = self.last_snapshot(f"Equation/Initial value={value}", "Domain/Cells=5",
                                              f"Boundary/Dirichlet value={value}")
            np.testing.assert_allclose((u - level) / rise, points[:, 0], atol=1e-6)
            self.assertEqual(points.dtype, np.float32)

    def test_snapshots_have_the_materials(self):
        _, _, grid = self.last_snapshot("Domain/Mesh file=" + self.write("a.msh", layers()),
                                        "Space/Degree=2")
        for k, material in enumerate(vtk_to_numpy(grid.GetCellData().GetArray("material"))):
            self.assertEqual(material, 3 if grid.GetCell(k).GetBounds()[0] < 0.89 else 12)

    def test_used_parameters_reproduce_the_run(self):
        name = 'a "b" <c> & #d, é'
        first = self.solve(f"Output/Directory={name}", "Domain/Refinements=2",
                           file=ROOT / "examples" / "l-shape.prm")
        ElementTree.parse(self.folder / name / "solution.pvd")
        second = self.solve(file=f"{name}/parameters-used.prm")
        self.assertEqual(second["probes"], first["probes"])
        self.assertEqual(second["directory"], str(self.folder.resolve() / name))

    def test_a_new_run_replaces_results_and_nothing_else(self):
        self.solve(*LINEAR)
        self.write("output/notes.txt", "mine")
        self.solve("Domain/Cells=2", "Output/Snapshots=1")
        self.assertEqual(sorted(self.contents()), ["balance.csv", "notes.txt",
                                                   "parameters-used.prm", "solution-0000.vtu",
                                                   "solution.pvd", "summary.json"])

    def test_failures_leave_earlier_results_whole(self):
        self.solve(*LINEAR)
        before = self.contents()
        self.refused("t = 1", "Solver/Method=stepping", "Equation/Source=1/(1-t)", ranks=2)
        report = self.solve("Solver/Method=unpreconditioned", "Solver/Maximum iterations=2",
                            "Equation/Source=1", status=1)
        self.assertEqual((report["converged"], report["iterations"]), (False, 2))
        self.refused("File too large", "Equation/Source=x", status=3,
                     preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000)))
        self.assertEqual(self.contents(), before)

        endless = flags("Solver/Method=stepping", "Time/Steps=1000000", "Equation/Source=t*x",
                        "Domain/Cells=64")
        for number in (signal.SIGTERM, signal.SIGKILL):
            with subprocess.Popen([PROGRAM, "--quiet", *endless], cwd=self.folder) as process:
                while process.poll() is None and not list(self.folder.glob("output/.*/*.vtu")):
                    time.sleep(0.02)
                process.send_signal(number)
                self.assertEqual(process.wait(), -number)
            if number == signal.SIGKILL:
                self.refused("inf", "Equation/Source=1/0*x")
            self.assertEqual(self.contents(), before)

    def test_an_unwritable_folder_is_found_first(self):
        self.write("file", "")
        for ranks in (1, 2):
            self.refused("output directory file/below", "Output/Directory=file/below",
                         "Equation/Source=1/0*x", status=3, ranks=ranks)

    def test_progress_moves_only_on_a_terminal(self):
        piped = self.call(PROGRAM)
        self.assertIn("Memory: at least", piped.stderr)
        self.assertNotRegex(piped.stderr, "[\r\033]")
        self.assertRegex(piped.stdout, r"(?s)gmres.*True residual.*Results: .*output")
        ours, theirs = pty.openpty()
        subprocess.run([PROGRAM, *flags(*LINEAR)], cwd=self.folder, stdout=theirs, stderr=theirs,
                       check=True)
        self.assertIn(b"\r\033[KSolving", os.read(ours, 1 << 16))

    def test_plots(self):
        for dim in (1, 2, 3):
            self.solve(f"Dimension={dim}", "Domain/Cells=4", "Space/Degree=2", "Equation/Source=x",
                       "Output/Probes=" + ",".join(["0.5"] * dim), f"Output/Directory={dim}")
            self.call(PLOT, dim)
            for name in ("field.png", "probes.png"):
                self.assertEqual((self.folder / str(dim) / name).read_bytes()[:4], b"\x89PNG")
        self.assertIn("neither", self.call(PLOT, ".", status=1).stderr)

    def test_of_several_runs_in_a_folder_the_last_is_plotted(self):
        """The tutorials all write where they are started."""
        self.solve("Dimension=1", "Equation/Source=x")
        output = self.folder / "output"
        self.call(PLOT)
        alone = (output / "field.png").read_bytes()
        lines = (output / "solution.pvd").read_text().splitlines()
        lines.remove([line for line in lines if "<DataSet" in line][-1])
        for name in ("a.pvd", "z.pvd"):
            os.utime(self.folder / self.write(f"output/{name}", "\n".join(lines)), (0, 0))
        self.assertIn("solution.pvd", self.call(PLOT).stderr)
        self.assertEqual((output / "field.png").read_bytes(), alone)
        (output / "solution.pvd").unlink()
        self.call(PLOT)
        self.assertNotEqual((output / "field.png").read_bytes(), alone)


if __name__ == "__main__":
    unittest.main()
