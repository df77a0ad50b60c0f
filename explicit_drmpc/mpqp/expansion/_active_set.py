"""The optimiser, multipliers and slacks of one active set, as affine functions of the parameter."""

from typing import NamedTuple

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc.mpqp._settings import SETTINGS
from explicit_drmpc.mpqp.expansion._grading import Grading, grade, new_grading, turn_back
from explicit_drmpc.mpqp.expansion._keys import BITS
from explicit_drmpc.mpqp.reduction._least_distance import Form
from explicit_drmpc.numerics.kernels import inner
from explicit_drmpc.numerics.kernels.lanes import (
    WIDTH,
    dot,
    if_greater,
    lane_numbers,
    load,
    lowest_bit,
    magnitude,
    padded,
    spread,
    store,
    total,
    weighted_sum,
)


class Solution(NamedTuple):
    """The k active rows of M are L Q, with L lower triangular and Q orthonormal. Row k of each factor is scratch."""

    rank: Ints  # (1,) k
    steep: Ints  # (1,) whether v is over the coordinates of `grading`, and not over [t; 1]
    active: Ints  # (n,) ascending
    candidates: Ints  # (n,) positions in `active` that a dependent row can replace
    Q: Floats  # (n + 1, n)
    Qt: Floats  # its transpose
    L: Floats  # (n, n) below its diagonal
    inverse: Floats  # (n + 1, n + 1) of L
    y: Floats  # (n, p + 1) L⁻¹ d, which is Q v
    shares: Floats  # (2, n) the row of L in the making, and scratch
    v: Floats  # (p + 1, n)
    multipliers: Floats  # (p + 1, n) scratch
    slacks: Floats  # (p + 1, m) what must not be negative: an active row's multiplier, another row's slack
    weak: Floats  # (m,) zero, unless the slack vanishes everywhere; then the slack's response to the perturbation
    weights: Floats  # (n + 1,) α of the row last given to `express`, then the length of its residual
    leverage: Floats  # (n,) 1 / distance from each active row to the span of the others
    most_leverage: Floats  # (1,)
    grading: Grading


def new_solution(m: int, n: int, p: int) -> Solution:
    lists = np.zeros(1, np.int64), np.zeros(1, np.int64), np.zeros(n + 1, np.int64), np.zeros(n + 1, np.int64)
    factors = padded(n + 1, n), padded(n, n), np.zeros((n, n)), padded(n + 1, n), padded(n, p), padded(2, n)
    results = padded(p + 1, n), padded(p + 1, n), padded(p + 1, m), padded(m), padded(n), padded(n)
    return Solution(*lists, *factors, *results, np.zeros(1), new_grading(n, p))


@inner
def solve_active_set(form: Form, key: Ints, solution: Solution) -> bool:
    """Fill `solution`, or return False if the active rows are dependent. O(n (k² + p m))."""
    if not _factorise(form, key, solution):
        return False
    k, width, v_size = solution.rank[0], form.p + 1, 0.0
    y, multipliers, slacks, grading = solution.shares[0], solution.multipliers, solution.slacks, solution.grading
    for i in range(k):
        for column in range(0, width, WIDTH):
            v_size = max(v_size, total(magnitude(load(solution.y[i], column))))
    solution.steep[0] = steep = v_size > SETTINGS.steep
    if steep:
        grade(grading, solution.y, k, width)
    for column in range(width):
        for i in range(k):
            y[i] = solution.y[i, column]
            if steep:
                y[i] = -dot(solution.L[i], y, i)
                for t in range(width):
                    y[i] += form.D[solution.active[i], t] * grading.stack[t, column]
                y[i] *= solution.inverse[i, i]
        # v = Qᵀ y,  slack = d − M v,  λ = −L⁻ᵀ y
        for t in range(0, form.n, WIDTH):
            store(solution.v[column], t, weighted_sum(y, solution.Q, k, t))
        for i in range(0, k, WIDTH):
            store(multipliers[column], i, weighted_sum(y, solution.inverse, k, i))
    for j in range(0, form.m, WIDTH):  # outermost, so that M is fetched once
        for column in range(width):
            store(slacks[column], j, weighted_sum(solution.v[column], form.Mt, form.n, j))
    if steep:
        turn_back(grading, slacks, form.m, width)
        turn_back(grading, multipliers, k, width)
    for column in range(width):
        for j in range(0, form.m, WIDTH):
            store(slacks[column], j, load(form.Dt[column], j) - load(slacks[column], j))
        for i in range(k):
            slacks[column, solution.active[i]] = -multipliers[column, i]
    _mark_weak_rows(form, solution, v_size)
    return True


@inner
def write_outputs(form: Form, solution: Solution, values: Floats) -> None:
    """form.output v, as q rows over [t; 1], end to end."""
    width, row = form.p + 1, solution.grading.reflector
    for i in range(form.q):
        for column in range(width):
            values[i * width + column] = row[column] = dot(form.output[i], solution.v[column], form.n)
        for t in range(width if solution.steep[0] else 0):
            values[i * width + t] = dot(solution.grading.stack[t], row, width)


