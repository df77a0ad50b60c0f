"""The critical regions in a slice, and trajectories across them."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import BoundaryNorm, ListedColormap, to_rgba_array
from matplotlib.patches import Polygon
from matplotlib.ticker import MaxNLocator

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc.errors import BadInput
from explicit_drmpc.law import Law
from explicit_drmpc.model import model_of
from explicit_drmpc.plots._figures import PLAIN_TEXT, axes_or_new, name_axes, wrapped
from explicit_drmpc.plots._sampled import Sampled, mark_shield
from explicit_drmpc.plots._settings import STYLE
from explicit_drmpc.plots._slice import Entry, Fixed, Slice, choose_slice, index_of
from explicit_drmpc.simulation import Simulation


def plot_partition(
    law: Law,
    ax: Axes | None = None,
    *,
    color: str = "region",
    input: Entry = 0,
    axes: Sequence[Entry] | None = None,
    at: Fixed | None = None,
) -> Axes:
    """Draw the regions, coloured by "region", first-input "law", the value of an "input", or "active" limits.

    `axes` picks one or two entries of the argument, and `at` fixes others; both go by label or by index. Along one
    axis the regions are bands, and the law is drawn over them. A shielded table shows where its shield acts.
    """
    if color not in ("region", "law", "input", "active"):
        raise BadInput(f"There is no colouring {color!r}. Choose region, law, input or active.")
    if color == "active" and law.origin is None:
        raise BadInput("This law is not the solution of a QP, so no limits are active in it. Colour it by its input.")
    view, which = choose_slice(law, axes, at), index_of(input, law.problem.inputs)
    ax = axes_or_new(ax)
    rim = _draw_rim(ax, view, filled=law.origin is None and color != "input") if len(view.axes) == 2 else None
    subject = "control law" if rim is None or color == "input" else "safe set" if law.shielding else "feasible set"
    if law.origin is not None:
        subject = _draw_regions(ax, view, color, rim)
    if rim is None:
        draw_law_along_line(ax, view, which)
    else:
        if color == "input" or law.shielding is not None:
            _draw_samples(ax, view, rim, which if color == "input" else None)
        ax.use_sticky_edges = False
        ax.dataLim.set_points(np.array([view.outline.min(axis=0), view.outline.max(axis=0)]))
        ax.autoscale()
    label_axes(ax, view, subject)
    return ax


def _draw_rim(ax: Axes, view: Slice, *, filled: bool) -> Polygon:
    ax.fill(*view.outline.T, color=STYLE.band if filled else "none", linewidth=0, zorder=0.5)
    return ax.fill(*view.outline.T, fill=False, edgecolor=STYLE.ink, linewidth=1.0, zorder=1.8)[0]


def _draw_regions(ax: Axes, view: Slice, color: str, rim: Polygon | None) -> str:
    """Returns how many they are, in words."""
    law, (regions, polygons) = view.law, view.regions
    cells = PolyCollection(cast(Any, polygons), **cell_style(len(regions)))
    if color == "active":
        _colour_by_count(ax, cells, np.diff(law.regions.active_start)[regions])
    elif color == "input":
        cells.set_facecolor("none")
    else:
        cells.set_facecolor(fills(regions if color == "region" else law.region_law[regions]))
    ax.add_collection(cells, autolim=False)
    if rim is None:
        cells.set_transform(ax.get_xaxis_transform())
    elif law.shielding is not None:
        cells.set_clip_path(rim)
    total = f"{len(law.regions):,} region{'s' * (len(law.regions) != 1)}"
    if law.shielding is not None:
        return f"a law of {total} behind a shield"
    return f"{len(regions):,} of {total}" if view.fixed else total


def _draw_samples(ax: Axes, view: Slice, rim: Polygon, which: int | None) -> None:
    """Where a shield acts, and the input `which` as an image, since a fill could not vary within a region."""
    law, sampled = view.law, Sampled.on_grid(view)
    if which is not None:
        u, (left, bottom), (right, top) = sampled.u[..., which], view.outline.min(axis=0), view.outline.max(axis=0)
        shown = inputs_at_corners(view, which) if is_exact(law) else u[sampled.inside]
        image = ax.imshow(u, "coolwarm", extent=(left, right, bottom, top), origin="lower", aspect="auto")
        image.set(clip_path=rim, clim=(shown.min(), shown.max()) if shown.size else None)
        _add_colourbar(ax, image, law.problem.inputs[which])
    if law.shielding is not None:
        mark_shield(ax, view, sampled, rim, hatched=which is not None or law.origin is not None)


def plot_trajectories(simulation: Simulation, ax: Axes | None = None, *, axes: Sequence[Entry] = (0, 1)) -> Axes:
    """Draw every run in the plane of two entries of the argument, with the true state in place of its estimate.

    A ring marks a start, and a cross a violation.
    """
    labels = simulation.problem.argument_labels
    if len(axes) != 2 or len(labels) < 2:
        raise BadInput("Trajectories need two axes. Choose two, or plot the runs against time.")
    first, second = (index_of(entry, labels) for entry in axes)
    ax = axes_or_new(ax)
    shown = simulation.theta.copy()
    shown[:, :, model_of(simulation.problem).entries("state")] = simulation.x
    x, y, bad = shown[:, :, first], shown[:, :, second], simulation.broken
    ax.plot(x.T, y.T, ".-", color=STYLE.ink, linewidth=0.8, markersize=2.5)
    ax.plot(x[:, 0], y[:, 0], "o", color=STYLE.ink, markerfacecolor="white", markersize=4.5)
    ax.plot(x[bad], y[bad], "x", color=STYLE.limit)
    name_axes(ax, (labels[first], labels[second]))
    return ax


def is_exact(law: Law) -> bool:
    """Whether the regions give the input."""
    return law.origin is not None and law.shielding is None


def fills(numbers: Ints) -> Any:
    return to_rgba_array(STYLE.fills)[numbers % len(STYLE.fills)]


def cell_style(count: int) -> dict[str, Any]:
    """Edges get thinner as regions get more, or they would be all that shows."""
    return {"edgecolors": STYLE.ink, "linewidths": min(0.4, 4 / count**0.5), "rasterized": count > STYLE.vector_regions}


def label_axes(ax: Axes, view: Slice, subject: str) -> None:
    name_axes(ax, (view.law.model.labels[axis] for axis in view.axes))
    title = f"{view.law.problem.name}: {subject}"
    if view.fixed:
        title += "\n" + wrapped(["in the slice at", *(f"{each}," for each in view.settings)], STYLE.title_letters)[:-1]
    ax.set_title(title, fontsize="medium", **PLAIN_TEXT)


def inputs_at_corners(view: Slice, which: int) -> Floats:
    """(k, corners): each region's own law at its corners."""
    law, (regions, polygons) = view.law, view.regions
    gains, theta = law.tree.laws[law.region_law[regions], which], view.lift(polygons) - law.model.origin
    return law.model.input_origin[which] + np.einsum("kvp,kp->kv", theta, gains[:, :-1]) + gains[:, -1:]


