"""`roa`: regions of attraction, without compiling."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from explicit_drmpc.cli._console import JsonOption, note, show
from explicit_drmpc.cli._values import aligned
from explicit_drmpc.errors import BadInput

if TYPE_CHECKING:
    from explicit_drmpc.studies.roa import Attraction


def command(
    problems: Annotated[list[Path], typer.Argument(metavar="PROBLEM...", help="Problem files, TOML or JSON.")],
    method: Annotated[
        list[str] | None,
        typer.Option(
            "--method", "--methods", metavar="LIST", help="Of drmpc, joint, online-drmpc, tube, adf, nominal."
        ),
    ] = None,
    horizon: Annotated[
        list[str] | None, typer.Option("--horizon", "--horizons", metavar="LIST", help="Such as 10,20,40.")
    ] = None,
    axes: Annotated[
        str | None, typer.Option(metavar="NAME,NAME", help="What the figure shows. [default: the first two states]")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", "--plot", help="Draw the regions: .png, .svg or .pdf.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Compare regions of attraction, without compiling.

    Each problem is tried with every listed method and horizon, or else as it is written.
    """
    from explicit_drmpc.problem import Problem
    from explicit_drmpc.studies.roa import compare, variants

    stated = [Problem.from_file(path) for path in problems]
    labels = stated[0].argument_labels
    shown = _axes(axes, labels)
    if output:
        from explicit_drmpc import plots

        plots.check_figure_path(output)
        if any(len(problem.argument_labels) <= max(shown) for problem in stated):
            raise BadInput(f"Not every problem has {labels[max(shown)]} to draw. Choose other --axes, or leave out -o.")
    horizons = _horizons(_words(horizon))
    regions = compare([each for problem in stated for each in variants(problem, _words(method), horizons)], shown)

    outlines = {region.label: region.outline for region in regions if region.outline is not None}
    if not outlines and regions[0].error is not None:
        raise regions[0].error
    for region in regions:
        if region.error is not None:
            note(f"{region.label}: {region.error}")
    if output:
        figure = plots.new_figure()
        plots.plot_sets(outlines, figure.add_subplot(), labels=[labels[axis] for axis in shown])
        plots.save_figure(figure, output)
    entries = [_entry(region) for region in regions]
    show({**(entries[0] if len(entries) == 1 else {}), "controllers": entries}, _table(regions), as_json)


def _horizons(words: list[str]) -> list[int]:
    try:
        return [int(word) for word in words]
    except ValueError:
        raise BadInput(f"--horizon takes whole numbers, such as 10,20,40, not {','.join(words)!r}.") from None


def _words(values: list[str] | None) -> list[str]:
    return [word.strip() for value in values or [] for word in value.split(",") if word.strip()]


def _axes(text: str | None, labels: tuple[str, ...]) -> list[int]:
    names = list(labels[:2]) if text is None else _words([text])
    if not 0 < len(set(names)) == len(names) <= 2 or not set(names) <= set(labels):
        raise BadInput(f"--axes takes one or two of {', '.join(labels)}, with a comma between them, not {text!r}.")
    return [labels.index(name) for name in names]


def _entry(region: "Attraction") -> dict[str, Any]:
    return {
        "label": region.label,
        "argument": region.problem.argument_labels,
        "volume": region.volume,
        "vertices": region.vertices,
        "error": None if region.error is None else str(region.error),
    }


def _table(regions: list["Attraction"]) -> str:
    first = next((region for region in regions if region.volume), None)
    rows = [["controller", "volume", "against the first", "vertices"]]
    for region in regions:
        if first is None or first.volume is None or region.volume is None or region.vertices is None:
            rows.append([region.label, "none" if region.outline is None else "too complex", "", ""])
            continue
        comparable = region is not first and len(region.problem.argument_labels) == len(first.problem.argument_labels)
        change = f"{100 * (region.volume / first.volume - 1):+.1f} %" if comparable else ""
        rows.append([region.label, f"{region.volume:.6g}", change, str(len(region.vertices))])
    return aligned(rows if len(regions) > 1 else [[*row[:2], row[3]] for row in rows])
