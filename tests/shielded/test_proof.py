"""The proof of a guard accepts sound tables, and rejects damaged ones with a case that replays."""

import json
from dataclasses import replace

import numpy as np
import pytest

import explicit_drmpc as ed
from explicit_drmpc.verify import verify_law
from explicit_drmpc.verify.shielded import certify_shielded, prove_convergence
from lookup.shielding import Proposal, Shield
from tests.shielded.laws import GOVERNORS, SHIELDS, law_of, one_leaf, with_guard, with_wild_proposal


def failed(law):
    return {check.name for check in certify_shielded(law).failures}


def with_stage(law, index, rows):
    stages = law.shielding.guard.stages
    return with_guard(law, stages=(*stages[:index], rows, *stages[index + 1 :]))


def moved(rows, index, share):
    rows = rows.copy()
    rows[index, -1] *= 1 + share
    return rows


@pytest.mark.parametrize("name", SHIELDS + GOVERNORS)
def test_a_sound_table_is_certified_whatever_it_proposes(name):
    result = verify_law(with_wild_proposal(law_of(name)))
    facts = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert (facts["ok"], facts["certified"], facts["optimal"]) == (True, True, False)
    assert all(check.tolerance == 0 for check in result.checks) and "Certified" in str(result)


def test_exact_says_that_it_does_not_apply():
    result = verify_law(law_of("cart"), exact=True)
    assert result.certified and "does not apply" in str(result)


@pytest.mark.parametrize("name", ["cart", "rates", "measured", "moved"])
def test_any_facet_dropped_or_moved_is_found(name):
    law = law_of(name)
    (rows,) = law.shielding.guard.stages
    for index in np.flatnonzero(rows[:, -2]):
        assert failed(with_stage(law, 0, np.delete(rows, index, axis=0))) & {"limits", "successors"}
        assert failed(with_stage(law, 0, moved(rows, index, 0.01))) & {"limits", "successors"}
        assert "tight" in failed(with_stage(law, 0, moved(rows, index, -0.3)))
    invariant = law.shielding.guard.invariant
    for index in range(len(invariant)):
        for damaged in (moved(invariant, index, 0.2), moved(invariant, index, -0.01)):
            assert failed(with_guard(law, invariant=damaged))


def test_an_earlier_stage_must_leave_room_for_the_next():
    law = law_of("two inputs")
    first = law.shielding.guard.stages[0]
    damaged = with_stage(law, 0, first[:0])
    check = certify_shielded(damaged)["intervals"]
    case = check.counterexample
    assert not check.passed and law.problem.inputs[1] in check.sentence
    assert not damaged.shielding.guard.clip(case.state[None], case.input[None])[1][0]
    assert np.all(law.feasible[:, :-1] @ case.state <= law.feasible[:, -1])


@pytest.mark.parametrize("name", ["lopsided", "moved", "measured"])
def test_a_counterexample_replays(name):
    law = law_of(name)
    (rows,), model = law.shielding.guard.stages, law.model
    damaged = with_stage(law, 0, moved(rows, np.flatnonzero(rows[:, -2]), 0.02))
    case = certify_shielded(damaged)["successors"].counterexample
    theta, u, successor = case.state - model.origin, case.input - model.input_origin, case.successor - model.origin
    applied, inside = damaged.shielding.guard.clip(theta[None], u[None])
    assert inside[0] and np.allclose(applied[0], u)
    assert np.allclose(successor[:2], np.c_[model.A, model.E] @ theta + model.B @ u + case.disturbance)
    assert np.any(law.feasible[:, :-1] @ successor > law.feasible[:, -1])


def test_a_state_with_no_input_replays():
    law = law_of("cart")
    damaged = with_guard(law, lower=np.array([-0.1]), upper=np.array([0.1]))
    state = certify_shielded(damaged)["intervals"].counterexample.state
    assert np.all(law.feasible[:, :-1] @ state < law.feasible[:, -1])
    assert not damaged.controller().evaluate(state).inside[0]


@pytest.mark.parametrize("name", ["cart", "governed"])
@pytest.mark.parametrize(
    ("changes", "check"),
    [
        ({"disturbance": (-0.03, 0.03)}, "successors"),
        ({"A": [[1, 0.22], [0, 1]]}, "successors"),
        ({"input_set": (-0.99, 1)}, "limits"),
        ({"state_set": ([-4, -2], [4, 1])}, "limits"),
        ({"domain": ([-2, -2], [4, 2])}, "limits"),
    ],
)
def test_a_guard_for_another_problem_fails(name, changes, check):
    law = law_of(name)
    assert check in failed(replace(law, problem=law.problem.replace(**changes)))


