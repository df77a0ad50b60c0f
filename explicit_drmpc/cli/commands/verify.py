"""`verify`: the comparison with the implicit solver, and the certificate."""

from typing import Annotated

import typer

from explicit_drmpc.cli._console import JsonOption, TableArgument, announcing_kernels, progress_bar, show


def command(
    table: TableArgument,
    exact: Annotated[bool, typer.Option("--exact", help="Repeat the safety proof in rational arithmetic.")] = False,
    jobs: Annotated[int | None, typer.Option(metavar="N", min=1, help="Threads. Default: one for each core.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Prove that a table keeps every limit and that it is optimal, and compare it with the implicit solver.

    Exits with 1 if the table is wrong. A correct table whose problem promises less, such as nominal MPC under a
    disturbance, is reported as not certified and exits with 0.
    """
    from explicit_drmpc.law import Law

    law = Law.load(table)

    from explicit_drmpc.numerics import within_limits
    from explicit_drmpc.verify import verify_law

    with announcing_kernels(), progress_bar("Exact proof", exact) as progress, within_limits(jobs):
        result = verify_law(law, exact, progress=progress)
    show(result.to_dict(), str(result), as_json)
    if not result.ok:
        raise typer.Exit(1)
