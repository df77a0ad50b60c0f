"""Coordinates in which a steep optimiser is computed accurately.

Where the active rows are nearly dependent, v has huge coefficients that cancel on its thin region. Their rounding would
not cancel. So [t; 1] is turned until only a few coordinates have huge coefficients, and those are tiny on the region.
Slacks and outputs are formed there, and only then turned back, which rounds each by a share of its own size.
"""

from typing import NamedTuple

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.mpqp._settings import SETTINGS
from explicit_drmpc.numerics.kernels import inner
from explicit_drmpc.numerics.kernels.lanes import WIDTH, copy, dot, load, padded, store, weighted_sum


class Grading(NamedTuple):
    stack: Floats  # (p + 1 + n, p + 1) the orthogonal W, whose columns are the new coordinates, on top of y W
    scratch: Floats  # (p + 1, WIDTH)
    reflector: Floats  # (p + 1,) scratch


def new_grading(n: int, p: int) -> Grading:
    return Grading(np.zeros((p + 1 + n, p + 1)), padded(p + 1, 0), np.zeros(p + 1))


@inner
def grade(grading: Grading, y: Floats, k: int, width: int) -> None:
    """Find W by Householder reflections, each of which gathers the longest remaining row of y into one column."""
    stack, _, reflector = grading
    for i in range(width + k):
        for t in range(width):
            stack[i, t] = y[i - width, t] if i >= width else 1.0 * (i == t)
    for column in range(width - 1):
        longest, square = -1, SETTINGS.steep**2
        for i in range(width, width + k):
            for t in range(column):
                stack[i, t] = 0.0
            if dot(stack[i], stack[i], width) > square:
                longest, square = i, dot(stack[i], stack[i], width)
        if longest < 0:
            return
        copy(stack[longest], reflector, width)
        reflector[column] += np.sqrt(square) if reflector[column] >= 0 else -np.sqrt(square)
        factor = 2 / dot(reflector, reflector, width)
        for i in range(width + k):
            share = factor * dot(stack[i], reflector, width)
            for t in range(column, width):
                stack[i, t] -= share * reflector[t]


@inner
def turn_back(grading: Grading, functions: Floats, count: int, width: int) -> None:
    """Rewrite the affine functions in the columns of `functions` (p + 1, count) over [t; 1]."""
    for j in range(0, count, WIDTH):
        for t in range(width):
            store(grading.scratch[t], 0, weighted_sum(grading.stack[t], functions, width, j))
        for t in range(width):
            store(functions[t], j, load(grading.scratch[t], 0))
