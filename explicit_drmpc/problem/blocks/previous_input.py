"""The previous input, which a limit or a weight on the input's change needs."""

from typing import TYPE_CHECKING

import numpy as np

from explicit_drmpc.problem._deviations import input_bounds
from explicit_drmpc.problem._sets import change_labels
from explicit_drmpc.problem.blocks._block import Block, rows_of

if TYPE_CHECKING:
    from explicit_drmpc.problem._problem import Problem

KIND = "previous input"


def block(problem: "Problem") -> Block | None:
    if problem.rate_set is None and problem.change is None:
        return None
    origin = problem.origin.input
    labels, same = tuple(f"previous {label}" for label in problem.inputs), np.eye(len(problem.inputs))
    limits = [rows_of(KIND, problem.input_set, input_bounds(problem.input_set, origin), labels, {KIND: same})]
    if (rates := problem.rate_set) is not None:
        change = {"input": same, KIND: -same}
        limits.append(rows_of("input rate", rates, rates.b, change_labels(problem.inputs), change))
    return Block(KIND, labels, origin, dynamics={(KIND, "input"): same}, limits=tuple(limits))
