"""Deadbeat input sequences: for each vertex dⁱ of the disturbance, inputs wₗⁱ that cancel it in M steps.

    zₗ₊₁ⁱ = A zₗⁱ + B wₗⁱ,   z₀ⁱ = dⁱ,   z_Mⁱ = 0

The plant is linear, so the disturbance Σ λᵢ dⁱ is cancelled by the inputs Σ λᵢ wₗⁱ, through the errors Σ λᵢ zₗⁱ. That
is why the vertices are enough. Where z_M = 0 is impossible or too costly, a sequence leaves z_M to the LQR.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.design._settings import SETTINGS
from explicit_drmpc.design.plant._controllability import steps_to_origin
from explicit_drmpc.design.plant._lqr import square_root
from explicit_drmpc.design.plant._scaled_model import ScaledModel
from explicit_drmpc.design.tightening._lqr_remainder import weighted_powers
from explicit_drmpc.design.tightening._offline_qp import eliminate_equalities, solve_for_each_vertex
from explicit_drmpc.design.tightening._tightened_limits import Response


@dataclass(frozen=True, eq=False)
class Family:
    """Responses to a disturbance d: (zₗ, wₗ) = head[l] · (d, y) for any y, leaving the error left · (d, y).

    The stage costs along a response grow with |y|², so y = 0 is the cheapest.
    """

    head: Floats  # (M, s + m, s + freedom)
    left: Floats  # (s, s + freedom)

    @classmethod
    def deadbeat(cls, model: ScaledModel, steps: int, kept: int = -1) -> "Family":
        """All that cancel d in this many steps, or only their first `kept` steps."""
        plan = eliminate_equalities(model, steps, cancel=True)
        return cls(plan[:kept], plan[kept, : model.state_count])

    @classmethod
    def unrestricted(cls, model: ScaledModel, steps: int) -> "Family":
        """All with this many free moves. The cheapest is the LQR's."""
        plan = eliminate_equalities(model, steps, cancel=False)
        return cls(plan[:-1], plan[-1, : model.state_count])

    @property
    def free(self) -> Floats:
        """(M, s + m, freedom): what y does."""
        return self.head[..., len(self.left) :]

    def partly_cancelling(self, model: ScaledModel) -> list["Family"]:
        """Entry k cancels the k directions of the error that save most for what they cost, and has no freedom left."""
        s = model.state_count
        error, effect = np.hsplit(square_root(model.regulator.cost) @ self.left, [s])
        directions, gains, moves = np.linalg.svd(effect, full_matrices=False)
        count = min(int(np.sum(gains > SETTINGS.rank_tolerance * gains[0])), s - 1)
        choices = (-moves[:k].T @ (directions[:, :k].T @ error / gains[:k, None]) for k in range(count + 1))
        return [Family(*(part[..., :s] + part[..., s:] @ y for part in (self.head, self.left))) for y in choices]

    def with_sampled_remainder(self, model: ScaledModel) -> "Family":
        """With a few weighted samples of the LQR's steps after the last, for an estimate of the whole effect."""
        if not self.left.any() or not model.problem.has_terminal_set:
            return self
        closed = np.vstack([np.eye(model.state_count), model.regulator.gain])
        powers = weighted_powers(model, SETTINGS.sampled_remainder_steps, SETTINGS.sampled_remainder_floor)
        return Family(np.concatenate([self.head, closed @ powers @ self.left]), self.left)

    def respond(self, groups: Floats, choices: Floats | None = None) -> Response:
        """For the y in `choices` (groups, vertices, freedom), or else the cheapest."""
        both = groups if choices is None else np.concatenate([groups, choices], axis=2)
        head, left = self.head[..., : both.shape[2]], self.left[:, : both.shape[2]]
        return Response(both @ head.transpose(0, 2, 1)[:, None], both @ left.T)

    def per_vertex_choices(self, model: ScaledModel, groups: Floats) -> Floats | None:
        """The y of each vertex's cheapest response within the stated limits, or None if some vertex has none."""
        rows = np.concatenate(model.limits @ self.free)
        return solve_for_each_vertex(model, rows, self.respond(groups).on_limits(model))


@lru_cache(maxsize=4)
def cancels_within(model: ScaledModel, steps: int) -> bool:
    return (steps_to_origin(model.A, model.B) or np.inf) <= steps


def linear_families(model: ScaledModel, *, lqr_first: bool = False) -> Iterator[Family]:
    """Families whose cheapest members the plan and its terminal set can follow, the usual one first."""
    steps, to_rest = min(model.problem.deadbeat_horizon, model.steps), model.problem.terminal == "origin"
    steps = model.steps if to_rest and not cancels_within(model, steps) else steps
    if lqr_first and not to_rest:
        yield Family.unrestricted(model, 1)
    if cancels_within(model, steps):
        yield Family.deadbeat(model, steps)
    if not to_rest:
        yield from Family.unrestricted(model, steps).partly_cancelling(model)
