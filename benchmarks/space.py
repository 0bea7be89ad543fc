"""The choice of the cells. Times are those of whole runs, without the start of the process."""
import itertools
import tempfile
from pathlib import Path

import numpy as np
from harness import ROOT, Case, Report, header, in_turn, median, row, total
from numpy.typing import NDArray

LINE = Case(ROOT / "benchmarks" / "line.prm")
CLOSED = LINE.but({"Boundary/Neumann ids": "0, 1"})
PULSE = CLOSED.but({"Domain/Upper corner": 10, "Equation/Velocity": 1, "Time/End time": 16,
                    "Boundary/Robin coefficient": "if(boundary == 0, 1, 0)", "Output/Probes": 8,
                    "Boundary/Neumann flux": "if(boundary == 0 & t <= 0.75, 1, 0)"})
AQUIFER = LINE.but({"Domain/Upper corner": 8000, "Equation/Capacity": 3e-4, "Time/End time": 0.5,
                    "Equation/Diffusion coefficient": 350, "Output/Probes": "0.15; 10; 25; 200"})
PUMPED = AQUIFER.but({"Equation/Point sources": 0, "Equation/Point source rates": 600})

CASES = {
    "A pulse in a flow, at the Peclet number 100": PULSE.but(
        {"Equation/Diffusion coefficient": 0.1}),
    "The same at 1000": PULSE.but({"Equation/Diffusion coefficient": 0.01}),
    "A wall in a fire": LINE.but({
        "Domain/Upper corner": 2, "Equation/Capacity": 2.1e6, "Equation/Initial value": 20,
        "Equation/Diffusion coefficient": 1.4, "Boundary/Dirichlet value": 820,
        "Boundary/Neumann ids": 1, "Time/End time": 600, "Output/Probes": 0.03125}),
    "Rock with a = 1e-12": LINE.but({
        "Equation/Fractional order": 0.5, "Equation/Diffusion coefficient": 1e-12,
        "Boundary/Dirichlet value": 1, "Boundary/Neumann ids": 1, "Time/End time": 1e9}),
    "A slug": CLOSED.but({"Domain/Upper corner": 32, "Equation/Initial value": "10 < x < 12"}),
    "A narrow source": CLOSED.but({"Equation/Source": "0.1 < x < 0.12"}),
    "A thin sink": LINE.but({
        "Equation/Reaction coefficient": "if(0.5 < x < 0.5001, 1e5, 0)", "Time/End time": 50,
        "Boundary/Dirichlet value": 1, "Output/Probes": 0.5}),
    "Fisher's front": CLOSED.but({
        "Domain/Upper corner": 100, "Equation/Initial value": "1 / (1 + exp(2 * (x - 5)))",
        "Equation/Nonlinear source": "u * (1 - u)", "Time/End time": 30}),
    "Theis's well, with its radius in the coefficients": AQUIFER.but({
        "Domain/Lower corner": 0.15, "Equation/Capacity": "3e-4 * 2 * pi * x",
        "Equation/Diffusion coefficient": "350 * 2 * pi * x", "Boundary/Neumann ids": 0,
        "Boundary/Neumann flux": 600}),
    "The same with `Symmetry`": PUMPED.but({"Domain/Symmetry": "cylindrical"}),
    "The same in a 2D box": PUMPED.but({
        "Dimension": 2, "Domain/Lower corner": -8000, "Equation/Point sources": "0, 0",
        "Output/Probes": "0.15, 0; 10, 0; 15, 20; 200, 0"}),
    **{name: Case(ROOT / "examples" / f"{name}.prm")
       for name in ("demonstration", "inclusions", "example-3")}}


def price_of_choice(report: Report) -> float:
    return total(report) / (total(report) - float(report["seconds"]["choice"]))


def cells(repeats: int) -> None:
    """Problems with the default accuracies, and the whole run over the solve on its last cells."""
    header("Problem", "Cells", "Degree", "Estimated error", "Seconds", "Over the last solve")
    for name, runs in zip(CASES, in_turn([case.run for case in CASES.values()], repeats)):
        row(name, runs[0]["cells"], runs[0]["degree"], runs[0]["estimated_space_error"],
            median(runs, total), median(runs, price_of_choice))


def series_of(case: Case) -> tuple[Report, NDArray[np.float64]]:
    """The summary, and the probes and the content as [time, column]."""
    with tempfile.TemporaryDirectory() as folder:
        report = case.run(output=Path(folder))
        probes, balance = (np.loadtxt(Path(folder) / name, delimiter=",", skiprows=1)
                           for name in ("probes.csv", "balance.csv"))
    return report, np.hstack([probes[:, 1:], balance[:, 1:2]])


def corner(repeats: int) -> None:
    """The L-shape's mesh file at 1e-4, against even refinement with the same degree."""
    plate = Case(ROOT / "examples" / "l-shape.prm",
                 {"Domain/Refinements": 0, "Output/Times": "log(0.01, 1, 9)"})
    exact = series_of(plate.but({"Space/Accuracy": 2e-6}))[1]

    def measure(case: Case) -> Report:
        report, series = series_of(case)
        return report | {"error": float((abs(series - exact)[1:] / np.ptp(exact, axis=0)).max())}

    header("Degree", "Refinement", "Cells", "Error of probes and content", "Seconds")
    for degree in 1, 2, 3:
        case = plate.but({"Space/Degree": degree})
        runs = [measure(case.but({"Space/Accuracy": 1e-4})) for _ in range(repeats)]
        row(degree, "Where the error is", runs[0]["cells"], runs[0]["error"], median(runs, total))
        for refinements in range(4, 10 - degree):
            even = measure(case.but({"Domain/Refinements": refinements}))
            row(degree, "Even", even["cells"], even["error"], total(even))


def stretched(repeats: int) -> None:
    """Multigrid and low rank on equal cells, and on cells that differ in size by 1e4."""
    header("Box", "Method", "Iterations, equal", "Stretched", "Seconds, equal", "Stretched")
    for (dim, n), method in itertools.product([(2, 255), (3, 40)], ["stepping", "low rank"]):
        case = LINE.using(method).but({
            "Dimension": dim, "Domain/Cells": n, "Equation/Fractional order": 0.5, "Time/Steps": 64,
            "Equation/Diffusion coefficient": "1 + x * y", "Equation/Source": "1 + sin(3 * x) * t",
            "Solver/Spatial solver": "multigrid" if method == "stepping" else "auto"})
        both = in_turn([case.but({"Domain/Stretching": s}).solve for s in (1, 1e4)], repeats)
        row(f"{n}^{dim}", method, *(runs[0]["iterations"] for runs in both),
            *(median(runs, total) for runs in both))
