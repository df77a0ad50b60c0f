"""The generated C, from sensor to actuator, against the true plant."""

import numpy as np
import pytest

from explicit_drmpc import Problem, compile_law
from explicit_drmpc.export import export_law
from explicit_drmpc.verify import verify_law
from tests.export.host import Library, nearest
from tests.model.plants import TruePlant, law_of
from tests.support import ROOT

pytestmark = pytest.mark.slow


def started(law, folder, x0):
    """A function from samples and given values to inputs and statuses, all in the user's units."""
    export = export_law(law, folder, name="law")
    assert export.certified

    def stored(values, name):
        return nearest((values - export.origins[name]) / export.scales[name], export.dtype)

    step = Library(export).start(stored(x0, "x0"))

    def absolute(y, given):
        u, status = step(stored(y, "y"), stored(given, "given"))
        return u * np.array(export.scales["u"]) + export.origins["u"], status

    return export, absolute


def assert_limits_hold(law, folder, x0, steps, references=None):
    problem, estimation, rng = law.problem, law.model.estimation, np.random.default_rng(1)
    allowed = 0 if estimation is None or estimation.initial_error is None else estimation.initial_error
    plant = TruePlant(problem, x0 + allowed * rng.choice([-1, 1], x0.shape), seed=2)
    (export, step), covered = started(law, folder, x0), np.ones(len(x0), bool)
    reference, previous = np.zeros((len(x0), 0)), problem.origin.input
    for k in range(steps):
        if references is not None and k % 40 == 0:
            reference = rng.choice(references, (len(x0), 1))
        u, status = step(plant.sample(), np.hstack([reference, plant.v]))
        kept = problem.state_set.contains(plant.x, 0.0)
        covered &= (kept | (k >= problem.delay)) & ((status == 0) | (k > 0))
        assert not status[covered].any() and problem.input_set.contains(u, 0.0).all()
        assert k < problem.delay or kept[covered].all()
        assert problem.rate_set is None or problem.rate_set.contains(u - previous, 0.0)[covered].all()
        plant.advance(previous := u)
    assert covered.sum() * steps >= 1_000_000
    return export


@pytest.mark.parametrize(
    ("name", "precision"),
    [
        *((name, "float32") for name in ("position", "delay", "gains", "all", "room")),
        *(("all", precision) for precision in ("int32", "int16")),
        ("room", "int16"),
    ],
)
def test_a_million_steps_keep_every_limit(name, precision, tmp_path):
    law = law_of(name, precision=precision)
    x0 = law.model.origin[:2] + np.random.default_rng(0).uniform(law.tree.lower[:2], law.tree.upper[:2], (10_000, 2))
    assert_limits_hold(law, tmp_path, x0, 250)


def published(name, **changes):
    law = compile_law(Problem.from_file(ROOT / "tests" / "plants" / f"{name}.toml").replace(budget="32 kB", **changes))
    assert verify_law(law).certified
    return law


@pytest.mark.long
def test_the_servo_with_only_its_load_angle_measured(tmp_path):
    law = published("dcservo", sensor={"C": [1, 0, 0, 0], "lower": -1e-3, "upper": 1e-3})
    x0 = np.random.default_rng(0).uniform(-3, 3, (2500, 1)) * [1, 0, 20, 0]
    assert assert_limits_hold(law, tmp_path, x0, 400, [-5, 0, 5]).table_bytes <= 32768


def test_the_reactor_with_only_its_temperature_measured_has_no_offset(tmp_path):
    law = published("cstr", sensor={"C": [0, 1], "lower": -0.01, "upper": 0.01}, observer={"offset_free": True})
    assert assert_limits_hold(law, tmp_path, np.zeros((2500, 2)), 400, [-2, 0, 2]).table_bytes <= 32768
    problem, x = law.problem, np.zeros((6, 2))
    references, loads = np.array([[-2], [0], [2]] * 2), np.repeat([[-0.05], [0.05]], 3, axis=0)
    step = started(law, tmp_path, x)[1]
    for _ in range(300):
        x = x @ problem.A.T + step(x[:, 1:], references)[0] @ problem.B.T + loads @ problem.disturbance.E.T
    assert np.abs(x[:, 1:] - references).max() < 1e-4
