"""Signals against time, with their limits drawn in."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from explicit_drmpc.plots._figures import PLAIN_TEXT, axes_or_new, name_axes, new_figure
from explicit_drmpc.plots._panels import Panel, axis_label, panels_of
from explicit_drmpc.plots._settings import STYLE
from explicit_drmpc.plots._slice import Entry, index_of
from explicit_drmpc.simulation import Simulation

_KINDS = {
    "worst": "worst case",
    "vertex": "random extremes",
    "random": "random disturbance",
    "constant": "constant load",
    "none": "no disturbance",
    "given": "given disturbance",
}


def plot_signal(simulation: Simulation, ax: Axes | None = None, *, signal: Entry = 0) -> Axes:
    """Draw a panel of `simulation_figure`, such as a state, "change of" an input, or "error in" a state's estimate."""
    panels = panels_of(simulation)
    panel, ax = panels[index_of(signal, [each.label for each in panels])], axes_or_new(ax)
    _draw(simulation, ax, panel)
    return ax


def simulation_figure(simulation: Simulation) -> Figure:
    """A panel for each signal, for the tightest limits that couple them, and for the error of each estimate."""
    panels = panels_of(simulation)
    columns = 1 + (len(panels) > 4) + (len(panels) > 10)
    rows = -(-len(panels) // columns)
    figure = new_figure(2.5 + 4.0 * columns, 1.4 + 1.5 * rows)
    grid = figure.add_gridspec(1, columns, wspace=0.04)
    for column in range(columns):
        stacked = panels[column * rows : (column + 1) * rows]
        places = grid[column].subgridspec(len(stacked), 1)
        for row, panel in enumerate(stacked):
            _draw(simulation, ax := figure.add_subplot(places[row]), panel)
            if panel is not stacked[-1]:
                ax.set_xlabel("")
                ax.tick_params(labelbottom=False)
        figure.align_ylabels(figure.axes[-len(stacked) :])
    key = {name: artist for ax in figure.axes for artist, name in zip(*ax.get_legend_handles_labels(), strict=True)}
    across = min(len(key), 1 + 2 * columns + (len(key) == 4))
    figure.legend([*key.values()], [*key], loc="outside lower center", ncols=across, frameon=False, fontsize="small")
    figure.suptitle(_title(simulation), fontsize="medium", **PLAIN_TEXT)
    return figure


def _title(simulation: Simulation) -> str:
    runs, broken, outside = len(simulation.kinds), simulation.violations, simulation.outside
    limit = "hard limit" if simulation.limits.soft.any() else "limit"
    verdict = (
        f"a {limit} broken at {broken:,} of {simulation.inside.size:,} samples" if broken else f"no {limit} broken"
    )
    verdict += f", {outside:,} sample{'s' * (outside > 1)} outside the feasible set" * bool(outside)
    return f"{simulation.problem.name}: {runs:,} run{'s' * (runs > 1)}, {verdict}"


def _draw(simulation: Simulation, ax: Axes, panel: Panel) -> None:
    time, values, runs = simulation.time, panel.values, len(panel.values)
    style, first = "steps-post" if panel.held else "default", "first run: " * (runs > 1) + _KINDS[simulation.kinds[0]]
    ax.plot(time, values[0], color=STYLE.line, linewidth=1.5, drawstyle=style, zorder=3, label=first)
    if runs > STYLE.single_runs:
        low, high, name = np.fmin.reduce(values), np.fmax.reduce(values), f"range of all {runs:,} runs"
        ax.fill_between(time, low, high, color=STYLE.band, linewidth=0, step="post" if panel.held else None, label=name)
    elif runs > 1:
        ax.plot(time, values[1:].T, color=STYLE.faint, linewidth=0.8, drawstyle=style, label="other runs")
    for side in () if panel.bound is None else (-panel.bound, panel.bound):
        ax.axhline(side, color=STYLE.estimate, linestyle="-.", linewidth=1.0, label="bound on the error")
    if panel.weights is not None:
        _draw_limits(simulation, ax, panel)
        _draw_companions(simulation, ax, panel, panel.weights)
    ax.autoscale(axis="y")  # a limit just inside the first view would otherwise lie on the frame
    ax.set_xlim(time[0], time[-1])
    name_axes(ax, ("time" if simulation.problem.dt else "step", axis_label(simulation, panel.label)))


def _draw_limits(simulation: Simulation, ax: Axes, panel: Panel) -> None:
    limits = simulation.limits
    for row, bound, soft, broken in zip(limits.rows, limits.b, limits.soft, simulation.broken_limits.T, strict=True):
        if factor := panel.factor(row):
            name, dashes = ("soft limit", ":") if soft else ("limit", "--")
            ax.axhline(bound / factor, color=STYLE.limit, linestyle=dashes, linewidth=1.0 + 0.3 * soft, label=name)
            if broken.any():
                steps, runs = np.nonzero(broken)
                places = simulation.time[steps], panel.values[runs, steps]
                ax.plot(*places, "x", color=STYLE.limit, markersize=4, zorder=5, label="violation")


def _draw_companions(simulation: Simulation, ax: Axes, panel: Panel, weights: np.ndarray) -> None:
    """Of the first run: the reference, the estimate, and where the shield acts."""
    tracking, pick, time = simulation.problem.tracking, simulation.limits.pick, simulation.time
    for output, reference in zip(() if tracking is None else tracking.C, simulation.reference[0].T, strict=True):
        if factor := panel.factor(output @ pick["state"]):
            ax.plot(time, reference / factor, c=STYLE.reference, lw=1.3, drawstyle="steps-post", label="reference")
    if simulation.error_bound is not None and not panel.held:
        estimate = simulation.estimate[0] @ pick["state"] @ weights
        ax.plot(time, estimate, color=STYLE.estimate, linewidth=1.2, dashes=(2, 3), zorder=4, label="estimate")
    acts = simulation.shield_acts
    if acts is not None and acts[0].any() and any(map(panel.factor, pick["input"])):
        ax.plot(time[acts[0]], panel.values[0, acts[0]], "o", c=STYLE.shield, ms=3.5, zorder=4, label="the shield acts")
