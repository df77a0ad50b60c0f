"""`reproduce`: the paper's figures and tables."""

from pathlib import Path
from typing import Annotated

import typer

from explicit_drmpc.cli._console import JsonOption, note, show


def command(
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FOLDER", help="Where to write the results.")],
    quick: Annotated[bool, typer.Option("--quick", help="Only the first sampling time and horizon.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Compute the paper's figures and tables, beside the printed values."""
    from explicit_drmpc.studies.reproduce import reproduce

    numbers, text = reproduce(output, quick=quick, progress=note)
    note(f"Wrote figure1.png to figure3.png, results.md and results.json in {output}.")
    show(numbers, text, as_json)
