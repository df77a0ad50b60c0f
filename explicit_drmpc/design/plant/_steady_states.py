"""The steady states of a plant."""

import numpy as np
from scipy.linalg import block_diag, null_space

from explicit_drmpc._arrays import Floats
from explicit_drmpc.design._settings import SETTINGS
from explicit_drmpc.polytopes import unit_rows


def steady_states(A: Floats, B: Floats, P: Floats, R: Floats) -> Floats:
    """A basis of the (ξ, u) with ξ = A ξ + B u, orthonormal in the metric ξᵀP ξ + uᵀR u, up to one common factor."""
    basis = null_space(unit_rows(np.hstack([A - np.eye(len(A)), B])), rcond=SETTINGS.rounding_noise)
    values, vectors = np.linalg.eigh(basis.T @ block_diag(P, R) @ basis)
    return basis @ vectors * np.sqrt(values[-1] / np.maximum(values, SETTINGS.rounding_noise * values[-1]))


def least_steady_state(A: Floats, B: Floats, E: Floats, cost: Floats, on_given: Floats | float = 0.0) -> Floats:
    """The matrix that takes g to the (ξ, u) with ξ = A ξ + B u + E g and the least |cost · (ξ, u) + on_given · g|."""
    balance, pushed = np.hsplit(unit_rows(np.hstack([A - np.eye(len(A)), B, E])), [sum(B.shape)])
    shortest = -np.linalg.pinv(balance, SETTINGS.rounding_noise) @ pushed
    free = null_space(balance, rcond=SETTINGS.rounding_noise)
    # A direction that costs next to nothing is not used.
    faint = SETTINGS.free_steady_cost * (np.abs(cost).max(initial=0) or 1.0) * np.eye(free.shape[1])
    moves = np.linalg.pinv(np.vstack([cost @ free, faint]))[:, : len(cost)]
    return shortest - free @ moves @ (cost @ shortest + on_given)
