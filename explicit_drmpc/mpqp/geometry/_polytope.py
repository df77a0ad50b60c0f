"""The Chebyshev ball in a polytope, and its facets."""

from typing import NamedTuple

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc.mpqp._settings import SETTINGS
from explicit_drmpc.mpqp.geometry._simplex import GOAL, MOVE, OPTIMAL, START, Simplex, maximise, new_simplex
from explicit_drmpc.mpqp.geometry._tableau import (
    CLOSED,
    DOUBTFUL,
    RATES,
    REDUNDANT,
    SLACK,
    STEEPEST,
    Tableau,
    climb,
    judge_rows,
    new_tableau,
    reach_a_vertex,
)
from explicit_drmpc.numerics.kernels import inner
from explicit_drmpc.numerics.kernels.lanes import (
    WIDTH,
    copy,
    dot,
    if_greater,
    lane_numbers,
    larger,
    largest,
    load,
    magnitude,
    padded,
    root,
    spread,
    store,
    weighted_sum,
)

_OFFSET, _SPARE = range(2)


class Polytope(NamedTuple):
    """Half-spaces a·x ≤ b with unit normals, in d ≤ p dimensions. The normals live in `simplex`."""

    simplex: Simplex
    columns: Floats  # (2, rows) b; positive for a row known to be redundant
    labels: Ints  # (rows,) the caller's name for each row
    centre: Floats  # (p,)
    corners: Floats  # (p + 1, p) scratch
    tableau: Tableau
    p: int


def new_polytope(p: int, rows: int) -> Polytope:
    labels = np.zeros(rows, np.int64)
    return Polytope(
        new_simplex(p + 1, rows), padded(2, rows), labels, padded(p), np.zeros((p + 1, p)), new_tableau(p, rows), p
    )


@inner
def add_row(polytope: Polytope, d: int, count: int, row: Floats) -> int:
    """Append row = [a | b], and return the new count. A row far from the unit box is skipped, or gives −1."""
    square = dot(row, row, d)
    if row[d] * row[d] >= 4 * polytope.p * square:
        return count if row[d] >= 0 else -1
    reciprocal = 1 / np.sqrt(square)
    for t in range(d):
        polytope.simplex.normals[t, count] = row[t] * reciprocal
    polytope.columns[_OFFSET, count] = row[d] * reciprocal
    return count + 1


@inner
def read_row(polytope: Polytope, d: int, index: int, row: Floats) -> None:
    for t in range(d):
        row[t] = polytope.simplex.normals[t, index]
    row[d] = polytope.columns[_OFFSET, index]


@inner
def load_region(polytope: Polytope, slacks: Floats, weak: Floats, m: int) -> int:
    """Load the rows of `slacks [t; 1] ≥ 0` that reach the unit box. Returns their count, or −1 if one excludes it."""
    p, normals, columns, worst = polytope.p, polytope.simplex.normals, polytope.columns, spread(0.0)
    for j in range(0, m, WIDTH):
        square, swing = spread(0.0), spread(0.0)
        for t in range(p):
            square += load(slacks[t], j) * load(slacks[t], j)
            swing += magnitude(load(slacks[t], j))
        # A weak row counts as a constant with the sign that the perturbation gives it.
        weakness = magnitude(load(weak, j))
        constant = if_greater(weakness, 0.0, load(weak, j), load(slacks[p], j))
        swing = if_greater(weakness, 0.0, 0.0, swing)
        factor = if_greater(swing, 0.0, 1.0 / root(square), 0.0)
        for t in range(p):
            store(normals[t], j, 0.0 - load(slacks[t], j) * factor)
        store(columns[_OFFSET], j, constant * factor)
        store(columns[_SPARE], j, constant - swing)
        worst = larger(0.0 - constant - swing, worst)
    for j in range(m):
        polytope.labels[j] = j
    return -1 if largest(worst) > 0 else _compact(polytope, p, m, 0)


@inner
def clearance(polytope: Polytope, d: int, count: int) -> float:
    """The distance from `centre` to the nearest row, at most 1; negative outside. The next LP starts there."""
    simplex, worst = polytope.simplex, spread(-1.0)
    for j in range(0, count, WIDTH):
        slack = load(polytope.columns[_OFFSET], j) - weighted_sum(polytope.centre, simplex.normals, d, j)
        slack = if_greater(count - j, lane_numbers(), slack, np.inf)
        store(simplex.columns[START], j, slack)
        worst = larger(0.0 - slack, worst)
    return -largest(worst)


@inner
def chebyshev_ball(polytope: Polytope, d: int, count: int) -> tuple[float, bool]:
    """Maximise r subject to a·x + r ≤ b, into `centre`. Returns r (at most 1), and whether that can be relied on."""
    simplex = polytope.simplex
    for t in range(d):
        polytope.centre[t] = simplex.vectors[GOAL, t] = 0.0
    simplex.vectors[GOAL, d], start = 1.0, clearance(polytope, d, count)
    for j in range(0, count, WIDTH):
        store(simplex.normals[d], j, 1.0)
        store(simplex.columns[START], j, load(simplex.columns[START], j) - start)
    outcome, _ = maximise(simplex, d + 1, count, 1.0 - start)
    copy(simplex.vectors[MOVE], polytope.centre, d)
    radius = clearance(polytope, d, count)
    return radius, outcome == OPTIMAL or radius > SETTINGS.smallest_piece


