"""Leaves below a cut that left a very thin side.

Such a cell is a wedge between nearly equal planes. Where it is thinner than rounding it holds no piece, but it can go
on far beyond the pieces that it does hold, and their law is wrong there. So the cell itself is examined, enlarged by
the rounding of the tests: find the region at its centre, cut off what lies beyond that region, and do the same to each
part that was cut off. Mostly all parts get one law, and sharing folds them back into one leaf.
"""

from typing import NamedTuple

import numpy as np

from explicit_drmpc._arrays import Floats, Ints, int64
from explicit_drmpc.numerics.kernels import inner
from explicit_drmpc.numerics.kernels.lanes import copy
from explicit_drmpc.tree._clipping import TOP, Arena, Span, find_crossings, measure, move_down, write_side
from explicit_drmpc.tree._location import ScaledPartition, beyond, deepest_region, miss_of
from explicit_drmpc.tree._pieces import REGION, law_gap
from explicit_drmpc.tree._settings import SETTINGS
from explicit_drmpc.tree._stream import Stream, write_leaf, write_node

_FIRST_LABEL = -(1 << 29)  # and downwards


class Refining(NamedTuple):
    parts: Ints  # (·, 3) a stack of spans, each with the top of the arena that it needs
    centre: Floats  # (1, p) a polytope of one vertex
    plane: Floats  # (p + 1,)


def new_refining(p: int) -> Refining:
    return Refining(np.empty((SETTINGS.most_refining_cuts + 1, 3), np.int64), np.empty((1, p)), np.empty(p + 1))


@inner
def clip_finely(arena: Arena, span: Span, plane: Floats, sign: float, margin: float, label: int) -> Span:
    """The part where sign × (a·y − b) ≤ margin. Little counts as on the plane."""
    low, high = measure(arena, span, plane, sign * margin)
    if (high if sign > 0 else -low) <= SETTINGS.finely_on_plane:
        return span
    crossings = find_crossings(arena, span, SETTINGS.finely_on_plane)
    return write_side(arena, span, crossings, sign, SETTINGS.finely_on_plane, label)


@inner
def accepted_part(arena: Arena, cell: Span, boundary: Floats, names: Ints, facets: Span) -> tuple[Span, Span]:
    """The part of a cell that counts as inside, and facets that suffice to tell."""
    first = arena.state[TOP]
    for clipping in range(2):
        end = facets[1]
        for entry in range(facets[0], facets[1]):
            name = int64(names[entry])
            near = measure(arena, cell, boundary[name >> 1], 0.0)[1] > -SETTINGS.near_facet
            if near and clipping == 0:
                cell = move_down(
                    arena, clip_finely(arena, cell, boundary[name >> 1], 1.0, SETTINGS.outside, name), first
                )
            names[end], end = name, end + (near or (clipping == 1 and cell[0] == cell[1]))
        facets = facets[1], end
    return cell, facets


@inner
def locate(refining: Refining, arena: Arena, part: Span, partition: ScaledPartition, pieces: Ints, rows: Span) -> int:
    """The region at the mean of the part's vertices, which goes into `centre`. The node's own are tried first."""
    p, centre, best, least = arena.p, refining.centre[0], pieces[rows[0], REGION], np.inf
    for t in range(p):
        centre[t] = 0.0
        for v in range(part[0], part[1]):
            centre[t] += arena.vertices[v, t]
        centre[t] /= part[1] - part[0]
    for row in range(rows[0], rows[1]):
        miss = miss_of(partition, pieces[row, REGION], centre, least)
        if miss < least:
            best, least = pieces[row, REGION], miss
    return best if least < -SETTINGS.finely_on_plane else deepest_region(partition, centre, best, least)


