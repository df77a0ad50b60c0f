"""What all commands share: options, and where their output goes."""

import io
import json
import sys
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

TableArgument = Annotated[Path, typer.Argument(metavar="TABLE.h5", help="A table written by `compile`.")]
ProblemArgument = Annotated[Path, typer.Argument(metavar="PROBLEM", help="A problem file, TOML or JSON.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of the summary.")]

_STEERING = ("Cc", "Cf", "Zl", "Zp")  # control and format characters, and line and paragraph separators


def show(result: Mapping[str, Any], summary: str, as_json: bool) -> None:
    """Print a command's result on standard output. Arrays in it become lists."""
    print(json.dumps(result, allow_nan=False, default=lambda array: array.tolist()) if as_json else _printable(summary))


def note(message: str) -> None:
    """Tell the user something on standard error."""
    print(_printable(message), file=sys.stderr, flush=True)


def write_utf8() -> None:
    """For output that is a file's contents: the locale's code page may lack a label's letters."""
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")


@contextmanager
def progress_bar(title: str, wanted: bool) -> Iterator[Callable[[int, int], None]]:
    """Yields `progress(done, total)`, which shows only on a terminal."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not (wanted and console.is_terminal)) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


@contextmanager
def announcing_kernels(watch: Any = None) -> Iterator[None]:
    """If a kernel used in the block is not cached, compile them all, and show that on `watch` or a bar of its own."""
    from explicit_drmpc.numerics.kernels import on_first_compile

    def compile_all(missed: str) -> None:
        from explicit_drmpc.compiler import compile_kernels

        def on_watch(done: int, total: int) -> None:
            watch.stage = f"compiling the kernels: {done} of {total} functions"

        note("Compiling the kernels for this machine. This happens once, for all commands.")
        with progress_bar("Kernels", watch is None) as on_bar:
            compile_kernels(missed, on_bar if watch is None else on_watch)

    with on_first_compile(compile_all):
        yield


def _printable(text: str) -> str:
    """Labels come from the user's file, and must not steer the terminal."""
    return "".join(
        repr(letter)[1:-1] if unicodedata.category(letter) in _STEERING and letter not in "\n\t" else letter
        for letter in text
    )
