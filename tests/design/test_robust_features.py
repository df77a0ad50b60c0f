"""The guarantee holds with each key that published controllers use, and with a remainder that is left to the LQR."""

import numpy as np
import pytest

import explicit_drmpc as ed
from explicit_drmpc.design import design_controller, formulate_problem
from explicit_drmpc.model import model_of
from explicit_drmpc.verify import verify_law
from tests.design.plants import boundary_points, double_integrator, random_problem, worst_excess

pytestmark = pytest.mark.filterwarnings("ignore:A disturbance cannot be cancelled")

TRACKING = {"C": [[1, 0]], "lower": -8, "upper": 8}
WIND = {"E": [[0.25], [0]], "lower": -0.3, "upper": 0.5}  # it moves the position, where the input acts least
FEATURES = {
    "change": {"change": 1.0},
    "change alone": {"change": 1.0, "R": None},
    "output": {"Q": None, "output": 1.0, "tracking": TRACKING},
    "control horizon": {"horizon": 10, "control_horizon": 2},
    "one move": {"horizon": 10, "control_horizon": 1},
    "long deadbeat horizon": {"horizon": 2, "deadbeat_horizon": 6},
    "soft": {"output_set": {"C": [[0, 1]], "lower": -1, "upper": 1, "soft": 10.0}, "control_horizon": 2},
    "hard output": {"output_set": {"C": [[1, 1]], "lower": -8, "upper": 9}},
    "operating point": {
        "operating_point": {"state": [50, 0], "input": 7},
        "state_set": ([40, -3], [60, 3]),
        "input_set": (3, 11),
    },
    "measured, creeping": {"measured": WIND | {"change": 0.02}},
    "measured, jumping": {"measured": WIND},
    "measured, with tracking": {"measured": WIND | {"change": 0.02}, "tracking": TRACKING, "horizon": 2},
    "measured, to a point": {"measured": WIND | {"change": 0.02}, "terminal": "origin"},
    "measured, constant": {"measured": WIND | {"change": 0}},
    "measured, constant in float32": {"measured": WIND | {"change": 0}, "precision": "float32"},
    "measured, partly constant": {"measured": WIND | {"E": [[0.25, 0.1], [0, 0.1]], "change": [0, 0.02]}},
    "measured, one move": {"measured": WIND, "horizon": 1},
}


@pytest.mark.parametrize("feature", FEATURES)
def test_a_robust_example_is_certified_and_keeps_its_hard_limits(feature):
    problem = double_integrator(**{"horizon": 3} | FEATURES[feature])
    law = ed.compile_law(problem)
    verification = verify_law(law)
    assert verification.certified, str(verification)
    excess = worst_excess(problem, (law.design, law.controller().evaluate), runs=6)
    assert -1e-3 < excess < 1e-8, "the loop should ride its limits, and not pass them"


@pytest.mark.parametrize(
    "method", [{}, {"deadbeat": "joint"}, {"method": "online-drmpc"}, {"method": "adf"}, {"method": "tube"}]
)
@pytest.mark.parametrize("seed", [1, 2, 3, 6])
@pytest.mark.slow
def test_every_method_withstands_all_the_keys_at_once(method, seed):
    plain, rng = random_problem(seed), np.random.default_rng(seed)
    n = len(plain.A)
    problem = plain.replace(
        **method,
        change=0.5,
        control_horizon=2,
        deadbeat_horizon=None,
        tube_accuracy=0.1,
        tracking={"C": rng.normal(size=(1, n)), "lower": -1, "upper": 2} if seed % 2 else None,
        measured={"E": 0.02 * rng.normal(size=(n, 2)), "lower": [-1, 0.2], "upper": [1, 1], "change": [np.inf, 0.05]},
        output_set={"C": rng.normal(size=(1, n)), "upper": 0.5, "soft": 3.0},
    )
    assert worst_excess(problem, ed.ImplicitController(problem), runs=2, steps=12, seed=seed) < 1e-8


def test_nominal_mpc_is_not_safe_under_the_same_measured_disturbance():
    problem = double_integrator(measured=WIND, disturbance=None, horizon=3, method="nominal")
    assert worst_excess(problem, ed.ImplicitController(problem), runs=6) > 1e-3