def draw_law_along_line(ax: Axes, view: Slice, which: int) -> None:
    if is_exact(view.law):
        x, u = view.regions[1][..., 0].ravel(), inputs_at_corners(view, which).ravel()
    else:
        sampled = Sampled.on_grid(view)
        x, u = sampled.points[:, 0], sampled.u[:, which]
        if view.law.shielding is not None:
            mark_shield(ax, view, sampled)
    order = np.argsort(x)
    ax.plot(x[order], u[order], color=STYLE.ink, linewidth=1.6)
    ax.set_ylabel(view.law.problem.inputs[which], **PLAIN_TEXT)


def _colour_by_count(ax: Axes, cells: PolyCollection, counts: Ints) -> None:
    edges = np.arange(counts.min(), counts.max() + 2) - 0.5
    colours = ListedColormap(colormaps["YlGnBu"](np.linspace(0, 0.75, len(edges) - 1)))
    cells.set(array=counts, cmap=colours, norm=BoundaryNorm(edges, len(edges) - 1))
    _add_colourbar(ax, cells, "active limits", ticks=MaxNLocator(integer=True, min_n_ticks=1))


def _add_colourbar(ax: Axes, colours: ScalarMappable, label: str, **options: Any) -> None:
    bar = ax.figure.colorbar(colours, ax=ax, **options)
    bar.set_label(label, **PLAIN_TEXT)
    bar.minorticks_off()
