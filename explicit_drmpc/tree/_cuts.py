"""Choosing the plane that divides a node.

The load of a node is its count of laws, plus a little for each piece. Of a shortlist of facet planes and one plane
across each axis, the cut is the one with the least sum of fourth powers of the loads of its two sides. A lower power
prefers peeling off one law at a time, which gives slightly smaller but far deeper trees. Candidates are scored side by
side, one in each lane, on a sample of the node's pieces.
"""

from typing import NamedTuple

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc.numerics.kernels import inner
from explicit_drmpc.numerics.kernels.lanes import WIDTH, copy, if_greater, larger, load, padded, smaller, spread, store
from explicit_drmpc.tree._clipping import Arena, Span
from explicit_drmpc.tree._location import ScaledPartition
from explicit_drmpc.tree._pieces import END, FIRST, LAW, extents, span_of
from explicit_drmpc.tree._settings import SETTINGS
from explicit_drmpc.tree._shortlist import Shortlist, any_dividing_facet, draw_up, new_shortlist

_LAWS_BELOW, _LAWS_ABOVE, _BELOW, _ABOVE, _POSITION = range(5)  # rows of `counts`


class Scoring(NamedTuple):
    shortlist: Shortlist
    candidates: Floats  # (p + 1, ·) a plane in each column
    counts: Floats  # (5, ·) for each candidate, the laws and the pieces on each side; or for each position, the loads
    spans: Floats  # (2 · laws, p) the corners of the box around each sampled law
    loads: Floats  # (laws,)


def new_scoring(planes: int, p: int) -> Scoring:
    most, laws = max(SETTINGS.facet_candidates + p, 2 * SETTINGS.axis_positions), SETTINGS.sampled_pieces
    return Scoring(new_shortlist(planes), padded(p + 1, most), padded(5, most), padded(2 * laws, p), np.empty(laws))


@inner
def choose_cut(
    scoring: Scoring, arena: Arena, pieces: Ints, rows: Span, partition: ScaledPartition, cut: Floats
) -> float:
    """Write the best plane to `cut`, and return the share of the laws on its fuller side; inf if no plane divides."""
    p, planes, candidates, counts = arena.p, partition.planes, scoring.candidates, scoring.counts
    stride, sampled, laws = (rows[1] - rows[0] - 1) // SETTINGS.sampled_pieces + 1, 0, 0
    for row in range(rows[0], rows[1], stride):
        sampled, laws = sampled + 1, laws + (row == rows[0] or pieces[row, LAW] != pieces[row - stride, LAW])
    count = facets = draw_up(scoring.shortlist, arena, pieces, rows, stride, partition.wall)
    if laws > SETTINGS.few_laws or facets == 0:
        _box_laws(scoring, arena, pieces, rows, stride)
        count += p
    for c in range(count):
        for t in range(p + 1):
            candidates[t, c] = planes[scoring.shortlist.planes[c], t] if c < facets else 1.0 * (t == c - facets)
        if c >= facets:
            candidates[p, c] = _best_position(scoring, laws, c - facets)
    for c in range(0, count, WIDTH):
        _count_sides(scoring, arena, pieces, rows, stride, c)
    best, least = -1, np.inf
    for c in range(count):
        below, above = counts[_BELOW, c], counts[_ABOVE, c]
        weight = SETTINGS.piece_weight
        cost = _cost(counts[_LAWS_BELOW, c] + weight * below, counts[_LAWS_ABOVE, c] + weight * above)
        # A cut that is no facet must leave out a piece on each side, or such cuts could go on for ever.
        if (below > 0) & (above > 0) & ((c < facets) | ((below < sampled) & (above < sampled))) & (cost < least):
            best, least = c, cost
    if best < 0:
        plane = any_dividing_facet(arena, pieces, rows, planes)
        if plane >= 0:
            copy(planes[plane], cut, p + 1)
        return 1.0 if plane >= 0 else np.inf
    for t in range(p + 1):
        cut[t] = candidates[t, best]
    return max(counts[_LAWS_BELOW, best], counts[_LAWS_ABOVE, best]) / laws


@inner
def _cost(below: float, above: float) -> float:
    return (below * below) * (below * below) + (above * above) * (above * above)


@inner
def _count_sides(scoring: Scoring, arena: Arena, pieces: Ints, rows: Span, stride: int, offset: int) -> None:
    laws_below = laws_above = below = above = law_is_below = law_is_above = spread(0.0)
    for row in range(rows[0], rows[1], stride):
        low, high = extents(arena, span_of(pieces, row), scoring.candidates, offset)
        is_below = if_greater(-SETTINGS.on_plane, low, 1.0, 0.0)
        is_above = if_greater(high, SETTINGS.on_plane, 1.0, 0.0)
        below, above = below + is_below, above + is_above
        law_is_below, law_is_above = larger(is_below, law_is_below), larger(is_above, law_is_above)
        if row + stride >= rows[1] or pieces[row + stride, LAW] != pieces[row, LAW]:
            laws_below, laws_above = laws_below + law_is_below, laws_above + law_is_above
            law_is_below = law_is_above = spread(0.0)
    store(scoring.counts[_LAWS_BELOW], offset, laws_below)
    store(scoring.counts[_LAWS_ABOVE], offset, laws_above)
    store(scoring.counts[_BELOW], offset, below)
    store(scoring.counts[_ABOVE], offset, above)


@inner
def _box_laws(scoring: Scoring, arena: Arena, pieces: Ints, rows: Span, stride: int) -> None:
    for t in range(0, arena.p, WIDTH):
        law, low, high, weight = 0, spread(np.inf), spread(-np.inf), 1.0
        for row in range(rows[0], rows[1], stride):
            for v in range(pieces[row, FIRST], pieces[row, END]):
                point = load(arena.flat, v * 2 * arena.p + t)
                low, high = smaller(point, low), larger(point, high)
            weight += SETTINGS.piece_weight
            if row + stride >= rows[1] or pieces[row + stride, LAW] != pieces[row, LAW]:
                store(scoring.spans[2 * law], t, low)
                store(scoring.spans[2 * law + 1], t, high)
                scoring.loads[law] = weight
                law, low, high, weight = law + 1, spread(np.inf), spread(-np.inf), 1.0


@inner
def _best_position(scoring: Scoring, laws: int, axis: int) -> float:
    """The end of a law's span along an axis at which a cut costs least."""
    counts, spans, loads, count = scoring.counts, scoring.spans, scoring.loads, 0
    for law in range(0, laws, (laws - 1) // SETTINGS.axis_positions + 1):
        counts[_POSITION, count], counts[_POSITION, count + 1] = spans[2 * law, axis], spans[2 * law + 1, axis]
        count += 2
    for c in range(0, count, WIDTH):
        position, below, above = load(counts[_POSITION], c), spread(0.0), spread(0.0)
        for law in range(laws):
            below += if_greater(position, spans[2 * law, axis] + SETTINGS.on_plane, loads[law], 0.0)
            above += if_greater(spans[2 * law + 1, axis] - SETTINGS.on_plane, position, loads[law], 0.0)
        store(counts[_BELOW], c, below)
        store(counts[_ABOVE], c, above)
    best, least = 0.0, np.inf
    for c in range(count):
        cost = _cost(counts[_BELOW, c], counts[_ABOVE, c])
        if (counts[_BELOW, c] > 0) & (counts[_ABOVE, c] > 0) & (cost < least):
            best, least = counts[_POSITION, c], cost
    return best
