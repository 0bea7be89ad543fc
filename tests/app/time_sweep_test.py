"""The true error in time over the accuracy that was asked for, on random problems. FRACDEAL_SWEEP=
"1000 500" runs the 500 seeds from 1000 on. A refusal is a failure."""
import os
import sys
import unittest
from pathlib import Path

import numpy as np
from line_problem import LineProblem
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
        solvers = ["factorization", "transforms", AMG] + ["multigrid"] * (not problem.velocity)
        methods = [["Solver/Method=auto"]] * 3 + [
            ["Solver/Method=stepping", f"Solver/Spatial solver={solver}"] for solver in solvers]
        if not problem.is_wave:
            methods.append(["Solver/Method=low rank"])
        is_mild = not problem.velocity and np.ptp(problem.diffusion[1]) < 30 * problem.a
        if not problem.is_wave and is_mild:
            methods += [["Solver/Method=gmres"]] * 2
        times = draw.choice(["", "", f"linear({problem.end / 7!r},{problem.end!r},9)",
                             f"log({problem.end * 1e-4!r},{problem.end!r},13)"])
        return [*draw.choice(methods), f"Output/Times={times}", "Output/Snapshots=4"]

    def worst_share(self, seed):
        problem = LineProblem(seed)
        accuracy = 10 ** problem.draw.uniform(-10, -2)
        nodes = [problem.draw.randrange(problem.n + 1) for _ in range(2)]
        self.write("q.csv", problem.table or "")
        places = ";".join(repr(k * problem.length / problem.n) for k in nodes)
        self.keys = [*problem.keys(), *self.draw_settings(problem), f"Time/Accuracy={accuracy}",
                     f"Output/Probes={places}"]

        # Rounding may keep a run from confirming its accuracy. Only at the limit that
        # docs/accuracy.md states may it miss that too, and must then say about how far off it is.
        self.report = self.solve(*self.keys, status=(0, 1) if accuracy < 1e-7 else 0)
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
        shot_times, _, shots = snapshots(self.results)
        exact = problem.solution([*some[:, 0], *shot_times[1:]])
        field = np.ptp([*exact[:, :-3].ravel(), *shots[0]])
        shares = [share_of(shots[1:], exact[len(some):, :-3], accuracy * field)]

        # A flux is small if it would take a thousand runs to empty the domain.
        capacity = float(problem.total_capacity())
        units = [1, 1, capacity] + [capacity * sum(w / problem.end ** order for w, order in zip(
            problem.weights, problem.orders))] * 2
        least = 1e-3 * field

        # A flux is the difference of two values of u, each in double precision, times a / h.
        last_digit = 4e-16 * abs(shots).max() * problem.n / problem.length
        roundings = [0, 0, 0, *(last_digit * float(problem.diffusion[1][end]) for end in (0, -1))]
        columns = [*nodes, -3, -2, -1]
        for k, (column, unit, rounding) in enumerate(zip(columns, units, roundings), 1):
            own = min(np.ptp(rows[:, k]), abs(rows[1:, k]).max() if k > 3 else np.inf)
            shares.append(share_of(some[:, k], exact[:len(some), column],
                                   accuracy * max(own, least * unit), rounding))
        return max(shares)

    def test_the_error_is_below_the_accuracy_and_not_far_below(self):
        first, count = map(int, os.environ.get("FRACDEAL_SWEEP", "0 30").split())
        shares, self.n_short = [], 0
        for seed in range(first, first + count):
            with self.subTest(seed=seed):
                shares.append(self.worst_share(seed))
                self.assertLessEqual(shares[-1], self.allowed, self.keys)
        print(f"Error over accuracy: median {np.median(shares):.3g}, largest {max(shares):.3g}, "
              f"{sum(share > 1 for share in shares)} of {count} above 1, {self.n_short} fell short")
        self.assertLessEqual(self.n_short, 0.1 * count + 1)
        self.assertGreater(np.median(shares), 0.01)


if __name__ == "__main__":
    unittest.main()
