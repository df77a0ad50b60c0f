"""Shielded laws as generated code."""

import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from explicit_drmpc.export import export_law
from explicit_drmpc.problem import Problem
from explicit_drmpc.rounding import DTYPES
from explicit_drmpc.rounding.shielded import margins_for, round_shielded, shielded_cost
from explicit_drmpc.simulation import simulate
from tests.export.chips import AVR, M4F, run_on_chip
from tests.export.host import Library, gcc, nearest, run, run_sanitized
from tests.export.laws import hostile_values
from tests.export.loops import RUNNERS
from tests.shielded.closed_loop import applied, run_from_boundary, stored
from tests.shielded.laws import (
    CART,
    GOVERNORS,
    LIMITS,
    SHIELDS,
    governed,
    law_of,
    shielded,
    with_guard,
    with_wild_proposal,
)

pytestmark = pytest.mark.slow

NEAR = {"float64": 1e-11, "float32": 1e-3, "int32": 1e-5, "int16": 3e-2}


def exported(law, dtype, folder, to="c"):
    return export_law(law, folder, dtype=dtype, name="law", to=to)


def a_run(law, steps=60):
    """The samples, given entries and inputs of `lookup` in a disturbed loop, measured from the operating point."""
    rng, model, x = np.random.default_rng(0), law.model, np.array([0.2, 0.1])
    running, rows = law.controller().start(x + model.origin[:2]), []
    for step in range(steps):
        given = model.given_upper if step < steps / 2 else model.given_lower
        u = running.step(x + model.origin[:2], given) - model.input_origin
        rows.append((x, given, u))
        x = law.problem.A @ x + law.problem.B @ u + law.problem.disturbance.sample(rng, 1)[0]
    return [np.array(part) for part in zip(*rows, strict=True)]


@pytest.mark.parametrize(
    ("name", "dtype"),
    [(name, DTYPES[(index + shift) % 4]) for index, name in enumerate(SHIELDS + GOVERNORS) for shift in (0, 2)],
)
def test_the_c_keeps_every_limit_from_the_boundary_behind_a_wild_proposal(name, dtype, tmp_path):
    law = with_wild_proposal(law_of(name))
    export = exported(law, dtype, tmp_path)
    outcome = run_from_boundary(law, export, 200, 100)
    assert export.certified and export.memory == (name in GOVERNORS)
    assert outcome.outside == 0 and -0.01 < outcome.excess <= 0


class InC:
    """One loop of an export, as `simulate` takes a controller."""

    def __init__(self, export):
        self.export, self.library = export, Library(export)

    def start(self, x0, previous_input=None):
        export, running = self.export, SimpleNamespace(status=0)

        def counts(name, values):
            return nearest((np.reshape(values, (1, -1)) - export.origins[name]) / export.scales[name], export.dtype)

        def step(y, reference=None, measured=None):
            u, (running.status,) = step_in_c(counts("y", y), np.zeros((1, 0)))
            return export.origins["u"] + u[0] * export.scales["u"]

        step_in_c, running.step = self.library.start(counts("x0", x0)), step
        return running


@pytest.mark.parametrize(
    ("dtype", "changes"),
    [
        ("int16", {"sensor": {"C": [[1, 0]], "lower": -0.005, "upper": 0.005}, "disturbance": (-0.003, 0.003)}),
        ("float32", {"delay": 1, "uncertainty": {"A": [CART["A"]] * 2, "B": [[[0.019], [0.19]], [[0.021], [0.21]]]}}),
    ],
)
def test_the_c_keeps_the_limits_of_the_true_plant_behind_a_sensor_or_a_delay(dtype, changes, tmp_path):
    law = with_wild_proposal(shielded(Problem(**CART | LIMITS | changes)))
    export = exported(law, dtype, tmp_path)
    assert export.certified and simulate(law, steps=80, runs=12, starts="inside", controller=InC(export)).ok


def test_that_loop_finds_a_shield_with_a_facet_moved(tmp_path):
    law = with_wild_proposal(law_of("cart"))
    (rows,) = law.shielding.guard.stages
    law = with_guard(law, stages=(np.c_[rows[:, :-1], rows[:, -1] * np.where(rows[:, -2], 1.01, 1)],))
    export = exported(law, "float32", tmp_path)
    assert not export.certified and run_from_boundary(law, export, 200, 100).outside > 0


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("name", ["lopsided", "two inputs"])
def test_a_shield_in_c_gives_the_inputs_of_lookup(name, dtype, tmp_path):
    law = with_wild_proposal(law_of(name))
    export, theta = exported(law, dtype, tmp_path), np.random.default_rng(0).uniform(-4.5, 4.5, (2000, 2)) * [1, 0.5]
    (u, status), expected = Library(export).run(stored(export, law.model, theta)), law.controller().evaluate(theta)
    assert np.mean((status == 0) != expected.inside) < 0.002
    # A state on the other side of one of the tree's planes gets another proposal.
    assert np.mean(np.abs(applied(export, law.model, u) - expected.u) > NEAR[dtype]) < 0.005


