"""Trying governors: ever richer plans that aim at the preferred plan, and then a fitted target for the best."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from explicit_drmpc.fit._bench import Bench
from explicit_drmpc.fit._box import Box
from explicit_drmpc.fit._contest import Candidate, Contest
from explicit_drmpc.fit._plans import BestPlans, fitted_plan, preferred_plan
from explicit_drmpc.fit._proposals import own_input, steady_offset
from explicit_drmpc.fit._settings import SETTINGS
from explicit_drmpc.shield import Planned, design_governor, stabilising_gains
from lookup.shielding import Proposal

Poles = tuple[float, ...]


class _Guard(NamedTuple):
    box: Box
    planned: Planned
    proposal: Proposal  # of the preferred plan
    starts: float  # the share of the runs
    gain: int  # its place among the stabilising gains


class _Entry(NamedTuple):
    guard: _Guard
    best: Candidate


def try_governors(contest: Contest) -> None:
    shapes = _shapes(contest.bench)
    entries: list[_Entry] = []
    for index, poles in enumerate(shapes):
        if contest.has(SETTINGS.good_fit):
            return
        contest.report("planning for a governor", 0.5 + 0.3 * index / len(shapes))
        guard = next(_guards(contest, poles), None)
        # Richer plans leave no more room for the disturbance, and have no fewer rows.
        if guard is None and not index:
            return
        if guard is not None and (entry := _try_preferred_plan(contest, guard)):
            entries.append(entry)
        elif not entries and (guard is None or guard.starts):
            break  # it is too large
    if (started := contest.candidates[0].started if contest.candidates else 0.0) < SETTINGS.wide:
        entries += _try_other_gains(contest, shapes, started / SETTINGS.wide)
    if entries and contest.own is None and not contest.has(SETTINGS.good_fit):
        _try_fitted_plans(contest, entries)


def _shapes(bench: Bench) -> list[Poles]:
    m = bench.model.B.shape[1]
    shapes = (
        tuple(slow * (1 - 1 / max(pace * bench.steps, 2.0)) for slow in shape)
        for shape in SETTINGS.plan_shapes
        for pace in SETTINGS.paces
        if m * (len(shape) + 1) <= max(SETTINGS.most_plan_entries, m)
    )
    return list(dict.fromkeys(shapes))


def _guards(contest: Contest, poles: Poles, only: int | None = None) -> Iterator[_Guard]:
    """A governor under each gain that gives one, or under `only` that gain."""
    preference, size = contest.bench.steady.preference, contest.bench.model.B.shape[1] * (len(poles) + 1)
    sets = contest.sets(box := contest.box(SETTINGS.governor_margin, size), size)
    for place, gain in enumerate(stabilising_gains(sets.dynamics, preference)):
        if only in (None, place):
            with contest.attempt():
                planned = design_governor(sets, gain, poles, preference, SETTINGS.most_governor_rows)
                yield _ready_to_start(contest, box, planned, place)


def _ready_to_start(contest: Contest, box: Box, planned: Planned, gain: int) -> _Guard:
    steady, p = contest.bench.steady, len(contest.tree.lower)
    if contest.own is None:
        proposal = preferred_plan(steady_offset(steady), planned, 0 * steady.gain)
    else:
        proposal = preferred_plan(own_input(p, box.lower[p:], box.upper[p:]), planned, -steady.gain)
    # Corrections at the start count in the worst case, so take the fewest that start about as many runs.
    governors = [replace(planned.governor, start_corrections=count) for count in SETTINGS.start_corrections]
    starts = np.array([contest.starts(contest.law(box, proposal, governor)) for governor in governors])
    fewest = np.argmax(starts >= SETTINGS.nearly_all * starts.max())
    return _Guard(box, replace(planned, governor=governors[fewest]), proposal, starts[fewest], gain)


def _try_other_gains(contest: Contest, shapes: list[Poles], least_starts: float) -> list[_Entry]:
    """An eager gain soon asks for more than the input's limits, so its set is small. A gentler one takes more rows.

    The gain that starts most runs with the simplest plan, and fits, goes on to richer plans for as long as those fit.
    """
    contest.report("trying gentler gains", None)
    guards = sorted(islice(_guards(contest, shapes[0]), 1, None), key=lambda guard: -guard.starts)
    fitting = filter(None, (_try_preferred_plan(contest, guard) for guard in guards if guard.starts > least_starts))
    entries = list(islice(fitting, 1))
    for poles in shapes[1:] if entries else ():
        guard = next(_guards(contest, poles, entries[0].guard.gain), None)
        if guard is None or (entry := _try_preferred_plan(contest, guard)) is None:
            break
        entries.append(entry)
    return entries


def _try_preferred_plan(contest: Contest, guard: _Guard) -> _Entry | None:
    box, planned, proposal, *_ = guard
    # A corrected plan is followed by the preferred one, which takes up the room that the corrections leave.
    twice = replace(proposal, targets=np.repeat(proposal.targets, 2, axis=0))
    found = [contest.enter(box, proposal, planned.governor), *_with_corrections(contest, box, planned, twice, 1)]
    best = min(filter(None, found), key=lambda one: one.rank, default=None)
    return None if best is None else _Entry(guard, best)


def _try_fitted_plans(contest: Contest, entries: list[_Entry]) -> None:
    """Fit to the governor that would do best if it could solve for its plans, and has room for a network."""
    bench, trial = contest.bench, contest.bench.choosing

    def promise(entry: _Entry) -> float:
        excess = trial.excess(trial.runs.under(BestPlans(entry.guard.planned, bench.steady)))
        return replace(entry.best, excess=excess).rank

    contest.report("fitting a governor's plans", 0.8)
    roomy = [entry for entry in entries if entry.best.table_bytes <= SETTINGS.guard_share * contest.budget] or entries
    (box, planned, *_), last = min(sorted(roomy, key=lambda entry: entry.best.rank)[: SETTINGS.finalists], key=promise)
    best = BestPlans(planned, bench.steady)
    records = [bench.fitting.runs.under(best)]
    for widths in SETTINGS.plan_widths:
        records.append(bench.fitting.runs.under(last.core))
        found = _with_corrections(contest, box, planned, fitted_plan(bench, best, records, widths), 0)
        if not found or contest.has(SETTINGS.good_fit):
            return
        last = min(found, key=lambda one: one.rank)


def _with_corrections(contest: Contest, box: Box, planned: Planned, proposal: Proposal, least: int) -> list[Candidate]:
    """The proposal's first target with each number of corrections, and its second with none."""
    counts = (np.array([count, 0]) for count in SETTINGS.corrections if count >= least)
    found = (contest.enter(box, proposal, replace(planned.governor, corrections=count)) for count in counts)
    return list(filter(None, found))
