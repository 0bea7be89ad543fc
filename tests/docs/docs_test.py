"""Every example in the docs runs, and says what the docs say it does."""
import json
import re
import unittest

from pages import PageTest, blocks, shown_lines
from program import PROGRAM, ROOT

MANUAL = [ROOT / "README.md", *ROOT.glob("docs/*.md")]
GALLERY = ROOT / "docs" / "gallery.md"
PAGES = [*MANUAL, *ROOT.glob("tutorials/*/README.md")]
CONSUMER = ROOT / "tests" / "package" / "consumer"


def squeezed(text):
    return "".join(text.split())


class Docs(PageTest):
    def test_code_comes_from_programs_that_are_tested(self):
        sources = [*ROOT.glob("tutorials/*/*.cc"), *ROOT.glob("tutorials/*/CMakeLists.txt"),
                   *CONSUMER.iterdir(), ROOT / "tests" / "space" / "materials_test.cc",
                   ROOT / "tests" / "mpi" / "divided_test.cc",
                   ROOT / "tests" / "solvers" / "automatic_test.cc",
                   ROOT / "tests" / "solvers" / "nonlinear_stepper_test.cc"]
        tested = squeezed("".join(path.read_text() for path in sources))
        quoted = [block for page in PAGES for block in blocks(page, "(?:cpp|cmake)")]
        self.assertTrue(quoted)
        for block in quoted:
            self.assertTrue(squeezed(block) in tested, block)

    def test_commands_run_and_print_what_follows_them(self):
        """tutorials_test.py does the same for the pages of the tutorials."""
        n_run = 0
        for page in set(MANUAL) - {GALLERY}:
            for text in blocks(page, "prm"):
                self.solve(file=self.write("my.prm", text))
            printed = self.run_commands(page)
            n_run += len(printed)
            for line in shown_lines(page):
                self.assertIn(line, "".join(printed), page)
        self.assertGreater(n_run, 3)

    def test_the_gallery_solves_every_example_without_a_warning(self):
        solved = set()

        def check(words):
            if words[0] == "scripts/run":
                report = json.loads((self.folder / "output" / "summary.json").read_text())
                self.assertLess(report["relative_residual"], 1e-7, words)
                self.assertNotIn("warning", report, words)
                solved.add(ROOT / words[1])

        printed = "".join(self.run_commands(GALLERY, check))
        for line in shown_lines(GALLERY):
            self.assertIn(line, printed)
        self.assertEqual(solved, set(ROOT.glob("examples/**/*.prm")))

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
