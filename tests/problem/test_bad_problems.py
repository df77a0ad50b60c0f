import re

import numpy as np
import pytest

from explicit_drmpc import BadInput, Problem
from tests.problem.plants import cart_with

REFUSALS = [
    ("system", None, "system.A is missing"),
    ("system", 3, "[system] must be a table"),
    ("system.A", [[1, 2, 3], [4, 5, 6]], "system.A must be square, but is 2×3"),
    ("system.A", [1, 0.1, 0, 1], "system.A must be square, but is a list of 4"),
    ("system.A", [[1, 0, 1], [0, 1]], "system.A is ragged: row 2 is a list of 2, but row 1 is a list of 3"),
    ("system.A", [[1, 0], [np.nan, 1]], "system.A has NaN at row 2, column 1"),
    ("system.A", [[1, np.inf], [0, 1]], "system.A has inf at row 1, column 2"),
    ("system.A", [[True, 0], [0, 1]], "system.A must hold real numbers, not True"),
    ("system.A", np.eye(2) * 1j, "system.A must hold real numbers"),
    ("system.A", [[[1]]], "system.A is nested too deeply"),
    ("system.A", [[10**400, 0], [0, 1]], "system.A holds a number that is too large"),
    ("system.A", "[1 0.1; 0]", "system.A: row 2 has 1 entries, but row 1 has 2"),
    ("system.A", "plant.mat", "system.A names a file"),
    ("system.A", np.eye(201), "system.A has 201 states, and the limit is 200"),
    ("system.B", [[0.005, 0.1]], "system.B must have 2 rows, one for each state, but is 1×2. Transpose it?"),
    ("system.B", [1, 2, 3, 4], "system.B must have 2 rows, one for each state, but is a list of 4"),
    ("system.B", [[], []], "system.B must have 2 rows"),
    ("system.dt", 0, "system.dt must be one positive number, not 0"),
    ("system.continuous", True, "system.dt is missing"),
    ("system.continuous", "no", "system.continuous must be true or false"),
    ("system.states", ["x"], "system.states must be a list of 2 names"),
    ("system.states", ["x", "force"], "'force' names 2 of the states, inputs and references"),
    ("system.states", ["x", "\ud800"], "system.states holds a character that is not text"),
    ("system.a", [[1]], "The key 'A' is given twice in [system]"),
    ("controler", {}, "Unknown key 'controler' in the problem. Did you mean 'controller'?"),
    ("horizon", 3, "Unknown key 'horizon' in the problem. It belongs in [controller]"),
    ("controller.horizont", 3, "Did you mean 'horizon'?"),
    ("constraints.states", {}, "Did you mean 'state'?"),
    ("constraints.state.uper", 1, "Unknown key 'uper' in [constraints.state]. Did you mean 'upper'?"),
    ("constraints.state.upper", [1], "constraints.state.upper must have 2 entries, for position, speed"),
    (
        "constraints.state.upper",
        [1, None],
        'constraints.state.upper has an entry that is null. Give a number, or "inf"',
    ),
    ("constraints.state.upper", [20, -6], "[constraints.state] is empty: speed has lower = -5 and upper = -6"),
    ("constraints.state", {"A": [[1, 1], [-1, -1]], "b": [1, -2]}, "[constraints.state] is empty: its inequalities"),
    ("constraints.state", {"A": [[1, 1], [0, 0]], "b": [1, -2]}, "nothing satisfies row 2"),
    ("constraints.state", {"A": [[1, 1]]}, "constraints.state.b is missing"),
    ("constraints.state", {"A": [[1, 1]], "b": [1, 2]}, "constraints.state.b must have 1 entry, one for each row"),
    ("constraints.state", {"A": np.ones((10_001, 2)), "b": 1}, "10,001 inequalities, and the limit is 10,000"),
    ("constraints.state", {"vertices": [[1, 1], [-1, -1]]}, "[constraints.state] is flat"),
    ("constraints.state.vertices", [[1, 1]], "has vertices and inequalities"),
    ("constraints.state.lower", [2, -5], "[constraints.state] excludes zero, by position ≥ 2"),
    ("constraints.input", {"lower": 0, "upper": 0}, "[constraints.input] is flat: force can take only one value"),
    ("constraints.input_rate", {"lower": 1}, "excludes zero, by change of force ≥ 1"),
    (
        "constraints.mixed",
        {"A": [[1, 1]], "b": 1},
        "constraints.mixed.A must have 3 columns, for position, speed, force",
    ),
    ("constraints.mixed", {"A": [1, -2, 1], "b": -1}, "excludes zero, by position - 2 speed + force ≤ -1"),
    ("domain", {"lower": [0, 1], "upper": [1, 1]}, "[domain] is flat: speed"),
    ("disturbance.upper", [1, np.inf], "[disturbance] is unbounded: it has no upper bound for speed"),
    ("disturbance.lower", None, "[disturbance] is unbounded: it has no lower bound for position"),
    ("disturbance", {"A": [[1, 1], [-1, -1]], "b": 1}, "[disturbance] is unbounded"),
    ("disturbance.E", [0, 1], "disturbance.lower must have 1 entry, for column 1 of E"),
    ("disturbance", {"vertices": np.ones((4097, 2))}, "4,097 rows, and the limit is 4,096"),
    ("cost.Q", [1, 2, 3], "cost.Q must be 2×2, a diagonal of 2 or a single number, but is a list of 3"),
    ("cost.Q", [1, -1e-30], "cost.Q must be positive semidefinite, but its weight on speed is -1e-30"),
    ("cost.Q", [[1, 1e-9], [1e-9, 0]], "speed has cross terms and no weight of its own"),
    ("cost.Q", [[1, 0.5], [0, 1]], "cost.Q must be symmetric, but row 1, column 2 is 0.5"),
    ("cost.Q", [[1e-12, 2], [2, 1e12]], "it has the eigenvalue -1"),
    ("cost.R", -1, "cost.R must be positive semidefinite, but its weight on force is -1"),
    ("cost", None, "The cost is not strictly convex: force can move without changing it"),
    ("controller.horizon", None, "controller.horizon is missing"),
    ("controller.horizon", 2.5, "controller.horizon must be a whole number of steps"),
    ("controller.horizon", 10**9, "1,000,000,000 steps, and the limit is 1,000"),
    ("controller.control_horizon", 11, "longer than controller.horizon"),
    ("controller.method", "nominl", "controller.method cannot be 'nominl'. Did you mean 'nominal'?"),
    ("controller.precision", 32, "Choose from float64, float32, int32, int16"),
    ("controller.rounding_margin", 1, "one positive number below 1"),
    ("tracking", {"C": [1, 0], "lower": -1}, "the reference for position the range -1 to inf"),
    ("tracking", {"C": [1, 0], "lower": 0, "upper": 0}, "take its row c out of tracking.C"),
    ("tracking", {"C": [0, 0], "lower": -1, "upper": 1}, "Row 1 of tracking.C is zero"),
    ("tracking", {"C": [1, 0], "lower": -1, "upper": 1, "weight": 0}, "tracking.weight must be positive definite"),
]


@pytest.mark.parametrize(("key", "value", "message"), REFUSALS, ids=[message for *_, message in REFUSALS])
def test_refusal_names_the_key_and_the_cause(key, value, message):
    with pytest.raises(BadInput, match=re.escape(message)):
        Problem.from_dict(cart_with(key, value))


@pytest.mark.parametrize("units", [(1, 1), (1e-6, 1e6), (1e6, 1e6)])
def test_definiteness_does_not_depend_on_units(units):
    def problem(Q, R):
        return Problem(np.eye(2), np.eye(2), Q=Q * np.outer(units, units), R=R * np.outer(units, units), horizon=2)

    singular, barely = np.outer([0.3, 0.7], [0.3, 0.7]), np.array([[1, 0.999999], [0.999999, 1]])
    assert np.array_equal(problem(singular, barely).R, barely * np.outer(units, units))
    with pytest.raises(BadInput, match="not strictly convex: u1 and u2 can move"):
        problem(singular, singular)
    with pytest.raises(BadInput, match=r"cost\.Q must be positive semidefinite"):
        problem(np.array([[1, 1.000001], [1.000001, 1]]), barely)
