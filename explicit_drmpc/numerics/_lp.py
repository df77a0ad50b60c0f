"""Linear programs. HiGHS solves them, in coordinates that suit it, and its answers are checked."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Any

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.errors import NumericalFailure
from explicit_drmpc.numerics._rescaling import Rescaled, rescalings
from explicit_drmpc.numerics._settings import SETTINGS
from explicit_drmpc.numerics._threads import check_limits, seconds_left


class Outcome(Enum):
    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    FAILED = "failed"


@dataclass(frozen=True, eq=False)
class LinearSolution:
    outcome: Outcome
    value: float  # −inf if infeasible, +inf if unbounded, NaN if failed
    point: Floats  # NaN unless optimal, like the multipliers
    multipliers: Floats  # y ≥ 0 of the inequalities, with Aᵀy + A_eqᵀ y_eq = c
    equality_multipliers: Floats


def solve_lp(c: Floats, A: Floats, b: Floats, A_eq: Floats | None = None, b_eq: Floats | None = None) -> LinearSolution:
    """Maximise c·x subject to A x ≤ b and A_eq x = b_eq, in any units."""
    c, count = np.asarray(c, dtype=float), len(b)
    sides = np.append(b, () if b_eq is None else b_eq)
    rows = np.append(A, () if A_eq is None else A_eq).reshape(len(sides), len(c))
    # If zero is feasible, "infeasible" is a failure.
    believed = None if np.all(sides[:count] >= 0) and not sides[count:].any() else Outcome.INFEASIBLE
    for tolerance in SETTINGS.lp_tolerances:
        # Presolve cannot tell "infeasible" from "unbounded".
        options = {
            "presolve": False,
            "primal_feasibility_tolerance": tolerance,
            "dual_feasibility_tolerance": tolerance,
        }
        for lp in rescalings(c, rows, sides):
            parts = lp.rows[:count], lp.sides[:count], lp.rows[count:], lp.sides[count:]
            for method in ("highs-ds", "highs-ipm"):
                outcome, result = _highs(lp.objective, *parts, (None, None), method, options)
                if outcome is Outcome.OPTIMAL:
                    duals = -np.append(result.ineqlin.marginals, result.eqlin.marginals)
                    if _residual(lp, count, result.x, duals) <= SETTINGS.lp_residual * tolerance:
                        point, duals = lp.basis @ result.x, duals * lp.gains
                        return LinearSolution(outcome, float(c @ point), point, duals[:count], duals[count:])
                elif _has_ray(lp, count) if outcome is Outcome.UNBOUNDED else outcome is believed:
                    return _without_point(outcome, len(c), count, len(sides) - count)
    return _without_point(Outcome.FAILED, len(c), count, len(sides) - count)


def maximise(c: Floats, A: Floats, b: Floats) -> tuple[float, Floats]:
    """The value and the point of `solve_lp`, for callers that cannot go on after a failure."""
    solution = solve_lp(c, A, b)
    if solution.outcome is Outcome.FAILED:
        raise NumericalFailure(
            "A linear program over a set could not be solved in floating point. Look for nearly parallel limits, and "
            "give limits to the states that have none."
        )
    return solution.value, solution.point


def search_lp(
    c: Floats, A: Any, b: Floats, ranges: Sequence[tuple[Any, Any]], seconds: float = np.inf
) -> Floats | None:
    """A nearly optimal point, for callers that judge it themselves, or None if none is found in the time.

    `ranges` bounds each variable. A may be sparse. The scaling is left to HiGHS, whose presolve pays in large programs.
    """
    options = {"time_limit": min(seconds, seconds_left()), "maxiter": SETTINGS.lp_steps * (len(b) + len(c))}
    for method in ("highs-ds", "highs-ipm"):
        outcome, result = _highs(c, A, b, None, None, ranges, method, options)
        if outcome is Outcome.OPTIMAL:
            return result.x
        if result.status == _STOPPED and "time" in result.message.lower():
            break
    check_limits()
    return None


_OPTIMAL, _STOPPED, _INFEASIBLE, _UNBOUNDED = range(4)


def _highs(
    c: Floats, A: Any, b: Floats, A_eq: Any, b_eq: Floats | None, ranges: Any, method: str, options: dict[str, Any]
) -> tuple[Outcome, Any]:
    from scipy.optimize import linprog

    check_limits()
    result = linprog(-c, A, b, A_eq, b_eq, bounds=ranges, method=method, options=options)
    # scipy gives a model that HiGHS rejects the same status as an infeasible one.
    if result.status == _INFEASIBLE and "infeasible" in result.message:
        return Outcome.INFEASIBLE, result
    return {_OPTIMAL: Outcome.OPTIMAL, _UNBOUNDED: Outcome.UNBOUNDED}.get(result.status, Outcome.FAILED), result


def _residual(lp: Rescaled, count: int, point: Floats, duals: Floats) -> float:
    """How far the point and the multipliers are from feasible, next to the terms that they are computed from."""
    excess = (lp.rows @ point - lp.sides) / (1 + abs(lp.rows) @ np.abs(point))
    imbalance = (lp.rows.T @ duals - lp.objective) / (1 + abs(lp.rows).T @ np.abs(duals))
    return float(np.concatenate([excess, -excess[count:], np.abs(imbalance)]).max())


def _has_ray(lp: Rescaled, count: int) -> bool:
    """Whether the objective truly grows along some endless direction. Rounding can tilt it towards one."""
    zero = 0 * lp.sides
    parts = lp.rows[:count], zero[:count], lp.rows[count:], zero[count:]
    outcome, result = _highs(lp.objective, *parts, (-1, 1), "highs-ds", {"presolve": False})
    return outcome is Outcome.OPTIMAL and -result.fun > SETTINGS.least_growth


def _without_point(outcome: Outcome, *sizes: int) -> LinearSolution:
    value = {Outcome.INFEASIBLE: -np.inf, Outcome.UNBOUNDED: np.inf}.get(outcome, np.nan)
    return LinearSolution(outcome, value, *(np.full(size, np.nan) for size in sizes))
