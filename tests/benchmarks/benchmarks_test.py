"""The smaller rows of the published tables, and the benchmarks' own tools."""
import sys
import unittest
from dataclasses import replace

from program import HAS_EPETRA, ROOT, ProgramTest

BENCHMARKS = ROOT / "benchmarks"
sys.path.append(str(BENCHMARKS))
import accuracy  # noqa: E402
import divided  # noqa: E402
import harness  # noqa: E402
import laplace_rival  # noqa: E402
import tables  # noqa: E402


class Benchmarks(ProgramTest):
    def test_smaller_published_rows(self):
        entries = [entry for entry in tables.published() if entry["solver"] != "FAM-MG"
                   and (entry["m"] == "15" or entry["solver"] in tables.OURS
                        and (entry["m"] in ("31", "255") or entry["N"] == "1023"))]
        self.assertEqual(len(entries), 21)
        for entry in entries:
            report = tables.reproduce(entry)
            self.assertTrue(tables.agrees(entry, report), (entry, report))

    def test_the_baseline_solves_the_same_problems(self):
        for number, quantity in [(1, "max_error"), (2, "max_error"), (3, "relative_residual")]:
            theirs = harness.as_printed(number, 11, 20)
            ours = harness.example(number, 11, 20).solve()
            self.assertEqual(ours["iterations"], theirs["iterations"])
            self.assertAlmostEqual(ours[quantity] / theirs[quantity], 1, delta=1e-4)

    @unittest.skipUnless(HAS_EPETRA, "the rival needs AMG")
    def test_the_allen_cahn_rival_solves_the_same_problem(self):
        case = harness.Case(ROOT / "examples" / "allen-cahn.prm",
                            {"Domain/Cells": 16, "Equation/Constants": "epsilon=0.05",
                             "Time/End time": 20, "Time/Steps": 90, "Solver/Tolerance": 1e-10})
        self.assertLess(case.measure("allen-cahn")["difference"], 1e-7)

    def test_laplace_inversion_solves_the_same_problem(self):
        for alpha, method in (0.3, "gmres"), (0.8, "stepping"):
            ours = accuracy.inner_field(accuracy.hot_spot(alpha, 21, 1e-8).using(method))
            self.assertLess(abs(ours - laplace_rival.solve(alpha, 21, 26)[0]).max(), 1e-8)

    def test_stages_need_few_points_and_hardly_more_iterations(self):
        for alpha in 0.3, 0.8:
            for method in "gmres", "stepping":
                report = accuracy.hot_spot(alpha, 64, 1e-6).using(method).solve()
                self.assertLessEqual(report["time_points"], 100)

            # L1 too needs short first steps for this accuracy, and those decide the iterations.
            case = accuracy.hot_spot(alpha, 32, 1e-4).using("gmres").but({"Solver/Tolerance": 1e-9})
            by_l1 = case.but({"Time/Accuracy": 0, "Time/Steps": 500, "Time/Grading": 3})
            self.assertLessEqual(case.solve()["iterations"], by_l1.solve()["iterations"] + 2)

    def test_200_solves_leave_the_memory_level(self):
        report = harness.Case(BENCHMARKS / "slab.prm").measure("again")
        self.assertLess(report["last_bytes"], report["early_bytes"] + 1e5)

    def test_the_command_for_the_tables(self):
        printed = self.call(sys.executable, BENCHMARKS / "main.py", "tables", "--subset", "tiny")
        self.assertIn("| GMRES-2S | 5 | 5 | 8.11e-08 | 8.11e-8 |", printed.stdout)

    def test_bytes_sent_are_as_documented(self):
        case = harness.example(2, 12, 10)
        report = harness.Case(case.file, case.changes, threads=1, ranks=2).measure("fused")
        self.assertEqual(report["bytes_sent"], 16 * report["unknowns"] * (1 - 1 / 2))

    @unittest.skipUnless(HAS_EPETRA, "dividing space needs Epetra")
    def test_a_divided_step_sends_ghosts_and_nothing_whole(self):
        small, large = (replace(divided.prism_case(self.folder, 6, refinements), ranks=2)
                        .but({"Time/Steps": 3}).measure("traffic") for refinements in (1, 2))
        for report in (small, large):
            sent_by_cg = 8 * report["ghosts"] * report["iterations"]
            self.assertTrue(sent_by_cg < report["bytes"] < 15 * sent_by_cg, report)
        self.assertAlmostEqual(large["ghosts"] / small["ghosts"], 4, delta=0.5)


if __name__ == "__main__":
    unittest.main()
