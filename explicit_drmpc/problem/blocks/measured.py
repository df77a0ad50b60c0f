"""The measured disturbance, which drives the state."""

from typing import TYPE_CHECKING

import numpy as np

from explicit_drmpc.problem._deviations import range_about
from explicit_drmpc.problem.blocks._block import Block

if TYPE_CHECKING:
    from explicit_drmpc.problem._problem import Problem


def block(problem: "Problem") -> Block | None:
    measured, origin = problem.measured, problem.origin.measured
    if measured is None:
        return None
    bounds = np.array([*range_about(measured.lower, measured.upper, origin), measured.change])
    dynamics = {("state", "measured"): measured.E}
    return Block("measured", measured.labels, origin, given=True, dynamics=dynamics, bounds=bounds)
