"""The reference, which may jump anywhere within its range."""

from typing import TYPE_CHECKING

import numpy as np

from explicit_drmpc.problem._deviations import range_about
from explicit_drmpc.problem.blocks._block import Block

if TYPE_CHECKING:
    from explicit_drmpc.problem._problem import Problem


def block(problem: "Problem") -> Block | None:
    tracking, observer = problem.tracking, problem.observer
    if tracking is None:
        return None
    origin = tracking.C @ problem.origin.state
    lower, upper = range_about(tracking.lower, tracking.upper, origin)
    margin = 0.0 if observer is None or observer.reference_margin is None else observer.reference_margin
    bounds = np.array([lower - margin, upper + margin, np.full(len(origin), np.inf)])
    labels = tuple(f"{label} reference" for label in tracking.outputs)
    return Block("reference", labels, origin, given=True, bounds=bounds)
