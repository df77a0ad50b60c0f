"""Filling the cache of kernels in several processes at once, since numba compiles on one thread."""

import gc
import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from importlib import import_module
from typing import IO, Any, NamedTuple

from numba.core import event

from explicit_drmpc.numerics._threads import count_threads
from explicit_drmpc.numerics.kernels._decorators import DEFINED, EntryPoint, interpreted

_is_rehearsing = threading.Event()

_POLL_SECONDS = 0.05
_WORKER = f"import json, sys; sys.path[:] = json.loads(sys.argv[1]); from {__name__} import work; work(*sys.argv[2:])"


class Rehearsal(NamedTuple):
    """A small job that calls every kernel of some packages. The kernels of other rehearsals it runs interpreted."""

    run: Callable[[], Any]  # a function at the top level of its module
    packages: tuple[str, ...]


def compile_ahead(rehearsals: Sequence[Rehearsal], missed: str, progress: Callable[[int, int], None]) -> None:
    """Run the rehearsals whose kernels are not on disk, and report the functions compiled and their number.

    `missed` is a module whose kernel was not found. If a process fails, its kernels are compiled when they are used.
    """
    if _is_rehearsing.is_set():  # a rehearsal compiles its own kernels, whatever the code that it runs asks for
        return
    for package in (package for rehearsal in rehearsals for package in rehearsal.packages):
        import_module(package)
    absent = {each.module for each in DEFINED if isinstance(each, EntryPoint) and not each.is_on_disk()}
    # If the missed kernel is on disk, numba has found it stale, and will find the others so too.
    due = [one for one in rehearsals if missed not in absent or any(name.startswith(one.packages) for name in absent)]
    total = sum(each.module.startswith(one.packages) for one in due for each in DEFINED)
    running: list[subprocess.Popen[bytes]] = []
    with tempfile.TemporaryFile("ab") as tally, ExitStack() as stack:
        while due or running:
            # Twice as many as there are threads to spare, so that no core idles while the last one runs.
            while due and len(running) < 2 * count_threads() - 1:
                running.append(stack.enter_context(_start(due.pop(0), rehearsals, tally)))
                stack.callback(running[-1].kill)
            time.sleep(_POLL_SECONDS)
            running = [process for process in running if process.poll() is None]
            progress(min(os.fstat(tally.fileno()).st_size, total - 1) if due or running else total, total)


def _start(rehearsal: Rehearsal, rehearsals: Sequence[Rehearsal], tally: IO[bytes]) -> subprocess.Popen[bytes]:
    others = [name for one in rehearsals if one is not rehearsal for name in one.packages]
    names = rehearsal.run.__module__, rehearsal.run.__name__
    command = [sys.executable, "-c", _WORKER, json.dumps(list(map(str, sys.path))), *names, *others]
    variables = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    return subprocess.Popen(command, env=variables, stdin=subprocess.DEVNULL, stdout=tally, stderr=subprocess.DEVNULL)


def work(module: str, function: str, *others: str) -> None:
    """In a process of its own: rehearse, and print a byte for each function compiled."""
    gc.disable()
    _is_rehearsing.set()
    run = getattr(import_module(module), function)
    with event.install_listener("numba:compile", _Tally()), interpreted(*others):
        run()
    os._exit(0)  # tearing numba down takes a second


class _Tally(event.Listener):
    def on_start(self, event: Any) -> None:
        pass

    def on_end(self, event: Any) -> None:
        if event.data["dispatcher"].py_func.__module__.startswith(__name__.partition(".")[0]):
            print(".", end="", flush=True)
