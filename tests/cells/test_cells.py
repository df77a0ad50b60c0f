import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from explicit_drmpc import LimitReached
from explicit_drmpc.cells import Pieces, cell_depths, cover, descend, map_cells, row_maxima, unfold
from explicit_drmpc.records import Tree


def cube(p):
    return Pieces.box(-np.ones(p), np.ones(p))


def cut_cube(half_spaces):
    rows = np.arange(len(half_spaces))
    return cube(half_spaces.shape[1] - 1).cut(half_spaces, rows, [0], [len(rows)])


def assert_same_support(points, half_spaces, rng):
    for direction in rng.normal(size=(12, points.shape[1])):
        best = linprog(-direction, half_spaces[:, :-1], half_spaces[:, -1], bounds=(-1, 1))
        assert (points @ direction).max() == pytest.approx(-best.fun, abs=1e-9)


def random_tree(rng, p, depth, mirror=-1):
    count = 2**depth - 1
    children = np.arange(1, 2 * count + 1).reshape(-1, 2)
    nodes = np.column_stack([np.arange(count), np.where(children < count, children, ~(children - count))])
    planes = np.column_stack([rng.normal(size=(count, p)), rng.normal(size=count) / 3])
    leaves = np.arange(count + 1)
    boundary = np.append(np.ones(p), 0.7)[None]
    laws = rng.normal(size=(count + 1, 1, p + 1))
    box = np.ones(p)
    return Tree(-box, box, mirror, 0.0, planes, nodes, leaves, np.arange(count + 2), 0 * leaves, boundary, laws, depth)


def walk(tree, point):
    """The law's value, or None outside."""
    sign = -1 if tree.mirror >= 0 and point[tree.mirror] < 0 else 1
    point, node = sign * point, 0
    while node >= 0:
        plane = tree.planes[tree.nodes[node, 0]]
        node = tree.nodes[node, 1 if plane[:-1] @ point <= plane[-1] else 2]
    return sign * tree.laws[~node] @ np.append(point, 1) if point.sum() <= 0.7 else None


@pytest.mark.parametrize("p", range(1, 9))
def test_vertices_give_the_support_of_a_linear_program(p):
    rng = np.random.default_rng(p)
    half_spaces = np.column_stack([rng.normal(size=(20, p)), rng.uniform(0.3, 2, 20)])
    assert_same_support(cut_cube(half_spaces).points, half_spaces, rng)


@pytest.mark.parametrize("noise", [0, 1e-16, 1e-14, 1e-12])
@pytest.mark.parametrize("p", [3, 4, 5])
def test_no_vertex_is_lost_where_many_planes_almost_meet(p, noise):
    rng = np.random.default_rng(p)
    cross = np.array([[*signs, 1.0] for signs in itertools.product([-1, 1], repeat=p)])
    half_spaces = rng.permutation(np.vstack([cross, cross / 3, cross]))
    points = cut_cube(half_spaces + noise * rng.normal(size=half_spaces.shape)).points
    assert np.abs(points).sum(axis=1).max() < 1 + 1e-10
    assert np.allclose([points.max(axis=0), -points.min(axis=0)], 1, rtol=0, atol=1e-10)
    assert_same_support(points, cross, rng)


def test_a_flat_intersection_is_kept_and_an_empty_one_dropped():
    half_spaces = np.array([[1.0, 0, -1], [1, 0, -1.001]])
    pieces = cube(2).cut(half_spaces, [0, 1], [1, 0], [2, 1], np.zeros(2, int))
    assert list(pieces.source) == [1]
    assert {tuple(point) for point in pieces.points} == {(-1, -1), (-1, 1)}


