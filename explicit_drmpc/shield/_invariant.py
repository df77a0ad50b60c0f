"""A robust control invariant polytope with few facets.

A polytope is invariant if each of its vertices has an input that keeps the limits and every successor inside. Start
from the limits, and cut off the vertices that have none, by the deeper of two half-spaces:

- a facet of the implicit controller's feasible set, which for a robust method is invariant itself;
- a facet of the states that can be steered into the polytope shrunk by the share `contraction`.

Either leaves room to spare, so the cutting ends long before all facets of those sets are there. With little
contraction the result holds the feasible set. With more it is smaller, and simpler (Blanchini 1994).

A round of cuts looks one step ahead, so fast sampling takes many rounds and facets. With a `stride` of k, the cuts are
those of a plant whose every step is k times as long, y + k (y⁺ − y). The true successor lies between that point and
y, so a convex set that holds both holds it too.
"""

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.errors import NoController
from explicit_drmpc.projection import Cuts, Effort, carve, deepest, irredundant
from explicit_drmpc.shield._centred import Centred
from explicit_drmpc.shield._settings import SETTINGS


def invariant_set(
    sets: Centred, contraction: float, stride: int, spare: float, margins: float, effort: Effort
) -> Floats:
    """The normals of a set whose states can be steered into it, even if it is shrunk by `spare` < `contraction`."""
    dynamics, d = sets.dynamics, sets.dynamics.dimension

    def test(normals: Floats, vertices: Floats) -> Cuts:
        failed = np.flatnonzero(sets.gauge(sets.admissible(normals, spare, margins), d)(vertices)[0] > 1)
        depth, cuts = sets.gauge(sets.admissible(normals, contraction, margins + 1, stride), d)(vertices[failed])
        # The feasible set's linear programs are the large ones, so they are kept for the vertices that may be cut.
        chosen = deepest(vertices[failed], cuts, sets.mirrored, max(len(normals), 2**d), effort.patience)
        failed, depth, cuts = failed[chosen], depth[chosen], cuts[chosen]
        other_depth, other_cuts = sets.feasible(vertices[failed])
        effort.vertices -= len(failed) * sets.feasible.effort
        cuts = np.where((other_depth > depth)[:, None], other_cuts, cuts)
        weights = np.abs(cuts)
        if np.any(weights[:, ~dynamics.given].max(axis=1) <= SETTINGS.zero_factor * weights.max(axis=1)):
            raise NoController("No shield was found: at one end of the [measured] range no state can be held.")
        return Cuts(failed, cuts)

    box = sets.normals(dynamics.box(d, padding=-SETTINGS.box_padding - margins * dynamics.margins.row * 2))
    normals = carve(sets.half(np.vstack([sets.state_limits(margins + 1), box])), sets.mirrored, test, effort)
    return normals[irredundant(normals, sets.mirrored)]
