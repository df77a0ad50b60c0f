"""How each format stores a·x ≤ b and K x + k, and by how much that can be wrong.

Everything here is in the chip's own units: counts for fixed point, the user's units for floating point. `reach` (p,)
bounds |x|, which the generated code ensures by clamping x first. The error bounds hold for any order of summation,
with or without fused multiply-add, and with or without subnormal numbers.
"""

from dataclasses import dataclass

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc.errors import BadInput
from explicit_drmpc.rounding._formats import Format
from explicit_drmpc.rounding._settings import SETTINGS


@dataclass(frozen=True, eq=False)
class Tests:
    """The chip finds x above row j if normals[j]·x > levels[j]. The numbers are exact in the format."""

    normals: Floats  # (k, p)
    levels: Floats  # (k,)
    error: Floats  # (k,) the answer is that of the unrounded row wherever |a·x − b| exceeds this
    summing: Floats  # (k,) and that of the rounded row wherever |normals·x − level| exceeds this


@dataclass(frozen=True, eq=False)
class Maps:
    """The chip computes gains[j]·x + offsets[j], and in fixed point divides by 2^shifts[j], rounding down."""

    gains: Floats  # (k, p)
    offsets: Floats  # (k,)
    shifts: Ints  # (k,)
    meaning: Floats  # (k, p + 1) the affine map that this stands for
    error: Floats  # (k,) how far the result can be from `meaning`


def round_down(values: Floats, number_format: Format) -> Floats:
    """The largest numbers of the format that do not exceed `values`, avoiding subnormal ones."""
    if number_format.is_fixed:
        return np.floor(values)
    nearest = nearest_float(values, number_format)
    below = np.nextafter(nearest.astype(number_format.dtype), number_format.dtype.type(-np.inf)).astype(np.float64)
    below = np.where(np.abs(below) < _tiny(number_format), nearest - _tiny(number_format), below)
    return np.where(nearest > values, below, nearest)


def round_up(values: Floats, number_format: Format) -> Floats:
    return 0.0 - round_down(-values, number_format)


def quantum(reach: Floats, number_format: Format) -> Floats:
    """How far the stored argument can be from the real one."""
    if number_format.is_fixed:
        return np.full_like(reach, SETTINGS.argument_steps)
    return reach * _roundoff(number_format) + _tiny(number_format)


def round_tests(rows: Floats, reach: Floats, number_format: Format, lenient: bool = False) -> Tests:
    """Round half-spaces [a | b]. If `lenient`, move them outwards so that no x with a·x ≤ b is found above."""
    a, b = rows[:, :-1], rows[:, -1]
    factor = _best_multiples(rows, reach, number_format) if number_format.is_fixed else np.ones(len(rows))
    normals = _nearest(a * factor[:, None], number_format)
    summing = summing_error(np.abs(normals) @ reach, len(reach), number_format)
    own_roundoff = SETTINGS.proof_roundoff * factor * (np.abs(a) @ reach + np.abs(b))
    error = np.abs(normals - a * factor[:, None]) @ reach + summing + own_roundoff
    levels = round_up(b * factor + error, number_format) if lenient else _nearest(b * factor, number_format)
    check_range(np.maximum(np.abs(normals) @ reach, np.abs(levels)), number_format)
    return Tests(normals, levels, (error + np.abs(levels - b * factor)) / factor, summing)


def round_maps(rows: Floats, centres: Floats, reach: Floats, number_format: Format) -> Maps:
    """Round affine maps [K | k]. In fixed point, each stays exact at its centre (k, p)."""
    if number_format.is_fixed:
        maps = _fixed_maps(rows, centres, reach, number_format)
    else:
        stored = nearest_float(rows, number_format)
        error = summing_error(np.abs(stored) @ np.r_[reach, 1], len(reach) + 1, number_format)
        maps = Maps(stored[:, :-1], stored[:, -1], np.zeros(len(rows), np.int64), stored, error)
    check_range(np.abs(maps.gains) @ reach + np.abs(maps.offsets), number_format)
    return maps


