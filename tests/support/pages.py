"""Reads the pages of the manual, and runs the commands that they show."""
import re
import shlex

from program import BUILD, MPIEXEC, PROGRAM, ROOT, ProgramTest


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.S | re.M)


def shown_lines(page):
    """The output that a page shows, without the lines that depend on the machine."""
    return [line for line in "".join(blocks(page, "text")).splitlines()
            if not re.search(r"\d s\b|[MG]B|residual|Results", line)]


class PageTest(ProgramTest):
    """Runs in a folder that looks like the root of the repository to a page's commands."""

    def setUp(self):
        super().setUp()
        (self.folder / "examples").symlink_to(ROOT / "examples")
        (self.folder / "build").symlink_to(BUILD)

    def run_commands(self, page, after_each=lambda words: None):
        """What each command prints. Those that build, test or benchmark have tests of their own."""
        programs = {"scripts/run": [PROGRAM], "scripts/plot": [ROOT / "scripts" / "plot"],
                    "mpirun": [MPIEXEC]}
        programs |= {str(path.relative_to(ROOT)): [path] for path in ROOT.glob("tutorials/*/plot")}
        printed = []
        for line in "".join(blocks(page, "sh")).replace("\\\n", "").splitlines():
            first, *rest = shlex.split(line, comments=True)
            if first in programs or first.startswith("build/bin/"):
                printed.append(self.call(*programs.get(first, [first]), *rest).stdout)
                after_each([first, *rest])
        return printed
