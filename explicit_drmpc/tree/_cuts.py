"""Choosing the plane that divides a node.

The load of a node is its count of laws, plus a little for each piece. Of a shortlist of facet planes and one plane
across each axis, the cut is the one with the least sum of squared loads of its two sides.
"""

import numpy as np

from explicit_drmpc._arrays import Bools, Floats, Ints
from explicit_drmpc._kernels import allocating, inner
from explicit_drmpc.tree._clipping import ON_PLANE, scramble
from explicit_drmpc.tree._pieces import Pieces
from explicit_drmpc.tree._settings import SETTINGS

NO_CUT = -(1 << 30)

_SAMPLED = SETTINGS.sampled_pieces
_POSITIONS = SETTINGS.axis_positions
_BITS = 32  # the sides of a vertex are one word: a bit for below each candidate, and a bit for above


@allocating
def choose_cut(pieces: Pieces, planes: Floats, wall: Bools, tally: Ints, cut: Floats, knobs: Floats) -> int:
    """Write the best plane to `cut`, and return its row in `planes`, or ~axis, or NO_CUT if none divides the pieces."""
    p = pieces.points.shape[1]
    stride = (len(pieces.law) + _SAMPLED - 1) // _SAMPLED
    names, rows = np.empty(_BITS, np.int64), np.empty((_BITS, p + 1))
    count = _shortlist(pieces, stride, wall, tally, names[: int(knobs[1])])
    for c in range(count):
        for j in range(p + 1):
            rows[c, j] = planes[names[c], j]
    columns, lower, upper, weight = _sample(pieces, stride, knobs[0])
    for axis in range(min(p, _BITS - count)):
        names[count] = ~axis
        axis_plane(axis, best_position(lower[axis], upper[axis], weight)[0], rows[count])
        count += 1
    best = _best_candidate(pieces, stride, _sides(columns, rows[:count]), names[:count], knobs)
    name = names[best] if best >= 0 else _any_dividing_facet(pieces, planes)
    if name != NO_CUT:
        for j in range(p + 1):
            cut[j] = planes[name, j] if name >= 0 else rows[best, j]
    return name


@inner
def axis_plane(axis: int, position: float, row: Floats) -> None:
    for j in range(len(row) - 1):
        row[j] = 1.0 if j == axis else 0.0
    row[len(row) - 1] = position


