"""Runs that are driven by tables of measurements. The unit tests cover how those are read."""
import csv
import unittest
from datetime import datetime, timedelta

import numpy as np
from laplace import invert
from program import ROOT, ProgramTest

CLOSED = ["Dimension=1", "Domain/Cells=2", "Equation/Fractional order=1",
          "Boundary/Neumann ids=0,1", "Time/End time=4", "Equation/Source=q(t)"]


class Tables(ProgramTest):
    def keys(self, rows, columns=""):
        return [*CLOSED, f"Equation/Tables=q={self.write('q.csv', rows)}{columns}"]

    def rows_of(self, name):
        with (self.folder / "output" / name).open() as file:
            return list(csv.DictReader(file))

    def test_dates_come_in_and_go_out(self):
        keys = self.keys("Datum;Zeit;T;q\n28.02.2024;06:00;7;1\n01.03.2024;06:00;8;3\n"
                         "02.03.2024;06:00;8;\n03.03.2024;06:00;9;1\n", "[q]")
        self.refused("need the unit of t", *keys)
        report = self.solve(*keys, "Time/Unit=days", "Output/Times=1.25, 4", "Output/Probes=0.5")
        self.assertAlmostEqual(report["content"], 8, places=6)
        self.assertIn("1 row without a value is skipped", report["warning"])
        self.assertEqual(report["start_date"], "2024-02-28 06:00:00")
        self.assertEqual(report["time_unit"], "days")
        for name in ("probes.csv", "balance.csv"):
            rows = self.rows_of(name)
            self.assertEqual(list(rows[0])[-1], "date")
            self.assertEqual([row["date"] for row in rows],
                             ["2024-02-28 06:00:00", "2024-02-29 12:00:00", "2024-03-03 06:00:00"])
        self.assertEqual(len(self.call(ROOT / "scripts" / "plot").stdout.split()), 3)

        stored = self.write("a.prm", (self.folder / "output" / "parameters-used.prm").read_text())
        later = self.solve("Time/Start date=2024-03-01 06:00", "Time/End time=2", "Output/Times=",
                           file=stored, ranks=2)
        self.assertAlmostEqual(later["content"], 4, places=6)

    def test_two_tables_share_their_start(self):
        self.write("b.csv", "2024-01-01T22:00-02:00,2\n2024-01-09T22:00-02:00,10\n")
        keys = [*CLOSED, "Equation/Tables=q=q.csv, b=b.csv", "Time/Unit=days",
                "Equation/Source=q(t) + b(t + 1)"]
        self.write("q.csv", "2024-01-01T00:00Z,1\n2024-01-05T00:00Z,1\n")
        self.assertAlmostEqual(self.solve(*keys)["content"], 4 + 16, places=6)
        self.write("q.csv", "2024-01-01,1\n2024-01-05,1\n")
        self.refused("have an offset from UTC, but those in", *keys)
        report = self.solve(*keys, "Time/Start date=2024-01-01 00:00 UTC")
        self.assertAlmostEqual(report["content"], 4 + 16, places=6)
        self.assertEqual(self.rows_of("balance.csv")[-1]["date"], "2024-01-05 00:00:00+00:00")

    def test_a_run_outside_a_table(self):
        days = self.keys("45292,1\n45293,3\n45296,2\n")
        self.refused(["wholly outside the table 'q'", "spreadsheet"], *days)
        for source, content in [("q(t + 45292)", 9.5), ("if(t > 10, q(t), 1)", 4)]:
            report = self.solve(*days, f"Equation/Source={source}")
            self.assertAlmostEqual(report["content"], content, places=6)
            self.assertNotIn("warning", report)
        self.refused(["Diffusion coefficient", "wholly outside"], *days, "Equation/Source=1",
                     "Equation/Diffusion coefficient=q(x)")
        self.refused(["Neumann flux", "wholly outside"], *days, "Equation/Source=1",
                     "Boundary/Neumann flux=q(t)")

        self.assertNotIn("warning", self.solve(*self.keys("10,0\n10,2.5\n")))
        rows = self.keys("0,1\n1,2\n2,1\n3,1\n")
        self.assertNotIn("warning", self.solve(*rows))
        for change in ("Time/End time=4.5", "Equation/Source=q(t - 2)", "Equation/Source=q(5 * x)"):
            self.assertIn("past the end of the table 'q'", self.solve(*rows, change)["warning"])
        self.assertNotIn("warning", self.solve(*rows, "Time/End time=40",
                                               "Equation/Source=q(t - 3 * floor(t / 3))"))

    def test_codes_and_columns_are_named(self):
        self.refused(["line 3", "-9999"], *self.keys("0,1\n1,1\n2,-9999\n3,1\n4,1\n"))
        self.refused("'t', 'stage', 'temp'", *self.keys("t,stage,temp\n0,1,7\n2,1,8\n4,1,9\n"))


