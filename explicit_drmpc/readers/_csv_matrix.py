"""A matrix in a CSV file, with or without names for its rows and columns."""

import io
import re
from collections.abc import Sequence

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.errors import BadInput
from explicit_drmpc.readers._csv_numbers import NumberReader, is_value
from explicit_drmpc.readers._csv_rows import CsvSource, Row, column_order, columns_named
from explicit_drmpc.readers._settings import check_entries

_PAIR_OR_DECIMAL = re.compile(r"-?[0-9]+(?:,([0-9]+))?")


def read_csv_matrix(stream: io.BufferedReader, orders: Sequence[Sequence[str]], any_width: bool) -> Floats:
    """Named rows and columns are put into whichever of the `orders` they match.

    `any_width` says that the columns are not the states, so no later check of the shape could tell one column with
    decimal commas from two columns.
    """
    source = CsvSource(stream)
    delimiter = _delimiter(source, any_width)
    header: Row | None = None
    rows: list[Row] = []
    entries = 0
    for row in source.rows(delimiter):
        check_entries(entries := entries + len(row.cells))
        if not rows and (not row.has_values or _is_numbered_header(row)):
            # Of several rows of text the header is the one with known names, or else the last.
            header = header if header and _known(header.names, orders) else row
        elif not row.is_comment:
            rows.append(row)
    if not rows:
        raise BadInput("no numbers were found. Give one row of the matrix in each line.")
    width = len(rows[0].cells)
    # An empty corner in the header marks a column of row names, even if they are numbers.
    cornered = header is not None and len(header.cells) == width and not header.cells[0]
    lead = int(cornered or all(re.match(r"[^\W\d]|$", row.cells[0]) and not is_value(row.cells[0]) for row in rows))
    number = NumberReader(delimiter, (cell for row in rows for cell in row.cells[lead:]))
    for row in rows:
        if len(row.cells) != width:
            raise BadInput(
                f"line {row.line} has {len(row.cells)} cells, but line {rows[0].line} has {width}. "
                "Fill every cell. With decimal commas, separate the columns by semicolons."
            )
    matrix = np.array([[number(row.cells[i], row.line, str(i + 1)) for i in range(lead, width)] for row in rows])
    across = _order(header.names[-(width - lead) :], orders, header.line) if header else None
    down = _order([row.cells[0] for row in rows], orders, rows[0].line) if lead else None
    if across and len(across) != matrix.shape[1]:
        raise BadInput(f"line {rows[0].line} has more cells than the header has names. Check the separators.")
    if across and across != sorted(across) and not down and len(rows) == len(across):
        raise BadInput(
            f"the columns above line {rows[0].line} are in another order than the problem's, and the rows may be too. "
            "Name the rows in a first column, or restore the order."
        )
    if down and down != sorted(down) and not across and width - lead == len(down) and not any_width:
        raise BadInput(
            f"the rows from line {rows[0].line} are in another order than the problem's, and the columns may be too. "
            "Name the columns in a header, or restore the order."
        )
    return matrix[down or slice(None)][:, across or slice(None)]


def _delimiter(source: CsvSource, any_width: bool) -> str:
    # Titles stand at the top, so the last row shows best how the numbers are separated.
    ends = {mark: [row for row in rows if not row.is_comment][-1:] for mark, rows in source.samples.items()}
    fitting = [(mark, row) for mark, end in ends.items() for row in end if is_value(row.cells[-1])]
    if not fitting:
        found = source.first(lambda row: len(row.cells) > 1 and row.has_values)
        return found[0] if found else next(iter(source.samples))
    delimiter, last = max(fitting, key=lambda hit: len(hit[1].cells) > 1)
    rows = source.samples[delimiter]
    pairs = [_PAIR_OR_DECIMAL.fullmatch(",".join(row.cells)) for row in rows if row.has_values]
    named = any(len(row.cells) == 2 and not row.has_values and not row.is_comment for row in rows)
    if delimiter != "," or len(source.samples) == 1 or named or not all(pairs):
        return delimiter
    fractions = [pair[1] or "" for pair in pairs if pair]
    if any(re.match("0[0-9]", digits) for digits in fractions):
        return ";"
    if any_width and not any(digits.endswith("0") for digits in fractions):
        raise BadInput(
            f"line {last.line} may be two whole numbers or one with a decimal comma. Write them with decimal points."
        )
    return delimiter


def _is_numbered_header(row: Row) -> bool:
    """As pandas writes it: an empty corner, then 0, 1, 2."""
    return row.cells == ["", *map(str, range(len(row.cells) - 1))]


def _known(names: Sequence[str], orders: Sequence[Sequence[str]]) -> bool:
    return any(columns_named(label, names) for labels in orders for label in labels)


def _order(names: Sequence[str], orders: Sequence[Sequence[str]], line: int) -> list[int] | None:
    fitting = [labels for labels in orders if len(labels) == len(names)]
    for labels in fitting:
        if order := column_order(labels, names):
            return order
    for labels in fitting:
        for index, label in enumerate(labels):
            if columns_named(label, names) not in ([], [index]):
                raise BadInput(
                    f"from line {line}, {label!r} is out of place among other names. Use {', '.join(labels)}."
                )
    return None
