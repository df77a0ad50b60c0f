"""`sweep`: many designs of one problem, and which fits a chip."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from explicit_drmpc.cli._console import JsonOption, ProblemArgument, announcing_kernels, note, show
from explicit_drmpc.cli._values import aligned, check_output, numbers
from explicit_drmpc.errors import BadInput, LimitReached, NoController

if TYPE_CHECKING:
    from explicit_drmpc.studies.sweep import Sweep, Trial

_UNITS = {"": 1, "k": 1000, "ki": 1024, "m": 1000**2, "mi": 1024**2, "g": 1000**3, "gi": 1024**3}


def _listed(name: str, text: str) -> Any:
    return typer.Option(f"--{name}", f"--{name}s", metavar="LIST", help=text)


def command(
    problem: ProblemArgument,
    horizon: Annotated[list[str] | None, _listed("horizon", "Such as 5,10,20, or 5:20:5 for a range.")] = None,
    deadbeat_horizon: Annotated[list[str] | None, _listed("deadbeat-horizon", "Likewise, for drmpc.")] = None,
    method: Annotated[list[str] | None, _listed("method", "Of drmpc, tube, adf and nominal.")] = None,
    deadbeat: Annotated[list[str] | None, _listed("deadbeat", "Of per-vertex and joint.")] = None,
    disturbance_scale: Annotated[list[str] | None, _listed("disturbance-scale", "Such as 0.5,1,2.")] = None,
    budget: Annotated[
        list[str] | None, _listed("budget", "Compile within each size, such as 1kB,4kB,32kB. Here 1kB is 1,024 bytes.")
    ] = None,
    dtype: Annotated[
        str | None, typer.Option(help="Design for, and measure in, this number format. [default: the problem's]")
    ] = None,
    flash: Annotated[
        str | None,
        typer.Option(
            metavar="BYTES",
            help="Name the best design that fits, in 20000, 64kB or 32KiB, say. Here 1kB is 1,000 bytes.",
        ),
    ] = None,
    max_regions: Annotated[int | None, typer.Option(min=1, help="Give up on a design with more regions.")] = None,
    time_limit: Annotated[
        float | None, typer.Option(help="Give up on a design after this many seconds. [default: 60; 300 with a budget]")
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, help="Threads, or workers of `--scheduler local`. [default: all cores]")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run designs side by side on a Dask cluster, or on `local`.")
    ] = None,
    csv: Annotated[Path | None, typer.Option(help="Write the results to this CSV file.")] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", "--plot", help="Draw the trade-off: .png, .svg or .pdf.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Compare designs by table size, work, region of attraction and closed-loop cost.

    Every combination of the listed values is compiled. With no list, the horizon goes from half to twice the problem's.
    """
    from dataclasses import asdict

    from explicit_drmpc import plots
    from explicit_drmpc.problem import Problem
    from explicit_drmpc.studies.sweep import sweep, sweep_figure

    if csv:
        check_output(csv, problem)
    if output:
        plots.check_figure_path(output)
    room, base = None if flash is None else _bytes(flash), Problem.from_file(problem)
    if flash is not None and (budget or base.budget) and re.search(r"[kmg]b?\s*$", flash.lower()):
        note(f"--flash {flash} is {room:,} bytes, but in a budget 1kB is 1,024. KiB and MiB mean the same in both.")
    with announcing_kernels():
        result = sweep(
            base if dtype is None else base.replace(precision=dtype),
            horizons=_whole_numbers("--horizon", horizon),
            deadbeat_horizons=_whole_numbers("--deadbeat-horizon", deadbeat_horizon),
            methods=_words(method),
            deadbeats=_words(deadbeat),
            disturbance_scales=[
                value for text in disturbance_scale or [] for value in numbers("--disturbance-scale", text)
            ],
            budgets=_words(budget),
            jobs=jobs,
            scheduler=scheduler,
            max_regions=max_regions,
            time_limit="auto" if time_limit is None else time_limit,
            progress=lambda trial, done, total: note(f"[{done}/{total}] {trial.name}: {trial.status}"),
        )
    best = None if room is None else result.best(room)
    facts = {"dtype": result.problem.precision, "flash": room, "best": best and asdict(best)}
    show(facts | {"designs": [asdict(trial) for trial in result.trials]}, _summary(result, room), as_json)
    if csv:
        result.write_csv(csv)
    if output:
        plots.save_figure(sweep_figure(result, room), output)
    _raise_if_unanswered(result, room)


