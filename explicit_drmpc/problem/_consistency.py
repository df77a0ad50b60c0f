"""Checks that involve several sections of a problem."""

from collections import Counter
from typing import TYPE_CHECKING

import numpy as np

from explicit_drmpc.errors import BadInput
from explicit_drmpc.problem._convexity import require_strictly_convex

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
    signals = {block.kind: (block.labels, block.origin) for block in problem.blocks}
    signals["input"] = problem.inputs, problem.origin.input
    for rows in (rows for block in problem.blocks for rows in block.limits if (rows.b < 0).any()):
        row = int(np.argmax(rows.b < 0))
        if rows.kind == "input rate":
            raise BadInput(
                f"[constraints.input_rate] excludes zero, by {rows.names[row]}. Let the input stay as it is."
            )
        if problem.tracking is not None and (problem.operating_point is None or rows.soft):
            continue
        if problem.operating_point is None:
            raise BadInput(f"[constraints.{rows.kind}] excludes zero, by {rows.names[row]}. {_STEERS_TO_ZERO}")
        values = ", ".join(
            f"{label} = {value:g}"
            for kind, factors in rows.on.items()
            for label, value, factor in zip(*signals[kind], factors[row], strict=True)
            if factor
        )
        raise BadInput(
            f"The operating point is outside the limits: it has {values}, but [constraints.{rows.kind}] asks for "
            f"{rows.names[row]}. With [operating_point], limits are absolute. Correct the point or the limit."
        )
