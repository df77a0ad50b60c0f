"""The model in units of order one. Every later step works here, so no result depends on the user's units."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from explicit_drmpc._arrays import Bools, Floats
from explicit_drmpc.design._settings import SETTINGS
from explicit_drmpc.design.plant._lqr import Regulator, solve_regulator, stage_root
from explicit_drmpc.design.plant._scales import sizes_while_settling, typical_sizes
from explicit_drmpc.design.plant._steady_states import least_steady_state, steady_states
from explicit_drmpc.model import Model
from explicit_drmpc.problem import Problem


@dataclass(frozen=True, eq=False)
class ScaledModel:
    """ξ⁺ = A ξ + B u + E v + w, subject to limits · (ξ, u) ≤ b. The measured disturbance v has the half range 1."""

    problem: Problem  # as it was stated; the model's own has the observer filled in
    unscaled: Model
    robust: bool  # whether w, and the changes of v, are to be withstood
    A: Floats  # (s, s)
    B: Floats  # (s, m)
    E: Floats  # (s, k)
    limits: Floats  # (r, s + m) unit rows
    b: Floats  # (r,)
    stage_cost: Floats  # (·, s + m) a step costs |stage_cost · (ξ, u)|², both measured from the steady state
    regulator: Regulator
    state_scale: Floats  # (s,) the user's units in one of ours
    input_scale: Floats  # (m,)
    given_scale: Floats  # (p − s,)
    row_scale: Floats  # (r,)
    feeds_forward: bool = True  # if not, v's steady state is where the LQR settles without knowing v
    is_trial: bool = False  # whether any controller will do

    @property
    def names(self) -> tuple[str, ...]:
        return self.unscaled.names

    @property
    def state_count(self) -> int:
        return len(self.A)

    @property
    def steps(self) -> int:
        """The steps on which a plan keeps the limits itself. Where there is a terminal set, it keeps the later ones."""
        return self.problem.control_horizon if self.problem.has_terminal_set else self.problem.horizon

    @property
    def argument_scale(self) -> Floats:
        return np.concatenate([self.state_scale, self.given_scale])

    @property
    def tracks(self) -> bool:
        return bool(len(self.unscaled.tracked))

    def of_measured(self, given: Floats) -> Floats:
        """(k,): the part of a vector over the given entries that belongs to v, in our units."""
        return np.append(self.state_scale, given / self.given_scale)[self.unscaled.entries("measured")]

    @cached_property
    def measured_centre(self) -> Floats:
        return self.of_measured(self.unscaled.given_lower + self.unscaled.given_upper) / 2

    @cached_property
    def moving(self) -> Bools:
        """(k,): the entries of v whose changes are withstood. The others are taken as constant for ever.

        In any format but float64 even a constant v counts as moving, by its rounding.
        """
        return self.robust & (
            (self.of_measured(self.unscaled.given_change) > 0) | (self.problem.precision != "float64")
        )

    @cached_property
    def closed_loop(self) -> Floats:
        return self.A + self.B @ self.regulator.gain

    @cached_property
    def closed_limits(self) -> Floats:
        """(r, s): the limits as rows over ξ, when u = K ξ."""
        return self.limits @ np.vstack([np.eye(self.state_count), self.regulator.gain])

    @cached_property
    def steady(self) -> Floats:
        """(s + m, q): the loop heads for a steady state steady · a + shift · v. Without tracking, q = 0."""
        if not self.tracks:
            return self.limits.T[:, :0]
        on_input = self.stage_cost[:, self.state_count :]
        return steady_states(self.A, self.B, self.regulator.cost, on_input.T @ on_input)

    @cached_property
    def shift(self) -> Floats:
        """(s + m, k): the cheapest steady state under v. If tracking chooses among them, or if that one comes near a
        limit, it is the one that takes least from the limits."""
        if not self.feeds_forward:
            state = np.linalg.solve(np.eye(self.state_count) - self.closed_loop, self.E)
            return np.vstack([state, self.regulator.gain @ state])
        cheapest = least_steady_state(self.A, self.B, self.E, self.stage_cost)
        use = np.abs(self.limits @ cheapest).sum(axis=1) + self.limits @ cheapest @ self.measured_centre
        if not self.tracks and np.all(use <= SETTINGS.max_steady_share * self.b):
            return cheapest
        return least_steady_state(self.A, self.B, self.E, self.limits / np.maximum(self.b, 1.0)[:, None])

    @cached_property
    def steady_limits(self) -> Floats:
        """(r, q): the limits as rows over a."""
        return _without_noise(self.limits, self.steady)

    @cached_property
    def shift_limits(self) -> Floats:
        """(r, k): the limits, in the steady state, as rows over v."""
        return _without_noise(self.limits, self.shift)

    @property
    def reserved(self) -> Floats:
        """(r,): what b has already lost, because ξ is an estimate or a prediction."""
        return sum(self.unscaled.reserved.values(), 0 * self.b) / self.row_scale

    @property
    def b_at_rest(self) -> Floats:
        """(r,): the bounds from the steady state that belongs to the middle of v's range."""
        return self.b - self.shift_limits @ self.measured_centre


def _without_noise(limits: Floats, basis: Floats) -> Floats:
    rows = limits @ basis
    return np.where(np.abs(rows) > SETTINGS.rounding_noise * np.linalg.norm(basis, axis=0), rows, 0.0)


def scale_model(model: Model, robust: bool, weigh_every_state: bool, state_scale: Floats | None = None) -> ScaledModel:
    if state_scale is not None:
        return _in_units(model, state_scale, typical_sizes(model)[1], robust, weigh_every_state)
    scaled = _in_units(model, *typical_sizes(model), robust, weigh_every_state)
    # A plant that is sampled very fast moves little within the horizon, and much further while it settles.
    sizes = sizes_while_settling(model, scaled.closed_loop, scaled.B, scaled.state_scale, scaled.input_scale)
    if np.all(sizes <= SETTINGS.max_drift_over_scale * scaled.state_scale):
        return scaled
    return _in_units(model, sizes, scaled.input_scale, robust, weigh_every_state)


def _in_units(
    model: Model, state_scale: Floats, input_scale: Floats, robust: bool, weigh_every_state: bool
) -> ScaledModel:
    s, scale, given_scale = (
        len(model.A),
        np.append(state_scale, input_scale),
        (model.given_upper - model.given_lower) / 2,
    )
    A, B = np.hsplit(np.hstack([model.A, model.B]) * scale / state_scale[:, None], [s])
    limits = np.hstack([model.C, model.D]) * scale
    row_scale = np.linalg.norm(limits, axis=1)
    row_scale[row_scale == 0] = 1.0
    regulator = solve_regulator(model, A, B, model.stage_weight * np.outer(scale, scale), robust, weigh_every_state)
    return ScaledModel(
        problem=model.problem,
        unscaled=model,
        robust=robust,
        A=A,
        B=B,
        E=(model.E * given_scale / state_scale[:, None]) @ model.pick("measured")[:, s:].T,
        limits=limits / row_scale[:, None],
        b=model.b / row_scale,
        stage_cost=stage_root(regulator.weight, s),
        regulator=regulator,
        state_scale=state_scale,
        input_scale=input_scale,
        given_scale=given_scale,
        row_scale=row_scale,
    )
