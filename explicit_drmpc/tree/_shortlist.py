"""Which facet planes are worth scoring at a node."""

from typing import NamedTuple

import numpy as np

from explicit_drmpc._arrays import Floats, Ints, int64
from explicit_drmpc.numerics.kernels import inner
from explicit_drmpc.tree._clipping import Arena, Span, measure, scramble
from explicit_drmpc.tree._pieces import END, FIRST, LAW, span_of
from explicit_drmpc.tree._settings import SETTINGS


class Shortlist(NamedTuple):
    planes: Ints  # the result
    tally: Ints  # (2 P + 2, 2) for the half-space of each name, 2 rows on: its last law + 1, and its count of laws
    seen: Ints  # (P + 2,) the planes whose rows of `tally` are not zero


def new_shortlist(planes: int) -> Shortlist:
    tally, seen = np.zeros((2 * planes + 2, 2), np.int32), np.empty(planes + 2, np.int32)
    return Shortlist(np.empty(SETTINGS.facet_candidates, np.int64), tally, seen)


@inner
def draw_up(shortlist: Shortlist, arena: Arena, pieces: Ints, rows: Span, stride: int, wall: Ints) -> int:
    """List planes that bound the sampled pieces, and return how many.

    Planes with different laws on their two sides come first, and then those that bound the most laws.
    """
    (planes, tally, _), count, parting = shortlist, 0, False
    seen = _tally_laws(shortlist, arena, pieces, rows, stride)
    for entry in range(seen):
        plane = int64(shortlist.seen[entry]) - 1
        below, above = 2 * plane + 2, 2 * plane + 3
        laws = int64(tally[below, 1] + tally[above, 1])
        parts = (tally[below, 1] > 0) & (tally[above, 1] > 0) & ((laws > 2) | (tally[below, 0] != tally[above, 0]))
        tally[below, 0] = tally[below, 1] = tally[above, 0] = tally[above, 1] = 0
        if parts and not parting and stride == 1:  # with all pieces in view, the other planes are of no use
            count, parting = 0, True
        if plane >= 0 and wall[plane] and (parts or not parting):
            # Rank, a random tie-break and the plane in one number, kept in descending order.
            key = (min(laws, 1023) + 1024 * parts) << 48 | (scramble(plane + seen) & 0xFFFF) << 32 | plane
            if count < SETTINGS.facet_candidates or planes[count - 1] < key:
                count = min(count + 1, SETTINGS.facet_candidates)
                place = count - 1
                while place > 0 and planes[place - 1] < key:
                    planes[place] = planes[place - 1]
                    place -= 1
                planes[place] = key
    for c in range(count):
        planes[c] &= 0xFFFFFFFF
    return count


@inner
def _tally_laws(shortlist: Shortlist, arena: Arena, pieces: Ints, rows: Span, stride: int) -> int:
    """Returns the number of planes seen. All cuts share row 0. Labels repeat at random, so no branch rests on one."""
    (_, tally, planes), p, seen, fresh = shortlist, arena.p, 0, arena.crossings
    for row in range(rows[0], rows[1], stride):
        mark, count = pieces[row, LAW] + 1, 0
        step = 1 + (pieces[row, END] - pieces[row, FIRST] > 4 * p)  # every other vertex shows nearly every facet
        for v in range(pieces[row, FIRST], pieces[row, END], step):
            for k in range(p):
                label = int64(arena.vertices[v, p + k]) + 2
                name = label if label > 1 else 0
                fresh[count, 0], count = name, count + (tally[name, 0] != mark)
                tally[name, 0] = mark
        for entry in range(count):
            name = fresh[entry, 0]
            planes[seen], seen = name >> 1, seen + (tally[name, 1] | tally[name ^ 1, 1] == 0)
            tally[name, 1] += 1
    return seen


@inner
def any_dividing_facet(arena: Arena, pieces: Ints, rows: Span, planes: Floats) -> int:
    """The last resort: search all the pieces' planes for one with vertices on both sides. −1 if there is none."""
    p = arena.p
    for owner in range(rows[0], rows[1]):
        for entry in range(pieces[owner, FIRST] * p, pieces[owner, END] * p):
            plane, below, above = int64(arena.vertices[entry // p, p + entry % p]) >> 1, False, False
            for row in range(rows[0], rows[1] if plane >= 0 else 0):
                low, high = measure(arena, span_of(pieces, row), planes[plane], 0.0)
                below, above = below | (low < -SETTINGS.on_plane), above | (high > SETTINGS.on_plane)
                if below & above:
                    return plane
    return -1
