import dataclasses
import io
import subprocess
import sys
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from scipy.linalg import solve_discrete_are

import explicit_drmpc as ed
from explicit_drmpc import plots
from explicit_drmpc.plots import _figures
from explicit_drmpc.simulation import simulate
from tests.shielded.laws import law_of
from tests.simulation.plants import (
    ODD_INPUT,
    ODD_STATES,
    cart_law,
    example,
    example_law,
    oddly_labelled_law,
    saved,
    scalar_law,
)
from tests.support import run_command

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def coarse_files(monkeypatch):
    """No test reads the pixels of a file, so few will do."""
    monkeypatch.setattr(_figures, "STYLE", dataclasses.replace(plots.STYLE, dpi=40))


def new_axes(projection=None):
    return plots.new_figure().add_subplot(projection=projection)


def texts_of(figure):
    """The strings as drawn: a formula would come out in pieces."""
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(drawing := io.BytesIO(), format="svg")
    return " ".join(node.text or "" for node in ElementTree.fromstring(drawing.getvalue()).findall(".//{*}text"))


def test_the_law_along_a_line_is_the_solvers():
    law, ax = scalar_law(), new_axes()
    assert plots.plot_law(law, ax) is ax
    x, u = ax.lines[0].get_data()
    np.testing.assert_allclose(
        u, ed.ImplicitController(law.problem).evaluate(x[:, None] * (1 - 1e-9)).u[:, 0], atol=1e-6
    )
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x1", "u1")


def test_the_cost_is_riccatis_near_the_origin_and_higher_where_limits_bind():
    law = example_law("cart")
    problem = law.problem
    x, cost = plots.plot_cost(law, new_axes(), axes=["position"]).lines[0].get_data()
    unconstrained = solve_discrete_are(problem.A, problem.B, problem.Q, problem.R)[0, 0] * x**2
    np.testing.assert_allclose(cost[np.abs(x) < 0.5], unconstrained[np.abs(x) < 0.5], rtol=1e-5)
    assert cost[-1] > 1.01 * unconstrained[-1]


def test_colours_show_active_limits_and_inputs():
    law = example_law("cart")
    cells = plots.plot_partition(law, new_axes(), color="active").collections[0]
    unconstrained = [path.contains_point((0, 0)) for path in cells.get_paths()]
    assert np.array_equal(cells.get_array() == 0, unconstrained)
    image = plots.plot_partition(law, new_axes(), color="input").images[0]
    assert image.get_clim() == pytest.approx((-20, 20))
    pixels = image.get_array()
    assert image.origin == "lower"
    assert pixels[300, 300] < 0 < pixels[200, 200]


def test_time_plots_draw_limits_and_references():
    run = simulate(example_law("servo"), runs=2, steps=20)
    panels = plots.simulation_figure(run).axes
    dashed = {ax.get_ylabel(): sorted(line.get_ydata()[0] for line in ax.lines if line.is_dashed()) for ax in panels}
    assert dashed == {"angle": [-3, 3], "speed": [-10, 10], "voltage": [-12, 12], "change of voltage": [-4, 4]}
    curves = [line.get_ydata() for line in plots.plot_signal(run, new_axes(), signal="angle").lines]
    for expected in (*run.x[:, :, 0], run.reference[0, :, 0]):
        assert any(np.array_equal(curve, expected) for curve in curves)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_limit_that_couples_signals_gets_a_panel(sign):
    problem = example_law("cart").problem.replace(mixed_set={"A": [[0, 2 * sign, sign]], "b": [22]})
    run = simulate(problem, runs=1, steps=5)
    *_, ax = panels = plots.simulation_figure(run).axes
    assert (len(panels), ax.get_ylabel(), ax.lines[1].get_ydata()[0]) == (4, "2 speed + force", 22 * sign)
    np.testing.assert_allclose(ax.lines[0].get_ydata(), 2 * run.x[0, :, 1] + run.u[0, :, 0])


