"""Every example in the docs runs, and says what the docs say it does."""
import re
import shlex
import unittest

from program import BUILD, MPIEXEC, PROGRAM, ROOT, ProgramTest

PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("tutorials/*/README.md")]
CONSUMER = ROOT / "tests" / "package" / "consumer"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.S | re.M)


def squeezed(text):
    return "".join(text.split())


class Docs(ProgramTest):
    def test_code_comes_from_programs_that_are_tested(self):
        sources = [*ROOT.glob("tutorials/*/*.cc"), *ROOT.glob("tutorials/*/CMakeLists.txt"),
                   *CONSUMER.iterdir(), ROOT / "tests" / "space" / "materials_test.cc",
                   ROOT / "tests" / "mpi" / "divided_test.cc",
                   ROOT / "tests" / "solvers" / "nonlinear_stepper_test.cc"]
        tested = squeezed("".join(path.read_text() for path in sources))
        quoted = [block for page in PAGES for block in blocks(page, "(?:cpp|cmake)")]
        self.assertTrue(quoted)
        for block in quoted:
            self.assertTrue(squeezed(block) in tested, block)

    def test_commands_run_and_print_what_follows_them(self):
        """Commands that build, test or benchmark have tests of their own."""
        (self.folder / "examples").symlink_to(ROOT / "examples")
        (self.folder / "build").symlink_to(BUILD)
        programs = {"scripts/run": [PROGRAM], "scripts/plot": [ROOT / "scripts" / "plot"],
                    "mpirun": [MPIEXEC]}
        programs |= {str(path.relative_to(ROOT)): [path] for path in ROOT.glob("tutorials/*/plot")}
        n_run = 0
        for page in PAGES:
            for text in blocks(page, "prm"):
                self.solve(file=self.write("my.prm", text))
            printed = ""
            for line in "".join(blocks(page, "sh")).replace("\\\n", "").splitlines():
                first, *rest = shlex.split(line, comments=True)
                if first in programs or first.startswith("build/bin/"):
                    printed += self.call(*programs.get(first, [first]), *rest).stdout
                    n_run += 1
            for line in "".join(blocks(page, "text")).splitlines():
                if not re.search(r"\d s\b|[MG]B|residual|Results", line):
                    self.assertIn(line, printed, page)
        self.assertGreater(n_run, 8)

    def test_example_files(self):
        for path in ROOT.glob("examples/**/*.prm"):
            report = self.solve(file=path)
            self.assertLess(report["relative_residual"], 1e-7, path)
            self.assertNotIn("warning", report, path)

    def test_every_key_is_documented(self):
        page = (ROOT / "docs" / "parameters.md").read_text()
        keys = re.findall(r"set (.*?) *=", self.call(PROGRAM, "--print-parameters").stdout)
        self.assertGreater(len(keys), 30)
        for key in keys:
            self.assertIn(f"`{key}`", page)

    def test_links_lead_somewhere(self):
        for page in PAGES:
            for target in re.findall(r"\]\(([^)#: ]+)[)#]", page.read_text()):
                self.assertTrue((page.parent / target).exists(), (page, target))


if __name__ == "__main__":
    unittest.main()
