"""Expanding a batch of active sets into regions: a pure function of arrays, for threads and cluster workers alike."""

import time
from typing import NamedTuple

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc._kernels import allocating, inner, kernel
from explicit_drmpc.mpqp._active_set import Factors, Solution, express, new_factors, new_solution, solve_active_set
from explicit_drmpc.mpqp._covering import CUTS, NEIGHBOURS, cover_facet, new_cover
from explicit_drmpc.mpqp._keys import copy_key, holds, toggle
from explicit_drmpc.mpqp._least_distance import Form
from explicit_drmpc.mpqp._point_solver import evaluate_margins, first_to_leave
from explicit_drmpc.mpqp._polytope import keep_facets, largest_ball, load_region, new_polytope, read_row
from explicit_drmpc.mpqp._settings import SETTINGS

# A task is a key and an order. A positive order is a mask of facets (modulo 62) to cover in a stored region.
EXPAND, SEARCH = 0, -1

# A task's outcome is the region's number of facets, or:
NO_REGION, COVERED_ONLY, FAILED = 0, -1, -2

# Across a facet lies the active set with this row toggled, or:
BOUNDARY, COVERED = -1, -2


class Batch(NamedTuple):
    """B tasks, and the r regions that they gave, in the scaled parameter."""

    keys: Ints  # (B, words)
    outcomes: Ints  # (B,)
    balls: Floats  # (r, p + 1) centre and radius
    outputs: Floats  # (r, q (p + 1))
    facets: Floats  # (·, p + 1)
    crossings: Ints  # (·,) for each facet
    neighbours: Ints  # (·, words) beyond the covered facets
    cuts: Floats  # (·, p + 1) further bounds of the feasible set


def expand(form: Form, keys: Ints, orders: Ints) -> tuple[Batch, float]:
    """The batch, and the seconds that it took."""
    start = time.perf_counter()
    return Batch(keys, *_expand(form, keys, orders)), time.perf_counter() - start


@kernel
def _expand(form: Form, keys: Ints, orders: Ints) -> tuple[Ints, Floats, Floats, Floats, Ints, Ints, Floats]:
    (m, n), p, (tasks, words) = form.M.shape, len(form.D) - 1, keys.shape
    factors, solution = new_factors(n), new_solution(m, n, p)
    region, cover = new_polytope(p, m), new_cover(m, p, words)
    guesses, own, across = np.empty((m, words), np.int64), np.empty((m, p + 1)), np.empty((m, 1), np.int64)
    outcomes, balls = np.zeros(tasks, np.int64), np.empty((tasks, p + 1))
    outputs = np.empty((tasks, len(form.output) * (p + 1)))
    facets, crossings = np.empty((tasks * 3 * p, p + 1)), np.empty((tasks * 3 * p, 1), np.int64)
    neighbours, cuts = np.empty((tasks, words), np.int64), np.empty((tasks, p + 1))
    stored = facet_count = neighbour_count = cut_count = np.int64(0)
    for task in range(tasks):
        key, order = keys[task], orders[task]
        cover.counts[NEIGHBOURS] = cover.counts[CUTS] = 0
        if order == SEARCH:
            count = _parameter_set(form, own)
        else:
            count = (
                load_region(region, solution.margins, solution.weak)
                if solve_active_set(form, key, factors, solution)
                else -1
            )
            radius = largest_ball(region, p, count)[0] if count >= 0 else 0.0
            if not radius > SETTINGS.thinnest:
                continue
            count = keep_facets(region, p, count, np.int64(0))
            evaluate_margins(solution, region.centre, cover.state[0])
            for facet in range(count):
                read_row(region, p, facet, own[facet])
                copy_key(key, guesses[facet])
                across[facet, 0] = _cross(form, region.labels[facet], guesses[facet], factors, solution, cover.state[0])
        outcomes[task] = COVERED_ONLY
        if order == EXPAND:
            _record(form.output, solution.v, region.centre, radius, outputs[stored], balls[stored])
            facets = _appended(facets, facet_count, own, count)
            crossings = _appended(crossings, facet_count, across, count)
            outcomes[task], stored, facet_count = count, stored + 1, facet_count + count
        for facet in range(-1, count):
            if facet < 0 or order == SEARCH:
                wanted = facet < 0 and order == SEARCH
            else:
                wanted = across[facet, 0] == COVERED if order == EXPAND else (order >> (facet % 62)) & 1 == 1
            guess = key if facet < 0 else guesses[facet]
            if wanted and not cover_facet(form, own[:count], facet, guess, factors, solution, region, cover):
                outcomes[task] = FAILED
        neighbours = _appended(neighbours, neighbour_count, cover.neighbours, cover.counts[NEIGHBOURS])
        cuts = _appended(cuts, cut_count, cover.cuts, cover.counts[CUTS])
        neighbour_count, cut_count = neighbour_count + cover.counts[NEIGHBOURS], cut_count + cover.counts[CUTS]
    return (
        outcomes,
        balls[:stored],
        outputs[:stored],
        facets[:facet_count],
        crossings[:facet_count, 0],
        neighbours[:neighbour_count],
        cuts[:cut_count],
    )


@inner
def _cross(form: Form, row: int, key: Ints, factors: Factors, solution: Solution, multipliers: Floats) -> int:
    """What lies beyond the facet where `row`'s margin vanishes. `key` becomes the likely neighbour.

    A vanishing multiplier drops its row, and an independent row joins. If that set has a region, it shares the
    whole facet. A dependent row replaces an active one, which may differ along the facet, or bounds the feasible set.
    """
    if row >= form.movable:
        return BOUNDARY
    simple = holds(key, row) or not express(form.M, row, factors, solution.weights)
    toggle(key, row)
    if simple:
        return row
    position = first_to_leave(factors, solution, multipliers)
    if position < 0:
        return BOUNDARY
    toggle(key, factors.active[position])
    return COVERED


@inner
def _parameter_set(form: Form, rows: Floats) -> int:
    p, count = len(form.D) - 1, len(form.M) - form.movable
    for j in range(count):
        for t in range(p + 1):
            rows[j, t] = form.D[t, form.movable + j] * (1.0 if t == p else -1.0)
    return count


@inner
def _record(output: Floats, v: Floats, centre: Floats, radius: float, values: Floats, ball: Floats) -> None:
    for column in range(len(v)):
        ball[column] = centre[column] if column < len(centre) else radius
        for i in range(len(output)):
            total = 0.0
            for t in range(v.shape[1]):
                total += output[i, t] * v[column, t]
            values[i * len(v) + column] = total


@allocating
def _appended(array: np.ndarray, used: int, rows: np.ndarray, count: int) -> np.ndarray:
    """`array`, or a larger copy, with rows[:count] written after its first `used` rows."""
    if used + count > len(array):
        larger = np.empty((2 * (used + count), array.shape[1]), array.dtype)
        _copy_rows(array, larger, used)
        array = larger
    _copy_rows(rows, array[used:], count)
    return array


@inner
def _copy_rows(source: np.ndarray, target: np.ndarray, count: int) -> None:
    for i in range(count):
        for t in range(source.shape[1]):
            target[i, t] = source[i, t]
