"""Random problems whose solution is known in space too, by Laplace inversion. They share no code
with the program. Each has keys(), and solution() at any places and times."""
import itertools
import math
import random

import laplace
import numpy as np
from memories import Memory, by_layer, memory_keys, memory_tables
from scipy.special import ive, kv, kve


class ExactProblem:
    """One signal drives all loads, and the initial value decays beside it."""
    ends, has_cross_terms = (), False

    def __init__(self, draw):
        self.draw = draw
        self.length, self.end, self.scale = self.size(-4, 4), self.size(-3, 9), self.size(-8, 8)
        orders = draw.choice([[draw.uniform(0.15, 0.99)]] * 2 + [
            [1], [1], [1, draw.uniform(0.1, 0.9)]])
        self.memories = [Memory(orders, [draw.uniform(0.3, 2) * self.end ** order
                                         for order in orders])]
        self.switches = {0: 1}
        if draw.random() < 0.4:
            on = draw.choice([0, draw.uniform(0.1, 0.5) * self.end])
            self.switches = {on: 1, on + self.end * 10 ** draw.uniform(-2, -0.4): -1}
        self.signal = "1" if len(self.switches) == 1 else "if({!r}<t<={!r},1,0)".format(
            *self.switches)
        self.n_terms = 30

    def size(self, least, most):
        return 10 ** self.draw.uniform(least, most) if self.draw.random() < 0.6 else 1

    @property
    def tables(self):
        return memory_tables(self.memories)

    def common_keys(self):
        return {"Dimension": self.dim, "Time/End time": self.end,
                **memory_keys(self.memories, self.ends[1:-1]),
                "Output/Probes": ";".join(",".join(map(repr, x)) for x in self.probes.tolist())}

    def invert(self, transform, times):
        """A low shift keeps rounding small. What it adds of the value at 3 t is taken off."""
        now, later = np.split(laplace.invert(transform, [*times, *(3 * times)], self.n_terms,
                                             shift=6), 2, axis=-1)
        return now - math.exp(-12) * later

    def solution(self, places, times):
        """As [time, value]: u at the places, the content, the fluxes, and what has passed."""
        def transform(s, signal, has_start):
            values = self.transform(places, s, signal, has_start)
            return np.concatenate([values, values[-2 * self.dim:] / s])
        times = np.array(times)
        result = self.invert(lambda s: transform(s, 0 * s, 1), times)
        for delay, sign in self.switches.items():
            later = times > delay * (1 + 1e-12)
            if later.any():
                result[:, later] += self.invert(lambda s: transform(s, sign / s, 0),
                                                times[later] - delay)
        return result.T

    def total_capacity(self):
        return sum(self.capacities())

    def flux_unit(self):
        """What would empty the domain within the run."""
        return sum(capacity * memory.symbol(1 / self.end)
                   for capacity, memory in zip(self.capacities(), self.memories))


