"""Growing the tree depth first, in tasks that threads share.

The result is the tree in preorder, as a stream of numbers made to be read from its end:

    a node:  the p + 1 numbers of its plane, NODE
    a leaf:  facet, ..., law, count of facets

What happens at a node depends on that node alone, so the stream is the same for any number of threads.
"""

from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from typing import Any

import numpy as np

from explicit_drmpc._arrays import Bools, Floats, Ints
from explicit_drmpc._kernels import inner, vectorised_kernel
from explicit_drmpc.tree._clipping import measure
from explicit_drmpc.tree._cuts import choose_cut
from explicit_drmpc.tree._outside import faces, nearby_facets, settle
from explicit_drmpc.tree._pieces import Pieces, part, stand_in
from explicit_drmpc.tree._scene import Scene
from explicit_drmpc.tree._settings import SETTINGS

NODE = -1

Node = tuple[Pieces, Ints, int]  # with its boundary facets and its depth

_SAME_LAW = SETTINGS.same_law
_COMPARED_LAWS = SETTINGS.compared_laws
_SPLIT_GAIN = SETTINGS.facet_split_gain
_TASK_WORK = SETTINGS.task_work
_TASK_WORDS = SETTINGS.task_words


def grow(scene: Scene, roots: list[Pieces], pool: Executor, jobs: int, check: Callable[[], None]) -> Floats:
    """The stream of the tree over the one entry of `roots`, which is taken out so that its memory can be freed."""

    def run(node: Node) -> tuple[Floats, list[Node]]:
        tally = np.zeros((2 * len(scene.planes), 3), dtype=np.int32)
        words, unfinished = _grow(*node, scene.planes, scene.wall, scene.boundary, scene.laws, scene.path_budget, tally)
        return words.copy(), unfinished

    # A task's place is its path among the tasks, so sorting by place gives preorder.
    waiting: list[tuple[tuple[int, ...], Node]] = [
        ((), (roots.pop(), 2 * np.arange(len(scene.boundary), dtype=np.int32), 0))
    ]
    running: dict[Future[Any], tuple[int, ...]] = {}
    streams = {}
    while waiting or running:
        while waiting and len(running) < 2 * jobs:
            running[pool.submit(run, waiting[-1][1])] = waiting[-1][0]
            waiting.pop()
        for task in wait(running, SETTINGS.check_seconds, FIRST_COMPLETED).done:
            place = running.pop(task)
            streams[place], stack = task.result()
            waiting += [((*place, -height), node) for height, node in enumerate(stack)]
        check()
    return np.concatenate([streams[place] for place in sorted(streams)])


@vectorised_kernel
def _grow(
    pieces: Pieces,
    facets: Ints,
    depth: int,
    planes: Floats,
    wall: Bools,
    boundary: Floats,
    laws: Floats,
    path_budget: int,
    tally: Ints,
) -> tuple[Floats, list[Node]]:
    """Grow from one node for a bounded time. Returns the stream so far, and the stack of nodes that continue it."""
    p = planes.shape[1] - 1
    words, cut = np.empty(_TASK_WORDS + len(boundary) + p + 2), np.empty(p + 1)
    stack, used, work = [(pieces, facets, depth)], 0, 0
    while len(stack) > 0 and used < _TASK_WORDS and work < _TASK_WORK:
        pieces, facets, depth = stack.pop()
        work += pieces.start[-1]
        if len(facets) > 0:
            facets = nearby_facets(pieces, boundary, facets)
        law = stand_in(pieces, laws, _SAME_LAW) if _law_count(pieces.law) <= _COMPARED_LAWS else -1
        divided = law < 0 and choose_cut(pieces, planes, wall, tally, cut) <= 1.0
        if law < 0 and not divided:  # the pieces overlap, by the rounding in their facets
            law = stand_in(pieces, laws, np.inf)
        if not divided and len(facets) > 1:
            pieces, facets = settle(pieces, law, boundary, facets)
            if len(facets) > 2 * p and depth + len(facets) > path_budget and pieces.start[1] > 0:
                divided = choose_cut(faces(pieces, facets), planes, wall, tally, cut) <= _SPLIT_GAIN
        if not divided:
            for facet in facets:
                words[used] = facet >> 1
                used += 1
            words[used], words[used + 1] = law, len(facets)
            used += 2
        else:
            for j in range(p + 1):
                words[used + j] = cut[j]
            words[used + p + 1] = NODE
            used += p + 2
            distance = np.empty(pieces.start[-1])
            measure(pieces.points, cut, distance)
            for side in range(2):
                stack.append((part(pieces, distance, 2.0 * side - 1.0, ~depth, len(facets) > 0), facets, depth + 1))
    return words[:used], stack


@inner
def _law_count(law: Ints) -> int:
    count = 1
    for i in range(1, len(law)):
        count += law[i] != law[i - 1]
    return count
