"""Scalar polynomials in the parameters' orthonormal basis, and the exact expansion of a sum of products."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import scipy.sparse as sparse

from explorer.base.types import Array
from explorer.parameters.measures import UNIFORM, Measure
from explorer.sparse.indices import Index
from explorer.sparse.rule import Rule

_FLOATS_AT_ONCE = 2**18


def measures_of(rule: Rule, parameters: int) -> tuple[Measure, ...]:
    return rule.distributions or (UNIFORM,) * parameters


def degree_table(degrees: Sequence[Index], parameters: int) -> Array:
    """One row for each term, and one column for each parameter."""
    table = np.zeros((len(degrees), parameters), dtype=np.int16)
    for row, degree in enumerate(degrees):
        for direction, number in degree:
            table[row, direction] = number
    return table


@dataclass(frozen=True, eq=False)
class Expansion:
    """`degrees` has a row for each coefficient, and a column for each parameter. The constant comes first."""

    measures: tuple[Measure, ...]
    degrees: Array
    coefficients: Array

    @property
    def mean(self) -> float:
        return float(self.coefficients[0])

    @property
    def std(self) -> float:
        return float(np.linalg.norm(self.coefficients[1:]))

    def __call__(self, y: Array) -> Array:
        highest = self.degrees.max(axis=0).astype(int)
        terms, directions = self.degrees.nonzero()
        # The rows of a table of values that multiply to each term. Row 0 holds ones.
        places = np.arange(len(terms)) - np.searchsorted(terms, terms)
        factors = np.zeros((places.max(initial=0) + 1, len(self.degrees)), dtype=int)
        factors[places, terms] = (np.cumsum(highest) - highest)[directions] + self.degrees[terms, directions]
        table = np.vstack(
            [np.ones(len(y)), *(_orthonormal(self.measures[m], highest[m], y[:, m])[1:] for m in highest.nonzero()[0])]
        )
        values, count = np.zeros(len(y)), max(1, _FLOATS_AT_ONCE // len(y))
        for start in range(0, len(self.degrees), count):
            first, *others = factors[:, start : start + count]
            product = table[first]
            for rows in others:
                if rows.any():
                    product *= table[rows]
            values += self.coefficients[start : start + count] @ product
        return values

    def stretched(self, shift: float, factor: float) -> "Expansion":
        """With `shift` added to the mean, and the variation about it multiplied by `factor`."""
        return replace(self, coefficients=np.append(self.mean + shift, factor * self.coefficients[1:]))

    def pruned(self, allowed: float, most_terms: int) -> tuple["Expansion", float]:
        """Without its smallest terms, and the L² norm of those. That is within `allowed` unless too many remain."""
        rising = np.argsort(np.abs(self.coefficients[1:])) + 1
        norms = np.sqrt(np.cumsum(np.append(0, self.coefficients[rising] ** 2)))
        dropped = max(int(np.searchsorted(norms, allowed, side="right")) - 1, len(norms) - most_terms)
        kept = np.append(0, rising[dropped:][::-1])
        return replace(self, degrees=self.degrees[kept], coefficients=self.coefficients[kept]), float(norms[dropped])

    def in_its_own_parameters(self) -> "Expansion":
        """As a function of those parameters alone on which it depends, but of at least one."""
        used = np.flatnonzero(self.degrees.any(axis=0)).tolist() or [0]
        return Expansion(tuple(self.measures[m] for m in used), self.degrees[:, used], self.coefficients)


@lru_cache(maxsize=256)
def _recurrence(measure: Measure, count: int) -> tuple[Array, Array]:
    return measure.recurrence(count)


def _orthonormal(measure: Measure, degree: int, y: Array) -> Array:
    """The values of p_0 … p_degree, one in each row."""
    (a, b), values = _recurrence(measure, 1 << int(degree).bit_length()), np.ones((degree + 1, len(y)))
    for n in range(degree):
        values[n + 1] = ((y - a[n]) * values[n] - (b[n - 1] * values[n - 1] if n else 0)) / b[n]
    return values


@lru_cache(maxsize=16)
def _triple_products(measure: Measure, degree: int) -> Array:
    """E[p_i·p_j·p_k] for i ≤ j ≤ degree. For each i it is p_i of the measure's Jacobi matrix."""
    size = 2 * degree + 1
    a, b = _recurrence(measure, size + 1)
    jacobi = np.diag(a[:size]) + np.diag(b[: size - 1], 1) + np.diag(b[: size - 1], -1)
    products = np.zeros((degree + 1, degree + 1, size))
    products[0] = np.eye(degree + 1, size)
    for i in range(degree):
        products[i + 1] = (products[i] @ jacobi - a[i] * products[i] - (b[i - 1] * products[i - 1] if i else 0)) / b[i]
    return products


