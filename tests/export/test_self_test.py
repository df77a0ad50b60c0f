"""`export --self-test` passes with a sound build, and fails with one that computes something else."""

import re
import subprocess

import pytest

from explicit_drmpc.export import export_law
from explicit_drmpc.rounding import DTYPES
from tests.export import laws
from tests.export.host import gcc

pytestmark = pytest.mark.slow


def outcome(folder, *flags):
    gcc(*flags, folder / "law.c", folder / "law_self_test.c", "-o", folder / "check")
    done = subprocess.run([folder / "check"], capture_output=True, text=True)
    return done.returncode, int(re.fullmatch(r"(\d+) of \d+ cases failed\n", done.stdout)[1])


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("name", laws.LOOPS)
def test_it_passes_however_the_compiler_sums(name, dtype):
    folder = laws.exported(name, dtype, self_test=True).files[0].parent
    assert outcome(folder, "-O2", "-ffast-math", "-march=native", "-fsanitize=undefined", "-fno-sanitize-recover") == (
        0,
        0,
    )


@pytest.mark.parametrize(
    ("dtype", "sound", "broken"),
    [
        ("float32", r"LAW_LAW_GAIN\(row, 1\) \* x1", r"\g<0> * 1.001f"),
        ("float32", r"(y != NULL\)) && law_is_finite.*", r"\1) {"),  # as if NaN could not occur
        ("int16", r"~\(~value >> shift\)", "-(-value >> shift)"),
        ("int32", r"height > LAW_FACET_LEVEL\(row\)", "height / 2 > LAW_FACET_LEVEL(row)"),
    ],
)
def test_it_finds_a_build_that_is_slightly_wrong(dtype, sound, broken, tmp_path):
    export_law(laws.named_law("paper_n10"), tmp_path, dtype=dtype, name="law", self_test=True)
    assert outcome(tmp_path) == (0, 0)
    (tmp_path / "law.c").write_text(re.sub(sound, broken, (tmp_path / "law.c").read_text()))
    code, failures = outcome(tmp_path)
    assert code == 1 and failures > 0
