"""A shield in a chip's numbers.

In floating point each row is divided by its factor on the input, so that it is a bound as it stands. In fixed point the
sums are exact, and the chip divides where a row narrows the interval.
"""

from dataclasses import dataclass, replace

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc.rounding import _arithmetic as arithmetic
from explicit_drmpc.rounding._formats import Format
from explicit_drmpc.rounding._layout import TableCost
from explicit_drmpc.rounding.shielded._affine import Vector, total, used_columns
from lookup.shielding import Shield


@dataclass(frozen=True, eq=False)
class Rows:
    """normals·known[reads] + side × factors × u ≤ levels. The factors are 1 in floating point."""

    side: int  # 1 for upper bounds on u, −1 for lower bounds, 0 for rows without u
    reads: Ints
    normals: Floats
    factors: Floats
    levels: Floats

    def cost(self, mirrored: bool, number_format: Format) -> TableCost:
        count, divides = len(self.levels), bool(self.side) and number_format.is_fixed
        row_bytes = (len(self.reads) + divides) * number_format.dtype.itemsize + number_format.wide.itemsize
        for_each_image = 2 + 6 * divides
        return TableCost(count * row_bytes, count * (2 * len(self.reads) - 1 + for_each_image * (1 + mirrored)))


Stage = tuple[Rows, ...]  # a mirrored one has no lower bounds: they are the images of the upper ones


@dataclass(frozen=True, eq=False)
class RoundedShield:
    stages: tuple[Stage, ...]
    inputs: Vector
    meaning: Shield  # what these numbers stand for, in the user's units
    row_errors: tuple[Floats, ...]

    def cost(self, number_format: Format) -> TableCost:
        rows = (rows.cost(bool(self.meaning.mirrored), number_format) for stage in self.stages for rows in stage)
        return total(*rows, TableCost(0, 8 * len(self.stages)))


def round_shield(shield: Shield, argument: Vector, inputs: Vector, number_format: Format) -> RoundedShield:
    stages, meanings, errors = [], [], []
    for index, stated in enumerate(shield.stages):
        entries = argument.followed_by(inputs[: index + 1])
        to_chip = np.r_[entries.scale, 1]
        rows = stated[stated[:, :-1].any(axis=1) | (stated[:, -1] < 0)] * to_chip
        if shield.mirrored:
            rows[rows[:, -2] < 0, :-1] *= -1
        rows, error = (_fixed_rows if number_format.is_fixed else _float_rows)(rows, entries.reach, number_format)
        stages.append(tuple(_one_side(rows, side) for side in (1, -1, 0) if np.any(np.sign(rows[:, -2]) == side)))
        meanings.append(rows / to_chip)
        errors.append(error)
    lower, upper = inputs.lower * inputs.scale, inputs.upper * inputs.scale
    meaning = replace(shield, stages=tuple(meanings), lower=lower, upper=upper)
    return RoundedShield(tuple(stages), inputs, meaning, tuple(errors))


def _float_rows(rows: Floats, reach: Floats, number_format: Format) -> tuple[Floats, Floats]:
    sizes, factors = np.abs(rows) @ np.r_[reach, 1], np.abs(rows[:, -2])
    # A factor that is lost in the rounding of its row could make the quotient overflow.
    flat = factors * reach[-1] <= np.finfo(number_format.dtype).eps / 2 * sizes
    rows[flat, -2] = 0.0
    rows = arithmetic.nearest_float(rows / np.where(flat, sizes, factors)[:, None], number_format)
    summed = np.abs(rows[:, :-2]) @ reach[:-1] + np.abs(rows[:, -1])
    arithmetic.check_range(summed, number_format)
    return rows, summing_errors(rows[:, :-2], summed, number_format)


def summing_errors(normals: Floats, sizes: Floats, number_format: Format) -> Floats:
    """Of b − a·x in floating point. A term that is zero rounds nothing."""
    terms = int(np.count_nonzero(normals, axis=1).max(initial=0))
    return arithmetic.summing_error(sizes, terms + 1, number_format)


def _fixed_rows(rows: Floats, reach: Floats, number_format: Format) -> tuple[Floats, Floats]:
    # The interval's ends go one count beyond the input's bounds, to mark that it is empty.
    multiples = arithmetic.largest_multiples(rows, np.abs(rows) @ np.r_[reach + 1, 1], number_format)
    rows = np.rint(rows * multiples[:, None])
    arithmetic.check_range(np.abs(rows) @ np.r_[reach + 1, 1], number_format)
    return rows, np.zeros(len(rows))


def _one_side(rows: Floats, side: int) -> Rows:
    rows = rows[np.sign(rows[:, -2]) == side]
    reads = used_columns(rows[:, :-2])
    return Rows(side, reads, rows[:, reads], np.abs(rows[:, -2]), rows[:, -1])
