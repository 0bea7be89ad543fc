"""Which method is fastest at the same error, for each contrast and kind of data."""
from dataclasses import replace
from functools import partial
from pathlib import Path

from harness import (BIN, ELEMENTS, ROOT, Case, Report, header, in_turn, median, per_unknown, ratio,
                     row, seconds)
from same_error import calibrate, error_at_probes
from whole_run import gigabytes, released_program


def noise(cells: str, steps: int, coefficient: str) -> Case:
    """`cells` has one count for each direction."""
    return Case(ROOT / "benchmarks" / "noise.prm",
                {"Dimension": cells.count(",") + 1, "Domain/Cells": cells, "Time/Steps": steps,
                 "Equation/Diffusion coefficient": coefficient})


def smooth(cells: str, steps: int, contrast: float) -> Case:
    return noise(cells, steps, f"{contrast}^({'*'.join('xyz'[:cells.count(',') + 1])})")


def inclusions(cells: str, steps: int, contrast: float) -> Case:
    inside = " & ".join(f"cos(8*pi*{x})<0" for x in "xyz"[:cells.count(",") + 1])
    return noise(cells, steps, f"if({inside}, {contrast}, 1)").but(ELEMENTS)


def cheap(case: Case) -> Case:
    """Noise in space times noise in time, eight times over. It costs next to nothing to evaluate,
    also in the release, and to all methods but the low-rank one it is as hard as any noise."""
    return case.but({
        "Equation/Source": 0,
        "Equation/Source space factors": "; ".join(f"rand_seed({k})" for k in range(8)),
        "Equation/Source time factors": "; ".join(f"rand_seed({k})" for k in range(8, 16))})


SIZES = [("128,128", 1023), ("512,512", 63), ("64,64,64", 64)]
DIFFERENCES = {f"{cells} x {steps}, contrast {contrast}": smooth(cells, steps, contrast)
               for cells, steps in SIZES for contrast in [1.05, 7, 100]}
Q1 = {"150,110 x 512, Neumann, contrast 10":
      smooth("150,110", 512, 10).but(ELEMENTS | {"Boundary/Neumann ids": "0,1,2,3"}),
      "40,40,40 x 128, contrast 10": smooth("40,40,40", 128, 10).but(ELEMENTS),
      **{f"{cells} x {steps}, inclusions of {contrast:g}": inclusions(cells, steps, contrast)
         for cells, steps in [("200,200", 256), ("32,32,32", 128)] for contrast in [100, 1e6]}}


def with_data(report: Report) -> float:
    """Nanoseconds per unknown with the assembly, since a low-rank solve evaluates the data."""
    return per_unknown(report) + float(1e9 * report["seconds"]["assemble"] / report["unknowns"])


def fastest(repeats: int) -> None:
    """Our methods at the same error, for each contrast and kind of data."""
    sources: dict[str, dict[str, object]] = {
        "Two products": {"Equation/Source": 0,
                         "Equation/Source space factors": "1; exp(-50*((x-.3)^2+(y-.6)^2))",
                         "Equation/Source time factors": "1; 20*sin(9*t)"},
        "Moving": {"Equation/Source": "exp(-50*((x-t)^2+(y-.5)^2))"},
        "Noise": {}}
    media = {"1": (smooth(*SIZES[0], 1), "direct"),
             **{f"{c}, smooth": (smooth(*SIZES[0], c), "gmres") for c in [1.05, 7, 100]},
             "1e6, inclusions": (inclusions(*SIZES[0], 1e6), "")}
    header("Source", "Contrast", "Low rank: ns per unknown (error)", "Stepping", "Direct or GMRES")
    for data, changes in sources.items():
        for contrast, (medium, all_at_once) in media.items():
            case = medium.but(changes | {"Space/Discretization": "finite differences"})
            error = partial(error_at_probes(case), BIN / "fracdeal")
            methods = ["low rank" if changes else "", "stepping", all_at_once]
            found = {name: calibrate(case.using(name), error) for name in methods if name}
            reports = in_turn([other.run for other, _ in found.values()], repeats)
            cells = {name: f"{median(runs, with_data):.3g} ({found[name][1]:.0e})"
                     for name, runs in zip(found, reports)}
            row(data, contrast, *(cells.get(name, "") for name in methods))


def contest(case: Case, names: list[str], repeats: int) -> list[list[Report]]:
    """The reports of each contestant, once it is calibrated."""
    def error(name: str, other: Case) -> float:
        return float(other.measure(name)["max_error"])

    return in_turn([partial(calibrate(case, partial(error, name))[0].measure, name)
                    for name in names], repeats)


