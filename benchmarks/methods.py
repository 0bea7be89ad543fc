"""Our methods against each other."""
import tempfile
from functools import partial
from pathlib import Path

import race
from harness import ROOT, Case, Run, example, header, in_turn, median, ratio, row, seconds, total


def inclusions(contrast: float, cells: int = 256, steps: int = 8192) -> Case:
    return Case(ROOT / "examples" / "inclusions.prm",
                {"Equation/Constants": f"contrast={contrast}", "Domain/Cells": cells,
                 "Time/Steps": steps})


def l_shape_mesh(n: int) -> str:
    """Three squares of n x n cells in Gmsh's format 2.2, with the ids of l-shape.msh."""
    def node(i: int, j: int) -> int:
        return j * (2 * n + 1) + i + 1

    sides = range(2 * n + 1)
    nodes = [f"{node(i, j)} {i / n - 1} {j / n - 1} 0" for j in sides for i in sides]
    cells = [f"3 2 0 0 {node(i, j)} {node(i + 1, j)} {node(i + 1, j + 1)} {node(i, j + 1)}"
             for j in sides[:-1] for i in sides[:-1] if min(i, j) < n]
    cells += [f"1 2 1 1 {node(0, j)} {node(0, j + 1)}" for j in sides[:-1]]
    return "\n".join(["$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$Nodes", str(len(nodes)), *nodes,
                      "$EndNodes", "$Elements", str(len(cells)),
                      *(f"{k + 1} {cell}" for k, cell in enumerate(cells)), "$EndElements\n"])


def low_rank(repeats: int) -> None:
    """The low-rank solver at high contrast, and against stepping and GMRES."""
    high, low = (inclusions(contrast).using("low rank") for contrast in (1e6, 1e2))
    second = example(2, 127, 8191).without_error()
    header("Low rank on", "Spatial solves", "Seconds", "Against", "Seconds", "Ratio")
    races: list[tuple[str, Case, str, Run]] = [
        ("Inclusions, contrast 1e6", high, "contrast 1e2", low.solve),
        ("Inclusions, contrast 1e6", high, "stepping", high.using("stepping").solve),
        ("Example 2, N = 8191", second.using("low rank"), "GMRES", second.solve)]
    for name, case, other_name, other in races:
        ours, theirs = in_turn([case.solve, other], repeats)
        row(name, ours[0]["iterations"], median(ours), other_name, median(theirs),
            ratio(theirs, ours))


def l_shape(_: int) -> None:
    """A million unknowns in space and 100,000 steps."""
    with tempfile.TemporaryDirectory() as folder:
        mesh = Path(folder) / "l-shape.msh"
        mesh.write_text(l_shape_mesh(37))
        report = Case(ROOT / "examples" / "l-shape.prm",
                      {"Domain/Mesh file": mesh, "Domain/Refinements": 4, "Time/Steps": 100_000,
                       "Solver/Method": "low rank"}).solve()
    header("Unknowns", "Spatial solves", "Residual", "Seconds", "Peak memory (GB)")
    row(report["unknowns"], report["iterations"], report["relative_residual"], seconds(report),
        report["peak_memory_bytes"] / 1e9)


def auto(repeats: int) -> None:
    """Method = auto against the best of the methods that are within reach of it."""
    noise: dict[str, object] = {"Equation/Source": "rand()"}
    problems = {
        "Example 1, m = 128, N = 4095": (example(1, 128, 4095), "direct, stepping, low rank"),
        "Example 1, m = 1023, N = 8": (example(1, 1023, 8), "direct, stepping, low rank"),
        "Example 2, m = 127, N = 1023": (example(2, 127, 1023), "gmres, stepping, low rank"),
        "Example 2, m = 127, N = 8191": (example(2, 127, 8191), "gmres, stepping, low rank"),
        "Example 2, m = 511, N = 63": (example(2, 511, 63), "gmres, stepping, low rank"),
        "Example 2, N = 1023, noise": (example(2, 127, 1023).but(noise), "gmres, stepping"),
        "Example 3, m = 63, N = 64": (example(3, 63, 64), "gmres, stepping, low rank"),
        "Example 3, m = 127, N = 2": (example(3, 127, 2), "gmres, stepping, low rank"),
        "Inclusions, 1e2, N = 8": (inclusions(1e2, 256, 8), "gmres, stepping, low rank"),
        "Inclusions, 1e6, N = 8192": (inclusions(1e6), "low rank"),
        "L-shape": (Case(ROOT / "examples" / "l-shape.prm", {"Time/Steps": 2000}),
                    "stepping, low rank"),
        **{name: (case, "gmres, stepping" if "1.05" in name else "stepping")
           for name, case in (race.DIFFERENCES | race.Q1).items()}}
    header("Problem", "Choice", "Best", "Set-up and solve, auto / best", "Whole run, auto / best")
    for name, (case, methods) in problems.items():
        chosen, *others = in_turn([case.without_error().using(method).solve
                                   for method in ["auto", *methods.split(", ")]], repeats)
        best = min(others, key=partial(median, value=total))
        row(name, chosen[0]["method"], best[0]["method"], ratio(chosen, min(others, key=median)),
            ratio(chosen, best, total))
