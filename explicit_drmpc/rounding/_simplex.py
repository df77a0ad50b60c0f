"""Proven upper bounds on small linear programs.

For max cᵀx subject to A x ≤ b and |x| ≤ 1, any weights y ≥ 0 give cᵀx ≤ yᵀb + ‖c − Aᵀy‖₁. The dual simplex method
only proposes y, and that inequality is then evaluated with an allowance for round-off. A stalled or ill-conditioned
solve thus makes a bound looser, never wrong. This matters because the polytopes here can be 1e-16 thick.
"""

from typing import NamedTuple

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc._kernels import inner
from explicit_drmpc.rounding._settings import SETTINGS

_ROUNDOFF, _VIOLATION = SETTINGS.proof_roundoff, SETTINGS.violation
_SMALLEST_PIVOT, _PIVOTS_PER_VARIABLE = SETTINGS.smallest_pivot, SETTINGS.pivots_per_variable


class Program(NamedTuple):
    """A linear program in n variables, with its work space."""

    rows: Floats  # (capacity, n + 1) [a | b]; rows 2j and 2j + 1 bound variable j from above and from below
    objective: Floats  # (n,)
    basis: Ints  # (n,) the rows that carry weight
    point: Floats  # (n,) where they meet
    weights: Floats  # (n,)
    direction: Floats  # (n,)
    factors: Floats  # (n, n) L and U of the basis rows, with U's diagonal inverted


def new_program(lower: Floats, upper: Floats, more_rows: int) -> Program:
    n = len(lower)
    rows = np.zeros((2 * n + more_rows, n + 1))
    rows[0 : 2 * n : 2], rows[1 : 2 * n : 2] = np.c_[np.eye(n), upper], -np.c_[np.eye(n), lower]
    return Program(rows, np.zeros(n), np.zeros(n, np.int64), np.zeros(n), np.zeros(n), np.zeros(n), np.zeros((n, n)))


@inner
def start_at_corner(program: Program) -> None:
    """Choose the basis that is optimal for the box alone."""
    for j in range(len(program.basis)):
        program.basis[j] = 2 * j + (program.objective[j] < 0)


@inner
def upper_bound(program: Program, count: int, enough: float) -> float:
    """A bound on the objective over the first `count` rows, or −inf if no point satisfies them.

    Starts from `program.basis`, and stops early once the bound is at most `enough`.
    """
    rows, basis, weights, direction = program.rows, program.basis, program.weights, program.direction
    n = len(basis)
    for pivots_left in range(_PIVOTS_PER_VARIABLE * n, -1, -1):
        if not _factorise(program):
            return np.inf
        value = 0.0
        for j in range(n):
            weights[j] = program.objective[j]
        _express_in_basis(program.factors, weights)
        for j in range(n):
            weights[j] = max(weights[j], 0.0)
            value += weights[j] * rows[basis[j], n]
        if value <= enough or pivots_left == 0:
            break
        entering = _most_violated(program, count)
        if entering < 0:
            break
        for j in range(n):
            direction[j] = rows[entering, j]
        _express_in_basis(program.factors, direction)
        leaving = _ratio_test(weights, direction)
        if leaving < 0:
            # The entering row contradicts the basis if −aᵀx stays below −b.
            for j in range(n):
                direction[j] = max(-direction[j], 0.0)
            if _proven(program, direction, rows[entering], -1.0, rows[entering, n]) < 0:
                return -np.inf
            break
        basis[leaving] = entering
    return _proven(program, weights, program.objective, 1.0, 0.0)


@inner
def _proven(program: Program, weights: Floats, objective: Floats, sign: float, constant: float) -> float:
    """constant + yᵀb + ‖c − Aᵀy‖₁ for c = sign × objective, rounded up."""
    rows, basis = program.rows, program.basis
    n = len(basis)
    bound, size = constant, abs(constant)
    for j in range(n):
        residual = sign * objective[j]
        size += abs(residual) + abs(weights[j] * rows[basis[j], n])
        for i in range(n):
            residual -= weights[i] * rows[basis[i], j]
            size += abs(weights[i] * rows[basis[i], j])
        bound += weights[j] * rows[basis[j], n] + abs(residual)
    bound += _ROUNDOFF * (n + 4) * size
    return bound if bound < np.inf else np.inf  # NaN proves nothing


@inner
def _factorise(program: Program) -> bool:
    """LU with partial pivoting, which reorders the basis. False if the basis is singular."""
    factors, basis = program.factors, program.basis
    n = len(basis)
    for i in range(n):
        for j in range(n):
            factors[i, j] = program.rows[basis[i], j]
    for k in range(n):
        largest = k
        for i in range(k + 1, n):
            if abs(factors[i, k]) > abs(factors[largest, k]):
                largest = i
        if factors[largest, k] == 0:
            return False
        if largest != k:
            basis[k], basis[largest] = basis[largest], basis[k]
            for j in range(n):
                factors[k, j], factors[largest, j] = factors[largest, j], factors[k, j]
        factors[k, k] = 1 / factors[k, k]
        for i in range(k + 1, n):
            factors[i, k] *= factors[k, k]
            for j in range(k + 1, n):
                factors[i, j] -= factors[i, k] * factors[k, j]
    return True


@inner
def _express_in_basis(factors: Floats, vector: Floats) -> None:
    """Replace a row vector by the weights of the basis rows that sum to it."""
    n = len(vector)
    for i in range(n):
        total = vector[i]
        for j in range(i):
            total -= factors[j, i] * vector[j]
        vector[i] = total * factors[i, i]
    for i in range(n - 2, -1, -1):
        total = vector[i]
        for j in range(i + 1, n):
            total -= factors[j, i] * vector[j]
        vector[i] = total


@inner
def _most_violated(program: Program, count: int) -> int:
    """Set `program.point`, and return the row that it misses most, or −1."""
    rows, factors, point = program.rows, program.factors, program.point
    n = len(point)
    for i in range(n):
        total = rows[program.basis[i], n]
        for j in range(i):
            total -= factors[i, j] * point[j]
        point[i] = total
    for i in range(n - 1, -1, -1):
        total = point[i]
        for j in range(i + 1, n):
            total -= factors[i, j] * point[j]
        point[i] = total * factors[i, i]
    worst, worst_row = _VIOLATION, -1
    for row in range(count):
        excess = -rows[row, n]
        for j in range(n):
            excess += rows[row, j] * point[j]
        if excess > worst:
            worst, worst_row = excess, row
    return worst_row


@inner
def _ratio_test(weights: Floats, direction: Floats) -> int:
    """The basis row whose weight first reaches zero as the entering row gains weight, or −1."""
    leaving, shortest = -1, np.inf
    for j in range(len(weights)):
        if direction[j] > _SMALLEST_PIVOT:
            step = (weights[j] + _VIOLATION) / direction[j]  # among ties this prefers the largest pivot
            if step < shortest:
                leaving, shortest = j, step
    return leaving
