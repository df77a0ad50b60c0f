"""The pieces of regions that reach a node.

A piece is a row [FIRST, END, LAW, REGION] of a table: a span of the arena, and whose part it is. A node's pieces are
consecutive rows in order of their law. The next row is its cell, which has no vertices once it is not needed. A label
≥ 0 names a half-space of the partition, or in the cell one of the feasible set. Cuts have labels < 0.
"""

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc.numerics.kernels import inner
from explicit_drmpc.numerics.kernels.lanes import Lanes, larger, load, smaller, spread
from explicit_drmpc.tree._clipping import Arena, Span
from explicit_drmpc.tree._location import ScaledPartition

FIRST, END, LAW, REGION = range(4)


def ranges(first: Ints, counts: Ints) -> Ints:
    """arange(first[i], first[i] + counts[i]) for all i, end to end."""
    indices = np.repeat(first - np.cumsum(counts) + counts, counts)
    indices += np.arange(len(indices))
    return indices


@inner
def span_of(pieces: Ints, row: int) -> Span:
    return pieces[row, FIRST], pieces[row, END]


@inner
def put_piece(pieces: Ints, row: int, span: Span, law: int, region: int) -> None:
    pieces[row, FIRST], pieces[row, END], pieces[row, LAW], pieces[row, REGION] = span[0], span[1], law, region


@inner
def extents(arena: Arena, span: Span, planes: Floats, offset: int) -> tuple[Lanes, Lanes]:
    """The least and the greatest of a·y − b on a polytope, for the planes in WIDTH columns of `planes` (p + 1, ·)."""
    p, vertices, low, high = arena.p, arena.vertices, spread(np.inf), spread(-np.inf)
    for v in range(span[0], span[1], 2):  # two at once, which overlap
        vertex, next_vertex = vertices[v], vertices[v + (v + 1 < span[1])]
        one, other = spread(0.0), spread(0.0)
        for t in range(p):
            one += vertex[t] * load(planes[t], offset)
            other += next_vertex[t] * load(planes[t], offset)
        low, high = smaller(smaller(one, other), low), larger(larger(one, other), high)
    return low - load(planes[p], offset), high - load(planes[p], offset)


@inner
def stand_in(arena: Arena, pieces: Ints, rows: Span, partition: ScaledPartition, limit: float) -> int:
    """The law of one of the pieces that differs least from all their laws, or −1 if it still errs by `limit`."""
    best, laws, outputs = -1, partition.laws, partition.outputs
    for row in range(rows[0], rows[1]):
        law, worst = pieces[row, LAW], 0.0
        if row > rows[0] and law == pieces[row - 1, LAW]:
            continue
        for other in range(rows[0], rows[1]):
            if pieces[other, LAW] != law and worst < limit:
                pair = laws[law], laws[pieces[other, LAW]]
                worst = max(worst, law_gap(arena.vertices, arena.p, span_of(pieces, other), pair, outputs, limit))
        if worst < limit:
            best, limit = law, worst
    return best


@inner
def law_gap(vertices: Floats, p: int, span: Span, laws: tuple[Floats, Floats], outputs: int, limit: float) -> float:
    """The largest difference between two laws on a polytope, or the first one found that reaches `limit`."""
    (law, other), worst = laws, 0.0
    for v in range(span[0], span[1]):
        for i in range(0, outputs * (p + 1), p + 1):
            gap = law[i + p] - other[i + p]
            for t in range(p):
                gap += (law[i + t] - other[i + t]) * vertices[v, t]
            worst = max(worst, abs(gap))
        if worst >= limit:
            break
    return worst
