"""From the ledger to regions in the user's units, in an order that does not depend on how the work was shared."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc.mpqp._settings import SETTINGS
from explicit_drmpc.mpqp.expansion._keys import BITS
from explicit_drmpc.mpqp.exploration._ledger import Ledger
from explicit_drmpc.mpqp.reduction._least_distance import Reduction
from explicit_drmpc.numerics import on_threads
from explicit_drmpc.numerics.kernels import kernel
from explicit_drmpc.numerics.kernels.lanes import lowest_bit
from explicit_drmpc.records import Regions

_FACETS_FOR_THREADS = 40_000


def assemble(ledger: Ledger, reduction: Reduction) -> tuple[Regions, Floats]:
    """The regions, each followed by its mirror image if it has one, and their outputs (R, q, p + 1)."""
    keys, centre, scale, symmetric = ledger.region_keys, reduction.centre, reduction.scale, ledger.form.symmetric
    order = np.lexsort(keys.T)
    sign = np.ones(ledger.regions)
    if symmetric:  # the empty active set comes first, and is its own image
        order, sign[2::2] = np.repeat(order, 2)[1:], -1.0

    def in_users_units(rows: Floats) -> Floats:
        if centre.any():
            rows[:, -1] += np.einsum("ij,j->i", rows[:, :-1], centre)
        return rows

    def list_facets() -> tuple[Ints, Floats, Ints, Ints]:
        ends, (facet_start, active_start) = ledger.facet_ends, np.zeros((2, len(order) + 1), np.int64)
        np.cumsum(np.diff(ends, prepend=0)[order], out=facet_start[1:])
        facets, active = np.empty((facet_start[-1], len(scale) + 1)), np.empty(len(order) * reduction.form.n, np.int32)
        _copy_facets(order, sign, ends, ledger.facets.buffer, scale, facets)
        _list_active(order, sign, keys, reduction.origin, active_start, active)
        return facet_start, in_users_units(facets), active_start, active[: active_start[-1]].copy()

    def list_the_rest() -> tuple[Floats, Floats, Floats, Floats]:
        balls = ledger.balls.buffer.take(order, axis=0)
        outputs = ledger.outputs.buffer.take(order, axis=0).reshape(len(order), *reduction.offset.shape)
        outputs[:, :, -1] *= sign[:, None]
        outputs += reduction.offset
        outputs[:, :, :-1] /= scale
        if centre.any():
            outputs[:, :, -1] -= np.einsum("rij,j->ri", outputs[:, :, :-1], centre)
        feasible = in_users_units(_feasible_set(ledger) / np.append(scale, 1.0))
        return balls[:, :-1] * sign[:, None] * scale + centre, balls[:, -1].copy(), feasible, outputs

    halves: list[Callable[[], Any]] = [list_the_rest, list_facets]
    is_large = ledger.facets.count > _FACETS_FOR_THREADS
    results = on_threads(operator.call, halves) if is_large else [half() for half in halves]
    (centres, radii, feasible, outputs), (facet_start, facets, active_start, active) = results
    return Regions(scale, facet_start, facets, active_start, active, centres, radii, feasible, symmetric), outputs


def _feasible_set(ledger: Ledger) -> Floats:
    """One copy of each bounding plane. Many regions report the same one, each with its own rounding."""
    rows = ledger.cuts.filled.copy()
    direction = np.cos(np.arange(1.0, rows.shape[1] + 1) ** 2)
    if ledger.form.symmetric:
        rows[(rows[:, :-1] * direction[:-1]).sum(axis=1) < 0, :-1] *= -1
    rows += 0.0  # −0 would sort as 0 and differ from it on disk
    position = (rows * direction).sum(axis=1)
    order = np.lexsort((*rows.T, position))
    rows = rows[order[: _drop_repeats(rows, position, order)]]
    if ledger.form.symmetric:
        rows = np.repeat(rows, 2, axis=0)
        rows[1::2, :-1] *= -1
    return rows


@kernel
def _drop_repeats(rows: Floats, position: Floats, order: Ints) -> int:
    """Move the distinct rows to the front of `order`, and count them.

    `position` ascends in that order, and changes by no more than the 1-norm of a change in its row.
    """
    kept = 0
    for row in order:
        earlier, gap = kept - 1, np.inf
        while earlier >= 0 and position[row] - position[order[earlier]] <= SETTINGS.same_boundary < gap:
            gap = 0.0
            for t in range(rows.shape[1]):
                gap += abs(rows[row, t] - rows[order[earlier], t])
            earlier -= 1
        if gap > SETTINGS.same_boundary:
            order[kept], kept = row, kept + 1
    return kept


@kernel
def _copy_facets(order: Ints, sign: Floats, ends: Ints, stored: Floats, scale: Floats, facets: Floats) -> None:
    """The facets of the regions in `order`, mirrored where sign is −1, over θ − centre."""
    p, target = len(scale), 0
    for r in range(len(order)):
        for facet in range(ends[order[r] - 1] if order[r] else 0, ends[order[r]]):
            for t in range(p):
                facets[target, t] = stored[facet, t] * sign[r] / scale[t]
            facets[target, p] = stored[facet, p]
            target += 1


@kernel
def _list_active(order: Ints, sign: Floats, keys: Ints, origin: Ints, start: Ints, active: Ints) -> None:
    """Each region's rows in the user's numbering, ascending."""
    end = 0
    for r in range(len(order)):
        for word in range(keys.shape[1]):
            bits = keys[order[r], word]
            while bits:
                row, bits = word * BITS + lowest_bit(bits), bits & (bits - 1)
                name, place = origin[row ^ 1 if sign[r] < 0 else row], end
                while place > start[r] and active[place - 1] > name:
                    active[place] = active[place - 1]
                    place -= 1
                active[place], end = name, end + 1
        start[r + 1] = end
