"""The program finds its ranks and threads in whatever surroundings it is started."""
import os
import pty
import unittest

from program import AMG, HAS_EPETRA, MPIEXEC, PROGRAM, ROOT, ProgramTest, flags

L_SHAPE = ROOT / "examples" / "l-shape.prm"
SLURM = {"SLURM_JOB_ID": "7", "SLURM_JOBID": "7", "SLURM_STEP_ID": "0", "SLURM_STEPID": "0",
         "SLURM_NODELIST": "localhost", "SLURM_STEP_NODELIST": "localhost", "SLURM_NNODES": "1",
         "SLURM_PROCID": "0", "SLURM_LOCALID": "0", "SLURM_NODEID": "0", "SLURM_TASK_PID": "1",
         "SLURM_PTY_PORT": "1"}


class Launch(ProgramTest):
    def test_a_shell_within_srun_is_no_launch(self):
        """AMG starts MPI in mid-run, which must not look for Slurm either."""
        problem = ["Time/Steps=3", "Output/Probes=-0.5, 0.5", "Solver/Tolerance=1e-10"]
        expected = self.solve(*problem, "Solver/Spatial solver=factorization", file=L_SHAPE)
        ends = pty.openpty()
        for end in ends:
            self.addCleanup(os.close, end)
        for tasks, more, stdin in [("1", {}, None), ("4", {}, None),
                                   ("1", {"PMIX_RANK": "0"}, None),
                                   ("4", {"PMI_RANK": "0", "PMI_SIZE": "4"}, ends[1])]:
            options = {"stdin": stdin, "env": os.environ | SLURM | more | {
                "SLURM_NTASKS": tasks, "SLURM_STEP_NUM_TASKS": tasks}}
            self.assertIn("fracdeal", self.call(PROGRAM, "--version", **options).stdout)
            report = self.solve(*problem, f"Solver/Spatial solver={AMG}", file=L_SHAPE, **options)
            self.assertEqual(report["mpi_ranks"], 1)
            self.assertAlmostEqual(report["probes"][0] / expected["probes"][0], 1, delta=1e-7)

    def test_ranks_with_different_flags_do_not_wait_for_each_other(self):
        done = self.call(MPIEXEC, "-n", 1, PROGRAM, *flags("Dimension=1"), ":",
                         "-n", 1, PROGRAM, *flags("Dimensio=1"), status=2)
        self.assertIn("different parameters", done.stderr)

    def test_the_ranks_on_a_machine_share_its_cores(self):
        alone = self.solve("Time/Steps=2")
        shared = self.solve("Time/Steps=2", ranks=2)
        self.assertEqual(shared["mpi_ranks"], 2)
        self.assertLessEqual(shared["threads"], max(alone["threads"] // 2, 1))

    def test_a_factorisation_starts_no_threads_of_its_own(self):
        """OpenMP is told to announce each thread that it starts."""
        done = self.call(
            PROGRAM, "--threads", 1,
            *flags("Dimension=3", "Domain/Cells=16", "Time/Steps=1", "Equation/Source=1",
                   "Solver/Method=stepping", "Solver/Spatial solver=factorization"),
            env=os.environ | {"OMP_DISPLAY_AFFINITY": "true", "OMP_AFFINITY_FORMAT": "OpenMP %n"})
        self.assertIn("factorisation", done.stdout + done.stderr)
        self.assertNotIn("OpenMP 1", done.stdout + done.stderr)

    @unittest.skipIf(HAS_EPETRA, "this build has Epetra")
    def test_without_epetra_only_amg_is_missing(self):
        for ranks in (1, 2):
            self.refused("Epetra", "Solver/Spatial solver=amg", file=L_SHAPE, ranks=ranks)
            report = self.solve("Time/Steps=3", file=L_SHAPE, ranks=ranks)
            self.assertEqual(report["spatial_solver"], "factorization")


if __name__ == "__main__":
    unittest.main()