def test_a_measured_disturbance_that_creeps_takes_less_from_the_limits_than_one_that_jumps():
    creeping, jumping = (formulate_problem(double_integrator(measured=WIND | more)) for more in ({"change": 0.01}, {}))
    assert creeping.tightening.share < jumping.tightening.share / 2


def test_a_constant_measured_disturbance_needs_a_steady_state_at_each_of_its_values():
    problem = double_integrator(measured=WIND | {"lower": -5, "upper": 4, "change": 0}, horizon=3)
    with pytest.raises(ed.NoController, match=r"state limit x2 ≤ 3(.|\n)*narrow \[measured\]"):
        design_controller(problem)
    assert "the steady state breaks x2 ≤ 3, x2 ≥ -3." in design_controller(problem.replace(method="nominal")).notices[0]


def test_a_disturbance_that_the_lqr_can_withstand_unmeasured_is_withstood_when_measured():
    gusts = {"E": [[0.25], [0]], "lower": -1, "upper": 1}
    assert design_controller(double_integrator(disturbance=gusts, method="adf")).budget.used.any()
    problem = double_integrator(disturbance=None, measured=gusts)
    controller = ed.ImplicitController(problem)
    assert "leaves an offset" in controller.design.notices[0] and worst_excess(problem, controller) < 1e-8


def test_a_constant_measured_disturbance_leaves_no_offset():
    problem = double_integrator(measured=WIND | {"change": 0.02}, tracking=TRACKING)
    controller, x = ed.ImplicitController(problem), np.zeros(2)
    for _ in range(120):
        x = problem.A @ x + problem.B @ controller([*x, 4.0, 0.5]) + problem.measured.E @ [0.5]
    assert x == pytest.approx([4.0, -0.5], abs=1e-6)


@pytest.mark.parametrize("terminal", ["none", "cost"])
def test_without_a_terminal_set_the_next_state_keeps_the_limits_and_no_more_is_promised(terminal):
    problem = double_integrator(terminal=terminal, horizon=2)
    verification, loop = verify_law(law := ed.compile_law(problem)), model_of(problem)
    assert verification.ok and not verification.certified and "no terminal set" in str(verification)
    for x in boundary_points(law.design, 12, np.random.default_rng(0)):
        following = loop.A @ x + loop.B @ law.controller()(x)
        assert np.all((loop.C @ following + loop.uncertainty.support(loop.C) <= loop.b)[loop.C.any(axis=1)])


@pytest.mark.parametrize(
    "changes",
    [{"method": "online-drmpc", "deadbeat_horizon": 2}, {"output_set": {"C": [[0, 1]], "upper": 0.1, "soft": 1.0}}],
)
def test_a_plan_that_the_terminal_point_fixes_is_the_deadbeat_law_although_other_variables_are_free(changes):
    problem, x = double_integrator(terminal="origin", horizon=2, **changes), np.array([-0.1, 0.05])
    A, B = problem.A, problem.B
    inputs = np.linalg.solve(np.hstack([A @ B, B]), -A @ A @ x)
    assert ed.ImplicitController(problem)(x) == pytest.approx(inputs[:1])


def test_a_stable_part_that_no_input_reaches_is_left_to_settle():
    problem = double_integrator().replace(A=[[1, 0.3], [0, 0.5]], B=[[0.2], [0]], horizon=3)
    assert "leaves the rest to the LQR" in design_controller(problem).notices[0]
    assert verify_law(ed.compile_law(problem)).certified


def test_a_deadbeat_horizon_beyond_the_horizon_takes_less_of_the_input():
    def used(steps):
        budget = design_controller(double_integrator(horizon=2, deadbeat_horizon=steps, R=10)).budget
        return budget.used[budget.names.index("u1 ≤ 4")]

    assert used(10) < used(2) / 3


@pytest.mark.slow
def test_several_causes_are_withstood_together_and_told_apart_when_they_do_not_fit():
    corners = {"A": [[[1, 0.25], [0, 1]]] * 2, "B": [[[0.03], [0.24]], [[0.0325], [0.26]]]}
    problem = double_integrator(sensor=(-0.02, 0.02), uncertainty=corners, delay=1, precision="float32")
    assert worst_excess(problem, ed.ImplicitController(problem)) < 1e-8
    with pytest.raises(
        ed.NoController, match=r"sensor's noise(.|\n)*\(noise [\d.]+, .*model error(.|\n)*a better sensor"
    ):
        design_controller(problem.replace(sensor=(-0.5, 0.5)))
