"""The vertices of regions, from their facets."""

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc.errors import NumericalFailure
from explicit_drmpc.numerics import check_limits, on_threads
from explicit_drmpc.numerics.kernels import bare, kernel
from explicit_drmpc.tree._clipping import FULL, TOP, Arena, carve, new_arena
from explicit_drmpc.tree._settings import SETTINGS

FRAME_LABEL = -(1 << 30)  # and upwards; cuts count down from −1

_REACH = 3.0  # the feasible set is within 2 of the centre


def region_vertices(planes: Floats, names: Ints, name_start: Ints) -> tuple[Floats, Ints]:
    """The vertices (V, 2 p) of the polytopes with the given half-spaces, and where those of each start."""
    p = planes.shape[1] - 1
    corners = np.vstack([2 * _REACH * p * np.eye(p), np.zeros(p)]) - _REACH
    simplex = np.column_stack([corners, [FRAME_LABEL + np.delete(np.arange(p + 1), v) for v in range(p + 1)]])
    step = max(1, SETTINGS.regions_per_task >> 2 * max(0, p - 4))

    def run(first: int) -> tuple[Floats, Ints]:
        starts, most = name_start[first : first + step + 1].astype(np.int64), 16 << p
        while True:
            arena, ends = new_arena(simplex, most * (len(starts) // 4 + 4), most), np.empty(len(starts) - 1, np.int64)
            if _carve_each(arena, planes, names, starts, ends):
                return arena.vertices[p + 1 : arena.state[TOP]], np.diff(ends, prepend=p + 1)
            most *= 4
            check_limits()

    blocks = on_threads(run, range(0, len(name_start) - 1, step))
    start = np.concatenate([[0], np.cumsum(np.concatenate([counts for _, counts in blocks]))])
    vertices, end = np.empty((start[-1], 2 * p)), start[-1]
    while blocks:  # each is freed as it is copied
        block = blocks.pop()[0]
        vertices[end - len(block) : end], end = block, end - len(block)
    if not len(vertices) or vertices[:, p:].min() < 0:
        raise NumericalFailure(
            "A region of the partition is unbounded, or all are flat, so no search tree can be built. "
            "Bound the problem with a [domain], or check that its limits leave some room."
        )
    return vertices, start


@kernel
def _carve_each(workspace: Arena, planes: Floats, names: Ints, starts: Ints, ends: Ints) -> bool:
    """Carve each list of half-spaces out of the simplex with which the arena starts. False if it is too small."""
    arena = bare(workspace)
    for region in range(len(ends)):
        among = starts[region], starts[region + 1]
        carve(arena, (0, arena.p + 1), bare(planes), bare(names), among, SETTINGS.on_plane)
        ends[region] = arena.state[TOP]
    return arena.state[FULL] == 0
