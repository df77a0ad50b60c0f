"""When no controller exists, the message gives the cause, and the remedies that it offers work."""

import re

import numpy as np
import pytest

import explicit_drmpc as ed
from explicit_drmpc.design import design_controller
from explicit_drmpc.model import _build
from explicit_drmpc.numerics import within_limits
from tests.design.plants import double_integrator
from tests.support import case_problem

pytestmark = pytest.mark.slow


def refusal(problem, kind=ed.NoController):
    with pytest.raises(kind) as caught:
        design_controller(problem)
    return str(caught.value)


@pytest.mark.parametrize(("horizon", "used"), [(10, "7.05"), (20, "4.74"), (40, "3.53")])
def test_the_papers_printed_numbers_use_up_the_input_by_the_known_amount(horizon, used):
    problem = case_problem("refuse_paper_as_printed").replace(horizon=horizon, deadbeat_horizon=horizon)
    assert re.search(rf"input limit .* ≤ 2: uses up {used} of 2 ", refusal(problem))


@pytest.mark.parametrize("settings", [{}, {"deadbeat": "joint"}, {"method": "adf"}, {"method": "tube"}])
def test_the_suggested_scale_works_and_is_the_largest_that_does(settings):
    problem = double_integrator(disturbance=(-0.9, 0.9), **settings)
    scale = float(re.search(r"largest scale that works is ([\d.]+)", message := refusal(problem))[1])
    assert ('"joint" was tried too' in message) == (not settings)
    assert design_controller(problem.replace(disturbance=problem.disturbance.scaled(scale))).budget.used.any()
    assert "uses up" in refusal(problem.replace(disturbance=problem.disturbance.scaled(1.02 * scale)))


def test_the_suggested_deadbeat_horizon_is_the_first_that_works():
    problem = double_integrator(disturbance=(-0.15, 0.15), deadbeat_horizon=2)
    steps = int(re.search(r"deadbeat_horizon = (\d+)", refusal(problem))[1])
    assert design_controller(problem.replace(deadbeat_horizon=steps)).budget.used.any()
    assert "uses up" in refusal(problem.replace(deadbeat_horizon=steps - 1))


def test_the_joint_design_is_suggested_where_only_it_has_a_controller():
    problem = double_integrator(disturbance=(-0.33, 0.33), deadbeat="per-vertex", deadbeat_horizon=6)
    assert 'deadbeat = "joint"' in refusal(problem)
    budget = design_controller(problem.replace(deadbeat="joint")).budget
    assert np.all(budget.used < budget.available)


@pytest.mark.parametrize("settings", [{"deadbeat": "joint"}, {"method": "online-drmpc"}])
def test_limits_that_are_used_up_before_the_joint_design_are_refused_even_if_its_lp_fails(settings, monkeypatch):
    monkeypatch.setattr("explicit_drmpc.design.tightening._joint_design.search_lp", lambda *_: None)
    problem = double_integrator(measured={"E": [0, 0.25], "lower": -9, "upper": 9}, **settings)
    assert "the measured disturbance uses up more than the limits allow" in refusal(problem)


@pytest.mark.parametrize(
    ("changes", "kind", "message"),
    [
        ({"B": [[1], [0]]}, ed.NoController, "not controllable: no input can steer x2"),
        ({"A": [[1, 0], [0, 0.5]], "B": [[1], [0]], "terminal": "origin"}, ed.NoController, 'terminal = "lqr"'),
        ({"deadbeat_horizon": 1}, ed.NoController, "needs 2 steps (the controllability index)"),
        ({"Q": [0, 1]}, ed.BadInput, "cost.Q is not definite enough: it puts no weight on x1"),
        ({"state_set": None, "input_set": None}, ed.BadInput, "Add a [domain]"),
        ({"domain": ([9, 2.9], [10, 3])}, ed.NoController, "No controller exists in [domain]"),
        ({"terminal": "robust"}, ed.BadInput, 'is for method = "tube" or "adf"'),
        ({"method": "adf", "terminal": "origin"}, ed.BadInput, "never cancels a disturbance"),
        ({"method": "tube", "Q": 1e-12, "R": 1e3}, ed.LimitReached, "does not converge"),
        ({"tracking": {"C": [[0, 1]], "lower": -1, "upper": 1}}, ed.NoController, "No reference can be followed"),
        ({"precision": "int16", "input_set": None}, ed.BadInput, "u1 is unbounded"),
    ],
)
def test_a_problem_without_a_controller_names_its_cause(changes, kind, message):
    assert message in refusal(double_integrator().replace(**changes), kind)


def test_a_limit_on_the_run_stops_the_design_with_its_own_message():
    calls = []

    def check():
        calls.append(1)
        if len(calls) > 50:
            raise ed.LimitReached("The time is up.")

    problem = ed.Problem(
        [[0, 1], [-1, -0.1]], [0, 1], dt=1e-3, continuous=True, state_set=(-1, 1), Q=1, R=10, horizon=2
    )
    with within_limits(check=check):
        assert refusal(problem, ed.LimitReached) == "The time is up."


def test_a_cost_that_makes_the_lqr_too_fierce_is_offered_a_weight_that_works():
    problem = double_integrator(method="adf", disturbance=(-0.1, 0.1), Q=[1, 0], R=1e-8, horizon=1)
    R = float(re.search(r"gentler inputs: R = \[(.*)\]", refusal(problem.replace(deadbeat_horizon=1)))[1])
    assert design_controller(problem.replace(R=R)).budget.used.any()


def test_a_finer_precision_is_tried_with_the_loops_own_rounding_made_finer_too():
    point = {"operating_point": {"state": 101325, "input": 0}, "state_set": (101300, 101340), "rate_set": (-0.1, 0.1)}
    problem = ed.Problem(0.95, 0.4, delay=1, input_set=(-3, 3), Q=1, R=0.01, horizon=2, precision="float32", **point)
    finer = re.search(r'- precision = "(\w+)"', refusal(problem))[1]
    assert design_controller(problem.replace(precision=finer)).budget.used.any()


@pytest.mark.long
def test_a_better_model_is_better_in_how_the_measured_disturbance_acts_too():
    def with_corners(share):
        E = np.array([[0], [0.25]])
        corners = {"E": [(1 - share) * E, (1 + share) * E]}
        return double_integrator(measured={"E": E, "lower": -1, "upper": 1, "change": 0.01}, uncertainty=corners)

    factor = float(re.search(r"corners of \[uncertainty\] ([\d.]+) times", refusal(with_corners(3)))[1])
    assert design_controller(with_corners(3 * factor)).budget.used.any()


def test_a_hopeless_tracking_problem_measures_its_room_from_within_the_limits():
    tracking = {"C": [1, 0], "lower": -1, "upper": 1}
    message = refusal(double_integrator(tracking=tracking, disturbance=([-0.01, -0.03], [9, 0.03]), method="adf"))
    # At rest x1 is free, and furthest from its limits at zero.
    assert re.search(r"x1 ≤ 10: uses up \S+ of 10 ", message) and " of -" not in message


def test_the_search_for_a_longer_horizon_builds_no_model_again(monkeypatch):
    built, build = [], _build.with_real_plant
    monkeypatch.setattr(_build, "with_real_plant", lambda ideal: built.append(ideal.problem.horizon) or build(ideal))
    sensor = {"C": [1, 0], "lower": -1e-3, "upper": 1e-3}
    assert "deadbeat" not in refusal(double_integrator(sensor=sensor, disturbance=(-2, 2))).partition("fix it")[2]
    assert set(built) == {6}
