"""Small dense linear programs, by an active-set walk.

The point and its slacks are explicit and the tight rows are kept orthogonalised, so nearly parallel facets cost no
accuracy. One step is O(d (rows + d)).
"""

from typing import NamedTuple

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc.mpqp._settings import SETTINGS
from explicit_drmpc.numerics.kernels import inner
from explicit_drmpc.numerics.kernels.lanes import (
    WIDTH,
    copy,
    dot,
    if_greater,
    label_of_largest,
    lane_numbers,
    larger,
    load,
    padded,
    spread,
    store,
    weighted_sum,
)

OPTIMAL, REACHED, STALLED = 0, 1, 2

GOAL, MOVE, _DIRECTION, _SHARES, _DUALS = range(5)  # rows of `vectors`
START, _SLACK, _RATE = range(3)  # rows of `columns`


class Simplex(NamedTuple):
    normals: Floats  # (d, rows) of the half-spaces a·x ≤ b
    columns: Floats  # (3, rows); START holds the slacks at the start: infinite for padding and for rows to ignore
    vectors: Floats  # (5, d)
    frame: Floats  # (2 d, d) for each tight row, an orthonormal axis and the row's coordinates on the axes so far
    tight: Ints  # (d,)


def new_simplex(d: int, rows: int) -> Simplex:
    return Simplex(padded(d, rows), padded(3, rows), padded(5, d), padded(2 * d, d), np.zeros(d, np.int64))


@inner
def maximise(simplex: Simplex, d: int, count: int, enough: float) -> tuple[int, float]:
    """Walk along GOAL until optimal, or until the objective has gained `enough`.

    Returns the outcome and the gain, and leaves the whole displacement in MOVE.
    """
    normals, columns, vectors, frame, tight = simplex
    goal, move, direction, shares = vectors[GOAL], vectors[MOVE], vectors[_DIRECTION], vectors[_SHARES]
    slacks, rates = columns[START], columns[_RATE]
    for t in range(d):
        direction[t], move[t] = goal[t], 0.0
    k, gain, step = 0, 0.0, 0.0
    square = clean = 1.0  # of the direction: now, and when it was last made orthogonal to the tight rows
    for iteration in range(100 + 20 * d + 2 * count):
        if k == d or square <= SETTINGS.lp_optimal**2:
            leaving = _leaving_row(vectors, frame, k, iteration if iteration > 10 * d else 0)
            if leaving < 0:
                return OPTIMAL, gain
            k -= 1
            for i in range(leaving, k):
                tight[i] = tight[i + 1]
                _add_axis(normals, frame, d, i, tight[i])
            copy(goal, direction, d)
            square = clean = _project(direction, shares, frame, d, k)
            continue

        # The ratio test: whose slack is used up fastest? Of rows tight at once, the one met most squarely.
        fastest, which, least_rate = spread(0.0), spread(-1.0), SETTINGS.lp_rate * np.sqrt(square)
        for j in range(0, count, WIDTH):
            slack = larger(load(slacks, j) - step * load(rates, j), 0.0)
            rate = weighted_sum(direction, normals, d, j)
            store(columns[_SLACK], j, slack)
            store(rates, j, rate)
            speed = if_greater(rate, least_rate, rate / (slack + SETTINGS.lp_slack), 0.0)
            which, fastest = if_greater(speed, fastest, lane_numbers() + j, which), larger(speed, fastest)
        slacks = columns[_SLACK]
        blocking = label_of_largest(fastest, which)
        step = slacks[blocking] / rates[blocking] if blocking >= 0 else np.inf
        reached = gain + step * square >= enough
        if reached:
            step = (enough - gain) / square
        for t in range(d):
            move[t] += step * direction[t]
        gain += step * square
        if reached:
            return REACHED, gain

        tight[k] = blocking
        _add_axis(normals, frame, d, k, blocking)
        shares[k] = dot(frame[2 * k], direction, d)
        square = 0.0
        for t in range(d):
            direction[t] -= shares[k] * frame[2 * k, t]
            square += direction[t] * direction[t]
        k += 1
        if k < d and square < 0.01 * clean:  # or the noise in it would let a tight row block again
            square = clean = _project(direction, vectors[_DUALS], frame, d, k)
    return STALLED, gain


@inner
def _add_axis(normals: Floats, frame: Floats, d: int, k: int, row: int) -> None:
    axis, coordinates = frame[2 * k], frame[2 * k + 1]
    for t in range(d):
        axis[t] = normals[t, row]
    reciprocal = coordinates[k] = 1 / np.sqrt(_project(axis, coordinates, frame, d, k))
    for t in range(d):
        axis[t] *= reciprocal


@inner
def _project(vector: Floats, shares: Floats, frame: Floats, d: int, k: int) -> float:
    """Take from `vector` its `shares` of the first k axes, twice if little is left. Returns the rest's square."""
    square = 0.0
    for again in range(2):
        for i in range(k):
            share = dot(frame[2 * i], vector, d)
            for t in range(d):
                vector[t] -= share * frame[2 * i, t]
            shares[i] = shares[i] + share if again else share
        square = dot(vector, vector, d)
        if square > 0.1:
            break
    return square


@inner
def _leaving_row(vectors: Floats, frame: Floats, k: int, shuffle: int) -> int:
    """The tight row with the most negative dual, or −1. A long walk varies the choice, to break a cycle."""
    leaving, worst, duals = -1, 0.0, vectors[_DUALS]
    for i in range(k - 1, -1, -1):
        rest = vectors[_SHARES, i]
        for h in range(i + 1, k):
            rest -= frame[2 * h + 1, i] * duals[h]
        duals[i] = rest * frame[2 * i + 1, i]
        if rest < -SETTINGS.lp_optimal:
            score = -1.0 - (shuffle * shuffle * (i + 3)) % 101 if shuffle else duals[i]
            if score < worst:
                leaving, worst = i, score
    return leaving
