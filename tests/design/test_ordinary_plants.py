"""Other people's plants, and small problems of the kinds that floating point finds hard."""

import re
import tomllib
from types import SimpleNamespace

import numpy as np
import pytest

import explicit_drmpc as ed
from explicit_drmpc.design import design_controller
from explicit_drmpc.export import export_law
from explicit_drmpc.verify import verify_law
from tests.design.plants import double_integrator, worst_excess
from tests.export.host import Library, stored
from tests.support import ROOT

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]


def from_file(name):
    return ed.Problem.from_file(ROOT / "tests" / f"{name}.toml")


def certified(problem):
    verification = verify_law(law := ed.compile_law(problem))
    assert verification.certified, str(verification)
    return law


def refusal(problem, kind=ed.NoController):
    with pytest.raises(kind) as caught:
        design_controller(problem)
    return str(caught.value)


def with_suggested_section(problem, message):
    """The problem, with the section that the message prints."""
    section = tomllib.loads(re.search(r"^ *\[(domain|constraints\.state)\]\n( *\w+ = .*\n?)+", message, re.M)[0])
    return problem.replace(
        **{"domain": section["domain"]} if "domain" in section else {"state_set": section["constraints"]["state"]}
    )


@pytest.mark.parametrize("name", ["buck", "cstr", "dcservo", "building", "maglev"])
def test_a_published_plant_becomes_certified_float32_c_that_keeps_its_limits(name, tmp_path):
    problem = from_file(f"plants/{name}")
    law = certified(problem := problem.replace(horizon=3) if name == "building" else problem)
    assert name != "maglev" or "which the plant cannot leave" in law.design.notices[0]
    export = export_law(law, tmp_path, to="c", name="law")
    assert export.certified and export.dtype == "float32", export.reason
    library = Library(export, "-O0")

    def evaluate(arguments):
        u, status = library.run(stored(export, arguments))
        return SimpleNamespace(u=u * export.input_scale + export.input_origin, inside=status == 0)

    assert worst_excess(problem, (law.design, evaluate), runs=30, steps=100, inwards=1e-5) <= 0


def test_a_target_on_a_limit_is_inside_with_no_input():
    law = certified(from_file("faults/zero_on_a_limit"))
    assert law.controller()(np.zeros(4)) == pytest.approx([0], abs=1e-6)


def test_a_target_on_a_limit_that_no_plan_reaches_is_refused_with_a_remedy():
    problem = from_file("faults/zero_on_a_limit").replace(horizon=1)
    assert "the target lies on the limit u1 ≥ 0" in refusal(problem)
    assert ed.ImplicitController(problem.replace(terminal="cost", domain=(-1, 1)))(np.zeros(4)) == pytest.approx([0])


@pytest.mark.parametrize("name", ["no_state_limits", "fast_sampling"])
def test_a_plant_with_few_state_limits_is_certified(name):
    certified(from_file(f"faults/{name}"))


def test_the_cut_of_a_long_feasible_set_is_announced_and_changes_no_input():
    problem = from_file("plants/maglev").replace(precision="float64")
    cut, whole = ed.ImplicitController(problem), ed.ImplicitController(problem.replace(domain=(-30, 30)))
    assert (
        re.search(r"reaches current = 1.3e\+07.*cannot leave", cut.design.notices[0]) and cut.design.qp.upper.max() < 30
    )
    states = np.random.default_rng(0).uniform(-1, 1, (200, 4)) * [0.01, 1e-3, 0.02, 0.03]
    ours, theirs = cut.evaluate(states), whole.evaluate(states)
    assert np.array_equal(ours.inside, theirs.inside) and np.abs(ours.u[ours.inside]).max() > 4.6
    assert ours.u[ours.inside] == pytest.approx(theirs.u[ours.inside], abs=1e-5)


@pytest.mark.parametrize(
    ("fields", "direction", "section"),
    [
        ({"A": [[1, 0], [0, 0.5]], "B": [0.2, 0.3], "Q": [1, 0]}, "along x2", "[domain]"),
        ({"A": [[0.6, 0.6], [0.5, 0.5]], "B": [0.2, 0.1]}, "(x1, x2) = (1, -1)", "[domain]"),
        ({"tracking": {"C": [[1, 0]], "lower": -5, "upper": 5}}, "along x1", "[constraints.state]"),
        ({"input_set": None}, "unbounded", "[constraints.state]"),
    ],
)
def test_an_unbounded_feasible_set_is_named_and_the_printed_section_gives_a_certified_table(fields, direction, section):
    problem = double_integrator(state_set=None, horizon=2).replace(**fields)
    message = refusal(problem, ed.BadInput)
    assert direction in message.replace("(-1, 1)", "(1, -1)") and f"\n{section}\n" in message
    certified(with_suggested_section(problem, message))


