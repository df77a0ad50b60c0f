"""A guard as one arithmetic runs it."""

from dataclasses import dataclass

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.law import Law
from explicit_drmpc.verify._obligations import Noise
from lookup.shielding import Governor, Shield


@dataclass(frozen=True, eq=False)
class AsRun:
    """All in the user's units, measured from the operating point."""

    guard: Shield | Governor  # with the rows, gain and shift that the stored numbers stand for
    lower: Floats  # (p,) the arguments that pass the test of the box
    upper: Floats
    clamped_by: Floats  # (p,) how far such an argument can still be moved
    noise: Noise  # in reading the argument and in writing the input; that of a governor includes its gain's
    row_errors: tuple[Floats, ...]  # for each stage, or for the governor: a check is right unless a·v is this near b
    input_step: Floats  # (m,) a shield's input is a whole multiple of this; zero in floating point
    plan_error: Floats  # (n,) of a governor's shift; zero where it copies or clears an entry

    @classmethod
    def by_lookup(cls, law: Law) -> "AsRun":
        """The stored guard in float64."""
        assert law.shielding is not None
        guard, tree, model = law.shielding.guard, law.tree, law.model
        slack = tree.tolerance * (tree.upper - tree.lower) / 2
        reach, m = np.maximum(-tree.lower, tree.upper), model.B.shape[1]
        if isinstance(guard, Shield):
            input_reach = np.maximum(-guard.lower, guard.upper)
            errors = tuple(_error(rows, np.r_[reach, input_reach[: i + 1]]) for i, rows in enumerate(guard.stages))
            input_error, plan_error = np.zeros(m), np.zeros(0)
        else:
            both = np.r_[reach, guard.bound]
            errors, input_reach = (_error(guard.rows, both),), np.abs(guard.gain) @ np.r_[both, 1]
            input_error = _error(guard.gain, both)
            plan_error = np.where(copies(guard.shift), 0.0, _error(guard.shift, guard.bound))
        noise = Noise(_moving(model.origin, reach), input_error + _moving(model.input_origin, input_reach))
        return cls(guard, tree.lower - slack, tree.upper + slack, slack, noise, errors, np.zeros(m), plan_error)

    @property
    def seen(self) -> Noise:
        """Between the true argument and the one that the guard checks."""
        return Noise(self.noise.argument + self.clamped_by, self.noise.input)

    @property
    def reach(self) -> Floats:
        return np.maximum(-self.lower, self.upper)

    def loosened(self, stage: int, sign: float = 1.0) -> Floats:
        """Half-spaces that hold wherever the checks pass. With the sign −1, the checks pass wherever these hold."""
        rows = (self.guard.stages[stage] if isinstance(self.guard, Shield) else self.guard.rows).copy()
        rows[:, -1] += sign * self.row_errors[stage]
        return self.guard.both_halves(rows)


def copies(shift: Floats) -> np.ndarray:
    """Which rows of a shift give zero, or one entry as it is. They need no arithmetic."""
    return np.isin(shift, (0, 1)).all(axis=1) & (shift.sum(axis=1) <= 1) & (shift[:, -1] == 0)


def _error(rows: Floats, reach: Floats) -> Floats:
    """One rounding for each term, one for the level and one for a division, in any order, and their underflow."""
    return (rows.shape[1] + 2) * np.finfo(float).eps * (np.abs(rows) @ np.r_[reach, 1]) + np.finfo(float).tiny


def _moving(origin: Floats, reach: Floats) -> Floats:
    """The error of adding or subtracting an operating point."""
    return np.where(origin != 0, np.finfo(float).eps * (reach + np.abs(origin)), 0.0)
