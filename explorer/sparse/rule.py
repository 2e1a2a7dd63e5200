"""A node family with a growth function: the one-dimensional detail operators Δ_k = I_k - I_(k-1)."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache

import numpy as np

from explorer.base.types import Array
from explorer.parameters import polynomials
from explorer.parameters.measures import UNIFORM, Measure
from explorer.sparse.indices import Index, tensor_product
from explorer.sparse.nodes import GROWTH, NESTED_FAMILIES, WEIGHTED_LEJA, sequence

# A grid point: pairs (direction, node number), leaving out the directions that sit at node 0.
Point = Index

# Under a narrow measure, some polynomials have almost no norm. Adding this share of the uniform norm keeps the change
# to orthonormal coordinates invertible.
_UNIFORM_SHARE = 1e-7


class Level:
    """One level k of a rule, in the directions that have the same distribution as `direction`.

    Δ_k f is stored by its values at the level's `carriers`, in the Lagrange basis of those nodes. For nested nodes they
    are the new ones, and the basis is the paper's hierarchical h_i. For Gauss nodes they are all the nodes.
    """

    def __init__(self, rule: "Rule", number: int, direction: int) -> None:
        self._rule, self._direction = rule, direction
        self.number = number
        self.distribution = rule.distributions[direction] if rule.distributions else UNIFORM
        self.measure = self.distribution if rule.measures else UNIFORM
        self.degree = rule.degree(number)
        if rule.nested:
            self.nodes = sequence(rule.family, self.degree + 1, self.distribution)
            self.node_numbers = list(range(self.degree + 1))
            first = rule.degree(number - 1) + 1
        else:
            self.nodes = polynomials.gauss(self.degree + 1)[0]
            # Only the middle node recurs from level to level.
            offset = self.degree * (self.degree + 1) // 2
            self.node_numbers = [offset + place if node else 0 for place, node in enumerate(self.nodes)]
            first = 0
        self.carriers = self.nodes[first:]
        self.new_numbers = [n for n in self.node_numbers[first:] if n or not number]
        self.new_nodes = [y for n, y in zip(self.node_numbers[first:], self.carriers.tolist()) if n or not number]
        # Products of distances neither overflow nor underflow if the nodes span a length of 2.
        self._is_fitted = rule.fitted and self.distribution != UNIFORM
        self._stretch = 2 / float(np.ptp(self.nodes)) if self._is_fitted and number else 1.0
        self.weights = polynomials.barycentric_weights(self._stretch * self.nodes, first)
        self._norms: dict[float, float] = {}

    @property
    def previous(self) -> "Level":
        return self._rule.level(self.number - 1, self._direction)

    def basis(self, y: Array) -> Array:
        if not self.number:
            return np.ones((len(y), 1))
        return polynomials.lagrange(self._stretch * self.nodes, self.weights, self._stretch * y)

    def interpolation(self, y: Array) -> Array:
        """The matrix of I_k, from values at all the level's nodes to values at y."""
        nodes = self._stretch * self.nodes
        return polynomials.lagrange(nodes, polynomials.barycentric_weights(nodes, 0), self._stretch * y)

    @cached_property
    def hierarchical_basis(self) -> Array:
        """The basis functions of all levels up to this one, with a row for each node. Only for nested nodes."""
        levels = (self._rule.level(number, self._direction) for number in range(self.number + 1))
        return np.hstack([level.basis(self.nodes) for level in levels])

    @cached_property
    def stencil(self) -> tuple[list[int], Array]:
        """The node numbers that Δ_k reads, and its matrix from values there to values at the carriers."""
        numbers = self.previous.node_numbers + self.node_numbers[-len(self.carriers) :]
        return numbers, np.hstack([-self.previous.interpolation(self.carriers), np.eye(len(self.carriers))])

    @cached_property
    def difference_weights(self) -> list[float]:
        """The weights of the values in Δ_k. Only for linear growth, where the stencil has one row."""
        return self.stencil[1][0].tolist()

    @cached_property
    def lower_basis(self) -> list[float]:
        """The values of h_0 … h_k at this level's node. Only for linear growth."""
        if self._is_fitted:
            return self.hierarchical_basis[-1].tolist()
        products = np.cumprod(np.append(1.0, 2 * (self.nodes[-1] - self.nodes[:-1])))
        weights = (self._rule.level(i, self._direction).weights.item() for i in range(len(products)))
        return [2 * weight * product for weight, product in zip(weights, products.tolist())]

    def _to_coefficients(self, measure: Measure) -> Array:
        y, analysis = measure.analysis(self.degree)
        return analysis @ self.basis(y)

    @cached_property
    def to_expansion(self) -> Array:
        """The matrix from values at the carriers to coefficients in the distribution's orthonormal polynomials."""
        return self._to_coefficients(self.distribution)

    @cached_property
    def to_orthonormal(self) -> Array:
        """The matrix from values at the carriers to coordinates whose Euclidean norm is the L² norm."""
        coefficients = self._to_coefficients(self.measure)
        if self.measure != UNIFORM and not self._is_fitted and len(self.carriers) > 1:
            coefficients = np.vstack([coefficients, _UNIFORM_SHARE * self._to_coefficients(UNIFORM)])
        return np.asarray(np.linalg.qr(coefficients, mode="r"))

    @cached_property
    def from_orthonormal(self) -> Array:
        return np.linalg.inv(self.to_orthonormal)

    def orthonormal_basis(self, y: Array) -> Array:
        return self.basis(y) @ self.from_orthonormal

    # For nested nodes y·h_j = y_j·h_j + w_j·ω_k, and ω_k lies in level k + 1. So Δ_(k+1)[y·Δ_k f] has rank one: in
    # orthonormal coordinates it is the next level's `lift` times this level's `lead`.

    @cached_property
    def lead(self) -> Array:
        return self.weights[None, :] / self._stretch @ self.from_orthonormal

    @cached_property
    def lift(self) -> Array:
        nodes, stretch = self.previous.nodes, self.previous._stretch
        return self.to_orthonormal @ polynomials.node_polynomial(stretch * nodes, stretch * self.carriers)[:, None]

    @cached_property
    def gain(self) -> float:
        """The size of f ↦ Δ_(k+1)[y·Δ_k f], for a level with one carrier. It is signed if the next also has one."""
        lift = self._rule.level(self.number + 1, self._direction).lift
        return float(self.lead[0, 0] * (lift[0, 0] if len(lift) == 1 else np.linalg.norm(lift)))

    def lift_norm_ratio(self, p: float) -> float:
        """‖ω‖_p / ‖ω‖_2 for the node polynomial of the previous level."""
        if p not in self._norms:
            norms = [self.measure.node_polynomial_norm(self.previous.nodes, q, self._stretch) for q in (p, 2)]
            self._norms[p] = norms[0] / norms[1]
        return self._norms[p]


