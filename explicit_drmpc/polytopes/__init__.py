"""Convex polyhedra, in any units."""

from explicit_drmpc.polytopes._hull import extreme_points
from explicit_drmpc.polytopes._polytope import Polytope

__all__ = ["Polytope", "extreme_points"]
