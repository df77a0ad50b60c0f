"""The discrete Riccati equation, for regulators and observers."""

from contextlib import suppress

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.errors import NumericalFailure
from explicit_drmpc.numerics._settings import SETTINGS


def solve_riccati(A: Floats, B: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """K and P of the regulator u = K x with the stage cost `weight` over (x, u). Raises NumericalFailure."""
    from scipy.linalg import solve_discrete_are

    n = len(A)
    weight = (weight + weight.T) / 2
    Q, R, S = weight[:n, :n], weight[n:, n:], weight[n:, :n]
    with suppress(np.linalg.LinAlgError):
        try:
            P = solve_discrete_are(A, B, Q, R, s=S.T)
        except (np.linalg.LinAlgError, ValueError):  # it cannot always order the poles of a chain of integrators
            shift = np.linalg.solve(R, S)
            P = _doubled(A - B @ shift, B @ np.linalg.solve(R, B.T), Q - S.T @ shift)
        return -np.linalg.solve(R + B.T @ P @ B, B.T @ P @ A + S), P
    raise NumericalFailure(
        "A Riccati equation has no solution in floating point. Check that the inputs reach every unstable mode, and "
        "that the sensors see it."
    )


def _doubled(A: Floats, G: Floats, P: Floats) -> Floats:
    """The cost over a horizon that doubles in each round (the structure-preserving doubling algorithm)."""
    with np.errstate(all="ignore"):
        for _ in range(SETTINGS.doublings):
            W = np.eye(len(A)) + G @ P
            moved = np.linalg.solve(W, A)
            added = A.T @ P @ moved
            A, G, P = A @ moved, G + A @ np.linalg.solve(W, G) @ A.T, P + (added + added.T) / 2
            if np.abs(added).max() <= SETTINGS.riccati_tail * np.abs(P).max() < np.inf:
                return P
    raise np.linalg.LinAlgError("The cost does not converge.")
