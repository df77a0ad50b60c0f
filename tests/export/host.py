"""Building and running generated C on this machine."""

import ctypes
import functools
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
    """Arguments in the user's units, as the nearest numbers of the export's format."""
    return nearest((np.asarray(states, dtype=float) - export.argument_origin) / export.argument_scale, export.dtype)


def nearest(values, dtype):
    if dtype.startswith("int"):
        values = np.clip(np.rint(values), np.iinfo(dtype).min, np.iinfo(dtype).max)
    return np.ascontiguousarray(values, dtype=dtype)


class Library:
    """An export named `law`, loaded into this process."""

    def __init__(self, export, *flags):
        self.export, folder = export, export.files[0].parent
        self.path = folder / f"law{''.join(flags)}.so"
        gcc("-O2", *flags, "-fPIC", "-fno-semantic-interposition", "-c", folder / "law.c", "-o", folder / "law.o")
        shared = "-O2", "-shared", "-fPIC", "-Wl,-Bsymbolic"
        gcc(*shared, f"-I{folder}", HARNESS / "batch.c", folder / "law.o", "-o", self.path)
        self._library = ctypes.CDLL(str(self.path))

    def _call(self, function, count, *arrays):
        getattr(self._library, function)(ctypes.c_long(count), *(array.ctypes for array in arrays))

    def _results(self, function, count, *arrays):
        u, status = np.empty((count, len(self.export.input_scale)), self.export.dtype), np.empty(count, np.intc)
        self._call(function, count, *arrays, u, status)
        return u, status

    def _stored(self, values):
        return np.ascontiguousarray(values, dtype=self.export.dtype)

    def run(self, x):
        """The stored inputs and the statuses for stored states."""
        return self._results("evaluate_batch", len(x), self._stored(x))

    def run_loop(self, x0, y, given, missing=()):
        """The same for one loop, whose samples y and `given` have a row for each step."""
        gaps = np.isin(np.arange(len(y)), missing)
        return self._results("run_loop", len(y), *map(self._stored, (x0, y, given)), gaps)

    def start(self, x0):
        """Start a loop for each row. Returns the function `step(y, given)`, which takes a row for each loop."""
        states = np.zeros(len(x0) * ctypes.c_long.in_dll(self._library, "state_bytes").value, np.uint8)
        self._call("start_batch", len(x0), states, self._stored(x0))
        return lambda y, given: self._results("step_batch", len(y), states, self._stored(y), self._stored(given))

    def evaluate(self, states):
        """Like `lookup.Controller.evaluate`, in the user's units."""
        u, status = self.run(stored(self.export, states))
        return SimpleNamespace(u=self.export.input_origin + u * self.export.input_scale, inside=status == 0)


@functools.cache
def _sanitized(export):
    folder = export.files[0].parent
    checks = ["-fsanitize=address,undefined,float-cast-overflow,float-divide-by-zero", "-fno-sanitize-recover=all"]
    gcc(*checks, f"-I{folder}", HARNESS / "batch.c", folder / "law.c", "-o", folder / "sanitized")
    return folder / "sanitized"


def run_sanitized(export, x):
    """Like `Library.run`, under the address and undefined-behaviour sanitizers."""
    output = run(_sanitized(export), input=x.tobytes(), env={"ASAN_OPTIONS": "detect_leaks=0"}).stdout
    rows = np.frombuffer(output, export.dtype).reshape(len(x), -1)
    return rows[:, :-1], rows[:, -1].astype(int)
