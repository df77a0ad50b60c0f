"""Pushing polytopes down a search tree."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc.cells._clipping import Arena, clip, copy, has_room, measure, new_arena
from explicit_drmpc.cells._depths import lower_depths
from explicit_drmpc.cells._maxima import row_maxima
from explicit_drmpc.cells._pieces import Pieces
from explicit_drmpc.cells._settings import SETTINGS
from explicit_drmpc.cells._unfolding import Unfolded
from explicit_drmpc.numerics import check_limits, on_threads
from explicit_drmpc.numerics.kernels import kernel

Result = TypeVar("Result")

# A pending or finished piece is a row of five integers.
_FIRST, _COUNT, _SOURCE, _NODE, _CELL = range(5)


class _Descent(NamedTuple):
    planes: Floats
    nodes: Ints
    paths: Ints
    slack: float  # both sides of a plane are enlarged by this
    graze: float  # a piece that enters a side by less goes to the other whole
    stop: int  # a node with at most this many cells counts as a leaf


def descend(unfolded: Unfolded, pieces: Pieces, *, graze: float = 0.0) -> Iterator[Pieces]:
    """Cut the pieces along the tree's planes, from the root, and yield the parts that reach leaves, in batches.

    A piece that enters one side of a plane by less than `graze` goes to the other side whole. A part's `source` is
    its index in `pieces`.
    """
    at_root = replace(pieces, node=np.full(len(pieces), unfolded.root), cell=np.zeros(len(pieces), np.int64))
    return _batches(unfolded, at_root, 0.0, graze, 0)


def map_cells(unfolded: Unfolded, work: Callable[[Pieces], Result], *, slack: float = 0.0) -> list[Result]:
    """Call `work` on batches of the cells that the tree takes for inside, on all cores, and list its results.

    A cell is the tree's box, cut by the planes on one path and by its leaf's boundary facets. Both sides of each
    plane are enlarged by `slack`.
    """
    tree = unfolded.tree
    box = replace(Pieces.box(tree.lower, tree.upper), node=np.array([unfolded.root]))
    least = SETTINGS.task_corners >> len(tree.lower)
    tops = _batches(unfolded, box, slack, 0.0, max(unfolded.cell_count // SETTINGS.tasks, least))

    def subtree(top: Pieces) -> list[Result]:
        results = []
        for whole in _batches(unfolded, top, slack, 0.0, 0):
            begin, end = tree.leaf_facet_start[whole.leaf], tree.leaf_facet_start[whole.leaf + 1]
            if len(cells := whole.cut(tree.boundary, tree.leaf_facets, begin, end)):
                results.append(work(cells))
        return results

    subtrees = [batch.take(np.array([piece])) for batch in tops for piece in range(len(batch))]
    return [result for results in on_threads(subtree, subtrees) for result in results]


def load_cell_kernels() -> None:
    """Load what the proofs of safety and of rounding run, or on first use compile it."""
    box, plane, none = Pieces.box(np.zeros(1), np.ones(1)), np.array([[1.0, 0.5]]), np.zeros(0, np.int64)
    row_maxima(plane, box.within(plane).apply(plane[None]), np.zeros(1))
    descent = _Descent(plane, none.reshape(0, 3), none, 0.0, 0.0, 0)
    _descend(descent, box.arena, none.reshape(0, 5), 0, box.arena, none.reshape(0, 5))
    lower_depths(descent[:3], (none, none, plane), plane[:0], none, np.zeros(0))


def _batches(unfolded: Unfolded, pieces: Pieces, slack: float, graze: float, stop: int) -> Iterator[Pieces]:
    """Descend from each piece's own node, as far as a leaf or a node with at most `stop` cells."""
    p, room = pieces.points.shape[1], SETTINGS.batch_vertices
    descent = _Descent(unfolded.tree.planes, unfolded.tree.nodes, unfolded.paths, float(slack), float(graze), stop)
    arena, waiting = pieces.arena.enlarged(len(pieces.points) + room, len(pieces.points)), len(pieces)
    stack = np.empty((waiting + len(unfolded.paths) + 1, 5), np.int64)
    columns = [pieces.start[:-1], pieces.sizes, np.arange(waiting), pieces.node, pieces.cell]
    stack[:waiting] = np.column_stack(columns)
    while waiting:
        check_limits()
        out, done = new_arena(room, p), np.empty((room, 5), np.int64)
        waiting, count = _descend(descent, arena, stack, waiting, out, done)
        if count:
            first, size, source, node, cell = done[:count].T.copy()
            end = first[-1] + size[-1]
            yield Pieces(out.points[:end], out.links[:end], np.append(first, end), source, node, cell)
        else:
            first, count = stack[waiting - 1, [_FIRST, _COUNT]].tolist()
            room, arena = max(room, 2 * count), arena.enlarged(2 * (first + count * (p + 3)), first + count)


@kernel
def _descend(descent: _Descent, arena: Arena, stack: Ints, waiting: int, out: Arena, done: Ints) -> tuple[int, int]:
    """Work off the stack until it is empty or an array is full. Returns how many pieces wait, and how many are done."""
    planes, nodes, paths, slack, graze, stop = descent
    finished, written = 0, 0
    while waiting:
        last = waiting - 1
        first, count, node = stack[last, _FIRST], stack[last, _COUNT], stack[last, _NODE]
        if node < 0 or paths[node] <= stop:
            if written + count > len(out.points):
                break
            copy(arena, first, count, out, written)
            for column in range(5):
                done[finished, column] = stack[last, column]
            done[finished, _FIRST] = written
            finished, written, waiting = finished + 1, written + count, last
            continue
        plane, below, above = nodes[node, 0], nodes[node, 1], nodes[node, 2]
        low, high = measure(arena, first, count, planes, plane)
        cell_above = stack[last, _CELL] + (paths[below] if below >= 0 else 1)
        if low > slack - graze or high < graze - slack:
            if low + high <= 0:
                stack[last, _NODE] = below
            else:
                stack[last, _NODE], stack[last, _CELL] = above, cell_above
            continue
        top = first + count
        if not has_room(arena, top, count):
            break
        size = clip(arena, first, count, -1.0, slack, top)
        stack[waiting, _FIRST] = top + size
        stack[waiting, _COUNT] = clip(arena, first, count, 1.0, slack, top + size)
        stack[waiting, _SOURCE], stack[waiting, _CELL] = stack[last, _SOURCE], stack[last, _CELL]
        stack[waiting, _NODE] = below
        stack[last, _FIRST], stack[last, _COUNT], stack[last, _NODE], stack[last, _CELL] = top, size, above, cell_above
        waiting += 1
    return waiting, finished