def test_labels_stay_text():
    law = oddly_labelled_law()
    run = simulate(law, runs=2, steps=5)
    figures = [
        plots.plot_trajectories(run, plots.plot_partition(law, new_axes(), color="input")).figure,
        plots.plot_law(law, new_axes("3d")).figure,
        plots.plot_partition(law, new_axes(), axes=[0]).figure,
        plots.simulation_figure(run),
        plots.plot_sets({ODD_INPUT: [[0, 0], [1, 0], [0, 1]]}, new_axes(), labels=ODD_STATES).figure,
    ]
    for figure in figures:
        drawn = texts_of(figure)
        assert all(label in drawn for label in (*ODD_STATES, ODD_INPUT))


def test_a_surface_needs_3d_axes():
    with pytest.raises(ed.BadInput, match="projection='3d'"):
        plots.plot_cost(example_law("cart"), new_axes())


@pytest.mark.parametrize(
    ("name", "options", "start"),
    [
        ("a.png", ["--axes", "angle,4", "--at", "speed=1,3=-2", "--trajectories", 3, "--start", "0,0"], b"\x89PNG"),
        ("a.svg", ["--kind", "law", "--at", "previous voltage=1"], b"<?xml"),
        ("a.PDF", ["--kind", "cost"], b"%PDF"),
    ],
)
def test_the_command_writes_each_format(tmp_path, name, options, start):
    result = run_command("plot", saved(example_law("servo"), tmp_path), "-o", tmp_path / name, *options)
    assert result.code == 0, result.err
    assert (tmp_path / name).read_bytes().startswith(start)
    assert ("speed = 1, previous voltage = -2" in result.out) == (name == "a.png")


def test_the_command_takes_labels_with_commas_and_equals_signs(tmp_path):
    table = saved(oddly_labelled_law(), tmp_path)
    assert run_command("plot", table, "-o", tmp_path / "a.png", "--axes", ",".join(ODD_STATES[::-1])).code == 0
    assert (
        f"{ODD_STATES[1]} = 2" in run_command("plot", table, "-o", tmp_path / "a.png", "--at", f"{ODD_STATES[1]}=2").out
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--at", "speed"], "Cannot read --at speed"),
        (["--axes", "0,1"], "There is no '0'"),
        (["--color", "red"], "region, law, input or active"),
        (["--kind", "surface"], "partition, law or cost"),
        (["--kind", "law", "--trajectories", 2], "Runs are drawn on a partition"),
        (["--start", "1,2,3"], "A start has 3 numbers"),
    ],
)
def test_a_refused_figure_leaves_the_old_file(tmp_path, options, message):
    (tmp_path / "a.png").write_text("old")
    result = run_command("plot", saved(example_law("cart"), tmp_path), "-o", tmp_path / "a.png", *options)
    assert (result.code, (tmp_path / "a.png").read_text()) == (2, "old")
    assert message in result.err


def test_the_command_needs_neither_pyplot_nor_numba(tmp_path):
    saved(scalar_law(), tmp_path)
    block = "import sys; sys.modules.update({'matplotlib.pyplot': None, 'numba': None})"
    script = f"{block}; from explicit_drmpc.cli import main; main(['plot', 'table.h5', '-o', 'a.png'])"
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert (tmp_path / "a.png").stat().st_size


def test_a_slices_title_tells_its_count_from_the_tables():
    law = example_law("servo")
    ax = plots.plot_partition(law, new_axes())
    count = f"{len(ax.collections[0].get_paths())} of {len(law.regions)}"
    assert ax.get_title() == f"servo: {count} regions\nin the slice at previous voltage = 0, angle reference = 0"
    assert plots.plot_partition(scalar_law(), new_axes()).get_title().endswith(f": {len(scalar_law().regions)} regions")


def test_a_sum_wraps_between_its_terms():
    problem = example("tanks").replace(inputs=["pump + valve 1", "pump 2"])
    labels = [ax.get_ylabel() for ax in plots.simulation_figure(simulate(problem, starts=[0, 0], steps=3)).axes]
    assert {"0.01 level 1\n+ pump + valve 1", "pump + valve 1\n+ pump 2"} <= set(labels)


def test_many_runs_are_a_band_behind_the_worst_case():
    run = simulate(example_law("servo"), steps=20)
    figure = plots.simulation_figure(run)
    assert {"first run: worst case", "range of all 24 runs"} <= {text.get_text() for text in figure.legends[0].texts}
    (band,) = figure.axes[1].collections
    assert set(band.get_paths()[0].vertices[:, 1]) == {*run.x[:, :, 1].min(axis=0), *run.x[:, :, 1].max(axis=0)}
    assert [line.get_linestyle() for line in figure.axes[1].lines].count("-") == 1


