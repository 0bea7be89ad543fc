"""The true error in time over the accuracy that was asked for, on random problems. FRACDEAL_SWEEP=
"1000 500" runs the 500 seeds from 1000 on, and the first half of them again with the terms of
rock. A refusal is a failure."""
import os
import random
import sys
import unittest
from pathlib import Path

import numpy as np
from line_problem import LineProblem, RockLine
from manufactured import ChangingLine
from program import AMG, ROOT, ProgramTest

sys.path.append(str(ROOT / "benchmarks"))
from snapshots import snapshots  # noqa: E402


def share_of(found, exact, allowed, rounding=0):
    """Rounding the values comes on top of the accuracy."""
    return abs(found - exact).max() / (allowed + 1e-14 * abs(exact).max() + rounding)


class TimeSweep(ProgramTest):
    def table(self, name):
        return np.loadtxt(self.results / name, delimiter=",", skiprows=1)

    def draw_settings(self, problem):
        draw = problem.draw
        solvers = ["factorization"] + ["transforms"] * (not problem.is_local) + [AMG] + [
            "multigrid"] * (not problem.flows and problem.degree == 1)
        methods = [["Solver/Method=auto"]] * 3 + [
            ["Solver/Method=stepping", f"Solver/Spatial solver={solver}"] for solver in solvers]
        if not (problem.is_wave or problem.is_local or problem.changes):
            methods.append(["Solver/Method=low rank"])
            methods += [["Solver/Method=gmres"]] * 2 * int(problem.is_mild and not problem.flows)
        times = draw.choice(["", "", f"linear({problem.end / 7!r},{problem.end!r},9)",
                             f"log({problem.end * 1e-4!r},{problem.end!r},13)"])
        return [*draw.choice(methods), f"Output/Times={times}", "Output/Snapshots=4"]

    def worst_share(self, problem, accuracy=None):
        drawn = 10 ** problem.draw.uniform(-10, -2)
        accuracy = accuracy or drawn
        probes = [problem.draw.randrange(problem.n + 1) * problem.length / problem.n
                  for _ in range(2)]
        tables = [f"{name}={self.write(f'{name}.csv', text)}"
                  for name, text in problem.tables.items()]
        keys = problem.keys() | {"Equation/Tables": ",".join(tables), "Time/Accuracy": accuracy,
                                 "Output/Probes": ";".join(map(repr, probes))}
        self.keys = [*(f"{key}={value}" for key, value in keys.items()),
                     *self.draw_settings(problem)]

        # Rounding may keep a run from confirming its accuracy. Only at the limit that
        # docs/accuracy.md states may it miss that too, and must then say about how far off it is.
        limit = 1e-5 if problem.is_wave and problem.largest_order == 2 else 1e-7
        self.report = self.solve(*self.keys, status=(0, 1) if accuracy < limit else 0)
        if "low-rank solver" in self.report.get("error", ""):
            self.assertIn("rounding keeps it", self.report["error"])
            self.assertLess(accuracy, 1e-9)
            self.n_short += 1
            self.skipTest("the low-rank solver stops at its rounding, without a result")
        self.results = Path(self.report["directory"])
        self.allowed, problem.is_lumped = 1, self.report["lumped"]
        if not self.report["converged"]:
            self.assertIn("Rounding", self.report["error"])
            self.n_short += 1
            if problem.is_wave or problem.offset:
                self.allowed = 3 * self.report["estimated_time_error"] / accuracy

        # Of many rows it takes some that spread evenly, among them the first.
        rows = np.hstack([self.table("probes.csv"), self.table("balance.csv")[:, 1:]])
        some = rows[1::len(rows) // 20 + 1]
        shot_times, points, shots = snapshots(self.results)
        exact = problem.solution(np.append(points[:, 0], probes)[:, None],
                                 [*some[:, 0], *shot_times[1:]])
        exact_shots, exact_rows = exact[:, :len(points)], exact[:len(some), len(points):]
        field = np.ptp([*exact_shots.ravel(), *shots[0]])
        shares = {"field": share_of(shots[1:], exact_shots[len(some):], accuracy * field)}

        # A flux is small if it would take a thousand runs to empty the domain.
        spans = np.array([1, 1, problem.end, problem.end])
        units = [1, 1, float(problem.total_capacity()), *(float(problem.flux_unit()) * spans)]
        least = 1e-3 * field

        # A flux is the difference of two values of u, each in double precision, times a / h.
        last_digits = 4e-16 * abs(shots).max() * problem.end_conductances()
        roundings = [0, 0, 0, *(np.tile(last_digits, 2) * spans)]
        for k, (unit, rounding) in enumerate(zip(units, roundings), 1):
            own = min(np.ptp(rows[:, k]), abs(rows[1:, k]).max() if k in (4, 5) else np.inf)
            allowed = accuracy * max(own, least * unit)

            # Right after a wave's boundary value jumps, its flux has too few digits in long double.
            misses = abs(some[:, k] - exact_rows[:, k - 1]) > self.allowed * allowed + rounding
            for row in np.flatnonzero(misses & (problem.is_wave and k in (4, 5)))[:4]:
                exact_rows[row] = problem.solution(np.array(probes)[:, None], some[row, :1], True)
            shares[f"column {k}"] = share_of(some[:, k], exact_rows[:, k - 1], allowed, rounding)
        return max((share, name) for name, share in shares.items())

    def sweep(self, problem_of, part=1):
        """Of a long sweep it takes this part of the seeds."""
        first, count = map(int, os.environ.get("FRACDEAL_SWEEP", "0 30").split())
        count = max(min(count, 30), int(part * count))
        shares, self.n_short = [], 0
        for seed in range(first, first + count):
            with self.subTest(seed=seed):
                share, name = self.worst_share(problem_of(seed))
                shares.append(share)
                self.assertLessEqual(share, self.allowed, (name, self.keys))
        print(f"Error over accuracy: median {np.median(shares):.3g}, largest {max(shares):.3g}, "
              f"{sum(share > 1 for share in shares)} of {count} above 1, {self.n_short} fell short")
        self.assertLessEqual(self.n_short, 0.1 * count + 1)
        self.assertGreater(np.median(shares), 0.01)

    def test_the_error_is_below_the_accuracy_and_not_far_below(self):
        self.sweep(lambda seed: LineProblem(random.Random(seed)))

    def test_kernels_layers_of_memory_drift_and_terms_that_change_in_time(self):
        self.sweep(lambda seed: ChangingLine(random.Random(f"changing {seed}")) if seed % 4 == 1
                   else RockLine(random.Random(f"rock {seed}")), 0.5)

    def test_a_table_whose_guesses_between_rows_agree_by_chance(self):
        share, name = self.worst_share(RockLine(random.Random("rock 80")))
        self.assertLessEqual(share, 1, name)

    def test_the_order_2_reaches_the_default_accuracy_in_its_fluxes(self):
        for seed, cause in [(390, "weights in layers"), (421, "layers without the order 2"),
                            (868, "a boundary value that jumps"), (405, "one with corners"),
                            (276, "an error that looks like rounding"), (487, "an offset")]:
            with self.subTest(cause):
                share, name = self.worst_share(RockLine(random.Random(f"rock {seed}")), 1e-4)
                self.assertLessEqual(share, 1, name)

    def test_shorter_steps_end_soon_where_rounding_is_to_blame(self):
        self.n_short = 0
        share, name = self.worst_share(RockLine(random.Random("rock 1159")), 1e-6)
        self.assertLessEqual(share, self.allowed, name)
        self.assertLess(self.report["messages"].count("Time mesh"), 20)

        # The last digit of u is a ten-thousandth of this wave.
        report = self.solve("Dimension=1", "Domain/Cells=8", "Space/Degree=2", "Output/Times=1",
                            "Equation/Fractional order=1.5", "Boundary/Dirichlet value=101325",
                            "Equation/Initial value=101325+1e-7*sin(pi*x)", status=1)
        self.assertIn("Rounding alone", report["error"])
        self.assertNotRegex(report["messages"], r"Time mesh: \d{4}")

    def test_a_wave_in_one_layer_is_refined_only_down_to_its_rounding(self):
        self.n_short = 0
        share, name = self.worst_share(RockLine(random.Random("rock 91")))
        self.assertLessEqual(share, self.allowed, name)
        self.assertLess(self.report["estimated_time_error"], 1e-5)

        report = self.solve(*self.keys, "Time/Accuracy=1e-8", status=1)
        self.assertLess(report["estimated_time_error"], 1e-5, "the best steps are kept")


if __name__ == "__main__":
    unittest.main()
