"""What no region can show: the controller's own answers on a grid over a slice."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import Patch, Polygon
from numpy.lib.stride_tricks import sliding_window_view

from explicit_drmpc._arrays import Bools, Floats
from explicit_drmpc.plots._figures import add_legend
from explicit_drmpc.plots._settings import STYLE
from explicit_drmpc.plots._slice import Slice


@dataclass(frozen=True, eq=False)
class Sampled:
    points: Floats  # (…, 2) or (…, 1)
    u: Floats  # (…, m)
    inside: Bools
    shield_acts: Bools

    @classmethod
    def at(cls, view: Slice, points: Floats) -> "Sampled":
        """A controller with memory is started afresh at each point."""
        subject, shape = view.subject, points.shape[:-1]
        theta = view.lift(points).reshape(-1, len(view.point)) - subject.model.origin
        u, inside, _ = subject.core.step(theta, subject.core.start(theta))
        acts = subject.shield_acts(theta, u, inside)
        return cls(
            points, (subject.model.input_origin + u).reshape(*shape, -1), inside.reshape(shape), acts.reshape(shape)
        )

    @classmethod
    def on_grid(cls, view: Slice) -> "Sampled":
        """The middles of the pixels of an image of the outline's box, or points along a line."""
        corners, pixels = view.outline, STYLE.image_pixels if view.law.shielding is None else STYLE.shield_pixels
        pixels //= 2 if view.subject.core.has_memory else 1
        lower, upper = corners.min(axis=0), corners.max(axis=0)
        ticks = lower + (np.arange(pixels)[:, None] + 0.5) / pixels * (upper - lower)
        return cls.at(view, ticks[:, :1] if len(view.axes) == 1 else np.stack(np.meshgrid(*ticks.T), axis=2))


def mark_shield(ax: Axes, view: Slice, sampled: Sampled, rim: Polygon | None = None, *, hatched: bool = False) -> None:
    """Tint where the shield changes the law's input, or hatch it where colours mean something else."""
    acts, tint = sampled.shield_acts, to_rgba(STYLE.shield, 0.55)
    if rim is None:
        ax.fill_between(sampled.points[:, 0], 0, 1, acts, color=tint, linewidth=0, transform=ax.get_xaxis_transform())
    elif acts.any():
        x, y = np.moveaxis(sampled.points, 2, 0)
        # Beyond the rim counts as acting next to where it does, so that no false edge is drawn along the rim.
        grown = acts | (~sampled.inside & sliding_window_view(np.pad(acts, 2), (5, 5)).any(axis=(2, 3)))
        fill = {"colors": "none", "hatches": ["//"]} if hatched else {"colors": [tint]}
        ax.contourf(x, y, grown, levels=[0.5, 1.5], zorder=1.5, **fill).set_clip_path(rim)
        if not grown.all():
            ax.contour(x, y, grown, levels=[0.5], colors=STYLE.ink, linewidths=0.6).set_clip_path(rim)
    patch = Patch(facecolor="none", hatch="//") if hatched else Patch(color=tint, linewidth=0)
    share = 100 * acts.sum() / max(sampled.inside.sum(), 1)
    when = " at its first step" * view.subject.core.has_memory
    entry = f"the shield changes the input{when}: {share:.{0 if share > 9.5 else 1}f} % of what is shown"
    add_legend(ax, {entry: patch}, loc="upper center", bbox_to_anchor=(0.5, -0.14), frameon=False)
