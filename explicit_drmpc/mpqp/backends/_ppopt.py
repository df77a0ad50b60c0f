"""PPOPT as a second back end.

PPOPT finds the regions' active sets and optimisers. It cannot tell when it has left a hole, so its answer goes through
the same audit as the engine's own, which supplies the facets and any region that is missing.
"""

import importlib.util
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from explicit_drmpc.errors import BadInput, NumericalFailure
from explicit_drmpc.mpqp._watch import Watch
from explicit_drmpc.mpqp.expansion._batch import EXPAND, Batch, expand
from explicit_drmpc.mpqp.expansion._keys import keys_of
from explicit_drmpc.mpqp.reduction._least_distance import Form
from explicit_drmpc.numerics import check_limits

_POLL_SECONDS = 0.02


def require_ppopt() -> None:
    if not (importlib.util.find_spec("ppopt") and importlib.util.find_spec("cvxopt")):
        raise BadInput('The ppopt solver is not installed. Install it with: pip install "explicit-drmpc[ppopt]"')


def ppopt_regions(form: Form, watch: Watch) -> Batch:
    """PPOPT's regions of a form that is not marked symmetric."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        np.savez(folder / "problem.npz", M=form.M[: form.unit_rows, : form.n], D=form.D[:, : form.p + 1])
        _run(folder, watch)
        with np.load(folder / "regions.npz") as found:
            active, optimisers = found["active"], found["optimisers"]
    keys, distinct = np.unique(keys_of(active, form.words), axis=0, return_index=True)
    batch, _ = expand(form, keys, np.full(len(keys), EXPAND, np.int64))
    outputs = form.output @ optimisers[distinct][batch.outcomes > 0]
    return batch._replace(outputs=outputs.reshape(batch.outputs.shape))


def _run(folder: Path, watch: Watch) -> None:
    """In a process of its own, PPOPT can be stopped, and its changes to the thread variables stay there."""
    command = [sys.executable, "-P", str(Path(__file__).with_name("_ppopt_process.py")), str(folder)]
    with (folder / "log").open("wb") as log, subprocess.Popen(command, stdout=log, stderr=log) as process:
        try:
            while process.poll() is None:
                watch.regions = (folder / "tally").stat().st_size if (folder / "tally").exists() else 0
                check_limits()
                time.sleep(_POLL_SECONDS)
        finally:
            process.kill()
    if process.returncode:
        last_line = (folder / "log").read_text(errors="replace").strip().rpartition("\n")[2]
        raise NumericalFailure(f"PPOPT failed on this problem ({last_line}). Use the native solver.")
