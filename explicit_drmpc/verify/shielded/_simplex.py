"""The dual simplex method on many objectives at once. It only proposes multipliers, and `_polyhedron` checks them."""

import numpy as np

from explicit_drmpc._arrays import Bools, Floats, Ints
from explicit_drmpc.verify.shielded._settings import SETTINGS


def propose(A: Floats, b: Floats, objectives: Floats) -> tuple[Ints, Floats, Floats, Bools]:
    """For max c·x subject to A x ≤ b: the bases (k, n), their multipliers, their points, and which are optimal.

    Rows and objectives have length one. The first n rows bound each entry from above, and the next n from below.
    """
    count, n = objectives.shape
    sign = np.where(objectives < 0, -1.0, 1.0)
    tilted = objectives + sign * SETTINGS.tilt / (1 + np.arange(n) / np.pi)
    basis, inverse, weights = np.arange(n) + n * (sign < 0), sign[:, None] * np.eye(n), np.abs(tilted)
    points, solved, going = np.zeros((count, n)), np.zeros(count, bool), np.arange(count)
    for _ in range(SETTINGS.pivots_per_variable * n):
        points[going] = _point(A, b, basis[going], inverse[going])
        excess = points[going] @ A.T
        excess -= b
        np.put_along_axis(excess, basis[going], 0.0, axis=1)
        entering = excess.argmax(axis=1)
        solved[going] = excess[np.arange(len(going)), entering] <= SETTINGS.violation
        rates = np.einsum("ki,kij->kj", A[entering], inverse[going])
        able = ~solved[going] & (rates.max(axis=1) > SETTINGS.least_pivot)
        going, entering, rates = going[able], entering[able], rates[able]
        if not len(going):
            break
        each, leaving = np.arange(len(going)), _ratio_test(weights[going], rates)
        step = weights[going, leaving] / rates[each, leaving]
        column = inverse[going, :, leaving] / rates[each, leaving, None]
        weights[going] = np.maximum(weights[going] - step[:, None] * rates, 0.0)
        inverse[going] -= column[:, :, None] * rates[:, None]
        weights[going, leaving], inverse[going, :, leaving], basis[going, leaving] = step, column, entering
    for _ in range(2):  # iterative refinement removes what the updates of the inverse have gathered
        weights += np.einsum("ki,kij->kj", tilted - np.einsum("kj,kji->ki", weights, A[basis]), inverse)
    return basis, weights, points, solved


def _point(A: Floats, b: Floats, basis: Ints, inverse: Floats) -> Floats:
    point = np.einsum("kij,kj->ki", inverse, b[basis])
    return point + np.einsum("kij,kj->ki", inverse, b[basis] - np.einsum("kji,ki->kj", A[basis], point))


def _ratio_test(weights: Floats, rates: Floats) -> Ints:
    """Harris's: the largest pivot among the places whose weights are used up at nearly the same time."""
    usable = np.where(rates > SETTINGS.least_pivot, rates, np.nan)
    furthest = np.nanmin((weights + SETTINGS.tilt / 10) / usable, axis=1, keepdims=True)
    return np.where(weights / usable <= furthest, rates, 0.0).argmax(axis=1)
