"""How far the limits are from the resting point: the origin, or with tracking the most central steady state."""

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.design._settings import SETTINGS
from explicit_drmpc.design.plant._scaled_model import ScaledModel
from explicit_drmpc.design.solver._least_distance import LeastDistance
from explicit_drmpc.numerics import search_lp
from explicit_drmpc.polytopes import chebyshev_ball, mirror_rows


def steady_centre(model: ScaledModel, used: Floats) -> Floats:
    """(q,): the steady state that is furthest from the limits once they are tightened by `used`."""
    rows = model.steady_limits
    if not rows.any() or mirror_rows(rows, model.b_at_rest - used) is not None:
        return np.zeros(rows.shape[1])
    moves = rows.any(axis=1)
    rows, lengths, room = rows[moves], np.linalg.norm(rows[moves], axis=1), (model.b_at_rest - used)[moves]
    centre, radius = largest_multiple(rows, lengths, room)
    if radius > 0 and np.abs(centre).max() > SETTINGS.far_centre:
        nearest, found = LeastDistance(rows).solve((room - radius / 2 * lengths)[None])
        return nearest[0] if found[0] else centre
    return centre


def room_at_rest(model: ScaledModel, used: Floats) -> Floats:
    """(r,): the distance to each limit from the origin, or with tracking from the most central steady state."""
    return model.b_at_rest - model.steady_limits @ steady_centre(model, used)


def largest_multiple(rows: Floats, demand: Floats, room: Floats, most: float = 1.0) -> tuple[Floats, float]:
    """The a and the largest t ≤ most with rows a + t · demand ≤ room. t is −∞ if there is none."""
    count, both = rows.shape[1], np.column_stack([rows, demand])
    # The optimum is often not unique, and the design depends on which one is taken: this search keeps it the same.
    point = search_lp(np.eye(count + 1)[-1], both, room, [(None, None)] * count + [(None, most)])
    if point is not None and np.all(both @ point - room <= SETTINGS.solver_accuracy * (1 + np.abs(room))):
        return point[:-1], float(point[-1])
    point, value = chebyshev_ball(rows, room, most, demand)
    return np.nan_to_num(point), value
