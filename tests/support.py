"""What many tests need: the reference cases, the command line, and system packages."""

import contextlib
import functools
import importlib.util
import io
import json
import os
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

import explicit_drmpc as ed
from explicit_drmpc.cli import main

ROOT = Path(__file__).parent.parent
CASES_FOLDER = ROOT / "tests" / "cases"
CASES = sorted(path.stem for path in CASES_FOLDER.glob("*.json"))


def case_problem(name):
    return ed.Problem.from_file(CASES_FOLDER / f"{name}.toml")


def case_answers(name):
    """`x`, `u`, `outside`, `regions`, `regions_exact` and `volume`, from an independent implementation."""
    return json.loads((CASES_FOLDER / f"{name}.json").read_text())


@functools.cache
def case_law(name):
    """The compiled case, shared between tests: do not change it."""
    return ed.compile_law(case_problem(name))


def run_command(*arguments):
    """Run the command line in this process, and return its `code`, `out` and `err`."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err), pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    return SimpleNamespace(code=stop.value.code or 0, out=out.getvalue(), err=err.getvalue())


def require(present, what):
    """Skip on a user's machine, and fail in CI, when a system package is missing."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


def require_program(program, package):
    require(shutil.which(program), f"{program}, from the system package {package}")
    return shutil.which(program)


def require_module(module, remedy):
    require(importlib.util.find_spec(module), f"the module {module}: {remedy}")
