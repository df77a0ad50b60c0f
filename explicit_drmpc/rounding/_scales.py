"""How the chip's numbers stand for the argument and the input, and what is lost on the way in and out."""

from dataclasses import dataclass

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.cells import Pieces, map_cells, unfold
from explicit_drmpc.law import Law
from explicit_drmpc.rounding import _arithmetic as arithmetic
from explicit_drmpc.rounding._formats import Format
from explicit_drmpc.rounding._settings import SETTINGS

# With at most 22 significant bits in a scale, its product with a 31-bit count is exact in float64. The scale is exact
# in float32 too, so a chip whose double has 32 bits converts with the same number.
_SCALE_BITS = 22


@dataclass(frozen=True, eq=False)
class Units:
    """In fixed point, a value is its origin + its count × its scale. Floating point takes and gives the values, and
    subtracts and adds the origins itself.

    The tree's tables and sums are in the format `core`. If that is not `number_format`, the tree gets each deviation
    times `to_core`, truncated, and its result times `from_core` is the input's deviation.
    """

    number_format: Format
    core: Format
    argument_origin: Floats  # (p,) the operating point, exact in float32 unless the format is float64
    input_origin: Floats  # (m,)
    argument_scale: Floats  # (p,) ones in floating point
    input_scale: Floats  # (m,)
    to_core: Floats  # (p,) powers of two; ones if the formats are the same
    from_core: Floats  # (m,)
    argument_error: Floats  # (p,) between the true deviation and the one that the tree sees, in the user's units
    input_error: Floats  # (m,) between the tree's result and the deviation that is clipped, for an input within limits


def choose_units(law: Law, input_reach: Floats, number_format: Format, core: Format) -> Units:
    model, reach = law.model, np.maximum(-law.tree.lower, law.tree.upper)
    origins = [rounded_origin(origin, number_format) for origin in (model.origin, model.input_origin)]
    to_core, from_core = np.ones_like(reach), np.ones_like(input_reach)
    argument_error, input_error = np.abs(origins[0] - model.origin), np.abs(origins[1] - model.input_origin)
    argument_scale, input_scale = np.ones_like(reach), np.ones_like(input_reach)
    if number_format.is_fixed:
        argument_scale = _count_size(reach, argument_error, number_format)
        input_scale = _count_size(input_reach, input_error, number_format)
        previous = model.entries("previous input")
        if previous.stop > previous.start:
            # The previous input shares the input's scale, so that u can be fed back as it is.
            input_scale = argument_scale[previous] = np.maximum(argument_scale[previous], input_scale)
        argument_error += SETTINGS.argument_steps * argument_scale
    else:
        # The caller rounds the value, and the code rounds its difference from an origin that is not zero.
        argument_error += arithmetic.quantum(np.abs(origins[0]) + reach * (1 + (origins[0] != 0)), number_format)
        input_error += arithmetic.quantum(np.abs(origins[1]) + input_reach, number_format) * (origins[1] != 0)
    if core != number_format:
        to_core = 2.0 ** (SETTINGS.core_argument_bits - np.frexp(reach)[1])
        from_core = 2.0 ** (np.frexp(input_reach)[1] - SETTINGS.core_input_bits)
        arithmetic.check_range(np.r_[to_core, 1 / to_core, from_core, 1 / from_core], number_format)
        argument_error += 1 / to_core
        input_error += arithmetic.quantum(input_reach, number_format)
    scales = (argument_scale, input_scale, to_core, from_core)
    return Units(number_format, core, origins[0], origins[1], *scales, argument_error, input_error)


def rounded_origin(origin: Floats, number_format: Format) -> Floats:
    """Fixed point gets a float32 too, since that is all that a double holds on an AVR."""
    if number_format.name == "float64":
        return origin + 0.0
    return arithmetic.nearest_float(origin, Format("float32", "float32")) + 0.0


def _count_size(reach: Floats, origin_error: Floats, number_format: Format) -> Floats:
    """What one count stands for. Rounding an origin that is far away can move a narrow range by much of its width."""
    to_fit = (reach + origin_error) / (SETTINGS.count_share * np.iinfo(number_format.dtype).max)
    return _shortened(np.maximum(reach / number_format.full_scale, to_fit))


def input_range(law: Law) -> tuple[Floats, Floats]:
    """The box around the input limits. Where they leave a side open, it ends beyond all that the law asks for."""
    least, most = law.model.input_set.bounding_box()
    if np.isfinite([least, most]).all():
        return least, most
    unfolded = unfold(law.tree).part(True)

    def largest_in(cells: Pieces) -> Floats:
        return np.abs(cells.apply(unfolded.tree.laws[unfolded.tree.leaf_law[cells.leaf]])).max(axis=0)

    largest = np.max([np.zeros(len(least)), *map_cells(unfolded, largest_in)], axis=0) * (1 + SETTINGS.coarsest_share)
    largest[largest == 0] = 1.0
    return np.where(np.isfinite(least), least, -largest), np.where(np.isfinite(most), most, largest)


def _shortened(scales: Floats) -> Floats:
    mantissa, exponent = np.frexp(scales)
    return np.ldexp(np.floor(mantissa * 2**_SCALE_BITS), exponent - _SCALE_BITS)
