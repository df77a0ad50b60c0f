"""Expanding a batch of active sets into regions: a pure function of arrays, for threads and cluster workers alike."""

import threading
import time
from typing import NamedTuple

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc.mpqp._settings import SETTINGS
from explicit_drmpc.mpqp.expansion._active_set import (
    Solution,
    is_nearly_dependent,
    new_solution,
    solve_active_set,
    write_outputs,
)
from explicit_drmpc.mpqp.expansion._boundary import refit_cut
from explicit_drmpc.mpqp.expansion._covering import CUTS, NEIGHBOURS, Cover, cover_facet, new_cover
from explicit_drmpc.mpqp.expansion._crossing import BOUNDARY, UNRULED, Crossings, cross_facets, new_crossings
from explicit_drmpc.mpqp.expansion._keys import BITS, toggle
from explicit_drmpc.mpqp.geometry._polytope import (
    Polytope,
    chebyshev_ball,
    drop_far_rows,
    keep_facets,
    load_region,
    new_polytope,
    quick_chebyshev_ball,
    read_row,
)
from explicit_drmpc.mpqp.reduction._least_distance import Form
from explicit_drmpc.numerics.kernels import bare, inner, kernel
from explicit_drmpc.numerics.kernels.lanes import copy

# A task is a key and an order. A positive order is a mask of facets (modulo BITS) to cover in a stored region.
EXPAND, SEARCH = 0, -1

# A task's outcome is the region's number of facets, or:
NO_REGION, COVERED_ONLY, FAILED = 0, -1, -2


class Batch(NamedTuple):
    """B tasks, and the r regions that they gave, in the scaled parameter."""

    keys: Ints  # (B, words)
    outcomes: Ints  # (B,)
    balls: Floats  # (r, p + 1) centre and radius
    outputs: Floats  # (r, q (p + 1))
    facets: Floats  # (·, p + 1)
    links: Ints  # (·, 3) a facet, and the two rows (or one and NOTHING) to toggle for a neighbour named by rule
    neighbours: Ints  # (·, words) beyond the covered facets
    cuts: Floats  # (·, p + 1) bounds of the feasible set


class _Workspace(NamedTuple):
    solution: Solution
    region: Polytope
    cover: Cover
    crossings: Crossings
    rows: Ints  # (m,) the row behind each facet


_local = threading.local()


def expand(form: Form, keys: Ints, orders: Ints) -> tuple[Batch, float]:
    """The batch, and the seconds that it took."""
    m, n, p, words = shape = form.m, form.n, form.p, form.words
    if getattr(_local, "shape", None) != shape:
        parts = new_solution(m, n, p), new_polytope(p, m), new_cover(m, p, words), new_crossings(m, n, p)
        _local.workspace, _local.shape = _Workspace(*parts, np.empty(m, np.int64)), shape
    _local.workspace.solution.rank[0] = 0  # the factors may be those of another problem
    start = time.perf_counter()
    batch = _expand_some(form, _local.workspace, keys, orders)
    while (done := len(batch.keys)) < len(keys):
        more = _expand_some(form, _local.workspace, keys[done:], orders[done:])
        more.links[:, 0] += len(batch.facets)
        batch = Batch._make(map(np.concatenate, zip(batch, more, strict=True)))
    return batch, time.perf_counter() - start


def _expand_some(form: Form, work: _Workspace, keys: Ints, orders: Ints) -> Batch:
    """The leading tasks whose results fit into buffers of the usual size."""
    tasks, width = len(keys), form.p + 1
    room, cover = form.m + 3 * width * tasks, work.cover
    outcomes, links = np.empty(tasks, np.int64), np.empty((room + form.m * form.n, 3), np.int64)
    balls, outputs, facets = np.empty((tasks, width)), np.empty((tasks, form.q * width)), np.empty((room, width))
    empty = Batch(keys, outcomes, balls, outputs, facets, links, cover.neighbours, cover.cuts)
    done, regions, used, linked = _expand(form, work, orders, empty)
    found = cover.neighbours[: cover.counts[NEIGHBOURS]].copy(), cover.cuts[: cover.counts[CUTS]].copy()
    return Batch(
        keys[:done], outcomes[:done], balls[:regions], outputs[:regions], facets[:used], links[:linked], *found
    )


