"""`explicit-drmpc export`."""

from pathlib import Path
from typing import Annotated

import typer

from explicit_drmpc._export_targets import TARGET_NAMES
from explicit_drmpc.cli._console import JsonOption, TableArgument, announcing_kernels, note, show


def command(
    table: TableArgument,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FOLDER", help="Created if it does not exist.")],
    to: Annotated[str, typer.Option("--to", metavar="|".join(TARGET_NAMES), help="What to write.")] = "c",
    dtype: Annotated[
        str | None,
        typer.Option(
            metavar="float64|float32|int32|int16", help="The number format. Default: the problem's precision."
        ),
    ] = None,
    name: Annotated[
        str | None,
        typer.Option("--name", metavar="NAME", help="Names the files and identifiers. Default: the problem's name."),
    ] = None,
    self_test: Annotated[
        bool, typer.Option("--self-test", help="Add a C program that checks your compiler and chip.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Write the controller as source code or a simulation unit, and certify it with its rounding."""
    from explicit_drmpc.export import export_law
    from explicit_drmpc.law import Law

    law = Law.load(table)
    with announcing_kernels():
        export = export_law(law, output, to=to, dtype=dtype, name=name, self_test=self_test)
    result = {
        "name": export.name,
        "dtype": export.dtype,
        "files": [str(file) for file in export.files],
        "arguments": law.problem.argument_labels,
        "inputs": export.input_labels,
        "argument_scale": export.argument_scale,
        "input_scale": export.input_scale,
        "argument_origin": export.argument_origin,
        "input_origin": export.input_origin,
        "scales": export.scales,
        "origins": export.origins,
        "table_bytes": export.table_bytes,
        "worst_case_operations": export.worst_case_operations,
        "later_operations": export.later_operations,
        "max_error": None if export.error_bound is None else float(export.error_bound.max()),
        "error_bound": export.error_bound,
        "certified": export.certified,
        "reason": export.reason,
        "memory": export.memory,
    }
    show(result, str(export), as_json)
    if as_json and not export.certified:
        note(f"Not certified. {export.reason}")
    for remark in export.notes if as_json else ():
        note(remark)
