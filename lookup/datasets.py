"""Records' fields as datasets, in the three types that a table holds.

This module is shared with the compiler, and is not part of the public interface.
"""

import json
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lookup.storage import Arrays


def floats(prefix: str, record: object, *names: str) -> Arrays:
    return {prefix + name: np.asarray(getattr(record, name), dtype=np.float64, order="C") for name in names}


def integers(prefix: str, record: object, *names: str) -> Arrays:
    return {prefix + name: narrowed(getattr(record, name)) for name in names}


def narrowed(values: Any) -> NDArray[Any]:
    fits = np.max(values, initial=0) <= np.iinfo(np.int32).max
    return np.asarray(values, dtype=np.int32 if fits else np.int64, order="C")


def text(value: Any) -> NDArray[np.uint8]:
    return np.frombuffer(json.dumps(value, allow_nan=False).encode(), dtype=np.uint8)
