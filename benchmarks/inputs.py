"""Large mesh files and tables."""
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from harness import ROOT, Case, Report, header, in_turn, median, ratio, row, total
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
    file.write_text("set Dimension = 2\n")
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


def write_logger_file(path: Path, n_rows: int, minutes: int) -> None:
    """A river's level with its seasons, a random walk and noise, in the form of a HOBO's export."""
    random = np.random.default_rng(1)
    walk = 0.004 * np.sqrt(minutes / 60) * random.normal(size=n_rows).cumsum()
    seasons = 0.8 * np.sin(2 * np.pi * np.arange(n_rows) * minutes / 525_600)
    levels = 212 + seasons + walk + 0.02 * random.normal(size=n_rows)
    with path.open("w", newline="\r\n", encoding="utf-8") as file:
        file.write('"Plot Title: River"\n"#","Date Time, GMT+01:00","Temp, °C","Water level, m"\n')
        for k, level in enumerate(levels):
            date = datetime(2005, 1, 1) + timedelta(minutes=k * minutes)
            file.write(f"{k + 1},{date:%m/%d/%y %I:%M:%S %p},9.125,{level:.3f}\n")


def loggers(repeats: int) -> None:
    """Reading a logger's long file, and solving for a year of its noisy readings."""
    header("Case", "Whole process (s)", "After its start (s)", "Memory (MB)")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "logger.csv"
        bank = Case(ROOT / "examples" / "river-bank" / "river-bank.prm",
                    {"Equation/Tables": f"river={file}[Water level]"})
        short = bank.but({"Time/End time": 0.001, "Time/Steps": 1, "Domain/Cells": 2})
        year = bank.but({"Time/End time": 365})
        for name, n_rows, minutes, case in [
                ("A million rows", 10 ** 6, 1, short), ("Ten million rows", 10 ** 7, 1, short),
                ("A year of hourly readings", 8761, 60, year),
                ("With two layers", 8761, 60,
                 year.but({"Equation/Diffusion coefficient": "if(x<50,300,10)"})),
                ("With a flow", 8761, 60, year.but({"Equation/Velocity": 1}))]:
            write_logger_file(file, n_rows, minutes)
            reports, = in_turn([case.run], repeats)
            row(name, median(reports, wall), median(reports, total),
                round(median(reports, lambda report: float(report["peak_memory_bytes"])) / 1e6))
