"""Controllers as engineers publish them: against their known inputs, and against a second formulation."""

import functools
import json

import numpy as np
import pytest

import explicit_drmpc as ed
from explicit_drmpc.export import export_law
from explicit_drmpc.model import model_of
from tests.design.plants import double_integrator
from tests.design.sparse import optimal_input
from tests.export.host import Library, stored
from tests.support import ROOT

# The regions of each, condensed by hand.
CLASSIC = {"afti16": 69, "cruise": 143, "cstr": 21, "dcservo": 121, "fan_pendulum": 32}


@functools.cache
def classic(name):
    answers = json.loads((ROOT / "tests" / "classic" / f"{name}.json").read_text())
    problem = ed.Problem.from_file(ROOT / "tests" / "classic" / f"{name}.toml")
    lower, upper = problem.input_set.bounding_box()
    return problem, ed.compile_law(problem), np.array(answers["x"]), np.array(answers["u"]), upper - lower


@pytest.mark.parametrize("name", CLASSIC)
def test_the_implicit_controller_and_the_table_give_the_known_inputs(name):
    problem, law, x, u, span = classic(name)
    assert len(law.regions.radii) <= CLASSIC[name]
    for controller in (ed.ImplicitController(problem), law.controller()):
        result = controller.evaluate(x)
        assert result.inside.all() and np.all(np.abs(result.u - u) <= 1e-6 * span)


@pytest.mark.slow
@pytest.mark.parametrize("name", CLASSIC)
def test_the_c_gives_them_too_and_float32_fits_32_kb(name, tmp_path):
    problem, law, x, u, span = classic(name)
    export = export_law(law, tmp_path / "double", to="c", name="law")
    found, status = Library(export).run(stored(export, x))
    assert not status.any() and np.all(np.abs(found * export.input_scale + export.input_origin - u) <= 1e-6 * span)
    small = export_law(ed.compile_law(problem.replace(precision="float32")), tmp_path / "single", to="c", name="law")
    assert small.table_bytes < 32_000


def mixed_problem(seed, terminal):
    """Each of the keys with a chance of a half or more."""
    rng = np.random.default_rng(seed)
    n, m, N = int(rng.integers(2, 4)), int(rng.integers(1, 3)), int(rng.integers(3, 7))
    A, B = rng.normal(size=(n, n)), rng.normal(size=(n, m))
    A *= rng.uniform(0.6, 1.15) / np.abs(np.linalg.eigvals(A)).max()
    x0, u0, v0 = (rng.normal(size=size) * 10 * (seed % 3 > 0) for size in (n, m, 1))

    def sometimes(value, chance=0.5):
        return value if rng.random() < chance else None

    def section(centre, half, **more):
        options = {"soft": sometimes(10 ** rng.uniform(-1, 3)), "steps": sometimes(2, 0.5 * (terminal != "lqr"))}
        return {"lower": centre - half, "upper": centre + half} | more | {k: v for k, v in options.items() if v}

    C, tracked, both = rng.normal(size=(1, n)), rng.normal(size=(m, n)), np.append(x0, u0)
    span = 0.2 if terminal == "lqr" else 3  # with a terminal set, steady states stay clear of the limits
    tracking = sometimes({"C": tracked, "lower": tracked @ x0 - span, "upper": tracked @ x0 + span, "weight": 1e3}, 0.6)
    measured = sometimes({"E": 0.03 * rng.normal(size=(n, 1)), "lower": v0 - 1, "upper": v0 + 1})
    change, row = sometimes(rng.uniform(0.1, 2, m)), rng.normal(size=(1, n + m))
    return ed.Problem(
        A,
        B,
        operating_point={"state": x0, "input": u0} | ({"measured": v0} if measured else {}),
        state_set=section(x0, 3),
        output_set=sometimes(section(C @ x0, 2, C=C)),
        mixed_set=sometimes({"A": row, "b": row @ both + 1.5} | ({"soft": 5.0} if rng.random() < 0.5 else {})),
        input_set=(u0 - 1, u0 + 1),
        rate_set=sometimes((-0.6, 0.6)),
        domain=(x0 - 4, x0 + 4),
        tracking=tracking,
        measured=measured,
        Q=rng.uniform(0.1, 2, n),
        R=None if change is not None and terminal != "cost" and rng.random() < 0.5 else rng.uniform(0.1, 1, m),
        output=tracking and sometimes(rng.uniform(0.5, 5, m), 0.8),
        change=change,
        method="nominal",
        horizon=N,
        control_horizon=sometimes(int(rng.integers(1, N + 1)), 0.7),
        terminal=terminal,
    )


