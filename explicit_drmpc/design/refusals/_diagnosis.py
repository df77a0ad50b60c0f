"""Why no controller exists: which limits are used up, and by what."""

from dataclasses import replace

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.design._formulation import Formulation, NoRoom
from explicit_drmpc.design._settings import SETTINGS
from explicit_drmpc.design.plant._room_at_rest import room_at_rest
from explicit_drmpc.design.program._resting_on_a_limit import resting_on_limits
from explicit_drmpc.design.refusals._range import finer_rounding
from explicit_drmpc.design.refusals._remedies import other_designs, room_needed, smaller_uncertainty, works
from explicit_drmpc.design.tightening._deadbeat_sequences import Family
from explicit_drmpc.design.tightening._disturbance_vertices import disturbance_groups, group_causes
from explicit_drmpc.design.tightening._rounding_reserve import Reserve
from explicit_drmpc.design.tightening._tightened_limits import Response, Tightening
from explicit_drmpc.errors import NoController
from explicit_drmpc.polytopes import Polytope

_MOST_LINES = 6


def diagnose(error: NoRoom) -> NoController:
    tightening, model = error.tightening, error.tightening.model
    if error.formulation is not None and (flat := _why_flat(error.formulation)):
        return NoController(flat)
    room = room_at_rest(model, -model.reserved) + model.reserved
    if np.any(room < -SETTINGS.rounding_noise):
        broken = ", ".join(np.array(model.names)[room < -SETTINGS.rounding_noise])
        return NoController(
            "No controller exists: the plant has no steady state within the limits, even without a disturbance. The "
            f"nearest one breaks {broken}. Widen these, or check the model."
        )
    # A mode that the input barely reaches makes the first attempt absurd. The best one then says more.
    best = min((tightening, *tightening.alternatives), key=lambda found: found.share)
    shown = best if tightening.share > SETTINGS.hopeless_share * best.share else tightening
    shares, rows = _shares(shown), _exhausted(shown)
    if touched := [row for row in rows if room[row] < SETTINGS.min_interior]:
        return NoController(_through_target(best, error.reserve, shares, touched))

    rounding, used = shares["rounding"], np.sum([*shares.values()], axis=0)
    if rounding.max() > used.max() / 2 or np.all(used - rounding < 1 - SETTINGS.min_interior):
        how = "the limits" if rounding.max() > 1 else "too much of the limits"
        cause = f'the margin for precision = "{model.problem.precision}" uses up {how}.'
        remedies = finer_rounding(model, error.reserve.reach)
    else:
        worst, remedies = max(shares, key=lambda name: shares[name][rows[0]]), []
        cause = f"{_SUBJECTS.get(worst, worst)} uses up more than the limits allow.{_missing_sequence(shown, rows)}"
    if rounding.max() < max(1.0, used.max() / 2):
        remedies += [*smaller_uncertainty(tightening, _shares(best)), *other_designs(tightening, error.reserve)]
    lines = _shortfalls(shown, rows)
    if shown is not best and 1 <= best.share < SETTINGS.worthwhile_cut * shown.share:
        how = 'deadbeat = "joint"' if best.joint and not shown.joint else "leaving a part of it to the LQR"
        lines.append(f"({how} was tried too, and uses up {100 * best.share:.0f} % of a limit)")
    return NoController(_message(cause, lines, [*remedies, "widen the limits above"]))


_SUBJECTS = {
    "disturbance": "the disturbance",
    "noise": "the sensor's noise",
    "model error": "the model's error",
    "measured change": "the measured disturbance",
}


def _message(cause: str, lines: list[str], remedies: list[str]) -> str:
    offers = ("  - " + remedy.replace("\n", "\n      ") for remedy in remedies)
    return "\n".join(
        [f"No controller exists: {cause}", *(f"  {line}" for line in lines), "What would fix it:", *offers]
    )


def _why_flat(formulation: Formulation) -> str:
    """For a feasible set without interior; empty if the tightening is to blame."""
    model, tightening = formulation.model, formulation.tightening
    whole = replace(formulation, domain=Polytope(formulation.domain.A[:0], ()))
    if len(formulation.domain.b) and whole.feasible_set.has_interior(SETTINGS.min_interior):
        aim = "bring any of its states to rest" if model.problem.has_terminal_set else "keep any of its states"
        return (
            f"No controller exists in [domain]: the controller cannot {aim} within the horizon and the limits. Move "
            "[domain] towards the target"
            + (", or lengthen controller.horizon." if model.problem.has_terminal_set else ".")
        )
    touching = tightening.spare < SETTINGS.min_interior
    if np.any(tightening.full[touching] > 0):
        return ""
    if touching.any():
        return resting_on_limits(model, touching)
    if not model.problem.has_terminal_set:
        return (
            "No controller exists: no plan keeps the limits to the end of the horizon. Make them soft, or widen them."
        )
    return (
        "No controller exists: only a vanishingly thin set of states can reach the terminal set in "
        f'{model.steps} free moves. Lengthen the horizon, sample more slowly, or use terminal = "lqr".'
    )


