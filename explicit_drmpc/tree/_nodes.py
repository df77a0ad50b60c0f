"""Growing the tree depth first from one node. What happens at a node depends on that node alone."""

from typing import NamedTuple

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc.numerics.kernels import bare, inner, kernel
from explicit_drmpc.tree._clipping import FULL, TOP, Arena, Span, carve, find_crossings, measure, move_down, write_side
from explicit_drmpc.tree._cuts import Scoring, choose_cut
from explicit_drmpc.tree._location import ScaledPartition
from explicit_drmpc.tree._outside import facets_bounding, facets_passed, write_faces
from explicit_drmpc.tree._pieces import END, FIRST, LAW, REGION, put_piece, span_of, stand_in
from explicit_drmpc.tree._settings import SETTINGS
from explicit_drmpc.tree._stream import Stream, write_leaf, write_node
from explicit_drmpc.tree._thin_cells import Refining, ThinLeaf, clip_finely, refine_leaf

# Columns of the stack of nodes: two spans, the last step of its path, and the tops of the arena and of the pieces.
ROWS, FACETS, DEPTH, SIGN, THIN, VERTEX_TOP, ROW_TOP = 0, 2, 4, 5, 6, 7, 8


class Growth(NamedTuple):
    arena: Arena  # starts with the 2ᵖ corners of the root's cell
    pieces: Ints  # (·, 4)
    names: Ints  # of the nodes' boundary facets
    stack: Ints  # (·, 9)
    path: Floats  # (·, p + 1) the cut at each depth
    signs: Floats  # the side of it that the present node is on
    stream: Stream
    scoring: Scoring
    refining: Refining


@kernel
def grow_from(growth: Growth, scaled: ScaledPartition, path_budget: int, work: int) -> int:
    """Work on the stack's one node until `work` vertices have been handled or room runs out. Returns how many wait."""
    (arena, pieces, names, stack, path, signs, stream, scoring, refining), partition = bare(growth), bare(scaled)
    waiting, boundary, scratch = 1, partition.boundary, scoring.candidates
    while waiting > 0 and work > 0:
        node, used = stack[waiting - 1], stream.used[0]
        rows, facets, free = (node[ROWS], node[ROWS + 1]), (node[FACETS], node[FACETS + 1]), node[ROW_TOP]
        depth, thin, count = node[DEPTH], node[THIN], facets[1] - facets[0]
        needed = free + 2 * (rows[1] - rows[0]) + count + 8
        if needed > len(growth.pieces) or facets[1] + 4 * count >= len(growth.names) or depth + 2 > len(growth.signs):
            break
        arena.state[TOP], signs[depth] = node[VERTEX_TOP], node[SIGN]
        cell, cut, laws, size = span_of(pieces, rows[1]), path[depth + 1], 0, 0
        for row in range(rows[0], rows[1]):
            laws += row == rows[0] or pieces[row, LAW] != pieces[row - 1, LAW]
            size += pieces[row, END] - pieces[row, FIRST]
        work -= size

        # Drop the facets that the cell does not pass or that no piece comes near. The set is convex, so those are idle.
        if not thin and cell[0] < cell[1]:
            cell_row = rows[1], rows[1] + 1
            facets = facets_passed(arena, pieces, cell_row, boundary, names, facets, SETTINGS.facet_slack, scratch)
        if not thin and (facets[1] - facets[0]) * size <= SETTINGS.exact_filter_work:
            facets = facets_passed(arena, pieces, rows, boundary, names, facets, -SETTINGS.facet_reach, scratch)

        law = stand_in(arena, pieces, rows, partition, SETTINGS.same_law) if laws <= SETTINGS.compared_laws else -1
        divided = law < 0 and choose_cut(scoring, arena, pieces, rows, partition, cut) <= 1
        if law < 0 and not divided:  # the pieces overlap by the rounding in their facets
            law = stand_in(arena, pieces, rows, partition, np.inf)

        if not divided and not thin and facets[1] - facets[0] > 1:
            # The feasible part of the cell becomes the only piece. If it has too many facets, a cut shares them out.
            part = carve(arena, cell, boundary, names, facets, SETTINGS.facet_slack)
            facets = facets_bounding(arena, part, names, facets)
            count = facets[1] - facets[0]
            if count > 2 * arena.p and depth + count > path_budget and part[0] < part[1]:
                write_faces(arena, part, names, facets, pieces, free)
                share = choose_cut(scoring, arena, pieces, (free, free + count), partition, cut)
                put_piece(pieces, free, part, law, pieces[rows[0], REGION])
                put_piece(pieces, free + 1, cell, 0, 0)
                divided, rows, free = share <= SETTINGS.facet_split_gain, (free, free + 1), free + 2

        if divided:
            write_node(stream, cut, arena.p)
            _divide(bare(growth), partition.cell_margin, waiting - 1, rows, facets, free)
        elif thin:
            refine_leaf(refining, arena, partition, pieces, names, ThinLeaf(cell, rows, facets, law), stream)
            work -= SETTINGS.refining_work
        else:
            write_leaf(stream, law, names, facets)
        if arena.state[FULL] or stream.used[0] > stream.room:
            stream.used[0] = used
            break
        for column in range(ROW_TOP + 1 if divided else 0):
            node[column], stack[waiting, column] = stack[waiting + 1, column], stack[waiting + 2, column]
        waiting += 1 if divided else -1
    return waiting


