"""The engine against published answers, planted answers and DAQP."""

import json
from pathlib import Path

import numpy as np
import pytest

import explicit_drmpc as ed
from benchmarks.scaling import integrators
from explicit_drmpc.design import design_controller
from lookup import OutsideDomain
from tests.mpqp.degenerate import check_partition, daqp_optimiser, degenerate_problem
from tests.support import case_problem

KNOWN = json.loads(Path(__file__).with_name("known_problems.json").read_text())


def saturation(**changes):
    """z = θ, clipped to [−1, 1]."""
    return ed.MPQP(**{"H": 1, "F": -1, "A": [1, -1], "b": [1, 1], "lower": -3, "upper": 3} | changes)


@pytest.mark.parametrize("name", KNOWN)
def test_published_problems_give_their_counts_and_optimisers(name):
    known = KNOWN[name]
    partition = ed.solve_mpqp(ed.MPQP(**known["problem"]))
    assert len(partition) == known["regions"]
    np.testing.assert_allclose(partition.evaluate(known["theta"]), known["z"], atol=1e-8)


@pytest.mark.parametrize("seed", [*range(15), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(15, 60))])
def test_degenerate_problems_have_no_hole_and_no_overlap(seed):
    check_partition(seed)


@pytest.mark.parametrize("seed", [0, 4, 13, 17, 21, 25, 30])
def test_each_region_satisfies_the_optimality_conditions(seed):
    qp = degenerate_problem(seed)[0]
    for region in ed.solve_mpqp(qp):
        point = np.append(region.centre, 1)
        z, duals, others = region.optimiser @ point, region.multipliers @ point, region.equality_multipliers @ point
        slack, size = qp.b + qp.B @ region.centre - qp.A @ z, 1 + np.abs(duals).sum()
        gradient = qp.H @ z + qp.f + qp.F @ region.centre + qp.A[region.active_set].T @ duals + qp.A_eq.T @ others
        assert np.all(region.A @ region.centre < region.b)
        rounding = 1e-14 * np.sum(np.abs(region.multipliers) @ np.abs(point))  # a thin region's terms cancel
        assert np.abs(gradient).max() < 1e-9 * size + rounding
        assert np.all(duals > -1e-9 * size) and np.all(slack > -1e-9)
        np.testing.assert_allclose(slack[region.active_set], 0, atol=1e-9)
        np.testing.assert_allclose(qp.A_eq @ z, qp.b_eq + qp.B_eq @ region.centre, atol=1e-9)


def test_a_computed_box_that_cuts_the_feasible_set_is_noticed(monkeypatch):
    monkeypatch.setattr("explicit_drmpc.mpqp._solve.feasible_box", lambda qp: (np.array([-3.0]), np.array([2.5])))
    with pytest.raises(ed.NumericalFailure, match="reaches further"):
        ed.solve_mpqp(saturation(lower=None, upper=None, A_theta=[1, -1], b_theta=[3, 2]))


@pytest.mark.slow
def test_six_integrators_agree_with_daqp():
    """Their linear programs take many steps that each lose a little accuracy."""
    qp, rng = design_controller(integrators(6)).qp, np.random.default_rng(0)
    partition = ed.solve_mpqp(qp)
    for theta in rng.permutation(partition.regions.centres[partition.regions.radii > 1e-4])[:200]:
        np.testing.assert_allclose(partition.evaluate(theta), daqp_optimiser(qp, theta), atol=1e-6)


@pytest.mark.parametrize("p", [5, 7, 9])
def test_many_parameters_agree_with_daqp(p):
    rng = np.random.default_rng(p)
    rows = rng.normal(size=(5, 3))
    A, F, B = np.vstack([rows, -rows]), rng.normal(size=(3, p)), rng.normal(size=(10, p))
    qp = ed.MPQP(H=np.eye(3), F=F, A=A, b=np.full(10, 2), B=B, lower=-np.ones(p), upper=np.ones(p))
    partition, outcomes = ed.solve_mpqp(qp), set()
    for theta in rng.uniform(-1, 1, (300, p)):
        z = daqp_optimiser(qp, theta)
        outcomes.add(z is None)
        assert (partition.locate(theta) < 0) == (z is None)
        if z is not None:
            np.testing.assert_allclose(partition.evaluate(theta), z, atol=1e-8)
    assert outcomes == {True, False}


@pytest.mark.parametrize("name", ["singular_a", "paper_n40_m3", "triple_integrator"])
def test_the_number_of_threads_changes_no_bit(name):
    qp = design_controller(case_problem(name)).qp
    one, several = ed.solve_mpqp(qp, jobs=1), ed.solve_mpqp(qp, jobs=5)
    np.testing.assert_array_equal(one.optimisers, several.optimisers)
    for field, value in vars(one.regions).items():
        np.testing.assert_array_equal(value, getattr(several.regions, field))


def test_using_symmetry_changes_nothing():
    qp = design_controller(case_problem("paper_n10")).qp
    mirrored = ed.solve_mpqp(qp)
    qp.upper = qp.upper * 1.5
    whole = ed.solve_mpqp(qp)
    assert mirrored.regions.symmetric and not whole.regions.symmetric
    assert sorted(tuple(r.active_set) for r in mirrored) == sorted(tuple(r.active_set) for r in whole)
    np.testing.assert_allclose(
        mirrored.evaluate(whole.regions.centres), whole.evaluate(whole.regions.centres), atol=1e-9
    )


