"""`plot`: a figure of a table."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from explicit_drmpc.cli._console import TableArgument
from explicit_drmpc.cli._values import numbers
from explicit_drmpc.errors import BadInput


def command(
    table: TableArgument,
    output: Annotated[Path, typer.Option("--output", "-o", help="The figure: .png, .svg or .pdf.")],
    kind: Annotated[str, typer.Option(help="partition, law or cost.")] = "partition",
    color: Annotated[str, typer.Option(help="Colour a partition by region, law, input or active (limits).")] = "region",
    input: Annotated[str, typer.Option(help="The input to show, by name or number.")] = "1",
    axes: Annotated[
        str | None, typer.Option(help="One or two entries of the argument, by name or number from 1, such as 1,3.")
    ] = None,
    at: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Fix another entry, by name or number. May be repeated."),
    ] = None,
    trajectories: Annotated[int, typer.Option(min=0, help="Add this many runs from the slice's boundary.")] = 0,
    start: Annotated[
        list[str] | None, typer.Option(help="Add a run from this state, such as 1.5,-0.2. May be repeated.")
    ] = None,
    steps: Annotated[int, typer.Option(min=1, help="Steps in each run.")] = 60,
    disturbance: Annotated[
        str, typer.Option(help="In the runs: none, constant, random, vertex, worst or mixed.")
    ] = "none",
) -> None:
    """Draw the partition, the law or the cost.

    With more than two entries in the controller's argument, the figure shows a slice.
    """
    from explicit_drmpc import plots
    from explicit_drmpc.law import Law
    from explicit_drmpc.simulation import simulate

    if kind not in ("partition", "law", "cost"):
        raise BadInput(f"There is no --kind {kind}. Choose partition, law or cost.")
    plots.check_figure_path(output)
    law = Law.load(table)
    labels, which = law.problem.argument_labels, _entry(input, law.problem.inputs)
    free = None if axes is None else [_entry(text, labels) for text in _names(axes, labels)]
    view = plots.choose_slice(law, free, dict(_setting(text, labels) for text in _settings(at or [], labels)))
    if (trajectories or start) and (kind != "partition" or len(view.axes) == 1):
        raise BadInput("Runs are drawn on a partition with two axes. To see them against time, use `simulate -o`.")

    solid = kind != "partition" and len(view.axes) == 2
    ax = plots.new_figure(6.4, 5.2 if solid else 4.4).add_subplot(projection="3d" if solid else None)
    if kind == "partition":
        plots.plot_partition(law, ax, color=color, input=which, axes=view.axes, at=view.fixed)
    elif kind == "law":
        plots.plot_law(law, ax, input=which, axes=view.axes, at=view.fixed)
    else:
        plots.plot_cost(law, ax, axes=view.axes, at=view.fixed)
    starts = [view.completed(numbers("--start", text)) for text in start or []]
    batches: list[dict[str, Any]] = []
    if law.model.estimation is None:
        starts += [*view.boundary_points(trajectories)]
    elif trajectories:  # the slice is over an estimate or a prediction, so a point of it is no start for the plant
        batches.append({"runs": trajectories})
    for options in batches + [{"starts": starts}] * bool(starts):
        plots.plot_trajectories(simulate(law, steps=steps, disturbance=disturbance, **options), ax, axes=view.axes)
    plots.save_figure(ax, output)
    print(f"Wrote {output}" + f", the slice at {', '.join(view.settings)}" * bool(view.fixed))


def _entry(text: str, labels: Sequence[str]) -> str:
    """A label, with a number from 1 turned into its label. An unknown one is left for the plot to refuse."""
    text = text.strip()
    numbered = {str(number): label for number, label in enumerate(labels, start=1)}
    return text if text in labels else numbered.get(text, text)


def _names(text: str, labels: Sequence[str]) -> list[str]:
    """Split at the comma between two names, although a label may hold commas of its own."""
    splits = [[text], *([text[:place], text[place + 1 :]] for place, letter in enumerate(text) if letter == ",")]
    return next((names for names in splits if all(_entry(name, labels) in labels for name in names)), text.split(","))


def _settings(options: list[str], labels: Sequence[str]) -> list[str]:
    """`--at a=1,b=2` stands for `--at a=1 --at b=2`."""
    whole = [text for text in options if text.rpartition("=")[0].strip() in labels]
    return whole + [part for text in options if text not in whole for part in text.split(",")]


def _setting(text: str, labels: Sequence[str]) -> tuple[str, float]:
    name, _, value = text.rpartition("=")
    try:
        return _entry(name, labels), float(value if name else "")
    except ValueError:
        raise BadInput(f"Cannot read --at {text}. Give a name or a number, = and a value: {labels[-1]}=0.5") from None
