import json
import re

import numpy as np
import pytest

import explicit_drmpc as ed
from explicit_drmpc.export import export_law
from explicit_drmpc.simulation import simulate
from explicit_drmpc.verify import verify_law
from tests.fit.closed_loop import compare_costs
from tests.fit.forcing import SEARCHES, allow_only
from tests.soak_plants import realistic_problem
from tests.support import ROOT, run_command

LIMITS = {"state_set": ([-20, -5], [20, 5]), "input_set": (-20, 20), "disturbance": (-0.05, 0.05)}


def cart(**changes):
    fields = {**LIMITS, "Q": 1, "R": 0.1, "horizon": 10, "precision": "float32"} | changes
    return ed.Problem([[1, 0.1], [0, 1]], [0.005, 0.1], **fields)


def published(name):
    return ed.Problem.from_file(ROOT / "tests" / f"{name}.toml").replace(precision="float32")


def assert_proved_and_safe(law, folder):
    verification, export = verify_law(law), export_law(law, folder)
    assert verification.certified and not verification.to_dict()["optimal"]
    assert export.certified and export.table_bytes <= (law.problem.budget or np.inf)
    assert simulate(law, disturbance="worst", steps=100).ok


def test_the_exact_table_is_taken_if_it_fits():
    law, exact = ed.compile_law(cart(), budget=32768), ed.compile_law(cart())
    assert law.summary()["kind"] == "exact"
    assert np.array_equal(law.tree.laws, exact.tree.laws)


def test_a_small_budget_gives_a_shielded_law_that_is_as_good(tmp_path):
    law = ed.compile_law(cart(), budget=500)
    assert_proved_and_safe(law, tmp_path)
    measured, facts = compare_costs(law, 10, 40), law.summary()
    assert facts["kind"] == "shielded" and not facts["memory"] and facts["settles"] and facts["region_kept"] > 0.99
    assert measured.started == 1 and measured.ratio < 1.01 and facts["cost_ratio"] == pytest.approx(1, abs=0.01)


@pytest.mark.slow
def test_the_smallest_budget_that_is_named_is_enough_and_one_less_is_not():
    with pytest.raises(ed.LimitReached, match="fits 20 bytes") as refusal:
        ed.compile_law(cart(), budget=20)
    smallest = int(re.search(r"--budget (\d+)", str(refusal.value))[1])
    assert ed.compile_law(cart(), budget=smallest).summary()["kind"] == "shielded"
    with pytest.raises(ed.LimitReached, match=f"--budget {smallest}"):
        ed.compile_law(cart(), budget=smallest - 1)


@pytest.mark.slow
def test_the_command_reports_what_it_measured(tmp_path):
    done = run_command(
        "compile", ROOT / "tests/plants/dcservo.toml", "-o", tmp_path / "t.h5", "--budget", "4 kB", "--json"
    )
    facts = json.loads(done.out)
    assert done.code == 0 and facts["kind"] == "shielded" and 0.99 < facts["cost_ratio"] < 1.01
    assert json.loads(run_command("info", tmp_path / "t.h5", "--json").out)["cost_ratio"] == facts["cost_ratio"]


