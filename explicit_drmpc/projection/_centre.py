"""A point deep inside a polytope."""

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.polytopes import chebyshev_ball, mirror_rows
from explicit_drmpc.projection._settings import SETTINGS


def analytic_centre(A: Floats, b: Floats) -> Floats | None:
    """The x that maximises Σ log(b − A x), for coordinates of order one. None if the set has no interior."""
    length = np.linalg.norm(A, axis=1)
    if np.any(b[length == 0] <= 0):
        return None
    A, b, x = A[length > 0] / length[length > 0, None], b[length > 0] / length[length > 0], np.zeros(A.shape[1])
    if np.any(b <= SETTINGS.least_radius):
        x = chebyshev_ball(A, b, cap=1.0)[0]
        if not np.all(b - A @ x > SETTINGS.least_radius):
            return None
    elif mirror_rows(A, b) is not None:
        return x
    pull = np.sqrt(SETTINGS.centring_weight)
    for _ in range(SETTINGS.centring_steps):
        # Newton's method. A step of less than one in the Hessian's norm stays inside.
        scaled = np.vstack([A / (b - A @ x)[:, None], pull * np.eye(len(x))])
        step = -np.linalg.lstsq(scaled, np.append(np.ones(len(b)), pull * x), rcond=None)[0]
        x = x + step / (1 + np.max(scaled[: len(b)] @ step, initial=0.0) * 2)
    return x
