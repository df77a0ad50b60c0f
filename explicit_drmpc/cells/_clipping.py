"""Cutting a polytope with a plane, with no tolerance.

Every polytope is kept simple: a vertex lies on exactly p facets and has p edges, one leaving each facet. A corner
where more facets meet is several vertices at one place. A cut then needs only a side for each vertex, and any choice
of sides gives a closed surface again, so rounding can move a vertex by an ulp but never lose one.

A polytope is the rows first..first + count of two arrays:

    points[v]        the vertex
    links[v, j]      where its edge j ends: (vertex − first) << SLOT_BITS | the number of that edge there
    links[v, p + j]  a label for the facet that edge j leaves
"""

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc._kernels import inner
from explicit_drmpc.cells._settings import SETTINGS
from explicit_drmpc.errors import LimitReached

SLOT_BITS = 5
SLOT_MASK = (1 << SLOT_BITS) - 1

Arena = tuple[Floats, Ints, Floats, Ints]  # points, links, and a height and a new place for each vertex


def new_arena(vertices: int, dimension: int) -> Arena:
    if vertices * (16 * dimension + 12) > SETTINGS.max_work_bytes:
        raise LimitReached(
            f"The cells of this table have too many vertices to list in {dimension} dimensions. "
            "Compile a smaller problem: a shorter horizon, fewer limits or a [domain]."
        )
    links = np.empty((vertices, 2 * dimension), np.int32)
    return np.empty((vertices, dimension)), links, np.empty(vertices), np.empty(vertices, np.int32)


@inner
def has_room(points: Floats, top: int, count: int) -> bool:
    """Whether both parts of a polytope fit above `top`. Each of its count·p/2 edges may add a vertex to each."""
    return top + count * (points.shape[1] + 2) <= len(points)


@inner
def measure(points: Floats, first: int, count: int, planes: Floats, plane: int, heights: Floats) -> tuple[float, float]:
    """Store a·θ − b for each vertex, and return the least and the greatest."""
    p = points.shape[1]
    low, high = np.inf, -np.inf
    for v in range(count):
        height = -planes[plane, p]
        for j in range(p):
            height += planes[plane, j] * points[first + v, j]
        heights[v] = height
        low, high = min(low, height), max(high, height)
    return low, high


@inner
def copy(points: Floats, links: Ints, first: int, count: int, to_points: Floats, to_links: Ints, to: int) -> None:
    for v in range(count):
        for j in range(points.shape[1]):
            to_points[to + v, j] = points[first + v, j]
        for j in range(links.shape[1]):
            to_links[to + v, j] = links[first + v, j]


@inner
def clip(arena: Arena, first: int, count: int, sign: float, level: float, to: int) -> int:
    """Write the part with sign × height ≤ level at `to`, and return its number of vertices. O(count · p²)."""
    points, links, heights, place = arena
    p = points.shape[1]
    kept, label = 0, 0
    for v in range(count):
        place[v] = -1
        if sign * heights[v] <= level:
            place[v] = kept
            kept += 1
            for j in range(p):
                label = max(label, links[first + v, p + j] + 1)

    total = kept
    for v in range(count):
        if place[v] < 0:
            continue
        old, new = first + v, to + place[v]
        for j in range(p):
            points[new, j] = points[old, j]
            links[new, p + j] = links[old, p + j]
            end = links[old, j] >> SLOT_BITS
            if place[end] >= 0:
                links[new, j] = place[end] << SLOT_BITS | links[old, j] & SLOT_MASK
                continue
            share = (sign * level - heights[v]) / (heights[end] - heights[v])
            for i in range(p):
                points[to + total, i] = points[old, i] + share * (points[first + end, i] - points[old, i])
                links[to + total, i] = -1
                links[to + total, p + i] = links[old, p + i]
            links[to + total, j] = place[v] << SLOT_BITS | j
            links[to + total, p + j] = label
            links[new, j] = total << SLOT_BITS | j
            total += 1

    for v in range(count):
        if place[v] >= 0:
            for j in range(p):
                if links[to + place[v], j] >> SLOT_BITS >= kept:
                    _join(links, place, first, to, v, j)
    return total


@inner
def _join(links: Ints, place: Ints, first: int, to: int, vertex: int, edge: int) -> None:
    """Find the neighbours of the new vertex on a cut edge, by walking round each 2-face through what was cut off."""
    p = links.shape[1] // 2
    new = links[to + place[vertex], edge] >> SLOT_BITS
    for side in range(p):
        if links[to + new, side] >= 0:
            continue
        at, leave, other = vertex, edge, side
        while True:
            facet, link = links[first + at, p + other], links[first + at, leave]
            at, other, leave = link >> SLOT_BITS, link & SLOT_MASK, 0
            while links[first + at, p + leave] != facet:
                leave += 1
            if place[at] >= 0:
                break
        partner = links[to + place[at], other] >> SLOT_BITS
        links[to + new, side] = partner << SLOT_BITS | leave
        links[to + partner, leave] = new << SLOT_BITS | side
