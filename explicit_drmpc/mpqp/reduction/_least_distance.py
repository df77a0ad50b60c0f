"""From the user's mpQP to the form that the kernels solve: minimise |v|² subject to M v ≤ D [t; 1], t in [−1, 1]ᵖ."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from explicit_drmpc._arrays import Bools, Floats, Ints
from explicit_drmpc.errors import NoController
from explicit_drmpc.mpqp._settings import SETTINGS
from explicit_drmpc.mpqp.expansion._keys import BITS
from explicit_drmpc.mpqp.reduction._variables import SemidefiniteCost, free_variables, semidefinite_cost
from explicit_drmpc.numerics.kernels.lanes import pad
from explicit_drmpc.records import MPQP


class Form(NamedTuple):
    """The kernels' view of a problem with m rows, n free variables, p parameters and q outputs."""

    m: int
    n: int
    p: int
    q: int
    unit_rows: int  # how many rows come first and have length one; the rest of M is zero, and bounds t alone
    words: int  # in a key
    symmetric: bool
    M: Floats  # (m, n); the four matrices are padded to whole lanes
    Mt: Floats
    D: Floats  # (m, p + 1)
    Dt: Floats
    size: Floats  # (m,) magnitude of the terms that were summed into each row of D
    perturbation: Floats  # (m,) ties are settled as if each row were loosened by an infinitesimal multiple of this
    output: Floats  # (q, n)


@dataclass(frozen=True, eq=False)
class Reduction:
    """A form, and the way back: θ = centre + scale·t, and the outputs are form.output v + offset [t; 1]."""

    form: Form
    centre: Floats
    scale: Floats
    offset: Floats  # (q, p + 1)
    origin: Ints  # (form.unit_rows,) the row of the user's A behind each unit row
    cost: SemidefiniteCost | None  # in place of |v|², if H is not definite


