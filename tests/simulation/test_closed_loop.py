from types import SimpleNamespace

import numpy as np
import pytest

import explicit_drmpc as ed
from explicit_drmpc.problem import Disturbance
from explicit_drmpc.simulation import simulate
from tests.simulation.plants import chain_of_masses, example, example_law, scalar_law
from tests.support import case_law, case_problem


def scripted(inputs):
    """A controller that plays back one input after another."""
    remaining = iter(inputs)
    return SimpleNamespace(evaluate=lambda theta: SimpleNamespace(u=[next(remaining)], inside=[True]))


def test_runs_obey_the_plant_and_the_disturbance_set():
    law = example_law("cart")
    run = simulate(law)
    A, B = law.problem.A, law.problem.B
    np.testing.assert_allclose(run.x[:, 1:], run.x[:, :-1] @ A.T + run.u[:, :-1] @ B.T + run.d, atol=1e-13)
    at_vertex = np.all(np.abs(run.d) == 0.15, axis=(1, 2))
    assert at_vertex.tolist() == [kind != "random" for kind in run.kinds]
    assert np.abs(run.d).max() == 0.15
    assert set(run.kinds) == {"worst", "vertex", "random"}
    assert run.ok


@pytest.mark.parametrize("source", [example_law, example])
@pytest.mark.parametrize(("name", "stretch"), [("cart", 1.001), ("servo", [1.001, 1.001, 1.001, 0])])
def test_default_starts_lie_on_the_boundary(source, name, stretch):
    starts = simulate(source(name), steps=1).theta[:, 0]
    solver = ed.ImplicitController(example(name))
    assert solver.evaluate(starts).inside.all()
    assert not solver.evaluate(stretch * starts).inside.any()
    assert len({tuple(signs) for signs in np.sign(starts[:, :2])}) == 4


def test_starts_inside_are_spread_over_the_set():
    law = example_law("cart")
    starts = simulate(law, starts="inside", runs=400, steps=1).x[:, 0]
    assert law.controller().evaluate(starts).inside.all()
    # Doubling keeps a point inside if it lies in the half-size copy, which has a quarter of the area.
    assert law.controller().evaluate(2 * starts).inside.mean() == pytest.approx(0.25, abs=0.07)


@pytest.mark.parametrize("build", [ed.compile_law, lambda problem: problem], ids=["table", "problem"])
def test_the_worst_case_breaks_nominal_mpc_and_drives_robust_mpc_onto_its_limit(build):
    robust = simulate(build(example("cart")), disturbance="worst")
    assert robust.ok
    assert np.abs(robust.x[:, 1:, 1]).max() == pytest.approx(5, abs=1e-9)
    nominal = simulate(build(example("cart").replace(method="nominal")), disturbance="worst", starts=robust.x[:, 0])
    assert not nominal.ok
    assert nominal.violations == np.any(np.abs(nominal.x) > [20.0001, 5.0001], axis=2).sum() > 0
    assert np.abs(nominal.x[:, :, 1]).max() >= 5.15 - 1e-9


def test_table_and_solver_give_the_same_run():
    law = example_law("servo")
    table = simulate(law, runs=1, starts=[0.5, 1], disturbance="vertex")
    solved = simulate(law.problem, starts=[0.5, 1], disturbance=table.d[0], reference=table.reference[0])
    np.testing.assert_allclose(solved.u, table.u, atol=1e-6)


def test_the_servo_keeps_every_limit_while_the_reference_jumps_under_the_worst_disturbance():
    run = simulate(example_law("servo"), disturbance="worst", runs=60, steps=150)
    assert set(run.reference.ravel()) == {-2.5, 2.5}
    jumps = np.count_nonzero(np.diff(run.reference[:, :, 0]), axis=1)
    assert (jumps.min(), jumps.max()) == (3, 150)
    changes = np.diff(np.hstack([run.theta[:, :1, 2], run.u[:, :, 0]]))
    assert np.all(np.abs(run.x) <= np.array([3, 10]) + 1e-8)
    assert np.abs(run.u).max() <= 12
    assert np.abs(changes).max() == pytest.approx(4, abs=1e-8)
    assert run.ok


def test_the_output_settles_on_a_held_reference():
    for given in ({"starts": [0, 0], "reference": 2.0}, {"starts": [0, 0, 0, 2.0]}):
        run = simulate(example_law("servo"), disturbance="none", steps=200, **given)
        assert run.x[0, -1] == pytest.approx([2, 0], abs=1e-6)


