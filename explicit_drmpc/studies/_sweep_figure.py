"""The trade-off between the size of a table and its region of attraction."""

from collections import defaultdict
from itertools import cycle

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, LogLocator, MaxNLocator, NullFormatter

from explicit_drmpc.plots import PLAIN_TEXT, STYLE, add_legend, axes_or_new
from explicit_drmpc.studies._sweep_result import Sweep
from explicit_drmpc.studies._sweep_trial import Trial

_LABELLED_POINTS = 30  # with more, only the chosen designs are labelled


def plot_sweep(sweep: Sweep, ax: Axes | None = None, *, flash: int | None = None) -> Axes:
    """Draw volume against bytes, with lines along the horizon. With `flash`, mark the budget and what fits it best."""
    ax = axes_or_new(ax)
    compiled = [trial for trial in sweep.trials if trial.status == "ok"]
    scales = sweep.disturbance_scales
    several_m = len({(trial.family, trial.horizon, trial.disturbance_scale) for trial in compiled}) < len(compiled)
    lines = defaultdict(list)
    for trial in sorted(compiled, key=lambda trial: trial.horizon):
        steps = f", M={trial.deadbeat_horizon}" * bool(several_m and trial.deadbeat_horizon)
        lines[trial.family + steps + f", disturbance × {trial.disturbance_scale:g}" * (scales != [1])].append(trial)
    entries: dict[str, Artist] = {}
    for (name, trials), marker in zip(lines.items(), cycle("os^vD<>")):
        (entries[name],) = ax.plot(*_places(trials).T, marker=marker, markersize=5, linewidth=1.1)

    chosen = [] if flash is None else [best for scale in scales if (best := sweep.best(flash, scale))]
    if flash is not None:
        entries["flash budget"] = ax.axvline(flash, color=STYLE.limit, linestyle="--", linewidth=1)
    if chosen:
        (entries["largest that fits"],) = ax.plot(*_places(chosen).T, "o", c=STYLE.limit, markersize=12, mfc="none")
    named = compiled if len(compiled) <= _LABELLED_POINTS else chosen
    for trial, (size, volume) in zip(named, _places(named), strict=True):
        ax.annotate(f"N={trial.horizon}", (size, volume), (5, -11), textcoords="offset points", fontsize="x-small")

    ax.set(xscale="log", xlabel=f"table size in {sweep.problem.precision}", ylabel="volume of the region of attraction")
    ax.margins(0.1)
    low, high = ax.get_xlim()
    steps_of_ten = (1,) if high > 1000 * low else (1, 2, 5) if high > 12 * low else (1, 1.5, 2, 3, 4, 5, 6, 8)
    ticks = LogLocator(subs=steps_of_ten) if high > 2 * low else MaxNLocator(6)
    ax.xaxis.set(major_locator=ticks, major_formatter=EngFormatter("B"))
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.grid(alpha=0.25)
    ax.set_title(sweep.problem.name, fontsize="medium", **PLAIN_TEXT)
    if entries:
        add_legend(ax, entries)
    return ax


def _places(trials: list[Trial]) -> np.ndarray:
    return np.array([(trial.table_bytes, trial.volume) for trial in trials], dtype=float).reshape(-1, 2)
