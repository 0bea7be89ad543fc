"""What was written for a release, or by it, keeps working. Each release has a folder here, which
never changes: its tutorials with what they printed, and its examples with what they stored. The
tutorials must be compiled, and so are among the tests of the package."""
import json
import unittest
from pathlib import Path

from program import ProgramTest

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

    def test_a_stored_file_whose_noise_has_changed_is_refused(self):
        """Allen-Cahn, above, has its noise at nodes that have not moved."""
        stored = (HERE / "1.1.0" / "stored" / "allen-cahn" / "parameters-used.prm").read_text()
        small = ["Domain/Cells=4", "Time/Steps=2", "Time/End time=0.1"]
        for key, *others in [["Equation/Source=rand()"], ["Equation/Capacity=1+rand()"],
                             ["Equation/Initial value=rand()", "Domain/Refinements=1"]]:
            self.refused([key.split("=")[0], "first line"], *small, key, *others,
                         file=self.write("a.prm", stored))
            self.solve(*small, key, *others, file=self.write("a.prm", stored.split("\n", 1)[1]))


if __name__ == "__main__":
    unittest.main()
