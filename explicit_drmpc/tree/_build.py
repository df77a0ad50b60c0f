"""Building the search tree."""

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc.numerics import within_limits
from explicit_drmpc.records import Regions, Tree
from explicit_drmpc.tree._growth import grow
from explicit_drmpc.tree._setup import prepare
from explicit_drmpc.tree._sharing import assemble


def build_tree(regions: Regions, gains: Floats, *, jobs: int | None = None) -> tuple[Tree, Ints]:
    """The tree over the affine laws `gains` (R, m, p + 1), and each region's index (R,) into its distinct laws.

    The result does not depend on `jobs`, the number of threads.
    """
    with within_limits(jobs):
        setup, roots = prepare(regions, np.ascontiguousarray(gains, dtype=np.float64))
        return assemble(setup, grow(setup.partition, setup.path_budget, roots)), setup.partition.region_law


def load_tree_kernels() -> None:
    """Load or compile the builder's kernels, by building the tree of |θ| on [−1, 1]."""
    facets = np.array([[-1.0, 1.0], [1.0, 0.0], [-1.0, 0.0], [1.0, 1.0]])
    active, centres, radii = (np.zeros(3, np.int64), np.zeros(0, np.int64)), np.array([[-0.5], [0.5]]), np.full(2, 0.5)
    regions = Regions(np.ones(1), np.array([0, 2, 4]), facets, *active, centres, radii, facets[[0, 3]], True)
    build_tree(regions, np.array([[[-1.0, 0.0]], [[1.0, 0.0]]]), jobs=1)
