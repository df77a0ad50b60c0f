"""`eval`: the input for one state, or for each row of a CSV file."""

import csv
import json
import sys
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from explicit_drmpc.cli._console import JsonOption, TableArgument, note, show, write_utf8
from explicit_drmpc.errors import BadInput

if TYPE_CHECKING:
    from explicit_drmpc._arrays import Bools, Floats
    from lookup import Controller, Evaluation

_FALLBACK = "a fallback within the input limits, with no guarantee"


def command(
    table: TableArgument,
    state: Annotated[
        str | None,
        typer.Option(
            metavar="1.5,-0.2",
            help="The state, then any previous input, reference and measured disturbance, in absolute units.",
        ),
    ] = None,
    states: Annotated[
        Path | None,
        typer.Option(
            "--csv", metavar="STATES.csv", help="A file with one such state in each row; - is standard input."
        ),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Look up the input for one state, or for each row of a CSV file.

    Exits with 1 if any state is outside the feasible set.
    """
    from lookup import BadTable, Controller

    if (state is None) == (states is None):
        raise BadInput("Give either --state, as in --state 1.5,-0.2, or --csv STATES.csv.")
    try:
        controller = Controller.load(table)
    except BadTable as error:
        raise BadInput(str(error)) from None
    if controller.has_memory:
        raise BadInput(
            f"{table} remembers its plan from step to step, so a state alone has no input. Run it with "
            "`explicit-drmpc simulate`, or with `start` and `step` in lookup or the exported code."
        )
    if not controller.loop.only_copies:
        note(
            "This is the law alone. In a running controller, its argument comes from `step`, which estimates the "
            "state, predicts it across the delay and corrects the reference, as the problem asks."
        )
    inside = (
        _one_state(controller, state or "", as_json) if states is None else _many_states(controller, states, as_json)
    )
    if not inside:
        raise typer.Exit(1)


def _one_state(controller: "Controller", text: str, as_json: bool) -> bool:
    from explicit_drmpc.readers import parse_state

    state = parse_state(text, controller.argument_labels, "--state")
    result = controller.evaluate(state[None])
    u, inside = result.u[0].tolist(), bool(result.inside[0])
    summary = "\n".join(f"{label} = {value!r}" for label, value in zip(controller.input_labels, u, strict=True))
    show(_labels(controller) | {"x": state.tolist(), "u": u, "inside": inside}, summary, as_json)
    if not inside:
        place = ", ".join(f"{label} = {x:g}" for label, x in zip(controller.argument_labels, state, strict=True))
        note(f"The state ({place}) is outside the feasible set. The input shown is {_FALLBACK}.")
    return inside


def _many_states(controller: "Controller", path: Path, as_json: bool) -> bool:
    total = outside = 0

    def results() -> Iterator[tuple["Floats", "Evaluation"]]:
        from explicit_drmpc.readers import opened, read_states

        nonlocal total, outside
        source: Any = nullcontext(sys.stdin.buffer) if str(path) == "-" else opened(path)
        with source as stream:
            for batch in read_states(stream, controller.argument_labels, note):
                result = controller.evaluate(batch)
                total, outside = total + len(batch), outside + int((~result.inside).sum())
                yield batch, result

    batches = results()
    first = list(islice(batches, 1))  # a file that is refused from its start prints nothing
    (_write_json if as_json else _write_csv)(controller, chain(first, batches))
    if outside:
        note(f"{outside:,} of {total:,} states are outside the feasible set. Their input is {_FALLBACK}.")
    return not outside


def _write_csv(controller: "Controller", results: Iterable[tuple["Floats", "Evaluation"]]) -> None:
    from explicit_drmpc.readers import csv_text

    write_utf8()
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow([*map(csv_text, controller.argument_labels + controller.input_labels), "inside"])
    for batch, result in results:
        rows = zip(batch.tolist(), result.u.tolist(), result.inside.tolist(), strict=True)
        writer.writerows([*x, *u, int(inside)] for x, u, inside in rows)
        sys.stdout.flush()


def _write_json(controller: "Controller", results: Iterable[tuple["Floats", "Evaluation"]]) -> None:
    """One object, written in pieces: only a byte a state is kept, for the list `inside` at the end."""
    flags: list[Bools] = []
    print(json.dumps(_labels(controller)).removesuffix("}"), end=', "u": [')
    for _, result in results:
        print(", " if flags else "", json.dumps(result.u.tolist())[1:-1], sep="", end="")
        flags.append(result.inside)
    print(end='], "inside": [')
    for index, inside in enumerate(flags):
        print(", " if index else "", json.dumps(inside.tolist())[1:-1], sep="", end="")
    print("]}")


def _labels(controller: "Controller") -> dict[str, Any]:
    return {"argument": controller.argument_labels, "inputs": controller.input_labels}
