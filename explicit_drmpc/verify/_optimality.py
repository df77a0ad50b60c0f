"""The tree computes the QP's optimal input.

Each region's active set is optimal on it, each cell carries the law of every region that it meets, and the regions
leave no part of a cell uncovered.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc.cells import Pieces, cover, descend
from explicit_drmpc.law import Law
from explicit_drmpc.numerics import on_threads
from explicit_drmpc.records import MPQP
from explicit_drmpc.verify._findings import Check, Counterexample, Finding, Worst, case_near, worst_by_name
from explicit_drmpc.verify._kkt import ActiveSets
from explicit_drmpc.verify._least_distance import LeastDistance
from explicit_drmpc.verify._settings import SETTINGS
from explicit_drmpc.verify._subject import Subject, affine
from explicit_drmpc.verify._symmetry import images_of, region_images

# The tolerance of each check, and what is said if it passes and if it fails.
_CHECKS = {
    "regions": (
        SETTINGS.constraint_tolerance,
        "On every region{but} the optimiser of its active set keeps all the QP's constraints.",
        "On one region the optimiser of its active set breaks the constraint: {limit}.",
    ),
    "multipliers": (
        SETTINGS.input_tolerance,
        "On every region{but} the multipliers prove that optimiser optimal.",
        "On one region a multiplier is negative, so its active set is not the optimal one.",
    ),
    "laws": (
        SETTINGS.input_tolerance,
        "Every cell carries the optimal law of every region{but} that it meets.",
        "A stored law is not the optimal input: it is wrong in {limit}.",
    ),
    "cover": (
        SETTINGS.gap_tolerance,
        "The regions cover every cell.",
        "A state that is taken for inside lies in no region.",
    ),
}


class Optimality:
    """Building it examines the regions. `examine` then takes the cells.

    If the tree may be `halved` and the regions pair off as mirror images, it is enough to examine the stored half's
    cells, and that the two optimal laws of each pair are images too.
    """

    def __init__(self, law: Law, subject: Subject, program: LeastDistance, halved: bool) -> None:
        self._law, self._subject, self._program = law, subject, program
        regions, tree = law.regions, subject.unfolded.tree
        self._facets = subject.normalised(regions.facets)
        self._inner_facets = self._facets - SETTINGS.argument_tolerance * np.eye(self._facets.shape[1])[-1]
        self._images = region_images(self._facets, regions.facet_start) if halved else None
        self.halved = self._images is not None
        self._box, self._rows = Pieces.box(tree.lower, tree.upper), np.arange(len(self._facets))
        self._laws = np.empty((len(regions), *tree.laws.shape[1:]))
        self._resolved = np.zeros(len(regions), bool)
        every, size = np.arange(len(regions)), max(1, SETTINGS.region_batch_corners >> len(tree.lower))
        firsts = every if self._images is None else every[every <= self._images]
        batches = np.array_split(firsts, -(-len(firsts) // size))
        self._meetings = [every[:0]]  # cell × regions + region, for each pair that meets
        self._found = worst_by_name(*on_threads(self._examine_batch, batches))
        self._cells, self._met = np.divmod(np.sort(np.concatenate(self._meetings)), len(regions))
        self.optimiser_length = self._found["length"].excess

    def examine(self, cells: Pieces) -> Iterator[Finding]:
        begin, end = (np.searchsorted(self._cells, cells.cell + past) for past in (0, 1))
        starts = self._law.regions.facet_start
        found = cover(cells, self._facets, starts, self._met, begin, end, SETTINGS.gap_tolerance)
        worst = int(np.argmax(found.gap))
        yield "cover", Worst(max(found.gap[worst], 0.0), Counterexample(found.point[worst], "the regions' cover"))
        # A flat cell only touches regions, so its law is compared here, at a point inside one.
        flat = np.flatnonzero((begin == end) & (found.gap <= -SETTINGS.argument_tolerance))
        flat = flat[self._resolved[found.region[flat]]]
        spots = Pieces.dots(found.point[flat])
        yield "laws", self._compare(spots, self._subject.laws_of(cells.leaf[flat]), self._laws[found.region[flat]])

    def checks(self, of_cells: dict[str, Worst]) -> list[Check]:
        thin = np.count_nonzero(~self._resolved)
        but = f" ({thin:,} thinner than {SETTINGS.unresolved_width:g} apart)" if thin else ""
        worst = worst_by_name(self._found.items(), of_cells.items())
        if self.halved:
            both = worst["laws"], worst["images"]
            worst["laws"] = Worst(sum(max(one.excess, 0.0) for one in both), Worst.of(both).where)
        return [
            worst[name].judged(name, tolerance, holds.format(but=but), fails)
            for name, (tolerance, holds, fails) in _CHECKS.items()
        ]

    def _examine_batch(self, chosen: Ints) -> list[Finding]:
        """In float64 and, before anything is held against the table, again with more digits where they are needed."""
        found = list(self._examine_regions(chosen, None))
        if all(worst.excess <= SETTINGS.input_tolerance / 2 for name, worst in found if name != "length"):
            return found
        return list(self._examine_regions(chosen, self._law.design.qp))

    def _examine_regions(self, chosen: Ints, qp: MPQP | None) -> Iterator[Finding]:
        """Also notes the regions' optimal laws, which of them are wide enough to resolve, and the cells they meet."""
        regions, unfolded = self._law.regions, self._subject.unfolded.part(self.halved)
        chosen = chosen if self._images is None else np.union1d(chosen, self._images[chosen])
        sets = ActiveSets(self._program, regions, chosen, qp)
        self._laws[chosen] = sets.input_laws
        begin, end = regions.facet_start[chosen], regions.facet_start[chosen + 1]
        shapes = self._box.cut(self._inner_facets, self._rows, begin, end, 0 * chosen)
        if not len(shapes):
            return
        wide = np.flatnonzero(self._widths(shapes, chosen[shapes.source]) > SETTINGS.unresolved_width)
        self._resolved[chosen[shapes.source[wide]]] = True
        stored = replace(shapes, source=np.arange(len(shapes)))
        if self.halved:
            stored = shapes.within(-np.eye(self._facets.shape[1])[[self._law.tree.mirror]])
            reach = np.maximum.reduceat(stored.points[:, self._law.tree.mirror], stored.start[:-1])
            stored = stored.take(np.flatnonzero(reach > SETTINGS.graze * self._subject.scale[self._law.tree.mirror]))
        for parts in descend(unfolded, stored, graze=SETTINGS.graze):
            met = chosen[shapes.source[stored.source[parts.source]]]
            self._meetings.append(parts.cell * len(regions) + met)
            if not self._resolved[met].all():
                parts, met = parts.take(np.flatnonzero(self._resolved[met])), met[self._resolved[met]]
            yield "laws", self._compare(parts, self._subject.laws_of(parts.leaf), self._laws[met])
        shapes = shapes.take(wide)
        own = chosen[shapes.source]  # no leaf of a mirrored tree has the laws that only the other half's regions name
        yield "laws", self._compare(shapes, self._law.tree.laws[self._law.region_law[own]], self._laws[own])
        if len(wide):
            yield from sets.examine(shapes, self._subject)
        if self._images is not None:
            yield "images", self._compare(shapes, -images_of(self._laws[self._images[own]]), self._laws[own])

    def _widths(self, shapes: Pieces, owners: Ints) -> Floats:
        """For each region, the least over its facets of how far it reaches from that facet."""
        start = self._law.regions.facet_start
        slots = np.arange(np.diff(start)[owners].max())
        own = self._facets[np.minimum(start[owners, None] + slots, start[owners + 1, None] - 1)]
        return np.maximum.reduceat(shapes.apply(images_of(own)), shapes.start[:-1]).min(axis=1)

    def _compare(self, parts: Pieces, stored: Floats, optimal: Floats) -> Worst:
        if not len(parts):
            return Worst()
        shares = [laws / self._subject.input_scale[:, None] for laws in (stored, optimal)]
        errors = parts.apply(shares[0] - shares[1])
        excess = np.abs(errors)
        if (allowed := np.maximum(*map(self._subject.unresolved, shares))).any():
            excess -= np.repeat(allowed, parts.sizes, axis=0)
        vertex, entry = divmod(int(np.argmax(excess)), errors.shape[1])
        part, state = case_near(parts, errors[:, entry] * np.sign(errors[vertex, entry]), vertex)
        label = self._law.problem.inputs[entry]
        case = Counterexample(state, label, affine(stored[part], state), optimal_input=affine(optimal[part], state))
        return Worst(max(excess[vertex, entry], 0.0), case)
