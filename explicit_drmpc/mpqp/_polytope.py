"""The largest ball in a polytope, and its facets."""

from typing import NamedTuple

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc._kernels import allocating, inner
from explicit_drmpc.mpqp._settings import SETTINGS
from explicit_drmpc.mpqp._simplex import GOAL, OPTIMAL, POINT, SLACK, Program, maximise, new_program

_FAR = 1e3  # beyond anything in the unit box
_OFFSET, _ROOM, _REACH = range(3)


class Polytope(NamedTuple):
    """Half-spaces a·x ≤ b with unit normals, in d ≤ p dimensions. The normals live in `program`."""

    program: Program
    columns: Floats  # (3, rows) b; the slack at the centre; the most that a·(x − centre) can be
    labels: Ints  # (rows,) the caller's name for each row
    centre: Floats  # (p,)


@allocating
def new_polytope(p: int, rows: int) -> Polytope:
    return Polytope(new_program(p + 1, rows), np.empty((3, rows)), np.zeros(rows, np.int64), np.empty(p))


@inner
def add_row(polytope: Polytope, d: int, count: int, row: Floats, label: int) -> int:
    """Append row = [a | b], and return the new count. A row far from the unit box is skipped, or gives −1."""
    square = 0.0
    for t in range(d):
        square += row[t] ** 2
    if row[d] ** 2 >= 4 * len(polytope.centre) * square:
        return count if row[d] >= 0 else -1
    reciprocal = 1 / np.sqrt(square)
    for t in range(d):
        polytope.program.normals[t, count] = row[t] * reciprocal
    polytope.columns[_OFFSET, count], polytope.labels[count] = row[d] * reciprocal, label
    return count + 1


@inner
def read_row(polytope: Polytope, d: int, index: int, row: Floats) -> None:
    for t in range(d):
        row[t] = polytope.program.normals[t, index]
    row[d] = polytope.columns[_OFFSET, index]


@inner
def load_region(polytope: Polytope, margins: Floats, weak: Floats) -> int:
    """Load the rows of `margins [t; 1] ≥ 0` that reach the unit box. Returns their count, or −1 if none is left."""
    p, normals, columns, count = len(margins) - 1, polytope.program.normals, polytope.columns, 0
    for j in range(len(weak)):
        columns[_ROOM, j] = columns[_REACH, j] = 0.0
    for t in range(p):
        for j in range(len(weak)):
            columns[_ROOM, j] += margins[t, j] ** 2
            columns[_REACH, j] += abs(margins[t, j])
    for j in range(len(weak)):
        if weak[j] < 0 or (weak[j] == 0 and margins[p, j] <= -columns[_REACH, j]):
            return -1
        if weak[j] == 0 and margins[p, j] <= columns[_REACH, j]:
            reciprocal = 1 / np.sqrt(columns[_ROOM, j])
            for t in range(p):
                normals[t, count] = -margins[t, j] * reciprocal
            columns[_OFFSET, count], polytope.labels[count] = margins[p, j] * reciprocal, j
            count += 1
    return count


@inner
def clearance(polytope: Polytope, d: int, count: int) -> float:
    """The distance from `centre` to the nearest row; negative outside."""
    normals, columns, least = polytope.program.normals, polytope.columns, 1.0
    for j in range(count):
        columns[_ROOM, j] = columns[_OFFSET, j]
    for t in range(d):
        coordinate = polytope.centre[t]
        for j in range(count):
            columns[_ROOM, j] -= coordinate * normals[t, j]
    for j in range(count):
        least = min(least, columns[_ROOM, j])
    return least


@inner
def largest_ball(polytope: Polytope, d: int, count: int) -> tuple[float, bool]:
    """Maximise r subject to a·x + r ≤ b, into `centre`. Returns r (at most 1), and whether the LP finished."""
    program = polytope.program
    for t in range(d):
        polytope.centre[t] = program.vectors[POINT, t] = program.vectors[GOAL, t] = 0.0
    start = clearance(polytope, d, count)
    program.vectors[POINT, d], program.vectors[GOAL, d] = start, 1.0
    for j in range(count):
        program.normals[d, j], program.columns[SLACK, j] = 1.0, polytope.columns[_ROOM, j] - start
    outcome, _ = maximise(program, d + 1, count, 1.0 - start)
    for t in range(d):
        polytope.centre[t] = program.vectors[POINT, t]
    radius = clearance(polytope, d, count)
    return radius, outcome == OPTIMAL or radius > SETTINGS.smallest_piece


@inner
def keep_facets(polytope: Polytope, d: int, count: int, trusted: int) -> int:
    """Remove the redundant rows, given a `centre` inside, and return the count. The first `trusted` rows stay.

    Of rows that coincide, the last one stays.
    """
    program, columns = polytope.program, polytope.columns
    clearance(polytope, d, count)
    if count - trusted > 4 * d:
        count = _keep_near_rows(polytope, d, count, trusted)
    for row in range(trusted, count):
        for t in range(d):
            program.vectors[GOAL, t] = program.normals[t, row]
        _start_at_centre(polytope, d, count)
        program.columns[SLACK, row] = np.inf
        outcome, _ = maximise(program, d, count, columns[_ROOM, row] + SETTINGS.facet_depth)
        if outcome == OPTIMAL:
            columns[_ROOM, row] = np.inf
    for j in range(count):
        columns[_REACH, j] = _FAR
    return _compact(polytope, d, count, trusted)


@inner
def _keep_near_rows(polytope: Polytope, d: int, count: int, trusted: int) -> int:
    """Drop the rows that miss the bounding box, at the cost of 2 d LPs."""
    program, columns = polytope.program, polytope.columns
    for j in range(count):
        columns[_REACH, j] = SETTINGS.same_plane
    for side in range(2 * d):
        axis, sign = side // 2, 1.0 - 2 * (side % 2)
        for t in range(d):
            program.vectors[GOAL, t] = sign if t == axis else 0.0
        _start_at_centre(polytope, d, count)
        outcome, extent = maximise(program, d, count, _FAR)
        extent = sign * (extent if outcome == OPTIMAL else _FAR)
        for j in range(count):
            reach = extent * program.normals[axis, j]
            columns[_REACH, j] += reach if reach > 0.0 else 0.0
    return _compact(polytope, d, count, trusted)


@inner
def _start_at_centre(polytope: Polytope, d: int, count: int) -> None:
    for t in range(d):
        polytope.program.vectors[POINT, t] = polytope.centre[t]
    for j in range(count):
        polytope.program.columns[SLACK, j] = polytope.columns[_ROOM, j]


@inner
def _compact(polytope: Polytope, d: int, count: int, trusted: int) -> int:
    normals, columns, kept = polytope.program.normals, polytope.columns, trusted
    for j in range(trusted, count):
        if columns[_ROOM, j] <= columns[_REACH, j]:
            for t in range(d):
                normals[t, kept] = normals[t, j]
            columns[_OFFSET, kept], columns[_ROOM, kept] = columns[_OFFSET, j], columns[_ROOM, j]
            polytope.labels[kept] = polytope.labels[j]
            kept += 1
    return kept
