"""Pictures of the ideas behind the certificate, the search tree and the shield, drawn from small real tables."""

from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.spatial import ConvexHull, HalfspaceIntersection

import explicit_drmpc as ed
from explicit_drmpc import plots
from explicit_drmpc._arrays import Floats
from explicit_drmpc.plots import STYLE
from explicit_drmpc.polytopes import Polytope
from explicit_drmpc.simulation import simulate

# Long steps, a short horizon and a low speed leave few cells, and none too thin for its label.
# Lopsided limits keep the tree from being stored by half.
CART = ed.Problem(
    [[1, 1], [0, 1]],
    [0.5, 1],
    name="cart",
    states=["position", "speed"],
    inputs=["force"],
    state_set=([-5, -1.6], [6, 1.8]),
    input_set=(-1, 1),
    disturbance=(-0.12, 0.12),
    Q=1,
    R=1,
    horizon=3,
)


def certificate() -> Figure:
    law, figure = ed.compile_law(CART), plots.new_figure(10, 4.2)
    left, right = figure.subplots(1, 2, sharey=True)
    cells = [(polygon, law.tree.leaf_law[~node]) for node, polygon, _ in _walk(law) if node < 0]
    for polygon, index in cells:
        gain = law.tree.laws[index]
        moved = polygon @ CART.A.T + (polygon @ gain[:, :-1].T + gain[:, -1]) @ CART.B.T
        spread = _ordered((moved[:, None] + CART.disturbance.vertices()).reshape(-1, 2))
        colour = STYLE.fills[index % len(STYLE.fills)]
        left.fill(*polygon.T, facecolor=colour, edgecolor=STYLE.ink, linewidth=0.6)
        left.plot(*polygon.T, "o", color=STYLE.ink, markersize=3)
        right.fill(*spread.T, facecolor=colour, edgecolor=STYLE.ink, linewidth=0.6, alpha=0.75)
    (x0, y0), (x1, y1) = CART.state_set.bounding_box()
    for ax in (left, right):
        (limits,) = ax.plot([x0, x1, x1, x0, x0], [y0, y0, y1, y1, y0], "--", color=STYLE.limit, linewidth=1, zorder=3)
        (feasible,) = ax.fill(*_corners(law.feasible).T, fill=False, edgecolor=STYLE.ink, linewidth=1.6)
        ax.set_xlabel("position")
    left.set_ylabel("speed")
    left.set_title(
        "Now: the cells fill the feasible set, within the limits.\nOn each the law is affine, so its corners decide.",
        fontsize=10,
    )
    right.set_title(
        "One step later: each cell, moved by its law and widened\nby every disturbance, is in the feasible set again.",
        fontsize=10,
    )
    figure.legend(
        [feasible, limits], ["feasible set", "state limits"], loc="outside lower center", ncols=2, frameon=False
    )
    return figure


