"""The error bound's kernel: walk the rounded and the exact tree together, and compare the laws where cells overlap.

All arrays are in coordinates y with |y| ≤ 1. The chip sees y + δ∘d for some |d| ≤ 1. It can reach a leaf only if y lies
in that leaf's cell with every plane moved outwards by its rounding error: the widened cell.
"""

from typing import NamedTuple

import numpy as np

from explicit_drmpc._arrays import Floats, Ints, int64
from explicit_drmpc.numerics.kernels import inner, kernel
from explicit_drmpc.rounding._settings import SETTINGS
from explicit_drmpc.rounding._simplex import OBJECTIVE, POINT, Program, start_at_corner, upper_bound

_ATTEMPTS, _SHARING_LEVEL = SETTINGS.attempts, SETTINGS.sharing_level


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
    limits: Floats  # (m, 2) the upper limit of each input, and minus its lower one
    paths: Ints  # (N,) how many cells lie under each node
    # A pair of cells is compared if these two sum to more than 0. Both are from `segment_tree`.
    rounded_weights: Floats
    exact_weights: Floats


class Walk(NamedTuple):
    """The work space of a depth-first search."""

    pending: Ints  # (·, 6) both children, the rows so far, the side to add or −1, the first cell of both children
    sides: Ints  # (rows,) the index in Trees.sides of each row
    cell: Program  # over y. Slot k holds a point of the first k rows, and slot 0 is for the laws.
    joint: Program  # over (y, d)
    objective: Floats  # (2p,) over (y, d)


def segment_tree(values: Floats) -> Floats:
    """The second half holds the values, padded, and entry k before that is the greater of entries 2k and 2k + 1."""
    levels = [np.pad(values, (0, 2 ** (len(values) - 1).bit_length() - len(values)), "edge")]
    while len(levels[0]) > 1:
        levels.insert(0, np.maximum(levels[0][::2], levels[0][1::2]))
    return np.concatenate([[-np.inf], *levels])


@kernel
def compare_cells(trees: Trees, walk: Walk, share: int, shares: int, error: Floats) -> None:
    """Raise `error` (m,) over one share of the pairs of cells."""
    pending, nodes, p = walk.pending, trees.nodes, len(trees.quantum)
    columns, bases = walk.cell
    start_at_corner(columns, bases[2 * p], 1.0)
    pending[0, 0] = pending[0, 1] = 0 if len(nodes) else ~0
    pending[0, 2], pending[0, 3], pending[0, 4], pending[0, 5] = 2 * p, -1, 0, 0
    top, turn = 1, 0
    while top:
        top -= 1
        rounded, exact, count, side = pending[top, 0], pending[top, 1], pending[top, 2], pending[top, 3]
        rounded_cell, exact_cell = pending[top, 4], pending[top, 5]
        if _heaviest(trees.exact_weights, exact_cell, _cells(trees, exact)) <= -_heaviest(
            trees.rounded_weights, rounded_cell, _cells(trees, rounded)
        ):
            continue
        if side >= 0:
            walk.sides[count] = side
            if not _cut(columns, bases, count, trees.sides[side]):
                continue
            count += 1
        if count == 2 * p + _SHARING_LEVEL:
            turn += 1
            if turn % shares != share:
                continue
        if rounded < 0 and exact < 0:
            _compare_laws(trees, walk, count, trees.leaf_law[~rounded], ~exact, error)
            continue
        split_exact = 1 if rounded < 0 or (exact >= 0 and count % 2 == 1) else 0
        node = exact if split_exact else rounded
        for above in range(2):
            pending[top, 0], pending[top, 1], pending[top, 2] = rounded, exact, count
            pending[top, split_exact] = nodes[node, 1 + above]
            pending[top, 3] = 4 * nodes[node, 0] + 2 * split_exact + above
            pending[top, 4], pending[top, 5] = rounded_cell, exact_cell
            pending[top, 4 + split_exact] += above * _cells(trees, nodes[node, 1])
            top += 1


@inner
def _cells(trees: Trees, child: int) -> int:
    return trees.paths[child] if child >= 0 else 1


@inner
def _heaviest(maxima: Floats, first: int, count: int) -> float:
    """The greatest of `count` consecutive values of a `segment_tree`."""
    begin, most = len(maxima) // 2 + first, -np.inf
    end = begin + count
    while begin < end:
        most = max(most, maxima[begin], maxima[end - 1])
        begin, end = (begin + 1) // 2, end // 2
    return most


