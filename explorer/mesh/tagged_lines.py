"""The tagged lines of a mesh, which can name parts of its boundary."""

import re
from dataclasses import dataclass, field

import numpy as np

from explorer.base.types import Array


def word_for(name: str) -> str:
    """How an expression spells the name of a line or region."""
    return re.sub(r"\W+", "_", name.strip()).lower()


def edge_keys(ends: Array) -> Array:
    """One number for each edge, given as a row of two vertices. The order of the two does not matter."""
    return ends.min(axis=1).astype(np.int64) << 32 | ends.max(axis=1)


@dataclass(frozen=True, eq=False)
class TaggedLines:
    """Sets of edges, each with a tag. `edges` maps a tag to rows of two vertices, and `names` a name to its tag."""

    edges: dict[int, Array] = field(default_factory=dict)
    names: dict[str, int] = field(default_factory=dict)

    def renumbered(self, numbers: Array) -> "TaggedLines":
        """The lines after renumbering. `numbers` has each vertex's new number, or -1 if the vertex is gone."""
        edges = {}
        for tag, ends in self.edges.items():
            ends = numbers[ends[((ends >= 0) & (ends < len(numbers))).all(axis=1)]]
            if len(ends := ends[(ends >= 0).all(axis=1)]):
                edges[tag] = np.unique(np.sort(ends, axis=1), axis=0)
        return TaggedLines(edges, {name: tag for name, tag in self.names.items() if tag in edges})

    def halved(self, halved: Array, first: int) -> "TaggedLines":
        """The lines after the edges in `halved` were cut in two.

        Those edges must be sorted by their keys. Their midpoints are numbered in that order, from `first`.
        """
        edges, keys = {}, edge_keys(halved) if self.edges else halved
        for tag, ends in self.edges.items():
            cut = np.isin(edge_keys(ends), keys)
            middles = first + np.searchsorted(keys, edge_keys(ends[cut]))
            edges[tag] = np.vstack([ends[~cut], *(np.column_stack([end, middles]) for end in ends[cut].T)])
        return TaggedLines(edges, self.names)