def levels(ax, linestyle):
    return sorted(line.get_ydata()[0] for line in ax.lines if line.get_linestyle() == linestyle)


def test_figures_about_an_operating_point_are_in_absolute_values():
    law = cart_law("moved")
    ax = plots.plot_law(law, new_axes(), axes=["position"], at={"position reference": 102})
    x, u = ax.lines[0].get_data()
    assert ax.get_title().endswith("speed = 0, previous force = 10,\nposition reference = 102")
    assert (x.min(), x.max()) == pytest.approx((96, 104), abs=0.1)
    np.testing.assert_allclose(u, law.controller().evaluate([[each, 0, 10, 102] for each in x]).u[:, 0], atol=1e-5)
    x, cost = plots.plot_cost(law, new_axes(), axes=["position"]).lines[0].get_data()
    assert x[cost.argmin()] == pytest.approx(100, abs=0.02)
    panels = plots.simulation_figure(simulate(law, runs=1, steps=5)).axes
    assert [levels(ax, "--") for ax in panels] == [[96, 104], [-2, 2], [6, 14], [-3, 3]]


def test_estimates_soft_limits_and_measured_disturbances_are_drawn():
    run = simulate(cart_law("all"), runs=1, steps=10)
    true, *_, estimate = plots.plot_signal(run, new_axes(), signal="speed").lines
    assert np.array_equal([true.get_ydata(), estimate.get_ydata()], [run.x[0, :, 1], run.estimate[0, :, 1]])
    ax = plots.plot_signal(run, new_axes(), signal="error in speed")
    assert np.array_equal(ax.lines[0].get_ydata(), (run.x - run.estimate)[0, :, 1])
    assert levels(ax, "-.") == [-run.error_bound[1], run.error_bound[1]]
    ax = plots.plot_signal(simulate(cart_law("soft"), starts=[3, 0], steps=5), new_axes(), signal="lead")
    assert (levels(ax, ":"), len(ax.lines)) == ([-2, 2], 3)
    run = simulate(cart_law("measured"), runs=1, steps=5)
    assert np.array_equal(
        plots.plot_signal(run, new_axes(), signal="slope").lines[0].get_ydata(), run.measured[0, :, 0]
    )


def test_a_shielded_table_shows_where_its_shield_acts():
    law = law_of("moved")
    ax = plots.plot_partition(law, new_axes())
    (tinted,) = ax.collections[0].get_paths()
    points = np.random.default_rng(0).uniform([96, -2], [104, 2], (4000, 2))
    points = points[np.all((points - [100.1, 0]) @ law.feasible[:, :-1].T <= law.feasible[:, -1], axis=1)]
    answer = law.controller().evaluate(points)
    proposed = 3.3 + np.clip((points - [100.1, 0]) @ law.tree.laws[0, 0, :2], -1, 1)
    acts, shown = (
        (np.abs(answer.u[:, 0] - proposed) > 1e-6)[answer.inside],
        tinted.contains_points(points[answer.inside]),
    )
    assert (acts & shown).sum() > 0.9 * (acts | shown).sum() > 20
    run = simulate(law_of("tracking"), runs=1)
    marks = plots.plot_signal(run, new_axes(), signal="u1").lines[-1]
    assert marks.get_xdata().tolist() == np.flatnonzero(run.shield_acts[0]).tolist() != []


def test_a_governors_outline_is_where_it_stops_starting():
    law = law_of("governed")
    outline = plots.choose_slice(law).outline[::20]
    for share, outside in ((0.99, 0), (1.01, 1)):
        inside = simulate(law, starts=share * outline, reference=0, steps=1).inside[:, 0]
        assert np.all(inside != outside)


@pytest.mark.parametrize("name", ["cart", "governed"])
@pytest.mark.parametrize(
    "options", [["--color", "input", "--trajectories", 3], ["--axes", 2], ["--kind", "law"], ["--kind", "cost"]]
)
def test_the_command_draws_shielded_tables(tmp_path, name, options):
    result = run_command("plot", saved(law_of(name), tmp_path), "-o", tmp_path / "a.png", *options)
    assert result.code == 0, result.err
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
