"""The reference cases, from the problem file through the command and `lookup`."""

import json

import numpy as np
import pytest

from lookup import Controller, OutsideDomain
from tests.support import CASES, CASES_FOLDER, case_answers, case_problem, run_command

LARGE = ("two_masses", "paper_n20_m3")


@pytest.mark.parametrize("name", [pytest.param(name, marks=[pytest.mark.slow] * (name in LARGE)) for name in CASES])
def test_a_case_gives_its_inputs_outside_states_count_and_area(name, tmp_path):
    answers, table = case_answers(name), tmp_path / "table.h5"
    result = json.loads(run_command("compile", CASES_FOLDER / f"{name}.toml", "-o", table, "--json").out)
    assert set(result["seconds"]) == {"load", "design", "explore", "tree"}
    if answers["regions"]:
        assert result["regions"] == pytest.approx(answers["regions"], rel=0 if answers["regions_exact"] else 0.01)
    if answers["volume"]:
        assert result["volume"] == pytest.approx(answers["volume"], rel=1e-6)

    controller, (lower, upper) = Controller.load(table), case_problem(name).input_set.bounding_box()
    inside = controller.evaluate(answers["x"])
    assert inside.inside.all()
    assert np.all(np.abs(inside.u - answers["u"]) <= 1e-6 * (upper - lower))
    assert not controller.evaluate(answers["outside"]).inside.any()
    with pytest.raises(OutsideDomain, match="outside"):
        controller(answers["outside"][0])
    assert [path.name for path in tmp_path.iterdir()] == ["table.h5"]


@pytest.mark.slow
def test_the_papers_printed_numbers_are_refused_and_the_old_table_stays(tmp_path):
    table = tmp_path / "table.h5"
    table.write_bytes(b"an earlier table")
    result = run_command("compile", CASES_FOLDER / "refuse_paper_as_printed.toml", "-o", table)
    assert result.code == 3 and result.out == "" and "disturbance" in result.err
    assert table.read_bytes() == b"an earlier table"


@pytest.mark.parametrize(
    ("output", "message"), [("missing/t.h5", "does not exist"), (".", "is a folder"), ("p.toml", "itself")]
)
def test_an_output_that_cannot_be_written_is_refused(tmp_path, output, message):
    text = (CASES_FOLDER / "nominal_n5.toml").read_text()
    (tmp_path / "p.toml").write_text(text)
    result = run_command("compile", tmp_path / "p.toml", "-o", tmp_path / output)
    assert result.code == 2 and message in result.err
    assert (tmp_path / "p.toml").read_text() == text
