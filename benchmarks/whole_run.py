"""The whole program against release 1.0.0."""
import subprocess
import sys
from functools import partial
from operator import itemgetter
from pathlib import Path

from harness import BIN, ELEMENTS, ROOT, Case, Report, example, header, in_turn, median, ratio, row

RELEASE = "7c2943a"


def released_program(commit: str = RELEASE) -> Path:
    """Builds it from the git history into a folder of its own, unless that is done."""
    folder = BIN.parent / f"release-{commit}"
    program = folder / "build" / "bin" / "fracdeal"
    if not program.exists():
        folder.mkdir(exist_ok=True)
        commands: list[list[str | Path]] = [
            ["git", "-C", ROOT, "archive", "--output", folder / "source.tar", commit],
            ["tar", "-xf", "source.tar"],
            ["cmake", "-S", ".", "-B", "build", "-DFRACDEAL_BUILD_TESTS=OFF"],
            ["cmake", "--build", "build", "--parallel", "2", "--target", "fracdeal_program"]]
        for command in commands:
            if subprocess.run(command, cwd=folder, stdout=sys.stderr).returncode != 0:
                raise RuntimeError(f"Cannot build commit {commit}: {command[0]} has failed.")
    return program


def against_release(case: Case, repeats: int) -> list[list[Report]]:
    return in_turn([partial(case.run, released_program()), case.run], repeats)


def wall(report: Report) -> float:
    return float(report["wall"])


def gigabytes(report: Report) -> float:
    return float(report["peak_memory_bytes"] / 1e9)


def whole_run(repeats: int) -> None:
    """The whole process with 11 snapshots, against release 1.0.0."""
    cube = example(3, 127, 16).but(ELEMENTS)
    cases = {"Example 3, Q1, 128^3 cells, 16 steps": cube,
             "The same with a = 2 + x y z / 2":
                 cube.but({"Equation/Diffusion coefficient": "2+x*y*z/2"}),
             "examples/l-shape.prm": Case(ROOT / "examples" / "l-shape.prm", {"Time/Steps": 2000})}
    header("Case", "Release (s)", "Now (s)", "Ratio", "Release (GB)", "Now (GB)")
    for name, case in cases.items():
        then, now = against_release(case, repeats)
        row(name, median(then, wall), median(now, wall), ratio(then, now, wall),
            median(then, gigabytes), median(now, gigabytes))


def large(_: int) -> None:
    """Example 3 with differences on 256^3 cells and 16 steps, with 11 snapshots."""
    report = example(3, 255, 16).run()
    header("Iterations", "Process (s)", "Set-up and solve (s)", "Output (s)", "GB")
    row(report["iterations"], wall(report), median([report]), report["seconds"]["output"],
        gigabytes(report))


def source(repeats: int) -> None:
    """Assembling a source that is no product at 512 steps, against release 1.0.0."""
    moving = "exp(-50*((x-t)^2+(y-.5)^2))"
    square = example(1, 127, 512).without_error().but(ELEMENTS | {
        "Equation/Source space factors": "", "Equation/Source time factors": "",
        "Equation/Source": moving, "Output/Snapshots": 0})
    cases = {"Q1": square,
             "Differences": square.but({"Space/Discretization": "finite differences"}),
             "Q2": square.but({"Space/Degree": 2, "Domain/Cells": 64}),
             "Q1, with no part to keep": square.but({"Equation/Source": "sin(x*t+y)*exp(y*t-x)"})}

    def per_unknown(report: Report) -> float:
        return float(1e9 * report["seconds"]["assemble"] / report["unknowns"])

    header("Case", "Release (ns per unknown)", "Now (ns per unknown)", "Ratio")
    for name, case in cases.items():
        then, now = against_release(case, repeats)
        row(name, median(then, per_unknown), median(now, per_unknown),
            ratio(then, now, per_unknown))


def again(repeats: int) -> None:
    """200 solves of one Simulation, with other constants each time."""
    case = Case(ROOT / "benchmarks" / "slab.prm")
    reports = [case.measure("again") for _ in range(repeats)]
    header("Median (ms)", "Mean (ms)", "Heap after 20 solves (kB)", "After 200 (kB)")
    row(*(1e3 * median(reports, itemgetter(key)) for key in ("median", "mean")),
        *(round(median(reports, itemgetter(key)) / 1e3) for key in ("early_bytes", "last_bytes")))
