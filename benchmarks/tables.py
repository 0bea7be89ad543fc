"""The five tables of Lin, Ng and Zhi (J. Comput. Phys. 434, 2021, 110221), beside ours."""
import csv
from collections.abc import Iterable

from harness import ROOT, Report, example, header, row, seconds

Entry = dict[str, str]
METHODS = {"FDS-AAO": "direct", "GMRES-2S": "gmres", "NCG-2S": "ncg",
           "GMRES-I": "unpreconditioned"}
OURS = ("FDS-AAO", "GMRES-2S", "NCG-2S")


def published() -> list[Entry]:
    with (ROOT / "benchmarks" / "published_tables.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def select(size: str) -> list[Entry]:
    """The other solvers run at the smallest size of each table only."""
    entries = published()
    least = {table: min(int(e["unknowns"]) for e in entries if e["table"] == table)
             for table in "12345"}

    def wanted(entry: Entry) -> bool:
        smallest = int(entry["unknowns"]) == least[entry["table"]]
        if size == "tiny":
            return smallest and entry["table"] == "5"
        if size == "quick":
            return smallest and entry["alpha"] == "0.5"
        return smallest or entry["solver"] in OURS

    return [entry for entry in entries if wanted(entry)]


def reproduce(entry: Entry) -> Report:
    case = example(int(entry["example"]), int(entry["m"]), int(entry["N"]), float(entry["alpha"]))
    if entry["solver"] in METHODS:
        return case.using(METHODS[entry["solver"]]).solve()
    return case.measure("stepping" if entry["solver"] == "FKC-FPS" else entry["solver"])


def quantity(entry: Entry) -> str:
    return "max_error" if entry["max_error"] else "relative_residual"


def agrees(entry: Entry, report: Report) -> bool:
    """Equal iterations, and the error or residual within 1%."""
    close = abs(report[quantity(entry)] / float(entry[quantity(entry)]) - 1) <= 0.01
    return bool(close) and entry["iterations"] in ("", str(report["iterations"]))


def compare(entries: Iterable[Entry]) -> int:
    """Prints the rows, and returns how many of the paper's own method differ or fail."""
    header("Table", "alpha", "m", "N", "Solver", "Iterations", "published", "Error or residual",
           "published", "Seconds", "published (24 cores)", "Agrees")
    n_differing = 0
    for entry in entries:
        case = [entry[name] for name in ("table", "alpha", "m", "N", "solver")]
        try:
            report = reproduce(entry)
        except RuntimeError as error:
            row(*case, *[""] * 6, error)
            n_differing += 1
            continue
        row(*case, report["iterations"] if entry["iterations"] else "", entry["iterations"],
            f"{report[quantity(entry)]:.2e}", entry[quantity(entry)], seconds(report),
            entry["seconds_on_24_cores"], "yes" if agrees(entry, report) else "no")
        n_differing += entry["solver"] in OURS and not agrees(entry, report)
    return n_differing
