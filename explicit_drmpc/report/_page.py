"""Gathers the facts about a table, and fills in the page."""

import os

import jinja2

from explicit_drmpc._files import replacing
from explicit_drmpc._version import __version__
from explicit_drmpc.design import method_of
from explicit_drmpc.export import upwards
from explicit_drmpc.law import Law
from explicit_drmpc.report._explorer import explorer_data, fits_in_a_page
from explicit_drmpc.report._pictures import closed_loop, partition_picture
from explicit_drmpc.report._statement import held_back, statement
from explicit_drmpc.rounding import DTYPES, round_law
from explicit_drmpc.verify import certify


def write_report(law: Law, path: str | os.PathLike[str]) -> bool:
    """Prove the table afresh, write the page, and return whether the table is certified in its own precision."""
    certificate, formats = certify(law), {dtype: round_law(law, dtype) for dtype in DTYPES}
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("explicit_drmpc.report", "page"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"number": _number, "rounded_up": upwards, "count": "{:,}".format}
    interactive = fits_in_a_page(law)
    page = templates.get_template("report.html").render(
        version=__version__,
        problem=law.model.problem,
        robust=method_of(law.problem).robust,
        facts=law.summary(),
        certificate=certificate,
        formats=formats,
        budget=held_back(law),
        runs=closed_loop(law),
        explorer=explorer_data(law) if interactive else None,
        picture=None if interactive else partition_picture(law),
        **statement(law.model),
    )
    with replacing(path) as draft:
        draft.write_text(page, encoding="utf-8")
    return bool(formats[law.problem.precision].certified)


def _number(value: float, digits: int = 5) -> str:
    return f"{value + 0.0:.{digits}g}".replace("-", "−")
