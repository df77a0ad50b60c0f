"""Clamping the argument to a box, within which the rounding has ruled out overflow."""

from contextlib import nullcontext

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.errors import BadInput
from explicit_drmpc.export.languages import Code, Status, Value


def clamp_to_box(
    code: Code, x: list[Value], lower: Floats, upper: Floats, outer_lower: Floats, outer_upper: Floats
) -> None:
    """x is clamped to [lower, upper], and is outside beyond [outer_lower, outer_upper]."""
    # A reading that saturates has to be outside.
    if code.real.is_fixed and np.abs([outer_lower, outer_upper]).max() >= np.iinfo(code.real.dtype).max - 1:
        raise BadInput(
            f"The counts of {code.real.dtype} do not reach the ends of the table's range. They start from the "
            "operating point as float32 holds it, so choose one that is exact in float32, or move the zero."
        )
    code.comment("Within this box no sum below can overflow.")
    for j, entry in enumerate(x):
        sides = (code.if_, "<", lower[j], outer_lower[j]), (code.elif_, ">", upper[j], outer_upper[j])
        for branch, beyond, inner, outer in sides:
            with branch(code.compare(entry, beyond, inner)):
                with nullcontext() if inner == outer else code.if_(code.compare(entry, beyond, outer)):
                    code.report(Status.OUTSIDE)
                code.assign(entry, inner)
