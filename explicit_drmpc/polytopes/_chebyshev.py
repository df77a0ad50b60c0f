"""The Chebyshev ball: the largest ball in a polyhedron."""

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.numerics import maximise


def chebyshev_ball(A: Floats, b: Floats, cap: float = np.inf, lengths: Floats | float = 1.0) -> tuple[Floats, float]:
    """Centre and radius, at most `cap`, for {A y ≤ b} with rows of these lengths. If that is empty, it is negative."""
    last = np.eye(A.shape[1] + 1)[-1]
    rows, bounds = np.column_stack([A, lengths * np.ones(len(b))]), b
    if np.isfinite(cap):
        rows, bounds = np.vstack([rows, last]), np.append(b, cap)
    radius, point = maximise(last, rows, bounds)
    return point[:-1], radius
