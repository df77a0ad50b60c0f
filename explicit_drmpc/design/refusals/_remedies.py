"""What would give a controller. Every remedy is tried before it is offered."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from math import floor
from typing import Any

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.design._formulation import Formulation
from explicit_drmpc.design._settings import SETTINGS
from explicit_drmpc.design._sizing import Unbounded, formulate_with_reserve
from explicit_drmpc.design.methods._method import method_of
from explicit_drmpc.design.plant._room_at_rest import largest_multiple
from explicit_drmpc.design.plant._scaled_model import ScaledModel
from explicit_drmpc.design.plant._scales import rounded_down
from explicit_drmpc.design.tightening._deadbeat_sequences import Family
from explicit_drmpc.design.tightening._disturbance_vertices import disturbance_groups
from explicit_drmpc.design.tightening._rounding_reserve import Reserve
from explicit_drmpc.design.tightening._tightened_limits import Tightening
from explicit_drmpc.errors import Error
from explicit_drmpc.numerics import check_limits
from explicit_drmpc.problem import Problem


def works(problem: Problem, **changes: Any) -> Formulation | None:
    """The whole design after these changes, if there is one. An unbounded feasible set is another matter."""
    try:
        return formulate_with_reserve(problem.replace(**changes), is_trial=True)
    except Unbounded as error:
        return error.formulation
    except Error:
        check_limits()
        return None


def _fits(model: ScaledModel, reserve: Reserve, **changes: Any) -> bool:
    """A quicker test, for changes that leave the plant and its observer alone: whether the tightening leaves room."""
    try:
        changed = replace(model, problem=model.problem.replace(**changes), is_trial=True)
        tried = [changed, replace(changed, feeds_forward=not model.feeds_forward)] if model.E.any() else [changed]
        return any(method_of(model.problem).tightening(one, reserve).leaves_room for one in tried)
    except Error:
        check_limits()
        return False


def smaller_uncertainty(tightening: Tightening, shares: dict[str, Floats]) -> Iterator[str]:
    """`shares` holds what each cause takes of each limit (r,) in the best design."""
    model, problem, total = tightening.model, tightening.model.problem, sum(shares.values())

    def factor_for(cause: str, changes: Callable[[float], dict[str, Any]], estimate: float | None = None) -> float:
        """A factor on one cause with which there is a controller, or zero."""
        part = shares.get(cause, 0 * total) + np.finfo(float).eps
        estimate = estimate or float(np.min((1 - total + part) / part)) * SETTINGS.suggested_factors[1]
        for factor in SETTINGS.suggested_factors if 0 < estimate <= 1 else ():
            if works(problem, **changes(tried := rounded_down(factor * estimate))):
                return tried
        return 0.0

    def narrowed(section: Any, centre: Floats | float, factor: float) -> Any:
        fields = {side: centre + factor * (getattr(section, side) - centre) for side in ("lower", "upper")}
        return replace(section, **fields, **({"change": factor * section.change} if hasattr(section, "change") else {}))

    def nearer(corners: Any, factor: float) -> Any:
        plant = {"A": problem.A, "B": problem.B} | ({"E": problem.measured.E} if problem.measured else {})
        return replace(corners, **{key: own + factor * (getattr(corners, key) - own) for key, own in plant.items()})

    # Alone, the disturbance has an exact answer, unless rounding takes a large share.
    alone = len(model.unscaled.uncertainty.terms) == 1
    exact = max(_largest_scale(found) for found in (tightening, *tightening.alternatives)) if alone else None
    if f := factor_for("disturbance", lambda f: {"disturbance": problem.disturbance.scaled(f)}, exact):
        largest = exact is not None and f == rounded_down(exact)
        yield f"shrink the disturbance: {'the largest' if largest else 'a'} scale that works is {f:.3g}"
    if problem.sensor and (f := factor_for("noise", lambda f: {"sensor": narrowed(problem.sensor, 0.0, f)})):
        yield f"a better sensor: it works with {f:g} times the noise"
    centre = problem.origin.measured
    if problem.measured and (
        f := factor_for("measured change", lambda f: {"measured": narrowed(problem.measured, centre, f)})
    ):
        yield f"narrow [measured] about the operating point: it works with {f:g} times its range and change"
    if problem.uncertainty and (
        f := factor_for("model error", lambda f: {"uncertainty": nearer(problem.uncertainty, f)})
    ):
        yield f"a better model: it works with the corners of [uncertainty] {f:g} times as far from it"
    for delay in sorted({problem.delay // 2, 0}, reverse=True) if problem.delay else ():
        if works(problem, delay=delay):
            yield f"a shorter delay: it works with delay = {delay}"
            break


def _largest_scale(tightening: Tightening) -> float:
    model, response = tightening.model, tightening.response
    if response is None:
        return 0.0
    demand = tightening.parts["uncertainty"]
    if len(response.head) and not (tightening.joint or response.left.any()):
        # Sequences that ride a limit use it up. Those of a disturbance that fits are the cheapest, and scale with it.
        demand = Family.deadbeat(model, len(response.head)).respond(disturbance_groups(model)).effects(model)[1]
    room = model.b_at_rest - tightening.full + tightening.parts["uncertainty"]
    worst = max(1.0, demand.max())  # keeps the LP's answer well above its tolerance
    _, scale = largest_multiple(model.steady_limits, demand / worst, room, most=worst)
    return min(scale / worst, 1.0) * (1 - SETTINGS.suggestion_slack) if scale > SETTINGS.min_interior else 0.0


def other_designs(tightening: Tightening, reserve: Reserve) -> list[str]:
    model, problem = tightening.model, tightening.model.problem
    remedies, cancels = [], "deadbeat_horizon" in method_of(problem).options

    def offer(setting: str, **changes: Any) -> None:
        if found := works(problem, **changes):
            remedies.append(
                f"{setting} (uses up {floor(1000 * found.tightening.share) / 10:g} % of the tightest limit)"
            )

    def longer(steps: int) -> dict[str, int]:
        horizons = ("horizon", *["control_horizon"] * (not problem.is_open("control_horizon")))
        return {"deadbeat_horizon": steps} | {key: steps for key in horizons if getattr(problem, key) < steps}

    def is_affordable(steps: int) -> bool:
        entries = disturbance_groups(model)[..., 0].size * steps**2 * model.limits.shape[0] * model.B.shape[1]
        return entries <= SETTINGS.max_tried_joint_entries

    def is_long_enough(steps: int) -> bool:
        deadbeat = "joint" if tightening.joint and is_affordable(steps) else "per-vertex"
        return (deadbeat == "joint") == tightening.joint and _fits(model, reserve, deadbeat=deadbeat, **longer(steps))

    if problem.terminal in ("origin", "robust"):
        offer('terminal = "lqr"', terminal="lqr")
    if not cancels and tightening.response is not None:
        terminal = "lqr" if problem.terminal == "robust" else problem.terminal
        ending = "" if terminal == problem.terminal else f' with terminal = "{terminal}"'
        offer(f'method = "drmpc"{ending}', method="drmpc", terminal=terminal)
    if cancels:
        if not problem.is_open("deadbeat") and not tightening.joint and is_affordable(problem.deadbeat_horizon):
            offer('deadbeat = "joint", which chooses all the sequences together', deadbeat="joint")
        if steps := _first_that_works(min(problem.deadbeat_horizon, model.steps), is_long_enough):
            settings = " and ".join(f"{key} = {value}" for key, value in longer(steps).items())
            offer(f"a longer deadbeat horizon: {settings}", **longer(steps))
        if not problem.is_open("deadbeat_horizon"):
            offer("leave out deadbeat_horizon", deadbeat_horizon=None)
    # The LQR's answer to a disturbance is as fierce as the cost asks.
    weight = np.sum(model.stage_cost[:, : model.state_count] ** 2, axis=0).max() / model.input_scale**2
    key = "change" if len(model.unscaled.pick("previous input")) else "R"
    stated = np.zeros(len(weight)) if getattr(problem, key) is None else np.diag(getattr(problem, key))
    for factor in SETTINGS.suggested_input_weights if problem.terminal != "origin" and model.robust else ():
        gentler = [rounded_down(entry, 1) for entry in factor * weight]
        if not remedies and np.all(gentler > 2 * stated):
            offer(f"a cost that asks for gentler inputs: {key} = {gentler}", **{key: gentler})
    return remedies


def _first_that_works(failed: int, attempt: Callable[[int], bool]) -> int | None:
    """A number of steps that works while the one before it does not, by ever longer strides and then bisection."""
    while not attempt(enough := failed + 1 + failed // 4):
        if (failed := enough) >= SETTINGS.longest_suggested_horizon:
            return None
    while enough - failed > 1:
        middle = (failed + enough) // 2
        failed, enough = (failed, middle) if attempt(middle) else (middle, enough)
    return enough


def room_needed(tightening: Tightening, reserve: Reserve, rows: list[int]) -> Floats | None:
    """How far to move these limits, in the user's units, for the tightening to fit. None if that is not enough."""
    model, method, moves = tightening.model, method_of(tightening.model.problem), None
    wanted = 2 * (tightening.full - model.b_at_rest.clip(max=0))[rows]
    # The response depends on the room, so a second round asks for just what the first has used.
    for _ in range(2):
        tried = np.array([-rounded_down(-move) for move in wanted * model.row_scale[rows]])
        b = model.b.copy()
        b[rows] += tried / model.row_scale[rows]
        found = method.tightening(replace(model, b=b), reserve)
        if not found.leaves_room:
            break
        moves, wanted = tried, (found.full - model.b_at_rest.clip(max=0))[rows] / SETTINGS.suggested_factors[1]
    return moves