def _through_target(tightening: Tightening, reserve: Reserve, shares: dict[str, Floats], rows: list[int]) -> str:
    model, names = tightening.model, [tightening.model.names[row] for row in rows]
    disturbed = any(part[rows].any() for cause, part in shares.items() if cause != "rounding")
    lost = (
        "no disturbance can be tolerated"
        if disturbed
        else f"there is no room for rounding to {model.problem.precision}"
    )
    if (moves := room_needed(tightening, reserve, rows)) is None:
        remedies = ["keep the target well inside the limits, with an [operating_point], and reduce the disturbance"]
    else:
        gaps = ", and ".join(f"{move:.3g} inside {name}" for move, name in zip(moves, names, strict=True))
        remedies = [f"keep the target {gaps}: move the limit, or state an [operating_point]"]
    if not disturbed and works(model.problem, precision="float64"):
        remedies.append('precision = "float64", which needs no margin')
    subject = f"the limit {names[0]} passes" if len(rows) == 1 else f"the limits {', '.join(names)} pass"
    return _message(f"{subject} through the target, so {lost}.", [], remedies)


def _causes(tightening: Tightening) -> dict[str, Floats]:
    """(r,) for each cause: what it takes from each limit, in scaled units."""
    model, response = tightening.model, tightening.response
    causes = {"rounding": 0 * model.b} | {
        name: part for name, part in tightening.parts.items() if name != "uncertainty"
    }
    parts = [(name, part / model.row_scale) for name, part in model.unscaled.reserved.items()]
    if response is not None:
        of_group = np.array(group_causes(model))
        alone = {
            str(name): Response(response.head[:, of_group == name], response.left[of_group == name]).effects(model)[1]
            for name in np.unique(of_group)
        }
        total = sum(alone.values()) + np.finfo(float).tiny
        parts += [(name, tightening.parts["uncertainty"] * part / total) for name, part in alone.items()]
    for name, part in parts:
        causes[name] = causes.get(name, 0.0) + part
    return causes


def _shares(tightening: Tightening) -> dict[str, Floats]:
    """The same, as shares of the room."""
    room = np.maximum(_room(tightening), SETTINGS.min_interior)
    return {name: part / room for name, part in _causes(tightening).items()}


def _room(tightening: Tightening) -> Floats:
    """(r,): from rest to each stated limit. Where the best steady state for the tightened limits is beyond one of
    those, it is measured from the most central instead."""
    model = tightening.model
    room = tightening.room + model.reserved
    return room if np.all(room > 0) else room_at_rest(model, -model.reserved) + model.reserved


def _missing_sequence(tightening: Tightening, rows: list[int]) -> str:
    """A sentence for when even a single disturbance cannot be cancelled within the limits."""
    model, response = tightening.model, tightening.response
    if response is None or response.left.any() or model.tracks:
        return ""
    steps = len(response.head)
    if Family.deadbeat(model, steps).per_vertex_choices(model, disturbance_groups(model)) is not None:
        return ""
    kinds = sorted({model.unscaled.kinds[row] for row in rows})
    return f" No deadbeat sequence of {steps} steps fits the {' and '.join(kinds)} limits."


def _exhausted(tightening: Tightening) -> list[int]:
    """The limits with nothing left, worst first. Those on the previous input only repeat the input's."""
    room, used = _room(tightening), tightening.full + tightening.model.reserved
    order = np.argsort(-np.round(used / np.maximum(room, SETTINGS.min_interior), 9), kind="stable")
    rows = [int(row) for row in order if room[row] - used[row] < SETTINGS.min_interior and used[row] > 0]
    return [row for row in rows if tightening.model.unscaled.kinds[row] != "previous input"] or rows or [int(order[0])]


def _shortfalls(tightening: Tightening, rows: list[int]) -> list[str]:
    model, causes, lines = tightening.model, _causes(tightening), []
    room, used = _room(tightening) * model.row_scale, (tightening.full + model.reserved) * model.row_scale
    for row in rows[:_MOST_LINES]:
        share = f" ({100 * used[row] / room[row]:,.0f} %)" if room[row] > 0 else ""
        over = used[row] - room[row]
        verdict = f"is {over:.3g} too much" if over > SETTINGS.min_interior * used[row] else "leaves nothing"
        parts = sorted(((part[row] * model.row_scale[row], name) for name, part in causes.items()), reverse=True)
        split = [f"{name} {part:.3g}" for part, name in parts if part > SETTINGS.least_listed_share * used[row]]
        limit = f"{model.unscaled.kinds[row]} limit {model.names[row]}"
        line = f"{limit}: uses up {used[row]:.3g} of {room[row] + 0.0:.3g}{share}, which {verdict}"
        lines.append(line + (f" ({', '.join(split)})" if len(split) > 1 else ""))
    return lines + ([f"and {len(rows) - _MOST_LINES} more limits"] if len(rows) > _MOST_LINES else [])
