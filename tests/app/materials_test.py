"""The materials and boundary parts of a mesh survive its conversion, or the run is refused."""
import itertools
import unittest

import meshio
import numpy as np
from program import ROOT, ProgramTest

MESHES = ROOT / "tests" / "data" / "meshes"
STEADY = ["Equation/Fractional order=1", "Time/End time=1e12", "Time/Steps=1", "Output/Snapshots=0"]


def two_layers(dim):
    """The unit square of triangles or cube of hexahedra. Its halves along x have the ids 5 and 2,
    and its ends 7 and 8."""
    points = np.array([(i / 2, j, k) for k in range(dim - 1) for j in range(2) for i in range(3)])
    quads = np.array([[0, 1, 4, 3], [1, 2, 5, 4]])
    if dim == 2:
        return points, [("line", [[0, 3], [2, 5]]),
                        ("triangle", quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3))], [5, 5, 2, 2]
    return points, [("quad", [[0, 3, 9, 6], [2, 5, 11, 8]]),
                    ("hexahedron", np.hstack([quads, quads + 6]))], [5, 2]


class Materials(ProgramTest):
    def middle(self, file, dim, clay="2", inlet="boundary==7", **options):
        """Between the values 1 and 0, and the diffusions 1 and 100, it is 1 / 101."""
        walls = ["Boundary/Neumann ids=0"] if "boundary" in inlet else [
            "Boundary/Neumann ids=0", "Boundary/Robin coefficient=if(x==0 | x==1, 1e12, 0)",
            "Boundary/Neumann flux=if(x==0, 1e12, 0)"]
        report = self.solve(*STEADY, *walls, f"Dimension={dim}", f"Domain/Mesh file={file}",
                            f"Equation/Diffusion coefficient=if(material=={clay}, 100, 1)",
                            f"Boundary/Dirichlet value=if({inlet}, 1, 0)", "Space/Degree=1",
                            f"Output/Probes={', '.join(dim * ['0.5'])}", **options)
        self.assertAlmostEqual(report["probes"][0], 1 / 101, places=8, msg=file)
        return report

    def test_each_format_that_meshio_writes(self):
        formats = [("a.vtu", "vtu", "su2:tag"), ("a.vtk", "vtk", "cell_tags"),
                   ("a.vtk", "vtk42", "MaterialIDs"), ("a.msh", "gmsh22", "gmsh:physical"),
                   ("a.msh", "gmsh22", "cell_tags"), ("a.msh", "gmsh22", "medit:ref"),
                   ("a.mesh", "medit", "gmsh:physical"), ("a.avs", "avsucd", "gmsh:physical")]
        for dim, (name, form, array) in itertools.product((2, 3), formats):
            points, cells, ids = two_layers(dim)
            meshio.write(self.folder / name,
                         meshio.Mesh(points, cells, cell_data={array: [[7, 8], ids]}), form)
            self.assertNotIn("warning", self.middle(name, dim), (form, array))

    def test_formats_that_keep_sets_or_only_cells(self):
        for dim in (2, 3):
            points, cells, ids = two_layers(dim)
            sets = {name: [np.flatnonzero(np.equal(part, id)) for part in ([7, 8], ids)]
                    for name, id in [("sand", 5), ("clay", 2), ("inlet", 7), ("outlet", 8)]}
            for name in ("a.inp", "a.vtu"):
                meshio.write(self.folder / name, meshio.Mesh(points, cells, cell_sets=dict(sets)))
                report = self.middle(name, dim, "clay", "boundary==inlet")
                self.assertEqual("warning" in report, name == "a.vtu")
                numbered = dict(zip(["Set-5", "Set-2", "End7", "End8"], sets.values()))
                meshio.write(self.folder / name, meshio.Mesh(points, cells, cell_sets=numbered))
                self.middle(name, dim)
            for name, form in [("a.dat", "tecplot"), ("a.msh", "gmsh")]:
                meshio.write(self.folder / name,
                             meshio.Mesh(points, cells[1:], cell_data={"zone": [ids]}), form)
                self.middle(name, dim, inlet="0")

    def test_properties_of_nastran_by_way_of_gmsh(self):
        points, cells, ids = two_layers(2)
        mesh = meshio.Mesh(points, cells[1:], cell_data={"gmsh:geometrical": [ids]})
        meshio.write(self.folder / "a.msh", mesh, "gmsh22")
        self.assertIn("elementary entities", self.middle("a.msh", 2, inlet="0")["warning"])

    def test_a_material_that_is_not_there(self):
        for key in ("Diffusion coefficient", "Capacity", "Nonlinear source"):
            uses = f"Equation/{key}=if(material==9, 100, 1)"
            self.refused([key, "No cell has the material 9. The mesh has: 3 4"], uses,
                         f"Domain/Mesh file={MESHES / 'square-7.ucd'}")
        self.refused("a box has no materials", uses)
        self.refused("the mesh file has no materials", "Equation/Source=1 + material",
                     f"Domain/Mesh file={MESHES / 'square.xda'}")
        self.assertIn("No face on the boundary has the id 9", self.solve(
            *STEADY, "Boundary/Dirichlet value=boundary==9",
            f"Domain/Mesh file={MESHES / 'square-7.ucd'}")["warning"])

    def test_a_stored_file_keeps_the_ids_of_its_release(self):
        self.write("a.unv", (MESHES / "square-7.unv").read_text().replace("\n3\n", "\nwall\n"))
        text = "subsection Domain\nset Mesh file = a.unv\nend\n"
        for first_line, id in [("", "1"), ("# Listing of Parameters\n", "8")]:
            for file in (self.write("a.prm", first_line + text), "output/parameters-used.prm"):
                self.assertEqual(self.solve(*STEADY, file=file)["boundary_names"], {id: "wall"})

    def test_a_union_of_surfaces_names_all_its_parts(self):
        cube = (MESHES / "cube-7.inp").read_text()
        mesh = self.write("a.inp", cube + "*Surface, name=Wet, combine=UNION\nSS7, top\n")
        report = self.solve(
            "Dimension=3", f"Domain/Mesh file={mesh}", "Equation/Fractional order=1",
            "Boundary/Neumann ids=0, Wet", "Boundary/Neumann flux=if(boundary==Wet, 3, 0)")
        self.assertAlmostEqual(report["content"], 6, places=6)

    def test_probes_on_a_curved_surface(self):
        """A disc of 12 triangles, and a cylinder of 12 hexahedra around a hole, on a map."""
        turns = np.arange(12) * np.pi / 6
        rim = np.column_stack([np.cos(turns), np.sin(turns), 0 * turns])
        k, after = np.arange(12), (np.arange(12) + 1) % 12
        ring = np.column_stack([k, after, after + 12, k + 12])
        for dim, points, cells in [
                (2, [*rim, (0, 0, 0)], [("triangle", np.column_stack([k, after, 0 * k + 12]))]),
                (3, [*rim, *(rim / 2), *(rim + (0, 0, 1)), *(rim / 2 + (0, 0, 1))],
                 [("hexahedron", np.hstack([ring, ring + 24]))])]:
            origin = np.array([5e5, 6e6, 0])
            meshio.write(self.folder / "a.vtu", meshio.Mesh(points + origin, cells))
            linear = "2 * (x - 5e5) + (y - 6e6)" + (dim - 2) * " + z"
            keys = [f"Dimension={dim}", "Domain/Mesh file=a.vtu",
                    f"Equation/Initial value={linear}", f"Boundary/Dirichlet value={linear}"]
            way = np.array([np.cos(np.pi / 12), np.sin(np.pi / 12), 0])

            def probe(radius):
                place = origin + radius * way + (0, 0, 0.3)
                return "Output/Probes=" + ", ".join(map(str, place[:dim]))

            for more in ([], ["Space/Accuracy=1e-2"]):
                report = self.solve(*keys, probe(1), *more)
                self.assertAlmostEqual(report["probes"][0], np.cos(np.pi / 12) * (way @ (2, 1, 0))
                                       + (dim - 2) * 0.3, places=6)
                self.assertIn("lies just outside the cells", report["warning"])
            self.refused("lies outside the domain", *keys, probe(1.4))


if __name__ == "__main__":
    unittest.main()
