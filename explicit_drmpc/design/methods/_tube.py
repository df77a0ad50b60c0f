"""Tube MPC (Mayne, Seron and Raković 2005): the LQR holds the state in a tube around a nominal plan.

The tube's cross-section Z is the largest robust invariant set inside a polytope that is a little larger than the
minimal robust invariant set F = D ⊕ (A + B K) D ⊕ ... That takes far fewer facets than a truncated sum does.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.design._settings import SETTINGS
from explicit_drmpc.design.methods._method import Method
from explicit_drmpc.design.plant._scaled_model import ScaledModel
from explicit_drmpc.design.program._mpc_problem import tightened_program
from explicit_drmpc.design.program._program import Program
from explicit_drmpc.design.tightening._disturbance_vertices import worst_effect
from explicit_drmpc.design.tightening._lqr_remainder import feedback_effects, lasting_effect, weighted_powers
from explicit_drmpc.design.tightening._tightened_limits import Response, Tightening
from explicit_drmpc.errors import LimitReached
from explicit_drmpc.numerics import check_limits
from explicit_drmpc.polytopes import Polytope, inner_hull, invariant_set, mirror_rows

# How controller.tube_accuracy is spent: on the box, and twice on the stretch (for the facets, and for invariance).
_BOX_SHARE, _STRETCH_SHARE = 0.1, 0.35


@dataclass(frozen=True, eq=False)
class _MinimalSet:
    """F, plus a small box that keeps it from being flat."""

    powers: Floats
    groups: Floats
    box: Floats

    @classmethod
    def of(cls, model: ScaledModel, powers: Floats, groups: Floats) -> "_MinimalSet":
        axes = np.eye(model.state_count)
        half = feedback_effects(powers, groups, np.vstack([axes, -axes])).sum(axis=0).reshape(2, -1).mean(axis=0)
        half = np.maximum(half, SETTINGS.min_tube_aspect * half.max())
        return cls(powers, groups, _BOX_SHARE * model.problem.tube_accuracy * half)

    def support(self, rows: Floats) -> Floats:
        return feedback_effects(self.powers, self.groups, rows).sum(axis=0) + np.abs(rows) @ self.box

    def furthest(self, direction: Floats) -> Floats:
        moved = direction @ self.powers
        best = np.argmax(self.groups @ moved.T, axis=1)
        chosen = self.groups[np.arange(len(best))[:, None], best].sum(axis=0)
        chosen *= (np.sum(chosen * moved, axis=1) > 0)[:, None]
        return np.einsum("lij,lj->i", self.powers, chosen) + np.sign(direction) * self.box


def tube_tightening(model: ScaledModel, groups: Floats, taken: Tightening) -> Tightening:
    """Every step loses the whole tube. The paper's terminal set is robust as well, and so loses it a second time."""
    problem, minimal = model.problem, _MinimalSet.of(model, _decaying_powers(model), groups)
    width = (1 + _STRETCH_SHARE * problem.tube_accuracy) * minimal.support(model.closed_limits)
    found = replace(taken.plus("uncertainty", width, width), response=Response.of_lqr(model, groups))
    again = lasting_effect(model, groups)
    return found.plus("uncertainty", 0 * again, again, groups) if problem.terminal == "robust" else found


def tube_program(model: ScaledModel, tightening: Tightening) -> Program:
    """The plan may start anywhere that has the true state within its tube."""
    if tightening.response is None:
        return tightened_program(model, tightening)
    program = tightened_program(model, tightening, free_start=True)
    rows, bounds = cross_section(model, tightening.response.left)
    error = np.eye(model.state_count, program.column_count) - program.plan[0, : model.state_count]
    return program.constrain(rows @ error, bounds, [f"facet {index + 1} of the tube" for index in range(len(bounds))])


def cross_section(model: ScaledModel, groups: Floats) -> tuple[Floats, Floats]:
    """Z as A e ≤ b."""
    powers, stretch = _decaying_powers(model), _STRETCH_SHARE * model.problem.tube_accuracy
    minimal = _MinimalSet.of(model, powers, groups)
    size = minimal.box / (_BOX_SHARE * model.problem.tube_accuracy)
    axes = np.diag(1 / size)
    rows = np.vstack([model.closed_limits, axes, -axes])
    try:
        if model.state_count <= SETTINGS.max_round_tube_states:
            symmetric = all(mirror_rows(group, np.ones(len(group))) is not None for group in groups)
            points = inner_hull(minimal.furthest, len(size), stretch, symmetric)
            rows = np.vstack([rows, Polytope.from_vertices(points).A])
        rows = rows[rows.any(axis=1)]
        rows = rows / np.linalg.norm(rows * size, axis=1, keepdims=True)
        bounds = (1 + stretch) * minimal.support(rows)
        dynamics, support = model.closed_loop * size / size[:, None], partial(worst_effect, groups / size)
        found = invariant_set(dynamics, rows * size, bounds, support)
    except LimitReached as error:
        check_limits()
        raise LimitReached(
            f"The tube's invariant set is too complex: {error} Raise controller.tube_accuracy (now "
            f'{model.problem.tube_accuracy:g}), or use method = "drmpc", which needs no robust invariant set.'
        ) from None
    length = np.linalg.norm(found.A / size, axis=1)
    return found.A / size / length[:, None], found.b / length


def _decaying_powers(model: ScaledModel) -> Floats:
    """(L, s, s): the powers of A + B K, up to where they are rounding noise."""
    most = min(SETTINGS.max_tube_steps, SETTINGS.max_dense_entries // model.A.size)
    if np.abs(np.linalg.matrix_power(model.closed_loop, most)).max() > SETTINGS.rounding_noise:
        pole = np.abs(np.linalg.eigvals(model.closed_loop)).max()
        raise LimitReached(
            f"The robust invariant set does not converge: the LQR (slowest pole {pole:.6g}) has not worked a "
            f"disturbance off after {most} steps. Raise cost.Q against cost.R, sample more slowly, or use "
            'method = "drmpc", which needs no such set.'
        )
    powers = weighted_powers(model, most, SETTINGS.rounding_noise)
    return powers[: np.flatnonzero(np.abs(powers).max(axis=(1, 2)) > SETTINGS.rounding_noise)[-1] + 1]


METHOD = Method(
    tube_tightening,
    tube_program,
    options=("tube_accuracy",),
    refused_terminals={},
    prefers_lqr=True,
    free_start=True,
)
