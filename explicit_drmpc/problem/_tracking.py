"""The outputs that follow a reference."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.errors import BadInput
from explicit_drmpc.problem import _values
from explicit_drmpc.problem._cost import read_weight
from explicit_drmpc.problem._sets import each_of, read_bounds
from explicit_drmpc.problem._settings import SETTINGS

TRACKING_KEYS = ("C", "lower", "upper", "weight", "outputs")


@dataclass(frozen=True, eq=False)
class Tracking:
    """y = C x follows a reference r with lower ≤ r ≤ upper."""

    C: Floats  # (q, n)
    lower: Floats  # (q,)
    upper: Floats  # (q,)
    weight: Floats | None  # (q, q) on the steady state's offset from r; None leaves it to the design
    outputs: tuple[str, ...]  # (q,) labels

    def to_dict(self) -> dict[str, Any]:
        arrays = {"C": self.C, "lower": self.lower, "upper": self.upper, "weight": self.weight}
        return {key: value.tolist() for key, value in arrays.items() if value is not None} | {
            "outputs": [*self.outputs]
        }


def read_tracking(value: Any, states: tuple[str, ...]) -> Tracking:
    entries = _values.table(value.to_dict() if isinstance(value, Tracking) else value, "tracking", TRACKING_KEYS)
    C = _values.matrix(entries.get("C"), "tracking.C", None, len(states), each_of(states))
    _values.at_most(len(C), SETTINGS.max_dimension, "tracking.C", "rows", "Track fewer outputs.")
    if not C.any(axis=1).all():
        raise BadInput(f"Row {C.any(axis=1).argmin() + 1} of tracking.C is zero, so it tracks nothing. Remove it.")
    defaults = [
        states[row.argmax()] if np.count_nonzero(row) == 1 and row.max() == 1 else f"y{i + 1}"
        for i, row in enumerate(C)
    ]
    outputs = _values.labels(entries.get("outputs"), "tracking.outputs", defaults)
    lower, upper = read_bounds(entries, "tracking", outputs)
    for label, low, high in zip(outputs, lower, upper, strict=True):
        if not 0 < high - low < np.inf:
            raise BadInput(
                f"[tracking] gives the reference for {label} the range {low:g} to {high:g}. "
                "The table covers that range, so give a finite lower below a finite upper."
            )
    weight = read_weight(entries["weight"], "tracking.weight", outputs, definite=True) if "weight" in entries else None
    return Tracking(C, lower, upper, weight, outputs)
