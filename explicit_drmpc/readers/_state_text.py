"""One state, as typed on the command line."""

from collections.abc import Sequence

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.errors import BadInput
from explicit_drmpc.readers._matlab_text import parse_matrix


def parse_state(text: str, labels: Sequence[str], option: str) -> Floats:
    """Finite numbers, one for each label, from "1.5,-0.2", "1.5 -0.2" or "[1.5; -0.2]"."""
    try:
        state = parse_matrix(f"[{text.strip().strip('[]()')}]").ravel()
    except BadInput:
        state = np.zeros(0)
    if len(state) != len(labels) or not np.isfinite(state).all():
        raise BadInput(
            f"{option} needs {len(labels)} finite number{'s' * (len(labels) > 1)}, in the order {', '.join(labels)}, "
            f"but is {text[:80]!r}. Separate them with commas, and write decimals with a point."
        )
    return state
