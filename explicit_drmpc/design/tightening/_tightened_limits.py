"""The tightened input and state limits: how far each is pulled in at each step of the plan.

A disturbance is answered by inputs wₗ, under which it leaves the errors zₗ. With Wₗ and Zₗ the convex hulls of zero and
all vertices' wₗⁱ and zₗⁱ, step k feels one answer from each earlier step:

    uₖ ∈ U ⊖ W₀ ⊖ … ⊖ Wₖ₋₁        xₖ ∈ X ⊖ Z₀ ⊖ … ⊖ Zₖ₋₁        (after a deadbeat sequence, Wₗ = Zₗ = {0} for l ≥ M)

Row by row, a limit c·ξ + e·u ≤ b loses  Σ over l < k of  maxᵢ (c·zₗⁱ + e·wₗⁱ), so no set is ever formed.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from explicit_drmpc._arrays import Bools, Floats, Ints
from explicit_drmpc.design._settings import SETTINGS
from explicit_drmpc.design.plant._room_at_rest import room_at_rest
from explicit_drmpc.design.plant._scaled_model import ScaledModel
from explicit_drmpc.design.tightening._disturbance_vertices import segments, worst_effect
from explicit_drmpc.design.tightening._lqr_remainder import lasting_effect


@dataclass(frozen=True, eq=False)
class Response:
    """The answer to each vertex: some steps (z, w), after which the LQR takes the error that is left."""

    head: Floats  # (M, groups, vertices, s + m)
    left: Floats  # (groups, vertices, s) zero after a deadbeat sequence

    @classmethod
    def of_lqr(cls, model: ScaledModel, groups: Floats) -> "Response":
        return cls(np.zeros((0, *groups.shape[:2], sum(model.B.shape))), groups)

    def on_limits(self, model: ScaledModel) -> Floats:
        """(groups, vertices, M, r): c·zₗⁱ + e·wₗⁱ."""
        return (self.head @ model.limits.T).transpose(1, 2, 0, 3)

    def effects(self, model: ScaledModel) -> tuple[Floats, Floats, Floats]:
        """The schedule (steps + 1, r), its limit (r,), and the errors that are left at the end of the plan."""
        effects, left = [*worst_effect(self.head[: model.steps], model.limits)], self.left
        while len(effects) < model.steps:
            effects.append(worst_effect(left, model.closed_limits))
            left = left @ model.closed_loop.T
        schedule = accumulate(np.array(effects))
        if not model.problem.has_terminal_set:
            return schedule, schedule[last_steps(model), np.arange(len(model.b))], 0 * left
        return schedule, schedule[-1] + lasting_effect(model, left), left


@dataclass(frozen=True, eq=False)
class MeasuredResponse:
    """The part of the tightening that depends on the measured disturbance v. See `_measured.py`."""

    relief: Floats  # (steps + 1, r, k) each step gets back relief · (v − the middle of its range)
    left: Floats  # (s, k) the error that a unit change of v has left at the end of the plan
    follows: Bools  # (k,) whether the relief goes on following that error beyond the plan
    change: Floats  # (k,)

    def remainder(self, targets: int, moving: Bools) -> Floats:
        """As groups over (e, a, v): what each step beyond the plan adds."""
        on_error = np.pad(self.left.T, ((0, 0), (0, targets + len(moving))))
        on_measured = np.eye(len(moving), on_error.shape[1], len(self.left) + targets)
        follows = self.follows[:, None]
        generators = np.vstack([on_measured + follows * on_error, ~follows * self.change[:, None] * on_error])
        return segments(generators[np.tile(moving, 2)])


@dataclass(frozen=True, eq=False)
class Tightening:
    model: ScaledModel
    schedule: Floats  # (steps + 1, r)
    parts: Mapping[str, Floats]  # (r,) in the long run, for "uncertainty", "measured change" and "rounding"
    measured: MeasuredResponse
    remainders: tuple[Floats, ...] = ()  # groups of errors under which the terminal set must be invariant
    response: Response | None = None  # to the model's uncertainty
    # How DRMPC came by that response.
    joint: bool = False
    leaves_remainder: bool = False
    alternatives: tuple["Tightening", ...] = ()  # the others that were tried, if none fits
    notices: tuple[str, ...] = ()
    choices: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def none(cls, model: ScaledModel) -> "Tightening":
        schedule, k = np.zeros((model.steps + 1, len(model.b))), len(model.moving)
        measured = MeasuredResponse(np.zeros((*schedule.shape, k)), 0 * model.E, np.zeros(k, bool), np.zeros(k))
        return cls(model, schedule, {}, measured)

    def plus(self, cause: str, schedule: Floats, full: Floats, left: Floats | None = None) -> "Tightening":
        remainders = self.remainders if left is None or not left.any() else (*self.remainders, left)
        parts = {**self.parts, cause: self.parts.get(cause, 0.0) + full}
        return replace(self, schedule=self.schedule + schedule, parts=parts, remainders=remainders)

    def answering(self, response: Response) -> "Tightening":
        return replace(self.plus("uncertainty", *response.effects(self.model)), response=response)

    @cached_property
    def full(self) -> Floats:
        return sum(self.parts.values(), np.zeros(len(self.model.b)))

    @cached_property
    def room(self) -> Floats:
        return room_at_rest(self.model, self.full)

    @property
    def spare(self) -> Floats:
        """(r,): what is left of each limit at rest."""
        return self.room - self.full

    @property
    def share(self) -> float:
        """The most that is used up of any limit."""
        return float(np.max(self.full / np.maximum(self.room, SETTINGS.rounding_noise), initial=0.0))

    @property
    def fits(self) -> bool:
        return bool(np.all(self.spare >= -SETTINGS.rounding_noise))

    @property
    def leaves_room(self) -> bool:
        """Whether it fits, and leaves something of each limit that it touches."""
        return self.fits and bool(np.all((self.spare > SETTINGS.min_interior) | (self.full <= 0)))


def accumulate(effects: Floats) -> Floats:
    """The sums of effects[l] over l < k."""
    return np.concatenate([np.zeros((1, *effects.shape[1:])), np.cumsum(effects, axis=0)])


def last_steps(model: ScaledModel) -> Ints:
    """(r,): the last step on which each limit applies, if there is no terminal set."""
    return np.minimum(model.unscaled.steps, model.steps - model.unscaled.D.any(axis=1)).astype(int)