@inner
def find_passed_facet(refining: Refining, arena: Arena, part: Span, partition: ScaledPartition, region: int) -> bool:
    """Put the region's facet that the part passes furthest into `plane`, moved out a little. False if there is none.

    If the centre is in a gap beyond a facet, that one is moved past it, so that the search ends. The nearest region
    is at most half the gap away, so the part that it keeps ends within the gap.
    """
    furthest = 0.0
    for entry in range(partition.name_start[region], partition.name_start[region + 1]):
        name = int64(partition.names[entry])
        if not partition.on_boundary[name >> 1]:
            low, high = measure(arena, part, partition.planes[name >> 1], 0.0)
            passed = -low if name & 1 else high
            allowed = max(SETTINGS.beyond_region, 1.1 * beyond(partition, name, refining.centre[0]))
            if passed > max(furthest, 1.5 * allowed):
                furthest = passed
                for t in range(arena.p + 1):
                    refining.plane[t] = partition.planes[name >> 1, t] * (1 - 2 * (name & 1)) + allowed * (t == arena.p)
    return furthest > 0


@inner
def wider_region(refining: Refining, arena: Arena, part: Span, partition: ScaledPartition, region: int) -> int:
    """A wider region that holds a point of the part, which goes into `centre`, and has another law there; or `region`.

    A sliver's facets meet at a tiny angle, so moving them out a little carries its tip far into other regions. A vertex
    may lie on such a region's wall, so points ever further in from each vertex are tried too.
    """
    p, point, middle, laws = arena.p, refining.centre[0], refining.plane, partition.laws
    copy(point, middle, p)
    for v in range(part[0], part[1] if partition.radii[region] < SETTINGS.sliver else 0):
        share = 0.0
        while share < 1:
            for t in range(p):
                point[t] = arena.vertices[v, t] + share * (middle[t] - arena.vertices[v, t])
            if miss_of(partition, region, point, 0.0) < -SETTINGS.sliver_overlap:
                break  # well inside the sliver, as is the rest of the way
            other = deepest_region(partition, point, region, -SETTINGS.sliver_overlap)
            pair = laws[partition.region_law[region]], laws[partition.region_law[other]]
            gap = law_gap(refining.centre, p, (0, 1), pair, partition.outputs, np.inf)
            if partition.radii[other] > partition.radii[region] and gap > SETTINGS.sliver_error:
                return other
            share = max(SETTINGS.first_probe, SETTINGS.probe_growth * share)
    return region


class ThinLeaf(NamedTuple):
    cell: Span
    rows: Span  # its pieces
    facets: Span
    law: int


@inner
def refine_leaf(
    refining: Refining,
    arena: Arena,
    partition: ScaledPartition,
    pieces: Ints,
    names: Ints,
    leaf: ThinLeaf,
    stream: Stream,
) -> None:
    """Write a subtree in place of the leaf."""
    part, facets = accepted_part(arena, leaf.cell, partition.boundary, names, leaf.facets)
    parts, waiting, cuts, laws = refining.parts, 0, 0, partition.laws
    while True:
        law = leaf.law
        if part[0] < part[1]:
            region = locate(refining, arena, part, partition, pieces, leaf.rows)
            while cuts < SETTINGS.most_refining_cuts:
                if not find_passed_facet(refining, arena, part, partition, region):
                    region, thinner = wider_region(refining, arena, part, partition, region), region
                    if region == thinner:
                        break
                    continue
                write_node(stream, refining.plane, arena.p)
                rest = clip_finely(arena, part, refining.plane, -1.0, 0.0, _FIRST_LABEL - cuts)
                parts[waiting, 0], parts[waiting, 1], parts[waiting, 2] = rest[0], rest[1], arena.state[TOP]
                part = clip_finely(arena, part, refining.plane, 1.0, 0.0, _FIRST_LABEL - cuts)
                waiting, cuts = waiting + 1, cuts + 1
            own = partition.region_law[region]
            gap = law_gap(arena.vertices, arena.p, part, (laws[law], laws[own]), partition.outputs, SETTINGS.same_law)
            law = law if gap < SETTINGS.same_law else own
        write_leaf(stream, law, names, facets)
        if waiting == 0:
            return
        waiting -= 1
        part, arena.state[TOP] = (parts[waiting, 0], parts[waiting, 1]), parts[waiting, 2]
