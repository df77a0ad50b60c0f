"""Proved upper bounds on linear functions over a polytope.

For A x ≤ b in a box, any multipliers y ≥ 0 give c·x ≤ y·b + the greatest (c − Aᵀy)·x in the box. That is evaluated
with an allowance for round-off, so a poor y makes a bound looser, and never wrong.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.numerics import Outcome, on_threads, solve_lp
from explicit_drmpc.verify.shielded._settings import SETTINGS
from explicit_drmpc.verify.shielded._simplex import propose


@dataclass(frozen=True, eq=False)
class Polyhedron:
    rows: Floats  # (·, n + 1) half-spaces
    lower: Floats  # (n,) finite
    upper: Floats

    @cached_property
    def reach(self) -> Floats:
        reach = np.maximum(np.abs(self.lower), np.abs(self.upper))
        return np.where(reach > 0, reach, 1.0)

    @cached_property
    def unit(self) -> tuple[Floats, Floats]:
        """The box and then the rows, over x / reach, with length one, and moved out by what that rounds."""
        n = len(self.reach)
        A = np.vstack([np.eye(n), -np.eye(n), self.rows[:, :-1]]) * self.reach
        b = np.r_[self.upper, -self.lower, self.rows[:, -1]]
        length = np.linalg.norm(A, axis=1)
        length = np.where(length > 0, length, np.where(b == 0, 1.0, np.abs(b)))
        A, b = A / length[:, None], b / length
        return A, b + SETTINGS.roundoff * (np.abs(A).sum(axis=1) + np.abs(b))

    @cached_property
    def ball(self) -> tuple[Floats, float]:
        """The Chebyshev ball over x / reach. Its radius is −inf if none was found."""
        A, b = self.unit
        solution = solve_lp(np.eye(len(self.reach) + 1)[-1], np.c_[A, np.ones(len(b))], b)
        if solution.outcome is not Outcome.OPTIMAL:
            return np.zeros(len(self.reach)), -np.inf
        return solution.point[:-1], float(np.min(b - A @ solution.point[:-1]))

    def projected(self, kept: np.ndarray) -> "Polyhedron":
        """Over the entries that are marked, which must include all that the rows read."""
        return Polyhedron(self.rows[:, np.r_[kept, True]], self.lower[kept], self.upper[kept])

    def excess(self, half_spaces: Floats) -> tuple[Floats, Floats]:
        """Bounds (k,) on a·x − b, and where they are positive, points (k, n) that about reach them.

        A row with a parallel one here needs no linear program, so a bound below zero need not be the least.
        """
        c, n = half_spaces[:, :-1] * self.reach, len(self.reach)
        length = np.linalg.norm(c, axis=1)
        length[length == 0] = 1.0
        c, level = c / length[:, None], half_spaces[:, -1] / length
        level = level - SETTINGS.roundoff * np.abs(level)
        bounds, points, stalled = np.zeros(len(c)), np.zeros((len(c), n)), np.zeros(len(c), bool)

        def by_nearest_row(chosen: np.ndarray) -> None:
            nearest = (c[chosen] @ self.unit[0].T).argmax(axis=1)[:, None]
            bounds[chosen] = self._proved(c[chosen], nearest, np.ones(nearest.shape))

        def by_simplex(chosen: np.ndarray) -> None:
            basis, weights, points[chosen], solved = propose(*self.unit, c[chosen])
            bounds[chosen] = np.fmin(bounds[chosen], self._proved(c[chosen], basis, weights))
            stalled[chosen] = ~solved

        on_threads(by_nearest_row, self._blocks(np.arange(len(c))))
        on_threads(by_simplex, self._blocks(np.flatnonzero(bounds > level)))
        for row in np.flatnonzero(stalled & (bounds > level))[: SETTINGS.most_retries]:
            solution = solve_lp(c[row], *self.unit)
            if solution.outcome is Outcome.OPTIMAL:
                basis, points[row] = np.flatnonzero(solution.multipliers > 0)[None], solution.point
                bounds[row] = np.fmin(bounds[row], self._proved(c[[row]], basis, solution.multipliers[basis])[0])
        return (bounds - level) * length, points * self.reach

    def _blocks(self, chosen: np.ndarray) -> list[np.ndarray]:
        size = max(16, SETTINGS.block_entries // max(len(self.unit[1]), len(self.reach) ** 2))
        return [chosen[start : start + size] for start in range(0, len(chosen), size)]

    def _proved(self, c: Floats, basis: np.ndarray, weights: Floats) -> Floats:
        A, b, weights = self.unit[0][basis], self.unit[1][basis], np.maximum(weights, 0.0)
        rest = c - np.einsum("kj,kji->ki", weights, A)
        in_box = np.maximum(rest * (self.lower / self.reach), rest * (self.upper / self.reach)).sum(axis=1)
        size = np.abs(c).sum(axis=1) + np.sum(weights * (np.abs(A).sum(axis=2) + np.abs(b)), axis=1)
        bound = np.sum(weights * b, axis=1) + in_box + SETTINGS.roundoff * (sum(A.shape[1:]) + 4) * size
        return np.where(np.isnan(bound), np.inf, bound)
