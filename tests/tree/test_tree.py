"""The search tree, on partitions with a planted answer and on the reference cases."""

from dataclasses import fields

import numpy as np
import pytest
from scipy.spatial import ConvexHull, HalfspaceIntersection

from explicit_drmpc.tree import _growth, build_tree, feasible_volume
from tests.support import case_law
from tests.tree import planted


def walk(tree, states):
    """The values and whether each state is inside, by the steps that `Tree` documents."""
    sign = np.where((tree.mirror >= 0) & (states[:, tree.mirror] < 0), -1, 1)
    points = np.column_stack([sign[:, None] * states, np.full(len(states), -1)])
    child = np.full(len(states), 0 if len(tree.nodes) else ~0)
    while (going := child >= 0).any():
        above = (tree.planes[tree.nodes[child[going], 0]] * points[going]).sum(axis=1) > 0
        child[going] = tree.nodes[child[going], 1 + above]
    facets, within = np.split(tree.leaf_facets, tree.leaf_facet_start[1:-1]), points @ tree.boundary.T <= tree.tolerance
    inside = np.array([row[facets[leaf]].all() for row, leaf in zip(within, ~child, strict=True)])
    inside &= np.all((tree.lower <= states) & (states <= tree.upper), axis=1)
    laws = tree.laws[tree.leaf_law[~child], 0]
    return (laws[:, :-1] * states).sum(axis=1) + sign * laws[:, -1], inside


def check(partition, rng):
    tree, region_law = build_tree(partition.regions, partition.gains)
    regions = partition.regions
    states = np.vstack([regions.centres, rng.uniform(-1.1, 1.1, (1000, len(regions.scale))) * regions.scale])
    values, inside = walk(tree, states)
    assert np.array_equal(inside, partition.excess(states) <= 0)
    np.testing.assert_allclose(values[inside], partition.value(states)[inside], atol=1e-9)
    np.testing.assert_allclose(tree.laws[region_law], partition.gains, rtol=1e-6, atol=1e-9)
    return tree


@pytest.mark.parametrize(("p", "sites"), [(1, 30), (2, 150), (3, 60), (4, 40), (5, 15), (7, 5)])
def test_it_finds_the_cell_of_the_nearest_site(p, sites):
    rng = np.random.default_rng(p)
    partition = planted.voronoi(rng.uniform(-1, 1, (sites, p)), rng, scale=10 ** rng.uniform(-4, 4, p))
    assert check(partition, rng).depth <= (p + 1) * np.log2(sites)


@pytest.mark.parametrize("jitter", [0, 1e-13, 1e-10, 1e-7])
@pytest.mark.parametrize("p", [2, 3])
def test_many_cells_may_meet_in_or_near_one_vertex(p, jitter):
    rng = np.random.default_rng(0)
    grid = np.stack(np.meshgrid(*[np.linspace(-0.75, 0.75, 4)] * p), axis=-1).reshape(-1, p)
    check(planted.voronoi(grid + jitter * rng.normal(size=grid.shape), rng), rng)


def test_regions_with_one_law_need_no_node():
    rng = np.random.default_rng(0)
    regions = planted.voronoi(rng.uniform(-1, 1, (20, 2)), rng, slanted=0).regions
    tree, _ = build_tree(regions, np.tile([[[1.0, 2.0, 3.0]]], (len(regions), 1, 1)))
    assert (len(tree.nodes), len(tree.laws), len(tree.leaf_facets)) == (0, 1, 0)


@pytest.mark.parametrize("p", [2, 3, 4, 5])
def test_the_volume_is_qhulls(p):
    rng = np.random.default_rng(p)
    regions = planted.voronoi(rng.uniform(-1, 1, (3, p)), rng, slanted=12).regions
    corners = HalfspaceIntersection(regions.feasible * np.append(np.ones(p), -1), np.zeros(p)).intersections
    assert feasible_volume(regions) == pytest.approx(ConvexHull(corners, qhull_options="QJ").volume, rel=1e-7)


@pytest.mark.parametrize(("name", "depth"), [("paper_n10", 12), ("paper_n20_m3", 14), ("paper_n40_m3", 15)])
def test_a_symmetric_case_is_stored_by_half_in_a_shallow_tree(name, depth):
    tree = case_law(name).tree
    assert tree.mirror >= 0 and tree.depth + 1 <= depth  # the mirror is one more test


@pytest.mark.slow
def test_the_tree_is_the_same_for_any_number_of_threads():
    law = case_law("two_masses")
    gains = law.tree.laws[law.region_law]
    one, several = (build_tree(law.regions, gains, jobs=jobs)[0] for jobs in (1, 5))
    assert all(np.array_equal(getattr(one, field.name), getattr(several, field.name)) for field in fields(one))


def test_the_tree_is_the_same_when_tasks_run_out_of_room(monkeypatch):
    rng = np.random.default_rng(0)
    partition = planted.voronoi(rng.uniform(-1, 1, (40, 3)), rng)
    roomy = build_tree(partition.regions, partition.gains)[0]
    monkeypatch.setattr(_growth, "SETTINGS", _growth.SETTINGS._replace(task_words=4))
    cramped = build_tree(partition.regions, partition.gains)[0]
    assert all(np.array_equal(getattr(roomy, field.name), getattr(cramped, field.name)) for field in fields(roomy))
