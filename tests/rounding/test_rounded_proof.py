"""What the proof of the rounded code claims, tried on the real C at the walls of its cells."""

import functools
import itertools
import re
import warnings
from dataclasses import replace

import numpy as np
import pytest

import explicit_drmpc as ed
from explicit_drmpc.cells import _descent, map_cells, unfold
from explicit_drmpc.export import export_law
from explicit_drmpc.rounding import _choice, _error_bound, choose_tables, round_law
from explicit_drmpc.rounding._tables import meaning_of
from explicit_drmpc.verify import prove_rounded, prove_safety
from tests.export.host import Library, stored
from tests.export.test_certified import worst_case_loop
from tests.support import ROOT
from tests.verify.test_certificate import CART, TRACKING

slow = pytest.mark.slow

ROOM = {
    "A": [[0.8, 0.1], [0.2, 0.7]],
    "B": [0.5, 0],
    "operating_point": {"state": [293.15, 291.3], "input": 3.1, "measured": 5.2},
    "measured": {"E": [0, 0.1], "lower": 2, "upper": 8, "change": 0.1},
    "state_set": ([288, 283], [298, 299]),
    "input_set": (0, 7),
    "rate_set": (-1.5, 1.5),
    "disturbance": {"E": [1, 0], "lower": -0.03, "upper": 0.05},
    "Q": [1, 0.1],
    "R": 0.1,
    "horizon": 3,
}
# These keep their scales, and maglev its slivers and its int32 core. tests/design exports maglev at its own horizon.
SHORTENED = ("plants/building", "plants/maglev")


@functools.cache
def compiled(name, precision="float32"):
    problem = ed.Problem(**ROOM) if name == "room" else ed.Problem.from_file(ROOT / "tests" / f"{name}.toml")
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return ed.compile_law(problem.replace(precision=precision, **({"horizon": 3} if name in SHORTENED else {})))


def at_the_walls(law, export, count=40_000):
    """Arguments on the cells' vertices and edges, give or take a few steps, that round as badly as can be."""
    rng = np.random.default_rng(0)
    vertices = np.vstack(map_cells(unfold(law.tree), lambda cells: cells.points)) + law.model.origin
    picks = rng.integers(len(vertices) - 1, size=count)
    along = rng.uniform(size=(count, 1)) * rng.integers(2, size=(count, 1))
    grid = stored(export, vertices[picks] + along * (vertices[picks + 1] - vertices[picks]))
    step = 1.0 if export.dtype.startswith("int") else np.spacing(np.abs(grid)).astype(float)
    steps = rng.integers(-1, 2, grid.shape) + rng.choice([-0.499, 0.499], grid.shape)
    return export.argument_origin + (grid + steps * step) * export.argument_scale


def one_step(law, library, theta):
    """The most by which a limit is passed and the successors outside, from the plant's own equations."""
    problem, (n, m) = law.problem, law.problem.B.shape
    result = library.evaluate(theta)
    assert result.inside.mean() > 0.2
    theta, u, rest = theta[result.inside], result.u[result.inside], problem.origin
    x, limited, others = theta[:, :n], [(problem.input_set, u)], [[np.zeros((len(u), 0))]]
    nominal = rest.state + (x - rest.state) @ problem.A.T + (u - rest.input) @ problem.B.T
    if problem.mixed_set is not None:
        limited.append((problem.mixed_set, np.hstack([x, u])))
    if problem.rate_set is not None:
        limited.append((problem.rate_set, u - theta[:, n : n + m]))
        others.append([u])
    if problem.tracking is not None:
        others.append([np.tile(end, (len(u), 1)) for end in (problem.tracking.lower, problem.tracking.upper)])
    if (measured := problem.measured) is not None:
        nominal += (theta[:, -1:] - rest.measured) @ measured.E.T
        others.append(
            [np.clip(theta[:, -1:] + way * measured.change, measured.lower, measured.upper) for way in (-1, 1)]
        )
    outside = 0
    for d, *tail in itertools.product(problem.disturbance.vertices(), *others):
        limited.append((problem.state_set, nominal + d))
        outside += np.count_nonzero(~library.evaluate(np.hstack([nominal + d, *tail])).inside)
    return max((values @ limits.A.T - limits.b).max(initial=-np.inf) for limits, values in limited), outside


