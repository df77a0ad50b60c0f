"""Cutting polytopes that are stored as vertices.

A vertex in p dimensions is 2 p numbers: its place, and the labels of the p planes that meet in it. Two vertices share
an edge when they share p − 1 labels. A vertex that lies on a cut is removed, and made again on each edge that leads to
a kept vertex. So every polytope stays simple however degenerate the partition is, and the only numerical decision is
the side of a vertex.
"""

from typing import NamedTuple

import numpy as np

from explicit_drmpc._arrays import Floats, Ints, int64
from explicit_drmpc.numerics.kernels import inner
from explicit_drmpc.numerics.kernels.lanes import WIDTH, if_greater, lane_numbers, load, store
from explicit_drmpc.tree._settings import SETTINGS

TOP, FULL = range(2)  # entries of `state`

_ENTERED = 1 << 48
_FEW = 64  # vertices, for which a sparse hash table still fits in the cache

Span = tuple[int, int]  # a polytope's first vertex in the arena, and the one after its last


class Arena(NamedTuple):
    """New polytopes go on TOP. One that does not fit comes out empty and sets FULL, and the caller starts again."""

    p: int
    room: int  # for vertices
    most: int  # vertices of one polytope
    state: Ints
    vertices: Floats  # (room, 2 p)
    flat: Floats  # the same numbers and a few more, for lanes, which run over the end of a row
    heights: Floats  # (most,) of the polytope last measured
    order: Ints  # (most + p,) scratch
    edges: Ints  # (·, 2) a hash table, zero between uses: an edge's name, and one of its ends + _ENTERED
    taken: Ints  # its slots in use
    crossings: Ints  # (·, 2) the ends of the edges that a cut meets; an end is vertex << 8 | label's place << 2 | side


def new_arena(vertices: Floats, room: int, most: int) -> Arena:
    """One that starts with the given vertices (V, 2 p)."""
    p, flat = vertices.shape[1] // 2, np.empty(room * vertices.shape[1] + 2 * WIDTH)
    flat[: vertices.size] = vertices.ravel()
    tables = (
        np.zeros((table_size(p * max(most, 8 * _FEW)), 2), np.int64),
        np.empty(most * p, np.int64),
        np.empty((most * p + 1, 2), np.int64),
    )
    state = np.array([len(vertices), 0], np.int64)
    rows = flat[: room * 2 * p].reshape(room, 2 * p)
    return Arena(p, room, most, state, rows, flat, np.empty(most), np.empty(most + p, np.int64), *tables)


@inner
def scramble(value: int) -> int:
    """A hash whose sums do not collide, so that a set of labels can be named by the sum over its members."""
    value = (int64(value) + 0x2545F491) * 0x5851F42D4C957F2D
    value = (value ^ (value >> 29)) * 0x14057B7EF767814F
    return value ^ (value >> 32)


@inner
def table_size(entries: int) -> int:
    size = 16
    while size < 2 * entries:
        size *= 2
    return size


@inner
def measure(arena: Arena, span: Span, plane: Floats, shift: float) -> tuple[float, float]:
    """Put a·y − b − shift into `heights`, and return the least and the greatest."""
    p, vertices, low, high = arena.p, arena.vertices, np.inf, -np.inf
    for v in range(span[1] - span[0]):
        height = -plane[p] - shift
        for t in range(p):
            height += plane[t] * vertices[span[0] + v, t]
        arena.heights[v] = height
        low, high = (height if height < low else low), (height if height > high else high)
    return low, high


