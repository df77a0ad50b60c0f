"""The one linear program: planted optima in bad coordinates, and the four outcomes."""

from types import SimpleNamespace

import numpy as np
import pytest
import scipy.optimize

from explicit_drmpc.numerics import Outcome, nonnegative_least_squares, solve_lp


def planted(rng, n=5, rows=30):
    """(c, A, b), the optimum and its multipliers."""
    A, x, multipliers = rng.normal(size=(rows, n)), rng.normal(size=n), np.pad(rng.uniform(0.5, 2, n), (0, rows - n))
    return multipliers @ A, A, A @ x + rng.uniform(0.5, 2, rows) * (multipliers == 0), x, multipliers


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("spoil", ["units", "slant", "rows", "tiny"])
def test_a_planted_optimum_is_found_in_bad_coordinates(spoil, seed):
    rng = np.random.default_rng(seed)
    c, A, b, x, multipliers = planted(rng)
    turn = np.linalg.qr(rng.normal(size=(5, 5)))[0]
    stretch = np.diag(np.logspace(-5, 5, 5))
    change = {"units": stretch, "slant": stretch @ turn, "tiny": 1e12 * np.eye(5)}.get(spoil, np.eye(5))
    weights = 10 ** rng.uniform(-12, 12, len(b)) if spoil == "rows" else np.ones(len(b))
    rows = weights[:, None] * A @ change
    found = solve_lp(c @ change, rows, weights * b)
    assert found.outcome is Outcome.OPTIMAL
    assert change @ found.point == pytest.approx(x, abs=1e-4)
    assert found.multipliers * weights == pytest.approx(multipliers, abs=1e-3)


def test_equalities_have_their_multipliers():
    found = solve_lp(np.array([1.0, 2.0]), -np.eye(2), np.zeros(2), np.array([[1e6, 1e6]]), np.array([3e6]))
    assert found.point == pytest.approx([0, 3]) and found.equality_multipliers == pytest.approx([2e-6])


@pytest.mark.parametrize(
    ("c", "A", "b", "outcome", "value"),
    [
        ([1, 0], [[1, 1], [-1, -1]], [1, -2], Outcome.INFEASIBLE, -np.inf),
        ([1, 0], [[1, 1], [-1, -1]], [1, 1], Outcome.UNBOUNDED, np.inf),
        ([1, 1], [[1, 1], [-1, -1]], [1, 1], Outcome.OPTIMAL, 1),
        ([1, 0], [[1, 0], [0, 1], [0, -1]], [1e12, 1, 1], Outcome.OPTIMAL, 1e12),
        ([1, 0], [[1e-11, 1], [1e-11, -1]], [1, 1], Outcome.OPTIMAL, 1e11),
    ],
)
def test_the_outcomes_are_told_apart(c, A, b, outcome, value):
    found = solve_lp(*(np.array(part, dtype=float) for part in (c, A, b)))
    assert found.outcome is outcome and found.value == pytest.approx(value)


def test_a_wrong_answer_of_the_solver_is_not_believed(monkeypatch):
    c, A, b, x, _ = planted(np.random.default_rng(0))
    real, calls = scipy.optimize.linprog, []

    def wrong_at_first(*arguments, **options):
        result = real(*arguments, **options)
        calls.append(result)
        result.x = result.x + (len(calls) == 1)
        return result

    monkeypatch.setattr(scipy.optimize, "linprog", wrong_at_first)
    assert solve_lp(c, A, b).point == pytest.approx(x) and len(calls) == 2
    monkeypatch.setattr(scipy.optimize, "linprog", lambda *_, **__: SimpleNamespace(status=2, message="Model error"))
    assert solve_lp(c, A, b).outcome is Outcome.FAILED


def test_a_least_squares_search_that_stalls_is_tried_again(monkeypatch):
    real, calls = scipy.optimize.nnls, []

    def stalls_at_first(*arguments, **options):
        calls.append(1)
        if len(calls) == 1:
            raise RuntimeError("Maximum number of iterations reached.")
        return real(*arguments, **options)

    monkeypatch.setattr(scipy.optimize, "nnls", stalls_at_first)
    weights, distance = nonnegative_least_squares(np.diag([1.0, 100.0]), np.array([-3.0, 50.0]))
    assert weights == pytest.approx([0, 0.5]) and distance == pytest.approx(3)


@pytest.mark.parametrize("free", [1, 2, 3])
@pytest.mark.parametrize("seed", range(8))
def test_a_line_in_the_set_leaves_the_other_coordinates_bounded(seed, free):
    rng = np.random.default_rng(seed)
    blind = np.linalg.qr(rng.normal(size=(5, free)))[0]
    slanted = np.column_stack([rng.normal(size=(20, 2)), rng.normal(size=(20, 5)) @ (np.eye(5) - blind @ blind.T)])
    axes = np.eye(7)
    A, b = np.vstack([slanted, axes[:2], -axes[:2]]), np.r_[np.full(20, 100.0), 1, 2, 3, 0]
    assert [solve_lp(c, A, b).value for c in A[-4:]] == pytest.approx([1, 2, 3, 0], abs=1e-9)
    assert solve_lp(axes[0] + 1e-6 * np.r_[0, 0, blind[:, 0]], A, b).outcome is Outcome.UNBOUNDED
