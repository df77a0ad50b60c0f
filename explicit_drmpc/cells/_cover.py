"""Whether regions cover a polytope: take away the region at its centre, and do the same to each part that is left."""

from dataclasses import dataclass

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc._kernels import inner, kernel
from explicit_drmpc.cells._clipping import Arena, clip, copy, has_room, measure, new_arena
from explicit_drmpc.cells._pieces import Pieces
from explicit_drmpc.cells._settings import SETTINGS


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
    region. The regions likely[begin[i]:end[i]] are tried first for piece i; they affect only the time taken.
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
    regions: tuple[Floats, Ints, Ints],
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
            for facet in range(facet_start[region], facet_start[region + 1]):
                if measure(points, first, count, facets, facet, heights)[1] > 3 * tolerance:
                    top = first + count
                    if not has_room(points, top, count):
                        return job
                    size = clip(arena, first, count, -1.0, -2 * tolerance, top)
                    stack[waiting, 0], stack[waiting, 1] = top, size
                    waiting += 1
                    first, count = top + size, clip(arena, first, count, 1.0, 2 * tolerance, top + size)
    return len(jobs)


@inner
def _locate(
    point: Floats, regions: tuple[Floats, Ints, Ints], begin: int, end: int, tolerance: float
) -> tuple[int, float]:
    """A region that holds the point, or else the one that it misses least, and by how much."""
    facets, facet_start, likely = regions
    best, least = 0, np.inf
    for attempt in range(begin, end + len(facet_start) - 1):
        if least <= 0 or (attempt == end and least <= tolerance):
            break
        region = likely[attempt] if attempt < end else attempt - end
        gap = -np.finfo(np.float64).max
        for facet in range(facet_start[region], facet_start[region + 1]):
            height = -facets[facet, len(point)]
            for j in range(len(point)):
                height += facets[facet, j] * point[j]
            gap = max(gap, height)
            if gap >= least:
                break
        if gap < least:
            best, least = region, gap
    return best, least
