"""The true error over the accuracy in space that was asked for, on random problems.
FRACDEAL_SPACE_SWEEP="1000 500" runs the 500 seeds from 1000 on, and the first 400 of them again
with the terms of rock. A refusal is a failure."""
import math
import os
import sys
import unittest
from pathlib import Path

import numpy as np
from exact_problems import Well, exact_problem
from program import ROOT, ProgramTest
from rock_problems import rock_problem

sys.path.append(str(ROOT / "benchmarks"))
from snapshots import snapshots  # noqa: E402


class SpaceSweep(ProgramTest):
    cells = "auto"

    def draw_settings(self, problem):
        """The accuracy, and the keys that the user has fixed."""
        draw = problem.draw
        accuracy = draw.choice([None, 10 ** draw.uniform(-5 if problem.dim < 3 else -3, -2)])
        fixed = [{}] * 5
        if problem.dim == 1 or problem.dim == 2 and (accuracy or 1e-3) > 2e-3:
            fixed += [{"Space/Degree": 1}, {"Space/Degree": 2},
                      {"Space/Discretization": "finite differences"},
                      {"Domain/Cells": 7, "Space/Accuracy": accuracy or 1e-3}]

        # Finite differences take no tensor that is turned against the axes.
        if problem.has_cross_terms:
            fixed = [keys for keys in fixed if "Space/Discretization" not in keys]
        times = draw.choice(["", "", f"linear({problem.end / 7!r},{problem.end!r},9)",
                             f"log({problem.end * 1e-3!r},{problem.end!r},13)"])
        return accuracy, {"Space/Accuracy": accuracy or "auto", "Output/Times": times,
                          "Output/Snapshots": 3} | draw.choice(fixed)

    def share_of_field(self, problem, times, points, shots, field):
        """In the square mean, by the trapezoid rule."""
        volumes = points[:, 0] ** problem.turned
        for x in points.T[:problem.dim]:
            lines, which = np.unique(x, return_inverse=True)
            volumes = volumes * np.convolve(np.diff(lines), [1, 1])[which]
        exact = problem.solution(points, times)[:, :len(points)]
        return np.sqrt(((shots - exact) / field) ** 2 @ volumes / volumes.sum()).max()

    def worst_share(self, problem, accuracy, has_times):
        folder = Path(self.report["directory"])
        rows, balance = (np.loadtxt(folder / name, delimiter=",", skiprows=1)
                         for name in ("probes.csv", "balance.csv"))
        rows = np.hstack([rows, balance[:, 1:]])
        wait = min(problem.end / 100, rows[1, 0] if has_times else np.inf) * (1 - 1e-9)

        def counts(times):
            return np.all([(times <= jump * (1 + 1e-12)) | (times >= jump + wait)
                           for jump in {0, *problem.switches}], axis=0) & (times > 0)
        counted = rows[counts(rows[:, 0])]
        some = counted[::len(counted) // 25 + 1]
        exact = problem.solution(problem.probes, some[:, 0])

        # A well has no range of its own, and gets that of the probes.
        times, points, shots = snapshots(folder)
        field = np.ptp([*exact[:, :3].ravel(), problem.offset])
        shares = {}
        if not isinstance(problem, Well):
            field = max(field, np.ptp(shots), 1e-3 * problem.scale)
            shares["field"] = self.share_of_field(problem, times[counts(times)], points,
                                                  shots[counts(times)], field) / accuracy

        # A flux is small if it would take a thousand runs to empty the domain.
        n_faces, flux = 2 * problem.dim, problem.flux_unit()
        units = [1, 1, 1, problem.total_capacity(), *[flux] * n_faces,
                 *[flux * problem.end] * n_faces]
        for k, unit in enumerate(units, 1):
            own = np.ptp([rows[0, k], *counted[:, k]])
            own = min(own, abs(counted[:, k]).max()) if 4 < k <= 4 + n_faces else own
            shares[f"column {k}"] = abs(some[:, k] - exact[:, k - 1]).max() / (
                accuracy * max(own, 1e-3 * unit * field))
        return max((share, name) for name, share in shares.items())

    def sweep(self, problem_of, part=1):
        """Takes this part of the seeds."""
        first, count = map(int, os.environ.get("FRACDEAL_SPACE_SWEEP", "0 50").split())
        count = math.ceil(part * count)
        shares, short = [], []
        for seed in range(first, first + count):
            with self.subTest(seed=seed):
                problem = problem_of(seed)
                accuracy, settings = self.draw_settings(problem)
                settings["Equation/Tables"] = ",".join(f"{name}={self.write(f'{name}.csv', text)}"
                                                       for name, text in problem.tables.items())
                keys = [f"{key}={value}" for key, value in (problem.keys() | settings).items()]
                self.report = self.solve(*keys, status=(0, 1))
                if not self.report["converged"]:
                    short.append((seed, accuracy or "default", self.report["error"]))
                    continue
                share, name = self.worst_share(problem, accuracy or 1e-3, settings["Output/Times"])
                shares.append(share)
                self.assertLessEqual(share, 1, (name, keys))
        print(f"Error over accuracy: median {np.median(shares):.3g}, largest {max(shares):.3g}, "
              f"{sum(share > 1 for share in shares)} of {count} above 1, {len(short)} fell short",
              *short, sep="\n")
        self.assertLessEqual(sum(accuracy == "default" for _, accuracy, _ in short), count / 100)
        self.assertLessEqual(len(short), count / 20)

    def test_the_error_is_below_the_accuracy(self):
        self.sweep(exact_problem)

    def test_memory_tensors_drift_and_terms_that_change_in_time(self):
        self.sweep(rock_problem, 0.8)


if __name__ == "__main__":
    unittest.main()
