"""Telling facets from redundant rows, by one walk over a polytope's vertices with the simplex method.

At a vertex, the tableau gives every row's slack in terms of the slacks y ≥ 0 of the d tight rows:

    sⱼ = slackⱼ − Σ rate[c, j] · y_c

So each pivot judges all rows at once. A row that becomes tight on its own is a facet, and a row with no positive rate
is redundant. A pivot costs O(d · rows), on lanes.

A tableau loses accuracy between nearly parallel rows. A false facet is harmless, but a lost one is not, so a row is
dropped only if its rates, as Farkas multipliers, imply it in the original numbers. Otherwise it stays DOUBTFUL.
"""

from typing import NamedTuple

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc.mpqp._settings import SETTINGS
from explicit_drmpc.numerics.kernels import inner
from explicit_drmpc.numerics.kernels.lanes import (
    WIDTH,
    if_greater,
    label_of_largest,
    lane_numbers,
    larger,
    load,
    lowest_bit,
    magnitude,
    padded,
    spread,
    store,
    total,
    which_greater,
)

DOUBTFUL, FACET, REDUNDANT = range(3)

# Rows of `cells`. CLOSED is 0 for a row still to be judged, and infinite for the others; STEEPEST is its greatest rate.
SLACK, CLOSED, STEEPEST, RATES = range(4)


class Tableau(NamedTuple):
    """A row keeps its label, but its position changes as others are dropped. Unused positions have infinite slack."""

    cells: Floats  # (RATES + d, positions)
    labels: Ints  # (positions,)
    tight: Ints  # (d,) the label behind each column
    verdicts: Ints  # (labels,)
    originals: Floats  # (labels, d + 2) [slack at the start | normal], with room for a variable that `held` fixes
    idle: Ints  # (positions,) rows that seem redundant
    scratch: Floats  # (d + 2,)


def new_tableau(d: int, rows: int) -> Tableau:
    """With room for one more column, and for a row for each column's variable, which the Chebyshev ball needs."""
    labels, verdicts, idle = np.zeros((3, rows + WIDTH), np.int64)
    cells, originals = padded(RATES + d + 1, rows + WIDTH + d), padded(rows + 1, d + 1)
    return Tableau(cells, labels, np.zeros(d + 1, np.int64), verdicts, originals, idle, padded(d + 1))


@inner
def put_row(tableau: Tableau, d: int, position: int, label: int, row: Floats, start: Floats) -> None:
    """Enter row = [a | b], closed. The tableau starts at a point inside, with the rows' normals as their rates."""
    original, cells, slack = tableau.originals[label], tableau.cells, row[d]
    for t in range(d):
        original[1 + t] = cells[RATES + t, position] = row[t]
        slack -= row[t] * start[t]
    original[0], original[1 + d], tableau.labels[position] = slack, 0.0, label
    cells[SLACK, position], cells[CLOSED, position] = slack, np.inf


@inner
def reach_a_vertex(tableau: Tableau, d: int, count: int) -> bool:
    """Once the rows are in, make one of them tight for each column."""
    cells, last = tableau.cells, count // WIDTH * WIDTH
    for entry in range(RATES + d):
        unused = np.inf if entry < RATES else 0.0
        store(cells[entry], last, if_greater(count - last, lane_numbers(), load(cells[entry], last), unused))
    for column in range(d):
        row = blocking_row(cells, count, column, 1.0)
        if row < 0 or not pivot(tableau, d, count, column, row):
            return False
    return d > 0