@pytest.mark.parametrize("width", [1e-3, 1e-6, 1e-9])
def test_a_very_thin_region_is_kept(width):
    partition = ed.solve_mpqp(saturation(b=[0.5 + width, -0.5]))
    assert sorted(tuple(region.active_set) for region in partition) == [(), (0,), (1,)]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("by_a_row", [False, True])
def test_right_sides_that_are_only_rounding_cut_off_no_parameter(seed, by_a_row):
    """The cost, or a row, makes z₀ follow θ. Most rows are zᵢ ≥ 0, where zᵢ would be zero anyway."""
    root, rows = np.random.default_rng(seed).normal(size=(5, 5)), -np.eye(5)
    H = root @ root.T + np.eye(5)
    parts = {"b": [0, *[1e-17] * 4], "B": rows[0]} if by_a_row else {"F": -H[0], "b": [1, 0, 0, 0, 0]}
    qp, theta = ed.MPQP(H=H, A=rows, lower=-3, upper=3, **parts), np.linspace(-3, 3, 13)[:, None]
    np.testing.assert_allclose(ed.solve_mpqp(qp).evaluate(theta), [daqp_optimiser(qp, at) for at in theta], atol=1e-9)


def test_a_loose_limit_on_a_heavy_variable_hides_no_small_one():
    rows, box = np.vstack([np.eye(2), -np.eye(2)]), {"lower": -3e-4, "upper": 3e-4}
    partition = ed.solve_mpqp(ed.MPQP(H=np.diag([1, 1e12]), F=[-1, 0], A=rows, b=[1e-4, 1e5, 1e-4, 1e5], **box))
    np.testing.assert_allclose(partition.evaluate([[-2e-4], [5e-5], [2e-4]])[:, 0], [-1e-4, 5e-5, 1e-4])


def test_the_walk_steps_over_a_flat_region():
    partition = ed.solve_mpqp(saturation(b=[0.5, -0.5]))
    assert sorted(tuple(region.active_set) for region in partition) == [(0,), (1,)]


def test_the_empty_active_set_may_be_optimal_nowhere():
    partition = ed.solve_mpqp(saturation(lower=2, upper=3))
    assert [list(region.active_set) for region in partition] == [[0]]
    assert partition.evaluate(2.5) == pytest.approx([1])


def test_equalities_may_fix_every_variable():
    partition = ed.solve_mpqp(saturation(A_eq=[1, 2], b_eq=[0, 0], B_eq=[2, 4]))
    assert len(partition) == 1
    assert partition.evaluate([0.4]) == pytest.approx([0.8])
    assert partition.locate([0.6]) == -1


def test_the_hessian_need_be_definite_only_where_the_equalities_allow():
    qp = ed.MPQP(H=[[1, 0], [0, 0]], F=[-1, 0], A_eq=[1, -1], b_eq=0, A=[0, 1], b=1, lower=-2, upper=2)
    np.testing.assert_allclose(ed.solve_mpqp(qp).evaluate([[0.5], [1.5]]), [[0.5, 0.5], [1, 1]])


def test_the_parameter_set_may_be_any_polytope():
    triangle = {"A_theta": [[-1, 0], [0, -1], [1, 1]], "b_theta": [0, 0, 3]}
    partition = ed.solve_mpqp(ed.MPQP(H=np.eye(2), F=-np.eye(2), A=np.eye(2), b=[1, 1], **triangle))
    assert len(partition) == 4
    assert partition.evaluate([2, 0.5]) == pytest.approx([1, 0.5])
    with pytest.raises(OutsideDomain, match=r"no solution at θ = \[2.0, 2.0\]"):
        partition.evaluate([[0, 0], [2, 2]])


@pytest.mark.parametrize("bound", [1e6, 1e15, np.inf])
def test_a_box_far_larger_than_the_feasible_set_costs_nothing(bound):
    qp = design_controller(case_problem("paper_n10")).qp
    qp.lower, qp.upper = np.full(2, -bound), np.full(2, bound)
    assert len(ed.solve_mpqp(qp)) == 381


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"H": -1}, ed.BadInput, "not positive semidefinite"),
        ({"H": [[1, 2], [2, 1]], "F": [1, 1], "A": np.eye(2)}, ed.BadInput, "not positive semidefinite"),
        ({"H": 0, "b": [1, np.inf]}, ed.BadInput, "unbounded"),
        ({"b": [1, -np.inf]}, ed.BadInput, "b holds NaN or a misplaced infinity"),
        ({"A": [[1, 2], [3, 4]]}, ed.BadInput, r"A has shape \(2, 2\), but .* need \(2, 1\)"),
        ({"b": [1, np.nan]}, ed.BadInput, "b holds NaN"),
        ({"b": ["1", "x"]}, ed.BadInput, "b is not an array of real numbers"),
        ({"upper": -4}, ed.BadInput, r"lower\[0\] is above upper\[0\]"),
        ({"upper": np.inf}, ed.BadInput, "Parameter 0 is feasible however large"),
        ({"b": [1, -2]}, ed.NoController, "met for no parameter"),
        ({"A": [0, 0], "b": [0, 0], "B": [1, -1]}, ed.NoController, "flat set"),
        ({"A_eq": [1, 1], "b_eq": [0, 1]}, ed.NoController, "equalities contradict"),
    ],
)
def test_refusals_name_the_cause(changes, error, message):
    with pytest.raises(error, match=message):
        ed.solve_mpqp(saturation(**changes))
