"""The paper's two theorems on seeded random plants, for Offline and Online DRMPC."""

import functools

import numpy as np
import pytest
from scipy.linalg import solve_discrete_are

import explicit_drmpc as ed
from explicit_drmpc.design import formulate_problem
from explicit_drmpc.design.tightening._deadbeat_sequences import Family
from explicit_drmpc.model import model_of
from tests.design.plants import boundary_points, random_problem

pytestmark = pytest.mark.slow

VARIANTS = pytest.mark.parametrize("method", ["drmpc", "online-drmpc"])
SEEDS = pytest.mark.parametrize("seed", range(10))


@functools.cache
def drawn(seed, method):
    problem = random_problem(seed, method=method, terminal=["lqr", "origin"][seed // 2 % 2])
    return problem, ed.ImplicitController(problem)


@functools.cache
def lqr_gain(problem):
    A, B = problem.A, problem.B
    P = solve_discrete_are(A, B, problem.Q, problem.R)
    return -np.linalg.solve(problem.R + B.T @ P @ B, B.T @ P @ A)


def plan_and_sequences(formulation, theta, z):
    """In the user's units: the plan (N + 1, n + m), and each vertex's deadbeat response (M, vertices, n + m)."""
    model, sequences = formulation.model, formulation.tightening.response.head[:, 0]
    solution, scale = np.append(theta / model.state_scale, z), np.append(model.state_scale, model.input_scale)
    if model.problem.method == "online-drmpc":
        free = Family.deadbeat(model, len(sequences)).free
        first, count = len(theta) + model.problem.horizon * len(model.input_scale), sequences.shape[1] * free.shape[2]
        changes = (formulation.basis @ solution)[first : first + count].reshape(sequences.shape[1], -1)
        sequences = sequences + changes @ free.transpose(0, 2, 1)
    return formulation.program.plan @ solution * scale, sequences * scale


def excess_of_plan(problem, state, inputs, sequences):
    """How far a plan is from feasible, by the paper's definition. Beyond the horizon the LQR takes over."""
    loop, K, N = model_of(problem), lqr_gain(problem), problem.horizon
    limits, steps = np.hstack([loop.C, loop.D]), []
    for k in range(N + 100):
        u = inputs[k] if k < N else K @ state
        steps.append([*state, *u])
        state = problem.A @ state + problem.B @ u
    effects = np.maximum((sequences @ limits.T).max(axis=1), 0)
    tightening = np.cumsum(np.pad(effects, ((1, len(steps) - len(effects) - 1), (0, 0))), axis=0)
    excess = np.max(steps @ limits.T + tightening - loop.b)
    return max(excess, np.abs(steps[N][: len(state)]).max()) if problem.terminal == "origin" else excess


@SEEDS
@VARIANTS
def test_the_shifted_plan_plus_the_blended_sequences_is_feasible_after_any_disturbance(method, seed):
    (problem, controller), rng = drawn(seed, method), np.random.default_rng(seed)
    formulation, n = formulate_problem(problem), len(problem.A)
    vertices, uncorrected = problem.disturbance.vertices(), []
    for x in boundary_points(controller.design, 4, rng):
        plan, sequences = plan_and_sequences(formulation, x, controller.optimiser(x))
        undisturbed = problem.A @ x + problem.B @ controller(x)
        assert sequences[0, :, :n] == pytest.approx(vertices, abs=1e-12)
        for weights in [*np.eye(len(vertices)), *rng.dirichlet(np.ones(len(vertices)), 2)]:
            following, inputs = undisturbed + weights @ vertices, plan[1:, n:].copy()
            uncorrected.append(excess_of_plan(problem, following, inputs, sequences))
            inputs[: len(sequences)] += weights @ sequences[:, :, n:]
            assert excess_of_plan(problem, following, inputs, sequences) < 1e-7
    assert problem.terminal == "lqr" or max(uncorrected) > 1e-5


@SEEDS
@VARIANTS
def test_without_disturbance_the_optimal_cost_falls_by_the_stage_cost(method, seed):
    problem, controller = drawn(seed, method)
    x = np.array(boundary_points(controller.design, 3, np.random.default_rng(seed)))
    now = start = controller.evaluate(x)
    for _ in range(15):
        stage = np.sum(x @ problem.Q * x, axis=1) + np.sum(now.u @ problem.R * now.u, axis=1)
        x, before = x @ problem.A.T + now.u @ problem.B.T, now
        now = controller.evaluate(x)
        assert np.all(now.cost <= before.cost - stage + 1e-8 * start.cost)
    assert np.all(now.cost < 0.05 * start.cost)


@SEEDS
@VARIANTS
def test_the_state_settles_in_a_neighbourhood_that_shrinks_with_the_disturbance(method, seed):
    (problem, controller), rng = drawn(seed, method), np.random.default_rng(seed)
    vertices = problem.disturbance.vertices()
    sizes = np.array([[1], [0.1], [0.01]])
    x, tail = np.tile(boundary_points(controller.design, 1, rng), (3, 1)) * 0.99, []
    for d in vertices[rng.integers(len(vertices), size=120)]:
        x = x @ problem.A.T + controller.evaluate(x).u @ problem.B.T + sizes * d
        tail.append(np.abs(x).max(axis=1))
    radii = np.max(tail[-30:], axis=0)
    assert radii[0] < 20 * np.abs(vertices).max()
    assert radii / radii[0] == pytest.approx(sizes[:, 0], rel=0.05)
