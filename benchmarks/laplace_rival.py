"""The rival in a race to an accuracy: Laplace inversion with SciPy's sparse LU, on one thread.

It solves the problem of hot-spot.prm with the same differences. The transform of u at s solves
(K + s^alpha) U = s^(alpha - 1) u(0) + 1 / s. The trapezoid rule on one hyperbola turns a few of
these into u at all times from 0.1 to 1 (Weideman and Trefethen, Math. Comp. 76, 2007).
"""
import time

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import linalg

Field = NDArray[np.float64]
TIMES = np.arange(1, 11) / 10

# For times that span a factor of 10: the hyperbola's angle, how far its parameter runs, and its
# size for each node.
ANGLE, REACH, SIZE = 1.0236, 3.3744, 0.8887


def stiffness(cells: int) -> sparse.csc_matrix:
    """Over the inner nodes, with y running fastest. Each edge conducts as its middle does."""
    m = cells - 1
    x, y = (axis.ravel() / cells for axis in np.mgrid[1:cells, 1:cells])
    west, east, south, north = (cells ** 2 * np.exp(2 * (x + dx / cells) * (y + dy / cells))
                                for dx, dy in [(-0.5, 0), (0.5, 0), (0, -0.5), (0, 0.5)])
    along_y = -north[:-1] * (np.arange(1, m * m) % m != 0)
    return sparse.diags([west + east + south + north, along_y, along_y, -east[:-m], -east[:-m]],
                        [0, 1, -1, m, -m], format="csc")


def solve(alpha: float, cells: int, nodes: int) -> tuple[Field, float]:
    """u as [time, inner node], and the seconds that it took."""
    began = time.perf_counter()
    matrix = stiffness(cells)
    x, y = (axis.ravel() / cells for axis in np.mgrid[1:cells, 1:cells])
    start = np.exp(-200 * ((x - 0.3) ** 2 + (y - 0.4) ** 2))
    turns = 1j * np.linspace(0, REACH, nodes + 1) - ANGLE
    points = SIZE * nodes * (1 + np.sin(turns))
    weights = SIZE * REACH / np.pi * np.cos(turns)
    weights[0] /= 2
    transforms = [
        linalg.splu(matrix + s ** alpha * sparse.identity(len(start), format="csc"),
                    "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        .solve((s ** alpha * start + 1) / s) for s in points]
    u: Field = (weights * np.exp(np.outer(TIMES, points)) @ np.array(transforms)).real
    return u, time.perf_counter() - began
