"""A random problem on a line of linear elements, as keys for the program and with its solution by
Laplace inversion. That solution has no error in time, and shares no code with the program."""
import math

import memories
import mpmath
import numpy as np

REAL = np.longdouble


def invert(transform, times, n_terms, shift):
    """As laplace.invert(), in long double and for many values at once. The trapezoid rule adds
    exp(-2 shift) times the value at 3 t, which is taken off again. It is good to about 1e-14.
    Each time has its own number of terms."""
    n_averaged, shift = 24, REAL(shift)
    times = np.array([*times, *(3 * times)], REAL)[:, None]
    k = np.arange(max(n_terms) + n_averaged + 1)
    terms = (-1) ** k * transform((shift + 4j * np.arctan(REAL(1)) * k) / times).real
    terms[..., 0] /= 2
    weights = np.array([math.comb(n_averaged, j) for j in range(n_averaged + 1)], REAL)
    last = np.tile(n_terms, 2)[None, :, None] + np.arange(n_averaged + 1)
    means = np.take_along_axis(terms.cumsum(axis=-1), last, -1) @ weights / 2 ** n_averaged
    now, later = np.split(np.exp(shift) / times[:, 0] * means, 2, axis=-1)
    return now - np.exp(-2 * shift) * later


def invert_slowly(transform, time, n_terms):
    """The same sum for one time, with 50 digits."""
    with mpmath.workdps(50):
        time, k = mpmath.mpmathify(time), np.arange(n_terms + 41)
        terms = (-1) ** k * transform((25 + 1j * k.astype(object) * mpmath.pi) / time)
        terms[:, 0] /= 2
        means = terms.cumsum(axis=-1)[:, n_terms:] @ [math.comb(40, j) for j in range(41)]
        return np.array([[float((mean * mpmath.exp(25) / time / 2 ** 40).real)] for mean in means])


