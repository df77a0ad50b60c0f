"""Finding every neighbour of a facet that the rules of crossing do not settle.

Solve the QP just beyond the middle of the facet, subtract what was found there (a region, or the infeasible side
of a plane), and repeat on the pieces that are left. It ends only when the whole facet is accounted for.
"""

from typing import NamedTuple

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc.mpqp._settings import SETTINGS
from explicit_drmpc.mpqp.expansion._active_set import Solution, is_nearly_dependent, read_bound
from explicit_drmpc.mpqp.expansion._boundary import refit_cut
from explicit_drmpc.mpqp.expansion._keys import same_key
from explicit_drmpc.mpqp.expansion._point_solver import SOLVED, UNSETTLED, solve_at
from explicit_drmpc.mpqp.geometry._polytope import (
    Polytope,
    add_row,
    chebyshev_ball,
    clearance,
    keep_facets,
    load_region,
    read_row,
)
from explicit_drmpc.mpqp.geometry._section import Section, add_section, lift, load_facet, new_section
from explicit_drmpc.mpqp.reduction._least_distance import Form
from explicit_drmpc.numerics.kernels import inner
from explicit_drmpc.numerics.kernels.lanes import copy, padded

NEIGHBOURS, CUTS, _PIECES = range(3)  # entries of `counts`
_ROW, _ANCHOR = range(2)  # rows of `scratch`
_ROWS_PER_PIECE = 512  # beyond one for each row of the problem


class Cover(NamedTuple):
    section: Section
    pieces: Floats  # (·, p + 1) a stack of the rows of the pieces still to cover
    piece_start: Ints  # in `pieces`, of each piece and of the free rows
    counts: Ints
    neighbours: Ints  # (·, words) found so far
    cuts: Floats  # (·, p + 1) half-spaces that hold the feasible set, found so far
    guess: Ints  # a likely neighbour, which the caller gives
    key: Ints
    state: Floats  # (2, m)
    scratch: Floats  # (2, p + 1)


def new_cover(m: int, p: int, words: int) -> Cover:
    return Cover(
        new_section(p, 2 * m + _ROWS_PER_PIECE),
        np.empty((SETTINGS.max_piece_rows, p + 1)),
        np.zeros(SETTINGS.max_piece_rows + 1, np.int64),
        np.zeros(3, np.int64),
        np.empty((SETTINGS.max_neighbours, words), np.int64),
        np.empty((SETTINGS.max_neighbours + m, p + 1)),
        np.zeros(words, np.int64),
        np.zeros(words, np.int64),
        padded(2, m + p),
        np.empty((2, p + 1)),
    )


@inner
def cover_facet(
    form: Form,
    facets: Floats,
    rows: int,
    facet: int,
    solution: Solution,
    region: Polytope,
    cover: Cover,
) -> bool:
    """Add the neighbours and cuts beyond facets[facet] to `cover`. False if that could not be settled.

    With facet = −1, search the whole polytope facets[:rows] instead, and stop at the first region.
    """
    for retry in range(SETTINGS.cover_tries):  # a failure mostly comes from where the probes happened to fall
        if _try_to_cover(form, facets, rows, facet, solution, region, cover, retry):
            return True
    return False


@inner
def _try_to_cover(
    form: Form, facets: Floats, rows: int, facet: int, solution: Solution, region: Polytope, cover: Cover, retry: int
) -> bool:
    p, piece, counts = form.p, cover.section.piece, cover.counts
    d = p if facet < 0 else p - 1
    count = load_facet(cover.section, facets, rows, facet)
    counts[_PIECES] = 0
    for _ in range(SETTINGS.max_pieces):
        radius, settled = chebyshev_ball(piece, d, count) if count >= 0 else (0.0, True)
        if not settled or count > form.m + _ROWS_PER_PIECE:
            return False
        if radius > SETTINGS.smallest_piece:
            outcome, step, region_rows = _probe(form, d, radius, solution, region, cover, retry)
            if outcome == UNSETTLED or max(counts[NEIGHBOURS], counts[CUTS]) >= SETTINGS.max_neighbours:
                return False
            if outcome == SOLVED:
                _note_neighbour(cover, form.words)
                if facet < 0:
                    return True
                if not _push_remainder(cover, d, count, region, region_rows, step):
                    return False
            elif read_bound(solution, outcome, p, cover.cuts[counts[CUTS]]):
                # That row's slack bounds the feasible set. Go on with the part of the piece that it allows.
                cut = cover.cuts[counts[CUTS]]
                counts[CUTS] += 1
                count = add_section(cover.section, d, count, cut, step, 0.0)
                if outcome < form.unit_rows and is_nearly_dependent(solution):
                    refit_cut(form, cover.key, outcome, solution, cut)
                continue
        if counts[_PIECES] == 0:
            return True
        count = _pop_piece(cover, d)
    return False


