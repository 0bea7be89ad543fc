"""Each tutorial runs once, by the commands on its page. It must print what the page shows, and its
solution must agree with one that owes nothing to fracdeal."""
import csv
import itertools
import math
import re
import unittest
from decimal import Decimal
from functools import reduce

import numpy as np
from laplace import invert
from pages import PageTest, shown_lines
from program import BUILD, ROOT
from scipy import linalg, sparse, special
from scipy.sparse.linalg import splu
from scipy.spatial import KDTree
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

NUMBER = r"(\d+(?:\.\d+)?(?:e[-+]\d+)?)"


def agrees(shown, printed, slack):
    """Whether two lines are the same but for rounding in the last digit of a decimal fraction, and
    for a relative slack in all numbers."""
    ours, theirs = re.split(NUMBER, shown), re.split(NUMBER, printed)
    if ours[::2] != theirs[::2]:
        return False
    for old, new in zip(ours[1::2], theirs[1::2]):
        last_digit = 10.0 ** Decimal(old).as_tuple().exponent if "." in old else 0
        if abs(float(new) - float(old)) > 1.5 * last_digit + slack * float(old):
            return False
    return True


def numbers_after(label, printed):
    return np.array(re.findall(re.escape(label) + " *" + NUMBER, printed), dtype=float)


def lattice(ticks, dim):
    """All points with these coordinates. The last coordinate runs fastest."""
    return np.array(list(itertools.product(ticks, repeat=dim)))


def shape_functions(degree, ticks, dim, derivative=None):
    """Those of the unit cell in the columns, or their derivatives in one direction, at the points
    of a lattice in the rows."""
    polynomials = np.linalg.inv(np.vander(np.linspace(0, 1, degree + 1))).T
    return reduce(np.kron, [
        np.transpose([np.polyval(np.polyder(p, int(d == derivative)), ticks) for p in polynomials])
        for d in range(dim)])


def square(left, right, n):
    """The corners of n x n cells."""
    return left + (right - left) / n * (lattice(range(n), 2)[:, None] + lattice([0, 1], 2))


def read_cells(paths):
    """The corners of the cells in some .vtu files, in the order of a lattice."""
    cells = []
    for path in paths:
        reader = vtkXMLUnstructuredGridReader()
        reader.SetFileName(str(path))
        reader.Update()
        grid = reader.GetOutput()
        corners = vtk_to_numpy(grid.GetCells().GetConnectivityArray())
        corners = corners.reshape(grid.GetNumberOfCells(), -1)
        dim = 2 if corners.shape[1] == 4 else 3
        order = [0, 1, 3, 2, 4, 5, 7, 6][:2 ** dim]
        cells.append(vtk_to_numpy(grid.GetPoints().GetData())[corners[:, order], :dim])
    return np.concatenate(cells).astype(float)


