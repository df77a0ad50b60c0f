"""The true plant, from what the user stated and from nothing that the controller was designed with."""

from dataclasses import dataclass

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.problem import Disturbance, Problem


@dataclass(frozen=True, eq=False)
class Plant:
    """x⁺ = A x + B (the input of `delay` steps ago) + E v + d and y = C x + noise, about the operating point."""

    A: Floats
    pairs: Floats  # (1 + corners, n, ·) [A B E] of the stated model, and then of each corner model
    C: Floats
    delay: int
    disturbance: Disturbance
    noise: Disturbance

    @classmethod
    def of(cls, problem: Problem, disturbance_scale: float) -> "Plant":
        n, sensor, corners = len(problem.A), problem.sensor, problem.uncertainty
        C, *bounds = (np.eye(n), np.zeros(n), np.zeros(n)) if sensor is None else (sensor.C, sensor.lower, sensor.upper)
        # Corner models vary the columns of [measured], which come first, and no others.
        stated = np.hstack([problem.A, problem.B, problem.measured_entries.E])
        varied = () if corners is None else corners.whole
        return cls(
            A=problem.A,
            pairs=np.array([stated, *(np.hstack([corner, stated[:, corner.shape[1] :]]) for corner in varied)]),
            C=C,
            delay=problem.delay,
            disturbance=problem.disturbance.scaled(disturbance_scale),
            noise=Disturbance(np.eye(len(C)), *bounds),
        )

    def successors(self, x: Floats, acting: Floats, v: Floats) -> Floats:
        """(runs, models, n): the next state under each model, before the disturbance."""
        return np.einsum("cij,kj->kci", self.pairs, np.hstack([x, acting, v]))
