"""Trying governors: ever richer plans that aim at the preferred plan, and then a fitted target for the best."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from explicit_drmpc.fit._box import Box
from explicit_drmpc.fit._contest import Candidate, Contest
from explicit_drmpc.fit._plans import BestPlans, fitted_plan, preferred_plan
from explicit_drmpc.fit._proposals import own_input, steady_offset
from explicit_drmpc.fit._settings import SETTINGS
from explicit_drmpc.shield import Planned, design_governor, stabilising_gains
from lookup.shielding import Proposal


class _Entry(NamedTuple):
    box: Box
    planned: Planned
    best: Candidate


def try_governors(contest: Contest) -> None:
    bench, m = contest.bench, contest.bench.model.B.shape[1]
    entries: list[_Entry] = []
    shapes = dict.fromkeys(
        tuple(slow * (1 - 1 / max(pace * bench.steps, 2.0)) for slow in shape)
        for shape in SETTINGS.plan_shapes
        for pace in SETTINGS.paces
        if m * (len(shape) + 1) <= max(SETTINGS.most_plan_entries, m)
    )
    for index, poles in enumerate(shapes):
        if contest.has(SETTINGS.good_fit):
            return
        contest.report("planning for a governor", 0.5 + 0.3 * index / len(shapes))
        box = contest.box(SETTINGS.governor_margin, size := m * (len(poles) + 1))
        sets, preference, planned = contest.sets(box, size), bench.steady.preference, None
        for gain in stabilising_gains(sets.dynamics, preference):
            with contest.attempt():
                planned = design_governor(sets, gain, poles, preference, SETTINGS.most_governor_rows)
                break
        if planned is None and not entries:
            return  # richer plans leave no more room for the disturbance, and have no fewer rows
        if planned is not None and (entry := _try_preferred_plan(contest, box, planned)):
            entries.append(entry)
    if entries and contest.own is None and not contest.has(SETTINGS.good_fit):
        _try_fitted_plans(contest, entries)


def _try_preferred_plan(contest: Contest, box: Box, planned: Planned) -> _Entry | None:
    steady, p = contest.bench.steady, len(contest.tree.lower)
    if contest.own is None:
        proposal = preferred_plan(steady_offset(steady), planned, 0 * steady.gain)
    else:
        proposal = preferred_plan(own_input(p, box.lower[p:], box.upper[p:]), planned, -steady.gain)

    # Corrections at the start count in the worst case, so take the fewest that start about as many runs.
    governors = [replace(planned.governor, start_corrections=count) for count in SETTINGS.start_corrections]
    started = np.array([contest.starts(contest.law(box, proposal, governor)) for governor in governors])
    planned = replace(planned, governor=governors[np.argmax(started >= SETTINGS.nearly_all * started.max())])

    # A corrected plan is followed by the preferred one, which takes up the room that the corrections leave.
    twice = replace(proposal, targets=np.repeat(proposal.targets, 2, axis=0))
    found = [contest.enter(box, proposal, planned.governor), *_with_corrections(contest, box, planned, twice, 1)]
    best = min(filter(None, found), key=lambda one: one.rank, default=None)
    return None if best is None else _Entry(box, planned, best)


def _try_fitted_plans(contest: Contest, entries: list[_Entry]) -> None:
    """Fit to the governor that would do best if it could solve for its plans, and has room for a network."""
    bench, trial = contest.bench, contest.bench.choosing

    def promise(entry: _Entry) -> float:
        excess = trial.excess(trial.runs.under(BestPlans(entry.planned, bench.steady)))
        return replace(entry.best, excess=excess).rank

    contest.report("fitting a governor's plans", 0.8)
    roomy = [entry for entry in entries if entry.best.table_bytes <= SETTINGS.guard_share * contest.budget] or entries
    box, planned, last = min(sorted(roomy, key=lambda entry: entry.best.rank)[: SETTINGS.finalists], key=promise)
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
