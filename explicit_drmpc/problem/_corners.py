"""Model error: the corner models that the true plant lies between."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.errors import BadInput
from explicit_drmpc.problem import _values
from explicit_drmpc.problem._measured import Measured
from explicit_drmpc.problem._plant import Plant
from explicit_drmpc.problem._settings import SETTINGS


@dataclass(frozen=True, eq=False)
class Corners:
    """At every step the true (A, B, E) lies in the convex hull of these, in discrete time."""

    A: Floats  # (k, n, n)
    B: Floats  # (k, n, m)
    E: Floats  # (k, n, measured disturbances)

    @property
    def whole(self) -> Floats:
        """[A B E] of each corner."""
        return np.concatenate([self.A, self.B, self.E], axis=2)

    def beside(self, plant: Floats) -> "Corners":
        """Without those of A, B and E that every corner shares with the plant [A B E], as if they were left out."""
        n, m = self.B.shape[1:]
        shared = np.isclose(self.whole, plant, rtol=SETTINGS.same_matrix, atol=0)
        parts = zip((self.A, self.B, self.E), np.split(shared, [n, n + m], axis=2), strict=True)
        return Corners(*(part[..., :0] if same.all() else part for part, same in parts))


def read_corners(value: Any, plant: Plant, measured: Measured | None) -> Corners:
    n, discrete = len(plant.A), isinstance(value, Corners)
    entries = _values.section(value, "uncertainty", Corners)
    if measured is None and entries.pop("E", None) is not None and not discrete:
        raise BadInput("uncertainty.E gives the corners of measured.E, but there is no [measured]. Remove it.")
    if not entries and not discrete:
        raise BadInput("[uncertainty] is empty. Give A or B as a list of matrices, one for each corner model.")
    sampled, E = plant.continuous and not discrete, np.zeros((n, 0)) if measured is None else measured.E
    if sampled and E.size:  # E is sampled with each corner's A, so it varies even where the stated one does not
        # Least squares would take a state in small units for no state at all.
        E = np.linalg.solve(plant.sampled(plant.stated_A, np.eye(n))[1], E).astype(float)
    nominal = {"A": plant.stated_A if sampled else plant.A, "B": plant.stated_B if sampled else plant.B, "E": E}
    parts = {
        key: _matrices(entries[key], f"uncertainty.{key}", matrix.shape) if key in entries else matrix[None]
        for key, matrix in nominal.items()
    }
    listed = {key: len(part) for key, part in parts.items() if len(part) > 1}
    if len(set(listed.values())) > 1:
        (first, count), *others = listed.items()
        second, other = next(pair for pair in others if pair[1] != count)
        raise BadInput(
            f"uncertainty.{first} has {count} matrices and uncertainty.{second} has {other}. Give one of each for "
            "every corner model, or leave out the one that does not vary."
        )
    count = max(listed.values(), default=1)
    whole = np.concatenate([np.broadcast_to(part, (count, *part.shape[1:])) for part in parts.values()], axis=2)
    whole = _sampled(whole, plant) if sampled else whole
    whole.flags.writeable = False
    return Corners(*np.split(whole, [n, n + plant.B.shape[1]], axis=2))


def _matrices(value: Any, key: str, shape: tuple[int, ...]) -> Floats:
    """(k, *shape), from a list of matrices or from one."""
    listed = value.tolist() if isinstance(value, np.ndarray) else value
    try:
        whole = _values.array(listed, key)
    except BadInput:
        if not isinstance(listed, list | tuple):
            raise
    else:
        if whole.shape == shape or (whole.ndim < 2 and whole.size == shape[0] and shape[1] == 1):
            return whole.reshape(1, *shape)
        listed = whole.tolist() if whole.ndim else [whole]
    if not listed:
        raise BadInput(f"{key} is empty. Give one matrix for each corner model.")
    _values.at_most(len(listed), SETTINGS.max_corners, key, "matrices", "Enclose the models in fewer corners.")
    matrices = [_values.array(entry, f"Matrix {i + 1} of {key}") for i, entry in enumerate(listed)]
    for i, matrix in enumerate(matrices):
        if matrix.shape != shape and not (matrix.ndim < 2 and 1 in shape and matrix.size == max(shape)):
            raise BadInput(
                f"Matrix {i + 1} of {key} must be {shape[0]}×{shape[1]}, like the plant's, but is "
                f"{_values.shape_text(matrix)}. Write a list of matrices, one for each corner model."
            )
    return np.array([matrix.reshape(shape) for matrix in matrices])


def _sampled(pairs: Floats, plant: Plant) -> Floats:
    """Sampling bends the segment between two corners whose A differs. The apex of that arc is a corner too.

    The apexes are the control points of a quadratic Bézier simplex, which encloses the bending to second order.
    """

    def sample(pair: Floats) -> Floats:
        return np.hstack(plant.sampled(pair[:, :n], pair[:, n:]))

    n = len(plant.A)
    bent = [(i, j) for i, j in combinations(range(len(pairs)), 2) if (pairs[i, :, :n] != pairs[j, :, :n]).any()]
    remedy = "Give fewer, or give them in discrete time."
    _values.at_most(len(pairs) + len(bent), SETTINGS.max_corners, "[uncertainty]", "corners once sampled", remedy)
    ends = [sample(pair) for pair in pairs]
    return np.array(ends + [2 * sample((pairs[i] + pairs[j]) / 2) - (ends[i] + ends[j]) / 2 for i, j in bent])