class LineProblem:
    """The left end is Dirichlet or takes a flux, and the right end is Dirichlet, closed or Robin.
    One signal drives either the left end or a source."""
    degree, is_lumped, changes = 1, False, False
    immobile, dispersivity = None, 0

    def __init__(self, draw):
        self.draw = draw
        self.length, self.end = self.size(-3, 3), self.size(-3, 7)
        self.n = draw.choice([5, 13, 24, 47])
        self.draw_memory()
        self.largest_order = max(self.memories[0].orders, default=0)
        self.is_wave, self.is_local = self.largest_order > 1, memories.is_local(self.memories)
        self.tables = memories.memory_tables(self.memories)
        self.drift = "0", np.zeros(self.n, REAL)
        self.draw_coefficients()
        self.draw_data()
        self.flows = bool(self.velocity or self.drift[1].any())
        self.is_mild = np.ptp(self.diffusion[1]) < 30 * self.a

    def draw_memory(self):
        """That of each layer, and the nodes between the layers."""
        draw = self.draw
        orders = draw.choice([[draw.uniform(0.1, 0.99)]] * 3 + [
            [1], [1, draw.uniform(0.1, 0.9)], [draw.uniform(0.5, 1), draw.uniform(0.05, 0.5)],
            [draw.uniform(1.01, 1.9)], [draw.uniform(1.1, 1.9), draw.uniform(0.2, 1)]])
        weights = [draw.uniform(0.3, 2) * self.end ** order for order in orders]
        self.memories, self.cuts = [memories.Memory(orders, weights)], []

    def by_cell(self, of_memory):
        values = [of_memory(memory) for memory in self.memories]
        return [values[k] for k in np.searchsorted(self.cuts, range(self.n), side="right")]

    def size(self, least, most):
        return 10 ** self.draw.uniform(least, most) if self.draw.random() < 0.6 else 1

    def two_valued(self, left, right):
        """An expression that jumps at a node, and its value in each cell."""
        cut = self.draw.randrange(1, self.n)
        return (f"if(x<{cut * self.length / self.n!r},{left!r},{right!r})",
                np.where(np.arange(self.n) < cut, REAL(left), REAL(right)))

    def draw_coefficients(self):
        draw, length = self.draw, self.length
        self.a = a = length ** 2 * 10 ** draw.uniform(-2.5, 0 if self.is_wave else 1.5)
        contrast = self.size(0, 0.5 if self.is_wave else 4)
        self.diffusion = self.two_valued(a, a * contrast)
        self.capacity = self.two_valued(1, self.size(0, 1))
        self.reaction = draw.choice([0, 0, 10 ** draw.uniform(-1, 2)])
        flows = not self.is_wave and draw.random() < 0.3
        self.velocity = min(draw.uniform(0.5, 3) * length, 1.8 * a * self.n / length) * flows
        self.left = draw.choice(["value", "value", "flux"])
        self.right = draw.choice(["value", "closed", "robin"])
        self.robin = a / length * self.size(-1, 2) * (self.right == "robin")

    def draw_signal(self):
        """Its expression, and its transform as a list of (delay, function of s)."""
        draw, end = self.draw, self.end
        kind = draw.choice(["none", "steady", "pulse", "pulse", "sine", "power", "table"])
        if kind == "pulse":
            on = draw.choice([0, draw.uniform(0.1, 0.6) * end])
            off = on + end * 10 ** draw.uniform(-3, -0.5)
            parts = [(on, lambda s: 1 / s), (off, lambda s: -1 / s)]
            return f"if(t>{on!r} & t<={off!r},1,0)", parts
        if kind == "sine":
            w = draw.uniform(1, 40) / end
            return f"sin({w!r}*t)", [(0, lambda s: w / (s * s + REAL(w) ** 2))]
        if kind == "power":
            power = draw.uniform(0.1, 2.5)
            factor = math.gamma(1 + power)
            return f"(t/{end!r})^{power!r}", [(0, lambda s: factor / s / (s * end) ** power)]
        if kind == "table":
            times = [0, *sorted(draw.uniform(0, end) for _ in range(draw.choice([1, 4]))), end]
            values = [draw.uniform(-1, 1) for _ in times]
            self.tables["q"] = "t,q\n" + "".join(f"{t!r},{q!r}\n" for t, q in zip(times, values))
            slopes = np.diff(np.array(values, REAL)) / np.diff(np.array(times, REAL))
            return "q(t)", [(0, lambda s: values[0] / s)] + [
                (time, lambda s, bend=bend: bend / s ** 2)
                for time, bend in zip(times, np.diff(slopes, prepend=0))]
        return ("1", [(0, lambda s: 1 / s)]) if kind == "steady" else ("0", [])

    def draw_data(self):
        draw = self.draw
        self.scale = self.size(-8, 8)
        self.offset = 0 if self.reaction or draw.random() < 0.7 else self.scale * self.size(0, 3)
        self.signal, self.parts = self.draw_signal()
        self.drives_left = draw.random() < 0.5
        self.source = self.two_valued(0, 0 if self.drives_left else self.scale)
        wavy = draw.uniform(1, 12)
        shape, values = draw.choice([("0", lambda x: 0 * x)] * bool(self.parts) * 3 + [
            (f"sin({wavy!r}*X)", lambda x: np.sin(wavy * x)),
            ("if(X<0.4142,1,0)", lambda x: (x < 0.4142).astype(REAL))])
        self.shape = shape.replace("X", f"x/{self.length!r}")
        self.initial = self.scale * values(np.arange(self.n + 1, dtype=REAL) / self.n)
        if shape.startswith("if"):
            self.keep_amount(REAL(0.4142) * self.n)
        self.rate = self.scale / self.end * draw.choice([0, 2]) * self.is_wave
        self.inflow = self.scale * self.a / self.length

    def keep_amount(self, jump):
        """In the cell with the jump, a node takes the mean under its hat."""
        k, share, w = int(jump), jump % 1, self.capacity[1]
        self.initial[k] = self.scale * (w[k - 1] + w[k] * share * (2 - share)) / (w[k - 1] + w[k])
        self.initial[k + 1] = self.scale * w[k] * share ** 2 / (w[k] + w[k + 1])

    def keys(self):
        drive = f"({self.signal})" if self.drives_left else "0"
        neumann = [0] * (self.left == "flux") + [1] * (self.right != "value")
        cuts = [cut * self.length / self.n for cut in self.cuts]
        carried = float(self.drift[1][0]) * self.offset
        return {"Dimension": 1, "Domain/Upper corner": self.length, "Domain/Cells": self.n,
                "Time/End time": self.end, **memories.memory_keys(self.memories, cuts),
                "Equation/Diffusion coefficient": self.diffusion[0],
                "Equation/Capacity": self.capacity[0],
                "Equation/Reaction coefficient": self.reaction, "Equation/Velocity": self.velocity,
                "Equation/Initial value": f"{self.offset!r}+{self.scale!r}*{self.shape}",
                "Equation/Initial rate": self.rate,
                "Equation/Source": f"{self.source[0]}*({self.signal})",
                "Boundary/Neumann ids": ",".join(map(str, neumann)),
                "Boundary/Dirichlet value":
                    f"{self.offset!r}+if(boundary==0,{self.scale!r}*{drive},0)",
                "Boundary/Robin coefficient": f"if(boundary==1,{self.robin!r},0)",
                "Boundary/Neumann flux": f"if(boundary==0,{self.inflow!r}*{drive}+{carried!r},"
                                         f"{self.robin!r}*{self.offset!r}-({carried!r}))"}

    def conductances(self):
        speeds = abs(self.velocity + self.drift[1])
        return (self.diffusion[1] + self.dispersivity * speeds) * self.n / self.length

    def end_conductances(self):
        return self.conductances()[[0, -1]].astype(float)

    def transform(self, s, signal, has_start):
        """Of u less the offset at each node, the content, both fluxes, and what has passed."""
        n, h, v = self.n, REAL(self.length) / self.n, REAL(self.velocity)
        parts = self.by_cell(lambda memory: (memory.symbol(s), memory.immobile(s), memory.waves(s)))
        apart = np.zeros(n + 1) if self.immobile is None else self.immobile - self.initial

        def stored(cell, node):
            symbol, immobile, waves = parts[cell]
            return (symbol * self.initial[node] * (not self.is_wave) + immobile * apart[node] +
                    waves * self.rate / s) / s if has_start else 0

        # For a wave it solves for u less its start, as an early flux would else lose digits.
        start = np.array([(has_start and self.is_wave) * REAL(value) / s
                          for value in self.initial])

        # Row i is lower[i] u[i - 1] + middle[i] u[i] + upper[i] u[i + 1] = load[i].
        lower, middle, upper, load = (np.zeros((n + 1, *s.shape), s.dtype) for _ in range(4))
        near, far = (3, 0) if self.is_lumped else (2, 1)
        for i, (link, b) in enumerate(zip(self.conductances(), self.drift[1])):
            mass = self.capacity[1][i] * h / 6
            own = mass * parts[i][0] + self.reaction * h / 6
            middle[i] += near * own + link - (v - b) / 2
            middle[i + 1] += near * own + link + (v - b) / 2
            upper[i], lower[i + 1] = far * own - link + (v + b) / 2, far * own - link - (v + b) / 2
            for row, other in (i, i + 1), (i + 1, i):
                load[row] += mass * (near * stored(i, row) + far * stored(i, other))
                load[row] += self.source[1][i] * h / 2 * signal
                load[row] -= self.reaction * h / 6 * (near * start[row] + far * start[other])
                load[row] -= link * (start[row] - start[other])
                load[row] -= v / 2 * (start[i + 1] - start[i])
                load[row] -= (other - row) * (b / 2) * (start[i] + start[i + 1])
        ends = [(middle[0].copy(), upper[0].copy(), load[0].copy()),
                (middle[n].copy(), lower[n].copy(), load[n].copy())]
        drive = signal * self.drives_left
        load[0] += self.inflow * drive
        middle[n] += self.robin
        load[n] -= self.robin * start[n]
        if self.left == "value":
            middle[0], upper[0], load[0] = 1, 0, self.scale * drive - start[0]
        if self.right == "value":
            middle[n], lower[n], load[n] = 1, 0, -start[n]
        for i in range(n):
            factor = lower[i + 1] / middle[i]
            middle[i + 1] -= factor * upper[i]
            load[i + 1] -= factor * load[i]
        w = load
        w[n] /= middle[n]
        for i in reversed(range(n)):
            w[i] = (w[i] - upper[i] * w[i + 1]) / middle[i]
        u = w + start

        content = sum(self.capacity[1][i] * h / 2 * (u[i] + u[i + 1]) for i in range(n))
        fluxes = [given - own * w[i] - beside * w[j] + sign * v * u[i]
                  for (own, beside, given), i, j, sign in zip(ends, (0, n), (1, n - 1), (-1, 1))]
        if self.left != "value":
            fluxes[0] = -self.inflow * drive - v * u[0]
        if self.right != "value":
            fluxes[1] = (self.robin + v) * u[n]
        return np.concatenate([u, [content, *fluxes, *(fluxes / s)]])

    def invert(self, transform, times, slowly):
        """With the order 2, the terms must reach past the quickest wave. Those of a flux grow like
        s, so any more of them or a higher shift would cost digits."""
        if slowly:
            return invert_slowly(transform, times[0], 100 + int(700 * times[0] / self.end))
        if self.largest_order == 2:
            return invert(transform, times, (40 + 700 * times / self.end).astype(int), 8)
        return invert(transform, times, np.full(len(times), 300 if self.is_wave else 60), 11)

    def solution(self, places, times, slowly=False):
        """As [time, value], with the values of transform() and the offset. Places are nodes.
        It takes only one time `slowly`."""
        times = np.array(times, REAL)

        # A boundary value that goes on from the initial one cancels it before the inversion.
        first = [signal for delay, signal in self.parts if delay == 0]
        result = self.invert(lambda s: self.transform(s, sum((f(s) for f in first), 0 * s), 1),
                             times, slowly)
        for delay, signal in self.parts:
            later = times > delay * (1 + 1e-13)
            if delay > 0 and later.any():
                result[:, later] += self.invert(lambda s: self.transform(s, signal(s), 0),
                                                times[later] - delay, slowly)
        flow = self.velocity + self.drift[1][0]
        of_one = [[*[1] * (self.n + 1), self.total_capacity(), -flow, flow, -flow * t, flow * t]
                  for t in times]
        columns = [*np.rint(places[:, 0] * self.n / self.length).astype(int), *range(-5, 0)]
        return (result.T + self.offset * np.array(of_one, REAL)).astype(float)[:, columns]

    def total_capacity(self):
        return self.capacity[1].mean() * self.length

    def flux_unit(self):
        """What would empty the domain within the run."""
        rates = self.by_cell(lambda memory: memory.symbol(1 / self.end))
        return (self.capacity[1] * rates).mean() * self.length