VARIANTS = {
    "lopsided": {"input_set": (-6, 20), "disturbance": (-0.01, 0.05)},
    "rate": {"rate_set": (-6, 8), "disturbance": (-0.02, 0.02)},
    "mixed": {"mixed_set": {"A": [[0, 2, 1], [0, -2, -1]], "b": [20, 20]}},
    "out of reach": {"tracking": {"C": [1, 0], "lower": -30, "upper": 30}},
    "measured jumps": {"measured": {"E": [0.005, 0.1], "lower": -3, "upper": 4}},
    "measured drifts": {"measured": {"E": [0.005, 0.1], "lower": -8, "upper": 8, "change": 0.2}},
    "operating point": {"operating_point": {"state": [3, 0], "input": 4}, "input_set": (-10, 18)},
    "no input limit": {"input_set": None, "precision": "float64"},
    "int16": {"precision": "int16"},
    "int32": {"precision": "int32"},
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The best law")
@pytest.mark.parametrize("guard", SEARCHES)
@pytest.mark.parametrize("variant", VARIANTS)
def test_each_guard_takes_every_kind_of_problem(variant, guard, monkeypatch, tmp_path):
    allow_only(monkeypatch, guard)
    law = ed.compile_law(cart(**VARIANTS[variant]), budget=1500)
    assert_proved_and_safe(law, tmp_path)
    facts, memory = law.summary(), guard == "governor"
    assert facts["memory"] == memory and facts["settles"] and facts["cost_ratio"] < (1.25 if memory else 1.05)


@pytest.mark.long
def test_fast_sampling_keeps_the_states_that_can_stop(monkeypatch, tmp_path):
    allow_only(monkeypatch, "coarse shield", strides=(16,))
    chain = {"A": np.eye(3, k=1), "B": [0, 0, 1], "continuous": True, "dt": 0.002, "method": "nominal"}
    problem = ed.Problem(**chain, state_set=(-1, 1), input_set=(-1, 1), Q=1, R=1, horizon=2, terminal="cost")
    law = ed.compile_law(problem.replace(shield=True))
    assert_proved_and_safe(law, tmp_path)
    # From x = 0 with the speed v and no acceleration, full jerk stops the chain within (2 v)^1.5 / 3, up to v = 0.5.
    assert law.controller().evaluate([[0.6, 0.5, 0], [0.7, 0.5, 0]]).inside.tolist() == [True, False]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_box_shrinks_until_rounding_leaves_a_set(monkeypatch, tmp_path):
    allow_only(monkeypatch, "coarse shield", strides=(128,))
    with pytest.warns(UserWarning, match="takes only .* of the implicit controller's feasible set"):
        law = ed.compile_law(realistic_problem(88), budget=32768)
    assert_proved_and_safe(law, tmp_path)
    assert law.summary()["region_kept"] > 0.1 and law.summary()["cost_ratio"] < 1.01


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:The best law")
def test_a_governor_for_a_weak_input_plans_with_a_gentler_gain(monkeypatch, tmp_path):
    allow_only(monkeypatch, "governor", plan_shapes=((), (0, 1)), paces=(0.08,), corrections=(2,), plan_widths=())
    spring = {"A": [[0, 1], [-1, -0.01]], "B": [0, 1], "continuous": True, "dt": 0.5, "disturbance": (-1e-3, 1e-3)}
    problem = ed.Problem(**spring, state_set=(-4, 4), input_set=(-0.3, 0.3), Q=1, R=0.1, horizon=40)
    law = ed.compile_law(problem.replace(precision="float32"), budget=2000)
    assert_proved_and_safe(law, tmp_path)
    assert compare_costs(law, 10, 10).started >= 0.9


@pytest.mark.long
def test_a_fitted_law_is_repeatable_and_exactly_linear_near_rest():
    problem = published("cases/two_masses")
    law, again = (ed.compile_law(problem, budget=8192, jobs=jobs) for jobs in (1, 2))
    assert len(law.shielding.proposal.layers) > 1
    states = np.random.default_rng(0).uniform(-1, 1, (200, 4))
    assert np.array_equal(law.controller().evaluate(states).u, again.controller().evaluate(states).u)
    near = states / 100
    assert law.controller().evaluate(near).u == pytest.approx(
        ed.ImplicitController(problem).evaluate(near).u, abs=1e-12
    )


@pytest.mark.slow
@pytest.mark.parametrize(("name", "steps"), [("cstr", 40), ("dcservo", 100), ("afti16", 40)])
def test_published_plants_cost_and_settle_as_the_implicit_controller_does(name, steps, tmp_path):
    law = ed.compile_law(published(f"plants/{name}"), budget=32768)
    assert_proved_and_safe(law, tmp_path)
    measured = compare_costs(law, 8, steps)
    assert measured.ratio < 1.05 and measured.offset < 1e-3


@pytest.mark.slow
def test_the_time_limit_ends_the_search():
    with pytest.raises(ed.LimitReached, match="time limit"):
        ed.compile_law(published("plants/heli"), budget=32768, time_limit=1)


@pytest.mark.slow
@pytest.mark.parametrize("changes", [{"shield": True}, {"delay": 1, "budget": 300}])
def test_int32_resolves_a_small_range_about_a_large_operating_point(changes, tmp_path):
    pressures = (101300.1, 101340.7)
    problem = ed.Problem(
        [[0.95]],
        [[0.4]],
        operating_point={"state": 101325.3, "input": 1500.1},
        state_set=pressures,
        input_set=(1496.7, 1503.3),
        rate_set=(-0.7, 0.7),
        disturbance=(-0.05, 0.05),
        tracking={"C": [1], "lower": pressures[0], "upper": pressures[1]},
        output=10,
        R=0.01,
        horizon=3,
        precision="int32",
        **changes,
    )
    law = ed.compile_law(problem)
    assert verify_law(law).certified and export_law(law, tmp_path).certified


@pytest.mark.slow
def test_no_tree_is_built_over_regions_with_too_many_vertices(tmp_path):
    """LinearMPC.jl's chain of five lags, each with a reference. Its 517 regions are in eleven dimensions."""
    chain = {"continuous": True, "dt": 1, "input_set": (-1, 1), "output_set": (-10, 10), "domain": (-10, 10)}
    chain |= {"tracking": {"C": np.eye(5), "lower": -10, "upper": 10}, "output": 1, "change": 1, "precision": "float32"}
    problem = ed.Problem(np.eye(5, k=-1) - np.eye(5), np.eye(5)[0], **chain, horizon=10, control_horizon=3)
    law = ed.compile_law(problem, budget="32 kB")
    assert law.summary()["kind"] == "shielded"
    assert_proved_and_safe(law, tmp_path)


def test_a_load_written_as_a_state_is_sent_to_the_section_that_takes_it(tmp_path):
    fields = {"input_set": (-1, 1), "R": 1, "horizon": 3, "method": "nominal", "terminal": "none", "shield": True}
    fields |= {"precision": "float32"}
    with pytest.raises(ed.NoController, match=r"no input can steer x2.*under \[measured\]"):
        ed.compile_law(ed.Problem([[1.1, 0.1], [0, 1]], [1, 0], Q=[1, 0], state_set=(-2, 2), **fields))
    load = {"E": [0.1], "lower": -2, "upper": 2}
    assert_proved_and_safe(
        ed.compile_law(ed.Problem(1.1, 1, Q=1, state_set=(-2, 2), measured=load, **fields)), tmp_path
    )
