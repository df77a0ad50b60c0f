"""A bound on |chip's input − exact input| that stays quick on large tables.

Comparing every pair of cells that touch takes far longer than the proof of safety. An optimal law is continuous, so
only the steepest cells and the most pointed ones are compared. For any other cell, join θ to a point of the cell at
most a distance d away. From the last compared cell on that way, the two laws drift apart by at most 2 × slope × d.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from explicit_drmpc._arrays import Bools, Floats, Ints
from explicit_drmpc.cells import Pieces, Unfolded, cell_depths, map_cells, unfold
from explicit_drmpc.law import Law
from explicit_drmpc.rounding._comparison import largest_difference
from explicit_drmpc.rounding._settings import SETTINGS
from explicit_drmpc.rounding._tables import Tables, meaning_of
from explicit_drmpc.verify import ChipLaw


class _Cells(NamedTuple):
    """The cells, each widened to hold all that the chip sees there of a feasible θ."""

    number: Ints
    law: Ints
    distance: Floats  # of any such point from the cell itself, in coordinates in which the feasible set is round
    own_error: Floats  # (·, m) between the chip's value of the cell's law and the exact one


def error_bound(law: Law, tables: Tables) -> Floats:
    """(m,), after clipping. On a large table it leaves out the table's own jumps, which `verify` bounds.

    More cells are compared until the drift is negligible, and further where that is cheap.
    """
    tree, chip, stored = law.tree, meaning_of(law, tables), unfold(law.tree).part(True)
    count, half_range = stored.cell_count, tables.half_range
    if law.origin is None or count <= max(SETTINGS.pairs_in_full // 3 ** len(tree.lower), SETTINGS.cells_in_full):
        return largest_difference(law, stored, chip, np.ones(count, bool))

    axes, share = _principal_axes(law), SETTINGS.negligible_drift[tables.number_format.name == "float64"]
    cells = _survey(stored, tables, chip, np.linalg.inv(axes).astype(float))
    gains = tree.laws[:, :, :-1]
    slopes, unseen = np.linalg.norm(gains @ axes, axis=2)[cells.law], (np.abs(gains) @ chip.argument_error)[cells.law]
    chosen, compared = np.zeros(len(slopes), bool), np.zeros(len(half_range))

    def compare(more: Ints) -> Floats:
        if not len(more):
            return compared
        chosen[more], marked = True, np.isin(np.arange(count), cells.number[more])
        return np.maximum(compared, largest_difference(law, stored, chip, marked))

    steepest, pointed = np.argsort(-(slopes / half_range).max(axis=1)), np.argsort(-cells.distance)
    compared = compare(np.union1d(steepest[: SETTINGS.compared_cells], pointed[: SETTINGS.compared_cells]))
    more: Ints = np.zeros(0, np.int64)
    for step in range(SETTINGS.drift_steps if np.any(compared < half_range) else 0):
        allowed = np.maximum(compared, share * half_range / 3**step)
        needed = _fewest((slopes / allowed).max(axis=1) * ~chosen, cells.distance, ~chosen)
        if step and len(needed) > SETTINGS.spare_cells:
            break
        more = needed
    compared = compare(more)
    drift = 2 * np.outer(np.minimum(cells.distance, np.finfo(np.float32).max), slopes[~chosen].max(axis=0, initial=0.0))
    rest = (2 * cells.own_error + drift)[~chosen].max(axis=0, initial=0.0)
    return compared + rest + 2 * unseen[~chosen].max(axis=0, initial=0.0)


def _fewest(slopes: Floats, distances: Floats, left: Bools) -> Ints:
    """Few of the cells that are left, without which 2 × the greatest slope × the greatest distance is at most 1."""
    candidates = np.quantile(slopes, 1 - 0.5 ** np.arange(0, 24))
    options = (left & ((slopes > most) | ~(distances <= 0.5 / max(most, np.finfo(float).eps))) for most in candidates)
    return min((np.flatnonzero(option) for option in options), key=len)


def _principal_axes(law: Law) -> Floats:
    """θ = axes · y makes the regions' centres round in y. Any invertible matrix gives a valid bound."""
    scale = law.regions.scale
    spread, directions = np.linalg.eigh(np.atleast_2d(np.cov((law.regions.centres / scale).T, bias=True)))
    return scale[:, None] * directions * np.sqrt(np.maximum(spread, np.finfo(float).eps))


def _survey(stored: Unfolded, tables: Tables, chip: ChipLaw, to_round: Floats) -> _Cells:
    tree, quantum = stored.tree, chip.argument_error
    # The chip's answer for a plane is that of the exact one wherever |a·θ − b| exceeds its width.
    widths = SETTINGS.proof_roundoff * (np.abs(tree.planes) @ np.r_[np.maximum(-tree.lower, tree.upper), 1])
    widths[tables.layout.planes] += tables.planes.error
    # Each plane and facet is scaled so that the chip can see θ beyond it by 1. It sees none beyond the mirror.
    facets = tree.boundary / (np.abs(tree.boundary[:, :-1]) @ quantum + np.finfo(float).tiny ** 0.25)[:, None]
    below = quantum * (np.arange(len(quantum)) != tables.mirror)
    exact = replace(stored, tree=replace(tree, planes=tree.planes / widths[:, None], boundary=facets))
    outer = facets + np.eye(len(quantum) + 1)[-1]
    widened = replace(exact.tree, boundary=outer, lower=tree.lower - below, upper=tree.upper + quantum)
    departure = chip.tree.laws - tree.laws
    fixed_part = chip.law_error + np.abs(tree.laws[:, :, :-1]) @ quantum

    def survey(cells: Pieces) -> _Cells:
        firsts, laws = cells.start[:-1], tree.leaf_law[cells.leaf]
        centres = np.add.reduceat(cells.points, firsts) / cells.sizes[:, None]
        offsets = (cells.points - np.repeat(centres, cells.sizes, axis=0)) @ to_round.T
        radii = np.sqrt(np.maximum.reduceat(np.einsum("vj,vj->v", offsets, offsets), firsts))
        in_box = np.minimum(tree.upper - centres, np.where(below > 0, centres - tree.lower, np.inf))
        depths = np.minimum(cell_depths(exact, centres, cells.cell), (in_box / quantum).min(axis=1))
        # Moving towards the centre by the share 1 / (1 + depth) brings every point back within all of them.
        distances = np.where(depths > 0, radii / (1 + np.abs(depths)), np.inf)
        own = np.maximum.reduceat(np.abs(cells.apply(departure[laws])), firsts) + fixed_part[laws]
        return _Cells(cells.cell, laws, distances, own)

    return _Cells(*map(np.concatenate, zip(*map_cells(replace(stored, tree=widened), survey, slack=1.0), strict=True)))