class Elements:
    """Lagrange elements on quadrilaterals or hexahedra, with Gauss quadrature. The unknowns are the
    nodes that neither hang nor are `fixed` at zero, and `expand` gives all nodes from them."""

    def __init__(self, cells, coefficient, fixed, degree=1):
        self.cells, self.dim = cells, cells.shape[2]
        places = self.positions(np.linspace(0, 1, degree + 1)).reshape(-1, self.dim)
        copies = KDTree(places).query_ball_point(places, 1e-6)
        first, dofs = np.unique([min(same) for same in copies], return_inverse=True)
        self.nodes, self.dofs = places[first], dofs.reshape(len(cells), -1)
        self.expand = self.constraints(fixed(*self.nodes.T), degree)

        ticks, weights = special.roots_sh_legendre(degree + 1)
        directions = range(self.dim)
        self.points = self.positions(ticks).transpose(2, 0, 1)
        self.values = shape_functions(degree, ticks, self.dim)
        jacobians = np.stack([self.positions(ticks, d) for d in directions], axis=2)
        self.weights = np.abs(np.linalg.det(jacobians)) * lattice(weights, self.dim).prod(axis=1)
        gradients = np.linalg.inv(jacobians) @ np.stack(
            [shape_functions(degree, ticks, self.dim, d) for d in directions], axis=1)
        self.stiffness = self.matrix(np.einsum(
            "cq,cqdi,cqdj->cij", self.weights * coefficient(*self.points), gradients, gradients))
        self.mass = self.matrix(np.einsum("cq,qi,qj->cij", self.weights, self.values, self.values))

    def positions(self, ticks, derivative=None):
        return shape_functions(1, ticks, self.dim, derivative) @ self.cells

    def constraints(self, fixed, degree):
        """With degree 1, a node in the middle of a cell's edge or face hangs on its corners."""
        matrix = sparse.eye(len(self.nodes), format="lil")
        hanging = np.zeros_like(fixed)
        if degree == 1:
            tree = KDTree(self.nodes)
            shares = shape_functions(1, [0, 0.5, 1], self.dim)
            for share in shares[shares.max(axis=1) < 1]:
                size = np.ptp(self.cells[:, share > 0], axis=1).max(axis=1)
                distance, node = tree.query(share @ self.cells)
                for cell in np.flatnonzero(distance < 0.01 * size):
                    hanging[node[cell]] = True
                    matrix[node[cell], self.dofs[cell, share > 0]] = share.max()
        self.free = ~fixed & ~hanging
        return matrix.tocsc()[:, self.free]

    def matrix(self, local):
        rows, columns = np.broadcast_arrays(self.dofs[:, :, None], self.dofs[:, None, :])
        whole = sparse.csc_matrix((local.ravel(), (rows.ravel(), columns.ravel())))
        return self.expand.T @ whole @ self.expand

    def load(self, source):
        local = (self.weights * source(*self.points)) @ self.values
        return self.expand.T @ np.bincount(self.dofs.ravel(), local.ravel())

    def inverse(self, shift):
        return splu((self.stiffness + shift * self.mass).tocsc(), permc_spec="MMD_AT_PLUS_A",
                    options={"SymmetricMode": True}).solve

    def march(self, weights, load, factors, start=0.0):
        """Solves M sum_k weights[n - k] (u_k - start) + K u_n = factors[n] load, step by step."""
        start = np.broadcast_to(start, load.shape)
        solve = self.inverse(weights[0])
        changes = np.zeros((len(factors), len(load)))
        for n, factor in enumerate(factors):
            past = weights[n:0:-1].copy() @ changes[:n]
            changes[n] = solve(factor * load - self.stiffness @ start - self.mass @ past)
        return start + changes


def l1_weights(alpha, tau, n):
    slopes = np.diff(np.arange(1, n + 1) ** (1 - alpha), prepend=0)
    return np.diff(slopes, prepend=0) / (tau ** alpha * math.gamma(2 - alpha))


def grunwald_weights(alpha, tau, n):
    """The series of ((1 - z) / tau)^alpha."""
    return np.cumprod(np.r_[1, 1 - (alpha + 1) / np.arange(1, n)]) / tau ** alpha


def bdf2_weights(alpha, tau, n):
    """The series of (3 / 2 (1 - z) (1 - z / 3) / tau)^alpha."""
    series = grunwald_weights(alpha, 1, n)
    return (1.5 / tau) ** alpha * np.convolve(series, series * (1 / 3) ** np.arange(n))[:n]


def l1_matrix(alpha, times):
    """The L1 scheme on any mesh, for u - u(0)."""
    ages = np.maximum(times[1:, None] - times, 0) ** (1 - alpha)
    of_differences = -np.diff(ages) / np.diff(times) / math.gamma(2 - alpha)
    return -np.diff(of_differences, append=0)


