from itertools import combinations, product
from math import factorial
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose
from scipy.spatial import ConvexHull

from explicit_drmpc.errors import BadInput, LimitReached, NumericalFailure
from explicit_drmpc.polytopes import Polytope, extreme_points


def assert_same_points(found, expected, tolerance=1e-7):
    distances = np.abs(found[:, None] - np.asarray(expected)[None]).max(axis=2)
    assert len(found) == len(expected)
    assert distances.min(axis=0).max() < tolerance


def brute_force_vertices(A, b):
    corners = (np.linalg.solve(A[[*rows]], b[[*rows]]) for rows in combinations(range(len(b)), A.shape[1]))
    return np.array([x for x in corners if (A @ x <= b + 1e-10).all()])


@pytest.mark.parametrize("seed", range(24))
def test_random_sets_in_random_units_match_brute_force(seed):
    rng = np.random.default_rng(seed)
    n = 2 + seed % 3
    A = rng.normal(size=(7, n))
    A = np.vstack([A, -A[:n] * rng.uniform(0.5, 1, (n, 1)) + 1e-2 * rng.normal(size=(n, n)), -A.sum(axis=0)])
    b = rng.uniform(0.5, 2, len(A)) + A @ (rng.normal(size=n) * (0, 1, 1000)[seed // 8])
    corners = brute_force_vertices(A, b)
    units, row_sizes = 10 ** rng.uniform(-6, 6, n), 10 ** rng.uniform(-6, 6, len(b))
    polytope = Polytope(A / units * row_sizes[:, None], b * row_sizes)

    assert_same_points(polytope.vertices() / units, corners)
    assert polytope.volume() == pytest.approx(ConvexHull(corners).volume * units.prod(), rel=1e-7, abs=0)
    directions = rng.normal(size=(3, n))
    assert_allclose(polytope.support(directions / units), (directions @ corners.T).max(axis=1), atol=1e-7)
    assert_allclose(np.array(polytope.bounding_box()) / units, [corners.min(axis=0), corners.max(axis=0)], atol=1e-7)
    middle = corners.mean(axis=0)
    for form in (polytope, Polytope.from_vertices(corners * units)):
        assert form.contains(corners * units).all()
        assert not form.contains((middle + 1.001 * (corners - middle)) * units).any()


@pytest.mark.parametrize("units", [(1, 1, 1), (1e-6, 1, 1e6), (1e6, 1e6, 1e-6)])
@pytest.mark.parametrize(
    "corners",
    [
        [[1, 2, 3]],
        [[0, 0, 0]],
        [[0, 0.03, 0], [0, -0.03, 0]],
        [[1, 2, 3], [-1, 0, 5]],
        [[1, 0, 0], [0, 1, 0], [0, 0, 1]],
        [[0, 0, 7], [0, 1, 7], [1, 0, 7], [1, 1, 7]],
    ],
)
def test_flat_sets_survive_the_way_to_inequalities_and_back(corners, units):
    points = np.vstack([corners, np.mean(corners, axis=0), corners[0]]) * units
    hull = Polytope.from_vertices(points)
    for form in (hull, Polytope(hull.A, hull.b)):
        assert_same_points(form.vertices() / units, corners)
        assert (form.volume(), form.is_empty(), form.has_interior()) == (0, False, False)
        assert form.contains(points).all()
        assert not form.contains(points + 1.0 * np.abs(points).max(axis=0) + 1).any()


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_empty_and_unbounded_sets_are_told_apart(unit):
    empty = Polytope([[1 / unit, 1], [-1 / unit, -1]], [1, -1.001])
    assert empty.is_empty()
    assert (empty.volume(), empty.support([[1, 0]])[0], empty.chebyshev()[1]) == (0, -np.inf, -np.inf)
    assert empty.vertices().shape == (0, 2)
    strip = Polytope([[1 / unit, 1], [-1 / unit, -1]], [1, -0.999])
    assert not strip.is_empty() and not strip.is_bounded()
    assert_allclose(strip.support([[1 / unit, 1], [1, 0]]), [1, np.inf])
    assert strip.volume() == np.inf
    with pytest.raises(BadInput, match="unbounded"):
        strip.vertices()


def test_cones_half_spaces_and_the_whole_space():
    cone = Polytope([[1e6, -1], [-1e6, -1], [0, -1]], [0, 0, 0])
    assert cone.has_interior()
    assert_allclose(cone.bounding_box(), [[-np.inf, 0], [np.inf, np.inf]], atol=1e-12)
    everything = Polytope.box([-np.inf] * 2, [np.inf] * 2)
    assert everything.contains([1e30, 0]) and everything.chebyshev()[1] == np.inf
    assert_allclose(everything.support([[0, 0], [1, 0]]), [0, np.inf])
    assert_allclose(Polytope.box([-1, -np.inf], [2, 3]).support([[-1, 0], [1, 1], [0, -1]]), [1, 5, np.inf])


@pytest.mark.parametrize("size", [1e-6, 1, 1e6])
def test_incircle_of_a_right_triangle(size):
    centre, radius = Polytope.from_vertices(np.array([[0, 0], [4, 0], [0, 3]]) * size).chebyshev()
    assert_allclose([*centre, radius], size, rtol=1e-9)


@pytest.mark.parametrize("n", [1, 2, 3, 5])
def test_cross_polytopes_have_degenerate_vertices(n):
    diamond = Polytope(list(product((-1, 1), repeat=n)), np.ones(2**n))
    assert_same_points(diamond.vertices(), np.vstack([np.eye(n), -np.eye(n)]))
    assert diamond.volume() == pytest.approx(2**n / factorial(n))
    assert len(Polytope.from_vertices(list(product((-1, 1), repeat=n))).b) == 2 * n


def test_polygons_run_counter_clockwise():
    x, y = Polytope.box([0, 0], [2e6, 3e-6]).intersect(Polytope([[0.5e-6, 1e6 / 3]], [1.5])).vertices().T
    assert (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2 == pytest.approx(6 * 7 / 8)


def test_repeated_rows_noise_and_far_limits_add_no_vertex():
    A = [[1, 1e-17], [2, 0], [-1, 0], [1e-18, 1], [0, -1], [1, 1], [0, 0], [1, 0]]
    assert_same_points(Polytope(A, [1, 2, 1, 1, 1e-17, 2, 1, 1e12]).vertices(), [[1, 1], [-1, 1], [-1, 0], [1, 0]])


def test_a_huge_number_for_no_limit_does_not_hide_the_near_ones():
    wedge = Polytope([[1, 0], [-1, 0], [0, 1], [0, -1], [-1, 1]], [1e9, 1, 1, 1, 1.5])
    assert wedge.contains([-0.9, 0.5]) and not wedge.contains([-0.9, 0.7])
    assert wedge.support([[-1, 1]])[0] == pytest.approx(1.5)


def test_extreme_points_in_many_dimensions():
    corners = np.vstack([np.eye(20), -np.eye(20)]) * np.logspace(-6, 6, 20)
    assert np.array_equal(extreme_points(np.vstack([corners[:3] / 2, corners, corners[:2].mean(axis=0)])), corners)
    with pytest.raises(LimitReached, match="more than 2,000,000 faces"):
        Polytope.from_vertices(np.vstack([np.eye(40), -np.eye(40)]))


@pytest.mark.parametrize(("status", "message"), [(4, "Numerical trouble."), (2, "Model error."), (1, "Out of time.")])
def test_a_failed_solver_is_not_an_empty_set(monkeypatch, status, message):
    monkeypatch.setattr(scipy.optimize, "linprog", lambda *_, **__: SimpleNamespace(status=status, message=message))
    with pytest.raises(NumericalFailure, match=r"could not be solved in floating point\. Look"):
        Polytope([[1, 1], [-1, 2]], [-1, 1]).is_empty()


def test_thousands_of_points_in_few_dimensions_need_no_lp(monkeypatch):
    monkeypatch.setattr(scipy.optimize, "linprog", None)
    corners = np.array(list(product((-1.0, 1.0), repeat=4)))
    cube = Polytope.from_vertices(np.vstack([np.random.default_rng(0).uniform(-1, 1, (3000, 4)), corners]))
    assert np.array_equal(cube.vertices(), corners)
    assert cube.volume() == pytest.approx(16)
