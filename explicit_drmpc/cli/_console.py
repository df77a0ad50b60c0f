"""What all commands share: options, and where their output goes."""

import json
import sys
import unicodedata
from collections.abc import Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Annotated, Any

import typer

TableArgument = Annotated[Path, typer.Argument(metavar="TABLE.h5", help="A table written by `compile`.")]
ProblemArgument = Annotated[Path, typer.Argument(metavar="PROBLEM", help="A problem file, TOML or JSON.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of the summary.")]

_STEERING = ("Cc", "Cf", "Zl", "Zp")  # control and format characters, and line and paragraph separators


def show(result: Mapping[str, Any], summary: str, as_json: bool) -> None:
    """Print a command's result on standard output."""
    print(json.dumps(result, allow_nan=False) if as_json else _printable(summary))


def note(message: str) -> None:
    """Tell the user something on standard error."""
    print(_printable(message), file=sys.stderr, flush=True)


def announcing_kernels() -> AbstractContextManager[None]:
    """Say so if the block has to compile numba kernels."""
    from explicit_drmpc._kernels import on_first_compile

    return on_first_compile(lambda: note("Compiling the kernels. This happens once and takes under a minute."))


def _printable(text: str) -> str:
    """Labels come from the user's file, and must not steer the terminal."""
    return "".join(
        repr(letter)[1:-1] if unicodedata.category(letter) in _STEERING and letter not in "\n\t" else letter
        for letter in text
    )