@inner
def find_crossings(arena: Arena, span: Span, tolerance: float) -> int:
    """List the edges whose ends are not alike: below the measured plane, on it or above. Costs O(V p)."""
    p, heights, order, edges, count, balance = arena.p, arena.heights, arena.order, arena.edges, span[1] - span[0], 0.0
    for v in range(count):
        balance += (1.0 if heights[v] > tolerance else 0.0) - (1.0 if heights[v] < -tolerance else 0.0)
    # The fuller side comes last, and only looks its edges up.
    sign, entered, last = (1.0 if balance > 0 else -1.0), 0, count - 1
    for v in range(count):
        order[entered] = order[last] = v
        is_late = int64(sign * heights[v] > tolerance)
        entered, last = entered + 1 - is_late, last - is_late
    mask, found, taken = table_size(p * entered * (8 if entered < _FEW else 1)) - 1, 0, arena.taken
    for i in range(count):
        v, name = order[i], int64(1)  # so that the one edge of an interval is not named 0, the empty slot
        for k in range(p):
            order[count + k] = scramble(int64(arena.vertices[span[0] + v, p + k]))
            name += order[count + k]
        side = int64(heights[v] > tolerance) + int64(heights[v] >= -tolerance)
        for k in range(p):
            edge, end = name - order[count + k], v << 8 | k << 2 | side
            slot = edge & mask
            # One test for "empty or found": which of the two it is cannot be predicted.
            while min(np.uint64(edges[slot, 0]), np.uint64(edges[slot, 0] ^ edge)) != 0:
                slot = (slot + 1) & mask
            other = edges[slot, 1]
            crosses = (other != 0) & (other & 3 != side)
            arena.crossings[found, 0], arena.crossings[found, 1], found = end, other - _ENTERED, found + crosses
            if i < entered:
                edges[slot, 0], edges[slot, 1], taken[i * p + k] = edge, 0 if crosses else end + _ENTERED, slot
            else:  # an edge is crossed once, even if rounding gave it more than two ends
                edges[slot, 1] = 0
    for entry in range(entered * p):
        edges[taken[entry], 0] = edges[taken[entry], 1] = 0
    return found


@inner
def write_side(arena: Arena, span: Span, crossings: int, sign: float, tolerance: float, label: int) -> Span:
    """After `find_crossings`: the part where sign × height ≤ 0."""
    p, flat, heights, first = arena.p, arena.flat, arena.heights, arena.state[TOP]
    if first + span[1] - span[0] + crossings >= arena.room:
        arena.state[FULL] = 1
        return first, first
    to = first
    for v in range(span[1] - span[0]):
        for t in range(0, 2 * p, WIDTH):
            store(flat, to * 2 * p + t, load(flat, (span[0] + v) * 2 * p + t))
        to += sign * heights[v] < -tolerance
    for crossing in range(crossings):
        kept = int64(sign * heights[arena.crossings[crossing, 0] >> 8] >= -tolerance)
        end, other = arena.crossings[crossing, kept], arena.crossings[crossing, 1 - kept] >> 8
        near, far = sign * heights[end >> 8], sign * heights[other]
        back = (far if far > 0 else 0.0) / (far - near)
        for t in range(0, 2 * p, WIDTH):
            inside = load(flat, (span[0] + (end >> 8)) * 2 * p + t)
            outside = load(flat, (span[0] + other) * 2 * p + t)
            between = outside + back * (inside - outside)
            store(flat, to * 2 * p + t, if_greater(p - t, lane_numbers(), between, inside))
        arena.vertices[to, p + (end >> 2 & 63)] = label
        to += near < -tolerance
    if to - first > arena.most:
        arena.state[FULL], to = 1, first
    arena.state[TOP] = to
    return first, to


@inner
def move_down(arena: Arena, span: Span, first: int) -> Span:
    """Move the polytope on top to `first`, and free all between. One that lies below `first` stays."""
    if span[0] < first:
        return span
    for t in range(0, (span[1] - span[0]) * 2 * arena.p, WIDTH):
        store(arena.flat, first * 2 * arena.p + t, load(arena.flat, span[0] * 2 * arena.p + t))
    arena.state[TOP] = first + span[1] - span[0]
    return first, arena.state[TOP]


@inner
def carve(arena: Arena, span: Span, planes: Floats, names: Ints, among: Span, slack: float) -> Span:
    """Clip by the half-spaces names[among], skipping those that are passed by at most `slack`.

    The name 2 i is the side a·y ≤ b of planes[i], and 2 i + 1 is its other side. Names become the labels.
    """
    first = arena.state[TOP]
    for entry in range(among[0], among[1]):
        name = int64(names[entry])
        low, high = measure(arena, span, planes[name >> 1], 0.0)
        if (-low if name & 1 else high) > slack:
            crossings = find_crossings(arena, span, SETTINGS.on_plane)
            span = write_side(arena, span, crossings, 1.0 - 2 * (name & 1), SETTINGS.on_plane, name)
            span = move_down(arena, span, first)
    return span
