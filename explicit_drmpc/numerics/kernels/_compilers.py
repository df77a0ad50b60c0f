"""How numba compiles a kernel, with shortcuts that save time.

The shortcuts reach into numba's private parts, and change no result. They are taken only on the releases of numba
on which they have been tested. Any other release gets the public interface alone.
"""

import gc
import operator
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from copy import copy
from typing import Any

import numba
from numba.core.compiler import Compiler

TESTED_RELEASES = (0, 61), (0, 68)  # the first and the last
TAKES_SHORTCUTS = TESTED_RELEASES[0] <= numba.version_info.short <= TESTED_RELEASES[1]

# Sums may be reordered and fused. Infinities and NaN keep their meaning.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract"}}
_SHORTCUTS: dict[str, Any] = {"no_cfunc_wrapper": True}
_IDLE_PASSES = "inline_closure_likes", "nopython_rewrites"  # a callee has no closures and no array expressions


def entry_point(function: Callable[..., Any], vectorise: bool, folder: Any, on_miss: Callable[[], None]) -> Any:
    """A dispatcher that caches in `folder`, unless that is None, and calls `on_miss` before it compiles."""

    class EntryCompiler(Compiler):
        def compile_extra(self, func: Any) -> Any:
            on_miss()
            with _shortcuts(self.state, vectorise) if TAKES_SHORTCUTS else ExitStack():
                return super().compile_extra(func)

    options: dict[str, Any] = _OPTIONS | (_SHORTCUTS if TAKES_SHORTCUTS else {})
    with _replaced(numba.config, CACHE_DIR=str(folder or "")):
        return numba.njit(cache=folder is not None, pipeline_class=EntryCompiler, **options)(function)


def callee(function: Callable[..., Any]) -> Any:
    if not TAKES_SHORTCUTS or numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return numba.njit(**_OPTIONS)(function)
    options: dict[str, Any] = {"no_cpython_wrapper": True, "_nrt": False, "pipeline_class": _CalleeCompiler}
    dispatcher: Any = numba.njit(**_OPTIONS | _SHORTCUTS | options)(function)
    # Left alone, numba compiles the function once more for each constant that it is called with.
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: resolve(tuple(map(numba.types.unliteral, args)), kws)
    return dispatcher


class _CalleeCompiler(Compiler):
    """Leaves optimising and code generation to the entry point. numba would repeat both at each level of calls."""

    def define_pipelines(self) -> Any:
        [pipeline] = super().define_pipelines()
        pipeline.passes = [(step, text) for step, text in pipeline.passes if step.name() not in _IDLE_PASSES]
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, func: Any) -> Any:
        generator = copy(self.state.targetctx.codegen())
        library = self.state.library = generator.create_library(func.__qualname__)
        generator.set_env = library._optimize_final_module = lambda *_: None
        library._finalize_final_module = lambda: setattr(library, "_finalized", True)
        with _remembering_operators(self.state):
            return super().compile_extra(func)


@contextmanager
def _shortcuts(state: Any, vectorise: bool) -> Iterator[None]:
    """Most loops are a few entries long. Vectorising those makes the code slower, and slower to compile."""
    level = type(numba.config.OPT)(1 + vectorise)  # type: ignore[attr-defined]
    collecting = gc.isenabled()
    gc.disable()
    try:
        with (
            _replaced(numba.config, LOOP_VECTORIZE=int(vectorise), OPT=level),
            _replaced(state.targetctx.codegen(), _check_llvm_bugs=lambda: None),
            _remembering_operators(state),
        ):
            yield
    finally:
        if collecting:
            gc.enable()


_SIGNATURES: dict[Any, Any] = {}


@contextmanager
def _remembering_operators(state: Any) -> Iterator[None]:
    """numba tries every rule for an operator each time that it meets one. The answer depends on the types alone."""
    context = state.typingctx

    def resolve(function: Any, args: Any, kws: Any) -> Any:
        key = getattr(function, "typing_key", function), tuple(args), state.flags.nrt
        if kws or getattr(key[0], "__module__", None) != operator.add.__module__:
            return type(context).resolve_function_type(context, function, args, kws)
        if key not in _SIGNATURES:
            _SIGNATURES[key] = type(context).resolve_function_type(context, function, args, kws)
        return _SIGNATURES[key]

    with _replaced(context, resolve_function_type=resolve):
        yield


@contextmanager
def _replaced(owner: Any, **values: Any) -> Iterator[None]:
    """Change numba for our own kernels only."""
    previous = {name: value for name, value in vars(owner).items() if name in values}
    vars(owner).update(values)
    try:
        yield
    finally:
        for name in values.keys() - previous.keys():
            del vars(owner)[name]
        vars(owner).update(previous)
