"""Points whose convex hull is proved to contain a polytope: its vertices, to within round-off.

About an inner point, write the polytope as qⱼ·x ≤ 1. Qhull proposes simplices σ of the qⱼ, each with a point v. If
qⱼ·v ≥ 1 for every j in σ, then v goes at least as far as the polytope in every direction of σ's cone. So it is enough
that the cones cover all directions. They do if every ridge is in an even number of simplices and one ray meets an odd
number of cones, since that parity is then the same for almost every ray. Both are checked, so Qhull is not trusted.
"""

from collections.abc import Iterator

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc.numerics import check_limits
from explicit_drmpc.verify.shielded._polyhedron import Polyhedron
from explicit_drmpc.verify.shielded._settings import SETTINGS


def enclosing_points(polyhedron: Polyhedron) -> Iterator[Floats]:
    """Each answer (·, n) is proved. A later one, from Qhull with other options, may be tighter or looser."""
    from scipy.spatial import ConvexHull, QhullError

    (A, b), (centre, radius) = polyhedron.unit, polyhedron.ball
    if not radius > 0:
        return
    n = len(centre)
    polar = A / (b - A @ centre + SETTINGS.roundoff * n * (1 + np.abs(b)))[:, None]
    if n == 1:
        yield (centre + 1 / np.array([[polar.min()], [polar.max()]])) * polyhedron.reach
        return
    # Qhull's tolerances suit a round set.
    _, spread, axes = np.linalg.svd(polar, full_matrices=False)
    to_round = axes.T / spread * np.sqrt(len(polar))
    for options in SETTINGS.hull_options:
        check_limits()
        try:
            hull = ConvexHull(polar @ to_round, qhull_options=options)
        except QhullError:
            continue
        points = (hull.equations[:, :-1] / -hull.equations[:, -1:]) @ to_round.T
        least = _least_height(polar, hull.simplices, points)
        if least > 0 and cones_cover(polar @ to_round, hull.simplices):
            distinct = np.r_[True, np.diff(points, axis=0).any(axis=1)]  # the simplices of a facet follow each other
            yield (centre + points[distinct] / least) * polyhedron.reach


def cones_cover(generators: Floats, simplices: Ints) -> bool:
    """Whether the cones over these simplices, none of which holds the origin, cover every direction."""
    return _ridges_pair_up(np.sort(simplices, axis=1), len(generators)) and _cones_met(generators, simplices) % 2 == 1


def _least_height(polar: Floats, simplices: Ints, points: Floats) -> float:
    terms = (polar[column] * points for column in simplices.T)
    allowance = SETTINGS.roundoff * len(points.T)
    return float(np.min([np.min(each.sum(axis=1) - allowance * np.abs(each).sum(axis=1)) for each in terms]))


def _ridges_pair_up(simplices: Ints, count: int) -> bool:
    n, bits = simplices.shape[1], count.bit_length()
    per_key = 63 // bits
    keys = np.zeros((-(-(n - 1) // per_key), n, len(simplices)), np.int64)
    for left_out in range(n):
        for place, column in enumerate(np.delete(simplices, left_out, axis=1).T):
            keys[place // per_key, left_out] |= column.astype(np.int64) << (bits * (place % per_key))
    keys = keys.reshape(len(keys), -1)
    keys = np.sort(keys) if len(keys) == 1 else keys[:, np.lexsort(keys)]
    return np.array_equal(keys[:, ::2], keys[:, 1::2])


def _cones_met(generators: Floats, simplices: Ints) -> int:
    """By a random ray, which is the first axis of a random frame."""
    n = generators.shape[1]
    turned = generators @ np.linalg.qr(np.random.default_rng(SETTINGS.seed).normal(size=(n, n)))[0]
    for across in turned.T[1:]:
        sides = across[simplices] > 0
        simplices = simplices[sides.any(axis=1) & ~sides.all(axis=1)]
    cones = turned[simplices]
    weights = np.linalg.inv(cones[np.linalg.det(cones) != 0])[:, 0]
    return int(np.all(weights > 0, axis=1).sum())
