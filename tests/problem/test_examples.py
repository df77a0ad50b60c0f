import functools
import json
import tomllib

import numpy as np
import pytest

from explicit_drmpc import ImplicitController, Problem, compile_law
from explicit_drmpc.model import model_of
from explicit_drmpc.verify import verify_law
from tests.support import ROOT, run_command

FILES = {file.stem: file for file in sorted((ROOT / "data" / "examples").glob("*.toml"))}


@functools.cache
def example(name):
    return Problem.from_file(FILES[name])


@functools.cache
def example_law(name):
    return compile_law(example(name))


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in FILES if name != "helicopter"])
def test_each_example_compiles_and_keeps_its_promise(name):
    result = verify_law(example_law(name))
    assert result.ok and (result.certified or not example(name).has_terminal_set)


@pytest.mark.parametrize(
    ("name", "continuous_E"),
    [
        ("servo", [0, 1 / 0.01]),
        ("pendulum", [0, 1 / 1.0, 0, -1 / 0.5]),
        ("buck", [[0, 0.5 / 100e-6], [-1 / 220e-6, 0]]),
        ("lane", [0, -20]),
        ("shaft", [0, 1 / 25, 0, 0]),
        ("helicopter", [[0, 0], [0.3626, 0.3626], [0, 0], [0, 0], [0, 0], [2.4313, -2.4313]]),
    ],
)
def test_disturbances_are_the_stated_physical_ones_held_for_a_step(name, continuous_E):
    system = tomllib.loads(FILES[name].read_text(encoding="utf-8"))["system"]
    held = Problem(system["A"], continuous_E, continuous=True, dt=system["dt"], Q=1, R=1, horizon=1).B
    np.testing.assert_allclose(example(name).disturbance.E, held, rtol=5e-4)


def test_the_list_and_the_manual_name_every_example():
    listing, manual = run_command("example").out, (ROOT / "docs" / "examples.md").read_text(encoding="utf-8")
    assert [line.split()[0] for line in listing.splitlines()] == [*FILES]
    assert [*json.loads(run_command("example", "--json").out)["examples"]] == [*FILES]
    assert all(f"`{name}`" in manual for name in FILES)


@pytest.mark.parametrize("name", FILES)
def test_a_printed_example_is_a_problem_file(name, tmp_path):
    for options in ([], ["--json"]):
        printed = run_command("example", name, *options).out
        (tmp_path / "plant").write_text(printed, encoding="utf-8")
        assert Problem.from_file(tmp_path / "plant").to_dict() == example(name).to_dict()
    json.loads(printed, parse_constant=pytest.fail)


@pytest.mark.parametrize(("name", "regions"), [("cruise", 143), ("dcservo", 121), ("reactor", 21)])
@pytest.mark.slow
def test_published_tunings_give_small_tables(name, regions):
    assert len(example_law(name).regions) <= regions


@pytest.mark.slow
def test_the_aircraft_flies_its_published_manoeuvre():
    problem, x = example("aircraft"), np.zeros(4)
    running = example_law("aircraft").controller().start(x)
    for _ in range(400):
        x = problem.A @ x + problem.B @ running.step(x, reference=[0, 10])
    assert x[[1, 3]] == pytest.approx([0, 10], abs=0.01)


@pytest.mark.slow
def test_the_helicopter_has_a_controller():
    """Fitting its law takes most of a minute, and the tests of budgets cover that."""
    assert ImplicitController(example("helicopter"))(np.zeros(8)) == pytest.approx([0, 0], abs=1e-9)


def test_an_unknown_example():
    result = run_command("example", "pendulm")
    assert (result.code, result.out) == (2, "")
    assert "Did you mean 'pendulum'?" in result.err


def test_the_manual_s_file_and_code_state_the_cart():
    manual = (ROOT / "docs" / "problem-file.md").read_text(encoding="utf-8")
    file, code = (manual.partition(f"```{language}\n")[2].partition("```")[0] for language in ("toml", "python"))
    names = {}
    exec(code, names)
    cart = example("cart")
    for problem in (Problem.from_dict(tomllib.loads(file)), names["problem"]):
        np.testing.assert_allclose(np.hstack([problem.A, problem.B]), np.hstack([cart.A, cart.B]))
        assert np.array_equal(model_of(problem).b, model_of(cart).b)
    assert names["servo"].argument_labels == ("x1", "x2", "previous u1", "x1 reference")
