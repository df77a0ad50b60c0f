import json
import re
import tomllib

import control
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal
from scipy.optimize import linprog

from explicit_drmpc import BadInput, Problem
from explicit_drmpc.problem import corner_models, read_budget
from tests.problem.plants import CART, cart_with
from tests.support import ROOT

EVERY_KEY = """
[system]
A = [[0, 1], [0, -1]]
B = [0, 2]
dt = 0.1
continuous = true
delay = 1
[operating_point]
state = [3, 0]
input = 1
measured = 20
[measured]
E = [[0], [1]]
lower = 15
upper = 35
change = 0.5
labels = ["wind"]
[constraints.state]
upper = [9, inf]
soft = 2
[constraints.input]
lower = -3
upper = 5
[constraints.output]
C = [[1, 2]]
lower = -7
steps = 3
soft = 4.0
labels = ["mix"]
[tracking]
C = [1, 0]
lower = 0
upper = 5
[cost]
output = 1
change = 0.09
[controller]
horizon = 5
control_horizon = 2
deadbeat_horizon = 8
terminal = "none"
shield = true
budget = "32 kB"
[sensor]
C = [[1, 0]]
lower = -0.01
upper = 0.01
[observer]
gain = [[0.5], [1.2]]
offset_free = true
[uncertainty]
B = [[[0], [1.8]], "[0; 2.2]"]
"""


def test_every_key_is_read_and_survives_a_round_trip():
    problem = Problem.from_dict(tomllib.loads(EVERY_KEY))
    assert (problem.budget, problem.shield, problem.control_horizon, problem.delay) == (32768, True, 2, 1)
    assert_allclose(problem.measured.E, problem.B / 2)
    assert_allclose(problem.uncertainty.B, [0.9 * problem.B, 1.1 * problem.B])
    assert not problem.Q.any() and not problem.R.any()
    document = json.loads(json.dumps(problem.to_dict(), allow_nan=False))
    assert Problem.from_dict(document).to_dict() == problem.replace().to_dict() == document
    assert document["constraints"]["state"]["soft"] == 2 and document["constraints"]["output"]["steps"] == 3


def test_a_problem_without_the_keys_does_not_mention_them():
    document = Problem.from_dict(CART).to_dict()
    assert [*document] == ["name", "system", "constraints", "disturbance", "cost", "controller"]
    assert [*document["controller"]] == ["method", "horizon", "terminal", "deadbeat", "precision", "tube_accuracy"]
    assert [*document["system"], *document["cost"]] == ["A", "B", "states", "inputs", "Q", "R"]


def test_what_is_left_open_stays_open():
    problem = Problem.from_dict(CART).replace(horizon=4)
    assert problem.is_open("deadbeat") and problem.control_horizon == 4
    assert not problem.replace(deadbeat="per-vertex").replace(horizon=5).is_open("deadbeat")


@pytest.mark.parametrize("continuous", [False, True])
def test_what_the_corners_share_with_the_plant_follows_the_plant(continuous):
    def problem(A, E, **time):
        sections = {"measured": {"E": E, "lower": -1, "upper": 1}, "uncertainty": {"B": [[0, 0.9], [0, 1.1]]}}
        return Problem(A, [0, 1], Q=1, R=1, horizon=3, **sections, **time)

    first, other = problem([[0, 1], [-2, -1]], [0, 1], continuous=continuous, dt=0.1), problem(np.eye(2), [1, 0])
    corners = first.replace(A=other.A, measured=other.measured).uncertainty
    assert np.array_equal(corners.A, [other.A] * 2) and np.array_equal(corners.E, [other.measured.E] * 2)
    assert np.array_equal(corners.B, first.uncertainty.B)


def test_matrices_of_the_added_sections_may_be_in_files(tmp_path):
    np.savez(tmp_path / "plant.npz", E=[[0], [1]], C=[[1, 0]], gain=[[0.5], [1.2]], low=[[0], [1.8]], change=0.09)
    text = EVERY_KEY.replace("[[[0], [1.8]],", '["plant.npz:low",')
    for value in ("[[0], [1]]", "[[1, 0]]", "[[0.5], [1.2]]", "0.09"):
        text = text.replace(f"= {value}", '= "plant.npz"')
    (tmp_path / "controller.toml").write_text(text)
    assert (
        Problem.from_file(tmp_path / "controller.toml").to_dict()
        == Problem.from_dict(tomllib.loads(EVERY_KEY)).to_dict()
    )


