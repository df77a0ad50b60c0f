"""Features in random combinations, from the problem to the exported code in closed loop."""

import numpy as np
import pytest
from scipy.optimize import linprog

import explicit_drmpc as ed
from explicit_drmpc.fit import _governors
from explicit_drmpc.model import model_of
from tests.combined_plants import assert_safe_to_the_end, combined_problem

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("seed", range(8))
def test_a_combination_is_certified_and_keeps_its_limits(seed, tmp_path):
    assert_safe_to_the_end(combined_problem(seed), tmp_path)


def test_a_shield_keeps_single_input_limits_to_the_last_bit_beside_a_slanted_one(tmp_path):
    problem = combined_problem(74)
    shield = assert_safe_to_the_end(problem, tmp_path).shielding.guard
    single = np.count_nonzero(problem.input_set.A, axis=1) == 1
    assert not single.all()
    assert np.all(problem.input_set.A[single] @ np.c_[shield.lower, shield.upper] <= problem.input_set.b[single, None])


@pytest.mark.long
def test_a_shield_reserves_more_for_an_observer_that_rounds_more_than_was_estimated(tmp_path):
    problem = combined_problem(34)
    law = assert_safe_to_the_end(problem, tmp_path)
    assert np.any(law.problem.observer.rounding > model_of(problem).problem.observer.rounding)


@pytest.mark.long
def test_richer_governors_are_not_built_once_the_simplest_is_too_large(monkeypatch):
    plans, design = [], _governors.design_governor
    monkeypatch.setattr(_governors, "design_governor", lambda *given: plans.append(given[2]) or design(*given))
    assert not ed.compile_law(combined_problem(59), jobs=1).summary()["memory"]
    assert set(plans) == {()}


@pytest.mark.long
def test_no_shield_is_found_where_the_models_error_outweighs_the_input_in_an_unstable_mode():
    problem = combined_problem(27)
    with pytest.raises(ed.NoController, match=r"leaves no set .* what \[uncertainty\] adds to it\.$"):
        ed.compile_law(problem, jobs=1)

    model = model_of(problem)
    poles, modes = np.linalg.eig(model.A.T)
    mode = modes[:, poles.argmax()]
    steered = np.abs(mode @ model.B) @ np.ptp(problem.input_set.bounding_box(), axis=0)
    assert poles.max() > 1 and model.uncertainty.support(np.array([mode, -mode])).sum() > steered


@pytest.mark.long
def test_no_shield_is_found_where_a_lasting_push_leaves_no_steady_state():
    problem = combined_problem(39)
    with pytest.raises(ed.NoController, match=r"leaves no set .* what \[sensor\] adds"):
        ed.compile_law(problem, jobs=1)

    # A convex invariant set holds a steady state for each constant push (Kakutani).
    model = model_of(problem)
    axes = np.eye(len(model.A))
    balance, limits = np.c_[axes - model.A, -model.B], np.c_[model.C, model.D]
    pushes = map(model.uncertainty.maximiser, [*axes, *-axes])
    infeasible = 2
    assert infeasible in [linprog(0 * limits[0], limits, model.b, balance, w, (None, None)).status for w in pushes]
