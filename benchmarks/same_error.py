"""Finds the tolerance at which a method just reaches the error that all in a race must reach."""
import csv
import math
import tempfile
from collections.abc import Callable
from pathlib import Path

from harness import BIN, Case

# Of the solution's range. It is what the default tolerance promises, and FAM gets little lower.
ERROR = 1e-5


def with_tolerance(case: Case, tolerance: float) -> Case:
    return case.but({"Solver/Tolerance": f"{tolerance:.3g}"})


def calibrate(case: Case, error_of: Callable[[Case], float]) -> tuple[Case, float]:
    """The loosest tolerance among the powers of sqrt(10) that reaches ERROR, and the error there.

    A method that cannot reach it gets the tolerance from which it no longer improves.
    """
    errors: dict[int, float] = {}

    def error(rung: int) -> float:
        if rung not in errors:
            errors[rung] = error_of(with_tolerance(case, 10 ** (-rung / 2)))
        return errors[rung]

    rung = min(max(10 + round(2 * math.log10(max(error(10), 1e-8) / ERROR)), 2), 12)
    while error(rung) > ERROR and rung < 24 and (rung < 12 or error(rung + 2) < 0.7 * error(rung)):
        rung += 1
    while rung > 2 and error(rung - 1) <= max(ERROR, error(rung)):
        rung -= 1
    return with_tolerance(case, 10 ** (-rung / 2)), error(rung)


def probe_values(case: Case, program: Path) -> list[float]:
    """All steps at 27 points that are spread over the unit box."""
    dim = int(str(case.changes.get("Dimension", 2)))
    points = (", ".join(f"{(k * step + 0.5) % 1:.4f}" for step in [0.819, 0.671, 0.55][:dim])
              for k in range(27))
    with tempfile.TemporaryDirectory() as folder:
        case.but({"Output/Probes": "; ".join(points)}).run(program, Path(folder))
        with open(Path(folder) / "probes.csv", newline="") as file:
            return [float(value) for line in list(csv.reader(file))[1:] for value in line[1:]]


def error_at_probes(case: Case) -> Callable[[Path, Case], float]:
    """For whole programs, which show their solution in double precision only at probes."""
    exact = probe_values(with_tolerance(case, 1e-12).using("stepping"), BIN / "fracdeal")

    def error(program: Path, other: Case) -> float:
        values = probe_values(other, program)
        return max(abs(a - b) for a, b in zip(values, exact)) / (max(exact) - min(exact))

    return error
