"""A new block of the argument takes one file and one name in the list of blocks."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from explicit_drmpc import BadInput, ImplicitController, Law, Problem, compile_law
from explicit_drmpc.export import export_law
from explicit_drmpc.model import model_of
from explicit_drmpc.problem.blocks import BLOCKS
from explicit_drmpc.report import write_report
from explicit_drmpc.simulation import simulate
from explicit_drmpc.verify import verify_law
from explicit_drmpc.verify._loop import check_loop
from lookup import Controller
from tests.export.host import Library
from tests.model.plants import ROOM
from tests.problem import sunshine_block

# The same plant without the block, in which the sunshine is a second column of [measured].
STATED = ROOM.replace(
    operating_point={"state": [20, 18], "input": 3, "measured": [5, 1]},
    measured={"E": [[0, 0.2], [0.1, 0]], "lower": [2, 0], "upper": [8, 2], "change": 0.1},
    horizon=2,
)


@pytest.fixture
def room():
    BLOCKS.append(sunshine_block.block)
    yield ROOM.replace(name="sunlit room", horizon=2)
    BLOCKS.remove(sunshine_block.block)


@pytest.mark.slow
def test_the_block_reaches_the_table_its_labels_and_the_export(room, tmp_path):
    law = compile_law(room)
    law.save(tmp_path / "room.h5")
    controller, export = Controller.load(tmp_path / "room.h5"), export_law(law, tmp_path, name="law")
    assert room.argument_labels == controller.argument_labels == ("air", "wall", "outdoors", "sun")
    assert verify_law(law).certified and export.certified
    assert 'sunshine "sun"' in (tmp_path / "law.h").read_text()

    arguments = np.random.default_rng(0).uniform([18, 16, 2, 0], [22, 20, 8, 2], (200, 4))
    expected = compile_law(STATED).controller().evaluate(arguments).u
    assert_allclose(controller.evaluate(arguments).u, expected, atol=1e-8)
    x, given = np.hsplit(arguments, 2)
    assert_allclose(controller.start(x[0]).step(x[0], measured=given[0]), expected[0], atol=1e-8)
    assert_allclose(Library(export).start(x)(x, given)[0], expected, atol=1e-8)
    assert np.abs(controller.evaluate(arguments * [1, 1, 1, 0]).u - expected).max() > 0.1


@pytest.mark.slow
def test_a_table_whose_only_addition_is_the_block_opens_again(room, tmp_path):
    plain = Problem(ROOM.A, ROOM.B, name=room.name, state_set=(-5, 5), input_set=(-3, 3), Q=1, R=1, horizon=2)
    law = compile_law(plain, output=tmp_path / "room.h5")
    assert_allclose(Controller.load(tmp_path / "room.h5")([1, 0, 2]), ImplicitController(plain)([1, 0, 2]), atol=1e-8)
    assert Law.load(tmp_path / "room.h5").problem.argument_labels == law.problem.argument_labels == ("x1", "x2", "sun")


def test_a_delay_reserves_for_the_block_s_drift(room):
    model, stated = model_of(room.replace(delay=2)), model_of(STATED.replace(delay=2))
    assert_allclose(model.reserved["measured change"], stated.reserved["measured change"])
    assert model.reserved["measured change"][0] == pytest.approx(0.2 * 0.1)


@pytest.mark.slow
def test_the_proof_checks_that_reserve(room, monkeypatch):
    law = compile_law(room.replace(delay=2, uncertainty={"B": [0.99 * room.B, 1.01 * room.B]}))
    assert verify_law(law).certified and simulate(law).ok
    reserved = law.model.reserved | {"measured change": 0 * law.model.reserved["measured change"]}
    monkeypatch.setattr(Law, "model", replace(law.model, reserved=reserved))
    assert "true state" in [check.name for check in check_loop(law) if not check.passed]


@pytest.mark.slow
def test_the_block_is_simulated_and_reported_like_a_stated_one(room, tmp_path):
    laws = compile_law(room), compile_law(STATED)
    runs, expected = (simulate(law, starts="rest", runs=3, steps=20) for law in laws)
    assert_allclose(runs.x, expected.x, atol=1e-7)
    assert np.ptp(runs.measured[..., 1]) > 1
    simulate(laws[0], starts="rest", steps=1, runs=1, measured=[4, 1.5]).write_csv(tmp_path / "runs.csv")
    first = next(csv.DictReader((tmp_path / "runs.csv").read_text().splitlines()))
    assert (float(first["outdoors"]), float(first["sun"])) == (4, 1.5)
    assert write_report(laws[0], tmp_path / "room.html")
    assert ">sun<" in (tmp_path / "room.html").read_text(encoding="utf-8").split("Bounds on v")[1].split("</table>")[0]


def test_the_block_s_labels_must_be_its_own(room):
    with pytest.raises(BadInput, match="'sun' names 2 of"):
        room.replace(inputs=["sun"])
