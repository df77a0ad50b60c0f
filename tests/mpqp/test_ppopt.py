"""The two engines, compared on the real PPOPT."""

import importlib.util
import json

import numpy as np
import pytest

import explicit_drmpc as ed
from lookup import Controller
from tests.mpqp.test_solutions import KNOWN
from tests.support import CASES_FOLDER, case_answers, run_command

pytestmark = pytest.mark.slow


@pytest.mark.filterwarnings("error")  # a warning would mean that the native engine had to supply regions
def test_both_engines_find_the_same_regions_and_optimisers():
    qp = ed.MPQP(**KNOWN["bemporad_2002"]["problem"])
    native, ppopt = ed.solve_mpqp(qp), ed.solve_mpqp(qp, solver="ppopt")
    assert len(ppopt) == len(native) == 9
    for region in ppopt:
        twin = native[native.locate(region.centre)]
        assert list(twin.active_set) == list(region.active_set)
        np.testing.assert_allclose(region.optimiser, twin.optimiser, atol=1e-9)


@pytest.mark.long
def test_ppopt_gives_the_same_kind_of_table(tmp_path):
    table, answers = tmp_path / "table.h5", case_answers("paper_n10")
    result = run_command("compile", CASES_FOLDER / "paper_n10.toml", "-o", table, "--solver", "ppopt", "--json")
    assert "missed" not in result.err
    assert json.loads(result.out)["regions"] == answers["regions"]
    np.testing.assert_allclose(Controller.load(table).evaluate(answers["x"]).u, answers["u"], atol=4e-5)
    assert json.loads(run_command("verify", table, "--json").out)["certified"]


def test_ppopt_obeys_the_time_limit(tmp_path):
    result = run_command(
        "compile", CASES_FOLDER / "two_masses.toml", "-o", tmp_path / "t.h5", "--solver", "ppopt", "--time-limit", 1
    )
    assert result.code == 3 and "time limit of 1 s" in result.err
    assert not list(tmp_path.iterdir())


def test_without_the_extra_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(ed.BadInput, match=r'pip install "explicit-drmpc\[ppopt\]"'):
        ed.solve_mpqp(ed.MPQP(**KNOWN["transport"]["problem"]), solver="ppopt")
