"""The sparse interpolant S_Λ u = Σ Δ_k u: its values and its orthonormal expansion."""

from dataclasses import dataclass

import numpy as np

from explorer.base.types import Array
from explorer.sparse.indices import Index, tensor_product
from explorer.sparse.rule import Rule, tensor_apply


def row_kron(left: Array, right: Array) -> Array:
    """The Kronecker product of each row of `left` with the same row of `right`."""
    return (left[:, :, None] * right[:, None, :]).reshape(len(left), -1)


class BasisAt:
    """The tensor basis of any index at fixed points."""

    def __init__(self, rule: Rule, y: Array) -> None:
        self._rule = rule
        self._y = y
        self._factors: dict[tuple[int, int], Array] = {}

    def __call__(self, index: Index) -> Array:
        """The basis of an index, with one row for each point and one column for each row of the index's surplus."""
        basis = np.ones((len(self._y), 1))
        for direction, number in index:
            if (direction, number) not in self._factors:
                self._factors[direction, number] = self._rule.level(number, direction).basis(self._y[:, direction])
            basis = row_kron(basis, self._factors[direction, number])
        return basis


@dataclass(frozen=True)
class Interpolant:
    rule: Rule
    surpluses: dict[Index, Array]

    def __call__(self, y: Array) -> Array:
        """The values at the rows of y."""
        basis = BasisAt(self.rule, y)
        indices = list(self.surpluses)
        total = np.zeros((len(y), self.surpluses[indices[0]].shape[1]))
        for start in range(0, len(indices), 32):
            group = indices[start : start + 32]
            total += np.hstack([basis(index) for index in group]) @ np.vstack([self.surpluses[k] for k in group])
        return total

    def functional(self, weights: Array) -> "Interpolant":
        """The interpolant of the scalar weights·u."""
        return Interpolant(self.rule, {index: block @ weights[:, None] for index, block in self.surpluses.items()})

    def expansion(self) -> tuple[list[Index], Array]:
        """The degrees and coefficients in the parameters' orthonormal polynomials. The constant comes first."""
        return self._expansion_by_lines() if self.rule.nested else self._expansion_by_blocks()

    def _expansion_by_blocks(self) -> tuple[list[Index], Array]:
        rows: dict[Index, int] = {(): 0}
        places = []
        for index in self.surpluses:
            degrees = tensor_product((direction, range(self.rule.degree(number) + 1)) for direction, number in index)
            places.append([rows.setdefault(degree, len(rows)) for degree in degrees])
        coefficients = np.zeros((len(rows), self.surpluses[()].shape[1]))
        for place, (index, block) in zip(places, self.surpluses.items()):
            coefficients[place] += tensor_apply([level.to_expansion for level in self.rule.levels(index)], block)
        return list(rows), coefficients

    def _expansion_by_lines(self) -> tuple[list[Index], Array]:
        """The expansion on nested nodes, by changing the basis in one direction at a time.

        This works in place, because the points are numbered like the degrees. Block by block, the work would grow with
        the square of the number of points, since a surplus contributes to every degree below it.
        """
        indices = sorted(self.surpluses, key=bool)
        degrees = [point for index in indices for point in self.rule.new_points(index)]
        rows = {degree: row for row, degree in enumerate(degrees)}
        lengths: dict[tuple[int, Index], int] = {}
        for degree in degrees:
            for place, (direction, number) in enumerate(degree):
                line = direction, degree[:place] + degree[place + 1 :]
                lengths[line] = max(lengths.get(line, 0), number + 1)
        highest = dict(sorted(pair for index in indices for pair in index))
        changes = {direction: self.rule.to_expansion(number, direction) for direction, number in highest.items()}
        coefficients = np.vstack([self.surpluses[index] for index in indices])
        for (direction, rest), length in sorted(lengths.items()):
            along = [rows[rest], *(rows[tuple(sorted((*rest, (direction, number))))] for number in range(1, length))]
            coefficients[along] = changes[direction][:length, :length] @ coefficients[along]
        return degrees, coefficients
