"""minimise |z|² subject to A z ≤ d, for one A and many d."""

import daqp
import numpy as np
from scipy.optimize import nnls

from explicit_drmpc._arrays import Floats
from explicit_drmpc.design._settings import SETTINGS
from explicit_drmpc.errors import NumericalFailure


class LeastDistance:
    """DAQP does the work. Its answer is checked, and non-negative least squares settles whatever it does not solve.

    Rows should be scaled so that an error in d of the boundary tolerance is negligible.
    """

    def __init__(self, A: Floats) -> None:
        self._A = A
        self._moves = A.any(axis=1)
        self._norms = np.linalg.norm(A[self._moves], axis=1)
        self._unit = A[self._moves] / self._norms[:, None]
        self._identity, self._origin = np.eye(A.shape[1]), np.zeros(A.shape[1])

    def solve(self, d: Floats) -> Floats | None:
        """The optimal z, or None if no z comes within the boundary tolerance of every row."""
        if np.all(d[~self._moves] >= -SETTINGS.boundary_tolerance):
            if np.all(d[self._moves] >= 0):
                return self._origin.copy()
            for attempt, slack in (
                (self._active_set, 0.0),
                (self._least_squares, SETTINGS.solver_tolerance),
                (self._least_squares, SETTINGS.boundary_tolerance),
            ):
                z = attempt((d[self._moves] + slack) / self._norms)
                if z is not None and np.max(self._A @ z - d) <= slack + SETTINGS.boundary_tolerance:
                    return z
        return None

    def _active_set(self, d: Floats) -> Floats | None:
        z, _, flag, _ = daqp.solve(self._identity, self._origin, self._unit, d, primal_tol=SETTINGS.solver_tolerance)
        return np.array(z) if flag == 1 else None

    def _least_squares(self, d: Floats) -> Floats | None:
        """Lawson and Hanson's reduction: the y ≥ 0 closest to Aᵀy = 0, dᵀy = −1 is positive on the active rows."""
        system = np.column_stack([self._unit, d])
        system /= np.linalg.norm(system, axis=1, keepdims=True)
        try:
            weights, _ = nnls(system.T, -np.eye(system.shape[1])[-1], maxiter=30 * sum(system.shape))
        except RuntimeError:
            raise NumericalFailure(
                "The QP is too degenerate to solve in floating point. Try a shorter controller.horizon."
            ) from None
        active = weights > 0
        return np.linalg.lstsq(self._unit[active], d[active], rcond=None)[0]
