"""The whole `compile` process on paper_n10, against importing its libraries."""

import sys
import tempfile
from pathlib import Path

from benchmarks._measuring import best_of, print_heading, print_row, run_process
from tests.support import CASES_FOLDER


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        command = [
            sys.executable,
            "-m",
            "explicit_drmpc",
            "compile",
            CASES_FOLDER / "paper_n10.toml",
            "-o",
            Path(folder) / "t.h5",
        ]
        first = run_process(*command, NUMBA_CACHE_DIR=folder).seconds
        imports, cached = best_of(
            7,
            lambda: run_process(sys.executable, "-c", "import numba, scipy.optimize, h5py").seconds,
            lambda: run_process(*command, NUMBA_CACHE_DIR=folder).seconds,
        )
    print_heading("imports (s)", "compile (s)", "ratio", "first compile (s)")
    print_row(imports, cached, cached / imports, first)
