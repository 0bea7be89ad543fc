"""The speed and memory of the two-sided preconditioner."""
from dataclasses import replace
from functools import partial

from harness import (ELEMENTS, Case, as_printed, example, header, in_turn, median, per_unknown,
                     ratio, row, seconds)
from whole_run import released_program


def timed(number: int, m: int, steps: int) -> Case:
    return example(number, m, steps).without_error()


def baseline(repeats: int) -> None:
    """Set-up plus solve against the method as printed, in NumPy, and against release 1.0.0."""
    header("Example", "m", "N", "NumPy (s)", "fracdeal (s)", "NumPy / fracdeal", "NumPy / release")
    for size in [(2, 127, 1023), (2, 511, 63), (3, 63, 64), (1, 128, 4095), (3, 127, 2)]:
        case = timed(*size).but({"Output/Snapshots": 0})
        theirs, ours, released = in_turn(
            [partial(as_printed, *size), case.run, partial(case.run, released_program())], repeats)
        row(*size, median(theirs), median(ours), ratio(theirs, ours), ratio(theirs, released))


def fused(repeats: int) -> None:
    """One product with the fused operator, for a random vector, in copies of that vector."""
    header("Example", "m", "N", "Differences (copies)", "Q1 (copies)", "Q1 / differences")
    for size in [(2, 127, 1023), (2, 511, 63), (3, 63, 64)]:
        cases = [timed(*size), timed(*size).but(ELEMENTS)]
        both = in_turn([partial(case.measure, "fused") for case in cases], repeats)
        row(*size, *[median(reports, lambda r: r["product"] / r["copy"]) for reports in both],
            ratio(both[1], both[0], lambda r: r["product"]))


def scaling(repeats: int) -> None:
    """Time per unknown as Example 2 grows."""
    sizes = [(255, 63), (511, 63), (1023, 63), (2047, 63), (127, 255), (127, 8191)]
    header("m", "N", "Unknowns", "ns per unknown")
    for size, reports in zip(sizes, in_turn([timed(2, *size).solve for size in sizes], repeats)):
        row(*size, reports[0]["unknowns"], median(reports, per_unknown))


def awkward(repeats: int) -> None:
    """Time per unknown at sizes that FFTs dislike."""
    header("Cells", "Power of two", "N", "Ratio")
    for cells, power, steps in [(100, 128, 1023), (129, 128, 1023), (251, 256, 255),
                                (1000, 1024, 31), (1021, 1024, 31)]:
        odd, even = in_turn([timed(2, n - 1, steps).solve for n in (cells, power)], repeats)
        row(cells, power, steps, ratio(odd, even, per_unknown))


def threads(repeats: int) -> None:
    """Two threads against one."""
    header("Example", "m", "N", "Speed-up")
    for size in [(2, 127, 1023), (2, 511, 63), (3, 63, 64), (1, 128, 4095)]:
        one, two = in_turn([replace(timed(*size), threads=n).solve for n in (1, 2)], repeats)
        row(*size, ratio(one, two))


def extensions(repeats: int) -> None:
    """The cost of an iteration beyond the paper's setting, on Example 2 (m = 127, N = 1023)."""
    plain = timed(2, 127, 1023)
    variants = {"Neumann faces": plain.but({"Boundary/Neumann ids": "0, 1, 2, 3"}),
                "Graded mesh": plain.but({"Time/Grading": 3}),
                "L2-1sigma": plain.but({"Time/Scheme": "L2-1sigma"}),
                "Q2": timed(2, 63, 1023).but(ELEMENTS | {"Space/Degree": 2})}
    header("Variant", "Fused product / plain", "Solve per iteration / plain")
    for name, case in variants.items():
        products = in_turn([partial(c.measure, "fused") for c in (case, plain)], repeats)
        solves = in_turn([case.solve, plain.solve], repeats)
        row(name, ratio(products[0], products[1], lambda r: r["product"]),
            ratio(solves[0], solves[1], lambda r: r["seconds"]["solve"] / r["iterations"]))


def memory(_: int) -> None:
    """Peak memory in space-time vectors, beyond that of the same run with one step."""
    header("Method", "Iterations", "Vectors")
    for number, m, method in [(2, 127, "gmres"), (2, 127, "ncg"), (1, 128, "direct")]:
        large, small = (timed(number, m, n).using(method).solve() for n in (4095, 1))
        extra = large["peak_memory_bytes"] - small["peak_memory_bytes"]
        row(method, large["iterations"], extra / (8 * large["unknowns"]))


def process(repeats: int) -> None:
    """The whole program against its set-up and solve, on Example 2 (m = 127, N = 8191)."""
    reports, = in_turn([timed(2, 127, 8191).solve], repeats)
    header("Process (s)", "Set-up and solve (s)", "Ratio")
    row(median(reports, lambda r: r["wall"]), median(reports),
        median(reports, lambda r: r["wall"] / seconds(r)))


def mpi(repeats: int) -> None:
    """Two ranks of one thread against one rank of two, on Example 2 (m = 255, N = 1023)."""
    one = timed(2, 255, 1023)
    two = replace(one, threads=1, ranks=2)
    shared, alone = in_turn([two.solve, one.solve], repeats)
    header("Time, 2 ranks / 1", "Peak memory of a rank, 2 ranks / 1", "Bytes sent per iteration")
    row(ratio(shared, alone), ratio(shared, alone, lambda r: r["peak_memory_bytes"]),
        two.measure("fused")["bytes_sent"])