class Layers(ExactProblem):
    """Layers along x in a slab, a cylinder or a sphere, some of them thin. In more dimensions, all
    data has half a sine along each other axis."""
    drift, dispersivities, immobile = 0, (0, 0), None

    def __init__(self, draw, dim):
        super().__init__(draw)
        self.dim, length = dim, self.length
        self.turned = draw.choice([[0, 0, 0, 1, 1, 2], [0, 0, 1], [0]][dim - 1])
        start = length * draw.choice([0, 10 ** draw.uniform(-4, 0)] if self.turned
                                     else [0, 0, -0.5, 1e3])
        cuts = [draw.uniform(0.05, 0.95) for _ in range(draw.randrange(5 - dim))]
        cuts += [cut + 10 ** draw.uniform(-5, -2) for cut in cuts[:1] if draw.random() < 0.5]
        self.ends = [start + length * cut for cut in (0, *sorted(cuts), 1)]
        self.widths = [length * draw.uniform(0.5, 2) for _ in range(dim - 1)]
        self.memories *= len(self.ends) - 1
        self.draw_layers()
        self.draw_boundary()
        self.probes = np.array([[start + length * draw.choice(
            [draw.random(), draw.random(), 10 ** draw.uniform(-4, 0), 0, 1]),
            *(draw.uniform(0.1, 0.9) * width for width in self.widths)] for _ in range(3)])

    def draw_layers(self):
        draw, length, n = self.draw, self.length, len(self.ends) - 1
        flows = not self.turned and draw.random() < 0.25 and self.dim < 3
        self.velocity = flows * length * draw.uniform(0.5, 3)
        a = length ** 2 * 10 ** draw.uniform(-2.7 if flows or self.dim > 1 else -7, 1)
        self.n_terms = 150 if flows else self.n_terms
        thinness = length / np.diff(self.ends)
        self.a = [a * self.size(0 if flows else -2, 3) for _ in range(n)]
        self.w = [self.size(-1, 1) for _ in range(n)]
        self.c = [draw.choice([0, 0, 0, self.size(-1, 2) * thin]) for thin in thinness]
        self.f = [draw.choice([0, 0, 0, self.scale * thin]) for thin in thinness]
        self.initial = [draw.choice([0, 0, self.scale]) for _ in range(n)]
        self.offset = 0
        if self.dim == 1 and not any(self.c) and draw.random() < 0.3:
            self.offset = self.scale * self.size(0, 3)

    def draw_boundary(self):
        draw = self.draw
        self.has_axis = self.turned > 0 and self.ends[0] == 0
        self.kinds = ["axis" if self.has_axis else draw.choice(["value", "value", "flux", "robin"]),
                      draw.choice(["value", "flux", "robin"])]
        is_driven = not any(self.f + self.initial) or draw.random() < 0.5
        self.drives = [0, 0]
        self.drives[1 if self.has_axis else 0] = is_driven * self.scale
        self.conductances = [math.sqrt(self.a[k]) * self.size(-1, 1) for k in (0, -1)]

        # An inlet without a condition on u amplifies rounding by exp(Peclet).
        if self.velocity and self.kinds[0] != "value":
            self.kinds[0], self.conductances[0] = "robin", self.velocity

    def flow(self):
        return self.velocity + self.drift

    def diffusion(self, k, direction=0):
        return self.a[k] + self.dispersivities[direction] * abs(self.flow())

    def by_layer(self, values):
        return by_layer(self.ends[1:-1], values)

    def sines(self):
        return "".join(f"*sin(pi*{name}/{width!r})" for name, width in zip("yz", self.widths))

    def start_of(self, values):
        return f"{self.offset!r}+{self.by_layer(values)}{self.sines()}"

    def keys(self):
        sines = self.sines()
        robins = [g * (kind == "robin") for g, kind in zip(self.conductances, self.kinds)]

        def by_face(values):
            return "if(boundary==0,{!r},if(boundary==1,{!r},0))".format(*values)
        inflows = [g * drive for g, drive in zip(self.conductances, self.drives)]
        of_one = [robins[0] + self.drift, robins[1] - self.drift]
        return self.common_keys() | {
            "Domain/Symmetry": ["none", "cylindrical", "spherical"][self.turned],
            "Domain/Lower corner": ",".join(map(repr, [self.ends[0], 0, 0][:self.dim])),
            "Domain/Upper corner": ",".join(map(repr, [self.ends[-1], *self.widths])),
            "Equation/Diffusion coefficient": self.by_layer(self.a),
            "Equation/Capacity": self.by_layer(self.w),
            "Equation/Reaction coefficient": self.by_layer(self.c),
            "Equation/Velocity": ";".join(map(repr, [self.velocity, 0, 0][:self.dim])),
            "Equation/Initial value": self.start_of(self.initial),
            "Equation/Source": f"{self.by_layer(self.f)}{sines}*{self.signal}",
            "Boundary/Neumann ids": ",".join(
                str(k) for k, kind in enumerate(self.kinds) if kind in ("flux", "robin")),
            "Boundary/Dirichlet value":
                f"{self.offset!r}+{by_face(self.drives)}{sines}*{self.signal}",
            "Boundary/Robin coefficient": by_face(robins),
            "Boundary/Neumann flux":
                f"{by_face(inflows)}{sines}*{self.signal}+{self.offset!r}*{by_face(of_one)}"}

    def shell(self, x):
        return (2 * math.pi * self.turned or 1) * x ** self.turned

    def modes(self, k, damping, x):
        """The two solutions without a load in layer k, and their slopes, as [2, 2, ...]."""
        lower, upper, a = self.ends[k], self.ends[k + 1], self.diffusion(k)
        if not self.turned:
            up = (self.flow() + np.sqrt(self.flow() ** 2 + 4 * a * damping)) / (2 * a)
            down = -damping / (a * up)
            values = np.exp(up * (x - upper)), np.exp(down * (x - lower))
            return np.array([values, (up * values[0], down * values[1])])
        root, nu, x = np.sqrt(damping / a), (self.turned - 1) / 2, np.maximum(x, 1e-30 * upper)
        rising = np.exp(root.real * (x - upper)) / ive(nu, root * upper) * (upper / x) ** nu
        falling = 0 * rising if lower == 0 else (
            np.exp(root * (lower - x)) / kve(nu, root * lower) * (lower / x) ** nu)
        return np.array([(rising * ive(nu, root * x), falling * kve(nu, root * x)),
                         (rising * root * ive(nu + 1, root * x),
                          -falling * root * kve(nu + 1, root * x))])

    def factors(self, dampings, levels, signal):
        """Of the modes, as [layer, 2, ...], from the conditions at the faces and interfaces."""
        n = len(levels)
        matrix = np.zeros((2 * n, 2 * n, *signal.shape), complex)
        load = np.zeros((2 * n, *signal.shape), complex)
        for side, k, sign in (0, 0, -1), (1, n - 1, 1):
            values, slopes = self.modes(k, dampings[k], self.ends[side * n])
            kind, g, drive = self.kinds[side], self.conductances[side], self.drives[side] * signal
            conducts = (kind != "value") * sign / g
            holds = (kind != "flux") - conducts * self.drift
            matrix[side, 2 * k:2 * k + 2] = holds * values + conducts * self.diffusion(k) * slopes
            load[side] = drive - holds * levels[k]
        if self.has_axis:
            matrix[0], load[0] = 0, 0
            matrix[0, 1] = 1
        for k in range(1, n):
            for j, sign in (k - 1, 1), (k, -1):
                values, slopes = self.modes(j, dampings[j], self.ends[k])
                matrix[2 * k, 2 * j:2 * j + 2] = sign * values
                matrix[2 * k + 1, 2 * j:2 * j + 2] = sign * self.diffusion(j) * slopes
            load[2 * k] = levels[k] - levels[k - 1]
        sizes = abs(matrix).max(axis=1)
        found = np.linalg.solve(np.moveaxis(matrix / sizes[:, None], (0, 1), (-2, -1)),
                                np.moveaxis(load / sizes, 0, -1)[..., None])
        return np.moveaxis(found[..., 0], -1, 0).reshape(n, 2, *signal.shape)

    def transform(self, places, s, signal, has_start):
        squares = [(math.pi / width) ** 2 for width in self.widths]
        across = [self.diffusion(k, 1) for k in range(len(self.a))]
        dampings = [w * memory.symbol(s) + c + a * sum(squares)
                    for w, memory, c, a in zip(self.w, self.memories, self.c, across)]
        starts = [memory.symbol(s) * u + memory.immobile(s) * (held - u) for memory, u, held in
                  zip(self.memories, self.initial, self.immobile or self.initial)]
        levels = [(has_start * w * start / s + f * signal) / damping
                  for w, start, f, damping in zip(self.w, starts, self.f, dampings)]
        factors = self.factors(dampings, levels, signal)

        def wave(k, x):
            """u less its level, and its slope."""
            return (self.modes(k, dampings[k], x) * factors[k]).sum(axis=1)

        def outflow(k, x):
            value, slope = wave(k, x)
            return self.shell(x) * (self.flow() * value - self.diffusion(k) * slope)

        amounts = []
        for k, (lower, upper) in enumerate(itertools.pairwise(self.ends)):
            points, weights = np.polynomial.legendre.leggauss(6)
            half = (upper - lower) / 2
            points, weights = lower + half * (points + 1), half * weights
            is_thin = (upper - lower < 0.011 * self.length) & (
                abs(dampings[k]) * (2 * half) ** 2 + abs(self.flow()) * half < self.diffusion(k))
            amounts.append(levels[k] * (weights @ self.shell(points)) + np.where(
                is_thin, sum(w * self.shell(x) * wave(k, x)[0] for x, w in zip(points, weights)),
                (outflow(k, lower) - outflow(k, upper)) / dampings[k]))

        xs, which = np.unique(places[:, 0], return_inverse=True)
        layers = np.searchsorted(self.ends[1:-1], xs)
        u = np.array([levels[k] + wave(k, x)[0] for k, x in zip(layers, xs)])[which]
        u *= np.sin(math.pi * places[:, 1:self.dim] / self.widths).prod(axis=1)[:, None, None]
        section = math.prod(2 * width / math.pi for width in self.widths)
        sums = [sum(w * amount for w, amount in zip(self.w, amounts)),
                -outflow(0, self.ends[0]) - self.flow() * levels[0],
                outflow(len(levels) - 1, self.ends[-1]) + self.flow() * levels[-1]]
        for square in squares:
            sums += [square / 2 * sum(a * amount for a, amount in zip(across, amounts))] * 2
        return np.concatenate([u, section * np.array(sums)])

    def capacities(self):
        balls = [self.shell(x) * x / (self.turned + 1) for x in self.ends]
        return self.w * np.diff(balls) * math.prod(self.widths)

    def solution(self, places, times):
        fluxes = [-self.flow(), self.flow()] + [0] * (2 * self.dim - 2)
        of_one = [[*[1] * len(places), self.total_capacity(), *fluxes, *np.multiply(fluxes, time)]
                  for time in times]
        return super().solution(places, times) + self.offset * np.array(of_one)