def _words(options: list[str] | None) -> list[str]:
    return [word.strip() for text in options or [] for word in text.split(",")]


def _whole_numbers(option: str, options: list[str] | None) -> list[int]:
    values: list[int] = []
    for word in _words(options):
        match = re.fullmatch(r"(\d{1,5})(?::(\d{1,5})(?::([1-9]\d{0,4}))?)?", word)
        if not match or not (span := range(int(match[1]), int(match[2] or match[1]) + 1, int(match[3] or 1))):
            raise BadInput(f"Cannot read {option} {word}. Give whole numbers such as 5,10,20, or first:last:step.")
        values += span
    return values


def _bytes(text: str) -> int:
    match = re.fullmatch(r"\s*(\d{1,15}(?:\.\d+)?)\s*([kmg]i?|)b?\s*", text.lower())
    if not match or (size := round(float(match[1]) * _UNITS[match[2]])) < 1:
        raise BadInput(f"Cannot read --flash {text}. Give a number of bytes, such as 20000, 64kB, 32KiB or 1MB.")
    return size


def _cells(trial: "Trial", dtype: str) -> dict[str, str]:
    """By heading. A column that is empty in every row is left out."""

    def text(value: float | None, form: str = ",") -> str:
        return "" if value is None else format(value, form)

    compared = trial.budget is not None or trial.kind == "shielded"
    return {
        "method": trial.family,
        "N": text(trial.horizon),
        "M": text(trial.deadbeat_horizon),
        "disturbance": f"×{trial.disturbance_scale:g}",
        "budget": text(trial.budget),
        "kind": (trial.kind or "") * compared,
        "regions": text(trial.regions),
        f"bytes ({dtype})": text(trial.table_bytes),
        "operations": text(trial.worst_case_operations),
        "rounding margin": text(trial.rounding_margin, "g"),
        "cost ratio": text(trial.cost_ratio, ".3f") * compared,
        "volume": "~" * trial.volume_estimated + text(trial.volume, ".6g") or trial.status,
    }


def _summary(result: "Sweep", budget: int | None) -> str:
    from explicit_drmpc.design import method_of

    cells = [_cells(trial, result.problem.precision) for trial in result.trials]
    headings = [heading for heading in cells[0] if any(row[heading] for row in cells)]
    rows = [headings, *([row[heading] or "-" for heading in headings] for row in cells)]
    told: dict[str, list[str]] = {}
    for trial in filter(lambda trial: trial.message, result.trials):
        told.setdefault(trial.message.splitlines()[0], []).append(trial.name)
    reasons = [
        f"{'Every design' if 1 < len(names) == len(cells) else ', '.join(names)}: {text}"
        for text, names in told.items()
    ]
    choices = [
        f"Largest region of attraction within {budget:,} bytes: {best.name} ({best.table_bytes:,} bytes)."
        + " It ignores the disturbance."
        * (not method_of(best.method).robust and not result.problem.disturbance.is_zero)
        for scale in result.disturbance_scales
        if budget is not None and (best := result.best(budget, scale))
    ]
    return "\n\n".join(filter(None, [aligned(rows), "\n".join(reasons), "\n".join(choices)]))


def _raise_if_unanswered(result: "Sweep", budget: int | None) -> None:
    if any(trial.status == "not run" for trial in result.trials):
        raise LimitReached("The sweep was interrupted. The results hold the designs that had finished.")
    sizes = [trial.table_bytes for trial in result.trials if trial.table_bytes is not None]
    if not sizes:
        raise NoController("No design could be compiled. The results give the reason for each.")
    if budget is not None and min(sizes) > budget:
        raise LimitReached(
            f"No design fits in {budget:,} bytes: the smallest takes {min(sizes):,}. "
            f"Try --budget {budget}, shorter horizons, or a narrower --dtype."
        )
