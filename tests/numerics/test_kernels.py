"""The kernels in their other modes, and their first use. Most of this needs processes of its own."""

import os
import subprocess
import sys

import numpy as np
import pytest

from explicit_drmpc.numerics.kernels import lanes
from tests.support import ROOT, case_law

SMALL_KERNELS = """
import numpy as np
from explicit_drmpc.numerics.kernels import bare, inner, kernel
from explicit_drmpc.numerics.kernels.lanes import load, total

@inner
def entry(matrix, row):
    return matrix[row, 0] + total(load(matrix[0], row))

@kernel
def read(matrix, row):
    return entry(bare(matrix), row)

def rehearse():
    return read(np.ones((2, 16)), 1)
"""


def python(script, *arguments, folder=ROOT, **variables):
    paths = os.pathsep.join([str(folder), str(ROOT), os.environ.get("PYTHONPATH", "")])
    command, variables = [sys.executable, "-c", script, *map(str, arguments)], {"PYTHONPATH": paths, **variables}
    done = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True, cwd=folder)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def pytest_in_mode(tests, keywords, **variables):
    python("import pytest, sys; sys.exit(pytest.main(sys.argv[1:]))", "-qx", *tests, "-k", keywords, **variables)


@pytest.fixture
def small(tmp_path):
    (tmp_path / "small.py").write_text(SMALL_KERNELS)
    return {"folder": tmp_path, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}


def test_interpreted_lanes_keep_within_their_array():
    assert lanes.total(lanes.load(np.arange(9.0), 1)) == 36
    with pytest.raises(IndexError):
        lanes.load(np.arange(9.0), 2)


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["NUMBA_BOUNDSCHECK", "NUMBA_DISABLE_JIT"])
def test_both_modes_catch_an_index_out_of_bounds(small, mode):
    script = """
import numpy as np, pytest, small
assert small.rehearse() == 9
for shape in (1, 16), (2, 8):
    with pytest.raises(IndexError):
        small.read(np.ones(shape), 1)
"""
    python(script, **small, **{mode: "1"})


@pytest.mark.long
def test_the_engine_and_the_tree_pass_tests_when_interpreted():
    tests = "tests/mpqp/test_solutions.py", "tests/tree/test_tree.py"
    pytest_in_mode(tests, "published or thin_region or flat_region or 1-30 or out_of_room", NUMBA_DISABLE_JIT="1")


@pytest.mark.long
def test_all_kernels_pass_tests_with_their_bounds_checked():
    tests = "tests/mpqp/test_solutions.py", "tests/tree/test_tree.py", "tests/test_random_plants.py"
    keywords = "published or degenerate or many_parameters or nearest_site or out_of_room or wedge or lopsided"
    pytest_in_mode(tests, keywords, NUMBA_BOUNDSCHECK="1")


@pytest.mark.slow
def test_an_untested_release_of_numba_gets_its_public_interface(small):
    script = """
import numba
numba.version_info = numba.version_info._replace(short=(9, 0))
import small
from explicit_drmpc.numerics.kernels import _compilers
assert not _compilers.TAKES_SHORTCUTS and small.rehearse() == 9
"""
    python(script, **small)


@pytest.mark.long
def test_a_missing_kernel_is_compiled_once_in_another_process(small):
    script = """
import small
from explicit_drmpc.numerics.kernels import Rehearsal, compile_ahead, on_first_compile
def prepare(missed):
    print(missed)
    compile_ahead([Rehearsal(small.rehearse, ("small",))], missed, lambda *progress: print(*progress))
with on_first_compile(prepare):
    assert small.rehearse() == 9
assert small.read.dispatcher.stats.cache_hits
"""
    lines = python(script, **small).stdout.splitlines()
    assert (lines[0], lines[1], lines[-1]) == ("small", "0 2", "2 2")
    assert not python(script, **small).stdout
    (small["folder"] / "small.py").write_text(SMALL_KERNELS.replace("row, 0] +", "row, 0] + 0 +"))
    assert python(script, **small).stdout


@pytest.mark.slow
def test_a_rehearsal_starts_no_other(small):
    again = """
def rehearse_like_a_compile():
    from explicit_drmpc.numerics.kernels import Rehearsal, compile_ahead, on_first_compile
    with open("starts", "a") as file:
        file.write(".")
    jobs = [Rehearsal(rehearse_like_a_compile, ("small",))] * (len(open("starts").read()) < 4)
    with on_first_compile(lambda missed: compile_ahead(jobs, missed, lambda *progress: None)):
        rehearse()
"""
    (small["folder"] / "small.py").write_text(SMALL_KERNELS + again)
    python("import small; small.rehearse_like_a_compile()", **small)
    assert (small["folder"] / "starts").read_text() == ".."


@pytest.mark.long
def test_the_rehearsals_call_every_kernel_that_a_command_can():
    script = """
import importlib, pkgutil, explicit_drmpc
from explicit_drmpc.compiler._first_use import REHEARSALS
from explicit_drmpc.numerics.kernels._decorators import DEFINED, EntryPoint
for package in pkgutil.iter_modules(explicit_drmpc.__path__, "explicit_drmpc."):
    if package.ispkg:
        importlib.import_module(package.name)
called, call = set(), EntryPoint.__call__
EntryPoint.__call__ = lambda kernel, *arguments: (called.add(kernel), call(kernel, *arguments))[1]
for rehearsal in REHEARSALS:
    rehearsal.run()
named = tuple(package for rehearsal in REHEARSALS for package in rehearsal.packages)
entries = [each for each in DEFINED if isinstance(each, EntryPoint)]
print(*sorted(each.__name__ for each in entries if each not in called or not each.module.startswith(named)))
"""
    assert python(script).stdout.split() == ["_examine", "deepest_regions"]  # only `solve_mpqp` gets to these


@pytest.mark.slow
def test_reading_a_table_loads_no_numba(tmp_path):
    script = """
import sys, explicit_drmpc
from explicit_drmpc.cli import main
for arguments in ["--help"], ["info", sys.argv[1]], ["eval", sys.argv[1], "--state", "0,0"]:
    try:
        main(arguments)
    except SystemExit as stop:
        assert not stop.code, arguments
    assert "numba" not in sys.modules, arguments
"""
    case_law("paper_n10").save(tmp_path / "table.h5")
    python(script, tmp_path / "table.h5")


@pytest.mark.slow
def test_kernels_compile_on_the_threads_of_the_run_and_not_of_the_task_that_misses_one(small):
    script = """
import small
from explicit_drmpc.numerics import count_threads, within_limits
from explicit_drmpc.numerics.kernels import on_first_compile
seen = []
with within_limits(3), on_first_compile(lambda module: seen.append(count_threads())), within_limits(1):
    small.rehearse()
assert seen == [3], seen
"""
    python(script, **small)
