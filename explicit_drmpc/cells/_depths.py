"""How deep points lie in the cells of a tree."""

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc.cells._clipping import height
from explicit_drmpc.cells._unfolding import Unfolded
from explicit_drmpc.numerics.kernels import kernel


def cell_depths(unfolded: Unfolded, points: Floats, cells: Ints) -> Floats:
    """For each point, its least b − a·θ over the half-spaces on the path to its cell, and the facets of that leaf."""
    tree, depths = unfolded.tree, np.full(len(points), np.inf)
    facets = tree.leaf_facet_start, tree.leaf_facets, np.ascontiguousarray(tree.boundary)
    lower_depths((tree.planes, tree.nodes, unfolded.paths), facets, np.ascontiguousarray(points), cells, depths)
    return depths


@kernel
def lower_depths(
    splits: tuple[Floats, Ints, Ints], facets: tuple[Ints, Ints, Floats], points: Floats, cells: Ints, depths: Floats
) -> None:
    (planes, nodes, paths), (leaf_facet_start, leaf_facets, boundary) = splits, facets
    for i in range(len(points)):
        node, cell = 0 if len(nodes) else ~0, cells[i]
        while node >= 0:
            depth, below = -height(planes[nodes[node, 0]], points[i]), nodes[node, 1]
            cells_below = paths[below] if below >= 0 else 1
            if cell < cells_below:
                node = below
            else:
                node, cell, depth = nodes[node, 2], cell - cells_below, -depth
            depths[i] = min(depths[i], depth)
        for entry in range(leaf_facet_start[~node], leaf_facet_start[~node + 1]):
            depths[i] = min(depths[i], -height(boundary[leaf_facets[entry]], points[i]))
