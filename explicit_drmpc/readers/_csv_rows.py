"""Rows of a CSV file under each delimiter that it may have, and the names of its columns."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain
from typing import NamedTuple

from explicit_drmpc.errors import BadInput
from explicit_drmpc.readers._csv_numbers import is_value
from explicit_drmpc.readers._csv_text import csv_text
from explicit_drmpc.readers._settings import SETTINGS
from explicit_drmpc.readers._text import text_lines

# The comma comes after those that files with decimal commas use.
_DELIMITERS = ("\t", ";", ",", "|", " ")
_UNIT = re.compile(r"\([^()]*\)$|\[[^\[\]]*\]$")


class Row(NamedTuple):
    line: int
    cells: list[str]  # stripped, without empty ones at the end; never none at all

    @property
    def is_comment(self) -> bool:
        return self.cells[0].startswith(("#", "%")) and not is_value(self.cells[0])

    @property
    def has_values(self) -> bool:
        return not self.is_comment and any(map(is_value, self.cells))

    @property
    def names(self) -> list[str]:
        """The cells as a header, which numpy and Octave write as a comment."""
        first = self.cells[0].lstrip("#% ") if self.is_comment else self.cells[0]
        return self.cells[1:] if self.is_comment and not first else [first, *self.cells[1:]]


class CsvSource:
    """A stream whose start is kept, so that it can be tried under several delimiters before it is read once."""

    def __init__(self, stream: io.BufferedReader) -> None:
        self._rest = text_lines(stream, SETTINGS.max_line_characters)
        self._start: list[str] = []
        filled = characters = 0
        for line in self._rest:
            self._start.append(line)
            filled, characters = filled + (not line.isspace()), characters + len(line)
            if filled >= SETTINGS.sample_lines or characters >= SETTINGS.sample_characters:
                break
        delimiters: Sequence[str] = _DELIMITERS
        if self._start and (stated := re.fullmatch(r'"?sep=([^"\n])"?\s*', self._start[0], re.IGNORECASE)):
            delimiters, self._start[0] = [stated[1]], "\n"
        self.samples: dict[str, list[Row]] = {delimiter: [] for delimiter in delimiters}  # the start's rows under each
        for delimiter, rows in self.samples.items():
            with suppress(BadInput):  # `rows` reports it, if this is the delimiter
                rows.extend(_split(self._start, delimiter))

    def rows(self, delimiter: str) -> Iterator[Row]:
        return _split(chain(self._start, self._rest), delimiter)

    def first(self, wanted: Callable[[Row], bool]) -> tuple[str, Row] | None:
        """The earliest row that is as wanted under any delimiter, with the first such delimiter."""
        hits = [(mark, row) for mark, rows in self.samples.items() if (row := next(filter(wanted, rows), None))]
        return min(hits, key=lambda hit: hit[1].line, default=None)


def _split(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    if delimiter == " ":
        lines = (line.replace("\t", " ") for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for written in reader:
            cells = [cell.strip() for cell in written]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise BadInput(f"line {line} is not valid CSV ({error}). Check its quotes.") from None


def columns_named(label: str, names: Sequence[str]) -> list[int]:
    """Where the label stands among the names: as written, or else in any case and spacing, or else before a unit."""
    exact = [index for index, name in enumerate(names) if name in (label.strip(), csv_text(label).strip())]
    if exact or not (key := _loosely(label)):
        return exact
    return [i for i, name in enumerate(names) if _loosely(name) == key] or [
        i for i, name in enumerate(names) if _loosely(_UNIT.sub("", name)) == key
    ]


def column_order(labels: Sequence[str], names: Sequence[str]) -> list[int] | None:
    """Each label's column, if each has exactly one of its own."""
    order = []
    for label in labels:
        if len(found := columns_named(label, names)) != 1 or found[0] in order:
            return None
        order += found
    return order


def _loosely(name: str) -> str:
    return re.sub(r"[\s_-]", "", unicodedata.normalize("NFKC", name).casefold())
