"""Convex polyhedra, in any units: hulls, projections and invariant sets."""

from explicit_drmpc.polytopes._chebyshev import chebyshev_ball
from explicit_drmpc.polytopes._hull import extreme_points
from explicit_drmpc.polytopes._invariant import Chains, InvariantSet, follow_chains, invariant_set
from explicit_drmpc.polytopes._polytope import Polytope
from explicit_drmpc.polytopes._projection import Projection, inner_hull
from explicit_drmpc.polytopes._rows import mirror_rows, tightest_rows, unit_rows

__all__ = [
    "Chains",
    "InvariantSet",
    "Polytope",
    "Projection",
    "chebyshev_ball",
    "extreme_points",
    "follow_chains",
    "inner_hull",
    "invariant_set",
    "mirror_rows",
    "tightest_rows",
    "unit_rows",
]
