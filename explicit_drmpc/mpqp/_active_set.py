"""The optimiser, multipliers and slacks of one active set, as affine functions of the parameter."""

from typing import NamedTuple

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc._kernels import allocating, inner
from explicit_drmpc.mpqp._keys import BITS
from explicit_drmpc.mpqp._least_distance import Form
from explicit_drmpc.mpqp._settings import SETTINGS


class Factors(NamedTuple):
    """The k active rows of M as L Q, with L lower triangular and Q orthonormal."""

    count: Ints  # (1,) k
    active: Ints  # (n,) ascending
    Q: Floats  # (n + 1, n); the last row is scratch
    L: Floats  # (n + 1, n + 1)
    inverse: Floats  # (n + 1, n + 1) of L


class Solution(NamedTuple):
    v: Floats  # (p + 1, n)
    margins: Floats  # (p + 1, m) what must not be negative: an active row's multiplier, another row's slack
    weak: Floats  # (m,) zero, unless the margin vanishes everywhere; then the margin's response to the nudge
    weights: Floats  # (n + 1,) α of the row last given to `express`
    leverage: Floats  # (n,) 1 / distance from each active row to the span of the others
    y: Floats  # (p + 1, n) Q v


@allocating
def new_factors(n: int) -> Factors:
    count, active = np.zeros(1, np.int64), np.zeros(n, np.int64)
    return Factors(count, active, np.empty((n + 1, n)), np.empty((n + 1, n + 1)), np.empty((n + 1, n + 1)))


@allocating
def new_solution(m: int, n: int, p: int) -> Solution:
    v, y = np.empty((p + 1, n)), np.empty((p + 1, n))
    return Solution(v, np.empty((p + 1, m)), np.empty(m), np.empty(n + 1), np.empty(n), y)


@inner
def solve_active_set(form: Form, key: Ints, factors: Factors, solution: Solution) -> bool:
    """Fill `solution`, or return False if the active rows are dependent. O(n (k² + p m))."""
    if not _factorise(form.M, key, factors):
        return False
    k, active, Q, L, inverse = factors.count[0], factors.active, factors.Q, factors.L, factors.inverse
    Mt, D, v, y, margins, weights = form.Mt, form.D, solution.v, solution.y, solution.margins, solution.weights
    n, m = Mt.shape
    for column in range(len(D)):
        for t in range(n):
            v[column, t] = 0.0
        for i in range(k):
            # L y = d,  v = Qᵀ y,  λ = −L⁻ᵀ y
            value = D[column, active[i]]
            for h in range(i):
                value -= L[i, h] * y[column, h]
            value *= inverse[i, i]
            y[column, i], weights[i] = value, 0.0
            for t in range(n):
                v[column, t] += value * Q[i, t]
            for h in range(i + 1):
                weights[h] -= value * inverse[i, h]
        # slack = d − M v
        for j in range(m):
            margins[column, j] = D[column, j]
        for t in range(n):
            value = v[column, t]
            for j in range(m):
                margins[column, j] -= value * Mt[t, j]
        for i in range(k):
            margins[column, active[i]] = weights[i]
    _mark_weak_rows(form, factors, solution)
    return True


@inner
def express(M: Floats, row: int, factors: Factors, weights: Floats) -> bool:
    """Fit M[row] ≈ Σ αᵢ M[activeᵢ], with α into `weights`, and say whether the row is dependent."""
    k = factors.count[0]
    residual = _orthogonalise(M, row, k, factors)
    total = 1.0
    for i in range(k):
        weights[i] = -factors.inverse[k, i]
        total += abs(weights[i])
    return k == M.shape[1] or residual <= SETTINGS.dependent * total


@inner
def can_leave(position: int, k: int, solution: Solution) -> bool:
    """Whether the dependent row just expressed can replace this active row: αᵢ is positive beyond noise."""
    total = 1.0
    for i in range(k):
        total += abs(solution.weights[i])
    noise = total * (SETTINGS.weak_data + SETTINGS.singular * solution.leverage[position])
    return solution.weights[position] > noise


