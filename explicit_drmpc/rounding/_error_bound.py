"""A bound on |chip's input − exact input| that stays quick on large tables.

Comparing every pair of cells that touch takes far longer than the proof of safety. An optimal law is continuous, so
only the steepest cells and the most pointed ones are compared. For any other cell, join θ to a point of the cell at
most a distance d away. From the last compared cell on that way, the two laws drift apart by at most 2 × slope × d.
Only the slopes on that way count, so a pointed cell need not be compared with a gentle one, nor a steep with a blunt.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from explicit_drmpc._arrays import Bools, Floats, Ints
from explicit_drmpc.cells import Pieces, Unfolded, cell_depths, map_cells, unfold
from explicit_drmpc.law import Law
from explicit_drmpc.rounding._comparison import Pairs, largest_difference
from explicit_drmpc.rounding._settings import SETTINGS
from explicit_drmpc.rounding._tables import Tables, meaning_of
from explicit_drmpc.verify import ChipLaw


class _Cells(NamedTuple):
    """The cells, each widened to hold all that the chip sees there of a feasible θ."""

    number: Ints
    law: Ints
    distance: Floats  # of any such point from the cell itself, in coordinates in which the feasible set is round
    balanced_distance: Floats  # the same in the coordinates of `_balanced_axes`
    own_error: Floats  # (·, m) between the chip's value of the cell's law and the exact one


def error_bound(law: Law, tables: Tables) -> Floats:
    """(m,), after clipping. On a large table it leaves out the table's own jumps, which `verify` bounds.

    More cells are compared until the drift is negligible, and further where that is cheap.
    """
    tree, chip, stored = law.tree, meaning_of(law, tables), unfold(law.tree).part(True)
    count, half_range = stored.cell_count, tables.half_range
    nothing = np.zeros(len(half_range))
    if law.origin is None or count <= max(SETTINGS.pairs_in_full // 3 ** len(tree.lower), SETTINGS.cells_in_full):
        return largest_difference(law, stored, chip, Pairs(-np.ones(count), np.zeros(count)), nothing)

    axes, share = _principal_axes(law), SETTINGS.negligible_drift[tables.number_format.name == "float64"]
    gains = tree.laws[:, :, :-1]
    balanced = _balanced_axes(axes, gains[tree.leaf_law] / half_range[:, None])
    cells = _survey(stored, tables, chip, np.linalg.inv([axes, balanced]).astype(float))
    slopes, unseen = np.linalg.norm(gains @ axes, axis=2)[cells.law], (np.abs(gains) @ chip.argument_error)[cells.law]
    chosen = np.zeros(len(slopes), bool)

    def compare(pairs: Pairs, among: Bools, known: Floats) -> Floats:
        of_all = Pairs(np.full(count, np.inf), np.full(count, -np.inf))
        for whole, part in zip(of_all, pairs, strict=True):
            whole[cells.number[among]] = part[among]
        return largest_difference(law, stored, chip, of_all, known)

    steepest, pointed = np.argsort(-(slopes / half_range).max(axis=1)), np.argsort(-cells.distance)
    chosen[steepest[: SETTINGS.compared_cells]] = chosen[pointed[: SETTINGS.compared_cells]] = True
    compared, left = compare(Pairs(-1.0 * chosen, 1.0 * chosen), np.ones_like(chosen), nothing), ~chosen
    more: Ints = np.zeros(0, np.int64)
    for step in range(SETTINGS.drift_steps if np.any(compared < half_range) else 0):
        allowed = np.maximum(compared, share * half_range / 3**step)
        needed = _fewest((slopes / allowed).max(axis=1) * ~chosen, cells.distance, ~chosen)
        if step and len(needed) > SETTINGS.spare_cells:
            break
        more = needed
    chosen[more] = True
    drift = 2 * np.outer(np.minimum(cells.distance, np.finfo(np.float32).max), slopes[~chosen].max(axis=0, initial=0.0))
    rest = (2 * cells.own_error + drift)[~chosen].max(axis=0, initial=0.0)
    rest += 2 * unseen[~chosen].max(axis=0, initial=0.0)
    if len(more):
        slopes = np.linalg.norm(gains @ balanced, axis=2)[cells.law]
        compared = compare(_pairs_beyond(rest, cells, slopes, unseen), left, compared)
    return compared + rest


def _pairs_beyond(allowed: Floats, cells: _Cells, slopes: Floats, unseen: Floats) -> Pairs:
    """The pairs whose laws may drift apart by more than is `allowed` (m,), from the slopes in balanced coordinates.

    A rounded cell r and an exact cell e do so by at most 2 own_errorᵣ + (slopeᵣ + slopeₑ) distanceᵣ + unseenₑ.
    """
    share, distance = SETTINGS.argument_share, np.maximum(cells.balanced_distance, np.finfo(float).eps)
    with np.errstate(all="ignore"):  # a distance can be infinite, and what is allowed can be nothing
        room = 1 - share - ((2 * cells.own_error + slopes * distance[:, None]) / allowed).max(axis=1)
        return Pairs(
            tolerated=np.where(room > 0, room / distance, -1.0),
            slopes=np.where(np.all(unseen < share * allowed, axis=1), (slopes / allowed).max(axis=1), np.inf),
        )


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


def _balanced_axes(axes: Floats, gains: Floats) -> Floats:
    """Halfway from `axes` to those that make the gains round, where slope × distance is least on average."""
    rows = (gains @ axes).reshape(-1, len(axes))
    spread, directions = np.linalg.eigh(rows.T @ rows)
    return axes @ directions / (np.maximum(spread, 0) / (spread[-1] or 1.0) + np.finfo(float).eps) ** 0.25


def _survey(stored: Unfolded, tables: Tables, chip: ChipLaw, to_round: Floats) -> _Cells:
    """`to_round` (2, p, p) leads to the coordinates of each distance."""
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
        offsets = (cells.points - np.repeat(centres, cells.sizes, axis=0)) @ to_round.swapaxes(1, 2)
        radii = np.sqrt(np.maximum.reduceat(np.einsum("kvj,kvj->kv", offsets, offsets), firsts, axis=1))
        in_box = np.minimum(tree.upper - centres, np.where(below > 0, centres - tree.lower, np.inf))
        depths = np.minimum(cell_depths(exact, centres, cells.cell), (in_box / quantum).min(axis=1))
        # Moving towards the centre by the share 1 / (1 + depth) brings every point back within all of them.
        # The way there keeps to the rounded cell only if the centre does, which takes a depth of 1.
        distances = np.where(depths >= 1, radii / (1 + np.abs(depths)), np.inf)
        own = np.maximum.reduceat(np.abs(cells.apply(departure[laws])), firsts) + fixed_part[laws]
        return _Cells(cells.cell, laws, distances[0], distances[1], own)

    return _Cells(*map(np.concatenate, zip(*map_cells(replace(stored, tree=widened), survey, slack=1.0), strict=True)))
