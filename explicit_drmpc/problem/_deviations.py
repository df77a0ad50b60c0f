"""Limits and ranges, measured from the operating point so that the rounding of the user's decimals does no harm."""

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.polytopes import Polytope
from explicit_drmpc.problem._settings import SETTINGS


def _room_at(A: Floats, b: Floats, point: Floats) -> Floats:
    """b − A point. It is exactly zero where only rounding keeps the point off a limit."""
    room = b - A @ point
    return np.where(np.abs(room) <= _rounding_at(A, b, point), 0.0, room)


def _rounding_at(A: Floats, b: Floats, point: Floats) -> Floats:
    """How far the rounding of the user's decimals can move b − A point."""
    shift = np.abs(A) @ np.abs(point)
    return np.where(shift > 0, SETTINGS.decimal_rounding * (np.abs(b) + shift), 0.0)


def bounds_about(A: Floats, b: Floats, point: Floats, room: Floats | None = None) -> Floats:
    """The bounds of A x ≤ b over x − point. Opposite rows that differ only by rounding both get the smaller one."""
    room = _room_at(A, b, point) if room is None else room
    if not point.any():
        return room
    noise, opposite, bounds = _rounding_at(A, b, point), {}, room.copy()
    for i, row in enumerate(A):
        opposite[(0.0 - row).tobytes()] = i
        j = opposite.get((row + 0.0).tobytes())
        if j is not None and abs(room[i] - room[j]) <= noise[i] + noise[j]:
            bounds[[i, j]] = min(room[i], room[j])
    return bounds


def input_bounds(limits: Polytope, point: Floats) -> Floats:
    """The input limits about the operating point, so that adding the point back cannot round beyond a bound."""
    A, b = limits.A, limits.b
    room = _room_at(A, b, point)
    beyond = (room + A @ point > b) & (room != 0)
    return bounds_about(A, b, point, np.where(beyond, np.nextafter(room, -np.inf), room))


def range_about(lower: Floats, upper: Floats, point: Floats) -> tuple[Floats, Floats]:
    """A range about the point. Ends that differ only by rounding both get the larger distance."""
    below, above = point - lower, upper - point
    noise = _rounding_at(np.eye(len(point)), np.abs(lower) + np.abs(upper), point)
    same, wider = np.abs(above - below) <= 2 * noise, np.maximum(below, above)
    return 0.0 - np.where(same, wider, below), np.where(same, wider, above)