def tree() -> Figure:
    law, figure, point = ed.compile_law(CART), plots.new_figure(10, 4.2), np.array([2.4, -1.0])
    left, right = figure.subplots(1, 2, width_ratios=(5, 4))
    places, numbers, columns = {}, count(1), count()
    visits, size, labels = list(_walk(law)), law.tree.upper - law.tree.lower, [point]
    for node, polygon, path in visits:
        if node < 0:
            index = law.tree.leaf_law[~node]
            left.fill(*polygon.T, color=STYLE.fills[index % len(STYLE.fills)], linewidth=0)
            places[path] = (next(columns), chr(ord("A") + index), STYLE.fills[index % len(STYLE.fills)])
            labels.append(Polytope.from_vertices(polygon / size).chebyshev()[0] * size)
            left.text(*labels[-1], places[path][1], ha="center", va="center", fontsize=9)
    for node, polygon, path in visits:
        if node >= 0:
            plane = law.tree.planes[law.tree.nodes[node, 0]]
            ends = _crossings(polygon, plane)
            left.plot(*ends.T, color=STYLE.ink, linewidth=max(2.2 - 0.5 * len(path), 0.7))
            below = [place[0] for leaf, place in places.items() if leaf[: len(path)] == path and place[1].isalpha()]
            places[path] = (np.mean(below), str(next(numbers)), "white")
            along = ends[0] + np.array([[0.5], [0.35], [0.65]]) * (ends[1] - ends[0])
            clearance = np.linalg.norm((along[:, None] - labels) / size, axis=2).min(axis=1)
            labels.append(along[np.argmax(np.minimum(clearance, 0.04))])
            _badge(left, labels[-1], places[path][1], "white", "circle")
    taken = next(path for node, polygon, path in visits if node < 0 and Polytope.from_vertices(polygon).contains(point))
    for path, (column, text, colour) in places.items():
        if path:
            on_the_way = taken[: len(path)] == path
            style = {"color": STYLE.limit, "linewidth": 2} if on_the_way else {"color": STYLE.ink, "linewidth": 0.8}
            right.plot([places[path[:-1]][0], column], [1 - len(path), -len(path)], **style)
        _badge(right, (column, -len(path)), text, colour, "square" if text.isalpha() else "circle")
    left.fill(*_corners(law.feasible).T, fill=False, edgecolor=STYLE.ink, linewidth=0.8)
    left.plot(*point, "*", color=STYLE.limit, markersize=12)
    left.set(xlabel="position", ylabel="speed")
    left.set_title(
        "Numbered planes cut the feasible set\nuntil each cell has one affine law, named by a letter.", fontsize=10
    )
    right.set_title(
        f"To find the law at the star, test {len(taken)} planes.\nCells with the same law share its numbers.",
        fontsize=10,
    )
    right.margins(0.08)
    right.axis("off")
    return figure


def shield() -> Figure:
    eager = ed.Problem(
        [[1, 0.1], [0, 1]],
        [0.005, 0.1],
        name="cart",
        dt=0.1,
        states=CART.states,
        inputs=CART.inputs,
        state_set=([-4, -2], [4, 2]),
        input_set=(-2, 2),
        disturbance=(-0.01, 0.01),
        Q=[10, 0.1],
        R=0.1,
        horizon=20,
        precision="float32",
    )
    law, figure = ed.compile_law(eager, budget=600), plots.new_figure(10, 4.2)
    runs, grid = simulate(law, starts=[-3.8, 0.4], disturbance="worst", steps=45), figure.add_gridspec(2, 2)
    plots.plot_trajectories(runs, plots.plot_partition(law, figure.add_subplot(grid[:, 0])))
    plots.plot_signal(runs, figure.add_subplot(grid[0, 1]), signal="speed").set(xlabel="", xticklabels=[])
    plots.plot_signal(runs, figure.add_subplot(grid[1, 1]), signal="force")
    figure.axes[1].set_title("The same run in time. Dots mark where the shield acts.", fontsize="medium")
    return figure


def _walk(law: ed.Law, node: int = 0, cuts: tuple[Any, ...] = (), path: tuple[int, ...] = ()) -> Iterator[Any]:
    """Each node or leaf from the root down, with its part of the feasible set and the way to it."""
    yield node, _corners(np.vstack([law.feasible, *cuts])), path
    if node >= 0:
        plane, *children = law.tree.nodes[node]
        for side, child in enumerate(children):
            yield from _walk(law, child, (*cuts, law.tree.planes[plane] * (1 - 2 * side)), (*path, side))


def _corners(rows: Floats) -> Floats:
    centre, _ = Polytope(rows[:, :-1], rows[:, -1]).chebyshev()
    return _ordered(HalfspaceIntersection(rows * [1, 1, -1], centre).intersections)


def _ordered(points: Floats) -> Floats:
    return points[ConvexHull(points).vertices]


def _crossings(polygon: Floats, plane: Floats) -> Floats:
    """The two ends of a plane's cut through a polygon."""
    excess, following = polygon @ plane[:-1] - plane[-1], np.roll(polygon, -1, axis=0)
    crossing = (excess > 0) != (np.roll(excess, -1) > 0)
    share = excess[crossing] / (excess - np.roll(excess, -1))[crossing]
    return polygon[crossing] + share[:, None] * (following - polygon)[crossing]


def _badge(ax: Axes, place: Any, text: str, colour: str, shape: str) -> None:
    box = {"boxstyle": f"{shape},pad=0.3", "facecolor": colour, "edgecolor": STYLE.ink, "linewidth": 0.8}
    ax.text(*place, text, ha="center", va="center", fontsize=9, bbox=box)
