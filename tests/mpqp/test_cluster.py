"""A real Dask scheduler and worker processes, on loopback."""

import os
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager

import distributed
import pytest

import explicit_drmpc as ed
from explicit_drmpc.mpqp import _solve, load_kernels
from explicit_drmpc.mpqp.backends import _cluster
from tests.support import CASES_FOLDER, ROOT, case_law, case_problem, run_command

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def client():
    load_kernels()  # so that the workers find them in the cache
    with _cluster.connect("local", jobs=2) as client:
        yield client


@pytest.fixture
def reference(tmp_path):
    case_law("triple_integrator").save(tmp_path / "reference.h5")
    return (tmp_path / "reference.h5").read_bytes()


@pytest.mark.long
def test_a_worker_killed_mid_run_loses_nothing(client, reference, tmp_path, monkeypatch):
    victim, submitted = next(iter(client.run(os.getpid).values())), []

    @contextmanager
    def with_a_kill(form, client):
        with _cluster.cluster_workers(form, client) as workers:

            def submit(keys, orders):
                submitted.append(workers.submit(keys, orders))
                if len(submitted) == 20:
                    os.kill(victim, signal.SIGKILL)
                return submitted[-1]

            yield workers._replace(submit=submit, inline_seconds=0.0)

    monkeypatch.setattr(_solve, "cluster_workers", with_a_kill)
    ed.compile_law(case_problem("triple_integrator"), scheduler=client, output=tmp_path / "table.h5")
    assert len(submitted) > 25 and victim not in client.run(os.getpid).values()
    assert (tmp_path / "table.h5").read_bytes() == reference


def test_the_command_takes_an_address(client, reference, tmp_path):
    problem, table = CASES_FOLDER / "triple_integrator.toml", tmp_path / "table.h5"
    assert run_command("compile", problem, "-o", table, "--scheduler", client.scheduler.address).code == 0
    assert table.read_bytes() == reference


def test_a_worker_with_another_version_is_refused(client, monkeypatch):
    monkeypatch.setattr(_cluster, "__version__", "0.0.1")
    with pytest.raises(ed.BadInput, match=r"worker tcp://127.0.0.1:\d+ has explicit-drmpc .* needs 0.0.1"):
        ed.compile_law(case_problem("nominal_n5"), scheduler=client)


def test_an_unreachable_scheduler_gets_a_clear_error(tmp_path, monkeypatch):
    monkeypatch.setattr(_cluster, "_CONNECT_SECONDS", 0.5)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))  # ours, and not listening
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        result = run_command(
            "compile", CASES_FOLDER / "nominal_n5.toml", "-o", tmp_path / "t.h5", "--scheduler", address
        )
    assert result.code == 2 and f"Cannot reach a Dask scheduler at {address}" in result.err


def test_a_scheduler_without_workers_gets_a_clear_error(monkeypatch):
    monkeypatch.setattr(_cluster, "_CONNECT_SECONDS", 0.5)
    options = {"host": "127.0.0.1", "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}, "dashboard_address": None}
    with distributed.LocalCluster(n_workers=0, **options) as empty, pytest.raises(ed.BadInput, match="no workers"):
        ed.compile_law(case_problem("nominal_n5"), scheduler=empty.scheduler_address)


def test_without_the_extra_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ed.BadInput, match=r'pip install "explicit-drmpc\[cluster\]"'):
        ed.compile_law(case_problem("nominal_n5"), scheduler="local")


@pytest.mark.long
def test_a_script_needs_no_main_guard(tmp_path):
    (script := tmp_path / "script.py").write_text(
        "import explicit_drmpc as ed\n"
        "qp = ed.MPQP(H=1, F=-1, A=[1, -1], b=[1, 1], lower=-3, upper=3)\n"
        "print(len(ed.solve_mpqp(qp, scheduler='local', jobs=1)))\n"
    )
    paths = os.pathsep.join([str(ROOT), os.environ.get("PYTHONPATH", "")])
    done = subprocess.run(
        [sys.executable, script], env=os.environ | {"PYTHONPATH": paths}, capture_output=True, text=True
    )
    assert (done.returncode, done.stdout) == (0, "3\n"), done.stderr