def check_range(sums: Floats, number_format: Format) -> None:
    """Rule out overflow, given bounds on the sums of the absolute values of all terms."""
    if not np.all(sums <= largest_sum(number_format) * (1 + SETTINGS.accumulator_share) / 2):
        raise BadInput(
            f"The numbers of this law do not fit the range of {number_format.name}. Export as float64, or state the "
            "problem in units that are nearer to its ranges."
        )


def _nearest(values: Floats, number_format: Format) -> Floats:
    return np.rint(values) if number_format.is_fixed else nearest_float(values, number_format)


def _fixed_maps(rows: Floats, centres: Floats, reach: Floats, number_format: Format) -> Maps:
    # A gain too large for any shift is scaled down. The proof then finds the large error.
    room = largest_multiples(rows, np.abs(rows) @ np.r_[reach, 1] + 1, number_format)
    shifts = np.floor(np.log2(np.maximum(room, 1))).astype(np.int64)
    unit = 2.0**shifts
    wanted = rows * np.minimum(unit, room)[:, None]
    gains = np.rint(wanted[:, :-1])
    centres = np.where(np.abs(rows[:, -1:]) < SETTINGS.zero_offset_steps, 0, centres)
    offsets = np.rint(wanted[:, -1] + np.sum((wanted[:, :-1] - gains) * centres, axis=1))
    # Half a step is added, so that the shift rounds to nearest.
    return Maps(gains, offsets + unit // 2, shifts, np.c_[gains, offsets] / unit[:, None], np.full(len(rows), 0.5))


def _best_multiples(rows: Floats, reach: Floats, number_format: Format) -> Floats:
    """A plane may be multiplied by any positive number: find those that bring the normals nearest to whole numbers."""
    a = rows[:, :-1]
    largest = largest_multiples(rows, np.maximum(np.abs(a) @ reach, np.abs(rows[:, -1])), number_format)
    lead = np.abs(a).max(axis=1)
    best, least = largest.copy(), np.full(len(rows), np.inf)
    for step in range(SETTINGS.plane_multiples):
        factor = np.maximum(np.floor(largest * lead) - step, 1) / lead
        multiple = a * factor[:, None]
        error = np.abs(np.rint(multiple) - multiple) @ reach / factor
        better = error < least
        best[better], least[better] = factor[better], error[better]
    return best


def largest_multiples(rows: Floats, sums: Floats, number_format: Format) -> Floats:
    """The factors up to which coefficients fit the format, and sums fit the accumulator."""
    with np.errstate(divide="ignore", over="ignore"):
        by_coefficient = np.iinfo(number_format.dtype).max / np.abs(rows[:, :-1]).max(axis=1)
    return np.minimum(by_coefficient, SETTINGS.accumulator_share * largest_sum(number_format) / sums)


def summing_error(sizes: Floats, terms: int, number_format: Format) -> Floats:
    """γₙ Σ|aᵢxᵢ| with γₙ = n u / (1 − n u), and one smallest normal number for each operation that may underflow.

    Sums in fixed point are exact.
    """
    if number_format.is_fixed:
        return np.zeros_like(sizes)
    spread = terms * _roundoff(number_format)
    return sizes * spread / (1 - spread) + 2 * terms * _tiny(number_format)


def nearest_float(values: Floats, number_format: Format) -> Floats:
    check_range(np.abs(values[np.isfinite(values)]), number_format)
    return np.where(np.abs(values) < _tiny(number_format), 0, values).astype(number_format.dtype).astype(np.float64)


def largest_sum(number_format: Format) -> float:
    return float(np.iinfo(number_format.wide).max if number_format.is_fixed else np.finfo(number_format.wide).max / 2)


def _roundoff(number_format: Format) -> float:
    """u, with room for a unit that rounds first to a wider format."""
    return float(np.finfo(number_format.dtype).eps) / 2 * (1 + 2.0**-10)


def _tiny(number_format: Format) -> float:
    return float(np.finfo(number_format.dtype).smallest_normal)