class Rule:
    """A node family with a growth function. Get one from `rule`, so that its levels are computed only once.

    `distributions` has one measure for each parameter, and is empty if all are uniform. `measures` are those that the
    norms use: the same if the norm is `weighted`, and none for the maximum norm.
    """

    def __init__(self, family: str, growth: str, distributions: tuple[Measure, ...], weighted: bool) -> None:
        self.family, self.distributions, self.measures = family, distributions, distributions if weighted else ()
        self.nested = family in NESTED_FAMILIES
        # Whether the nodes follow the distributions, and so can differ between the directions.
        self.fitted = family == WEIGHTED_LEJA and bool(distributions)
        self.one_point_levels = self.nested and growth == "linear"
        self._growth = GROWTH[growth]
        by_measure: dict[Measure, dict[int, Level]] = {}
        self._levels = [by_measure.setdefault(measure, {}) for measure in distributions or (UNIFORM,)]
        # Each node by its number, in each direction.
        nodes: dict[Measure, dict[int, float]] = {}
        self._nodes = [nodes.setdefault(measure, {}) for measure in distributions] if self.fitted else [{}]
        self._first_nodes = np.array([self.level(0, direction).nodes[0] for direction in range(len(self._nodes))])

    def degree(self, level: int) -> int:
        """m(k), with m(-1) = -1."""
        return self._growth(level) if level >= 0 else -1

    def level(self, number: int, direction: int = 0) -> Level:
        """One level of the rule. The direction affects its norms and expansions, and `fitted` nodes."""
        known = self._levels[direction if self.distributions else 0]
        if number not in known:
            level = Level(self, number, direction)
            self._nodes[direction if self.fitted else 0].update(zip(level.node_numbers, level.nodes.tolist()))
            known[number] = level
        return known[number]

    def levels(self, index: Index) -> list[Level]:
        return [self.level(number, direction) for direction, number in index]

    def to_expansion(self, highest: int, direction: int) -> Array:
        """The matrix from the hierarchical basis up to a level to the orthonormal one. Only for nested nodes."""
        size = self.degree(highest) + 1
        blocks = [self.level(number, direction).to_expansion for number in range(highest + 1)]
        return np.hstack([np.pad(block, ((0, size - len(block)), (0, 0))) for block in blocks])

    def work(self, index: Index) -> int:
        """W(k): how many points the index adds to the grid."""
        if self.one_point_levels:
            return 1
        if self.nested:
            return math.prod(self.degree(number) - self.degree(number - 1) for _, number in index)
        return math.prod(len(level.new_numbers) for level in self.levels(index))

    def new_points(self, index: Index) -> list[Point]:
        return tensor_product((m, self.level(number, m).new_numbers) for m, number in index)

    def coordinates(self, points: Sequence[Point], parameters: int) -> Array:
        y = np.full((len(points), parameters), self._first_nodes)
        for row, point in enumerate(points):
            for direction, number in point:
                y[row, direction] = self._nodes[direction if self.fitted else 0][number]
        return y

    def first_point(self, parameters: int) -> Array:
        return np.full(parameters, self._first_nodes)


@lru_cache(maxsize=64)
def rule(family: str, growth: str, distributions: tuple[Measure, ...] = (), weighted: bool = True) -> Rule:
    return Rule(family, growth, distributions, weighted)


def tensor_apply(matrices: Iterable[Array | int], block: Array) -> Array:
    """Apply a Kronecker product to the rows of `block`, factor by factor. An integer is an identity of that size."""
    before, result = 1, block
    for matrix in matrices:
        if isinstance(matrix, int):
            before *= matrix
            continue
        result = result.reshape(before, matrix.shape[1], -1)
        result = matrix * result if matrix.shape[1] == 1 else matrix @ result
        before *= len(matrix)
    return result.reshape(before, *block.shape[1:])
