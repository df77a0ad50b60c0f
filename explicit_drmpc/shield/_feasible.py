"""The implicit controller's feasible set, known through the rows of its QP."""

from functools import cached_property
from itertools import product

import numpy as np
from scipy.linalg import null_space

from explicit_drmpc._arrays import Floats
from explicit_drmpc.errors import NoController
from explicit_drmpc.numerics import solve_lp
from explicit_drmpc.polytopes import mirror_rows
from explicit_drmpc.projection import Gauge, analytic_centre
from explicit_drmpc.records import Design
from explicit_drmpc.shield._centred import Centred
from explicit_drmpc.shield._dynamics import Dynamics
from explicit_drmpc.shield._settings import SETTINGS


class FeasibleSet:
    """rows · (θ / scale, z) ≤ levels."""

    def __init__(self, design: Design) -> None:
        self._design, qp = design, design.qp
        self.scale: Floats = np.maximum(-qp.lower, qp.upper)
        axes = np.eye(len(self.scale))
        on_theta = np.vstack([-qp.B, qp.A_theta, axes, -axes]) * self.scale
        rows = np.hstack([on_theta, np.pad(qp.A, ((0, len(on_theta) - len(qp.A)), (0, 0)))])
        length = np.linalg.norm(rows, axis=1)
        self.rows = rows[length > 0] / length[length > 0, None]
        self.levels = np.r_[qp.b, qp.b_theta, qp.upper, -qp.lower][length > 0] / length[length > 0]

    @cached_property
    def is_symmetric(self) -> bool:
        return mirror_rows(self.rows, self.levels) is not None

    def input_reach(self) -> Floats:
        """(m,): a bound on each input. Where the QP has none, on what the unconstrained law asks for."""
        design = self._design
        first = np.hstack([design.input_theta * self.scale, design.input_z])
        found = np.array([max(solve_lp(sign * row, self.rows, self.levels).value for sign in (1, -1)) for row in first])
        return np.where(np.isfinite(found), found, np.abs(design.input_theta) @ self.scale)

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """Arguments (count, p), about evenly spread over the set: on rays, each drawn as often as its cone is large."""
        centre, ends, cones = self._rays
        chosen = rng.choice(len(ends), count, p=cones / cones.sum())
        return (centre + rng.random((count, 1)) ** (1 / len(centre)) * ends[chosen]) * self.scale

    def about_rest(self, dynamics: Dynamics) -> Centred:
        """About the steady (y, u) that is furthest from all limits under the mean disturbance."""
        d, m = dynamics.B.shape
        # The bounds of what is measured are the guard's own affair.
        used, kept = dynamics.used, np.delete(self.rows, dynamics.used[dynamics.given], axis=1).any(axis=1)
        on_y, on_rest = (
            self.rows[kept][:, used] * dynamics.scale / self.scale[used],
            np.delete(self.rows[kept], used, 1),
        )
        plain = np.vstack([dynamics.limits, dynamics.box(d + m)])
        rows = np.block(
            [[on_y, np.zeros((len(on_y), m)), on_rest], [plain[:, :-1], np.zeros((len(plain), on_rest.shape[1]))]]
        )
        levels = np.append(self.levels[kept], plain[:, -1])

        balance = np.hstack([dynamics.A - np.eye(d), dynamics.B, np.zeros((d, on_rest.shape[1]))])
        sizes = np.linalg.norm(balance, axis=1) + SETTINGS.rank_tolerance
        balance, push = balance / sizes[:, None], dynamics.mean_push / sizes
        if mirrored := self.is_symmetric and dynamics.is_symmetric:
            push[:] = 0.0
        some, free = np.linalg.lstsq(balance, -push, rcond=None)[0], null_space(balance, SETTINGS.rank_tolerance)
        along = rows @ free
        found = analytic_centre(np.where(np.abs(along) > SETTINGS.rank_tolerance, along, 0.0), levels - rows @ some)
        if found is None:
            raise NoController(
                "No shield exists: the plant has no steady state strictly within its limits and the [domain], so "
                "nothing can hold it there against a disturbance or rounding. Widen the limit that it rests on."
            )
        if dynamics.given.any():
            _require_rest_at_the_ends(dynamics)
        centre = some + free @ found
        room = (levels - rows @ centre)[: len(on_y), None]
        return Centred(dynamics, centre[: d + m], mirrored, Gauge(np.hstack([on_y, on_rest]) / room, d))

    @cached_property
    def _rays(self) -> tuple[Floats, Floats, Floats]:
        """A centre, the ways from there to points of the boundary, and the volume that each stands for."""
        p, centre, rng = len(self.scale), analytic_centre(self.rows, self.levels), np.random.default_rng(0)
        if centre is None:
            raise NoController("The feasible set is flat. Widen the limits, or lengthen controller.horizon.")
        normals = self.rows / (self.levels - self.rows @ centre)[:, None]
        gauge = Gauge(normals, p)
        # The directions are even in an ellipsoid, at first the Dikin ellipsoid's projection and then a better fit.
        shape = np.linalg.inv(np.linalg.qr(normals[:, ::-1])[1][-p:, -p:])[::-1].T
        for count in (*[SETTINGS.shaping_rays * p] * 2, SETTINGS.rays):
            rays = rng.normal(size=(count, p))
            rays = rays / np.linalg.norm(rays, axis=1, keepdims=True) @ shape
            radii = 1 / gauge(rays)[0]
            shape = np.linalg.qr(rays * radii[:, None])[1]
        return centre[:p], rays * radii[:, None], (radii / radii.max()) ** p


def _require_rest_at_the_ends(dynamics: Dynamics) -> None:
    """What is measured may stay at a corner of its range for ever, so there must be room to rest there."""
    (d, m), measured = dynamics.B.shape, np.flatnonzero(dynamics.given)
    box = dynamics.box(d + m)
    rows = np.vstack([dynamics.limits, box[~box[:, measured].any(axis=1)]])
    balance = np.hstack([dynamics.A - np.eye(d), dynamics.B, np.zeros((d, 1))])
    balance[measured] = np.eye(d + m + 1)[measured]
    ball, sides = np.column_stack([rows[:, :-1], np.ones(len(rows))]), -dynamics.mean_push
    for corner in product(*zip(dynamics.lower[measured], dynamics.upper[measured], strict=True)):
        sides[measured] = corner
        if solve_lp(np.eye(d + m + 1)[-1], ball, rows[:, -1], balance, sides).value <= SETTINGS.least_margin:
            model, entries = dynamics.model, dynamics.used[measured]
            values = model.origin[entries] + corner * dynamics.scale[measured]
            where = " and ".join(f"{model.labels[i]} = {value:.4g}" for i, value in zip(entries, values, strict=True))
            raise NoController(
                f"No shield exists: while {where}, the plant has no steady state strictly within its limits and the "
                "[domain]. Widen those, or narrow the range in [measured]."
            )
