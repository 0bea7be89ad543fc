"""The exact problems with kernels, layers of different memory, drift and dispersion."""
import math
import random

import numpy as np
from exact_problems import Layers, Well
from manufactured import Manufactured
from memories import may_start_apart, random_memories
from scipy.special import kve


class RockLayers(Layers):
    def draw_layers(self):
        super().draw_layers()
        draw, length = self.draw, self.length
        self.memories = random_memories(draw, self.end, len(self.a))
        if may_start_apart(self.memories) and draw.random() < 0.6:
            self.immobile = [draw.choice([0, 0, self.scale]) for _ in self.a]

        # A drift against the velocity would make the solution grow.
        if not self.turned and self.dim < 3 and draw.random() < 0.4:
            sign = 1 if self.velocity else draw.choice([-1, 1])
            self.drift = sign * min(length * draw.uniform(0.3, 3), 500 * min(self.a) / length)
            self.n_terms = 150
        if self.flow() and draw.random() < 0.5:
            along = length * 10 ** draw.uniform(-3, -0.5)
            self.dispersivities = along, along * 10 ** draw.uniform(-2, 0)

    def keys(self):
        keys = {"Equation/Drift": ";".join(map(repr, [self.drift, 0, 0][:self.dim])),
                "Equation/Dispersivity": ";".join(map(repr, self.dispersivities))}
        if self.immobile:
            keys["Equation/Immobile initial value"] = self.start_of(self.immobile)
        return super().keys() | keys


class Plume(Well):
    """A point source in a plane, with a tensor and a flow at any angles. The walls are too far
    away to matter."""
    has_cross_terms = True

    def __init__(self, draw, dim):
        super().__init__(draw, dim)
        self.memories = random_memories(draw, self.end, 1)
        reach = self.length * 10 ** draw.uniform(-3.3, -2.7)
        rate = self.memories[0].symbol(1 / self.end)
        axis, along = (np.array([math.cos(angle), math.sin(angle)])
                       for angle in (draw.uniform(0, 7), draw.uniform(0, 7)))
        speed = draw.choice([0, 1, 1, 1]) * draw.uniform(0.5, 3) * reach * rate
        self.flow, self.flow_key = speed * along, draw.choice(["Velocity", "Drift"])
        longitudinal = bool(speed) * draw.choice([0, 1, 1]) * reach * draw.uniform(0.1, 1)
        self.dispersivities = longitudinal, longitudinal * 10 ** draw.uniform(-1, 0)
        self.given = reach ** 2 * rate * (0.003 if longitudinal else 0.1) * (
            np.eye(2) + draw.uniform(0, 10) * np.outer(axis, axis))
        across = self.dispersivities[1]
        self.tensor = self.given + speed * (
            across * np.eye(2) + (longitudinal - across) * np.outer(along, along))
        spread = np.linalg.cholesky(self.tensor / rate)
        self.probes = self.place + np.array([
            draw.random() * self.flow / rate + spread @ [draw.gauss(0, 1), draw.gauss(0, 1)]
            for _ in range(3)])
        self.n_terms = 150

    def keys(self):
        return super().keys() | {
            "Equation/Diffusion coefficient": ";".join(map(str, self.given.diagonal())),
            "Equation/Cross diffusion": self.given[0, 1],
            "Equation/Dispersivity": ";".join(map(repr, self.dispersivities)),
            f"Equation/{self.flow_key}": ";".join(map(str, self.flow))}

    def response(self, places, symbol):
        inverse, steps = np.linalg.inv(self.tensor), places[:, :2] - self.place
        r = np.sqrt((steps @ inverse * steps).sum(axis=1))[:, None, None]
        z = r * np.sqrt(symbol + self.flow @ inverse @ self.flow / 4)
        carried = (steps @ inverse @ self.flow / 2)[:, None, None]
        return np.exp(carried - z) * kve(0, z) / (2 * math.pi * np.linalg.det(self.tensor) ** 0.5)


def rock_problem(seed):
    draw = random.Random(f"rock {seed}")
    kind, dim = draw.choices([(RockLayers, 1), (Manufactured, 1), (RockLayers, 2),
                              (Manufactured, 2), (Plume, 2)], [24, 16, 3, 4, 3])[0]
    return kind(draw, dim)
