"""Disturbances and their responses as sums of independent groups, each the convex hull of a few vertices.

An array (..., groups, vertices, k) stands for such a sum in k dimensions. A listed polytope is one group. A zonotope
is one group of two vertices for each generator. No Minkowski sum is ever formed: support functions add.
"""

from dataclasses import dataclass

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.design._model import Model
from explicit_drmpc.design._settings import SETTINGS


@dataclass(frozen=True, eq=False)
class Margin:
    """What is reserved for rounding, in scaled units."""

    input: Floats  # (m,) the applied input may be off by this much
    state: Floats  # (s,) a further disturbance box

    def groups(self, model: Model) -> Floats:
        generators = np.vstack([(model.B * self.input).T, np.diag(self.state)])
        return _segments(generators[generators.any(axis=1)])

    def direct_loss(self, model: Model) -> Floats:
        """(r,): what each limit loses at every step, the first included."""
        return np.abs(model.limits) @ np.concatenate([self.state, self.input])


def disturbance_groups(model: Model) -> Floats:
    """(groups, vertices, s): the disturbance that the design must withstand."""
    disturbance = model.problem.disturbance
    if disturbance.is_zero or model.problem.method == "nominal":
        return np.zeros((0, 1, model.state_count))
    zonotope = disturbance.zonotope()
    if zonotope is None or disturbance.vertex_count <= SETTINGS.max_listed_vertices:
        return disturbance.vertices()[None] @ model.G.T
    centre, generators = zonotope
    shift = np.tile(centre, (int(centre.any()), 2, 1))
    return np.concatenate([_segments(generators), shift]) @ model.G.T


def worst_effect(groups: Floats, rows: Floats) -> Floats:
    """(..., r): the largest value of each row over the sum, and at least zero.

    Counting zero as a possible disturbance keeps the guarantees when a one-sided disturbance is absent.
    """
    return np.maximum((groups @ rows.T).max(axis=-2).sum(axis=-2), 0.0)


def _segments(generators: Floats) -> Floats:
    return np.stack([generators, -generators], axis=1)
