"""Space divided among the ranks, on 3D L-shapes."""
import re
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from harness import BIN, Case, Report, header, in_turn, launcher, median, ratio, row, run_text
from inputs import blank_case


def l_prism(n: int) -> str:
    """Three cubes of n^3 cells in Gmsh's format 2.2."""
    numbers = 1 + np.arange((2 * n + 1) ** 2 * (n + 1)).reshape(2 * n + 1, 2 * n + 1, n + 1)
    i, j, k = np.indices((2 * n, 2 * n, n)).reshape(3, -1)
    corners = [numbers[i + a, j + b, k + c] for c in (0, 1)
               for a, b in [(0, 0), (1, 0), (1, 1), (0, 1)]]
    cells = np.transpose(corners)[np.minimum(i, j) < n].tolist()
    places = (np.indices(numbers.shape).reshape(3, -1).T / n).tolist()
    return "\n".join([
        "$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$Nodes", str(len(places)),
        *(f"{m + 1} {x} {y} {z}" for m, (x, y, z) in enumerate(places)),
        "$EndNodes", "$Elements", str(len(cells)),
        *(f"{m + 1} 5 2 0 0 " + " ".join(map(str, cell)) for m, cell in enumerate(cells)),
        "$EndElements\n"])


def prism_case(folder: str, n: int, refinements: int) -> Case:
    mesh = Path(folder) / f"prism-{n}.msh"
    mesh.write_text(l_prism(n))
    return replace(blank_case(folder), threads=1).but({
        "Dimension": 3, "Domain/Mesh file": mesh, "Domain/Refinements": refinements,
        "Equation/Diffusion coefficient": "if(x<0.5, 0.1, 1)", "Time/Steps": 20,
        "Equation/Source space factors": "1+y*z", "Equation/Source time factors": "t",
        "Solver/Spatial solver": "amg", "Output/Snapshots": 2})


def step_7(ranks: int) -> Report:
    printed = run_text([*launcher(ranks), BIN / "step-7", 1_000_000])
    found = {name: float(value) for name, value in re.findall(r"(?m)^([\w ]+): ([\d.]+)", printed)}
    return {"cells": int(found["Cells"]), "total": found["Mesh and assembly"] + found["Solve"],
            "solving": found["Solve"], "peak_memory_bytes": 1e6 * found["Peak memory of a rank"]}


def program(case: Case, ranks: int) -> Report:
    report = replace(case, ranks=ranks).run()
    return report | {"total": report["wall"],
                     "solving": report["seconds"]["setup"] + report["seconds"]["solve"]}


def field(name: str) -> Callable[[Report], float]:
    return lambda report: float(report[name])


def divided(repeats: int) -> None:
    """A million cells on 1, 2 and 4 ranks of one thread."""
    header("Run", "Cells", "1 rank (s)", "Speed-up of 2 ranks", "Of set-up and solve alone",
           "1 rank (GB)", "Each of 2 / 1 rank", "Each of 4 / 1 rank")
    memory = field("peak_memory_bytes")
    with tempfile.TemporaryDirectory() as folder:
        runs: dict[str, Callable[[int], Report]] = {
            "step-7": step_7,
            "`stepping`": partial(program, prism_case(folder, 70, 0).using("stepping")),
            "`low rank`": partial(program, prism_case(folder, 35, 1).using("low rank").but(
                {"Time/Steps": 10_000}))}
        for name, run in runs.items():
            one, two = in_turn([partial(run, 1), partial(run, 2)], repeats)
            row(name, one[0]["cells"], median(one, field("total")), ratio(one, two, field("total")),
                ratio(one, two, field("solving")), median(one, memory) / 1e9,
                ratio(two, one, memory), ratio([run(4)], one, memory))


def traffic(_: int) -> None:
    """What the busiest rank sends in a step, on a million cells."""
    header("Ranks", "Ghosts", "CG iterations", "Messages", "Bytes", "Collective calls")
    with tempfile.TemporaryDirectory() as folder:
        case = prism_case(folder, 35, 1)
        for ranks in (2, 4, 8):
            report = replace(case, ranks=ranks).measure("traffic")
            row(ranks, *(report[name] for name in ["ghosts", "iterations", "messages", "bytes",
                                                   "collectives"]))
