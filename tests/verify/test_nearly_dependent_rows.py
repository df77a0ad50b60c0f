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


@functools.cache
def exact_solution(region):
    """(z, multipliers) as affine maps, by elimination on the optimality conditions of the region's active set."""
    qp, active = slow_lag().design.qp, slow_lag().regions.active_of(region)
    top = [qp.H, qp.A[active].T, -qp.F, -qp.f[:, None]]
    system = fractions(np.block([top, [qp.A[active], np.zeros((len(active),) * 2), qp.B[active], qp.b[active, None]]]))
    for i in range(len(system)):
        row = system[i] / system[i, i]
        system -= np.outer(system[:, i], row)
        system[i] = row
    return np.split(system[:, len(system) :], [len(qp.f)])


def exact_law(region):
    design = slow_lag().design
    direct = fractions(np.column_stack([design.input_theta, design.input_offset]))
    return (fractions(design.input_z) @ exact_solution(region)[0] + direct).astype(float)


def steep_regions():
    """From the thinnest to the widest."""
    law = slow_lag()
    slopes = np.abs(law.tree.laws[law.region_law, 0, :-1]) @ law.regions.scale / law.input_limits.upper
    steep = [region for region in np.argsort(law.regions.radii).tolist() if slopes[region] > 1e3]
    assert law.regions.radii[steep[-1]] > 1e-8
    return steep


def with_exact_laws(offset):
    """The engine's own steep laws are at the edge of what float64 can give, on one side or the other by machine."""
    law = slow_lag()
    laws = law.tree.laws.copy()
    for region in steep_regions():
        laws[law.region_law[region]] = exact_law(region) + offset * law.input_limits.upper * np.eye(4)[-1]
    return with_tree(law, laws=laws)


def test_a_table_that_is_right_is_proved_optimal():
    result = verify_law(with_exact_laws(0.0))
    assert result.optimal, str(result)
    assert result.certificate["laws"].margin > -1e-8


def test_an_offset_in_the_steep_regions_is_still_found_by_the_proof_and_by_the_samples():
    failed = [check.name for check in verify_law(with_exact_laws(1e-5)).checks if not check.passed]
    assert {"laws", "sampled inputs"} <= set(failed)


def test_the_precise_optimum_is_the_exact_one_and_no_other_active_set_gives_any():
    law = slow_lag()
    for region in steep_regions()[-5:]:
        active, centre = law.regions.active_of(region), law.regions.centres[region]
        exact = exact_law(region) @ np.append(centre, 1)
        assert precise_input(law.design, active, centre) == pytest.approx(exact, rel=1e-9)
        for wrong in (active[:-1], np.append(active, active[0]), np.append(active, active[0] ^ 1)):
            assert precise_input(law.design, wrong, centre) is None
