"""The program as a process: what a failure or a signal leaves, and what it needs around it."""
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
import unittest

import numpy as np
from program import AMG, MPIEXEC, PROGRAM, ROOT, ProgramTest, flags

sys.path.append(str(ROOT / "benchmarks"))
from snapshots import snapshots  # noqa: E402

L_SHAPE = ROOT / "examples" / "l-shape.prm"

# u = t everywhere.
UNIFORM = ["Dimension=1", "Equation/Fractional order=1", "Boundary/Neumann ids=0,1",
           "Equation/Source=1", "Output/Probes=0.3"]
ENDLESS = [*UNIFORM, "Solver/Method=stepping", "Time/Steps=400000", "Domain/Cells=20000",
           "Output/Snapshots=2000", "Output/Times=log(1e-5, 1, 200)"]


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


class Process(ProgramTest):
    def reached(self):
        """The summary and the rows of probes.csv and balance.csv, from incomplete/."""
        folder = self.folder / "output" / "incomplete"
        summary = json.loads((folder / "summary.json").read_text())
        self.assertFalse(summary["converged"])
        self.assertEqual(summary["directory"], str(folder.resolve()))
        listed = re.findall(r'file="(.*?)"', (folder / "solution.pvd").read_text())
        self.assertEqual(listed, sorted(path.name for path in folder.glob("*.vtu")))
        return summary, *(np.loadtxt(folder / name, delimiter=",", skiprows=1, ndmin=2)
                          for name in ("probes.csv", "balance.csv"))

    def assert_ends_with_the_field(self, summary, probes):
        """The probe is at x = 0.3."""
        times, points, fields = snapshots(self.folder / "output" / "incomplete")
        self.assertEqual([times[-1], probes[-1, 0]], [summary["reached_time"]] * 2)
        self.assertEqual(list(times), sorted(set(times)))
        self.assertAlmostEqual(fields[-1][abs(points[:, 0] - 0.3).argmin()] / probes[-1, 1], 1,
                               delta=1e-5)

    def start(self, *words, launcher=(), **options):
        process = subprocess.Popen([*launcher, PROGRAM, *map(str, words)], cwd=self.folder,
                                   text=True, stderr=subprocess.PIPE, **options)
        self.addCleanup(process.stderr.close)
        self.addCleanup(process.wait)
        self.addCleanup(process.kill)
        return process

    def wait_for_file(self, process, pattern):
        while process.poll() is None and not list(self.folder.glob(pattern)):
            time.sleep(0.01)

    def test_a_failed_run_keeps_its_steps_beside_earlier_results(self):
        self.solve(*UNIFORM)
        earlier = files_in(self.folder / "output")
        for ranks in (1, 2):
            report = self.solve(*UNIFORM, "Equation/Source=if(t<0.501, 1, 1/0)", "Time/Steps=1000",
                                "Solver/Method=stepping", status=2, ranks=ranks)
            summary, probes, balance = self.reached()
            self.assertEqual(summary["error"], report["error"])
            self.assertIn("incomplete", report["messages"])
            self.assertAlmostEqual(summary["reached_time"], 0.5, delta=0.01)
            self.assertEqual(probes[-1, 0], summary["reached_time"])
            np.testing.assert_allclose(probes[:, 1], probes[:, 0], atol=1e-9)
            np.testing.assert_allclose(balance[:, 1], balance[:, 0], atol=1e-9)
            self.assertEqual(files_in(self.folder / "output"), earlier)
        self.solve(*UNIFORM)
        self.assertFalse((self.folder / "output" / "incomplete").exists())

    def test_a_blow_up_keeps_the_way_there(self):
        """u' = u^2 from 1 is 1 / (1 - t). No second time mesh has checked these steps."""
        self.solve(*UNIFORM, "Equation/Source=0", "Equation/Nonlinear source=u^2",
                   "Equation/Initial value=1", "Time/End time=2", "Output/Times=0.5, 0.9, 1.5",
                   status=1)
        summary, probes, _ = self.reached()
        self.assertAlmostEqual(summary["reached_time"], 1, delta=0.01)
        np.testing.assert_allclose(probes[:-1], [[0, 1], [0.5, 2], [0.9, 10]], rtol=1e-2)
        self.assert_ends_with_the_field(summary, probes)

    def test_a_failed_step_keeps_all_before_it(self):
        for ranks in (1, 2):
            self.solve(*UNIFORM, "Equation/Nonlinear source=if(t>0.61, 3000*u^2+1000, 0)",
                       "Time/Steps=20", "Output/Snapshots=1", status=1, ranks=ranks)
            summary, probes, _ = self.reached()
            np.testing.assert_allclose(probes, np.outer(np.arange(13) / 20, [1, 1]), atol=1e-7)
            self.assert_ends_with_the_field(summary, probes)

    def test_a_first_time_mesh_keeps_its_last_field(self):
        self.solve("Dimension=1", "Domain/Cells=10", "Equation/Diffusion coefficient=1+9*x",
                   "Equation/Source=1", "Solver/Method=gmres", "Solver/Maximum iterations=1",
                   "Output/Probes=0.3", status=1)
        summary, probes, _ = self.reached()
        self.assert_ends_with_the_field(summary, probes)

    def test_an_accuracy_beyond_reach_keeps_the_best_result(self):
        report = self.solve("Dimension=1", "Equation/Fractional order=1", "Output/Probes=0.5",
                            "Equation/Initial value=101325+1e-4*sin(pi*x)", "Time/End time=0.1",
                            "Boundary/Dirichlet value=101325", "Time/Accuracy=1e-6", status=1)
        summary, probes, _ = self.reached()
        self.assertRegex(report["error"], "Time/Accuracy.*Rounding")
        self.assertGreater(summary["estimated_time_error"], 1e-6)
        np.testing.assert_allclose((probes[:, 1] - 101325) / 1e-4,
                                   np.exp(-np.pi ** 2 * probes[:, 0]), atol=1e-3)

    def test_a_signal_keeps_what_was_reached(self):
        for number in (signal.SIGTERM, signal.SIGINT):
            shutil.rmtree(self.folder / "output", ignore_errors=True)
            process = self.start(*flags(*ENDLESS))
            self.wait_for_file(process, "output/.*/solution-0002.vtu")
            process.send_signal(number)
            self.assertEqual(process.wait(), -number)
            summary, probes, _ = self.reached()
            self.assertIn("signal", summary["error"])
            self.assertGreater(len(probes), 50)
            np.testing.assert_allclose(probes[:, 1], probes[:, 0], rtol=1e-6)
            self.assertEqual(os.listdir(self.folder / "output"), ["incomplete"])

    def test_a_signal_to_one_rank_stops_all(self):
        process = self.start(*flags(*ENDLESS), launcher=[MPIEXEC, "-n", "2"])
        self.wait_for_file(process, "output/.*/solution-0002.vtu")
        with open(f"/proc/{process.pid}/task/{process.pid}/children") as children:
            os.kill(int(children.read().split()[0]), signal.SIGTERM)
        self.assertNotEqual(process.wait(), 0)
        _, probes, _ = self.reached()
        np.testing.assert_allclose(probes[:, 1], probes[:, 0], rtol=1e-6)

    def test_a_signal_stops_the_ordering_of_a_matrix(self):
        process = self.start(*flags("Dimension=3", "Domain/Cells=64", "Equation/Source=1",
                                    "Solver/Method=stepping", "Time/Steps=4",
                                    "Solver/Spatial solver=factorization"))
        while "Setting up" not in process.stderr.readline():
            pass
        time.sleep(1)
        process.terminate()
        self.assertEqual(process.wait(), -signal.SIGTERM)
        self.assertFalse((self.folder / "output").exists())

    def test_a_log_gets_the_time_left(self):
        process = self.start(*flags(*ENDLESS, "Output/Snapshots=0"))
        lines = iter(process.stderr.readline, "")
        line = next(line for line in lines if "left" in line)
        self.assertRegex(line, r"^Solving.*: \d+ s, \d+ of 400000, about \d+ (s|min|h) left\n$")

    def test_a_kill_at_any_move_leaves_one_run_or_says_so(self):
        """A library that stands in for rename() kills the program at one of its calls."""
        self.write("kill.c", """#include <fcntl.h>
            #include <signal.h>
            #include <stdio.h>
            #include <stdlib.h>
            int rename(const char *from, const char *to) {
              static int n;
              if (n++ == atoi(getenv("KILL_AT"))) raise(SIGKILL);
              return renameat(AT_FDCWD, from, AT_FDCWD, to); }""")
        self.call("cc", "-shared", "-fPIC", "-o", "kill.so", "kill.c")
        output, keys = self.folder / "output", [*UNIFORM, "Time/Steps=2"]
        self.solve(*keys, "Output/Snapshots=2", "Output/Directory=earlier")
        earlier = files_in(self.folder / "earlier")
        for at in range(0, 15, 2):
            shutil.rmtree(output, ignore_errors=True)
            shutil.copytree(self.folder / "earlier", output)
            self.call(PROGRAM, *flags(*keys, "Time/End time=3", "Output/Snapshots=1"), status=-9,
                      env=os.environ | {"LD_PRELOAD": "./kill.so", "KILL_AT": str(at)})
            now = files_in(output)
            if now != earlier:
                self.assertIn(b"incomplete", now.pop("INCOMPLETE.txt"))
                self.assertLessEqual(len({now[name] == earlier[name] for name in now}), 1)
        self.solve(*keys, "Output/Snapshots=0")
        self.assertEqual(sorted(os.listdir(output)),
                         ["balance.csv", "parameters-used.prm", "probes.csv", "summary.json"])

    def test_amg_needs_neither_a_path_nor_a_temporary_folder(self):
        keys = ["Time/Steps=3", "Domain/Refinements=4", "Solver/Tolerance=1e-10"]
        expected = self.solve(*keys, "Solver/Spatial solver=factorization", file=L_SHAPE)
        for change in ({"TMPDIR": "/proc"}, {"PATH": ""}):
            report = self.solve(*keys, f"Solver/Spatial solver={AMG}", file=L_SHAPE,
                                env=os.environ | change)
            np.testing.assert_allclose(report["probes"], expected["probes"], rtol=1e-7)

    def test_point_sources_take_memory_only_where_they_are(self):
        """Each of them as a whole vector would take 1.3 GB."""
        places = np.random.default_rng(1).uniform(0.1, 0.9, (1000, 2))
        keys = ["Domain/Cells=400", "Time/Steps=4", "Boundary/Neumann ids=0,1,2,3",
                "Equation/Fractional order=1", "Output/Snapshots=0"]
        for method in ("auto", "stepping", "low rank"):
            alone = self.solve(*keys, f"Solver/Method={method}", "Equation/Source=1")
            report = self.solve(
                *keys, f"Solver/Method={method}", "Equation/Point source rates=" + "2;" * 999 + "2",
                "Equation/Point sources=" + ";".join(f"{x:.4f},{y:.4f}" for x, y in places))
            self.assertAlmostEqual(report["content"], 2000, delta=1e-3)
            self.assertLess(report["peak_memory_bytes"], alone["peak_memory_bytes"] + 1e8, method)


if __name__ == "__main__":
    unittest.main()
