"""A batch of polytopes, by their vertices."""

from dataclasses import dataclass

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc.cells._clipping import SLOT_BITS, Arena, clip, copy, has_room, measure, new_arena
from explicit_drmpc.cells._settings import SETTINGS
from explicit_drmpc.errors import LimitReached
from explicit_drmpc.numerics.kernels import kernel


@dataclass(frozen=True, eq=False)
class Pieces:
    """k closed polytopes, none empty, some perhaps flat. A vertex may be listed more than once."""

    points: Floats  # (·, p)
    links: Ints  # (·, 2p) the edges, which only the cutting kernels read
    start: Ints  # (k + 1,) piece i owns points[start[i]:start[i + 1]]
    source: Ints  # (k,) which polytope of the input it was cut from
    node: Ints  # (k,) the node that it has reached, coded like a child
    cell: Ints  # (k,) the number of the first path through that node: at a leaf, of the cell

    @classmethod
    def box(cls, lower: Floats, upper: Floats) -> "Pieces":
        p = len(lower)
        if p > SETTINGS.max_dimension:
            raise LimitReached(
                f"Cells cannot be listed in {p} dimensions; the most is {SETTINGS.max_dimension}. Use a smaller model."
            )
        corner, axis = np.arange(1 << p)[:, None], np.arange(p)
        high = corner >> axis & 1
        links = np.hstack([(corner ^ 1 << axis) << SLOT_BITS | axis, 2 * axis + high]).astype(np.int32)
        zero = np.zeros(1, np.int64)
        return cls(np.where(high, upper, lower).astype(float), links, np.array([0, 1 << p]), zero, zero, zero)

    @classmethod
    def dots(cls, points: Floats) -> "Pieces":
        """Single points, which no plane can cut."""
        count, p = points.shape
        zero = np.zeros(count, np.int64)
        return cls(points, np.zeros((count, 2 * p), np.int32), np.arange(count + 1), np.arange(count), zero, zero)

    def __len__(self) -> int:
        return len(self.source)

    @property
    def leaf(self) -> Ints:
        return ~self.node

    @property
    def arena(self) -> Arena:
        """For a kernel to copy from."""
        return Arena(self.points, self.links, np.empty(0), np.empty(0, np.int32))

    @property
    def sizes(self) -> Ints:
        """How many vertices each piece has."""
        return np.diff(self.start)

    def take(self, chosen: Ints) -> "Pieces":
        counts = self.sizes[chosen]
        start = np.append(0, np.cumsum(counts))
        rows = np.arange(start[-1]) + np.repeat(self.start[chosen] - start[:-1], counts)
        labels = (self.source[chosen], self.node[chosen], self.cell[chosen])
        return Pieces(self.points.take(rows, axis=0), self.links.take(rows, axis=0), start, *labels)

    def apply(self, maps: Floats) -> Floats:
        """Each piece's own affine map [K | k], (k, q, p + 1), at each of its vertices: (len(points), q)."""
        values = np.empty((len(self.points), maps.shape[1]))
        _apply(self.points, self.start, np.ascontiguousarray(maps, float), values)
        return values

    def within(self, half_spaces: Floats) -> "Pieces":
        """Intersect every piece with all the half-spaces."""
        zero, count = np.zeros(len(self), np.int64), len(half_spaces)
        return self.cut(half_spaces, np.arange(count), zero, zero + count) if count else self

    def cut(self, half_spaces: Floats, rows: Ints, begin: Ints, end: Ints, pieces: Ints | None = None) -> "Pieces":
        """Intersect the piece pieces[i] (by default, piece i) with half_spaces[rows[begin[i]:end[i]]], for each i.

        Empty results are left out, and `source` is i.
        """
        pieces = np.arange(len(self)) if pieces is None else pieces
        jobs = np.column_stack([self.start[pieces], self.start[pieces + 1], begin, end]).astype(np.int64)
        half_spaces, rows = np.ascontiguousarray(half_spaces, float), np.ascontiguousarray(rows, np.int64)
        start, done = np.zeros(len(jobs) + 1, np.int64), 0
        arena = new_arena(2 * SETTINGS.batch_vertices, self.points.shape[1])
        while (done := _cut(self.arena, jobs, half_spaces, rows, arena, start, done)) < len(jobs):
            arena = arena.enlarged(2 * len(arena.points), start[done])
        left = np.flatnonzero(np.diff(start))
        points, links, origin = arena.points[: start[-1]], arena.links[: start[-1]], pieces[left]
        return Pieces(points, links, np.append(start[left], start[-1]), left, self.node[origin], self.cell[origin])


@kernel
def _apply(points: Floats, start: Ints, maps: Floats, values: Floats) -> None:
    p = points.shape[1]
    for piece in range(len(start) - 1):
        for v in range(start[piece], start[piece + 1]):
            for i in range(maps.shape[1]):
                value = maps[piece, i, p]
                for j in range(p):
                    value += maps[piece, i, j] * points[v, j]
                values[v, i] = value


@kernel
def _cut(source: Arena, jobs: Ints, planes: Floats, rows: Ints, arena: Arena, start: Ints, done: int) -> int:
    """Carry on from job `done`, and return how many are done when all are, or when the arena is full."""
    for job in range(done, len(jobs)):
        first, count = start[job], jobs[job, 1] - jobs[job, 0]
        if not has_room(arena, first, count):
            return job
        copy(source, jobs[job, 0], count, arena, first)
        for row in range(jobs[job, 2], jobs[job, 3]):
            if measure(arena, first, count, planes, rows[row])[1] > 0:
                top = first + count
                if not has_room(arena, top, count):
                    return job
                count = clip(arena, first, count, 1.0, 0.0, top)
                copy(arena, top, count, arena, first)
        start[job + 1] = first + count
    return len(jobs)
