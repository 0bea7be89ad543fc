"""Large mesh files and tables."""
import tempfile
from pathlib import Path

import numpy as np
from harness import Case, Report, header, in_turn, median, ratio, row
from whole_run import against_release, wall


def square_mesh(n: int, triangles: bool = False, shuffled: bool = False) -> str:
    """A bent square of n x n quadrilaterals, or of twice as many triangles, in Gmsh's format 4.1.
    If `shuffled`, each quadrilateral starts at a random corner, as those of a mesher do."""
    x, y = (values.ravel() for values in np.meshgrid(*2 * [np.linspace(0, 1, n + 1)]))
    first = (np.arange(n)[:, None] * (n + 1) + np.arange(n)).reshape(-1, 1) + 1
    cells = first + [0, 1, n + 2, n + 1]
    if triangles:
        cells = cells[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    elif shuffled:
        turns = np.random.default_rng(1).integers(4, size=first.shape)
        cells = np.take_along_axis(cells, (turns + np.arange(4)) % 4, axis=1)
    return "\n".join([
        "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Entities\n0 0 1 0\n1 0 0 0 1.1 1 0 0 0",
        f"$EndEntities\n$Nodes\n1 {x.size} 1 {x.size}\n2 1 0 {x.size}",
        *map(str, range(1, x.size + 1)),
        *(f"{a:.16g} {b:.16g} 0" for a, b in zip(x + 0.1 * np.sin(3 * y), y)),
        f"$EndNodes\n$Elements\n1 {len(cells)} 1 {len(cells)}",
        f"2 1 {2 if triangles else 3} {len(cells)}",
        *(" ".join(map(str, [k + 1, *cell])) for k, cell in enumerate(cells.tolist())),
        "$EndElements\n"])


def assembling(report: Report) -> float:
    return float(report["seconds"]["assemble"])


def blank_case(folder: str) -> Case:
    file = Path(folder) / "blank.prm"
    file.write_text("")
    return Case(file, {"Output/Snapshots": 0})


def mesh_files(repeats: int) -> None:
    """Reading and assembling a million cells from a mesh file, against release 1.0.0."""
    header("Cells", "Release (s)", "Now (s)", "Ratio")
    with tempfile.TemporaryDirectory() as folder:
        mesh = Path(folder) / "square.msh"
        case = blank_case(folder).but({"Domain/Mesh file": mesh, "Time/Steps": 1,
                                       "Equation/Source": 1, "Time/End time": 1e-14})
        for name, arguments in [("Quadrilaterals", (1000, False, False)),
                                ("Quadrilaterals, turned at random", (1000, False, True)),
                                ("Triangles", (707, True, False))]:
            mesh.write_text(square_mesh(*arguments))
            then, now = against_release(case, repeats)
            row(name, median(then, assembling), median(now, assembling),
                ratio(then, now, assembling))


def csv_tables(repeats: int) -> None:
    """The whole process with a table of a million rows, and with the formula that filled it."""
    header("Table", "Formula (s)", "Table (s)", "Ratio")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "table.csv"
        case = blank_case(folder).but({"Domain/Cells": 256, "Time/Steps": 1024}).using("stepping")
        t = np.linspace(0, 1, 1_000_000)
        x, y = (values.ravel() for values in np.meshgrid(*2 * [np.linspace(0, 1, 1000)]))
        series, field = [t, 2 + np.sin(9 * t)], [x, y, 2 + np.sin(9 * x * y)]
        for name, columns, key, formula, call in [
                ("A series as a boundary value", series, "Boundary/Dirichlet value",
                 "2+sin(9*t)", "f(t)"),
                ("A field as the coefficient", field, "Equation/Diffusion coefficient",
                 "2+sin(9*x*y)", "f(x,y)"),
                ("A series in a moving source, at every point and step", series, "Equation/Source",
                 "2+sin(9*x*y*t)", "f(x*y*t)")]:
            np.savetxt(file, np.transpose(columns), fmt="%.12g", delimiter=",")
            plain = case.but({"Equation/Initial value": "x", key: formula})
            tabulated = plain.but({"Equation/Tables": f"f={file}", key: call})
            computed, read = in_turn([plain.run, tabulated.run], repeats)
            row(name, median(computed, wall), median(read, wall), ratio(read, computed, wall))