@inner
def judge_rows(tableau: Tableau, d: int, count: int, held: int) -> None:
    """From a vertex, give a verdict on each open row. The row labelled `held`, unless that is −1, stays tight."""
    cells, labels, verdicts = tableau.cells, tableau.labels, tableau.verdicts
    target = label = steps = idle = 0
    while True:
        count, idle = _drop_idle(tableau, d, count, idle, held), 0
        if steps == 0 or labels[target] != label or cells[CLOSED, target] > 0:
            target, steps = nearest_open_row(cells, count), 0
            if target < 0:
                return
            label = labels[target]
        steps += 1
        column, sign = best_column(tableau, d, target)
        if column < 0:
            tableau.idle[0], idle, cells[CLOSED, target] = target, 1, np.inf
            for c in range(d if cells[SLACK, target] < SETTINGS.clear_facet else 0):
                if abs(cells[RATES + c, target] + 1) < SETTINGS.clear_facet and tableau.tight[c] < label:
                    idle = 0  # of rows that coincide, the last is to stay
            continue
        # Walk against the target as if it were not there. If one gets past it, it is a facet.
        slack, cells[SLACK, target] = cells[SLACK, target], np.inf
        row, rates = blocking_row(cells, count, column, sign), cells[RATES + column]
        cells[SLACK, target] = slack
        if row < 0 or cells[SLACK, row] * rates[target] / rates[row] > slack + SETTINGS.clear_facet:
            verdicts[label], cells[CLOSED, target] = FACET, np.inf
        elif steps > SETTINGS.pivots_per_dimension * (d + 1):
            cells[CLOSED, target] = np.inf
        elif not pivot(tableau, d, count, column, row):
            return
        else:
            if cells[CLOSED, row] == 0 and _is_alone(cells, count, column):
                verdicts[labels[row]], cells[CLOSED, row] = FACET, np.inf
            idle = _list_idle(tableau, count)


@inner
def climb(tableau: Tableau, d: int, count: int, point: Floats) -> float:
    """From a point inside, maximise the last of d variables. Returns its gain, or NaN, and puts the others' in `point`.

    Each variable gets a row beyond `count`, which is pivoted with the others and never blocks. `tight` gets positions.
    """
    cells, first, free = tableau.cells, (count + WIDTH - 1) // WIDTH * WIDTH, (1 << d) - 1
    for j in range(0, d, WIDTH):
        store(cells[SLACK], first + j, 0.0)
        for c in range(d):
            gap = magnitude(lane_numbers() - (c - j))
            store(cells[RATES + c], first + j, if_greater(gap, 0.0, 0.0, -1.0))
    for _ in range(SETTINGS.pivots_per_dimension * d):
        column, fastest = -1, SETTINGS.tableau_rate
        for c in range(d):
            gain = -cells[RATES + c, first + d - 1]
            gain = abs(gain) if free >> c & 1 else gain
            column, fastest = (c if gain > fastest else column), max(gain, fastest)
        if column < 0:
            for t in range(d - 1):
                point[t] = cells[SLACK, first + t]
            return cells[SLACK, first + d - 1]
        row = blocking_row(cells, count, column, 1.0 if cells[RATES + column, first + d - 1] < 0 else -1.0)
        if row < 0 or not pivot(tableau, d, first + d, column, row):
            break
        free, tableau.tight[column] = free & ~(1 << column), row
    return np.nan


@inner
def nearest_open_row(cells: Floats, count: int) -> int:
    nearest, which = spread(-np.inf), spread(-1.0)
    for j in range(0, count, WIDTH):
        nearness = 0.0 - load(cells[SLACK], j) - load(cells[CLOSED], j)
        which, nearest = if_greater(nearness, nearest, lane_numbers() + j, which), larger(nearness, nearest)
    return label_of_largest(nearest, which)


@inner
def best_column(tableau: Tableau, d: int, row: int) -> tuple[int, float]:
    """The column that lowers the row's slack fastest, or −1. If it is the row's own, the sign is negative."""
    column, fastest, label = -1, SETTINGS.lp_optimal, tableau.labels[row]
    for c in range(d):
        if tableau.tight[c] == label:
            return c, -1.0
        rate = tableau.cells[RATES + c, row]
        column, fastest = (c if rate > fastest else column), max(rate, fastest)
    return column, 1.0


@inner
def blocking_row(cells: Floats, count: int, column: int, sign: float) -> int:
    """The ratio test: whose slack is used up fastest? Of rows tight at once, the one met most squarely."""
    fastest, which = spread(0.0), spread(-1.0)
    for j in range(0, count, WIDTH):
        rate = sign * load(cells[RATES + column], j) - SETTINGS.tableau_rate
        speed = rate / (larger(load(cells[SLACK], j), 0.0) + SETTINGS.tableau_slack)
        which, fastest = if_greater(speed, fastest, lane_numbers() + j, which), larger(speed, fastest)
    return label_of_largest(fastest, which)


