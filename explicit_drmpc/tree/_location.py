"""Finding the region at a point, through two levels of bounding boxes."""

from typing import NamedTuple

import numpy as np

from explicit_drmpc._arrays import Floats, Ints, int64
from explicit_drmpc.numerics.kernels import inner
from explicit_drmpc.numerics.kernels.lanes import dot
from explicit_drmpc.tree._settings import SETTINGS

_BLOCK = 64
_KEY_BITS = 24


class Boxes(NamedTuple):
    """A box is the row [lower | −upper]. Regions are in Z-order, so that the box of a block of them is small."""

    size: int
    regions: Ints  # (size,)
    of_region: Floats  # (size, 2 p)
    of_block: Floats  # (·, 2 p)


class ScaledPartition(NamedTuple):
    """The whole partition, over y."""

    p: int
    outputs: int
    planes: Floats  # (P, p + 1) the distinct facet planes
    on_boundary: Ints  # (P,)
    wall: Ints  # (P,) the plane may part two laws
    names: Ints  # the regions' facets, as half-spaces of `planes`
    name_start: Ints  # (R + 1,)
    radii: Floats  # (R,) before any stretch
    boxes: Boxes  # of the regions that the tree holds
    region_law: Ints  # (R,)
    laws: Floats  # (distinct laws, outputs · (p + 1)), with outputs in half ranges
    boundary: Floats  # (K, p + 1), with distances as the finished tree measures them
    cell_margin: float  # the rounding of the finished tree's tests


def new_boxes(regions: Ints, low: Floats, high: Floats) -> Boxes:
    """`low` and `high` (R, p) bound the regions, within [−2, 2]."""
    p = low.shape[1]
    bits = max(1, _KEY_BITS // p)
    grid, key = (((low + high) / 8 + 0.5) * 2**bits).astype(np.int64), np.zeros(len(regions), np.int64)
    for bit in reversed(range(bits)):
        key = key << p | (grid >> bit & 1) @ (1 << np.arange(p))
    order = np.argsort(key, kind="stable")
    of_region = np.hstack([low, -high])[order] - SETTINGS.box_padding
    of_block = np.minimum.reduceat(of_region, np.arange(0, len(order), _BLOCK))
    return Boxes(len(order), regions[order], of_region, of_block)


@inner
def deepest_region(partition: ScaledPartition, point: Floats, best: int, least: float) -> int:
    """Improve on the region `best`, which the point misses by `least`, among those whose padded box holds it."""
    boxes = partition.boxes
    for block in range(0, boxes.size, _BLOCK):
        if _holds(boxes.of_block[block // _BLOCK], point, partition.p):
            for i in range(block, min(block + _BLOCK, boxes.size)):
                if _holds(boxes.of_region[i], point, partition.p):
                    miss = miss_of(partition, boxes.regions[i], point, least)
                    if miss < least:
                        best, least = boxes.regions[i], miss
    return best


@inner
def miss_of(partition: ScaledPartition, region: int, point: Floats, enough: float) -> float:
    """How far the point is beyond the region, up to `enough`. The feasible set's boundary does not count."""
    miss = -np.inf
    for entry in range(partition.name_start[region], partition.name_start[region + 1]):
        name = int64(partition.names[entry])
        if not partition.on_boundary[name >> 1]:
            miss = max(miss, beyond(partition, name, point))
            if miss >= enough:
                break
    return miss


@inner
def beyond(partition: ScaledPartition, name: int, point: Floats) -> float:
    plane = partition.planes[name >> 1]
    return (1.0 - 2 * (name & 1)) * (dot(plane, point, partition.p) - plane[partition.p])


@inner
def _holds(box: Floats, point: Floats, p: int) -> bool:
    holds = True
    for t in range(p):
        holds &= (box[t] <= point[t]) & (box[p + t] <= -point[t])
    return holds