@pytest.mark.parametrize("dtype", DTYPES[1:])
def test_what_the_c_lets_through_keeps_the_rows_that_were_proved_and_comes_close_to_them(dtype, tmp_path):
    law = with_wild_proposal(law_of("two inputs"))
    export, guard = exported(law, dtype, tmp_path), round_shielded(law, dtype).tables.guard
    x = stored(export, law.model, np.random.default_rng(0).uniform(law.tree.lower, law.tree.upper, (50_000, 2)))
    u, status = Library(export).run(x)
    seen = np.c_[x * export.argument_scale, u * export.input_scale][status == 0]
    for stage, error in zip(guard.meaning.stages, guard.row_errors, strict=True):
        rows = guard.meaning.both_halves(np.c_[stage[:, :-1], stage[:, -1] + error])
        known = seen[:, : rows.shape[1] - 1]
        excess = (known @ rows[:, :-1].T - rows[:, -1]) / (np.abs(rows) @ np.r_[np.abs(known).max(axis=0), 1])
        assert -margins_for(dtype, 4).row < excess.max() < 1e-15  # the round-off of this test


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("name", GOVERNORS[:2])
def test_a_governor_in_c_gives_the_inputs_of_lookup(name, dtype, tmp_path):
    law = law_of(name)
    export, (y, given, expected) = exported(law, dtype, tmp_path), a_run(law)
    y, given = stored(export, law.model, y, slice(2)), stored(export, law.model, given, slice(2, None))
    u, status = RUNNERS["c"](export, y[0], y, given)
    assert not status.any() and np.abs(applied(export, law.model, u) - expected).max() < NEAR[dtype]
    assert np.abs(expected).max() > 0.98  # so the rows did hold the plan back


@pytest.mark.parametrize("target", ["python", "matlab"])
@pytest.mark.parametrize(
    ("name", "dtype"),
    [("two inputs", "int16"), ("moved", "float64"), ("governed", "int32"), ("governed lopsided", "float32")],
)
def test_the_other_targets_agree_with_the_c(name, dtype, target, tmp_path):
    law = with_wild_proposal(law_of(name))
    (y, given, _), results = a_run(law, 25), []
    for to in ("c", target):
        export = exported(law, dtype, tmp_path / to, to)
        readings = stored(export, law.model, y, slice(2)), stored(export, law.model, given, slice(2, None))
        results.append(RUNNERS[to](export, readings[0][0], *readings))
    assert np.array_equal(results[0][1], results[1][1])
    assert np.allclose(results[0][0], results[1][0], rtol=0, atol=NEAR[dtype] * dtype.startswith("float"))


@pytest.mark.parametrize("dtype", DTYPES)
def test_no_argument_overflows_or_breaks_the_input_limits(dtype, tmp_path):
    law = with_wild_proposal(law_of("two inputs"))
    export, limits = exported(law, dtype, tmp_path), law.model.input_set
    u, status = run_sanitized(export, hostile_values(dtype, 2))
    assert np.all(applied(export, law.model, u) @ limits.A.T <= limits.b) and status.any()


@pytest.mark.parametrize("dtype", DTYPES[1:])
def test_a_governor_that_is_thrown_about_neither_overflows_nor_stays_lost(dtype, tmp_path):
    law = with_wild_proposal(law_of("governed"))
    export = exported(law, dtype, tmp_path)
    corners = np.random.default_rng(0).choice([-1.01, -1.0, 0.3, 1.0, 1.01], (300, 3)) * law.tree.upper
    x = np.vstack([hostile_values(dtype, 3), stored(export, law.model, np.vstack([corners, np.zeros((40, 3))]))])
    checks = (
        "-fsanitize=signed-integer-overflow,shift,bounds,float-divide-by-zero",
        "-fsanitize-undefined-trap-on-error",
    )
    u, status = Library(export, *checks).run_loop(x[-1, :2], x[:, :2], x[:, 2:])
    assert np.all(np.abs(applied(export, law.model, u)) <= 1) and status.any() and status[-1] == 0


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("name", ["rates", "two inputs", "governed"])
def test_the_stated_bytes_are_those_of_the_compiled_tables(name, dtype, tmp_path):
    law = with_wild_proposal(law_of(name))
    export, shielding = exported(law, dtype, tmp_path), law.shielding
    gcc("-O0", "-c", tmp_path / "law.c", "-o", tmp_path / "law.o")
    symbols = re.findall(r"^\S+ (\S+) r law_", run("nm", "-S", tmp_path / "law.o").stdout.decode(), re.MULTILINE)
    cost = shielded_cost(law.tree, shielding.proposal, shielding.guard, dtype, len(law.input_limits.facets))
    assert sum(int(size, 16) for size in symbols) == export.table_bytes == cost.table_bytes


