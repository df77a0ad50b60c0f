"""The generated C on emulated microcontrollers."""

from pathlib import Path

import numpy as np
import pytest

from explicit_drmpc.rounding import DTYPES
from tests.export import laws
from tests.export.chips import AVR, CHIPS, M4F, run_on_chip, sizes
from tests.export.host import run, stored
from tests.support import case_law, require

RUNS = [(chip, dtype) for chip in CHIPS for dtype in DTYPES if (chip, dtype) != (AVR, "float64")]


@pytest.mark.parametrize(("chip", "dtype"), RUNS, ids=lambda value: getattr(value, "name", value))
@pytest.mark.parametrize("name", ["paper_n10", "coupled_inputs"])
def test_a_chip_computes_what_the_host_does_with_no_tables_in_ram(name, chip, dtype):
    law, export = laws.named_law(name), laws.exported(name, dtype)
    states = np.random.default_rng(0).permutation(laws.every_path(law))[:60]
    x = np.vstack([stored(export, states), laws.hostile_values(dtype, 2)])
    outcome, (u, status) = run_on_chip(chip, export, x), laws.library(name, dtype).run(x)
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


@pytest.mark.parametrize("dtype", ["float32", "int16"])
def test_it_builds_in_an_arduino_sketch(dtype, tmp_path):
    arduino = Path("/usr/share/arduino/hardware/arduino/avr")
    require(arduino.exists(), "the Arduino core, from the system package arduino-core-avr")
    export = laws.exported("paper_n10", dtype)
    (tmp_path / "sketch.cpp").write_text("""
        #include <Arduino.h>
        #include "law.h"
        void setup() {}
        void loop() {
            law_real x[LAW_ARGUMENTS] = {(law_real)analogRead(A0), (law_real)analogRead(A1)}, u[LAW_INPUTS];
            if (law_eval(x, u) == LAW_INSIDE) analogWrite(9, (int)u[0]);
        }""")
    core = arduino / "cores" / "arduino"
    folders = [core, arduino / "variants" / "standard", export.files[0].parent]
    sources = [core / name for name in ("main.cpp", "hooks.c", "wiring.c", "wiring_analog.c", "wiring_digital.c")]
    flags = [*AVR.flags, "-DF_CPU=16000000L", *(f"-I{folder}" for folder in folders)]
    run(AVR.tool("gcc"), *flags, "sketch.cpp", export.files[1], *sources, "-o", "sketch.elf", cwd=tmp_path)
    flash, data, bss = sizes(AVR, tmp_path / "sketch.elf")
    assert export.table_bytes < flash < 32_256 and data + bss < 32