@inner
def best_position(lower: Floats, upper: Floats, weight: Floats) -> tuple[float, float]:
    """Where to cut weighted intervals, and the root mean square of the weight on the two sides."""
    best, least = 0.0, np.inf
    for i in range(0, len(weight), (len(weight) + _POSITIONS - 1) // _POSITIONS):
        for end in range(2):
            position = upper[i] if end else lower[i]
            below, above = 0.0, 0.0
            for k in range(len(weight)):
                below += weight[k] * (lower[k] < position - ON_PLANE)
                above += weight[k] * (upper[k] > position + ON_PLANE)
            if below > 0.0 and above > 0.0 and below * below + above * above < least:
                best, least = position, below * below + above * above
    return best, (least / 2) ** 0.5


@inner
def _shortlist(pieces: Pieces, stride: int, wall: Bools, tally: Ints, names: Ints) -> int:
    """The planes that bound the most laws here, those with a law on each side first. Returns how many.

    `tally` is zeroed scratch space with a row for each half-space: its last law + 1, its count of laws, a list entry.
    """
    seen = 0
    for i in range(0, len(pieces.law), stride):
        mark = pieces.law[i] + 1
        for v in range(pieces.start[i], pieces.start[i + 1]):
            for k in range(pieces.labels.shape[1]):
                name = pieces.labels[v, k]
                if name >= 0 and tally[name, 0] != mark:
                    if tally[name, 0] == 0 and tally[name ^ 1, 0] == 0:
                        tally[seen, 2] = name >> 1
                        seen += 1
                    tally[name, 0] = mark
                    tally[name, 1] += 1
    count, two_sided = 0, False
    for entry in range(seen):
        plane = np.int64(tally[entry, 2])
        below, above = tally[2 * plane], tally[2 * plane + 1]
        laws = np.int64(below[1] + above[1])
        divides = below[1] > 0 and above[1] > 0 and (laws > 2 or below[0] != above[0])
        below[0], below[1], above[0], above[1] = 0, 0, 0, 0
        if divides and not two_sided and stride == 1:
            count, two_sided = 0, True
        if wall[plane] and (divides or not two_sided):
            # Rank, a random tie-break and the plane in one number, kept in descending order.
            key = (min(laws, 1023) + 1024 * divides) << 48 | (scramble(plane + seen) & 0xFFFF) << 32 | plane
            count = min(count + 1, len(names) + 1)
            place = count - 1
            while place > 0 and names[place - 1] < key:
                if place < len(names):
                    names[place] = names[place - 1]
                place -= 1
            if place < len(names):
                names[place] = key
    count = min(count, len(names))
    for c in range(count):
        names[c] &= 0xFFFFFFFF
    return count


@allocating
def _sample(pieces: Pieces, stride: int, piece_weight: float) -> tuple[Floats, Floats, Floats, Floats]:
    """The sampled vertices as columns (p, V), and a box for each law among them: lower and upper (p, ·), and load."""
    points, _, start, law = pieces
    p, vertices, boxes, last = points.shape[1], 0, 0, -1
    for i in range(0, len(law), stride):
        vertices += start[i + 1] - start[i]
        boxes += law[i] != last
        last = law[i]
    columns, lower, upper, weight = np.empty((p, vertices)), np.empty((p, boxes)), np.empty((p, boxes)), np.empty(boxes)
    used, box, last = 0, -1, -1
    for i in range(0, len(law), stride):
        new = law[i] != last
        box, last = box + new, law[i]
        weight[box] = piece_weight + (1.0 if new else weight[box])
        for j in range(p):
            low, high = (np.inf, -np.inf) if new else (lower[j, box], upper[j, box])
            for v in range(start[i + 1] - start[i]):
                value = points[start[i] + v, j]
                columns[j, used + v] = value
                low, high = min(low, value), max(high, value)
            lower[j, box], upper[j, box] = low, high
        used += start[i + 1] - start[i]
    return columns, lower, upper, weight


@allocating
def _sides(columns: Floats, rows: Floats) -> Ints:
    p, vertices = columns.shape
    sides, distance = np.empty(vertices, np.int64), np.empty(vertices)
    for v in range(vertices):
        sides[v] = 0
    for c in range(len(rows)):
        offset, below, above = rows[c, p], 1 << c, 1 << (c + _BITS)
        for v in range(vertices):
            distance[v] = -offset
        for j in range(p):
            factor = rows[c, j]
            if factor != 0.0:
                for v in range(vertices):
                    distance[v] += factor * columns[j, v]
        for v in range(vertices):
            sides[v] |= (below if distance[v] < -ON_PLANE else 0) | (above if distance[v] > ON_PLANE else 0)
    return sides


@allocating
def _best_candidate(pieces: Pieces, stride: int, sides: Ints, names: Ints, knobs: Floats) -> int:
    """A candidate needs pieces on both sides. Across an axis it must also leave one out on each, or it could recur."""
    start, law = pieces.start, pieces.law
    counts = np.empty((2, 2 * _BITS), np.int64)
    for bit in range(2 * _BITS):
        counts[0, bit], counts[1, bit] = 0, 0
    used, sampled, last, of_law = 0, 0, -1, 0
    for i in range(0, len(law), stride):
        of_piece = 0
        for _ in range(start[i + 1] - start[i]):
            of_piece |= sides[used]
            used += 1
        of_law = of_law if law[i] == last else 0
        new = of_piece & ~of_law
        for bit in range(2 * _BITS):
            counts[0, bit] += (new >> bit) & 1
            counts[1, bit] += (of_piece >> bit) & 1
        sampled, last, of_law = sampled + 1, law[i], of_law | of_piece
    best, least = -1, np.inf
    for c in range(len(names)):
        below, above = counts[1, c], counts[1, c + _BITS]
        if below > 0 and above > 0 and (names[c] >= 0 or max(below, above) < sampled):
            cost = (counts[0, c] + knobs[0] * below) ** knobs[2] + (counts[0, c + _BITS] + knobs[0] * above) ** knobs[2]
            if names[c] < 0:
                cost *= knobs[3]
            if cost < least:
                best, least = c, cost
    return best


@inner
def _any_dividing_facet(pieces: Pieces, planes: Floats) -> int:
    points, labels = pieces.points, pieces.labels
    p, vertices = points.shape[1], pieces.start[len(pieces.law)]
    for owner in range(vertices):
        for k in range(p):
            if labels[owner, k] < 0:
                continue
            plane = planes[labels[owner, k] >> 1]
            below, above = False, False
            for v in range(vertices):
                distance = -plane[p]
                for j in range(p):
                    distance += plane[j] * points[v, j]
                below, above = below or distance < -ON_PLANE, above or distance > ON_PLANE
                if below and above:
                    return np.int64(labels[owner, k] >> 1)
    return NO_CUT