@pytest.mark.parametrize("dtype", ["float32", "int16"])
def test_a_long_plan_needs_no_libc(dtype, tmp_path):
    law, more = law_of("governed"), 21
    governor, proposal = law.shielding.guard, law.shielding.proposal

    def widened(rows):
        return np.c_[rows[:, :-1], np.zeros((len(rows), more)), rows[:, -1]]

    law = with_guard(
        law,
        rows=widened(governor.rows),
        gain=widened(governor.gain),
        bound=np.pad(governor.bound, (0, more), "edge"),
        shift=np.pad(widened(governor.shift), ((0, more), (0, 0))),
        first_plan=np.pad(governor.first_plan, ((0, more), (0, 0))),
    )
    proposal = replace(proposal, targets=np.pad(proposal.targets, ((0, 0), (0, more)), "edge"))
    assert exported(replace(law, shielding=replace(law.shielding, proposal=proposal)), dtype, tmp_path).certified
    run(M4F.tool("gcc"), *M4F.flags, "-Wl,-e,law_step", "law.c", *M4F.runtime, "-o", "alone.elf", cwd=tmp_path)


@pytest.mark.parametrize("dtype", ["float32", "int16"])
def test_a_stage_without_rows_only_clips(dtype, tmp_path):
    law = law_of("cart")
    export = exported(with_guard(law, stages=(np.zeros((0, 4)),)), dtype, tmp_path)
    assert not export.certified
    assert Library(export).evaluate([[-3.0, -1.0]]).u[0, 0] == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("name", ["two inputs", "governed"])
def test_a_guard_that_is_not_certified_still_keeps_the_input_limits(name, monkeypatch, tmp_path):
    problem = law_of(name).problem
    if name == "two inputs":
        problem = problem.replace(input_set={"A": [[1, 0.7], [1, -1.3], [-1, 1.3], [-1, -0.7]], "b": [1, 1, 1, 1]})
    monkeypatch.setattr("tests.shielded.laws.MARGIN", 1e-8)  # enough for float64 only
    law = with_wild_proposal(governed(problem) if name in GOVERNORS else shielded(problem))
    export, limits = exported(law, "int16", tmp_path), problem.input_set
    theta = np.random.default_rng(0).uniform(law.tree.lower, law.tree.upper, (5000, len(law.tree.lower)))
    x = stored(export, law.model, theta)
    u, status = Library(export).start(x[:, :2])(x[:, :2], x[:, 2:])
    excess = applied(export, law.model, u[status == 0]) @ limits.A.T - limits.b
    assert not export.certified and -1e-3 < excess.max() <= 0


def test_a_reference_costs_the_shield_no_bytes():
    plain, tracking = (round_shielded(law_of(name), "float32") for name in ("cart", "tracking"))
    assert tracking.table_bytes - plain.table_bytes == 4  # the proposal's gain on it


@pytest.mark.parametrize("dtype", DTYPES)
def test_a_row_too_steep_to_divide_by_costs_nothing(dtype):
    law = law_of("cart")
    (rows,) = law.shielding.guard.stages
    for factor in (1e-4, 1e-9, 1e-45, 1e-310):
        steep = rows.copy()
        steep[rows[:, -2] == 0, -2] = factor
        assert round_shielded(with_guard(law, stages=(steep,)), dtype).certified


def test_a_format_coarser_than_the_margins_is_not_certified_and_the_remedy_is_named():
    law = law_of("cart")
    (rows,), model = law.shielding.guard.stages, law.model
    flat = rows[:, -2] == 0
    rows = np.vstack([rows[~flat], [[1, 0, 0, 4 - 1e-5], [0, 1, 0, 2 - 1e-5]]])
    law = replace(with_guard(law, stages=(rows,)), problem=model.problem.replace(precision="float32"))
    assert margins_for("float32", 3).row < 1e-5 / 8 < margins_for("int16", 3).row
    assert round_shielded(law, "float32").certified
    coarse = round_shielded(law, "int16")
    assert not coarse.certified and 'precision = "int16"' in coarse.reason


@pytest.mark.parametrize(("chip", "dtype"), [(M4F, "int32"), (AVR, "int16"), (AVR, "float32")])
def test_a_chip_computes_what_the_host_does(chip, dtype, tmp_path):
    law = with_wild_proposal(law_of("two inputs"))
    export = exported(law, dtype, tmp_path)
    x = stored(export, law.model, np.random.default_rng(0).uniform(-3, 3, (20, 2)) * [1, 0.5])
    outcome, (u, status) = run_on_chip(chip, export, x), Library(export).run(x)
    assert np.array_equal(outcome.u, u) and np.array_equal(outcome.status, status) and outcome.static_ram_bytes == 0
