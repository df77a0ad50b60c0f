"""Whether regions cover a polytope: take away the region at its centre, and do the same to each part that is left."""

from typing import NamedTuple

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc.cells._clipping import Arena, clip, copy, has_room, height, measure, new_arena
from explicit_drmpc.cells._pieces import Pieces
from explicit_drmpc.cells._settings import SETTINGS
from explicit_drmpc.numerics.kernels import inner, kernel


class _Regions(NamedTuple):
    facets: Floats
    facet_start: Ints
    likely: Ints
    tolerance: float


class _Work(NamedTuple):
    arena: Arena
    stack: Ints  # (·, 2) the first vertex and the count of each part that is left
    centre: Floats  # (p,)
    cutting: Ints  # the facets of one region that still cut the part


class Cover(NamedTuple):
    """For each piece, the point looked at that misses the regions by most."""

    point: Floats  # (k, p)
    region: Ints  # (k,) the region that it misses least
    gap: Floats  # (k,) its greatest a·θ − b in that region: negative inside


def cover(
    pieces: Pieces, facets: Floats, facet_start: Ints, likely: Ints, begin: Ints, end: Ints, tolerance: float
) -> Cover:
    """Search each piece for a point that misses every region by more than `tolerance`.

    Where `gap` ≤ tolerance there is none, and every point of the piece is within 3 × tolerance of the facets of one
    region. The regions likely[begin[i]:end[i]] are tried first for piece i; they affect only the time taken, and
    may be reordered in place.
    """
    count, p = len(pieces), pieces.points.shape[1]
    jobs = np.column_stack([pieces.start[:-1], pieces.start[1:], begin, end]).astype(np.int64)
    starts, likely = np.asarray(facet_start, np.int64), np.asarray(likely, np.int64)
    regions = _Regions(np.ascontiguousarray(facets, float), starts, likely, float(tolerance))
    found = Cover(np.empty((count, p)), np.empty(count, np.int64), np.empty(count))
    room, done, cutting = SETTINGS.batch_vertices, 0, np.empty(np.diff(starts).max(), np.int64)
    while done < count:
        work = _Work(new_arena(room, p), np.empty((room, 2), np.int64), np.empty(p), cutting)
        done = _cover(pieces.arena, jobs, regions, work, found, done)
        room *= 4
    return found


@kernel
def _cover(source: Arena, jobs: Ints, regions: _Regions, work: _Work, found: Cover, done: int) -> int:
    """Carry on from job `done`, and return how many are done when all are, or when the arena is full."""
    arena, stack, centre, cutting = work
    tolerance = regions.tolerance
    for job in range(done, len(jobs)):
        stack[0, 0], stack[0, 1], waiting = 0, jobs[job, 1] - jobs[job, 0], 1
        if not has_room(arena, stack[0, 0], stack[0, 1]):
            return job
        copy(source, jobs[job, 0], stack[0, 1], arena, stack[0, 0])
        found.gap[job] = -np.inf
        while waiting:
            waiting -= 1
            first, count = stack[waiting, 0], stack[waiting, 1]
            for j in range(len(centre)):
                total = 0.0
                for v in range(first, first + count):
                    total += arena.points[v, j]
                centre[j] = total / count
            region, gap = _locate(centre, regions, jobs[job, 2], jobs[job, 3])
            if gap > found.gap[job]:
                found.region[job], found.gap[job] = region, gap
                for j in range(len(centre)):
                    found.point[job, j] = centre[j]
            if gap > tolerance:
                break
            left = regions.facet_start[region + 1] - regions.facet_start[region]
            for place in range(left):
                cutting[place] = regions.facet_start[region] + place
            # What is cut off misses this region by 2 × tolerance, so no part meets a region twice and the search ends.
            while left:
                left = _sort_out(arena, first, count, regions, cutting, left)
                if not left:
                    break
                left, top = left - 1, first + count
                if not has_room(arena, top, count):
                    return job
                measure(arena, first, count, regions.facets, cutting[left])
                size = clip(arena, first, count, -1.0, -2 * tolerance, top)
                stack[waiting, 0], stack[waiting, 1] = top, size
                waiting += 1
                if left:
                    first, count = top + size, clip(arena, first, count, 1.0, 2 * tolerance, top + size)
    return len(jobs)


@inner
def _sort_out(arena: Arena, first: int, count: int, regions: _Regions, cutting: Ints, left: int) -> int:
    """Keep those of the first `left` facets that cut the piece, and return how many they are.

    The one that cuts off the greatest share of the piece's width comes last. Taking it first makes the fewest parts.
    """
    kept, best, best_share = 0, 0, 0.0
    for place in range(left):
        low, high = measure(arena, first, count, regions.facets, cutting[place])
        if high > 3 * regions.tolerance:
            if high / (high - low) > best_share:
                best, best_share = kept, high / (high - low)
            cutting[kept] = cutting[place]
            kept += 1
    if kept:
        cutting[best], cutting[kept - 1] = cutting[kept - 1], cutting[best]
    return kept


@inner
def _locate(point: Floats, regions: _Regions, begin: int, end: int) -> tuple[int, float]:
    """A region that holds the point, or else the one that it misses least, and by how much."""
    _, facet_start, likely, tolerance = regions
    best, least = 0, tolerance
    for attempt in range(begin, end):
        region = likely[attempt]
        gap = _gap(point, regions, region, least)
        if gap <= 0:
            for place in range(attempt, begin, -1):  # the next part is near this one, so move its region to the front
                likely[place] = likely[place - 1]
            likely[begin] = region
            return region, gap
        if gap < least:
            best, least = region, gap
    if least < tolerance:
        return best, least
    least = np.inf
    for region in range(len(facet_start) - 1):
        gap = _gap(point, regions, region, least)
        if gap < least:
            best, least = region, gap
    return best, least


@inner
def _gap(point: Floats, regions: _Regions, region: int, enough: float) -> float:
    """The point's greatest a·θ − b in the region, at least −1, or the first that reaches `enough`."""
    facets, facet_start = regions.facets, regions.facet_start
    gap = -1.0
    for facet in range(facet_start[region], facet_start[region + 1]):
        gap = max(gap, height(facets[facet], point))
        if gap >= enough:
            break
    return gap
