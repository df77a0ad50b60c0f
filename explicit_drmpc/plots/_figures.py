"""Making and saving figures without a display, and keeping users' labels as plain text."""

import os
import textwrap
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from explicit_drmpc._files import check_writable, replacing
from explicit_drmpc.errors import BadInput
from explicit_drmpc.plots._settings import STYLE

# Keywords for any text that holds a user's label: a `$` in it is not the start of a formula.
PLAIN_TEXT: Mapping[str, Any] = {"parse_math": False, "usetex": False}

# Without a date, the same figure gives the same file.
_METADATA: dict[str, dict[str, None]] = {".png": {}, ".svg": {"Date": None}, ".pdf": {"CreationDate": None}}


def new_figure(width: float = 6.4, height: float = 4.4) -> Figure:
    """A figure of this size in inches that pyplot does not know of."""
    return Figure(figsize=(width, height), layout="constrained")


def axes_or_new(ax: Axes | None, projection: str | None = None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.figure(layout="constrained").add_subplot(projection=projection)


def add_legend(ax: Axes, entries: Mapping[str, Artist], **options: Any) -> None:
    """A legend whose labels appear as written, even with a `$` or a leading underscore."""
    legend = ax.legend(list(entries.values()), ["-"] * len(entries), **{"fontsize": "small", **options})
    for text, label in zip(legend.get_texts(), entries, strict=True):
        text.set(text=label, **PLAIN_TEXT)


def name_axes(ax: Axes, labels: Iterable[str]) -> None:
    for axis, label in zip((ax.xaxis, ax.yaxis), labels, strict=False):
        axis.set_label_text(label, **PLAIN_TEXT)


def wrapped(pieces: Iterable[str], width: int) -> str:
    """The pieces with spaces between them, on lines that break only between two pieces."""
    text = " ".join(piece.replace(" ", "\N{NO-BREAK SPACE}") for piece in pieces)
    return textwrap.fill(text, width, break_long_words=False, break_on_hyphens=False).replace("\N{NO-BREAK SPACE}", " ")


def check_figure_path(path: str | os.PathLike[str]) -> None:
    """Refuse, before any long work, a figure that could not be saved."""
    if Path(path).suffix.lower() not in _METADATA:
        raise BadInput(f"Cannot tell a figure's format from the name {path}. End it with .png, .svg or .pdf.")
    check_writable(Path(path))


def save_figure(drawing: Figure | Axes, path: str | os.PathLike[str]) -> None:
    """Write PNG, SVG or PDF, by the suffix. PDF embeds TrueType fonts, which publishers ask for."""
    check_figure_path(path)
    figure: Any = drawing.figure.figure if isinstance(drawing, Axes) else drawing
    suffix = Path(path).suffix.lower()
    with replacing(path) as draft, matplotlib.rc_context({"pdf.fonttype": 42, "svg.hashsalt": "explicit-drmpc"}):
        figure.savefig(draft, format=suffix[1:], dpi=STYLE.dpi, metadata=_METADATA[suffix])
