#!/usr/bin/python3
"""The two-sided method as Lin, Ng and Zhi print it, in NumPy and SciPy.

It is the speed baseline and an independent check of results, and no part of the library.
M is the number of interior points per direction, and N the number of steps. It prints one JSON
object, whose "seconds" are set-up and solve. Arrays have the shape (M, ..., M, N).
"""
import argparse
import json
import time
from collections.abc import Callable
from math import gamma, pi
from typing import Any, NamedTuple

import numpy as np
from numpy import cos, sin
from numpy.typing import NDArray
from scipy import fft

Array = NDArray[np.float64]
Field = Callable[..., Array]
Operator = Callable[[Array], Array]


class Example(NamedTuple):
    dim: int
    length: float
    a: Field
    f: Field
    initial: Field
    exact: Field | None


def l1_weights(alpha: float, steps: int, tau: float) -> tuple[Array, Array]:
    """First column of T, and the weights b with which the initial value enters."""
    k = np.arange(1, steps, dtype=float)
    b = np.r_[1.0, k ** (1 - alpha) * np.expm1((1 - alpha) * np.log1p(1 / k))]
    b /= gamma(2 - alpha) * tau**alpha
    return np.r_[b[0], np.diff(b)], b


def example(number: int, alpha: float) -> Example:
    def caputo_t2(t: Array) -> Array:
        return 2 * t ** (2 - alpha) / gamma(3 - alpha)

    def bubble(x: Array, y: Array) -> Array:
        return x * (pi - x) * y * (pi - y)

    def a(x: Array, y: Array) -> Array:
        return 40 + x**3.5 + y**3.5

    def s(x: Array, y: Array) -> Array:
        return sin(pi * x) * sin(pi * y)

    def drift(x: Array, y: Array) -> Array:
        return 3.5 * pi * (x**2.5 * cos(pi * x) * sin(pi * y) + y**2.5 * sin(pi * x) * cos(pi * y))

    if number == 1:
        return Example(2, pi, lambda x, y: 1 + 0 * (x + y),
                       lambda x, y, t: (sin(x) * sin(y) * (caputo_t2(t) + 2 * t**2)
                                        + 2 * (x * (pi - x) + y * (pi - y))),
                       bubble, lambda x, y, t: sin(x) * sin(y) * t**2 + bubble(x, y))
    if number == 2:
        return Example(2, 1.0, a,
                       lambda x, y, t: (s(x, y) * caputo_t2(t)
                                        + (2 * pi**2 * a(x, y) * s(x, y) - drift(x, y)) * t**2),
                       lambda x, y: 0 * (x + y), lambda x, y, t: s(x, y) * t**2)
    return Example(
        3, 1.0, lambda x, y, z: np.where(x < 0.5, 2.0, 2.5) + 0 * (y + z),
        lambda x, y, z, t: x * y * z * (1 - x) * (1 - y) * (1 - z) * (t**2 + caputo_t2(t)),
        lambda x, y, z: 0 * (x + y + z), None)


def grid(*axes: Array) -> list[Array]:
    return np.meshgrid(*axes, indexing="ij", sparse=True)


class System:
    """A = L_a (x) I + I (x) T with central differences, a taken at edge midpoints."""

    def __init__(self, dim: int, length: float, a: Field, m: int, column: Array) -> None:
        self.dim, self.m, self.h, self.column = dim, m, length / (m + 1), column
        self.nodes = self.h * np.arange(1, m + 1)
        midpoints = self.h * (np.arange(m + 1) + 0.5)
        self.edges = [a(*grid(*[midpoints if e == d else self.nodes for e in range(dim)]))
                      for d in range(dim)]
        self.size = fft.next_fast_len(2 * len(column) - 1, real=True)
        self.symbol = fft.rfft(column, self.size)

    def toeplitz(self, symbol: NDArray[Any], v: Array, transpose: bool = False) -> Array:
        spectrum = fft.rfft(v, self.size) * (symbol.conj() if transpose else symbol)
        return fft.irfft(spectrum, self.size)[..., : v.shape[-1]]

    def apply(self, v: Array, transpose: bool = False) -> Array:
        out = self.toeplitz(self.symbol, v, transpose).copy()
        for d, edge in enumerate(self.edges):
            flux = np.diff(v, axis=d, prepend=0, append=0) * (edge[..., None] / self.h**2)
            out -= np.diff(flux, axis=d)
        return out


