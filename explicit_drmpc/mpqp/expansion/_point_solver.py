"""The optimal active set at one parameter, by a dual active-set method that starts from a guess."""

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc.mpqp._settings import SETTINGS
from explicit_drmpc.mpqp.expansion._active_set import Solution, is_dependent, solve_active_set
from explicit_drmpc.mpqp.expansion._keys import holds, toggle
from explicit_drmpc.mpqp.reduction._least_distance import Form
from explicit_drmpc.numerics.kernels import inner
from explicit_drmpc.numerics.kernels.lanes import WIDTH, if_greater, load, magnitude, store, weighted_sum

SOLVED, UNSETTLED = -1, -2
_INFINITESIMAL = 1e-100


@inner
def solve_at(form: Form, point: Floats, key: Ints, solution: Solution, state: Floats) -> int:
    """Improve `key` until it is optimal at `point`, and return SOLVED or UNSETTLED.

    At an infeasible point, return instead a row whose slack is negative there and nowhere in the feasible set.
    `state` is (2, m) scratch: multipliers that are never negative, and the slacks at the point.
    """
    m, active = form.m, solution.active
    for iteration in range(50 + 10 * m):
        if not solve_active_set(form, key, solution):
            return UNSETTLED
        k = solution.rank[0]
        evaluate_slacks(form, solution, point, state[1])
        if iteration == 0:
            for j in range(m):
                state[0, j] = max(state[1, j], 0.0) if j < form.unit_rows and holds(key, j) else 0.0

        # Move the multipliers towards this set's own, as far as they stay non-negative.
        step, leaving = 1.0, -1
        for i in range(k):
            now, target = state[0, active[i]], state[1, active[i]]
            if target < 0 and now / (now - target) <= step:
                step, leaving = now / (now - target), active[i]
        for i in range(k):
            state[0, active[i]] = max((1 - step) * state[0, active[i]] + step * state[1, active[i]], 0.0)
        if leaving >= 0:
            state[0, leaving] = 0.0
            toggle(key, leaving)
            continue

        entering = _most_violated(form, state[1])
        if entering < 0:
            return SOLVED
        if is_dependent(form, entering, solution):
            candidates = leaving_candidates(solution)
            if candidates == 0:
                return entering if solution.weak[entering] == 0 else UNSETTLED
            position = first_to_leave(solution, candidates, state[0])
            step = state[0, active[position]] / solution.weights[position]
            for i in range(k):
                state[0, active[i]] = max(state[0, active[i]] - step * solution.weights[i], 0.0)
            state[0, active[position]], state[0, entering] = 0.0, step
            toggle(key, active[position])
        toggle(key, entering)
    return UNSETTLED


@inner
def leaving_candidates(solution: Solution) -> int:
    """List the active rows whose αᵢ, for the dependent row just expressed, is positive beyond noise."""
    k, size, count = solution.rank[0], 1.0, 0
    for i in range(k):
        size += abs(solution.weights[i])
    for i in range(k):
        solution.candidates[count] = i
        count += solution.weights[i] > size * (SETTINGS.weak_data + SETTINGS.singular * solution.leverage[i])
    return count


@inner
def first_to_leave(solution: Solution, candidates: int, multipliers: Floats) -> int:
    """The ratio test: the position of the candidate with the least λᵢ/αᵢ."""
    leaving, least = solution.candidates[0], np.inf
    for candidate in range(candidates):
        i = solution.candidates[candidate]
        ratio = multipliers[solution.active[i]] / solution.weights[i]
        if ratio < least:
            leaving, least = i, ratio
    return leaving


@inner
def evaluate_slacks(form: Form, solution: Solution, point: Floats, values: Floats) -> None:
    for j in range(0, form.m, WIDTH):
        weak = load(solution.weak, j)
        value = load(solution.slacks[form.p], j) + weighted_sum(point, solution.slacks, form.p, j)
        store(values, j, if_greater(magnitude(weak), 0.0, weak * _INFINITESIMAL, value))


@inner
def _most_violated(form: Form, values: Floats) -> int:
    """Rows on the parameter alone come first, since they settle the matter at once."""
    worst, least = -1, 0.0
    for j in range(form.m - 1, -1, -1):
        if values[j] < least:
            if j >= form.unit_rows:
                return j
            worst, least = j, values[j]
    return worst