@kernel
def _expand(problem: Form, workspace: _Workspace, orders: Ints, results: Batch) -> tuple[int, ...]:
    """Fill `results`, and return how many tasks were done, and how many regions, facets and links they gave."""
    form, (keys, outcomes, balls, outputs, _, links, _, _) = bare(problem), bare(results)
    solution, region, cover, crossings, rows = bare(workspace)
    p, regions, used, linked = form.p, 0, 0, 0
    cover.counts[NEIGHBOURS] = cover.counts[CUTS] = 0
    for task in range(len(orders)):
        crowded = 2 * max(cover.counts[NEIGHBOURS], cover.counts[CUTS]) > SETTINGS.max_neighbours
        if crowded or max(used, linked) + form.m > len(results.facets):
            return task, regions, used, linked
        key, order, facets = keys[task], orders[task], bare(results.facets[used:])
        if order == SEARCH:
            count, radius = _parameter_set(form, facets), 1.0
        else:
            count, radius = _find_region(form, key, solution, region, facets)
            copy(region.labels, rows, count)
            cross_facets(form, key, solution, region, facets, count, crossings)
        outcomes[task] = count if order == EXPAND or count == NO_REGION else COVERED_ONLY
        is_new = order == EXPAND and count != NO_REGION
        if is_new:
            write_outputs(form, solution, outputs[regions])
            copy(region.centre, balls[regions], p)
            balls[regions, p], regions = radius, regions + 1
        is_rough = is_new and is_nearly_dependent(solution)
        for facet in range(-1, 0) if order == SEARCH else range(count):
            found = crossings.found[facet] if facet >= 0 else UNRULED
            for neighbour in range(found if is_new else 0):
                link, linked = links[linked], linked + 1
                link[0], link[1], link[2] = used + facet, rows[facet], crossings.leaving[facet, neighbour]
            if is_new and found == BOUNDARY:
                cut = cover.cuts[cover.counts[CUTS]]
                cover.counts[CUTS] += 1
                copy(facets[facet], cut, p + 1)
                if is_rough and rows[facet] < form.unit_rows:
                    copy(key, cover.key, form.words)
                    refit_cut(form, cover.key, rows[facet], solution, cut)
            elif found == UNRULED if order <= EXPAND else order >> facet % BITS & 1:
                copy(key, cover.guess, form.words)
                if facet >= 0 and found != BOUNDARY:
                    toggle(cover.guess, rows[facet])
                    toggle(cover.guess, crossings.leaving[facet, 0])
                if not cover_facet(form, facets, count, facet, solution, region, cover):
                    outcomes[task] = FAILED
                    break
        used += count if is_new else 0
    return len(orders), regions, used, linked


@inner
def _find_region(form: Form, key: Ints, solution: Solution, region: Polytope, facets: Floats) -> tuple[int, float]:
    """Write the facets of an active set's region. Returns their number, or NO_REGION, and its Chebyshev radius."""
    count = load_region(region, solution.slacks, solution.weak, form.m) if solve_active_set(form, key, solution) else -1
    if count < 0:
        return NO_REGION, 0.0
    radius = quick_chebyshev_ball(region, form.p, count)
    if radius > 0:
        count = drop_far_rows(region, form.p, count, radius)
    else:
        radius = chebyshev_ball(region, form.p, count)[0]
    count = keep_facets(region, form.p, count, 0) if radius > SETTINGS.thinnest else NO_REGION
    for facet in range(count):
        read_row(region, form.p, facet, facets[facet])
    return count, radius


@inner
def _parameter_set(form: Form, rows: Floats) -> int:
    for j in range(form.m - form.unit_rows):
        for t in range(form.p + 1):
            rows[j, t] = form.D[form.unit_rows + j, t] * (1.0 if t == form.p else -1.0)
    return form.m - form.unit_rows
