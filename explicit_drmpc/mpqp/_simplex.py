"""Small dense linear programs, by an active-set walk.

The point and its slacks are explicit and the tight rows are kept orthogonalised, so nearly parallel facets cost no
accuracy. One step is O(d (rows + d)).
"""

from typing import NamedTuple

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc._kernels import allocating, inner
from explicit_drmpc.mpqp._settings import SETTINGS

OPTIMAL, REACHED, STALLED = 0, 1, 2

# Rows of `vectors`.
POINT, GOAL, _DIRECTION, _SHARES, _DUALS = range(5)
# Rows of `columns`.
SLACK, _RATE = range(2)


class Program(NamedTuple):
    normals: Floats  # (d, rows) of the half-spaces a·x ≤ b
    columns: Floats  # (2, rows)
    vectors: Floats  # (5, d)
    frame: Floats  # (2 d, d) the tight rows' orthonormal basis, then their coordinates in it
    tight: Ints  # (d,)


@allocating
def new_program(dimension: int, rows: int) -> Program:
    frame, tight = np.empty((2 * dimension, dimension)), np.zeros(dimension, np.int64)
    return Program(np.empty((dimension, rows)), np.empty((2, rows)), np.empty((5, dimension)), frame, tight)


@inner
def maximise(program: Program, d: int, count: int, enough: float) -> tuple[int, float]:
    """Walk from a feasible POINT along GOAL until optimal, or until the objective has gained `enough`.

    Returns the outcome and the gain. A row with infinite slack is ignored.
    """
    normals, columns, vectors, frame, tight = program
    k, gain = 0, 0.0
    for t in range(d):
        vectors[_DIRECTION, t] = vectors[GOAL, t]
    for iteration in range(100 + 20 * d + 2 * count):
        square = 0.0
        for t in range(d):
            square += vectors[_DIRECTION, t] ** 2
        if k == d or square <= SETTINGS.lp_optimal**2:
            leaving = _leaving_row(vectors, frame, k, iteration > 10 * d, iteration)
            if leaving < 0:
                return OPTIMAL, gain
            k -= 1
            for i in range(leaving, k):
                tight[i] = tight[i + 1]
                _extend_frame(normals, frame, d, i, tight[i])
            _project_goal(vectors, frame, d, k)
            continue

        weight = vectors[_DIRECTION, 0]
        for j in range(count):
            columns[_RATE, j] = weight * normals[0, j]
        for t in range(1, d):
            weight = vectors[_DIRECTION, t]
            for j in range(count):
                columns[_RATE, j] += weight * normals[t, j]
        for i in range(k):
            columns[_RATE, tight[i]] = 0.0
        step, blocking, least_rate = (enough - gain) / square, -1, SETTINGS.lp_rate * np.sqrt(square)
        for j in range(count):
            # The small allowance prefers, among rows tight at once, the one met most squarely.
            room = columns[SLACK, j] + SETTINGS.lp_slack
            if room < step * columns[_RATE, j] and columns[_RATE, j] > least_rate:
                step, blocking = room / columns[_RATE, j], j
        if blocking >= 0:
            step = columns[SLACK, blocking] / columns[_RATE, blocking]
        for t in range(d):
            vectors[POINT, t] += step * vectors[_DIRECTION, t]
        gain += step * square
        if blocking < 0:
            return REACHED, gain
        for j in range(count):
            slack = columns[SLACK, j] - step * columns[_RATE, j]
            columns[SLACK, j] = slack if slack > 0.0 else 0.0
        tight[k] = blocking
        _extend_frame(normals, frame, d, k, blocking)
        k += 1
        _project_goal(vectors, frame, d, k)
    return STALLED, gain


@inner
def _extend_frame(normals: Floats, frame: Floats, d: int, k: int, row: int) -> None:
    coordinates = frame.shape[1] + k
    for t in range(d):
        frame[k, t], frame[coordinates, t] = normals[t, row], 0.0
    square = 1.0
    for _ in range(2):
        for i in range(k):
            share = 0.0
            for t in range(d):
                share += frame[i, t] * frame[k, t]
            for t in range(d):
                frame[k, t] -= share * frame[i, t]
            frame[coordinates, i] += share
        square = 0.0
        for t in range(d):
            square += frame[k, t] ** 2
        if square > 0.01:
            break
    reciprocal = 1 / np.sqrt(square)
    frame[coordinates, k] = reciprocal
    for t in range(d):
        frame[k, t] *= reciprocal


@inner
def _project_goal(vectors: Floats, frame: Floats, d: int, k: int) -> None:
    """DIRECTION = GOAL − Σ SHARESᵢ frameᵢ: the way uphill that keeps the tight rows tight."""
    for t in range(d):
        vectors[_DIRECTION, t], vectors[_SHARES, t] = vectors[GOAL, t], 0.0
    for _ in range(2):
        for i in range(k):
            share = 0.0
            for t in range(d):
                share += frame[i, t] * vectors[_DIRECTION, t]
            for t in range(d):
                vectors[_DIRECTION, t] -= share * frame[i, t]
            vectors[_SHARES, i] += share
        square = 0.0
        for t in range(d):
            square += vectors[_DIRECTION, t] ** 2
        if k == d or square > 0.01:
            break


@inner
def _leaving_row(vectors: Floats, frame: Floats, k: int, cycling: bool, iteration: int) -> int:
    """The tight row with the most negative dual, or −1. A long walk varies the choice, to break a cycle."""
    leaving, worst, offset = -1, 0.0, frame.shape[1]
    for i in range(k - 1, -1, -1):
        dual = vectors[_SHARES, i]
        for h in range(i + 1, k):
            dual -= frame[offset + h, i] * vectors[_DUALS, h]
        dual *= frame[offset + i, i]
        vectors[_DUALS, i] = dual
        if dual < -SETTINGS.lp_optimal * frame[offset + i, i]:
            score = -1.0 - (iteration * iteration * (i + 3)) % 101 if cycling else dual
            if score < worst:
                leaving, worst = i, score
    return leaving