class Well(ExactProblem):
    """A point source in a closed box, by the method of images."""
    turned, offset = 0, 0

    def __init__(self, draw, dim):
        super().__init__(draw)
        self.dim, length = dim, self.length

        # Images further away than the next ones add less than 1e-9.
        self.a = length ** 2 * 10 ** draw.uniform(-5, -2.7)
        self.place = np.array([draw.uniform(0.2, 0.8) * length for _ in range(dim)])
        steps = np.array([[draw.gauss(0, 1) for _ in range(dim)] for _ in range(3)])
        self.probes = self.place + np.array([step / np.linalg.norm(step) * math.sqrt(self.a)
                                             * 10 ** draw.uniform(-1.5, 0.5) for step in steps])

    def keys(self):
        return self.common_keys() | {
            "Domain/Upper corner": self.length, "Equation/Diffusion coefficient": self.a,
            "Equation/Point sources": ",".join(map(repr, self.place.tolist())),
            "Equation/Point source rates": f"{self.scale!r}*{self.signal}",
            "Boundary/Neumann ids": ",".join(map(str, range(2 * self.dim)))}

    def response(self, places, symbol):
        root, u = np.sqrt(symbol / self.a), 0
        for image in itertools.product(*([x, -x, 2 * self.length - x] for x in self.place)):
            r = np.linalg.norm(places[:, :self.dim] - image, axis=1)[:, None, None]
            u = u + (kv(0, root * r) if self.dim == 2 else np.exp(-root * r) / (2 * r))
        return u / (2 * math.pi * self.a)

    def transform(self, places, s, signal, has_start):
        symbol = self.memories[0].symbol(s)
        sums = [1 / symbol] + [0 * s] * (2 * self.dim)
        return self.scale * signal * np.concatenate([self.response(places, symbol), sums])

    def capacities(self):
        return [self.length ** self.dim]


def exact_problem(seed):
    """Most are on a line, which takes the least time."""
    draw = random.Random(seed)
    kind, dim = draw.choices([(Layers, 1), (Layers, 2), (Well, 2), (Layers, 3)], [36, 9, 3, 2])[0]
    return kind(draw, dim)
