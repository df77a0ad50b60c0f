"""`compile`: from a problem file to a table."""

from pathlib import Path
from typing import Annotated

import typer

from explicit_drmpc.cli._console import JsonOption, ProblemArgument, announcing_kernels, note, show
from explicit_drmpc.errors import BadInput, LimitReached


def command(
    problem: ProblemArgument,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="TABLE.h5", help="Where to write the table.")],
    solver: Annotated[str, typer.Option(metavar="native|ppopt", help="The mpQP engine.")] = "native",
    jobs: Annotated[int | None, typer.Option(metavar="N", help="Threads. Default: one for each core.")] = None,
    max_regions: Annotated[int | None, typer.Option(metavar="N", help="Stop past this. Default: 1,000,000.")] = None,
    time_limit: Annotated[float | None, typer.Option(metavar="S", help="Stop after this many seconds.")] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on from the checkpoint of a broken run.")] = False,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler, or `local`.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Design the controller, solve it for all states, and write the table."""
    from explicit_drmpc.cli._progress import showing_progress
    from explicit_drmpc.compiler import Compilation
    from explicit_drmpc.problem import Problem

    stated = Problem.from_file(problem)
    if output.exists() and output.samefile(problem):
        raise BadInput(f"The output {output} is the problem file itself. Choose another name, such as table.h5.")
    compilation = Compilation(solver, jobs, max_regions, time_limit, scheduler, note)
    try:
        try:
            with announcing_kernels(), showing_progress(compilation.watch):
                law = compilation.run(stated, output, resume)
        except KeyboardInterrupt:
            raise compilation.watch.stopped("Interrupted", "") from None
    except LimitReached as stop:
        progress = " The progress is saved: add --resume to go on." if compilation.can_resume() else ""
        raise LimitReached(f"{stop} No table was written.{progress}") from None

    result, seconds = law.summary(), compilation.seconds
    summary = (
        f"Wrote {output}: {result['regions']:,} regions, {result['laws']:,} laws, tree depth {result['tree_depth']}.\n"
        f"Seconds: {', '.join(f'{stage} {time:.3f}' for stage, time in seconds.items())}."
    )
    show({**result, "seconds": seconds}, summary, as_json)