@pytest.mark.parametrize(("p", "mirror"), [(1, -1), (2, 1), (3, -1), (4, 0)])
def test_cells_hold_the_points_that_the_tree_sends_there(p, mirror):
    rng = np.random.default_rng(p)
    tree = random_tree(rng, p, 7, mirror)
    unfolded = unfold(tree)
    cells = {}
    for batch in map_cells(unfolded, lambda batch: batch):
        values = batch.apply(unfolded.tree.laws[unfolded.tree.leaf_law[batch.leaf]])
        for piece, (first, end) in enumerate(itertools.pairwise(batch.start)):
            cells[batch.cell[piece]] = batch.points[first:end]
            assert walk(tree, batch.points[first:end].mean(axis=0)) == pytest.approx(values[first:end].mean(axis=0))
    for point in rng.uniform(-1, 1, (40, p)):
        if walk(tree, point) is not None:
            (part,) = descend(unfolded, Pieces.box(point, point))
            hull = np.vstack([cells[part.cell[0]].T, np.ones(len(cells[part.cell[0]]))])
            assert linprog(np.zeros(hull.shape[1]), A_eq=hull, b_eq=np.append(point, 1)).success


def test_a_depth_is_the_least_over_the_path_and_the_facets():
    rng = np.random.default_rng(0)
    tree, points, cells = random_tree(rng, 3, 4), rng.uniform(-1, 1, (64, 3)), np.arange(64) % 16
    lifted = np.column_stack([-points, np.ones(64)])
    expected, node = lifted @ tree.boundary[0], np.zeros(64, int)
    for level in reversed(range(4)):  # in a full tree, the bits of a cell's number are its path
        above = cells >> level & 1
        expected = np.minimum(expected, (1 - 2 * above) * np.sum(tree.planes[node] * lifted, axis=1))
        node = 2 * node + 1 + above
    assert cell_depths(unfold(tree), points, cells) == pytest.approx(expected)


def test_slack_enlarges_both_sides_and_graze_ignores_a_shallow_one():
    tree = replace(random_tree(np.random.default_rng(0), 1, 1), planes=np.array([[1.0, 0.9]]))
    tree = replace(tree, boundary=np.array([[1.0, 1.0]]))
    ends = np.vstack(map_cells(unfold(tree), lambda cells: np.sort(cells.points.reshape(-1, 2)), slack=0.05)).tolist()
    assert np.allclose(sorted(ends), [[-1, 0.95], [0.85, 1]])
    (parts,) = descend(unfold(tree), cube(1), graze=0.2)
    assert list(parts.leaf) == [0]


def test_pieces_larger_than_the_first_work_area_are_cut_whole():
    tree = replace(random_tree(np.random.default_rng(0), 16, 1), planes=np.append(np.ones(16), 15.0)[None])
    sizes = [size for parts in descend(unfold(tree), cube(16)) for size in np.diff(parts.start)]
    assert sorted(sizes) == [17, 2**16 - 1 + 16]


def test_shared_subtrees_with_too_many_paths_are_refused():
    chain = np.array([[0, node + 1, node + 1] for node in range(99)] + [[0, -1, -1]])
    with pytest.raises(LimitReached, match=r"more than .* cells"):
        unfold(replace(random_tree(np.random.default_rng(0), 1, 1), nodes=chain))


@pytest.mark.parametrize("hole", [0, 1e-7])
def test_cover_finds_a_narrow_hole_between_regions_that_do_not_meet_facet_to_facet(hole):
    left, top = [[1, 0, 0, 0.3]], [[-1, 0, 0, -0.3], [0, -1, 0, -0.6]]
    front, back = ([[-1, 0, 0, -0.3], [0, 1, 0, 0.6], last] for last in ([0, 0, 1, 0.2], [0, 0, -1, -0.2 - hole]))
    found = cover(cube(3), np.vstack([left, top, front, back]), [0, 1, 3, 6, 9], [2], [0], [1], 1e-9)
    assert (found.gap[0] > 1e-9) == (hole > 0)
    assert (0.2 < found.point[0, 2] < 0.2 + hole) == (hole > 0)


@pytest.mark.parametrize("count", [1, 65, 5000])
def test_pruning_finds_what_the_full_product_does(count):
    rng = np.random.default_rng(count)
    points, rows = np.cumsum(rng.normal(size=(count, 4)), axis=0), rng.normal(size=(70, 5))
    values = rows[:, :-1] @ points.T + rows[:, -1:]
    floors = np.percentile(values, 99.9, axis=1) + rng.normal(size=70)
    assert row_maxima(rows, points, floors) == pytest.approx(np.maximum(values.max(axis=1), floors))
