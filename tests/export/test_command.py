"""The `export` command: its result, its refusals, and users' text in generated code."""

import json
import os
import runpy
import shutil
import sys
from dataclasses import replace

import numpy as np
import pytest

import explicit_drmpc as ed
from explicit_drmpc.export import export_law
from explicit_drmpc.rounding import _scales
from tests.export import laws
from tests.export.host import Library, run
from tests.support import ROOT, case_law, case_problem, require_program, run_command

LABELS = ["*/ int broken; /*", 'a "b"\nraise SystemExit(7)\\', "??/", "%{\rerror('x')", "{{ 7 * 7 }} ω\u2028"]


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    path = tmp_path_factory.mktemp("table") / "table.h5"
    case_law("paper_n10").save(path)
    return path


def test_it_writes_a_header_and_a_source_and_reports_them(table, tmp_path):
    done = run_command("export", table, "-o", tmp_path / "new" / "folder", "--to", "c", "--name", "cart", "--json")
    result, header = json.loads(done.out), (tmp_path / "new" / "folder" / "cart.h").read_text()
    assert done.code == 0 and result["certified"] and result["dtype"] == "float64" and result["max_error"] < 1e-10
    assert sorted(path.name for path in (tmp_path / "new" / "folder").iterdir()) == ["cart.c", "cart.h"]
    assert f"Tables: {result['table_bytes']} bytes" in header
    assert f"Worst case: {result['worst_case_operations']} operations" in header
    assert all(f'x[{j}]  state "{label}"' in header for j, label in enumerate(result["arguments"]))


@pytest.mark.parametrize("target", ["c", "python", "matlab"])
def test_with_an_observer_the_export_says_that_eval_is_not_certified(target, tmp_path):
    for name in ("offset_free", "heater"):
        export = export_law(laws.named_law(name), tmp_path / name, to=target)
        for text in (str(export), export.files[0].read_text()):
            assert ("certificate covers only start and step" in text) == export.memory == (name == "offset_free")


def test_a_format_without_a_margin_is_written_but_not_certified(table, tmp_path):
    done = run_command("export", table, "-o", tmp_path, "--dtype", "float32")
    assert done.code == 0 and "Not certified" in done.out and 'precision = "float32"' in done.out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *((("--name", name), "not an identifier") for name in ["2fast", "a-b", "../up", "é", "", "a\n", "x" * 80]),
        (("--name", "int"), "keyword"),
        (("--name", "stdint"), "standard header"),
        (("--to", "python", "--name", "lambda"), "keyword"),
        (("--to", "rust"), "Choose one of c, python, matlab, arduino, fmu"),
        (("--to", "python", "--self-test"), "Export to c or arduino"),
        (("--dtype", "float16"), "Choose one of float64, float32, int32, int16"),
    ],
)
def test_bad_options_are_refused_and_nothing_is_written(table, tmp_path, options, message):
    done = run_command("export", table, "-o", tmp_path / "out", *options)
    assert done.code == 2 and message in done.err and not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_new_target_takes_one_file_its_template_and_one_line(tmp_path):
    package = shutil.copytree(ROOT / "explicit_drmpc", tmp_path / "explicit_drmpc")
    (package / "export/templates/card.j2").write_text("{{ mark }}: {{ inputs|length }} input")
    (package / "export/targets/card.py").write_text(
        "from explicit_drmpc.export.targets._target import Target\n"
        "TARGET = Target(lambda subject: {subject.name + '.txt': subject.fill('card.j2')})"
    )
    with open(package / "_export_targets.py", "a") as names:
        names.write("TARGET_NAMES += ('card',)")
    laws.named_law("one_region").save(tmp_path / "table.h5")

    command = sys.executable, "-m", "explicit_drmpc", "export"
    # The copy would compile its kernels anew.
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(ROOT), "NUMBA_DISABLE_JIT": "1"}}
    assert b"|fmu|card" in run(*command, "--help", **options).stdout
    run(*command, "table.h5", "-o", "out", "--to", "card", "--name", "law", **options)
    assert (tmp_path / "out/law.txt").read_text().endswith(": 1 input")


def test_a_missing_argument_is_named():
    done = run_command("export")
    assert done.code == 2 and "Missing argument" in done.err


def test_it_replaces_an_earlier_export_but_never_the_users_file(table, tmp_path):
    for _ in range(2):
        assert run_command("export", table, "-o", tmp_path, "--name", "cart").code == 0
    (tmp_path / "main.c").write_text("int main(void) { return 0; }")
    done = run_command("export", table, "-o", tmp_path, "--name", "main")
    assert done.code == 2 and "not an earlier export" in done.err
    assert (tmp_path / "main.c").read_text() == "int main(void) { return 0; }" and not (tmp_path / "main.h").exists()


@pytest.mark.long
def test_a_format_that_is_too_coarse_is_refused(tmp_path):
    law = laws.named_law("steep", "float32")
    with pytest.raises(ed.LimitReached, match=r"int16 is too coarse.*Export as int32 or float32"):
        export_law(law, tmp_path, dtype="int16")
    assert not list(tmp_path.iterdir())


def test_counts_that_would_not_reach_the_range_are_never_written(tmp_path, monkeypatch):
    """Counts start from the float32 nearest to the operating point, which here is off by 6 % of the half range."""
    monkeypatch.setattr(_scales, "SETTINGS", replace(_scales.SETTINGS, count_share=2.0))
    point = {"state": [1e6 + 0.03], "input": 0}
    limits = {"state_set": (1e6 - 0.47, 1e6 + 0.53), "input_set": (-1, 1)}
    law = ed.compile_law(ed.Problem([[0.9]], [[0.1]], operating_point=point, **limits, Q=1, R=1, horizon=1))
    with pytest.raises(ed.BadInput, match=r"do not reach.*operating point"):
        export_law(law, tmp_path, dtype="int16")
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
@pytest.mark.parametrize("label", LABELS)
def test_a_label_cannot_alter_the_code(label, tmp_path):
    problem = case_problem("nominal_n5").replace(name=label, states=[label, f"{label}2"], inputs=[f"u{label}"])
    law, x = ed.compile_law(problem), [1.5, -0.25]
    expected = pytest.approx(law.controller()(x)[0], abs=1e-12)
    assert Library(export_law(law, tmp_path, name="law")).run(np.array([x]))[0][0, 0] == expected
    module = runpy.run_path(export_law(law, tmp_path, to="python").files[0])
    assert module["evaluate"](x)[0][0] == expected and module["ARGUMENTS"][0] == label
    export_law(law, tmp_path, to="matlab", name="law")
    octave = [require_program("octave-cli", "octave"), "--no-init-file", "--no-history", "--eval"]
    assert float(run(*octave, f"printf('%.17g', law_eval({x}))", cwd=tmp_path).stdout) == expected
