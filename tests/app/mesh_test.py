"""The program on mesh files. The unit tests have what needs no solution."""
import os
import re
import unittest
from unittest import mock

from program import ROOT, ProgramTest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkFloatArray, vtkIntArray, vtkPoints, vtkStringArray
from vtkmodules.vtkCommonDataModel import VTK_PIXEL, VTK_QUAD, VTK_VOXEL, vtkUnstructuredGrid
from vtkmodules.vtkIOLegacy import vtkUnstructuredGridWriter
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader, vtkXMLUnstructuredGridWriter

CASES = ROOT / "tests" / "data" / "cases"
MESHES = ROOT / "tests" / "data" / "meshes"
L_SHAPE = ROOT / "examples" / "l-shape"


def cube_of_vtk():
    """Two cells, the face x = 0 with the id 7, and data of the kinds that a reader must skip."""
    grid = vtkUnstructuredGrid()
    points = vtkPoints()
    for k in range(12):
        points.InsertNextPoint(k % 2, k // 2 % 2, k // 4 / 2)
    grid.SetPoints(points)
    ids = vtkIntArray()
    ids.SetName("MaterialID")
    for kind, corners, tag in [(VTK_PIXEL, [0, 2, 4, 6], 7), (VTK_VOXEL, range(8), 1),
                               (VTK_VOXEL, range(4, 12), 2), (VTK_QUAD, [4, 6, 10, 8], 7)]:
        grid.InsertNextCell(kind, len(corners), list(corners))
        ids.InsertNextValue(tag)
    grid.GetCellData().AddArray(ids)
    flow = vtkFloatArray()
    flow.DeepCopy(points.GetData())
    flow.SetName("flow rate")
    flow.SetComponentName(0, "east")
    grid.GetPointData().SetVectors(flow)
    remark = vtkStringArray()
    remark.SetName("remark")
    remark.InsertNextValue("a long remark " * 10)
    grid.GetFieldData().AddArray(remark)
    return grid


def write_by_vtk(path, *settings):
    """A setting is the name of a method without its "Set", and then its arguments."""
    writer = (vtkUnstructuredGridWriter if path.suffix == ".vtk"
              else vtkXMLUnstructuredGridWriter)()
    writer.SetInputData(cube_of_vtk())
    writer.SetFileName(str(path))
    for name, *arguments in map(str.split, settings):
        getattr(writer, "Set" + name)(*map(int, arguments))
    writer.Write()


class Cases(ProgramTest):
    def case(self, path, *assignments, **options):
        return self.solve(f"Domain/Mesh file={CASES / path}", *assignments,
                          file=(CASES / path).parent / "case.prm", **options)

    def test_linear_solutions_are_exact(self):
        for path in ["abaqus-output-request/m.inp", "gmsh-exports/quad.vtk", "vtk-5/m.vtk",
                     "gmsh-exports/quad.inp", "gmsh-exports/quad.unv", "gmsh-exports/quad.mesh",
                     "gmsh-exports/tri.inp", "gmsh-exports/clockwise.vtk", "unv-salome/named.unv",
                     "unv-salome/tri.unv", "two-physical-tags/m.msh",
                     "comsol-version-2/v2.mphtxt"]:
            with self.subTest(path):
                report = self.case(path)
                self.assertGreater(report["unknowns"], 0)
                self.assertLess(report["max_error"], 1e-12)
                self.assertAlmostEqual(report["measure"], 1, delta=1e-12)

    def test_abaqus_loses_no_cells_and_places_instances(self):
        for path, probe in [("abaqus-dropped-cells/m.inp", 0.0558289),
                            ("abaqus-dropped-cells/include.inp", 0.0558289),
                            ("abaqus-instance/m.inp", 0.0715718)]:
            with self.subTest(path):
                self.assertAlmostEqual(self.case(path)["probes"][0], probe, delta=1e-7)

    def test_a_seam_is_named(self):
        split, whole = (self.case(f"unmerged-surfaces/{name}", "Equation/Exact solution=",
                                  "Time/Steps=3") for name in ["m.msh", "merged.msh"])
        self.assertRegex(split["warning"], r"seam at \(0\.5, 0\.")
        self.assertNotIn("seam", whole["messages"])

    def test_an_overlap_is_refused(self):
        error = self.case("overlapping-surfaces/m.msh", status=2)["error"]
        x, y = map(float, re.findall(r"overlaps another at \((.*?), (.*?)\)", error)[0])
        self.assertTrue(0.299 < x < 0.701 and 0.299 < y < 0.701, error)

    def test_a_tilted_plane_is_refused(self):
        for name in ["m.msh", "m.vtk", "m.inp"]:
            self.assertIn("differ in z", self.case(f"tilted-plane/{name}", status=2)["error"])

    def test_an_edge_cannot_have_two_conditions(self):
        error = self.case("two-physical-tags/m.msh", "Boundary/Neumann ids=7", status=2)["error"]
        self.assertRegex(error, r"\b7\b.*\b8\b")


class Formats(ProgramTest):
    def check_flux(self, path, dim, *assignments):
        """u = t (2 - x) comes out only if the side x = 0, with the id 7, gets its flux."""
        report = self.solve(
            f"Dimension={dim}", f"Domain/Mesh file={path}", "Domain/Refinements=1",
            "Boundary/Neumann ids=7", "Boundary/Neumann flux=t", "Time/Steps=3",
            "Boundary/Dirichlet value=t*(2-x)" + ["+(x<1e-9)", "+(x<1e-9)*y*(1-y)",
                                                  "+(x<1e-9)*y*(1-y)*z*(1-z)"][dim - 1],
            "Equation/Exact solution=t*(2-x)", "Equation/Source=sqrt(t)*(2-x)/gamma(1.5)",
            "Solver/Tolerance=1e-11", *assignments)
        self.assertGreater(report["unknowns"], 0)
        self.assertLess(report["max_error"], 1e-9)
        self.assertAlmostEqual(report["measure"], 1, delta=1e-12)
        return report

    def test_boundary_ids_in_each_dimension(self):
        self.check_flux(MESHES / "line-7.msh", 1)
        self.check_flux(MESHES / "square-7.ucd", 2, "Space/Degree=3")
        self.check_flux(MESHES / "cube-7.inp", 3)
        tetrahedron = self.write("a.ucd", "4 2 0 0 0\n1 0 0 0\n2 6 0 0\n3 0 1 0\n4 0 0 1\n"
                                          "1 0 tet 1 3 2 4\n2 7 tri 1 3 4\n")
        self.check_flux(tetrahedron, 3, "Domain/Refinements=2", "Boundary/Dirichlet value=t*(2-x)")

    def test_two_sections_with_triangles_and_a_quadrilateral(self):
        text = (MESHES / "square-7-two-sections.msh").read_text().replace("\n", "\r\n")
        self.check_flux(self.write("a.MSH", text.encode("utf-16")), 2, "Space/Degree=2")

    def test_what_vtk_writes(self):
        for name, *settings in [
                ("a.vtk", "FileVersion 42"), ("a.vtk", "FileVersion 51"),
                ("a.vtk", "FileVersion 42", "FileTypeToBinary"),
                ("a.vtk", "FileVersion 51", "FileTypeToBinary"),
                ("a.vtu", "DataModeToAscii"), ("a.vtu", "DataModeToBinary", "BlockSize 32"),
                ("a.vtu", "DataModeToBinary", "CompressorTypeToNone", "HeaderTypeToUInt64"),
                ("a.vtu", "EncodeAppendedData 1", "ByteOrderToBigEndian"),
                ("a.vtu", "EncodeAppendedData 0", "HeaderTypeToUInt64"),
                ("a.vtu", "EncodeAppendedData 0", "CompressorTypeToNone")]:
            with self.subTest(settings):
                write_by_vtk(self.folder / name, *settings)
                self.check_flux(name, 3)
        write_by_vtk(self.folder / "a.vtu", "CompressorTypeToLZ4")
        self.refused(["LZ4", "ZLib"], "Dimension=3", "Domain/Mesh file=a.vtu")

    def test_the_id_zero_of_release_1(self):
        """It did not know this array, and so took the whole boundary for 0."""
        mesh = "Domain/Mesh file=" + self.write(
            "a.vtk", "# vtk DataFile Version 3.0\nsquare\nASCII\nDATASET UNSTRUCTURED_GRID\n"
            "POINTS 4 double\n0 0 0 1 0 0 1 1 0 0 1 0\nCELLS 2 8\n4 0 1 2 3\n2 0 3\n"
            "CELL_TYPES 2\n9 3\nCELL_DATA 2\nSCALARS mat_id int\nLOOKUP_TABLE default\n1 7\n")
        problem = [mesh, "Boundary/Neumann ids=0", "Equation/Initial value=1"]
        self.refused(["earlier release", "mesh file: 7."], *problem)
        report = self.solve(*problem, "Boundary/Neumann ids=0, 7")
        self.assertAlmostEqual(report["content"], 1, delta=1e-9)
        self.assertLess(self.solve(*problem, "Boundary/Neumann flux=0*boundary")["content"], 0.5)

    def test_what_gmsh_saves_beside_the_cells(self):
        """Inner lines, a cell in two groups and a clockwise cell change nothing."""
        good = L_SHAPE.with_suffix(".msh").read_text()
        cluttered = good.replace("5\n1 1 2", "8\n6 1 2 9 9 2 5\n7 15 2 4 4 5\n"
                                 "8 3 2 5 5 2 3 6 5\n1 1 2").replace("4 5 8 7", "7 8 5 4")
        clean, found = (self.solve("Domain/Mesh file=" + self.write("a.msh", text),
                                   "Domain/Refinements=2", "Solver/Method=stepping",
                                   file=L_SHAPE.with_suffix(".prm"))["probes"]
                        for text in (good, cluttered))
        for a, b in zip(clean, found):
            self.assertAlmostEqual(a, b, delta=1e-12)

    def test_a_mesh_file_runs_nothing(self):
        script = f'SystemCall "touch {self.folder / "ran"}";\n'
        good = (MESHES / "square-7-two-sections.msh").read_text()
        for name in ["a.msh.opt", ".gmshrc", ".gmsh-options"]:
            self.write(name, script)
        with mock.patch.dict(os.environ, GMSH_HOME=str(self.folder)):
            self.check_flux(self.write("a.msh", script + good + script), 2)
            self.refused("$MeshFormat", "Domain/Mesh file=" + self.write("a.msh", script))
            self.refused("script", "Domain/Mesh file=" + self.write("a.geo", script))
        self.assertFalse((self.folder / "ran").exists())

    def test_nothing_is_written_into_the_home_folder(self):
        home = self.folder / "home"
        home.mkdir()
        with mock.patch.dict(os.environ, HOME=str(home)):
            self.check_flux(MESHES / "square-7-two-sections.msh", 2)
        self.assertEqual(list(home.iterdir()), [])

    def test_a_snapshot_of_several_blocks(self):
        """VTK reads it, and so does the program as a mesh."""
        plane = ["Equation/Initial value=x+2*y", "Boundary/Dirichlet value=x+2*y", "Time/Steps=1"]
        self.solve(*plane, "Domain/Cells=300, 256", "Output/Snapshots=1")
        path = max(self.folder.glob("output/*.vtu"))
        reader = vtkXMLUnstructuredGridReader()
        reader.SetFileName(str(path))
        reader.Update()
        grid = reader.GetOutput()
        self.assertEqual(grid.GetNumberOfCells(), 300 * 256)
        error = (vtk_to_numpy(grid.GetPoints().GetData()) @ [1, 2, 0]
                 - vtk_to_numpy(grid.GetPointData().GetArray("u")))
        self.assertLess(abs(error).max(), 1e-6)
        report = self.solve(*plane, "Domain/Mesh file=" + self.write("a.vtu", path.read_bytes()))
        self.assertEqual(report["unknowns"], 299 * 255)

    def test_refusals(self):
        good = L_SHAPE.with_suffix(".msh").read_text()
        mesh = "Domain/Mesh file=" + self.write("a.msh", good)
        self.refused(["a.msh", "Set Dimension = 2"], mesh, "Dimension=3")
        self.refused("The mesh has: 0 1", mesh, "Boundary/Neumann ids=5")
        self.refused("not a box", mesh, "Solver/Method=gmres")
        self.refused("No such file", "Domain/Mesh file=missing.msh")
        self.refused(["b.msh", "Line 7"], "Domain/Mesh file="
                     + self.write("b.msh", good.replace("2 0 -1 0", "2 zero -1 0")))


if __name__ == "__main__":
    unittest.main()
