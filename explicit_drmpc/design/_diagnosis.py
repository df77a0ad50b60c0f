"""Why no controller exists, and what would give one. Every remedy is tried before it is offered."""

from collections.abc import Callable
from dataclasses import replace
from math import floor, log10

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.design._deadbeat import DeadbeatFamily, per_vertex_choices
from explicit_drmpc.design._epigraph import epigraph_entries
from explicit_drmpc.design._methods import build_program, is_joint, tighten
from explicit_drmpc.design._model import Model
from explicit_drmpc.design._settings import SETTINGS
from explicit_drmpc.design._tightening import Tightening
from explicit_drmpc.design._tracking import largest_multiple, room_at_rest
from explicit_drmpc.design._uncertainty import Margin, disturbance_groups
from explicit_drmpc.errors import Error, NoController

_MOST_LINES = 6


def diagnose(model: Model, margin: Margin, tightening: Tightening) -> NoController:
    """The error for a tightening that leaves no room."""
    room, rounding = room_at_rest(model, np.zeros(len(model.b))), tightening.rounding[-1]
    if np.any(room < -SETTINGS.rounding_noise):
        broken = ", ".join(np.array(model.names)[room < -SETTINGS.rounding_noise])
        return NoController(
            "No controller exists: the plant has no steady state within the limits, even without a disturbance. The "
            f"nearest one breaks {broken}. Widen these, or check the model."
        )
    if np.any(room_at_rest(model, rounding) - rounding < -SETTINGS.rounding_noise):
        cause, used = f'the margin for precision = "{model.problem.precision}" uses up the limits.', rounding
        remedies = ["choose a finer controller.precision, or a smaller controller.rounding_margin"]
    else:
        cause, used = "the disturbance uses up more than the limits allow.", tightening.full
        cause += _missing_sequence(model, tightening)
        remedies = [*_smaller_disturbance(model, margin, tightening), *_other_designs(model, margin, tightening)]
    if np.any((room < SETTINGS.min_interior) & (used > 0)):
        remedies = ["the origin lies on a limit: measure from an operating point inside the limits, or add [tracking]"]
    lines = [
        f"No controller exists: {cause}",
        *(f"  {line}" for line in _shortfalls(model, used)),
        "What would fix it:",
    ]
    return NoController("\n".join([*lines, *(f"  - {remedy}" for remedy in [*remedies, "widen the limits above"])]))


def _missing_sequence(model: Model, tightening: Tightening) -> str:
    """A sentence for when even a single disturbance cannot be cancelled within the limits."""
    if tightening.sequences is None or model.problem.tracking is not None:
        return ""
    steps = len(tightening.sequences)
    if per_vertex_choices(model, DeadbeatFamily.of(model, steps), disturbance_groups(model)) is not None:
        return ""
    kinds = sorted({model.problem.loop.kinds[row] for row in _exhausted(model, tightening.full)})
    return f" No deadbeat sequence of {steps} steps fits the {' and '.join(kinds)} limits."


def _exhausted(model: Model, used: Floats) -> list[int]:
    """The limits with nothing left, worst first. Those on the previous input only repeat the input's."""
    room = room_at_rest(model, used)
    order = np.argsort(-np.round(used / np.maximum(room, SETTINGS.min_interior), 9), kind="stable")
    rows = [int(row) for row in order if room[row] - used[row] < SETTINGS.min_interior and used[row] > 0]
    return [row for row in rows if model.problem.loop.kinds[row] != "previous input"] or rows


def _shortfalls(model: Model, used: Floats) -> list[str]:
    rows, lines = _exhausted(model, used), []
    room, used = room_at_rest(model, used) * model.row_scale, used * model.row_scale
    for row in rows[:_MOST_LINES]:
        share = f" ({100 * used[row] / room[row]:.0f} %)" if room[row] > 0 else ""
        over = used[row] - room[row]
        verdict = f"is {over:.3g} too much" if over > SETTINGS.min_interior * used[row] else "leaves nothing"
        limit = f"{model.problem.loop.kinds[row]} limit {model.names[row]}"
        lines.append(f"{limit}: uses up {used[row]:.3g} of {room[row] + 0.0:.3g}{share}, which {verdict}")
    return lines + ([f"and {len(rows) - _MOST_LINES} more limits"] if len(rows) > _MOST_LINES else [])


