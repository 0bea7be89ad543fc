"""Runs each measurement in a fresh process."""
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
BIN = Path(os.environ.get("FRACDEAL_BUILD_DIR", ROOT / "build")) / "bin"
Report = dict[str, Any]
Run = Callable[[], Report]
ELEMENTS: dict[str, object] = {"Space/Discretization": "finite elements"}


def launcher(ranks: int) -> list[object]:
    return [os.environ.get("MPIEXEC", "mpiexec"), "-n", ranks] if ranks > 1 else []


def run_text(command: Sequence[object]) -> str:
    """Open MPI gets leave to run as root, since containers often have no other user, and with more
    ranks than cores. OpenBLAS's idle threads would spin on the cores that are measured."""
    environment = dict(os.environ, OMPI_ALLOW_RUN_AS_ROOT="1", OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1",
                       OMPI_MCA_rmaps_base_oversubscribe="1", OPENBLAS_NUM_THREADS="1",
                       PRTE_MCA_rmaps_default_mapping_policy=":oversubscribe")
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True,
                          env=environment)
    if done.returncode != 0:
        raise RuntimeError(done.stderr.strip() or f"exit status {done.returncode}")
    return done.stdout


def run_json(command: Sequence[object]) -> Report:
    report: Report = json.loads(run_text(command))
    return report


@dataclass(frozen=True)
class Case:
    """A parameter file, and what differs from it."""
    file: Path
    changes: dict[str, object] = field(default_factory=dict)
    threads: int = 2
    ranks: int = 1

    def but(self, changes: dict[str, object]) -> "Case":
        return replace(self, changes=self.changes | changes)

    def using(self, method: str) -> "Case":
        return self.but({"Solver/Method": method})

    def without_error(self) -> "Case":
        return self.but({"Equation/Exact solution": ""})

    def command(self, *program: object) -> list[object]:
        words = [*launcher(self.ranks), *program, self.file, "--threads", self.threads]
        for key, value in self.changes.items():
            words += ["--set", f"{key}={value}"]
        return words

    def run(self, program: Path = BIN / "fracdeal", output: Path | None = None) -> Report:
        """The summary, with the seconds of the whole process as `wall`."""
        with tempfile.TemporaryDirectory() as folder:
            command = self.but({"Output/Directory": output or folder}).command(program)
            start = time.perf_counter()
            return run_json([*command, "--json", "--quiet"]) | {"wall": time.perf_counter() - start}

    def solve(self) -> Report:
        return self.but({"Output/Snapshots": 0}).run()

    def measure(self, what: str) -> Report:
        return run_json(self.command(BIN / "measure", what))


def example(number: int, m: int, steps: int, alpha: float = 0.5) -> Case:
    return Case(ROOT / "examples" / f"example-{number}.prm",
                {"Domain/Cells": m + 1, "Time/Steps": steps, "Equation/Fractional order": alpha})


def as_printed(number: int, m: int, steps: int) -> Report:
    return run_json([sys.executable, ROOT / "benchmarks" / "as_printed.py", number, 0.5, m, steps,
                     "--solver", "direct" if number == 1 else "gmres"])


def seconds(report: Report) -> float:
    """Set-up plus solve."""
    times = report["seconds"]
    return float(times["setup"] + times["solve"] if isinstance(times, dict) else times)


def total(report: Report) -> float:
    """From the inputs to the results."""
    return float(report["seconds"]["total"])


def per_unknown(report: Report) -> float:
    """Nanoseconds of set-up and solve."""
    return float(1e9 * seconds(report) / report["unknowns"])


def in_turn(runs: Sequence[Run], repeats: int) -> list[list[Report]]:
    """For each run its reports. The runs alternate, so that all see the same machine."""
    return [list(column) for column in zip(*[[run() for run in runs] for _ in range(repeats)])]


def median(reports: Iterable[Report], value: Callable[[Report], float] = seconds) -> float:
    return statistics.median(map(value, reports))


def ratio(above: Iterable[Report], below: Iterable[Report],
          value: Callable[[Report], float] = seconds) -> float:
    return statistics.median(value(a) / value(b) for a, b in zip(above, below))


def row(*cells: object) -> None:
    """A line of a Markdown table."""
    texts = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells)
    print("| " + " | ".join(texts) + " |", flush=True)


def header(*names: str) -> None:
    print()
    row(*names)
    print("|" + "---|" * len(names))
