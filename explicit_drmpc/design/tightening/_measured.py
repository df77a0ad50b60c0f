"""A measured disturbance v that moves.

The plan is measured from the steady state that belongs to v. A change Δ of v is answered by a step response, which
moves a limit by hₗ Δ after l steps. Split h = hᵃ + hᵇ, with hᵃ → 0. As Δ is at most `change`, and also the difference
of two values in v's range, the shifted plan stays feasible if step k is tightened by

    Σ over l < k of [ change · |hᵃₗ| + half range · |hᵇₗ − hᵇₗ₋₁| ]  −  hᵇₖ₋₁ (v − the middle of the range).

hᵇ = h suits a v that jumps, hᵇ = h∞ one that creeps, and hᵇ = 0 up to the end of the plan one that hardly moves within
it. Each limit takes the best of the three. An entry of v that cannot move tightens no step; in the long run it is
charged h∞, so that the limits must leave room for a steady state at each of its values.
"""

from dataclasses import replace

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.design._settings import SETTINGS
from explicit_drmpc.design.plant._scaled_model import ScaledModel
from explicit_drmpc.design.tightening._deadbeat_sequences import Family, linear_families
from explicit_drmpc.design.tightening._disturbance_vertices import segments
from explicit_drmpc.design.tightening._lqr_remainder import lasting_effect
from explicit_drmpc.design.tightening._rounding_reserve import Reserve
from explicit_drmpc.design.tightening._tightened_limits import MeasuredResponse, Tightening, accumulate


def with_measured_changes(taken: Tightening, reserve: Reserve) -> Tightening:
    model = taken.model
    if not (model.robust and model.E.size and model.b.size):
        return taken
    change = np.minimum(model.of_measured(model.unscaled.given_change + 2 * reserve.given), 2.0) * model.moving
    best = min((_tighten(taken, family, change) for family in linear_families(model)), key=lambda found: found.share)
    if model.feeds_forward or model.tracks or not model.problem.has_terminal_set:
        return best
    notice = (
        "The limits leave no room to cancel each change of the measured disturbance, so a constant one leaves an "
        "offset. A smaller measured.change, or [tracking], would remove it."
    )
    return replace(best, notices=(notice,))


def _tighten(taken: Tightening, family: Family, change: Floats) -> Tightening:
    model, s, final = taken.model, taken.model.state_count, taken.model.shift_limits
    # h − h∞, (steps, r, k): the state starts as far from the new steady state as that has moved.
    offsets, left = [*(-model.limits @ family.head[..., :s] @ model.shift[:s])], -family.left[:, :s] @ model.shift[:s]
    while len(offsets) < model.steps:
        offsets, left = [*offsets, model.closed_limits @ left], model.closed_loop @ left
    left = left * model.problem.has_terminal_set

    # Along the plan, for each split: (3, steps, r, k).
    slow = final + np.array([0 * np.array(offsets) - final, 0 * np.array(offsets), offsets])
    effects = change * np.abs(final + offsets - slow) + np.abs(np.diff(slow, axis=1, prepend=0))
    # Beyond it, for both splits of the remainder: (3, 2, r, k).
    later = np.array([_beyond(model, left, final - last, change) for last in slow[:, -1]])
    totals = effects.sum(axis=1)[:, None] + later * model.problem.has_terminal_set
    room = np.maximum(taken.spare, SETTINGS.min_interior)[:, None]
    follows = np.argmin((totals.min(axis=0) / room).max(axis=1), axis=0) == 1
    follows &= model.moving
    totals = np.where(follows, totals[:, 1], totals[:, 0])
    # The first split leaves the plan most room, which is worth a little more in the long run.
    prices = np.array([SETTINGS.still_split_price, 1.0, 1 + SETTINGS.rank_tolerance])
    split = np.argmin(prices[:, None, None] * totals, axis=0)

    relief = np.concatenate([np.zeros((1, *final.shape)), np.choose(split, slow)])
    schedule = accumulate(np.choose(split, effects).sum(axis=2))
    found = taken.plus("measured change", schedule, np.choose(split, totals).sum(axis=1))
    return replace(found, measured=MeasuredResponse(relief, left, follows, change))


def _beyond(model: ScaledModel, left: Floats, gap: Floats, change: Floats) -> list[Floats]:
    """(r, k) for hᵇ = h∞ and for hᵇ = h after the plan, at whose end hᵇ is `gap` short of h∞."""

    def lasting(errors: Floats) -> Floats:
        return np.column_stack([lasting_effect(model, segments(error[None])) for error in errors.T])

    return [
        np.abs(gap) + change * lasting(left),
        np.abs(gap + model.closed_limits @ left) + lasting(model.closed_loop @ left - left),
    ]
