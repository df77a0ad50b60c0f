import numpy as np
import pytest
from numpy.testing import assert_allclose

from explicit_drmpc import Problem
from explicit_drmpc.model import model_of
from tests.model.plants import CART, ROOM

TRACKED = ROOM.replace(
    tracking={"C": [1, 0], "lower": 18, "upper": 23},
    output=4,
    change=0.5,
    output_set={"C": [1, -1], "upper": 4, "soft": 7, "steps": 2},
    mixed_set={"A": [0.1, 0, 1], "b": 8},
    domain=([16, 12], [24, 25]),
    terminal="none",
)


def test_the_model_is_the_problem_measured_from_the_operating_point():
    model = model_of(TRACKED)
    assert model.labels == TRACKED.argument_labels == ("air", "wall", "previous heat", "air reference", "outdoors")
    theta, u = np.array([21, 17, 4, 22, 7]) - model.origin, np.array([6]) - model.input_origin
    slack = dict(zip(model.names, model.b - model.C @ theta[:3] - model.D @ u, strict=True))
    assert slack == pytest.approx(
        {"air ≤ 25": 4, "wall ≤ 26": 9, "air ≥ 15": 6, "wall ≥ 10": 7, "heat ≤ 7": 1, "heat ≥ 0": 6}
        | {"previous heat ≤ 7": 3, "previous heat ≥ 0": 4, "0.1 air + heat ≤ 8": -0.1}
    )
    following = model.A @ theta[:3] + model.B @ u + model.E @ theta[3:] + model.origin[:3]
    assert_allclose(following, [20 + 0.8 - 0.1 + 1.5, 18 + 0.2 - 0.7 + 0.2, 6])
    (soft,) = model.soft
    assert (soft.names, soft.weight, soft.steps) == (("air - wall ≤ 4",), 7, 2)
    assert_allclose(soft.b - soft.C @ theta[:3], 0)
    assert_allclose([model.given_lower, model.given_upper, model.given_change], [[-2, -3], [3, 3], [np.inf, 0.1]])
    assert_allclose(model.domain.bounding_box(), [[-4, -6, -np.inf], [4, 7, np.inf]])


def test_the_weights_give_the_stated_cost():
    model, theta, u = model_of(TRACKED), np.array([1.0, -1, 1, 2, 2]), np.array([3.0])
    assert theta @ model.state_weight @ theta == pytest.approx(1 + 0.1 + 4 * (1 - 2) ** 2)
    both = np.append(theta, u)
    assert both @ model.input_weight @ both == pytest.approx(0.1 * 9 + 0.5 * (3 - 1) ** 2)
    at_rest = np.append(theta[:3], u)
    assert at_rest @ model.stage_weight @ at_rest == pytest.approx(1.1 + 4 + 0.9 + 2)


@pytest.mark.slow
def test_limits_that_are_symmetric_in_decimals_stay_symmetric_and_hold_exactly():
    rng = np.random.default_rng(0)
    for point, width in zip(rng.integers(-99999, 99999, 300), rng.integers(1, 9999, 300), strict=True):
        lower, at, upper = (float(f"{value}e-3") for value in (point - width, point, point + width))
        ends = {"lower": lower, "upper": upper}
        sets = {"state_set": ends, "input_set": ends, "domain": ends, "tracking": {"C": 1, **ends}}
        model = model_of(Problem(0.5, 0.5, operating_point={"state": at, "input": at}, Q=1, R=1, horizon=1, **sets))
        assert (model.b[0], model.b[2], model.domain.b[0]) == (model.b[1], model.b[3], model.domain.b[1])
        assert lower <= at - model.b[3] and at + model.b[2] <= upper
        assert model.given_upper[0] == -model.given_lower[0] >= max(upper - at, at - lower)


def test_a_point_on_a_limit_is_on_it_exactly():
    problem = CART.replace(operating_point={"state": [0.3, 3]}, state_set={"A": [[-1, 0.1]], "b": 0})
    assert -0.3 + 0.1 * 3 > 0 and model_of(problem).b[0] == 0
