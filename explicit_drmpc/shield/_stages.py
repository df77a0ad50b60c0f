"""The shield without memory: the admissible (y, u), projected on (y, u₀), (y, u₀, u₁) and so on."""

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.errors import LimitReached
from explicit_drmpc.law import InputLimits
from explicit_drmpc.projection import Cuts, Effort, carve, irredundant
from explicit_drmpc.shield._centred import Centred
from explicit_drmpc.shield._invariant import invariant_set
from explicit_drmpc.shield._settings import SETTINGS
from lookup.shielding import Shield

# From one stage to the one before: a row that passes, an interval that is found, and one to spare.
_MARGINS_PER_STAGE = 3


def design_shield(sets: Centred, contraction: float, stride: int, effort: Effort) -> Shield:
    """More `contraction` or a longer `stride` gives a smaller set with fewer facets.

    `effort.facets` limits the rows of all stages together.
    Raises NoController if no set is found, and LimitReached past the effort.
    """
    dynamics, (d, m) = sets.dynamics, sets.dynamics.B.shape
    # Each projection may lie anywhere between two sets, which saves most of its facets.
    shrinking, margins = contraction * np.arange(m)[::-1] / m, 1 + _MARGINS_PER_STAGE * np.arange(m)[::-1]
    effort.patience, most = SETTINGS.patience, effort.facets
    effort.facets = most // m
    target = invariant_set(sets, contraction, stride, shrinking[0], margins[0] + 2, effort)

    def allowed(contraction: float, margins: float) -> Floats:
        on_state = np.pad(sets.state_limits(margins), ((0, 0), (0, m)))
        return np.vstack([sets.admissible(target, contraction, margins), on_state])

    stages = [_facets(sets, sets.half(allowed(0.0, 1)))]
    for i in reversed(range(m - 1)):
        effort.facets = most - sum(map(len, stages))
        earlier = _projection(sets, stages[0], allowed(shrinking[i], margins[i]), effort)
        stages[0] = stages[0][stages[0][:, -1] != 0]  # the earlier stage implies the rest
        stages.insert(0, earlier)
    if sum(map(len, stages)) > most:
        raise LimitReached(f"it has over {most * (1 + sets.mirrored):,} facets.")

    def in_units(normals: Floats) -> Floats:
        rows = sets.rows(normals) / np.linalg.norm(normals, axis=1, keepdims=True)
        rows[:, d:-1] /= dynamics.input_scale[: rows.shape[1] - d - 1]
        return dynamics.over_argument(rows)

    lower, upper = dynamics.lower[d:] * dynamics.input_scale, dynamics.upper[d:] * dynamics.input_scale
    stated = InputLimits.of(dynamics.model.input_set)  # scaling, or the LP for a box, may have cost the last bit
    exact = np.maximum(lower, stated.lower), np.minimum(upper, stated.upper)
    return Shield(tuple(map(in_units, stages)), *exact, in_units(target), sets.mirrored)


def _projection(sets: Centred, later: Floats, inner: Floats, effort: Effort) -> Floats:
    """A polytope that holds the projection of `inner`, and at each point of which `later` leaves an interval."""
    size = later.shape[1] - 1
    checked = sets.gauge(sets.normals(sets.dynamics.pulled_in(sets.rows(sets.whole(later)), 2)), size)
    cutting = sets.gauge(inner, size)

    def test(_: Floats, vertices: Floats) -> Cuts:
        failed = np.flatnonzero(checked(vertices)[0] > 1)
        return Cuts(failed, cutting(vertices[failed])[1])

    return _facets(sets, carve(_box(sets, size), sets.mirrored, test, effort, once=True))


def _facets(sets: Centred, normals: Floats) -> Floats:
    """Those that the box does not make needless, and with an exact zero where they do not involve the last input."""
    box = _box(sets, normals.shape[1])
    normals = np.vstack([box, normals[~(normals[:, None] == box).all(axis=2).any(axis=1)]])
    needed = irredundant(normals, sets.mirrored)
    normals = normals[needed[needed >= len(box)]]
    normals[np.abs(normals[:, -1]) < SETTINGS.zero_factor * np.abs(normals).max(axis=1), -1] = 0.0
    return normals


def _box(sets: Centred, size: int) -> Floats:
    return sets.half(sets.normals(sets.dynamics.box(size, padding=SETTINGS.box_padding)))
