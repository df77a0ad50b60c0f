"""The generated C on emulated microcontrollers."""

from fractions import Fraction

import numpy as np
import pytest

from explicit_drmpc.rounding import DTYPES
from tests.export import laws
from tests.export.chips import AVR, CHIPS, M0, M4F, MEGA, run_on_chip, run_program
from tests.export.host import run, stored
from tests.support import case_law

RUNS = [(chip, dtype) for chip in CHIPS for dtype in DTYPES if (chip, dtype) != (AVR, "float64")]
pytestmark = pytest.mark.slow


def str_of(value):
    return getattr(value, "name", value)


@pytest.mark.parametrize(("chip", "dtype"), RUNS, ids=str_of)
@pytest.mark.parametrize("name", ["paper_n10", "coupled_inputs"])
def test_a_chip_computes_what_the_host_does_with_no_tables_in_ram(name, chip, dtype):
    law, export = laws.named_law(name), laws.exported(name, dtype)
    states = np.random.default_rng(0).permutation(laws.every_path(law))[:60]
    x = np.vstack([stored(export, states), laws.hostile_values(dtype, 2)])
    outcome, (u, status) = run_on_chip(chip, export, x, counting=False), laws.library(name, dtype).run(x)
    assert np.array_equal(outcome.u, u) and np.array_equal(outcome.status, status)
    assert {0, 1} <= set(status)
    assert outcome.static_ram_bytes == 0 and outcome.flash_bytes > export.table_bytes
    assert outcome.stack_bytes < 200


def test_the_papers_controller_takes_6_kb_and_400_instructions_at_most():
    export = laws.exported("paper_n10", "float32")
    outcome = run_on_chip(M4F, export, stored(export, laws.every_path(case_law("paper_n10"))))
    assert export.table_bytes <= 6000
    assert export.worst_case_operations < outcome.work.max() <= 400


def test_an_avr_refuses_float64_at_compile_time():
    with pytest.raises(AssertionError, match="Export with --dtype float32"):
        run_on_chip(AVR, laws.exported("paper_n10", "float64"), np.zeros((1, 2)))


@pytest.mark.parametrize("dtype", DTYPES[1:])
@pytest.mark.parametrize("address", [0xFC00, 0x1F800])
def test_an_avr_finds_its_tables_across_and_beyond_64_kb(address, dtype, tmp_path):
    """Other data in program memory pushes the tables to about this address."""
    law, export = laws.named_law("paper_n10"), laws.exported("paper_n10", dtype)
    (tmp_path / "other.s").write_text(
        f'.section .progmem.data,"a"\n.global other\nother: .fill {address - 700},1,0x5a\n'
    )
    x = stored(export, np.random.default_rng(0).permutation(laws.every_path(law))[:40])
    outcome = run_on_chip(MEGA, export, x, linking=[tmp_path / "other.s", "-Wl,-u,other"])
    symbols = run(MEGA.tool("nm"), export.files[0].parent / "firmware.elf").stdout.decode()
    assert (
        max(int(line.split()[0], 16) for line in symbols.splitlines() if "law_law_" in line or "_plane" in line)
        > 0xFFFF
    )
    u, status = laws.library("paper_n10", dtype).run(x)
    assert np.array_equal(outcome.u, u) and np.array_equal(outcome.status, status)


@pytest.mark.parametrize("dtype", ["int32", "int16"])
@pytest.mark.parametrize("name", ["paper_n10", "heater"])
def test_an_avr_converts_to_the_nearest_count_although_its_double_has_32_bits(name, dtype):
    export, most = laws.exported(name, dtype), np.iinfo(dtype).max
    scale, origin = export.argument_scale[0], export.argument_origin[0]
    shares = np.random.default_rng(0).uniform(-1, 1, 60) * 0.99 ** np.arange(60) ** 2
    values = np.float32(origin + np.r_[shares, 0, 1.5, -1.5] * most * scale).tolist()
    call = (
        "law_counts_from(values[k], LAW_X_ORIGIN_0, LAW_X_SCALE_0)"
        if origin
        else "law_counts(values[k], LAW_X_SCALE_0)"
    )
    body = f"""
        static volatile double values[] = {{{", ".join(map(float.hex, values))}, __builtin_nan("")}};
        for (unsigned k = 0; k < {len(values) + 1}; ++k) {{
            const law_real count = {call};
            send(&count, sizeof count);
        }}"""
    *counts, above, below, not_a_number = np.frombuffer(run_program(AVR, export.files[0].parent, body), dtype).tolist()
    exact = [(Fraction(value) - Fraction(origin)) / Fraction(scale) for value in values]
    assert max(abs(count - quotient) for count, quotient in zip(counts, exact, strict=False)) <= 0.5 + 1 / 64
    assert (above, below, not_a_number) == (most, -most, -most - 1)


@pytest.mark.parametrize(
    ("chip", "dtype"), [(M4F, "float32"), (M0, "int32"), (AVR, "int16"), (AVR, "float32")], ids=str_of
)
@pytest.mark.parametrize("name", laws.LOOPS)
def test_the_self_test_passes_on_a_chip(name, chip, dtype):
    folder = laws.exported(name, dtype, self_test=True).files[0].parent
    body = "const uint8_t failures = (uint8_t)law_self_test(); send(&failures, 1);"
    assert run_program(chip, folder, body, "law.c", "law_self_test.c") == b"\0"