def largest_error(law, library, theta):
    theta = theta[np.all((theta - law.model.origin) @ law.feasible[:, :-1].T <= law.feasible[:, -1], axis=1)]
    chip = library.evaluate(theta)
    assert chip.inside.all()
    return np.abs(chip.u - law.controller().evaluate(theta).u).max(axis=0)


def assert_sound_at_the_walls(law, library):
    theta = at_the_walls(law, library.export)
    excess, outside = one_step(law, library, theta)
    assert excess <= 0 and outside == 0
    assert np.all(largest_error(law, library, theta) <= library.export.error_bound)


@pytest.mark.parametrize(
    ("name", "precision"),
    [
        ("plants/buck", "float32"),
        pytest.param("room", "float32", marks=slow),
        pytest.param("room", "int32", marks=slow),
        pytest.param("room", "int16", marks=slow),
        *(
            pytest.param(name, "float32", marks=slow)
            for name in (
                "faults/steep_rate_limit",
                "plants/building",
                "plants/cstr",
                "plants/dcservo",
                "plants/maglev",
                "cases/two_masses",
            )
        ),
    ],
)
def test_the_c_of_a_certified_export_keeps_every_limit_and_stays_inside(name, precision, tmp_path):
    law = compiled(name, precision)
    export = export_law(law, tmp_path, name="law")
    assert export.certified and "rounding included" in export.reason
    assert precision != "float32" or law.problem.rounding_margin is None, "one compile should be enough"
    assert_sound_at_the_walls(law, library := Library(export))
    if law.problem.measured is None:
        outside, excess = worst_case_loop(law, library, runs=100, steps=200)
        assert excess <= 0 and outside == 0


@pytest.mark.parametrize(
    "fields",
    [
        {},
        pytest.param({"precision": "int32"}, marks=slow),
        pytest.param({"rate_set": (-0.18, 0.18)}, marks=slow),
    ],
)
def test_a_narrow_range_far_from_zero_fits_the_counts_although_its_origin_is_rounded(fields, tmp_path):
    point = {"state": [101325.003], "input": 2e5 + 0.007}  # float32 moves these by 3 % and 7 % of their half ranges
    limits = {"state_set": (101324.903, 101325.103), "input_set": (2e5 - 0.093, 2e5 + 0.107)}
    fields = {"disturbance": (-1e-3, 1e-3), "Q": 1, "R": 1, "horizon": 2, "precision": "int16"} | fields
    law = ed.compile_law(ed.Problem([[0.9]], [[1]], operating_point=point, **limits, **fields))
    export = export_law(law, tmp_path, name="law")
    assert export.certified
    assert_sound_at_the_walls(law, Library(export))


def test_an_export_that_the_proof_rejects_does_break_a_limit(tmp_path):
    law = compiled("room", "float64")
    export = export_law(law, tmp_path, dtype="int16", name="law")
    assert not export.certified and one_step(law, Library(export), at_the_walls(law, export))[0] > 0


@slow
def test_only_a_steep_law_gets_the_finer_core():
    cores = [
        choose_tables(compiled(name), "float32").tables.core.name for name in ("plants/buck", "faults/steep_rate_limit")
    ]
    assert cores == ["float32", "int32"]


@slow
def test_an_enlarged_tree_is_certified_and_within_its_bound(tmp_path, monkeypatch):
    monkeypatch.setitem(_choice._LADDERS, "float32", [("int32", True)])
    law = compiled("faults/steep_rate_limit")
    enlarged = ed.Law(law.problem, law.tree, law.origin)
    export = export_law(enlarged, tmp_path, name="law")
    assert export.certified
    assert_sound_at_the_walls(enlarged, Library(export))


