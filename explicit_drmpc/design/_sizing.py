"""The units and the reserve for rounding follow the feasible set, which depends on them: a draft gives its size."""

from dataclasses import replace

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.design._formulation import Formulation, formulate
from explicit_drmpc.design._settings import SETTINGS
from explicit_drmpc.design._stable_modes import shortened
from explicit_drmpc.design.methods._method import method_of
from explicit_drmpc.design.plant._scaled_model import ScaledModel
from explicit_drmpc.design.tightening._rounding_reserve import Reserve, stated_margin
from explicit_drmpc.design.tightening._tightened_limits import Tightening
from explicit_drmpc.errors import BadInput
from explicit_drmpc.problem import Problem


class Unbounded(BadInput):
    """No table can cover the feasible set. `refusals` turns this into a message."""

    def __init__(self, formulation: Formulation) -> None:
        super().__init__("The feasible set is unbounded.")
        self.formulation = formulation


def formulate_with_reserve(problem: Problem, *, is_trial: bool = False) -> Formulation:
    """With the reserve that the problem's precision needs. Raises NoRoom or Unbounded."""
    method, exact = method_of(problem), problem.precision == "float64"
    model = method.scale(problem, is_trial=is_trial)
    found = _draft(model)
    # A state that the input barely reaches can start much further out than it can be driven.
    reach = found.reach[: model.state_count]
    if problem.terminal != "origin" and np.any(reach > SETTINGS.max_reach_over_scale * model.state_scale):
        model = method.scale(problem, np.maximum(model.state_scale, reach), is_trial=is_trial)
        found = _draft(model)
    reach = model.argument_scale * exact
    for _ in range(SETTINGS.reserve_rounds):
        if np.all(found.reach <= reach * (SETTINGS.float64_reach if exact else 1 + SETTINGS.box_padding)):
            break
        reach = np.maximum(reach, found.reach)
        found = _bounded(replace(_with_reserve(model, reach), domain=found.domain, remarks=found.remarks))
    return found


def _draft(model: ScaledModel) -> Formulation:
    """In float64 the reserve is guessed, so that this is usually the design itself."""
    found = _bounded(_with_reserve(model, model.argument_scale * (model.problem.precision == "float64")))
    return shortened(found) if model.unscaled.domain is None else found


def _with_reserve(model: ScaledModel, reach: Floats) -> Formulation:
    reserve = Reserve.of(model, reach)
    return formulate(model, _unnoticeable(model, reserve) if model.problem.precision == "float64" else reserve)


def _bounded(formulation: Formulation) -> Formulation:
    if np.isinf(formulation.reach).any():
        raise Unbounded(formulation)
    return formulation


def _unnoticeable(model: ScaledModel, reserve: Reserve) -> Reserve:
    """In float64 the reserve only keeps the proof off its tolerances. It must not change the controller."""
    most = SETTINGS.cheap_state_share if stated_margin(model.problem) else SETTINGS.max_float64_share

    def taken(part: Reserve) -> Tightening:
        return part.tightening(model, lqr_first=method_of(model.problem).prefers_lqr)

    whole = taken(reserve)
    if np.any((whole.room <= SETTINGS.min_interior) & (whole.full > 0)):
        return reserve.times(0.0, 0.0)
    if whole.share <= most:
        return reserve
    return reserve.times(*(most / max(taken(reserve.times(*alone)).share, most) for alone in ((1.0, 0.0), (0.0, 1.0))))
