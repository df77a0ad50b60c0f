"""The largest difference between what the chip computes and the exact law, over pairs of cells that touch."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.cells import Unfolded
from explicit_drmpc.law import Law
from explicit_drmpc.numerics import count_threads, on_threads
from explicit_drmpc.rounding._overlay import Trees, Walk, compare_cells, segment_tree
from explicit_drmpc.rounding._settings import SETTINGS
from explicit_drmpc.rounding._simplex import new_program
from explicit_drmpc.verify import ChipLaw


class Pairs(NamedTuple):
    """Those of a rounded cell and an exact cell whose slope, in any measure, is above what the first tolerates."""

    tolerated: Floats  # (cells,) negative to be paired with every slope
    slopes: Floats  # (cells,)


def largest_difference(law: Law, stored: Unfolded, chip: ChipLaw, pairs: Pairs, known: Floats) -> Floats:
    """A bound (m,) on |chip's input − tree's input|, both clipped to the exact limits, for every feasible θ.

    It holds where the two go to one of the `pairs` of cells of `stored`, which is the law's tree without its image.
    The work grows with the number of these that touch. The bound is made no tighter than `known` (m,).
    """
    tree, limits = law.tree, law.input_limits
    if tree.mirror >= 0:  # the stored half stands for both
        most = np.maximum(limits.upper, -limits.lower)
        limits = replace(limits, lower=-most, upper=most)
    reach = np.r_[np.maximum(-tree.lower, tree.upper), 1]
    lower, upper, quantum = np.array([stored.tree.lower, stored.tree.upper, chip.argument_error]) / reach[:-1]
    planes, boundary, exact, rounded = (
        rows * reach for rows in (tree.planes, tree.boundary, tree.laws, chip.tree.laws)
    )
    seen, widening = chip.tree.planes * reach, np.zeros_like(planes)
    widening[:, -1] = (
        chip.plane_error + np.abs(seen[:, :-1]) @ quantum + SETTINGS.proof_roundoff * np.abs(seen).sum(axis=1)
    )
    lengths = 2.0 ** np.frexp(np.abs(seen[:, :-1]).max(axis=1, keepdims=True))[1]
    seen, widening = seen / lengths, widening / lengths
    sizes = (np.abs(exact) + np.abs(rounded)).sum(axis=2).max(axis=0)
    roundoff = SETTINGS.proof_roundoff * (len(reach) + 2) * sizes
    shares = min(count_threads() + int(np.sum(pairs.tolerated < 0)) // SETTINGS.cells_per_share, SETTINGS.most_shares)

    def compare(flip: float, error: Floats) -> Floats:
        """With `flip` = −1 the exact tree is evaluated at −θ, and its input negated."""
        signs = np.r_[np.full(len(quantum), flip), 1]
        sides = np.stack([seen + widening, widening - seen, planes * signs, -planes * signs], axis=1)
        trees = Trees(
            nodes=stored.tree.nodes,
            leaf_law=stored.tree.leaf_law,
            leaf_facet_start=stored.tree.leaf_facet_start,
            leaf_facets=stored.tree.leaf_facets,
            sides=np.ascontiguousarray(sides.reshape(-1, len(reach))),
            boundary=np.ascontiguousarray(boundary * signs),
            exact_laws=np.ascontiguousarray(flip * exact * signs),
            rounded_laws=np.ascontiguousarray(rounded),
            arithmetic=np.ascontiguousarray(chip.law_error),
            quantum=quantum,
            limits=np.column_stack([limits.upper, -limits.lower]),
            paths=stored.paths,
            rounded_weights=segment_tree(-pairs.tolerated),
            exact_weights=segment_tree(pairs.slopes),
        )
        return _walk(trees, tree.depth, shares, lower, upper, error)

    error = compare(1.0, np.maximum(known - roundoff, 0.0))
    if tree.mirror >= 0:
        # A small negative entry can round to zero. Then the exact tree mirrors θ and the chip does not.
        lower[tree.mirror], upper[tree.mirror] = -quantum[tree.mirror], 0
        error = compare(-1.0, error)
    return np.maximum(known, error + roundoff)


def _walk(trees: Trees, depth: int, shares: int, lower: Floats, upper: Floats, error: Floats) -> Floats:
    """`error`, raised over the pairs of cells within the box."""
    p, more_rows = len(lower), 2 * depth + int(np.diff(trees.leaf_facet_start).max())
    found = [error]

    def one_share(share: int) -> None:
        walk = Walk(
            pending=np.zeros((2 * depth + 2, 6), np.int64),
            sides=np.zeros(2 * (p + depth), np.int64),
            cell=new_program(lower, upper, more_rows, slots=2 * (p + depth) + 1),
            joint=new_program(np.r_[lower, -np.ones(p)], np.r_[upper, np.ones(p)], more_rows, slots=1),
            objective=np.zeros(2 * p),
        )
        largest = np.max(found[:], axis=0)  # what is already known lets most programs stop early
        compare_cells(trees, walk, share, shares, largest)
        found.append(largest)

    on_threads(one_share, range(shares))
    return np.max(found, axis=0)
