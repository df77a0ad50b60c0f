"""Sensors, delay, model error, measured disturbances, soft limits and the operating point in the closed loop."""

import csv
import dataclasses
import json
import runpy
from types import SimpleNamespace

import numpy as np
import pytest

import explicit_drmpc as ed
from explicit_drmpc.export import export_law
from explicit_drmpc.model import model_of
from explicit_drmpc.simulation import Limits, simulate
from tests.simulation.plants import FEATURES, cart, cart_law, example, saved
from tests.support import ROOT, run_command

A, B = cart("plain").A, cart("plain").B


@pytest.mark.parametrize("feature", FEATURES)
def test_a_robust_table_keeps_its_hard_limits_and_its_error_bound(feature):
    run = simulate(cart_law(feature), steps=80)
    assert run.ok
    assert np.all(np.abs(run.x - run.problem.origin.state) <= np.array([4, 2]) + 1e-8)
    assert np.all(np.abs(run.x - run.estimate) <= (1e-12 if run.error_bound is None else run.error_bound))
    model = model_of(run.problem)
    stated = [name for name, kind in zip(model.names, model.kinds, strict=True) if kind != "previous input"]
    assert sorted(Limits.of(run.problem).names) == sorted(stated + [name for each in model.soft for name in each.names])


@pytest.mark.parametrize("feature", ["all", "measured", "moved"])
def test_the_online_solver_runs_the_same_loop_as_the_table(feature):
    table, solved = (
        simulate(source(feature), starts="rest", runs=3, steps=15, disturbance="vertex") for source in (cart_law, cart)
    )
    np.testing.assert_allclose(solved.u, table.u, atol=1e-6)
    assert simulate(cart(feature), runs=3, steps=15).ok


@pytest.mark.parametrize("feature", ["noise", "observer", "delay", "corners"])
def test_the_worst_case_breaks_a_table_that_was_designed_without_that_fault(feature):
    careless = ed.compile_law(
        cart("plain").replace(rate_set=cart(feature).rate_set, sensor=_exact(cart(feature).sensor))
    )
    starts = [[-3.5, 0], [3.5, 0]]
    options = {"starts": starts, "disturbance": "worst", "runs": 8}
    assert simulate(careless, **options).ok
    assert simulate(cart_law(feature), **options).ok
    assert simulate(cart_law(feature), controller=careless.controller(), **options).violations


def _exact(sensor):
    return sensor and {"C": sensor.C}


def test_the_true_plant_has_the_stated_delay_noise_and_models():
    run = simulate(cart_law("all"), runs=3)
    acting = np.pad(run.u, ((0, 0), (2, 0), (0, 0)))[:, :60]
    effect = run.x[:, 1:] - run.x[:, :-1] @ A.T - run.d
    np.testing.assert_allclose(effect[:, :2], 0, atol=1e-14)
    gains = effect[:, 2:] / (acting @ B.T)[:, 2:]
    np.testing.assert_allclose(np.abs(gains[:2] - 1), 0.05, atol=1e-6)
    assert gains[:2].min() < 1 < gains[:2].max()
    assert 0 < np.abs(gains[2] - 1).max() < 0.05
    noise = run.y[:, :, 0] - run.x[:, :, 0]
    np.testing.assert_allclose(np.abs(noise[:2]), 0.01)
    assert 0.005 < np.abs(noise[2]).max() < 0.01

    held = simulate(cart_law("all"), starts=[1, 0], corner=1, noise="none", disturbance="vertex", steps=10)
    np.testing.assert_allclose(held.x[0, 3:], held.x[0, 2:-1] @ A.T + 1.05 * held.u[0, :-3] @ B.T + held.d[0, 2:])
    assert np.array_equal(held.y[..., 0], held.x[..., 0])


def test_the_worst_noise_drives_the_estimate_near_its_bound():
    run = simulate(cart_law("observer"), disturbance="worst", steps=150)
    assert np.all(np.abs(run.x - run.estimate)[:, 20:].max(axis=(0, 1)) > 0.8 * run.error_bound)


@pytest.mark.slow
def test_a_constant_load_leaves_an_offset_unless_it_is_cancelled():
    options = {"starts": [0, 0], "reference": 2, "disturbance": "constant", "noise": "none", "steps": 400}
    free = simulate(cart_law("offset-free"), **options)
    assert np.allclose(np.abs(free.d), [0.001, 0.01])
    assert not np.diff(free.d, axis=1).any()
    assert free.x[0, -1, 0] == pytest.approx(2, abs=1e-6)
    assert abs(simulate(cart("offset-free").replace(observer=None), **options).x[0, -1, 0] - 2) > 0.01
    assert set(simulate(cart_law("offset-free"), steps=1).kinds) == {"worst", "vertex", "random", "constant"}


def test_a_measured_disturbance_moves_as_fast_as_it_may_and_no_faster():
    run = simulate(cart_law("measured"))
    moves = np.abs(np.diff(run.measured, axis=1))
    assert (moves.max(), np.abs(run.measured).max()) == pytest.approx((0.05, 0.5))
    assert moves.any(axis=1).all()
    pushes = (run.u + run.measured)[:, :-1] @ B.T
    np.testing.assert_allclose(run.x[:, 1:], run.x[:, :-1] @ A.T + pushes + run.d, atol=1e-13)

    ramp = np.linspace(0.5, 0, 11)
    given = simulate(cart_law("measured"), measured=ramp, steps=12)
    assert given.ok
    np.testing.assert_allclose(given.measured[:, :, 0], np.tile([*ramp, 0, 0], (24, 1)))
    for wrong, message in (([0, 0.2], "more than measured.change"), (0.6, "outside the bounds")):
        with pytest.raises(ed.BadInput, match=message):
            simulate(cart_law("measured"), measured=wrong)