@inner
def _divide(growth: Growth, margin: float, node: int, rows: Span, facets: Span, free: int) -> None:
    """Share the pieces out along the node's cut. Its sides go two and three rows further up the stack, above first."""
    arena, pieces, stack, path = growth.arena, growth.pieces, growth.stack, growth.path
    depth, room, on_plane = stack[node, DEPTH] + 1, rows[1] - rows[0] + 1, SETTINGS.on_plane
    for side in range(2):
        child = stack[node + 2 + side]
        child[ROWS] = child[ROWS + 1] = free + side * room
        child[FACETS], child[FACETS + 1], child[DEPTH], child[SIGN] = facets[0], facets[1], depth, 2 * side - 1
        child[THIN], child[ROW_TOP] = 1, free + 2 * room
    for row in range(rows[0], rows[1] + 1):
        is_cell = row == rows[1]
        span = span_of(pieces, row) if not is_cell or facets[0] < facets[1] else (pieces[row, END], pieces[row, END])
        low, high = measure(arena, span, path[depth], 0.0)
        crossings = find_crossings(arena, span, on_plane) if low < -on_plane and high > on_plane else -1
        for side in range(2):
            child, reach, part = stack[node + 2 + side], -low if side else high, span
            if reach <= on_plane:
                part = span[0], span[0]
            elif crossings >= 0:
                part = write_side(arena, span, crossings, 2.0 * side - 1, on_plane, -depth)
            put_piece(pieces, child[ROWS + 1], part, pieces[row, LAW], pieces[row, REGION])
            if not is_cell:
                child[ROWS + 1] += reach > on_plane
                child[THIN] &= reach < SETTINGS.thin_side
    for side in range(2):
        child = stack[node + 2 + side]
        if child[ROWS] == child[ROWS + 1]:  # only rounding put a vertex on this side, so the parent's pieces stand in
            put_piece(pieces, child[ROWS], (0, 0), pieces[rows[0], LAW], pieces[rows[0], REGION])
            child[ROWS + 1] += 1
        child[THIN] |= stack[node, THIN]
        if child[THIN]:  # its cell is enlarged; the first such cell on a path is cut from the box anew
            first, cell = arena.state[TOP], span_of(pieces, rows[1]) if stack[node, THIN] else (0, 1 << arena.p)
            for step in range(depth if stack[node, THIN] else 1, depth + 1):
                sign = growth.signs[step] if step < depth else 2.0 * side - 1
                cell = move_down(arena, clip_finely(arena, cell, path[step], sign, margin, -step), first)
            put_piece(pieces, child[ROWS + 1], cell, 0, 0)
    stack[node + 2, VERTEX_TOP] = stack[node + 3, VERTEX_TOP] = arena.state[TOP]
