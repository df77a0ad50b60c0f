"""Joint deadbeat design: all vertices' sequences chosen together, to use up as little of the limits as possible.

    minimise t   subject to   Σ over l of maxᵢ (c·zₗⁱ + e·wₗⁱ) ≤ t · room   for each limit

The maxima are linear by `_online_tightening.py`, so this is an LP.
"""

from contextlib import suppress

import numpy as np
from scipy import sparse

from explicit_drmpc._arrays import Floats
from explicit_drmpc.design._settings import SETTINGS
from explicit_drmpc.design.plant._scaled_model import ScaledModel
from explicit_drmpc.design.tightening._deadbeat_sequences import Family
from explicit_drmpc.design.tightening._online_tightening import Epigraph
from explicit_drmpc.design.tightening._tightened_limits import Response, Tightening
from explicit_drmpc.errors import LimitReached, NumericalFailure
from explicit_drmpc.numerics import search_lp
from explicit_drmpc.polytopes import mirror_rows


def joint_response(model: ScaledModel, family: Family, groups: Floats, taken: Tightening) -> Response:
    """Two LPs: the first makes the largest used share of any limit as small as it can be, the second the rest.

    `taken` is what the limits have already lost. Samples of the family's remainder count as further steps.
    """
    sampled, size = family.with_sampled_remainder(model), np.abs(groups).max()
    steps = len(sampled.head)
    if joint_entries(model, family, groups) > SETTINGS.max_joint_entries:
        raise LimitReached(
            f"The joint design's LP would have more than {SETTINGS.max_joint_entries:,} coefficients. Shorten "
            'controller.deadbeat_horizon, or use method = "drmpc" with deadbeat = "per-vertex".'
        )
    # Limits that are overdrawn already refuse the design whatever the sequences, and would spoil the LP's scale.
    if not family.free.size or (model.problem.has_terminal_set and not taken.fits):
        return family.respond(groups)
    # Limits that are far beyond the others, such as 1e12 for "none", would shrink these to the LP's tolerance.
    room = np.maximum(taken.spare, SETTINGS.min_joint_room)
    near = room[room <= SETTINGS.far_joint_room * max(1.0, room.min())]
    room = np.minimum(room / near.max(), SETTINGS.far_joint_room)
    # A tiny group, such as rounding, would sit at the LP's tolerance. It keeps its cheapest response.
    large = np.abs(groups).max(axis=(1, 2)) > SETTINGS.least_joint_group * size
    seconds = SETTINGS.trial_joint_seconds if model.is_trial else SETTINGS.joint_seconds
    epigraph = Epigraph.of(model, sampled, groups[large] / size)  # the answer scales with the disturbance
    total = epigraph.weighted_sum(np.ones(steps))
    rows = sparse.bmat([[epigraph.rows, None], [total, -room[:, None]]], format="csr")
    bounds = np.append(epigraph.bounds, np.zeros(len(room)))

    solution = _minimise(np.eye(1, rows.shape[1], rows.shape[1] - 1)[0], rows, bounds, None, seconds)
    worst = solution[-1]
    # An effect at step l tightens all the steps after it, so early ones count for more.
    shares = epigraph.weighted_sum(np.maximum(model.steps - np.arange(steps), 1)).T @ (1 / room)
    if worst * size <= near.max():  # otherwise it does not fit, whatever the rest
        with suppress(NumericalFailure):  # it has next to no room, and the first answer is sound
            solution = _minimise(
                np.append(shares / shares.max(), 0), rows, bounds, worst * (1 + SETTINGS.joint_slack), seconds
            )
    choices = np.zeros((*groups.shape[:2], family.free.shape[2]))
    choices[large] = size * _symmetrised(model, groups[large] / size, epigraph.choices(solution))
    return family.respond(groups, choices)


def joint_entries(model: ScaledModel, family: Family, groups: Floats) -> int:
    """About how many non-zero coefficients the LP has."""
    steps = len(family.head) * len(family.with_sampled_remainder(model).head)
    return groups.shape[0] * groups.shape[1] * steps * len(model.b) * model.B.shape[1]


def _minimise(
    cost: Floats, rows: sparse.csr_matrix, bounds: Floats, largest_share: float | None, seconds: float
) -> Floats:
    ranges = [(None, None)] * (len(cost) - 1) + [(0, largest_share)]
    solution = search_lp(-cost, rows, bounds, ranges, seconds)
    if solution is None:
        raise NumericalFailure(
            f"The joint design's LP could not be solved in floating point and {seconds:g} s. Shorten "
            'controller.deadbeat_horizon, or use method = "drmpc" with deadbeat = "per-vertex".'
        )
    return solution


def _symmetrised(model: ScaledModel, groups: Floats, choices: Floats) -> Floats:
    """The mean of an optimum and its mirror image is optimal too, and keeps a symmetric problem symmetric."""
    mirrors = [mirror_rows(vertices, np.ones(len(vertices))) for vertices in groups]
    if mirror_rows(model.limits, model.b) is None or any(mirror is None for mirror in mirrors):
        return choices
    return np.array([(group - group[mirror]) / 2 for group, mirror in zip(choices, mirrors, strict=True)])
