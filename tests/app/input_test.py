"""Parameter files, expressions and mesh files, good and bad."""
import math
import resource
import unittest

from program import PROGRAM, ROOT, ProgramTest

CLEAN = """# Größe in µm
set Dimension = 1
subsection Domain
  set Cells = 8
end
subsection Equation
  set Constants = k=2/3, w=k*alpha
  set Diffusion coefficient = k + w * x
  set Initial value = sin(pi * x)
end
subsection Time
  set Scheme = BDF2
end
subsection Output
  set Probes = 0.5
end
"""

# The unit square as two triangles, whose left edge has the physical tag 7.
GMSH_41 = """$MeshFormat
4.1 0 8
$EndMeshFormat
$Entities
0 1 1 0
1 0 0 0 0 1 0 1 7 0
1 0 0 0 1 1 0 1 1 0
$EndEntities
$Nodes
1 4 1 4
2 1 0 4
1
2
3
4
0 0 0
1 0 0
1 1 0
0 1 0
$EndNodes
$Elements
2 3 1 3
1 1 1 1
1 4 1
2 1 2 2
2 1 2 3
3 1 3 4
$EndElements
"""
UCD = "4 2 0 0 0\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n1 0 quad 1 2 3 4\n2 7 line 1 4\n"


class Files(ProgramTest):
    def test_files_as_people_save_them(self):
        expected = self.solve(file=self.write("clean.prm", CLEAN))["probes"]
        self.write("part.prm", CLEAN)
        variants = [CLEAN.encode(code) for code in
                    ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "latin-1")]
        variants += [CLEAN.replace(*pair) for pair in [
            ("\n", "\r\n"), ("\n", "\r"), (" ", "\t"), (" ", "\xa0"), ("BDF2", "bdf2"),
            ("Initial value", "INITIAL  Value"), ("subsection Time", "Subsection time"),
            ("k + w", "k + \\\n w"), ("sin(", "sin (")]]
        for variant in [*variants, CLEAN.rstrip(), "include part.prm"]:
            with self.subTest(variant=variant[:60]):
                self.assertEqual(self.solve(file=self.write("a.prm", variant))["probes"], expected)

    def test_faults_are_named_with_file_line_and_key(self):
        for old, new, texts in [
                ("k + w * x", "0,5", ["line 8, Equation/Diffusion coefficient", "decimals"]),
                ("k + w * x", "x=3", ["line 8, Equation/Diffusion coefficient", "assignment"]),
                ("k + w * x", "1 + t", ["line 8", "must not depend on t"]),
                ("k + w * x", "0.5 - x", ["line 8", "at (0.5", "must be positive"]),
                ("sin(pi * x)", "sinn(x)", ["line 9", "'sinn'", "Did you mean 'sin"]),
                ("sin(pi * x)", "1 / (x - 0.5)", ["line 9", "inf at (0.5)"]),
                ("sin(pi * x)", "y", ["line 9", "must not depend on y"]),
                ("k=2/3", "k=0,5", ["line 7, Equation/Constants", "decimals"]),
                ("k=2/3", "pi=3", ["line 7", "'pi' is taken"]),
                ("Cells = 8", "Cells = 8\nset cells = 8", ["line 5, Domain/Cells", "twice"]),
                ("Cells = 8", "Cels = 8", ["line 4", "Did you mean 'Domain/Cells'"]),
                ("Cells = 8", "Steps = 8", ["line 4", "Did you mean 'Time/Steps'"]),
                ("Cells = 8", "Cells = 8.5", ["line 4", "whole number"]),
                ("Cells = 8", "Cells = 1,024", ["line 4", "one number"]),
                ("BDF2", "BDF3", ["line 12", "Did you mean 'BDF2'"]),
                ("BDF2", "BDF2\nset Grading = 2", ["line 13", "BDF2 scheme needs a uniform"]),
                ("0.5\nend", "0.5", ["line 14", "has no 'end'"]),
                ("Probes = 0.5", "Probes = 1.5", ["line 15", "outside the domain"])]:
            with self.subTest(new=new):
                self.refused(["a.prm", *texts], file=self.write("a.prm", CLEAN.replace(old, new)))
        self.assertFalse((self.folder / "output").exists())

    def test_values_out_of_range(self):
        for assignment, text in [
                *((f"Equation/Fractional order={v}", f"is {v}") for v in (0, -0.5, 1.5)),
                ("Equation/Fractional order=0/0", "is nan"), ("Time/Steps=0", "'0'"),
                ("Equation/Source=1/(t-0.5)", "at t = 0.5"), ("Domain/Upper corner=0", "above"),
                ("Equation/Source space factors=x", "has 0"), ("Boundary/Neumann ids=4", "0 to 3"),
                ("Equation/Reaction coefficient=-1", "zero or positive")]:
            with self.subTest(assignment=assignment):
                self.refused([assignment.split("=")[0], text], assignment)
        self.refused("constant coefficients", "Solver/Method=direct",
                     "Equation/Diffusion coefficient=1+x")

    def test_limits(self):
        self.refused("limit of 1 MB", file=self.write("a.prm", "#" * 1_000_001))
        self.refused("limit is 10000", "Equation/Source=" + "1+" * 5000 + "1")
        self.refused("include one another", file=self.write("a.prm", "include a.prm"))
        self.refused("No such file", file="missing.prm")
        self.refused("no text", file=self.write("a.prm", b"set\0\0"))

    def test_too_large_for_the_memory(self):
        size = ["Domain/Cells=2048", "Solver/Method=gmres"]
        self.refused(["needs at least", "is available"], *size, "Time/Steps=2048000", status=3)
        self.refused("needs at least", "Domain/Refinements=64", status=3)
        self.refused("but only 3.", *size, "Time/Steps=1024", status=3,
                     preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30)))

    def test_flags(self):
        self.assertIn("--threads", self.call(PROGRAM, "--help").stdout)
        self.assertRegex(self.call(PROGRAM, "--version").stdout, r"^fracdeal \d+\.\d+\.\d+$")
        self.assertIn("--bogus", self.call(PROGRAM, "--bogus", status=2).stderr)
        defaults = self.write("a.prm", self.call(PROGRAM, "--print-parameters").stdout)
        self.assertEqual(self.solve(file=defaults)["unknowns"], 63 * 63 * 64)
        quiet = self.call(PROGRAM, defaults, "--quiet", "--threads", 1)
        self.assertEqual(quiet.stdout + quiet.stderr, "")

    def test_functions(self):
        values = {"pi": math.pi, "gamma(4.5)": math.gamma(4.5), "erf(0.3)": math.erf(0.3),
                  "mittag_leffler(0.75, -50)": 0.005631187862945130, "log(10)": math.log(10),
                  "if(1 > 2 | 2 >= 2 & 1 != 0, pow(2, 3), 5)": 8, "-2^2": -4}
        for text, value in values.items():
            report = self.solve("Dimension=1", f"Boundary/Dirichlet value={text}",
                                "Output/Probes=0")
            self.assertAlmostEqual(report["probes"][0] / value, 1, delta=1e-14)