@inner
def _cut(columns: Floats, bases: Floats, count: int, side: Floats) -> bool:
    """Cut the polytope of `count` rows by a half-space. False only if it is proven that nothing is left."""
    p = len(side) - 1
    parent, state = bases[count], bases[count + 1]
    columns[p, count], excess = side[p], -side[p]
    for j in range(p):
        columns[j, count] = side[j]
        excess += side[j] * parent[p + POINT, j]
    for i in range(p + POINT + 1):
        for j in range(p):
            state[i, j] = parent[i, j]
    if excess <= 0:
        return True
    outcome = upper_bound(columns, state, count + 1, count, -np.inf, _ATTEMPTS[0][0])
    if outcome == np.inf:  # round-off has built up along the path: start afresh
        start_at_corner(columns, state, 1.0)
        outcome = upper_bound(columns, state, count + 1, int64(-1), -np.inf, _ATTEMPTS[1][0])
    return outcome != -np.inf


@inner
def _compare_laws(trees: Trees, walk: Walk, count: int, law: int, leaf: int, error: Floats) -> None:
    """Bound |rounded law(y + δ∘d) − the exact leaf's law(y)|, both clipped, on the polytope's feasible part."""
    p, columns, total = len(trees.quantum), walk.cell.columns, count
    rounded, exact = trees.rounded_laws[law], trees.exact_laws[trees.leaf_law[leaf]]
    for k in range(trees.leaf_facet_start[leaf], trees.leaf_facet_start[leaf + 1]):
        for j in range(p + 1):
            columns[j, total] = trees.boundary[trees.leaf_facets[k], j]
        total += 1
    for i in range(len(error)):
        for side in range(2):
            # clip(a) − clip(b) is at most each of a − b, the upper limit − b, and a − the lower limit.
            sign, least = 1.0 - 2 * side, np.inf
            for option in range(3):
                on_rounded, on_exact = sign * (option != 1), sign * (option != 2)
                constant = on_rounded * rounded[i, p] - on_exact * exact[i, p] + trees.arithmetic[law, i]
                if option:
                    constant += trees.limits[i, side if option == 1 else 1 - side]
                if least > error[i] and constant < np.inf:
                    for j in range(p):
                        walk.objective[j] = on_rounded * rounded[i, j] - on_exact * exact[i, j]
                        walk.objective[p + j] = on_rounded * rounded[i, j] * trees.quantum[j]
                    least = min(least, constant + _greatest(walk, trees.quantum, count, total, error[i] - constant))
            error[i] = max(error[i], least)


@inner
def _greatest(walk: Walk, quantum: Floats, count: int, total: int, enough: float) -> float:
    """A bound on the objective over (y, d). It is made no tighter than `enough`."""
    p, any_row, on_box, quantising = len(quantum), int64(-1), 0.0, 0.0
    columns, state, joint_state = walk.cell.columns, walk.cell.bases[0], walk.joint.bases[0]
    for j in range(p):
        state[p + OBJECTIVE, j] = joint_state[2 * p + OBJECTIVE, j] = walk.objective[j]
        joint_state[2 * p + OBJECTIVE, p + j] = walk.objective[p + j]
        on_box, quantising = on_box + abs(walk.objective[j]), quantising + abs(walk.objective[p + j])
    bound = on_box + quantising
    size = max(bound, -enough)  # with no slope at all, only finding the polytope empty can help
    for pivot, tilt in _ATTEMPTS:
        if bound <= enough:
            break
        # First let the law see another d than the planes did. That needs only p variables, and mostly suffices.
        start_at_corner(columns, state, tilt * size)
        bound = min(bound, upper_bound(columns, state, total, any_row, enough - quantising, pivot) + quantising)
        if bound > enough:
            joint = _joined(walk, quantum, count, total)
            start_at_corner(walk.joint.columns, joint_state, tilt * size)
            bound = min(bound, upper_bound(walk.joint.columns, joint_state, joint, any_row, enough, pivot))
    return bound


@inner
def _joined(walk: Walk, quantum: Floats, count: int, total: int) -> int:
    """Write the polytope over (y, d), and return its rows. The widened sides hold for y + δ∘d, and the rest for y."""
    p, cell, joint = len(quantum), walk.cell.columns, walk.joint.columns
    for row in range(2 * p, total):
        widened = row < count and walk.sides[row] % 4 < 2
        joint[2 * p, row + 2 * p] = cell[p, row]
        for j in range(p):
            shift = cell[j, row] * quantum[j] if widened else 0.0
            joint[j, row + 2 * p], joint[p + j, row + 2 * p] = cell[j, row], shift
            joint[2 * p, row + 2 * p] -= abs(shift)
    return total + 2 * p
