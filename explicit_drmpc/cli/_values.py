"""Lists of numbers in options, and tables in summaries."""

import math
from collections.abc import Sequence

from explicit_drmpc.errors import BadInput


def numbers(option: str, text: str) -> list[float]:
    """Any count of finite numbers, written as for `eval --state`."""
    from explicit_drmpc.readers import parse_matrix

    try:
        values = parse_matrix(f"[{text.strip().strip('[]()')}]").ravel().tolist()
    except BadInput:
        values = [math.nan]
    if not all(map(math.isfinite, values)):
        raise BadInput(f"Cannot read {option} {text}. Give finite numbers with commas between them, such as 1.5,-0.2")
    return values


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """A text table: the first column to the left, and the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    pads = [str.ljust] + [str.rjust] * (len(widths) - 1)
    return "\n".join(
        "  ".join(pad(cell, width) for pad, cell, width in zip(pads, row, widths, strict=True)).rstrip() for row in rows
    )