@pytest.mark.parametrize(
    ("change", "far_wall", "safe"), [(0.05, 0.755, True), (0.07, 0.755, False), (0.05, 0.745, False)]
)
def test_each_row_is_proved_with_the_better_bound_on_a_measured_disturbance(change, far_wall, safe):
    # x⁺ = u + v + d with |u| ≤ 0.139, so x⁺ − v⁺ ≤ 0.149 + change, and x⁺ + v⁺ ≤ 0.149 + twice the range of 0.3.
    measured = {"E": [[1]], "lower": -0.3, "upper": 0.3, "change": change}
    limits = {"state_set": (-1, 1), "input_set": (-0.139, 0.139), "disturbance": (-0.01, 0.01)}
    problem = ed.Problem([[0]], [1], **limits, Q=1, R=1, horizon=2, measured=measured)
    invariant, bound = np.array([[1, -1, 0.2], [1, 1, far_wall]]), np.array([0.139])
    shield = Shield((np.array([[1, 0, 0, 0.9]]),), -bound, bound, invariant, True)
    proposal = Proposal(-bound, bound, (), np.array([[2]]))
    law = one_leaf(problem, np.array([-1, -0.3]), np.array([1, 0.3]), np.zeros((1, 3)), proposal, shield)
    assert failed(law) == (set() if safe else {"successors"})


def test_a_box_that_refuses_references_or_successors_fails():
    law = law_of("tracking")
    assert failed(replace(law, tree=replace(law.tree, upper=law.tree.upper * [1, 1, 0.9]))) == {"references"}
    assert "successors" in failed(replace(law, tree=replace(law.tree, upper=law.tree.upper * [0.5, 1, 1])))


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("field", ["gain", "shift"])
@pytest.mark.parametrize("column", [0, -1])
def test_a_map_that_is_not_finite_fails_the_proof(field, column, value):
    law = law_of("governed")
    numbers = getattr(law.shielding.guard, field).copy()
    numbers[0, column] = value
    with np.errstate(all="ignore"):
        assert failed(with_guard(law, **{field: numbers}))


def test_rows_so_small_that_their_products_underflow_are_not_certified():
    # x⁺ = x + u with |x| ≤ 1. In multiples of the least float, |x + u| ≤ 0.75 is 4 x + 4 u ≤ 3, and 4 x is rounded.
    problem = ed.Problem([[1]], [1], state_set=(-1, 1), input_set=(-1, 1), Q=1, R=1, horizon=1, method="nominal")
    rows, bound = np.array([[4.0, 4, 3], [4, 0, 3.99]]), np.ones(1)
    proposal = Proposal(-bound, bound, (), np.array([[1]]))

    def law(factor):
        shield = Shield((rows * [[factor], [1]],), -bound, bound, np.array([[1, 0.76]]), True)
        return one_leaf(problem, -bound, bound, np.array([[0.0, 1.0]]), proposal, shield)

    assert 0.12 + law(1.0).controller()([0.12]) <= 0.75 < 0.76 < 0.12 + law(5e-324).controller()([0.12])
    with np.errstate(all="ignore"):
        assert failed(law(1.0)) == {"tight"} and "successors" in failed(law(5e-324))


def test_a_guard_that_accepts_nothing_is_not_certified():
    law = law_of("governed lopsided")
    assert "inside" in failed(with_guard(law, rows=law.shielding.guard.rows * np.r_[np.ones(6), -1]))


def test_a_governor_with_a_row_dropped_or_moved_out_fails():
    law = law_of("governed")
    governor = law.shielding.guard
    for index in np.flatnonzero(governor.rows[:, :2].any(axis=1)):
        for rows in (np.delete(governor.rows, index, axis=0), moved(governor.rows, index, 0.02)):
            assert failed(with_guard(law, rows=rows)) & {"limits", "successors"}
    case = certify_shielded(with_guard(law, gain=1.05 * governor.gain))["limits"].counterexample
    rows, checked = governor.both_halves(governor.rows), np.r_[case.state, case.plan]
    assert np.all(rows[:, :-1] @ checked < rows[:, -1]) and abs(case.input[0]) > 1


@pytest.mark.parametrize(("row", "column", "value"), [(0, 0, 1.001), (0, 3, 0.01), (2, 2, 1.1), (1, 2, 0.0)])
def test_a_governor_with_another_shift_fails(row, column, value):
    law = law_of("governed")
    shift = law.shielding.guard.shift.copy()
    shift[row, column] = value
    assert failed(with_guard(law, shift=shift)) == {"successors"}


@pytest.mark.parametrize("name", ["tracking", "governed"])
def test_convergence_is_proved_at_the_rate_that_a_run_shows(name):
    law = law_of(name)
    convergence, model = prove_convergence(law), law.model
    assert convergence.proved and convergence.share == 1 and "measured, not proved" in str(convergence)
    x, moves = np.array([0.1, 0.0]), []
    running = law.controller().start(x)
    for _ in range(200):
        x = model.A @ x + model.B @ running.step(x, 0.0)
        moves.append(np.linalg.norm(x))
    assert (moves[-1] / moves[49]) ** (1 / 150) == pytest.approx(convergence.rate, rel=0.01)


def test_convergence_is_proved_only_as_far_as_the_loop_is_linear_and_stable():
    law = law_of("tracking")
    assert not prove_convergence(replace(law, tree=replace(law.tree, laws=-law.tree.laws))).proved
    (rows,) = law.shielding.guard.stages
    narrow = with_stage(law, 0, np.vstack([rows, [1, 0, 0, 0, 1.5]]))  # the references go up to 3
    assert prove_convergence(narrow).share == pytest.approx(0.5)