@slow
@pytest.mark.parametrize("dtype", ["float64", "float32", "int16"])
def test_comparing_some_cells_bounds_what_comparing_all_finds(dtype, monkeypatch):
    law = compiled("cases/triple_integrator")
    settings = type(_error_bound.SETTINGS)
    monkeypatch.setattr(_error_bound, "SETTINGS", settings(cells_in_full=10**9))
    every = round_law(law, dtype).error_bound
    monkeypatch.setattr(_error_bound, "SETTINGS", settings(cells_in_full=0, pairs_in_full=0, compared_cells=10))
    assert every <= round_law(law, dtype).error_bound <= 30 * every + 1e-6


@slow
@pytest.mark.parametrize("dtype", ["float32", "int16"])
def test_the_pairs_of_cells_that_are_left_out_hide_no_error(dtype, monkeypatch):
    law = compiled("plants/maglev")
    settings = type(_error_bound.SETTINGS)
    monkeypatch.setattr(_error_bound, "SETTINGS", settings(cells_in_full=10**9))
    every = round_law(law, dtype).error_bound
    few = settings(cells_in_full=0, pairs_in_full=0, compared_cells=0, negligible_drift=(1e-5, 1e-5))
    monkeypatch.setattr(_error_bound, "SETTINGS", few)
    assert every <= round_law(law, dtype).error_bound <= 2 * every


def test_the_default_float64_export_is_proved_with_its_rounding():
    assert "rounding included" in round_law(compiled("cases/paper_n10", "float64"), "float64").reason


def far_cart(position, **fields):
    """float64 resolves its position ever less well, the further it is from zero."""
    limits = {"state_set": ([position - 5, -5], [position + 5, 5]), "input_set": (-1, 1), "disturbance": (-0.01, 0.01)}
    fields |= {"operating_point": {"state": [position, 0], "input": 0}, "Q": 1, "R": 1, "horizon": 6}
    return ed.compile_law(ed.Problem([[1, 0.5], [0, 1]], [0.125, 0.5], **limits, **fields))


def test_a_float64_export_that_misses_by_round_off_is_certified_to_within_it():
    rounded = round_law(compiled("faults/zero_on_a_limit", "float64"), "float64")
    assert rounded.certified and "to within float64 round-off" in rounded.reason


@slow
def test_a_float64_export_that_misses_by_more_is_not_certified_until_it_has_the_margin_named(tmp_path):
    law = far_cart(1e12)
    export = export_law(law, tmp_path / "missing", name="law")
    assert prove_safety(law).safe and not export.certified
    assert one_step(law, Library(export), at_the_walls(law, export))[1] > 0

    law = far_cart(1e12, rounding_margin=float(re.search(r"Set rounding_margin = (\S+)", export.reason)[1]))
    export = export_law(law, tmp_path / "mended", name="law")
    assert export.certified and "rounding included" in export.reason
    excess, outside = one_step(law, Library(export), at_the_walls(law, export))
    assert excess <= 0 and outside == 0


def test_no_margin_is_named_that_a_float64_design_would_ignore():
    assert "rounding_margin = 1.0e-04" in round_law(far_cart(1e14), "float64").reason
    rounded = round_law(far_cart(1e14, rounding_margin=1e-4), "float64")
    assert not rounded.certified and "from a nearer zero" in rounded.reason


def test_a_miss_within_its_tolerance_does_not_end_the_proof_before_a_wrong_cell_is_seen(monkeypatch):
    law = ed.compile_law(CART.replace(tracking=TRACKING, precision="int32"))
    chip = meaning_of(law, choose_tables(law, "int32").tables)
    barely = chip.tree.upper[-1] - chip.argument_error[-1] + 1e-12
    law = replace(law, problem=law.problem.replace(tracking=TRACKING | {"upper": [barely]}))
    monkeypatch.setattr(_descent, "SETTINGS", replace(_descent.SETTINGS, task_corners=0))  # a batch for each cell
    certificate, _ = prove_rounded(law, chip, to_the_end=False)
    assert certificate.certified and certificate["references"].margin < 0
    for wrong in np.unique(law.tree.leaf_law):
        laws = chip.tree.laws.copy()
        laws[wrong] *= -1
        damaged = replace(chip, tree=replace(chip.tree, laws=laws))
        early, whole = (prove_rounded(law, damaged, to_the_end=end)[0].certified for end in (False, True))
        assert early == whole
