"""Trying shields without memory, from the largest set on, and behind each the laws from the simplest on."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from explicit_drmpc.design import method_of
from explicit_drmpc.errors import LimitReached
from explicit_drmpc.fit._box import Box, shrunk
from explicit_drmpc.fit._contest import Contest
from explicit_drmpc.fit._inputs import fitted_input, linear_input
from explicit_drmpc.fit._proposals import own_input
from explicit_drmpc.fit._settings import SETTINGS
from explicit_drmpc.projection import Effort
from explicit_drmpc.shield import Centred, design_shield
from lookup.shielding import Proposal, Shield


class Coarse(NamedTuple):
    kept: float  # of the implicit controller's feasible set
    box: Box
    shield: Shield


class _Builder:
    """Builds shields, with one allowance of vertices for all of them."""

    def __init__(self, contest: Contest, vertices: int) -> None:
        self._contest, states = contest, len(contest.bench.model.A)
        self.left = self._total = vertices // max(states - 3, 1)
        # While it is being cut, a set has more facets than at the end. A row takes two bytes an entry or more.
        self._rows = int(np.clip(contest.budget / (states + 1) / 2, SETTINGS.least_rows, SETTINGS.most_rows))

    def __call__(self, sets: Centred, contraction: float, stride: int = 1) -> Shield | None:
        """None if the attempt fails, which the contest notes."""
        self._contest.report("finding an invariant set", 0.5 * (1 - self.left / self._total))
        effort, shield = Effort(self._rows, allowed := min(self.left, SETTINGS.vertices_per_shield)), None
        with self._contest.attempt():
            shield = design_shield(sets, contraction, stride, effort)
        self.left -= allowed - effort.vertices
        return shield


def try_shields(contest: Contest) -> None:
    model, build = contest.bench.model, _Builder(contest, SETTINGS.vertices)
    robust = method_of(model.problem).robust and model.problem.has_terminal_set and model.domain is None
    for box in {box.upper.tobytes(): box for box in map(contest.box, SETTINGS.shield_margins)}.values():
        sets, too_many = contest.sets(box), 0.0
        for contraction in SETTINGS.robust_contractions if robust else SETTINGS.contractions:
            if build.left <= 0 or contest.has(SETTINGS.good_enough):
                return
            if contraction < too_many:
                continue  # less contraction takes more facets still
            if (shield := build(sets, contraction)) is None:
                too_many = contraction if isinstance(contest.failures[-1], LimitReached) else too_many
            elif _try_laws(contest, box, shield):
                break
        if contest.own is not None and contest.candidates:
            return


def coarse_shields(contest: Contest, box_share: float) -> list[Coarse]:
    """Cut in ever shorter strides, until that takes too many facets. The largest set comes first."""
    bench, known = contest.bench, len(contest.failures)
    box = shrunk(contest.box(SETTINGS.shield_margins[0]), bench, box_share)
    build = _Builder(contest, SETTINGS.coarse_vertices)
    found: list[Coarse] = []
    with contest.attempt():
        sets = contest.sets(box)
        for stride in (stride for stride in SETTINGS.strides if stride < bench.steps):
            if (shield := build(sets, SETTINGS.stride_contraction / stride, stride)) is not None:
                core = contest.law(box, _simplest_law(contest, shield), shield).controller().core
                found.insert(0, Coarse(bench.region_kept(core), box, shield))
            elif isinstance(contest.failures[-1], LimitReached):
                break
    del contest.failures[known:]  # they tell of the strides and the box, and not of the plant
    return sorted(found, key=lambda one: -one.kept)


def try_first_that_fits(contest: Contest, shields: Iterable[Coarse]) -> None:
    entered = len(contest.candidates)
    for _, box, shield in shields:
        _try_laws(contest, box, shield)
        if len(contest.candidates) > entered:
            return


def _simplest_law(contest: Contest, shield: Shield) -> Proposal:
    if contest.own is None:
        return linear_input(contest.bench.steady, shield)
    return own_input(len(contest.tree.lower), shield.lower, shield.upper)


def _try_laws(contest: Contest, box: Box, shield: Shield) -> bool:
    """Whether another shield has nothing to add: this one starts the runs, and left room for every law."""
    bench = contest.bench
    if (last := contest.enter(box, _simplest_law(contest, shield), shield)) is None:
        return False
    if contest.own is not None:
        # The user's law may have inputs where none is safe, so a second shield is all that is tried for more starts.
        return last.started >= SETTINGS.most or len(contest.candidates) > 1
    at_best = last.lost_region  # a network can save cost, but cannot start more runs
    records = [bench.fitting.optimal] if at_best < contest.candidates[0].loss - SETTINGS.good_enough else []
    for index, widths in enumerate(SETTINGS.widths + SETTINGS.further_widths if records else ()):
        if index >= len(SETTINGS.widths) and contest.has(at_best + SETTINGS.good_fit):
            break
        contest.report("fitting a law", None)
        records.append(bench.fitting.runs.under(last.core))
        if (last := contest.enter(box, fitted_input(bench, shield, records, widths), shield)) is None:
            return False
        if last.loss <= at_best + SETTINGS.good_enough:
            break
    return at_best <= SETTINGS.good_enough
