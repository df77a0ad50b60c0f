"""What the caller gives the controller in each run: references and measured disturbances."""

import numpy as np
from numpy.typing import ArrayLike

from explicit_drmpc._arrays import Floats
from explicit_drmpc.errors import BadInput
from explicit_drmpc.problem import Problem
from explicit_drmpc.simulation._settings import SETTINGS


def rows_of_numbers(name: str, value: ArrayLike, width: int) -> Floats:
    """A finite matrix. A flat list is one row, or a column where rows are one number wide."""
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise BadInput(f"{name} is not an array of numbers. Give rows of one length.") from None
    if array.ndim > 2 or not array.size or not np.isfinite(array).all():
        raise BadInput(f"{name} is empty, nested too deeply, or holds NaN or an infinity. Give rows of finite numbers.")
    return array if array.ndim == 2 else array.reshape((-1, 1) if width == 1 else (1, -1))


def references(
    problem: Problem, reference: ArrayLike | None, own: Floats, steps: int, rng: np.random.Generator
) -> Floats:
    """(runs, steps + 1, q): the given sequence, else each start's own reference, else jumps between the extremes."""
    if problem.tracking is None:
        if reference is not None:
            raise BadInput("A reference was given, but the problem has no [tracking]. Add it, or omit the reference.")
        return np.zeros((len(own), steps + 1, 0))
    lower, upper = problem.tracking.lower, problem.tracking.upper
    if reference is None and not own.size:
        return jumps(lower, upper, len(own), steps, rng)
    if reference is None:
        values = np.repeat(own[:, None], steps + 1, axis=1)
    else:
        values = np.tile(_sequence("reference", reference, len(lower), "row of tracking.C", steps), (len(own), 1, 1))
    _require_within(values, lower, upper, 0.0, "reference", "tracking")
    return values


def given_measured(problem: Problem, measured: ArrayLike | None, steps: int) -> Floats | None:
    """(steps + 1, entries) from the operating point, if the caller gave it."""
    if measured is None:
        return None
    if not (stated := problem.measured_entries).labels:
        raise BadInput("A measured disturbance was given, but the problem has no [measured]. Add it, or omit that.")
    values = _sequence("measured disturbance", measured, len(stated.lower), "column of measured.E", steps)
    _require_within(values, stated.lower, stated.upper, stated.origin, "measured disturbance", "measured")
    if np.any(np.abs(np.diff(values, axis=0)) > stated.change + SETTINGS.violation * (stated.upper - stated.lower)):
        raise BadInput(
            f"The measured disturbance moves by more than measured.change, {stated.change.tolist()}, in a step. "
            "Give a slower one, or raise that bound."
        )
    return values - stated.origin


def jumps(lower: Floats, upper: Floats, runs: int, steps: int, rng: np.random.Generator) -> Floats:
    """(runs, steps + 1, ·) corners of a box: three long plateaus in the first run, a jump at every step in the last."""
    found = []
    for hold in np.geomspace(max(steps / 3, 1), 1, runs).round().astype(int):
        flips = rng.integers(2, size=((steps + 1) // hold + 1, len(lower)))
        flips[np.arange(1, len(flips)), rng.integers(len(lower), size=len(flips) - 1)] = 1
        found.append(np.repeat(np.cumsum(flips, axis=0) % 2, hold, axis=0)[: steps + 1])
    return np.where(found, upper, lower)


def _sequence(name: str, value: ArrayLike, width: int, each: str, steps: int) -> Floats:
    rows = rows_of_numbers(name, value, width)
    if rows.shape[1] != width:
        raise BadInput(f"A {name} has {rows.shape[1]} numbers. Give {width}, one for each {each}.")
    return rows[np.minimum(np.arange(steps + 1), len(rows) - 1)]


def _require_within(values: Floats, lower: Floats, upper: Floats, origin: Floats | float, name: str, key: str) -> None:
    """The bounds are measured from the origin, and the values are absolute."""
    if np.any((values - origin < lower) | (values - origin > upper)):
        low, high = ([float(f"{bound:.12g}") for bound in origin + side] for side in (lower, upper))
        raise BadInput(f"A {name} lies outside the bounds {low} to {high}. Keep within them, or widen them in [{key}].")
