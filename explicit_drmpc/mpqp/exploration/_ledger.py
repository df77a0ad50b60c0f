"""Which active sets have been seen, which have regions, and which facets still lack a neighbour."""

from typing import NamedTuple

import numpy as np

from explicit_drmpc._arrays import Ints, int64
from explicit_drmpc.mpqp.expansion._batch import COVERED_ONLY, EXPAND, NO_REGION, Batch
from explicit_drmpc.mpqp.expansion._keys import find_slot, make_canonical, toggle
from explicit_drmpc.mpqp.exploration._audit import COVERED, END, ENTRY, Found, open_facets
from explicit_drmpc.mpqp.exploration._stack import Stack
from explicit_drmpc.mpqp.reduction._least_distance import Form
from explicit_drmpc.numerics.kernels import bare, inner, kernel
from explicit_drmpc.numerics.kernels.lanes import copy

# The state of a key that has no region number. A probe has seen a region for a promised key, and a lost one is both
# promised and empty. The last two have not been expanded.
_EMPTY, _LOST, _PENDING, _PROMISED = -1, -2, -3, -4


class _Table(NamedTuple):
    slots: Ints
    mask: int
    keys: Ints
    words: int
    states: Ints
    symmetric: bool


class _Books(NamedTuple):
    """Where a batch is entered, and how much is there already."""

    directory: Ints
    links: Ints
    keys: int
    regions: int
    facets: int
    rehash: bool


class Ledger:
    """Batches may arrive in any order: the set of regions at the end is the same. Of two mirror images one is kept."""

    def __init__(self, form: Form) -> None:
        width = form.p + 1
        self.form = form
        self.keys, self._states = Stack((form.words,), np.int64), Stack((), np.int64)
        self._slots = np.full(2048, -1, np.int32)
        self._index = Stack((3,), np.int64)
        self.balls, self.outputs = Stack((width,), np.float64), Stack((form.q * width,), np.float64)
        self.facets, self._links = Stack((width,), np.float64), Stack((2,), np.int32)
        self._offsets = Stack((), np.float32)
        self.cuts = Stack((width,), np.float64)
        self._handed_out = self._audited = 0
        self._repair_keys: Ints = np.empty((0, form.words), np.int64)
        self._repair_orders: Ints = np.empty(0, np.int64)

    @property
    def regions(self) -> int:
        """Counting mirror images."""
        return max(2 * self.balls.count - 1, 0) if self.form.symmetric else self.balls.count

    @property
    def waiting(self) -> int:
        return self.keys.count - self._handed_out + len(self._repair_orders)

    @property
    def region_keys(self) -> Ints:
        return self.keys.buffer[self._index.filled[:, ENTRY]]

    @property
    def facet_ends(self) -> Ints:
        return self._index.filled[:, END].copy()

    def take(self, count: int) -> tuple[Ints, Ints]:
        """Up to `count` tasks, as keys and orders."""
        if len(self._repair_orders):
            keys, self._repair_keys = self._repair_keys[:count], self._repair_keys[count:]
            orders, self._repair_orders = self._repair_orders[:count], self._repair_orders[count:]
            return keys, orders
        span = slice(self._handed_out, min(self._handed_out + count, self.keys.count))
        self._handed_out = span.stop
        # The first batch and those of a checkpoint were expanded without being handed out.
        keys = self.keys.buffer[span].compress(self._states.buffer[span] <= _PENDING, axis=0)
        return keys, np.full(len(keys), EXPAND, np.int64)

    def add(self, batch: Batch) -> None:
        most = 1 + len(batch.keys) + len(batch.links) + len(batch.neighbours)
        self.keys.reserve(most)
        self._states.reserve(most)
        self._index.reserve(len(batch.balls))
        rehash = 2 * (self.keys.count + most) > len(self._slots)
        if rehash:
            self._slots = np.full(1 << (4 * (self.keys.count + most)).bit_length(), -1, np.int32)
        self._links.reserve(len(batch.links))
        links, self._links.count = self._links.buffer[self._links.count :], self._links.count + len(batch.links)
        books = _Books(self._index.buffer, links, self.keys.count, self._index.count, self.facets.count, rehash)
        table = _Table(
            self._slots,
            len(self._slots) - 1,
            self.keys.buffer,
            self.form.words,
            self._states.buffer,
            self.form.symmetric,
        )
        self.keys.count = self._states.count = _enter(
            table, books, batch.keys, batch.outcomes, batch.links, batch.neighbours
        )
        self._index.count += len(batch.balls)
        self.balls.extend(batch.balls)
        self.outputs.extend(batch.outputs)
        self.facets.extend(batch.facets)
        self._offsets.extend(batch.facets[:, -1])
        self.cuts.extend(batch.cuts)

    def audit(self) -> bool:
        """Once no task is out: queue each facet that lacks its neighbour. True if none does."""
        first, self._audited = self._audited, self._index.count
        links, self._links.count = self._links.filled, 0  # each link is checked once
        found = Found(self.form.p, self._states.buffer, self._index.filled, self.facets.buffer, self._offsets.buffer)
        orders = open_facets(found, links, first)
        open_regions = np.flatnonzero(orders)
        self._repair_keys = self.keys.buffer[self._index.buffer[first + open_regions, ENTRY]]
        self._repair_orders = orders[open_regions]
        return len(open_regions) == 0

    def has_lost_a_region(self) -> bool:
        return _LOST in self._states.filled


