"""Numbers as spreadsheets write them, in either convention for the decimal mark."""

import re
from collections.abc import Iterable

from explicit_drmpc.errors import BadInput

_EXPONENT = r"(?:[eE][+-]?[0-9]+)?"
_SPACES = "\u00a0\u202f\u2009'’"


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{thousands}{_SPACES}][0-9]{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+){_EXPONENT}")


_READINGS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_PLAIN = {mark: re.compile(rf"-?[0-9]+(?:[{mark}][0-9]*)?{_EXPONENT}") for mark in ".,"}
_NOT_FINITE = re.compile(r"[+-]?(?:inf(?:inity)?|nan)", re.IGNORECASE | re.ASCII)
_MISSING = re.compile(r"#?n/?a|null|none|missing|#[a-z/0]+[!?]", re.IGNORECASE)
_MISTYPED = re.compile(r"[+-]?[0-9]++[.,]?+[0-9]*+\S?[0-9]*+")
_TYPOGRAPHIC = str.maketrans("−–０１２３４５６７８９．，－＋", "--0123456789.,-+")


def is_value(cell: str) -> bool:
    """A number, one with a slip in it, or the mark for a missing one: a row with these is never skipped as a title."""
    return bool(_readings(cell) or _MISSING.fullmatch(cell) or _MISTYPED.fullmatch(cell))


def _readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that makes sense of it."""
    text = cell.translate(_TYPOGRAPHIC)
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    if _NOT_FINITE.fullmatch(text):
        return dict.fromkeys(_READINGS, float(text))
    return {
        mark: float(re.sub(rf"[^0-9eE+\-{mark}]", "", text).replace(",", "."))
        for mark, pattern in _READINGS.items()
        if pattern.fullmatch(text)
    }


class NumberReader:
    """Reads one file's cells. The first cell that fits only one decimal mark settles it for the file."""

    def __init__(self, delimiter: str, sample: Iterable[str]) -> None:
        self._usual = "," if delimiter == ";" else "."
        self._mark = next((next(iter(found)) for found in map(_readings, sample) if len(found) == 1), None)

    def __call__(self, cell: str, line: int, column: str) -> float:
        if self._mark and _PLAIN[self._mark].fullmatch(cell):
            return float(cell.replace(",", "."))
        found = _readings(cell)
        place = f"line {line}, column {column}"
        if not found:
            cause = f"{cell[:40]!r} is not a number" if cell else "the cell is empty"
            raise BadInput(f"{place}: {cause}. Put a plain number there, or remove the row.")
        if len(found) == 1:
            ((mark, value),) = found.items()
            if self._mark not in (None, mark):
                raise BadInput(f"{place}: {cell[:40]!r} has another decimal mark than {self._mark!r}. Keep to one.")
            self._mark = mark
            return value
        if not (written := {".", ","} & set(cell.translate(_TYPOGRAPHIC))):
            return found["."]
        # Such as 1.234 or 1,234: a decimal only where the file shows or suggests that mark.
        if (mark := self._mark or self._usual) in written:
            return found[mark]
        small, large = sorted(found.values(), key=abs)
        raise BadInput(
            f"{place}: {cell!r} may mean {small:g} or {large:g}. "
            "Save the file without thousands separators, with one kind of decimal mark and not three decimals."
        )
