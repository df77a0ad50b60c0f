"""The one place that calls the LP solver."""

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.errors import NumericalFailure
from explicit_drmpc.polytopes._settings import SETTINGS

_OPTIMAL, _INFEASIBLE, _UNBOUNDED = 0, 2, 3


def maximise(c: Floats, A: Floats, b: Floats) -> tuple[float, Floats]:
    """max c·y subject to A y ≤ b, for scaled data: the value, and a point that is NaN unless the value is finite.

    The value is −inf if there is no such y and +inf if there is no bound. A solver failure raises.
    """
    from scipy.optimize import linprog

    length = float(np.linalg.norm(c)) or 1.0
    # Presolve cannot tell "infeasible" from "unbounded".
    options = {
        "presolve": False,
        "primal_feasibility_tolerance": SETTINGS.lp_feasibility,
        "dual_feasibility_tolerance": SETTINGS.lp_feasibility,
    }
    for method in ("highs-ds", "highs-ipm"):
        result = linprog(-c / length, A_ub=A, b_ub=b, bounds=(None, None), method=method, options=options)
        if result.status == _OPTIMAL:
            return float(c @ result.x), result.x
        # scipy gives a model that HiGHS rejects the same status as an infeasible one.
        if result.status == _INFEASIBLE and "infeasible" in result.message:
            return -np.inf, np.full(len(c), np.nan)
        if result.status == _UNBOUNDED:
            return np.inf, np.full(len(c), np.nan)
    raise NumericalFailure(
        f"A linear program over a set could not be solved: {result.message} "
        "Look for nearly parallel limits, and write inf instead of a huge number where there is no limit."
    )


def largest_ball(A: Floats, b: Floats, cap: float = np.inf) -> tuple[Floats, float]:
    """Centre and radius, at most `cap`, of the largest ball in {A y ≤ b} with unit rows. Negative if that is empty."""
    last = np.eye(A.shape[1] + 1)[-1]
    rows, bounds = np.column_stack([A, np.ones(len(b))]), b
    if np.isfinite(cap):
        rows, bounds = np.vstack([rows, last]), np.append(b, cap)
    radius, point = maximise(last, rows, bounds)
    return point[:-1], radius
