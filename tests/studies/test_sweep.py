import csv
import dataclasses
import json
import re
import warnings

import numpy as np
import pytest
from distributed import Client, LocalCluster
from scipy.spatial import ConvexHull, HalfspaceIntersection

import explicit_drmpc as ed
from explicit_drmpc import plots
from explicit_drmpc.compiler import Compilation
from explicit_drmpc.problem import DEFAULT_ROUNDING_MARGIN
from explicit_drmpc.studies._volume import sampled_volume
from explicit_drmpc.studies.sweep import Sweep, Trial, plot_sweep, sweep
from tests.shielded.laws import law_of
from tests.simulation.plants import cart_law
from tests.support import CASES_FOLDER, ROOT, case_answers, case_law, case_problem, run_command

pytestmark = pytest.mark.slow

PROBLEM = CASES_FOLDER / "paper_n10.toml"


def planted(*sizes_and_volumes):
    trials = [
        Trial("drmpc", horizon, horizon, "per-vertex", 1.0, "ok", 1, size, 1, volume)
        for horizon, (size, volume) in enumerate(sizes_and_volumes, start=1)
    ]
    return Sweep(case_problem("paper_n10"), (*trials, Trial("tube", 5, None, None, 1.0, "no controller")))


def test_regions_and_volumes_are_those_of_the_reference_cases():
    result = sweep(case_problem("paper_n20_m3"), horizons=[20, 40])
    for trial, name in zip(result.trials, ["paper_n20_m3", "paper_n40_m3"], strict=True):
        assert trial.regions == case_answers(name)["regions"]
        assert trial.volume == pytest.approx(case_answers(name)["volume"], rel=1e-6)


def test_failures_do_not_end_the_sweep():
    options = {"methods": ["online-drmpc", "drmpc"], "horizons": [20, 40], "disturbance_scales": [100, 1]}
    trials = sweep(case_problem("paper_n20_m3"), max_regions=700, **options).trials
    assert [trial.status for trial in trials] == [*["invalid"] * 4, *["no controller"] * 2, "ok", "limit reached"]
    assert "cannot be compiled" in trials[0].message
    assert "700 regions" in trials[-1].message


def test_methods_without_deadbeat_sequences_are_compiled_once():
    result = sweep(case_problem("paper_n10"), methods=["nominal", "drmpc"], deadbeat_horizons=[3, 5])
    assert [(trial.method, trial.deadbeat_horizon) for trial in result.trials] == [
        *[("nominal", None), ("drmpc", 3), ("drmpc", 5)]
    ]
    assert result.best().method == "nominal"


def test_the_best_design_is_the_largest_that_fits_and_then_the_smallest():
    result = planted((100, 1.0), (300, 2.0), (250, 2.0 - 1e-12), (200, 0.5), (301, 3.0))
    assert [result.best(flash).horizon for flash in (100, 249, 300, 301)] == [1, 1, 3, 5]
    assert result.best(99) is None
    assert result.best(1000, disturbance_scale=2) is None
    designs, budget, chosen = plot_sweep(result, plots.new_figure().add_subplot(), flash=300).lines
    assert (len(designs.get_xdata()), budget.get_xdata()[0], chosen.get_xdata()[0]) == (5, 300, 250)


@pytest.mark.parametrize("flash", [1050, 1950, 2100, 4100])
def test_labels_keep_clear_of_the_flash_line_and_of_each_other(flash):
    result = planted((1000, 1.0), (2000, 2.0), (2050, 2.02), (4000, 3.0))
    ax = plot_sweep(result, plots.new_figure().add_subplot(), flash=flash)
    ax.figure.draw_without_rendering()
    boxes, (line, _) = [text.get_window_extent() for text in ax.texts], ax.transData.transform((flash, 1))
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * 4
    assert not any(box.containsx(line) for box in boxes)


def test_a_volume_that_is_too_costly_is_estimated(monkeypatch):
    law = dataclasses.replace(case_law("paper_n10"), volume=None)
    monkeypatch.setattr(Compilation, "run", lambda *_, **__: law)
    (trial,) = sweep(case_problem("paper_n10"), horizons=[10]).trials
    assert trial.volume_estimated
    assert trial.volume == pytest.approx(case_answers("paper_n10")["volume"], rel=0.01)


def test_ctrl_c_keeps_the_finished_designs(monkeypatch):
    run = Compilation.run

    def interrupted_at_6(self, problem, *arguments, **options):
        if problem.horizon == 6:
            raise KeyboardInterrupt
        return run(self, problem, *arguments, **options)

    monkeypatch.setattr(Compilation, "run", interrupted_at_6)
    result = run_command("sweep", PROBLEM, "--horizon", "5:7", "--json")
    assert [design["status"] for design in json.loads(result.out)["designs"]] == ["ok", "not run", "not run"]
    assert result.code == 3
    assert "interrupted" in result.err


@pytest.mark.long
def test_a_cluster_gives_the_same_results():
    options = {"horizons": [5, 8], "disturbance_scales": [1, 100]}
    cluster = LocalCluster(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster) as client:
        remote = sweep(case_problem("paper_n10"), scheduler=client, **options)
    assert remote.trials == sweep(case_problem("paper_n10"), **options).trials
    assert {trial.status for trial in remote.trials} == {"ok", "no controller"}