def multigrid(repeats: int) -> None:
    """Stepping against FAM-MG, with differences and at the same error."""
    header("Case", "Stepping (ns per unknown)", "Error", "FAM-MG", "Error", "Ratio")
    for name, case in DIFFERENCES.items():
        ours, theirs = contest(case, ["stepping", "FAM-MG"], repeats)
        row(name, median(ours, per_unknown), ours[0]["max_error"], median(theirs, per_unknown),
            theirs[0]["max_error"], ratio(theirs, ours))


def rivals(repeats: int) -> None:
    """All methods at the same error, also drawn to rivals.png."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 2.6), layout="constrained")
    races = {1: ["direct", "stepping", "FAM-FPS"], 7: ["stepping", "FAM-MG", "gmres"]}
    header("Contrast", "Method", "ns per unknown", "Error")
    for axes, (contrast, names) in zip(figure.subplots(1, 2), races.items()):
        case = smooth(*SIZES[0], contrast)
        results = contest(case, names, repeats)
        if contrast > 1:
            quickest = min((case.but({"Solver/Spatial solver": solver})
                            for solver in ["multigrid", "transforms", "factorization", "amg"]),
                           key=lambda other: seconds(
                               other.but({"Time/Steps": 128}).measure("full-history")))
            results += contest(quickest, ["full-history"], repeats)
        for reports in results:
            row(contrast, reports[0]["method"], median(reports, per_unknown),
                reports[0]["max_error"])
        bars = axes.barh([reports[0]["method"] for reports in results],
                         [median(reports, per_unknown) for reports in results])
        axes.bar_label(bars, fmt="%.0f", padding=3)
        axes.set(xlabel="ns per unknown", title=f"Contrast {contrast}")
        axes.margins(x=0.15)
        axes.invert_yaxis()
    figure.savefig("rivals.png", dpi=90)


def against_release(name: str, ours: Case, theirs: list[Case], repeats: int) -> None:
    """A row for our program and the quickest of the release's, both at the same error."""
    error = error_at_probes(ours)
    programs: list[Path] = [BIN / "fracdeal", released_program()]
    calibrated = [calibrate(ours, partial(error, programs[0]))]
    candidates = [calibrate(other, partial(error, programs[1])) for other in theirs]
    calibrated.append(candidates[0] if len(theirs) == 1 else
                      min(candidates, key=lambda found: seconds(found[0].run(programs[1]))))
    now, then = in_turn([partial(case.run, program)
                         for (case, _), program in zip(calibrated, programs)], repeats)
    row(name, median(now, per_unknown), now[0]["iterations"], calibrated[0][1], then[0]["method"],
        median(then, per_unknown), then[0]["iterations"], calibrated[1][1], ratio(then, now))


RELEASE_COLUMNS = ["Case", "ns per unknown", "Iterations", "Error", "Release's method",
                   "ns per unknown", "Iterations", "Error", "Ratio"]


def elements(repeats: int) -> None:
    """Stepping with Q1 against the best method of release 1.0.0, at the same error."""
    header(*RELEASE_COLUMNS)
    for name, case in Q1.items():
        # At a jump, its GMRES takes a hundred iterations and more.
        methods = ["stepping"] if "inclusions" in name else ["stepping", "gmres"]
        against_release(name, cheap(case).using("stepping"),
                        [cheap(case).using(method) for method in methods], repeats)


def scaled(repeats: int) -> None:
    """GMRES against that of release 1.0.0, at the same error."""
    header(*RELEASE_COLUMNS)
    for coefficient in ["exp(2*x*y)", "exp(4.6*x*y)"]:
        case = cheap(noise("128,128", 511, coefficient)).using("gmres")
        against_release(coefficient, case, [case], repeats)


def growth(repeats: int) -> None:
    """Stepping on more threads, cells and steps, at the default tolerance."""
    def stepping(cells: str, steps: int) -> Case:
        return cheap(smooth(cells, steps, 7)).using("stepping")

    header("Case", "2 threads against 1")
    for size in SIZES:
        one, two = in_turn([replace(stepping(*size), threads=n).run for n in (1, 2)], repeats)
        row(f"{size[0]} x {size[1]}", ratio(one, two))
    header("From", "To", "Time per unknown", "GB", "GB")
    for small, large in [(("128,128", 256), ("405,405", 256)), (("405,405", 64), ("1280,1280", 64)),
                         (("50,50,50", 64), ("108,108,108", 64)),
                         (("128,128", 1023), ("128,128", 10230))]:
        before, after = in_turn([stepping(*size).run for size in (small, large)], repeats)
        row(*(f"{cells} x {steps}" for cells, steps in (small, large)),
            ratio(after, before, per_unknown), median(before, gigabytes), median(after, gigabytes))