@inner
def pivot(tableau: Tableau, d: int, count: int, column: int, row: int) -> bool:
    """Make `row` the tight row of `column`. False, and nothing is changed, if that would ruin the tableau."""
    cells, factors = tableau.cells, tableau.scratch
    element, step = cells[RATES + column, row], cells[SLACK, row]
    if not abs(element) > SETTINGS.least_pivot:
        return False
    for c in range(d):
        factors[c] = 1.0 if c == column else cells[RATES + c, row]
    for j in range(0, count, WIDTH):
        # A true division, so that the rates and slacks of tight rows stay exact.
        share, steepest = load(cells[RATES + column], j) / element, spread(-1.0)
        store(cells[RATES + column], j, 0.0)
        store(cells[SLACK], j, load(cells[SLACK], j) - step * share)
        for c in range(d):
            rate = load(cells[RATES + c], j) - factors[c] * share
            store(cells[RATES + c], j, rate)
            steepest = larger(rate, steepest)
        store(cells[STEEPEST], j, steepest)
    tableau.tight[column] = tableau.labels[row]
    return True


@inner
def _is_alone(cells: Floats, count: int, column: int) -> bool:
    """Whether the column's tight row is the only one in the way of a short step beyond it."""
    in_the_way = spread(0.0)
    for j in range(0, count, WIDTH):
        loss = load(cells[RATES + column], j) * -SETTINGS.clear_facet
        in_the_way += if_greater(loss, larger(load(cells[SLACK], j), 1e-20), 1.0, 0.0)
    return total(in_the_way) == 1


@inner
def _list_idle(tableau: Tableau, count: int) -> int:
    """List the open rows that are not tight and have no positive rate, and return how many."""
    cells, found = tableau.cells, 0
    for j in range(0, count, WIDTH):
        bits = which_greater(SETTINGS.lp_optimal, load(cells[STEEPEST], j) + load(cells[CLOSED], j))
        bits &= which_greater(load(cells[SLACK], j), SETTINGS.clear_facet)
        while bits:
            tableau.idle[found], bits, found = j + lowest_bit(bits), bits & (bits - 1), found + 1
    return found


@inner
def _drop_idle(tableau: Tableau, d: int, count: int, found: int, held: int) -> int:
    """Close the listed rows, and drop each that Σ −rate[c] · (tight row c) proves redundant. Returns the new count."""
    cells, labels, originals, rest = tableau.cells, tableau.labels, tableau.originals, tableau.scratch
    while found > 0:
        found -= 1
        row, along, sizes = tableau.idle[found], spread(0.0), spread(0.0)
        for t in range(0, d + 2, WIDTH):
            part = load(originals[labels[row]], t)
            for c in range(d):
                part += min(cells[RATES + c, row], 0.0) * load(originals[tableau.tight[c]], t)
            store(rest, t, part)
            sizes += magnitude(part)
        if held >= 0:  # its multiplier has any sign, and takes up what is left along its unit normal
            for t in range(0, d + 2, WIDTH):
                along += load(rest, t) * load(originals[held], t)
            weight, sizes = total(along) - rest[0] * originals[held, 0], spread(0.0)
            for t in range(0, d + 2, WIDTH):
                store(rest, t, load(rest, t) - weight * load(originals[held], t))
                sizes += magnitude(load(rest, t))
        cells[CLOSED, row] = np.inf
        if rest[0] - SETTINGS.farthest_point * (total(sizes) - abs(rest[0])) >= -SETTINGS.facet_depth:
            count, tableau.verdicts[labels[row]] = count - 1, REDUNDANT
            for entry in range(RATES + d):
                cells[entry, row] = cells[entry, count]
            labels[row], cells[SLACK, count], cells[CLOSED, count] = labels[count], np.inf, np.inf
    return count
