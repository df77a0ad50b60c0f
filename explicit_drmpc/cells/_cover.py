"""Whether regions cover a polytope: take away the region at its centre, and do the same to each part that is left."""

from dataclasses import dataclass

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc._kernels import inner, kernel
from explicit_drmpc.cells._clipping import Arena, clip, copy, has_room, measure, new_arena
from explicit_drmpc.cells._pieces import Pieces
from explicit_drmpc.cells._settings import SETTINGS

Regions = tuple[Floats, Ints, Ints]  # facets, facet_start, likely


@dataclass(frozen=True, eq=False)
class Cover:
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
    regions = (np.ascontiguousarray(facets, float), np.asarray(facet_start, np.int64), np.asarray(likely, np.int64))
    found = (np.empty((count, p)), np.empty(count, np.int64), np.empty(count))
    room, done = SETTINGS.batch_vertices, 0
    while done < count:
        work = (new_arena(room, p), np.empty((room, 2), np.int64), np.empty(p))
        done = _cover(pieces.points, pieces.links, jobs, regions, tolerance, *work, found, done)
        room *= 4
    return Cover(*found)


@kernel
def _cover(
    from_points: Floats,
    from_links: Ints,
    jobs: Ints,
    regions: Regions,
    tolerance: float,
    arena: Arena,
    stack: Ints,
    centre: Floats,
    found: tuple[Floats, Ints, Floats],
    done: int,
) -> int:
    """Carry on from job `done`, and return how many are done when all are, or when the arena is full."""
    points, links, heights, _ = arena
    facets, facet_start, _ = regions
    found_point, found_region, found_gap = found
    for job in range(done, len(jobs)):
        stack[0, 0], stack[0, 1], waiting = 0, jobs[job, 1] - jobs[job, 0], 1
        if not has_room(points, stack[0, 0], stack[0, 1]):
            return job
        copy(from_points, from_links, jobs[job, 0], stack[0, 1], points, links, stack[0, 0])
        found_gap[job] = -np.inf
        while waiting:
            waiting -= 1
            first, count = stack[waiting, 0], stack[waiting, 1]
            for j in range(len(centre)):
                total = 0.0
                for v in range(first, first + count):
                    total += points[v, j]
                centre[j] = total / count
            region, gap = _locate(centre, regions, jobs[job, 2], jobs[job, 3], tolerance)
            if gap > found_gap[job]:
                found_region[job], found_gap[job] = region, gap
                for j in range(len(centre)):
                    found_point[job, j] = centre[j]
            if gap > tolerance:
                break
            # What is cut off misses this region by 2 × tolerance, so no part meets a region twice and the search ends.
            for _ in range(facet_start[region], facet_start[region + 1]):
                facet = _deepest(arena, first, count, regions, region, 3 * tolerance)
                if facet < 0:
                    break
                top = first + count
                if not has_room(points, top, count):
                    return job
                measure(points, first, count, facets, facet, heights)
                size = clip(arena, first, count, -1.0, -2 * tolerance, top)
                stack[waiting, 0], stack[waiting, 1] = top, size
                waiting += 1
                first, count = top + size, clip(arena, first, count, 1.0, 2 * tolerance, top + size)
    return len(jobs)


@inner
def _deepest(arena: Arena, first: int, count: int, regions: Regions, region: int, least: float) -> int:
    """The facet that cuts off the greatest share of a piece's width, or −1. Taking it first makes the fewest parts."""
    facets, facet_start, _ = regions
    best, best_share = -1, 0.0
    for facet in range(facet_start[region], facet_start[region + 1]):
        low, high = measure(arena[0], first, count, facets, facet, arena[2])
        if high > least and high / (high - low) > best_share:
            best, best_share = facet, high / (high - low)
    return best


@inner
def _locate(point: Floats, regions: Regions, begin: int, end: int, tolerance: float) -> tuple[int, float]:
    """A region that holds the point, or else the one that it misses least, and by how much."""
    _, facet_start, likely = regions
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
def _gap(point: Floats, regions: Regions, region: int, enough: float) -> float:
    """The point's greatest a·θ − b in the region, at least −1, or the first that reaches `enough`."""
    facets, facet_start, _ = regions
    gap = -1.0
    for facet in range(facet_start[region], facet_start[region + 1]):
        height = -facets[facet, len(point)]
        for j in range(len(point)):
            height += facets[facet, j] * point[j]
        gap = max(gap, height)
        if gap >= enough:
            break
    return gap
