"""From the ledger to regions in the user's units, in an order that does not depend on how the work was shared."""

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc._kernels import kernel
from explicit_drmpc.mpqp._expansion import BOUNDARY
from explicit_drmpc.mpqp._keys import BITS
from explicit_drmpc.mpqp._least_distance import Reduction
from explicit_drmpc.mpqp._ledger import Ledger
from explicit_drmpc.mpqp._settings import SETTINGS
from explicit_drmpc.records import Regions


def assemble(ledger: Ledger, reduction: Reduction) -> tuple[Regions, Floats]:
    """The regions, each followed by its mirror image if it has one, and their outputs (R, q, p + 1)."""
    keys, centre, scale, symmetric = ledger.region_keys, reduction.centre, reduction.scale, ledger.symmetric
    order = np.lexsort(keys.T)
    sign = np.ones(ledger.regions)
    if symmetric:  # the empty active set comes first, and is its own image
        order, sign[2::2] = np.repeat(order, 2)[1:], -1.0
    facet_start, facets, active_start, active = _gather(
        order, sign, keys, ledger.facet_ends, ledger.facets.buffer, reduction.origin
    )
    balls = ledger.balls.buffer[order]
    outputs = ledger.outputs.buffer[order].reshape(len(order), *reduction.offset.shape)
    outputs[:, :, -1] *= sign[:, None]
    outputs += reduction.offset
    outputs[:, :, :-1] /= scale
    outputs[:, :, -1] -= outputs[:, :, :-1] @ centre
    feasible = _feasible_set(ledger)
    for rows in (facets, feasible):
        rows[:, :-1] /= scale
        rows[:, -1] += rows[:, :-1] @ centre
    centres = balls[:, :-1] * sign[:, None] * scale + centre
    regions = Regions(
        scale, facet_start, facets, active_start, active, centres, balls[:, -1].copy(), feasible, symmetric
    )
    return regions, outputs


def _feasible_set(ledger: Ledger) -> Floats:
    """One copy of each bounding plane. Many regions report the same one, each with its own rounding."""
    rows = np.concatenate([ledger.facets.filled[ledger.crossings.filled == BOUNDARY], ledger.cuts.filled])
    direction = np.cos(np.arange(1.0, rows.shape[1] + 1) ** 2)
    if ledger.symmetric:
        rows[(rows[:, :-1] * direction[:-1]).sum(axis=1) < 0, :-1] *= -1
    position = (rows * direction).sum(axis=1)
    order = np.lexsort((*rows.T, position))
    rows = _drop_repeats(rows[order], position[order])
    if ledger.symmetric:
        rows = np.repeat(rows, 2, axis=0)
        rows[1::2, :-1] *= -1
    return rows


@kernel
def _drop_repeats(rows: Floats, position: Floats) -> Floats:
    """`position` ascends, and changes by no more than the 1-norm of a change in its row."""
    kept = 0
    for row in range(len(rows)):
        earlier, gap = kept - 1, np.inf
        while earlier >= 0 and position[row] - position[earlier] <= SETTINGS.same_plane < gap:
            gap = 0.0
            for t in range(rows.shape[1]):
                gap += abs(rows[row, t] - rows[earlier, t])
            earlier -= 1
        if gap > SETTINGS.same_plane:
            position[kept] = position[row]
            for t in range(rows.shape[1]):
                rows[kept, t] = rows[row, t]
            kept += 1
    return rows[:kept]


@kernel
def _gather(
    order: Ints, sign: Floats, keys: Ints, facet_ends: Ints, stored: Floats, origin: Ints
) -> tuple[Ints, Floats, Ints, Ints]:
    facet_start, active_start = np.zeros(len(order) + 1, np.int64), np.zeros(len(order) + 1, np.int64)
    for r in range(len(order)):
        source, count = order[r], 0
        facet_start[r + 1] = facet_start[r] + facet_ends[source] - (facet_ends[source - 1] if source else 0)
        for word in range(keys.shape[1]):
            bits = keys[source, word]
            while bits:
                bits, count = bits & (bits - 1), count + 1
        active_start[r + 1] = active_start[r] + count
    p = stored.shape[1] - 1
    facets, active = np.empty((facet_start[-1], p + 1)), np.empty(active_start[-1], np.int32)
    for r in range(len(order)):
        source, end = order[r], active_start[r]
        shift = facet_ends[source] - facet_start[r + 1]
        for facet in range(facet_start[r], facet_start[r + 1]):
            for t in range(p + 1):
                facets[facet, t] = stored[facet + shift, t] * (sign[r] if t < p else 1.0)
        for word in range(keys.shape[1]):
            bits, row = keys[source, word], word * BITS
            while bits:
                if bits & 1:
                    name, place = origin[row ^ 1 if sign[r] < 0 else row], end
                    while place > active_start[r] and active[place - 1] > name:
                        active[place] = active[place - 1]
                        place -= 1
                    active[place], end = name, end + 1
                bits, row = bits >> 1, row + 1
    return facet_start, facets, active_start, active
