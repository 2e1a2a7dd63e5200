"""Cutting cells along the interfaces in the data, so that the data is smooth on each piece.

A straight interface is cut exactly. Near a curved one, a cell is halved until chords can stand for the curve.
The pieces serve quadrature alone: the mesh and the discrete problem stay as they are.
"""

from collections.abc import Iterable

import numpy as np

from explorer.base.types import Array, Progress, silent
from explorer.diffusion.quadrature.interfaces import Datum, Interface, ScopeAt, find_interfaces
from explorer.diffusion.quadrature.pieces import Pieces

_MOST_HALVINGS, _HALVINGS_FOR_SLIVERS = 32, 3
_MOST_CUTS = 64  # rounds for one interface; each halves the number of levels in a piece
# Data that switches too often is cut no further than this. Its pieces then only sample it.
_MOST_PIECES, _MOST_PIECES_A_CELL = 50_000, 16
_SMALLEST_SHARE = 1e-17


def cut_pieces(
    whole: Pieces, scope_at: ScopeAt, data: Iterable[Datum], progress: Progress = silent, least_halvings: int = 0
) -> Pieces:
    """The pieces of those cells that an interface cuts, ordered by cell. `whole` has one piece for each cell.

    Along a curve, cells are halved at least `least_halvings` times.
    """
    with np.errstate(all="ignore"):
        interfaces = find_interfaces(whole, scope_at, data)
        if not interfaces:
            return whole[:0]
        pending = whole[np.isin(whole.cells, np.concatenate([interface.cells for interface in interfaces]))]
        most = _MOST_PIECES + _MOST_PIECES_A_CELL * len(pending)
        curved = [interface for interface in interfaces if not interface.is_straight]
        pending, _, was_cut = _cut(pending, [interface for interface in interfaces if interface.is_straight], most)
        done, cut_cells = [], [pending.cells[was_cut]]
        for halvings in range(_MOST_HALVINGS + 1):
            progress("Finding the interfaces", halvings, _MOST_HALVINGS)
            is_last = halvings == _MOST_HALVINGS or len(pending) > most // 4
            if halvings < least_halvings and not is_last:
                met = np.zeros(len(pending), dtype=bool)
                for interface in curved:
                    if len(near := _near(interface, pending)):
                        met[near] |= interface.may_cross(pending[near])
                done.append(pending[~met])
                if not len(pending := pending[met].halved()):
                    break
                continue
            pieces, was_cut, pending = _cut_along_chords(pending, [] if is_last else curved, curved, halvings, most)
            done.append(pieces)
            cut_cells.append(pieces.cells[was_cut])
            if not len(pending):
                break
    pieces = Pieces.joined(done)
    pieces = pieces[np.isin(pieces.cells, np.concatenate(cut_cells)) & (pieces.shares > _SMALLEST_SHARE)]
    return pieces[np.argsort(pieces.cells, kind="stable")]


def _cut_along_chords(
    pending: Pieces, checked: list[Interface], curved: list[Interface], halvings: int, most: int
) -> tuple[Pieces, Array, Pieces]:
    """Cut the pieces in which chords can stand for the `checked` interfaces, and halve the others.

    Returns the finished pieces, which of them come from a cut, and the halves.
    """
    too_coarse = np.zeros(len(pending), dtype=bool)
    for interface in checked:
        if len(near := _near(interface, pending)):
            too_coarse[near] |= interface.is_too_curved(pending[near], halvings < _HALVINGS_FOR_SLIVERS)
    fine = np.flatnonzero(~too_coarse)
    pieces, parents, was_cut = _cut(pending[fine], curved, most)
    parents = fine[parents]
    for interface in checked:
        if len(near := _near(interface, pieces)):
            too_coarse[parents[near[interface.misplaces(pieces[near])]]] = True
    kept = ~too_coarse[parents]
    return pieces[kept], was_cut[kept], pending[too_coarse].halved()


def _near(interface: Interface, pieces: Pieces) -> Array:
    return np.flatnonzero(np.isin(pieces.cells, interface.cells, kind="table"))


def _cut(pieces: Pieces, interfaces: list[Interface], most: int) -> tuple[Pieces, Array, Array]:
    """The pieces after all cuts, the number of the piece that each comes from, and whether that one was cut."""
    parents, count = np.arange(len(pieces)), len(pieces)
    for interface in interfaces:
        waiting = _near(interface, pieces)
        for _ in range(_MOST_CUTS):
            if not len(waiting) or len(pieces) > most + count:
                break
            crossed, parts = interface.crossing(pieces[waiting])
            if not len(parts):
                break
            kept = np.ones(len(pieces), dtype=bool)
            kept[waiting[crossed]] = False
            parents = np.concatenate([parents[kept], np.tile(parents[waiting[crossed]], 2)])
            pieces = Pieces.joined([pieces[kept], parts])
            waiting = np.arange(len(pieces) - len(parts), len(pieces))
    return pieces, parents, np.bincount(parents, minlength=count)[parents] > 1
