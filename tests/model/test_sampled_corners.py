"""A measured disturbance enters a continuous plant through each corner model's own dynamics."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import cont2discrete

import explicit_drmpc as ed
from explicit_drmpc.simulation import simulate
from explicit_drmpc.verify import verify_law

DT, RATES, LOAD = 0.5, (0.8, 1.2), 1.05


def tank(**changes):
    """dx/dt = −a x + u + v."""
    fields = {
        "measured": {"E": [1], "lower": -LOAD, "upper": LOAD},
        "uncertainty": {"A": [[[-rate]] for rate in RATES]},
        "state_set": (-1, 1),
        "input_set": (-0.35, 0.35),
        "terminal": "none",
        "shield": True,
    }
    return ed.Problem([[-1]], [[1]], continuous=True, dt=DT, Q=1, R=100, horizon=3, **fields | changes)


@functools.cache
def tank_law():
    return ed.compile_law(tank(input_set=(-0.45, 0.45)))


def test_each_corner_has_its_own_sampled_e():
    problem = tank()
    exact = [(1 - np.exp(-rate * DT)) / rate for rate in RATES]
    assert problem.uncertainty.E[:2].ravel() == pytest.approx(exact)
    assert np.array_equal(ed.Problem.from_dict(problem.to_dict()).uncertainty.E, problem.uncertainty.E)
    assert not problem.replace(measured=None).uncertainty.E.size


@pytest.mark.long
def test_the_limit_holds_on_the_slowest_continuous_corner():
    law = tank_law()
    running, x, decay = law.controller().start([0]), 0.0, np.exp(-RATES[0] * DT)
    for _ in range(100):
        x = decay * x + (1 - decay) / RATES[0] * (running.step([x], measured=[LOAD])[0] + LOAD)
        assert x <= 1
    assert x > 0.95 and verify_law(law).certified and simulate(law).ok


@pytest.mark.slow
def test_verify_rejects_a_table_whose_corners_of_e_were_widened():
    law = tank_law()
    corners = law.problem.uncertainty
    worse = law.problem.replace(uncertainty=replace(corners, E=1.1 * corners.E))
    assert not verify_law(replace(law, problem=worse)).ok


def test_corners_of_e_need_a_measured_disturbance():
    with pytest.raises(ed.BadInput, match=r"uncertainty\.E .* no \[measured\]"):
        tank(measured=None, uncertainty={"E": [[[1]], [[2]]]})


@pytest.mark.parametrize("units", [(1, 1), (1e-4, 1e5), (1e5, 1e-4), (1e-7, 1e7)])
def test_the_corners_of_e_do_not_depend_on_units(units):
    def spring(stiffness):
        return np.array([[0, 1], [-stiffness, -1]])

    T, back, force = np.diag(units), np.diag(1 / np.array(units)), np.array([[0], [1]])
    A, *corners = (T @ spring(stiffness) @ back for stiffness in (4, 3, 5))
    sections = {"measured": {"E": T @ force, "lower": -1, "upper": 1}, "uncertainty": {"A": corners}}
    problem = ed.Problem(A, T @ force, continuous=True, dt=DT, Q=1, R=1, horizon=3, **sections)
    for stiffness, E in zip((3, 5), problem.uncertainty.E[:2], strict=True):
        assert back @ E == pytest.approx(cont2discrete((spring(stiffness), force, force.T, 0), DT)[1], rel=1e-10)
