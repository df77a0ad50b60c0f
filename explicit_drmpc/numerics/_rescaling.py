"""Coordinates in which a linear program is well conditioned.

HiGHS scales along the axes only, and drops coefficients below 1e-9. A set that is long, thin and slanted needs more:
coordinates in which it is round.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from explicit_drmpc._arrays import Bools, Floats
from explicit_drmpc.numerics._settings import SETTINGS


@dataclass(frozen=True, eq=False)
class Rescaled:
    """The same program in y, where x = basis y. The objective and each row have length one or zero."""

    objective: Floats
    rows: Floats
    sides: Floats
    basis: Floats
    gains: Floats  # from each multiplier here to the original one

    @classmethod
    def of(cls, objective: Floats, rows: Floats, sides: Floats, basis: Floats) -> "Rescaled":
        lengths, length = _lengths(rows), float(np.linalg.norm(objective)) or 1.0
        return cls(objective / length, rows / lengths[:, None], sides / lengths, basis, length / lengths)


def rescalings(c: Floats, rows: Floats, sides: Floats) -> Iterator[Rescaled]:
    """The program in one system of coordinates after another, the most promising first."""
    # A far row says little about the set's shape. If all rows are near, the set is small, and is enlarged.
    size = min(1.0, np.abs(sides / _lengths(rows)).max(initial=0.0)) or 1.0
    weighted = rows / _lengths(np.column_stack([rows, sides / size]))[:, None]
    plain = Rescaled.of(size * c, size * rows, sides, size * np.eye(len(c)))
    is_round = len(rows) >= len(c) and np.linalg.eigvalsh(weighted.T @ weighted)[0] > SETTINGS.round_enough**2
    if is_round or not rows.any():
        yield plain
    if rows.any():
        basis, seen, axes = _round_basis(weighted)
        # Along a direction that no row sees, all that counts is whether the objective does.
        objective = c @ basis
        blind = np.abs(objective) <= SETTINGS.unseen_objective * np.linalg.norm(c * axes)
        objective = np.where(seen, objective, np.where(blind, 0.0, np.sign(objective) * np.abs(objective).max()))
        yield Rescaled.of(size * objective, size * (rows @ basis) * seen, sides, size * basis)
        if not is_round:
            yield plain


def _round_basis(rows: Floats) -> tuple[Floats, Bools, Floats]:
    """A basis that makes the rows' columns orthonormal, which of its directions they see, and the unit of each axis."""
    lengths = np.linalg.norm(rows, axis=0)
    axes = 1 / np.where(lengths > SETTINGS.rank_tolerance * lengths.max(), lengths, lengths.max())
    _, sizes, directions = np.linalg.svd(rows * axes, full_matrices=len(rows) < len(axes))
    sizes = np.pad(sizes, (0, len(axes) - len(sizes)))
    seen = sizes > SETTINGS.rank_tolerance * sizes[0]
    return axes[:, None] * directions.T / np.where(seen, sizes, 1.0), seen, axes


def _lengths(rows: Floats) -> Floats:
    """Of the rows; one for a zero row."""
    lengths = np.linalg.norm(rows, axis=1)
    return np.where(lengths > 0, lengths, 1.0)
