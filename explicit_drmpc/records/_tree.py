"""The search tree: what runs on the machine."""

from dataclasses import dataclass

from explicit_drmpc._arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Tree:
    """Point location over affine laws. To evaluate θ:

    1. If mirror ≥ 0 and θ[mirror] < 0, go on with −θ and negate the law's value.
    2. θ is outside if it misses [lower, upper] by more than tolerance × half the box's width. Clamp it to the box.
    3. From the root, go to `below` if a·θ ≤ b and to `above` otherwise, until a leaf.
    4. θ is outside if a·θ − b > tolerance for one of the leaf's boundary facets.
    5. Apply the leaf's law, and pull the input into its limits.

    A child c ≥ 0 is a node, and a child c < 0 is the leaf ~c. Subtrees and leaves may be shared. A node's children
    come after it, so there is no cycle. The root is node 0, or leaf 0 if there are no nodes.
    """

    lower: Floats  # (p,) a box around the feasible set
    upper: Floats  # (p,)
    mirror: int  # −1 if the whole set is stored
    tolerance: float
    planes: Floats  # (P, p + 1), scaled like Regions.facets
    nodes: Ints  # (N, 3) plane, below, above
    leaf_law: Ints  # (L,) index into laws
    leaf_facet_start: Ints  # (L + 1,)
    leaf_facets: Ints  # (·,) rows of boundary that cut the leaf's cell
    boundary: Floats  # (K, p + 1) facets of the feasible set, scaled like Regions.facets
    laws: Floats  # (distinct laws, m, p + 1), of both halves when mirrored
    depth: int  # the most nodes on a path