@pytest.mark.parametrize(
    ("text", "size"),
    [(4096, 4096), ("4096", 4096), ("32 kB", 32768), ("32KiB", 32768), ("1.5k", 1536), ("1 MB", 1 << 20)],
)
def test_budgets(text, size):
    assert read_budget(text) == size


def test_a_model_brings_its_outputs_and_their_labels():
    matrices = [[0, 1], [0, 0]], [[0], [1]], [[2, 0]]
    rest = {"dt": 0.1, "output": 1, "R": 1, "horizon": 3, "tracking": {"lower": -1, "upper": 1}}
    problem = Problem(control.ss(*matrices, 0, outputs=["reach"]), **rest)
    problem = problem.replace(horizon=4).replace(sensor=(-0.1, 0.1), output_set=(-3, 3))
    assert problem.argument_labels[-1] == "reach reference" and problem.sensor.labels == ("reach",)
    assert problem.tracking.C.tolist() == problem.sensor.C.tolist() == problem.output_set.C.tolist() == [[2, 0]]
    assert Problem(signal.StateSpace(*matrices, 0), **rest).tracking.C.tolist() == [[2, 0]]
    with pytest.raises(BadInput, match="its D is not zero"):
        Problem(control.ss(*matrices, 1), **rest)


REFUSALS = [
    ("operating_point", {"state": [0, 6]}, "outside the limits: it has speed = 6, but [constraints.state] asks for"),
    ("operating_point", {"input": -21}, "it has force = -21, but [constraints.input] asks for force ≥ -20"),
    ("operating_point", {"measured": 1}, "there is no [measured]"),
    ("constraints.output", {"C": [1, 1], "lower": 1}, "[constraints.output] excludes zero, by position + speed ≥ 1"),
    ("constraints.output", {"lower": -1}, "constraints.output.C is missing"),
    ("constraints.output", {"C": [1, 1]}, "limits nothing"),
    ("constraints.state.steps", 3, "constraints.state.steps cannot go with a terminal set"),
    ("constraints.state.soft", True, "the cost of exceeding a limit by 1"),
    ("constraints.state.soft", 0, "constraints.state.soft must be one positive number"),
    ("constraints.input.soft", 1, "it is for state, output and mixed limits"),
    ("cost.output", 1, "there is no [tracking]"),
    ("cost", {"change": 0}, "not strictly convex"),
    ("system.delay", 0.2, "system.delay must be a whole number of steps, at least 0"),
    ("controller.shield", "yes", "controller.shield must be true or false"),
    ("controller.budget", "32.768", 'a size such as "32 kB"'),
    ("controller.budget", -1, "a whole number of bytes"),
    ("measured", {"E": [0, 1], "lower": 0}, "[measured] gives v1 the range 0 to inf"),
    ("measured", {"E": [0, 1], "lower": 0, "upper": 1, "change": -1}, "measured.change is -1"),
    ("sensor", {"upper": 0.1}, "no lower bound for the noise on position"),
    ("observer", {"gain": [0.5, 1]}, "observer.gain must be 2×2"),
    ("observer", {"offset_free": True}, "there is no [tracking]"),
    ("uncertainty", {}, "[uncertainty] is empty"),
    ("uncertainty", {"A": [np.eye(2)] * 2, "B": [[0, 1]] * 3}, "uncertainty.A has 2 matrices and uncertainty.B has 3"),
    ("uncertainty", {"A": [np.eye(2), np.eye(3)]}, "Matrix 2 of uncertainty.A must be 2×2"),
    ("system.Ts", 0.1, "Our name is dt, in [system]"),
    ("controller.Nc", 2, "Our name is control_horizon"),
    ("constraints.umax", 2, "Input limits are lower and upper, in [constraints.input]"),
    ("constraints.input.lb", 2, "Our name is lower"),
    ("cost.ManipulatedVariablesRate", 2, "Our name is change, in [cost]. MATLAB squares its weights"),
    ("cost.ManipulatedVariables", 2, "Our name is R"),
    ("system.C", [1, 0], "C goes where it is used"),
]


