"""The two geometric steps of the proof, against other solvers and planted answers."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.spatial import ConvexHull

from explicit_drmpc.numerics import LinearSolution, Outcome
from explicit_drmpc.verify.shielded import _polyhedron
from explicit_drmpc.verify.shielded._corners import cones_cover, enclosing_points
from explicit_drmpc.verify.shielded._polyhedron import Polyhedron


def slanted(rng, n, count, thinness):
    """Random facets around a needle that lies askew, in entries of very different units."""
    turn, units = np.linalg.qr(rng.normal(size=(n, n)))[0], 10.0 ** rng.integers(-3, 4, n)
    normals = rng.normal(size=(count, n)) / np.geomspace(1, thinness, n) @ turn
    return Polyhedron(np.c_[normals / units, rng.uniform(1, 1.2, count)], -units, 2 * units), units


def supports(polyhedron, directions, units):
    A, b = polyhedron.rows[:, :-1] * units, polyhedron.rows[:, -1]
    return np.array([-linprog(-c * units, A, b, bounds=(-1, 2)).fun for c in directions])


@pytest.mark.parametrize(("n", "count", "thinness"), [(1, 3, 1), (2, 20, 1e-4), (5, 400, 1e-3), (30, 300, 1e-2)])
def test_bounds_are_those_of_another_solver(n, count, thinness):
    rng = np.random.default_rng(n)
    polyhedron, units = slanted(rng, n, count, thinness)
    directions = np.vstack([rng.normal(size=(10, n)), np.eye(n)[:3]]) / units
    expected = supports(polyhedron, directions, units)
    excess, points = polyhedron.excess(np.c_[directions, expected - 0.01])
    assert np.allclose(excess, 0.01, rtol=0, atol=1e-9)
    assert np.allclose(np.sum(points * directions, axis=1), expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize("factor", [1, -1, 0, 1e300, np.inf, np.nan])
def test_wrong_multipliers_give_a_loose_bound_and_never_a_wrong_one(factor, monkeypatch):
    rng = np.random.default_rng(0)
    polyhedron, units = slanted(rng, 3, 30, 0.1)
    directions = rng.normal(size=(20, 3)) / units

    def nonsense(A, b, objectives):
        shape = objectives.shape
        return rng.integers(len(b), size=shape), factor * rng.random(shape), np.zeros(shape), np.ones(shape[0], bool)

    monkeypatch.setattr(_polyhedron, "propose", nonsense)
    with np.errstate(all="ignore"):
        excess = polyhedron.excess(np.c_[directions, supports(polyhedron, directions, units) - 1e-6])[0]
    assert np.all(excess > 0)


def test_a_basis_that_is_not_optimal_proves_nothing(monkeypatch):
    # −1 times the row −x ≤ 1 has the normal of x ≤ 0, and would prove x ≤ −1.
    monkeypatch.setattr(_polyhedron, "propose", lambda *_: (np.array([[1]]), -np.ones((1, 1)), 0.0, np.ones(1, bool)))
    assert Polyhedron(np.zeros((0, 2)), -np.ones(1), np.ones(1)).excess(np.array([[1.0, 0.0]]))[0] >= 1


@pytest.mark.parametrize("outcome", Outcome)
def test_no_answer_of_the_general_solver_is_taken_on_trust(outcome, monkeypatch):
    def stalled(A, b, objectives):
        return np.zeros((1, 2), int), np.zeros((1, 2)), np.zeros((1, 2)), np.zeros(1, bool)

    def wrong(c, A, b):
        return LinearSolution(outcome, -np.inf, np.full(len(c), 9.0), np.zeros(len(b)), np.zeros(0))

    monkeypatch.setattr(_polyhedron, "propose", stalled)
    monkeypatch.setattr(_polyhedron, "solve_lp", wrong)
    square = Polyhedron(np.zeros((0, 3)), -np.ones(2), np.ones(2))
    assert square.excess(np.array([[1.0, 1.0, 1.9]]))[0] >= 0.1
    assert square.ball[1] < 0 and not list(enclosing_points(square))


@pytest.mark.parametrize("level", [-0.1, -1e-12])
def test_an_empty_set_gets_no_vertices(level):
    slab = Polyhedron(np.array([[1, 1, level], [-1, -1, level]]), -np.ones(2), np.ones(2))
    assert slab.ball[1] < 0 and not list(enclosing_points(slab))


@pytest.mark.parametrize(("n", "count", "thinness"), [(1, 3, 1), (2, 20, 1e-5), (4, 300, 1e-4)])
def test_enclosing_points_reach_as_far_as_the_polytope_and_no_further(n, count, thinness):
    rng = np.random.default_rng(n)
    polyhedron, units = slanted(rng, n, count, thinness)
    directions, points = rng.normal(size=(20, n)) / units, next(enclosing_points(polyhedron))
    assert np.allclose((directions @ points.T).max(axis=1), supports(polyhedron, directions, units), rtol=0, atol=1e-8)


def test_vertices_on_many_facets_are_found():
    signs = np.array(list(itertools.product((-1.0, 1.0), repeat=5)))
    diamond = Polyhedron(np.c_[np.vstack([signs, signs]), np.ones(64)], np.full(5, -1.0), np.ones(5))
    points = next(enclosing_points(diamond))
    assert np.all(points.max(axis=0) >= 1) and np.all(points.min(axis=0) <= -1)
    assert np.abs(points).sum(axis=1).max() < 1 + 1e-9


def test_a_hull_with_a_hole_or_beside_the_origin_is_not_believed():
    points = np.random.default_rng(0).normal(size=(60, 4))
    simplices = ConvexHull(points).simplices
    assert cones_cover(points, simplices)
    assert not any(cones_cover(points, np.delete(simplices, index, axis=0)) for index in range(len(simplices)))
    assert not cones_cover(points + 10 * np.eye(4)[0], simplices)
