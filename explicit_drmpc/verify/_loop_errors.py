"""Support functions of the errors of the estimate and the prediction.

This is a twin of `model`'s bounds, on purpose: it takes each direction by itself, with no enclosing box, and bounds the
tail of the series in a Lyapunov norm.
"""

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.law import Law
from explicit_drmpc.verify._obligations import support
from explicit_drmpc.verify._settings import SETTINGS


class LoopErrors:
    """With the gain L and P = I − L C, the predicted state x̄ is off by ē, and

        ē⁺ = A P ē + w − A L n − η₂,    x̂ = x − P ē + L n,    θ = x̂ carried across the delay + η₁,

    where w is the disturbance and the model error, n the noise, and η₁ and η₂ the code's rounding.
    """

    def __init__(self, law: Law, gain: Floats) -> None:
        self._problem = problem = law.model.problem
        n, sensor, estimation = len(problem.A), problem.sensor, law.model.estimation
        self._sets = [part for part in (problem.disturbance, law.model.model_error) if part is not None]
        self._C, self._L = np.eye(n) if sensor is None else sensor.C, gain
        self._noise = np.zeros((2, n)) if sensor is None else np.array([sensor.lower, sensor.upper])
        self._rounding = np.zeros(n) if estimation is None else estimation.rounding
        self._start = None if estimation is None else estimation.initial_error
        self._ahead = np.linalg.matrix_power(problem.A, problem.delay)
        self.reach = np.maximum(-law.tree.lower, law.tree.upper)[:n]

    def distance(self, rows: Floats) -> Floats:
        """max c·(the true state when the input acts − the state in θ), for each row c."""
        total, moved = np.abs(rows) @ self._rounding, rows
        for age in reversed(range(self._problem.delay)):
            total, moved = total + self._plant(moved) + self._drift(moved, age), moved @ self._problem.A
        total = total + self._sensor(-moved @ self._L)
        return total if self._start is None else total + self._series(moved - moved @ self._L @ self._C, self._start)

    def push(self, rows: Floats) -> Floats:
        """max c·(θ⁺ − A θ − B u − E v) on the state in θ."""
        A, ahead = self._problem.A, rows @ self._ahead
        summed = sum((rows @ np.linalg.matrix_power(A, j) for j in range(self._problem.delay)), 0 * rows)
        total = (np.abs(rows) + np.abs(rows @ A)) @ self._rounding + self._drift(summed, 1)
        total = total + self._sensor(ahead @ self._L)
        if self._start is None:
            return total + self._plant(ahead) + self._sensor(-ahead @ A @ self._L)
        return total + np.abs(ahead) @ self._rounding + self._series(ahead @ self._L @ self._C, self._start)

    def _plant(self, rows: Floats) -> Floats:
        return sum((support(part, rows) for part in self._sets), np.zeros(len(rows)))

    def _sensor(self, rows: Floats) -> Floats:
        return np.maximum(rows * self._noise[0], rows * self._noise[1]).sum(axis=1)

    def _drift(self, rows: Floats, steps: int) -> Floats:
        measured = self._problem.measured_entries
        if not steps:
            return np.zeros(len(rows))
        return np.abs(rows @ measured.E) @ np.minimum(measured.change * steps, measured.upper - measured.lower)

    def _drive(self, rows: Floats) -> Floats:
        return self._plant(rows) + self._sensor(-rows @ self._problem.A @ self._L) + np.abs(rows) @ self._rounding

    def _series(self, rows: Floats, start: Floats) -> Floats:
        """max c·ē over all steps. inf if ē is not shown to be bounded."""
        A, start = self._problem.A, start + self._rounding
        F = A - A @ self._L @ self._C
        axes = np.eye(len(A))
        largest = _largest_error(F, np.maximum(self._drive(axes), self._drive(-axes)), start, self.reach)
        enough = SETTINGS.series_tail * np.abs(rows) @ self.reach
        total, best = np.zeros(len(rows)), np.full(len(rows), -np.inf)
        if not np.isfinite(largest).all():
            return np.full(len(rows), np.inf)
        for _ in range(SETTINGS.series_steps):
            tail = np.abs(rows) @ largest
            if np.all(tail <= enough):
                break
            best = np.maximum(best, total + np.abs(rows) @ start)
            total, rows = total + self._drive(rows), rows @ F
        return np.maximum(best, total + tail)


def _largest_error(F: Floats, step: Floats, start: Floats, scale: Floats) -> Floats:
    """A crude bound (n,) on |e| for e⁺ = F e + w, |w| ≤ step, |e₀| ≤ start, from a norm ‖R e‖ in which F contracts."""
    from scipy.linalg import matrix_balance, solve_discrete_lyapunov

    F, (balance, _) = matrix_balance(F * scale / scale[:, None], permute=False, separate=True)
    scale = scale * balance
    try:
        R = np.linalg.cholesky(solve_discrete_lyapunov(F.T, np.eye(len(F)))).T
    except np.linalg.LinAlgError:
        return np.full(len(F), np.inf)
    inverse = np.linalg.inv(R)
    rate = np.linalg.norm(R @ F @ inverse, 2)
    if not rate < 1:
        return np.full(len(F), np.inf)
    first, each = (np.linalg.norm(np.abs(R) @ (box / scale)) for box in (start, step))
    return scale * np.linalg.norm(inverse, axis=1) * max(first, each / (1 - rate))