@inner
def _probe(
    form: Form, d: int, radius: float, solution: Solution, region: Polytope, cover: Cover, retry: int
) -> tuple[int, float, int]:
    """Solve beyond the piece's centre, further out each time that fails or meets a region too thin to store."""
    p, centre, anchor = form.p, cover.section.piece.centre, cover.scratch[_ANCHOR]
    copy(centre, anchor, d)
    step, attempt = SETTINGS.first_step * (1 + retry) ** 2, 6 * retry
    while step <= SETTINGS.last_step:
        attempt += 1
        for i in range(d):
            # The very centre often lies on a border between neighbours.
            centre[i] = anchor[i] + radius / (d + 1) * ((attempt * np.sqrt(i + 1.618)) % 1.0 - 0.5)
        lift(cover.section, d, step, region.centre)
        for word in range(form.words):  # the guess itself may be the trouble, so every third attempt goes without
            cover.key[word] = cover.guess[word] if attempt % 3 else 0
        outcome = solve_at(form, region.centre, cover.key, solution, cover.state)
        if outcome >= 0:
            return outcome, step, 0
        rows = load_region(region, solution.slacks, solution.weak, form.m) if outcome == SOLVED else -1
        surely_stored = 2 * SETTINGS.thinnest
        if rows >= 0 and (
            clearance(region, p, rows) > surely_stored or chebyshev_ball(region, p, rows)[0] > surely_stored
        ):
            return SOLVED, step, rows
        if attempt % 2 == 0:
            step *= 2
    return UNSETTLED, step, 0


@inner
def _note_neighbour(cover: Cover, words: int) -> None:
    """Pieces of one neighbour come up close together, so only the latest finds are compared."""
    for known in range(max(cover.counts[NEIGHBOURS] - 32, 0), cover.counts[NEIGHBOURS]):
        if same_key(cover.neighbours[known], cover.key, words):
            return
    copy(cover.key, cover.neighbours[cover.counts[NEIGHBOURS]], words)
    cover.counts[NEIGHBOURS] += 1


@inner
def _push_remainder(cover: Cover, d: int, count: int, region: Polytope, rows: int, step: float) -> bool:
    """Stack the piece minus the region: for each row that cuts it, the part beyond that row and within the earlier."""
    piece, counts, total = cover.section.piece, cover.counts, count
    for j in range(rows):
        read_row(region, region.p, j, cover.scratch[_ROW])
        # Stepping out moves the piece's rim up to `step` past a neighbour that covers it exactly.
        total = add_section(cover.section, d, total, cover.scratch[_ROW], step, 2 * step)
        if total < 0:
            return False
    for last in range(count, keep_facets(piece, d, total, count)):
        start = cover.piece_start[counts[_PIECES]]
        if start + last >= SETTINGS.max_piece_rows:
            return False
        for j in range(last + 1):
            read_row(piece, d, j, cover.pieces[start + j])
        for t in range(d + 1):
            cover.pieces[start + last, t] *= -1
        counts[_PIECES] += 1
        cover.piece_start[counts[_PIECES]] = start + last + 1
    return True


@inner
def _pop_piece(cover: Cover, d: int) -> int:
    cover.counts[_PIECES] -= 1
    top, count = cover.counts[_PIECES], 0
    for j in range(cover.piece_start[top], cover.piece_start[top + 1]):
        if count >= 0:
            count = add_row(cover.section.piece, d, count, cover.pieces[j])
    return count
