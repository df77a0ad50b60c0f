"""What the formats with named variables share."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from explicit_drmpc._arrays import Floats
from explicit_drmpc.errors import BadInput
from explicit_drmpc.readers._settings import check_entries

# Each name's loader gives an array, or more Variables for a structure. Only what is asked for is ever loaded.
Variables = Mapping[str, Callable[[], Any]]

_MATRIX_NAMES = ("A", "B", "C", "D", "E", "Q", "R")

NOT_REAL = (
    "the variable is not a matrix of real numbers. Save plain matrices; for a model, those of [A, B] = ssdata(sys)."
)


def choose(variables: Variables, wanted: str | None, default: str) -> Any:
    """The variable at a dotted path. Without one: the variable named `default`, or else the only one."""
    value: Any = variables
    # A file that holds only A must not give it for B.
    if not wanted and len(variables) == 1 and (only := next(iter(variables))) not in _MATRIX_NAMES:
        wanted = only
    for name in (wanted or default).split("."):
        value = _member(value, name)
    return _member(value, default) if isinstance(value, dict) else value


def _member(variables: Any, name: str) -> Any:
    if not isinstance(variables, dict):
        raise BadInput(f"there is no field {name!r}, as the variable before it is no structure. Remove that part.")
    if name not in variables:
        held = ", ".join(repr(other[:40]) for other in list(variables)[:12]) or "nothing"
        raise BadInput(f'there is no variable {name!r}; it holds {held}. Name one after a colon, as in "plant.mat:Ad".')
    return variables[name]()


def dense(shape: list[int], rows: NDArray[Any], starts: NDArray[Any], values: NDArray[Any]) -> Floats:
    """From compressed sparse columns, with every index checked."""
    check_entries(max(shape[0] * shape[1], *shape))
    matrix, count = np.zeros(shape), int(starts[-1])
    if len(starts) != shape[1] + 1 or not 0 <= count <= min(len(rows), len(values)) or (rows[:count] < 0).any():
        raise ValueError("bad sparse indices")
    matrix[rows[:count], np.searchsorted(starts, np.arange(count), side="right") - 1] = values[:count]
    return matrix
