"""Expanding a batch of active sets into regions: a pure function of arrays, for threads and cluster workers alike."""

import threading
import time
from typing import NamedTuple

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc._kernels import inner, kernel
from explicit_drmpc.mpqp._active_set import Solution, express, new_solution, solve_active_set
from explicit_drmpc.mpqp._covering import CUTS, NEIGHBOURS, Cover, cover_facet, new_cover
from explicit_drmpc.mpqp._keys import BITS, holds, toggle
from explicit_drmpc.mpqp._lanes import copy, dot
from explicit_drmpc.mpqp._least_distance import Form
from explicit_drmpc.mpqp._point_solver import evaluate_margins, first_to_leave
from explicit_drmpc.mpqp._pointers import bare
from explicit_drmpc.mpqp._polytope import Polytope, keep_facets, largest_ball, load_region, new_polytope, read_row
from explicit_drmpc.mpqp._settings import SETTINGS

# A task is a key and an order. A positive order is a mask of facets (modulo BITS) to cover in a stored region.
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


class _Workspace(NamedTuple):
    solution: Solution
    region: Polytope
    cover: Cover
    guesses: Ints  # (m, words) the likely neighbour beyond each facet


_local = threading.local()


def expand(form: Form, keys: Ints, orders: Ints) -> tuple[Batch, float]:
    """The batch, and the seconds that it took."""
    if getattr(_local, "form", None) is not form:
        m, p, words = form.m, form.p, form.words
        parts = new_solution(m, form.n, p), new_polytope(p, m), new_cover(m, p, words), np.empty((m, words), np.int64)
        _local.form, _local.workspace = form, _Workspace(*parts)
    start = time.perf_counter()
    batch = _expand_some(form, _local.workspace, keys, orders)
    while (done := len(batch.keys)) < len(keys):
        more = _expand_some(form, _local.workspace, keys[done:], orders[done:])
        batch = Batch._make(map(np.concatenate, zip(batch, more, strict=True)))
    return batch, time.perf_counter() - start


def _expand_some(form: Form, work: _Workspace, keys: Ints, orders: Ints) -> Batch:
    """The leading tasks whose results fit into buffers of the usual size."""
    tasks, width = len(keys), form.p + 1
    room = form.m + 3 * width * tasks
    outcomes, crossings = np.empty(tasks, np.int64), np.empty(room, np.int64)
    balls, outputs, facets = np.empty((tasks, width)), np.empty((tasks, form.q * width)), np.empty((room, width))
    done, regions, used = _expand(form, work, keys, orders, outcomes, balls, outputs, facets, crossings)
    cover = work.cover
    found = cover.neighbours[: cover.counts[NEIGHBOURS]].copy(), cover.cuts[: cover.counts[CUTS]].copy()
    return Batch(
        keys[:done], outcomes[:done], balls[:regions], outputs[:regions], facets[:used], crossings[:used], *found
    )


@kernel
def _expand(
    problem: Form,
    workspace: _Workspace,
    keys: Ints,
    orders: Ints,
    outcomes: Ints,
    balls: Floats,
    outputs: Floats,
    facets: Floats,
    crossings: Ints,
) -> tuple[int, int, int]:
    """Returns how many tasks were done, and how many regions and facets they gave."""
    form, (solution, region, cover, guesses), p = bare(problem), bare(workspace), problem.p
    regions = used = cover.counts[NEIGHBOURS] = cover.counts[CUTS] = 0
    for task in range(len(keys)):
        if (
            used + form.m > len(facets)
            or 2 * max(cover.counts[NEIGHBOURS], cover.counts[CUTS]) > SETTINGS.max_neighbours
        ):
            return task, regions, used
        key, order, own, across = bare(keys)[task], orders[task], bare(facets[used:]), bare(crossings[used:])
        outcomes[task] = NO_REGION
        if order == SEARCH:
            count = _parameter_set(form, own)
            copy(key, guesses[0], form.words)
        else:
            if not solve_active_set(form, key, solution):
                continue
            count = load_region(region, solution.margins, solution.weak, form.m)
            radius = largest_ball(region, p, count)[0] if count >= 0 else 0.0
            if not radius > SETTINGS.thinnest:
                continue
            count = keep_facets(region, p, count, 0)
            evaluate_margins(form, solution, region.centre, cover.state[0])
            for facet in range(count):
                read_row(region, p, facet, own[facet])
                copy(key, guesses[facet], form.words)
                across[facet] = _cross(form, region.labels[facet], guesses[facet], solution, cover.state[0])
            _record(form, solution.v, region.centre, radius, bare(outputs)[regions], bare(balls)[regions])
        outcomes[task] = count if order == EXPAND else COVERED_ONLY
        if order == EXPAND:
            regions, used = regions + 1, used + count
        for facet in range(1 if order == SEARCH else count):
            wanted = across[facet] == COVERED if order == EXPAND else (order >> (facet % BITS)) & 1 == 1
            target = -1 if order == SEARCH else facet
            if wanted and not cover_facet(form, own, count, target, guesses[facet], solution, region, cover):
                outcomes[task] = FAILED
                break
    return len(keys), regions, used


@inner
def _cross(form: Form, row: int, key: Ints, solution: Solution, multipliers: Floats) -> int:
    """What lies beyond the facet where `row`'s margin vanishes. `key` becomes the likely neighbour.

    A vanishing multiplier drops its row, and an independent row joins. If that set has a region, it shares the
    whole facet. A dependent row replaces an active one, which may differ along the facet, or bounds the feasible set.
    """
    if row >= form.movable:
        return BOUNDARY
    simple = holds(key, row) or express(form, row, solution) > SETTINGS.dependent
    toggle(key, row)
    if simple:
        return row
    position = first_to_leave(solution, multipliers)
    if position < 0:
        return BOUNDARY
    toggle(key, solution.active[position])
    return COVERED


@inner
def _parameter_set(form: Form, rows: Floats) -> int:
    for j in range(form.m - form.movable):
        for t in range(form.p + 1):
            rows[j, t] = form.D[form.movable + j, t] * (1.0 if t == form.p else -1.0)
    return form.m - form.movable


@inner
def _record(form: Form, v: Floats, centre: Floats, radius: float, values: Floats, ball: Floats) -> None:
    copy(centre, ball, form.p)
    ball[form.p] = radius
    for i in range(form.q):
        for column in range(form.p + 1):
            values[i * (form.p + 1) + column] = dot(form.output[i], v[column], form.n)