def test_each_kind_of_limit_is_counted_once():
    problem = ed.Problem(
        [[0.5]],
        [[1]],
        state_set=(-4, 4),
        input_set=(-2, 2),
        rate_set=(-3, 3),
        mixed_set={"A": [[1, 1]], "b": [5]},
        Q=1,
        R=1,
        horizon=3,
    )
    # The states are 0, 2.5, 3.25, 3.625, 4.8125, 0.40625.
    run = simulate(problem, starts=[0], steps=5, controller=scripted([[2.5], [2], [2], [3], [-2], [0]]))
    broken = {limit["kind"]: limit for limit in run.summary()["limits"] if limit["violations"]}
    assert {kind: (limit["violations"], limit["margin"]) for kind, limit in broken.items()} == {
        "state": (1, -0.8125),
        "input": (2, -1),
        "input rate": (1, -2),
        "mixed": (2, -1.625),
    }
    assert run.broken[0].tolist() == [True, False, True, True, True, False]


@pytest.mark.parametrize("last", [np.nan, np.inf])
def test_an_input_that_is_no_number_fails_the_run(last):
    run = simulate(example_law("cart"), starts=[0, 0], steps=1, controller=scripted([[0], [last]]))
    assert (run.ok, run.inside.tolist()) == (False, [[True, False]])


def test_a_wild_input_hides_no_other_violation():
    run = simulate(example_law("cart"), starts=[0, 0], steps=2, controller=scripted([[20], [-20.001], [1e12]]))
    assert run.broken.tolist() == [[False, True, True]]


def test_a_run_that_diverges_ends_and_the_others_go_on():
    run = simulate(scalar_law(), starts=[[50], [1]], steps=400, disturbance="worst")
    assert np.isnan(run.x[0, -1]).all()
    assert not run.inside[0].any()
    assert run.inside[1].all()
    assert run.outside == 401
    assert all(np.isfinite(limit["margin"]) for limit in run.summary()["limits"])


def test_the_seed_decides_the_runs():
    first, again, other = (simulate(example_law("servo"), seed=seed, steps=10).theta for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.allclose(first, other)


@pytest.mark.slow
def test_verdicts_do_not_depend_on_units():
    for name in ("paper_n10", "paper_n10_other_units"):
        assert simulate(case_law(name)).ok
        assert simulate(case_problem(name), runs=6).ok
        assert simulate(case_law(name), disturbance="worst", disturbance_scale=1.001).violations


@pytest.mark.slow
def test_a_twelve_state_plant_runs_without_listing_vertices(monkeypatch):
    solver = ed.ImplicitController(chain_of_masses(6))
    monkeypatch.delattr(Disturbance, "vertices")
    run = simulate(solver, runs=6, steps=30)
    assert run.ok
    assert np.all(np.abs(run.d[0]) == 0.01)
    assert not solver.evaluate(1.01 * run.x[:, 0]).inside.any()


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("cart", {"starts": [1, 2, 3]}, "3 numbers. Give 2, in the order position, speed"),
        ("cart", {"starts": [[1, 2], [3]]}, "rows of one length"),
        ("cart", {"starts": [np.nan, 0]}, "NaN"),
        ("cart", {"starts": "edge"}, "boundary or inside"),
        ("cart", {"disturbance": "wrost"}, "mixed, worst, vertex, random or none"),
        ("cart", {"disturbance": np.zeros((3, 2))}, "a row of them for each step"),
        ("cart", {"disturbance_scale": -1}, "not negative"),
        ("cart", {"reference": 1}, r"no \[tracking\]"),
        ("cart", {"measured": 1}, r"no \[measured\]"),
        ("cart", {"noise": "worst"}, r"no \[sensor\]"),
        ("cart", {"corner": 0}, "no such corner model"),
        ("cart", {"controller": 3}, "`start` or with `evaluate`"),
        ("cart", {"steps": 2.5}, "whole number"),
        ("cart", {"steps": 10**9}, "Ask for fewer"),
        ("servo", {"reference": 2.6}, "outside the bounds"),
        ("servo", {"reference": [[1, 2]]}, "one for each row of tracking.C"),
    ],
)
def test_bad_options_are_explained(name, options, message):
    with pytest.raises(ed.BadInput, match=message):
        simulate(example_law(name), **options)