class NoisyRecords(ProgramTest):
    """Each change of slope starts a ramp, whose response comes from the Laplace transform."""
    cells = "auto"

    def check(self, hours, levels, order, diffusion):
        self.write("h.csv", "".join(f"{datetime(2023, 1, 1) + timedelta(hours=int(k))},{level}\n"
                                    for k, level in zip(hours, levels)))
        n, length = hours[-1], 200
        report = self.solve(
            "Dimension=1", f"Domain/Upper corner={length}", f"Equation/Fractional order={order}",
            f"Equation/Diffusion coefficient={diffusion}", "Equation/Tables=h=h.csv",
            "Equation/Initial value=h(0)", "Boundary/Dirichlet value=h(t)",
            "Boundary/Neumann ids=1", "Time/Unit=days", f"Time/End time={n} / 24",
            "Output/Probes=5", "Output/Snapshots=0")

        def probe(k):
            return (np.exp(-5 * k) + np.exp((5 - 2 * length) * k)) / (1 + np.exp(-2 * length * k))

        bends = np.diff(np.diff(np.interp(range(n + 1), hours, levels)) * 24, prepend=0)
        for name, column, start, response in [
                ("probes.csv", "u(5)", levels[0], probe),
                ("balance.csv", "flux_0", 0, lambda k: -diffusion * k * np.tanh(k * length))]:
            ramp = invert(lambda s: response(np.sqrt(s ** order / diffusion)) / s ** 2,
                          np.arange(1, n + 1) / 24, n_terms=30)
            exact = start + np.convolve(bends, ramp)[:n]
            with (self.folder / "output" / name).open() as file:
                times, found = np.array([(24 * float(row["t"]), float(row[column]))
                                         for row in csv.DictReader(file)]).T
            on_the_hour = (abs(times - times.round()) < 1e-6) & (times > n / 100)
            self.assertGreater(on_the_hour.sum(), 0.8 * len(hours))
            errors = found[on_the_hour] - exact[times[on_the_hour].round().astype(int) - 1]
            self.assertLess(abs(errors).max(), 2e-4 * np.ptp(exact), column)
        return report

    def test_a_year_of_hourly_readings(self):
        random = np.random.default_rng(3)
        hours = np.arange(8761)
        levels = (412 + 0.8 * np.sin(2 * np.pi * hours / 8760) + 0.02 * random.normal(size=8761)
                  + 0.004 * random.normal(size=8761).cumsum()).round(3)
        self.assertLess(self.check(hours, levels, 0.8, 500)["time_points"], 30 * len(hours))

    def test_uneven_readings_with_tiny_corners(self):
        """At the order 1, the flux of the discrete equations jumps at each corner."""
        for seed in range(4):
            random = np.random.default_rng(seed)
            hours = np.cumsum([0, *random.integers(1, 8, 200)])
            levels = (412 + np.sin(hours / 120) + 0.002 * random.normal(size=201)).round(4)
            self.check(hours, levels, 1, 300)


if __name__ == "__main__":
    unittest.main()
