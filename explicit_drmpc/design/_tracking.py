"""Tracking by an artificial steady state (Limón et al. 2008): which one is allowed, and what it costs."""

import numpy as np
from scipy.optimize import linprog

from explicit_drmpc._arrays import Floats
from explicit_drmpc.design._lqr import square_root
from explicit_drmpc.design._model import Model
from explicit_drmpc.design._settings import SETTINGS
from explicit_drmpc.errors import NoController, NumericalFailure
from explicit_drmpc.polytopes import mirror_rows


def steady_centre(model: Model, used: Floats) -> Floats:
    """(q,): the steady state that is furthest from the limits once they are tightened by `used`."""
    rows = model.steady_limits
    if not rows.any() or mirror_rows(rows, model.b - used) is not None:
        return np.zeros(rows.shape[1])
    moves = rows.any(axis=1)
    return largest_multiple(rows[moves], np.linalg.norm(rows[moves], axis=1), (model.b - used)[moves])[0]


def room_at_rest(model: Model, used: Floats) -> Floats:
    """(r,): the distance to each limit from the origin, or with tracking from the most central steady state."""
    return model.b - model.steady_limits @ steady_centre(model, used)


def largest_multiple(rows: Floats, demand: Floats, room: Floats, most: float = 1.0) -> tuple[Floats, float]:
    """The a and the largest t ≤ most with rows a + t · demand ≤ room. t is −∞ if there is none."""
    count = rows.shape[1]
    bounds = [(None, None)] * count + [(None, most)]
    result = linprog(-np.eye(count + 1)[-1], np.column_stack([rows, demand]), room, bounds=bounds)
    if result.status == 2:
        return np.zeros(count), -np.inf
    if not result.success:
        raise NumericalFailure(f"The search for a steady state failed ({result.message}). Check the limits' sizes.")
    return result.x[:-1], float(result.x[-1])


def offset_cost(model: Model) -> tuple[Floats, Floats]:
    """(L_r, L_a) such that the steady state with coordinates a costs |L_r r + L_a a|² for the scaled reference r."""
    tracking, s = model.problem.tracking, model.state_count
    if tracking is None:
        return np.zeros((0, 0)), np.zeros((0, 0))
    n = tracking.C.shape[1]
    sensor = tracking.C * model.state_scale[:n] / model.reference_scale[:, None]
    output = sensor @ model.steady[:n]
    gains = np.linalg.svd(output, compute_uv=False)
    gains = gains[gains > SETTINGS.rank_tolerance * np.linalg.norm(sensor) * np.linalg.norm(model.steady)]
    if not gains.size:
        raise NoController(
            "No reference can be followed: tracking.C x is zero in every steady state of the plant, as a speed is "
            "when the position is a state. Track another output, or leave out the state that integrates this one."
        )
    if tracking.weight is None:
        state, effort = model.steady[:s, 0], model.steady[s:, 0]
        unit_cost = state @ model.regulator.cost @ state + effort @ model.R @ effort
        root = np.sqrt(SETTINGS.offset_weight * unit_cost) / gains[-1] * np.eye(len(output))
    else:
        root = square_root(tracking.weight * np.outer(model.reference_scale, model.reference_scale))
    # With more inputs than outputs, many steady states give the same output. A small weight picks the cheapest.
    _, gains, directions = np.linalg.svd(root @ output)
    seen = int(np.sum(gains > SETTINGS.rank_tolerance * gains[0]))
    spare = np.sqrt(SETTINGS.spare_weight) * gains[seen - 1] * directions[seen:]
    return np.vstack([-root, np.zeros((len(spare), len(root)))]), np.vstack([root @ output, spare])
