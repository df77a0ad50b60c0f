"""Sets over y or (y, u) as normals about a steady state: n·(x − centre) ≤ 1."""

from dataclasses import dataclass

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.errors import NoController
from explicit_drmpc.projection import Gauge
from explicit_drmpc.shield._dynamics import Dynamics


@dataclass(frozen=True, eq=False)
class Centred:
    dynamics: Dynamics
    centre: Floats  # (d + m,)
    mirrored: bool  # each normal stands for a pair
    feasible: Gauge  # of the implicit controller's feasible set, over y

    def normals(self, rows: Floats) -> Floats:
        room = rows[:, -1] - rows[:, :-1] @ self.centre[: rows.shape[1] - 1]
        if np.any(room <= 0):
            raise NoController("No shield was found: the disturbance leaves no set that the input can hold it in.")
        return rows[:, :-1] / room[:, None]

    def rows(self, normals: Floats) -> Floats:
        return np.column_stack([normals, 1 + normals @ self.centre[: normals.shape[1]]])

    def whole(self, normals: Floats) -> Floats:
        return np.vstack([normals, -normals]) if self.mirrored else normals

    def half(self, normals: Floats) -> Floats:
        return normals[normals @ np.cos(np.arange(1, normals.shape[1] + 1) ** 2) > 0] if self.mirrored else normals

    def admissible(self, target: Floats, contraction: float, margins: float, stride: int = 1) -> Floats:
        """The (y, u) that keep the input's limits, bar its box, and put every successor into the shrunk target.

        A step may use up only the share 1 / `stride` of the room that each facet has left.
        """
        dynamics, (d, m) = self.dynamics, self.dynamics.B.shape
        target = self.whole(target[target[:, ~dynamics.given].any(axis=1)])
        successors = dynamics.successors(target, 1 - contraction + target @ self.centre[:d])
        unused = (1 - 1 / stride) * self.rows(np.pad(target, ((0, 0), (0, m))))
        on_input = dynamics.limits[dynamics.limits[:, d:-1].any(axis=1)]
        rows = np.vstack([dynamics.pulled_in(on_input, margins), dynamics.pulled_in(successors, margins) - unused])
        return self.normals(rows)

    def gauge(self, normals: Floats, dimension: int) -> Gauge:
        """Of the projection on the first entries, with the others within their box."""
        box = self.normals(self.dynamics.box(normals.shape[1]))
        return Gauge(np.vstack([normals, box[box[:, dimension:].any(axis=1)]]), dimension)

    def state_limits(self, margins: float) -> Floats:
        dynamics, d = self.dynamics, self.dynamics.dimension
        rows = dynamics.limits[~dynamics.limits[:, d:-1].any(axis=1)]
        return self.normals(dynamics.pulled_in(np.column_stack([rows[:, :d], rows[:, -1]]), margins))