def test_an_operating_point_only_shifts_the_runs():
    moved, unmoved = (simulate(cart_law(feature), disturbance="vertex", steps=20) for feature in ("moved", "unmoved"))
    np.testing.assert_allclose(moved.theta - [100, 0, 10, 100], unmoved.theta, atol=1e-7)
    np.testing.assert_allclose(moved.u - 10, unmoved.u, atol=1e-7)
    rest = simulate(cart_law("moved"), starts="rest", runs=1, reference=100, disturbance="none", steps=3)
    assert np.all(rest.theta == [100, 0, 10, 100])


def test_a_soft_limit_may_be_passed(tmp_path):
    result = run_command(
        "simulate", saved(cart_law("soft"), tmp_path), "--start", "3,0", "--disturbance", "none", "--json"
    )
    facts = json.loads(result.out)
    (limit,) = [limit for limit in facts["limits"] if limit["name"] == "lead ≤ 2"]
    assert (result.code, facts["violations"], limit["soft"], limit["violations"], limit["margin"]) == (
        0,
        0,
        True,
        0,
        -1,
    )
    assert facts["soft_exceeded"] > 0


@pytest.mark.slow
def test_a_design_without_a_terminal_set_is_told_why_it_fails():
    problem = ROOT / "data" / "examples" / "dcservo.toml"
    result = run_command("simulate", problem, "--runs", 3, "--steps", 20)
    assert result.code == 1
    assert "without a terminal set" in result.err
    run = simulate(example("dcservo"), starts="rest", runs=1, reference=1, steps=100)
    assert run.ok
    assert run.x[0, -1, 0] == pytest.approx(1, abs=0.01)


def test_the_command_shows_the_estimate(tmp_path):
    options = [
        "--csv",
        tmp_path / "runs.csv",
        "--steps",
        5,
        "--start",
        "1,0",
        "--disturbance",
        "0.001,0.01",
        "--corner",
        2,
    ]
    result = run_command("simulate", saved(cart_law("all"), tmp_path), *options)
    expected = simulate(cart_law("all"), steps=5, starts=[1, 0], disturbance=[0.001, 0.01], corner=1)
    assert result.out.splitlines()[-1].split()[::2] == ["speed", f"{expected.error_bound[1]:.4g}"]
    rows = list(csv.DictReader((tmp_path / "runs.csv").read_text(encoding="utf-8-sig").splitlines()))
    columns = {
        "speed": expected.x[0, :, 1],
        "estimate of speed": expected.estimate[0, :, 1],
        "sample of position": expected.y[0, :, 0],
    }
    for name, values in columns.items():
        assert [float(row[name]) for row in rows] == values.tolist()


@pytest.mark.parametrize("feature", ["all", "moved", "measured", "offset-free"])
def test_a_controller_with_start_and_step_gives_the_same_runs(feature):
    law = cart_law(feature)
    own, stepped = (simulate(law, runs=4, steps=20, controller=each) for each in (None, law.controller()))
    np.testing.assert_allclose(stepped.x, own.x, atol=1e-9)
    assert stepped.ok


@pytest.mark.parametrize(("feature", "precision"), [("all", "float32"), ("moved", "int16")])
def test_exported_python_runs_as_the_controller(tmp_path, feature, precision):
    law = ed.compile_law(cart(feature).replace(precision=precision))
    (file,) = export_law(law, tmp_path, to="python").files
    own, exported = (simulate(law, runs=6, steps=40, controller=each) for each in (None, runpy.run_path(str(file))))
    assert exported.ok
    assert 0 < np.abs(exported.u - own.u)[1:3].max() < 0.05


def test_a_controller_that_takes_only_a_first_state_starts_from_the_resting_input():
    law = cart_law("moved")
    plain = SimpleNamespace(start=lambda x0: law.controller().start(x0))
    run = simulate(law, runs=6, steps=10, controller=plain)
    assert run.ok
    assert np.all(run.theta[:, 0, 2] == 10)
    assert simulate(law, starts=[110, 0], steps=3, controller=plain).outside == 4
    with pytest.raises(ed.BadInput, match="takes no previous_input"):
        simulate(law, starts=[100, 0, 11], controller=plain)


def test_starts_keep_the_limits_until_the_first_input_acts_even_where_the_argument_forgets_the_state():
    limits = {"state_set": ([-1, -2], [1, 2]), "input_set": (-1, 1), "disturbance": (-0.01, 0.01)}
    problem = ed.Problem([[0, 1], [0, 0]], [0, 1], Q=1, R=1, horizon=3, delay=3, **limits)
    for source in (problem, ed.compile_law(problem)):
        run = simulate(source, runs=12, steps=8)
        assert run.ok
        assert np.abs(run.x[:, :2, 0]).max(axis=0) == pytest.approx([1, 1], abs=0.03)


def test_a_law_without_regions_runs():
    run = simulate(dataclasses.replace(cart_law("plain"), origin=None))
    assert run.ok
    assert not cart_law("plain").controller().evaluate(1.001 * run.x[:, 0]).inside.any()