@inner
def _factorise(M: Floats, key: Ints, factors: Factors) -> bool:
    """Gram-Schmidt, row by row. Leading rows shared with the previous key are kept, which changes no bit."""
    n, k = M.shape[1], 0
    for word in range(len(key)):
        bits, row = key[word], word * BITS
        while bits:
            if bits & 1:
                if k >= factors.count[0] or factors.active[k] != row:
                    factors.count[0] = k
                    if k == n or not _append(M, row, factors):
                        return False
                k += 1
            bits, row = bits >> 1, row + 1
    factors.count[0] = k
    return True


@inner
def _append(M: Floats, row: int, factors: Factors) -> bool:
    k, Q, inverse = factors.count[0], factors.Q, factors.inverse
    residual = _orthogonalise(M, row, k, factors)
    total = 0.0
    for i in range(k + 1):
        total += abs(inverse[k, i])
    if not residual > SETTINGS.singular * total:
        return False
    reciprocal = 1 / residual
    for t in range(M.shape[1]):
        Q[k, t] *= reciprocal
    for i in range(k + 1):
        inverse[k, i] *= reciprocal
    factors.active[k], factors.count[0] = row, k + 1
    return True


@inner
def _orthogonalise(M: Floats, row: int, k: int, factors: Factors) -> float:
    """Put the part of M[row] outside the span into Q[k] and (−α, 1) into inverse[k]; return that part's length."""
    Q, L, inverse, n = factors.Q, factors.L, factors.inverse, M.shape[1]
    for t in range(n):
        Q[k, t] = M[row, t]
    for i in range(k):
        L[k, i] = inverse[k, i] = 0.0
    square = 0.0
    for _ in range(2):  # a second pass restores what cancellation lost in the first
        for i in range(k):
            share = 0.0
            for t in range(n):
                share += Q[i, t] * Q[k, t]
            for t in range(n):
                Q[k, t] -= share * Q[i, t]
            L[k, i] += share
        square = 0.0
        for t in range(n):
            square += Q[k, t] * Q[k, t]
        if square > 0.1:
            break
    for i in range(k):
        share = L[k, i]
        for h in range(i + 1):
            inverse[k, h] -= share * inverse[i, h]
    inverse[k, k] = 1.0
    return np.sqrt(square)


@inner
def _mark_weak_rows(form: Form, factors: Factors, solution: Solution) -> None:
    """Find the margins that vanish for every parameter. Such a row could be active or not; the nudge decides."""
    k, active, inverse = factors.count[0], factors.active, factors.inverse
    margins, weak, weights, leverage = solution.margins, solution.weak, solution.weights, solution.leverage
    v_size = data_size = most_leverage = 0.0
    for i in range(k):
        leverage[i] = 0.0
        for h in range(i + 1):
            leverage[h] += inverse[i, h] * inverse[i, h]
        for column in range(len(margins)):
            v_size = max(v_size, abs(solution.y[column, i]))
    for i in range(k):
        leverage[i] = np.sqrt(leverage[i])
        most_leverage, data_size = max(most_leverage, leverage[i]), max(data_size, form.size[active[i]])
    for j in range(len(weak)):
        weak[j] = 0.0
    for column in range(len(margins)):
        for j in range(form.movable):
            weak[j] += abs(margins[column, j])
    position = 0
    for j in range(form.movable):
        magnitude, weak[j] = weak[j], 0.0
        suspect = SETTINGS.suspect_weak * (v_size + data_size + form.size[j])
        # Either kind of margin is own·dⱼ − Σ weightsᵢ·dᵢ over the active rows.
        if position < k and active[position] == j:
            position += 1
            if magnitude > suspect * leverage[position - 1] * most_leverage:
                continue
            own = 0.0
            for i in range(k):
                weights[i] = 0.0
            for i in range(position - 1, k):
                for h in range(i + 1):
                    weights[h] += inverse[i, position - 1] * inverse[i, h]
        elif magnitude > suspect:
            continue
        else:
            own = 1.0
            express(form.M, j, factors, weights)
        floor = SETTINGS.weak_rounding * v_size
        noise, response = own * (SETTINGS.weak_data * form.size[j] + floor), own * form.nudge[j]
        for i in range(k):
            noise += abs(weights[i]) * (SETTINGS.weak_data * form.size[active[i]] + floor)
            response -= weights[i] * form.nudge[active[i]]
        if magnitude <= noise:
            weak[j] = response
