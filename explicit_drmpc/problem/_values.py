"""Single values of a problem, checked. Every message names the key in the user's file."""

import dataclasses
import difflib
import reprlib
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.errors import BadInput
from explicit_drmpc.problem._other_names import advice_for
from explicit_drmpc.problem._settings import SETTINGS
from explicit_drmpc.readers import is_reference, parse_matrix


def shown(value: Any) -> str:
    """A short form of anything, for a message."""
    try:
        return reprlib.repr(value)
    except ValueError:  # an integer of thousands of digits
        return "a huge number"


def nearest(word: str, choices: Sequence[str]) -> str:
    """A suggestion if one of the choices is close, and the whole list."""
    by_spelling = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(word[: SETTINGS.max_label_length].lower(), by_spelling, n=1)
    return (f"Did you mean {by_spelling[close[0]]!r}? " if close else "") + f"Choose from {', '.join(choices)}."


def table(value: Any, key: str, allowed: Sequence[str], homes: Mapping[str, str] | None = None) -> dict[str, Any]:
    """The entries under their proper spelling. `homes` says where keys belong that are misplaced here."""
    place = f"[{key}]" if key else "the problem"
    if not isinstance(value, Mapping):
        raise BadInput(f"{place} must be a table with keys from {', '.join(allowed)}, not {shown(value)}.")
    proper = {name.lower(): name for name in allowed}
    entries: dict[str, Any] = {}
    for written, entry in value.items():
        spelling = str(written).strip().lower().replace("-", "_")
        if spelling not in proper:
            home = None if spelling.removesuffix("s") in proper else (homes or {}).get(spelling)
            remedy = f"It belongs in [{home}]." if home else advice_for(spelling, key) or nearest(spelling, allowed)
            raise BadInput(f"Unknown key {shown(written)} in {place}. {remedy}")
        if proper[spelling] in entries:
            raise BadInput(f"The key {proper[spelling]!r} is given twice in {place}, in two spellings. Remove one.")
        entries[proper[spelling]] = entry
    return {name: entry for name, entry in entries.items() if entry is not None}


def section(value: Any, key: str, record: type) -> dict[str, Any]:
    """The entries of a table whose keys are the fields of the dataclass `record`, or those of such a record."""
    keys = [field.name for field in dataclasses.fields(record)]
    return table(entries_of(value) if isinstance(value, record) else value, key, keys)


def entries_of(record: Any) -> dict[str, Any]:
    """A section's fields, but for those that state nothing: None, an empty array, or bounds that are all inf."""
    return {
        key: value
        for key, value in vars(record).items()
        if ((value != np.inf).any() if isinstance(value, np.ndarray) else value is not None)
    }


def array(value: Any, key: str, *, infinite: bool = False) -> Floats:
    """A new read-only array of up to two dimensions, from numbers, lists or MATLAB text."""
    if value is None:
        raise BadInput(f"{key} is missing. Add it to the problem.")
    numbers = _numbers(value, key, depth=0)
    bad = np.isnan(numbers) | ((np.abs(numbers) > SETTINGS.max_magnitude) & ~(infinite & np.isinf(numbers)))
    if bad.any():
        index = tuple(np.argwhere(bad)[0])
        place = ("", " at entry {}", " at row {}, column {}")[numbers.ndim].format(*(i + 1 for i in index))
        found = "NaN" if np.isnan(numbers[index]) else f"{numbers[index]:g}"
        remedy = ", or inf for no limit" if infinite else ""
        raise BadInput(f"{key} has {found}{place}. Give a finite number within ±{SETTINGS.max_magnitude:g}{remedy}.")
    numbers.flags.writeable = False
    return numbers


def _numbers(value: Any, key: str, depth: int) -> Floats:
    if value is None:
        raise BadInput(f'{key} has an entry that is null. Give a number, or "inf" or "-inf" where there is no limit.')
    if isinstance(value, str):
        if is_reference(value):
            raise BadInput(f"{key} names a file, which only a whole matrix in a problem file may. Give the numbers.")
        try:
            return parse_matrix(value).squeeze()
        except BadInput as error:
            raise BadInput(f"{key}: {error}") from None
    if isinstance(value, list | tuple):
        if depth == 2:
            raise BadInput(f"{key} is nested too deeply. A matrix is a list of rows, each a list of numbers.")
        if all(type(entry) is float for entry in value):
            return np.array(value, dtype=float)
        parts = [_numbers(entry, key, depth + 1) for entry in value]
        for number, part in enumerate(parts, start=1):
            if part.shape != parts[0].shape:
                raise BadInput(
                    f"{key} is ragged: row {number} is {shape_text(part)}, but row 1 is {shape_text(parts[0])}. "
                    "Give every row the same length, and write decimals with a point."
                )
        value = np.array(parts)
    if isinstance(value, Real) and not isinstance(value, bool):
        try:
            return np.array(float(value))
        except OverflowError:
            raise BadInput(f"{key} holds a number that is too large. Write inf for no limit.") from None
    if hasattr(value, "toarray"):
        value = value.toarray()
    numbers = np.asarray(value) if hasattr(value, "__array__") else None
    if numbers is None or numbers.dtype.kind not in "iuf":
        raise BadInput(f"{key} must hold real numbers, not {shown(value)}.")
    if numbers.ndim > 2:
        raise BadInput(f"{key} has {numbers.ndim} dimensions. A matrix is a list of rows, each a list of numbers.")
    return np.array(numbers, dtype=float, order="C")


