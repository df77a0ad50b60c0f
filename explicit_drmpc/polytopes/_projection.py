"""Convex sets that are known without their facets: as a projection, or by their furthest points."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.errors import LimitReached
from explicit_drmpc.numerics import maximise
from explicit_drmpc.polytopes._chebyshev import chebyshev_ball
from explicit_drmpc.polytopes._hull import facets_of
from explicit_drmpc.polytopes._rows import is_implied, mirror_rows, unit_rows
from explicit_drmpc.polytopes._settings import SETTINGS


class Projection:
    """{x : A (x, y) ≤ b for some y}, where x holds the first `dimension` coordinates and all are of order one."""

    def __init__(self, A: Floats, b: Floats, dimension: int) -> None:
        # A direction of y that no row sees must go: its rounding noise would count as freedom.
        _, sizes, directions = np.linalg.svd(A[:, dimension:], full_matrices=False)
        if (seen := sizes > SETTINGS.same_row * sizes.max(initial=0)).sum() < A.shape[1] - dimension:
            A = np.hstack([A[:, :dimension], A[:, dimension:] @ directions[seen].T])
        length = np.linalg.norm(A, axis=1)
        length[length == 0] = 1.0
        self.A, self.b, self.dimension = A / length[:, None], b / length, dimension

    @cached_property
    def is_symmetric(self) -> bool:
        return mirror_rows(self.A, self.b) is not None

    def has_interior(self, radius: float) -> bool:
        """Whether a ball of this radius fits the set in (x, y). At most one LP."""
        return bool((self.b > radius).all()) or chebyshev_ball(self.A, self.b, cap=1.0)[1] > radius

    def bounding_box(self) -> tuple[Floats, Floats]:
        """A box that is at most a little too large, and infinite where there is no bound. At most one LP a side."""
        axes = np.eye(self.dimension, self.A.shape[1])
        upper = np.array([self._extent(axis) for axis in axes])
        return -upper if self.is_symmetric else -np.array([self._extent(-axis) for axis in axes]), upper

    def support(self, direction: Floats) -> float:
        """max direction·x, where a short direction is filled up with zeros. One LP."""
        value = maximise(np.pad(direction, (0, self.A.shape[1] - len(direction))), self.A, self.b)[0]
        return np.inf if value > SETTINGS.endless * max(1.0, np.abs(self.b).max(initial=0)) else value

    def recession_direction(self) -> Floats:
        """A direction in x along which an unbounded set has no end."""
        axes = np.eye(self.dimension, self.A.shape[1])
        sides = np.vstack([axes, -axes])
        far = np.sqrt(SETTINGS.endless) * max(1.0, np.abs(self.b).max(initial=0))
        rows, bounds = np.vstack([self.A, sides]), np.append(self.b / far, np.ones(len(sides)))
        side = next(side for side in sides if self.support(side) == np.inf)
        return maximise(side, rows, bounds)[1][: self.dimension]

    def _extent(self, axis: Floats) -> float:
        """A row that bounds this coordinate alone is usually reached, which is much cheaper to show than an LP."""
        stated = self.b[(axis == self.A).all(axis=1)].min(initial=np.inf)
        if 0 < stated < SETTINGS.lopsided and (self.b >= 0).all():
            rows = np.column_stack([np.vstack([self.A, axis]), np.append(self.b, stated * (1 - SETTINGS.box_excess))])
            rows = unit_rows(rows)
            if not is_implied(rows[-1], rows[:-1]):
                return float(stated)
        return self.support(axis)


def inner_hull(furthest: Callable[[Floats], Floats], dimension: int, accuracy: float, symmetric: bool) -> Floats:
    """Boundary points of a bounded convex set, whose hull holds the set when it is enlarged by 1 + accuracy.

    `furthest(c)` gives a point of the set that maximises c·x. The hull is enlarged about a point inside it, which is
    zero for a symmetric set. Each facet of the hull is pushed until none moves (Lassez and Lassez 1992).
    """
    signs = np.array([[1.0], [-1.0]] if symmetric else [[1.0]])
    starts = np.eye(dimension) if symmetric else np.vstack([np.eye(dimension), -np.eye(dimension)])
    points = np.vstack([signs * furthest(direction) for direction in starts])
    size = np.ptp(points, axis=0)
    settled: set[bytes] = set()
    calls, known = 0, 0
    while len(points) > known:
        known, centre = len(points), points.mean(axis=0)
        for normal, offset in zip(*facets_of(points), strict=True):
            length = np.linalg.norm(normal * size)
            keys = [(np.round(sign * normal * size / length / SETTINGS.same_point) + 0.0).tobytes() for sign in signs]
            reach = offset + accuracy * (offset - normal @ centre) + SETTINGS.same_point * length
            if keys[0] in settled or np.any(points[known:] @ normal > reach):
                continue
            if (calls := calls + 1) > SETTINGS.max_projection_steps:
                raise LimitReached(f"it has too many facets to list in {SETTINGS.max_projection_steps:,} steps.")
            point = furthest(normal)
            if normal @ point > reach:
                points = np.vstack([points, signs * point])
            else:
                settled.update(keys)
    return points
