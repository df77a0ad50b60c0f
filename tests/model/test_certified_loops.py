"""Compiled tables with sensors, delay and model error: their certificate, and their closed loop on the true plant."""

import json
from dataclasses import replace

import numpy as np
import pytest

from explicit_drmpc import BadInput, Law, Problem, compile_law
from explicit_drmpc.verify import _loop, verify_law
from lookup import storage
from tests.lookup.tables import text
from tests.model.plants import CART, GAINS, POSITION, PROBLEMS, law_of, run_loop
from tests.support import ROOT

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_true_state_keeps_its_limits(name):
    law, problem = law_of(name), PROBLEMS[name]
    result, model, n = verify_law(law), law.model, len(problem.A)
    assert result.ok and result.certified
    core = law.controller().core
    x0 = np.random.default_rng(0).uniform(*problem.state_set.bounding_box(), (1500, n))
    run = run_loop(model, lambda theta: core.step(theta, theta[:, :0])[:2], x0, 60)
    excess = (run.x @ problem.state_set.A.T - problem.state_set.b).max(axis=2)
    covered = run.inside[0] & (excess[: problem.delay] <= 0).all(axis=0)
    assert covered.sum() > 200 and run.inside[:, covered].all()
    assert -1 < excess[problem.delay :, covered].max() <= 1e-8
    assert problem.input_set.contains(run.u).all()


def test_a_shield_keeps_the_true_state_near_a_domain_that_bounds_the_model_error():
    drag = {"A": [CART.A + np.diag([0, change]) for change in (-0.005, 0.005)]}
    own = {"method": "nominal", "terminal": "none", "shield": True, "domain": ([-20, -5], [20, 5]), "state_set": None}
    law = compile_law(CART.replace(uncertainty=drag, sensor=POSITION, delay=1, **own))
    assert verify_law(law).certified
    core, x0 = law.controller().core, np.random.default_rng(0).uniform([-19, -4], [19, 4], (500, 2))
    run = run_loop(law.model, lambda theta: core.step(theta, theta[:, :0])[:2], x0, 80)
    assert run.inside[0].sum() > 200 and run.inside[:, run.inside[0]].all()
    assert np.all(np.abs(run.x[1:, run.inside[0]]) <= law.model.estimation.argument_error + np.array([20, 5]))


def widen(section, *keys):
    def change(document):
        document[section] |= {key: (1.5 * np.array(document[section][key])).tolist() for key in keys}

    return change


WORSE = {
    "noise": widen("sensor", "lower", "upper"),
    "gain": widen("observer", "gain"),
    "first estimate": widen("observer", "initial_error"),
    "delay": lambda document: document["system"].update(delay=3),
    "corners": lambda document: document["uncertainty"].update(B=[(k * CART.B).tolist() for k in (0.85, 1.1)]),
}


@pytest.mark.parametrize("what", WORSE)
def test_a_table_is_rejected_if_what_it_stores_is_made_worse(what, tmp_path):
    law_of("all").save(tmp_path / "table.h5")
    arrays = dict(storage.read(tmp_path / "table.h5"))
    document = json.loads(arrays["problem"].tobytes())
    WORSE[what](document)
    storage.write(tmp_path / "table.h5", arrays | {"problem": text(document)})
    assert not verify_law(Law.load(tmp_path / "table.h5")).certificate.safe


def test_every_number_of_the_stored_loop_counts():
    law = law_of("all")
    for side in ("before", "after"):
        stages = getattr(law.loop, side)
        for i, stage in enumerate(stages):
            changes = [{"upper": np.minimum(stage.upper, 1.0)}]
            changes += [
                {"matrix": stage.matrix + 1e-4 * one.reshape(stage.matrix.shape)} for one in np.eye(stage.matrix.size)
            ]
            for change in changes:
                altered = replace(law.loop, **{side: (*stages[:i], replace(stage, **change), *stages[i + 1 :])})
                assert not _loop.check_loop(replace(law, stored_loop=altered))[0].passed


def test_a_table_of_the_first_format_cannot_claim_a_sensor(tmp_path):
    compile_law(CART).save(tmp_path / "table.h5")
    arrays = dict(storage.read(tmp_path / "table.h5"))
    assert storage.version_of(arrays) == 1
    storage.write(tmp_path / "table.h5", arrays | {"problem": text(PROBLEMS["noise"].to_dict())})
    with pytest.raises(BadInput, match="does not fit the format"):
        Law.load(tmp_path / "table.h5")


