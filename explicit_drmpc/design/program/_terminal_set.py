"""Where a plan must end: in a set from which the LQR keeps the tightened limits for ever.

The set is over (e, a, v): the distance from the steady state, that state's coordinates, and the measured disturbance.
It is invariant under whatever the answer to a disturbance has left by the end of the plan. After a deadbeat sequence
that is nothing, which is why DRMPC needs no robust invariant set.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from explicit_drmpc._arrays import Bools, Floats, Ints
from explicit_drmpc.design._settings import SETTINGS
from explicit_drmpc.design.plant._room_at_rest import steady_centre
from explicit_drmpc.design.plant._scaled_model import ScaledModel
from explicit_drmpc.design.program._program import Program
from explicit_drmpc.design.program._resting_on_a_limit import closing_rows, resting_on_limits, settling_subspace
from explicit_drmpc.design.tightening._disturbance_vertices import worst_effect
from explicit_drmpc.design.tightening._tightened_limits import Tightening
from explicit_drmpc.errors import LimitReached, NoController
from explicit_drmpc.numerics import check_limits
from explicit_drmpc.polytopes import InvariantSet, invariant_set


@dataclass(frozen=True, eq=False)
class TerminalSet:
    """rows · (e, a, v) ≤ bounds, and flat · e = 0."""

    rows: Floats
    bounds: Floats
    names: list[str]
    flat: Floats
    notices: tuple[str, ...] = ()
    refusal: str = ""  # for a plan that cannot reach a flat set

    def impose(self, program: Program, further: Floats | float = 0.0) -> Program:
        ended = program.constrain(self.rows @ program.end + further, self.bounds, self.names)
        if len(self.flat):
            equalities = self.flat @ program.end[: self.flat.shape[1]]
            gains = np.linalg.svd(equalities[:, program.parameter_count :], compute_uv=False)
            if np.sum(gains > SETTINGS.rank_tolerance * np.abs(equalities).max()) < len(self.flat):
                raise NoController(self.refusal)
            ended = replace(ended, equalities=equalities, equality_rank=len(self.flat))
        return replace(ended, notices=program.notices + self.notices)


def terminal_set(model: ScaledModel, tightening: Tightening) -> TerminalSet:
    """With a terminal point, all that is left is to keep the steady state within the fully tightened limits."""
    s, (r, k) = model.state_count, model.shift_limits.shape
    # Until the end, v is measured from the middle of its range. Where v moves, the tightening covers all of that.
    steady = np.hstack([np.zeros((r, s)), model.steady_limits, model.shift_limits * ~model.moving])
    moves = np.flatnonzero(steady.any(axis=1))
    at_rest = model.b_at_rest - tightening.full - (1 - SETTINGS.steady_shrink) * tightening.spare
    at_rest += model.robust * np.abs(model.shift_limits) @ ~model.moving  # the rows take a constant v as it is
    on_measured = model.shift_limits - tightening.measured.relief[-1]
    closed = np.hstack([model.closed_limits, model.steady_limits, on_measured])
    rows, bounds = (
        np.vstack([steady[moves], closed]),
        np.append(at_rest[moves], model.b_at_rest - tightening.schedule[-1]),
    )
    names = [f"{model.names[row]} in the steady state" for row in moves]
    touching = (np.abs(tightening.spare) <= SETTINGS.rounding_noise) & ~steady.any(axis=1)
    along, across = settling_subspace(
        model, touching & (model.problem.terminal != "origin") & (not tightening.remainders)
    )
    notices = _notices(model, touching, at_rest)
    if model.problem.terminal == "origin":
        kept = np.flatnonzero(np.append(np.ones(len(moves)), on_measured[:, model.moving].any(axis=1)))
        rows, bounds = rows[kept], bounds[kept]
        names = np.array([*names, *(f"{name} at step {model.steps}" for name in model.names)])[kept].tolist()
    else:
        found, exact = _invariant_set(model, tightening, rows, bounds, moves, along)
        closing, sources = closing_rows(found)
        if len(sources) and exact:
            found, _ = _invariant_set(
                model, tightening, np.vstack([rows, closing]), np.pad(bounds, (0, len(sources))), moves, along
            )
            found, exact = replace(found, sources=np.append(np.arange(len(rows)), sources)[found.sources]), False
        times = [f"at step {model.steps + step}" if exact else "later" for step in found.steps]
        names = [
            names[row] if row < len(moves) else f"{model.names[row - len(moves)]} {time} (terminal set)"
            for row, time in zip(found.sources, times, strict=True)
        ]
        rows, bounds = found.A, found.b
        if not exact:
            notices += (
                "The loop settles over so many steps that the largest terminal set has too many facets. A smaller "
                f"one with {len(bounds)} facets is used.",
            )
    bounds = bounds + rows[:, rows.shape[1] - k :] @ model.measured_centre
    return TerminalSet(rows, bounds, names, across.T, notices, resting_on_limits(model, touching))


def _notices(model: ScaledModel, touching: Bools, at_rest: Floats) -> tuple[str, ...]:
    notices, names = [], np.array(model.names)
    if touching.any():
        notices.append(
            f"The target lies on the limit {', '.join(names[touching])}, so it is on the edge of the feasible set, and "
            "the least disturbance can leave that. State an [operating_point] inside the limits."
        )
    # A robust design has been refused by now. With tracking, another steady state may keep the limit.
    pushed = np.abs(model.shift_limits) @ ~model.moving * ~model.steady_limits.any(axis=1)
    if np.any(broken := pushed > np.maximum(at_rest, 0)):
        notices.append(
            f"At an end of the range in [measured] the steady state breaks {', '.join(names[broken])}. The controller "
            "has no input there, so a table will fail its proof. Narrow [measured], or widen that limit."
        )
    return tuple(notices)


def _invariant_set(
    model: ScaledModel, tightening: Tightening, rows: Floats, bounds: Floats, moves: Ints, along: Floats
) -> tuple[InvariantSet, bool]:
    """The set, with e in the span of `along`, and whether it is the largest one."""
    s, q, k, measured = model.state_count, model.steady.shape[1], model.E.shape[1], tightening.measured
    dynamics = block_diag(model.closed_loop, np.eye(q), np.diag(~model.moving))
    dynamics[:s, s + q :] = -measured.left * measured.follows
    remainders = [np.pad(part, ((0, 0), (0, 0), (0, q + k))) for part in tightening.remainders]
    remainders.append(measured.remainder(q, model.moving))
    if not along.size + q + k:
        return InvariantSet(rows[:0], bounds[:0], moves[:0], moves[:0]), True

    def in_coordinates(on_error: Floats, bounds: Floats, max_rows: int, coarseness: float = 0.0) -> InvariantSet:
        basis = block_diag(on_error, np.eye(q + k))
        inverse = block_diag(np.linalg.pinv(on_error), np.eye(q + k))
        moved = [part @ inverse.T for part in remainders]

        def support(normals: Floats) -> Floats:
            return sum((worst_effect(part, normals) for part in moved if part.size), np.zeros(len(normals)))

        noise = SETTINGS.rounding_noise * np.linalg.norm(np.abs(rows) @ np.abs(basis), axis=1, keepdims=True)
        seen = rows @ basis * (np.linalg.norm(rows @ basis, axis=1, keepdims=True) > noise)
        found = invariant_set(inverse @ dynamics @ basis, seen, bounds, support, max_rows, coarseness)
        lengths = np.linalg.norm(found.A @ inverse, axis=1)
        return replace(found, A=found.A @ inverse / lengths[:, None], b=found.b / lengths)

    few = tightening.leaves_remainder or model.is_trial
    try:
        return in_coordinates(along, bounds, SETTINGS.few_terminal_rows if few else SETTINGS.max_terminal_rows), True
    except LimitReached:
        check_limits()
    centre = np.pad(steady_centre(model, tightening.full), (s, k))
    for coarseness, most in SETTINGS.coarse_terminal_sets:
        # Long strides misjudge the remainder a little, which the steady states must leave room for.
        misjudged = np.minimum(coarseness * (tightening.full - tightening.schedule[-1]), tightening.spare / 2)
        tighter = bounds - np.pad(misjudged[moves], (0, len(bounds) - len(moves)))
        with suppress(LimitReached):
            found = in_coordinates(_round_coordinates(model, tightening, along), tighter, most, coarseness)
            if np.all(found.A @ centre <= found.b):
                return found, False
        check_limits()
    raise LimitReached(
        f"The terminal set is too complex: none was found with up to {SETTINGS.max_terminal_rows:,} facets. Raise "
        'cost.Q against cost.R, sample more slowly, or use method = "drmpc" with terminal = "origin", which needs no '
        "invariant set."
    )


def _round_coordinates(model: ScaledModel, tightening: Tightening, along: Floats) -> Floats:
    """A basis for e in which the set is about round: that of the limits' observability Gramian."""
    rows = (
        model.closed_limits @ along / np.where(tightening.spare > SETTINGS.min_interior, tightening.spare, 1.0)[:, None]
    )
    gramian, power = rows.T @ rows, along.T @ model.closed_loop @ along
    while np.abs(power).max() > SETTINGS.rounding_noise:
        gramian, power = gramian + power.T @ gramian @ power, power @ power
    values, vectors = np.linalg.eigh(gramian)
    decay = 1 - np.abs(np.linalg.eigvals(model.closed_loop)).max()
    return along @ vectors / np.sqrt(decay * np.maximum(values, SETTINGS.rounding_noise * values[-1]))
