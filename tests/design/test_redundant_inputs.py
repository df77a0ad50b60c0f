"""Plants with two inputs that do nearly, or exactly, the same."""

import numpy as np
import pytest

import explicit_drmpc as ed
from explicit_drmpc.verify import verify_law
from tests.design.plants import double_integrator, worst_excess
from tests.design.sparse import Sparse, optimal_input

pytestmark = pytest.mark.filterwarnings("ignore:The table is correct, but not certified")

every_gap = pytest.mark.parametrize("gap", [1e-5, 1e-4, 1e-3, 1e-2])


def nearly_parallel(gap, **changes):
    B = np.array([[0.03125], [0.25]]) + gap * np.array([[0, 1], [0, -0.5]])
    fields = {"B": B, "inputs": None, "input_set": ([-2, -1], [2, 1.5]), "R": [0.1, 0.3], "horizon": 3}
    return double_integrator().replace(**fields | changes)


def deadbeat_sequence(problem, vertex):
    """(M, n + m): the offline QP, with the errors as variables, by quadprog."""
    n, m = problem.B.shape
    qp = Sparse(problem.horizon * (n + m))
    z, steps = qp.constant(vertex), []
    for _ in range(problem.horizon):
        w, following = qp.variable(m), qp.variable(n)
        qp.weigh(z, problem.Q)
        qp.weigh(w, problem.R)
        qp.equal.append(following - problem.A @ z - problem.B @ w)
        qp.below.append(problem.input_set.A @ w - qp.constant(problem.input_set.b))
        z, steps = following, [*steps, np.vstack([z, w])]
    qp.equal.append(z)
    return np.array(steps) @ qp.solve()


@every_gap
@pytest.mark.parametrize("terminal", ["lqr", "none"])
def test_the_table_for_nearly_parallel_inputs_agrees_with_a_sparse_formulation(gap, terminal):
    problem = nearly_parallel(gap, method="nominal", terminal=terminal, disturbance=None)
    states = np.random.default_rng(0).uniform([-5, -3], [5, 3], (30, 2))
    expected = [optimal_input(problem, x) for x in states]
    known = np.array([u for u in expected if u is not None])
    assert 0 < np.isclose(known[:, 1], -1).sum() < len(known), "the weaker input should saturate at some states"
    for controller in (ed.ImplicitController(problem), ed.compile_law(problem).controller()):
        result = controller.evaluate(states)
        assert result.inside.tolist() == [u is not None for u in expected]
        assert result.u[result.inside] == pytest.approx(known, abs=1e-7)


@every_gap
def test_nearly_parallel_inputs_cancel_a_disturbance_as_a_sparse_offline_qp_does(gap):
    problem = nearly_parallel(gap, deadbeat_horizon=3)
    law = ed.compile_law(problem)
    sequences = np.array([deadbeat_sequence(problem, vertex) for vertex in problem.disturbance.vertices()])
    used = dict(zip(law.design.budget.names, law.design.budget.used, strict=True))
    upper = [used[name] for name in ("x1 ≤ 10", "x2 ≤ 3", "u1 ≤ 2", "u2 ≤ 1.5")]
    assert upper == pytest.approx(sequences.max(axis=0).sum(axis=0), abs=1e-7)
    assert verify_law(law).certified
    assert -1e-3 < worst_excess(problem, (law.design, law.controller().evaluate)) < 1e-8


@pytest.mark.parametrize("change", [None, 0.5])
def test_a_tube_for_one_state_and_two_inputs_with_rate_limits_is_certified(change):
    """The previous inputs follow the state, so the minimal robust invariant set is flat."""
    limits = {"state_set": (-3, 3), "input_set": (-1, 1), "rate_set": (-0.4, 0.4), "disturbance": (-0.01, 0.01)}
    problem = ed.Problem(1, [[0.3, -0.2]], **limits, Q=1, R=[1, 2], change=change, horizon=1, method="tube")
    law = ed.compile_law(problem, max_regions=3000)
    assert verify_law(law).certified
    assert worst_excess(problem, (law.design, law.controller().evaluate)) < 1e-8
