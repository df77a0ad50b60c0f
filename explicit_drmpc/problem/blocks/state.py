"""The plant's state, with the limits on it and on the input."""

from typing import TYPE_CHECKING

import numpy as np

from explicit_drmpc.polytopes import Polytope
from explicit_drmpc.problem._deviations import bounds_about, input_bounds
from explicit_drmpc.problem._limits import Limits
from explicit_drmpc.problem.blocks._block import Block, rows_of

if TYPE_CHECKING:
    from explicit_drmpc.problem._problem import Problem


def block(problem: "Problem") -> Block:
    (n, m), states, inputs, point = problem.B.shape, problem.states, problem.inputs, problem.origin.state
    on_state, stated, allowed = {"state": np.eye(n)}, problem.state_set, problem.input_set
    limits = [
        rows_of("state", stated, bounds_about(stated.A, stated.b, point), states, on_state),
        rows_of("input", allowed, input_bounds(allowed, problem.origin.input), inputs, {"input": np.eye(m)}),
    ]
    if (mixed := problem.mixed_set) is not None:
        b = bounds_about(mixed.A, mixed.b, np.append(point, problem.origin.input))
        on_both = {"state": np.eye(n + m, n), "input": np.eye(n + m, m, -n)}
        limits.append(rows_of("mixed", mixed, b, states + inputs, on_both))
    if (outputs := problem.output_set) is not None:
        written_out = Limits(Polytope(outputs.A @ outputs.C, outputs.b), outputs.soft, outputs.steps)
        b = bounds_about(written_out.A, written_out.b, point)
        if outputs.labels:
            limits.append(rows_of("output", outputs, b, outputs.labels, {"state": outputs.C}))
        else:
            limits.append(rows_of("output", written_out, b, states, on_state))
    dynamics = {("state", "state"): problem.A, ("state", "input"): problem.B}
    return Block("state", states, point, dynamics=dynamics, limits=tuple(limits))
