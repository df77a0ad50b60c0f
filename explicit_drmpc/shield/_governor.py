"""The shield with memory, for plants whose invariant sets have too many facets to project."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.errors import NumericalFailure
from explicit_drmpc.projection import Gauge
from explicit_drmpc.shield._admissible import admissible_set
from explicit_drmpc.shield._centred import Centred
from explicit_drmpc.shield._plans import Plans, Preference, plans_of
from explicit_drmpc.shield._settings import SETTINGS
from lookup.shielding import Governor


@dataclass(frozen=True, eq=False)
class Planned:
    """A governor that has no targets yet, and the plan to aim at."""

    governor: Governor
    room: Floats  # what each of its rows has to spare at the central steady state
    preferred: Floats  # (n, p + m + 1) over (θ, w, 1), for the preferred input gain · ξ + w


def design_governor(sets: Centred, gain: Floats, poles: Sequence[float], preference: Preference, most: int) -> Planned:
    """Raises NoController if the disturbance does not fit under this gain, and LimitReached past `most` rows."""
    dynamics, centre, margins = sets.dynamics, sets.centre, sets.dynamics.margins
    d, plans = dynamics.dimension, plans_of(dynamics, centre, gain, poles, preference)
    box = sets.normals(dynamics.box(len(centre), padding=-SETTINGS.box_padding))
    measured, to_plant = box[:, :d][:, dynamics.given].any(axis=1), np.vstack([np.eye(d, len(plans.step)), plans.input])
    stated = sets.half(np.vstack([sets.normals(dynamics.limits), box[~measured]]))
    bound = _plan_bound(plans, sets.whole(stated) @ to_plant, box @ to_plant)

    # The rounding of the chip's gain and shift, as errors in u and in the next plan.
    reach = np.append(1 + np.abs(centre[:d]), np.full(len(bound), bound.max()) if dynamics.fixed_point else bound)
    input_error = margins.map * (np.abs(plans.input) @ reach + np.abs(centre[d:]))
    plan_error = margins.map * np.abs(plans.step[d:]) @ reach + margins.value * reach[d:]
    push = centre[:d] - dynamics.A @ centre[:d] - dynamics.B @ centre[d:]

    def support(normals: Floats) -> Floats:
        on_y = normals[:, :d]
        rounding = np.abs(on_y @ dynamics.B) @ input_error + np.abs(normals[:, d:]) @ plan_error
        return dynamics.support(on_y) - on_y @ push + rounding

    def margin(normals: Floats) -> Floats:
        return max(margins.row, SETTINGS.least_margin) * (np.abs(normals) @ reach + 1)

    origin = np.abs(dynamics.model.input_origin) / dynamics.input_scale
    room = 1 - np.abs(stated[:, d:]) @ (input_error + margins.value * (1 + origin))
    limits, assumed = stated / room.clip(SETTINGS.faded)[:, None] @ to_plant, box[measured] @ to_plant
    steady = limits @ np.linalg.matrix_power(plans.step, SETTINGS.max_response_steps**2)
    leak = SETTINGS.leak * np.max(support(steady) + 2 * margin(steady))
    plans = replace(plans, step=plans.step - min(leak, SETTINGS.slow_rate) * plans.last)
    normals = admissible_set(plans.step, limits, assumed, support, lambda n: 2.1 * margin(n), sets.mirrored, most)
    return _in_units(sets, plans, normals / (1 - margin(normals))[:, None], bound)


def _plan_bound(plans: Plans, limits: Floats, box: Floats) -> Floats:
    """A box around the plans that keep the limits at some steps, and thus around those that keep them at all."""
    size, n = len(plans.step), len(plans.preferred)
    steps = np.unique(np.r_[:size, np.geomspace(size, SETTINGS.cost_spans * size**2, size).astype(int)])
    rows = np.vstack([box, *(limits @ np.linalg.matrix_power(plans.step, k) for k in steps)])
    gauges = [Gauge(np.roll(rows, n - entry, axis=1), 1)(np.array([[1.0], [-1.0]]))[0] for entry in range(n)]
    bound = (1 + SETTINGS.box_padding) / np.min(gauges, axis=1).clip(np.finfo(float).tiny)
    if not np.all(bound < 1 / SETTINGS.rank_tolerance):
        raise NumericalFailure("The limits do not bound a governor's plans. Give each input both limits.")
    return bound


def _in_units(sets: Centred, plans: Plans, normals: Floats, bound: Floats) -> Planned:
    dynamics, centre, d = sets.dynamics, sets.centre, sets.dynamics.dimension

    def uncentred(maps: Floats, offset: Floats | float) -> Floats:
        return dynamics.over_argument(np.column_stack([maps, offset - maps[:, :d] @ centre[:d]]))

    length = np.linalg.norm(normals[:, d:], axis=1)
    movable = np.abs(normals[:, d:]) @ bound > SETTINGS.zero_factor
    normals[~movable, d:] = 0.0
    order, room = np.argsort(~movable, kind="stable"), 1 / np.where(movable, length, np.linalg.norm(normals, axis=1))
    rows = uncentred(normals, -1.0) * room[:, None]
    rows[:, -1] *= -1
    # The plan that leaves most room, in the least-squares sense.
    roomiest: Floats = -np.linalg.lstsq(normals[:, d:], normals[:, :d], rcond=None)[0].astype(float)
    governor = Governor(
        rows=rows[order],
        movable=int(movable.sum()),
        mirrored=sets.mirrored,
        bound=bound,
        gain=uncentred(plans.input, centre[d:]) * dynamics.input_scale[:, None],
        shift=np.pad(plans.step[d:, d:], ((0, 0), (0, 1))),
        first_plan=uncentred(roomiest, 0.0),
        start_corrections=0,
        recovery_corrections=1,
        corrections=np.zeros(1, int),
        cushion=float(SETTINGS.cushion / length.max()),
        caution=SETTINGS.caution,
    )
    return Planned(governor, room[order], dynamics.over_argument(plans.preferred))
