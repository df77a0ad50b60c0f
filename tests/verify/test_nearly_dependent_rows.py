"""A plant whose terminal set has rows that are within 1e-11 of dependent, against the optimum in fractions."""

import functools
import warnings
from fractions import Fraction

import numpy as np
import pytest

import explicit_drmpc as ed
from explicit_drmpc.verify import certify
from tests.soak_plants import realistic_problem

pytestmark = pytest.mark.slow

fractions = np.frompyfunc(Fraction, 1, 1)


@functools.cache
def slow_lag():
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return ed.compile_law(realistic_problem(941))


def exact_input(design, active, theta):
    """Solves the optimality conditions of an active set by elimination, and checks that it is the optimal one."""
    qp, theta = design.qp, fractions(theta)
    A, b, n = fractions(qp.A), fractions(qp.b) + fractions(qp.B) @ theta, len(qp.f)
    matrix = fractions(np.block([[qp.H, qp.A[active].T], [qp.A[active], np.zeros((len(active), len(active)))]]))
    system = np.column_stack([matrix, np.append(-fractions(qp.f) - fractions(qp.F) @ theta, b[active])])
    for i in range(len(system)):
        row = system[i] / system[i, i]
        system -= np.outer(system[:, i], row)
        system[i] = row
    z, multipliers = system[:n, -1], system[n:, -1]
    assert np.all(A @ z <= b) and np.all(multipliers >= 0)
    return (fractions(design.input_z) @ z + fractions(design.input_theta) @ theta).astype(float) + design.input_offset


def test_a_residual_that_does_not_reach_the_input_is_not_held_against_the_table():
    law = slow_lag()
    table, regions, half_range = law.controller(), law.regions, law.input_limits.upper
    thin = np.flatnonzero((regions.radii > 1e-8) & (regions.radii < 1e-7))
    assert len(thin)
    for region in thin:
        exact = exact_input(law.design, regions.active_of(region), regions.centres[region])
        slope = np.abs(law.tree.laws[law.region_law[region], :, :-1]) @ regions.scale
        assert np.abs(table(regions.centres[region]) - exact) < 1e-6 * half_range + 1e-10 * slope
    assert certify(law).optimal