@inner
def express(form: Form, row: int, solution: Solution) -> float:
    """Fit M[row] ≈ Σ αᵢ M[activeᵢ], with α into `weights`. Returns the residual, relative to 1 + |α|₁."""
    k, n, rest = solution.rank[0], form.n, solution.Q[solution.rank[0]]
    shares, correction = solution.shares[0], solution.shares[1]
    for t in range(0, n, WIDTH):
        store(rest, t, load(form.M[row], t))
        store(shares, t, 0.0)
    square = 1.0
    for _ in range(2):  # Gram-Schmidt; a second pass restores what cancellation lost in the first
        for i in range(0, k, WIDTH):
            store(correction, i, weighted_sum(rest, solution.Qt, n, i))
            store(shares, i, load(shares, i) + load(correction, i))
        squares = spread(0.0)
        for t in range(0, n, WIDTH):
            part = load(rest, t) - weighted_sum(correction, solution.Q, k, t)
            store(rest, t, part)
            squares += part * part
        square = total(squares)
        if square > 0.5 or k == n:
            break
    sizes = spread(0.0)
    for i in range(0, k, WIDTH):
        alpha = weighted_sum(shares, solution.inverse, k, i)
        store(solution.weights, i, alpha)
        sizes += magnitude(alpha)
    solution.weights[k] = np.sqrt(square)
    return 0.0 if k == n else np.sqrt(square) / (1 + total(sizes))


@inner
def is_dependent(form: Form, row: int, solution: Solution) -> bool:
    """Whether M[row] is in the span of the active rows. If so, it has been expressed by them."""
    k, squares, most_alpha = solution.rank[0], spread(0.0), 1.0
    if k < form.n and row < form.unit_rows:  # most rows are plainly independent
        for i in range(0, k, WIDTH):
            share = weighted_sum(form.M[row], solution.Qt, form.n, i)
            squares += if_greater(k - i, lane_numbers(), share * share, 0.0)
        for i in range(k):
            most_alpha += solution.leverage[i]
        if 1 - total(squares) > SETTINGS.suspect_weak + (SETTINGS.dependent * most_alpha) ** 2:
            return False
    return express(form, row, solution) <= SETTINGS.dependent


@inner
def is_nearly_dependent(solution: Solution) -> bool:
    return solution.most_leverage[0] > SETTINGS.high_leverage


@inner
def read_bound(solution: Solution, row: int, p: int, bound: Floats) -> bool:
    """Write where the row's slack is not negative as [a | b], with a unit normal. False if the slack is constant."""
    for t in range(p + 1):
        bound[t] = solution.slacks[t, row] if t == p else -solution.slacks[t, row]
    length = np.sqrt(dot(bound, bound, p))
    for t in range(p + 1):
        bound[t] /= length
    return length > 0


@inner
def _factorise(form: Form, key: Ints, solution: Solution) -> bool:
    """Row by row. Leading rows shared with the previous key are kept, which changes no bit of the result."""
    k = 0
    for word in range(form.words):
        bits = key[word]
        while bits:
            row, bits = word * BITS + lowest_bit(bits), bits & (bits - 1)
            if k >= solution.rank[0] or solution.active[k] != row:
                solution.rank[0] = k
                if not express(form, row, solution) > SETTINGS.singular:
                    return False
                _append(form, row, solution)
            k += 1
    solution.rank[0] = k
    return True


@inner
def _append(form: Form, row: int, solution: Solution) -> None:
    """Make the row just expressed active."""
    k = solution.rank[0]
    reciprocal = 1 / solution.weights[k]
    for t in range(form.n):
        solution.Q[k, t] = solution.Qt[t, k] = solution.Q[k, t] * reciprocal
    for i in range(k):
        solution.L[k, i], solution.inverse[k, i] = solution.shares[0, i], -solution.weights[i] * reciprocal
    solution.inverse[k, k] = reciprocal
    for column in range(0, form.p + 1, WIDTH):
        rest = load(form.D[row], column) - weighted_sum(solution.shares[0], solution.y, k, column)
        store(solution.y[k], column, rest * reciprocal)
    solution.active[k], solution.rank[0] = row, k + 1


@inner
def _mark_weak_rows(form: Form, solution: Solution, v_size: float) -> None:
    """Find the slacks that vanish for every parameter. Such a row could be active or not; the perturbation decides."""
    k, active, inverse, weak = solution.rank[0], solution.active, solution.inverse, solution.weak
    weights, leverage, most_leverage = solution.weights, solution.leverage, solution.most_leverage
    for i in range(0, k, WIDTH):
        squares = spread(0.0)
        for h in range(i, k):
            squares += load(inverse[h], i) * load(inverse[h], i)
        store(leverage, i, squares)
    data_size = most_leverage[0] = 0.0
    for i in range(k):
        leverage[i] = np.sqrt(leverage[i])
        most_leverage[0], data_size = max(most_leverage[0], leverage[i]), max(data_size, form.size[active[i]])
    for j in range(0, form.m, WIDTH):
        sizes = spread(0.0)
        for column in range(form.p + 1):
            sizes += magnitude(load(solution.slacks[column], j))
        store(weak, j, sizes)
    position = 0
    for j in range(form.m):
        size, weak[j] = weak[j], 0.0
        suspect = SETTINGS.suspect_weak * (v_size + data_size + form.size[j])
        # Either kind of slack is own·dⱼ − Σ weightsᵢ·dᵢ over the active rows.
        if position < k and active[position] == j:
            position += 1
            if size > suspect * leverage[position - 1] * most_leverage[0]:
                continue
            own = 0.0
            for i in range(k):
                solution.shares[0, i] = inverse[i, position - 1]
            for i in range(0, k, WIDTH):
                store(weights, i, weighted_sum(solution.shares[0], inverse, k, i))
        elif size > suspect or j >= form.unit_rows:
            continue
        else:
            own = 1.0
            express(form, j, solution)
        noise, response = own * SETTINGS.weak_rounding * (form.size[j] + v_size), own * form.perturbation[j]
        for i in range(k):
            noise += abs(weights[i]) * SETTINGS.weak_rounding * (form.size[active[i]] + v_size)
            response -= weights[i] * form.perturbation[active[i]]
        if size <= noise:
            weak[j] = response
