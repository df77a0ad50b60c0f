"""Coordinates in which a set has size one, so that no tolerance depends on the user's units."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.polytopes._settings import SETTINGS


@dataclass(frozen=True, eq=False)
class Frame:
    """x = centre + scale ∘ y."""

    centre: Floats
    scale: Floats

    def rows(self, A: Floats, b: Floats) -> tuple[Floats, Floats]:
        """A x ≤ b as unit rows in y. A zero row stays zero, with ±1 or 0 on the right."""
        scaled, slack = A * self.scale, b - A @ self.centre
        length = np.linalg.norm(scaled, axis=1)
        length = np.where(length > 0, length, np.where(slack != 0, np.abs(slack), 1.0))
        return scaled / length[:, None], slack / length

    def fitted(self, lower: Floats, upper: Floats) -> "Frame":
        """The frame of a bounding box. Axes along which it is flat or unbounded keep this frame's scale."""
        finite = np.isfinite(lower) & np.isfinite(upper)
        lower, upper = np.where(finite, lower, self.centre), np.where(finite, upper, self.centre)
        half = (upper - lower) / 2
        wide = half > SETTINGS.rounding_noise * self.scale
        # A huge number for "no limit" on one side must not shrink the other side to nothing.
        near, far = np.minimum(-lower, upper), np.maximum(-lower, upper)
        lopsided = _is_lopsided(near, far)
        half = np.where(lopsided, np.sqrt(np.abs(near)) * np.sqrt(np.abs(far)), half)
        return Frame(np.where(lopsided, 0.0, (upper + lower) / 2), np.where(wide, half, self.scale))


def frame_of_points(points: Floats) -> Frame:
    """The frame in which the points' bounding box is [−1, 1] along each axis that is not flat."""
    lower, upper, size = points.min(axis=0), points.max(axis=0), np.abs(points).max(axis=0)
    wide = upper - lower > SETTINGS.rounding_noise * size
    return Frame((upper + lower) / 2, np.where(wide, (upper - lower) / 2, np.where(size > 0, size, 1.0)))


def frame_of_rows(A: Floats, b: Floats) -> Frame:
    """A first frame without any LP, from where the planes cut each axis. It changes with the units as x does."""
    scale = np.array([_axis_scale(column, b) for column in A.T])
    # An axis that only planes through the origin cut takes its scale from the axes that share those planes.
    while (unknown := np.isnan(scale)).any():
        reach = np.abs(A[:, ~unknown]) @ scale[~unknown]
        scale[unknown] = [_axis_scale(column, reach) for column in A.T[unknown]]
        if np.isnan(scale[unknown]).all():
            scale[np.argmax(unknown)] = 1.0
    return Frame(np.zeros(len(scale)), scale)


def _axis_scale(column: Floats, b: Floats) -> float:
    sides = [(sign * column > 0) & (b != 0) for sign in (1, -1)]
    with np.errstate(over="ignore"):
        cuts = [float(np.abs(b[side] / column[side]).min()) for side in sides if side.any()]
    cuts = [cut for cut in cuts if 0 < cut < np.inf]
    if not cuts:
        return np.nan
    near, far = min(cuts), max(cuts)
    return float(np.sqrt(near) * np.sqrt(far)) if _is_lopsided(near, far) else far


def _is_lopsided(near: Any, far: Any) -> Any:
    return (near > SETTINGS.rounding_noise * far) & (near * SETTINGS.lopsided < far)
