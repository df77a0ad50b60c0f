"""The Riccati solver, against the recursion that defines it."""

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose

from explicit_drmpc import NumericalFailure
from explicit_drmpc.numerics import solve_riccati


def failing(*_, **__):
    raise ValueError("Reordering failed")


@pytest.mark.parametrize("scipy_fails", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_it_is_the_limit_of_dynamic_programming(seed, scipy_fails, monkeypatch):
    rng = np.random.default_rng(seed)
    plant, root = rng.normal(size=(3, 5)), rng.normal(size=(7, 5))
    weight, P = root.T @ root, np.zeros((3, 3))
    for _ in range(500):
        total = weight + plant.T @ P @ plant
        K = -np.linalg.solve(total[3:, 3:], total[3:, :3])
        P = np.vstack([np.eye(3), K]).T @ total @ np.vstack([np.eye(3), K])
    if scipy_fails:
        monkeypatch.setattr(scipy.linalg, "solve_discrete_are", failing)
    for found, expected in zip(solve_riccati(plant[:, :3], plant[:, 3:], weight), (K, P), strict=True):
        assert_allclose(found, expected, rtol=1e-8, atol=1e-10)


def test_an_unstable_mode_that_no_input_reaches_has_no_solution():
    with pytest.raises(NumericalFailure, match="inputs reach every unstable mode"):
        solve_riccati(np.diag([2.0, 0.5]), np.array([[0.0], [1.0]]), np.eye(3))
