"""The kernel of the proof: walk the rounded and the exact tree together, and compare the laws where cells overlap.

All arrays are in coordinates y with |y| ≤ 1. The chip sees y + δ∘d for some |d| ≤ 1. It can reach a leaf only if y lies
in that leaf's cell with every plane moved outwards by its rounding error: the widened cell.
"""

from typing import NamedTuple

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc._kernels import inner, kernel
from explicit_drmpc.rounding._simplex import Program, start_at_corner, upper_bound


class Trees(NamedTuple):
    """One tree structure with two sets of numbers."""

    nodes: Ints  # (N, 3)
    leaf_law: Ints
    leaf_facet_start: Ints
    leaf_facets: Ints
    sides: Floats  # (4 P, p + 1) four half-spaces for each plane: widened below and above, exact below and above
    boundary: Floats  # (K, p + 1)
    exact_laws: Floats  # (laws, m, p + 1)
    rounded_laws: Floats  # (laws, m, p + 1)
    arithmetic: Floats  # (laws, m) the error of evaluating a rounded law
    quantum: Floats  # (p,) δ


class Walk(NamedTuple):
    """A depth-first search that can be resumed. Its state for a polytope of k rows is at index k."""

    pending: Ints  # (·, 5) rounded child, exact child, rows so far, the side to add or −1, 1 on the exact tree's turn
    sides: Ints  # (rows,) the index of each row in Trees.sides
    bases: Ints  # (rows + 1, p) an optimal basis for `heading`
    points: Floats  # (rows + 1, p) its point
    heading: Floats  # (p,) an objective that no plane is likely to be normal to


@kernel
def compare_cells(trees: Trees, walk: Walk, top: int, budget: int, cell: Program, joint: Program, error: Floats) -> int:
    """Raise `error` (m,) over up to `budget` pairs of subtrees. Returns the new height of the stack, 0 when done."""
    pending = walk.pending
    for _ in range(budget):
        if top == 0:
            break
        top -= 1
        rounded, exact, count, side = pending[top, 0], pending[top, 1], pending[top, 2], pending[top, 3]
        if side >= 0:
            if not _add_side(trees, walk, cell, count, side):
                continue
            count += 1
        if rounded < 0 and exact < 0:
            _compare_laws(trees, walk, cell, joint, count, trees.leaf_law[~rounded], ~exact, error)
            continue
        split_exact = 1 if rounded < 0 or (exact >= 0 and pending[top, 4] == 1) else 0
        node = exact if split_exact else rounded
        for above in range(2):
            pending[top, 0], pending[top, 1], pending[top, 2] = rounded, exact, count
            pending[top, split_exact] = trees.nodes[node, 1 + above]
            pending[top, 3] = 4 * trees.nodes[node, 0] + 2 * split_exact + above
            pending[top, 4] = 1 - split_exact
            top += 1
    return top


@inner
def _add_side(trees: Trees, walk: Walk, cell: Program, count: int, side: int) -> bool:
    """Cut the polytope of `count` rows by a half-space. False only if it is proven that nothing is left."""
    p = len(walk.heading)
    walk.sides[count] = side
    cell.rows[count, p] = trees.sides[side, p]
    excess = -trees.sides[side, p]
    for j in range(p):
        cell.rows[count, j] = trees.sides[side, j]
        cell.objective[j], cell.basis[j], cell.point[j] = walk.heading[j], walk.bases[count, j], walk.points[count, j]
        excess += trees.sides[side, j] * cell.point[j]
    if excess > 0:
        bound = upper_bound(cell, count + 1, -np.inf)
        if bound == np.inf:  # a singular basis must not be handed down
            start_at_corner(cell)
        elif bound == -np.inf:
            return False
    for j in range(p):
        walk.bases[count + 1, j], walk.points[count + 1, j] = cell.basis[j], cell.point[j]
    return True


@inner
def _compare_laws(
    trees: Trees, walk: Walk, cell: Program, joint: Program, count: int, law: int, leaf: int, error: Floats
) -> None:
    """Bound |rounded law(y + δ∘d) − the exact leaf's law(y)| on the polytope, within the feasible set."""
    p = len(walk.heading)
    rounded, exact = trees.rounded_laws, trees.exact_laws
    exact_law, total = trees.leaf_law[leaf], count
    for k in range(trees.leaf_facet_start[leaf], trees.leaf_facet_start[leaf + 1]):
        for j in range(p + 1):
            cell.rows[total, j] = trees.boundary[trees.leaf_facets[k], j]
        total += 1
    for i in range(len(error)):
        for sign in (-1.0, 1.0):
            constant = sign * (rounded[law, i, p] - exact[exact_law, i, p]) + trees.arithmetic[law, i]
            quantising = 0.0
            for j in range(p):
                cell.objective[j] = joint.objective[j] = sign * (rounded[law, i, j] - exact[exact_law, i, j])
                joint.objective[p + j] = sign * rounded[law, i, j] * trees.quantum[j]
                quantising += abs(joint.objective[p + j])
            # First let the law see another d than the planes did. That needs only p variables, and mostly suffices.
            start_at_corner(cell)
            bound = upper_bound(cell, total, error[i] - constant - quantising) + quantising + constant
            if bound > error[i]:
                _join(trees, walk, cell, joint, count, total)
                start_at_corner(joint)
                bound = min(bound, upper_bound(joint, total + 2 * p, error[i] - constant) + constant)
                error[i] = max(error[i], bound)


@inner
def _join(trees: Trees, walk: Walk, cell: Program, joint: Program, count: int, total: int) -> None:
    """Write the polytope in the variables (y, d): the widened sides hold for y + δ∘d, and the other rows for y."""
    p = len(walk.heading)
    for row in range(2 * p, total):
        widened = row < count and walk.sides[row] % 4 < 2
        joint.rows[row + 2 * p, 2 * p] = cell.rows[row, p]
        for j in range(p):
            shift = cell.rows[row, j] * trees.quantum[j] if widened else 0.0
            joint.rows[row + 2 * p, j], joint.rows[row + 2 * p, p + j] = cell.rows[row, j], shift
            joint.rows[row + 2 * p, 2 * p] -= abs(shift)
