"""Runs the code in the README and the manual as a reader would: top to bottom, in an empty folder."""

import contextlib
import io
import re
import shlex
import subprocess
from importlib import import_module
from pathlib import Path

import matplotlib
import pytest

from lookup import Controller
from tests.support import ROOT, require_program, run_command

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")


def run_page(name):
    """Run each Python block and command, save a C block as main.c, and return (code, what it printed) pairs."""
    transcript, variables = [], {"__name__": "__main__"}
    text = (ROOT / name).read_text(encoding="utf-8")
    for language, block in re.findall(r"^```(\w*)\n(.*?)^```$", text, re.DOTALL | re.MULTILINE):
        if language == "python":
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                exec(compile(block, name, "exec"), variables)
            transcript.append((block, printed.getvalue()))
        elif language == "c":
            Path("main.c").write_text(block, encoding="utf-8")
        elif language == "sh":
            lines = block.replace("\\\n", " ").splitlines()
            transcript += [
                (line, run_line(line)) for line in lines if line.startswith(("explicit-drmpc ", "cc ", "./"))
            ]
    return transcript


def run_line(line):
    words = shlex.split(line, comments=True)
    if words[0] != "explicit-drmpc":
        require_program("cc", "gcc")
        return subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True).stdout
    redirected = words[-2] == ">"
    result = run_command(*words[1 : -2 if redirected else None])
    assert result.code == 0, f"{line}\n{result.out}{result.err}"
    if redirected:
        Path(words[-1]).write_text(result.out, encoding="utf-8")
    return result.out


def printed_by(transcript, words):
    (printed,) = [printed for code, printed in transcript if words in code]
    return printed


def test_the_readme_runs():
    transcript = run_page("README.md")
    assert any(code.startswith("explicit-drmpc compile") for code, _ in transcript)
    assert list(Path().glob("*.h5"))


def test_the_tutorial_ends_in_certified_c():
    transcript = run_page("docs/tutorial.md")
    labels = "('height', 'climb', 'previous thrust', 'height reference')"
    assert printed_by(transcript, "compile_law").splitlines() == [labels, "[3.]"]
    assert "\nCertified." in printed_by(transcript, "explicit-drmpc export")
    assert printed_by(transcript, "./drone") == "3.00\n"


@pytest.mark.parametrize(
    ("page", "files"),
    [
        ("simulate-and-plot", ["runs.csv", "slice.svg", "servo.pdf", "servo.html"]),
        ("sweep", ["sweep.png", "sweep.csv"]),
        ("methods", ["regions.png"]),
        ("python", ["firmware/plant.c"]),
        ("examples", ["servo.h5"]),
    ],
)
def test_the_manuals_examples_write_their_files(page, files):
    run_page(f"docs/{page}.md")
    assert all(Path(file).stat().st_size for file in files)


def test_the_way_to_a_chip_ends_in_the_tables_input():
    printed = printed_by(run_page("docs/embedded.md"), "./cart")
    assert float(printed) == pytest.approx(Controller.load("cart.h5")([1.5, -0.2])[0], abs=0.02)


def test_the_engines_example_prints_what_it_says():
    assert printed_by(run_page("docs/mpqp.md"), "solve_mpqp").startswith("3 [1.]\n")


def test_the_public_names_are_the_documented_ones():
    documented = {}
    for module, names in re.findall(
        r"^\| `([\w.]+)` \| (`.*`) \| [^|]+ \|$", (ROOT / "docs/python.md").read_text(), re.MULTILINE
    ):
        documented.setdefault(module, set()).update(re.findall(r"\w+", names))
    assert {module: set(import_module(module).__all__) for module in documented} == documented
    assert len(documented) == 8


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!\w+:)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
