"""Decorators for numba kernels, and their cache on disk.

numba's own cache notices a change only in the file that defines an entry point, and writes beside the source.
Here each package's kernels are cached in the user's cache folder under a digest of the whole package, so stale
machine code never runs and the install folder may be read-only.
"""

import hashlib
import inspect
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered so that they vectorise. Infinities and NaN keep their meaning.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract"}, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """An entry point: callable from Python, releases the GIL, cached on disk."""
    folder = _cache_folder(Path(inspect.getfile(function)).parent)
    if folder is None:
        return cast(Function, numba.njit(**_OPTIONS)(function))
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    finally:
        config.CACHE_DIR = previous


def inner(function: Function) -> Function:
    """A function that only kernels call. It may neither allocate nor return arrays, and counts no references."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, _nrt=False, **_OPTIONS)(function))


def allocating(function: Function) -> Function:
    """A function that only kernels call, and that allocates or returns arrays."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, _nrt=True, **_OPTIONS)(function))


@contextmanager
def on_first_compile(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` once if a kernel used in the block is not in the cache."""
    with event.install_listener("numba:compile", _FirstCompile(announce)):
        yield


class _FirstCompile(event.Listener):
    def __init__(self, announce: Callable[[], None]) -> None:
        self._pending = [announce]

    def on_start(self, event: Any) -> None:
        if self._pending and event.data["dispatcher"].py_func.__module__.startswith(__package__):
            self._pending.pop()()

    def on_end(self, event: Any) -> None:
        pass


@cache
def _cache_folder(package: Path) -> Path | None:
    """A writable folder for this version of the package's kernels, or None if there is none."""
    digest = hashlib.sha256(numba.__version__.encode())
    for source in [Path(__file__), *sorted(package.glob("*.py"))]:
        digest.update(source.read_bytes())
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("explicit-drmpc", appauthor=False)
    folder = Path(root) / f"{package.name}-{digest.hexdigest()[:16]}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder
