import numpy as np
import pytest
from scipy.spatial import ConvexHull, HalfspaceIntersection

import explicit_drmpc as ed
from explicit_drmpc.plots import choose_slice
from explicit_drmpc.plots._clipping import clip_squares
from tests.simulation.plants import example_law, scalar_law
from tests.support import case_answers, case_law


def areas(polygons):
    x, y = polygons[..., 0], polygons[..., 1]
    return np.sum(x * np.roll(y, -1, axis=-1) - y * np.roll(x, -1, axis=-1), axis=-1) / 2


def test_clipping_agrees_with_qhull():
    rng = np.random.default_rng(0)
    sets = [np.column_stack([rng.normal(size=(k, 2)), rng.uniform(0.05, 1, k)]) for k in rng.integers(1, 15, 200)]
    empty, flat = np.array([[1, 0, -2.0]]), np.array([[1, 1, 0.0], [-1, -1, 0]])
    kept, polygons = clip_squares(np.vstack([empty, flat, *sets]), np.cumsum([0, 1, 2, *map(len, sets)]))
    assert kept.tolist() == list(range(2, 202))
    square = [[1, 0, 1], [-1, 0, 1], [0, 1, 1], [0, -1, 1]]
    corners = [
        HalfspaceIntersection(np.vstack([rows, square]) * [1, 1, -1], np.zeros(2)).intersections for rows in sets
    ]
    np.testing.assert_allclose(areas(polygons), [ConvexHull(points).volume for points in corners])


@pytest.mark.parametrize("name", ["paper_n10", "paper_n10_other_units"])
def test_the_polygons_of_a_plane_table_add_up_to_its_known_area(name):
    regions, polygons = choose_slice(case_law(name)).regions
    assert len(regions) == case_answers(name)["regions"]
    assert areas(polygons).sum() == pytest.approx(case_answers(name)["volume"], rel=1e-6)


@pytest.mark.parametrize(
    ("axes", "at"),
    [(None, None), (["angle reference", 0], {"speed": 3}), ([1, 2], {"angle reference": 2.5})],
    ids=["default", "by name and index", "on the boundary"],
)
def test_a_slice_is_tiled_by_the_regions_that_hold_its_points(axes, at):
    law = example_law("servo")
    view = choose_slice(law, axes, at)
    regions, polygons = view.regions
    assert areas(polygons).sum() == pytest.approx(areas(view.outline), rel=1e-7)
    theta = view.lift(polygons.mean(axis=1))
    gains = law.tree.laws[law.region_law[regions], 0]
    solved = ed.ImplicitController(law.problem).evaluate(theta)
    np.testing.assert_allclose(np.sum(gains[:, :-1] * theta, axis=1) + gains[:, -1], solved.u[:, 0], atol=1e-5)
    for label, value in (at or {}).items():
        assert theta[:, law.problem.argument_labels.index(label)] == pytest.approx(value)


def test_one_state_gives_intervals():
    law = scalar_law()
    _, strips = choose_slice(law).regions
    assert len(strips) == len(law.regions)
    assert areas(strips).sum() == pytest.approx(law.volume)


@pytest.mark.parametrize(
    ("axes", "at", "message"),
    [
        (["angel", "speed"], None, "Did you mean 'angle'"),
        ([0, 4], None, "Choose from angle, speed, previous voltage, angle reference"),
        ([0, "angle"], None, "two different axes"),
        ([0, 1, 2], None, "one or two"),
        ([0, 1], {0: 1}, "not fixed"),
        (None, {"speed": 11}, "misses the feasible set.*speed from -10 to 10"),
        (None, {"speed": np.nan}, "finite"),
    ],
)
def test_bad_slices_are_explained(axes, at, message):
    with pytest.raises(ed.BadInput, match=message):
        choose_slice(example_law("servo"), axes, at)
