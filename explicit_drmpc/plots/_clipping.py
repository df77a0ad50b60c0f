"""Turns many sets of half-planes into polygons at once."""

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc.plots._settings import STYLE

_SQUARE = np.array([[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]])


def clip_squares(rows: Floats, start: Ints) -> tuple[Ints, Floats]:
    """Cut the square [−1, 1]² by each set of half-planes rows[start[i]:start[i + 1]], where a row is [a | b].

    Returns the sets that keep some area, and their corners (k, most corners, 2): anticlockwise, and padded with the
    last one. Round j cuts every polygon by its j-th row, so Python's work does not grow with the number of sets.
    """
    sizes = np.diff(start)
    alive = np.arange(len(sizes))
    polygons, counts = np.tile(_SQUARE, (len(sizes), 1, 1)), np.full(len(sizes), 4)
    for j in range(sizes.max()):
        # A set with fewer rows is cut by 0 ≤ 1, which changes nothing.
        cuts = np.where((j < sizes[alive])[:, None], rows[np.minimum(start[alive] + j, len(rows) - 1)], [0, 0, 1])
        polygons, counts = _clip(polygons, counts, cuts)
        alive, polygons, counts = alive[counts > 2], polygons[counts > 2], counts[counts > 2]
        if not len(alive):
            return alive, polygons
    x, y = np.moveaxis(polygons - polygons[:, :1], 2, 0)
    wide = np.sum(x[:, :-1] * y[:, 1:] - x[:, 1:] * y[:, :-1], axis=1) / 2 > STYLE.least_area
    return alive[wide], polygons[wide]


def _clip(polygons: Floats, counts: Ints, cuts: Floats) -> tuple[Floats, Ints]:
    """Sutherland and Hodgman's step: each edge gives the point where it crosses the cut, then its end if inside."""
    slack = cuts[:, 2:] - np.einsum("kvi,ki->kv", polygons, cuts[:, :2])
    before, slack_before = np.roll(polygons, 1, axis=1), np.roll(slack, 1, axis=1)
    crosses = np.sign(slack) * np.sign(slack_before) < 0
    share = slack_before / np.where(crosses, slack_before - slack, 1)
    candidates = np.stack([before + share[..., None] * (polygons - before), polygons], axis=2)
    keep = np.stack([crosses, (slack >= 0) & (np.arange(slack.shape[1]) < counts[:, None])], axis=2)
    keep = keep.reshape(len(counts), -1)
    counts = keep.sum(axis=1)
    places = np.minimum(np.arange(max(counts.max(), 1)), np.maximum(counts - 1, 0)[:, None])
    chosen = np.take_along_axis(np.argsort(~keep, axis=1, kind="stable"), places, axis=1)
    return np.take_along_axis(candidates.reshape(len(counts), -1, 2), chosen[..., None], axis=1), counts
