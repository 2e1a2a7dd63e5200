"""The paper's definitions, word for word and slow. Only the node positions come from the package."""

from collections import Counter
from functools import cache
from itertools import product

import numpy as np
import skfem
from skfem.helpers import dot, grad

from explorer.sparse.nodes import sequence

GROWTH = {"linear": lambda k: k, "two-step": lambda k: 2 * k, "doubling": lambda k: 2**k if k else 0}


def shifted(k, m, by):
    return (*k[:m], k[m] + by, *k[m + 1 :])


def margin(members):
    return {shifted(k, m, 1) for k in members for m in range(len(k))} - set(members)


def reduced_margin(members):
    return {k for k in margin(members) if all(shifted(k, m, -1) in members for m in range(len(k)) if k[m])}


def is_downward_closed(members):
    return all(shifted(k, m, -1) in members for k in members for m in range(len(k)) if k[m])


def envelope(k, members):
    return set(product(*(range(level + 1) for level in k))) - set(members)


def law_grid(distributions, count):
    """For SciPy distributions on [-1, 1]. Gauss-Legendre on both sides of each one's peak, times the density."""
    axes = []
    for distribution, peak in distributions:
        t, w = np.polynomial.legendre.leggauss(count)
        halves = [((a + b) / 2 + (b - a) / 2 * t, (b - a) / 2 * w) for a, b in ((-1, peak), (peak, 1))]
        y, w = np.hstack(halves)
        axes.append((y, w * distribution.pdf(y)))
    return np.array(list(product(*(y for y, _ in axes)))), np.prod(list(product(*(w for _, w in axes))), axis=1)


def gauss_grid(count, parameters):
    y, w = np.polynomial.legendre.leggauss(count)
    return np.array(list(product(y, repeat=parameters))), np.prod(list(product(w / 2, repeat=parameters)), axis=1)


def hermite_grid(count, parameters):
    """For standard normal parameters."""
    y, w = np.polynomial.hermite_e.hermegauss(count)
    return np.array(list(product(y, repeat=parameters))), np.prod(list(product(w / w.sum(), repeat=parameters)), axis=1)


class Operators:
    """Δ_k and S_Λ by the combination of full tensor Lagrange interpolants. Functions take and give one row a point."""

    def __init__(self, family, growth, sequences=None):
        """`sequences` has the nodes of each direction, where those differ."""
        self.family, self.m, self.sequences = family, GROWTH[growth], sequences

    def nodes(self, level, direction=0):
        count = int(self.m(level)) + 1
        if self.sequences:
            return self.sequences[direction][:count]
        return (
            np.polynomial.legendre.leggauss(count)[0]
            if self.family == "gauss-legendre"
            else sequence(self.family, count)
        )

    def work(self, k):
        return np.prod([self.m(level) - (self.m(level - 1) if level else -1) for level in k])

    def tensor(self, k, f, y):
        axes = [self.nodes(level, m) for m, level in enumerate(k)]
        basis = np.ones((len(y), 1))
        for nodes, t in zip(axes, y.T):
            lagrange = [
                np.prod((t[:, None] - np.delete(nodes, j)) / (x - np.delete(nodes, j)), 1) for j, x in enumerate(nodes)
            ]
            basis = np.einsum("qi,jq->qij", basis, lagrange).reshape(len(y), -1)
        return basis @ f(np.array(list(product(*axes))))

    def detail(self, k, f, y):
        steps = product(*([0, 1] if level else [0] for level in k))
        return sum((-1) ** sum(j) * self.tensor(np.subtract(k, j), f, y) for j in steps)

    def interpolant(self, members, f):
        return lambda y: sum(self.detail(k, f, y) for k in members)

    def lagrange(self, members, y):
        """The grid, and the weights of its points at each y. For nested nodes with linear growth."""
        grid = [tuple(self.nodes(level)[-1] for level in k) for k in members]
        places, unit = {point: place for place, point in enumerate(grid)}, np.eye(len(grid))
        factors = Counter()
        for k in members:
            for j in product(*([0, 1] if level else [0] for level in k)):
                factors[tuple(np.subtract(k, j))] += (-1) ** sum(j)

        def indicator(rows):
            return unit[[places[tuple(row)] for row in rows]]

        return np.array(grid), sum(c * self.tensor(k, indicator, y) for k, c in factors.items() if c)


class Diffusion:
    """Plain scikit-fem assembly and solve, for f = 1 and coefficient functions of x.

    `boundary` has three functions of x: where u is prescribed, its value there, and the flux on the rest.
    """

    def __init__(self, vertices, cells, mean, modes, boundary=None, form=lambda sums: sums):
        self.form = form
        line = vertices.shape[1] == 1
        mesh = (skfem.MeshLine1 if line else skfem.MeshTri1)(vertices.T.copy(), cells.T.copy())
        self.basis = skfem.Basis(mesh, skfem.ElementLineP1() if line else skfem.ElementTriP1(), intorder=4)
        x, dx = np.array(self.basis.global_coordinates()), self.basis.dx
        self.volumes = dx.sum(axis=1)
        self.mean, *modes = ((f(x) * dx).sum(axis=1) / self.volumes for f in (mean, *modes))
        self.modes = np.array(modes)
        self.load = skfem.LinearForm(lambda v, w: v).assemble(self.basis)
        self.solve = cache(self._solve)
        self.fixed, self.values = self.basis.get_dofs(), self.basis.zeros()
        if boundary:
            where, value, flux = boundary
            sides = mesh.facets_satisfying(where, boundaries_only=True)
            rest = skfem.FacetBasis(
                mesh, self.basis.elem, facets=np.setdiff1d(mesh.boundary_facets(), sides), intorder=9
            )
            self.fixed, self.values = self.basis.get_dofs(sides), value(mesh.p)
            self.load += skfem.LinearForm(lambda v, w: flux(w.x) * v).assemble(rest)

    def a(self, y):
        return self.form(self.mean + y @ self.modes)

    def stiffness(self, a):
        return skfem.BilinearForm(lambda u, v, w: a[:, None] * dot(grad(u), grad(v))).assemble(self.basis)

    def _solve(self, y):
        return skfem.solve(
            *skfem.condense(self.stiffness(self.a(np.array(y))), self.load, x=self.values.copy(), D=self.fixed)
        )

    def u(self, y):
        return np.array([self.solve(tuple(row)) for row in y])

    def scaled_gradient(self, v):
        return (self.basis.interpolate(v).grad[:, :, 0] * np.sqrt(self.volumes)).ravel()

    def gradient(self, y):
        """√volume·∇u, so that Euclidean norms are norms in L²(D)."""
        return np.array([self.scaled_gradient(u) for u in self.u(y)])

    def times_a(self, field):
        return lambda y: np.tile(self.a(y), self.basis.mesh.dim()) * field(y)


def plate(run, boundary=None, **more):
    """The problem PLATE of `support`."""
    modes = [lambda x: 0.5 * (x[0] < 0.5), lambda x: 0.3 * x[0] * x[1], lambda x: 0.15 * np.cos(3 * x[1])]
    return Diffusion(run.vertices, run.cells, lambda x: 1.0, modes[: run.study.parameters], boundary, **more)


def lp_norm(function, p, parameters, count):
    if p == np.inf:
        y = np.array(list(product(np.cos(np.linspace(0, np.pi, count)), repeat=parameters)))
        return np.linalg.norm(function(y), axis=1).max()
    y, weights = gauss_grid(count, parameters)
    return (weights @ np.linalg.norm(function(y), axis=1) ** p) ** (1 / p)
