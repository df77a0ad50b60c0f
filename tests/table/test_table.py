"""Saving and loading a table, and the files of released formats."""

import json
from dataclasses import fields
from pathlib import Path

import h5py
import numpy as np
import pytest

import explicit_drmpc as ed
from explicit_drmpc.verify import verify_law
from lookup import Controller, storage
from tests.support import case_law, run_command

FORMATS = Path(__file__).parent / "formats"


def test_a_saved_table_loads_whole(tmp_path):
    law = case_law("paper_n10_other_units")
    law.save(tmp_path / "table.h5")
    loaded = ed.Law.load(tmp_path / "table.h5")
    assert loaded.summary() == law.summary() and loaded.problem.to_dict() == law.problem.to_dict()
    for ours, theirs in (
        (law.tree, loaded.tree),
        (law.regions, loaded.regions),
        (law.design.budget, loaded.design.budget),
    ):
        assert all(np.array_equal(getattr(ours, field.name), getattr(theirs, field.name)) for field in fields(ours))
    assert all(np.array_equal(value, getattr(loaded.design.qp, name)) for name, value in vars(law.design.qp).items())


def test_a_write_that_fails_leaves_the_old_table_and_no_draft(tmp_path, monkeypatch):
    def fill_the_disk(path, arrays):
        Path(path).write_bytes(b"half")
        raise OSError(28, "No space left on device")

    case_law("nominal_n5").save(tmp_path / "table.h5")
    before = (tmp_path / "table.h5").read_bytes()
    monkeypatch.setattr(storage, "write", fill_the_disk)
    with pytest.raises(ed.Error, match="No space left"):
        case_law("paper_n10").save(tmp_path / "table.h5")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


@pytest.mark.parametrize("command", [["info"], ["eval", "--state", "0,0"], ["verify"], ["simulate"]], ids=str)
def test_a_command_refuses_a_truncated_table(command, tmp_path):
    (tmp_path / "table.h5").write_bytes((FORMATS / "1.h5").read_bytes()[:5000])
    done = run_command(command[0], tmp_path / "table.h5", *command[1:])
    assert (done.code, done.out) == (2, "") and "truncated" in done.err


def test_the_manual_names_every_dataset():
    manual, names = (Path(__file__).parents[2] / "docs" / "table-format.md").read_text(), []
    with h5py.File(FORMATS / "1.h5") as file:
        file.visititems(lambda name, item: names.append(name) if isinstance(item, h5py.Dataset) else None)
    assert len(names) > 40
    assert [name for name in names if f"{name.rsplit('/')[-1]}`" not in manual] == []


@pytest.mark.parametrize("table", sorted(FORMATS.glob("*.h5")), ids=lambda path: path.stem)
def test_a_released_format_still_opens_and_gives_the_same_inputs(table, tmp_path):
    """Beside each table are the problem file that it came from and the implicit solver's answers. Never remake them."""
    answers = json.loads(table.with_suffix(".json").read_text())
    result = Controller.load(table).evaluate(answers["x"])
    assert result.inside.tolist() == answers["inside"]
    np.testing.assert_allclose(result.u[result.inside], answers["u"], atol=1e-8)

    law = ed.Law.load(table)
    assert verify_law(law).certified
    assert law.problem.to_dict() == ed.Problem.from_file(table.with_suffix(".toml")).to_dict()
    assert json.loads(run_command("export", table, "-o", tmp_path, "--json").out)["certified"]


def test_the_present_format_has_a_fixture(tmp_path):
    case_law("nominal_n5").save(tmp_path / "table.h5")
    with h5py.File(tmp_path / "table.h5") as file:
        assert (FORMATS / f"{file.attrs['format_version']}.h5").exists()
