from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial import ConvexHull

from explicit_drmpc import LimitReached, Problem
from explicit_drmpc.polytopes import Polytope


def disturbance(n, entries):
    return Problem(np.eye(n), np.eye(n), Q=1, R=1, horizon=1, disturbance=entries).disturbance


@pytest.mark.parametrize(
    ("entries", "corners"),
    [
        (None, [[0, 0]]),
        ({"lower": [1, 2], "upper": [1, 2]}, [[1, 2]]),
        ({"lower": [0, -1], "upper": [0, 3]}, [[0, -1], [0, 3]]),
        ({"E": [1, 2], "lower": 1, "upper": 2}, [[1, 2], [2, 4]]),
        ({"E": [[1, 2, 0], [1, 2, 0]], "lower": -1, "upper": 1}, [[-3, -3], [3, 3]]),
        ({"E": [[1, 0, 1], [0, 1, 1]], "lower": 0, "upper": 1}, [[0, 0], [1, 0], [0, 1], [2, 1], [1, 2], [2, 2]]),
        ({"vertices": [[0, 0], [1, 0], [0, 1], [0.2, 0.2], [1, 0]]}, [[0, 0], [1, 0], [0, 1]]),
        ({"lower": 0, "A": [1, 1], "b": 1}, [[0, 0], [1, 0], [0, 1]]),
        ({"lower": -1, "upper": 1, "A": [[1, -1], [-1, 1]], "b": [0, 0]}, [[-1, -1], [1, 1]]),
        ({"A": [[2, 0], [-1, 0], [0, 1], [0, -1]], "b": [2, 0, 0, 0]}, [[0, 0], [1, 0]]),
        ({"E": [[1e-6], [1e6]], "vertices": [-1, 0, 2]}, [[-1e-6, -1e6], [2e-6, 2e6]]),
    ],
)
def test_every_form_is_the_hull_of_its_corners(entries, corners):
    found, rng = disturbance(2, entries), np.random.default_rng(0)
    assert found.vertex_count == len(corners)
    assert_allclose(sorted(found.vertices().round(12).tolist()), sorted(corners), atol=1e-12)
    directions = rng.normal(size=(20, 2))
    furthest = (directions @ np.transpose(corners)).max(axis=1)
    assert_allclose(found.support(directions), furthest, atol=1e-12)
    assert_allclose([c @ found.maximiser(c) for c in directions], furthest, atol=1e-12)
    assert_allclose(found.scaled(2.5).support(directions), 2.5 * furthest, atol=1e-12)
    assert found.is_zero == (entries is None) and found.scaled(0).is_zero
    samples = found.sample(rng, 200)
    assert Polytope.from_vertices(corners).contains(samples).all()
    assert (np.ptp(samples, axis=0) >= 0.7 * np.ptp(corners, axis=0)).all()
    if zonotope := found.zonotope():
        centre, generators = zonotope
        assert_allclose(directions @ centre + np.abs(directions @ generators.T).sum(axis=1), furthest, atol=1e-12)


@pytest.mark.parametrize("as_rows", [False, True])
def test_a_large_box_works_without_its_vertices(as_rows):
    rows = {"A": np.vstack([np.eye(50), -np.eye(50)]), "b": [2] * 50 + [1] * 50}
    box = disturbance(50, rows if as_rows else (-1, 2))
    assert box.vertex_count == 2**50
    assert_allclose(box.support([np.ones(50), -np.ones(50)]), [100, 50])
    assert box.zonotope()[1].shape == (50, 50)
    with pytest.raises(LimitReached, match="1,125,899,906,842,624 vertices, and the limit is 4,096"):
        box.vertices()


def test_many_sources_on_few_states_have_few_vertices():
    E = np.random.default_rng(1).normal(size=(3, 10))
    expected = ConvexHull(np.array(list(product((-1, 1), repeat=10))) @ E.T)
    units = np.array([1e-6, 1, 1e6])
    found = disturbance(3, {"E": units[:, None] * E, "lower": -1, "upper": 1}).vertices() / units
    assert len(found) == len(expected.vertices) == 92
    assert ConvexHull(found).volume == pytest.approx(expected.volume)
    wide = np.random.default_rng(2).normal(size=(2, 50))
    assert disturbance(2, {"E": wide, "lower": -1, "upper": 1}).vertex_count == 100