def allen_cahn_energy(alpha, start, epsilon, tau, n_steps):
    """After some steps of L1, with central differences on the periodic unit square. Each step is a
    fixed-point iteration, in which the FFT inverts the linear part."""
    n = len(start)
    weights = l1_weights(alpha, tau, n_steps)
    second_difference = (2 * n * np.sin(np.pi * np.arange(n) / n)) ** 2
    symbol = weights[0] + epsilon ** 2 * np.add.outer(second_difference,
                                                      second_difference[:n // 2 + 1])
    changes = np.zeros((n_steps, n, n))
    u = start
    for step in range(n_steps):
        known = weights[0] * start - np.tensordot(weights[step:0:-1], changes[:step], 1)
        last = np.inf
        while np.abs(u - last).max() > 1e-10:
            last, u = u, np.fft.irfft2(np.fft.rfft2(known + u - u * u * u) / symbol)
        changes[step] = u - start
    gradient_squared = sum((n * (np.roll(u, 1, axis) - u)) ** 2 for axis in (0, 1))
    return np.mean(epsilon ** 2 * gradient_squared / 2 + (1 - u ** 2) ** 2 / 4)


def needs(name):
    return unittest.skipUnless((BUILD / "bin" / name).exists(), "deal.II lacks Epetra or p4est")


class Tutorials(PageTest):
    def run_tutorial(self, number, slack=0):
        page = ROOT / "tutorials" / f"step-{number}" / "README.md"
        printed = "".join(self.run_commands(page))
        self.assertTrue(shown_lines(page))
        remaining = iter(printed.splitlines())
        for shown in shown_lines(page):
            self.assertTrue(any(agrees(shown, line, slack) for line in remaining),
                            f"{shown}\nis missing from\n{printed}")
        self.assertEqual(bool(list(self.folder.glob("*.png"))), "![" in page.read_text())
        return printed

    def column(self, file, name, **where):
        with (self.folder / file).open(newline="") as table:
            return np.array([float(row[name]) for row in csv.DictReader(table)
                             if where.items() <= row.items()])

    def assert_close(self, values, expected, relative=0, absolute=0):
        self.assertEqual(np.shape(values), np.shape(expected))
        np.testing.assert_allclose(values, expected, rtol=relative, atol=absolute)

    def test_step_1(self):
        """The exact solution, Q1 elements in SciPy, and the row of Table 2 in Lin, Ng and Zhi."""
        elements, differences = self.run_tutorial(1).split("Central differences")

        def coefficient(x, y):
            return 40 + x ** 3.5 + y ** 3.5

        def shape(x, y):
            return np.sin(np.pi * x) * np.sin(np.pi * y)

        def diffusion(x, y):
            return 2 * np.pi ** 2 * coefficient(x, y) * shape(x, y) - 3.5 * np.pi * sum(
                p ** 2.5 * np.cos(np.pi * p) * np.sin(np.pi * q) for p, q in [(x, y), (y, x)])

        # Diffusion outweighs the time derivative 500 times, so two rounds of the iteration
        # u = K^-1 (f - M D u) give u(1) to 1e-9. The L1 scheme and GMRES each add less than 1e-7.
        space = Elements(square(0, 1, 128), coefficient,
                         lambda x, y: np.maximum(abs(x - 0.5), abs(y - 0.5)) > 0.499)
        solve = space.inverse(0)
        u = solve(space.load(diffusion))
        u += 2 / math.gamma(2.5) * solve(space.load(shape) - space.mass @ u)
        error = np.abs(u - shape(*space.nodes[space.free].T)).max()
        self.assert_close(numbers_after("Maximum of u:", elements), [u.max()], absolute=1e-6)
        self.assert_close(numbers_after("Maximum error:", elements), [error], absolute=2e-7)

        for label, published in [("Unknowns:", 16499967), ("Iterations:", 4),
                                 ("Maximum error:", 4.96e-5)]:
            self.assertEqual(list(numbers_after(label, differences)), [published])

    def test_step_2(self):
        """Q2 elements and the L1 scheme in SciPy, at every step."""
        self.run_tutorial(2)
        space = Elements(square(-1, 1, 32), lambda x, y: np.where(np.hypot(x, y) < 0.5, 1, 0.4),
                         lambda x, y: np.maximum(abs(x), abs(y)) > 0.999, degree=2)
        lamp = space.load(lambda x, y: 10 * np.exp(-20 * ((x - 0.5) ** 2 + y ** 2)))
        dome = (1 - space.nodes[space.free] ** 2).prod(axis=1)
        for run, alpha in [("Heat equation", 1), ("alpha = 1.0", 1), ("alpha = 0.9", 0.9),
                           ("alpha = 0.5", 0.5)]:
            u = space.march(l1_weights(alpha, 0.01, 200), lamp, np.arange(200) < 50, dome)
            self.assert_close(self.column("step-2.csv", "max_u", run=run), u.max(axis=1),
                              absolute=1e-8)

    @needs("step-3")
    def test_step_3(self):
        """Q1 elements and the corrected BDF2 scheme in SciPy, at every step."""
        self.run_tutorial(3)
        space = Elements(square(0, 1, 64), lambda x, y: 1 + x * y, lambda x, y: x < 1e-6)
        power = 1 + np.sin(6 * np.linspace(0, 1, 101))
        power[1] += power[0] / 2
        u = space.march(bdf2_weights(0.6, 0.01, 100), space.load(lambda x, y: y), power[1:])
        for solver in ("AztecOO", "Fused"):
            self.assert_close(self.column(f"step-3-{solver}.csv", "max_u"), u.max(axis=1),
                              absolute=1e-7)

    def test_step_4(self):
        """The exact solution exp(t) erfc(sqrt(t)), and four of the schemes for D y = -y."""
        printed = self.run_tutorial(4)
        n = 1024
        exact = special.erfcx(1)
        self.assert_close(numbers_after("\nExact", printed), [exact], absolute=1e-7)
        for scheme in ("L1-2", "L2-1sigma"):
            self.assert_close(numbers_after(f"\n{scheme} ", printed), [exact], absolute=0.1 / n)

        requests = re.findall(r"\n(1e-\d+) +\d+ +(\S+)", printed)
        self.assertEqual([float(error) < float(asked) for asked, error in requests], [True] * 3)

        uniform = np.linspace(0, 1, n + 1)
        for scheme, times, matrix, correction in [
                ("Grunwald", uniform, linalg.toeplitz(grunwald_weights(0.5, 1 / n, n)), 0),
                ("BDF2", uniform, linalg.toeplitz(bdf2_weights(0.5, 1 / n, n)), 0.5),
                ("L1", uniform, l1_matrix(0.5, uniform), 0),
                ("graded L1", uniform ** 3, l1_matrix(0.5, uniform ** 3), 0)]:
            y = 1 - linalg.solve_triangular(matrix + np.eye(n), 1 + correction * np.eye(n)[0],
                                            lower=True)
            self.assert_close(numbers_after(f"\n{scheme} ", printed), y[-1:], absolute=1e-7)
            errors = self.column("step-4.csv", "largest_error", scheme=scheme, steps=str(n))
            self.assert_close(errors, [np.abs(y - special.erfcx(np.sqrt(times[1:]))).max()],
                              relative=1e-3)

    def test_step_5(self):
        """Q1 elements in SciPy on the program's mesh. They are reduced to a Krylov space, in which
        the L1 scheme is a division of power series."""
        printed = self.run_tutorial(5)

        def coefficient(x, y):
            r = np.hypot(x, y)
            fracture = (r < 0.8) & (np.abs(np.sin(1.5 * (np.arctan2(y, x) + r))) * r < 0.03)
            return np.select([fracture, np.abs(r - 0.5) < 0.03], [100, 1e-4], 0.1)

        space = Elements(read_cells([self.folder / "step-5-0.vtu"]), coefficient,
                         lambda x, y: np.hypot(x, y) > 0.999)
        wall = np.flatnonzero(np.hypot(*space.nodes.T) < 0.151)
        wall = wall[np.argsort(np.arctan2(*space.nodes[wall].T))]
        edges = np.hypot(*(space.nodes[wall] - space.nodes[np.roll(wall, 1)]).T)
        load = space.expand[wall].T @ (edges + np.roll(edges, -1)) / 2

        solve = space.inverse(3)
        basis = solve(load)[:, None]
        for _ in range(40):
            basis = linalg.qr(np.c_[basis, solve(space.mass @ basis[:, -1])], mode="economic")[0]
        rates, modes = linalg.eigh(basis.T @ space.stiffness @ basis, basis.T @ space.mass @ basis)
        modes = basis @ modes

        # The series are taken on a circle so small that what the FFT wraps around is 1e-10.
        n, length, steps = 50000, 2 ** 17, [499, 9999, 49999]
        powers = 1e-10 ** (np.arange(n) / length)
        derivative = np.fft.rfft(l1_weights(0.7, 1e-4, n) * powers, length)
        injection = np.fft.rfft((np.arange(n) < 10000) * powers, length)
        responses = [np.fft.irfft(injection / (derivative + rate))[steps] for rate in rates]
        u = modes * (load @ modes) @ responses / powers[steps]

        # The file has the mesh in single precision, and five decimals are printed.
        amounts = space.load(lambda x, y: 1) @ u
        for label, values in [("max u =", u.max(axis=0)), ("amount =", amounts)]:
            self.assert_close(numbers_after(label, printed), values, relative=1e-5, absolute=1e-5)

    def test_step_6(self):
        """The first 50 steps in NumPy, while the phases form, and the maximum principle."""
        printed = self.run_tutorial(6)
        integers = np.random.RandomState(1).randint(2 ** 32, size=(150, 150), dtype=np.uint32)
        noise = 0.2 * (integers / (2 ** 32 - 1) - 0.5)
        for alpha in (0.5, 0.75, 1):
            self.assert_close(self.column("step-6.csv", "energy", alpha=str(alpha), t="5"),
                              [allen_cahn_energy(alpha, noise, 0.008, 0.1, 50)], relative=1e-5)
        self.assertLessEqual(numbers_after("max |u| =", printed).max(), 1)

    @needs("step-7")
    def test_step_7(self):
        """Q1 elements and the L1 scheme in SciPy, on the program's mesh."""
        # Many cells have equal errors, and deal.II may split a few more or fewer of them than for
        # the page. The comparison below does not depend on that.
        printed = self.run_tutorial(7, slack=0.02)

        def boundary(*x):
            return (np.abs(x).max(axis=0) > 1 - 1e-6) | (np.min(x, axis=0) > -1e-6)

        space = Elements(read_cells(self.folder.glob("step-7_0.*.vtu")),
                         lambda x, y, z: np.where(z < 0, 0.1, 1), boundary)
        self.assertAlmostEqual(space.weights.sum(), 7)
        self.assertEqual(list(numbers_after("Unknowns:", printed)), [len(space.nodes)])
        u = space.march(l1_weights(0.6, 1 / 40, 40), space.load(lambda *x: 1),
                        np.arange(1, 41) / 40)[9::10]
        self.assert_close(numbers_after("max u =", printed), u.max(axis=1), absolute=1e-5)
        self.assert_close(numbers_after("L2 norm =", printed),
                          np.sqrt([v @ space.mass @ v for v in u]), absolute=1e-5)

    def test_step_8(self):
        """The Laplace transforms of the slab's probe, content and flux, inverted."""
        printed = self.run_tutorial(8)

        def exact(alpha, k):
            return [invert(lambda s: of(np.sqrt(s ** alpha / k)) / s, [1])[0] for of in (
                lambda q: 1 - 1 / np.cosh(q), lambda q: 1 - np.tanh(q) / q,
                lambda q: k * q * np.tanh(q))]

        expected = np.transpose([exact(alpha, k) for alpha in (0.6, 0.9) for k in (0.5, 2)])
        for label, values in zip(("u =", "content =", "flux ="), expected):
            self.assert_close(numbers_after(label, printed), values, absolute=1.5e-4)
        self.assertAlmostEqual(exact(0.6, numbers_after("needs k =", printed)[0])[1], 0.1,
                               delta=1e-4)


if __name__ == "__main__":
    unittest.main()
