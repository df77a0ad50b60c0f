"""A CSV file of states, read as a stream."""

import io
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from math import isfinite

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.errors import BadInput
from explicit_drmpc.readers._csv_numbers import NumberReader, is_value
from explicit_drmpc.readers._csv_rows import CsvSource, Row, column_order, columns_named
from explicit_drmpc.readers._settings import SETTINGS


@dataclass(frozen=True)
class _Layout:
    delimiter: str
    header: Row | None
    columns: list[int]  # for each label
    width: int


def read_states(stream: io.BufferedReader, labels: Sequence[str], warn: Callable[[str], None]) -> Iterator[Floats]:
    """Batches (k, p) with the columns in the order of `labels`. `warn` hears of anything that had to be assumed."""
    source = CsvSource(stream)
    layout = _find_layout(source, labels, warn)
    header = layout.header or Row(0, [])
    sample = [row for row in source.samples[layout.delimiter] if row.line > header.line and not row.is_comment]
    start = _first_state(sample, layout, warn)
    cells = (row.cells[column] for row in sample for column in layout.columns if column < len(row.cells))
    number = NumberReader(layout.delimiter, cells)
    batch: list[list[float]] = []
    for row in source.rows(layout.delimiter):
        if row.line < start or row.cells == header.cells or (row.is_comment and not _fills(row, layout)):
            continue
        if len(row.cells) > layout.width:
            hint = "With decimal commas, separate the columns by semicolons." if layout.delimiter == "," else ""
            raise BadInput(
                f"line {row.line} has {len(row.cells)} cells, where {layout.width} are expected. "
                + (hint or "Name every column in a header.")
            )
        padded = row.cells + [""] * (layout.width - len(row.cells))
        state = [number(padded[column], row.line, label) for column, label in zip(layout.columns, labels, strict=True)]
        if not all(map(isfinite, state)):
            raise BadInput(f"line {row.line}: the state {state} is not finite. Correct the row, or remove it.")
        batch.append(state)
        if len(batch) == SETTINGS.batch_rows:
            yield np.array(batch)
            batch = []
    if batch:
        yield np.array(batch)


def _fills(row: Row, layout: _Layout) -> bool:
    """Whether the state's columns hold values, as they do in a row whose own name is "#3"."""
    return all(column < len(row.cells) and is_value(row.cells[column]) for column in layout.columns)


def _first_state(sample: list[Row], layout: _Layout, warn: Callable[[str], None]) -> int:
    """The line from which every row must be a state."""
    if layout.header is None:
        return next(row.line for row in sample if row.has_values)
    if len(sample) > 1 and not sample[0].has_values and sample[0].cells != layout.header.cells:
        warn(f"Line {sample[0].line} holds no numbers, and was taken for a row of units.")
        return sample[0].line + 1
    return layout.header.line + 1


def _find_layout(source: CsvSource, labels: Sequence[str], warn: Callable[[str], None]) -> _Layout:
    size, listed = len(labels), ", ".join(labels)
    numbered = [f"x{i + 1}" for i in range(size)]
    full = source.first(lambda row: len(row.cells) == size and all(map(is_value, row.cells)))
    before = full[1].line if full else np.inf
    for names in (labels, numbered):
        if (layout := _named_layout(source, names, before)) is not None:
            return layout
    data = (
        full or source.first(lambda row: len(row.cells) > 1 and row.has_values) or source.first(lambda r: r.has_values)
    )
    if data is None:
        raise BadInput(f"no states were found. Give one in each row, with the columns {listed}.")
    delimiter, first = data
    above = [row for row in source.samples[delimiter] if row.line < first.line]
    # The lowest row that may be a header tells most; a comment is one only if it names a column.
    headers = [row for row in above if not row.has_values and len(row.names) >= size and not row.is_comment]
    for row in reversed(above):
        found = {label: columns_named(label, row.names) for label in labels}
        if any(found.values()) or (row in headers[-1:] and not _are_numbered(labels)):
            label = next((label for label in labels if len(found[label]) != 1), labels[0])
            cause = f"has {len(found[label])} columns" if len(found[label]) > 1 else "has no column of its own"
            raise BadInput(
                f"the header in line {row.line} {cause} named {label!r}. "
                f"Name the columns {listed}, or delete the header if they are in that order."
            )
    if full is None:
        raise BadInput(
            f"line {first.line} is not a row of {size} numbers ({listed}). Correct it, or name the columns in a "
            "header. With decimal commas, separate the columns by semicolons."
        )
    if headers:
        warn(f"The header in line {headers[-1].line} names no state, so the columns are taken to be {listed}.")
    return _Layout(delimiter, headers[-1] if headers else None, list(range(size)), size)


def _named_layout(source: CsvSource, labels: Sequence[str], before: float) -> _Layout | None:
    found = source.first(lambda row: row.line < before and column_order(labels, row.names) is not None)
    if found is None:
        return None
    delimiter, header = found
    return _Layout(delimiter, header, column_order(labels, header.names) or [], len(header.names))


def _are_numbered(labels: Sequence[str]) -> bool:
    """Whether the problem left its states unnamed, so that a header cannot be expected to match."""
    return labels[0] == "x1"
