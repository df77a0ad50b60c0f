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
from numba.core.compiler import Compiler
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])


class _ShortLoops(Compiler):
    """The kernels' loops are a few entries long. Vectorising them makes the code slower, and slower to compile."""

    def compile_extra(self, func: Any) -> Any:
        with _configured(LOOP_VECTORIZE=0, OPT=type(numba.config.OPT)(1)):  # type: ignore[attr-defined]
            return super().compile_extra(func)


class _LongLoops(Compiler):
    def compile_extra(self, func: Any) -> Any:
        with _configured(LOOP_VECTORIZE=1, OPT=type(numba.config.OPT)(2)):  # type: ignore[attr-defined]
            return super().compile_extra(func)


class _Deferred(_ShortLoops):
    """Leaves optimising and code generation to the entry point.

    numba does both for every function together with all its callees, so deep kernels pay once for each level. This
    reaches into numba's code library, and steps aside if that has changed.
    """

    def compile_extra(self, func: Any) -> Any:
        library = self.state.targetctx.codegen().create_library(func.__qualname__)

        def hand_on_unoptimised() -> None:
            library._shared_module = library._final_module.clone()
            for module, linkage in (
                (library._shared_module, "linkonce_odr"),
                (library._final_module, "available_externally"),
            ):
                for function in module.functions:
                    if not function.is_declaration and function.linkage.name in ("external", "linkonce_odr"):
                        function.linkage = linkage

        if all(hasattr(library, name) for name in ("_shared_module", "_final_module", "_optimize_final_module")):
            library._optimize_final_module, self.state.library = hand_on_unoptimised, library
        return super().compile_extra(func)


# Sums may be reordered and fused. Infinities and NaN keep their meaning.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract"},
    "no_cfunc_wrapper": True,
}


def kernel(function: Function) -> Function:
    """An entry point: callable from Python, releases the GIL, cached on disk."""
    return _entry_point(function, _ShortLoops)


def vectorised_kernel(function: Function) -> Function:
    """An entry point whose loops, and those of its callees, are long enough to gain from vectorising."""
    return _entry_point(function, _LongLoops)


def inner(function: Function) -> Function:
    """A function that only kernels call. It may neither allocate nor return arrays, and counts no references."""
    return _callee(function, counts_references=False)


def allocating(function: Function) -> Function:
    """A function that only kernels call, and that allocates or returns arrays."""
    return _callee(function, counts_references=True)


def instruction(definition: Callable[..., Any]) -> Callable[..., Any]:
    """An operation that writes its own LLVM code in place, where a kernel calls it."""
    return intrinsic(definition)


@contextmanager
def on_first_compile(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` once if a kernel used in the block is not in the cache."""
    with event.install_listener("numba:compile", _FirstCompile(announce)):
        yield


@contextmanager
def _configured(**settings: Any) -> Iterator[None]:
    """Change numba's settings for our own kernels only."""
    previous = {name: getattr(numba.config, name) for name in settings}
    vars(numba.config).update(settings)
    try:
        yield
    finally:
        vars(numba.config).update(previous)


def _entry_point(function: Function, pipeline: type[Compiler]) -> Function:
    folder = _cache_folder(Path(inspect.getfile(function)).parent)
    with _configured(CACHE_DIR=str(folder or "")):
        return cast(Function, numba.njit(cache=folder is not None, pipeline_class=pipeline, **_OPTIONS)(function))


def _callee(function: Callable[..., Any], counts_references: bool) -> Any:
    options = {**_OPTIONS, "no_cpython_wrapper": True, "_nrt": counts_references, "pipeline_class": _Deferred}
    dispatcher: Any = numba.njit(**options)(function)
    # Left alone, numba compiles the function once more for each constant that it is called with.
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: resolve(tuple(map(numba.types.unliteral, args)), kws)
    return dispatcher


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
