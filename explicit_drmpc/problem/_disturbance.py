"""The bounded set that the additive disturbance lies in."""

from dataclasses import dataclass
from functools import cached_property
from math import comb
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from explicit_drmpc._arrays import Floats
from explicit_drmpc.errors import BadInput, LimitReached
from explicit_drmpc.polytopes import extreme_points
from explicit_drmpc.problem import _values
from explicit_drmpc.problem._sets import SET_KEYS, read_set, read_vertices, set_entries
from explicit_drmpc.problem._settings import SETTINGS

DISTURBANCE_KEYS = (*SET_KEYS, "E")


@dataclass(frozen=True, eq=False)
class Disturbance:
    """d = E w, with w in a box or in the convex hull of `points`. A box lists its corners only in `vertices`."""

    E: Floats  # (n, q)
    lower: Floats  # (q,) the box, or the bounding box of the points
    upper: Floats  # (q,)
    points: Floats | None = None  # (v, q)

    @property
    def is_zero(self) -> bool:
        axes = np.eye(len(self.E))
        return not self.support(np.vstack([axes, -axes])).any()

    def support(self, directions: ArrayLike) -> Floats:
        """max c·d for each row c of (k, n)."""
        along = np.atleast_2d(np.asarray(directions, dtype=float)) @ self.E
        if self.points is not None:
            return (along @ self.points.T).max(axis=1)
        return np.maximum(along * self.lower, along * self.upper).sum(axis=1)

    def maximiser(self, direction: ArrayLike) -> Floats:
        """A disturbance that goes furthest in the direction (n,)."""
        along = np.asarray(direction, dtype=float) @ self.E
        if self.points is not None:
            return self.E @ self.points[np.argmax(self.points @ along)]
        return self.E @ np.where(along >= 0, self.upper, self.lower)

    def zonotope(self) -> tuple[Floats, Floats] | None:
        """The centre (n,) and the non-zero generators (g, n) if w lies in a box."""
        if self.points is not None:
            return None
        generators = (self.E * (self.upper - self.lower) / 2).T
        return self.E @ (self.upper + self.lower) / 2, generators[generators.any(axis=1)]

    @property
    def vertex_count(self) -> int:
        """Exact up to the limit on vertices; beyond it, the count for generators in general position."""
        return self._most_vertices if self._most_vertices > SETTINGS.max_vertices else len(self._vertices)

    def vertices(self) -> Floats:
        """(v, n)."""
        if self._most_vertices > SETTINGS.max_vertices:
            raise LimitReached(
                f"The disturbance has up to {self._most_vertices:,} vertices, and the limit is "
                f"{SETTINGS.max_vertices:,}. Let it enter through fewer columns of disturbance.E."
            )
        return self._vertices.copy()

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        """(count, n) random disturbances: w is uniform in a box, or a random mixture of a few vertices."""
        if self.points is None:
            return rng.uniform(self.lower, self.upper, (count, len(self.lower))) @ self.E.T
        total, mixed = len(self.points), min(len(self.points), len(self.lower) + 1)
        chosen = np.arange(total) if mixed == total else rng.integers(total, size=(count, mixed))
        shares = rng.dirichlet(np.ones(mixed), count)
        return (shares[:, :, None] * self.points[chosen]).sum(axis=1) @ self.E.T

    def scaled(self, factor: float) -> "Disturbance":
        """The set of factor · d."""
        ends = factor * self.lower, factor * self.upper
        points = None if self.points is None or factor == 0 else factor * self.points
        return Disturbance(self.E, np.minimum(*ends), np.maximum(*ends), points)

    def to_dict(self) -> dict[str, Any]:
        entries = {} if np.array_equal(self.E, np.eye(len(self.E))) else {"E": self.E.tolist()}
        if self.points is not None:
            return entries | {"vertices": self.points.tolist()}
        return entries | {"lower": self.lower.tolist(), "upper": self.upper.tolist()}

    @cached_property
    def _most_vertices(self) -> int:
        if (zonotope := self.zonotope()) is None:
            return len(self._vertices)
        generators = zonotope[1]
        if len(generators) == 0:
            return 1
        generators = generators / np.where(generators.any(axis=0), np.abs(generators).max(axis=0), 1.0)
        rank = np.linalg.matrix_rank(generators / np.abs(generators).max(axis=1, keepdims=True))
        return 2 * sum(comb(len(generators) - 1, i) for i in range(rank))

    @cached_property
    def _vertices(self) -> Floats:
        if self.points is not None:
            return extreme_points(self.points @ self.E.T)
        moving = self.E.any(axis=0) & (self.lower < self.upper)
        independent = self._most_vertices == 2 ** int(moving.sum())
        corners = (self.E[:, ~moving] @ self.lower[~moving])[None]
        for column, low, high in zip(self.E.T[moving], self.lower[moving], self.upper[moving], strict=True):
            corners = np.vstack([corners + low * column, corners + high * column])
            corners = corners if independent else extreme_points(corners)
        return corners


def read_disturbance(value: Any, states: tuple[str, ...]) -> Disturbance:
    if isinstance(value, Disturbance):
        value = value.to_dict()
    entries = set_entries((0, 0) if value is None else value, "disturbance", DISTURBANCE_KEYS)
    labels = states
    E = _values.matrix(entries.get("E", np.eye(len(states))), "disturbance.E", len(states), None, "one for each state")
    if entries.pop("E", None) is not None:
        _values.at_most(E.shape[1], SETTINGS.max_dimension, "disturbance.E", "columns", "Merge some of them.")
        labels = tuple(f"column {i + 1} of E" for i in range(E.shape[1]))
    if "vertices" in entries:
        points = read_vertices(entries["vertices"], "disturbance", len(labels))
    else:
        bounds = read_set(entries, "disturbance", labels)
        lower, upper = bounds.bounding_box()
        if not bounds.is_bounded():
            index = int(np.argmax(np.isinf(upper - lower)))
            raise BadInput(
                f"[disturbance] is unbounded: it has no {'upper' if np.isinf(upper[index]) else 'lower'} bound for "
                f"{labels[index]}. No limit can be kept against that. Give finite bounds, and 0 where nothing acts."
            )
        if bounds.is_box:
            return Disturbance(E, _values.array(lower, "disturbance.lower"), _values.array(upper, "disturbance.upper"))
        points = read_vertices(bounds.vertices(), "disturbance", len(labels))
    return Disturbance(E, points.min(axis=0), points.max(axis=0), points)