def test_rounding_that_grows_with_a_long_feasible_set_is_answered_with_state_limits():
    problem = from_file("plants/dcservo").replace(precision="int16", horizon=4)
    message = refusal(problem)
    assert message.startswith('No controller exists: the margin for precision = "int16"')
    assert design_controller(with_suggested_section(problem, message)).state_margin.all()


def test_a_mode_that_the_input_barely_reaches_is_left_to_settle():
    problem = from_file("plants/building")
    controller = ed.ImplicitController(problem)
    assert np.all(controller.design.budget.used < 0.3 * controller.design.budget.available)
    assert controller.evaluate([[1.5, -1, 10, 0.5]]).inside.all()
    assert worst_excess(problem, controller, steps=60) <= 0


def test_an_open_choice_of_sequences_is_made_announced_and_stored():
    assert design_controller(from_file("faults/fast_sampling")).choices == {"deadbeat": "joint"}
    with pytest.warns(UserWarning, match='deadbeat = "joint" is used'):
        law = certified(double_integrator(disturbance=(-0.33, 0.33)))
    assert law.problem.deadbeat == "joint"
    assert design_controller(law.problem).budget.used == pytest.approx(law.design.budget.used)


def test_a_limit_through_the_target_is_the_first_thing_said_and_the_offered_gap_works():
    problem = from_file("faults/refuse_limit_through_origin")
    message = refusal(problem)
    assert "gap error ≥ 0 passes through the target, so no disturbance can be tolerated" in message.splitlines()[0]
    assert "float32" not in message
    gap = float(re.search(r"keep the target ([\d.]+) inside", message)[1])
    assert design_controller(problem.replace(state_set=([-gap, -np.inf, -np.inf], np.inf))).budget.used.any()


@pytest.mark.parametrize("settings", [{"deadbeat": "joint"}, {"tracking": {"C": [[1, 0]], "lower": -5, "upper": 5}}])
def test_a_limit_of_1e12_is_as_good_as_none(settings):
    huge, none = (
        double_integrator(state_set=([-1, -3], [far, 3]), domain=(-9, 9), **settings) for far in (1e12, np.inf)
    )
    ours, theirs = (design_controller(problem).budget for problem in (huge, none))
    assert ours.used[1:] == pytest.approx(theirs.used, rel=1e-4)
    assert ed.ImplicitController(huge).evaluate(np.zeros((1, len(huge.argument_labels)))).inside.all()


@pytest.mark.parametrize("method", ["drmpc", "nominal", "adf"])
@pytest.mark.parametrize("dt", [1e-3, 1e-4])
def test_a_plant_sampled_far_faster_than_it_moves_gets_a_small_terminal_set(dt, method):
    disturbance = None if method == "nominal" else {"E": [0, dt], "lower": -0.05, "upper": 0.05}
    fields = {"state_set": (-1, 1), "input_set": (-1, 1), "disturbance": disturbance, "Q": 1, "R": 10, "horizon": 2}
    law = certified(ed.Problem([[0, 1], [-1, -0.1]], [0, 1], dt=dt, continuous=True, method=method, **fields))
    assert len(law.design.qp.b) < 150 and law.volume > 1.5


def test_the_region_of_attraction_of_a_long_thin_set_is_found():
    region = ed.region_of_attraction(from_file("plants/dcservo").replace(horizon=4), axes=[0, 1, 2, 3])
    assert region.contains([5, 0, 100, 0]) and not region.contains([5, 0, 0, 0]) and 0 < region.volume() < np.inf


# Two of the jMPC Toolbox's examples (J. Currie), the second after J. A. Rossiter. The limits on u itself are ours.
JMPC = {
    "oscillator": {
        "A": [[-2 / 7, -10 / 7], [1, 0]],
        "B": [1, 0],
        "dt": 0.1,
        "tracking": {"C": [0, 20 / 7], "lower": 0, "upper": 1},
        "output_set": {"upper": 2},
        "rate_set": (-0.2, 0.2),
        "horizon": 8,
        "control_horizon": 3,
    },
    "rossiter": {
        "A": [[0.6, -0.4, 0.2], [1, 0.4, 0.4], [0.8, 1, 0.4]],
        "B": [[0.2, 0.15], [0, -0.5], [0, 0.05]],
        "dt": 0.5,
        "tracking": {"C": [[1, -2.2, 1.12], [0, 1, 1]], "lower": 0, "upper": 1.5},
        "output_set": {"upper": 1.6, "soft": 1e3},
        "horizon": 10,
        "control_horizon": 5,
    },
}


@pytest.mark.parametrize("name", JMPC)
def test_only_the_states_are_called_unbounded_where_the_input_has_limits(name):
    fields = {"input_set": (-5, 5), "output": 1, "change": 1, "method": "nominal", "terminal": "none"}
    problem = ed.Problem(**JMPC[name], **fields, continuous=True, precision="float32")
    message = refusal(problem, ed.BadInput)
    assert "previous" not in message and "reference" not in message
    qp = design_controller(with_suggested_section(problem, message)).qp
    assert np.abs(np.r_[qp.lower, qp.upper]).max() < 1e3