def shape_text(numbers: Floats) -> str:
    return ("a single number", "a list of {}", "{}×{}")[numbers.ndim].format(*numbers.shape)


def matrix(value: Any, key: str, rows: int | None, columns: int | None, meaning: str) -> Floats:
    """A matrix with one side given. A flat list is taken where only one row or one column fits."""
    given = numbers = array(value, key)
    if given.ndim < 2:
        as_row = rows == 1 or (rows is None and columns != 1)
        numbers = given.reshape(1, -1) if as_row else given.reshape(-1, 1)
    if numbers.size == 0 or rows not in (None, numbers.shape[0]) or columns not in (None, numbers.shape[1]):
        wanted = f"{rows} rows" if rows else f"{columns} columns"
        transposed = given.ndim == 2 and (rows == given.shape[1] or columns == given.shape[0])
        remedy = "Transpose it?" if transposed else "Write it as a list of rows."
        raise BadInput(f"{key} must have {wanted}, {meaning}, but is {shape_text(given)}. {remedy}")
    return numbers


def vector(value: Any, key: str, size: int, meaning: str, *, infinite: bool = False) -> Floats:
    """`size` numbers from a list, a row, a column, or one number for all."""
    numbers = array(value, key, infinite=infinite)
    if numbers.ndim == 0:
        return array(np.full(size, numbers), key, infinite=infinite)
    if numbers.size != size or size not in numbers.shape:
        entries = "1 entry" if size == 1 else f"{size} entries"
        raise BadInput(f"{key} must have {entries}, {meaning}, but is {shape_text(numbers)}.")
    return numbers.reshape(size)


def number(value: Any, key: str, below: float = np.inf) -> float:
    """A positive number."""
    numbers = array(value, key)
    if numbers.size != 1 or not 0 < numbers.item() < below:
        bound = f" below {below:g}" if below < np.inf else ""
        raise BadInput(f"{key} must be one positive number{bound}, not {shown(value)}.")
    return float(numbers.item())


def steps(value: Any, key: str, least: int = 1, most: int = SETTINGS.max_horizon) -> int:
    numbers = array(value, key)
    if numbers.size != 1 or numbers.item() % 1 or numbers.item() < least:
        raise BadInput(f"{key} must be a whole number of steps, at least {least}, not {shown(value)}.")
    at_most(int(numbers.item()), most, key, "steps", "Sample more slowly to span the same time.")
    return int(numbers.item())


def flag(value: Any, key: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise BadInput(f"{key} must be true or false, without quotes, not {shown(value)}.")
    return bool(value)


def plain_numbers(numbers: Floats) -> list[float | str]:
    """Infinity is text, as JSON has no number for it."""
    return [x if np.isfinite(x) else str(x) for x in numbers.tolist()]


def at_most(count: int, limit: int, key: str, things: str, remedy: str) -> None:
    if count > limit:
        raise BadInput(f"{key} has {count:,} {things}, and the limit is {limit:,}. {remedy}")


def choice(value: Any, key: str, choices: Sequence[str]) -> str:
    spelling = value.strip().lower().replace("_", "-") if isinstance(value, str) else ""
    if spelling not in choices:
        raise BadInput(f"{key} cannot be {shown(value)}. {nearest(spelling, choices)}")
    return spelling


def text(value: Any, key: str) -> str:
    if not isinstance(value, str) or not value.strip():
        raise BadInput(f"{key} must be text in quotes, and not empty; found {shown(value)}.")
    at_most(len(value), SETTINGS.max_label_length, key, "characters", "Shorten it.")
    if any(letter == "\0" or "\ud800" <= letter <= "\udfff" for letter in value):
        raise BadInput(f"{key} holds a character that is not text: {shown(value)}. Remove it.")
    return str(value)


def labels(value: Any, key: str, defaults: Sequence[str]) -> tuple[str, ...]:
    if value is None:
        return tuple(defaults)
    names = [value] if isinstance(value, str) else value
    if not isinstance(names, list | tuple) or len(names) != len(defaults):
        raise BadInput(f"{key} must be a list of {len(defaults)} names, one for each; found {shown(value)}.")
    return tuple(text(name, key) for name in names)
