"""The disturbance set by its vertices, D = conv {d¹, …, dᵖ}, or as a sum of several such groups.

An array (..., groups, vertices, k) stands for such a sum in k dimensions. A listed polytope is one group. A zonotope
is one group of two vertices for each generator. No Minkowski sum is ever formed: support functions add.
"""

from collections.abc import Iterator

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.design._settings import SETTINGS
from explicit_drmpc.design.plant._scaled_model import ScaledModel


def disturbance_groups(model: ScaledModel) -> Floats:
    """(groups, vertices, s): what the design must withstand. Short groups repeat their vertices to fill the array."""
    groups = [group for _, group in _groups(model)]
    shape = max(map(len, groups), default=1), model.state_count
    return np.array([np.resize(group, shape) for group in groups]).reshape(-1, *shape)


def group_causes(model: ScaledModel) -> list[str]:
    return [cause for cause, _ in _groups(model)]


def _groups(model: ScaledModel) -> Iterator[tuple[str, Floats]]:
    """A lone term with few vertices is listed, so that each of them can have its own sequence."""
    terms = [term for term in model.unscaled.uncertainty.terms if model.robust and not term.is_zero]
    boxes: dict[str, list[tuple[Floats, Floats]]] = {}
    for term in terms:
        into, zonotope = term.G.T / model.state_scale, term.source.zonotope()
        if zonotope is None or (len(terms) == 1 and term.source.vertex_count <= SETTINGS.max_listed_vertices):
            yield term.cause, term.source.vertices() @ into
        else:
            boxes.setdefault(term.cause, []).append((zonotope[0] @ into, zonotope[1] @ into))
    for cause, parts in boxes.items():
        yield from ((cause, segment) for segment in segments(_merged(np.vstack([part[1] for part in parts]))))
        if (centre := np.sum([part[0] for part in parts], axis=0)).any():
            yield cause, centre[None]


def _merged(generators: Floats) -> Floats:
    """The same zonotope, with parallel generators added up."""
    generators = generators[generators.any(axis=1)]
    pivots = generators[np.arange(len(generators)), np.abs(generators).argmax(axis=1)]
    directions = generators / pivots[:, None]
    parallel = np.abs(directions[:, None] - directions).max(axis=2) <= SETTINGS.rounding_noise
    sizes = np.bincount(parallel.argmax(axis=1), np.abs(pivots), len(pivots)) if len(pivots) else pivots
    return (directions * sizes[:, None])[sizes > 0]


def worst_effect(groups: Floats, rows: Floats) -> Floats:
    """(..., r): the largest value of each row over the sum, and at least zero.

    Counting zero as a possible disturbance keeps the guarantees when a one-sided disturbance is absent.
    """
    return np.maximum((groups @ rows.T).max(axis=-2).sum(axis=-2), 0.0)


def segments(generators: Floats) -> Floats:
    return np.stack([generators, -generators], axis=1)
