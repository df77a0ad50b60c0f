"""The decorators that make a function a kernel."""

import inspect
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import copy_context
from functools import update_wrapper
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import typeof_impl

from explicit_drmpc.numerics.kernels._cache import cache_folder
from explicit_drmpc.numerics.kernels._compilers import callee, entry_point

Function = TypeVar("Function", bound=Callable[..., Any])

DEFINED: list["Jitted"] = []

_interpreted: list[str] = []
_on_miss: list[Callable[[str], None]] = []
_missing = threading.RLock()


class Jitted:
    """A function that kernels call as machine code. Called from Python, it is interpreted."""

    def __init__(self, function: Callable[..., Any], dispatcher: Any) -> None:
        update_wrapper(self, function)
        self.py_func, self.dispatcher, self.module = function, dispatcher, function.__module__
        DEFINED.append(self)

    def __call__(self, *arguments: Any) -> Any:
        return self.py_func(*arguments)


class EntryPoint(Jitted):
    def __init__(self, function: Callable[..., Any], vectorise: bool) -> None:
        self.folder = cache_folder(Path(inspect.getfile(function)))
        super().__init__(function, entry_point(function, vectorise, self.folder, self._miss))
        self._may_wait = threading.local()

    def __call__(self, *arguments: Any) -> Any:
        if self.dispatcher is self.py_func or (_interpreted and self.module.startswith(tuple(_interpreted))):
            with np.errstate(all="ignore"):  # as in machine code, integers wrap and floats overflow silently
                return self.py_func(*arguments)
        if _on_miss and self.folder is not None:
            self._may_wait.now = True
            try:
                return self.dispatcher(*arguments)
            except _NotCached:
                with _missing:
                    if _on_miss:
                        _on_miss[0](self.module)
                        _on_miss.clear()
            finally:
                self._may_wait.now = False
        return self.dispatcher(*arguments)

    def is_on_disk(self) -> bool:
        return self.folder is not None and any(self.folder.glob(f"*/*.{self.py_func.__qualname__}-*.nbi"))

    def _miss(self) -> None:
        if getattr(self._may_wait, "now", False):
            raise _NotCached


class _NotCached(BaseException):
    """Not an Exception, which numba would take for a fault in the kernel."""


typeof_impl.register(Jitted)(lambda function, context: numba.typeof(function.dispatcher))


def kernel(function: Function) -> Function:
    """An entry point: callable from Python, releases the GIL, cached on disk."""
    return cast(Function, EntryPoint(function, vectorise=False))


def vectorised_kernel(function: Function) -> Function:
    """An entry point whose loops, and those of its callees, are long enough to gain from vectorising."""
    return cast(Function, EntryPoint(function, vectorise=True))


def inner(function: Function) -> Function:
    """A function that kernels call. It may neither allocate nor return arrays, and counts no references."""
    return cast(Function, Jitted(function, callee(function)))


@contextmanager
def interpreted(*packages: str) -> Iterator[None]:
    """In the block, the kernels of these packages run as plain Python."""
    _interpreted.extend(packages)
    try:
        yield
    finally:
        del _interpreted[len(_interpreted) - len(packages) :]


@contextmanager
def on_first_compile(prepare: Callable[[str], None]) -> Iterator[None]:
    """When a kernel used in the block is first missing from the cache, call `prepare` with the name of its module.

    The cache is then tried again. Of nested blocks, the outermost has the say.
    """
    outside = copy_context()  # a kernel is often missed in a task that is limited to one thread

    def prepare_outside(module: str) -> None:
        outside.run(prepare, module)

    _on_miss.append(prepare_outside)
    try:
        yield
    finally:
        if prepare_outside in _on_miss:
            _on_miss.remove(prepare_outside)
