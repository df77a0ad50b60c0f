"""Which facets of the feasible set a node has to test.

A node carries names of half-spaces of `boundary` such that, within its cell, they alone give the feasible set.
"""

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc._kernels import allocating, inner
from explicit_drmpc.tree._clipping import carve, height
from explicit_drmpc.tree._pieces import Pieces, copy_vertices
from explicit_drmpc.tree._settings import SETTINGS

_REACH = SETTINGS.facet_reach
_SLACK = SETTINGS.facet_slack
_EXACT_WORK = SETTINGS.exact_filter_work


@allocating
def nearby_facets(pieces: Pieces, boundary: Floats, facets: Ints) -> Ints:
    """Drop the facets that the cell does not pass or that no piece comes near. The set is convex, so those are idle."""
    n, p = len(pieces.law), boundary.shape[1] - 1
    points, cell = pieces.points[: pieces.start[n]], pieces.points[pieces.start[n] : pieces.start[n + 1]]
    box = np.empty((2, p))
    for j in range(p):
        low, high = np.inf, -np.inf
        for v in range(len(points)):
            low, high = min(low, points[v, j]), max(high, points[v, j])
        box[0, j], box[1, j] = low, high
    kept, count = np.empty(len(facets), np.int32), 0
    for name in facets:
        row = boundary[name >> 1]
        corner = -row[p]
        for j in range(p):
            corner += max(row[j] * box[0, j], row[j] * box[1, j])
        if corner > -_REACH and (len(cell) == 0 or _passes(cell, row, _SLACK)):
            kept[count] = name
            count += 1
    if count * len(points) <= _EXACT_WORK:
        candidates, count = count, 0
        for i in range(candidates):
            kept[count] = kept[i]
            count += _passes(points, boundary[kept[i] >> 1], -_REACH)
    return kept[:count]


@inner
def _passes(points: Floats, row: Floats, slack: float) -> bool:
    for v in range(len(points)):  # noqa: SIM110 (numba has no generator expressions)
        if height(points, v, row) > slack:
            return True
    return False


@allocating
def settle(pieces: Pieces, law: int, boundary: Floats, facets: Ints) -> tuple[Pieces, Ints]:
    """For a node with one law: the feasible part of its cell as its only piece, and the facets that bound that."""
    first, last = pieces.start[len(pieces.law)], pieces.start[len(pieces.law) + 1]
    points, labels = carve(pieces.points[first:last], pieces.labels[first:last], boundary, facets, _SLACK)
    vertices, p = points.shape
    kept, count = np.empty(len(facets), np.int32), 0
    for name in facets:
        bounds = vertices == 0  # too thin to tell, so every facet stays
        for v in range(vertices):
            for k in range(p):
                bounds |= labels[v, k] == name
        kept[count] = name
        count += bounds
    size = vertices + last - first
    new = Pieces(np.empty((size, p)), np.empty((size, p), np.int32), np.empty(3, np.int64), np.empty(1, np.int64))
    new.start[0], new.start[1], new.start[2], new.law[0] = 0, vertices, size, law
    copy_vertices(points, labels, new.points, new.labels)
    copy_vertices(pieces.points[first:last], pieces.labels[first:last], new.points[vertices:], new.labels[vertices:])
    return new, kept[:count]


@allocating
def faces(pieces: Pieces, facets: Ints) -> Pieces:
    """The boundary facets of a settled node, each as a piece with a law of its own, for a cut to share them out."""
    points, labels = pieces.points, pieces.labels
    p, size, count = points.shape[1], pieces.start[1] * points.shape[1], len(facets)
    new = Pieces(
        np.empty((size, p)), np.empty((size, p), np.int32), np.empty(count + 2, np.int64), np.empty(count, np.int64)
    )
    used = 0
    for i in range(count):
        new.start[i], new.law[i] = used, i
        for v in range(pieces.start[1]):
            for k in range(p):
                if labels[v, k] == facets[i]:
                    for j in range(p):
                        new.points[used, j], new.labels[used, j] = points[v, j], -1
                    used += 1
    new.start[count], new.start[count + 1] = used, used
    return new
