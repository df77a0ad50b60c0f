"""The problem in units of order one. Every later step works here, so no result depends on the user's units."""

from dataclasses import dataclass

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.design._lqr import Regulator, solve_regulator
from explicit_drmpc.design._scales import typical_sizes
from explicit_drmpc.design._settings import SETTINGS
from explicit_drmpc.design._steady import steady_states
from explicit_drmpc.problem import Problem


@dataclass(frozen=True, eq=False)
class Model:
    """ξ⁺ = A ξ + B u + G d, subject to limits · (ξ, u) ≤ b, with the stage cost ξᵀQ ξ + uᵀR u."""

    problem: Problem
    A: Floats  # (s, s)
    B: Floats  # (s, m)
    G: Floats  # (s, n) takes the disturbance in the user's units
    Q: Floats
    R: Floats
    limits: Floats  # (r, s + m) unit rows
    b: Floats  # (r,)
    names: tuple[str, ...]
    regulator: Regulator
    steady: Floats  # (s + m, q) spans the steady states that the loop may head for; q = 0 without tracking
    state_scale: Floats  # (s,) the user's units in one of ours
    input_scale: Floats  # (m,)
    reference_scale: Floats  # empty without tracking
    row_scale: Floats  # (r,)

    @property
    def state_count(self) -> int:
        return len(self.A)

    @property
    def argument_scale(self) -> Floats:
        return np.concatenate([self.state_scale, self.reference_scale])

    @property
    def closed_loop(self) -> Floats:
        return self.A + self.B @ self.regulator.gain

    @property
    def closed_limits(self) -> Floats:
        """(r, s): the limits as rows over ξ, when u = K ξ."""
        return self.limits @ np.vstack([np.eye(self.state_count), self.regulator.gain])

    @property
    def steady_limits(self) -> Floats:
        """(r, q): the limits as rows over the steady state's coordinates."""
        rows = self.limits @ self.steady
        return np.where(np.abs(rows) > SETTINGS.rounding_noise * np.linalg.norm(self.steady, axis=0), rows, 0.0)


def scale_problem(problem: Problem) -> Model:
    loop, tracking = problem.loop, problem.tracking
    state_scale, input_scale = typical_sizes(problem)
    A = loop.A * state_scale / state_scale[:, None]
    B = loop.B * input_scale / state_scale[:, None]
    Q = np.pad(problem.Q, (0, len(A) - len(problem.Q))) * np.outer(state_scale, state_scale)
    R = problem.R * np.outer(input_scale, input_scale)
    limits = np.hstack([loop.C * state_scale, loop.D * input_scale])
    row_scale = np.linalg.norm(limits, axis=1)
    row_scale[row_scale == 0] = 1.0
    regulator = solve_regulator(problem, A, B, Q, R)
    return Model(
        problem=problem,
        A=A,
        B=B,
        G=loop.G / state_scale[:, None],
        Q=regulator.state_weight,
        R=R,
        limits=limits / row_scale[:, None],
        b=loop.b / row_scale,
        names=loop.names,
        regulator=regulator,
        steady=np.zeros((limits.shape[1], 0)) if tracking is None else steady_states(A, B, regulator.cost, R),
        state_scale=state_scale,
        input_scale=input_scale,
        reference_scale=np.zeros(0) if tracking is None else (tracking.upper - tracking.lower) / 2,
        row_scale=row_scale,
    )
