"""Parameter files and expressions, good and bad."""
import math
import resource
import unittest

from program import PROGRAM, ROOT, ProgramTest

L_SHAPE = ROOT / "examples" / "l-shape.prm"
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


class Files(ProgramTest):
    def test_files_as_people_save_them(self):
        expected = self.solve(file=self.write("clean.prm", CLEAN))["probes"]
        self.write("part.prm", CLEAN)
        variants = [CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "cp1252")]
        variants.append(("\ufeff" + CLEAN).encode("utf-16-be"))
        variants += [CLEAN.replace(*pair) for pair in [
            ("\n", "\r\n"), ("\n", "\r"), (" ", "\t"), (" ", "\xa0"), ("BDF2", "bdf2"),
            ("Initial value", "INITIAL  Value"), ("subsection Time", "Subsection time"),
            ("k + w", "k + \\\n w"), ("sin(", "sin (")]]
        for variant in [*variants, CLEAN.rstrip(), "include part.prm"]:
            with self.subTest(variant=variant[:60]):
                self.assertEqual(self.solve(file=self.write("a.prm", variant))["probes"], expected)
        for code in ("utf-16-be", "utf-16-le", "utf-32"):
            self.refused("Save it as UTF-8", file=self.write("a.prm", CLEAN.encode(code)))

    def test_faults_are_named_with_file_line_and_key(self):
        for old, new, texts in [
                ("k + w * x", "0,5", ["line 8, Equation/Diffusion coefficient", "decimals"]),
                ("k + w * x", "x=3", ["line 8, Equation/Diffusion coefficient", "assignment"]),
                ("k + w * x", "1 + y", ["line 8", "must not depend on y"]),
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
                ("BDF2", "BDF2\nset Grading = 2\nset Steps = 9", ["line 13", "needs a uniform"]),
                ("0.5\nend", "0.5", ["line 14", "has no 'end'"]),
                ("Probes = 0.5", "Probes = 1.5", ["line 15", "outside the domain"])]:
            with self.subTest(new=new):
                self.refused(["a.prm", *texts], file=self.write("a.prm", CLEAN.replace(old, new)))
        self.assertFalse((self.folder / "output").exists())

    def test_what_has_no_effect(self):
        for text in ("", "# To do\nsubsection Time\nend\n"):
            self.refused("a.prm is empty", file=self.write("a.prm", text))
        for faces in ("Boundary/Neumann ids=0, 1", "Boundary/Periodic directions=x"):
            report = self.solve("Dimension=1", faces, "Boundary/Dirichlet value=1")
            self.assertIn("Dirichlet value: It has no effect", report["warning"])

    def test_values_out_of_range(self):
        for assignment, text in [
                *((f"Equation/Fractional order={v}", f"is {v}") for v in (0, -0.5, 2.01)),
                ("Equation/Fractional order=0/0", "is nan"), ("Time/Steps=0", "'0'"),
                ("Equation/Source=1/(t-0.5)", "at t = 0.5"), ("Domain/Upper corner=0", "above"),
                ("Equation/Source space factors=x", "has 0"), ("Boundary/Neumann ids=4", "0 to 3"),
                ("Equation/Reaction coefficient=-1", "zero or positive")]:
            with self.subTest(assignment=assignment):
                self.refused([assignment.split("=")[0], text], assignment)
        self.refused("constant coefficients", "Solver/Method=direct",
                     "Equation/Diffusion coefficient=1+x")

    def test_one_constant_can_be_set(self):
        """w is k times alpha, and follows both."""
        file = self.write("a.prm", CLEAN)
        for changes, same in [
                (["Equation/Constants/k=4"], ["Equation/Constants=k=4, w=2"]),
                (["equation/constants/w=max(k, 3)"], ["Equation/Constants=k=2/3, w=3"]),
                (["Equation/Constants/alpha=0.75"], ["Equation/Fractional order=0.75"]),
                (["Equation/Constants/s=3*k", "Equation/Source=s"], ["Equation/Source=2"])]:
            found = self.solve(*changes, file=file)["probes"]
            self.assertEqual(self.solve(file="output/parameters-used.prm")["probes"], found)
            self.assertEqual(self.solve(*same, file=file)["probes"], found)
        self.refused(["'kk'", "k=2/3"], "Equation/Constants/kk=1", file=file)
        self.refused("decimals", "Equation/Constants/k=0,5", file=file)
        self.refused("'pi' is taken", "Equation/Constants/pi=3", file=file)
        self.refused("'Equation/Constants/k'", "k=3", file=file)
        self.refused("'Equation/Constants/k'", "Constants/k=3", file=file)
        self.refused(["Equation/Constants/k", "inf"], "Equation/Constants/k=1/0", file=file)
        self.refused("No key has or uses", "Output/Directory=site", "Equation/Constants/site=1")

    def test_constants_may_come_in_any_order(self):
        report = self.solve("Dimension=1", "Equation/Constants=c=2*b, b=alpha/2, a=0.7, dt=0.1",
                            "Equation/Fractional order=a", "Boundary/Dirichlet value=c",
                            "Time/Steps=a/dt", "Output/Probes=0")
        self.assertEqual((report["steps"], report["probes"]), (7, [0.7]))
        self.refused("which is 3.5", "Time/Steps=7/2")
        for constants in ("a=a+1", "a=b, b=c, c=a", "a=alpha"):
            self.refused("depends on itself", f"Equation/Constants={constants}",
                         "Equation/Fractional order=a")

    def test_a_mesh_file_takes_constants_and_checks_too(self):
        self.solve("Dimension=d", "Equation/Constants=d=2", "Domain/Refinements=1", file=L_SHAPE)
        printing = [PROGRAM, L_SHAPE, "--print-parameters", "--set"]
        self.call(*printing, "Equation/Source=foo(", status=2)
        self.call(*printing, "Domain/Mesh file=yet-to-be-made.msh")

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
        self.assertEqual(self.solve("Space/Accuracy=0", file=defaults)["unknowns"], 63 * 63 * 64)
        quiet = self.call(PROGRAM, defaults, "--quiet", "--threads", 1)
        self.assertEqual(quiet.stdout + quiet.stderr, "")

    def test_functions(self):
        values = {"pi": math.pi, "gamma(4.5)": math.gamma(4.5), "erf(0.3)": math.erf(0.3),
                  "mittag_leffler(0.75, -50)": 0.005631187862945130, "log(10)": math.log(10),
                  "if(1 > 2 | 2 >= 2 & 1 != 0, pow(2, 3), 5)": 8, "-2^2": -4,
                  "Pi": math.pi, "asinh(-1e9)": -math.log(2e9), "1e17*asinh(1e-17)": 1,
                  "1e17*atanh(1e-17)": 1, "acosh(1e200)": math.log(2e200)}
        for text, value in values.items():
            report = self.solve("Dimension=1", f"Boundary/Dirichlet value={text}",
                                "Output/Probes=0")
            self.assertAlmostEqual(report["probes"][0] / value, 1, delta=1e-14)


if __name__ == "__main__":
    unittest.main()
