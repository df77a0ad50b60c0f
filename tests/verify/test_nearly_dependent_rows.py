"""A plant whose terminal set has rows that are within 1e-11 of dependent, against the optimum in fractions."""

import functools
import warnings
from fractions import Fraction

import numpy as np
import pytest

import explicit_drmpc as ed
from explicit_drmpc.verify import verify_law
from explicit_drmpc.verify._precise import precise_input
from tests.soak_plants import realistic_problem
from tests.verify.damage import with_tree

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


def thin_regions(law):
    thin = np.flatnonzero((law.regions.radii > 1e-8) & (law.regions.radii < 1e-7))
    assert len(thin)
    return thin


def test_a_table_that_is_right_is_certified():
    law = slow_lag()
    table, regions, half_range = law.controller(), law.regions, law.input_limits.upper
    for region in thin_regions(law):
        exact = exact_input(law.design, regions.active_of(region), regions.centres[region])
        slope = np.abs(law.tree.laws[law.region_law[region], :, :-1]) @ regions.scale
        assert np.abs(table(regions.centres[region]) - exact) < 1e-6 * half_range + 1e-10 * slope
    result = verify_law(law)
    assert result.certified, str(result)


def test_an_offset_in_the_thin_regions_is_still_found_by_the_proof_and_by_the_samples():
    law = slow_lag()
    thin, laws = thin_regions(law), law.tree.laws.copy()
    steep = [index for index in law.region_law[thin] if np.abs(laws[index]).max() > 1e3]
    laws[steep, :, -1] += 1e-5 * law.input_limits.upper
    failed = [check.name for check in verify_law(with_tree(law, laws=laws)).checks if not check.passed]
    assert {"laws", "sampled inputs"} <= set(failed)


def test_the_precise_optimum_is_the_exact_one_and_no_other_active_set_gives_any():
    law = slow_lag()
    for region in thin_regions(law)[::8]:
        active, centre = law.regions.active_of(region), law.regions.centres[region]
        exact = exact_input(law.design, active, centre)
        assert precise_input(law.design, active, centre) == pytest.approx(exact, rel=1e-10)
        for wrong in (active[:-1], np.append(active, active[0]), np.append(active, active[0] ^ 1)):
            assert precise_input(law.design, wrong, centre) is None
