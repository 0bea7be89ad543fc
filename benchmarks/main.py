"""Runs the named benchmarks, and prints Markdown tables. Nothing else should run meanwhile."""
import argparse
import sys

import accuracy
import divided
import inputs
import memory
import methods
import nonlinear
import race
import space
import tables
import two_sided
import whole_run

SUITES = {suite.__name__.replace("_", "-"): suite for suite in [
    accuracy.laplace, accuracy.against_l1, accuracy.defaults, space.cells, space.corner,
    space.stretched, two_sided.baseline, two_sided.fused, two_sided.scaling, two_sided.awkward,
    two_sided.threads, two_sided.extensions, two_sided.memory, two_sided.process, two_sided.mpi,
    race.fastest, race.multigrid, race.rivals, race.elements, race.scaled, race.growth,
    methods.low_rank, methods.l_shape, methods.auto, whole_run.whole_run, whole_run.large,
    whole_run.source, whole_run.again, inputs.mesh_files, inputs.csv_tables, inputs.loggers,
    nonlinear.allen_cahn, memory.kernels, memory.varying_order, divided.divided,
    divided.traffic]}


def main() -> int:
    descriptions = {"tables": tables.__doc__} | {name: s.__doc__ for name, s in SUITES.items()}
    parser = argparse.ArgumentParser(
        prog="scripts/benchmark", description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        epilog="\n".join(f"{name:12}{text}" for name, text in descriptions.items()))
    parser.add_argument("names", nargs="+", choices=descriptions, metavar="NAME")
    parser.add_argument("--repeats", type=int, default=3, choices=range(1, 100), metavar="N",
                        help="runs of which the median is taken (default: 3)")
    parser.add_argument("--subset", choices=["all", "quick", "tiny"], default="all",
                        help="of the tables: quick takes a few minutes, and tiny seconds")
    args = parser.parse_args()
    n_differing = 0
    for name in args.names:
        print(f"\n{descriptions[name]}")
        if name == "tables":
            n_differing += tables.compare(tables.select(args.subset))
        else:
            SUITES[name](args.repeats)
    return 1 if n_differing else 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except RuntimeError as error:
        sys.exit(f"A run failed: {error}")
