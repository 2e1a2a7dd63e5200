"""A seeded family of layered walls, whose solution is known at every y. No code of the package is used."""

from itertools import pairwise

import numpy as np

NODES, WEIGHTS = np.polynomial.legendre.leggauss(12)


def integral(function, *cuts):
    """From the first cut to the last, of a function that is smooth between them."""
    return sum(
        (high - low) / 2 * WEIGHTS @ function((low + high) / 2 + (high - low) / 2 * NODES)
        for low, high in pairwise(sorted(cuts))
    )


class Wall:
    """Three layers, of which the outer two are uncertain, with a source that slopes and jumps. u depends on x1 alone.

    u is prescribed on the left. On the right either u or the flux is. No interface lies on a mesh line.
    """

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        self.first, self.second, self.jump, self.probe = random.uniform([0.2, 0.55, 0.1, 0.1], [0.45, 0.8, 0.9, 0.9])
        self.means = 10 ** random.uniform(-0.5, 0.5, 3) * 10.0 ** random.integers(-3, 4)
        self.shares = random.uniform(0.2, 0.7, 2)
        self.slope, self.step, self.flux = random.uniform(-3, 3, 3) * self.means[1]
        self.left, self.right = random.uniform(-1, 1, 2) + 300 * (seed % 3 == 0)
        self.mixed = seed % 2
        self.cuts = 0, self.first, self.second, self.jump, self.probe, 1

    def keys(self, domain):
        layers = f"(x1 < {self.first})", f"({self.first} <= x1 < {self.second})", f"(x1 >= {self.second})"
        return {
            "domain": domain,
            "mean": " + ".join(f"{mean}*{layer}" for mean, layer in zip(self.means, layers)),
            "modes": [f"{size}*{layer}" for size, layer in zip(self.shares * self.means[::2], layers[::2])],
            "source": f"{self.slope}*x1 + {self.step}*(x1 > {self.jump})",
            "dirichlet": "left" if self.mixed else "left or right",
            "boundary_value": f"where(x1 < 0.5, {self.left}, {self.right})",
            "boundary_flux": f"{self.flux}*right" if self.mixed else "0",
        }

    def _heat(self, x):
        """The integral of the source from 0."""
        return self.slope * x**2 / 2 + self.step * np.maximum(x - self.jump, 0)

    def _heat_integral(self, x):
        return self.slope * x**3 / 6 + self.step * np.maximum(x - self.jump, 0) ** 2 / 2

    def _a(self, y):
        return self.means * np.column_stack(
            [1 + self.shares[0] * y[:, 0], np.ones(len(y)), 1 + self.shares[1] * y[:, 1]]
        )

    def _within_layers(self, x):
        ends = np.array([0, self.first, self.second, 1])
        reached = np.clip(np.reshape(x, (-1, 1)), ends[:-1], ends[1:])
        return reached - ends[:-1], self._heat_integral(reached) - self._heat_integral(ends[:-1])

    def left_outflow(self, y):
        """a·u' at x1 = 0."""
        if self.mixed:
            return np.full(len(y), self.flux + self._heat(1))
        lengths, heats = self._within_layers(1)
        return (self.right - self.left + (heats / self._a(y)).sum(axis=1)) / (lengths / self._a(y)).sum(axis=1)

    def right_outflow(self, y):
        return self._heat(1) - self.left_outflow(y)

    def u(self, x, y):
        """With the axes (x, y)."""
        (lengths, heats), resistances = self._within_layers(x), 1 / self._a(y).T
        return self.left + lengths @ resistances * self.left_outflow(y) - heats @ resistances

    def weighted(self, weight, y):
        return integral(lambda x: weight(x)[:, None] * self.u(x, y), *self.cuts)

    def quantities(self, domain):
        """By name: the quantity as a study has it, and its true value as a function of y."""
        near = lambda y: self.weighted(lambda x: (x < self.probe) / self.probe, y)  # noqa: E731
        at_probe = f"value({self.probe}{', 0.37' * (domain == 'square')})"
        found = {
            "moment": ("integral(x1^2 - 0.2)", lambda y: self.weighted(lambda x: x**2 - 0.2, y)),
            "near": (f"average(x1 < {self.probe})", near),
            "end": ("boundary_average(right)", lambda y: self.u(1, y)[0]),
            "out": ("outflow(right)", self.right_outflow),
            "probe": (at_probe, lambda y: self.u(self.probe, y)[0]),
            "peak": ("maximum()", lambda y: self.u(np.append(np.linspace(0, 1, 201), self.cuts), y).max(axis=0)),
            "dip": (f"minimum(x1 < {self.probe})", lambda y: self.u(self._left_of_probe(), y).min(axis=0)),
        }
        return found | ({"rim": (f"boundary_average(top and x1 < {self.probe})", near)} if domain == "square" else {})

    def _left_of_probe(self):
        return np.minimum(np.append(np.linspace(0, 1, 201), self.cuts), self.probe)


def grid(first, second):
    return np.stack(np.meshgrid(first, second, indexing="ij"), axis=-1).reshape(-1, 2)


def statistics(function, distributions):
    """Of a function of two parameters with these SciPy distributions, by tensor quadrature and on a fine grid."""
    nodes, weights = np.polynomial.legendre.leggauss(40)
    rows, columns = (weights * each.pdf(nodes) / (weights @ each.pdf(nodes)) for each in distributions)
    values = function(grid(nodes, nodes)).reshape(40, 40)
    mean = rows @ values @ columns
    variance = rows @ (values - mean) ** 2 @ columns
    first = np.array([rows @ ((values - mean) @ columns) ** 2, columns @ (rows @ (values - mean)) ** 2])
    likely = function(grid(*(each.ppf((np.arange(160) + 0.5) / 160) for each in distributions)))
    return mean, np.sqrt(variance), first / max(variance, 1e-300), likely
