"""Parts of cells: intervals or triangles, each inside one cell."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from explorer.base.types import Array

# The corners of the parts of a halved interval and a quartered triangle, each as the mean of two old corners.
_HALVES = np.array([[(0, 0), (0, 1)], [(0, 1), (1, 1)]])
_QUARTERS = np.array([*([(i, j) for j in range(3)] for i in range(3)), [(0, 1), (1, 2), (2, 0)]])


def halved(corners: Array) -> Array:
    """Each interval as two, or each triangle as four."""
    ends = _HALVES if corners.shape[1] == 2 else _QUARTERS
    return corners[:, ends].mean(axis=3).reshape(-1, *corners.shape[1:])


@dataclass(frozen=True)
class Pieces:
    """`corners` has the axes (piece, corner, coordinate). Each piece has a share of its cell's volume."""

    cells: Array
    corners: Array
    shares: Array

    @classmethod
    def whole(cls, corners: Array) -> "Pieces":
        """One for each cell."""
        return cls(np.arange(len(corners)), corners, np.ones(len(corners)))

    @classmethod
    def joined(cls, parts: Sequence["Pieces"]) -> "Pieces":
        return cls(
            *(np.concatenate([getattr(part, name) for part in parts]) for name in ("cells", "corners", "shares"))
        )

    def __len__(self) -> int:
        return len(self.cells)

    def __getitem__(self, which: Array | slice) -> "Pieces":
        return Pieces(self.cells[which], self.corners[which], self.shares[which])

    def halved(self) -> "Pieces":
        count = 2 ** (self.corners.shape[1] - 1)
        return Pieces(np.repeat(self.cells, count), halved(self.corners), np.repeat(self.shares / count, count))

    def ends(self, corner: Array) -> Array:
        """One corner of each piece."""
        return self.corners[np.arange(len(self)), corner]

    def split(self, first: Array, second: Array, along: Array) -> "Pieces":
        """Cut each piece in two, at this share of the way between two of its corners. All first parts come first."""
        rows, start = np.arange(len(self)), self.ends(first)
        near, far = self.corners.copy(), self.corners.copy()
        near[rows, second] = far[rows, first] = start + along[:, None] * (self.ends(second) - start)
        return Pieces.joined(
            [Pieces(self.cells, near, along * self.shares), Pieces(self.cells, far, (1 - along) * self.shares)]
        )

    def points(self, barycentric: Array) -> Array:
        """With the axes (piece, point, coordinate), given one row of weights of the corners for each point."""
        first = self.corners[:, :1]  # differences keep a coordinate exact that all corners share
        return first + barycentric @ (self.corners - first)
