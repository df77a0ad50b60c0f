"""The package as users install it, away from the checkout."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT, case_law, require_program

PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]


def run(*command, **options):
    done = subprocess.run([str(part) for part in command], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def source_of(kind, folder):
    source = folder / "source"
    for name in ("explicit_drmpc", "lookup", "data"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, source)
    if kind == "wheel":
        run(*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, source)
        return next(folder.glob("*.whl"))
    git = [require_program("git", "git"), "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--no-verify", "-m", "Copy"]):
        run(*git, *step)
    return f"git+{source.as_uri()}"


def install(kind, folder):
    run(*PIP, "install", *OFFLINE, "--target", folder / "site", source_of(kind, folder))
    return folder / "site"


def contents_of(site):
    files = (path for path in site.rglob("*") if path.is_file() and path.suffix != ".pyc")
    return {path.relative_to(site): path.read_bytes() for path in files if path.parent.suffix != ".dist-info"}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return install("wheel", tmp_path_factory.mktemp("wheel"))


@pytest.mark.long
def test_installing_from_git_gives_the_wheels_files(site, tmp_path):
    assert contents_of(install("git", tmp_path)) == contents_of(site)


@pytest.mark.long
def test_a_read_only_installation_compiles_and_evaluates_an_example(site, tmp_path):
    installed = sorted(site.rglob("*"))
    for path in installed:
        path.chmod(path.stat().st_mode & ~0o222)
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    assert run(sys.executable, "-c", "import explicit_drmpc; print(explicit_drmpc.__file__)", **options).startswith(
        str(site)
    )

    command = [sys.executable, site / "bin" / "explicit-drmpc"]
    (tmp_path / "cart.toml").write_text(run(*command, "example", "cart", **options))
    assert json.loads(run(*command, "compile", "cart.toml", "-o", "cart.h5", "--json", **options))["regions"] > 100
    assert json.loads(run(*command, "eval", "cart.h5", "--state", "-6,-4", "--json", **options))["u"] == pytest.approx(
        [20]
    )
    assert json.loads(run(*command, "export", "cart.h5", "-o", "firmware", "--json", **options))["certified"]
    assert sorted(site.rglob("*")) == installed, "even a user who may write there should leave nothing"


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments", [["--help"], ["info", "table.h5"], ["eval", "table.h5", "--state", "1,0"]], ids=str
)
def test_a_quick_command_imports_neither_numba_nor_matplotlib(arguments, tmp_path):
    case_law("nominal_n5").save(tmp_path / "table.h5")
    command = [sys.executable, "-X", "importtime", "-m", "explicit_drmpc", *arguments]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    imported = {line.rsplit("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported and not imported & {"numba", "matplotlib"}
