"""The paper's Figures 1 to 3 and Tables I to III, computed here and set beside the printed values."""

import json
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from explicit_drmpc._files import check_writable, replacing
from explicit_drmpc.errors import BadInput
from explicit_drmpc.plots import save_figure
from explicit_drmpc.studies._paper_figures import paper_figure
from explicit_drmpc.studies._paper_results import compute_results
from explicit_drmpc.studies._paper_text import summary_text

_FIGURES = ("1", "2", "3")


def reproduce(folder: Path, *, quick: bool, progress: Callable[[str], None]) -> tuple[dict[str, Any], str]:
    """Write the figures, `results.json` and `results.md` into the folder, and return what those two hold.

    `quick` keeps only the first sampling time and the first horizon.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise BadInput(f"Cannot make the folder {folder}: {error.strerror}. Choose another.") from None
    for name in ("results.json", "results.md", *(f"figure{number}.png" for number in _FIGURES)):
        check_writable(folder / name)
    results = compute_results(quick, progress)
    for number in _FIGURES:
        save_figure(paper_figure(number, results), folder / f"figure{number}.png")
    numbers, text = asdict(results), summary_text(results)
    for name, content in (("results.json", json.dumps(numbers)), ("results.md", text)):
        with replacing(folder / name) as draft:
            draft.write_text(content + "\n", encoding="utf-8")
    return numbers, text
