"""What was written for a release, or by it, keeps working. Each release has a folder here, which
never changes: its tutorials with what they printed, and its examples with what they stored. The
tutorials must be compiled, and so are among the tests of the package."""
import json
import unittest
from pathlib import Path

from program import DEAL_II, ProgramTest

HERE = Path(__file__).resolve().parent


class Releases(ProgramTest):
    def test_examples_and_the_parameters_that_they_stored(self):
        examples = sorted(HERE.glob("*/examples/**/*.prm"))
        self.assertGreaterEqual(len(examples), 18)
        for example in examples:
            stored = HERE / example.relative_to(HERE).parts[0] / "stored" / example.stem
            then = json.loads((stored / "summary.json").read_text())
            for file in (example, stored / "parameters-used.prm"):
                now = self.solve("Output/Snapshots=0", file=file)
                self.assertLessEqual(set(then), set(now), file)
                self.assertEqual(now["format_version"], then["format_version"], file)

                # Steps that were chosen for an accuracy may change, and results by its error.
                slack = 0
                if "estimated_time_error" in then:
                    slack = then["estimated_time_error"] * abs(self.probes()[1]).max()
                else:
                    self.assertEqual(now["unknowns"], then["unknowns"], file)
                if "max_error" in then:
                    self.assertAlmostEqual(now["max_error"] / then["max_error"], 1, delta=1e-3)
                probes = then.get("probes", [])
                for new, old in zip(now.get("probes", []), probes, strict=True):
                    self.assertAlmostEqual(new, old, msg=file,
                                           delta=1e-5 * max(map(abs, probes)) + slack)

    def test_noise_keeps_its_values(self):
        """rand() hashes the last bits of each quadrature point. The probes are those of 1.0.0."""
        noise = ["Domain/Cells=7", "Domain/Lower corner=-0.3", "Time/Steps=5",
                 "Equation/Source=rand()",
                 "Equation/Diffusion coefficient=1+rand()", "Boundary/Neumann ids=1",
                 "Boundary/Neumann flux=rand()", "Boundary/Robin coefficient=1+rand()",
                 "Solver/Tolerance=1e-12"]
        for dim, then in enumerate([0.241246049117, 0.106087633039, 0.06876351058], 1):
            # The Dirichlet nodes start from zero, by the changelog's upgrade step.
            inside = " & ".join(["x>-0.3", "-0.3<y<1", "-0.3<z<1"][:dim])
            now = self.solve(*noise, f"Equation/Initial value=if({inside}, rand_seed(2), 0)",
                             f"Dimension={dim}", "Output/Probes=" + ",".join(["0.4"] * dim))
            self.assertAlmostEqual(now["probes"][0], then, delta=1e-9)

    @unittest.skipUnless(DEAL_II == "9.4", "the value of 1.0.0 is known only for deal.II 9.4")
    def test_noise_keeps_its_values_on_a_refined_mesh(self):
        """The last bits of new vertices are deal.II's, and differ among its versions."""
        refined = self.solve("Domain/Cells=3,7", "Domain/Refinements=2", "Equation/Source=rand()",
                             "Time/Steps=4", "Output/Probes=.5,.5")
        self.assertAlmostEqual(refined["probes"][0], 0.03511475, delta=1e-8)


if __name__ == "__main__":
    unittest.main()
