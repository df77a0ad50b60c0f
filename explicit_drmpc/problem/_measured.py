"""A disturbance that is measured, and so is part of the controller's argument."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.errors import BadInput
from explicit_drmpc.problem import _values
from explicit_drmpc.problem._plant import Plant
from explicit_drmpc.problem._sets import each_of, read_range
from explicit_drmpc.problem._settings import SETTINGS


@dataclass(frozen=True, eq=False)
class Measured:
    """E v is added to the next state, with lower ≤ v ≤ upper."""

    E: Floats  # (n, k) in discrete time
    lower: Floats  # (k,)
    upper: Floats  # (k,)
    change: Floats  # (k,) the most that v moves in a step; inf if it may jump
    labels: tuple[str, ...]


def read_measured(value: Any, plant: Plant) -> Measured:
    entries = _values.section(value, "measured", Measured)
    E = _values.matrix(entries.get("E"), "measured.E", len(plant.A), None, "one for each state")
    _values.at_most(E.shape[1], SETTINGS.max_dimension, "measured.E", "columns", "Merge some of them.")
    labels = _values.labels(entries.get("labels"), "measured.labels", [f"v{i + 1}" for i in range(E.shape[1])])
    change = _values.vector(
        entries.get("change", np.inf), "measured.change", len(labels), each_of(labels), infinite=True
    )
    if (change < 0).any():
        raise BadInput(f"measured.change is {change.min():g}. It bounds a step either way, so give zero or more.")
    lower, upper = read_range(entries, "measured", labels, "", "A constant belongs in [operating_point].")
    discrete = E if isinstance(value, Measured) else plant.sampled(plant.stated_A, E)[1]
    return Measured(discrete, lower, upper, change, labels)
