"""Growing the tree in tasks that threads share. The stream is the same however the work is divided."""

import threading
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any, NamedTuple

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc.numerics import check_limits, count_threads, thread_pool
from explicit_drmpc.tree._clipping import new_arena
from explicit_drmpc.tree._cuts import Scoring, new_scoring
from explicit_drmpc.tree._location import ScaledPartition
from explicit_drmpc.tree._nodes import DEPTH, FACETS, ROW_TOP, ROWS, SIGN, THIN, Growth, grow_from
from explicit_drmpc.tree._pieces import END, FIRST, ranges
from explicit_drmpc.tree._settings import SETTINGS
from explicit_drmpc.tree._stream import Stream
from explicit_drmpc.tree._thin_cells import new_refining

_USUAL_DEPTH, _SPARE_DEPTH = 20, 64


class Node(NamedTuple):
    """One that waits for a task, with all that it needs."""

    vertices: Floats  # the corners of the box, and then those of the pieces and the cell
    pieces: Ints
    facets: Ints
    path: Floats  # (depth + 1, p + 1) half-spaces, from row 1 on
    thin: bool
    spare: int = 1  # the usual room is multiplied by this


def packed(corners: Floats, vertices: Floats, pieces: Ints, facets: Ints, path: Floats, thin: bool) -> Node:
    counts, rows = pieces[:, END] - pieces[:, FIRST], pieces.copy()
    rows[:, END] = len(corners) + np.cumsum(counts)
    rows[:, FIRST] = rows[:, END] - counts
    own = np.empty((rows[-1, END], vertices.shape[1]))
    own[: len(corners)] = corners
    vertices.take(ranges(pieces[:, FIRST], counts), axis=0, out=own[len(corners) :], mode="clip")
    return Node(own, rows, facets.copy(), path, thin)


def grow(partition: ScaledPartition, path_budget: int, roots: list[Node]) -> Floats:
    """The stream of the tree over the one entry of `roots`, which is taken out so that its memory can be freed."""
    local, threads = threading.local(), count_threads()

    def run(nodes: list[Node], work: int) -> tuple[Floats, list[Node]]:
        if not hasattr(local, "scoring"):
            local.scoring = new_scoring(len(partition.planes), partition.p)
        spare, growth = nodes[0].spare, _new_growth(nodes.pop(), local.scoring)
        waiting = _unfinished(growth, grow_from(growth, partition, path_budget, work))
        if not growth.stream.used[0]:
            waiting = [waiting[0]._replace(spare=4 * spare)]
        return growth.stream.words[: growth.stream.used[0]].copy(), waiting

    # A task's place is its path among the tasks, so sorting by place gives preorder.
    waiting: list[tuple[tuple[int, ...], list[Node]]] = [((), roots)]
    running: dict[Future[Any], tuple[int, ...]] = {}
    streams = {}
    with thread_pool() as submit:
        while waiting or running:
            while waiting and len(running) < 2 * threads:
                place, nodes = waiting.pop()
                # While threads are idle, a large node gets a short task, which hands work back soon.
                is_large = _USUAL_DEPTH * len(nodes[0].vertices) > SETTINGS.short_task_work
                is_short = is_large and len(waiting) + len(running) + 1 < threads
                work = SETTINGS.short_task_work if is_short else SETTINGS.task_work
                running[submit(run, nodes, work)] = place
            for task in wait(running, SETTINGS.check_seconds, FIRST_COMPLETED).done:
                place = running.pop(task)
                streams[place], stack = task.result()
                waiting += [((*place, -height), [stack.pop(0)]) for height in range(len(stack))]
            check_limits()
    return np.concatenate([streams[place] for place in sorted(streams)])


def _new_growth(node: Node, scoring: Scoring) -> Growth:
    (depths, width), rows, count = node.path.shape, len(node.pieces), len(node.facets)
    most = node.spare * max(8 * int((node.pieces[:, END] - node.pieces[:, FIRST]).max()), 16 << width)
    arena = new_arena(node.vertices, 6 * node.spare * len(node.vertices) + 32 * most, most)
    pieces, names = np.empty((16 * rows + 2 * count + 1024, 4), np.int64), np.empty(32 * count + 1024, np.int32)
    path, stack = np.zeros((depths + _SPARE_DEPTH, width)), np.empty((_SPARE_DEPTH + 4, ROW_TOP + 1), np.int64)
    pieces[:rows], names[:count], path[:depths] = node.pieces, node.facets, node.path
    stack[0] = 0, rows - 1, 0, count, depths - 1, 1, node.thin, len(node.vertices), rows
    words = node.spare * SETTINGS.task_words
    stream = Stream(words, np.zeros(1, np.int64), np.empty(words + 1))
    return Growth(arena, pieces, names, stack, path, np.ones(len(path)), stream, scoring, new_refining(width - 1))


def _unfinished(growth: Growth, waiting: int) -> list[Node]:
    vertices, nodes = growth.arena.vertices, []
    for node in growth.stack[:waiting]:
        path = growth.path[: node[DEPTH] + 1] * np.append(growth.signs[: node[DEPTH]], node[SIGN])[:, None]
        pieces, facets = growth.pieces[node[ROWS] : node[ROWS + 1] + 1], growth.names[node[FACETS] : node[FACETS + 1]]
        nodes.append(packed(vertices[: 1 << growth.arena.p], vertices, pieces, facets, path, bool(node[THIN])))
    return nodes
