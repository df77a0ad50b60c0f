"""The trade-off between the size of a table, its region of attraction and its closed-loop cost."""

from collections import defaultdict
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter
from matplotlib.transforms import Bbox

from explicit_drmpc.errors import BadInput
from explicit_drmpc.plots import PLAIN_TEXT, STYLE, add_legend, axes_or_new, new_figure
from explicit_drmpc.studies._settings import SETTINGS
from explicit_drmpc.studies._sweep_result import Sweep
from explicit_drmpc.studies._sweep_trial import Trial

_SHOWN = {
    "volume": ("volume", "volume of the region of attraction"),
    "cost": ("cost_ratio", "closed-loop cost over the QP's, measured"),
}
# Where a label may stand, in points from its design, by preference.
_SIDES = [
    {"position": (x, y), "ha": ha, "va": va}
    for y, va in ((-5, "top"), (5, "bottom"), (0, "center"))
    for x, ha in ((8, "left"), (-8, "right"))
]


def plot_sweep(sweep: Sweep, ax: Axes | None = None, *, flash: int | None = None, show: str = "volume") -> Axes:
    """Draw the "volume" or the "cost" against bytes. Lines follow the budget if that varies, and else the horizon.

    With `flash`, mark that size and the design that fits it best.
    """
    if show not in _SHOWN:
        raise BadInput(f"A sweep cannot show {show!r}. Choose volume or cost.")
    ax, (field, height) = axes_or_new(ax), _SHOWN[show]
    compiled = [trial for trial in sweep.trials if trial.status == "ok" and getattr(trial, field) is not None]
    by_budget = len({trial.budget for trial in sweep.trials}) > 1

    def places(trials: list[Trial]) -> np.ndarray:
        return np.array([(trial.table_bytes, getattr(trial, field)) for trial in trials], dtype=float).reshape(-1, 2)

    entries: dict[str, Artist] = {}
    for (name, trials), marker in zip(_lines(sweep, compiled, by_budget).items(), cycle("os^vD<>")):
        (entries[name],) = ax.plot(*places(trials).T, marker=marker, markersize=5, linewidth=1.1)
    chosen = [] if flash is None else [sweep.best(flash, scale) for scale in sweep.disturbance_scales]
    best = [trial for trial in compiled if trial in chosen]
    if flash is not None:
        entries[f"flash: {flash:,} bytes"] = ax.axvline(flash, color=STYLE.limit, linestyle="--", linewidth=1)
    if best:
        (entries["largest that fits"],) = ax.plot(*places(best).T, "o", c=STYLE.limit, markersize=12, mfc="none")

    ax.set(xscale="log", xlabel=f"bytes of tables in {sweep.problem.precision}", ylabel=height)
    ax.margins(0.12)
    if by_budget and show == "volume":  # budgets often share one set, and sampling must not look like a trend
        ax.set_ylim(0, 1.1 * max([*places(compiled)[:, 1], 0]) or 1)
    if show == "cost":  # nor must the scatter of the measured runs
        ax.set_ylim(min(ax.get_ylim()[0], 0.99), max(ax.get_ylim()[1], 1.05))
    ax.ticklabel_format(axis="y", useOffset=False)
    low, high = ax.get_xlim()
    steps_of_ten = (1,) if high > 100 * low else (1, 2, 5) if high > 6 * low else (1, 1.5, 2, 3, 4, 5, 6, 8)
    ticks = LogLocator(subs=steps_of_ten) if high > 2 * low else MaxNLocator(6)
    # Plain bytes, since a kB is 1,024 of them in a budget and 1,000 in `--flash`.
    ax.xaxis.set(major_locator=ticks, major_formatter=StrMethodFormatter("{x:,.0f}"), minor_formatter=NullFormatter())
    ax.grid(alpha=0.25)
    ax.set_title(sweep.problem.name, fontsize="medium", **PLAIN_TEXT)
    named = compiled if len(compiled) <= SETTINGS.labelled_points else best
    labels = ["exact" * (trial.kind == "exact") if by_budget else f"N={trial.horizon}" for trial in named]
    _label_points(ax, dict(zip(map(tuple, places(named)), labels, strict=True)))
    if entries:
        add_legend(ax, entries)
    return ax


def sweep_figure(sweep: Sweep, flash: int | None) -> Figure:
    """The cost gets a panel too if some table is not exact."""
    shown = ["cost", "volume"] if any(trial.kind == "shielded" for trial in sweep.trials) else ["volume"]
    figure = new_figure(2.2 + 4.2 * len(shown))
    for index, show in enumerate(shown, start=1):
        plot_sweep(sweep, figure.add_subplot(1, len(shown), index), flash=flash, show=show)
    return figure


def _label_points(ax: Axes, labels: dict[tuple[float, ...], str]) -> None:
    """Each label takes the first side of its point that is clear of other labels, then of the last lines drawn."""
    lines = [
        line.get_transform().transform_path(line.get_path()) for line in ax.lines if line.get_linestyle() != "None"
    ]
    taken: list[Bbox] = []

    def clashes(text: Text, side: dict[str, Any]) -> list[int]:
        text.set(**side)
        box = text.get_window_extent().padded(SETTINGS.label_room)
        return [box.count_overlaps(taken), *(line.intersects_bbox(box, filled=False) for line in reversed(lines))]

    for (x, y), label in labels.items():
        text = ax.annotate(label, (x, y), (0, 0), textcoords="offset points", fontsize="x-small")
        text.set(**min(_SIDES, key=partial(clashes, text)))
        taken.append(text.get_window_extent())


def _lines(sweep: Sweep, compiled: list[Trial], by_budget: bool) -> dict[str, list[Trial]]:
    others = {(trial.family, trial.horizon, trial.disturbance_scale, trial.budget) for trial in compiled}
    lines = defaultdict(list)
    for trial in sorted(compiled, key=lambda trial: (trial.horizon, trial.budget or np.inf)):
        name = trial.family + f", N={trial.horizon}" * by_budget
        name += f", M={trial.deadbeat_horizon}" * bool(len(others) < len(compiled) and trial.deadbeat_horizon)
        lines[name + f", disturbance × {trial.disturbance_scale:g}" * (sweep.disturbance_scales != [1])].append(trial)
    return lines
