"""The terms in time of the equation: their keys, their Laplace transform, and random ones."""
import math

import numpy as np


class Kernel:
    """A sum of terms factor (t / end)^-power exp(-rate t / end)."""

    def __init__(self, end, terms):
        self.end, self.terms = end, terms
        self.times = None

    def symbol(self, s):
        """s times its transform."""
        z = s * self.end
        return sum(factor * math.gamma(1 - power) * z * (z + rate) ** (power - 1)
                   for factor, power, rate in self.terms)

    def expression(self):
        return "+".join(f"{factor!r}" + f"*(t/{self.end!r})^(-{power!r})" * bool(power) +
                        f"*exp(-{rate!r}*t/{self.end!r})" for factor, power, rate in self.terms)

    def table(self):
        values = sum(factor * self.times ** -power * np.exp(-rate * self.times)
                     for factor, power, rate in self.terms)
        return "t,k\n" + "".join(f"{t:.17g},{k:.17g}\n"
                                 for t, k in zip(self.times * self.end, values))


def random_kernel(draw, end):
    """Exchange at a few rates, a tempered power, or diffusion into slabs or spheres."""
    kind = draw.choice(["exchange", "exchange", "tempered", "tempered", "slabs", "spheres"])
    share, rate = 10 ** draw.uniform(-1, 1), 10 ** draw.uniform(-0.5, 2)
    counts = range(1, draw.choice([3, 10, 40]) + 1)
    if kind == "exchange":
        rates = [rate] + [10 ** draw.uniform(-2, 5) for _ in range(draw.choice([0, 0, 1, 3]))]
        terms = [(share * draw.uniform(0.3, 1) * rate, 0, rate) for rate in rates]
    elif kind == "tempered":
        power = draw.uniform(0.05, 0.95)
        terms = [(share / math.gamma(1 - power), power, rate / 3)]
    elif kind == "slabs":
        terms = [(8 / math.pi ** 2 * share * rate, 0, rate * (2 * j - 1) ** 2) for j in counts]
    else:
        terms = [(6 / math.pi ** 2 * share * rate, 0, rate * j ** 2) for j in counts]
    kernel = Kernel(end, terms)
    if draw.random() < 0.2:
        kernel.times = np.logspace(-14, 0, 14 * draw.choice([20, 50]) + 1)
    return kernel


class Memory:
    """That of one layer."""

    def __init__(self, orders, weights, kernel=None):
        self.orders, self.weights, self.kernel = orders, weights, kernel

    def derivatives(self, s, counts):
        return sum(weight * s ** order for weight, order in zip(self.weights, self.orders)
                   if counts(order))

    def immobile(self, s):
        """The part of the symbol that starts from the immobile initial value."""
        return self.derivatives(s, lambda order: order < 1) + (
            self.kernel.symbol(s) if self.kernel else 0)

    def waves(self, s):
        """The part of the symbol that has an initial rate."""
        return self.derivatives(s, lambda order: order > 1)

    def symbol(self, s):
        return self.derivatives(s, lambda order: order >= 1) + self.immobile(s)


def random_memories(draw, end, n_layers, may_wave=False):
    """One for each layer. All have equally many orders, and those above 1 are the same in all."""
    def fraction():
        return draw.uniform(0.1, 0.95)
    orders = draw.choice([[], [1], [1], [fraction()], [fraction()], [1, fraction()],
                          [1, fraction()], [fraction(), fraction()]] + may_wave * [
        [2, draw.choice([1, fraction(), draw.uniform(1.1, 1.9)])],
        draw.choice([[2], [2, 1, fraction()], [draw.uniform(1.1, 1.9), fraction()]])])
    factors = [draw.uniform(0.3, 2) for _ in orders]
    is_local = n_layers > 1 and draw.random() < 0.6
    has_kernel = not orders or draw.random() < (0.8 if orders == [1] else 0.4)
    kernel = random_kernel(draw, end) if has_kernel else None

    def memory(orders, factors, kernel):
        return Memory(orders, [b * end ** order for b, order in zip(factors, orders)], kernel)

    def another():
        own = [draw.choice([order, fraction(), fraction(), 1 if len(orders) == 1 else order])
               if order < 1 else order for order in orders]
        scaled = [b * draw.choice([1, 1, 0, 10 ** draw.uniform(-2 if order <= 1 else 0, 2)])
                  for b, order in zip(factors, orders)]
        own_kernel = kernel and draw.choice([kernel, None, random_kernel(draw, end)])
        return memory(own, scaled, own_kernel) if any(scaled) or own_kernel else another()

    first = memory(orders, factors, kernel)
    memories = [first] + [another() if is_local else first for _ in range(n_layers - 1)]
    draw.shuffle(memories)
    return memories


def is_local(memories):
    return any(vars(memory) != vars(memories[0]) for memory in memories)


def may_start_apart(memories):
    """Whether they take an immobile initial value."""
    orders = list(zip(*(memory.orders for memory in memories)))
    return (1,) * len(memories) in orders and any(memory.immobile(1.) for memory in memories)


def by_layer(cuts, values):
    """An expression in x with these values or expressions between the cuts."""
    texts = [value if isinstance(value, str) else repr(float(value)) for value in values]
    text = texts[-1]
    for cut, own in reversed(list(zip(cuts, texts))):
        text = f"if(x<{cut!r},{own},{text})"
    return text


def tabled_kernels(memories):
    kernels = dict.fromkeys(memory.kernel for memory in memories if memory.kernel)
    return {kernel: f"k{j}" for j, kernel in enumerate(kernels) if kernel.times is not None}


def memory_tables(memories):
    """The text of each table, by its name."""
    return {name: kernel.table() for kernel, name in tabled_kernels(memories).items()}


def memory_keys(memories, cuts):
    def layered(values):
        return str(values[0]) if len(set(values)) == 1 else by_layer(cuts, values)

    def listed(rows):
        return ";".join(map(layered, zip(*rows)))
    names = tabled_kernels(memories)
    kernels = [f"{names[memory.kernel]}(t)" if memory.kernel in names else
               memory.kernel.expression() if memory.kernel else "0" for memory in memories]
    return {"Equation/Fractional order": listed(memory.orders for memory in memories) or 0.5,
            "Equation/Order weights": listed(memory.weights for memory in memories) or 0,
            "Equation/Memory kernel": layered(kernels)}
