"""Outside projects use the installed package, or the source."""
import os
import re
import shutil
import unittest

from program import BUILD, ROOT, ProgramTest

CONSUMER = ROOT / "tests" / "package" / "consumer"
DEBUG = any((BUILD / "lib").glob("libfracdeal.g.*"))


@unittest.skipIf(DEBUG, "these start from a Release build")
class Package(ProgramTest):
    def install_and_move(self):
        self.call("cmake", "--install", BUILD, "--prefix", self.folder / "first")
        (self.folder / "first").rename(self.folder / "moved")
        return f"-DCMAKE_PREFIX_PATH={self.folder / 'moved'}"

    def configure(self, source, name, *options, status=0):
        """The first project links with the system's linker, and the others with a quicker one."""
        linker = {"LDFLAGS": "-fuse-ld=mold"} if name != "none" and shutil.which("mold") else {}
        done = self.call("cmake", "-S", source, "-B", name, *options, status=status,
                         env=os.environ | linker)
        return " ".join(done.stderr.split())

    def build_and_run(self, name, flavor):
        self.call("cmake", "--build", name, "--parallel", min(os.cpu_count(), 4))
        self.assertEqual(self.call(f"{name}/my_program").stdout, "right\n")
        libraries = self.call("ldd", f"{name}/my_program").stdout
        self.assertEqual(set(re.findall(r"lib(?:fracdeal|deal[._]ii)(\.g)?\.so", libraries, re.I)),
                         {flavor})
        self.assertNotIn(str(BUILD / "lib"), libraries)


class Installed(Package):
    def test_a_moved_prefix(self):
        prefix = self.install_and_move()
        self.assertIn("gmres", self.call("moved/bin/fracdeal").stdout)
        for name, options in [("none", []), ("info", ["-DCMAKE_BUILD_TYPE=RelWithDebInfo"]),
                              ("setup", ["-DCMAKE_BUILD_TYPE=Release", "-DSETUP=RELEASE"])]:
            self.configure(CONSUMER, name, prefix, *options)
            self.build_and_run(name, "")
        self.assertIn("needs the DEBUG flavor", self.configure(
            CONSUMER, "debug", prefix, "-DCMAKE_BUILD_TYPE=Debug", status=1))
        self.assertIn("mixes flavors",
                      self.configure(CONSUMER, "mixed", prefix, "-DSETUP=DEBUG", status=1))

    def test_tutorials_build_on_their_own(self):
        prefix = self.install_and_move()
        for number in range(1, 9):
            self.configure(f"moved/share/doc/fracdeal/tutorials/step-{number}", number, prefix)
        # step-3 asks most of the package, but needs Epetra and p4est.
        number = 3 if (BUILD / "bin" / "step-3").exists() else 2
        self.call("cmake", "--build", number)
        self.assertIn("max u", self.call(f"{number}/step-{number}").stdout)

    def test_the_instruction_set_of_deal_ii_reaches_the_user(self):
        """deal.II's vectorization.h refuses any other. This one claims to have been built so."""
        cache = (BUILD / "CMakeCache.txt").read_text()
        real = re.search(r"^deal.II_DIR:\w+=(.*)", cache, re.M)[1]
        self.write("native/deal.IIConfigVersion.cmake",
                   f'include("{real}/deal.IIConfigVersion.cmake")')
        self.write("native/deal.IIConfig.cmake", f'include("{real}/deal.IIConfig.cmake")\n'
                   'string(APPEND DEAL_II_CXX_FLAGS " -march=native -Wshadow")')
        self.configure(CONSUMER, "user", self.install_and_move(),
                       f"-Ddeal.II_DIR={self.folder / 'native'}",
                       "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON")
        commands = (self.folder / "user" / "compile_commands.json").read_text()
        self.assertIn("-march=native", commands)
        self.assertNotIn("-Wshadow", commands)

    @unittest.skipUnless(shutil.which("dpkg-shlibdeps"), "this is no Debian system")
    def test_the_debian_package(self):
        self.call("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", self.folder)
        package, = self.folder.glob("*.deb")
        needs = self.call("dpkg-deb", "--field", package, "Depends").stdout
        for name in ("libdeal.ii-dev", "libfftw3", "libcholmod", "libpugixml"):
            self.assertIn(name, needs)
        self.call("dpkg-deb", "--extract", package, "root")
        self.assertIn("fracdeal", self.call("root/usr/bin/fracdeal", "--version").stdout)


class FromSource(Package):
    def test_from_source_and_both_flavors_side_by_side(self):
        """It also shows that the library builds without Epetra, and each file on its own."""
        self.configure(CONSUMER, "below", "-DWAY=subdirectory", f"-DFRACDEAL_URL={ROOT}")
        source = self.folder / "source"
        for name in ("cmake", "docs", "examples", "include", "source", "tutorials"):
            shutil.copytree(ROOT / name, source / name)
        for name in ("CITATION.cff", "CMakeLists.txt", "README.md"):
            shutil.copy(ROOT / name, source)
        for words in ["init -b main", "add .", "commit -m source"]:
            self.call("git", "-C", source, "-c", "user.name=test", "-c", "user.email=",
                      "-c", "commit.gpgsign=false", *words.split())
        self.configure(CONSUMER, "fetched", "-DWAY=fetch", f"-DFRACDEAL_URL=file://{source}",
                       "-DCMAKE_BUILD_TYPE=Debug", "-DCMAKE_CXX_FLAGS_DEBUG=-O0",
                       "-DFRACDEAL_INSTALL=ON", "-DFRACDEAL_WITH_EPETRA=OFF",
                       "-DFRACDEAL_UNITY_BUILD=OFF")
        self.build_and_run("fetched", ".g")
        for name in ("below", "fetched"):
            self.assertIn("Total Tests: 0", self.call("ctest", "--test-dir", name, "-N").stdout)

        prefix = self.install_and_move()
        self.call("cmake", "--install", "fetched", "--prefix", self.folder / "moved")
        self.configure(CONSUMER, "debug", prefix, "-DCMAKE_BUILD_TYPE=Debug", "-DSETUP=DEBUG")
        self.build_and_run("debug", ".g")


class ReleasedTutorials(ProgramTest):
    def test_they_compile_and_print_what_they_did(self):
        self.call("cmake", "--build", BUILD, "--target", "released_tutorials", "--parallel", 2)
        sources = sorted(ROOT.glob("tests/release/*/tutorials/*.cc"))
        self.assertGreaterEqual(len(sources), 5)
        for source in sources:
            if source.stem == "step-3" and not (BUILD / "bin" / "step-3").exists():
                continue  # It needs Epetra and p4est.
            path = BUILD / "tests" / "release" / source.parts[-3] / f"{source.stem}.path"
            printed = self.call(path.read_text()).stdout
            for line in source.with_suffix(".txt").read_text().splitlines():
                self.assertIn(line, printed, source)


if __name__ == "__main__":
    unittest.main()
