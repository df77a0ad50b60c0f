"""Limits, Ctrl-C, kills, checkpoints and clusters, on real processes."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import explicit_drmpc as ed
from explicit_drmpc.design import design_controller
from explicit_drmpc.mpqp.exploration import _checkpoint
from tests.support import CASES_FOLDER, ROOT, case_problem, run_command

pytestmark = pytest.mark.slow

PROBLEM = CASES_FOLDER / "triple_integrator.toml"

# The real command, slowed down and saving often, so that a signal lands in the middle of the exploration.
SLOW_COMPILE = """
import signal, time
from explicit_drmpc.cli import main
from explicit_drmpc.mpqp.exploration import _checkpoint, _ledger
add = _ledger.Ledger.add
_ledger.Ledger.add = lambda ledger, batch: (time.sleep(0.03 * (ledger.regions > 9)), add(ledger, batch))
_checkpoint._SAVE_SECONDS = 0.02
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job inherits "ignore"
main()
"""


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    table = tmp_path_factory.mktemp("unbroken") / "table.h5"
    assert run_command("compile", PROBLEM, "-o", table).code == 0
    return table.read_bytes()


@pytest.fixture
def table(tmp_path):
    return tmp_path / "table.h5"


@pytest.fixture
def checkpoint(table):
    return table.with_name("table.h5.checkpoint")


def stop_early(table, regions=400):
    result = run_command("compile", PROBLEM, "-o", table, "--max-regions", regions)
    assert result.code == 3
    return result


def start_slowly(table, checkpoint):
    """A compile process that has saved some progress of its own."""
    size = checkpoint.stat().st_size if checkpoint.exists() else 0
    command = [sys.executable, "-c", SLOW_COMPILE, "compile", PROBLEM, "-o", table, "--resume", "--jobs", "1"]
    process = subprocess.Popen(command, cwd=ROOT, stderr=subprocess.PIPE, text=True)
    while not checkpoint.exists() or checkpoint.stat().st_size <= size:
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.005)
    return process


def test_the_region_limit_stops_the_run_and_resume_finishes_it(table, checkpoint, unbroken):
    table.write_bytes(b"an earlier table")
    message = stop_early(table).err
    assert all(words in message for words in ("limit of 400 regions", "regions found", "shorter horizon", "--resume"))
    assert table.read_bytes() == b"an earlier table"
    assert "Resuming from" in run_command("compile", PROBLEM, "-o", table, "--resume").err
    assert table.read_bytes() == unbroken
    assert not checkpoint.exists()


def test_the_time_limit_stops_the_run(table):
    result = run_command("compile", CASES_FOLDER / "two_masses.toml", "-o", table, "--time-limit", 1e-9)
    assert result.code == 3 and "time limit of 1e-09 s" in result.err and "No table was written" in result.err
    assert not table.exists()


def test_a_limit_equal_to_the_count_is_not_passed():
    qp = design_controller(case_problem("paper_n10")).qp
    assert len(ed.solve_mpqp(qp, max_regions=381)) == 381
    with pytest.raises(ed.LimitReached, match="limit of 380 regions"):
        ed.solve_mpqp(qp, max_regions=380)


@pytest.mark.parametrize("option", ["--max-regions", "--time-limit", "--jobs", "--solver"])
def test_a_senseless_option_is_refused(table, option):
    result = run_command("compile", PROBLEM, "-o", table, option, 0)
    assert result.code == 2 and "0" in result.err and ("Give" in result.err or "Choose" in result.err)


def test_ctrl_c_says_how_far_the_run_got(table, checkpoint, unbroken):
    with start_slowly(table, checkpoint) as process:
        process.send_signal(signal.SIGINT)
        message = process.stderr.read()
    assert process.returncode == 3 and not table.exists()
    assert "Interrupted while exploring" in message and "regions found" in message and "Traceback" not in message
    run_command("compile", PROBLEM, "-o", table, "--resume")
    assert table.read_bytes() == unbroken


@pytest.mark.long
def test_a_run_killed_at_random_moments_resumes_to_the_same_table(table, checkpoint, unbroken):
    for delay in np.random.default_rng(0).uniform(0, 0.12, 3):
        with start_slowly(table, checkpoint) as process:
            time.sleep(delay)
            process.kill()
        assert process.returncode == -signal.SIGKILL and not table.exists()
    assert "Resuming from" in run_command("compile", PROBLEM, "-o", table, "--resume").err
    assert table.read_bytes() == unbroken


@pytest.mark.parametrize(
    "damage", [lambda log: log[:-7], lambda log: log[:-50] + bytes(50), lambda log: log + bytes(99)]
)
def test_a_torn_last_write_is_dropped(table, checkpoint, unbroken, damage):
    stop_early(table)
    checkpoint.write_bytes(damage(checkpoint.read_bytes()[:-1] + b"\1"))
    assert "was torn" in run_command("compile", PROBLEM, "-o", table, "--resume", "--max-regions", 900).err
    assert "was torn" not in run_command("compile", PROBLEM, "-o", table, "--resume").err
    assert table.read_bytes() == unbroken


def test_a_full_disk_stops_the_run_and_loses_nothing(table, unbroken, monkeypatch):
    stop_early(table)

    def full(descriptor):
        os.ftruncate(descriptor, os.fstat(descriptor).st_size - 100)
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(_checkpoint, "_SAVE_SECONDS", 0)
        patch.setattr(os, "fsync", full)
        result = run_command("compile", PROBLEM, "-o", table, "--resume")
    assert result.code == 3 and "No space left" in result.err and "--resume" in result.err
    assert "Resuming from" in run_command("compile", PROBLEM, "-o", table, "--resume").err
    assert table.read_bytes() == unbroken


def test_resume_without_a_checkpoint_starts_afresh(table, unbroken):
    assert "starts afresh" in run_command("compile", PROBLEM, "-o", table, "--resume").err
    assert table.read_bytes() == unbroken


def test_a_checkpoint_from_another_problem_is_refused_and_kept(table, checkpoint):
    stop_early(table)
    saved = checkpoint.read_bytes()
    result = run_command("compile", CASES_FOLDER / "paper_n10.toml", "-o", table, "--resume")
    assert result.code == 2 and "from another problem" in result.err
    assert checkpoint.read_bytes() == saved


def test_forgetting_resume_does_not_lose_the_progress(table, checkpoint):
    stop_early(table, 900)
    saved = checkpoint.read_bytes()
    assert "add --resume" in stop_early(table, 50).err
    assert checkpoint.read_bytes() == saved


def test_another_file_of_that_name_is_left_alone(table, checkpoint):
    checkpoint.write_text("notes")
    result = run_command("compile", PROBLEM, "-o", table)
    assert result.code == 2 and "not a checkpoint" in result.err
    assert checkpoint.read_text() == "notes"
