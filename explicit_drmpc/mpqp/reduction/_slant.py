"""Exploring a long, thin, slanted feasible set in coordinates in which it is round.

The engine's tolerances are shares of a box around the set. Across a set that fills little of any upright box, they
would be coarse, and its small regions would be stepped over.
"""

import itertools
from dataclasses import replace

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.mpqp._settings import SETTINGS
from explicit_drmpc.mpqp.reduction._bounds import PADDING, farthest
from explicit_drmpc.numerics import Outcome
from explicit_drmpc.numerics.principal_axes import PrincipalFrame
from explicit_drmpc.records import MPQP, Regions

_MOST_CORNER_DIMENSIONS = 16


def slanted_frame(qp: MPQP, lower: Floats, upper: Floats) -> PrincipalFrame | None:
    """One whose unit box holds the feasible set, or None if the upright box does well enough. Costs 2 p LPs.

    The set is measured along p directions, each at right angles to the chords between the earlier extreme points.
    Those slabs meet in a parallelotope that fits it within a factor that depends on p alone.
    """
    upright, p = PrincipalFrame.upright((lower + upper) / 2, (upper - lower) / 2), len(lower)
    chords, directions, slabs = np.zeros((0, p)), [], []
    for known in range(p):
        direction = np.linalg.svd(np.vstack([chords, np.zeros(p)]))[2][known]
        solutions = [farthest(qp, sign * direction / upright.scale) for sign in (-1, 1)]
        if any(solution.outcome is not Outcome.OPTIMAL for solution in solutions):
            return None
        ends = upright.points(np.array([solution.point[-p:] for solution in solutions]))
        low, high = ends @ direction
        if not high > low:
            return None
        chords = np.vstack([chords, (ends[1] - ends[0]) / np.linalg.norm(ends[1] - ends[0])])
        directions.append(direction)
        slabs.append((low - PADDING * (high - low), high + PADDING * (high - low)))
    corners = np.linalg.solve(directions, _around(np.array(slabs)).T).T
    frame = upright.rounded(corners, not upright.centre.any(), SETTINGS.slender, SETTINGS.most_stretch)
    return None if frame is upright else frame


def _around(box: Floats) -> Floats:
    """Points whose hull holds a box (p, 2): its corners, or if those are too many, the ends of p axes through it."""
    if len(box) <= _MOST_CORNER_DIMENSIONS:
        return np.array(list(itertools.product(*box)))
    arms = np.diag(len(box) * (box[:, 1] - box[:, 0]) / 2)
    return box.mean(axis=1) + np.vstack([arms, -arms])


def in_frame(qp: MPQP, outputs: Floats | None, frame: PrincipalFrame) -> tuple[MPQP, Floats | None]:
    n, p = qp.F.shape
    parts: dict[str, Floats] = {"lower": -np.ones(p), "upper": np.ones(p)}
    for matrix, vector in (("F", "f"), ("B", "b"), ("B_eq", "b_eq")):
        affine = frame.functions(np.column_stack([getattr(qp, matrix), getattr(qp, vector)]), 1.0)
        parts |= {matrix: affine[:, :-1], vector: affine[:, -1]}
    limits = np.concatenate([qp.b_theta, qp.upper, -qp.lower])
    cuts = frame.functions(
        np.column_stack([np.vstack([qp.A_theta, np.eye(p), -np.eye(p)]), limits])[np.isfinite(limits)], -1.0
    )
    turned = MPQP(**vars(qp) | parts | {"A_theta": cuts[:, :-1], "b_theta": cuts[:, -1]})
    return turned, None if outputs is None else np.column_stack([outputs[:, :n], frame.functions(outputs[:, n:], 1.0)])


def out_of_frame(regions: Regions, laws: Floats, frame: PrincipalFrame) -> tuple[Regions, Floats]:
    facets, centres = frame.planes_back(regions.facets), frame.points_back(regions.centres)
    owners = np.repeat(np.arange(len(regions)), np.diff(regions.facet_start))
    slacks = facets[:, -1] - np.einsum("ij,ij->i", facets[:, :-1], centres[owners])
    radii = np.maximum(np.minimum.reduceat(slacks, regions.facet_start[:-1]), regions.radii / frame.stretch.max())
    feasible = frame.planes_back(regions.feasible)
    whole = replace(regions, scale=frame.scale, facets=facets, centres=centres, radii=radii, feasible=feasible)
    return whole, frame.functions_back(laws)
