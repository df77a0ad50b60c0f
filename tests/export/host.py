"""Building and running generated C on this machine."""

import ctypes
import subprocess
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from tests.support import require_program

HARNESS = Path(__file__).parent / "harness"
WARNINGS = ["-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Werror"]
STRICT = ["-std=c99", *WARNINGS, "-Wshadow", "-Wdouble-promotion", "-Wundef"]


def run(*command, **options):
    """Run a program to its end, and fail with what it said unless it succeeds."""
    done = subprocess.run([str(part) for part in command], capture_output=True, timeout=300, **options)
    assert done.returncode == 0, (done.stdout + done.stderr).decode(errors="replace")[-3000:]
    return done


def gcc(*arguments):
    return run(require_program("gcc", "gcc"), *STRICT, *arguments)


def stored(export, states):
    """States in the user's units, as the nearest numbers of the export's format."""
    values = np.asarray(states, dtype=float) / export.argument_scale
    if export.dtype.startswith("int"):
        values = np.clip(np.rint(values), np.iinfo(export.dtype).min, np.iinfo(export.dtype).max)
    return np.ascontiguousarray(values, dtype=export.dtype)


class Library:
    """An export named `law`, loaded into this process."""

    def __init__(self, export, *flags):
        self.export, folder = export, export.files[0].parent
        self.path = folder / f"law{''.join(flags)}.so"
        gcc("-O2", *flags, "-fPIC", "-fno-semantic-interposition", "-c", folder / "law.c", "-o", folder / "law.o")
        gcc(
            "-O2",
            "-shared",
            "-fPIC",
            "-Wl,-Bsymbolic",
            f"-I{folder}",
            HARNESS / "batch.c",
            folder / "law.o",
            "-o",
            self.path,
        )
        self._batch = ctypes.CDLL(str(self.path)).evaluate_batch
        self._batch.restype, self._batch.argtypes = None, [ctypes.c_long, *[ctypes.c_void_p] * 3]

    def run(self, x):
        """The stored inputs and the statuses for stored states."""
        x = np.ascontiguousarray(x, dtype=self.export.dtype)
        u, status = np.empty((len(x), len(self.export.input_scale)), x.dtype), np.empty(len(x), np.intc)
        self._batch(len(x), x.ctypes.data, u.ctypes.data, status.ctypes.data)
        return u, status

    def evaluate(self, states):
        """Like `lookup.Controller.evaluate`, in the user's units."""
        u, status = self.run(stored(self.export, states))
        return SimpleNamespace(u=u * self.export.input_scale, inside=status == 0)


def run_sanitized(export, x):
    """Like `Library.run`, under the address and undefined-behaviour sanitizers."""
    folder = export.files[0].parent
    checks = ["-fsanitize=address,undefined,float-cast-overflow,float-divide-by-zero", "-fno-sanitize-recover=all"]
    gcc(*checks, f"-I{folder}", HARNESS / "batch.c", folder / "law.c", "-o", folder / "sanitized")
    output = run(folder / "sanitized", input=x.tobytes(), env={"ASAN_OPTIONS": "detect_leaks=0"}).stdout
    rows = np.frombuffer(output, export.dtype).reshape(len(x), -1)
    return rows[:, :-1], rows[:, -1].astype(int)
