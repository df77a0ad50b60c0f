"""The LQR works an error off, and never quite finishes: what that takes from the limits in the long run."""

from functools import lru_cache

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.design._settings import SETTINGS
from explicit_drmpc.design.plant._scaled_model import ScaledModel
from explicit_drmpc.design.tightening._disturbance_vertices import worst_effect
from explicit_drmpc.numerics import check_limits


def lasting_effect(model: ScaledModel, groups: Floats) -> Floats:
    """(r,): the sum over all l of each limit's largest value over (A + B K)ˡ d.

    The far end of a very slow response is estimated. No guarantee rests on this: the terminal set takes each step.
    """
    if not groups.any():
        return np.zeros(len(model.b))
    powers = weighted_powers(model, SETTINGS.exact_response_steps, SETTINGS.rounding_noise)
    return feedback_effects(powers, groups, model.closed_limits).sum(axis=0)


def feedback_effects(powers: Floats, groups: Floats, rows: Floats) -> Floats:
    """(L, r): the largest value of each row over powers[l] d."""
    batches = -(-len(powers) * len(rows) * groups[..., 0].size // SETTINGS.max_batch_entries) or 1
    moved = ((rows @ part).reshape(-1, rows.shape[1]) for part in np.array_split(powers, batches))
    return np.concatenate([worst_effect(groups, part) for part in moved]).reshape(len(powers), len(rows))


@lru_cache(maxsize=4)
def weighted_powers(model: ScaledModel, exact: int, smallest: float) -> Floats:
    """(L, s, s): the first `exact` powers of A + B K, then samples that grow sparser, each times the steps that it
    stands for. They end where the powers fall below `smallest`."""
    powers, reached = np.eye(model.state_count)[None], model.closed_loop
    while len(powers) < exact and np.abs(reached).max() > smallest:
        powers, reached = np.concatenate([powers, powers @ reached]), reached @ reached
    samples, stride, leap = [*powers], 1, model.closed_loop
    while np.abs(reached).max() > smallest:
        check_limits()
        middle, stride, leap = 2 * stride * leap, 2 * stride, leap @ leap
        for _ in range(max(2, exact // 8)):
            samples.append(reached @ middle)
            reached = reached @ leap
    return np.array(samples)
