"""What a method is: how it tightens the limits, and the program that it solves within them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from importlib import import_module

from explicit_drmpc._arrays import Floats
from explicit_drmpc.design.plant._controllability import hidden_modes, name_states, steps_to_origin
from explicit_drmpc.design.plant._scaled_model import ScaledModel, scale_model
from explicit_drmpc.design.program._mpc_problem import tightened_program
from explicit_drmpc.design.program._program import Program
from explicit_drmpc.design.tightening._deadbeat_sequences import cancels_within
from explicit_drmpc.design.tightening._disturbance_vertices import disturbance_groups
from explicit_drmpc.design.tightening._measured import with_measured_changes
from explicit_drmpc.design.tightening._rounding_reserve import Reserve
from explicit_drmpc.design.tightening._tightened_limits import Tightening
from explicit_drmpc.errors import BadInput, NoController
from explicit_drmpc.model import model_of
from explicit_drmpc.problem import Problem

_NEEDS_NO_ROBUST_SET = (
    'controller.terminal = "robust" is for method = "tube" or "adf"; "{method}" needs no robust invariant set. '
    'Use terminal = "lqr" or "origin".'
)


@dataclass(frozen=True, eq=False)
class Method:
    """`tighten(model, groups, taken)` adds its answer to the disturbance's groups of vertices to what rounding and a
    measured disturbance have taken. `build(model, tightening)` states the program."""

    tighten: Callable[[ScaledModel, Floats, Tightening], Tightening]
    build: Callable[[ScaledModel, Tightening], Program] = tightened_program
    robust: bool = True  # whether it withstands the model's uncertainty
    options: tuple[str, ...] = ()  # the keys of [controller] that it reads, beside those that all do
    refused_terminals: Mapping[str, str] = field(default_factory=lambda: {"robust": _NEEDS_NO_ROBUST_SET})
    why_no_table: str = ""
    prefers_lqr: bool = False  # as the answer to rounding, to a deadbeat sequence
    free_start: bool = False  # whether the start of the plan is a variable, so that every state needs a weight

    def scale(self, problem: Problem, state_scale: Floats | None = None, *, is_trial: bool = False) -> ScaledModel:
        if refusal := self.refused_terminals.get(problem.terminal):
            raise BadInput(refusal.format(method=problem.method))
        model = scale_model(model_of(problem), self.robust, self.free_start, state_scale)
        model = replace(model, problem=problem, is_trial=is_trial)
        if problem.terminal == "origin" and not cancels_within(model, model.steps):
            key = "horizon" if model.steps == problem.horizon else "control_horizon"
            raise too_few_steps(model, key, "reach the terminal point")
        if not (self.robust and model.E.size):
            return model
        # Heading for the best steady state after each change of v can take more than letting v push the plant.
        # With tracking, the plan chooses its steady state anyway.
        nothing = Reserve(0 * model.input_scale, 0 * model.state_scale, 0 * model.given_scale, 0 * model.argument_scale)
        usual = self.tightening(model, nothing)
        if usual.leaves_room and not model.tracks:
            return model
        gentle = self.tightening(replace(model, feeds_forward=False), nothing)
        return gentle.model if gentle.share < usual.share and (gentle.leaves_room or model.tracks) else model

    def tightening(self, model: ScaledModel, reserve: Reserve) -> Tightening:
        """Whether or not it fits the limits."""
        taken = with_measured_changes(reserve.tightening(model, lqr_first=self.prefers_lqr), reserve)
        groups = disturbance_groups(model)
        return self.tighten(model, groups, taken) if groups.size and model.b.size else taken


def method_of(problem: Problem | str) -> Method:
    """The `METHOD` in the file of this folder that is named after it."""
    name = problem if isinstance(problem, str) else problem.method
    return import_module(f"{__package__}._{name.replace('-', '_')}").METHOD


def too_few_steps(model: ScaledModel, key: str, purpose: str) -> NoController:
    problem, shortest = model.problem, steps_to_origin(model.A, model.B)
    if shortest is None:
        poles, shares = hidden_modes(model.A, model.B)
        remedy = 'terminal = "lqr"' if problem.terminal == "origin" else "a longer controller.deadbeat_horizon, or none"
        return NoController(
            f"The plant is not controllable: no input can steer {name_states(model.unscaled, shares)}, so the "
            f"controller cannot {purpose} in finitely many steps. Check system.A and system.B. That part settles by "
            f"itself (pole modulus {poles.max():.4g}), so {remedy} can handle it."
        )
    index = " with the previous input as a state" if len(model.unscaled.pick("previous input")) else ""
    also = ", and controller.horizon too" if key != "horizon" and problem.horizon < shortest else ""
    return NoController(
        f"controller.{key} = {getattr(problem, key)} is too short: this plant needs {shortest} steps (the "
        f"controllability index{index}) to {purpose}. Set it to at least {shortest}{also}."
    )
