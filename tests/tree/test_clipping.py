"""The tree builder's clipper, against Qhull."""

import itertools

import numpy as np
import pytest
from scipy.spatial import ConvexHull, HalfspaceIntersection

from explicit_drmpc.tree import _clipping
from explicit_drmpc.tree._vertices import region_vertices
from tests.tree.planted import box, unit

pytestmark = pytest.mark.filterwarnings("ignore:overflow encountered")  # interpreted hashes wrap


def vertices_of(rows):
    return region_vertices(rows, 2 * np.arange(len(rows), dtype=np.int32), np.array([0, len(rows)]))[0]


def is_simple(vertices):
    """Every edge has exactly two ends."""
    p = vertices.shape[1] // 2
    edges = [edge for labels in np.sort(vertices[:, p:]) for edge in itertools.combinations(labels, p - 1)]
    return all(len(list(ends)) == 2 for _, ends in itertools.groupby(sorted(edges)))


@pytest.mark.parametrize(("p", "count"), [(2, 300), (3, 200), (4, 30), (6, 12), (9, 2)])
def test_carving_gives_qhulls_vertices_and_their_planes(p, count):
    rows = np.vstack([box(p), unit(np.random.default_rng(p).normal(size=(count, p + 1)))])
    rows[:, p] = 1
    vertices, expected = vertices_of(rows), HalfspaceIntersection(rows * np.append(np.ones(p), -1), np.zeros(p))
    labels = vertices[:, p:].astype(int) // 2
    assert sorted(map(sorted, labels.tolist())) == sorted(map(sorted, expected.dual_facets))
    np.testing.assert_allclose(np.einsum("vkj,vj->vk", rows[labels, :p], vertices[:, :p]), 1, atol=1e-12)


@pytest.mark.parametrize("plane", [[1, 1, 0, 0], [1, 1, 1, 1], [1, 2, 3, 0.5], [1, 1, 1e-14, 0]])
def test_the_two_sides_of_a_cut_are_simple_and_add_up_even_through_vertices(plane):
    arena, cube, plane = _clipping.new_arena(vertices_of(box(3)), 200, 50), (0, 8), np.array(plane, float)
    assert _clipping.measure(arena, cube, plane, 0.0) == pytest.approx((-sum(plane), sum(plane[:3]) - plane[3]))
    crossings, volume = _clipping.find_crossings(arena, cube, 1e-13), 0.0
    for sign in (1.0, -1.0):
        side = arena.vertices[slice(*_clipping.write_side(arena, cube, crossings, sign, 1e-13, -1))]
        assert is_simple(side) and np.all(sign * (side[:, :3] @ plane[:3] - plane[3]) <= 1e-13)
        volume += ConvexHull(side[:, :3]).volume
    assert volume == pytest.approx(8)


def test_a_side_that_does_not_fit_is_reported():
    arena = _clipping.new_arena(vertices_of(box(3)), 12, 50)
    _clipping.measure(arena, (0, 8), np.array([1.0, 0, 0, 0]), 0.0)
    first, end = _clipping.write_side(arena, (0, 8), _clipping.find_crossings(arena, (0, 8), 0.0), 1.0, 0.0, -1)
    assert first == end and arena.state[_clipping.FULL]
