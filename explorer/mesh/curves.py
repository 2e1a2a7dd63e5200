"""Finding the edges of a mesh that look like chords of a curve."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sparse

from explorer.base.types import Array
from explorer.mesh.adjacency import Sides, components, cross
from explorer.mesh.mesh import Mesh

# A vertex is a corner if the outline turns by more than the first angle, and on a curve by no more than the second.
_LEAST_TURN, _MOST_TURN = 1e-4, np.radians(50)
_UNLIKE = 3  # the chords of one curve differ in length by no more than this factor


@dataclass(frozen=True)
class Chords:
    """One entry for each edge of the mesh that lies on a chord. Refinement may have cut a chord into many."""

    cells: Array
    # The cell across the edge, or -1 on the boundary.
    neighbours: Array
    # How far a circular arc would bulge from the chord, and this edge's share of the chord's length.
    bulges: Array
    shares: Array


def chords(mesh: Mesh) -> Chords:
    """Those of the boundary and of the interfaces between regions."""
    sides, materials = Sides(mesh), np.zeros(len(mesh.cells), dtype=np.int64)
    for cells in mesh.regions.values():
        materials[cells] = materials.max() + 1 + np.unique(materials[cells], return_inverse=True)[1]
    across = np.full(len(sides.starts), -1)
    across[sides.shared[0]], across[sides.shared[1]] = sides.shared[1] // 3, sides.shared[0] // 3
    outline = np.flatnonzero((across < 0) | (materials[across] != np.repeat(materials, 3)))
    starts, ends = (ends[outline] + len(mesh.vertices) * materials[outline // 3] for ends in (sides.starts, sides.ends))
    order = np.argsort(starts)
    following = order[np.minimum(np.searchsorted(starts[order], ends), len(order) - 1)]
    steps = mesh.vertices[sides.ends[outline]] - mesh.vertices[sides.starts[outline]]
    turns = np.arctan2(cross(steps, steps[following]), np.vecdot(steps, steps[following]))

    corners = np.abs(turns) > _LEAST_TURN
    straight = np.flatnonzero(~corners)
    lines = components(sparse.csr_array((np.ones(len(straight)), (straight, following[straight])), (len(turns),) * 2))
    edge_lengths = np.hypot(*steps.T)
    lengths = np.bincount(lines, edge_lengths)
    # For each straight line: the turns at its two ends, and the lengths of the lines beyond them.
    first, last, before, after = np.zeros((4, len(lengths)))
    ending, beginning = lines[corners], lines[following[corners]]
    first[beginning], last[ending] = turns[corners], turns[corners]
    before[beginning], after[ending] = lengths[ending], lengths[beginning]
    bent = (first * last > 0) & (np.maximum(abs(first), abs(last)) <= _MOST_TURN)
    alike = [(other <= _UNLIKE * lengths) & (lengths <= _UNLIKE * other) for other in (before, after)]
    kept = (bent & (alike[0] | alike[1]))[lines]
    bulges = lengths * np.minimum(abs(first), abs(last)) / 8
    return Chords(outline[kept] // 3, across[outline[kept]], bulges[lines[kept]], (edge_lengths / lengths[lines])[kept])