class RockLine(LineProblem):
    """With kernels, layers of different memory, the order 2, drift and dispersion."""

    def draw_memory(self):
        self.cuts = sorted(self.draw.sample(range(1, self.n), self.draw.choice([1, 2])))
        self.memories = memories.random_memories(self.draw, self.end, len(self.cuts) + 1, True)

    def draw_data(self):
        super().draw_data()
        draw = self.draw
        if memories.may_start_apart(self.memories) and draw.random() < 0.6:
            level, wavy = draw.choice([0, 0, self.scale]), draw.choice([0, draw.uniform(1, 12)])
            self.immobile = level * np.cos(wavy * np.arange(self.n + 1, dtype=REAL) / self.n)
            self.immobile_text = f"{self.offset!r}+{level!r}*cos({wavy!r}*x/{self.length!r})"

        # The flow is not upwinded. A drift against the velocity would make the solution grow.
        room = min(3 * self.length, 1.8 * self.a * self.n / self.length - self.velocity)
        if not self.is_wave and room > 1e-3 * self.velocity and draw.random() < 0.4:
            signs = [1] if self.velocity else [-1, 1]
            left, right = (draw.choice(signs) * draw.uniform(0.2, 1) * room for _ in range(2))
            self.drift = self.two_valued(left, left if self.offset else draw.choice([left, right]))
        if (self.velocity or self.drift[1].any()) and draw.random() < 0.5:
            self.dispersivity = self.length * 10 ** draw.uniform(-2.5, 0)

    def keys(self):
        keys = {"Equation/Drift": self.drift[0], "Equation/Dispersivity": self.dispersivity}
        if self.immobile is not None:
            keys["Equation/Immobile initial value"] = self.immobile_text
        return super().keys() | keys
