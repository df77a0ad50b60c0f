"""Building generated C for microcontrollers, and running it in their emulators."""

import itertools
import re
from dataclasses import dataclass

import numpy as np

from tests.export.host import HARNESS, STRICT, run
from tests.support import require_program


@dataclass(frozen=True)
class Chip:
    name: str
    flags: tuple[str, ...]
    board: str | None  # in QEMU; None for the AVR, which runs in simavr

    def tool(self, name):
        if self.board is None:
            return require_program(f"avr-{name}", "gcc-avr and avr-libc")
        return require_program(f"arm-none-eabi-{name}", "gcc-arm-none-eabi")

    @property
    def runtime(self):
        """Only the compiler's arithmetic routines. On the AVR, those for float live in avr-libc's libm."""
        return ("-nostdlib", "-lgcc") if self.board else ("-nostdlib", "-lm", "-lgcc")


M4F = Chip("Cortex-M4F", ("-mcpu=cortex-m4", "-mthumb", "-mfpu=fpv4-sp-d16", "-mfloat-abi=hard", "-O2"), "mps2-an386")
M0 = Chip("Cortex-M0", ("-mcpu=cortex-m0", "-mthumb", "-O2"), "microbit")
AVR = Chip("ATmega328P", ("-mmcu=atmega328p", "-Os"), None)
MEGA = Chip("ATmega2560", ("-mmcu=atmega2560", "-Os"), None)
CHIPS = (M4F, M0, AVR)

_AVR_SAMPLE_BYTES = 12_000  # of the chip's 32 kB
_FLASH_BYTES = 1 << 18  # as in cortex_m.ld


@dataclass(frozen=True)
class Outcome:
    u: np.ndarray
    status: np.ndarray
    work: np.ndarray  # for each state: instructions on a Cortex-M, cycles on the AVR
    stack_bytes: int
    flash_bytes: int  # tables, code and the arithmetic routines that it calls
    static_ram_bytes: int


def run_on_chip(chip, export, x, linking=(), counting=True):
    """Evaluate stored states with an export named `law`. On an AVR, `linking` stands before its object file.

    Counting a Cortex-M's instructions takes most of the time. Without `counting`, its work is zero.
    """
    folder = export.files[0].parent
    run(chip.tool("gcc"), *chip.flags, *STRICT, "-ffunction-sections", "-c", "law.c", "-o", "chip.o", cwd=folder)
    alone = "-Wl,-e,law_eval,--gc-sections"
    run(chip.tool("gcc"), *chip.flags, alone, "chip.o", *chip.runtime, "-o", "alone.elf", cwd=folder)
    flash, (_, data, bss) = sum(sizes(chip, folder / "alone.elf")[:2]), sizes(chip, folder / "chip.o")

    if chip.board:
        printed = _run_cortex(chip, folder, x, counting)
    else:
        parts = np.array_split(x, x.nbytes // _AVR_SAMPLE_BYTES + 1)
        printed = b"".join(_run_avr(chip, folder, part, linking) for part in parts)
    record = [("status", "u1"), ("stack", "<u2"), ("cycles", "<u2"), ("u", export.dtype, export.input_scale.shape)]
    results = np.frombuffer(_sent(printed), record)
    work = _instructions(folder / "trace.log") if chip.board and counting else results["cycles"]
    assert len(results) == len(work) == len(x)
    return Outcome(results["u"], results["status"], work, int(results["stack"].max()), flash, data + bss)


def sizes(chip, file):
    """The bytes of text, data and bss."""
    return [int(word) for word in run(chip.tool("size"), file).stdout.splitlines()[1].split()[:3]]


def _build_firmware(chip, folder, x, *linking):
    (folder / "samples.h").write_text(",".join(map(str, x.tobytes())) + "\n")
    sources = [HARNESS / "firmware.c"]
    run(chip.tool("gcc"), *chip.flags, "-std=gnu99", "-I.", *sources, *linking, "-o", "firmware.elf", cwd=folder)


def _run_cortex(chip, folder, x, counting):
    _build_firmware(
        chip, folder, x, "chip.o", "-Wl,--gc-sections", "-ffreestanding", "-T", HARNESS / "cortex_m.ld", *chip.runtime
    )
    tracing = _tracing(chip, folder) if counting else []
    return run(*_qemu(chip), *tracing, "-kernel", "firmware.elf", cwd=folder).stderr


def _tracing(chip, folder):
    qemu = require_program("qemu-system-arm", "qemu-system-arm")
    # One instruction to a block, and a line in the log for each block that runs. QEMU 8.1 renamed the option.
    one_by_one = (
        ["-singlestep"] if b"-singlestep" in run(qemu, "-help").stdout else ["-accel", "tcg,one-insn-per-tb=on"]
    )
    # Of the firmware, which the linker puts first, only the entry to `measure` is logged.
    symbols = run(chip.tool("nm"), "firmware.elf", cwd=folder).stdout.decode()
    places = {name: int(address, 16) & ~1 for address, name in re.findall(r"(\w+) [tT] (measure|law_\S+)", symbols)}
    logged = f"{places.pop('measure')}+1,{min(places.values())}+{_FLASH_BYTES}"
    return [*one_by_one, "-d", "exec,nochain", "-dfilter", logged, "-D", "trace.log"]


def _run_avr(chip, folder, x, linking):
    _build_firmware(chip, folder, x, *linking, "chip.o", "-Wl,--gc-sections")
    done = run(*simavr(chip), "firmware.elf", cwd=folder)
    return done.stdout + done.stderr


def simavr(chip):
    return require_program("simavr", "simavr"), "-m", chip.name.lower(), "-f", "16000000"


def run_program(chip, folder, body, *sources):
    """Run C statements as the `main` of a bare chip. Returns the bytes that they pass to `send(pointer, size)`."""
    (folder / "program.c").write_text(
        f'#include "law.h"\n#include "board.h"\nint main(void) {{ start(); {body} stop(); }}'
    )
    bare = ["-ffreestanding", "-T", HARNESS / "cortex_m.ld", *chip.runtime] if chip.board else []
    options = [*chip.flags, "-std=gnu99", "-I.", f"-I{HARNESS}", "-DLAW_NO_MAIN"]
    run(chip.tool("gcc"), *options, "program.c", *sources, *bare, "-o", "program.elf", cwd=folder)
    done = run(*([*_qemu(chip), "-kernel"] if chip.board else simavr(chip)), "program.elf", cwd=folder)
    return _sent(done.stdout + done.stderr)


def _sent(printed):
    return bytes.fromhex(b"".join(re.findall(rb"<([0-9a-f]+)>", printed)).decode())


def _qemu(chip):
    machine = ["-M", chip.board, "-display", "none", "-serial", "none", "-monitor", "none", "-nic", "none"]
    return require_program("qemu-system-arm", "qemu-system-arm"), *machine, "-semihosting"


def _instructions(trace):
    """The length of each stretch of the trace from entering `law_eval` to the next `measure`."""
    counts = []
    with trace.open("rb") as lines:
        for _, stretch in itertools.groupby(lines, lambda line: line.endswith(b" measure\n")):
            if next(stretch).endswith(b" law_eval\n"):
                counts.append(1 + sum(1 for _ in stretch))
    trace.unlink()
    return np.array(counts)