class TwoSided:
    """P_l^-1 and P_r^-1, each with its own pair of sine transforms."""

    def __init__(self, system: System) -> None:
        self.system, steps = system, len(system.column)
        beta = np.sqrt(min(e.min() for e in system.edges) * max(e.max() for e in system.edges))
        line = (2 * np.sin(np.arange(1, system.m + 1) * pi / (2 * system.m + 2)) / system.h) ** 2
        self.root = np.sqrt(beta * sum(grid(*[line] * system.dim)))[..., None]
        columns = system.column / self.root
        columns[..., :1] += self.root
        inverse = 1 / columns[..., :1]
        while (k := inverse.shape[-1]) < steps:  # Newton doubling of the power series
            known = fft.rfft(inverse, 2 * k)
            defect = fft.irfft(fft.rfft(columns[..., : 2 * k], 2 * k) * known)[..., k:]
            inverse = np.concatenate(
                [inverse, -fft.irfft(fft.rfft(defect, 2 * k) * known)[..., :k]], axis=-1)
        self.symbols = fft.rfft(inverse[..., :steps], system.size)

    def sine(self, v: Array) -> Array:
        return fft.dstn(v, type=1, axes=range(self.system.dim), norm="ortho")

    def right(self, v: Array) -> Array:
        return self.sine(self.sine(v) / self.root)

    def left(self, v: Array, transpose: bool = False) -> Array:
        return self.sine(self.system.toeplitz(self.symbols, self.sine(v), transpose))


def gmres(apply: Operator, b: Array, tolerance: float, restart: int = 50) -> tuple[Array, int]:
    x, r, goal, iterations = np.zeros_like(b), b, tolerance * np.linalg.norm(b), 0
    while True:
        norm = np.linalg.norm(r)
        basis, hessenberg = [r / norm], np.zeros((restart + 1, restart))
        for k in range(restart):
            w = apply(basis[k])
            for i, v in enumerate(basis):
                hessenberg[i, k] = np.vdot(v, w)
                w -= hessenberg[i, k] * v
            hessenberg[k + 1, k] = np.linalg.norm(w)
            iterations += 1
            h, e = hessenberg[: k + 2, : k + 1], np.r_[norm, np.zeros(k + 1)]
            y = np.linalg.lstsq(h, e, rcond=None)[0]
            if converged := np.linalg.norm(h @ y - e) <= goal:
                break
            basis.append(w / hessenberg[k + 1, k])
        for weight, v in zip(y, basis):
            x += weight * v
        if converged:
            return x, iterations
        r = b - apply(x)


def normal_cg(apply: Operator, apply_transpose: Operator, b: Array,
              tolerance: float) -> tuple[Array, int]:
    r = apply_transpose(b)
    x, p, rr, iterations = np.zeros_like(b), r.copy(), np.vdot(r, r), 0
    goal = tolerance**2 * rr
    while rr > goal:
        q = apply_transpose(apply(p))
        step = rr / np.vdot(p, q)
        x += step * p
        r -= step * q
        rr, previous = np.vdot(r, r), rr
        p = r + rr / previous * p
        iterations += 1
    return x, iterations


def solve(system: System, rhs: Array, solver: str, tolerance: float) -> tuple[Array, int]:
    if solver == "plain":
        return gmres(system.apply, rhs, tolerance)
    p = TwoSided(system)
    if solver == "direct":
        return p.right(p.left(rhs)), 0

    def forward(v: Array) -> Array:
        return p.left(system.apply(p.right(v)))

    def backward(v: Array) -> Array:
        return p.right(system.apply(p.left(v, True), True))

    if solver == "gmres":
        x, iterations = gmres(forward, p.left(rhs), tolerance)
    else:
        x, iterations = normal_cg(forward, backward, p.left(rhs), tolerance)
    return p.right(x), iterations


def run(number: int, alpha: float, m: int, steps: int, solver: str = "gmres",
        tolerance: float = 1e-7) -> dict[str, Any]:
    dim, length, a, f, initial, exact = example(number, alpha)
    column, b = l1_weights(alpha, steps, 1 / steps)
    system = System(dim, length, a, m, column)
    points = grid(*[system.nodes] * dim, np.arange(1, steps + 1) / steps)
    rhs = f(*points) + initial(*points[:-1]) * b
    start = time.perf_counter()
    u, iterations = solve(system, rhs, solver, tolerance)
    report = {"seconds": time.perf_counter() - start, "unknowns": u.size, "iterations": iterations,
              "relative_residual": np.linalg.norm(rhs - system.apply(u)) / np.linalg.norm(rhs),
              "solution_max": u.max()}
    if exact:
        report["max_error"] = np.abs(u - exact(*points)).max()
    return report


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("example", type=int, choices=[1, 2, 3])
    parser.add_argument("alpha", type=float)
    parser.add_argument("m", type=int)
    parser.add_argument("steps", type=int)
    parser.add_argument("--solver", default="gmres", choices=["gmres", "ncg", "direct", "plain"])
    parser.add_argument("--tolerance", type=float, default=1e-7)
    parser.add_argument("--workers", type=int, default=2)
    args = parser.parse_args()
    with fft.set_workers(args.workers):
        print(json.dumps(run(args.example, args.alpha, args.m, args.steps, args.solver,
                             args.tolerance)))
