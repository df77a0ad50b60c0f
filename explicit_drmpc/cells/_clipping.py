"""Cutting a polytope with a plane, with no tolerance.

Every polytope is kept simple: a vertex lies on exactly p facets and has p edges, one leaving each facet. A corner
where more facets meet is several vertices at one place. A cut then needs only a side for each vertex, and any choice
of sides gives a closed surface again, so rounding can move a vertex by an ulp but never lose one.

A polytope is the rows first..first + count of two arrays:

    points[v]        the vertex
    links[v, j]      where its edge j ends: (vertex − first) << SLOT_BITS | the number of that edge there
    links[v, p + j]  a label for the facet that edge j leaves
"""

from typing import NamedTuple

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc.cells._settings import SETTINGS
from explicit_drmpc.errors import LimitReached
from explicit_drmpc.numerics.kernels import inner

SLOT_BITS = 5
SLOT_MASK = (1 << SLOT_BITS) - 1
_VERTEX_MASK = (1 << 31 - SLOT_BITS) - 1


class Arena(NamedTuple):
    """Room for polytopes, one after the other."""

    points: Floats
    links: Ints
    heights: Floats  # of one polytope's vertices, above the plane that was last measured
    places: Ints  # where a cut puts each of them

    def enlarged(self, vertices: int, used: int) -> "Arena":
        """A new arena that begins with the first `used` vertices of this one."""
        arena = new_arena(vertices, self.points.shape[1])
        arena.points[:used], arena.links[:used] = self.points[:used], self.links[:used]
        return arena


def new_arena(vertices: int, dimension: int) -> Arena:
    if vertices * (16 * dimension + 12) > SETTINGS.max_work_bytes:
        raise LimitReached(
            f"The cells of this table have too many vertices to list in {dimension} dimensions. "
            "Compile a smaller problem: a shorter horizon, fewer limits or a [domain]."
        )
    links = np.empty((vertices, 2 * dimension), np.int32)
    return Arena(np.empty((vertices, dimension)), links, np.empty(vertices), np.empty(vertices, np.int32))


@inner
def has_room(arena: Arena, top: int, count: int) -> bool:
    """Whether both parts of a polytope fit above `top`. Each of its count·p/2 edges may add a vertex to each."""
    return top + count * (arena.points.shape[1] + 2) <= len(arena.points)


@inner
def measure(arena: Arena, first: int, count: int, planes: Floats, plane: int) -> tuple[float, float]:
    """Store a·θ − b for each vertex, and return the least and the greatest."""
    points, row, low, high = arena.points[first:], planes[plane], np.inf, -np.inf
    for v in range(count):
        arena.heights[v] = value = height(row, points[v])
        low, high = min(low, value), max(high, value)
    return low, high


@inner
def height(plane: Floats, point: Floats) -> float:
    """a·θ − b."""
    total = -plane[len(point)]
    for j in range(len(point)):
        total += plane[j] * point[j]
    return total


@inner
def copy(source: Arena, first: int, count: int, target: Arena, to: int) -> None:
    points, links = source.points[first:], source.links[first:]
    to_points, to_links = target.points[to:], target.links[to:]
    for v in range(count):
        for j in range(points.shape[1]):
            to_points[v, j] = points[v, j]
        for j in range(links.shape[1]):
            to_links[v, j] = links[v, j]


@inner
def clip(arena: Arena, first: int, count: int, sign: float, level: float, to: int) -> int:
    """Write the part with sign × height ≤ level at `to`, and return its number of vertices. O(count · p²)."""
    points, links, heights, place = arena.points[first:], arena.links[first:], arena.heights, arena.places
    new_points, new_links, p = arena.points[to:], arena.links[to:], arena.points.shape[1]
    kept, label = 0, 0
    for v in range(count):
        place[v] = -1
        if sign * heights[v] <= level:
            place[v] = kept
            kept += 1
            for j in range(p, 2 * p):
                label = max(label, links[v, j] + 1)

    total = kept
    for v in range(count):
        new = place[v]
        if new < 0:
            continue
        for j in range(p):
            new_points[new, j], new_links[new, p + j] = points[v, j], links[v, p + j]
            end = _vertex(links[v, j])
            if place[end] >= 0:
                new_links[new, j] = place[end] << SLOT_BITS | links[v, j] & SLOT_MASK
                continue
            share = (sign * level - heights[v]) / (heights[end] - heights[v])
            for i in range(p):
                new_points[total, i] = points[v, i] + share * (points[end, i] - points[v, i])
                new_links[total, i], new_links[total, p + i] = -1, links[v, p + i]
            new_links[total, j], new_links[total, p + j] = new << SLOT_BITS | j, label
            new_links[new, j] = total << SLOT_BITS | j
            total += 1

    for v in range(count):
        if place[v] >= 0:
            for j in range(p):
                if place[_vertex(links[v, j])] < 0:
                    _join(links, new_links, place, v, j)
    return total


@inner
def _join(links: Ints, new_links: Ints, place: Ints, vertex: int, edge: int) -> None:
    """Find the neighbours of the new vertex on a cut edge, by walking round each 2-face through what was cut off."""
    p = links.shape[1] // 2
    new = _vertex(new_links[place[vertex], edge])
    for side in range(p):
        if new_links[new, side] >= 0:
            continue
        link, facet = links[vertex, edge], links[vertex, p + side]
        while True:
            at, arrived, leave = _vertex(link), link & SLOT_MASK, 0
            for j in range(p):
                leave += j * (links[at, p + j] == facet)
            if place[at] >= 0:
                break
            link, facet = links[at, leave], links[at, p + arrived]
        partner = _vertex(new_links[place[at], arrived])
        new_links[new, side] = partner << SLOT_BITS | leave
        new_links[partner, leave] = new << SLOT_BITS | side


@inner
def _vertex(link: int) -> int:
    """The mask tells the compiler that this index is not negative, which saves a test at each use."""
    return link >> SLOT_BITS & _VERTEX_MASK