@pytest.mark.parametrize(("key", "value", "message"), REFUSALS, ids=[message for *_, message in REFUSALS])
def test_refusal_names_the_key_and_the_cause(key, value, message):
    with pytest.raises(BadInput, match=re.escape(message)):
        Problem.from_dict(cart_with(key, value))


def test_the_input_needs_no_weight_where_the_state_s_decides_it():
    delayed = {"A": [[1, 1], [0, 1]], "B": [0, 1], "Q": [1, 0], "horizon": 4, "terminal": "none"}
    assert Problem(**delayed, control_horizon=3).R == 0
    with pytest.raises(BadInput, match="not strictly convex"):
        Problem(**delayed)  # the last move reaches the weighted state only after the horizon


def test_likely_slips_get_a_notice_and_sound_files_none():
    def notices(folder, name):
        return " ".join(Problem.from_file(ROOT / folder / f"{name}.toml").notices)

    assert "add continuous = true" in notices("tests/faults", "continuous_not_said")
    assert "write lower = -0.15 and upper = 0.15" in notices("tests/faults", "minus_dropped")
    for file in [*(ROOT / "tests" / "plants").glob("*.toml"), *(ROOT / "data" / "examples").glob("*.toml")]:
        document = tomllib.loads(file.read_text(encoding="utf-8"))
        assert not Problem.from_dict(document).notices
        if document["system"].pop("continuous", False) and "terminal" not in document["controller"]:
            assert Problem.from_dict(document).notices
            document["system"]["continuous"] = False
            assert not Problem.from_dict(document).replace(horizon=20).notices


def distance_from_hull(A, B, corners):
    """The largest entry's miss as a share of its spread, by a linear program."""
    points = np.concatenate([corners["A"], corners["B"]], axis=2).reshape(len(corners["A"]), -1)
    spread = np.ptp(points, axis=0)
    rows = ((points - np.hstack([A, B]).ravel())[:, spread > 1e-12] / spread[spread > 1e-12]).T
    limits = np.column_stack([np.vstack([rows, -rows]), -np.ones(2 * len(rows))])
    return linprog(np.eye(len(points) + 1)[-1], limits, np.zeros(len(limits)), [[1] * len(points) + [0]], [1]).fun


def spring(mass, stiffness):
    return np.array([[0, 1], [-stiffness / mass, 0]]), np.array([[0], [1 / mass]])


def test_corner_models_are_the_ranges_ends_where_those_enclose_all():
    corners = corner_models(spring, mass=(1, 2), stiffness=(4, 6))
    assert sorted(corners["A"][:, 1, 0]) == [-6, -4, -3, -2]


def test_corner_models_enclose_a_curved_dependence():
    def pendulum(length):
        return np.array([[0, 1], [9.81 / length, 0]]), np.array([[0], [1 / length**2]])

    corners = corner_models(pendulum, length=(0.4, 0.6))
    assert 2 < len(corners["A"]) < 10
    assert max(distance_from_hull(*pendulum(length), corners) for length in np.linspace(0.4, 0.6, 41)) < 1e-4


def test_sampled_corners_enclose_the_sampled_plants_between_them():
    rest = {"dt": 0.2, "continuous": True, "Q": 1, "R": 1, "horizon": 2}
    stated = corner_models(lambda stiffness: spring(1, stiffness), stiffness=(4, 6))
    corners = Problem(*spring(1, 5), uncertainty=stated, **rest).to_dict()["uncertainty"]
    ends = {key: matrices[:2] for key, matrices in corners.items()}
    between = Problem(*spring(1, 4.6), **rest)
    assert (
        distance_from_hull(between.A, between.B, corners) < 1e-5 < 1e-4 < distance_from_hull(between.A, between.B, ends)
    )
