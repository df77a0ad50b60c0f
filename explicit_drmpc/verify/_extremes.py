"""The greatest value of many affine functions at many points."""

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc._kernels import inner, kernel

_BLOCK = 32


def greatest(rows: Floats, points: Floats) -> tuple[float, int, int]:
    """max rows[i]·(points[j], 1), with i and j.

    Neighbours in the list should be neighbours in space: a box around each run of points then rules out most rows.
    """
    box = np.empty((2, points.shape[1]))
    return _greatest(np.ascontiguousarray(rows), points, box, np.empty(len(rows), np.int64))


@kernel
def _greatest(rows: Floats, points: Floats, box: Floats, alive: Ints) -> tuple[float, int, int]:
    best, best_row, best_point, width = -np.inf, 0, 0, points.shape[1]
    for first in range(0, len(points), _BLOCK * _BLOCK):
        last = min(first + _BLOCK * _BLOCK, len(points))
        _enclose(points, first, last, box)
        count = 0
        for row in range(len(rows)):
            if _bound(rows, row, box) > best:
                alive[count] = row
                count += 1
        for begin in range(first, last if count else first, _BLOCK):
            end = min(begin + _BLOCK, last)
            _enclose(points, begin, end, box)
            for index in range(count):
                row = alive[index]
                if _bound(rows, row, box) > best:
                    for point in range(begin, end):
                        value = rows[row, width]
                        for j in range(width):
                            value += rows[row, j] * points[point, j]
                        if value > best:
                            best, best_row, best_point = value, row, point
    return best, best_row, best_point


@inner
def _enclose(points: Floats, begin: int, end: int, box: Floats) -> None:
    for j in range(points.shape[1]):
        low, high = np.inf, -np.inf
        for point in range(begin, end):
            low, high = min(low, points[point, j]), max(high, points[point, j])
        box[0, j], box[1, j] = low, high


@inner
def _bound(rows: Floats, row: int, box: Floats) -> float:
    bound = rows[row, box.shape[1]]
    for j in range(box.shape[1]):
        bound += max(rows[row, j] * box[0, j], rows[row, j] * box[1, j])
    return bound
