"""Preparing a mesh from a file for solving: merging its vertices, and collecting its warnings and refusals."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

from explorer.base.errors import InputError
from explorer.base.findings import Finding
from explorer.mesh.adjacency import TangledError
from explorer.mesh.checks.coincident_vertices import Merge, merge
from explorer.mesh.checks.conformity import Flaws, find_flaws
from explorer.mesh.mesh import Mesh

_CURE = "Mesh all surfaces together, so that they share their edges (in Gmsh, with BooleanFragments or Coherence)."

# Results are remembered, because the page examines the mesh again at every change of a setting.
_MERGES: WeakKeyDictionary[Mesh, Merge | None] = WeakKeyDictionary()
_FLAWS: WeakKeyDictionary[Mesh, Flaws | None] = WeakKeyDictionary()


@dataclass(frozen=True)
class Examined:
    """The mesh to solve on, and what its checks found."""

    mesh: Mesh
    findings: tuple[Finding, ...] = ()


def examine(given: Mesh, merge_vertices: bool, saved: Mesh | None = None) -> Examined:
    """Merge and check the `given` mesh. A saved run keeps its `saved` mesh, even if merging would now give another."""
    merged = _merged(given) if merge_vertices else None
    from_reader = tuple(map(Finding, given.warnings))
    if merged and (saved is None or saved.fingerprint == merged.mesh.fingerprint):
        return Examined(merged.mesh, (*from_reader, Finding(merged.report), *_findings(merged.mesh, walls_meant=False)))
    mesh = saved or given
    return Examined(mesh, from_reader + _findings(mesh, walls_meant=not merge_vertices))


def _merged(mesh: Mesh) -> Merge | None:
    if mesh not in _MERGES:
        try:
            _MERGES[mesh] = merge(mesh)
        except TangledError:
            raise InputError("Thousands of the mesh's vertices lie in one place. Merge them in the mesher.") from None
    return _MERGES[mesh]


def _findings(mesh: Mesh, walls_meant: bool) -> tuple[Finding, ...]:
    if mesh not in _FLAWS:
        try:
            _FLAWS[mesh] = find_flaws(mesh)
        except TangledError:
            _FLAWS[mesh] = None
    flaws = _FLAWS[mesh]
    if flaws is None:
        return (Finding("The mesh has so many long, thin triangles that it was not checked for overlaps and seams."),)
    if flaws.overlap:
        return (Finding(f"The mesh's triangles overlap {flaws.overlap}. {_CURE}", refusal=True),)
    findings = []
    if flaws.hanging_vertex:
        cause = (
            f"The mesh has a hanging vertex {flaws.hanging_vertex}: the two sides of a seam do not match, "
            f"which makes it a wall. {_CURE}"
        )
        if not walls_meant:
            return (Finding(f"{cause} If a wall is meant, set merge_vertices = false.", refusal=True),)
        findings.append(Finding(cause))
    if (gap := flaws.doubled_vertex or flaws.narrow_gap) and not walls_meant:
        findings.append(
            Finding(f"The mesh has an open seam or a narrow gap {gap}, which acts as a wall. If it is a seam: {_CURE}")
        )
    if flaws.parts > 1:
        findings.append(
            Finding(
                f"The mesh has {flaws.parts:,} parts that do not touch along any edge, the smallest "
                f"{flaws.smallest_part}. Each is solved on its own, with a boundary all around it."
            )
        )
    return tuple(findings)
