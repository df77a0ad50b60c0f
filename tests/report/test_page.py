import dataclasses
import re

import explicit_drmpc as ed
from explicit_drmpc.report import _explorer, write_report
from explicit_drmpc.rounding import table_cost
from tests.simulation.plants import example, example_law, saved
from tests.support import run_command


def section(path, name):
    """The words of one section."""
    markup = re.search(f'<section id="{name}">(.*?)</section>', path.read_text(encoding="utf-8"), re.DOTALL)[1]
    return " ".join(re.sub("<.*?>", " ", markup).split())


def test_the_page_holds_the_facts_of_a_review(tmp_path):
    law, page = ed.compile_law(example("cart").replace(precision="float32")), tmp_path / "report.html"
    result = run_command("report", saved(law, tmp_path), "-o", page)
    assert (result.code, result.out) == (0, f"Wrote {page}. The table is certified in float32.\n")
    assert "A position speed position 1 0.1 speed 0 1" in section(page, "problem")
    assert "lower −0.15 −0.15 upper 0.15 0.15" in section(page, "problem")
    used = law.design.budget.used[law.design.budget.names.index("force ≤ 20")]
    assert f"force ≤ 20 20 {used:.5g} {100 * used / 20:.1f} %" in section(page, "budget")
    assert "fails" not in section(page, "certificate")
    for dtype, verdict in {"float64": "yes", "float32": "yes", "int16": "no"}.items():
        size = table_cost(law, dtype).table_bytes
        assert re.search(rf"{dtype} (\(designed for\) )?{size:,} \S+ ≤ \S+ {verdict}", section(page, "formats"))


def test_a_table_that_does_not_withstand_its_disturbance_is_not_called_certified(tmp_path):
    law = example_law("cart")
    law = dataclasses.replace(law, problem=law.problem.replace(disturbance=(-0.2, 0.2)))
    assert not write_report(law, tmp_path / "report.html")
    assert "Not certified in float64" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "fails" in section(tmp_path / "report.html", "certificate")
    assert "yes" not in section(tmp_path / "report.html", "formats")


def test_a_table_too_large_for_a_browser_gets_a_picture(tmp_path, monkeypatch):
    monkeypatch.setattr(_explorer, "SETTINGS", dataclasses.replace(_explorer.SETTINGS, max_embedded_bytes=100))
    write_report(example_law("cart"), tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "data:image/png;base64,iVBOR" in page
    assert "<script" not in page


def test_the_table_cannot_be_overwritten_by_its_report(tmp_path):
    table = saved(example_law("cart"), tmp_path)
    result = run_command("report", table, "-o", table)
    assert result.code == 2
    assert "End the name with .html" in result.err
    assert len(ed.Law.load(table).regions) == len(example_law("cart").regions)
