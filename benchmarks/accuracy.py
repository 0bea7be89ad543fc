"""The time to an accuracy. Times are those of whole runs, without the start of the process."""
import math
import tempfile
from functools import partial
from pathlib import Path

import laplace_rival
import numpy as np
from harness import ROOT, Case, Report, header, in_turn, median, ratio, row, total
from snapshots import snapshots
from whole_run import released_program

# Release 1.1.0, which reaches an accuracy by the L1 scheme.
BY_L1 = "f898abc"

HOT_SPOT = Case(ROOT / "benchmarks" / "hot-spot.prm")
TIMES = "linear(0.1, 1, 10)"


def hot_spot(alpha: float, cells: int, accuracy: float) -> Case:
    return HOT_SPOT.but({"Equation/Fractional order": alpha, "Domain/Cells": cells,
                         "Time/Accuracy": accuracy, "Output/Times": TIMES})


def inner_field(case: Case) -> laplace_rival.Field:
    """As laplace_rival.solve() gives it."""
    with tempfile.TemporaryDirectory() as folder:
        case.but({"Output/Snapshot times": TIMES}).run(output=Path(folder))
        _, points, u = snapshots(Path(folder))
    inner: laplace_rival.Field = u[:, (abs(points[:, :2] - 0.5) < 0.5).all(axis=1)]
    return inner


def rival_run(alpha: float, cells: int, nodes: int) -> Report:
    return {"seconds": {"total": laplace_rival.solve(alpha, cells, nodes)[1]}}


def laplace(repeats: int) -> None:
    """The time to an error, against Laplace inversion with the fewest nodes that reach it."""
    cells = 256
    header("alpha", "Error", "Nodes", "Laplace (s)", "Accuracy", "Its error", "Time points",
           "fracdeal (s)", "Ratio")
    for alpha in 0.3, 0.8:
        # The error hardly depends on the cells, so a small grid finds the nodes.
        exact = laplace_rival.solve(alpha, cells, 26)[0]
        small = [laplace_rival.solve(alpha, 32, nodes)[0] for nodes in range(2, 27)]
        for goal in 1e-4, 1e-6, 1e-8:
            nodes = 2 + next(k for k, u in enumerate(small) if np.abs(u - small[-1]).max() <= goal)

            # The range of the field is 1. The second run has the hindsight that the rival has.
            errors = {accuracy: np.abs(inner_field(hot_spot(alpha, cells, accuracy)) - exact).max()
                      for accuracy in (goal * 10 ** k for k in range(4)) if accuracy < 0.02}
            asked = [goal, max(accuracy for accuracy, error in errors.items() if error <= goal)]
            theirs, *ours = in_turn([partial(rival_run, alpha, cells, nodes),
                                     *(hot_spot(alpha, cells, a).solve for a in asked)], repeats)
            for accuracy, runs in zip(asked, ours):
                row(alpha, goal, nodes, median(theirs, total), accuracy, errors[accuracy],
                    runs[0]["time_points"], median(runs, total), ratio(theirs, runs, total))


def against_l1(repeats: int) -> None:
    """The same Accuracy by the L1 scheme of release 1.1.0, which runs once."""
    moving = HOT_SPOT.but({"Domain/Cells": 64, "Equation/Initial value": 0, "Time/Accuracy": 1e-5,
                           "Equation/Source": "exp(-50*((x-t)^2+(y-0.5)^2))"})
    stepping = HOT_SPOT.using("stepping").but({"Time/Accuracy": 1e-4})
    small = HOT_SPOT.but({"Domain/Cells": 64, "Time/Accuracy": 1e-6})
    column = Case(ROOT / "examples" / "column.prm", {"Domain/Cells": 300, "Time/Accuracy": 1e-4})
    cases = {"Hot spot, 64^2 cells, 1e-6": small,
             "A source that moves, 64^2 cells, 1e-5": moving,
             "Allen-Cahn, 32^2 cells, to t = 5, 1e-5": Case(
                 ROOT / "examples" / "allen-cahn.prm",
                 {"Domain/Cells": 32, "Equation/Constants": "epsilon=0.064", "Time/End time": 5,
                  "Time/Accuracy": 1e-5}),
             "The soil column, 1e-4": column,
             "Hot spot, 256^2 cells, stepping, 1e-4": stepping}
    header("Problem", "Time points", "Seconds", "MB", "Steps of L1", "Seconds", "MB", "Ratio")
    for name, case in cases.items():
        then = case.run(released_program(BY_L1))
        now = [case.run() for _ in range(repeats)]
        row(name, now[0]["time_points"], median(now, total),
            math.ceil(now[0]["peak_memory_bytes"] / 1e6), then["steps"], total(then),
            math.ceil(then["peak_memory_bytes"] / 1e6), total(then) / median(now, total))


def defaults(repeats: int) -> None:
    """Release 1.1.0's examples at the default accuracy in time, against its 64 unchecked steps."""
    header("Example", "Method", "Time points", "Seconds", "Fixed steps", "Seconds", "Ratio")
    for file in sorted(ROOT.glob("tests/release/1.1.0/examples/**/*.prm")):
        # 64 steps are too long for the growth in Allen-Cahn.
        steps = 2000 if file.stem == "allen-cahn" else 64
        unchecked = partial(Case(file, {"Time/Steps": steps}).run, released_program(BY_L1))
        now, then = in_turn([Case(file).run, unchecked], repeats)
        row(file.stem, now[0]["method"], now[0]["time_points"], median(now, total), steps,
            median(then, total), ratio(now, then, total))
