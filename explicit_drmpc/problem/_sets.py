"""Sets as the user states them, and their rows in words."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.errors import BadInput
from explicit_drmpc.polytopes import Polytope
from explicit_drmpc.problem import _values
from explicit_drmpc.problem._settings import SETTINGS

SET_KEYS = ("lower", "upper", "A", "b", "vertices")


def set_entries(value: Any, key: str, allowed: tuple[str, ...] = SET_KEYS) -> dict[str, Any]:
    """The file's keys for a set, from a table, a Polytope or a tuple (lower, upper)."""
    if isinstance(value, Polytope):
        return set_to_dict(value)
    if isinstance(value, Mapping) and "soft" not in allowed and (strict := value.keys() & {"soft", "steps"}):
        raise BadInput(f"{key}.{strict.pop()} is not possible: it is for state, output and mixed limits. Remove it.")
    if isinstance(value, tuple) and len(value) == 2:
        value = {"lower": value[0], "upper": value[1]}
    entries = _values.table(value, key, allowed)
    if "vertices" in entries and entries.keys() & {"lower", "upper", "A", "b"}:
        raise BadInput(f"[{key}] has vertices and inequalities. Give one or the other.")
    return entries


def read_vertices(value: Any, key: str, dimension: int) -> Floats:
    points = _values.matrix(value, f"{key}.vertices", None, dimension, "with one vertex in each row")
    _values.at_most(len(points), SETTINGS.max_vertices, f"{key}.vertices", "rows", "Enclose the set in a simpler one.")
    return points


def read_set(value: Any, key: str, labels: tuple[str, ...]) -> Polytope:
    """A set that is not empty, over the named coordinates."""
    entries, size = set_entries(value, key), len(labels)
    if "vertices" in entries:
        hull = Polytope.from_vertices(read_vertices(entries["vertices"], key, size))
        entries = {"A": hull.A, "b": hull.b}
    polytope = Polytope.box(*read_bounds(entries, key, labels))
    if "A" in entries or "b" in entries:
        A = _values.matrix(entries.get("A"), f"{key}.A", None, size, each_of(labels))
        _values.at_most(len(A), SETTINGS.max_rows, f"[{key}]", "inequalities", "Describe the set with fewer.")
        b = _values.vector(entries.get("b"), f"{key}.b", len(A), "one for each row of A", infinite=True)
        if (impossible := (b == -np.inf) | (~A.any(axis=1) & (b < 0))).any():
            raise BadInput(f"[{key}] is empty: nothing satisfies row {impossible.argmax() + 1} of A x ≤ b. Correct it.")
        polytope = polytope.intersect(Polytope(A[A.any(axis=1)], b[A.any(axis=1)]))
    if polytope.is_empty():
        raise BadInput(f"[{key}] is empty: its inequalities contradict each other. Check their signs in A x ≤ b.")
    return polytope


def read_bounds(entries: dict[str, Any], key: str, labels: tuple[str, ...]) -> tuple[Floats, Floats]:
    lower, upper = (
        _values.vector(entries.get(side, default), f"{key}.{side}", len(labels), each_of(labels), infinite=True)
        for side, default in (("lower", -np.inf), ("upper", np.inf))
    )
    for label, low, high in zip(labels, lower, upper, strict=True):
        if low > high or low == np.inf or high == -np.inf:
            raise BadInput(
                f"[{key}] is empty: {label} has lower = {low:g} and upper = {high:g}. Put lower below upper."
            )
    return lower, upper


def read_range(
    entries: dict[str, Any], key: str, labels: tuple[str, ...], of: str, if_fixed: str
) -> tuple[Floats, Floats]:
    """The bounds of entries of the argument that the caller gives."""
    lower, upper = read_bounds(entries, key, labels)
    for label, low, high in zip(labels, lower, upper, strict=True):
        if not 0 < high - low < np.inf:
            raise BadInput(
                f"[{key}] gives {of}{label} the range {low:g} to {high:g}. "
                "The table covers that range, so give a finite lower below a finite upper."
                + (f" {if_fixed}" if low == high else "")
            )
    return lower, upper


def read_room(value: Any, key: str, labels: tuple[str, ...]) -> Polytope:
    """A set with room to move in."""
    limits = read_set(value, key, labels)
    if not limits.has_interior():
        lower, upper = limits.bounding_box()
        fixed = [label for label, low, high in zip(labels, lower, upper, strict=True) if low == high]
        cause = f"{fixed[0]} can take only one value" if fixed else "its inequalities force an equality"
        raise BadInput(f"[{key}] is flat: {cause}. Widen the limits, or take what is fixed out of the model.")
    return limits


def set_to_dict(polytope: Polytope) -> dict[str, Any]:
    """Entries from which `read_set` builds the very same rows."""
    if polytope.is_box:
        lower, upper = polytope.bounding_box()
        box = Polytope.box(lower, upper)
        if np.array_equal(box.A, polytope.A) and np.array_equal(box.b, polytope.b):
            return {"lower": _values.plain_numbers(lower), "upper": _values.plain_numbers(upper)}
    return {"A": polytope.A.tolist(), "b": polytope.b.tolist()}


def change_labels(inputs: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(f"change of {label}" for label in inputs)


def each_of(labels: tuple[str, ...]) -> str:
    return f"for {', '.join(labels)}" if len(labels) <= 6 else f"for {labels[0]} to {labels[-1]}"


def row_name(row: Floats, bound: float, labels: tuple[str, ...]) -> str:
    """Such as "speed ≥ -5" or "position + 2 speed ≤ 10"."""
    used = np.flatnonzero(row)
    if not used.size:
        return f"0 ≤ {float(bound):g}"
    sign = np.sign(row[used[0]])
    divisor = float(row[used[0]] if len(used) == 1 else sign)
    terms = []
    for index in used:
        factor = row[index] / divisor
        size = "" if abs(factor) == 1 else f"{abs(factor):g} "
        terms.append(f"{'+' if factor > 0 else '-'} {size}{labels[index]}")
    return f"{' '.join(terms).removeprefix('+ ')} {'≤' if sign > 0 else '≥'} {float(bound) / divisor + 0.0:g}"
