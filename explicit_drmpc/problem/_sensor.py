"""What is measured, and how the state is estimated from it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.errors import BadInput
from explicit_drmpc.problem import _values
from explicit_drmpc.problem._outputs import Outputs, read_outputs
from explicit_drmpc.problem._sets import each_of, read_bounds
from explicit_drmpc.problem._tracking import Tracking


@dataclass(frozen=True, eq=False)
class Sensor:
    """y = C x + noise, with lower ≤ noise ≤ upper."""

    C: Floats  # (k, n)
    lower: Floats  # (k,)
    upper: Floats  # (k,)
    labels: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Observer:
    """x̂ = x̄ + gain (y − C x̄), where x̄ is predicted from the last step. The model chooses what is None."""

    gain: Floats | None = None  # (n, k)
    offset_free: bool = False
    initial_error: Floats | None = None  # (n,) how far the first estimate may be from the state
    reference_margin: Floats | None = None  # (q,) how far beyond its range the corrected reference may go
    rounding: Floats | None = None  # (n,) the most that rounding may add to an estimate in one step


def read_sensor(value: Any, states: tuple[str, ...], default: Outputs | None) -> Sensor:
    if isinstance(value, tuple) and len(value) == 2:
        value = {"lower": value[0], "upper": value[1]}
    entries = _values.section(value, "sensor", Sensor)
    default = default or Outputs(np.eye(len(states)))
    outputs = read_outputs(entries.get("C"), entries.get("labels"), "sensor", "labels", states, default)
    exact = not entries.keys() & {"lower", "upper"}
    lower, upper = read_bounds({"lower": 0.0, "upper": 0.0} if exact else entries, "sensor", outputs.labels)
    for label, low, high in zip(outputs.labels, lower, upper, strict=True):
        if np.isinf(high - low):
            raise BadInput(
                f"[sensor] has no {'upper' if np.isinf(high) else 'lower'} bound for the noise on {label}. "
                "No limit can be kept against that. Give finite bounds, and 0 for an exact sensor."
            )
    return Sensor(outputs.C, lower, upper, outputs.labels)


def read_observer(value: Any, states: tuple[str, ...], sensor: Sensor | None, tracking: Tracking | None) -> Observer:
    entries = _values.section(value, "observer", Observer)
    offset_free = _values.flag(entries.get("offset_free", False), "observer.offset_free")
    if offset_free and tracking is None:
        raise BadInput(
            "observer.offset_free corrects a reference, but there is no [tracking]. Add it, with the output that must "
            "settle as its C. To hold that output at one value, give a range around the value."
        )

    def sizes(key: str, labels: tuple[str, ...]) -> Floats | None:
        if key not in entries:
            return None
        numbers = _values.vector(entries[key], f"observer.{key}", len(labels), each_of(labels))
        if (numbers < 0).any():
            raise BadInput(f"observer.{key} has {numbers.min():g}. It is a bound either way, so give zero or more.")
        return numbers

    gain = entries.get("gain")
    if gain is not None:
        samples = states if sensor is None else sensor.labels
        gain = _values.matrix(gain, "observer.gain", len(states), None, "one for each state")
        if gain.shape[1] != len(samples):
            raise BadInput(
                f"observer.gain must be {len(states)}×{len(samples)}, with a column {each_of(samples)}, but is "
                f"{_values.shape_text(gain)}. Say what is measured in sensor.C."
            )
    margin = sizes("reference_margin", tracking.outputs) if tracking and offset_free else None
    return Observer(gain, offset_free, sizes("initial_error", states), margin, sizes("rounding", states))