@inner
def quick_chebyshev_ball(polytope: Polytope, d: int, count: int) -> float:
    """The same by the tableau, within the unit box. Returns 0 unless the ball is wide, and as the tableau says."""
    simplex, cells = polytope.simplex, polytope.tableau.cells
    for t in range(d):
        polytope.centre[t] = 0.0
    start = clearance(polytope, d, count)
    for j in range(0, count, WIDTH):
        for t in range(d):
            store(cells[RATES + t], j, load(simplex.normals[t], j))
        store(cells[RATES + d], j, 1.0)
        store(cells[SLACK], j, load(simplex.columns[START], j) - start)
    radius = start + climb(polytope.tableau, d + 1, count, polytope.centre)
    measured = clearance(polytope, d, count) if radius > SETTINGS.clear_ball else 0.0
    return measured if measured > SETTINGS.ball_accuracy * radius else 0.0


@inner
def drop_far_rows(polytope: Polytope, d: int, count: int, radius: float) -> int:
    """After `quick_chebyshev_ball`: drop the rows that miss the simplex of the d + 1 rows that the ball touches.

    The tableau gives the simplex's corners. They are moved a little outwards, and each touching row must then have d
    of them beyond it, which shows that they enclose the polytope whatever the tableau's errors.
    """
    simplex, cells, corners = polytope.simplex, polytope.tableau.cells, polytope.corners
    first, slacks = (count + WIDTH - 1) // WIDTH * WIDTH, simplex.columns[START]
    for c in range(d + 1):
        rates = cells[RATES + c]
        if not rates[first + d] > SETTINGS.least_pivot:  # parallel facets: there is no such simplex
            return count
        for t in range(d):
            corners[c, t] = -SETTINGS.simplex_margin * radius / rates[first + d] * rates[first + t]
    for j in range(0, count, WIDTH):
        worst, beyond = spread(-np.inf), spread(0.0)
        for c in range(d + 1):
            excess = weighted_sum(corners[c], simplex.normals, d, j) - load(slacks, j)
            worst, beyond = larger(excess, worst), beyond + if_greater(excess, 0.0, 1.0, 0.0)
        store(polytope.columns[_SPARE], j, -SETTINGS.same_plane - worst)
        store(cells[STEEPEST], j, beyond)
    for c in range(d + 1):
        if cells[STEEPEST, polytope.tableau.tight[c]] != d:
            return count
    return _compact(polytope, d, count, 0)


@inner
def keep_facets(polytope: Polytope, d: int, count: int, trusted: int) -> int:
    """Remove the redundant rows, given a `centre` inside, and return the count. The first `trusted` rows stay.

    A row is a facet if, without it, one can walk past it. Of rows that coincide, the last stays. The tableau settles
    nearly all rows, and each of the others gets an LP of its own.
    """
    simplex, slacks, tableau = polytope.simplex, polytope.simplex.columns[START], polytope.tableau
    verdicts, normals = tableau.verdicts, simplex.normals
    clearance(polytope, d, count)
    for j in range(0, count, WIDTH):
        for t in range(d):
            store(tableau.cells[RATES + t], j, load(normals[t], j))
        store(tableau.cells[SLACK], j, load(slacks, j))
        store(tableau.cells[CLOSED], j, if_greater(trusted - j, lane_numbers(), np.inf, 0.0))
    for row in range(count):
        original = tableau.originals[row]
        for t in range(d):
            original[1 + t] = normals[t, row]
        original[0], original[1 + d], tableau.labels[row], verdicts[row] = slacks[row], 0.0, row, DOUBTFUL
    if reach_a_vertex(tableau, d, count):
        judge_rows(tableau, d, count, -1)
    for row in range(trusted, count):
        polytope.columns[_SPARE, row], slacks[row] = (1.0, np.inf) if verdicts[row] == REDUNDANT else (0.0, slacks[row])
    for row in range(trusted, count):
        if verdicts[row] == DOUBTFUL:
            for t in range(d):
                simplex.vectors[GOAL, t] = normals[t, row]
            room, slacks[row] = slacks[row], np.inf
            redundant = maximise(simplex, d, count, room + SETTINGS.facet_depth)[0] == OPTIMAL
            polytope.columns[_SPARE, row], slacks[row] = (1.0, np.inf) if redundant else (0.0, room)
    return _compact(polytope, d, count, trusted)


@inner
def _compact(polytope: Polytope, d: int, count: int, trusted: int) -> int:
    normals, columns, labels, kept = polytope.simplex.normals, polytope.columns, polytope.labels, trusted
    for j in range(trusted, count):
        if not columns[_SPARE, j] > 0:
            for t in range(d):
                normals[t, kept] = normals[t, j]
            columns[_OFFSET, kept], labels[kept] = columns[_OFFSET, j], labels[j]
            kept += 1
    return kept
