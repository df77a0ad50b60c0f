"""Convex sets side by side, such as the regions of attraction of several controllers."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from numpy.typing import ArrayLike

from explicit_drmpc.plots._figures import add_legend, axes_or_new, name_axes
from explicit_drmpc.polytopes import Polytope


def plot_sets(sets: Mapping[str, ArrayLike], ax: Axes | None = None, *, labels: Sequence[str] = ()) -> Axes:
    """Outline the convex hull of each named array of points, (k, 2) or (k, 1). `labels` name the axes."""
    ax = axes_or_new(ax)
    entries: dict[str, Artist] = {}
    for index, ((name, given), style) in enumerate(zip(sets.items(), cycle(["-", "--", "-.", ":"]))):
        points, colour = np.asarray(given, dtype=float), f"C{index}"
        if points.shape[1] == 1:
            (entries[name],) = ax.plot([points.min(), points.max()], [-index] * 2, "|-", color=colour, markersize=12)
            ax.set_yticks([])
        else:
            hull, tint = Polytope.from_vertices(points).vertices(), to_rgba(colour, 0.06)
            (entries[name],) = ax.fill(*hull.T, facecolor=tint, edgecolor=colour, linestyle=style, linewidth=1.4)
    name_axes(ax, labels)
    add_legend(ax, entries)
    return ax