@kernel
def _enter(known: _Table, books: _Books, tasks: Ints, outcomes: Ints, links: Ints, neighbours: Ints) -> int:
    """Note the tasks' outcomes, and queue each neighbour not seen before. Returns the new number of keys."""
    table, (index, noted, count, region, first_facet, rehash), facet, link = bare(known), bare(books), 0, 0
    slots, mask, keys, words, states, _ = table
    for entry in range(count if rehash else 0):
        slots[find_slot(slots, mask, keys, keys[entry], words)] = entry
    for task in range(len(tasks)):
        copy(bare(tasks)[task], keys[count], words)
        entry, count, _mirrored = _intern(table, count)
        if outcomes[task] == NO_REGION:
            states[entry] = _LOST if states[entry] == _PROMISED else _EMPTY
        elif outcomes[task] == COVERED_ONLY:
            if states[entry] >= 0:
                index[states[entry], COVERED] = 1
        else:
            states[entry], facet = region, facet + outcomes[task]
            index[region, ENTRY], index[region, END], index[region, COVERED] = entry, first_facet + facet, 0
            region += 1
            while link < len(links) and bare(links)[link, 0] < facet:
                named = bare(links)[link]
                copy(bare(tasks)[task], keys[count], words)
                toggle(keys[count], named[1])
                toggle(keys[count], named[2])
                other, count, mirrored = _intern(table, count)
                noted[link, 0], noted[link, 1], link = first_facet + named[0], 2 * other + mirrored, link + 1
    for neighbour in range(len(neighbours)):
        copy(bare(neighbours)[neighbour], keys[count], words)
        entry, count, _mirrored = _intern(table, count)
        if states[entry] == _PENDING:
            states[entry] = _PROMISED
        elif states[entry] == _EMPTY:
            states[entry] = _LOST
    return count


@inner
def _intern(table: _Table, count: int) -> tuple[int, int, bool]:
    """Keep keys[count] if it is new. Returns its entry, the number of keys, and whether it was mirrored."""
    slots, mask, keys, words, states, symmetric = table
    mirrored = symmetric and make_canonical(keys[count], words)
    slot = find_slot(slots, mask, keys, keys[count], words)
    if slots[slot] < 0:
        slots[slot], states[count], count = count, _PENDING, count + 1
    return int64(slots[slot]), count, mirrored
