"""The law and the optimal cost over a slice: surfaces over a plane, and curves along a line."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from explicit_drmpc._arrays import Floats
from explicit_drmpc.design import ImplicitController, design_controller
from explicit_drmpc.errors import BadInput
from explicit_drmpc.law import Law
from explicit_drmpc.plots._figures import PLAIN_TEXT, add_legend, axes_or_new
from explicit_drmpc.plots._partition import (
    cell_style,
    draw_law_along_line,
    fills,
    inputs_at_corners,
    is_exact,
    label_axes,
)
from explicit_drmpc.plots._sampled import Sampled
from explicit_drmpc.plots._settings import STYLE
from explicit_drmpc.plots._slice import Entry, Fixed, Slice, choose_slice, index_of


def plot_law(
    law: Law, ax: Axes | None = None, *, input: Entry = 0, axes: Sequence[Entry] | None = None, at: Fixed | None = None
) -> Axes:
    """Draw one input over a slice, with a colour for each distinct law. Two `axes` need a 3-D Axes."""
    view, which = choose_slice(law, axes, at), index_of(input, law.problem.inputs)
    ax = _axes_for(view, ax)
    if len(view.axes) == 1:
        draw_law_along_line(ax, view, which)
    elif is_exact(law):
        regions, polygons = view.regions
        faces, colours = np.dstack([polygons, inputs_at_corners(view, which)]), fills(law.region_law[regions])
        _add_surface(ax, faces, law.problem.inputs[which], colours, **cell_style(len(regions)))
    else:
        sampled = Sampled.at(view, _mesh(view, 2 * STYLE.surface_rings))
        faces = _faces(np.dstack([sampled.points, sampled.u[..., which]]))
        acts = _faces(sampled.shield_acts[..., None]).mean(axis=(1, 2)) >= 0.5
        heights = Normalize()(faces[..., 2].mean(axis=1))
        colours = colormaps["YlGnBu"](0.1 + 0.4 * heights)
        colours[acts] = colormaps["Purples"](0.55 + 0.4 * heights[acts])
        _add_surface(ax, faces, law.problem.inputs[which], colours)
        if law.shielding is not None:
            add_legend(
                ax,
                {"the shield changes the input": Patch(color=colormaps["Purples"](0.75))},
                loc="upper left",
                frameon=False,
            )
    label_axes(ax, view, "control law")
    return ax


def plot_cost(
    law: Law, ax: Axes | None = None, *, axes: Sequence[Entry] | None = None, at: Fixed | None = None
) -> Axes:
    """Draw the optimal cost over a slice, from the QP solved on a mesh. Two `axes` need a 3-D Axes."""
    view = choose_slice(law, axes, at)
    ax = _axes_for(view, ax)
    if len(view.axes) == 1:
        ends = view.rim()[0][:, 0]
        x = np.linspace(ends.min(), ends.max(), STYLE.image_pixels)
        ax.plot(x, _cost(view, x[:, None]), color=STYLE.line)
        ax.set_ylabel("optimal cost")
    else:
        mesh = _mesh(view, STYLE.surface_rings)
        faces = _faces(np.dstack([mesh, _cost(view, mesh)]))
        faces = faces[np.isfinite(faces).all(axis=(1, 2))]
        colours = colormaps["viridis"](Normalize()(faces[..., 2].mean(axis=1)))
        _add_surface(ax, faces, "optimal cost", colours)
    label_axes(ax, view, "optimal cost" if is_exact(law) else "optimal cost of the QP, not of this table")
    return ax


def _mesh(view: Slice, rings: int) -> Floats:
    """(rings + 1, spokes, 2) from the middle of the outline to its rim."""
    rim, along = view.rim()
    stops = np.union1d(along, np.linspace(0, along[-1], 4 * rings))
    centre, ring = rim[1:].mean(axis=0), np.column_stack([np.interp(stops, along, values) for values in rim.T])
    return centre + np.linspace(0, 1, rings + 1)[:, None, None] * (ring - centre)


def _faces(mesh: Any) -> Floats:
    return np.stack([mesh[:-1, :-1], mesh[1:, :-1], mesh[1:, 1:], mesh[:-1, 1:]], axis=2).reshape(-1, 4, mesh.shape[2])


def _cost(view: Slice, points: Floats) -> Floats:
    """NaN where the QP is infeasible, which a shielded table's set may reach into."""
    law, theta = view.law, view.lift(points) - view.law.model.origin
    design = design_controller(law.problem) if law.origin is None else law.design
    cost = ImplicitController.from_design(design).evaluate(theta.reshape(-1, theta.shape[-1])).cost
    if np.isnan(cost).all():
        raise BadInput("The QP is infeasible in all of this slice, so it has no optimal cost. Move the slice inwards.")
    return cost.reshape(theta.shape[:-1])


def _axes_for(view: Slice, ax: Axes | None) -> Axes:
    solid = len(view.axes) == 2
    ax = axes_or_new(ax, "3d" if solid else None)
    if (ax.name == "3d") != solid:
        raise BadInput(
            "A surface over two entries needs a 3-D Axes, and a curve along one needs a flat one. "
            f"Make it with figure.add_subplot({'projection=' + repr('3d') if solid else ''})."
        )
    return ax


def _add_surface(ax: Any, faces: Floats, height: str, colours: Any, **style: Any) -> None:
    """Without a `style`, the edges take the faces' colours, which hides the seams."""
    points, seamless = faces.reshape(-1, 3), {"edgecolors": colours, "linewidths": 0.3}
    ax.add_collection3d(Poly3DCollection(faces, facecolors=colours, **style or seamless))
    ax.auto_scale_xyz(*points.T, had_data=False)
    ax.set_zlabel(height, labelpad=8, **PLAIN_TEXT)
    # Look from the low side, so that the surface does not hide itself.
    points = (points - points.mean(axis=0)) / np.where(np.ptp(points, axis=0) > 0, np.ptp(points, axis=0), 1)
    rises = np.linalg.lstsq(points[:, :2], points[:, 2], rcond=None)[0] > STYLE.least_rise
    ax.view_init(elev=28, azim=[[50, -50], [130, -130]][int(rises[0])][int(rises[1])])
    ax.set_box_aspect((4, 4, 2.6), zoom=0.95)
    for axis in (ax.xaxis, ax.yaxis, ax.zaxis):
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
