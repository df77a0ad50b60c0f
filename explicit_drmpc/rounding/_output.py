"""The last step on the chip: pulling the input into limits that are rounded inwards. All in the chip's units."""

from dataclasses import dataclass

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.errors import BadInput
from explicit_drmpc.law import InputLimits
from explicit_drmpc.rounding import _arithmetic as arithmetic
from explicit_drmpc.rounding._formats import Format
from explicit_drmpc.rounding._settings import SETTINGS


@dataclass(frozen=True, eq=False)
class Pull:
    """With w = u − centre and t the largest entry of gauges·w: if t > level, u becomes centre + w × level / t.

    Fixed point takes (level >> shift) / ((t >> shift) + 1) for that ratio, and truncates towards the centre.
    """

    centre: Floats  # (m,)
    gauges: Floats  # (·, m)
    level: float
    shift: int
    span: Floats  # (m,) bounds |w| within the limits
    step: Floats  # (m,) how far rounding can move the result
    needless: float  # how much of w can be taken away although u was within the exact limits

    def moves_by(self, error: Floats) -> Floats:
        """How far the pull can move an input that is within `error` of the exact limits."""
        return self.span * (self.needless + (np.abs(self.gauges) @ error).max() / self.level) + self.step


@dataclass(frozen=True, eq=False)
class Output:
    lower: Floats  # (m,) in floating point, infinite where there is no limit
    upper: Floats  # (m,)
    pull: Pull | None
    lost: Floats  # (m,) by how much the box lies inside the exact one

    def error(self, before: Floats) -> Floats:
        """The distance to an input within the exact limits, given that distance before this step."""
        clipped = np.maximum(before, self.lost)
        return clipped if self.pull is None else clipped + self.pull.moves_by(clipped)


def round_output(limits: InputLimits, scale: Floats, extent: Floats, number_format: Format) -> Output:
    """`extent` (m,) bounds the size of an input that is clipped and within the limits, in the chip's units."""
    lower = -_inner_limit(-limits.lower, scale, number_format) + 0.0
    upper = _inner_limit(limits.upper, scale, number_format)
    if np.any(lower > upper):
        raise _too_narrow(number_format)
    with np.errstate(invalid="ignore"):
        gaps = [lower - np.maximum(limits.lower / scale, -extent), np.minimum(limits.upper / scale, extent) - upper]
    pull = None
    if len(limits.facets):
        centre = np.clip(arithmetic.round_down(limits.centre / scale, number_format), lower, upper)
        normals = limits.facets[:, :-1] * scale
        room = limits.facets[:, -1] - normals @ centre
        room -= SETTINGS.proof_roundoff * len(scale) * (np.abs(limits.facets[:, -1]) + np.abs(normals) @ np.abs(centre))
        if np.any(room <= 0):
            raise _too_narrow(number_format)
        round_pull = _fixed_pull if number_format.is_fixed else _float_pull
        pull = round_pull(normals / room[:, None], centre, extent + np.abs(centre), number_format)
    return Output(lower, upper, pull, np.max([*gaps, np.zeros_like(scale)], axis=0))


def _inner_limit(upper: Floats, scale: Floats, number_format: Format) -> Floats:
    if not number_format.is_fixed:
        return arithmetic.round_down(
            np.where(upper > arithmetic.largest_sum(number_format), np.inf, upper), number_format
        )
    # The product of a count and a scale is exact: see `_scales`.
    counts = np.minimum(np.floor(upper / scale), np.iinfo(number_format.dtype).max)
    return counts - (counts * scale > upper)


def _float_pull(gauges: Floats, centre: Floats, span: Floats, number_format: Format) -> Pull:
    step = arithmetic.summing_error(2 * span, 4, number_format)  # subtracting, dividing, adding and clipping again
    slack = (
        arithmetic.summing_error(np.abs(gauges) @ (2 * span), len(span) + 2, number_format) + np.abs(gauges) @ step
    ).max()
    if slack > 1 / 4:
        raise _too_narrow(number_format)
    return Pull(
        centre, arithmetic.nearest_float(gauges * (1 + 2 * slack), number_format), 1.0, 0, span, step, 4 * slack
    )


def _fixed_pull(gauges: Floats, centre: Floats, span: Floats, number_format: Format) -> Pull:
    sums = np.maximum(np.abs(gauges) @ span, 1)
    factor = arithmetic.largest_multiples(np.c_[gauges, sums], sums, number_format).min()
    stored = np.rint(gauges * factor)
    # The slack covers rounding the gauges, and truncating each entry of the result.
    slack = (np.abs(stored - gauges * factor) @ span + np.abs(gauges * factor).sum(axis=1)).max()
    level = np.floor(factor - slack)
    if level < factor / 2:
        raise _too_narrow(number_format)
    room = SETTINGS.accumulator_share * arithmetic.largest_sum(number_format)
    shift = max(0, int(np.ceil(np.log2(level * span.max() / room))))
    return Pull(centre, stored, level, shift, span, np.ones_like(span), (2 * slack + 1 + 2 * 2.0**shift) / level)


def _too_narrow(number_format: Format) -> BadInput:
    return BadInput(f"The input limits are too narrow for {number_format.name} to resolve. Choose a finer format.")
