"""The outputs that follow a reference."""

from dataclasses import dataclass
from typing import Any

from explicit_drmpc._arrays import Floats
from explicit_drmpc.problem import _values
from explicit_drmpc.problem._cost import read_weight
from explicit_drmpc.problem._outputs import Outputs, read_outputs
from explicit_drmpc.problem._sets import read_range

_IF_FIXED = "To hold an output at its operating point, take its row c out of tracking.C, and add cᵀc to cost.Q."


@dataclass(frozen=True, eq=False)
class Tracking:
    """y = C x follows a reference r with lower ≤ r ≤ upper."""

    C: Floats  # (q, n)
    lower: Floats  # (q,)
    upper: Floats  # (q,)
    weight: Floats | None  # (q, q) on the steady state's offset from r; None leaves it to the design
    outputs: tuple[str, ...]  # (q,) labels


def read_tracking(value: Any, states: tuple[str, ...], default: Outputs | None) -> Tracking:
    entries = _values.section(value, "tracking", Tracking)
    C, outputs, *_ = read_outputs(entries.get("C"), entries.get("outputs"), "tracking", "outputs", states, default)
    lower, upper = read_range(entries, "tracking", outputs, "the reference for ", _IF_FIXED)
    weight = read_weight(entries["weight"], "tracking.weight", outputs, definite=True) if "weight" in entries else None
    return Tracking(C, lower, upper, weight, outputs)