@pytest.mark.parametrize("terminal", ["none", "cost", "lqr"])
@pytest.mark.parametrize("seed", range(20))
def test_a_mix_of_all_the_keys_agrees_with_a_sparse_formulation(seed, terminal):
    problem, rng = mixed_problem(seed, terminal), np.random.default_rng(seed)
    controller, origin = ed.ImplicitController(problem), model_of(problem).origin
    lower, upper = controller.design.qp.lower, controller.design.qp.upper
    arguments = origin + rng.uniform(lower, upper, (16, len(lower))) * np.linspace(0.1, 0.98, 16)[:, None]
    result, expected = controller.evaluate(arguments), [optimal_input(problem, point) for point in arguments]
    compared = 0
    for inside, u, other in zip(result.inside, result.u, expected, strict=True):
        if other is not None and np.isnan(other).any():
            continue
        assert inside == (other is not None)
        if inside:
            assert u == pytest.approx(other, abs=2e-6)
            compared += 1
    assert compared >= 2


def test_the_cost_without_a_terminal_set_is_the_stated_sum():
    problem = double_integrator(method="nominal", terminal="none", horizon=3, control_horizon=1, change=2.0)
    x, previous = np.array([1.0, -0.5]), 0.3
    result = ed.ImplicitController(problem).evaluate([[*x, previous]])
    u, total = result.u[0], 2.0 * (result.u[0, 0] - previous) ** 2
    for _ in range(3):
        x = problem.A @ x + problem.B @ u
        total += x @ x + 0.1 * u @ u
    assert result.cost[0] == pytest.approx(total)


def test_a_terminal_cost_without_q_is_that_of_an_endless_horizon():
    tracking = {"C": [[1, 0]], "lower": -5, "upper": 5}
    fields = {"method": "nominal", "Q": None, "R": None, "output": 1.0, "change": 0.5, "tracking": tracking}
    short = ed.ImplicitController(double_integrator(**fields, terminal="cost", horizon=2))
    long = ed.ImplicitController(double_integrator(**fields, terminal="none", horizon=80))
    assert short([0.5, 0.1, 0.2, 1.0]) == pytest.approx(long([0.5, 0.1, 0.2, 1.0]), abs=1e-8)


def test_the_region_of_attraction_is_absolute():
    moved = double_integrator(state_set=([90, -3], [110, 3]), operating_point={"state": [100, 0], "input": 0})
    plain, shifted = (ed.region_of_attraction(problem).vertices() for problem in (double_integrator(), moved))
    assert np.sort(shifted - [100, 0], axis=0) == pytest.approx(np.sort(plain, axis=0), abs=1e-7)


@pytest.mark.parametrize("terminal", ["none", "lqr", "origin"])
def test_a_measured_disturbance_that_cannot_move_tightens_nothing(terminal):
    measured = {"E": [0.25, 0], "lower": -1, "upper": 1, "change": 0}
    fields = {"disturbance": None, "measured": measured, "terminal": terminal}
    robust, nominal = (ed.ImplicitController(double_integrator(method=name, **fields)) for name in ("drmpc", "nominal"))
    arguments = np.random.default_rng(0).uniform([-10, -3, -1], [10, 3, 1], (100, 3))
    ours, theirs = robust.evaluate(arguments), nominal.evaluate(arguments)
    assert np.array_equal(ours.inside, theirs.inside)
    assert ours.u[ours.inside] == pytest.approx(theirs.u[ours.inside], abs=1e-6)
