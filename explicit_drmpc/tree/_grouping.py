"""Finding the planes and the laws that several regions have in common."""

import numpy as np

from explicit_drmpc._arrays import Floats, Ints, int64
from explicit_drmpc.numerics.kernels import bare, kernel
from explicit_drmpc.tree._clipping import scramble, table_size
from explicit_drmpc.tree._pieces import law_gap
from explicit_drmpc.tree._settings import SETTINGS


def first_alike(rows: Floats, tolerance: float) -> Ints:
    """For each row, the first one within `tolerance` in every entry that is itself such a first. Costs O(rows).

    Rows are hashed on a grid much coarser than the tolerance. The rare pair astride a grid line stays apart.
    """
    first = np.empty(len(rows), np.int64)
    _find_firsts(np.ascontiguousarray(rows), tolerance, np.full(table_size(len(rows)), -1, np.int64), first)
    return first


@kernel
def _find_firsts(given: Floats, tolerance: float, slots: Ints, first: Ints) -> None:
    rows, table, width, mask = bare(given), bare(slots), given.shape[1], len(slots) - 1
    for i in range(len(given)):
        key = 0
        for j in range(width):
            key = scramble(key + int64(np.floor(rows[i, j] / (1024 * tolerance) + 0.382)))
        slot = key & mask
        while table[slot] >= 0:
            gap = 0.0
            for j in range(width):
                gap = max(gap, abs(rows[i, j] - rows[table[slot], j]))
            if gap <= tolerance:
                break
            slot = (slot + 1) & mask
        if table[slot] < 0:
            table[slot] = i
        bare(first)[i] = table[slot]


def group_laws(laws: Floats, vertices: Floats, start: Ints, radii: Floats) -> Ints:
    """For each region, the region whose law it takes: the widest whose law has the same values on its vertices."""
    owner, pending, flat = np.arange(len(laws)), np.argsort(-radii, kind="stable"), laws.reshape(len(laws), -1)
    tolerance = SETTINGS.similar_law
    while len(pending) and tolerance > SETTINGS.same_plane:
        offered = pending[first_alike(flat[pending], tolerance)]
        agrees = np.empty(len(pending), np.int64)
        _compare(flat, vertices, laws.shape[2] - 1, start, np.column_stack([pending, offered]), agrees)
        owner[pending[agrees > 0]] = offered[agrees > 0]
        pending, tolerance = pending[owner[pending] != offered], tolerance / 10
    return owner


@kernel
def _compare(laws: Floats, vertices: Floats, p: int, start: Ints, pairs: Ints, agrees: Ints) -> None:
    """Whether the second region's law serves for the first."""
    for i in range(len(pairs)):
        region, other = bare(pairs)[i, 0], bare(pairs)[i, 1]
        span, both = (bare(start)[region], bare(start)[region + 1]), (bare(laws)[region], bare(laws)[other])
        gap = law_gap(bare(vertices), p, span, both, laws.shape[1] // (p + 1), SETTINGS.same_law)
        bare(agrees)[i] = gap < SETTINGS.same_law