def _attempt(model: Model, margin: Margin, **changes: object) -> Tightening | None:
    """The tightening after these changes to the problem, if it leaves room on every limit that it touches."""
    try:
        changed = replace(model, problem=model.problem.replace(**changes))
        tightening = tighten(changed, margin)
        roomy = (tightening.spare(changed) > SETTINGS.min_interior) | (tightening.full <= 0)
        if "method" in changes and roomy.all():
            build_program(changed, margin, tightening)  # its invariant set may be out of reach
    except Error:
        return None
    return tightening if roomy.all() else None


def _smaller_disturbance(model: Model, margin: Margin, tightening: Tightening) -> list[str]:
    if tightening.sequences is not None and not is_joint(model):
        # Sequences that ride a limit use it up. Those of a disturbance that fits are the cheapest, and scale with it.
        family = DeadbeatFamily.of(model, len(tightening.sequences))
        tightening = family.tightening(model, family.responses(disturbance_groups(model)), margin)
    demand = tightening.disturbance[-1]
    worst = max(1.0, demand.max())  # keeps the LP's answer well above its tolerance
    _, scale = largest_multiple(model.steady_limits, demand / worst, model.b - tightening.rounding[-1], most=worst)
    if not scale > SETTINGS.min_interior:
        return []
    scale = min(scale / worst, 1.0) * (1 - SETTINGS.suggestion_slack)
    digit = 10.0 ** (floor(log10(scale)) - 2)
    scale = floor(scale / digit) * digit
    if _attempt(model, margin, disturbance=model.problem.disturbance.scaled(scale)) is None:
        return []
    return [f"shrink the disturbance: the largest scale that works is {scale:.3g}"]


def _other_designs(model: Model, margin: Margin, tightening: Tightening) -> list[str]:
    problem, remedies = model.problem, []
    groups = disturbance_groups(model)

    def affordable(steps: int) -> bool:
        return epigraph_entries(model, steps, groups) <= SETTINGS.max_suggested_joint_entries

    def lengthened(steps: int) -> Tightening | None:
        if is_joint(model) and not affordable(steps):
            return None
        return _attempt(model, margin, deadbeat_horizon=steps, horizon=max(steps, problem.horizon))

    def offer(setting: str, found: Tightening | None) -> None:
        if found is not None:
            share = np.max(found.full / np.maximum(room_at_rest(model, found.full), SETTINGS.min_interior))
            remedies.append(f"{setting} (uses up {floor(1000 * share) / 10:g} % of the tightest limit)")

    if tightening.sequences is None:
        if problem.terminal == "robust" and problem.method == "tube":
            offer('terminal = "lqr"', _attempt(model, margin, terminal="lqr"))
        terminal = "lqr" if problem.terminal == "robust" else problem.terminal
        for deadbeat in ("per-vertex", "joint")[: 1 + affordable(problem.deadbeat_horizon)]:
            found = _attempt(model, margin, method="drmpc", deadbeat=deadbeat, terminal=terminal)
            ending = "" if terminal == problem.terminal else f' and terminal = "{terminal}"'
            offer(f'method = "drmpc" with deadbeat = "{deadbeat}"{ending}', found)
        return remedies

    if (steps := _first_that_works(problem.deadbeat_horizon, lengthened)) is not None:
        also = f" and horizon = {steps}" if steps > problem.horizon else ""
        offer(f"a longer deadbeat horizon: deadbeat_horizon = {steps}{also}", lengthened(steps))
    if not is_joint(model) and affordable(problem.deadbeat_horizon):
        found = _attempt(model, margin, deadbeat="joint")
        offer('deadbeat = "joint", which chooses all the sequences together', found)
        if not remedies and problem.deadbeat_horizon < problem.horizon and affordable(problem.horizon):
            found = _attempt(model, margin, deadbeat="joint", deadbeat_horizon=problem.horizon)
            offer(f'deadbeat = "joint" with deadbeat_horizon = {problem.horizon}', found)
    if not remedies:
        ending = ' with terminal = "lqr"' if problem.terminal == "origin" else ""
        offer(f'method = "adf"{ending}', _attempt(model, margin, method="adf", terminal="lqr"))
    return remedies


def _first_that_works(failed: int, attempt: Callable[[int], Tightening | None]) -> int | None:
    """A deadbeat horizon that works while the one before it does not. Short ones are all tried, long ones sampled."""
    while (steps := failed + 1 + failed // 16) <= SETTINGS.longest_suggested_horizon:
        if attempt(steps) is not None:
            return next(k for k in range(failed + 1, steps + 1) if k == steps or attempt(k) is not None)
        failed = steps
    return None