def _salts(parameters: int) -> Array:
    """Random factors that turn rows of degrees into keys. Two rows share a key with a chance of about 1e-19."""
    return np.random.default_rng(0).integers(-(2**63), 2**63, (2, parameters))


def _merging(keys: Array, sources: Array, weights: Array, count: int) -> tuple[Array, sparse.csr_array]:
    """The first entry with each key, and the matrix that adds up the weighted rows `sources` of equal keys."""
    _, first, groups = np.unique(keys, return_index=True, return_inverse=True)
    return first, sparse.csr_array((weights, (groups, sources)), shape=(len(first), count))


def sum_of_products(measures: tuple[Measure, ...], degrees: Array, matrices: Array, most_terms: int) -> Expansion:
    """Expand Σ ψ_i·ψ_j·(K_0 + Σ y_m·K_m)_ij, where ψ_i has the degrees in row i. The largest terms are kept."""
    active = np.flatnonzero(degrees.any(axis=0))
    i, j = np.triu_indices(len(degrees))
    values = ((matrices[:, i, j] + matrices[:, j, i]) / (1 + (i == j))).T
    own, values = _multiplied_out([measures[m] for m in active], degrees[i][:, active], degrees[j][:, active], values)

    salts, columns = _salts(len(measures))[0], dict(zip(active.tolist(), own.T))
    keys = own @ salts[active]
    # Each entry is a row of `own`, with its degree in one direction changed by -1, 0 or 1.
    entries = [(0, 0, values[:, 0])]
    for m, measure in enumerate(measures):
        n = columns.get(m, np.zeros(len(own), dtype=int))
        a, b = _recurrence(measure, 1 << int(n.max()).bit_length())
        steps = (1, b[n]), (0, a[n]), (-1, b[n - 1] * (n > 0))
        entries += [(m, change, factor * values[:, m + 1]) for change, factor in steps if factor.any()]
    directions, changes, sizes = map(np.array, zip(*entries))
    found, first, groups = np.unique(keys + (changes * salts[directions])[:, None], True, True)
    coefficients = np.bincount(groups.ravel(), sizes.ravel())
    kept = np.argsort(np.where(found == 0, -np.inf, -np.abs(coefficients)), kind="stable")[:most_terms]
    kept = kept[(found[kept] == 0) | (coefficients[kept] != 0)]
    entry, row = np.divmod(first[kept], len(own))
    table = np.zeros((len(kept), len(measures)), dtype=np.int16)
    table[:, active] = own[row]
    table[np.arange(len(kept)), directions[entry]] += changes[entry]
    return Expansion(measures, table, coefficients[kept])


def _multiplied_out(measures: list[Measure], left: Array, right: Array, values: Array) -> tuple[Array, Array]:
    """Write the products of two basis functions as single ones, one direction at a time. Each has a row of values."""
    high, low, salts = np.maximum(left, right), np.minimum(left, right), _salts(len(measures))
    for m in np.flatnonzero(low.any(axis=0)):
        both = low[:, m] > 0
        own_high, own_low = high[both], low[both]
        table = _triple_products(measures[m], 1 << int(own_high[:, m].max() - 1).bit_length())
        products = table[own_low[:, m], own_high[:, m]]
        rows, numbers = products.nonzero()
        own_high[:, m] = own_low[:, m] = 0
        keys = (own_high @ salts[0] + own_low @ salts[1])[rows] + numbers * salts[0, m]
        first, merging = _merging(keys, rows, products[rows, numbers], len(products))
        own_high, own_low = own_high[rows[first]], own_low[rows[first]]
        own_high[:, m] = numbers[first]
        high, low = np.vstack([high[~both], own_high]), np.vstack([low[~both], own_low])
        values = np.vstack([values[~both], merging @ values[both]])
    first, merging = _merging(high @ salts[0], np.arange(len(high)), np.ones(len(high)), len(high))
    return high[first], merging @ values
