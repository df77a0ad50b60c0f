"""Evaluating many states at once, a level of the tree at a time."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lookup._arrays import Bools, Floats
from lookup._settings import SETTINGS
from lookup.layout import Layout


def evaluate_batch(table: Layout, states: Floats) -> tuple[Floats, Bools]:
    """The inputs (k, m) and the inside flags (k,) of states (k, p)."""
    u, inside = np.empty((len(states), table.inputs)), np.empty(len(states), dtype=bool)
    for start in range(0, len(states), SETTINGS.batch_block):
        block = slice(start, start + SETTINGS.batch_block)
        u[block], inside[block] = _evaluate_block(table, np.array(states[block].T, order="C"))
    return u, inside


def pull_into_limits(table: Layout, u: Floats) -> Floats:
    """Clip inputs (k, m) to the box, then shrink them towards the centre until the slanted limits hold."""
    u = np.clip(u, table.input_lower, table.input_upper)
    if len(table.input_gauges):
        offset = u - table.input_centre
        excess = (offset @ table.input_gauges.T).max(axis=1)
        over = excess > 1
        u[over] = table.input_centre + offset[over] / excess[over, None]
    return u


def tree_values(table: Layout, states: Floats) -> Floats:
    """The tree's laws (k, m) at states (k, p), with no test of the boundary and no input limits."""
    theta = np.array(states.T, order="C")
    sign = _fold(table, theta)[0]
    return _apply(table, theta, _descend(table, theta), sign)


def _evaluate_block(table: Layout, theta: Floats) -> tuple[Floats, Bools]:
    """Here and below, `theta` has one column for each state."""
    sign, finite, inside = _fold(table, theta)
    leaf = _descend(table, theta)
    _test_facets(table, theta, leaf, inside)
    u = _apply(table, theta, leaf, sign)
    u[~finite] = 0.0
    return pull_into_limits(table, u), inside


def _fold(table: Layout, theta: Floats) -> tuple[Floats, Bools, Bools]:
    """Mirror and clamp in place. Gives the signs, and which states were finite and within the box."""
    finite = np.asarray(np.isfinite(theta).all(axis=0))
    theta[:, ~finite] = 0.0
    sign = np.where(theta[table.mirror] < 0, -1.0, 1.0) if table.mirror >= 0 else np.ones(len(finite))
    theta *= sign
    within = finite & ((theta >= table.outer_lower[:, None]) & (theta <= table.outer_upper[:, None])).all(axis=0)
    np.clip(theta, table.lower[:, None], table.upper[:, None], out=theta)
    return sign, finite, within


def _apply(table: Layout, theta: Floats, leaf: NDArray[Any], sign: Floats) -> Floats:
    laws = table.laws.take(table.leaf_law.take(leaf), axis=0)
    return np.column_stack([(_dot(laws[:, i], theta) + laws[:, i, -1]) * sign for i in range(table.inputs)])


def _descend(table: Layout, theta: Floats) -> NDArray[Any]:
    reached = np.full(theta.shape[1], table.root, dtype=np.intp)
    moving = np.flatnonzero(reached >= 0)
    node, entries = reached[moving], table.nodes.reshape(-1)
    while len(moving):
        node *= 3
        planes = table.planes.take(entries.take(node), axis=0)
        node += 1 + (_dot(planes, theta) > planes[:, -1])
        node = entries.take(node).astype(np.intp)
        if node.min() < 0:
            reached[moving] = node
            going = np.flatnonzero(node >= 0)
            moving, node, theta = moving.take(going), node.take(going), theta.take(going, axis=1)
    return ~reached


def _test_facets(table: Layout, theta: Floats, leaf: NDArray[Any], inside: Bools) -> None:
    entry, stop = table.leaf_facet_start.take(leaf), table.leaf_facet_start.take(leaf + 1)
    testing = np.flatnonzero(inside & (entry < stop))
    while len(testing):
        facets = table.boundary.take(table.leaf_facets.take(entry[testing]), axis=0)
        holds = _dot(facets, theta.take(testing, axis=1)) - facets[:, -1] <= table.tolerance
        inside[testing] = holds
        entry[testing] += 1
        testing = testing[holds & (entry[testing] < stop[testing])]


def _dot(rows: Floats, theta: Floats) -> Floats:
    """a·θ for each pair, summed from the left as for a single state, so that both give the same bits."""
    total = rows[:, 0] * theta[0]
    for j in range(1, len(theta)):
        total += rows[:, j] * theta[j]
    return total
