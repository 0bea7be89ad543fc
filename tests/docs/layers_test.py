"""The source keeps to the table of layers in docs/developing.md."""
import re
import unittest
from collections import Counter

from program import ROOT

PAGE = (ROOT / "docs" / "developing.md").read_text()
LAYERS = re.findall(r"^\| `(\w+)` \|", PAGE.split("## Layers")[1].split("\n## ")[0], re.M)
FILES = [(path, path.relative_to(top).parts[0])
         for top in (ROOT / "source", ROOT / "include" / "fracdeal")
         for path in top.glob("*/**/*") if path.suffix in (".h", ".cc")]


def included(path):
    """The headers of ours in a file, each with whether it is public."""
    found = re.findall(r'^#include (<fracdeal/|")(.*)[">]', path.read_text(), re.M)
    return [(name, start != '"') for start, name in found]


class Layers(unittest.TestCase):
    def test_each_folder_is_a_layer(self):
        self.assertEqual({layer for _, layer in FILES}, set(LAYERS))

    def test_a_layer_uses_only_those_before_it(self):
        for path, layer in FILES:
            for name, _ in included(path):
                if "/" in name:
                    self.assertLessEqual(LAYERS.index(name.split("/")[0]), LAYERS.index(layer),
                                         f"{path} includes {name}")

    def test_the_program_and_the_public_headers_use_no_private_one(self):
        for path, layer in FILES:
            if layer == "program" or ROOT / "include" in path.parents:
                for name, is_public in included(path):
                    self.assertTrue(is_public or "/" not in name, f"{path} includes {name}")

    def test_the_solvers_know_nothing_of_keys(self):
        for path, layer in FILES:
            for name, _ in included(path) if layer == "solve" else []:
                self.assertNotIn(name.split("/")[0], ("inputs", "discretization", "problem"), path)

    def test_a_folder_can_be_read_at_a_glance(self):
        for folder, count in Counter(path.parent for path, _ in FILES).items():
            self.assertLessEqual(count, 26, folder)


if __name__ == "__main__":
    unittest.main()
