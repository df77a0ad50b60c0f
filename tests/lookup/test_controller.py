import dataclasses
import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

from lookup import Controller, OutsideDomain, _single, storage
from tests.lookup.tables import saturating, text
from tests.support import ROOT

CONTROLLER = Controller(saturating())


def test_a_batch_of_several_blocks_follows_the_formula():
    states = np.random.default_rng(0).uniform(-2.2, 2.2, (20_000, 2))
    given = states.copy()
    result = CONTROLLER.evaluate(states)
    x, y = states.T
    assert np.array_equal(result.inside, (abs(x) <= 2) & (abs(y) <= 1) & (abs(x + y) <= 2.5))
    assert np.array_equal(result.u[:, 0], np.clip(2 * x, -1, 1))
    assert np.array_equal(states, given)


@pytest.mark.parametrize("unpacked_rows", [0, 100])
def test_one_state_gives_the_same_bits_as_a_batch(monkeypatch, unpacked_rows):
    monkeypatch.setattr(_single, "SETTINGS", dataclasses.replace(_single.SETTINGS, max_unpacked_rows=unpacked_rows))
    controller = Controller(saturating(laws=[[[0.7, 0.3, 0.1]], [[0.1, -0.9, 0.6]]]))
    states = np.random.default_rng(1).uniform(-2.2, 2.2, (500, 2))
    result = controller.evaluate(states)
    for state, u in zip(states[result.inside], result.u[result.inside], strict=True):
        assert np.array_equal(controller(state), u)
    for state in states[~result.inside]:
        with pytest.raises(OutsideDomain, match="outside the feasible set"):
            controller(state)


@pytest.mark.parametrize(("edge", "outward"), [([2, 0], [1, 0]), ([0, -1], [0, -1]), ([-1.75, -0.75], [-1, -1])])
def test_rounding_beyond_the_boundary_is_inside_and_more_is_not(edge, outward):
    near, far = (np.add(edge, np.multiply(step, outward)) for step in (1e-10, 1e-8))
    assert CONTROLLER.evaluate([edge, near, far]).inside.tolist() == [True, True, False]
    assert CONTROLLER(near) == CONTROLLER(edge)
    with pytest.raises(OutsideDomain, match="outside the feasible set"):
        CONTROLLER(far)


@pytest.mark.filterwarnings("error")
def test_wild_states_get_a_finite_input_within_the_limits():
    controller = Controller(saturating(input_lower=[0.25], input_centre=[0.25]))
    result = controller.evaluate([[np.nan, 0], [1, np.inf], [-np.inf, np.nan], [1.7e308, -1.7e308], [-1e300, 0]])
    assert not result.inside.any()
    assert result.u[:, 0].tolist() == [0.25, 0.25, 0.25, 1, 0.25]
    for state in ([np.nan, 0], [0, np.nan], [0, -np.inf]):
        with pytest.raises(OutsideDomain, match="not finite"):
            controller(state)


def test_coupled_input_limits_hold_exactly_and_leave_allowed_inputs_alone():
    facets = np.array([[1.0, 3.0, 2.0], [-1.0, -1.0, -0.1]])  # the origin is not allowed
    law = [[1.3, 0.0, 0.0], [0.0, 1.7, 0.0]]
    controller = Controller(
        saturating(
            input_labels=text(["a", "b"]),
            laws=[law, law],
            input_lower=[-np.inf, -1.0],
            input_upper=[1.5, np.inf],
            input_facets=facets,
            input_centre=[0.3, 0.2],
        )
    )

    def allowed(u):
        return (u @ facets[:, :2].T <= facets[:, 2]).all(axis=1) & (u[:, 0] <= 1.5) & (u[:, 1] >= -1)

    states = np.random.default_rng(2).uniform(-1, 1, (2000, 2)) * [1.4, 1]
    wanted, u = states * [1.3, 1.7], controller.evaluate(states).u
    assert allowed(u).all() and allowed(controller.evaluate([np.nan, 0]).u).all()
    assert np.array_equal(u[allowed(wanted)], wanted[allowed(wanted)])
    assert np.allclose([controller(state) for state in states[:50]], u[:50], rtol=0, atol=1e-15)


@pytest.mark.parametrize("state", [(0.25, 1), [[0.25], [1]], np.float32([0.25, 1]), np.array([[0.25, 1]])])
def test_a_state_may_be_any_vector(state):
    assert CONTROLLER(state).tolist() == [0.5]


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ([1, 2, 3], r"takes 2 numbers \(x, y\).*shape \(3,\)"),
        (np.zeros((4, 3)), r"shape \(4, 3\)"),
        (["1", "2"], "real numbers"),
        ([1j, 0], "real numbers"),
        ([[1, 2], [3]], "one length"),
    ],
)
def test_other_arguments_are_refused(state, message):
    for call in (CONTROLLER, CONTROLLER.evaluate):
        with pytest.raises(ValueError, match=message) as caught:
            call(state)
        assert not isinstance(caught.value, OutsideDomain)


def test_an_empty_batch_and_a_tree_of_one_leaf():
    assert CONTROLLER.evaluate([]).u.shape == (0, 1)
    linear = Controller(saturating(nodes=np.zeros((0, 3), int), planes=np.zeros((0, 3))))
    assert linear([0.4, 0]) == linear.evaluate([0.4, 0]).u == 0.8


def test_a_controller_can_be_pickled():
    assert pickle.loads(pickle.dumps(CONTROLLER))([-0.25, 0]) == -0.5


def test_a_table_runs_with_only_numpy_h5py_and_lookup(tmp_path):
    shutil.copytree(ROOT / "lookup", tmp_path / "lookup")
    for module in (np, h5py):
        for part in Path(module.__file__).parent.parent.glob(f"{module.__name__}*"):
            (tmp_path / part.name).symlink_to(part)
    storage.write(tmp_path / "plant.h5", saturating())
    script = "from lookup import Controller; print(Controller.load('plant.h5')([0.25, 0]))"
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    run = subprocess.run([sys.executable, "-S", "-c", script], cwd=tmp_path, env=environment, capture_output=True)
    assert run.stdout.split() == [b"[0.5]"], run.stderr
