"""Bounds of the feasible set that come from nearly dependent active rows.

Such a bound is a Farkas combination of rows. If the active rows nearly sum to zero among themselves, rounding adds some
of that sum to it. The plane is still right on the thin region that found it, but tilted far from there.
"""

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc.mpqp._settings import SETTINGS
from explicit_drmpc.mpqp.expansion._active_set import (
    Solution,
    is_dependent,
    is_nearly_dependent,
    read_bound,
    solve_active_set,
)
from explicit_drmpc.mpqp.expansion._keys import toggle
from explicit_drmpc.mpqp.expansion._point_solver import leaving_candidates
from explicit_drmpc.mpqp.reduction._least_distance import Form
from explicit_drmpc.numerics.kernels import inner
from explicit_drmpc.numerics.kernels.lanes import copy


@inner
def refit_cut(form: Form, key: Ints, row: int, solution: Solution, cut: Floats) -> None:
    """Improve the `cut` where `row`'s slack vanishes, by leaving out of `key` the rows that it can do without."""
    while True:
        if not (solve_active_set(form, key, solution) and is_dependent(form, row, solution)):
            return
        # Without active row i, the residual grows by |αᵢ| / leverageᵢ.
        k, size, idle, most = solution.rank[0], 1.0, -1, -np.inf
        for i in range(k):
            size += abs(solution.weights[i])
            if solution.weights[i] / solution.leverage[i] > most:
                idle, most = i, solution.weights[i] / solution.leverage[i]
        if most < -SETTINGS.weak_rounding * size or not is_nearly_dependent(solution):
            break
        toggle(key, solution.active[idle])
    fitted, change = solution.grading.reflector, 0.0
    read_bound(solution, row, form.p, fitted)
    for t in range(form.p):
        change += abs(cut[t] - fitted[t])
    if change < SETTINGS.largest_tilt and leaving_candidates(solution) == 0:
        copy(fitted, cut, form.p + 1)
