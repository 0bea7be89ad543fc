"""What kernels, and memory that varies, cost beside one order."""
import random
import tempfile
from pathlib import Path

from harness import ROOT, Case, header, in_turn, median, ratio, row, total

PLATE = ROOT / "benchmarks" / "plate.prm"
SLAB = "if(t < 0.04, 1 / sqrt(pi * t), 2 * ({}))".format(
    " + ".join(f"exp(-{(n - 0.5) ** 2} * pi^2 * t)" for n in range(1, 9)))
SPHERE = "if(t < 0.04, 3 / sqrt(pi * t) - 3, 6 * ({}))".format(
    " + ".join(f"exp(-{n ** 2} * pi^2 * t)" for n in range(1, 9)))
KERNELS = {"Exponential": "6 * exp(-3 * t)", "Tempered power": "exp(-t) / sqrt(pi * t)",
           "Slab": SLAB, "Sphere": SPHERE}


def kernels(repeats: int) -> None:
    """The order 1 with a kernel, over one fractional order: the time from inputs to results."""
    header("Cells", "Accuracy", "One order, s", *KERNELS)
    for cells, dim in [(64, 1), (256, 2)]:
        for accuracy in [1e-4, 1e-8]:
            case = Case(PLATE, {"Dimension": dim, "Domain/Cells": cells, "Time/Accuracy": accuracy})
            others = [case.but({"Equation/Fractional order": 1, "Equation/Memory kernel": kernel})
                      for kernel in KERNELS.values()]
            one, *rest = in_turn([c.solve for c in [case, *others]], repeats)
            row("x".join([str(cells)] * dim), accuracy, median(one, total),
                *(ratio(reports, one, total) for reports in rest))


def write_layers(path: Path, n: int, shake: float) -> Path:
    """The unit square in three materials, with its inner nodes moved along x."""
    draw = random.Random(1)
    nodes = [f"{(i + (shake * draw.uniform(-1, 1) if 0 < i < n else 0)) / n} {j / n} 0"
             for j in range(n + 1) for i in range(n + 1)]
    cells = [f"3 2 {1 + (4 * j >= n) + (4 * j >= 3 * n)} 1 {k} {k + 1} {k + n + 2} {k + n + 1}"
             for j in range(n) for k in range(1 + j * (n + 1), 1 + j * (n + 1) + n)]
    path.write_text("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n" + "".join(
        f"${name}\n{len(rows)}\n" + "".join(f"{k + 1} {text}\n" for k, text in enumerate(rows))
        + f"$End{name}\n" for name, rows in [("Nodes", nodes), ("Elements", cells)]))
    return path


def varying_order(repeats: int) -> None:
    """Orders that vary on 256 x 256 cells, over one order: the time from inputs to results."""
    header("Mesh", "One order", "Its time, s", "Three orders", "Smooth in x and t",
           "Smooth in x, y and t")
    with tempfile.TemporaryDirectory() as folder:
        layered = {"Equation/Diffusion coefficient": "if(y < 0.25, 1, if(y < 0.75, 0.1, 0.5))"}
        by_place = "if(y < 0.25, 0.3, if(y < 0.75, 0.6, 0.9))"
        by_material = "if(material == 1, 0.3, if(material == 2, 0.6, 0.9))"
        box = Case(PLATE, {"Domain/Cells": 256})
        cases = [("Box", box, by_place), ("Box in layers", box.but({**layered}), by_place)]
        for name, shake in [("File of a box in layers", 0), ("File of uneven cells", 0.2)]:
            mesh = write_layers(Path(folder) / f"{shake}.msh", 256, shake)
            cases.append((name, Case(PLATE, {"Domain/Mesh file": mesh, **layered}), by_material))
        for name, case, three in cases:
            orders = [three, "0.4 + 0.3 * x * t", "0.4 + 0.2 * x * t + 0.1 * sin(3 * x * y)"]
            one, *rest = in_turn([case.solve, *(case.but({"Equation/Fractional order": order}).solve
                                                for order in orders)], repeats)
            row(name, f"`{one[0]['method']}`", median(one, total),
                *(ratio(reports, one, total) for reports in rest))
