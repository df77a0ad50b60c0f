"""The implicit controller near its steady states: u = K ξ + w(g), for the given entries g.

w is linear while the reference can be reached. Beyond that the controller settles on the steady state of least cost,
which is the solution of a small mpQP in g.
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.linalg import block_diag, null_space, solve_discrete_lyapunov

from explicit_drmpc._arrays import Floats
from explicit_drmpc.errors import BadInput, NoController, NumericalFailure
from explicit_drmpc.fit._settings import SETTINGS
from explicit_drmpc.model import Model
from explicit_drmpc.mpqp import Watch, solve_outputs
from explicit_drmpc.records import MPQP, Design, Tree
from explicit_drmpc.shield import Preference
from explicit_drmpc.tree import build_tree


@dataclass(frozen=True, eq=False)
class SteadyLaw:
    model: Model
    gain: Floats  # (m, s) K
    feedforward: Floats  # (m, p − s) the linear w
    tree: Tree  # w, over θ

    @classmethod
    def of(cls, model: Model, design: Design) -> "SteadyLaw":
        qp, s = design.qp, len(model.A)
        free = -np.linalg.solve(qp.H, qp.F)
        gain, feedforward = np.hsplit(design.input_theta + design.input_z @ free, [s])
        lower, upper = (
            np.append(side[:s], end) for side, end in ((qp.lower, model.given_lower), (qp.upper, model.given_upper))
        )
        linear = cls(model, gain, feedforward, _one_leaf(np.pad(feedforward, ((0, 0), (s, 1))), lower, upper))
        if not model.problem.has_terminal_set:
            return linear
        corners = np.array(list(product(*zip(model.given_lower, model.given_upper, strict=True))))
        if np.all(linear.resting_argument(corners) @ (qp.A @ free - qp.B).T <= qp.b):
            return linear
        try:
            return replace(linear, tree=_least_cost_tree(model, design, gain, linear.tree))
        except (BadInput, NoController, NumericalFailure):
            return linear  # only a proposal: the guard then stops the state short of the reference

    @property
    def preference(self) -> Preference:
        """Missing the input by e costs eᵀ(R + BᵀP B) e, where P is the cost to go under K."""
        model, s = self.model, len(self.model.A)
        closed, both = model.A + model.B @ self.gain, np.vstack([np.eye(s), self.gain])
        stable = np.abs(np.linalg.eigvals(closed)).max() < 1
        stage = both.T @ model.stage_weight @ both
        to_go = solve_discrete_lyapunov(closed.T, stage, method="bilinear") if stable else stage
        weight = model.stage_weight[s:, s:] + model.B.T @ to_go @ model.B
        weight = (weight + weight.T) / 2 + SETTINGS.rank_tolerance * np.diag(np.diag(weight))
        return Preference(self.gain, self.feedforward, weight)

    def offset(self, given: Floats) -> Floats:
        """w (k, m)."""
        tree, theta = self.tree, np.pad(given, ((0, 0), (len(self.model.A), 0)))
        sign = np.where((tree.mirror >= 0) & (theta[:, [tree.mirror]] < 0), -1.0, 1.0)
        points = np.column_stack([sign * theta, -np.ones(len(theta))])
        child = np.full(len(theta), 0 if tree.depth else ~0)
        while len(moving := np.flatnonzero(child >= 0)):
            plane, below, above = tree.nodes[child[moving]].T
            child[moving] = np.where(np.sum(tree.planes[plane] * points[moving], axis=1) > 0, above, below)
        points[:, -1] = 1.0
        return sign * np.einsum("kij,kj->ki", tree.laws[tree.leaf_law[~child]], points)

    def rest(self, given: Floats) -> Floats:
        """The steady (ξ, u), (k, s + m)."""
        model, offset = self.model, self.offset(given)
        balance, push = np.eye(len(model.A)) - model.A - model.B @ self.gain, offset @ model.B.T + given @ model.E.T
        scale = (self.tree.upper - self.tree.lower)[: len(balance), None]
        state = (scale * np.linalg.lstsq(balance * scale.T / scale, push.T / scale, rcond=None)[0]).T
        return np.hstack([state, state @ self.gain.T + offset])

    def resting_argument(self, given: Floats) -> Floats:
        """The steady θ, (k, p)."""
        return np.hstack([self.rest(given)[:, : len(self.model.A)], given])


def _one_leaf(law: Floats, lower: Floats, upper: Floats) -> Tree:
    none, no_rows = np.zeros(0, np.int64), np.zeros((0, law.shape[1]))
    return Tree(
        lower=lower,
        upper=upper,
        mirror=-1,
        tolerance=SETTINGS.box_tolerance,
        planes=no_rows,
        nodes=none.reshape(0, 3),
        leaf_law=np.zeros(1, np.int64),
        leaf_facet_start=np.zeros(2, np.int64),
        leaf_facets=none,
        boundary=no_rows,
        laws=law[None],
        depth=0,
    )


def _least_cost_tree(model: Model, design: Design, gain: Floats, leaf: Tree) -> Tree:
    """Minimise the optimal cost over the steady states (ξ, u) = steady · (a, g)."""
    qp, (s, m), count = design.qp, model.B.shape, len(model.given_lower)
    scale = (leaf.upper - leaf.lower)[:s]
    scale = np.append(scale, 1 / np.linalg.norm(model.B / scale[:, None], axis=0))
    balance = np.hstack([model.A - np.eye(s), model.B]) * scale / scale[:s, None]
    held = np.linalg.lstsq(balance, -model.E / scale[:s, None], rcond=None)[0]
    steady = scale[:, None] * np.hstack([null_space(balance, SETTINGS.rank_tolerance), held])
    theta = np.vstack([steady[:s], np.eye(count, steady.shape[1], steady.shape[1] - count)])
    to_both = block_diag(np.eye(len(qp.H)), theta)  # (z, θ) from (z, a, g)
    hessian = to_both.T @ np.block([[qp.H, qp.F], [qp.F.T, design.cost_theta]]) @ to_both
    rows = np.hstack([qp.A, -qp.B]) @ to_both
    least = MPQP(
        H=hessian[:-count, :-count],
        F=hessian[:-count, -count:],
        A=rows[:, :-count],
        b=qp.b,
        B=-rows[:, -count:],
        lower=model.given_lower,
        upper=model.given_upper,
    )
    offset = np.hstack([np.zeros((m, len(qp.H))), steady[s:] - gain @ steady[:s], np.zeros((m, 1))])
    tree = build_tree(*solve_outputs(least, offset, Watch(), "native", 1, None, None), jobs=1)[0]
    return replace(
        leaf,
        mirror=tree.mirror + s if tree.mirror >= 0 else -1,
        planes=np.pad(tree.planes, ((0, 0), (s, 0))),
        nodes=tree.nodes,
        leaf_law=tree.leaf_law,
        leaf_facet_start=np.zeros(len(tree.leaf_law) + 1, np.int64),
        laws=np.pad(tree.laws, ((0, 0), (0, 0), (s, 0))),
        depth=tree.depth,
    )
