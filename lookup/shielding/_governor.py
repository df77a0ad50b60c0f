"""The shield that remembers a plan: a reference governor whose memory holds a few moves as well."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lookup._arrays import Bools, Floats, Ints
from lookup.shielding._rows import affine, slack, with_images


@dataclass(frozen=True, eq=False)
class Governor:
    """Remembers a plan z (n entries) such that (θ, z) is in a robust invariant set, and changes it only within that.

    To *correct* a plan: take the greatest excess e among the first `movable` rows. If e > 0, subtract
    (e + cushion) times the row's part on z, which has length one, and clamp the plan to ±bound.

    To start: z = first_plan · (θ, 1), clamped, and corrected up to `start_corrections` times. Then at each step:

    1. If a row fails at (θ, z), the plan has been lost: correct z up to `recovery_corrections` times.
    2. For each target t of the proposal, clamp it and correct it up to corrections[t] times. Move z towards it: all the
       way if every row allows, and otherwise by `caution` times the share that they allow. Keep the new plan only if
       every row holds there.
    3. θ is inside if every row holds at (θ, z). Apply gain · (θ, z, 1), and remember shift · (z, 1), clamped.
    """

    rows: Floats  # (·, p + n + 1) half-spaces over (θ, z)
    movable: int
    mirrored: bool  # every row [a | b] stands for [−a | b] too
    bound: Floats  # (n,) beyond every plan that keeps the rows
    gain: Floats  # (m, p + n + 1)
    shift: Floats  # (n, n + 1)
    first_plan: Floats  # (n, p + 1)
    start_corrections: int
    recovery_corrections: int
    corrections: Ints  # one count for each target
    cushion: float
    caution: float

    def start(self, theta: Floats) -> Floats:
        """Plans (k, n) for the first arguments (k, p)."""
        return self._corrected(affine(self.first_plan, theta), slack(self._parts[0], theta), self.start_corrections)

    def step(self, theta: Floats, targets: Floats, plan: Floats) -> tuple[Floats, Bools, Floats]:
        """The inputs (k, m) before their limits, the inside flags, and the plans to remember."""
        on_theta, on_plan = self._parts
        room = slack(on_theta, theta)
        left = room - plan @ on_plan.T
        lost = np.any(left < 0, axis=1)
        if lost.any():
            plan = plan.copy()
            plan[lost] = self._corrected(plan[lost], room[lost], self.recovery_corrections)
            left = room - plan @ on_plan.T  # in the same shape every time, so that it rounds the same way
        for index, count in enumerate(self.corrections.tolist()):
            way = self._corrected(targets[:, index], room, count) - plan
            rate, spare = way @ on_plan.T, np.maximum(left, 0.0)
            share = np.divide(spare, rate, out=np.full_like(rate, np.inf), where=rate > spare).min(axis=1)
            moved = plan + np.minimum(self.caution * share, 1.0)[:, None] * way
            then = room - moved @ on_plan.T
            holds = np.all(then >= 0, axis=1, keepdims=True)
            plan, left = np.where(holds, moved, plan), np.where(holds, then, left)
        shifted = affine(self.shift, plan).clip(-self.bound, self.bound)
        return self.input_at(theta, plan), np.all(left >= 0, axis=1), shifted

    def input_at(self, theta: Floats, plan: Floats) -> Floats:
        return affine(self.gain, np.hstack([theta, plan]))

    def both_halves(self, rows: Floats) -> Floats:
        """All the half-spaces that these stored ones stand for."""
        return with_images(rows, self.mirrored)

    def _corrected(self, plan: Floats, room: Floats, count: int) -> Floats:
        normals = self._parts[1][: self.movable * (1 + self.mirrored)]
        plan, active = plan.clip(-self.bound, self.bound), np.arange(len(plan) * bool(len(normals)))
        for _ in range(count):
            if not len(active):
                break
            excess = plan[active] @ normals.T - room[active, : len(normals)]
            broken = excess.max(axis=1) > 0
            active, excess = active[broken], excess[broken]
            move = (excess.max(axis=1) + self.cushion)[:, None] * normals[excess.argmax(axis=1)]
            plan[active] = (plan[active] - move).clip(-self.bound, self.bound)
        return plan

    @cached_property
    def _parts(self) -> tuple[Floats, Floats]:
        """The rows over θ alone, and their parts on z."""
        rows, on_plan = self.both_halves(self.rows), np.s_[-1 - len(self.bound) : -1]
        return np.delete(rows, on_plan, axis=1), rows[:, on_plan]
