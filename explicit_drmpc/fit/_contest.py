"""The laws that have been tried, each measured in closed loop, and how they rank."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np

from explicit_drmpc.errors import Error, LimitReached, NoController, NumericalFailure
from explicit_drmpc.fit._bench import Bench
from explicit_drmpc.fit._box import Box, table_box
from explicit_drmpc.fit._runs import Core, accepted
from explicit_drmpc.fit._settings import SETTINGS
from explicit_drmpc.law import Law
from explicit_drmpc.mpqp import Watch
from explicit_drmpc.numerics import check_limits
from explicit_drmpc.records import Tree
from explicit_drmpc.rounding.shielded import shielded_cost
from explicit_drmpc.shield import Centred, Rounding, dynamics_of
from lookup.shielding import Governor, Proposal, Shield, Shielding


@dataclass(frozen=True, eq=False)
class Candidate:
    """A law that fits the budget, and what it did on the runs for choosing."""

    law: Law
    shielding: Shielding
    table_bytes: int
    excess: float  # the share by which its closed-loop cost is higher than the implicit controller's
    ratio: float  # of the whole costs; NaN if no run costs anything
    started: float  # the share of the runs that it can start

    @property
    def core(self) -> Core:
        return self.law.controller().core

    @property
    def lost_region(self) -> float:
        return -SETTINGS.lost_region * float(np.log(max(self.started, np.finfo(float).eps)))

    @property
    def loss(self) -> float:
        """All that it gives up against the implicit controller, in shares of the cost."""
        return self.excess + self.lost_region + SETTINGS.restless * (not self.shielding.settles)

    @property
    def rank(self) -> float:
        unlike = SETTINGS.unlike * max(SETTINGS.most - np.nan_to_num(self.ratio, nan=1.0), 0.0)
        size = SETTINGS.memory * self.shielding.memory + SETTINGS.per_kilobyte * self.table_bytes / 1024
        width = max(self.shielding.region_kept, 1 / SETTINGS.region_samples) ** (1 / len(self.law.model.A))
        return self.loss + unlike + size - SETTINGS.lost_width * np.log(width)

    def measured(self, bench: Bench) -> Law:
        """The law, with its cost on runs that played no part in fitting or choosing it."""
        ratio = bench.measuring.cost_ratio(bench.measuring.runs.under(self.core))
        return replace(self.law, shielding=replace(self.shielding, cost_ratio=ratio))


@dataclass(eq=False)
class Contest:
    """Between guards around the exact law `own` if there is one, and otherwise between guarded fitted laws."""

    bench: Bench
    own: Law | None
    rounding: Rounding
    watch: Watch
    candidates: list[Candidate] = field(default_factory=list)  # the best first
    smallest: float = np.inf  # the bytes of the smallest law that did not fit
    failures: list[Error] = field(default_factory=list)

    @property
    def budget(self) -> float:
        return self.bench.model.problem.budget or np.inf

    @property
    def tree(self) -> Tree:
        return self.bench.steady.tree if self.own is None else self.own.tree

    def report(self, stage: str, share: float | None) -> None:
        self.watch.stage, self.watch.share = stage, share

    def has(self, loss: float) -> bool:
        return any(one.loss <= loss for one in self.candidates)

    def box(self, allowed: float, plan_entries: int = 0) -> Box:
        return table_box(self.bench, self.tree, self.rounding, allowed, plan_entries)

    def sets(self, box: Box, plan_entries: int = 0) -> Centred:
        return self.bench.feasible.about_rest(dynamics_of(self.bench.model, *box, self.rounding, plan_entries))

    def law(self, box: Box, proposal: Proposal, guard: Shield | Governor) -> Law:
        p, origin = len(self.tree.lower), np.abs(self.bench.model.origin)
        # A reference on its bound must stay inside once the operating point has been taken off it.
        tolerance = SETTINGS.box_tolerance * float(np.max(1 + origin / (box.upper - box.lower)[:p]))
        tree = replace(self.tree, lower=box.lower[:p], upper=box.upper[:p], tolerance=tolerance)
        shielding = Shielding(proposal, guard, np.nan, np.nan, False)
        return Law(self.bench.model.problem, tree, None if self.own is None else self.own.origin, None, shielding)

    def starts(self, law: Law) -> float:
        """The share of the runs for choosing."""
        return float(accepted(law.controller().core, self.bench.choosing.optimal.theta[0]).mean())

    def enter(self, box: Box, proposal: Proposal, guard: Shield | Governor) -> Candidate | None:
        """Measure a law and keep it, unless it starts no run or is too large."""
        law, trial = self.law(box, proposal, guard), self.bench.choosing
        size = shielded_cost(law.tree, proposal, guard, law.problem.precision, len(law.input_limits.facets)).table_bytes
        if not self.starts(law):
            return None
        if size > self.budget:
            self.smallest = min(self.smallest, size)
            return None
        record = trial.runs.under(core := law.controller().core)
        shielding = Shielding(proposal, guard, np.nan, self.bench.region_kept(core), self.bench.settles(core))
        measures = trial.excess(record), trial.cost_ratio(record), trial.started(record)
        candidate = Candidate(replace(law, shielding=shielding), shielding, size, *measures)
        self.candidates = sorted([*self.candidates, candidate], key=lambda one: one.rank)
        return candidate

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """A guard that cannot be built is noted, and the search goes on."""
        try:
            yield
        except (LimitReached, NoController, NumericalFailure) as failure:
            check_limits()  # unless it was the user's own limit
            self.failures.append(failure)
