"""Where each field of a Problem stands in the problem file."""

from collections.abc import Mapping
from dataclasses import is_dataclass
from typing import Any

import numpy as np

from explicit_drmpc.polytopes import Polytope
from explicit_drmpc.problem import _values
from explicit_drmpc.problem._sets import set_to_dict

_CONTROLLER = ("method", "horizon", "control_horizon", "deadbeat_horizon", "terminal", "deadbeat", "precision")
_SECTIONS = {
    "system": {key: key for key in ("A", "B", "dt", "continuous", "states", "inputs", "delay")},
    "constraints": {
        "state": "state_set",
        "input": "input_set",
        "input_rate": "rate_set",
        "mixed": "mixed_set",
        "output": "output_set",
    },
    "cost": {key: key for key in ("Q", "R", "output", "change")},
    "controller": {key: key for key in (*_CONTROLLER, "rounding_margin", "tube_accuracy", "shield", "budget")},
}
_TOP_LEVEL = (
    *("name", "system", "constraints", "disturbance", "cost", "controller", "tracking", "domain"),
    *("operating_point", "measured", "sensor", "observer", "uncertainty"),
)
_HOMES = {key.lower(): section for section, keys in _SECTIONS.items() for key in keys}
_HOMES |= {"offset_free": "observer", "gain": "observer"}


def fields_of(document: Any) -> dict[str, Any]:
    """Arguments for Problem, from the file's structure."""
    fields: dict[str, Any] = {"A": None, "horizon": None}
    for section, content in _values.table(document, "", _TOP_LEVEL, _HOMES).items():
        if keys := _SECTIONS.get(section):
            fields |= {keys[key]: value for key, value in _values.table(content, section, [*keys], _HOMES).items()}
        else:
            fields[section] = content
    return fields


def key_of(field: str) -> str:
    """Such as "constraints.state" for the field "state_set"."""
    places = (f"{section}.{key}" for section, keys in _SECTIONS.items() for key in keys if keys[key] == field)
    return next(places, field)


def document_of(fields: Mapping[str, Any]) -> dict[str, Any]:
    """The file's structure in plain lists, numbers and text, without the fields that are None."""
    plain = {field: _plain(value) for field, value in fields.items() if value is not None}
    for section, keys in _SECTIONS.items():
        plain[section] = {key: plain[field] for key, field in keys.items() if field in plain}
    return {section: plain[section] for section in _TOP_LEVEL if section in plain}


def _plain(value: Any) -> Any:
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if isinstance(value, Polytope):
        return set_to_dict(value)
    if is_dataclass(value):
        return {key: _plain(entry) for key, entry in _values.entries_of(value).items()}
    if isinstance(value, np.ndarray):
        return _values.plain_numbers(value) if value.ndim == 1 else value.tolist()
    return list(value) if isinstance(value, tuple) else value
