"""minimise |z|² subject to A z ≤ d, for one A and many d."""

import daqp
import numpy as np

from explicit_drmpc._arrays import Bools, Floats
from explicit_drmpc.design._settings import SETTINGS
from explicit_drmpc.design.solver._dual_active_set import solve_by_orthogonal_factors
from explicit_drmpc.numerics import nonnegative_least_squares


class LeastDistance:
    """DAQP does the work, but is not taken at its word: on the edge of feasibility it can err either way.

    Its solutions are checked against the rows. Where it has none, a Farkas certificate proves that there is none, or
    else a slower and more accurate method decides. The rows' scale gives the boundary tolerance its meaning.
    """

    def __init__(self, A: Floats) -> None:
        self._moves = A.any(axis=1)
        self._A = A[self._moves]
        self._norms = np.linalg.norm(self._A, axis=1)
        self._unit = self._A / self._norms[:, None]

    def solve(self, bounds: Floats) -> tuple[Floats, Bools]:
        """For each d in `bounds` (k, rows): the optimal z, and whether there is one. Where not, z is zero."""
        d = bounds[:, self._moves]
        z = np.zeros((len(d), self._A.shape[1]))
        feasible = np.all(bounds[:, ~self._moves] >= -SETTINGS.boundary_tolerance, axis=1)
        open_ = np.flatnonzero(feasible & np.any(d < 0, axis=1))
        if not open_.size:
            return z, feasible
        z[open_], solved = self._with_daqp(d[open_] / self._norms)
        solved &= np.max(z[open_] @ self._A.T - d[open_], axis=1) <= SETTINGS.solver_accuracy
        open_ = open_[~solved]
        while open_.size:
            # One certificate usually disposes of many right-hand sides.
            refuted = d[open_] @ self._certificate(d[open_[0]]) < -SETTINGS.boundary_tolerance
            feasible[open_[refuted]] = False
            if not refuted[0]:
                z[open_[0]], feasible[open_[0]] = self._carefully(d[open_[0]])
            open_ = open_[1:][~refuted[1:]]
        return np.where(feasible[:, None], z, 0.0), feasible

    def _with_daqp(self, bounds: Floats) -> tuple[Floats, Bools]:
        count = self._A.shape[1]
        z, solved, model = np.zeros((len(bounds), count)), np.zeros(len(bounds), dtype=bool), daqp.Model()
        active = np.zeros(bounds.shape, dtype=bool)
        for index, d in enumerate(bounds):
            if index and solved[index - 1]:
                model.update(bupper=d)
            else:
                model = daqp.Model()
                model.setup(np.eye(count), np.zeros(count), self._unit, d)
                model.settings = {"primal_tol": SETTINGS.solver_tolerance}
            z[index], _, flag, details = model.solve()
            solved[index], active[index] = flag == 1, details["lam"] != 0
        z = np.where(solved[:, None], z, 0.0)
        # DAQP squares the condition number of the active rows. One step on the rows themselves restores the digits.
        misses = (z @ self._unit.T - bounds) * (active & solved[:, None])
        for index in np.flatnonzero(np.abs(misses).max(axis=1) > SETTINGS.polish_above).tolist():
            z[index] -= np.linalg.lstsq(self._unit[active[index]], misses[index, active[index]], rcond=None)[0]
        return z, solved

    def _certificate(self, d: Floats) -> Floats:
        """Weights y ≥ 0 that add up to one, with Aᵀy = 0 and dᵀy < 0 if least squares finds such; otherwise zeros."""
        system = np.column_stack([self._A, d])
        length = np.linalg.norm(system, axis=1)
        y = nonnegative_least_squares(system.T / length, -np.eye(system.shape[1])[-1])[0] / length
        cancels = np.linalg.norm(y @ self._A) < SETTINGS.rounding_noise * (y @ self._norms)
        return y / y.sum() if cancels else np.zeros(len(d))

    def _carefully(self, d: Floats) -> tuple[Floats, bool]:
        """On the boundary a single z is left, or by rounding none. Loosening the rows a little gives room again.

        They are first tried as they are: between nearly dependent rows, the least slack moves z far.
        """
        if (z := solve_by_orthogonal_factors(self._A, d, SETTINGS.solver_tolerance)) is not None:
            return z, True
        for slack in (SETTINGS.solver_tolerance, SETTINGS.solver_accuracy, SETTINGS.boundary_tolerance):
            z = solve_by_orthogonal_factors(self._A, d + slack, slack)
            if z is not None:
                return z, True
        return np.zeros(self._A.shape[1]), False
