"""The comparison with the paper as a page of Markdown."""

from collections.abc import Sequence
from itertools import groupby

from explicit_drmpc.studies._paper import EXTRAS, FIGURE_SAMPLING_TIME, PANELS, TABLES, printed
from explicit_drmpc.studies._paper_results import Entry, Polygon, Results

_PERCENT_DIGIT = 0.1  # the last printed digit of a table's entry


def summary_text(results: Results) -> str:
    horizons = [f"N = {horizon}" for horizon in results.horizons]
    parts = [
        "# The paper's results, computed again",
        f"Printed values: {printed('figures')['source']}.",
        "The plant is the one behind the paper's figures: B = (t³/2, t) at sampling time t, |x₁| ≤ 20, |x₂| ≤ 5, "
        "|u| ≤ 20, |dᵢ| ≤ 0.15, Q = I, R = 0.1. With the numbers in its text, no controller exists.",
        "## Figures 1 to 3",
        "The distance is that of the printed vertex furthest from our boundary. Vertices are printed to 0.0001. Where "
        "the distance is below that and the areas still differ, the printed polygon leaves out corners.",
        _markdown(["panel", "N", "area", "printed", "distance"], [*map(_polygon_row, results.figures)]),
    ]
    for name, table in TABLES.items():
        entries = [entry for entry in results.tables if entry.table == name]
        rows = [_entry_row(time, list(row)) for time, row in groupby(entries, lambda entry: entry.sampling_time)]
        parts += [f"## Table {name}", f"{table.title} in per cent, with the printed value in brackets."]
        parts.append(_markdown(["t", *horizons, "largest difference", "agrees"], rows))
    titles = PANELS | EXTRAS
    rows = [[titles[key].title, *(f"{area:.3f}" for area in areas)] for key, areas in results.areas.items()]
    parts += [f"## Areas at t = {FIGURE_SAMPLING_TIME}", "The last three controllers are not in the paper."]
    return "\n\n".join([*parts, _markdown(["controller", *horizons], rows)])


def _polygon_row(polygon: Polygon) -> list[str]:
    numbers = [str(polygon.horizon), f"{polygon.area:.3f}", f"{polygon.printed_area:.3f}", f"{polygon.distance:.2g}"]
    return [f"{polygon.panel} {PANELS[polygon.panel].title}", *numbers]


def _entry_row(time: float, entries: list[Entry]) -> list[str]:
    difference = max(abs(entry.percent - entry.printed_percent) for entry in entries)
    cells = [f"{entry.percent:+z.1f} ({entry.printed_percent:+z.1f})" for entry in entries]
    return [f"{time:g}", *cells, f"{difference:.2f}", "yes" if difference <= _PERCENT_DIGIT / 2 else "no"]


def _markdown(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = [header, ["-" * width for width in widths], *rows]
    return "\n".join("| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in lines)