class Meshes(ProgramTest):
    def test_formats_and_their_boundary_ids(self):
        """The solution t (2 - x + y) is exact only if the edge with the id 7 gets its flux."""
        for name, text, degree in [("a.msh", GMSH_41, 1), ("c.inp", UCD, 3),
                                   ("b.MSH", GMSH_41.replace("\n", "\r\n"), 2)]:
            self.write(f"case/{name}", text)
            file = self.write("case/a.prm", f"subsection Domain\nset Mesh file = {name}\nend")
            report = self.solve(
                "Domain/Refinements=2", f"Space/Degree={degree}", "Boundary/Neumann ids=7",
                "Boundary/Neumann flux=t", "Boundary/Dirichlet value=t*(2-x+y)+(x<1e-9)*y*(1-y)",
                "Equation/Source=sqrt(t)*(2-x+y)/gamma(1.5)", "Equation/Exact solution=t*(2-x+y)",
                "Solver/Tolerance=1e-11", "Output/Probes=0.3, 0.6", file=file)
            self.assertLess(report["max_error"], 1e-9)
            self.assertAlmostEqual(report["probes"][0], 2.3, delta=1e-9)

    def test_what_gmsh_saves_beside_the_cells(self):
        """Inner lines, a cell in two groups and a clockwise cell change nothing."""
        good = (ROOT / "examples" / "l-shape.msh").read_text()
        cluttered = good.replace("5\n1 1 2", "8\n6 1 2 9 9 2 5\n7 15 2 4 4 5\n"
                                 "8 3 2 5 5 2 3 6 5\n1 1 2").replace("4 5 8 7", "7 8 5 4")
        clean, found = (self.solve("Domain/Mesh file=" + self.write("a.msh", text),
                                   "Domain/Refinements=2", "Solver/Method=stepping",
                                   file=ROOT / "examples" / "l-shape.prm")["probes"]
                        for text in (good, cluttered))
        for a, b in zip(clean, found):
            self.assertAlmostEqual(a, b, delta=1e-12)

    def test_lines_tetrahedra_and_hexahedra(self):
        """u = t (2 - x) has the flux t through the face x = 0, which has the tag 7."""
        cube = ["0 0 0", "1 0 0", "1 1 0", "0 1 0", "0 0 1", "1 0 1", "1 1 1", "0 1 1"]
        for dim, nodes, elements in [
                (1, cube[:2], ["15 1 7 1", "1 0 2 1"]),
                (3, cube, ["3 1 7 1 4 8 5", "5 0 5 6 7 8 1 2 3 4"]),
                (3, [cube[k] for k in (0, 1, 3, 4)], ["2 1 7 1 3 4", "4 0 1 3 2 4"])]:
            text = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n" + "".join(
                f"${name}\n{len(lines)}\n" + "".join(f"{k + 1} {v}\n" for k, v in enumerate(lines))
                + f"$End{name}\n" for name, lines in [("Nodes", nodes), ("Elements", elements)])
            report = self.solve(
                f"Dimension={dim}", "Domain/Mesh file=" + self.write("a.msh", text),
                "Domain/Refinements=2", "Boundary/Neumann ids=7", "Boundary/Neumann flux=t",
                "Boundary/Dirichlet value=t*(2-x)", "Equation/Exact solution=t*(2-x)",
                "Equation/Source=sqrt(t)*(2-x)/gamma(1.5)", "Solver/Tolerance=1e-11")
            self.assertGreater(report["unknowns"], 0)
            self.assertLess(report["max_error"], 1e-9)

    def test_broken_meshes(self):
        good = (ROOT / "examples" / "l-shape.msh").read_text()
        for text, cause in [("", "empty"), (good[:150], "lacks $End"),
                            (good.replace("2.2 0 8", "2.2 1 8"), "binary"),
                            (good.replace("2 0 -1 0", "2 zero -1 0"), "Line 7"),
                            (good.replace("5 0 0 0", "5 0 0 1"), "differ in z"),
                            (good.replace("5 0 0 0", "5 -0.7 -0.7 0"), "not convex"),
                            (GMSH_41.replace("0 1 0\n$End", "2 0.5 0\n$End"), "overlaps"),
                            (GMSH_41.replace("0 1 7 0", "0 2 7 8 0"), "tags 7 and 8"),
                            (good.replace("4 5 8 7", "4 5 8 99"), "99"),
                            (GMSH_41.replace("3 1 3 4", "3 1 3 99"), "99"),
                            (good.replace("$Nodes\n8", "$Nodes\n800"), "mesh file"),
                            (good.replace("3 3 2 0 0 1 2 5 4", "3 2 2 0 0 1 2 5"), "simplices")]:
            with self.subTest(cause=cause):
                self.refused(["a.msh", cause], "Domain/Mesh file=" + self.write("a.msh", text))
        mesh = "Domain/Mesh file=" + self.write("a.msh", good)
        self.refused("Set Dimension = 2", mesh, "Dimension=3")
        self.refused("The mesh has: 0 1", mesh, "Boundary/Neumann ids=5")
        self.refused("not a box", mesh, "Solver/Method=gmres")
        self.refused("No such file", "Domain/Mesh file=missing.msh")
        self.refused("a.inp", "Domain/Mesh file=" + self.write("a.inp", UCD[:40]))
        self.refused("extension", "Domain/Mesh file=" + self.write("a.txt", good))


if __name__ == "__main__":
    unittest.main()
