"""Convergence near the steady states, where a shielded law is affine.

Follow the evaluation at one argument, and note each comparison that it makes. Where all of them come out the same way,
the input is one affine function of θ, and the guard leaves it alone. If that function makes the loop stable, then every
steady state strictly within those comparisons attracts the states near it.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.law import Law
from explicit_drmpc.records import Tree
from explicit_drmpc.verify.shielded._settings import SETTINGS
from lookup.shielding import Proposal, Shield


@dataclass(frozen=True)
class Convergence:
    proved: bool
    rate: float | None = None  # the spectral radius of the loop
    share: float | None = None  # of the range of the given entries, about its middle; None if there are none

    def to_dict(self) -> dict[str, Any]:
        return dict(vars(self))

    def __str__(self) -> str:
        if not self.proved:
            return "Convergence is not proved. `info` tells whether the loop settled in simulated runs."
        where = "its steady state"
        if self.share is not None:
            part = "the whole" if self.share == 1 else f"the middle {np.floor(1000 * self.share) / 10:g} %"
            where = f"the steady states of {part} of the range of references and measured values"
        return (
            f"Without disturbances, the loop is linear and stable near {where} (spectral radius {self.rate:.4g}). "
            "That it gets there from further away is measured, not proved."
        )


def prove_convergence(law: Law) -> Convergence:
    model, s = law.model, len(law.model.A)
    middle, half = (model.given_upper + model.given_lower) / 2, (model.given_upper - model.given_lower) / 2
    theta = np.r_[np.zeros(s), middle]
    for _ in range(SETTINGS.steady_searches):
        gain, comparisons = _affine_piece(law, theta)
        # ξ⁺ = loop·(ξ, g, 1)
        loop = np.c_[model.A, model.E, np.zeros(s)] + model.B @ gain
        if not _contracts(loop[:, :s], np.maximum(-law.tree.lower, law.tree.upper)[:s]):
            break
        steady = np.vstack([np.linalg.solve(np.eye(s) - loop[:, :s], loop[:, s:]), np.eye(len(middle) + 1)])
        theta, over_given = (steady @ np.r_[middle, 1])[:-1], comparisons @ steady
        room, spread = -over_given @ np.r_[middle, 1], np.abs(over_given[:, :-1]) @ half
        room -= SETTINGS.steady_room * (np.abs(comparisons) @ np.abs(steady) @ np.r_[np.abs(middle) + half, 1])
        if np.all(room > 0):
            share = float(np.min(room[spread > room] / spread[spread > room], initial=1.0))
            rate = float(np.abs(np.linalg.eigvals(loop[:, :s])).max())
            return Convergence(True, rate, share if len(middle) else None)
    return Convergence(False)


def _contracts(matrix: Floats, reach: Floats) -> bool:
    """Whether some power has a norm below one."""
    power = matrix * reach / reach[:, None]
    for _ in range(SETTINGS.squarings):
        norm = np.abs(power).sum(axis=1).max()
        if norm < 0.5 or norm > 1 / SETTINGS.steady_room:
            return bool(norm < 0.5)
        power = power @ power
    return False


def _affine_piece(law: Law, theta: Floats) -> tuple[Floats, Floats]:
    """The input as gain·(θ, 1), which holds where comparisons·(θ, 1) < 0."""
    assert law.shielding is not None
    guard, tree, s = law.shielding.guard, law.tree, len(law.model.A)
    identity = np.eye(len(theta) + 1)
    target, comparisons = _proposed(tree, law.shielding.proposal, np.r_[theta, 1])
    comparisons += _between(identity[:s], tree.lower[:s], tree.upper[:s])
    checked = np.vstack([identity[:-1], target, -identity[-1]])
    if isinstance(guard, Shield):
        comparisons += [guard.both_halves(rows) @ checked[np.r_[: rows.shape[1] - 1, -1]] for rows in guard.stages]
        return target, np.vstack([*comparisons, *_between(target, guard.lower, guard.upper)])
    # A last target that keeps every row becomes the plan, whatever the plan was.
    comparisons += [*_between(target, -guard.bound, guard.bound), guard.both_halves(guard.rows) @ checked]
    return guard.gain @ np.vstack([checked[:-1], identity[-1]]), np.vstack(comparisons)


def _proposed(tree: Tree, proposal: Proposal, point: Floats) -> tuple[Floats, list[Floats]]:
    """The last target as rows over (θ, 1), and the comparisons that it depends on."""
    identity, (from_tree, on_path) = np.eye(len(point)), _tree_piece(tree, point)
    p, m = len(point) - 1, len(from_tree)
    values, comparisons = _clamped(from_tree, proposal.lower, proposal.upper, point)
    values = np.vstack([identity[:-1], values])
    for layer in proposal.layers:
        raw = layer.weights @ np.vstack([values[layer.reads], identity[-1]])
        added, compared = _clamped(raw, layer.lower, layer.upper, point)
        values, comparisons = np.vstack([values, added]), np.hstack([comparisons, compared])

    matters, end = np.isin(np.arange(len(values)), proposal.targets[-1]), len(values)
    for layer in reversed(proposal.layers):
        weights, end = layer.weights[matters[end - len(layer.weights) : end]], end - len(layer.weights)
        matters[layer.reads[weights[:, :-1].any(axis=0)]] = True
    on_path = on_path if matters[p : p + m].any() else []
    return values[proposal.targets[-1]], [*on_path, *comparisons[:, matters[p:]]]


def _clamped(raw: Floats, lower: Floats, upper: Floats, point: Floats) -> tuple[Floats, Floats]:
    """Rows over (θ, 1) as they are clamped at the point, and two comparisons (2, k, p + 1) that keep each so."""
    one, heights = np.eye(len(point))[-1], raw @ point
    beyond = np.array([heights >= upper, heights <= lower])[..., None]
    values = np.where(beyond.any(axis=0), np.outer(heights.clip(lower, upper), one), raw)
    # A constant stays where it is, even on its bound.
    constant = (lower == upper) | ~raw[:, :-1].any(axis=1)
    return values, np.where(constant[:, None], -one, np.where(beyond, -1, 1) * _between(raw, lower, upper))


def _tree_piece(tree: Tree, point: Floats) -> tuple[Floats, list[Floats]]:
    """The tree's law at the point, and comparisons that rule out every leaf with another law."""

    def descend(sign: float) -> tuple[Floats, list[Floats]]:
        """With the sign −1, in the mirror image."""
        flip, node, path = np.r_[np.full(len(point) - 1, sign), 1], 0 if len(tree.nodes) else ~0, []
        while node >= 0:
            row = tree.planes[tree.nodes[node, 0]] * np.r_[flip[:-1], -1]
            above = bool(row @ point > 0)
            path.append(-row if above else row)
            node = tree.nodes[node, 1 + above]
        return sign * tree.laws[tree.leaf_law[~node]] * flip, path

    if tree.mirror < 0:
        return descend(1)
    sign = -1 if point[tree.mirror] < 0 else 1
    (law, path), (other_law, other_path) = descend(sign), descend(-sign)
    same = np.allclose(law, other_law, rtol=0, atol=SETTINGS.steady_room * np.abs(law).max())
    return law, path + (other_path if same else [-sign * np.eye(len(point))[tree.mirror]])


def _between(rows: Floats, lower: Floats, upper: Floats) -> list[Floats]:
    one = np.eye(rows.shape[1])[-1]
    return [rows - np.outer(upper, one), np.outer(lower, one) - rows]
