"""Runs the built programs in a fresh folder."""
import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("FRACDEAL_BUILD_DIR", ROOT / "build"))
PROGRAM = BUILD / "bin" / "fracdeal"
MPIEXEC = os.environ.get("MPIEXEC", "mpiexec")
HAS_EPETRA = os.environ.get("FRACDEAL_HAS_EPETRA", "ON") == "ON"
AMG = "amg" if HAS_EPETRA else "factorization"


def flags(*assignments):
    return [word for assignment in assignments for word in ("--set", assignment)]


class ProgramTest(unittest.TestCase):
    # Without a file, the keys start from these cells. Most tests are about something else.
    cells = 64

    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def call(self, *command, status=0, **options):
        done = subprocess.run([str(word) for word in command], cwd=self.folder, text=True,
                              errors="replace", capture_output=True, timeout=1700, **options)
        allowed = status if isinstance(status, tuple) else (status,)
        self.assertIn(done.returncode, allowed, done.stdout[-3000:] + done.stderr[-3000:])
        return done

    def solve(self, *assignments, file=None, ranks=1, **options):
        launcher = [MPIEXEC, "-n", ranks] if ranks > 1 else []
        start = [file] if file else flags(f"Domain/Cells={self.cells}")
        done = self.call(*launcher, PROGRAM, *start, "--json", *flags(*assignments), **options)
        return json.loads(done.stdout) | {"messages": done.stderr}

    def refused(self, texts, *assignments, status=2, **options):
        report = self.solve(*assignments, status=status, **options)
        for text in [texts] if isinstance(texts, str) else texts:
            self.assertIn(text, report["error"])
            self.assertIn(text, report["messages"])

    def probes(self):
        """The times of the last run, and a column of values for each probe."""
        table = np.loadtxt(self.folder / "output" / "probes.csv", delimiter=",", skiprows=1)
        return table[:, 0], table[:, 1:]

    def write(self, name, content):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return name
