"""What each method does at the two points where methods differ."""

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.design._controllability import hidden_modes, name_states, steps_to_origin
from explicit_drmpc.design._deadbeat import DeadbeatFamily, per_vertex_choices
from explicit_drmpc.design._feedback import feedback_tightening
from explicit_drmpc.design._joint import joint_choices
from explicit_drmpc.design._model import Model
from explicit_drmpc.design._online import online_program
from explicit_drmpc.design._program import Program, limit_each_step, predict
from explicit_drmpc.design._terminal import terminal_set
from explicit_drmpc.design._tightening import Tightening
from explicit_drmpc.design._tube import keep_in_tube, tube_tightening
from explicit_drmpc.design._uncertainty import Margin, disturbance_groups
from explicit_drmpc.errors import BadInput, NoController


def tighten(model: Model, margin: Margin) -> Tightening:
    """The method's tightening, whether or not it fits the limits."""
    problem, groups = model.problem, disturbance_groups(model)
    _require_terminal(model)
    if not model.b.size or not (groups.size or margin.groups(model).size):
        return Tightening(*np.zeros((2, 1, len(model.b))))
    if problem.method == "tube":
        return tube_tightening(model, groups, margin)
    if problem.method == "adf":
        return feedback_tightening(model, groups, margin)
    shortest = steps_to_origin(model.A, model.B)
    if not groups.size and problem.terminal == "lqr" and (shortest is None or shortest > problem.deadbeat_horizon):
        return feedback_tightening(model, groups, margin)  # only rounding is left, and the LQR can absorb it
    _require_steps(model, "deadbeat_horizon", problem.deadbeat_horizon, "cancel a disturbance")
    return deadbeat_tightening(model, margin, groups, problem.deadbeat_horizon, joint=is_joint(model))


def is_joint(model: Model) -> bool:
    return model.problem.deadbeat == "joint" or model.problem.method == "online-drmpc"


def deadbeat_tightening(model: Model, margin: Margin, groups: Floats, steps: int, *, joint: bool) -> Tightening:
    """Where no sequence keeps the limits, this is the tightening of the cheapest ones, which then cannot fit."""
    family = DeadbeatFamily.of(model, steps)
    cheapest = family.tightening(model, family.responses(groups), margin)
    choices: Floats | None
    if joint and groups.size:
        choices = joint_choices(model, family, groups, cheapest.rounding[-1])
    elif model.problem.tracking is None:
        choices = per_vertex_choices(model, family, groups)
    else:
        return cheapest  # there is no one operating point from which the sequences should keep the limits
    return cheapest if choices is None else family.tightening(model, family.responses(groups, choices), margin)


def build_program(model: Model, margin: Margin, tightening: Tightening) -> Program:
    problem = model.problem
    if problem.method == "online-drmpc" and tightening.sequences is not None and tightening.sequences.size:
        return online_program(model, tightening, tightening.sequences)
    in_tube = problem.method == "tube" and bool(tightening.full.any())
    to_rest, tracking = problem.terminal == "origin", problem.tracking is not None
    program = predict(model, problem.horizon, to_rest=to_rest, tracking=tracking, free_start=in_tube)
    program = limit_each_step(model, program, tightening.at(np.arange(problem.horizon)))
    if in_tube:
        program = keep_in_tube(model, program, disturbance_groups(model), margin)
    terminal = terminal_set(model, tightening.beyond(problem.horizon))
    return program.constrain(terminal.rows_over(model, program), terminal.bounds, terminal.names)


def _require_terminal(model: Model) -> None:
    method, terminal = model.problem.method, model.problem.terminal
    if terminal == "robust" and method not in ("tube", "adf"):
        raise BadInput(
            f'controller.terminal = "robust" is for method = "tube" or "adf"; "{method}" needs no robust invariant '
            'set. Use terminal = "lqr" or "origin".'
        )
    if terminal == "origin" and method == "adf":
        raise BadInput(
            'method = "adf" cannot use controller.terminal = "origin": a fixed gain never cancels a disturbance '
            'fully, so the next plan could not end there. Use terminal = "lqr", or method = "drmpc".'
        )
    if terminal == "origin":
        _require_steps(model, "horizon", model.problem.horizon, "reach the terminal point")


def _require_steps(model: Model, key: str, steps: int, purpose: str) -> None:
    problem, shortest = model.problem, steps_to_origin(model.A, model.B)
    if shortest is None:
        poles, shares = hidden_modes(model.A, model.B)
        raise NoController(
            f"The plant is not controllable: no input can steer {name_states(problem, shares)}, so the controller "
            f"cannot {purpose} in finitely many steps. Check system.A and system.B. That part settles by itself (pole "
            f'modulus {poles.max():.4g}), so method = "adf" or "tube" with terminal = "lqr" can handle it.'
        )
    if steps < shortest:
        index = "the controllability index" + (
            "" if problem.rate_set is None else " with the previous input as a state"
        )
        also = ", and controller.horizon too" if key != "horizon" and problem.horizon < shortest else ""
        raise NoController(
            f"controller.{key} = {steps} is too short: this plant needs {shortest} steps ({index}) to {purpose}. "
            f"Set it to at least {shortest}{also}."
        )
