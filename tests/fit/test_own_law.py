"""`shield = true` around a controller that was tuned without a terminal set."""

import numpy as np
import pytest
from scipy.optimize import linprog

import explicit_drmpc as ed
from explicit_drmpc.simulation import simulate
from explicit_drmpc.verify import verify_law
from tests.fit.forcing import allow_only

A, B, PUSH = np.array([[1, 0.1], [0, 1]]), np.array([0.005, 0.1]), 0.01


def short_sighted(**changes):
    """It sees the wall two steps ahead, and needs twenty to stop."""
    limits = {"state_set": ([-2, -2], [2, 2]), "input_set": (-1, 1), "disturbance": ([0, -PUSH], [0, PUSH])}
    tuning = {"output": 10, "R": 0.01, "tracking": {"C": [1, 0], "lower": -1.9, "upper": 1.9}}
    return ed.Problem(A, B, **limits | tuning | changes, method="nominal", terminal="none", horizon=2)


STEPS = 40
POWERS = np.array([np.linalg.matrix_power(A, k) for k in range(STEPS + 1)])
FORCED = np.array([[POWERS[k - 1 - j] @ B * (j < k) for j in range(STEPS)] for k in range(STEPS + 1)])


def can_stop(x, spare):
    """Whether full braking keeps the limits, less `spare`, if the disturbance pushes ahead at every step."""
    drift = np.cumsum(np.vstack([np.zeros(2), POWERS[:-1, :, 1] * PUSH * (np.sign(x[1]) or 1.0)]), axis=0)
    free, rows = (POWERS @ x + drift).ravel(), FORCED.transpose(0, 2, 1).reshape(-1, STEPS)
    return linprog(np.zeros(STEPS), np.r_[rows, -rows], 2 - spare + np.r_[-free, free], bounds=(-1, 1)).status == 0


@pytest.fixture(scope="module")
def laws():
    with pytest.warns(UserWarning, match="correct, but not certified.*shield = true"):
        plain = ed.compile_law(short_sighted())
    return plain, ed.compile_law(short_sighted(shield=True))


def test_the_shield_gives_the_guarantee_that_the_law_lacks(laws):
    plain, shielded = laws
    assert not verify_law(plain).certified and verify_law(shielded).certified
    scenario = {"starts": [[-1.5, 0]], "reference": [1.9], "disturbance": "worst", "steps": 200}
    assert not simulate(plain, **scenario).ok
    assert simulate(shielded, **scenario).ok


@pytest.mark.slow
def test_the_law_is_untouched_wherever_its_input_was_safe(laws):
    theta = np.random.default_rng(0).uniform([-2, -2, -1.9], [2, 2, 1.9], (150, 3))
    plain, shielded = (law.controller().evaluate(theta) for law in laws)
    successors = theta[:, :2] @ A.T + plain.u * B
    safe = plain.inside & [all(can_stop(x + np.array([0, d]), 0.02) for d in (-PUSH, PUSH)) for x in successors]
    assert 50 < safe.sum() < 140
    assert shielded.inside[safe].all() and np.array_equal(shielded.u[safe], plain.u[safe])


def test_no_state_is_inside_from_which_the_cart_cannot_stop(laws):
    theta = np.random.default_rng(1).uniform([-2, -2, 0], [2, 2, 0], (100, 3))
    inside = laws[1].controller().evaluate(theta).inside
    assert 20 < inside.sum() < 95 and all(can_stop(x, 0.0) for x in theta[inside, :2])


def test_the_domain_is_kept_as_a_limit():
    law = ed.compile_law(short_sighted(shield=True, domain=([-1, -0.5], [2, 2])))
    runs = simulate(law, disturbance="worst", steps=150)
    assert verify_law(law).certified and runs.ok
    assert -1 <= runs.x[..., 0].min() < -0.99 and runs.x[..., 1].min() >= -0.5


@pytest.mark.slow
def test_a_governor_can_stand_in_for_the_shield(monkeypatch):
    allow_only(monkeypatch, "governor", plan_shapes=((0, 1),), paces=(0.2,), corrections=(2,))
    law = ed.compile_law(short_sighted(shield=True))
    assert law.summary()["memory"] and verify_law(law).certified
    assert simulate(law, starts=[[-1.5, 0]], reference=[1.9], disturbance="worst", steps=200).ok


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"input_set": (0, 1), "disturbance": None}, "no steady state strictly within its limits"),
        ({"measured": {"E": B, "lower": -0.5, "upper": 1, "labels": ["slope"]}}, "while slope = 1,"),
        ({"disturbance": ([0, -0.2], [0, 0.2])}, "No shield was found.*disturbance"),
    ],
)
def test_a_plant_that_cannot_be_held_is_refused_with_the_cause(changes, cause):
    with pytest.raises(ed.NoController, match=cause):
        ed.compile_law(short_sighted(shield=True, **changes))
