"""Which facets of the feasible set a node has to test.

A node carries names of half-spaces of `boundary` such that, within its cell, they alone give the feasible set. Such a
list is a span of `names`, and a shorter one is written right after it.
"""

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc.numerics.kernels import inner
from explicit_drmpc.numerics.kernels.lanes import WIDTH, which_greater
from explicit_drmpc.tree._clipping import FULL, TOP, Arena, Span
from explicit_drmpc.tree._pieces import extents, put_piece, span_of


@inner
def facets_passed(
    arena: Arena, pieces: Ints, rows: Span, boundary: Floats, names: Ints, facets: Span, slack: float, scratch: Floats
) -> Span:
    """The facets that one of the pieces passes by more than `slack`. `scratch` is (p + 1, WIDTH)."""
    end = facets[1]
    for first in range(facets[0], facets[1], WIDTH):
        count, passed = min(WIDTH, facets[1] - first), 0
        for c in range(count):
            for t in range(arena.p + 1):
                scratch[t, c] = boundary[names[first + c] >> 1, t]
        for row in range(rows[0], rows[1]):
            passed |= which_greater(extents(arena, span_of(pieces, row), scratch, 0)[1], slack)
            if ~passed & ((1 << count) - 1) == 0:
                break
        for c in range(count):
            names[end], end = names[first + c], end + (passed >> c & 1)
    return facets[1], end


@inner
def facets_bounding(arena: Arena, span: Span, names: Ints, facets: Span) -> Span:
    """The facets that label a vertex of the polytope. If it was too thin to leave a vertex, all of them."""
    p, end = arena.p, facets[1]
    for entry in range(facets[0], facets[1]):
        bounds, v = span[0] == span[1], span[0]
        while v < span[1] and not bounds:
            for k in range(p):
                bounds |= arena.vertices[v, p + k] == names[entry]
            v += 1
        names[end], end = names[entry], end + bounds
    return facets[1], end


@inner
def write_faces(arena: Arena, span: Span, names: Ints, facets: Span, pieces: Ints, first_row: int) -> None:
    """The polytope's faces on the facets, each as a piece with a law of its own, for a cut to share them out."""
    p, vertices, to = arena.p, arena.vertices, arena.state[TOP]
    fits = to + (span[1] - span[0]) * p < arena.room
    arena.state[FULL] |= not fits
    for face in range(facets[1] - facets[0]):
        first = to
        for v in range(span[0], span[1] if fits else 0):
            for k in range(p):
                if vertices[v, p + k] == names[facets[0] + face]:
                    for t in range(p):
                        vertices[to, t], vertices[to, p + t] = vertices[v, t], -1.0
                    to += 1
        put_piece(pieces, first_row + face, (first, to), face, 0)
