"""Relations between the rows of A x ≤ b, for sets whose coordinates are of order one."""

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc.numerics import nonnegative_least_squares
from explicit_drmpc.polytopes._settings import SETTINGS


def unit_rows(rows: Floats) -> Floats:
    """A zero row stays zero."""
    return rows / (np.linalg.norm(rows, axis=1, keepdims=True) + np.finfo(float).tiny)


def mirror_rows(A: Floats, b: Floats) -> Ints | None:
    """For each row the index of (−a, b), or None if some row has no such twin. Twins make the set symmetric."""
    rows = unit_rows(np.column_stack([A, b]))
    twins = np.column_stack([-rows[:, :-1], rows[:, -1]])
    mirror = np.empty(len(b), dtype=int)
    mirror[np.argsort(_keys(rows), kind="stable")] = np.argsort(_keys(twins), kind="stable")
    return mirror if np.all(np.abs(rows - twins[mirror]) <= SETTINGS.same_row) else None


def tightest_rows(A: Floats, b: Floats) -> Ints:
    """The indices, ascending, left when each family of equal unit rows keeps only its first tightest member."""
    keys = _keys(A)
    order = np.argsort(keys, kind="stable")
    kept = []
    for run in np.split(order, np.flatnonzero(np.diff(keys[order]) > SETTINGS.same_row * A.shape[1]) + 1):
        while len(run):
            same = np.abs(A[run] - A[run[0]]).max(axis=1) <= SETTINGS.same_row
            family, run = run[same], run[~same]
            kept.append(family[b[family] <= b[family].min() + SETTINGS.rounding_noise].min())
    return np.sort(np.array(kept, dtype=int))


def is_implied(row: Floats, rows: Floats) -> bool:
    """Whether the half-space [a | b] contains the non-empty set of `rows`, all of length one.

    By Farkas' lemma it does if it is a non-negative mix of the rows and of 0 ≤ 1. Least squares finds the mix much
    sooner than an LP, and "yes" is only said with that mix in hand.
    """
    cone = np.vstack([rows, np.eye(len(row))[-1]]).T
    return nonnegative_least_squares(cone, row)[1] <= SETTINGS.same_row


def _keys(rows: Floats) -> Floats:
    """One number for each row, along a direction that no structure in the rows is likely to share."""
    return rows @ np.cos(np.arange(1, rows.shape[1] + 1) ** 2)
