"""A convex set given by linear inequalities."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from explicit_drmpc._arrays import Bools, Floats
from explicit_drmpc.errors import BadInput
from explicit_drmpc.numerics import maximise
from explicit_drmpc.polytopes import _hull
from explicit_drmpc.polytopes._chebyshev import chebyshev_ball
from explicit_drmpc.polytopes._frame import Frame, frame_of_points, frame_of_rows
from explicit_drmpc.polytopes._settings import SETTINGS


class Polytope:
    """{x : A x ≤ b}, which may be empty, flat or unbounded. `A` (r, n) and `b` (r,) are read-only.

    Rows with b = inf are dropped. Every LP is solved in coordinates where the set has size one, and boxes need none.
    """

    def __init__(self, A: ArrayLike, b: ArrayLike) -> None:
        rows, bounds = np.array(A, dtype=float), np.array(b, dtype=float)
        if rows.ndim != 2 or bounds.shape != rows.shape[:1]:
            raise BadInput(f"A polytope needs A of shape (r, n) and b of shape (r,), not {rows.shape}, {bounds.shape}.")
        if not np.isfinite(rows).all() or not (bounds > -np.inf).all():
            raise BadInput("A polytope needs a finite A, and a b without NaN or -inf.")
        self.A: Floats = rows[bounds < np.inf] + 0.0  # adding zero turns −0 into 0
        self.b: Floats = bounds[bounds < np.inf] + 0.0
        self.A.flags.writeable = self.b.flags.writeable = False
        self._points: Floats | None = None

    @classmethod
    def box(cls, lower: ArrayLike, upper: ArrayLike) -> "Polytope":
        """lower ≤ x ≤ upper, with the finite upper bounds as the first rows."""
        low, high = np.atleast_1d(np.asarray(lower, dtype=float)), np.atleast_1d(np.asarray(upper, dtype=float))
        return cls(np.vstack([np.eye(len(high)), -np.eye(len(low))]), np.concatenate([high, -low]))

    @classmethod
    def from_vertices(cls, vertices: ArrayLike) -> "Polytope":
        """The convex hull of the points (k, n)."""
        points = np.array(vertices, dtype=float)
        if points.ndim != 2 or points.size == 0 or not np.isfinite(points).all():
            raise BadInput("A polytope's vertices must be finite, one in each row.")
        polytope = cls(*_hull.facets_of(points))
        polytope._points = points
        return polytope

    def __repr__(self) -> str:
        return f"<Polytope of {len(self.b)} rows in {self.dimension} dimensions>"

    @property
    def dimension(self) -> int:
        return self.A.shape[1]

    @cached_property
    def is_box(self) -> bool:
        """Whether every row bounds one coordinate."""
        return bool((np.count_nonzero(self.A, axis=1) == 1).all())

    def contains(self, x: ArrayLike, tolerance: float = SETTINGS.same_point) -> Bools:
        """Whether x (n,), or each row of x (k, n), is inside. The tolerance is a share of the set's size."""
        allowance = tolerance * np.linalg.norm(self.A * self._rough_frame.scale, axis=1)
        return np.all(np.asarray(x, dtype=float) @ self.A.T <= self.b + allowance, axis=-1)

    def intersect(self, other: "Polytope") -> "Polytope":
        return Polytope(np.vstack([self.A, other.A]), np.concatenate([self.b, other.b]))

    def support(self, directions: ArrayLike) -> Floats:
        """max c·x for each row c of (k, n): +inf where unbounded, −inf if the set is empty. One LP each."""
        rows = np.atleast_2d(np.asarray(directions, dtype=float))
        if self._points is not None:
            return (rows @ self._points.T).max(axis=1)
        if self.is_empty():
            return np.full(len(rows), -np.inf)
        if self.is_box:
            lower, upper = self._extent
            return (rows * np.where(rows > 0, upper, np.where(rows < 0, lower, 0.0))).sum(axis=1)
        return self._support_in(self._frame, rows)

    def bounding_box(self) -> tuple[Floats, Floats]:
        """Lower and upper bounds, infinite where there is none; lower > upper if the set is empty. 2n LPs, once."""
        return self._extent[0].copy(), self._extent[1].copy()

    def is_empty(self) -> bool:
        if (self.b >= 0).all() or self._points is not None:
            return False
        return bool((self._extent[0] > self._extent[1]).any())

    def is_bounded(self) -> bool:
        return self.is_empty() or bool(np.isfinite(self._extent).all())

    def has_interior(self) -> bool:
        """False for an empty or a flat set."""
        if (self.b > 0).all():
            return True
        if self.is_box or self.is_empty():
            return bool((self._extent[0] < self._extent[1]).all())
        A, b = self._frame.rows(self.A, self.b)
        real = A.any(axis=1)
        return chebyshev_ball(A[real], b[real], cap=1.0)[1] > SETTINGS.same_point

    def chebyshev(self) -> tuple[Floats, float]:
        """Centre and radius of the largest ball inside. The radius is −inf if the set is empty, and may be +inf."""
        if self.is_empty():
            return np.full(self.dimension, np.nan), -np.inf
        frame, real = self._frame, self.A.any(axis=1)
        A, b = frame.rows(self.A[real], self.b[real])
        # A ball of radius r in x takes r ‖a / scale‖ from the unit row a in y.
        cost = np.linalg.norm(A / frame.scale, axis=1)
        unit = 1 / cost.max() if len(cost) else 1.0
        centre, radius = chebyshev_ball(A, b, lengths=cost * unit)
        centre = centre if np.isfinite(radius) else chebyshev_ball(A, b, cap=1.0)[0]
        return frame.centre + frame.scale * centre, max(radius, 0.0) * unit

    def vertices(self) -> Floats:
        """(v, n), counter-clockwise in two dimensions; none if the set is empty."""
        if self.is_empty():
            return np.zeros((0, self.dimension))
        if not self.is_bounded():
            raise BadInput("An unbounded set has no list of vertices. Bound it in every direction.")
        frame, points = self._frame, self._points
        if points is None:
            points = frame.centre + frame.scale * _hull.corners_of(*frame.rows(self.A, self.b))
            # Coordinates that lie on the bounding box take its values, so that rounding cannot thicken a flat set.
            for side in self._extent:
                points = np.where(np.abs(points - side) <= SETTINGS.rounding_noise * frame.scale, side, points)
        if self._points is not None or self.dimension <= 2 or not self.has_interior():
            points = _hull.extreme_points(points)
        if self.dimension == 2:
            spokes = (points - points.mean(axis=0)) / frame.scale
            points = points[np.argsort(np.arctan2(spokes[:, 1], spokes[:, 0]))]
        return points

    def volume(self) -> float:
        """Zero for an empty or a flat set, inf for an unbounded one."""
        if not self.has_interior():
            return 0.0
        if not self.is_bounded():
            return np.inf
        if self.is_box:
            return float(np.prod(self._extent[1] - self._extent[0]))
        return _hull.volume_of(self.vertices() if self._points is None else self._points)

    def _support_in(self, frame: Frame, directions: Floats) -> Floats:
        A, b = frame.rows(self.A, self.b)
        return directions @ frame.centre + np.array([maximise(c * frame.scale, A, b)[0] for c in directions])

    @cached_property
    def _rough_frame(self) -> Frame:
        return frame_of_rows(self.A, self.b) if self._points is None else frame_of_points(self._points)

    @cached_property
    def _frame(self) -> Frame:
        return self._rough_frame.fitted(*self._extent)

    @cached_property
    def _extent(self) -> tuple[Floats, Floats]:
        if self._points is not None:
            return self._points.min(axis=0), self._points.max(axis=0)
        if self.is_box:
            cuts = self.b[:, None] / np.where(self.A != 0, self.A, 1.0) + 0.0
            return cuts.max(axis=0, where=self.A < 0, initial=-np.inf), cuts.min(0, where=self.A > 0, initial=np.inf)
        axes = np.eye(self.dimension)
        lower, upper = -self._support_in(self._rough_frame, -axes), self._support_in(self._rough_frame, axes)
        if (upper == -np.inf).any() or (lower == np.inf).any():
            return np.full(self.dimension, np.inf), np.full(self.dimension, -np.inf)
        return np.minimum(lower, upper), np.maximum(lower, upper)  # rounding can cross them where the set is flat