def test_the_command_names_a_design_whose_export_fits(tmp_path):
    files = ["--csv", tmp_path / "sweep.csv", "-o", tmp_path / "sweep.png"]
    result = run_command("sweep", PROBLEM, "--dtype", "float32", "--flash", "4KiB", "--json", *files)
    facts = json.loads(result.out)
    best, designs = facts["best"], facts["designs"]
    assert [design["horizon"] for design in designs] == [5, 8, 10, 15, 20]
    assert all(design["table_bytes"] > 4096 for design in designs if design["volume"] > best["volume"])
    ed.compile_law(
        case_problem("paper_n10").replace(horizon=best["horizon"], deadbeat_horizon=None, precision="float32")
    ).save(tmp_path / "best.h5")
    exported = run_command(
        "export", tmp_path / "best.h5", "-o", tmp_path / "c", "--to", "c", "--dtype", "float32", "--json"
    )
    assert json.loads(exported.out)["table_bytes"] == best["table_bytes"] <= 4096
    rows = csv.DictReader((tmp_path / "sweep.csv").read_text(encoding="utf-8-sig").splitlines())
    assert [float(row["volume"]) for row in rows] == [design["volume"] for design in designs]
    assert (tmp_path / "sweep.png").read_bytes().startswith(b"\x89PNG")


def test_the_summary_chooses_for_each_disturbance_scale():
    result = run_command("sweep", PROBLEM, "--horizon", "5,8", "--disturbance-scale", "0.5,1,100", "--flash", "1MB")
    assert result.code == 0
    assert "within 1,000,000 bytes: drmpc N=8 disturbance×0.5 (" in result.out
    assert "within 1,000,000 bytes: drmpc N=8 (" in result.out
    assert "no controller" in result.out


@pytest.mark.parametrize(
    ("options", "code", "message"),
    [
        (["--horizon", "5", "--flash", "10"], 3, "No design fits in 10 bytes: the smallest takes"),
        (["--disturbance-scale", "100"], 3, "No design could be compiled"),
        (["--horizon", "9:5"], 2, "first:last:step"),
        (["--horizon", "1:200", "--deadbeat-horizon", "1:200"], 2, "40,000 designs"),
        (["--method", "tubes"], 2, "tube"),
        (["--disturbance-scale", "-1"], 2, "negative"),
        (["--flash", "big"], 2, "64kB"),
    ],
)
def test_the_command_says_why_it_has_no_answer(options, code, message):
    result = run_command("sweep", PROBLEM, *options)
    assert result.code == code
    assert message in result.err


@pytest.mark.parametrize(
    ("options", "told"),
    [
        (["--flash", "64kB", "--budget", "64kB"], True),
        (["--flash", "64KiB", "--budget", "64kB"], False),
        (["--flash", "64kB"], False),
    ],
)
def test_two_kinds_of_kilobyte_never_meet_silently(options, told):
    result = run_command("sweep", PROBLEM, "--horizon", 3, *options)
    assert result.code == 0
    assert ("--flash 64kB is 64,000 bytes, but in a budget 1kB is 1,024" in result.err) == told
    assert "kB" not in result.out


def test_the_margin_for_rounding_is_a_column():
    problem = ROOT / "data" / "examples" / "cart.toml"
    result = run_command("sweep", problem, "--horizon", "5", "--dtype", "int16")
    heading, row = (re.split(" {2,}", line) for line in result.out.splitlines())
    stated = ed.Problem.from_file(problem).replace(horizon=5, precision="int16")
    with warnings.catch_warnings(action="ignore"):
        margin = ed.compile_law(stated).problem.rounding_margin or DEFAULT_ROUNDING_MARGIN["int16"]
    assert float(row[heading.index("rounding margin")]) == margin


def test_the_sampled_volume_holds_for_thin_sets_and_for_shields():
    thin = ed.compile_law(case_problem("paper_n10").replace(domain={"A": [[1, 1], [-1, -1]], "b": [0.01, 0.01]}))
    for law in (thin, cart_law("moved")):
        assert sampled_volume(law) == pytest.approx(law.volume, rel=0.01)
    rows = law_of("cart").feasible
    corners = HalfspaceIntersection(rows * [1, 1, -1], np.zeros(2)).intersections
    assert sampled_volume(law_of("cart")) == pytest.approx(ConvexHull(corners).volume, rel=0.01)


def test_budgets_trade_bytes_against_cost(tmp_path):
    options = ["--budget", "10,1kB,1MB", "--dtype", "float32", "-o", tmp_path / "sweep.png", "--flash", "2KiB"]
    result = run_command("sweep", PROBLEM, *options, "--json")
    facts = json.loads(result.out)
    none, small, exact = facts["designs"]
    assert (none["status"], small["kind"], exact["kind"], exact["cost_ratio"]) == (
        "limit reached",
        "shielded",
        "exact",
        1,
    )
    assert small["table_bytes"] <= small["budget"] == 1024 < exact["table_bytes"]
    assert 0.99 < small["cost_ratio"] < 1.05
    assert facts["best"] == small
    trials = tuple(Trial(**design) for design in facts["designs"])
    line = plot_sweep(Sweep(case_problem("paper_n10"), trials), plots.new_figure().add_subplot(), show="cost").lines[0]
    assert line.get_xydata().tolist() == [[each["table_bytes"], each["cost_ratio"]] for each in (small, exact)]


def test_a_published_controller_keeps_its_control_horizon():
    problem = ed.Problem.from_file(ROOT / "data" / "examples" / "reactor.toml")
    trials = sweep(problem, horizons=[1, 15]).trials
    assert [trial.status for trial in trials] == ["ok", "ok"]
    assert trials[1].regions == 21
