"""Checks that involve several sections of a problem."""

from collections import Counter
from typing import TYPE_CHECKING

import numpy as np

from explicit_drmpc.errors import BadInput
from explicit_drmpc.problem._convexity import require_strictly_convex
from explicit_drmpc.problem._deviations import room_at
from explicit_drmpc.problem._sets import change_labels, row_name

if TYPE_CHECKING:
    from explicit_drmpc.problem._problem import Problem

_STEERS_TO_ZERO = "The controller steers to zero, so state the [operating_point], or add [tracking]."


def check_together(problem: "Problem") -> None:
    _check_horizons(problem)
    _check_point(problem)
    label, count = Counter(problem.argument_labels + problem.inputs).most_common(1)[0]
    if count > 1:
        raise BadInput(f"{label!r} names {count} of the states, inputs and references. Give each its own name.")
    require_strictly_convex(problem)


def _check_horizons(problem: "Problem") -> None:
    if problem.control_horizon > problem.horizon:
        raise BadInput(
            f"controller.control_horizon is {problem.control_horizon}, which is longer than controller.horizon, "
            f"{problem.horizon}. Shorten it, or lengthen the horizon."
        )
    for kind, limits in (("state", problem.state_set), ("output", problem.output_set), ("mixed", problem.mixed_set)):
        if limits is not None and limits.steps is not None and problem.has_terminal_set:
            raise BadInput(
                f'constraints.{kind}.steps cannot go with a terminal set (controller.terminal = "{problem.terminal}"), '
                'which keeps a limit for ever. Remove steps, or use terminal = "none" or "cost".'
            )


def _check_point(problem: "Problem") -> None:
    """The limits must allow the operating point. Without one, and with tracking, they need not allow zero."""
    states, inputs, outputs = problem.states, problem.inputs, problem.output_set
    x, u = problem.origin.state, problem.origin.input
    if (rates := problem.rate_set) is not None and (rates.b < 0).any():
        row = int(np.argmax(rates.b < 0))
        limit = row_name(rates.A[row], rates.b[row], change_labels(inputs))
        raise BadInput(f"[constraints.input_rate] excludes zero, by {limit}. Let the input stay as it is.")
    sections = [("state", problem.state_set, x, states), ("input", problem.input_set, u, inputs)]
    if problem.mixed_set is not None:
        sections.append(("mixed", problem.mixed_set, np.append(x, u), states + inputs))
    if outputs is not None:
        sections.append(("output", outputs, x, states))
    for kind, limits, point, labels in sections:
        if problem.tracking is not None and (problem.operating_point is None or getattr(limits, "soft", None)):
            continue
        A = limits.A @ outputs.C if outputs is limits else limits.A
        for row in np.flatnonzero(room_at(A, limits.b, point) < 0).tolist():
            limit = row_name(A[row], limits.b[row], labels)
            if problem.operating_point is None:
                raise BadInput(f"[constraints.{kind}] excludes zero, by {limit}. {_STEERS_TO_ZERO}")
            values = ", ".join(f"{labels[i]} = {point[i]:g}" for i in np.flatnonzero(A[row]))
            raise BadInput(
                f"The operating point is outside the limits: it has {values}, but [constraints.{kind}] asks for "
                f"{limit}. With [operating_point], limits are absolute. Correct the point or the limit."
            )