@pytest.mark.parametrize(
    ("fault", "check"),
    [
        (lambda model: {"uncertainty": model.uncertainty.mapped(0.999 * np.eye(2))}, "true state"),
        (lambda model: {"reserved": {cause: 0.999 * lost for cause, lost in model.reserved.items()}}, "true state"),
        (lambda model: {"model_error": model.model_error.scaled(0.999)}, "model error"),
        (lambda model: {"model_error": None}, "model error"),
    ],
)
def test_the_proof_does_not_take_the_model_s_bounds_on_trust(fault, check, monkeypatch):
    law = law_of("all")
    monkeypatch.setattr(Law, "model", replace(law.model, **fault(law.model)))
    assert [found.name for found in _loop.check_loop(law) if not found.passed] == [check]


@pytest.mark.slow
def test_behind_a_shield_the_model_error_is_bounded_on_the_whole_domain(monkeypatch):
    """A first state may be inside although it is not in the invariant set."""
    drag = {"A": [CART.A + sign * 0.002 * np.outer([0, 1], [1, 1]) for sign in (-1, 1)]}
    band = {"A": [[1, 1], [-1, -1]], "b": [1.5, 1.5], "lower": -6, "upper": 6}
    law = compile_law(CART.replace(state_set=None, input_set=(-2, 2), domain=band, uncertainty=drag, shield=True))
    assert verify_law(law).certified
    # With an invariant set of half the size, a reserve for less than the domain would seem to do.
    monkeypatch.setitem(vars(law), "feasible", law.feasible * [1, 1, 0.5])
    monkeypatch.setattr(Law, "model", replace(law.model, model_error=law.model.model_error.scaled(0.9)))
    assert [found.name for found in _loop.check_loop(law) if not found.passed] == ["model error"]


SERVO = CART.replace(
    horizon=3,
    state_set=([-10, -5], [10, 5]),
    disturbance={"E": CART.B, "lower": -1, "upper": 1},
    tracking={"C": [1, 0], "lower": -4, "upper": 4},
    observer={"offset_free": True},
)


def follow(law, references, load, gain=1.0):
    """The true positions under a constant load and gain error."""
    problem, x, positions = law.problem, np.zeros(2), []
    running, pending = law.controller().start(x), [np.zeros(1)] * problem.delay
    for reference in references:
        pending.append(running.step(x if problem.sensor is None else problem.sensor.C @ x, reference))
        x = problem.A @ x + problem.B @ (gain * pending.pop(0) + load)
        positions.append(x[0])
    return np.array(positions)


@pytest.mark.parametrize(
    "changes",
    [{}, {"sensor": POSITION | {"lower": -1e-3, "upper": 1e-3}, "delay": 1, "uncertainty": GAINS, "horizon": 5}],
    ids=["state", "all"],
)
def test_the_offset_vanishes_even_at_the_end_of_the_reference_s_range(changes):
    law = compile_law(SERVO.replace(**changes))
    assert verify_law(law).certified
    for load, gain in [(1, 1), (-1, 0.9 if changes else 1)]:
        positions = follow(law, [4] * 300 + [-4] * 300, load, gain)
        assert np.abs(positions[[299, -1]] - [4, -4]).max() < 1e-3 and np.abs(positions).max() < 4.4
    assert abs(follow(compile_law(law.problem.replace(observer=None)), [0] * 200, 1)[-1]) > 0.1


def test_a_state_that_the_cost_does_not_see_need_not_come_to_rest():
    """The gap grows for ever, as the car is asked to go slower than the one ahead."""
    problem = Problem.from_file(ROOT / "data" / "examples" / "cruise.toml").replace(observer={"offset_free": True})
    point, x = problem.origin.state, np.zeros(3)
    running = compile_law(problem).controller().start(point)
    for _ in range(400):
        x = problem.A @ x + problem.B @ (running.step(point + x, reference=19, measured=20) + 0.2)
    assert point[1] + x[1] == pytest.approx(19, abs=1e-6)


def test_nothing_winds_up_while_a_limit_holds_the_output_back():
    law = compile_law(SERVO.replace(state_set=([-10, -5], [2, 5])))
    brief, long = (follow(law, [4] * held + [0] * 200, 1)[held:] for held in (150, 1500))
    assert np.abs(long - brief).max() < 0.02 and abs(long[-1]) < 1e-3 and long.min() > -0.1
