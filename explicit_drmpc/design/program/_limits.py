"""The limits along the plan: the tightened hard ones, the soft ones, and the ranges of the given entries."""

from collections.abc import Sequence

import numpy as np

from explicit_drmpc._arrays import Bools, Floats
from explicit_drmpc.design._settings import SETTINGS
from explicit_drmpc.design.plant._scaled_model import ScaledModel
from explicit_drmpc.design.program._program import Program
from explicit_drmpc.design.tightening._tightened_limits import Tightening, last_steps


def limit_each_step(
    model: ScaledModel, program: Program, tightening: Tightening, further: Floats | float = 0.0
) -> Program:
    """`further` (steps + 1, r, columns) is a part of the tightening that depends on the variables."""
    steps = np.arange(model.steps + 1)[:, None]
    relief, measured = tightening.measured.relief, model.unscaled.pick("measured")
    rows, terms = model.limits @ program.plan[: len(steps)], np.abs(model.limits) @ np.abs(program.plan[: len(steps)])
    # The change of an input that is held cancels to rounding noise, which would bound the set from very far away.
    rows = rows * np.any(np.abs(rows) > SETTINGS.rounding_noise * terms.max(axis=2, keepdims=True), 2, keepdims=True)
    rows += further
    rows[..., : program.parameter_count] -= relief @ measured
    bounds = model.b - tightening.schedule - relief @ model.measured_centre
    applies = (steps <= last_steps(model)) & (steps < model.steps + (not model.problem.has_terminal_set))
    # `steps` counts from the next state. A bound on the model's error, though, rests on the present one's limits too.
    if model.problem.uncertainty is None:
        applies[0] &= np.isinf(model.unscaled.steps) | model.unscaled.D.any(axis=1)
    return program.constrain(rows[applies], bounds[applies], _names(model.names, applies))


def soften(model: ScaledModel, program: Program) -> Program:
    """Each soft section gets one slack, which costs weight · s². It is never negative, and so needs no bound."""
    scale, steps = np.append(model.state_scale, model.input_scale), np.arange(len(program.plan))[:, None]
    for soft in model.unscaled.soft:
        # The variable is scaled to cost as much as the moves, and each row to length one.
        unit = program.strongest_cost
        program = program.with_variables(np.array([[unit]]))
        limits = np.hstack([soft.C, soft.D]) * scale
        lengths = np.linalg.norm(limits, axis=1) + ~limits.any(axis=1)
        rows = limits @ program.plan
        rows[..., -1] = -unit / np.sqrt(soft.weight)
        # The present state is beyond help, and the input after the last step is never applied.
        applies = (steps <= soft.steps) & np.where(soft.D.any(axis=1), steps < len(steps) - 1, steps > 0)
        bounds = np.broadcast_to(soft.b / lengths, applies.shape)
        names = _names([f"{name} (soft)" for name in soft.names], applies)
        program = program.constrain((rows / lengths[:, None])[applies], bounds[applies], names)
    return program


def bound_given(model: ScaledModel, program: Program) -> Program:
    loop, s = model.unscaled, model.state_count
    given, labels = np.eye(program.parameter_count, program.column_count)[s:], loop.labels[s:]
    for sign, relation, bounds in ((1, "≤", loop.given_upper), (-1, "≥", loop.given_lower)):
        names = [f"{label} {relation} {bound:g}" for label, bound in zip(labels, bounds + loop.origin[s:], strict=True)]
        program = program.constrain(sign * given, sign * bounds / model.given_scale, names)
    return program


def _names(names: Sequence[str], applies: Bools) -> list[str]:
    return [f"{names[row]} at step {step}" for step, row in np.argwhere(applies)]
