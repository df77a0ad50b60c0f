"""The point that the plant is linearised about."""

from dataclasses import dataclass
from typing import Any

from explicit_drmpc._arrays import Floats
from explicit_drmpc.errors import BadInput
from explicit_drmpc.problem import _values
from explicit_drmpc.problem._measured import Measured
from explicit_drmpc.problem._sets import each_of


@dataclass(frozen=True, eq=False)
class OperatingPoint:
    """x⁺ − state = A (x − state) + B (u − input) + E (v − measured) + d."""

    state: Floats  # (n,)
    input: Floats  # (m,)
    measured: Floats  # (k,) empty without a measured disturbance


def read_operating_point(
    value: Any, states: tuple[str, ...], inputs: tuple[str, ...], measured: Measured | None
) -> OperatingPoint:
    entries = _values.section(value, "operating_point", OperatingPoint)
    if measured is None and entries.pop("measured", None) is not None and not isinstance(value, OperatingPoint):
        raise BadInput("operating_point.measured is given, but there is no [measured]. Add that, or remove the key.")
    parts = {"state": states, "input": inputs, "measured": measured.labels if measured else ()}
    point = OperatingPoint(
        *(
            _values.vector(entries.get(key, 0.0), f"operating_point.{key}", len(labels), each_of(labels))
            for key, labels in parts.items()
        )
    )
    if measured is not None:
        for label, at, low, high in zip(measured.labels, point.measured, measured.lower, measured.upper, strict=True):
            if not low <= at <= high:
                raise BadInput(
                    f"The operating point is outside the limits: it has {label} = {at:g}, but [measured] gives the "
                    f"range {low:g} to {high:g}. Correct operating_point.measured, or the range. Both are absolute."
                )
    return point
