"""Random problems that are made for their solution, so that all their terms may change in time."""
import math

import numpy as np
from scipy.special import gamma

NAMES = {"sin": np.sin, "cos": np.cos, "exp": np.exp, "abs": abs, "gamma": gamma}


def gauss(ends, n_points):
    """The points and weights of a rule with a panel between each two ends."""
    points, weights = np.polynomial.legendre.leggauss(n_points)
    halves = np.diff(ends)[:, None] / 2
    return (np.array(ends)[:-1, None] + halves * (points + 1)).ravel(), (halves * weights).ravel()


class Manufactured:
    """u = offset + scale (start + (t / end)^power) g(k . x) in a cube. The velocity and the drift
    are parallel. Each term is a text that both the program and Python read."""
    turned, tables, switches = 0, {}, ()

    def __init__(self, draw, dim):
        self.draw, self.dim = draw, dim
        self.length, self.end, self.scale = self.size(-4, 4), self.size(-3, 9), self.size(-8, 8)
        self.offset = draw.choice([0, 0, self.scale * self.size(0, 3)])
        self.x, self.t = f"(x/{self.length!r})", f"(t/{self.end!r})"
        self.turning = draw.uniform(0.2, 0.8) * self.end
        self.draw_solution()
        self.draw_memory()
        self.draw_coefficients()
        self.neumann = [face for face in range(2 * dim) if draw.random() < 0.5]
        self.probes = self.length * np.array(
            [[draw.choice([draw.random()] * 4 + [0, 1]) for _ in range(dim)] for _ in range(3)])

    def size(self, least, most):
        return 10 ** self.draw.uniform(least, most) if self.draw.random() < 0.6 else 1

    def direction(self):
        vector = np.array([self.draw.gauss(0, 1) for _ in range(self.dim)])
        return vector / np.linalg.norm(vector)

    def profiles(self):
        """Each has g and its first two derivatives."""
        return [("sin(Z)", "cos(Z)", "(-sin(Z))"),
                ("exp(-Z*Z)", "(-2*Z*exp(-Z*Z))", "((4*Z*Z-2)*exp(-Z*Z))")]

    def draw_solution(self):
        draw = self.draw
        self.k = self.direction() * draw.uniform(1, 25 if self.dim == 1 else 5) / self.length
        phase = "+".join(f"{k}*({name}-{draw.random() * self.length!r})"
                         for k, name in zip(self.k, "xyz"))
        shapes = [f"{self.scale!r}*" + text.replace("Z", f"({phase})")
                  for text in draw.choice(self.profiles())]
        self.power, start = draw.choice([1, 2, draw.uniform(0.5, 2.5)]), draw.choice([0, 1, -0.5])
        rise, self.slope, self.bend = (f"({start}+{self.t}**{self.power!r})*{g}" for g in shapes)
        self.shape, self.u = shapes[0], f"({self.offset!r}+{rise})"
        self.initial = f"{self.offset!r}+{start}*{self.shape}"

    def in_place(self):
        """Between 0 and 1, as is in_time()."""
        return self.draw.choice([self.x, f"sin({self.draw.uniform(1, 6)!r}*{self.x})**2"])

    def in_time(self):
        return self.draw.choice([self.t, f"sin({self.draw.uniform(1, 8)!r}*{self.t})**2",
                                 f"exp(-{self.draw.uniform(1, 30)!r}*{self.t})",
                                 f"(t<={self.turning!r})"])

    def draw_memory(self):
        draw = self.draw
        here, now = self.in_place(), self.in_time()
        share = draw.choice(["0", here, now, f"{here}*{now}", f"({here}+{now})/2"])
        first, last = draw.uniform(0.1, 1), draw.choice([1, *(draw.uniform(0.1, 1) for _ in "ab")])
        weight = draw.uniform(0.3, 2) * self.end ** ((first + last) / 2)
        varying = f"*(1+{self.size(-1, 3)!r}*{self.in_place()})" * (draw.random() < 0.4)
        self.orders = [f"({first!r}+{last - first!r}*{share})" if share != "0" else repr(first)]
        self.weights = [f"{weight!r}{varying}"]
        if draw.random() < 0.3:
            self.orders.append("1")
            self.weights.append(repr(draw.uniform(0.3, 2) * self.end))
        self.exchange = draw.choice(["0"] * 4 + ["1", f"(0.1+{self.in_place()})"])
        self.rate = 10 ** draw.uniform(-0.5, 1.5)
        self.is_local = "x" in (share + varying + self.exchange).replace("exp", "")

    def largest_speed(self):
        return min(3 * self.length, 30 * self.a / self.length)

    def draw_coefficients(self):
        draw, dim, length = self.draw, self.dim, self.length
        self.a = length ** 2 * 10 ** draw.uniform(-2.5, 1)
        self.capacity = f"({self.size(-1, 1)!r}*(1+{draw.choice([0, 2])}*{self.x}))"
        axis, self.growth = self.direction(), draw.choice([0, self.size(0, 3)])
        self.tensor = self.a * (np.eye(dim) + draw.choice([0, 1, 10]) * np.outer(axis, axis))

        # The flow may turn round, at once or slowly.
        self.along = self.direction()
        self.pace = draw.choice(["1", f"(1-0.8*{self.in_time()})", f"(1.5*(t<={self.turning!r})-1)",
                                 f"((t-{self.turning!r})/{self.end!r})"])
        self.v, self.b = (draw.choice([0, draw.uniform(0.1, 0.5) * self.largest_speed()])
                          for _ in range(2))
        self.fading = draw.choice([0, 0.7])
        along = length * 10 ** draw.uniform(-2.5, 0) * (self.v + self.b > 0) * draw.choice([0, 1])
        self.dispersivities = [along, along * 10 ** draw.uniform(-1.5, 0)]
        self.has_cross_terms = np.triu(self.tensor + self.dispersion(), 1).any()
        self.reaction, self.robin = (
            draw.choice(["0", "0", repr(size), f"{size!r}*{self.in_time()}"])
            for size in (self.size(-1, 3), self.a / length * self.size(-1, 3)))
        self.changes = any("(t" in text for text in (
            self.reaction, self.robin, self.pace * (self.v + self.b > 0)))
        if f"t<={self.turning!r}" in "".join([*self.orders, self.pace, self.reaction, self.robin]):
            self.switches = [self.turning]

    def drift(self):
        return f"{self.b!r}*(1-{self.fading}*{self.x})"

    def dispersion(self):
        """For a flow of speed 1."""
        along, across = self.dispersivities
        return across * np.eye(self.dim) + (along - across) * np.outer(self.along, self.along)

    def conduction(self, left):
        """left . A k"""
        return (f"({left @ self.tensor @ self.k}*(1+{self.growth!r}*{self.x})+"
                f"{left @ self.dispersion() @ self.k}*abs({self.pace})*"
                f"({self.v!r}+{self.drift()}))")

    def inflow(self, face, speed):
        """(A grad u - speed u) . n"""
        normal = np.eye(self.dim)[face // 2] * (1 if face % 2 else -1)
        return (f"({self.conduction(normal)}*{self.slope}-"
                f"{normal @ self.along}*{self.pace}*({speed})*{self.u})")

    def source(self):
        p, thinning = self.power, -self.b * self.fading / self.length
        stored = [f"{weight}*t**(-{order})/gamma({p + 1!r}-{order})"
                  for weight, order in zip(self.weights, ["alpha", *self.orders[1:]])]
        if self.exchange != "0":
            stored.append(f"{self.exchange}*{self.rate!r}*"
                          f"mittag_leffler(1,{p + 1!r},-{self.rate!r}*{self.t})")
        return (f"{self.capacity}*({'+'.join(stored)})*{math.gamma(p + 1)!r}*{self.t}**{p!r}*"
                f"{self.shape}-{self.conduction(self.k)}*{self.bend}+"
                f"({self.along @ self.k}*{self.pace}*({self.v!r}+{self.drift()})-"
                f"{self.tensor[0] @ self.k * self.growth / self.length}-"
                f"({self.dispersion()[0] @ self.k * thinning})*abs({self.pace}))*{self.slope}+"
                f"({self.along[0] * thinning}*{self.pace}+{self.reaction})*{self.u}")

    def keys(self):
        def entries(values, factor):
            return ";".join(f"{value}*{factor}" if value else "0" for value in values) or "0"
        grown = f"(1+{self.growth!r}*{self.x})"
        kernel = f"{self.exchange}*{self.rate!r}*exp(-{self.rate!r}*{self.t})"
        flux = "0"
        for face in self.neumann:
            flux = f"if(boundary=={face},{self.inflow(face, self.drift())},{flux})"
        keys = {
            "Dimension": self.dim, "Domain/Upper corner": self.length, "Time/End time": self.end,
            "Equation/Fractional order": ";".join(self.orders),
            "Equation/Order weights": ";".join(self.weights),
            "Equation/Memory kernel": "0" if self.exchange == "0" else kernel,
            "Equation/Capacity": self.capacity,
            "Equation/Diffusion coefficient": entries(self.tensor.diagonal(), grown),
            "Equation/Cross diffusion": entries(self.tensor[np.triu_indices(self.dim, 1)], grown),
            "Equation/Velocity": entries(self.along * self.v, self.pace),
            "Equation/Drift": entries(self.along * bool(self.b), f"{self.pace}*{self.drift()}"),
            "Equation/Dispersivity": ";".join(map(repr, self.dispersivities)),
            "Equation/Reaction coefficient": self.reaction,
            "Equation/Initial value": self.initial, "Equation/Source": self.source(),
            "Boundary/Neumann ids": ",".join(map(str, self.neumann)),
            "Boundary/Dirichlet value": self.u, "Boundary/Robin coefficient": self.robin,
            "Boundary/Neumann flux": f"{flux}+{self.robin}*{self.u}",
            "Output/Probes": ";".join(",".join(map(repr, x)) for x in self.probes.tolist())}
        return {key: str(value).replace("**", "^").replace("+-", "-").replace("--", "+")
                for key, value in keys.items()}

    def values(self, text, places, times):
        """As [time, place]. At a jump they are those just before it."""
        t = np.array(times)[:, None]
        t = np.where(abs(t / self.turning - 1) < 1e-13, self.turning, t)
        return eval(text, NAMES | dict(zip("xyz", places.T), t=t)) + 0 * t * places[:, 0]

    def integral(self, text, times, face=None):
        """Over the cube, or one of its faces."""
        rules = [gauss(np.linspace(0, self.length, 17 if self.dim == 1 else 3), 12)] * self.dim
        if face is not None:
            rules[face // 2] = [face % 2 * self.length], [1]
        places, weights = (np.reshape(np.meshgrid(*part), (self.dim, -1)).T for part in zip(*rules))
        return self.values(text, places, times) @ weights.prod(axis=1)

    def solution(self, places, times):
        """As [time, value]: u at the places, the content, the fluxes, and what has passed."""
        faces = range(2 * self.dim)
        outflows = [f"-{self.inflow(face, f'{self.v!r}+{self.drift()}')}" for face in faces]
        ends = np.unique([*times, self.turning, *np.linspace(0, self.end, 17),
                          *(self.end * 0.5 ** np.arange(40))])
        nodes, weights = gauss(ends, 10)
        passed = [np.append(0, (self.integral(text, nodes, face) * weights).cumsum()[9::10])
                  for text, face in zip(outflows, faces)]
        return np.column_stack([
            self.values(self.u, places, times), self.integral(f"{self.capacity}*{self.u}", times),
            *(self.integral(text, times, face) for text, face in zip(outflows, faces)),
            *(sums[np.searchsorted(ends, times)] for sums in passed)])

    def total_capacity(self):
        return self.integral(self.capacity, [self.end])[0]

    def flux_unit(self):
        rates = [f"{weight}*t**(-{order})" for weight, order in zip(self.weights, self.orders)]
        rates.append(f"{self.exchange}*{self.rate / (1 + self.rate)!r}")
        return self.integral(f"{self.capacity}*({'+'.join(rates)})", [self.end])[0]


class ChangingLine(Manufactured):
    """One that quadratic elements hold exactly, so that all of its error is in time."""
    degree, is_wave = 2, False

    def __init__(self, draw):
        self.n = draw.choice([5, 13, 24])
        super().__init__(draw, 1)
        self.flows, self.is_mild = self.v + self.b > 0, self.growth < 30

    def profiles(self):
        return [("Z*Z", "2*Z", "2")]

    def in_place(self):
        return f"(x<{self.draw.randrange(1, self.n) * self.length / self.n!r})"

    def largest_speed(self):
        """It is not upwinded."""
        return min(super().largest_speed(), 1.8 * self.a * self.n / self.length)

    def keys(self):
        return super().keys() | {"Domain/Cells": self.n, "Space/Degree": self.degree}

    def solution(self, places, times):
        """The places are nodes, which snapshots give in single precision."""
        spacing = self.length / (self.degree * self.n)
        return super().solution(np.rint(places / spacing) * spacing, times)

    def end_conductances(self):
        a = self.tensor[0, 0] * np.array([1, 1 + self.growth])
        return (a + self.dispersivities[0] * (self.v + self.b)) * 2 * self.n / self.length
