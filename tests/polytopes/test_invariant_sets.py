"""Invariant sets, checked at their vertices."""

import numpy as np
import pytest
from scipy.linalg import expm

from explicit_drmpc.polytopes import Polytope, invariant_set

DISTURBANCES = np.array([[1.0, 0.3, 0], [-0.5, 1, 0], [-0.2, -1, 0.5], [0, 0, 0]])


def assert_invariant(found, dynamics, disturbances):
    corners = Polytope(found.A, found.b).vertices()
    assert np.abs(corners).max() <= 1 + 1e-9
    assert np.all(((corners @ dynamics.T)[:, None] + disturbances) @ found.A.T <= found.b + 1e-9)


@pytest.mark.parametrize("fast", [0.0, 0.9, 0.99])
@pytest.mark.parametrize("size", [0, 1e-4])
def test_the_coarse_set_is_invariant_with_a_fraction_of_the_facets_and_most_of_the_volume(fast, size):
    dynamics = expm(0.01 * np.array([[0, 1, 0], [-1, -0.8, 0.3], [0, 0, 0]])) * [1, 1, fast]
    rows, disturbances = np.vstack([np.eye(3), -np.eye(3)]), size * DISTURBANCES

    def support(directions):
        return (directions @ disturbances.T).max(axis=1)

    exact = invariant_set(dynamics, rows, np.ones(6), support)
    coarse = invariant_set(dynamics, rows, np.ones(6), support, coarseness=0.25)
    for found in (exact, coarse):
        assert_invariant(found, dynamics, disturbances)
    assert len(coarse.b) < len(exact.b) / 2
    assert 0.8 < Polytope(coarse.A, coarse.b).volume() / Polytope(exact.A, exact.b).volume() < 1
