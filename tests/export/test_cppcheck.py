"""The generated C under cppcheck: no finding, and no MISRA C:2012 rule broken but those that the manual lists."""

import re

import pytest

from explicit_drmpc.export import export_law
from tests.export import laws
from tests.export.host import run
from tests.support import ROOT, require_program

pytestmark = pytest.mark.slow
EXPORTS = [
    ("coupled_inputs", "int16"),
    ("observed", "float64"),
    ("offset_free", "int16"),
    ("heater", "int32"),
    ("shield", "float32"),
    ("governor", "int32"),
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exports")
    for name, dtype in EXPORTS:
        export_law(laws.named_law(name), folder, dtype=dtype, name=name, self_test=name in ("heater", "shield"))
    return folder


def findings(folder, *options):
    host = ["-U__AVR__", "-DDBL_MANT_DIG=53", "-DFLT_MANT_DIG=24"]
    program = require_program("cppcheck", "cppcheck")
    done = run(program, "--quiet", "--std=c99", "--template={id} {file}:{line}", *host, *options, cwd=folder)
    return done.stderr.decode().splitlines()


def test_it_finds_nothing(folder):
    assert findings(folder, "--enable=warning,style,performance,portability", ".") == []


@pytest.mark.long
def test_the_manual_lists_the_deviations_from_misra(folder):
    found = findings(folder, "--addon=misra", "--enable=style", *(f"{name}.c" for name, _ in EXPORTS))
    listed = re.findall(
        r"^\| (\d+\.\d+) \| (?:advisory|required) ", (ROOT / "docs/embedded.md").read_text(), re.MULTILINE
    )
    assert {line.split()[0] for line in found} == {f"misra-c2012-{rule}" for rule in listed}