def reduce_problem(qp: MPQP, lower: Floats, upper: Floats, outputs: Floats | None, noise: float = 1.0) -> Reduction:
    """Reduce `qp` over a finite box. `outputs` maps [z; θ; 1] to the values wanted in each region, by default z.

    `noise` is the factor by which a change of coordinates has magnified the rounding in the problem's numbers.
    """
    centre, scale = (upper + lower) / 2, (upper - lower) / 2
    p = len(centre)

    def over_t(matrix: Floats, constant: Floats) -> Floats:
        return np.concatenate([matrix * scale, (constant + matrix @ centre)[:, None]], axis=1)

    gradient, bound = over_t(qp.F, qp.f), over_t(qp.B, qp.b)
    T, Z, unit, definite = free_variables(qp, gradient, bound, over_t(qp.B_eq, qp.b_eq))
    M, D = qp.A @ T, bound - qp.A @ Z
    size = np.abs(bound).sum(axis=1) + np.abs(qp.A) @ np.abs(Z).sum(axis=1)
    length = np.linalg.norm(M, axis=1)
    moves = length > SETTINGS.zero_row * np.linalg.norm(qp.A * unit, axis=1) * np.linalg.norm(T / unit[:, None])
    # A right side that is only rounding is left over from terms as large as v gets. Taken at its word, it would make
    # the true rows seem to bound θ alone. The rows that force v surely involve z, at Z or in the user's units.
    sure = moves & (np.abs(qp.A) @ np.maximum(np.abs(Z).sum(axis=1), 1.0) > SETTINGS.clear_terms * size)
    forced = length * np.max((np.abs(D[sure, :-1]).sum(axis=1) - D[sure, -1]) / length[sure], initial=0.0)
    size = np.where((size > 0) & (size < SETTINGS.weak_data * forced), forced, size)
    reach = np.sort((size[moves] / length[moves])[size[moves] > 0])
    typical = reach[(len(reach) - 1) // 2] if len(reach) else 1.0  # the size of v that matters
    moves &= length * typical > SETTINGS.zero_row * size

    divisor = length[moves, None] * typical
    normalised = np.concatenate([M[moves] * typical, D[moves]], axis=1) / divisor
    cuts = over_t(-qp.A_theta, qp.b_theta)
    walls = _parameter_rows(np.concatenate([D[~moves], cuts]), np.concatenate([size[~moves], np.abs(cuts).sum(axis=1)]))

    T = T * typical
    output, offset = T, Z
    if outputs is not None:
        on_z = outputs[:, : len(T)]
        output, offset = on_z @ T, on_z @ Z + over_t(outputs[:, len(T) : -1], outputs[:, -1])
    odd = bool(np.all(np.abs(centre) <= SETTINGS.same_row * scale)) and _is_linear(Z) and _is_linear(offset)

    kept, kept_walls = _distinct(normalised), _distinct(walls)
    symmetric = definite and odd and _is_mirrored(normalised[kept]) and _is_mirrored(walls[kept_walls])
    kept = _in_pairs(kept) if symmetric else np.sort(kept)
    rows = np.zeros((len(kept) + len(kept_walls), normalised.shape[1]))
    rows[: len(kept)], rows[len(kept) :, -p - 1 :] = normalised[kept], walls[kept_walls]
    sizes = np.concatenate([(noise * size[moves] / divisor[:, 0])[kept], np.ones(len(kept_walls))])
    perturbation = 1 + _generic(len(rows))
    if symmetric:
        first, second = slice(0, len(kept), 2), slice(1, len(kept), 2)
        rows[second, :-1], rows[second, -1], perturbation[second] = (
            -rows[first, :-1],
            rows[first, -1],
            perturbation[first],
        )
        centre, offset[:, -1] = np.zeros(p), 0.0
    M, D = rows[:, : -p - 1], rows[:, -p - 1 :]
    counts = len(M), M.shape[1], p, len(output), len(kept), len(kept) // BITS + 1
    form = Form(*counts, symmetric, pad(M), pad(M.T), pad(D), pad(D.T), sizes, perturbation, output.copy())
    cost = None if definite else semidefinite_cost(qp, T, Z, gradient)
    return Reduction(form, centre, scale, offset, np.flatnonzero(moves)[kept], cost)


def _parameter_rows(rows: Floats, size: Floats) -> Floats:
    """The rows of `rows [t; 1] ≥ 0` that cut the box, with unit normals, and the box's own."""
    swing, noise = np.abs(rows[:, :-1]).sum(axis=1), SETTINGS.weak_data * size
    if np.any(rows[:, -1] + swing < -noise):
        raise NoController("A row without decision variables holds for no parameter in the range. Check b and B.")
    rows = rows[rows[:, -1] - swing < -noise]
    identity = np.eye(rows.shape[1] - 1)
    box = np.concatenate([np.concatenate([identity, -identity]), np.ones((2 * len(identity), 1))], axis=1)
    return np.concatenate([rows / np.linalg.norm(rows[:, :-1], axis=1, keepdims=True), box])


def _distinct(rows: Floats) -> Ints:
    """The tightest of each set of rows that differ only in their constant, sorted along a generic direction."""
    order = np.argsort(rows[:, :-1] @ (_generic(rows.shape[1] - 1) - 0.5), kind="stable")
    normals = rows[order, :-1]
    starts = np.ones(len(rows), dtype=bool)
    starts[1:] = ~_close(normals[1:], normals[:-1])
    if starts.all():
        return order
    return order[np.lexsort((order, rows[order, -1], np.cumsum(starts)))[starts]]


def _is_mirrored(rows: Floats) -> bool:
    """Whether rows in the order of `_distinct` come in ± pairs that the origin satisfies strictly."""
    mirrored = rows[::-1].copy()
    mirrored[:, :-1] *= -1
    roomy = rows[:, -1] > SETTINGS.suspect_weak * np.abs(rows).max(axis=1)
    return bool(np.all(roomy & _close(rows, mirrored)))


def _in_pairs(order: Ints) -> Ints:
    half = len(order) // 2
    pairs = np.sort(np.stack([order[:half], order[::-1][:half]], axis=1), axis=1)
    return pairs[np.argsort(pairs[:, 0])].ravel()


def _close(first: Floats, second: Floats) -> Bools:
    return np.abs(first - second).max(axis=1) <= SETTINGS.same_row * np.abs(first).max(axis=1)


def _is_linear(affine: Floats) -> bool:
    return bool(np.abs(affine[:, -1]).max(initial=0.0) <= SETTINGS.same_row * np.abs(affine).max(initial=0.0))


@lru_cache(maxsize=16)
def _generic(count: int) -> Floats:
    """Fixed numbers in [0, 1) with no simple relation between them."""
    return np.random.RandomState(0).random_sample(count)
