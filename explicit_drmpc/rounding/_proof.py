"""The largest difference between what the chip computes and the exact law, over the whole feasible set."""

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc.records import Tree
from explicit_drmpc.rounding._overlay import Trees, Walk, compare_cells
from explicit_drmpc.rounding._settings import SETTINGS
from explicit_drmpc.rounding._simplex import new_program


def largest_difference(tree: Tree, plane_error: Floats, laws: Floats, arithmetic: Floats, quantum: Floats) -> Floats:
    """A bound (m,) on |chip's input − tree's input|, both before the input limits, for every feasible θ.

    In the user's units: the chip sees θ to within `quantum` (p,). It may take either side of a plane where |a·θ − b|
    is at most `plane_error` (P,) at the θ that it sees. It evaluates `laws` (·, m, p + 1) to within
    `arithmetic` (·, m). The work grows with the number of pairs of cells that touch.
    """
    reach = np.r_[np.maximum(-tree.lower, tree.upper), 1]
    lower, upper, quantum = tree.lower / reach[:-1], tree.upper / reach[:-1], quantum / reach[:-1]
    planes, boundary, exact, rounded = tree.planes * reach, tree.boundary * reach, tree.laws * reach, laws * reach
    widening = np.zeros_like(planes)
    widening[:, -1] = plane_error + np.abs(planes[:, :-1]) @ quantum
    own_roundoff = SETTINGS.proof_roundoff * (np.abs(exact).sum(axis=2) + np.abs(rounded).sum(axis=2)).max(axis=0)
    error = np.zeros(laws.shape[1])

    def compare(flip: float) -> None:
        """With `flip` = −1 the exact tree is evaluated at −θ, and its input negated."""
        signs = np.r_[np.full(len(quantum), flip), 1]
        sides = np.stack([planes + widening, widening - planes, planes * signs, -planes * signs], axis=1)
        trees = Trees(
            nodes=_indices(tree.nodes),
            leaf_law=_indices(tree.leaf_law),
            leaf_facet_start=_indices(tree.leaf_facet_start),
            leaf_facets=_indices(tree.leaf_facets),
            sides=np.ascontiguousarray(sides.reshape(-1, len(reach))),
            boundary=np.ascontiguousarray(boundary * signs),
            exact_laws=np.ascontiguousarray(flip * exact * signs),
            rounded_laws=np.ascontiguousarray(rounded),
            arithmetic=np.ascontiguousarray(arithmetic),
            quantum=quantum,
        )
        _walk(trees, tree.depth, lower, upper, error)

    if tree.mirror >= 0:
        lower[tree.mirror] = 0
    compare(1.0)
    if tree.mirror >= 0:
        # A small negative entry can round to zero. Then the exact tree mirrors θ and the chip does not.
        lower[tree.mirror], upper[tree.mirror] = -quantum[tree.mirror], 0
        compare(-1.0)
    return error + own_roundoff


def largest_input(tree: Tree) -> Floats:
    """A bound (m,) on |u| over the feasible set: the difference to a law that is zero."""
    nothing = np.zeros_like(tree.laws)
    return largest_difference(tree, np.zeros(len(tree.planes)), nothing, nothing[:, :, 0], np.zeros_like(tree.lower))


def _indices(array: Ints) -> Ints:
    return np.array(array, np.int64, order="C")


def _walk(trees: Trees, depth: int, lower: Floats, upper: Floats, error: Floats) -> None:
    p = len(lower)
    more_rows = 2 * depth + int(np.diff(trees.leaf_facet_start).max())
    cell = new_program(lower, upper, more_rows)
    joint = new_program(np.r_[lower, -np.ones(p)], np.r_[upper, np.ones(p)], more_rows)
    rows = len(cell.rows)
    walk = Walk(
        pending=np.zeros((2 * depth + 2, 5), np.int64),
        sides=np.zeros(rows, np.int64),
        bases=np.tile(2 * np.arange(p, dtype=np.int64), (rows + 1, 1)),
        points=np.tile(upper, (rows + 1, 1)),
        heading=np.exp(-np.arange(p) / np.pi),
    )
    root = 0 if len(trees.nodes) else ~0
    walk.pending[0] = root, root, 2 * p, -1, 0
    top = 1
    while top:
        top = compare_cells(trees, walk, top, SETTINGS.pairs_per_call, cell, joint, error)
